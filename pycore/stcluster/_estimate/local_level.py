"""A path as a level, plus a random walk, plus white noise.

One number matters: the walk's `share` of the two variances. Paths are clusters by periods, with nan
where unseen, and `steps` are the periods' places on the calendar. The changes from one seen period
to the next are free of the level. Their covariance is tridiagonal: share x elapsed steps +
2 (1 - share) on the diagonal, and -(1 - share) beside it.
"""

from typing import Final, NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array, Floats

# From white noise to all but a pure random walk, evenly in the log of the variances' ratio.
SHARES: Final = np.concatenate([[0.0], 1 / (1 + np.logspace(2.5, -2, 28)), [0.999]])


class _Changes(NamedTuple):
    """Each change's `path`, its `earlier` and `later` periods, the steps `elapsed`, its `value`."""

    path: Array
    earlier: Array
    later: Array
    elapsed: Array
    value: Floats


def _changes(paths: Floats, steps: Array) -> _Changes:
    path, period = np.nonzero(~np.isnan(paths))
    has_next = np.flatnonzero(path[1:] == path[:-1])
    path, earlier, later = path[has_next], period[has_next], period[has_next + 1]
    value = paths[path, later] - paths[path, earlier]
    return _Changes(path, earlier, later, steps[later] - steps[earlier], value)


class _Factor(NamedTuple):
    """The changes' covariance as L diag(`variances`) L', with L unit and these entries `below`."""

    variances: Floats
    below: Floats

    def errors(self, values: Floats) -> Floats:
        """L^-1 values, over each one's sd: uncorrelated, with variance 1."""
        bands = np.ones((2, len(self.variances)), order="F")
        bands[1, :-1] = self.below[: len(self.variances) - 1]
        errors = lapack.dtbtrs(bands, values, uplo="L", diag="U")[0]
        return np.asarray((errors.T / np.sqrt(self.variances)).T)


def _factor(changes: _Changes, share: float) -> _Factor:
    diagonal = share * changes.elapsed + 2 * (1 - share)
    beside = (share - 1) * (changes.path[1:] == changes.path[:-1])
    # scipy wants one entry beside the diagonal, even for a single change.
    variances, below, _ = lapack.dpttrf(diagonal, beside if len(beside) else np.zeros(1))
    return _Factor(variances, below)


def one_step_errors(paths: Floats, steps: Array, share: float) -> Floats:
    """Each period's error of prediction from those before, over its sd; nan for a path's first."""
    changes, errors = _changes(paths, steps), np.full(paths.shape, np.nan)
    if len(changes.path):
        errors[changes.path, changes.later] = _factor(changes, share).errors(changes.value)
    return errors


def likeliest_share(paths: Floats, steps: Array) -> float:
    """The share with the greatest likelihood, each path having its own scale. All must vary."""
    changes, deviances = _changes(paths, steps), []
    _, firsts, counts = np.unique(changes.path, return_index=True, return_counts=True)
    for share in SHARES:
        factor = _factor(changes, share)
        squares = np.add.reduceat(factor.errors(changes.value) ** 2, firsts)
        deviances.append(counts @ np.log(squares) + np.log(factor.variances).sum())
    # Rounded, so that paths too short to tell the shares apart get equal weights.
    return float(SHARES[np.argmin(np.round(np.array(deviances) - min(deviances), 8))])


def prediction_weights(seen: Array, steps: Array, share: float) -> Floats:
    """Clusters by periods: the weights of the `seen` ones in the best prediction of a later value.

    That is the last value, plus the regression of the next change on the earlier changes.
    """
    weights = 1.0 * (seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1))
    changes = _changes(np.where(seen, 0.0, np.nan), steps)
    if len(changes.path):
        covariances = (share - 1) * weights[changes.path, changes.later]
        slopes = lapack.dpttrs(*_factor(changes, share), covariances)[0]
        weights[changes.path, changes.later] += slopes
        weights[changes.path, changes.earlier] -= slopes
    return np.asarray(weights)


def contrast_variances(loadings: Floats, steps: Array, share: float) -> Floats:
    """The variance of each row's weighted sum of a path, if its weights add up to 0."""
    walk = np.cumsum(loadings, axis=1)[:, :-1] ** 2 @ np.diff(steps)
    return np.asarray(share * walk + (1 - share) * (loadings**2).sum(axis=1))
