"""Measure how sensitive a result is to a linear drift of the treated cluster from the controls.

The estimate is a weighted sum of the outcome over periods, so a drift of b per period moves it by
b * shift, where shift = sum_t w_t t and w_t is the weight on period t.
"""

import math
from typing import NamedTuple

from .. import _checks as check
from .._errors import ErrorKind, StclusterError, option
from .hypothesis import Interval
from .ttest import TTest


class Drift(NamedTuple):
    """Describe a result's sensitivity to a linear drift of the treated cluster from the controls.

    Attributes
    ----------
    shift : float
        How far the estimate moves if the treated outcome rises by one unit per period, relative to
        the controls. It is 0 with cluster-specific trends.
    breakdown : float
        The smallest drift, with its sign, that would put the null inside the confidence interval.
        It is nan if the null is not rejected, or if `shift` is 0.
    before : float
        The treated cluster's least-squares slope before treatment, minus the controls' mean slope.
        Both slopes are net of the model's other terms. For counts they are on the log scale.
    rank : int or None
        The number of controls whose slope lay further than |before| from the controls' mean slope.
    """

    shift: float = math.nan
    breakdown: float = math.nan
    before: float = math.nan
    rank: int | None = None


def drift_of(test: TTest) -> Drift:
    """Describe the test's sensitivity to a drift. The fields are nan if no drift was measured."""
    if (drift := test.estimates.drift) is None:
        return Drift()
    null = test.hypothesis.null
    breakdown = math.nan
    if test.reject and drift.shift:
        nearest_end = min(test.conf_int, key=lambda end: abs(end - null))
        breakdown = (nearest_end - null) / drift.shift
    return Drift(drift.shift, breakdown, drift.before, drift.rank)


def allowing_for_drift(interval: Interval, test: TTest, largest_drift: object) -> Interval:
    """Widen the interval at each end by the worst bias that a linear drift could cause.

    The treated cluster may gain or lose up to `largest_drift` a period, relative to the controls.
    The worst bias is `largest_drift` times the change in the estimate that a drift of 1 would
    cause.
    """
    bound = check.number("drift", largest_drift)
    if bound < 0:
        raise check.option_error("drift", "be zero or more, since it bounds either sign", bound)
    if bound == 0:
        return interval
    if test.estimates.drift is None:
        raise StclusterError(
            f"{option('drift')} needs a test with {option('time')}, in a known order. A result "
            "that was saved before version 0.5.0 must be run again.",
            ErrorKind.OPTION,
        )
    bias = bound * abs(test.estimates.drift.shift)
    return Interval(interval.low - bias, interval.high + bias)
