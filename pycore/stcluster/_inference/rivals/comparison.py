"""Run other authors' tests on the t-test's estimates, with the same null, level and alternative."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as check
from ..._errors import option
from ..._estimate.estimates import Estimates
from ..._types import Floats
from ..bounds import by_cluster, with_sizes
from ..hypothesis import Hypothesis
from ..ttest import TTest
from . import conley_taber, ferman_pinto
from .rearrangement import SizeBound, largest_rejecting_weight, lower_limit

_ByCluster = tuple[float, ...]
_DRAWS = 9_999
_MAX_PICKS = 200_000_000
_FOR_LINEAR_MODELS = ("conley_taber", "ferman_pinto")
_MANY_CONTROLS = "many controls"


class RivalRow(NamedTuple):
    """Hold one method's row in the comparison table.

    Attributes
    ----------
    assumes : str
        The method's assumptions, in words.
    unavailable : str
        Why the method cannot be used on these data, or "" if it can.
    resolution : float
        The smallest positive p-value that the method can give, or 0 if its p-values are continuous.
    """

    method: str
    assumes: str
    pvalue: float = math.nan
    conf_low: float = math.nan
    conf_high: float = math.nan
    largest_rho: float = math.nan
    unavailable: str = ""
    note: str = ""
    resolution: float = 0.0


@dataclass(frozen=True)
class _Comparison:
    """Run the rival tests on one set of estimates, under one hypothesis.

    The methods are written as tests against positive effects. Multiplying the estimates by -1 tests
    against negative effects, and a two-sided test tries both signs at level alpha / 2.
    """

    estimates: Estimates
    hypothesis: Hypothesis

    @property
    def _controls(self) -> Floats:
        return self.estimates.oriented()[1]

    @property
    def _signs(self) -> tuple[int, ...]:
        return {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[self.hypothesis.alternative]

    @property
    def _one_sided_level(self) -> float:
        return self.hypothesis.alpha / len(self._signs)

    @property
    def _effect_minus_null(self) -> float:
        return self.estimates.effect - self.hypothesis.null

    def _combined(self, one_sided_p: float) -> float:
        """Double a one-sided p-value if the test is two-sided, and cap it at 1."""
        return min(1.0, len(self._signs) * one_sided_p)

    @staticmethod
    def _interval(lower_limits: dict[int, float]) -> tuple[float, float]:
        """Build a confidence interval from one-sided lower limits.

        `lower_limits[1]` is the lower limit for the effect. `lower_limits[-1]` is the lower limit
        for minus the effect, so negating it gives the effect's upper limit. A missing limit gives
        an infinite end.
        """
        return lower_limits.get(1, -math.inf), -lower_limits.get(-1, -math.inf)

    def rearrangement(self) -> RivalRow:
        rho = self.hypothesis.rho
        k = self.hypothesis.k
        m = self.estimates.m
        row = RivalRow("rearrangement", "the same as the t-test")
        if self.hypothesis.auto:
            row = row._replace(
                assumes=f"a bound of rho = {rho:.3g} against the least noisy control"
            )
        if k > 2:
            return row._replace(unavailable="it is defined only for k = 1 and 2")
        bound = SizeBound(m, k)
        largest_weight = max(
            float(largest_rejecting_weight(sign * self._effect_minus_null, sign * self._controls))
            for sign in self._signs
        )
        row = row._replace(largest_rho=bound.largest_rho(largest_weight, self._one_sided_level))
        weight = bound.weight(self._one_sided_level, rho)
        if math.isnan(weight):
            reason = f"no valid weight exists for {m} controls at this level and rho"
            return row._replace(unavailable=reason)
        low, high = self._interval(
            {
                s: lower_limit(s * self.estimates.effect, s * self._controls, weight)
                for s in self._signs
            }
        )
        pvalue = self._combined(bound.p_value(largest_weight, rho))
        return row._replace(pvalue=pvalue, conf_low=low, conf_high=high)

    def conley_taber(self) -> RivalRow:
        tails = [
            conley_taber.p_value(s * self._effect_minus_null, s * self._controls)
            for s in self._signs
        ]
        limits = {
            s: conley_taber.lower_limit(
                s * self.estimates.effect, s * self._controls, self._one_sided_level
            )
            for s in self._signs
        }
        pvalue = self._combined(float(min(tails)))
        step = self._combined(1 / self.estimates.m)
        note = (
            f"no control is as extreme, which shows only that p < {step:.3g}" if pvalue == 0 else ""
        )
        assumes = f"identically distributed clusters, and {_MANY_CONTROLS}"
        return RivalRow(
            "conley_taber", assumes, pvalue, *self._interval(limits), note=note, resolution=step
        )

    def ferman_pinto(
        self, sizes: _ByCluster | None, variances: _ByCluster | None, draws: int, seed: int
    ) -> RivalRow:
        """Run Ferman and Pinto's bootstrap. If `variances` is None, estimate them from `sizes`."""
        model = "A + B/size" if variances is None else "as given"
        row = RivalRow(
            "ferman_pinto", f"clusters alike but for variances {model}, and {_MANY_CONTROLS}"
        )
        known = sizes if variances is None else variances
        if known is None:
            return row._replace(unavailable=f"it needs cluster sizes; give {option('size')}")
        # Sort the controls by value, so that the draws do not depend on the clusters' names.
        treated_given, controls_given = self.estimates.split(known)
        order = np.lexsort((controls_given, self._controls))
        values = np.append(self.estimates.oriented()[0], self._controls[order])
        given = np.append(treated_given, controls_given[order])
        bootstrap = ferman_pinto.Bootstrap(len(values), draws, seed)
        two_sided = len(self._signs) == 2

        def test(null: float) -> tuple[float, str | None]:
            """Return the p-value at this null, and the name of the fallback rule or None.

            A fallback rule sets the variances if a fitted variance is not positive.
            """
            residuals = self._signs[0] * ferman_pinto.residuals(values, null)
            fit = ferman_pinto.Variances(given)
            if variances is None:
                fit = ferman_pinto.variances_from_sizes(residuals, given)
            pvalue = bootstrap.p_value(residuals, fit.values, two_sided=two_sided)
            return float(pvalue), fit.fallback

        def limit(sign: int) -> float:
            """Return the lower confidence limit for sign * effect."""
            distance = ferman_pinto.farthest_accepted(
                lambda d: test(self.estimates.effect - sign * d)[0] > self.hypothesis.alpha,
                self.estimates.spread,
            )
            return sign * self.estimates.effect - distance

        pvalue, fallback = test(self.hypothesis.null)
        low, high = self._interval({sign: limit(sign) for sign in self._signs})
        notes = []
        if fallback:
            notes.append(f"a fitted variance was not positive, so the fallback is {fallback}")
        if not fallback and any(test(end)[1] for end in (low, high) if math.isfinite(end)):
            notes.append("the variance fallback applies at an end of the interval")
        if pvalue <= self.hypothesis.alpha and low < self.hypothesis.null < high:
            notes.append("the interval spans a gap of rejected values, the null among them")
        if variances is None and np.ptp(given) == 0:
            notes.append(f"sizes are equal, so variances are too; {option('size')} gives others")
        row = row._replace(resolution=1 / draws)
        return row._replace(pvalue=pvalue, conf_low=low, conf_high=high, note="; ".join(notes))


