"""The words for each cause of a fact. `notes.py` says how the blanks are filled."""

from typing import Final

# These are also raised as warnings, since they bear on the test's validity.
WARNINGS: Final = {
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
    "repeated_cells": "Nearly every cell has one row, but these have more, as after a bad merge: "
    "{cells:10}. Each row counts, so remove any that are repeats.",
    "missing_estimates": "Dropped for a missing estimate: {clusters}.",
    "lost_clusters": "Dropped {clusters:{control}} whose effect is not identified, {clusters:10}: "
    "{reason}.",
    "lost_covariates": "Covariates were dropped where they are constant or collinear: {places:10}.",
    "nearly_absorbed": "The other regressors all but absorb the treated periods in "
    "{clusters:cluster} ({clusters}), so the estimate may be mere rounding error. Take out what "
    "moves in step with time, such as age.",
    "fragile": "Fewer than {rows} rows per coefficient in {clusters:cluster} ({clusters}). Such "
    "estimates are fragile and the test may over-reject; use fewer covariates.",
    "noisy_treated": "Before treatment, the {treated} varied {ratio:.3g} times as much as the "
    "{control} of rank k = {k}, far above the assumed rho = {rho:g}, so the p-value may be too "
    "small. {way} Noise that grows with size is less in a rate or a log.",
    "unequal_design": "{why}. If all rows are equally noisy, that alone implies rho = {ratio:g}, "
    "above the assumed {rho:g}, so the p-value may be too small. {way}",
    "dominant_control": "{cluster} alone makes most of the {control}s' spread: their sd is "
    "{whole:.4g} with it and {rest:.4g} without, so the test has little power. If it is a total, "
    "or holds a code for missing values, correct the data. Otherwise report the test with it and "
    "without.",
    "auto_unmeasured": "There is too little data before treatment to measure the noise of "
    "{clusters}, so the auto rho takes each row there to be as noisy as in the controls.",
    "cohort_zero": "0 in {column} is read as never treated, though 0 is also a period. If clusters "
    "start then, give `treatment`.",
    "outlying_codes": "{column} has labelled codes far from its other values: {codes}. They count "
    "as data. If they mean missing, set them to missing.",
    "no_own_slope": "{term} has a slope for every cluster but {cluster}, and its variable there is "
    "unknown. Write the term as cluster[variable], so that each has its own.",
    "interacts_with_post": "{terms} is zero until treatment starts, so the estimate is the effect "
    "where it is zero, not the average effect. For triple differences, give `group`.",
    "may_wrap": "The periods are put in order of size, but the rows list them as {labels:12}. If "
    "they wrap around, as months do, add the year to `time`. If not, `time_format='number'` ends "
    "this warning.",
    "starts_within": "The start {start} falls within the period {when}, which counts as untreated. "
    "If it is partly treated, leave it out with `anticipation`, or make it the start.",
    "in_pretrend": "In the test of slopes before treatment: {doubt}",
    "no_test": "No test. {reason}",
    "broken_assumption": "These standard deviations break the assumption: the treated cluster's is "
    "{sd:g}, but rho = {rho:g} and k = {k} allow {allowed:g}. The test may over-reject.",
}

NOTES: Final = {
    "code_page": "The file is not UTF-8, and was read as {encoding!s}. If names look wrong, give "
    "its `encoding`.",
    "footer": "From {unit!s} {first} on, only the first column is filled; that is ignored.",
    "name_not_missing": "{cell} in {column} is read as a name, not as missing.",
    "unit_sign": "{column} is read as numbers without their {sign}{remark!s}.",
    "merged_spellings": "Values of {column} that differ only in spaces count as one: {values}.",
    "month_first": "Periods such as {example} are read month first.",
    "equals_treatment": "{terms} equals the treatment in every row, so the estimate is their joint "
    "effect.",
    "first_of_month": "Dates such as {example} are read as the first days of months, not as days "
    "of one January.",
    "uneven_periods": "The periods of {column} are not known to be evenly spaced, so event time "
    "and every other count of periods goes by those that are observed.",
    "anticipating": "Left out, since they start within `anticipation` of the data's end and so are "
    "no controls: {clusters}.",
    "labelled_covariates": "Covariates with value labels enter as numbers: {columns}. For "
    "categories, use dummies or `absorb`.",
    "auto_ignores_covariates": "The covariates would use up the periods before treatment, so the "
    "auto rho is read from the outcome without them.",
    "swapped_roles": "There are several treated clusters and one control, so their roles are "
    "swapped: rho and k describe the control, and m counts the treated. The estimate is treated "
    "minus control.",
    "several_treated": "The estimate is the equally weighted average effect in {count} treated "
    "clusters. They must be independent of each other: merge any that share shocks.",
    "staggered": "With several starts the test is approximate: that step is this package's own, "
    "checked by simulation. Only never-treated clusters serve as controls.",
    "starts_later": "{clusters} start after the last period, and so serve as controls.",
    "period_effects_off": "The period effects among the regressors are left out, since you gave "
    "`period_effects=False`.",
    "pooled_differs": "The pooled coefficient differs from the estimate. {reasons}",
    "no_pretrend": "There is no test of the slopes before treatment. {reason}",
    "dropped_rows": "Rows dropped: {dropped}.",
    "period_effects": "Common period effects were removed first, and that changes the answer, "
    "because cells are missing or unequal or there are covariates. The adjustment is approximate. "
    "Plain regressions (`period_effects=False`) give an estimate of {estimate:.6g}{statistic}.",
}

