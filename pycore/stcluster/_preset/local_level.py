"""The auto baseline's model of a residual path: a local level, and perhaps seasons.

A path is a level, plus a random walk, plus white noise, plus the cluster's own seasons. Seasons of
cycle P have the covariance v x (the sum over h = 1 to P/2 of cos(2 pi h lag / P) / h^2), where v is
the seasonal variance. That equals v F F', where F has a sine and a cosine over h for each h. So the
seasons are random coefficients on those q columns. Writing Z for the whitened changes of F, their
precision given a path is I / v + Z'Z.

Paths are (clusters, periods) arrays, with nan where a cluster has no data.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._input.periods.cycles import Clock, Cycle
from .._types import Array, Flags, Floats
from . import constants
from .changes import Changes, changes_between, covariance_of, level_weights

# A deviance this far above the least one means a likelihood ratio of e^-50.
_HOPELESS = 100.0


class LocalLevel(NamedTuple):
    """Hold the model's parameters.

    The variances of the walk's steps and of the white noise add up to 1, and `walk_share` is the
    walk's part of that. `cycle` is the seasons' length in periods, or 0 if
    there are none. The default is white noise, for which equal weights are best.
    """

    walk_share: float = 0.0
    cycle: float = 0.0
    seasonal_variance: float = 0.0


def periods_needed(cycle: Cycle) -> int:
    """Return how long the past must be for seasons of this cycle to be tried."""
    for_cycles = math.ceil(constants.FEWEST_CYCLES * round(cycle.length))
    return max(for_cycles, constants.FEWEST_PERIODS_FOR_SEASONS)


def learnable_cycles(clock: Clock) -> list[Cycle]:
    """List the cycles that the periods of this clock are enough to learn."""
    if len(clock.calendar_index) < constants.FEWEST_PERIODS_FOR_SEASONS:
        return []
    cycles = clock.cycles
    if cycles is None:
        cycles = [Cycle(length) for length in constants.CYCLES_OF_PLAIN_NUMBERS]
    return [cycle for cycle in cycles if np.ptp(clock.calendar_index) + 1 >= periods_needed(cycle)]


def cycle_of(model: LocalLevel, clock: Clock) -> Cycle | None:
    """Return the model's cycle, with its name if the calendar gives one; None without seasons."""
    named = [cycle for cycle in clock.cycles or () if cycle.length == model.cycle]
    return (named[0] if named else Cycle(model.cycle)) if model.cycle else None


def harmonics(calendar_index: Array, cycle: float) -> Floats:
    """Return F, a (periods, q) array. Without a cycle it has no columns."""
    orders = np.arange(1, int(cycle / 2) + 1)
    angles = 2 * np.pi * np.outer(calendar_index, orders / cycle)
    return np.hstack([np.cos(angles) / orders, np.sin(angles) / orders])


def _solve_precision(model: LocalLevel, changes: Changes, columns: Floats, right: Floats) -> Floats:
    """Return (I / v + Z'Z)^-1 right for each path. `right` and the result are (paths, q)."""
    whitened = covariance_of(changes, model.walk_share).whiten(changes.of_columns(columns))
    precision = np.eye(right.shape[1]) / model.seasonal_variance + changes.products(whitened)
    return np.asarray(np.linalg.solve(precision, right[:, :, None])[:, :, 0])


