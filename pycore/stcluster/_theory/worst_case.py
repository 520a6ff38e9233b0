"""Maximise the null rejection probability over all variances that the assumption admits.

The maximum is p_m(c; k, rho) in Section 4.2.3 of the paper, which reduces the problem to
one-dimensional searches. Scale the sds so that the treated cluster's is rho. At most k - 1 controls
may then have an sd below 1. The value 1 is called the bound. This module uses four terms:

- A *corner* is a pattern in which every control's sd is 0 or 1.
- A *branch* starts at a corner, and moves the common sd of some controls down from 1 to 0, or up
  from 1 without limit.
- The *layer* of a branch is its number of controls below the bound, from 0 to k - 1. Only the
  deepest layer, k - 1, needs all its branches searched (docs/computation.md has the proof).
- A *ladder* is a geometrically spaced subset of branches, used when there are very many.

Each branch is first screened on a coarse grid with a cheap quadrature rule. Every peak that could
be the maximum is then refined with the exact rule.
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
# This is three times the largest error in a log probability from the cheap quadrature rule.
_SCREEN_MARGIN = 0.01
# If the number of worst-case searches times the number of controls exceeds this, each search first
# tries only a geometrically spaced subset of the candidate variance patterns.
_EXHAUSTIVE = 50_000
# A search may skip some candidate variance patterns. If a candidate's log probability comes this
# close to the maximum, the skipped candidates next to it are searched too.
_LADDER_MARGIN = 0.3
_LOG_UNDERFLOW = -746.0
_NARROWEST_BRACKET = 1e-8


class WorstPattern(NamedTuple):
    """Hold the largest log rejection probability found, and the pattern of sds that attains it."""

    log_p: float
    pattern: Pattern


class _Branches(NamedTuple):
    """Hold one-dimensional searches over the controls' sds (branches), one per array entry.

    Along a branch, `zeros` controls stay at sd 0, and `free` controls move away from sd 1 together.
    They move up if `upward` is true, and otherwise down.
    """

    zeros: Floats
    free: Floats
    upward: Flags

    def where(self, keep: Flags | NDArray[np.intp]) -> "_Branches":
        return _Branches(self.zeros[keep], self.free[keep], self.upward[keep])


def certain_below(m: int) -> float:
    """Return 1 / sqrt(m). If |T| is at most this value, the worst-case p-value is 1."""
    return 1.0 / math.sqrt(m)


def worst_case(c: float, m: int, rho: float, k: int, repeats: int = 1) -> WorstPattern:
    """Maximise P(|T| > c) under the null, given sd(treated) <= rho * the k-th smallest control sd.

    `repeats` is the number of such searches that the caller will run. If `repeats * m` is very
    large, the search starts with a subset of the candidates, as `search_layers` describes.
    """
    if c <= certain_below(m):
        return WorstPattern(0.0, Pattern(zeros=m - 1, noiseless_treated=True))
    if k == 1 and closed_form.closed_form_holds(c, m, rho):
        return WorstPattern(closed_form.log_equal_controls(c, m, rho), Pattern(zeros=0))
    noiseless = _worst_with_noiseless_treated(c, m, repeats)
    return noiseless if rho == 0 else search_layers(c, m, rho, range(k), noiseless, repeats)


def _worst_with_noiseless_treated(c: float, m: int, repeats: int) -> WorstPattern:
    """Find the worst case when the treated sd is 0, by trying each number of controls with sd 0.

    If the search will be repeated very often, try a geometrically spaced subset of those numbers
    first. Then try only the numbers around the best of that subset.
    """
    zeros = np.arange(m - 1)
    if repeats * m > _EXHAUSTIVE:
        rungs = _ladder(m - 1)
        best = int(closed_form.log_noiseless_treated(c, m, m - rungs.astype(float)).argmax())
        below = rungs[max(best - 1, 0)]
        above = rungs[min(best + 1, len(rungs) - 1)]
        zeros = np.arange(below, above + 1)
    log_p = closed_form.log_noiseless_treated(c, m, m - zeros.astype(float))
    worst = int(log_p.argmax())
    return WorstPattern(float(log_p[worst]), Pattern(int(zeros[worst]), noiseless_treated=True))


def search_layers(
    c: float, m: int, rho: float, layers: range, to_beat: WorstPattern, repeats: int = 1
) -> WorstPattern:
    """Find the pattern of control sds in `layers` that has the largest null rejection probability.

    A pattern's layer is its number of controls with an sd below 1, when the treated sd is rho.
    Return the object `to_beat` itself if no pattern has a larger probability.

    `to_beat` must have at least the probability of every pattern in layers before `layers.start`.

    Each layer is searched along branches, which vary the common sd of some controls. If
    `repeats * m` is very large, only a geometrically spaced subset of branches is searched at
    first. The gaps next to any branch that comes near the maximum are then searched too. This
    shortcut is tested, but not proven.
    """
    search = _Search(c, m, rho, to_beat)
    deepest = layers[-1]
    # `deepest` is the largest number of controls that may have an sd below 1. That case needs m
    # one-dimensional searches (branches), which `_branches_at` numbers from 0 to m - 1.
    branch_numbers = np.arange(m)
    shallower = np.array(layers[:-1], dtype=float)
    if repeats * m > _EXHAUSTIVE:
        branch_numbers = np.concatenate([_ladder(deepest), deepest + _ladder(m - deepest)])
        shallower = shallower[_ladder(len(shallower))]
    zeros, free, upward = _branches_at(branch_numbers, deepest)
    # Each case with fewer than `deepest` controls below sd 1 needs only one search. In that search,
    # those controls stay at sd 0, and the sd of all the others rises from 1.
    upward = np.append(upward, np.ones(len(shallower), dtype=bool))
    branches = _Branches(np.append(zeros, shallower), np.append(free, m - shallower), upward)
    near = search.visit(branches)[: len(branch_numbers)]
    # Wherever a search came near the maximum, also run any skipped searches on either side of it.
    if len(branch_numbers) < m and near.any():
        gaps = np.flatnonzero((near[:-1] | near[1:]) & (np.diff(branch_numbers) > 1))
        between = [np.arange(branch_numbers[gap] + 1, branch_numbers[gap + 1]) for gap in gaps]
        if between:
            search.visit(_branches_at(np.concatenate(between), deepest))
    return search.best


@lru_cache(maxsize=16)
def _ladder(count: int) -> NDArray[np.intp]:
    """Return some of the indices 0, ..., count - 1, spaced geometrically from both ends."""
    steps = (1.5 ** np.arange(math.log(count + 1, 1.5))).astype(np.intp) - 1
    return np.unique(np.concatenate([steps, count - 1 - steps]))


def _branches_at(branch_numbers: NDArray[np.intp], layer: int) -> _Branches:
    """Return the numbered one-dimensional searches (branches) with `layer` controls below sd 1.

    The numbers s run from 0 to m - 1. Branch s < layer has s controls at sd 0, and moves layer - s
    others down from sd 1. Branch s >= layer has `layer` controls at sd 0, and moves s - layer + 1
    others up from sd 1.
    """
    upward = branch_numbers >= layer
    free = np.where(upward, branch_numbers - layer + 1, layer - branch_numbers)
    return _Branches(np.minimum(branch_numbers, layer).astype(float), free.astype(float), upward)


def _peak_ceilings(values: Floats) -> Floats:
    """Bound the height of a peak next to each grid point, assuming that the function is concave.

    Each row of `values` holds a function on an evenly spaced grid. A concave function lies below
    the extension of any of its chords, which gives the bound. A point that is lower than one of its
    neighbours gets minus infinity.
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
    """Hold one search for the control sds that maximise the null rejection probability.

    `best` is the maximum so far. The search follows branches, each of which varies the common sd of
    some controls. A position along a branch runs from 0, where that sd is 1, to 1 at the far end.
    """

    def __init__(self, c: float, m: int, rho: float, to_beat: WorstPattern) -> None:
        self.c = c
        self.m = m
        self.rho = rho
        self.best = to_beat
        # This is the largest log sd to try for a control. At larger values, the treated sd is
        # negligible by comparison.
        self._log_reach = math.log(100.0 * math.sqrt(m) * max(1.0, rho))

    def _visit_corners(self, zeros: Floats, deepest: float) -> tuple[Flags, bool]:
        """Evaluate the rejection probability at corners, where every control's sd is 0 or 1.

        `zeros` has each corner's number of controls with sd 0. In a given direction from a corner,
        the probability's slope has the same sign for any number of controls whose sds change. So it
        is enough to change one control's sd slightly.

        Return a flag for each corner, true if lowering an sd from 1 raises the probability. Also
        return whether raising an sd from 0 raises the probability, at the corner with `deepest`
        zeros.
        """
        count = len(zeros)
        lifted = max(deepest - 1, 0)
        # A control's sd will be raised from 0 to two small values: 1e-4, and `faint`, which is also
        # small relative to rho / c.
        faint = 1e-4 * min(1.0, self.rho / self.c)
        # Evaluate each corner (all sds 0 or 1), and then each corner with one sd lowered from 1.
        # Then evaluate the corner with `deepest` zeros, as it is and with one sd raised from 0 to
        # 1e-4 or to `faint`.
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
        self._record(float(at_corner[top]), Pattern(int(zeros[top])))
        return lowered > at_corner, bool(max(raised) > at_deepest + 1e-14)

    def visit(self, branches: _Branches) -> Flags:
        """Maximise the rejection probability along each branch, and update `best`.

        A branch varies the common sd of some controls. Return flags for the branches that come near
        the overall maximum.
        """
        zeros, corner = np.unique(branches.zeros, return_inverse=True)
        deepest = float((branches.zeros + branches.free * ~branches.upward).max())
        rises_downward, rises_from_zero = self._visit_corners(zeros, deepest)
        values = self._evaluate(branches, _GRID, SCREEN)

        # `reach` is how far a peak near each grid point could exceed the best value so far. Allow a
        # peak to rise twice as far above its grid point as a concave function could, because the
        # log probability need not be concave there.
        reach = 2 * _peak_ceilings(values) - values - self._threshold()

        # At a corner, every control's sd is 0 or 1. If the probability falls on moving away from a
        # corner, the local peak is the corner itself, which has already been evaluated.
        rises_at_start = rises_downward[corner] != branches.upward
        reach[branches.upward & ~rises_at_start, 0] = -np.inf
        reach[~(rises_from_zero | branches.upward), -1] = -np.inf
        promising = reach > -_SCREEN_MARGIN
        promising[:, 0] &= rises_at_start

        # Bracket each promising point between its two neighbours on the grid.
        rows, points = np.nonzero(promising)
        low = _GRID[np.maximum(points - 1, 0)]
        high = _GRID[np.minimum(points + 1, len(_GRID) - 1)]
        self._polish(branches.where(rows), low, high)
        return np.asarray(reach.max(axis=1) > -_LADDER_MARGIN)

    def _polish(self, branches: _Branches, low: Floats, high: Floats) -> None:
        """Narrow each interval [low, high] around its peak in the rejection probability.

        An interval is dropped once it is tiny, or its peak cannot exceed the maximum in `best`.
        """
        while len(low):
            # With few intervals, numpy's overhead dominates, so use more points and fewer rounds.
            count = 25 if len(low) <= 2 else 11 if len(low) <= 8 else 7
            positions = low[:, None] + (high - low)[:, None] * (np.arange(count) / (count - 1))
            values = self._evaluate(branches, positions, EXACT)
            rows = np.arange(len(low))
            top = values.argmax(axis=1)
            row = int(values[rows, top].argmax())
            free_sd = self._free_sd(branches.upward[row, None], positions[row, top[row], None])
            self._record(
                float(values[row, top[row]]),
                Pattern(int(branches.zeros[row]), int(branches.free[row]), float(free_sd[0, 0])),
            )
            low = positions[rows, np.maximum(top - 1, 0)]
            high = positions[rows, np.minimum(top + 1, count - 1)]
            keep = _peak_ceilings(values)[rows, top] > self._threshold()
            keep &= high - low > _NARROWEST_BRACKET
            branches, low, high = branches.where(keep), low[keep], high[keep]

    def _free_sd(self, upward: Flags, positions: Floats) -> Floats:
        """Map numbers in [0, 1] to the standard deviations over which a probability is maximised.

        Each row is one maximisation, over the sd that some of the controls share. The number 0 maps
        to an sd of 1. The number 1 maps to exp(`_log_reach`) if the row is `upward`, and else to 0.
        """
        # The grid is finest near sd 1, where the probability tends to peak when sds are raised.
        log_sd = np.expm1(5.0 * positions) * (self._log_reach / math.expm1(5.0))
        return np.where(upward[:, None], np.exp(log_sd), 1.0 - positions)

    def _evaluate(self, branches: _Branches, positions: Floats, rule: QuadratureRule) -> Floats:
        """Return log P(|T| > c) at these positions along each one-dimensional search (branch).

        The result is a (branches, points) array.
        """
        free_sd = self._free_sd(branches.upward, positions)
        count = free_sd.shape[1]
        zeros = branches.zeros.repeat(count)
        free = branches.free.repeat(count)
        values = log_rejection_of(self.c, self.m, self.rho, zeros, free, free_sd.ravel(), rule)
        return values.reshape(free_sd.shape)

    def _threshold(self) -> float:
        """Return the log probability that a peak must exceed to be worth refining."""
        return max(self.best.log_p, _LOG_UNDERFLOW) + LOG_TOLERANCE

    def _record(self, log_p: float, pattern: Pattern) -> None:
        """Record this pattern as `best` if its rejection probability is the largest so far."""
        if log_p > self.best.log_p:
            self.best = WorstPattern(min(log_p, 0.0), pattern)
