"""Hold an event study's results, and adjust its rows for multiple testing.

Each row tests one period against the base period. `_analyses/event_study.py` runs those tests.
"""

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
    """Hold the test of one period against the base period.

    Attributes
    ----------
    placebo : bool
        True for a period before treatment.
    m : int
        The number of controls, or 0 if this period could not be tested.
    rho_divisor : float
        The number that divides rho when treated clusters are averaged; see `Estimates.rho_divisor`.
    uniform_low, uniform_high : float
        The ends of a Bonferroni band. One band holds jointly over the rows before treatment, and
        another over the rows after treatment.
    pvalue_adjusted : float
        Holm's p-value, adjusted over the same set of rows.
    pooled : bool
        True if this is the first or last row, and it combines its own period with all the periods
        that lie further from the start of treatment.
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
    """Hold the results of an event study.

    Attributes
    ----------
    base, base_event_time
        The label and the event time of the period that every row is compared with.
    staggered : bool
        True if the treated clusters start at different times. Periods are then labelled by event
        time, which is counted from each cluster's own start.
    pretrend : TTest or None
        The test that the treated and control clusters had equal linear trends before treatment.
    placebo_pvalue : float
        The p-value of the joint null that every effect before treatment is zero.
    """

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
    """Return the distance from the estimate to a finite end of its interval."""
    return min(row.conf_high - row.estimate, row.estimate - row.conf_low)


def row_interval(row: EventRow, hypothesis: Hypothesis, tests: int = 1) -> Interval:
    """Return the row's interval at level alpha / tests, by rescaling the stored half-width."""
    if not row.m:
        return Interval(math.nan, math.nan)
    critical = hypothesis.with_rho(row.rho).critical_value(row.m, row.rho_divisor, tests)
    return hypothesis.interval(row.estimate, _margin(row) * critical / row.critical_value)


def _with_bands(rows: Sequence[EventRow], hypothesis: Hypothesis) -> tuple[EventRow, ...]:
    """Add Bonferroni bands and Holm's adjusted p-values to the rows that have a test.

    The rows before treatment are adjusted as one family of tests, and the later rows as another.
    """
    joint = {}
    for placebo in (True, False):
        family = [row for row in rows if row.m and row.placebo == placebo]
        adjusted = 0.0
        for rank, row in enumerate(sorted(family, key=lambda row: row.pvalue)):
            adjusted = min(max(adjusted, (len(family) - rank) * row.pvalue), 1.0)
            low, high = row_interval(row, hypothesis, len(family))
            joint[row.event_time] = row._replace(
                uniform_low=low, uniform_high=high, pvalue_adjusted=adjusted
            )
    return tuple(joint.get(row.event_time, row) for row in rows)


def _placebo_pvalue(rows: Sequence[EventRow], hypothesis: Hypothesis) -> float:
    """Test the joint null that every effect before treatment is zero.

    If n pre-treatment periods were tested, the joint p-value is n times their smallest p-value,
    capped at 1. Those n tests are always two-sided and against zero, whatever null and alternative
    the user chose for the effect.
    """
    placebos = [row for row in rows if row.m and row.placebo]
    if not placebos:
        return math.nan
    zero = replace(hypothesis, null=0.0, alternative="two-sided")
    if hypothesis == zero:
        return min(row.pvalue_adjusted for row in placebos)
    pvalues = []
    for row in placebos:
        statistic = row.estimate * row.critical_value / _margin(row)
        pvalue, _ = zero.with_rho(row.rho).p_value(statistic, row.m, row.rho_divisor)
        pvalues.append(pvalue)
    return min(len(placebos) * min(pvalues), 1.0)


def with_joint_inference(events: EventStudyRecord) -> EventStudyRecord:
    """Add the uniform bands, the adjusted p-values and the joint placebo test."""
    rows = _with_bands(events.rows, events.hypothesis)
    return replace(events, rows=rows, placebo_pvalue=_placebo_pvalue(rows, events.hypothesis))


def with_test(row: EventRow, test: TTest) -> EventRow:
    """Copy the results of a period's test into its row."""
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
