"""Define the hypothesis, and get its critical values and p-values from `_theory`.

The theory covers a two-sided test of one treated cluster. This module adapts the theory to
one-sided tests, and to an average of several treated clusters. For such an average, rho is divided
by `rho_divisor`, which is sqrt(N) for N independent clusters (see `Estimates.rho_divisor`).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .. import _checks as check
from .._errors import ErrorKind, StclusterError, option
from .._options import HypothesisOptions
from .._theory import inversion
from .._theory.patterns import Pattern
from .._theory.worst_case import worst_case
from .._types import Floats
from .progress import with_progress


class Interval(NamedTuple):
    """Hold the two ends of an interval. A one-sided interval has an infinite end."""

    low: float
    high: float


class WorstCase(NamedTuple):
    """Hold the clusters' standard deviations at which the worst-case p-value is attained.

    They are scaled so that the assumption reads: the treated sd is at most rho, and the k-th
    smallest control sd is at least 1.
    """

    control_sd: tuple[float, ...]
    treated_sd: float


@dataclass(frozen=True)
class Hypothesis:
    """Hold what is tested, and what is assumed about the clusters' standard deviations.

    Attributes
    ----------
    rho, k
        The paper's relative heterogeneity assumption: the treated estimate's sd is at most rho
        times the k-th smallest sd among the controls' estimates.
    alpha : float
        The significance level.
    alternative : str
        "two-sided", "greater" or "less".
    null : float
        The effect under the null hypothesis.
    auto : bool
        True if rho was estimated from the pre-treatment periods, by rho="auto".
    """

    rho: float
    k: int
    alpha: float
    alternative: str
    null: float
    auto: bool = False

    @property
    def two_sided_level(self) -> float:
        """The level of the two-sided test that has the same critical value as this test."""
        return self.alpha if self.alternative == "two-sided" else 2 * self.alpha

    def _against_null(self, t: float) -> float:
        """Return |t|, or 0 if the sign of t is opposite to a one-sided alternative."""
        return max({"two-sided": abs(t), "greater": t, "less": -t}[self.alternative], 0.0)

    @cached_property
    def _solve(self) -> Callable[[int, float, float, int], float]:
        # Cached, because an event study needs the same few critical values for many periods.
        return cache(inversion.critical_value)

    def critical_value(self, m: int, rho_divisor: float = 1.0, tests: int = 1) -> float:
        """Return the critical value for m controls, at the Bonferroni level alpha / tests."""
        level = self.two_sided_level / tests
        return self._solve(check.m(m), level, self.rho / rho_divisor, check.rank(self.k, m))

    def with_rho(self, auto_rho: float) -> "Hypothesis":
        """Return this hypothesis with rho set to `auto_rho`, unless the user gave a numeric rho."""
        return replace(self, rho=auto_rho) if self.auto and auto_rho != self.rho else self

    def p_value(
        self, t: float, m: int, rho_divisor: float = 1.0, repeats: int = 1
    ) -> tuple[float, Pattern]:
        """Return the worst-case p-value of t, and the clusters' sds that attain that p-value.

        `repeats` is the number of p-values that the caller will ask for in all. If that number is
        large, the worst case is found by a faster search.
        """
        distance = self._against_null(t)
        rho = self.rho / rho_divisor
        check.rank(self.k, m)
        if math.isinf(distance):
            return 0.0, Pattern(zeros=0)
        log_p, pattern = worst_case(distance, m, rho, self.k, repeats)
        if self.alternative != "two-sided" and distance > 0:
            return math.exp(log_p) / 2, pattern
        return math.exp(log_p), pattern

    def largest_rhos(self, t: float, m: int, ranks: Sequence[int]) -> Floats:
        """Return the largest rho at which the test rejects, for each k in `ranks`.

        Here t is the test statistic, and rho bounds the treated sd relative to the k-th smallest of
        the m controls' sds. An entry is nan if the test does not reject even at rho = 0.
        """
        distance = self._against_null(t)
        if math.isinf(distance):
            return np.full(len(ranks), math.inf)
        increasing, original_order = np.unique(ranks, return_inverse=True)
        bounds = inversion.largest_rhos(distance, m, self.two_sided_level, increasing.tolist())
        rhos = np.array(list(with_progress(bounds, len(increasing), "bounds on rho")))
        return rhos[original_order]

    def interval(self, estimate: float, margin: float) -> Interval:
        """Return estimate +/- margin, with one end infinite if the test is one-sided."""
        return Interval(
            -math.inf if self.alternative == "less" else estimate - margin,
            math.inf if self.alternative == "greater" else estimate + margin,
        )


def hypothesis_of(options: HypothesisOptions, auto_rho: float = math.nan) -> Hypothesis:
    """Build the hypothesis from the user's options. `auto_rho` is used if rho is "auto"."""
    auto = options.rho == "auto"
    if auto and math.isnan(auto_rho):
        raise StclusterError(
            f"{option('rho', 'auto')} reads the pre-treatment periods, so it needs a test on data "
            f"with {option('time')}. Here, give a number.",
            ErrorKind.OPTION,
        )
    if auto and options.k != 1:
        raise check.option_error("k", f"be 1 with {option('rho', 'auto')}", options.k)
    rho = auto_rho if auto else options.rho
    return Hypothesis(rho, options.k, options.alpha, options.alternative, options.null, auto)
