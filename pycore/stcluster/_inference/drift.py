"""Sensitivity to trends: the drift that would overturn a result, and intervals that allow one.

A drift of b a period moves the estimate by b x shift. This is arithmetic, and needs no theorem.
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
        How far the estimate moves if the treated cluster gains one unit a period on the controls.
        It is 0 with cluster-specific trends.
    breakdown : float
        The smallest drift, with its sign, that would put the null inside the interval. It is nan if
        the null is not rejected, or if `shift` is 0.
    before : float
        The treated cluster's least-squares slope before treatment, minus the controls' mean slope.
        Both are net of the model's other terms. For counts they are slopes of logs.
    rank : int or None
        How many controls had a steeper slope than that, in either direction.
    """

    shift: float = math.nan
    breakdown: float = math.nan
    before: float = math.nan
    rank: int | None = None


def drift_of(test: TTest) -> Drift:
    if (drift := test.estimates.drift) is None:
        return Drift()
    breakdown, null = math.nan, test.hypothesis.null
    if test.reject and drift.shift:
        nearest_end = min(test.conf_int, key=lambda end: abs(end - null))
        breakdown = (nearest_end - null) / drift.shift
    return Drift(drift.shift, breakdown, drift.before, drift.rank)


def allowing_for_drift(interval: Interval, test: TTest, largest_drift: object) -> Interval:
    """Move each end of the interval out by the largest drift times the shift."""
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
