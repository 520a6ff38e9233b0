"""The stages of an analysis, in order. This is the first file to read.

    specification -> sample -> cells -> [common terms removed] -> cluster fits and their noise
                  -> estimates -> hypothesis -> test -> notes

Every front end makes a `Specification` (the user's regression, as columns) and `Options`, and calls
one of the `run_` functions. Each stage returns a record, and changes none that it is given.

The test assumes that sd(treated estimate) <= rho x the k-th smallest sd among the m controls. Lau
and Li's theorem gives the worst case under that bound. `worst_case_test` applies it, for every
analysis here. Steps that change a number and are this package's own are marked "ours".
"""

from dataclasses import replace
from typing import Any

from . import _checks as check
from ._errors import Diagnostic
from ._estimate.baseline import check_baseline, post_against_pre
from ._estimate.by_cluster import fit_clusters
from ._estimate.cells import check_repeated_rows, sum_by_cell
from ._estimate.common.removal import remove_common_terms
from ._estimate.description import described_estimates
from ._estimate.estimates import ready_made_estimates
from ._estimate.fit_checks import check_fits
from ._estimate.noise import pre_treatment_noise
from ._inference.analyses import Analyses
from ._inference.auto_rho import auto_rhos, auto_rule_if_any
from ._inference.bounds import find_bounds
from ._inference.diagnostics import dominant_control, noisy_treated, unequal_design
from ._inference.events import Events, pretrend_remarks, test_each_period, test_pretrend
from ._inference.hypothesis import hypothesis_of
from ._inference.leave_one_out import leave_one_out
from ._inference.pooled import pooled_differs
from ._inference.rivals.comparison import compare
from ._inference.study import Study
from ._inference.ttest import (
    TTest,
    full_test,
    with_further_tests,
    with_largest_rho,
    worst_case_test,
)
from ._options import Options, Test
from ._report.notes import as_notes
from ._sample.data_checks import explaining_lookalike_ids
from ._sample.ready_made import read_estimates
from ._sample.regressions.specification import Specification
from ._sample.sample import Sample, build_sample


def run_ttest(specification: Specification, options: Options) -> TTest:
    """The test on data."""
    # Typed columns, the rows to keep, who is treated when, and which terms are to be fitted.
    sample = build_sample(specification, options)
    study = fit_study(sample, options, period_effects=options.period_effects)
    return test_study(study)


def fit_study(sample: Sample, options: Options, *, period_effects: bool) -> Study:
    """From the sample to one estimate for each cluster, and the rho to test them at."""
    # Weights, means and cross-products for each cluster and period: the one pass over the rows.
    cells = sum_by_cell(sample)

    # Which periods each estimate compares and, with baseline="auto" (ours), with what weights.
    contrasts = post_against_pre(cells)

    # With slopes="common" (ours), the cells of what a pooled fit on the controls leaves over.
    cells = remove_common_terms(cells)

    # Each cluster's own regression on the post dummy, as in the paper. With `period_effects`
    # (ours), the controls' common shocks are removed from the coefficients.
    with explaining_lookalike_ids(sample.clusters):
        fits = fit_clusters(cells, contrasts, period_effects=period_effects)

    # Each cluster's residuals before treatment, for each date on which treatment starts.
    noise = pre_treatment_noise(fits)

    # The coefficients as plain values, with the model, the dropped rows and the trends.
    estimates = described_estimates(fits, noise)

    # The rho that the noise suggests (ours), and then the null, level, rho and k to test at.
    auto_rule = auto_rule_if_any(fits, noise, required=options.rho == "auto")
    estimates = replace(estimates, auto_rho=auto_rhos(auto_rule, fits))
    hypothesis = hypothesis_of(options, estimates.rho_auto)
    check.rank(hypothesis.k, controls=check.m(estimates.m))  # k <= m, and m is within the limit

    # What the user should know about the data, the regressions and the bound rho.
    diagnostics = [*sample.diagnostics, *check_repeated_rows(cells)]
    diagnostics += _dropped(estimates.dropped) + check_fits(fits)
    if cells.common:
        diagnostics += cells.common.diagnostics
    diagnostics += check_baseline(cells, contrasts)
    if auto_rule and hypothesis.auto:
        diagnostics += auto_rule.diagnostics
    diagnostics += noisy_treated(estimates, hypothesis)
    diagnostics += dominant_control(estimates, options.cluster)
    return Study(fits, estimates, auto_rule, hypothesis, diagnostics)


def test_study(study: Study) -> TTest:
    """From the estimates to the p-value, the interval and the notes."""
    # The paper's theorem: T, and its p-value and critical value in the worst case that rho and k
    # allow. Then the same theorem again, for the largest rho that rejects.
    test = worst_case_test(study.estimates, study.hypothesis)
    test = with_largest_rho(test)

    # For printing: each treated cluster's own test if there are several, and that at the auto rho.
    test = with_further_tests(test)

    diagnostics = study.diagnostics + unequal_design(study.fits, study.estimates, study.hypothesis)
    diagnostics += pooled_differs(study.fits, test)
    return replace(test, notes=as_notes(diagnostics))


def run_event_study(specification: Specification, options: Options) -> Events:
    """The same test on each period against the base period, and on the earlier trends (ours)."""
    # An event study has its base period, so `baseline` plays no part.
    options = replace(options, baseline=None)
    sample = build_sample(specification, options)
    # Period effects cancel when two periods are compared, so they are not fitted.
    study = fit_study(sample, options, period_effects=False)

    events, period_diagnostics = test_each_period(study, options.base, options.window)
    pretrend, pretrend_diagnostics = test_pretrend(study)
    if pretrend:
        pretrend = replace(pretrend, notes=as_notes(pretrend_diagnostics))

    # Report only the rows that none of these tests can use.
    diagnostics = _dropped(study.fits.cells.sample.dropped)
    diagnostics += [each for each in study.diagnostics if each.cause != "dropped_rows"]
    diagnostics += period_diagnostics + pretrend_remarks(pretrend_diagnostics)
    return replace(events, pretrend=pretrend, notes=as_notes(diagnostics))


def run_ttest_on_estimates(given: Any, treated: Any, options: Test) -> TTest:
    """The test on one estimate for each cluster that the user made elsewhere."""
    labels, values, is_treated = read_estimates(given, treated)
    estimates, diagnostics = ready_made_estimates(labels, values, is_treated)
    test = full_test(estimates, hypothesis_of(options))  # the three steps of `test_study`
    return replace(test, notes=as_notes(diagnostics + dominant_control(estimates, "cluster")))


def run_command(specification: Specification, options: Options) -> tuple[Analyses, Study]:
    """The test and the further analyses that the shell or Stata was asked for."""
    sample = build_sample(specification, options)
    study = fit_study(sample, options, period_effects=options.period_effects)
    test = test_study(study)
    analyses = Analyses(test)
    if options.sensitivity:
        bounds = find_bounds(test, options.sensitivity_alpha, options.sensitivity_k, size=None)
        analyses = replace(analyses, bounds=bounds)
    if options.event_study:
        analyses = replace(analyses, events=run_event_study(specification, options))
    if options.compare:
        comparison = compare(
            test, size=None, variances=None, draws=options.draws, seed=options.seed
        )
        analyses = replace(analyses, comparison=comparison)
    if options.leave_one_out:
        analyses = replace(analyses, left_out=leave_one_out(test.estimates, test.hypothesis))
    return analyses, study


def _dropped(rows_by_cause: dict[str, int]) -> list[Diagnostic]:
    return [Diagnostic("dropped_rows", dropped=rows_by_cause)] if rows_by_cause else []