ERRORS: Final = {
    "too_few": "The test needs at least two {control}s, and has {count:usable {control}}. {lost}",
    "no_spread": "The {control}s' estimates are all equal, up to rounding, so they say nothing "
    "about the noise and T is undefined. Check that the outcome varies among the {control}s.",
    "huge_statistic": "T is {statistic:.3g}: the controls' spread is nothing beside the effect. "
    "Check the outcome for a miscoded value.",
    "unidentified": "The effect in the {treated}, {cluster}, is not identified: {reason}. {rows}",
    "no_treated_estimate": "The treated cluster {clusters} has no estimate. Leave it out of "
    "`treated`, and of the estimates, to average the others.",
    "too_many_levels": "Within one cluster, {columns} have {count:,} levels. Beyond the largest "
    "factor, `absorb` and categorical covariates may have {limit:,} in all. Leave out a factor "
    "that another one nests.",
    "too_many_categories": "The covariate {column} has {count:,} categories, and comparing means "
    "allows {limit}. If it is a number, convert it.",
    "too_many_periods": "{column} calls for {count:,} period effects, above the limit of "
    "{limit:,}. Use coarser periods, or `period_effects=False`.",
    "unidentified_periods": "The period effects are not identified: the controls overlap too "
    "little in time, or their own regressors use up their rows. Use fewer covariates or coarser "
    "periods, or `period_effects=False` if there are no common shocks.",
    "bad_sizes": "{column} (`size`) must be positive for every cluster, but is not for {clusters}.",
    "auto_lacks_time": "`rho='auto'` reads the periods before treatment, so it needs `time`. Give "
    "that, or a number for `rho`.",
    "auto_lacks_periods": "`rho='auto'` needs from three to some thousands of periods before "
    "treatment, and {cluster} has {count:,}. Give a number for `rho`, and report the largest "
    "that rejects.",
    "auto_lacks_noise": "`rho='auto'` needs two controls that are seen more than once before "
    "treatment, and some variation among them then. Give a number for `rho`.",
    "no_period_tested": "No period can be tested, since each test uses only that period and the "
    "base. {reason}",
}

# Parts of the sentences above.
PHRASES: Final = {
    "as_said": "{text}",
    "no_rows": "it has no usable rows",
    "no_slope": "it has too few periods before treatment for a slope",
    "no_rows_then": "it has no rows {when!s} treatment",
    "no_group_then": "it has no rows with {column} = {value} {when!s} treatment",
    "absorbed": "{term!s} is absorbed by {columns}.{room} {way}",
    "give_time": "If these are period dummies, give `time`, and common period effects are removed "
    "for you. Otherwise take them out of `covariates` and `absorb`",
    "take_out": "Take them out of `covariates` and `absorb`. Period effects that only some "
    "clusters share, such as region by year, cannot be fitted cluster by cluster: keep the treated "
    "cluster's region alone, and the common period effects are that region's",
    "run_event_study": "That is a treatment effect for each period. Take it out, and run "
    "`event_study=True`",
    "give_group": "That is a treatment effect for each group. Take it out, and for triple "
    "differences give `group`",
    "few_rows": " It has only {count} rows for its own regression.",
    "few_then": "{cluster} has {own[0]:{unit!s}} before treatment and {own[1]:,} from it on, where "
    "the median {control} has {usual[0]:,} and {usual[1]:,}",
    "few_in_all": "{cluster} has {own[0]:row}, where the median {control} has {usual[0]:,}",
    "few_in_effect": "Its weights or covariates make the estimate for {cluster} rest on fewer rows "
    "than the {control}s' do",
    "own_regressors": "Here each cluster has its own slopes and effects.",
    "equal_say": "Here every cluster counts equally, whatever its rows and weights.",
    "clean_controls": "Here no treated cluster serves as a control.",
    "fewer_periods": "Here some periods are left out.",
    "model_lacks": "The model has no {kind!s} effects.",
    "other_model": "The model fits its effects in another way.",
    "try_auto": "`rho='auto'` allows for that.",
    "try_larger_rho": "Consider a larger `rho`.",
    "cell": "{cluster} in {when}",
    "cluster": "{cluster}",
    "everywhere": "{column} in every cluster",
    "somewhere": "{column} in {clusters:cluster} ({clusters})",
    "and_statistic": " and T = {statistic:.4f}",
}
