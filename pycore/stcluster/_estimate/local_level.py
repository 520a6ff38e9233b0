"""A path as a level, plus a random walk, plus white noise.

One number matters: the walk's `share` of the two variances. Paths are clusters by periods, with nan
where unseen, and `steps` are the periods' places on the calendar. The changes d = D y from one seen
period to the next are free of the level. Their covariance K is tridiagonal: share x elapsed steps +
2 (1 - share) on the diagonal, and -(1 - share) beside it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array, Flags, Floats


class Changes(NamedTuple):
    """Each change's `path`, its `earlier` and `later` periods, and the steps `elapsed`."""

    shape: tuple[int, ...]
    path: Array
    earlier: Array
    later: Array
    elapsed: Array

    def of_paths(self, paths: Floats) -> Floats:
        """D y, as (changes,)."""
        return np.asarray(paths[self.path, self.later] - paths[self.path, self.earlier])

    def of_columns(self, columns: Floats) -> Floats:
        """D F, from (periods, q) to (changes, q), in LAPACK's order."""
        return np.asfortranarray(columns[self.later] - columns[self.earlier])

    def products(self, values: Floats) -> Floats:
        """Each path's cross-products, from (changes, q) to (paths, q, q)."""
        by_path = np.split(values, np.searchsorted(self.path, np.arange(1, self.shape[0])))
        return np.array([each.T @ each for each in by_path])

    def table(self, values: Floats, empty: float = 0.0) -> Floats:
        """From (changes, ...) to (paths, periods, ...), with each value in its later period."""
        table = np.full((*self.shape, *values.shape[1:]), empty)
        table[self.path, self.later] = values
        return table

    def on_periods(self, slopes: Floats) -> Floats:
        """D' slopes: the weights on (paths, periods) that make that sum of the changes."""
        weights = self.table(slopes)
        weights[self.path, self.earlier] -= slopes
        return weights


def changes_between(seen: Flags, steps: Array) -> Changes:
    path, period = np.nonzero(seen)
    has_next = np.flatnonzero(path[1:] == path[:-1])
    path, earlier, later = path[has_next], period[has_next], period[has_next + 1]
    return Changes(seen.shape, path, earlier, later, steps[later] - steps[earlier])


class Covariance(NamedTuple):
    """K as L diag(`variances`) L', where L has a unit diagonal and these entries `below` it."""

    variances: Floats
    below: Floats

    def whiten(self, values: Floats) -> Floats:
        """The one-step errors of (changes, ...), each over its sd."""
        if values.size == 0:
            return values
        bands = np.ones((2, len(self.variances)), order="F")
        bands[1, :-1] = self.below[: len(self.variances) - 1]
        errors = lapack.dtbtrs(bands, values, uplo="L", diag="U")[0]
        return np.asarray((errors.T / np.sqrt(self.variances)).T)

    def solve(self, values: Floats) -> Floats:
        """K^-1 values."""
        return np.asarray(lapack.dpttrs(*self, values)[0]) if values.size else values


def covariance_of(changes: Changes, share: float) -> Covariance:
    diagonal = share * changes.elapsed + 2 * (1 - share)
    beside = (share - 1) * (changes.path[1:] == changes.path[:-1])
    if len(diagonal) < 2:
        # scipy wants one entry beside the diagonal, even for a single change.
        return Covariance(diagonal, np.zeros(1))
    return Covariance(*lapack.dpttrf(diagonal, beside)[:2])


def level_weights(changes: Changes, seen: Flags, share: float) -> Floats:
    """Clusters by periods: the weights of the `seen` ones in the best prediction of a later value.

    That is the last value, plus the regression of the next change on the earlier changes.
    """
    last = 1.0 * (seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1))
    covariances = (share - 1) * last[changes.path, changes.later]
    return np.asarray(last + changes.on_periods(covariance_of(changes, share).solve(covariances)))
