"""A path as a level, plus a random walk, plus white noise, by the Kalman filter.

One number matters: the random walk's `share` of the two variances. Paths are clusters by periods,
with nan where unseen, and `steps` are the periods' places on the calendar.
"""

from typing import Final, NamedTuple

import numpy as np

from .._types import Array, Floats

# From white noise to all but a pure random walk, evenly in the log of the variances' ratio.
SHARES: Final = np.concatenate([[0.0], 1 / (1 + np.logspace(2.5, -2, 28)), [0.999]])


class Filtered(NamedTuple):
    """Each period's one-step `errors`, in units of their sd, with their `variances` and `gains`.

    A path's first period has no error, and a gain of 1. An unseen one has a gain of 0.
    """

    errors: Floats
    variances: Floats
    gains: Floats


def kalman_filter(paths: Floats, steps: Array, share: float | Floats) -> Filtered:
    """`share` may have a value for each path."""
    errors, variances = np.full(paths.shape, np.nan), np.full(paths.shape, np.nan)
    gains = np.zeros(paths.shape)
    level, uncertainty = np.full(len(paths), np.nan), np.zeros(len(paths))
    for period, elapsed in enumerate(np.diff(steps, prepend=steps[0])):
        value = paths[:, period]
        uncertainty = uncertainty + share * elapsed
        variance, error = uncertainty + 1 - share, value - level
        is_first, has_error = ~np.isnan(value) & np.isnan(level), ~np.isnan(error)
        gain = np.where(has_error, uncertainty / variance, 0.0)
        errors[:, period] = error / np.sqrt(variance)
        variances[:, period] = np.where(has_error, variance, np.nan)
        gains[:, period] = np.where(is_first, 1.0, gain)
        level = np.where(is_first, value, level + gain * np.nan_to_num(error))
        uncertainty = np.where(is_first, 1 - share, uncertainty * (1 - gain))
    return Filtered(errors, variances, gains)


def likeliest_share(paths: Floats, steps: Array) -> float:
    """By maximum likelihood, each path having its own scale."""
    deviances = []
    # All shares at once, unless that would take much memory.
    for shares in np.array_split(SHARES, min(len(SHARES), 1 + paths.size // 50_000)):
        copies = np.tile(paths, (len(shares), 1))
        errors, variances, _ = kalman_filter(copies, steps, np.repeat(shares, len(paths)))
        counts = np.count_nonzero(~np.isnan(errors), axis=1)
        by_path = counts * np.log(np.nansum(errors**2, axis=1)) + np.nansum(
            np.log(variances), axis=1
        )
        deviances += by_path.reshape(len(shares), -1).sum(axis=1).tolist()
    # Rounded, so that paths too short to tell the shares apart get equal weights.
    return float(SHARES[np.argmin(np.round(np.array(deviances) - min(deviances), 8))])


def prediction_weights(paths: Floats, steps: Array, share: float) -> Floats:
    """For each path, its periods' weights in the best linear prediction of any later value."""
    gains = kalman_filter(paths, steps, share).gains
    kept_later = np.cumprod((1 - gains)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(gains * np.hstack([kept_later[:, 1:], np.ones((len(paths), 1))]))


def contrast_variances(loadings: Floats, steps: Array, share: float) -> Floats:
    """The variance of each row's weighted sum of a path, if its weights add up to 0."""
    walk = np.cumsum(loadings, axis=1)[:, :-1] ** 2 @ np.diff(steps)
    return np.asarray(share * walk + (1 - share) * (loadings**2).sum(axis=1))
