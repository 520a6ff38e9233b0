"""Hold the results of a robustness table and of a backtest, which `_analyses` computes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._errors import Note
from .._version import __version__
from .hypothesis import Hypothesis

# The power at which the smallest detectable effect is reported.
POWER = 0.8
# Placebo tests with neighbouring start dates share most of their data. So in judging the placebos'
# rejection rate, each control counts for at most this many independent placebos.
_MOST_INDEPENDENT_STARTS = 5
_ORDINARY_QUANTILES = (0.05, 0.95)


class Variation(NamedTuple):
    """Hold one row of the robustness table.

    Attributes
    ----------
    analysis, label : str
        The row's full name, and a short name for printed tables and plots.
    m : int
        The number of controls, or 0 if the analysis could not be run.
    detail : str
        A sentence on what was changed, such as which control was left out.
    problem : str
        The error message, if the analysis could not be run.
    warnings : tuple of str
        The warnings that this analysis raises and the user's original analysis does not.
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
    """Hold the robustness table.

    The first row is the user's original analysis, and `notes` holds that analysis's warnings.
    """

    outcome: str
    family: str
    hypothesis: Hypothesis
    rows: tuple[Variation, ...]
    notes: tuple[Note, ...] = ()
    swapped: bool = False
    treated_count: int = 1
    version: str = __version__


class Placebo(NamedTuple):
    """Hold one placebo test, which pretends that `cluster` was treated from period `start`.

    Only untreated periods are used. `treated` is True if the cluster is really treated later on.
    """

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
    """Hold a backtest: placebo tests that pretend treatment lasted `horizon` periods.

    `starts` lists the periods in which the pretended treatment begins.
    """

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
        """The share of the controls' placebo tests that reject."""
        return float(np.mean([self.rejects(row) for row in self.of_controls]))

    @property
    def ordinary_rates(self) -> tuple[float, float]:
        """The range of rejection rates to expect if the test's true size is exactly alpha.

        Its ends are the 5th and 95th percentiles of a binomial proportion.
        """
        controls = len({row.cluster for row in self.of_controls})
        count = min(len(self.of_controls), _MOST_INDEPENDENT_STARTS * controls)
        cumulative = special.bdtr(np.arange(count + 1), count, self.alpha)
        low, high = np.searchsorted(cumulative, _ORDINARY_QUANTILES) / count
        return float(low), float(high)

    @property
    def detectable_effect(self) -> float:
        """The smallest effect that the test would detect with about 80% power.

        The test rejects when the effect plus its estimation error exceeds the confidence interval's
        half-width. So the result is h (1 + q), where h is the median half-width in the treated
        cluster's placebo tests. The allowance q for error is the 80th percentile of estimate /
        half-width over all placebo tests, with each ratio included once as positive and once as
        negative.
        """
        errors = np.array([row.estimate / row.half_width for row in self.rows])
        q = np.quantile(np.concatenate([errors, -errors]), POWER)
        return float(np.median([row.half_width for row in self.of_treated]) * (1 + q))
