"""The time-series model behind baseline="auto": a local level, with optional seasons.

A path is one cluster's series of residuals. It is modelled as a constant, plus a random walk, plus
white noise, plus the cluster's own seasonal pattern. `fit_local_level` estimates the parameters,
and `prediction_weights` turns them into weights on the baseline periods. White noise gives equal
weights, and a pure random walk puts all the weight on the last period.

For a cycle of P periods, the seasonal pattern is F b. The (periods, q) matrix F has the columns
cos(2 pi h t / P) / h and sin(2 pi h t / P) / h, for h = 1, ..., P/2. The coefficients b are random
and independent, and their variance v is called the seasonal variance. Let Z be the first
differences of F, whitened by the covariance of the walk and the noise (see `changes.py`). Given a
path, b then has the precision matrix I / v + Z'Z.

Paths are stored as (clusters, periods) arrays, with nan where a cluster has no data. A `Clock`
gives the periods' positions in time. The deviance is -2 times the log likelihood.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._input.periods.cycles import Clock, Cycle
from .._types import Array, Flags, Floats
from . import constants
from .changes import Changes, changes_between, covariance_of, level_weights

# A grid search stops when -2 log(likelihood) is this far above its minimum. The likelihood is then
# e^-50 times its maximum.
_DEVIANCE_CUTOFF = 100.0


class LocalLevel(NamedTuple):
    """Hold the model's parameters. The default is white noise, for which equal weights are best.

    Attributes
    ----------
    walk_share : The variance of the random walk's steps. The white noise has the variance 1 -
        walk_share, because only relative variances matter.
    cycle : The number of periods in a seasonal cycle, such as 12, or 0 if there are no seasons.
    seasonal_variance : The variance v of the seasonal coefficients, in the units of walk_share.
    """

    walk_share: float = 0.0
    cycle: float = 0.0
    seasonal_variance: float = 0.0


def periods_needed(cycle: Cycle) -> int:
    """Return the number of pre-treatment periods needed to fit a seasonal cycle of this length."""
    for_cycles = math.ceil(constants.FEWEST_CYCLES * round(cycle.length))
    return max(for_cycles, constants.FEWEST_PERIODS_FOR_SEASONS)


def learnable_cycles(clock: Clock) -> list[Cycle]:
    """List the candidate seasonal cycles that the data span enough periods to estimate."""
    if len(clock.calendar_index) < constants.FEWEST_PERIODS_FOR_SEASONS:
        return []
    cycles = clock.cycles
    if cycles is None:
        cycles = [Cycle(length) for length in constants.CYCLES_OF_PLAIN_NUMBERS]
    return [cycle for cycle in cycles if np.ptp(clock.calendar_index) + 1 >= periods_needed(cycle)]


def cycle_of(model: LocalLevel, clock: Clock) -> Cycle | None:
    """Return the model's seasonal cycle, or None if the model is not seasonal.

    If the calendar has a cycle of the same length, the result includes that cycle's words for
    messages, such as "year" and "month".
    """
    named = [cycle for cycle in clock.cycles or () if cycle.length == model.cycle]
    return (named[0] if named else Cycle(model.cycle)) if model.cycle else None


def harmonics(calendar_index: Array, cycle: float) -> Floats:
    """Return the (periods, q) seasonal regressors F: a cosine and a sine for each harmonic h.

    Each column is divided by its h, which favours smooth patterns. If `cycle` is 0, there are no
    columns.
    """
    orders = np.arange(1, int(cycle / 2) + 1)
    angles = 2 * np.pi * np.outer(calendar_index, orders / cycle)
    return np.hstack([np.cos(angles) / orders, np.sin(angles) / orders])


def _solve_precision(model: LocalLevel, changes: Changes, columns: Floats, right: Floats) -> Floats:
    """Multiply `right` by each cluster's posterior covariance of the seasonal coefficients.

    That is, solve (I / v + Z'Z) x = right. Here v is the coefficients' prior variance, and Z holds
    the whitened first differences of the seasonal regressors `columns`. `right` and the result have
    the shape (clusters, regressors).
    """
    whitened = covariance_of(changes, model.walk_share).whiten(changes.of_columns(columns))
    precision = np.eye(right.shape[1]) / model.seasonal_variance + changes.products(whitened)
    return np.asarray(np.linalg.solve(precision, right[:, :, None])[:, :, 0])


def _patterns(seen: Flags) -> tuple[Flags, Array]:
    """Return the distinct rows of `seen`, and the index of each original row among them."""
    packed = np.ascontiguousarray(np.packbits(seen, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, pattern = np.unique(keys, return_index=True, return_inverse=True)
    return seen[firsts], pattern


def _deviance_function(paths: Floats, clock: Clock, cycle: float) -> Callable[[float], Floats]:
    """Return the deviance of the time series `paths`, as a function of the random walk's share.

    Each series is modelled as a random walk, plus white noise, plus seasons that repeat every
    `cycle` periods. The share is the walk's fraction of the first two variances. Each series has
    its own unknown scale, which is profiled out. If its n first differences d have a covariance
    proportional to S, the series contributes n log(d' S^-1 d) + log det S.

    The returned function gives one deviance for each of `constants.SEASONAL_VARIANCES`, or an array
    of one value if `cycle` is 0, which means no seasons.
    """
    changes = changes_between(~np.isnan(paths), clock.event_time_index)
    columns = harmonics(clock.calendar_index, cycle)
    values = changes.of_paths(paths)
    counts = np.bincount(changes.path)
    if cycle:
        # The seasonal regressors' cross-products depend only on which periods a cluster has. So
        # compute them once for each pattern of missing periods.
        patterns, pattern = _patterns(~np.isnan(paths))
        in_patterns = changes_between(patterns, clock.event_time_index)
        changed_columns = in_patterns.of_columns(columns)
        variances = constants.SEASONAL_VARIANCES

    def deviances(walk_share: float) -> Floats:
        covariance = covariance_of(changes, walk_share)
        solved = covariance.solve(values)
        squares = np.bincount(changes.path, values * solved)[None]
        log_determinant = np.log(covariance.variances).sum()
        if cycle:
            # Add the seasons by Woodbury's identity. The update is diagonal in the eigenbasis of
            # the seasonal regressors' cross-products, so one decomposition serves every seasonal
            # variance.
            whitened = covariance_of(in_patterns, walk_share).whiten(changed_columns)
            eigenvalues, eigenvectors = np.linalg.eigh(in_patterns.products(whitened))
            cross_products = changes.on_periods(solved) @ columns
            rotated = (cross_products[:, None] @ eigenvectors[pattern])[:, 0]
            growth = 1 + variances[:, None, None] * eigenvalues[pattern]
            squares = squares - variances[:, None] * (rotated**2 / growth).sum(axis=2)
            log_determinant += np.log(growth).sum(axis=(1, 2))
        return np.asarray(np.log(squares) @ counts + log_determinant)

    return deviances


def _without_seasons(deviance_at: Callable[[float], Floats]) -> Floats:
    """Return the non-seasonal model's deviance at each random-walk share of the variance.

    The shares lie on a grid. The search stops once the deviance is far above its minimum, and the
    deviance at the remaining shares is set to infinity.
    """
    deviances = np.full(len(constants.WALK_SHARES), np.inf)
    for index, walk_share in enumerate(constants.WALK_SHARES):
        (deviances[index],) = deviance_at(walk_share)
        if deviances[index] > deviances.min() + _DEVIANCE_CUTOFF:
            break
    return deviances


def _with_seasons(deviances_at: Callable[[float], Floats], plain: Floats) -> Floats:
    """Return a seasonal model's deviances, as a (walk shares, seasonal variances) array.

    A walk share is the random walk's share of the variance. `plain` has the deviance without
    seasons at each share.

    Evaluating a share is slow on a long panel, so some shares are skipped, and their deviance is
    set to infinity. The search starts at the share that minimizes `plain`. It moves in each
    direction until the deviance is far above its minimum. If seasons do not help at the starting
    share, the search also stops where `plain` is far above its minimum.
    """
    shares = constants.WALK_SHARES_WITH_SEASONS
    first = int(plain.argmin())
    table = np.full((len(shares), len(constants.SEASONAL_VARIANCES)), np.inf)
    table[first] = deviances_at(shares[first])
    brings_no_gain = table.min() >= plain[first]
    for onwards in (range(first + 1, len(shares)), range(first - 1, -1, -1)):
        for index in onwards:
            if brings_no_gain and plain[index] > plain[first] + _DEVIANCE_CUTOFF:
                break
            table[index] = deviances_at(shares[index])
            if table[index].min() > table.min() + _DEVIANCE_CUTOFF:
                break
    return table


def fit_local_level(paths: Floats, clock: Clock, cycles: Sequence[Cycle]) -> LocalLevel:
    """Fit a random walk plus noise to the time series `paths`, by maximum likelihood on a grid.

    All m series share the same parameters, and none may be constant. The best of the seasonal
    `cycles` is included only if it lowers -2 log(likelihood) by more than max(1.25 m, 10).
    """
    if len(paths) == 0:
        return LocalLevel()
    deviances = _without_seasons(_deviance_function(paths, clock, 0.0))
    # With very short series, every random-walk share of the variance fits equally well. Rounding
    # makes the tie exact. The smallest share then wins, which gives equal baseline weights.
    best = np.argmin(np.round(deviances - deviances.min(), 8))
    model = LocalLevel(float(constants.WALK_SHARES[best]))
    gain = max(constants.SEASONAL_GAIN_PER_CONTROL * len(paths), constants.LEAST_SEASONAL_GAIN)
    to_beat = deviances.min() - gain
    shares = constants.WALK_SHARES_WITH_SEASONS
    index_in_full_grid = np.abs(constants.WALK_SHARES - shares[:, None]).argmin(axis=1)
    plain = deviances[index_in_full_grid]
    for cycle in cycles:
        deviances = _with_seasons(_deviance_function(paths, clock, cycle.length), plain)
        if deviances.min() < to_beat:
            row, column = np.unravel_index(deviances.argmin(), deviances.shape)
            variance = float(constants.SEASONAL_VARIANCES[column])
            model = LocalLevel(float(shares[row]), cycle.length, variance)
            to_beat = deviances.min()
    return model


def with_treated_seasons(
    model: LocalLevel, paths: Floats, clock: Clock, cycles: Sequence[Cycle]
) -> LocalLevel:
    """Raise the model's seasonal variance if a treated cluster is clearly more seasonal.

    `model` was fitted to the controls, and `paths` holds the treated clusters' residuals. The
    period effects remove any seasonality that the controls share, so the controls' residuals cannot
    show that a treated resort town has a stronger summer peak. The random walk's share of the
    variance is never changed. A cycle is chosen from `cycles` only if `model` has no seasonal cycle
    yet.
    """
    variances = constants.SEASONAL_VARIANCES
    found = [model]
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
    """Return the weights on earlier periods that best predict a weighted mean of later periods.

    `before` flags the earlier periods, and `after` has the weights of the later mean. Both, and the
    result, are (clusters, periods) arrays. Each row of the result sums to 1. With seasons, some
    weights may be negative.
    """
    changes = changes_between(before, clock.event_time_index)
    weights = level_weights(changes, before, model.walk_share)
    if not model.cycle:
        return weights
    # The mean over the later periods and the weighted mean over the earlier ones have different
    # seasonal components. Add the weights that predict the first component minus the second.
    columns = harmonics(clock.calendar_index, model.cycle)
    coefficients = _solve_precision(model, changes, columns, (after - weights) @ columns)
    seasonal_changes = changes.of_paths(coefficients @ columns.T)
    on_changes = covariance_of(changes, model.walk_share).solve(seasonal_changes)
    return weights + changes.on_periods(on_changes)


def one_step_errors(model: LocalLevel, paths: Floats, clock: Clock) -> Floats:
    """Return the error of predicting each value from the earlier ones, divided by its model sd.

    `paths` and the result are (clusters, periods) arrays. The result is nan in a cluster's first
    period and, if the model has seasons, throughout its first seasonal cycle.
    """
    seen = ~np.isnan(paths)
    changes = changes_between(seen, clock.event_time_index)
    covariance = covariance_of(changes, model.walk_share)
    errors = changes.table(covariance.whiten(changes.of_paths(paths)), empty=np.nan)
    if not model.cycle:
        return errors
    columns = changes.of_columns(harmonics(clock.calendar_index, model.cycle))
    whitened = changes.table(covariance.whiten(columns))
    # A Kalman filter updates the mean and covariance of the seasonal coefficients in each period.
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
    first_seen = clock.calendar_index[seen.argmax(axis=1), None]
    is_after_first_cycle = clock.calendar_index - first_seen >= round(model.cycle)
    return np.where(seen & is_after_first_cycle, errors, np.nan)


def predicted_seasons(model: LocalLevel, paths: Floats, clock: Clock) -> Floats:
    """Return the best linear prediction of each cluster's seasonal component, in every period."""
    changes = changes_between(~np.isnan(paths), clock.event_time_index)
    columns = harmonics(clock.calendar_index, model.cycle)
    covariance = covariance_of(changes, model.walk_share)
    cross_products = changes.on_periods(covariance.solve(changes.of_paths(paths))) @ columns
    coefficients = _solve_precision(model, changes, columns, cross_products)
    return coefficients @ columns.T


def contrast_variances(model: LocalLevel, weights: Floats, clock: Clock) -> Floats:
    """Return the model's variance of a weighted sum over periods, for each row of `weights`.

    Each row must sum to 0, so that the series' unknown level cancels.
    """
    of_walk = np.cumsum(weights, axis=1)[:, :-1] ** 2 @ np.diff(clock.event_time_index)
    of_noise = (weights**2).sum(axis=1)
    of_seasons = ((weights @ harmonics(clock.calendar_index, model.cycle)) ** 2).sum(axis=1)
    share = model.walk_share
    return np.asarray(
        share * of_walk + (1 - share) * of_noise + model.seasonal_variance * of_seasons
    )
