"""The auto baseline's model of a path: a local level, and perhaps the cluster's own seasons.

Seasons of cycle P have the covariance strength x the sum over h = 1 to P/2 of
cos(2 pi h lag / P) / h^2. That is strength x F F', where F has a sine and a cosine for each h, so
they enter as random coefficients on those q columns. With Z for the whitened changes of F, their
precision given a path is I / strength + Z'Z.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from .._input.periods.cycles import Clock
from .._types import Array, Flags, Floats
from .local_level import Changes, changes_between, covariance_of, level_weights

# From white noise to all but a pure random walk, evenly in the log of the variances' ratio.
SHARES: Final = np.concatenate([[0.0], 1 / (1 + np.logspace(2.5, -2, 28)), [0.999]])
_SHARES_WITH_SEASONS = SHARES[[*range(0, 29, 3), 29]]
_STRENGTHS = np.array([0.02, 0.1, 0.5, 2.0, 10.0, 100.0])
# Seasons must lower the deviance by so much for each path, and by that much in all.
_GAIN_PER_PATH = 1.25
_LEAST_GAIN = 10.0


class PathModel(NamedTuple):
    """The walk's `share` of the noise; the seasons' `cycle` in periods, or 0, and `strength`."""

    share: float = 0.0
    cycle: float = 0.0
    strength: float = 0.0


def harmonics(ticks: Array, cycle: float) -> Floats:
    """F, as (periods, q). Without a cycle it has no columns."""
    orders = np.arange(1, int(cycle / 2) + 1)
    angles = 2 * np.pi * np.outer(ticks, orders / cycle)
    return np.hstack([np.cos(angles) / orders, np.sin(angles) / orders])


def _over_precision(model: PathModel, changes: Changes, columns: Floats, values: Floats) -> Floats:
    """(I / strength + Z'Z)^-1 values for each path, as (paths, q)."""
    whitened = covariance_of(changes, model.share).whiten(changes.of_columns(columns))
    precision = np.eye(values.shape[1]) / model.strength + changes.products(whitened)
    return np.asarray(np.linalg.solve(precision, values[:, :, None])[:, :, 0])


def _patterns(seen: Flags) -> tuple[Flags, Array]:
    """The distinct rows of `seen`, and which of them each path has."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, pattern = np.unique(keys, return_index=True, return_inverse=True)
    return seen[firsts], pattern


def _deviances(paths: Floats, clock: Clock, cycle: float, shares: Floats) -> Floats:
    """Shares by strengths: -2 log likelihood, up to a constant. Each path has its own scale."""
    changes, columns = changes_between(~np.isnan(paths), clock.steps), harmonics(clock.ticks, cycle)
    values, counts = changes.of_paths(paths), np.bincount(changes.path)
    patterns, pattern = _patterns(~np.isnan(paths))
    in_patterns, deviances = changes_between(patterns, clock.steps), []
    changed_columns = in_patterns.of_columns(columns)
    for share in shares:
        covariance = covariance_of(changes, share)
        solved = covariance.solve(values)
        squares = np.bincount(changes.path, values * solved)[None]
        log_determinant = np.log(covariance.variances).sum()
        if cycle:
            whitened = covariance_of(in_patterns, share).whiten(changed_columns)
            roots, axes = np.linalg.eigh(in_patterns.products(whitened))
            scores = ((changes.on_periods(solved) @ columns)[:, None] @ axes[pattern])[:, 0]
            growth = 1 + _STRENGTHS[:, None, None] * roots[pattern]
            squares = squares - _STRENGTHS[:, None] * (scores**2 / growth).sum(axis=2)
            log_determinant += np.log(growth).sum(axis=(1, 2))
        deviances.append(np.log(squares) @ counts + log_determinant)
    return np.array(deviances)


def likeliest_model(paths: Floats, clock: Clock, cycles: Sequence[float]) -> PathModel:
    """The model with the greatest likelihood, with seasons only if they gain enough.

    All the paths must vary.
    """
    if len(paths) == 0:
        return PathModel()
    deviances = _deviances(paths, clock, 0.0, SHARES)
    # Rounded, so that paths too short to tell the shares apart get equal weights.
    model = PathModel(float(SHARES[np.argmin(np.round(deviances - deviances.min(), 8))]))
    to_beat = deviances.min() - max(_GAIN_PER_PATH * len(paths), _LEAST_GAIN)
    for cycle in cycles:
        deviances = _deviances(paths, clock, cycle, _SHARES_WITH_SEASONS)
        if deviances.min() < to_beat:
            share, strength = np.unravel_index(deviances.argmin(), deviances.shape)
            model = PathModel(
                float(_SHARES_WITH_SEASONS[share]), cycle, float(_STRENGTHS[strength])
            )
            to_beat = deviances.min()
    return model


def prediction_weights(model: PathModel, before: Flags, after: Floats, clock: Clock) -> Floats:
    """Clusters by periods: the weights on those `before` that best predict the mean `after`.

    `after` has the weights of that mean. The result's add up to 1, and some may be negative.
    """
    changes = changes_between(before, clock.steps)
    weights = level_weights(changes, before, model.share)
    if not model.cycle:
        return weights
    columns, covariance = harmonics(clock.ticks, model.cycle), covariance_of(changes, model.share)
    # Add the prediction of the seasons that the level's weights leave in the contrast.
    left = _over_precision(model, changes, columns, (after - weights) @ columns)
    slopes = covariance.solve(changes.of_paths(left @ columns.T))
    return weights + changes.on_periods(slopes)


def one_step_errors(model: PathModel, paths: Floats, clock: Clock) -> Floats:
    """Each period's error of prediction from those before, over its sd.

    It is nan in a path's first period, and in its first cycle, where the seasons are unknown.
    """
    seen = ~np.isnan(paths)
    changes = changes_between(seen, clock.steps)
    covariance = covariance_of(changes, model.share)
    errors = changes.table(covariance.whiten(changes.of_paths(paths)), empty=np.nan)
    if not model.cycle:
        return errors
    columns = changes.of_columns(harmonics(clock.ticks, model.cycle))
    whitened = changes.table(covariance.whiten(columns))
    # Kalman's filter for the seasons' coefficients.
    means = np.zeros_like(whitened[:, 0])
    variances = np.tile(model.strength * np.eye(whitened.shape[-1]), (len(paths), 1, 1))
    for period, known in enumerate(np.nan_to_num(errors).T):
        columns = whitened[:, period]
        gains = (variances @ columns[:, :, None])[:, :, 0]
        sd = np.sqrt(1 + (columns * gains).sum(axis=1))
        errors[:, period] = (known - (columns * means).sum(axis=1)) / sd
        gains /= sd[:, None]
        means += gains * errors[:, period, None]
        variances -= gains[:, :, None] * gains[:, None, :]
    is_later = clock.ticks - clock.ticks[seen.argmax(axis=1), None] >= round(model.cycle)
    return np.where(seen & is_later, errors, np.nan)


def predicted_seasons(model: PathModel, paths: Floats, clock: Clock) -> Floats:
    """Clusters by periods: the best prediction of each path's seasons, also where it is nan."""
    changes, columns = (
        changes_between(~np.isnan(paths), clock.steps),
        harmonics(clock.ticks, model.cycle),
    )
    covariance = covariance_of(changes, model.share)
    scores = changes.on_periods(covariance.solve(changes.of_paths(paths))) @ columns
    return _over_precision(model, changes, columns, scores) @ columns.T


def contrast_variances(model: PathModel, loadings: Floats, clock: Clock) -> Floats:
    """The variance of each row's weighted sum of a path, if its weights add up to 0."""
    walk = np.cumsum(loadings, axis=1)[:, :-1] ** 2 @ np.diff(clock.steps)
    seasons = ((loadings @ harmonics(clock.ticks, model.cycle)) ** 2).sum(axis=1)
    white = (loadings**2).sum(axis=1)
    return np.asarray(model.share * walk + (1 - model.share) * white + model.strength * seasons)