def compare(
    test: TTest, size: Any, variances: Any, draws: int | None, seed: int
) -> tuple[RivalRow, ...]:
    """Return the t-test's row, and then the rearrangement, Conley-Taber and Ferman-Pinto rows."""
    draws = _DRAWS if draws is None else check.whole_number("draws", draws, lowest=100)
    seed = check.whole_number("seed", seed, lowest=0)
    estimates = with_sizes(test.estimates, size)
    if draws * len(estimates.ids) > _MAX_PICKS:
        raise check.option_error(
            "draws", f"be at most {_MAX_PICKS // len(estimates.ids):,} here", draws
        )
    if variances is not None:
        variances = by_cluster("variances", variances, estimates)
    comparison = _Comparison(estimates, test.hypothesis)
    assumes = "normal estimates whose standard deviations obey the bound that rho and k set"
    if test.hypothesis.auto:
        assumes = (
            "normal estimates, and the noise against the average control that the auto rho reads"
        )
    ours = RivalRow("t", assumes, test.pvalue, *test.conf_int, test.largest_rho)
    if len(estimates.treated) > 1:
        reason = f"it takes one treated cluster, and there are {len(estimates.treated)}"
        methods = ("rearrangement", *_FOR_LINEAR_MODELS)
        return (
            ours,
            *(RivalRow(name, "a single treated cluster", unavailable=reason) for name in methods),
        )
    if estimates.family != "linear":
        reason = "it is derived for a linear regression, not for a Poisson one"
        linear = [
            RivalRow(name, "a linear model", unavailable=reason) for name in _FOR_LINEAR_MODELS
        ]
        return ours, comparison.rearrangement(), *linear
    resampled = comparison.ferman_pinto(estimates.sizes, variances, draws, seed)
    return ours, comparison.rearrangement(), comparison.conley_taber(), resampled
