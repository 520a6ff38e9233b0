"""The message template for each cause of a diagnostic.

`notes.py` explains how the blanks in braces are filled. An option in backticks is respelled in the
syntax of the user's front end.
"""

from typing import Final

# Messages about problems that can affect the test's validity. Each is raised as a warning, and is
# also kept in the result's notes.
WARNINGS: Final = {
    "regression_changed": "These data do not give back the regression's fit, so its coefficient "
    "is not shown. Stata keeps no rows to say why. If they were changed, run it again.",
    "thousands_commas": "Commas in {column}, as in {example}, are read as thousands separators. If "
    "they are decimal marks, give `decimal=','`.",
    "encoded_numbers": "The value labels of {columns} are numbers, but the codes behind them are "
    "used. If encode was used on numbers, use destring.",
    "rounded_ids": "The values of {column} are too large for their floating-point type to hold "
    "exactly, so clusters may have been merged. Store them as integers or text.",
    "lookalike_ids": "Some values of {column} differ only in case, spaces, leading zeros or type, "
    "and count as separate clusters: {clusters}.",
    "summary_cluster": "{clusters} counts as a cluster. If it sums up the others, remove its rows.",
    "text_covariate": "{column} holds text such as {example}, and so enters as {count:,} dummies. "
    "If it is a number, convert it.",
    "post_as_covariate": "This compares the clusters' means, with {columns} as a mere covariate. "
    "For difference-in-differences, give that column as `post`.",
    "alphabetical_order": "The periods of {column} are taken in alphabetical order: {labels}.",
    "stated_order": "The periods of {column} are taken in their stated order, not by size: "
    "{labels}.",
    "labels_order": "The codes of {column} are not in the time order of its labels, as after an "
    "alphabetical encoding. The labels' order is used.",
    "unassigned_periods": "`treatment` does not show whether these periods are treated, so the "
    "comparison loses them: {labels}. Give `start` to keep them.",
    "repeated_cells": "Nearly every cluster and period has one row, but these have more, as after "
    "a bad merge: {cells:10}. Each row counts, so remove any that are repeats.",
    "missing_estimates": "Dropped for a missing estimate: {clusters!s}.",
    "lost_clusters": "Dropped {count:{control}} whose effect is not identified, {clusters!s}: "
    "{reason!s}.",
    "lost_covariates": "Covariates were dropped where they are constant or collinear: "
    "{places:10}. {remedy}",
    "nearly_absorbed": "The other regressors, such as age, are nearly collinear with post in "
    "{count:cluster} ({clusters!s}), so the estimate may be mere rounding error. {remedy}",
    "fragile": "Fewer than {rows} rows per coefficient in {count:cluster} ({clusters!s}). "
    "Cluster-specific fits are then fragile and can be far off. The test may over-reject. "
    "{remedy}",
    "noisy_treated": "Before treatment, the {treated} varied {ratio:.3g} times as much as the "
    "k-th least noisy {control} (k = {k}), far above the assumed rho = {rho:g}, so the p-value "
    "may be too small. {remedy} {totals}",
    "unequal_design": "{why}. If all {unit!s}s are equally noisy, that alone implies rho = "
    "{ratio:g}, above the assumed {rho:g}, so the p-value may be too small. {remedy}",
    "dominant_control": "Most of the {control}s' spread comes from {cluster!s}: their sd is "
    "{spread:.4g} with it and {rest:.4g} without, so the test has little power. If it is a total, "
    "or holds a code for missing values, correct the data. Otherwise report the test with it and "
    "without.",
    "auto_unmeasured": "There is too little pre-treatment data to measure the noise of "
    "{clusters!s}, so the auto rho takes each row there to be as noisy as in the controls.",
    "cohort_zero": "0 in {column} is read as never treated, though 0 is also a period. If clusters "
    "start then, give `treatment`.",
    "collinear_terms": "Dropped as collinear with the fixed effects or the other covariates: "
    "{terms:10}.",
    "only_in_treated": "The controls cannot identify these terms, so each is fitted within the "
    "treated cluster, which makes its estimate noisier: {places:10}.",
    "only_in_one_control": "One control alone identifies each of these terms, or some of their "
    "levels, so it fits them itself: {places:10}.",
    "small_region": "The fixed effects for {term} in {cluster!s} rest on only {count:control}, so "
    "the test may over-reject. Use larger regions.",
    "extrapolated": "These covariates move far beyond the controls' range, so the estimate "
    "extrapolates their slopes: {places:10}. Report the test without them too.",
    "pooled_outside": "The pooled coefficient, {pooled:.6g}, lies outside the interval. {reasons}",
    "outlying_codes": "{column} has labelled codes far from its other values: {codes}. They count "
    "as data. If they mean missing, set them to missing.",
    "no_own_slope": "{term} has a slope for every cluster but {cluster!s}, whose variable is "
    "unknown. Write the term as cluster[variable], so that each has its own.",
    "interacts_with_post": "{terms} is zero until treatment starts, so the estimate is the effect "
    "where it is zero, not the average effect. For triple differences, give `group`.",
    "may_wrap": "The periods are put in order of size, but the rows list them as {labels:12}. If "
    "they wrap around, as months do, add the year to `time`. If not, `time_format='number'` ends "
    "this warning.",
    "starts_within": "The start {start} falls within the period {when}, which counts as untreated. "
    "If it is partly treated, leave it out with `anticipation`, or make it the start.",
    "lacks_baseline": "The data for {cluster!s} lack periods that hold {lost:.0%} of the "
    "baseline's weight. Its baseline rests on the periods that it has, the latest being "
    "{latest}.",
    "absorbed_periods": "These treated periods do not count for {clusters!s}, as they serve "
    "only to fit its {terms}: {periods:24}. {remedy}",
    "short_past": "{count:{part!s}} before treatment are too few to learn cluster-specific "
    "seasons, which takes {needed}. If the seasons differ, the estimate is biased. Add earlier "
    "data, adjust for seasons first, or compare the same seasons with equal weights.",
    "own_seasons": "The controls have seasons of their own, in a cycle of {length:{part!s}}, which "
    "bias each row. Add fixed effects for {cluster!s}^{season!s} (in Stata, "
    "{cluster!s}#{season!s}), where {season!s} is a column with each period's index in that cycle.",
    "few_events": "The estimates of {count:cluster} ({clusters!s}) rest on under {fewest} events "
    "on one side, so they are far from normal, and the test may miss its level. Use larger "
    "clusters or more periods.",
    "thin_periods": "Some treated periods have very few rows, but count as much as the others, so "
    "a single observation can move the result: {cells:5}. Report the test with coarser periods "
    "too.",
    "shared_shocks": "The {count} treated clusters seem to share shocks: before treatment, their "
    "average had {ratio:.2g} times the variance that independence implies. The p-value may then be "
    "far too small. Use a coarser cluster that contains them, such as the state for counties.",
    "absent_week_53": "The weeks of {column} are read as ISO weeks, so week 53 of {years} counts "
    "as a period without data. If they are US epidemiological weeks, which have no such week, "
    "give each week's date as `time`, or number the weeks consecutively.",
    "auto_rho_without_order": "The periods of {column} cannot be put in time order: {problem!s}. "
    "So the auto rho treats all earlier periods alike, which is not the rule that was calibrated. "
    "Say how to read them in `time_format` or, if they are plain numbers, give "
    "`time_format='number'`.",
    "placebos_reject": "The controls' placebos reject {rate:.1%} of the time, which is more than "
    "is ordinary. On these data the p-value may be too small.",
    "in_most_rows": "This holds in most rows, here with the figures for {first!s}. {finding}",
    "in_pretrend": "In the pre-trend test: {finding}",
    "no_test": "No test. {reason!s}",
    "broken_assumption": "These standard deviations break the assumption: the treated cluster's is "
    "{sd:g}, but rho = {rho:g} and k = {k} allow {allowed:g}. The test may over-reject.",
}

