"""The changes of a local-level process, whose covariance is tridiagonal.

A path is a level, plus a random walk, plus white noise. One number matters: s, the walk's share of
the two variances. Write d = D y for the changes from one observed period to the next, which are
free of the level. Their covariance K has s x (steps elapsed) + 2 (1 - s) on its diagonal, and
-(1 - s) beside it. All paths are stacked, so one LAPACK call factors every K at once.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array, Flags, Floats


class Changes(NamedTuple):
    """Index the changes in a table of this (paths, periods) `shape`.

    For each change, the arrays give its `path`, its `earlier` and `later` periods, and the number
    of calendar steps that `elapsed` between them.
    """

    shape: tuple[int, ...]
    path: Array
    earlier: Array
    later: Array
    elapsed: Array

    def of_paths(self, paths: Floats) -> Floats:
        """Return D y, a (changes,) array, from (paths, periods) values."""
        return np.asarray(paths[self.path, self.later] - paths[self.path, self.earlier])

    def of_columns(self, columns: Floats) -> Floats:
        """Return D F, a (changes, q) array in LAPACK's order, from (periods, q) regressors F."""
        by_column = np.ascontiguousarray(columns.T)
        changes = by_column.take(self.later, axis=1)
        changes -= by_column.take(self.earlier, axis=1)
        return changes.T

    def products(self, values: Floats) -> Floats:
        """Return each path's cross-products, (paths, q, q), from (changes, q) values."""
        by_path = np.split(values, np.searchsorted(self.path, np.arange(1, self.shape[0])))
        return np.array([each.T @ each for each in by_path])

    def table(self, values: Floats, empty: float = 0.0) -> Floats:
        """Put (changes, ...) values in a (paths, periods, ...) table, each in its later period."""
        table = np.full((*self.shape, *values.shape[1:]), empty)
        table[self.path, self.later] = values
        return table

    def on_periods(self, coefficients: Floats) -> Floats:
        """Return D' b: the (paths, periods) weights that give the same sum as b on the changes."""
        weights = self.table(coefficients)
        weights[self.path, self.earlier] -= coefficients
        return weights


def changes_between(seen: Flags, event_times: Array) -> Changes:
    """List the changes between consecutive true entries in each row of (paths, periods) flags."""
    path, period = np.nonzero(seen)
    has_next = np.flatnonzero(path[1:] == path[:-1])
    path, earlier, later = path[has_next], period[has_next], period[has_next + 1]
    return Changes(seen.shape, path, earlier, later, event_times[later] - event_times[earlier])


class Covariance(NamedTuple):
    """Hold K as L diag(`variances`) L', where L has a unit diagonal and the entries `below` it."""

    variances: Floats
    below: Floats

    def whiten(self, values: Floats) -> Floats:
        """Turn (changes, ...) values into one-step prediction errors, each divided by its sd."""
        if values.size == 0:
            return values
        bands = np.ones((2, len(self.variances)), order="F")
        bands[1, :-1] = self.below[: len(self.variances) - 1]
        errors = lapack.dtbtrs(bands, values, uplo="L", diag="U")[0]
        np.multiply(errors.T, self.variances**-0.5, out=errors.T)
        return np.asarray(errors)

    def solve(self, values: Floats) -> Floats:
        """Return K^-1 values."""
        return np.asarray(lapack.dpttrs(*self, values)[0]) if values.size else values


def covariance_of(changes: Changes, walk_share: float) -> Covariance:
    """Factor K. It is zero between the last change of one path and the first of the next."""
    diagonal = walk_share * changes.elapsed + 2 * (1 - walk_share)
    beside = (walk_share - 1) * (changes.path[1:] == changes.path[:-1])
    if len(diagonal) < 2:
        # scipy wants one entry beside the diagonal, even for a single change.
        return Covariance(diagonal, np.zeros(1))
    return Covariance(*lapack.dpttrf(diagonal, beside)[:2])


def level_weights(changes: Changes, seen: Flags, walk_share: float) -> Floats:
    """Return the (paths, periods) weights of the best linear prediction of any later value.

    That prediction is the last value that was `seen`, plus the regression of the next change on the
    earlier changes. The next change is correlated only with the last one.
    """
    is_last = 1.0 * (seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1))
    covariances = (walk_share - 1) * is_last[changes.path, changes.later]
    coefficients = covariance_of(changes, walk_share).solve(covariances)
    return np.asarray(is_last + changes.on_periods(coefficients))
