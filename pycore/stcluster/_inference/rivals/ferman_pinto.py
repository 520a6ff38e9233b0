"""Implement Ferman and Pinto's (2019) residual bootstrap, with the null imposed.

Arrays run over the N clusters along their last axis, with the treated cluster first.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Floats

_CELLS_PER_BLOCK = 1_000_000
# The relative tolerance for ties. A bootstrap draw that reproduces the original sample must count
# as equal to the observed estimate, despite rounding.
_TIE = 1e-11


class Variances(NamedTuple):
    """Hold the clusters' (N,) variances, up to a common factor.

    If the fitted variances were not all positive, `fallback` names the rule that replaced them,
    such as "equal variances".
    """

    values: Floats
    fallback: str | None = None


def residuals(estimates: Floats, null: float) -> Floats:
    """Subtract the null effect from the treated estimate, and centre all N estimates."""
    restricted = estimates.copy()
    restricted[..., 0] -= null
    return np.asarray(restricted - restricted.mean(axis=-1, keepdims=True))


def variances_from_sizes(residuals: Floats, sizes: Floats) -> Variances:
    """Fit the model variance = A + B / size, by regressing the squared residuals on 1 / size.

    If any fitted variance is not positive, use equal variances when B < 0, and otherwise variances
    proportional to 1 / size.
    """
    inverse = sizes.min() / sizes
    squares = (residuals / np.abs(residuals).max()) ** 2
    centred = inverse - inverse.mean()
    if np.ptp(inverse) < 1e-12:
        return Variances(np.ones_like(sizes))
    slope = centred @ squares / (centred @ centred)
    fitted = squares.mean() + slope * centred
    if fitted.min() > 0:
        return Variances(fitted)
    if slope < 0:
        return Variances(np.ones_like(sizes), "equal variances")
    return Variances(inverse, "variances proportional to 1/size")


class Bootstrap:
    """Hold one set of bootstrap draws, each of which picks N clusters with replacement.

    The same draws are reused for every null value, so that the interval agrees with the p-value.
    """

    def __init__(self, clusters: int, draws: int, seed: int) -> None:
        dtype = np.min_scalar_type(clusters)
        self._picks = np.random.default_rng(seed).integers(
            clusters, size=(draws, clusters), dtype=dtype
        )

    def _effects(self, residuals: Floats, variances: Floats) -> Floats:
        """Return the effect estimate in each bootstrap draw, as a (..., draws) array.

        Each cluster gets a resampled standardized residual, multiplied by the cluster's own sd. The
        estimate is the treated cluster's value minus the controls' mean.
        """
        sd = np.sqrt(variances)
        contrast = np.append(sd[0], -sd[1:] / (len(sd) - 1))
        standardized = residuals / sd
        if residuals.ndim > 1:
            # With many data sets at once, it is faster to compute each residual's weight in each
            # bootstrap draw once, and reuse those weights.
            draw_weights = np.zeros(self._picks.shape)
            np.add.at(draw_weights, (np.arange(len(draw_weights))[:, None], self._picks), contrast)
            return np.asarray(standardized @ draw_weights.T)
        blocks = np.array_split(self._picks, 1 + self._picks.size // _CELLS_PER_BLOCK)
        return np.concatenate([standardized.take(block) @ contrast for block in blocks])

    def p_value(self, residuals: Floats, variances: Floats, *, two_sided: bool) -> Floats:
        """Return the share of bootstrap estimates at least as extreme as the observed one."""
        effect = (residuals[..., 0] - residuals[..., 1:].mean(axis=-1))[..., None]
        drawn = self._effects(residuals, variances)
        if two_sided:
            effect = np.abs(effect)
            drawn = np.abs(drawn)
        return np.asarray((drawn >= effect - _TIE * np.abs(effect)).mean(axis=-1))


def farthest_accepted(accepts: Callable[[float], bool], scale: float) -> float:
    """Find the largest distance from the estimate at which a null value is not rejected.

    `accepts(distance)` need not be monotone, so bisection alone could stop too early. Search a
    geometric grid of multiples of `scale` from the top down, and bisect above the first accepted
    point. Return inf if even the top of the grid is accepted.
    """
    grid = [scale * 2 ** (power / 2) for power in (40, 30, 20, *range(16, -9, -1))]
    high = math.inf
    for low in (*grid, 0.0):
        if low == 0 or accepts(low):
            break
        high = low
    if math.isinf(high):
        return high
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if accepts(middle) else (low, middle)
    return low
