"""The stages of an analysis, in order. This is the first file to read.

    specification -> sample -> cells -> model -> panel -> contrasts -> estimates -> test -> notes

Every front end makes a `Specification` (the columns of the user's regression) and `Options`. It
then calls `run_ttest`, or one of the analyses in `_analyses` that are built on that function. Each
stage returns a new record, and never changes the records that it is given.

The method makes one estimate in each cluster (a state, say), such as its mean outcome after
treatment minus its mean before. With one treated cluster and m untreated ones, the controls,

    T = (treated estimate - mean of the controls' estimates - null) / sd of the controls' estimates.

The test assumes that the standard deviation of the treated estimate is at most rho times the k-th
smallest standard deviation among the controls' estimates. The p-value is the largest tail
probability of T over all variances that meet this bound (Lau and Li, Algorithm 1).

The option preset="panel" stands for three other options, which the comments below explain where
they take effect: slopes="common", baseline="auto" and rho="auto". The comments point out the steps
that change a number and are not in the paper.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from . import _checks as check
from ._design.cells import sum_by_cell
from ._design.comparable import comparable_cells
from ._design.data_checks import explaining_lookalike_ids
from ._design.limits import check_limits
from ._design.sample import Sample, build_sample
from ._diagnose.assumption import check_design, check_rho, dominant_control
from ._diagnose.baseline import check_baseline
from ._diagnose.common_terms import check_common_terms
from ._diagnose.fits import check_fits
from ._diagnose.identification import checked_estimates
from ._diagnose.pooled import check_pooled
from ._diagnose.rows import (
    check_repeated_rows,
    check_treated_periods,
    check_weights,
    note_of_dropped_rows,
)
from ._diagnose.shared_shocks import check_shared_shocks
from ._errors import Diagnostic
from ._estimate.baseline import post_against_pre
from ._estimate.by_cluster import ClusterFits, fit_clusters
from ._estimate.common_terms import Panel, remove_common_terms
from ._estimate.counterfactual import counterfactuals
from ._estimate.counts import cells_with_events
from ._estimate.model import model_of
from ._estimate.noise import AutoRule, CohortPast, auto_rule, pre_treatment_residuals
from ._estimate.ready_made import ready_made_estimates
from ._estimate.totals import summed_gaps
from ._estimate.variances import DesignVariance, design_variances
from ._inference.hypothesis import hypothesis_of
from ._inference.total import total_of
from ._inference.ttest import TTest, full_test, with_each_treated, with_largest_rho, worst_case_test
from ._input.ready_made import read_estimates
from ._input.regressions.specification import Specification
from ._options import PRESETS, HypothesisOptions, Options
from ._report.description import described
from ._report.notes import as_notes


class Study(NamedTuple):
    """Hold a test of the average effect, with the intermediate results that its report needs.

    Attributes
    ----------
    test : The estimates, the statistic, the p-value and the interval.
    fits : The fit in every cluster.
    pasts : The pre-treatment residuals, for each cohort (treated clusters that start together).
    rule : The variance ratios behind rho="auto", or None if they cannot be estimated.
    variances : For each treated cluster, the variance of its estimate, as implied by its periods
        and sample sizes.
    """

    test: TTest
    fits: ClusterFits
    pasts: list[CohortPast]
    rule: AutoRule | None
    variances: list[DesignVariance]


def run_ttest(specification: Specification, options: Options) -> Study:
    """Test the average effect in the user's data, and add the rest of the reported results."""
    # Convert the columns, drop unusable rows, and work out which clusters are treated and when.
    sample = build_sample(specification, options)
    study = study_of(sample)
    return study._replace(test=reported(study))


def panel_of(sample: Sample) -> Panel:
    """Collapse the sample by cluster and period, and remove the terms that clusters share."""
    # A cell is one cluster's data in one period. Triple differences have two cells in a period: one
    # for the group that the policy reaches, and one for the group that it does not. Collapse the
    # rows to each cell's weight, means and cross-products, as far as the regression allows.
    cells = comparable_cells(sum_by_cell(sample))
    check_limits(cells)

    # A term is a covariate or a set of fixed effects. A cluster-specific term has separate
    # coefficients in each cluster, and a common term has the same ones in all. With
    # slopes="common", every term that need not be cluster-specific is common.
    model, cells = model_of(cells)
    if not model.family.is_linear:
        # A Poisson model compares logs of means, so it cannot use a mean of zero.
        cells = cells_with_events(cells, model)

    # Fit the terms that all clusters share on the controls alone, and subtract the fitted values
    # from the outcome. This step is not in the paper.
    return remove_common_terms(cells, model)


