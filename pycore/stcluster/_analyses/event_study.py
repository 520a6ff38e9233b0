"""Run an event study: test each period against a base period, and test for pre-trends."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .. import _error_messages as errors
from .._design.data_checks import explaining_lookalike_ids
from .._design.event_terms import with_event_terms
from .._design.sample import Sample, build_sample
from .._diagnose.assumption import check_design, check_rho, dominant_control
from .._diagnose.baseline import check_cluster_seasons
from .._diagnose.common_terms import check_common_terms
from .._diagnose.events import changing_composition, findings_of_rows
from .._diagnose.fits import check_fits, unfitted_terms
from .._diagnose.identification import checked_estimates
from .._diagnose.rows import check_repeated_rows, check_weights, note_of_dropped_rows
from .._diagnose.shared_shocks import check_shared_shocks
from .._errors import Diagnostic, StclusterError
from .._estimate.baseline import post_against_pre
from .._estimate.by_cluster import ClusterFits, fit_clusters
from .._estimate.common_terms import Panel
from .._estimate.event_study import (
    RowPlan,
    base_event_time,
    earlier_trends,
    fit_row,
    plan_rows,
    reference_times,
)
from .._estimate.noise import AutoRule, CohortPast, auto_rule, pre_treatment_residuals
from .._estimate.variances import design_variances
from .._inference.events import EventRow, EventStudyRecord, with_joint_inference, with_test
from .._inference.hypothesis import Hypothesis, hypothesis_of
from .._inference.progress import with_progress
from .._inference.ttest import TTest, with_each_treated, with_largest_rho, worst_case_test
from .._input.periods.names import period_namer
from .._input.regressions.specification import Specification
from .._options import Options
from .._pipeline import panel_of
from .._report.description import model_summary
from .._report.notes import as_notes


class _Setting(NamedTuple):
    """Hold what all the tests of one event study share. `base` is the base period's event time."""

    panel: Panel
    base: int
    rule: AutoRule | None
    hypothesis: Hypothesis


class _TestedRow(NamedTuple):
    """Hold one row of the event study, with what is needed to write the study's notes.

    Attributes
    ----------
    findings : list of Diagnostic
        What the checks found for this row. If the row has no test, the only entry gives the error.
    treated : frozenset
        The ids of the treated clusters that have an estimate in this row.
    unfitted_terms : frozenset of str
        The user's terms that were constant or collinear in every cluster.
    shared_error : float
        The row's `Estimates.region_factor`, which is under 1 if the treated clusters share the
        estimation error of common terms.
    """

    row: EventRow
    findings: list[Diagnostic]
    treated: frozenset[Any] = frozenset()
    unfitted_terms: frozenset[str] = frozenset()
    shared_error: float = 1.0


def _label(sample: Sample, event_time: int) -> Any:
    """Return the label of the period at this event time (periods since treatment began).

    If the treated clusters start at different times, return the event time itself.
    """
    first, *later = sample.assignment.cohorts
    assert sample.periods is not None
    if later:
        return event_time
    return sample.periods.labels[int((first.event_time == event_time).argmax())]


def _pasts(panel: Panel) -> list[CohortPast]:
    """Compute the clusters' pre-treatment residuals, once for each treatment start date."""
    has_rows = np.asarray(panel.cells.counts.any(axis=1))
    contrasts = [each for each in post_against_pre(panel) if has_rows[each.cohort.clusters].any()]
    treated = [each.cohort.clusters[has_rows[each.cohort.clusters]] for each in contrasts]
    return pre_treatment_residuals(
        panel, contrasts, treated, np.flatnonzero(has_rows & panel.cells.is_control)
    )


def _test(
    fits: ClusterFits, rule: AutoRule | None, hypothesis: Hypothesis
) -> tuple[TTest, list[Diagnostic]]:
    """Test one comparison of periods, and return the test with its diagnostics.

    Treated clusters without data in the compared periods are left out. With rho="auto", rho is
    computed afresh for this comparison.
    """
    estimates = checked_estimates(fits, all_treated=False)
    variances = design_variances(fits)
    if rule:
        estimates = replace(estimates, auto_rho=rule.rhos(variances))
    hypothesis = hypothesis.with_rho(estimates.rho_auto)
    test = worst_case_test(estimates, hypothesis)
    return test, check_fits(fits) + check_design(fits, variances, rule, hypothesis)


def _tested_row(setting: _Setting, plan: RowPlan) -> _TestedRow:
    """Estimate and test one event-study row. On failure, return an empty row and the error."""
    sample = setting.panel.sample
    # A row that pools several periods is labelled by its period nearest to the start of treatment.
    nearest = plan.event_times[0]
    row = EventRow(_label(sample, nearest), nearest, placebo=nearest < 0, pooled=plan.is_an_end)
    try:
        fits = fit_row(setting.panel, plan, setting.base)
        test, findings = _test(fits, setting.rule, setting.hypothesis)
    except StclusterError as error:
        return _TestedRow(row, [Diagnostic("no_test", reason=str(error), error=error)])
    estimates = test.estimates
    return _TestedRow(
        with_test(row, test),
        findings + check_weights(fits) + dominant_control(estimates, sample.options.cluster),
        frozenset(compress(estimates.ids, estimates.received_treatment)),
        frozenset(unfitted_terms(fits)),
        estimates.region_factor,
    )