# Messages that are kept in the result's notes, but raise no warning.
NOTES: Final = {
    "code_page": "The file is not UTF-8, and was read as {encoding!s}. If names look wrong, give "
    "its `encoding`.",
    "footer": "From {unit!s} {first} on, only the first column is filled; that is ignored.",
    "name_not_missing": "{cell} in {column} is read as a name, not as missing.",
    "unit_sign": "{column} is read as numbers without their {sign}{remark!s}.",
    "merged_spellings": "Values of {column} that differ only in spaces count as one: {values}.",
    "month_first": "Periods such as {example} are read month first.",
    "trusts_last_period": "If the treatment was foreseen in {periods}, give `anticipation`.",
    "equals_treatment": "{terms} equals the treatment in every row, so the estimate is their joint "
    "effect.",
    "first_of_month": "Dates such as {example} are read as the first days of months, not as days "
    "of one January.",
    "uneven_periods": "The periods of {column} are not known to be evenly spaced, so event time "
    "and every other count of periods goes by those that are observed.",
    "anticipating": "Clusters that start within `anticipation` of the last period cannot serve as "
    "controls, and are left out: {clusters!s}.",
    "labelled_covariates": "Covariates with value labels enter as numbers: {columns}. For "
    "categories, use dummies or `absorb`.",
    "noise_from_all_periods": "Cluster-specific terms would use up the pre-treatment periods, so "
    "for the auto rho they are fitted on the later periods too. {remedy}",
    "baseline_from_all_periods": "The common terms would use up the pre-treatment periods, so for "
    "the auto baseline they are fitted on the later periods too.",
    "uncovered_periods": "These treated periods do not count, as no {control} has {what!s}them: "
    "{periods:12}.",
    "swapped_roles": "There are several treated clusters and one control, so their roles are "
    "swapped: rho and k describe the control, and m counts the treated. The estimate is treated "
    "minus control.",
    "several_treated": "The estimate is the equally weighted average effect in {count} treated "
    "clusters. They must be independent of each other: merge any that share shocks.",
    "staggered": "With several starts the test is approximate, and checked only by simulation. "
    "Only never-treated clusters serve as controls.",
    "changing_composition": "The treated clusters behind the rows differ, so a change between rows "
    "may be a change of clusters. {extent}",
    "starts_later": "Clusters that start after the last period serve as controls: {clusters!s}.",
    "period_effects_off": "The period effects among the regressors are left out, since you gave "
    "`period_effects=False`.",
    "pooled_differs": "The pooled coefficient differs from the estimate. {reasons}",
    "own_terms_before": "Where two periods cannot identify cluster-specific terms, they are fitted "
    "on pre-treatment periods. Those placebos are in sample, and cannot show a difference "
    "that those terms fit.",
    "start_from_reference": "Treatment is taken to start just after the reference period of "
    "{term}, and any `anticipation`. If it does not, give `start`.",
    "start_at_zero": "Treatment is taken to start at event time 0 of {term}. If it does not, give "
    "`start`.",
    "other_reference": "The base is {base} alone, unlike the reference period in the "
    "regression, so the estimates differ from its coefficients. `base` names another.",
    "average_of_term": "{term} makes the model an event study, and this is its average effect. It "
    "compares the treated periods with the `baseline`, not with that term's reference period.",
    "binned_term": "{term} pools some periods, but here each has its own row. `window` pools the "
    "ends.",
    "idle_weights": "Weights act here among a cluster's rows in one period, and there is only one. "
    "So the estimate is not weighted by {column}.",
    "no_yearly_seasons": "With days, the baseline allows for weekly seasons but not yearly ones. "
    "If those differ between clusters, use weeks, with 1.5 years before treatment.",
    "no_weekly_seasons": "Weekly seasons were not tried in the baseline. If those differ between "
    "clusters, use hours or days, with 1.5 weeks before treatment.",
    "small_level": "The auto rho is calibrated at the 5% level. Real shocks have heavy tails, so "
    "placebo laws are rejected up to twice too often at the 1% level, and more so below it.",
    "sparse_periods": "In {count:,} of the {total:period}, the controls have few events. Those "
    "periods count in proportion to their events.",
    "placebos_rarely_reject": "Fewer of the controls' placebos reject than is ordinary. That says "
    "little about a treated cluster that is unlike them, so read its own placebos too.",
    "lost_placebos": "{count:placebo} could not be run. The first reason was: {why!s}",
    "shorter_placebos": "The past leaves room for {count:period} after a false start, where the "
    "study has {real}. The detectable effect is that of the shorter study.",
    "no_pretrend": "There is no pre-trend test. {reason!s}",
    "dropped_rows": "Rows dropped: {dropped}.",
    "period_effects": "Common period effects were removed first, and that changes the answer, "
    "because cells are missing or unequal or there are covariates. The adjustment is approximate. "
    "Plain regressions (`period_effects=False`) give an estimate of {estimate:.6g}{statistic}.",
}

