"""Run the paper's t-test on the clusters' estimates. Start with `worst_case_test`."""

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
    """Hold the test of one treated cluster alone against the controls; nan if it cannot be run."""

    cluster: Any
    start: Any
    estimate: float
    pvalue: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan


@dataclass(frozen=True)
class TTest:
    """Hold the outcome of the test, which the public `Result` presents.

    Attributes
    ----------
    worst_case : WorstCase
        The standard deviations at which the p-value is attained.
    largest_rho : float
        The largest rho at which the test rejects; nan if there is none, or it was not computed.
    by_treated : tuple of OneTreated
        A separate result for each treated cluster.
    suggests_preset : bool
        True if the summary should recommend preset="panel". The data must be suitable, and the user
        must have given neither the preset nor any option that the preset sets.
    total : Total or None
        The effect summed over the treated clusters and periods.
    robustness : Variations or None
        The robustness table, if it was asked for.
    """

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
        """Return the mean of the controls' estimates."""
        _, controls = self.estimates.split(self.estimates.values)
        return math.fsum(controls) / self.estimates.m

    def non_rejection_band(self) -> Interval:
        """Return the range of the mean treated estimate over which the test would not reject."""
        low, high = self.conf_int
        treated, _ = self.estimates.split(self.estimates.values)
        average = treated.mean()
        null = self.hypothesis.null
        if self.estimates.swapped:
            return Interval(average + low - null, average + high - null)
        return Interval(average - high + null, average - low + null)


def worst_case_test(estimates: Estimates, hypothesis: Hypothesis) -> TTest:
    """Run the test of Section 3 of the paper.

    The statistic is T = (treated estimate - controls' mean - null) / S, where S is the sample sd of
    the controls' estimates. The p-value is the largest tail probability of T over all the standard
    deviations that rho and k allow. The interval is the effect +/- critical value * S.
    """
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
    """Add the largest rho at which the test rejects, keeping alpha and k unchanged."""
    estimates = test.estimates
    hypothesis = test.hypothesis
    (bound,) = hypothesis.largest_rhos(test.statistic, estimates.m, [hypothesis.k])
    return replace(test, largest_rho=float(bound) * estimates.rho_divisor)


def _by_treated(test: TTest) -> tuple[OneTreated, ...]:
    """Test each treated cluster alone against the controls.

    A design with a single control has no spread among controls, so its results have estimates but
    no p-values or intervals.
    """
    estimates = test.estimates
    starts = estimates.starts or (None,) * len(estimates.treated)
    if estimates.swapped:
        control, treated = estimates.split(estimates.values)
        effects = (treated - control).tolist()
        return tuple(map(OneTreated, estimates.control_ids(), starts * estimates.m, effects))
    rows = []
    for which, start in enumerate(starts):
        alone = estimates.alone(which)
        if not alone.spread > 0:
            rows.append(OneTreated(alone.ids[0], start, alone.effect))
            continue
        own = test
        if len(starts) > 1:
            own = worst_case_test(alone, test.hypothesis.with_rho(alone.rho_auto))
        rows.append(OneTreated(alone.ids[0], start, own.estimate, own.pvalue, *own.conf_int))
    return tuple(rows)


def with_each_treated(test: TTest) -> TTest:
    """Add a separate result for each treated cluster."""
    return replace(test, by_treated=_by_treated(test))


def full_test(estimates: Estimates, hypothesis: Hypothesis) -> TTest:
    """Run the test, find the largest rho at which it rejects, and test each treated cluster."""
    return with_each_treated(with_largest_rho(worst_case_test(estimates, hypothesis)))


def interval_at(test: TTest, alpha: float) -> Interval:
    """Return the test's confidence interval at another significance level."""
    estimates = test.estimates
    hypothesis = replace(test.hypothesis, alpha=alpha)
    critical = hypothesis.critical_value(estimates.m, estimates.rho_divisor)
    return hypothesis.interval(test.estimate, critical * estimates.spread)
