"""The largest null rejection probability over all admissible variances.

A *corner* has some controls at zero and the rest on the bound. A *branch* leaves a corner by moving
a number of controls together, either down to zero or up without limit. Its *layer* is the number
of controls under the bound, so k admits layers 0 to k - 1. Only the deepest needs all its branches
(docs/method.md has the proof). Each branch is screened on a coarse grid, and each peak that could
still win is polished with the exact rule.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Flags, Floats
from . import closed_form
from .integral import EXACT, SCREEN, QuadratureRule
from .patterns import Pattern, log_rejection_of

LOG_TOLERANCE = 1e-12

_GRID = np.linspace(0.0, 1.0, 8)
_SCREEN_MARGIN = 0.01  # three times the screening rule's largest error
_EXHAUSTIVE = 50_000  # branches over all of a caller's searches
_LADDER_MARGIN = 0.3
_LOG_UNDERFLOW = -746.0
_NARROWEST_BRACKET = 1e-8


class WorstPattern(NamedTuple):
    log_p: float
    pattern: Pattern


class _Branches(NamedTuple):
    zeros: Floats
    free: Floats
    upward: Flags

    def where(self, keep: Flags | NDArray[np.intp]) -> "_Branches":
        return _Branches(self.zeros[keep], self.free[keep], self.upward[keep])


def certain_below(m: int) -> float:
    """The threshold at or under which some admissible variances always reject."""
    return 1.0 / math.sqrt(m)


def worst_case(c: float, m: int, rho: float, k: int, repeats: int = 1) -> WorstPattern:
    """The worst case of P(|T| > c) when sd(treated) <= rho * the k-th smallest control sd."""
    if c <= certain_below(m):
        return WorstPattern(0.0, Pattern(zeros=m - 1, noiseless_treated=True))
    if k == 1 and closed_form.closed_form_holds(c, m, rho):
        return WorstPattern(closed_form.log_equal_controls(c, m, rho), Pattern(zeros=0))
    noiseless = _worst_with_noiseless_treated(c, m, repeats)
    return noiseless if rho == 0 else search_layers(c, m, rho, range(k), noiseless, repeats)


def _worst_with_noiseless_treated(c: float, m: int, repeats: int) -> WorstPattern:
    """Try every number of controls at zero or, for a caller that repeats this, a ladder first."""
    zeros = np.arange(m - 1)
    if repeats * m > _EXHAUSTIVE:
        rungs = _ladder(m - 1)
        best = int(closed_form.log_noiseless_treated(c, m, m - rungs.astype(float)).argmax())
        zeros = np.arange(rungs[max(best - 1, 0)], rungs[min(best + 1, len(rungs) - 1)] + 1)
    log_p = closed_form.log_noiseless_treated(c, m, m - zeros.astype(float))
    worst = int(log_p.argmax())
    return WorstPattern(float(log_p[worst]), Pattern(int(zeros[worst]), noiseless_treated=True))


def search_layers(
    c: float, m: int, rho: float, layers: range, to_beat: WorstPattern, repeats: int = 1
) -> WorstPattern:
    """The worst pattern in `layers`, or `to_beat`, which must cover all shallower ones.

    A caller that `repeats` the search very often gets a ladder of the deepest layer's branches, and
    all those between any rungs that come near the worst case. That is tested, and not proven.
    """
    search, deepest = _Search(c, m, rho, to_beat), layers[-1]
    # Slots under `deepest` go down, with that many zeros. The rest go up, with ever more controls.
    slots, shallower = np.arange(m), np.array(layers[:-1], dtype=float)
    if repeats * m > _EXHAUSTIVE:
        slots = np.concatenate([_ladder(deepest), deepest + _ladder(m - deepest)])
        shallower = shallower[_ladder(len(shallower))]
    zeros, free, upward = _branches_at(slots, deepest)
    # In a shallower layer, all noisy controls share one value, on the bound or above it.
    upward = np.append(upward, np.ones(len(shallower), dtype=bool))
    branches = _Branches(np.append(zeros, shallower), np.append(free, m - shallower), upward)
    near = search.visit(branches)[: len(slots)]
    if len(slots) < m and near.any():
        gaps = np.flatnonzero((near[:-1] | near[1:]) & (np.diff(slots) > 1))
        between = [np.arange(slots[gap] + 1, slots[gap + 1]) for gap in gaps]
        if between:
            search.visit(_branches_at(np.concatenate(between), deepest))
    return search.best


@lru_cache(maxsize=16)
def _ladder(count: int) -> NDArray[np.intp]:
    """Places below `count`, closest together at its two ends."""
    steps = (1.5 ** np.arange(math.log(count + 1, 1.5))).astype(np.intp) - 1
    return np.unique(np.concatenate([steps, count - 1 - steps]))


def _branches_at(slots: NDArray[np.intp], layer: int) -> _Branches:
    upward = slots >= layer
    free = np.where(upward, slots - layer + 1, layer - slots)
    return _Branches(np.minimum(slots, layer).astype(float), free.astype(float), upward)


def _peak_ceilings(values: Floats) -> Floats:
    """For each point of even grids (rows), how high a concave peak beside it could be.

    Points lower than a neighbour get minus infinity.
    """
    rise = values[:, 1:] - values[:, :-1]
    ceilings = np.empty_like(values)
    ceilings[:, 1:-1] = values[:, 1:-1] + np.maximum(rise[:, :-1], -rise[:, 1:])
    ceilings[:, 0] = np.maximum(values[:, 0], values[:, 1] - rise[:, 1])
    ceilings[:, -1] = np.maximum(values[:, -1], values[:, -2] + rise[:, -2])
    ceilings[:, 1:][rise < 0] = -np.inf
    ceilings[:, :-1][rise > 0] = -np.inf
    return ceilings


class _Search:
    """One search, at fixed c, m and rho. A position runs from 0 to 1 along a branch."""

    def __init__(self, c: float, m: int, rho: float, to_beat: WorstPattern) -> None:
        self.c, self.m, self.rho, self.best = c, m, rho, to_beat
        # Further out, an upward branch is at its limit, a noiseless treated cluster.
        self._log_reach = math.log(100.0 * math.sqrt(m) * max(1.0, rho))

    def _visit_corners(self, zeros: Floats, deepest: float) -> tuple[Flags, bool]:
        """Evaluate the corners, and find the ways out of them in which the probability rises.

        All branches that leave a corner the same way have slopes of one sign there, so a probe
        that moves one control settles them all: down from each, and up from zero in the deepest.
        """
        count, lifted = len(zeros), max(deepest - 1, 0)
        # A lifted control is small beside the bound, or beside the treated cluster.
        faint = 1e-4 * min(1.0, self.rho / self.c)
        values = log_rejection_of(
            self.c,
            self.m,
            self.rho,
            zeros=np.concatenate([zeros, zeros, [deepest, lifted, lifted]]),
            free=np.repeat([0.0, 1.0, 0.0, 1.0], [count, count, 1, 2]),
            free_sd=np.repeat([1.0, 1.0 - 1e-6, 1.0, 1e-4, faint], [count, count, 1, 1, 1]),
        )
        at_corner, lowered, (at_deepest, *raised) = np.split(values, [count, 2 * count])
        top = int(at_corner.argmax())
        self._offer(float(at_corner[top]), Pattern(int(zeros[top])))
        return lowered > at_corner, bool(max(raised) > at_deepest + 1e-14)

    def visit(self, branches: _Branches) -> Flags:
        """Search these branches, and say which have a peak that comes near the worst case."""
        zeros, corner = np.unique(branches.zeros, return_inverse=True)
        deepest = float((branches.zeros + branches.free * ~branches.upward).max())
        rises_downward, rises_from_zero = self._visit_corners(zeros, deepest)
        values = self._evaluate(branches, _GRID, SCREEN)
        # Twice the concave allowance, since a coarse cell need not be concave throughout.
        reach = 2 * _peak_ceilings(values) - values - self._bar()
        # An end from which the probability falls away holds no peak but its corner.
        leaves_start = rises_downward[corner] != branches.upward
        reach[~(leaves_start | ~branches.upward), 0] = -np.inf
        reach[~(rises_from_zero | branches.upward), -1] = -np.inf
        promising = reach > -_SCREEN_MARGIN
        promising[:, 0] &= leaves_start
        rows, points = np.nonzero(promising)
        low, high = _GRID[np.maximum(points - 1, 0)], _GRID[np.minimum(points + 1, len(_GRID) - 1)]
        self._polish(branches.where(rows), low, high)
        return np.asarray(reach.max(axis=1) > -_LADDER_MARGIN)

    def _polish(self, branches: _Branches, low: Floats, high: Floats) -> None:
        """Zoom in on each bracket until it cannot hold anything above the best so far."""
        while len(low):
            # With few brackets left, numpy's overhead makes fewer, wider rounds cheaper.
            count = 25 if len(low) <= 2 else 11 if len(low) <= 8 else 7
            positions = low[:, None] + (high - low)[:, None] * (np.arange(count) / (count - 1))
            values = self._evaluate(branches, positions, EXACT)
            rows, top = np.arange(len(low)), values.argmax(axis=1)
            row = int(values[rows, top].argmax())
            free_sd = self._free_sd(branches.upward[row, None], positions[row, top[row], None])
            self._offer(
                float(values[row, top[row]]),
                Pattern(int(branches.zeros[row]), int(branches.free[row]), float(free_sd[0, 0])),
            )
            low = positions[rows, np.maximum(top - 1, 0)]
            high = positions[rows, np.minimum(top + 1, count - 1)]
            keep = _peak_ceilings(values)[rows, top] > self._bar()
            keep &= high - low > _NARROWEST_BRACKET
            branches, low, high = branches.where(keep), low[keep], high[keep]

    def _free_sd(self, upward: Flags, positions: Floats) -> Floats:
        # Upward steps start small: peaks lie near the bound.
        log_sd = np.expm1(5.0 * positions) * (self._log_reach / math.expm1(5.0))
        return np.where(upward[:, None], np.exp(log_sd), 1.0 - positions)

    def _evaluate(self, branches: _Branches, positions: Floats, rule: QuadratureRule) -> Floats:
        free_sd = self._free_sd(branches.upward, positions)
        count = free_sd.shape[1]
        zeros, free = branches.zeros.repeat(count), branches.free.repeat(count)
        values = log_rejection_of(self.c, self.m, self.rho, zeros, free, free_sd.ravel(), rule)
        return values.reshape(free_sd.shape)

    def _bar(self) -> float:
        return max(self.best.log_p, _LOG_UNDERFLOW) + LOG_TOLERANCE

    def _offer(self, log_p: float, pattern: Pattern) -> None:
        if log_p > self.best.log_p:
            self.best = WorstPattern(min(log_p, 0.0), pattern)
