"""The effect on other scales. Each is a transform of the one interval, and no new test."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._estimate.estimates import MEANS, Estimates, Path
from .._types import Flags
from .ttest import TTest

_LOGGED = re.compile(r"(?:I\()?(?:\w+\.)?(?:log(?:1p|(?P<base>2|10))?|ln|a(?:rc)?sinh)\(")
# An outcome or an effect beyond this is in no logs.
_LARGEST_LOG = 40


class Scale(NamedTuple):
    scale: str
    estimate: float
    conf_low: float
    conf_high: float


def percent_change(log_ratio: float) -> float:
    return 100 * math.expm1(log_ratio) if log_ratio < 700 else math.inf


def _counted_periods(path: Path) -> Flags:
    """The treated periods that count in the cluster's estimate."""
    return np.asarray(np.array(path.post) & ~np.isnan(path.counterfactual))


def _treated_outcomes(estimates: Estimates) -> list[list[float]]:
    """Each treated cluster's outcome in the periods that count; none if that is not known."""
    if estimates.paths is None or estimates.paths.net:
        treated = np.compress(estimates.received_treatment, estimates.values).tolist()
        is_level = estimates.design == MEANS and estimates.family == "linear"
        return [[value] for value in treated] if is_level else []
    paths = estimates.paths.treated
    return [np.compress(_counted_periods(path), path.observed).tolist() for path in paths]


def _linear_scales(test: TTest) -> dict[str, Callable[[float], float]]:
    estimates, outcomes = test.estimates, _treated_outcomes(test.estimates)
    scales: dict[str, Callable[[float], float]] = {}
    if estimates.paths and estimates.paths.time:
        periods = [np.sum(_counted_periods(path)) for path in estimates.paths.treated]
        # Otherwise the total weights the clusters unequally, and the estimate does not.
        if min(periods) == max(periods):
            scales["total"] = lambda effect: float(sum(periods) * effect)
    # A share needs a true zero, which a log or an outcome of either sign lacks.
    logged = _LOGGED.match(estimates.outcome or "")
    if outcomes and min(map(min, outcomes)) >= 0 and not logged:
        mean = float(np.mean([np.mean(each) for each in outcomes]))
        if mean > max(test.estimate, 0):
            scales["percent"] = lambda e: 100 * (mean / (mean - e) - 1) if e < mean else math.inf
    if np.abs(np.concatenate([[test.estimate], *outcomes])).max() < _LARGEST_LOG:
        unit = math.log(int(logged["base"])) if logged and logged["base"] else 1.0
        scales["percent_from_logs"] = lambda effect: percent_change(unit * effect)
    return scales


def _count_scales(test: TTest) -> dict[str, Callable[[float], float]]:
    scales: dict[str, Callable[[float], float]] = {"percent": percent_change}
    outcomes = _treated_outcomes(test.estimates)
    # An average of several clusters' log ratios does not say how many events were added.
    if len(outcomes) == 1 and (events := sum(outcomes[0])):
        scales["total"] = lambda effect: -events * percent_change(-effect) / 100
    return scales


def scales_of(test: TTest) -> tuple[Scale, ...]:
    """A row for each scale, with nan where it has no meaning."""
    scales = _linear_scales(test) if test.estimates.family == "linear" else _count_scales(test)
    scales["average"] = float
    return tuple(
        Scale(
            name,
            *(
                scales[name](each) if name in scales else math.nan
                for each in (test.estimate, *test.conf_int)
            ),
        )
        for name in ("average", "total", "percent", "percent_from_logs")
    )
