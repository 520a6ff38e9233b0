"""The stages of an analysis, in order. This is the first file to read.

    specification -> sample -> cells -> model -> panel -> contrasts -> estimates -> test -> notes

Every front end makes a `Specification` (the user's regression, as columns) and `Options`, and calls
one of the `run_` functions. Each stage returns a record, and changes none that it is given.

The test assumes that sd(treated estimate) <= rho x the k-th smallest sd among the m controls. Lau
and Li's theorem gives the worst case under that bound. `worst_case_test` applies it, for every
analysis here. Steps that change a number and are this package's own are marked "ours".
"""

import math
from dataclasses import replace
from typing import Any

from . import _checks as check
from ._design.cells import sum_by_cell
from ._design.data_checks import explaining_lookalike_ids
from ._design.event_terms import with_event_terms
from ._design.sample import Sample, build_sample
from ._errors import Diagnostic
from ._estimate.baseline import check_baseline, post_against_pre
from ._estimate.by_cluster import ClusterFits, fit_clusters
from ._estimate.counts import cells_with_events
from ._estimate.description import described_estimates
from ._estimate.estimates import ready_made_estimates
from ._estimate.events import estimate_events
from ._estimate.fit_checks import (
    check_fits,
    check_repeated_rows,
    check_treated_periods,
    check_weights,
)
from ._estimate.model import model_of
from ._estimate.noise import pre_treatment_noise
from ._estimate.panel import remove_common_terms
from ._estimate.pooled import why_pooled_differs
from ._estimate.records import Estimation
from ._estimate.regions import comparable_cells
from ._estimate.variances import design_variances
from ._inference.analyses import Analyses
from ._inference.auto_rho import auto_rule_if_any, with_auto_rhos
from ._inference.bounds import find_bounds
from ._inference.diagnostics import dominant_control, noisy_treated, pooled_differs, unequal_design
from ._inference.events import Events, period_tests, pretrend_remarks, pretrend_test
from ._inference.hypothesis import hypothesis_of
from ._inference.leave_one_out import leave_one_out
from ._inference.rivals.comparison import compare
from ._inference.study import Study
from ._inference.ttest import TTest, full_test
from ._input.ready_made import read_estimates
from ._input.regressions.specification import Specification
from ._options import PRESETS, Options, Test
from ._report.notes import as_notes


def run_ttest(specification: Specification, options: Options) -> TTest:
    """The test on data."""
    # Typed columns, the rows to keep, who is treated when, and which terms are to be fitted.
    sample = build_sample(specification, options)
    return _main_test(*_study(sample, options, period_effects=options.period_effects))


def _study(sample: Sample, options: Options, *, period_effects: bool) -> tuple[Study, ClusterFits]:
    """One estimate for each cluster and the rho to test them at, and the fits behind them."""
    # Weights, means and cross-products for each cluster and period: the one pass over the rows.
    all_cells = sum_by_cell(sample)
    cells, lost_controls = comparable_cells(all_cells)

    # Which terms are each cluster's own and which are common, and on which cells each is fitted.
    model, cells = model_of(cells, own_on_untreated=options.baseline == "auto")
    if model.is_poisson:
        cells = cells_with_events(cells, model)

    # The outcome less any common terms (ours), out of sample for each control.
    panel = remove_common_terms(cells, model)

    # Which periods each estimate compares and, with baseline="auto" (ours), with what weights.
    contrasts = post_against_pre(panel)

    # Each cluster's estimate: by default its own regression on the post dummy, as in the paper.
    # With `period_effects` (ours), the controls' common shocks are removed from it.
    with explaining_lookalike_ids(sample.clusters):
        fits = fit_clusters(panel, contrasts, period_effects=period_effects)

    # Each cluster's residuals before treatment. From here on, the inference gets plain records.
    noise = pre_treatment_noise(fits)
    estimation = Estimation(described_estimates(fits, noise), design_variances(fits), [])

    # The rho that the earlier noise suggests (ours), and the null, level, rho and k to test at.
    rule = auto_rule_if_any(noise, options, required=options.rho == "auto")
    estimation = with_auto_rhos(estimation, rule)
    estimates = estimation.estimates
    hypothesis = hypothesis_of(options, estimates.rho_auto)
    check.rank(hypothesis.k, controls=check.m(estimates.m))  # k <= m, and m is within the limit

    # What the user should know about the data, the regressions and the bound rho.
    diagnostics = [*sample.diagnostics, *check_repeated_rows(cells), *_dropped(estimates.dropped)]
    diagnostics += check_fits(fits) + lost_controls + panel.diagnostics
    diagnostics += check_treated_periods(fits, all_cells.counts)
    diagnostics += check_baseline(panel, contrasts) + check_weights(panel)
    if rule and hypothesis.auto:
        diagnostics += rule.diagnostics
    diagnostics += noisy_treated(estimates, hypothesis)
    diagnostics += dominant_control(estimates, options.cluster)
    return Study(estimation._replace(diagnostics=diagnostics), rule, hypothesis), fits