def _patterns(seen: Flags) -> tuple[Flags, Array]:
    """Return the distinct rows of `seen`, and for each path the index of its own among them."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, pattern = np.unique(keys, return_index=True, return_inverse=True)
    return seen[firsts], pattern


def _deviance_function(paths: Floats, clock: Clock, cycle: float) -> Callable[[float], Floats]:
    """Return the function that gives -2 log likelihood, up to a constant, at any walk share.

    Each path has its own scale, which is profiled out. With n changes d of covariance S, a path
    adds n log(d' S^-1 d) + log det S. The function returns one value for each seasonal variance on
    the grid, or a single value if there is no cycle.
    """
    changes, columns = (
        changes_between(~np.isnan(paths), clock.event_time_index),
        harmonics(clock.calendar_index, cycle),
    )
    values, counts = changes.of_paths(paths), np.bincount(changes.path)
    if cycle:
        # Z'Z depends only on which periods a path has, so paths with the same gaps share it.
        patterns, pattern = _patterns(~np.isnan(paths))
        in_patterns = changes_between(patterns, clock.event_time_index)
        changed_columns, variances = in_patterns.of_columns(columns), constants.SEASONAL_VARIANCES

    def deviances(walk_share: float) -> Floats:
        covariance = covariance_of(changes, walk_share)
        solved = covariance.solve(values)
        squares = np.bincount(changes.path, values * solved)[None]
        log_determinant = np.log(covariance.variances).sum()
        if cycle:
            # Woodbury's identity, in the eigenvectors of Z'Z, serves every variance at once.
            whitened = covariance_of(in_patterns, walk_share).whiten(changed_columns)
            roots, axes = np.linalg.eigh(in_patterns.products(whitened))
            scores = ((changes.on_periods(solved) @ columns)[:, None] @ axes[pattern])[:, 0]
            growth = 1 + variances[:, None, None] * roots[pattern]
            squares = squares - variances[:, None] * (scores**2 / growth).sum(axis=2)
            log_determinant += np.log(growth).sum(axis=(1, 2))
        return np.asarray(np.log(squares) @ counts + log_determinant)

    return deviances


def _without_seasons(deviance_at: Callable[[float], Floats]) -> Floats:
    """Return the deviance at each walk share. Those beyond a hopeless one get infinity."""
    deviances = np.full(len(constants.WALK_SHARES), np.inf)
    for index, walk_share in enumerate(constants.WALK_SHARES):
        (deviances[index],) = deviance_at(walk_share)
        if deviances[index] > deviances.min() + _HOPELESS:
            break
    return deviances


def _with_seasons(deviances_at: Callable[[float], Floats], plain: Floats) -> Floats:
    """Return the deviances with seasons, as a (walk shares, seasonal variances) table.

    On a long panel each share is costly, and most are hopeless. So the search starts where the
    `plain` deviance, without seasons, is least, and goes each way until it is far above its best.
    If seasons bring no gain at the start, the plain deviance shows which shares are hopeless. The
    shares that are skipped get infinity.
    """
    shares, first = constants.WALK_SHARES_WITH_SEASONS, int(plain.argmin())
    table = np.full((len(shares), len(constants.SEASONAL_VARIANCES)), np.inf)
    table[first] = deviances_at(shares[first])
    brings_no_gain = table.min() >= plain[first]
    for onwards in (range(first + 1, len(shares)), range(first - 1, -1, -1)):
        for index in onwards:
            if brings_no_gain and plain[index] > plain[first] + _HOPELESS:
                break
            table[index] = deviances_at(shares[index])
            if table[index].min() > table.min() + _HOPELESS:
                break
    return table


def fit_local_level(paths: Floats, clock: Clock, cycles: Sequence[Cycle]) -> LocalLevel:
    """Choose the model by maximum likelihood, with seasons only if they lower the deviance enough.

    Every path must vary.
    """
    if len(paths) == 0:
        return LocalLevel()
    deviances = _without_seasons(_deviance_function(paths, clock, 0.0))
    # Rounding breaks ties towards equal weights, where paths are too short to tell shares apart.
    best = np.argmin(np.round(deviances - deviances.min(), 8))
    model = LocalLevel(float(constants.WALK_SHARES[best]))
    gain = max(constants.SEASONAL_GAIN_PER_CONTROL * len(paths), constants.LEAST_SEASONAL_GAIN)
    to_beat, shares = deviances.min() - gain, constants.WALK_SHARES_WITH_SEASONS
    plain = deviances[np.abs(constants.WALK_SHARES - shares[:, None]).argmin(axis=1)]
    for cycle in cycles:
        deviances = _with_seasons(_deviance_function(paths, clock, cycle.length), plain)
        if deviances.min() < to_beat:
            row, column = np.unravel_index(deviances.argmin(), deviances.shape)
            variance = float(constants.SEASONAL_VARIANCES[column])
            model, to_beat = LocalLevel(float(shares[row]), cycle.length, variance), deviances.min()
    return model


def with_treated_seasons(
    model: LocalLevel, paths: Floats, clock: Clock, cycles: Sequence[Cycle]
) -> LocalLevel:
    """Raise the controls' seasonal variance to that of a treated path, if that fits it much better.

    The period effects remove any season that all controls share, so the controls cannot show that a
    treated resort has a stronger summer. The walk's share stays theirs, and so does any cycle.
    """
    variances, found = constants.SEASONAL_VARIANCES, [model]
    needed = constants.TREATED_SEASONAL_GAIN if clock.cycles else constants.LEAST_SEASONAL_GAIN
    lengths = [model.cycle] if model.cycle else [cycle.length for cycle in cycles]
    for path in paths[:, None] if lengths else ():
        table = np.array([_deviance_function(path, clock, n)(model.walk_share) for n in lengths])
        if model.cycle:
            as_controls = table[0, np.searchsorted(variances, model.seasonal_variance)]
        else:
            as_controls = _deviance_function(path, clock, 0.0)(model.walk_share)[0]
        row, column = np.unravel_index(table.argmin(), table.shape)
        if table.min() < as_controls - needed:
            found.append(LocalLevel(model.walk_share, lengths[row], float(variances[column])))
    return max(found, key=lambda each: each.seasonal_variance)


def prediction_weights(model: LocalLevel, before: Flags, after: Floats, clock: Clock) -> Floats:
    """Return the weights on the periods `before` that best predict a weighted mean of later ones.

    `after` has the weights of that mean. All three arrays are (clusters, periods). Each row of the
    result adds up to 1, and with seasons some weights may be negative.
    """
    changes = changes_between(before, clock.event_time_index)
    weights = level_weights(changes, before, model.walk_share)
    if not model.cycle:
        return weights
    # Add the prediction of the seasons that the level's weights leave in the contrast.
    columns = harmonics(clock.calendar_index, model.cycle)
    coefficients = _solve_precision(model, changes, columns, (after - weights) @ columns)
    seasonal_changes = changes.of_paths(coefficients @ columns.T)
    return weights + changes.on_periods(
        covariance_of(changes, model.walk_share).solve(seasonal_changes)
    )


def one_step_errors(model: LocalLevel, paths: Floats, clock: Clock) -> Floats:
    """Return each period's error of prediction from the periods before it, divided by its sd.

    It is nan in a path's first period, and throughout its first cycle if there are seasons.
    """
    seen = ~np.isnan(paths)
    changes = changes_between(seen, clock.event_time_index)
    covariance = covariance_of(changes, model.walk_share)
    errors = changes.table(covariance.whiten(changes.of_paths(paths)), empty=np.nan)
    if not model.cycle:
        return errors
    columns = changes.of_columns(harmonics(clock.calendar_index, model.cycle))
    whitened = changes.table(covariance.whiten(columns))
    # Kalman's filter updates the mean and variance of the seasons' coefficients, period by period.
    means = np.zeros_like(whitened[:, 0])
    variances = np.tile(model.seasonal_variance * np.eye(whitened.shape[-1]), (len(paths), 1, 1))
    for period, without_seasons in enumerate(np.nan_to_num(errors).T):
        columns = whitened[:, period]
        gains = (variances @ columns[:, :, None])[:, :, 0]
        sd = np.sqrt(1 + (columns * gains).sum(axis=1))
        errors[:, period] = (without_seasons - (columns * means).sum(axis=1)) / sd
        gains /= sd[:, None]
        means += gains * errors[:, period, None]
        variances -= gains[:, :, None] * gains[:, None, :]
    is_later = clock.calendar_index - clock.calendar_index[seen.argmax(axis=1), None] >= round(
        model.cycle
    )
    return np.where(seen & is_later, errors, np.nan)


def predicted_seasons(model: LocalLevel, paths: Floats, clock: Clock) -> Floats:
    """Return the best linear prediction of each path's seasons, in every period, seen or not."""
    changes = changes_between(~np.isnan(paths), clock.event_time_index)
    columns, covariance = (
        harmonics(clock.calendar_index, model.cycle),
        covariance_of(changes, model.walk_share),
    )
    scores = changes.on_periods(covariance.solve(changes.of_paths(paths))) @ columns
    return _solve_precision(model, changes, columns, scores) @ columns.T


def contrast_variances(model: LocalLevel, weights: Floats, clock: Clock) -> Floats:
    """Return the variance of each weighted sum of a path, whose weights must add up to 0."""
    of_walk = np.cumsum(weights, axis=1)[:, :-1] ** 2 @ np.diff(clock.event_time_index)
    of_noise = (weights**2).sum(axis=1)
    of_seasons = ((weights @ harmonics(clock.calendar_index, model.cycle)) ** 2).sum(axis=1)
    share = model.walk_share
    return np.asarray(
        share * of_walk + (1 - share) * of_noise + model.seasonal_variance * of_seasons
    )
