"""What is tested and assumed, and what the distribution theory says under it."""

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
    low: float
    high: float


class WorstCase(NamedTuple):
    """Standard deviations that attain a p-value, on a scale where the bound on controls is 1."""

    control_sd: tuple[float, ...]
    treated_sd: float


@dataclass(frozen=True)
class Hypothesis:
    rho: float
    k: int
    alpha: float
    alternative: str
    null: float
    auto: bool = False

    @property
    def two_sided_level(self) -> float:
        return self.alpha if self.alternative == "two-sided" else 2 * self.alpha

    def _against_null(self, t: float) -> float:
        """How far T lies in the direction that counts against the null."""
        return max({"two-sided": abs(t), "greater": t, "less": -t}[self.alternative], 0.0)

    @cached_property
    def _solve(self) -> Callable[[int, float, float, int], float]:
        # An event study asks for the same few values again and again.
        return cache(inversion.critical_value)

    def critical_value(self, m: int, rho_divisor: float = 1.0, tests: int = 1) -> float:
        """`rho_divisor` is that of `Estimates`. Several `tests` share the level, by Bonferroni."""
        level = self.two_sided_level / tests
        return self._solve(check.m(m), level, self.rho / rho_divisor, check.rank(self.k, m))

    def with_rho(self, auto_rho: float) -> "Hypothesis":
        """The same hypothesis for other estimates, from which the rule reads this rho."""
        return replace(self, rho=auto_rho) if self.auto and auto_rho != self.rho else self

    def p_value(
        self, t: float, m: int, rho_divisor: float = 1.0, repeats: int = 1
    ) -> tuple[float, Pattern]:
        """With the pattern that attains it. `repeats` is how many such the caller needs."""
        distance, rho = self._against_null(t), self.rho / rho_divisor
        check.rank(self.k, m)
        if math.isinf(distance):
            return 0.0, Pattern(zeros=0)
        log_p, pattern = worst_case(distance, m, rho, self.k, repeats)
        if self.alternative != "two-sided" and distance > 0:
            return math.exp(log_p) / 2, pattern
        return math.exp(log_p), pattern

    def largest_rhos(self, t: float, m: int, ranks: Sequence[int]) -> Floats:
        """For each rank, the largest rho at which `t` rejects; nan if not even 0 does."""
        distance = self._against_null(t)
        if math.isinf(distance):
            return np.full(len(ranks), math.inf)
        increasing, places = np.unique(ranks, return_inverse=True)
        bounds = inversion.largest_rhos(distance, m, self.two_sided_level, increasing.tolist())
        return np.array(list(with_progress(bounds, len(increasing), "bounds on rho")))[places]

    def interval(self, estimate: float, margin: float) -> Interval:
        return Interval(
            -math.inf if self.alternative == "less" else estimate - margin,
            math.inf if self.alternative == "greater" else estimate + margin,
        )


def hypothesis_of(options: HypothesisOptions, auto_rho: float = math.nan) -> Hypothesis:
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
