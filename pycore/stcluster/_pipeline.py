"""The stages of an analysis, in order. This is the first file to read.

    specification -> sample -> cells -> model -> panel -> contrasts -> estimates -> test -> notes

Every front end makes a `Specification` (the user's regression, as columns) and `Options`, and calls
`run_ttest`, or one of the analyses in `_analyses` that are built on it. Each stage returns a
record, and changes none that it is given.

The test assumes that sd(treated estimate) <= rho x the k-th smallest sd among the m controls. Lau
and Li's theorem gives the worst case under that bound, and `worst_case_test` applies it. Steps that
change a number and are this package's own are marked "ours".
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
from ._estimate.noise import AutoRule, CohortPast, auto_rule, read_the_past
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
    """Hold a test of the average effect, and the steps behind it that its report reads."""

    test: TTest
    fits: ClusterFits
    pasts: list[CohortPast]
    rule: AutoRule | None
    variances: list[DesignVariance]


def run_ttest(specification: Specification, options: Options) -> Study:
    """Test the average effect in the user's data, and complete the result."""
    # Type the columns, choose the rows, and work out who is treated when and each term's role.
    sample = build_sample(specification, options)
    study = study_of(sample)
    return study._replace(test=reported(study))


def panel_of(sample: Sample) -> Panel:
    """Prepare the data that every contrast of periods reads."""
    # Collapse the rows to weights, means and cross-products for each cluster and period.
    cells = comparable_cells(sum_by_cell(sample))
    check_limits(cells)

    # Decide which terms are cluster-specific and which are common, and where each is fitted.
    model, cells = model_of(cells)
    if not model.family.is_linear:
        cells = cells_with_events(cells, model)

    # Fit any common terms on the controls, and remove them from the outcome (ours).
    return remove_common_terms(cells, model)


def study_of(sample: Sample) -> Study:
    """Go from the sample to the p-value."""
    panel, options = panel_of(sample), sample.options

    # Say which periods each estimate compares and, with baseline="auto" (ours), with what weights.
    contrasts = post_against_pre(panel)

    # Estimate the effect in each cluster: by default with its own regression on the post dummy, as
    # in the paper. The controls' period effects are removed from it (ours).
    fits = fit_clusters(panel, contrasts, period_effects=True)
    with explaining_lookalike_ids(sample.clusters):
        estimates = checked_estimates(fits)

    # Read each treated cluster's rho from its noise before treatment (ours). It is used only with
    # rho="auto", but always reported.
    pasts = read_the_past(panel, contrasts, fits.treated, fits.controls)
    rule, variances = auto_rule(sample, pasts), design_variances(fits)
    if rule:
        estimates = replace(estimates, auto_rho=rule.rhos(variances))
    hypothesis = hypothesis_of(options, estimates.rho_auto)
    check.rank(hypothesis.k, controls=check.m(estimates.m))

    # Apply the paper's theorem: T's p-value and critical value, in the worst case that rho allows.
    return Study(worst_case_test(estimates, hypothesis), fits, pasts, rule, variances)


def diagnostics_of(study: Study) -> list[Diagnostic]:
    """Check the finished fit for all that the user should know. Nothing here changes a number."""
    test, fits, pasts, rule, variances = study
    panel, sample, estimates, hypothesis = fits.panel, fits.sample, test.estimates, test.hypothesis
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
        *check_shared_shocks(panel, pasts[0], estimates.region_factor),
        *dominant_control(estimates, sample.options.cluster),
        *check_design(fits, variances, rule, hypothesis),
        *check_pooled(test, fits),
    ]


def reported(study: Study) -> TTest:
    """Add all else that a result holds: the paths, the total, the bound on rho, and the notes."""
    test, fits, sample = study.test, study.fits, study.fits.sample

    # Spell the same fit out period by period, and sum its gaps.
    cohorts = counterfactuals(fits)
    estimates = described(test.estimates, fits, study.pasts[0], cohorts)
    sums = summed_gaps(fits, cohorts)
    total = sums and total_of(sums, estimates, test.hypothesis)

    # Apply the theorem again, for the largest rho that rejects and for each treated cluster alone.
    test = with_each_treated(with_largest_rho(replace(test, estimates=estimates, total=total)))

    notes = as_notes(diagnostics_of(study._replace(test=test)))
    is_untouched = sample.options.left_to_preset == tuple(PRESETS["panel"])
    suggests_preset = is_untouched and not sample.options.preset and study.rule is not None
    return replace(test, notes=notes, suggests_preset=suggests_preset)


def run_ttest_on_estimates(given: Any, treated: Any, options: HypothesisOptions) -> TTest:
    """Run the paper's test on one estimate for each cluster, which the user made elsewhere."""
    labels, values, is_treated = read_estimates(given, treated)
    estimates, diagnostics = ready_made_estimates(labels, values, is_treated)
    test = full_test(estimates, hypothesis_of(options))
    return replace(test, notes=as_notes(diagnostics + dominant_control(estimates, "cluster")))
