"""The event study: the test on each period and the base period alone, and on earlier slopes."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._errors import Fact, Fault, Note, ObstacleError, StclusterError, option, quoted
from .._estimate.cells import Cells
from .._estimate.contrast import Contrast
from .._estimate.estimates import Model
from .._sample.matching import as_number
from .._sample.periods import Periods
from .hypothesis import Hypothesis, Interval
from .progress import with_progress
from .study import Study
from .ttest import TTest, decide, run_test


class EventRow(NamedTuple):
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
    pooling: float = 1.0

    def interval(self, hypothesis: Hypothesis, tests: int = 1) -> Interval:
        """At this hypothesis's level, shared by so many tests."""
        if not self.m:
            return Interval(math.nan, math.nan)
        margin = min(self.conf_high - self.estimate, self.estimate - self.conf_low)
        critical = hypothesis.with_rho(self.rho).critical_value(self.m, self.pooling, tests)
        return hypothesis.interval(self.estimate, margin * critical / self.critical_value)


class Joint(NamedTuple):
    uniform_low: float = math.nan
    uniform_high: float = math.nan
    pvalue_adjusted: float = math.nan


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
    focal_count: int = 1
    staggered: bool = False
    pretrend: TTest | None = None
    model: Model | None = None

    @cached_property
    def joint(self) -> list[Joint]:
        """Bonferroni's bands and Holm's p-values. The placebos are one family, the rest another."""
        found = {}
        for placebo in (True, False):
            family = [row for row in self.rows if row.m and row.placebo == placebo]
            adjusted = 0.0
            for rank, row in enumerate(sorted(family, key=lambda row: row.pvalue)):
                adjusted = min(max(adjusted, (len(family) - rank) * row.pvalue), 1.0)
                found[row.event_time] = Joint(*row.interval(self.hypothesis, len(family)), adjusted)
        return [found.get(row.event_time, Joint()) for row in self.rows]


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
            Fault.OPTION,
        )
    return int(chosen)


def _contrasts_by_event_time(cells: Cells, base: int) -> dict[int, list[Contrast]]:
    contrasts: dict[int, list[Contrast]] = {}
    for cohort in cells.sample.assignment.cohorts:
        for period in np.flatnonzero(cells.seen.any(axis=0)).tolist():
            at = int(cohort.event_time[period])
            anticipated = -cells.sample.design.anticipation <= at < 0
            if at != base and not anticipated and base in cohort.event_time:
                score = np.full(len(cohort.post), np.nan)
                score[cohort.event_time == base], score[period] = 0, 1
                contrasts.setdefault(at, []).append(Contrast(cohort.clusters, score))
    return dict(sorted(contrasts.items()))


def _reason(error: ObstacleError | StclusterError) -> Fact:
    return error.fact if isinstance(error, ObstacleError) else Fact("as_said", text=error)


def _test_period(
    study: Study, contrasts: list[Contrast], row: EventRow
) -> tuple[EventRow, list[Fact]]:
    try:
        # With two periods the period effect is post itself, so it moves all estimates alike.
        estimates, hypothesis, facts = study.refit(contrasts, period_effects=False)
        test = decide(estimates, hypothesis)
    except (ObstacleError, StclusterError) as error:
        return row, [Fact("no_test", reason=_reason(error))]
    numbers = (test.estimate, test.statistic, test.pvalue, *test.conf_int, test.critical_value)
    counts = (estimates.m, sum(estimates.nobs), hypothesis.rho, sum(estimates.treated))
    return EventRow._make((*row[:3], *numbers, *counts, estimates.pooling)), facts


def find_pretrend(study: Study) -> tuple[TTest | None, list[Fact]]:
    sample, contrasts = study.cells.sample, []
    for cohort in sample.assignment.cohorts:
        before = sample.before(cohort) & study.cells.seen.any(axis=0)
        if before.sum() >= 2:
            score = np.where(before, cohort.event_time, np.nan)
            contrasts.append(Contrast(cohort.clusters, score, slope=True))
    if not contrasts:
        return None, []
    try:
        period_effects = study.options.period_effects
        estimates, hypothesis, facts = study.refit(contrasts, period_effects=period_effects)
        return run_test(estimates, replace(hypothesis, null=0.0, alternative="two-sided")), facts
    except (ObstacleError, StclusterError) as error:
        return None, [Fact("no_pretrend", reason=_reason(error))]


def find_events(study: Study) -> tuple[Events, list[Fact]]:
    cells, sample, periods = study.cells, study.cells.sample, study.cells.sample.periods
    if periods is None:
        raise StclusterError(f"An event study needs {option('time')}.", Fault.OPTION)
    periods.require_order()
    first, *later = sample.assignment.cohorts
    base = _base_event_time(cells, periods, study.options.base)

    def label(at: int) -> Any:
        return at if later else periods.labels[int((first.event_time == at).argmax())]

    rows, facts, known = [], [], set(map(repr, study.facts))
    every = _contrasts_by_event_time(cells, base)
    for at, contrasts in with_progress(every.items(), len(every), "periods"):
        row, found = _test_period(study, contrasts, EventRow(label(at), at, placebo=at < 0))
        rows.append(row)
        facts += [fact.also(period=row.period) for fact in found if repr(fact) not in known]
    if all(row.m == 0 for row in rows):
        raise ObstacleError("no_period_tested", reason=facts[0].details["reason"])
    events = Events(
        outcome=str(sample.specification.outcome.name),
        time=periods.name,
        swapped=study.estimates.swapped,
        hypothesis=study.hypothesis,
        base=label(base),
        base_event_time=base,
        rows=tuple(rows),
        nobs=int(cells.observations.sum()),
        focal_count=len(study.estimates.focal),
        staggered=bool(later),
        model=study.estimates.model,
    )
    # What the whole sample's estimate left out or adjusted has no bearing on these tests.
    shared = [fact for fact in study.facts if fact.cause not in ("period_effects", "dropped_rows")]
    dropped = [Fact("dropped_rows", dropped=sample.dropped)] * bool(sample.dropped)
    return events, dropped + shared + periods.spacing_facts() + facts
