"""Implement Hagemann's (2025) rearrangement test, against positive effects.

For a weight w in [0, 1), the test rejects if the effect is positive and (1 - w) * effect is at
least the controls' largest deviation above their mean. The weight used is the smallest w at which a
bound xi(w, rho) on the test's size is at most alpha. All levels and p-values here are one-sided.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._theory.roots import positive_root
from ..._types import Floats

_GRID = np.linspace(0.0, 1.0, 17)
_SMALLEST = 1e-12


def _panel_rule(panels: int, order: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights for [0, 1], split into `panels` equal pieces."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    points = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return points.ravel(), np.tile(weights / (2 * panels), panels)


_NODES, _WEIGHTS = _panel_rule(panels=8, order=14)


def _minimize(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """Minimize a function on each interval [low[i], high[i]], and return the points and values.

    Each round evaluates a grid, and narrows the interval to the best point's two neighbours.
    """
    rows = np.arange(len(low))
    last = len(_GRID) - 1
    for _ in range(rounds):
        points = low[:, None] + (high - low)[:, None] * _GRID
        values = function(points)
        best = values.argmin(axis=1)
        low = points[rows, np.maximum(best - 1, 0)]
        high = points[rows, np.minimum(best + 1, last)]
    return points[rows, best], values[rows, best]


class SizeBound:
    """Compute Hagemann's upper bound xi(w, rho) on the size of the test with weight w.

    There are m controls, of which k - 1 may have zero variance (k is 1 or 2). The bound is an
    integral that depends on rho, plus terms that do not. Below, n = m - k + 1, and Phi and phi are
    the standard normal cdf and density.
    """

    def __init__(self, m: int, k: int) -> None:
        self._m = m
        self._k = k
        self._noisy = m - k + 1
        self._cache: dict[bytes, Floats] = {}

    def _integral_term(self, slopes: Floats) -> Floats:
        """Return the term of Hagemann's size bound that depends on rho.

        It is the integral of Phi(s y)^n phi(y) over y > 0, where Phi and phi are the normal cdf and
        density, and n = m - k + 1. Each slope s is (1 - w) rho, for a weight w of the test.
        """
        # Beyond `end`, Phi is 1 or phi is 0 to machine precision, so the tail has a closed form.
        end = 9.5 / np.maximum(slopes, 1.0)
        y = end[:, None] * _NODES
        inner = np.exp(self._noisy * special.log_ndtr(slopes[:, None] * y) - y * y / 2) @ _WEIGHTS
        tail = special.ndtr(-end) * special.ndtr(slopes * end) ** self._noisy
        return np.asarray(inner * end / math.sqrt(2 * math.pi) + tail)

    def _terms_without_rho(self, weights: Floats) -> Floats:
        """Return the terms of Hagemann's size bound that do not depend on rho, for each weight w.

        They are 2^-(m + 1) plus the minimum over x > 0 of Phi(s x)^n + 2 Phi(-x). Here Phi is the
        normal cdf, n = m - k + 1, and s = w sqrt(n) / m. If k = 1, Phi(-s x)^n is subtracted inside
        the minimum. The results are cached for the searches over rho.
        """
        key = weights.tobytes()
        if key not in self._cache:
            slopes = weights[:, None] * math.sqrt(self._noisy) / self._m

            def at(x: Floats) -> Floats:
                lower = special.ndtr(-slopes * x)
                inside = (1 - lower) ** self._noisy - (lower**self._noisy if self._k == 1 else 0)
                return np.asarray(inside + 2 * special.ndtr(-x))

            ends = np.zeros_like(weights), np.full_like(weights, 38.0)
            _, minima = _minimize(at, *ends, rounds=7)
            self._cache[key] = 0.5 ** (self._m + 1) + minima
        return self._cache[key]

    def at(self, weights: Floats, rho: float) -> Floats:
        """Return the upper bound on the rearrangement test's size, at each of the `weights`."""
        flat = weights.ravel()
        return (self._terms_without_rho(flat) + self._integral_term((1 - flat) * rho)).reshape(
            weights.shape
        )

    def lowest(self, rho: float, largest_weight: float) -> tuple[float, float]:
        """Return the weight in [0, largest_weight] with the lowest size bound, and that bound.

        A search is needed because the bound on the test's size is not monotone in the weight.
        """
        ends = np.zeros(1), np.full(1, largest_weight)
        weight, value = _minimize(lambda weights: self.at(weights, rho), *ends, rounds=6)
        return float(weight[0]), float(value[0])

    def weight(self, alpha: float, rho: float) -> float:
        """Return the smallest weight that bounds the test's size by alpha, or nan if none does."""
        values = self.at(_GRID, rho)
        if values[0] <= alpha:
            return 0.0
        valid = np.flatnonzero(values <= alpha)
        high, value = (_GRID[valid[0]], 0.0) if len(valid) else self.lowest(rho, 1.0)
        if value > alpha:
            return math.nan
        return positive_root(
            lambda w: alpha - self.at(np.array([min(w, high)]), rho)[0], high, lowest=_SMALLEST
        )

    def p_value(self, largest_weight: float, rho: float) -> float:
        """Return the lowest bound on the test's size, over the weights at which the test rejects.

        Return 1 if the test rejects at no weight.
        """
        return 1.0 if largest_weight < 0 else min(self.lowest(rho, largest_weight)[1], 1.0)

    def largest_rho(self, largest_weight: float, alpha: float) -> float:
        """Return the largest rho at which the test rejects, or nan if there is no such rho."""
        if self.p_value(largest_weight, 0.0) > alpha:
            return math.nan
        return positive_root(
            lambda rho: self.p_value(largest_weight, rho) - alpha, 1.0, lowest=_SMALLEST
        )


def largest_rejecting_weight(effect: Floats | float, controls: Floats) -> Floats:
    """Return the largest weight w at which Hagemann's rearrangement test rejects.

    The test rejects if (1 - w) * effect is at least the controls' maximum minus their mean. The
    result is negative if the test rejects at no weight. `controls` has shape (..., m).
    """
    largest_deviation = controls.max(axis=-1) - controls.mean(axis=-1)
    with np.errstate(divide="ignore"):
        weight = 1 - np.divide(largest_deviation, effect)
        # Keep the weight below 1, because at 1 the bound on the test's size no longer depends on
        # rho.
        return np.where(effect > 0, np.minimum(weight, 1 - 1e-12), -np.inf)


def lower_limit(effect: float, controls: Floats, weight: float) -> float:
    """Return the lower confidence limit that comes from inverting the test with this weight."""
    return effect - float(controls.max() - controls.mean()) / (1 - weight)
