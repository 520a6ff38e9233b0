"""The event study: the test on each period and the base period alone, and on earlier trends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

from .. import _checks as check
from .._errors import Diagnostic, Note, StclusterError
from .._estimate.estimates import Estimates, ModelSummary
from .._estimate.records import Estimation, EventEstimations, PeriodEstimation
from .auto_rho import with_auto_rhos
from .diagnostics import unequal_design
from .hypothesis import Hypothesis, Interval
from .progress import with_progress
from .study import Study
from .ttest import TTest, full_test, worst_case_test


class EventRow(NamedTuple):
    """`m` is 0 if the period has no test. The uniform band holds jointly with the row's family.

    A `pooled` row stands for its period and all that lie further from the start.
    """

    period: Any
    event_time: int
    placebo: bool
    estimate: float = math.nan
    statistic: float = math.nan
    pvalue: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan
    critical_value: float = math.nan
    m: int = 0
    nobs: int = 0
    rho: float = math.nan
    n_treated: int = 0
    rho_divisor: float = 1.0
    uniform_low: float = math.nan
    uniform_high: float = math.nan
    pvalue_adjusted: float = math.nan
    pooled: bool = False


@dataclass(frozen=True)
class Events:
    """If `staggered`, periods are counted from each treated cluster's own start."""

    outcome: str
    time: str
    swapped: bool
    hypothesis: Hypothesis
    base: Any
    base_event_time: int
    rows: tuple[EventRow, ...]
    notes: tuple[Note, ...] = ()
    nobs: int | None = None
    treated_count: int = 1
    staggered: bool = False
    pretrend: TTest | None = None
    model: ModelSummary | None = None
    placebo_pvalue: float = math.nan
    family: str = "linear"


def _margin(row: EventRow) -> float:
    return min(row.conf_high - row.estimate, row.estimate - row.conf_low)


def row_interval(row: EventRow, hypothesis: Hypothesis, tests: int = 1) -> Interval:
    """The row's interval at this hypothesis's level, shared among so many tests."""
    if not row.m:
        return Interval(math.nan, math.nan)
    critical = hypothesis.with_rho(row.rho).critical_value(row.m, row.rho_divisor, tests)
    return hypothesis.interval(row.estimate, _margin(row) * critical / row.critical_value)


def _with_bands(rows: Sequence[EventRow], hypothesis: Hypothesis) -> tuple[EventRow, ...]:
    """Bonferroni's bands and Holm's p-values. The placebos are one family, the rest another."""
    joint = {}
    for placebo in (True, False):
        family, adjusted = [row for row in rows if row.m and row.placebo == placebo], 0.0
        for rank, row in enumerate(sorted(family, key=lambda row: row.pvalue)):
            adjusted = min(max(adjusted, (len(family) - rank) * row.pvalue), 1.0)
            low, high = row_interval(row, hypothesis, len(family))
            joint[row.event_time] = row._replace(
                uniform_low=low, uniform_high=high, pvalue_adjusted=adjusted
            )
    return tuple(joint.get(row.event_time, row) for row in rows)


def _placebo_pvalue(rows: Sequence[EventRow], hypothesis: Hypothesis) -> float:
    """Holm's least p-value against zero on both sides, whatever the effect's own null and side."""
    placebos = [row for row in rows if row.m and row.placebo]
    if not placebos:
        return math.nan
    zero = replace(hypothesis, null=0.0, alternative="two-sided")
    if hypothesis == zero:
        return min(row.pvalue_adjusted for row in placebos)
    pvalues = []
    for row in placebos:
        statistic = row.estimate * row.critical_value / _margin(row)
        pvalues.append(zero.with_rho(row.rho).p_value(statistic, row.m, row.rho_divisor)[0])
    return min(len(placebos) * min(pvalues), 1.0)


def with_joint_inference(events: Events) -> Events:
    rows = _with_bands(events.rows, events.hypothesis)
    return replace(events, rows=rows, placebo_pvalue=_placebo_pvalue(rows, events.hypothesis))


