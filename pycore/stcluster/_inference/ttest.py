"""The test itself: from cluster estimates and a hypothesis to all that a `Result` holds."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .. import _checks as check
from .._errors import Note, StclusterError
from .._estimate.estimates import Estimates
from .._version import __version__
from .hypothesis import Hypothesis, Interval, WorstCase
from .total import Total
from .variations import Variations


class OneTreated(NamedTuple):
    """One treated cluster's own test."""

    cluster: Any
    start: Any
    estimate: float
    pvalue: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan


@dataclass(frozen=True)
class TTest:
    """It `suggests_preset` if the data are a panel, and none of the preset's options was given."""

    estimates: Estimates
    hypothesis: Hypothesis
    estimate: float
    statistic: float
    pvalue: float
    critical_value: float
    conf_int: Interval
    reject: bool
    worst_case: WorstCase
    largest_rho: float = math.nan
    by_treated: tuple[OneTreated, ...] = ()
    suggests_preset: bool = False
    notes: tuple[Note, ...] = ()
    total: Total | None = None
    robustness: Variations | None = None
    version: str = __version__

    def controls_mean(self) -> float:
        return math.fsum(self.estimates.split(self.estimates.values)[1]) / self.estimates.m

    def non_rejection_band(self) -> Interval:
        """Where the treated clusters' average would have to lie for the null to stand."""
        low, high = self.conf_int
        average, null = self.estimates.split(self.estimates.values)[0].mean(), self.hypothesis.null
        if self.estimates.swapped:
            return Interval(average + low - null, average + high - null)
        return Interval(average - high + null, average - low + null)


def worst_case_test(estimates: Estimates, hypothesis: Hypothesis) -> TTest:
    """The paper's test: T, against its worst-case distribution over the admissible variances."""
    critical = hypothesis.critical_value(estimates.m, estimates.rho_divisor)
    statistic = (estimates.effect - hypothesis.null) / estimates.spread
    if not abs(statistic) <= check.LARGEST:
        raise StclusterError(
            f"T is {statistic:.3g}: the controls' spread is nothing beside the effect. Check the "
            "outcome for a miscoded value."
        )
    pvalue, pattern = hypothesis.p_value(statistic, estimates.m, estimates.rho_divisor)
    treated_sd = 0.0 if pattern.noiseless_treated else hypothesis.rho / estimates.rho_divisor
    return TTest(
        estimates=estimates,
        hypothesis=hypothesis,
        estimate=estimates.effect,
        statistic=statistic,
        pvalue=pvalue,
        critical_value=critical,
        conf_int=hypothesis.interval(estimates.effect, critical * estimates.spread),
        reject=pvalue <= hypothesis.alpha,
        worst_case=WorstCase(tuple(pattern.control_sd(estimates.m)), treated_sd),
    )


def with_largest_rho(test: TTest) -> TTest:
    estimates, hypothesis = test.estimates, test.hypothesis
    (bound,) = hypothesis.largest_rhos(test.statistic, estimates.m, [hypothesis.k])
    return replace(test, largest_rho=float(bound) * estimates.rho_divisor)


def _by_treated(test: TTest) -> tuple[OneTreated, ...]:
    """Each treated cluster against the controls alone. One control gives no test of each."""
    estimates = test.estimates
    starts = estimates.starts or (None,) * len(estimates.treated)
    if estimates.swapped:
        control, treated = estimates.split(estimates.values)
        effects = (treated - control).tolist()
        return tuple(map(OneTreated, estimates.control_ids(), starts * estimates.m, effects))
    rows = []
    for which, start in enumerate(starts):
        alone, own = estimates.alone(which), test
        if not alone.spread > 0:
            rows.append(OneTreated(alone.ids[0], start, alone.effect))
            continue
        if len(starts) > 1:
            own = worst_case_test(alone, test.hypothesis.with_rho(alone.rho_auto))
        rows.append(OneTreated(alone.ids[0], start, own.estimate, own.pvalue, *own.conf_int))
    return tuple(rows)


def with_each_treated(test: TTest) -> TTest:
    return replace(test, by_treated=_by_treated(test))


def full_test(estimates: Estimates, hypothesis: Hypothesis) -> TTest:
    return with_each_treated(with_largest_rho(worst_case_test(estimates, hypothesis)))


def interval_at(test: TTest, alpha: float) -> Interval:
    estimates, hypothesis = test.estimates, replace(test.hypothesis, alpha=alpha)
    critical = hypothesis.critical_value(estimates.m, estimates.rho_divisor)
    return hypothesis.interval(test.estimate, critical * estimates.spread)
