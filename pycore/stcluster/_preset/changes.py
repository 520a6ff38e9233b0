"""Linear algebra for the first differences of a local-level process.

A path y is one cluster's time series: a constant, plus a random walk, plus white noise. The walk's
steps have the variance s, and the noise has the variance 1 - s. Write d = D y for the changes from
one observed period to the next, which do not depend on the constant. Their covariance matrix K is
tridiagonal, with s x (periods elapsed) + 2 (1 - s) on the diagonal and -(1 - s) next to it. The
changes of all paths are stacked in one vector, so that one LAPACK call factors every K.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array, Flags, Floats


class Changes(NamedTuple):
    """Index the first differences ("changes") of several clusters' time series ("paths").

    A change is a path's value in one observed period minus its value in the previous observed one.
    This record stands for the matrix D that turns the paths into their changes.

    Attributes
    ----------
    shape : The number of paths, and the number of periods.
    path : (changes,) array. The path to which each change belongs, in increasing order.
    earlier, later : (changes,) arrays. The indices of the two periods that each change compares.
    elapsed : (changes,) array. The periods from `earlier` to `later`; 1 if there is no gap.
    """

    shape: tuple[int, ...]
    path: Array
    earlier: Array
    later: Array
    elapsed: Array

    def of_paths(self, paths: Floats) -> Floats:
        """Return the first differences of a (clusters, periods) array, stacked in one vector."""
        return np.asarray(paths[self.path, self.later] - paths[self.path, self.earlier])

    def of_columns(self, columns: Floats) -> Floats:
        """Take first differences of (periods, q) regressors over each cluster's observed periods.

        The result has q columns, and one row for each difference in each cluster. The array is in
        the column-major order that LAPACK needs.
        """
        by_column = np.ascontiguousarray(columns.T)
        changes = by_column.take(self.later, axis=1)
        changes -= by_column.take(self.earlier, axis=1)
        return changes.T

    def products(self, values: Floats) -> Floats:
        """Return X'X for each cluster, where X is that cluster's rows of `values`.

        `values` has q columns, and a row for each first difference. The result is (clusters, q, q).
        """
        by_path = np.split(values, np.searchsorted(self.path, np.arange(1, self.shape[0])))
        return np.array([each.T @ each for each in by_path])

    def table(self, values: Floats, empty: float = 0.0) -> Floats:
        """Arrange values, one for each first difference, as a (clusters, periods, ...) array.

        Each value goes in the later of the two periods that were differenced. All other entries are
        set to `empty`.
        """
        table = np.full((*self.shape, *values.shape[1:]), empty)
        table[self.path, self.later] = values
        return table

    def on_periods(self, coefficients: Floats) -> Floats:
        """Rewrite a weighted sum of first differences as a weighted sum of the original values.

        A coefficient b on y[t] - y[s] puts the weight b on period t and -b on period s. Return the
        summed weights, as a (clusters, periods) array.
        """
        weights = self.table(coefficients)
        weights[self.path, self.earlier] -= coefficients
        return weights


def changes_between(seen: Flags, event_times: Array) -> Changes:
    """Pair each observed period of a cluster with its next one, for taking first differences.

    `seen` is a (clusters, periods) array that flags the observed periods.
    """
    path, period = np.nonzero(seen)
    has_next = np.flatnonzero(path[1:] == path[:-1])
    path = path[has_next]
    earlier = period[has_next]
    later = period[has_next + 1]
    return Changes(seen.shape, path, earlier, later, event_times[later] - event_times[earlier])


class Covariance(NamedTuple):
    """Hold the covariance matrix of a series' first differences, as L diag(variances) L'.

    L is lower bidiagonal, with ones on its diagonal and the entries `below` just under it.
    """

    variances: Floats
    below: Floats

    def whiten(self, values: Floats) -> Floats:
        """Turn first differences into one-step prediction errors, each divided by its sd."""
        if values.size == 0:
            return values
        bands = np.ones((2, len(self.variances)), order="F")
        bands[1, :-1] = self.below[: len(self.variances) - 1]
        errors = lapack.dtbtrs(bands, values, uplo="L", diag="U")[0]
        np.multiply(errors.T, self.variances**-0.5, out=errors.T)
        return np.asarray(errors)

    def solve(self, values: Floats) -> Floats:
        """Multiply `values` by the inverse of this covariance matrix."""
        return np.asarray(lapack.dpttrs(*self, values)[0]) if values.size else values


def covariance_of(changes: Changes, walk_share: float) -> Covariance:
    """Factor the covariance matrix of the first differences of a random walk plus white noise.

    The walk's steps have the variance `walk_share`, and the noise has the variance 1 - walk_share.
    Different clusters are independent.
    """
    diagonal = walk_share * changes.elapsed + 2 * (1 - walk_share)
    beside = (walk_share - 1) * (changes.path[1:] == changes.path[:-1])
    if len(diagonal) < 2:
        # scipy's wrapper needs one off-diagonal entry, even if there is only one change.
        return Covariance(diagonal, np.zeros(1))
    return Covariance(*lapack.dpttrf(diagonal, beside)[:2])


def level_weights(changes: Changes, seen: Flags, walk_share: float) -> Floats:
    """Return the (clusters, periods) weights that best predict a later value, ignoring seasons.

    The series is a random walk plus white noise. The best linear prediction of its next value is
    the last observed value, plus the regression of the next first difference on the earlier ones.
    Only the latest difference is correlated with the next, and their covariance is -(1 -
    walk_share).
    """
    remaining = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    is_last = 1.0 * (seen & (remaining == 1))
    covariances = (walk_share - 1) * is_last[changes.path, changes.later]
    coefficients = covariance_of(changes, walk_share).solve(covariances)
    return np.asarray(is_last + changes.on_periods(coefficients))
