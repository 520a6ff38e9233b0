"""The event study: the test on each period and the base period alone, and on earlier trends."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._errors import Diagnostic, ErrorKind, Note, StclusterError, option, quoted
from .._estimate.by_cluster import checked_estimates, fit_clusters
from .._estimate.cells import Cells
from .._estimate.contrast import Contrast
from .._estimate.estimates import Estimates, Model
from .._estimate.fit_checks import check_fits
from .._sample.matching import as_number
from .._sample.periods.timeline import Periods
from .auto_rho import auto_rhos
from .diagnostics import unequal_design
from .hypothesis import Hypothesis, Interval
from .progress import with_progress
from .study import Study
from .ttest import TTest, full_test, worst_case_test

_SIDES = ("rows in the base period", "rows then")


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
    model: Model | None = None
    placebo_pvalue: float = math.nan


def _margin(row: EventRow) -> float:
    return min(row.conf_high - row.estimate, row.estimate - row.conf_low)


def row_interval(row: EventRow, hypothesis: Hypothesis, tests: int = 1) -> Interval:
    """At this hypothesis's level, shared by so many tests."""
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


def _base_event_time(cells: Cells, periods: Periods, base: Any) -> int:
    cohorts, anticipation = cells.sample.assignment.cohorts, cells.sample.design.anticipation
    treated_seen: Counter[int] = Counter()
    for cohort in cohorts:
        counts = cells.seen[cohort.clusters].sum(axis=0).tolist()
        for at, post, count in zip(cohort.event_time.tolist(), cohort.post, counts, strict=True):
            if count and post == 0 and not -anticipation <= at < 0:
                treated_seen[at] += count
    if base is None:
        return max(treated_seen, key=lambda at: (treated_seen[at], at < 0, -abs(at)))
    staggered = len(cohorts) > 1
    chosen = as_number(base) if staggered else cohorts[0].event_time[periods.find(base, "base")]
    if chosen is None or chosen not in treated_seen:
        kind = "an event time, such as -2, of an" if staggered else "an"
        raise StclusterError(
            f"{option('base')} must be {kind} untreated period, not anticipated, in which the "
            f"treated cluster has data, and {quoted(base)} is not.",
            ErrorKind.OPTION,
        )
    return int(chosen)


def _row_times(
    cells: Cells, base: int, window: tuple[int, int] | None
) -> list[tuple[list[int], bool]]:
    """Each row's event times, nearest to the start first, and whether it pools an end."""
    design, times = cells.sample.design, set[int]()
    for cohort in cells.sample.assignment.cohorts:
        if base in cohort.event_time:
            times.update(cohort.event_time[cells.seen.any(axis=0)].tolist())
    times -= {base, *range(-design.anticipation, 0)}
    ordered = [at for at in sorted(times) if design.horizon is None or at < design.horizon]
    first, last = window or (-math.inf, math.inf)
    earlier = [at for at in reversed(ordered) if at < first]
    within = [([at], False) for at in ordered if first <= at <= last]
    later = [at for at in ordered if at > last]
    return [row for row in [(earlier, True), *within, (later, True)] if row[0]]


