"""Measure the estimate's sensitivity to a linear drift, and the drift seen before treatment.

A drift is a linear trend in the treated clusters' outcome relative to the controls'. Both measures
are computed from the existing fit. They are reported with the result, and do not change it.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import divide, weighted_means
from .._types import Floats
from .by_cluster import ClusterFits
from .counterfactual import CohortCounterfactuals, Counterfactuals
from .estimates import EarlierDrift, count_steeper

# A trend of 1 per period moves the estimate by some amount. That amount is only rounding error if
# it is below this constant times the number of periods.
_NO_SHIFT = 1e-8
_NEWTON_STEPS = 30


def _shift(fits: ClusterFits) -> float:
    """Return how far the estimate moves if the treated outcome drifts by one unit per period.

    This is sum_t w_t t, averaged over the treated clusters, where w_t is the weight of period t in
    a cluster's estimate. In triple differences only the group that the policy reaches drifts. For
    counts the formula holds on the log scale, to first order, if the effect is constant over time.
    """
    groups = fits.sample.groups
    shifts = []
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        periods, group = np.divmod(fit.cells, groups)
        times = fit.contrast.cohort.event_time[periods] * (group == groups - 1)
        shifts += (fit.weights[treated] @ times).tolist()
    shift = float(np.mean(shifts))
    return shift if abs(shift) > _NO_SHIFT * fits.sample.assignment.period_count else 0.0


def _least_squares_slopes(values: Floats, times: Floats, weights: Floats | float = 1.0) -> Floats:
    """Return the weighted least-squares slope on time of each row of `values`, skipping nan."""
    weights = np.where(np.isnan(values), 0.0, weights)
    centred = np.nan_to_num(times - weighted_means(np.broadcast_to(times, values.shape), weights))
    covariances = np.sum(weights * centred * np.nan_to_num(values), axis=1)
    return divide(covariances, np.sum(weights * centred**2, axis=1), np.nan)


def _log_linear_slopes(ratios: Floats, times: Floats) -> Floats:
    """Fit E[ratio] = a exp(b t) to each row by Poisson regression, and return the slopes b.

    Unlike a regression of logs, this allows ratios of zero. A slope that does not converge is nan.
    """
    slopes = np.zeros(len(ratios))
    times = times - times.mean()
    # Keep |b t| at most 50, so that exp cannot overflow.
    steepest = 50 / np.abs(times).max()
    for _ in range(_NEWTON_STEPS):
        shape = np.where(np.isnan(ratios), np.nan, np.exp(slopes[:, None] * times))
        means = shape * divide(weighted_means(ratios, 1.0), weighted_means(shape, 1.0), np.nan)
        steps = _least_squares_slopes(divide(ratios, means, np.nan) - 1, times, means)
        slopes = np.clip(slopes + np.nan_to_num(steps), -steepest, steepest)
        if not (np.abs(steps) > 1e-12).any():
            break
    return np.where(np.abs(steps) <= 1e-9, slopes, np.nan)


def _earlier_slopes(
    fits: ClusterFits, cohort: CohortCounterfactuals, paths: Counterfactuals
) -> Floats:
    """Return each cluster's pre-treatment slope of observed minus counterfactual outcomes."""
    timing = cohort.fit.contrast.cohort
    is_past = fits.sample.before(timing)[paths.periods]
    if is_past.sum() < 2:
        return np.full(len(paths.observed), np.nan)
    slopes = _least_squares_slopes if paths.family.is_linear else _log_linear_slopes
    return slopes(paths.gaps[:, is_past], 1.0 * timing.event_time[paths.periods[is_past]])


def earlier_drift(
    fits: ClusterFits, cohorts: Sequence[CohortCounterfactuals]
) -> EarlierDrift | None:
    """Measure the pre-treatment drift, and the estimate's sensitivity to a drift.

    A drift is a linear trend in the treated clusters' outcome relative to the controls'.

    Return None if there is no time column, or if the order of the periods is unknown.
    """
    periods = fits.sample.periods
    if periods is None or periods.order_problem:
        return None
    unknown = EarlierDrift(_shift(fits), math.nan, None, periods.unit)
    if unknown.shift == 0:
        # The model has cluster-specific trends, which already remove any linear drift.
        return unknown
    slopes = fits.combined([_earlier_slopes(fits, each, each.of_treated) for each in cohorts])
    out_of_sample = slopes
    if fits.panel.in_sample:
        out_of_sample = fits.combined([_earlier_slopes(fits, c, c.of_controls) for c in cohorts])
    is_control = np.isin(fits.codes, fits.controls)
    is_measured = is_control & ~np.isnan(slopes + out_of_sample)
    if not is_measured.any() or np.isnan(slopes[~is_control]).any():
        return unknown
    before = float(slopes[~is_control].mean() - slopes[is_measured].mean())
    before = -before if fits.sample.assignment.swapped else before
    return unknown._replace(before=before, rank=count_steeper(before, out_of_sample[is_measured]))
