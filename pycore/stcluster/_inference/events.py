"""The event study: the test on each period and the base period alone, and on earlier trends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._errors import Note
from .._estimate.estimates import ModelSummary
from .._version import __version__
from .hypothesis import Hypothesis, Interval
from .ttest import TTest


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
class EventStudyRecord:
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
    unit: str = "period"
    version: str = __version__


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


def with_joint_inference(events: EventStudyRecord) -> EventStudyRecord:
    rows = _with_bands(events.rows, events.hypothesis)
    return replace(events, rows=rows, placebo_pvalue=_placebo_pvalue(rows, events.hypothesis))


def with_test(row: EventRow, test: TTest) -> EventRow:
    """Fill in a row from its period's test."""
    estimates = test.estimates
    return row._replace(
        estimate=test.estimate,
        statistic=test.statistic,
        pvalue=test.pvalue,
        conf_low=test.conf_int.low,
        conf_high=test.conf_int.high,
        critical_value=test.critical_value,
        m=estimates.m,
        nobs=sum(estimates.nobs),
        rho=test.hypothesis.rho,
        n_treated=sum(estimates.received_treatment),
        rho_divisor=estimates.rho_divisor,
    )