def _require_a_test(results: Sequence[_TestedRow]) -> None:
    """Raise an error if no single period could be tested."""
    # The first or last row of an event study may pool several periods. A pooled row may be testable
    # even if the model has too many terms to test any single period. So ignore pooled rows here,
    # unless there are no others.
    single_periods = [each for each in results if not each.row.pooled] or results
    if not any(each.row.m for each in single_periods):
        causes = [each.findings[0].details["error"] for each in single_periods]
        raise errors.no_period_tested(causes[-1] if causes else None)


def _pretrend(setting: _Setting) -> tuple[TTest | None, list[Diagnostic]]:
    """Test whether the treated and control clusters had equal linear trends before treatment.

    Return the test (None if it cannot be run) and the diagnostics to report with the event study.
    """
    if not (contrasts := earlier_trends(setting.panel.cells)):
        return None, []
    two_sided = replace(setting.hypothesis, null=0.0, alternative="two-sided")
    try:
        fits = fit_clusters(setting.panel, contrasts, period_effects=True)
        test, findings = _test(fits, setting.rule, two_sided)
    except StclusterError as error:
        return None, [Diagnostic("no_pretrend", reason=str(error))]
    test = replace(with_each_treated(with_largest_rho(test)), notes=as_notes(findings))
    unequal = [each for each in findings if each.cause == "unequal_design"]
    return test, [Diagnostic("in_pretrend", finding=each) for each in unequal]


def _check_rows(setting: _Setting, plans: Sequence[RowPlan]) -> list[Diagnostic]:
    """List the reasons why this event study may differ from a usual event-study regression."""
    sample = setting.panel.sample
    assert sample.periods is not None
    diagnostics = sample.periods.spacing_diagnostics() + check_cluster_seasons(setting.panel)
    if any(plan.needs_the_past for plan in plans):
        diagnostics.append(Diagnostic("own_terms_before"))
    if sample.options.base is None and reference_times(sample).keys() - {setting.base}:
        diagnostics.append(Diagnostic("other_reference", base=_label(sample, setting.base)))
    return diagnostics


def run_event_study(specification: Specification, options: Options) -> EventStudyRecord:
    """Test each period against the base period, and test for equal pre-treatment trends."""
    specification, options = with_event_terms(specification, options)
    # Every row is compared with the base period, so the `baseline` option does not apply.
    left = tuple(name for name in options.left_to_preset if name != "baseline")
    options = replace(options, baseline=None, left_to_preset=left)
    sample = build_sample(specification, options)
    periods = sample.periods
    assert periods is not None
    periods.require_order()

    panel = panel_of(sample)
    sample = panel.sample
    pasts = _pasts(panel)
    with explaining_lookalike_ids(sample.clusters):
        base = base_event_time(panel.cells, options.base)
    rule = auto_rule(sample, pasts)
    # With rho="auto", this 1 is a placeholder, which each test replaces with its own rho.
    hypothesis = hypothesis_of(options, auto_rho=1.0)
    check.rank(hypothesis.k, check.m(max(len(sample.assignment.controls), 2)))
    setting = _Setting(panel, base, rule, hypothesis)
    plans = plan_rows(panel, base, options.window)

    results = [_tested_row(setting, each) for each in with_progress(plans, len(plans), "periods")]
    with explaining_lookalike_ids(sample.clusters):
        _require_a_test(results)
    rows = [each.row for each in results]
    tested = [each for each in results if each.row.m]
    pretrend, pretrend_findings = _pretrend(setting)
    name = period_namer([row.period for row in rows])
    named_rows = [row._replace(period=name(row.period)) for row in rows]

    diagnostics = [
        *note_of_dropped_rows(sample.dropped),
        *sample.diagnostics,
        *check_repeated_rows(panel.cells),
        *check_common_terms(panel),
        *check_rho(sample, pasts, rule, hypothesis),
        *check_shared_shocks(panel, pasts[0], min(each.shared_error for each in tested)),
        *_check_rows(setting, plans),
        *findings_of_rows(named_rows, [each.findings for each in results]),
        *changing_composition(named_rows, [each.treated for each in results]),
        *pretrend_findings,
    ]
    unfitted = frozenset.intersection(*(each.unfitted_terms for each in tested))
    events = EventStudyRecord(
        outcome=str(specification.outcome.name),
        time=periods.name,
        swapped=sample.assignment.swapped,
        hypothesis=hypothesis.with_rho(statistics.median(each.row.rho for each in tested)),
        base=_label(sample, base),
        base_event_time=base,
        rows=tuple(rows),
        notes=as_notes(diagnostics),
        nobs=int(panel.rows.observations.sum()),
        treated_count=len(sample.assignment.treated),
        staggered=len(sample.assignment.cohorts) > 1,
        pretrend=pretrend,
        model=model_summary(sample, unfitted),
        family=panel.model.family.name,
        unit=periods.unit,
    )
    return with_joint_inference(events)