# These phrases fill blanks in the templates above.
PHRASES: Final = {
    "few_then": "The data for {cluster!s} have {own[0]:{unit!s}} before treatment and {own[1]:,} "
    "after, where the median {control} has {usual[0]:,} and {usual[1]:,}",
    "few_in_all": "The data for {cluster!s} have {own[0]:{unit!s}}, where the median {control} "
    "has {usual[0]:,}",
    "few_in_effect": "Its weights or covariates make the estimate for {cluster!s} rest on fewer "
    "rows than the {control}s' do",
    "own_regressors": "each cluster has its own slopes and effects, which `slopes='common'` would "
    "share",
    "equal_say": "the clusters count equally, though their sizes differ",
    "clean_controls": "no treated cluster serves as a control",
    "weighted_periods": "the pre-treatment periods have unequal weights",
    "complete_rows": "The first row with all of them is {first!s}, and the last {last!s}.",
    "fewer_periods": "some periods are left out",
    "model_lacks": "the pooled model has no {kind!s} fixed effects, and ours has",
    "differences": "Here {reasons:9}.",
    "equal_periods": "the treated periods count equally, though their sizes differ",
    "terms_on_untreated": "the cluster-specific terms are fitted on the untreated periods alone",
    "thin_cell": "{cluster!s} has {rows:row} in {when}, against a median of {usual:,}",
    "fitted_on_controls": "the common terms are fitted on the controls alone",
    "effects_on_controls": "the period effects are fitted on the controls alone",
    "term_in": "{term} in {clusters!s}",
    "try_common": "`slopes='common'` fits one slope for all clusters, as a pooled regression does.",
    "try_longer_baseline": "A longer `baseline` may bring them in.",
    "try_fewer_terms": "Use fewer terms that are fitted within each cluster.",
    "try_a_rate": "If the outcome is a total, use a rate or a log.",
    "try_auto": "`rho='auto'` allows for that.",
    "try_larger_rho": "Consider a larger `rho`.",
    "cell": "{cluster!s} in {when}",
    "cluster": "{cluster!s}",
    "everywhere": "{column} in every cluster",
    "somewhere": "{column} in {count:cluster} ({clusters!s})",
    "and_statistic": " and T = {statistic:.4f}",
}