def _contrasts_for(cells: Cells, times: list[int], base: int) -> list[Contrast]:
    """These event times against the base, for each cohort that has both."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        chosen = np.isin(cohort.event_time, times) & cells.seen.any(axis=0)
        if chosen.any() and base in cohort.event_time:
            score = np.where(chosen, 1.0, np.nan)
            score[cohort.event_time == base] = 0
            contrasts.append(Contrast(cohort.clusters, score, sides=_SIDES))
    return contrasts


def _refit(
    study: Study, contrasts: list[Contrast], *, period_effects: bool
) -> tuple[Estimates, Hypothesis, list[Diagnostic]]:
    """Other contrasts on the same sample, for those treated clusters that have the periods."""
    cells = study.fits.cells
    fits = fit_clusters(cells, contrasts, period_effects=period_effects, all_treated=False)
    estimates = replace(checked_estimates(fits), auto_rho=auto_rhos(study.auto_rule, fits))
    hypothesis = study.hypothesis.with_rho(estimates.rho_auto)
    check.rank(hypothesis.k, estimates.m)
    return estimates, hypothesis, check_fits(fits) + unequal_design(fits, estimates, hypothesis)


def _test_row(
    study: Study, contrasts: list[Contrast], row: EventRow
) -> tuple[EventRow, frozenset[Any], list[Diagnostic]]:
    """With the treated clusters that are behind the row."""
    # With two periods the period effect is post itself, so it moves all estimates alike.
    period_effects = row.pooled and study.fits.cells.sample.design.period_effects
    try:
        estimates, hypothesis, diagnostics = _refit(study, contrasts, period_effects=period_effects)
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


def test_pretrend(study: Study) -> tuple[TTest | None, list[Diagnostic]]:
    """The two-sided test of equal linear trends before treatment."""
    cells, sample, contrasts = study.fits.cells, study.fits.cells.sample, []
    for cohort in sample.assignment.cohorts:
        before = sample.before(cohort) & cells.seen.any(axis=0)
        if before.sum() >= 2:
            score = np.where(before, cohort.event_time, np.nan)
            contrasts.append(Contrast(cohort.clusters, score, slope=True))
    if not contrasts:
        return None, []
    try:
        period_effects = sample.design.period_effects
        estimates, hypothesis, diagnostics = _refit(study, contrasts, period_effects=period_effects)
        two_sided = replace(hypothesis, null=0.0, alternative="two-sided")
        return full_test(estimates, two_sided), diagnostics
    except StclusterError as error:
        return None, [Diagnostic("no_pretrend", reason=str(error))]


def test_each_period(
    study: Study, base: Any, window: tuple[int, int] | None
) -> tuple[Events, list[Diagnostic]]:
    cells, sample = study.fits.cells, study.fits.cells.sample
    if (periods := sample.periods) is None:
        raise StclusterError(f"An event study needs {option('time')}.", ErrorKind.OPTION)
    periods.require_order()
    first, *later = sample.assignment.cohorts
    base_event_time = _base_event_time(cells, periods, base)

    def label(at: int) -> Any:
        return at if later else periods.labels[int((first.event_time == at).argmax())]

    rows, by_period, known = [], [], set(map(repr, study.diagnostics))
    behind, row_times = [], _row_times(cells, base_event_time, window)
    for times, pooled in with_progress(row_times, len(row_times), "periods"):
        blank = EventRow(label(times[0]), times[0], placebo=times[0] < 0, pooled=pooled)
        row, treated, found = _test_row(study, _contrasts_for(cells, times, base_event_time), blank)
        rows.append(row)
        behind.append(treated)
        by_period += [each.also(period=row.period) for each in found if repr(each) not in known]
    # An end row has more periods, but means little if the model is too large for a single one.
    if all(row.m == 0 for row in [each for each in rows if not each.pooled] or rows):
        reason = next(each.details["reason"] for each in by_period if each.cause == "no_test")
        raise StclusterError(
            "No period can be tested, since each test uses only that period and the base. " + reason
        )
    events = Events(
        outcome=str(study.estimates.outcome),
        time=periods.name,
        swapped=study.estimates.swapped,
        hypothesis=study.hypothesis,
        base=label(base_event_time),
        base_event_time=base_event_time,
        rows=tuple(rows),
        nobs=int(cells.observations.sum()),
        treated_count=len(study.estimates.treated),
        staggered=bool(later),
        model=study.estimates.model,
    )
    diagnostics = periods.spacing_diagnostics() + by_period + _changing_composition(rows, behind)
    return with_joint_inference(events), diagnostics


def pretrend_remarks(found: list[Diagnostic]) -> list[Diagnostic]:
    """What the event study itself must say of its pre-trend test."""
    remarks = [each for each in found if each.cause == "no_pretrend"]
    for each in found:
        if each.cause == "unequal_design":
            remarks.append(Diagnostic("in_pretrend", finding=each))
    return remarks