def _main_test(study: Study, fits: ClusterFits) -> TTest:
    """The p-value, the interval and the notes."""
    # The paper's theorem: T, and its p-value and critical value in the worst case that rho and k
    # allow. Then the same theorem again, for the largest rho that rejects and each treated cluster.
    estimation = study.estimation
    test = full_test(estimation.estimates, study.hypothesis)

    diagnostics = estimation.diagnostics + unequal_design(estimation, study.hypothesis)
    if not math.isnan(estimation.estimates.pooled):
        diagnostics += pooled_differs(test, why_pooled_differs(fits))
    is_untouched = fits.sample.options.left_to_preset == tuple(PRESETS["panel"])
    suggests = is_untouched and not fits.sample.options.preset and study.auto_rule is not None
    return replace(test, notes=as_notes(diagnostics), suggests_preset=suggests)


def run_event_study(specification: Specification, options: Options) -> Events:
    """The same test on each period against the base period, and on the earlier trends (ours)."""
    # An event study has its base period, so `baseline` plays no part.
    specification, options = with_event_terms(specification, options)
    left = tuple(name for name in options.left_to_preset if name != "baseline")
    options = replace(options, baseline=None, left_to_preset=left)
    sample = build_sample(specification, options)
    # Period effects cancel when two periods are compared, so they are not fitted.
    study, fits = _study(sample, options, period_effects=False)

    found = estimate_events(fits.panel, options.base, options.window)
    events, period_diagnostics = period_tests(study, found)
    pretrend, pretrend_diagnostics = pretrend_test(study, found)
    if pretrend:
        pretrend = replace(pretrend, notes=as_notes(pretrend_diagnostics))

    # Report only the rows that none of these tests can use. Each period's row speaks for itself.
    diagnostics = _dropped(fits.sample.dropped)
    of_the_average = ("dropped_rows", "uncovered_periods", "absorbed_periods")
    diagnostics += [
        each for each in study.estimation.diagnostics if each.cause not in of_the_average
    ]
    diagnostics += period_diagnostics + pretrend_remarks(pretrend_diagnostics)
    return replace(events, pretrend=pretrend, notes=as_notes(diagnostics))


def run_ttest_on_estimates(given: Any, treated: Any, options: Test) -> TTest:
    """The test on one estimate for each cluster that the user made elsewhere."""
    labels, values, is_treated = read_estimates(given, treated)
    estimates, diagnostics = ready_made_estimates(labels, values, is_treated)
    test = full_test(estimates, hypothesis_of(options))
    return replace(test, notes=as_notes(diagnostics + dominant_control(estimates, "cluster")))


def run_command(specification: Specification, options: Options) -> tuple[Analyses, ClusterFits]:
    """The test and the further analyses that the shell or Stata was asked for."""
    if options.event_study:
        specification, options = with_event_terms(specification, options)
    sample = build_sample(specification, options)
    study, fits = _study(sample, options, period_effects=options.period_effects)
    test = _main_test(study, fits)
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
    return analyses, fits


def _dropped(rows_by_cause: dict[str, int]) -> list[Diagnostic]:
    return [Diagnostic("dropped_rows", dropped=rows_by_cause)] if rows_by_cause else []