def _prepared(
    study: Study, estimation: Estimation | str
) -> tuple[Estimates, Hypothesis, list[Diagnostic]]:
    """Another contrast's estimates, the hypothesis at their own auto rho, and all findings."""
    if isinstance(estimation, str):
        raise StclusterError(estimation)
    estimation = with_auto_rhos(estimation, study.auto_rule)
    hypothesis = study.hypothesis.with_rho(estimation.estimates.rho_auto)
    check.rank(hypothesis.k, estimation.estimates.m)
    diagnostics = estimation.diagnostics + unequal_design(estimation, hypothesis)
    return estimation.estimates, hypothesis, diagnostics


def _tested_row(
    study: Study, period: PeriodEstimation
) -> tuple[EventRow, frozenset[Any], list[Diagnostic]]:
    """The period's row, the treated clusters that are behind it, and what was found."""
    row = EventRow(period.period, period.event_time, period.event_time < 0, pooled=period.pooled)
    try:
        estimates, hypothesis, diagnostics = _prepared(study, period.estimation)
        test = worst_case_test(estimates, hypothesis)
    except StclusterError as error:
        return row, frozenset(), [Diagnostic("no_test", reason=str(error))]
    tested = row._replace(
        estimate=test.estimate,
        statistic=test.statistic,
        pvalue=test.pvalue,
        conf_low=test.conf_int.low,
        conf_high=test.conf_int.high,
        critical_value=test.critical_value,
        m=estimates.m,
        nobs=sum(estimates.nobs),
        rho=hypothesis.rho,
        n_treated=sum(estimates.received_treatment),
        rho_divisor=estimates.rho_divisor,
    )
    return tested, frozenset(compress(estimates.ids, estimates.received_treatment)), diagnostics


def _changing_composition(
    rows: Sequence[EventRow], behind: Sequence[frozenset[Any]]
) -> list[Diagnostic]:
    if len(set(behind) - {frozenset()}) < 2:
        return []
    everyone = frozenset().union(*behind)
    complete = [
        row.period
        for row, treated in zip(rows, behind, strict=True)
        if treated == everyone and not row.pooled
    ]
    extent = Diagnostic("complete_rows", first=complete[0], last=complete[-1]) if complete else None
    return [Diagnostic("changing_composition", extent=extent)]


def pretrend_test(study: Study, found: EventEstimations) -> tuple[TTest | None, list[Diagnostic]]:
    """The two-sided test of equal linear trends before treatment, and what was found."""
    if found.pretrend is None:
        return None, []
    try:
        estimates, hypothesis, diagnostics = _prepared(study, found.pretrend)
        two_sided = replace(hypothesis, null=0.0, alternative="two-sided")
        return full_test(estimates, two_sided), diagnostics
    except StclusterError as error:
        return None, [Diagnostic("no_pretrend", reason=str(error))]


def period_tests(study: Study, found: EventEstimations) -> tuple[Events, list[Diagnostic]]:
    """The test on each period, and what was found beyond the study's own diagnostics."""
    rows, behind, by_period = [], [], []
    estimates, known = study.estimation.estimates, set(map(repr, study.estimation.diagnostics))
    for period in with_progress(found.periods, found.row_count, "periods"):
        row, treated, findings = _tested_row(study, period)
        rows.append(row)
        behind.append(treated)
        by_period += [each.also(period=row.period) for each in findings if repr(each) not in known]
    # An end row has more periods, but means little if the model is too large for a single one.
    if all(row.m == 0 for row in [each for each in rows if not each.pooled] or rows):
        reason = next(each.details["reason"] for each in by_period if each.cause == "no_test")
        raise StclusterError(
            "No period can be tested, since each test uses only that period and the base. " + reason
        )
    events = Events(
        outcome=str(estimates.outcome),
        time=found.time,
        swapped=estimates.swapped,
        hypothesis=study.hypothesis,
        base=found.base,
        base_event_time=found.base_event_time,
        rows=tuple(rows),
        nobs=found.nobs,
        treated_count=len(estimates.treated),
        staggered=found.staggered,
        model=estimates.model,
        family=estimates.family,
    )
    diagnostics = found.diagnostics + by_period + _changing_composition(rows, behind)
    return with_joint_inference(events), diagnostics


def pretrend_remarks(found: list[Diagnostic]) -> list[Diagnostic]:
    """What the event study itself must say of its pre-trend test."""
    remarks = [each for each in found if each.cause == "no_pretrend"]
    for each in found:
        if each.cause == "unequal_design":
            remarks.append(Diagnostic("in_pretrend", finding=each))
    return remarks