def study_of(sample: Sample) -> Study:
    """Estimate the effect in each cluster, choose rho, and compute the p-value."""
    panel = panel_of(sample)

    # A cohort is a set of treated clusters that start treatment together. Each cohort gets a
    # contrast, which says which treated periods to compare with which earlier ones (the baseline).
    # With baseline="auto", the baseline is weighted so as to best predict the treated periods. That
    # weighting is not in the paper.
    contrasts = post_against_pre(panel)

    # Estimate each contrast (a comparison of later with earlier periods) in its cohort's treated
    # clusters, and in every control. By default the estimate is the coefficient on the
    # post-treatment dummy in the cluster's own regression, as in the paper. With baseline="auto"
    # the estimate is a weighted mean after treatment minus a weighted mean before. Period effects,
    # which are shocks common to all clusters, are fitted on the controls and removed. That step is
    # not in the paper.
    #
    # If there are several treated clusters and one control, the roles are swapped. From here on,
    # that control is then the "treated" cluster, and the clusters that were really treated are the
    # "controls". `Estimates.effect` restores the sign of the effect.
    fits = fit_clusters(panel, contrasts, period_effects=True)
    with explaining_lookalike_ids(sample.clusters):
        estimates = checked_estimates(fits)

    # Estimate rho for each treated cluster, by comparing its pre-treatment residuals with those of
    # the controls. This step is not in the paper. The clusters' values (`auto_rho`) are combined
    # into one rho (`rho_auto`) by a weighted root mean square. The combined rho is reported
    # whenever it can be estimated, but the test uses it only with rho="auto".
    pasts = pre_treatment_residuals(panel, contrasts, fits.treated, fits.controls)
    rule = auto_rule(sample, pasts)
    variances = design_variances(fits)
    if rule:
        estimates = replace(estimates, auto_rho=rule.rhos(variances))
    hypothesis = hypothesis_of(sample.options, estimates.rho_auto)
    check.rank(hypothesis.k, controls=check.m(estimates.m))

    # Compute T and its worst-case p-value. Several treated clusters enter T through their average,
    # which is less noisy than any one of them. So rho is first divided by the "rho divisor",
    # `estimates.rho_divisor`: 1 for one treated cluster, and sqrt(N) for N independent ones that
    # start together.
    test = worst_case_test(estimates, hypothesis)
    return Study(test, fits, pasts, rule, variances)


def diagnostics_of(study: Study) -> list[Diagnostic]:
    """Collect the warnings and notes about a finished test. Nothing here changes a number."""
    test, fits, pasts, rule, variances = study
    panel = fits.panel
    sample = fits.sample
    estimates = test.estimates
    hypothesis = test.hypothesis
    earliest_past = pasts[0]
    return [
        *sample.diagnostics,
        *check_repeated_rows(panel.cells),
        *note_of_dropped_rows(estimates.dropped),
        *check_fits(fits),
        *check_common_terms(panel),
        *check_treated_periods(fits),
        *check_baseline(panel, [fit.contrast for fit in fits.fits]),
        *check_weights(fits),
        *check_rho(sample, pasts, rule, hypothesis),
        *check_shared_shocks(panel, earliest_past, estimates.region_factor),
        *dominant_control(estimates, sample.options.cluster),
        *check_design(fits, variances, rule, hypothesis),
        *check_pooled(test, fits),
    ]


def reported(study: Study) -> TTest:
    """Complete the test with counterfactuals, total effect, sensitivity to rho, and notes."""
    test = study.test
    fits = study.fits
    options = fits.sample.options

    # Predict each period's outcome without treatment. The total effect is the sum of the gaps
    # between the observed outcomes and those counterfactuals.
    cohorts = counterfactuals(fits)
    earliest_past = study.pasts[0]
    estimates = described(test.estimates, fits, earliest_past, cohorts)
    sums = summed_gaps(fits, cohorts)
    total = sums and total_of(sums, estimates, test.hypothesis)
    test = replace(test, estimates=estimates, total=total)

    # Find the largest rho at which the null is rejected, and test each treated cluster separately.
    test = with_each_treated(with_largest_rho(test))

    notes = as_notes(diagnostics_of(study._replace(test=test)))
    sets_no_preset_option = options.left_to_preset == tuple(PRESETS["panel"])
    suggests_preset = sets_no_preset_option and not options.preset and study.rule is not None
    return replace(test, notes=notes, suggests_preset=suggests_preset)


def run_ttest_on_estimates(given: Any, treated: Any, options: HypothesisOptions) -> TTest:
    """Run the paper's test on estimates that the user computed elsewhere, one per cluster."""
    labels, values, is_treated = read_estimates(given, treated)
    estimates, diagnostics = ready_made_estimates(labels, values, is_treated)
    test = full_test(estimates, hypothesis_of(options))
    return replace(test, notes=as_notes(diagnostics + dominant_control(estimates, "cluster")))
