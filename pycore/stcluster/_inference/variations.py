"""The records of a robustness table and of a backtest: the same test, run in other ways."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._errors import Note
from .._version import __version__
from .hypothesis import Hypothesis

# The detectable effect is meant to be found this often.
POWER = 0.8
# Placebos at neighbouring starts share most of their data. So in judging a rejection rate, each
# control counts for at most this many independent placebos.
_MOST_INDEPENDENT_STARTS = 5
_ORDINARY_QUANTILES = (0.05, 0.95)


class Variation(NamedTuple):
    """Hold one row of the robustness table. `label` is its short name in print and in plots.

    `m` is 0 if the row could not be run, and `problem` then says why. `warnings` are those that the
    row has and the first row lacks.
    """

    analysis: str
    label: str
    estimate: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan
    pvalue: float = math.nan
    rho: float = math.nan
    m: int = 0
    detail: str = ""
    problem: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def note(self) -> str:
        return " ".join(filter(None, [self.detail, self.problem, *self.warnings]))


@dataclass(frozen=True)
class Variations:
    """Hold the robustness table. The first row is the user's own analysis, with these `notes`."""

    outcome: str
    family: str
    hypothesis: Hypothesis
    rows: tuple[Variation, ...]
    notes: tuple[Note, ...] = ()
    swapped: bool = False
    treated_count: int = 1
    version: str = __version__


class Placebo(NamedTuple):
    """Hold the test of a law that never was, in one `cluster` from one false `start`."""

    cluster: Any
    start: Any
    estimate: float
    conf_low: float
    conf_high: float
    pvalue: float
    treated: bool

    @property
    def half_width(self) -> float:
        return min(self.conf_high - self.estimate, self.estimate - self.conf_low)


@dataclass(frozen=True)
class Placebos:
    """Hold a backtest. Each of the false `starts` is followed by `horizon` treated periods."""

    outcome: str
    time: str
    family: str
    alpha: float
    horizon: int
    unit: str
    starts: tuple[Any, ...]
    rows: tuple[Placebo, ...]
    notes: tuple[Note, ...] = ()
    version: str = __version__

    @property
    def of_treated(self) -> list[Placebo]:
        return [row for row in self.rows if row.treated]

    @property
    def of_controls(self) -> list[Placebo]:
        return [row for row in self.rows if not row.treated]

    def rejects(self, row: Placebo) -> bool:
        return row.pvalue <= self.alpha

    @property
    def rejection_rate(self) -> float:
        """The share of the controls' placebos that reject."""
        return float(np.mean([self.rejects(row) for row in self.of_controls]))

    @property
    def ordinary_rates(self) -> tuple[float, float]:
        """The binomial range in which a test of exactly this level falls nine times in ten."""
        controls = len({row.cluster for row in self.of_controls})
        count = min(len(self.of_controls), _MOST_INDEPENDENT_STARTS * controls)
        cumulative = special.bdtr(np.arange(count + 1), count, self.alpha)
        low, high = np.searchsorted(cumulative, _ORDINARY_QUANTILES) / count
        return float(low), float(high)

    @property
    def detectable_effect(self) -> float:
        """The treated cluster's median half-width times 1 + q.

        An effect is found if it exceeds the half-width plus the error that works against it. So q
        is the 80th percentile of all placebos' estimates over their half-widths, with both signs.
        """
        errors = np.array([row.estimate / row.half_width for row in self.rows])
        q = np.quantile(np.concatenate([errors, -errors]), POWER)
        return float(np.median([row.half_width for row in self.of_treated]) * (1 + q))
