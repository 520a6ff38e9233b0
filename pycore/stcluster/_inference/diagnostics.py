"""Signs in the data that the stated rho is too small, or that one control sets the spread."""

import math

import numpy as np
from scipy import special

from .._errors import Diagnostic, named_ids
from .._estimate.estimates import Estimates, sd_ratios
from .._estimate.records import Estimation
from .hypothesis import Hypothesis
from .leave_one_out import without_each
from .ttest import TTest

_CHANCE = 0.01
# At this ratio, a 5% test that assumes 1 rejects about twice too often.
_UNEQUAL_DESIGN = 1.25
_DOMINANT_SPREAD = 2.0
_DOMINANT_CHANCE = 0.001


def _chance_of(factor: float, controls: int, df: float) -> float:
    """How often a ratio to the least of `controls` estimated sds is this far above its truth."""
    treated = special.gammaincinv(df / 2, (np.arange(24) + 0.5) / 24)
    return float(1 - np.mean(special.gammaincc(df / 2, treated / factor**2) ** controls))


def _remedy(estimates: Estimates) -> Diagnostic:
    return Diagnostic("try_auto" if estimates.auto_rho else "try_larger_rho")


def noisy_treated(estimates: Estimates, hypothesis: Hypothesis) -> list[Diagnostic]:
    """A warning if pre-period variation puts the ratio beyond rho by more than chance."""
    rho, k, m = hypothesis.rho, hypothesis.k, estimates.m
    ratio = float(sd_ratios(estimates, estimates.pre_period_sd)[k - 1])
    # The fitted period effects add the controls' mean noise to the treated cluster's.
    expected = math.sqrt((rho * rho + 1 / m) / (1 - 1 / m))
    if hypothesis.auto or not ratio > 2 * max(rho, 1):
        return []
    if _chance_of(min(ratio / expected, 1e100), m - k + 1, estimates.pre_period_df) > _CHANCE:
        return []
    remedy = _remedy(estimates)
    return [
        Diagnostic(
            "noisy_treated", ratio=ratio, rho=rho, k=k, swapped=estimates.swapped, remedy=remedy
        )
    ]


def unequal_design(estimation: Estimation, hypothesis: Hypothesis) -> list[Diagnostic]:
    """A warning if a treated estimate rests on so few rows that equal noise in each breaks rho."""
    implied = []
    for each in estimation.variances:
        # The test copes with a few quieter controls, so the bar is at least their average.
        bar = max(each.of_controls_rows[hypothesis.k - 1], each.of_controls_rows.mean())
        implied.append(math.sqrt(each.of_rows / bar))
    ratio, why = max(implied), estimation.variances[int(np.argmax(implied))].why
    if hypothesis.auto or ratio <= max(_UNEQUAL_DESIGN, hypothesis.rho * (1 + 1e-9)):
        return []
    implied_rho, remedy = math.ceil(100 * ratio - 1e-9) / 100, _remedy(estimation.estimates)
    return [
        Diagnostic("unequal_design", why=why, ratio=implied_rho, rho=hypothesis.rho, remedy=remedy)
    ]


def pooled_differs(test: TTest, reasons: list[Diagnostic]) -> list[Diagnostic]:
    """A note if a pooled model's coefficient is not the estimate; a warning if it is far off."""
    pooled, spread = test.estimates.pooled, test.estimates.spread
    if not abs(pooled - test.estimate) > 1e-6 * max(abs(test.estimate), spread):
        return []
    if test.conf_int.low <= pooled <= test.conf_int.high:
        return [Diagnostic("pooled_differs", reasons=reasons)]
    return [Diagnostic("pooled_outside", pooled=pooled, reasons=reasons)]


def dominant_control(estimates: Estimates, cluster_column: object) -> list[Diagnostic]:
    """A warning if one control makes most of the spread, and by more than chance."""
    m, controls = estimates.m, estimates.oriented()[1]
    gaps = controls - controls.mean()
    if m < 3 or 2 * np.abs(gaps).max() < math.hypot(*gaps.tolist()):
        return []
    means, spreads = without_each(controls)
    worst = int(spreads.argmin())
    rest, spread = float(spreads[worst]), estimates.spread
    usual = -special.stdtrit(m - 2, _DOMINANT_CHANCE / (2 * m)) * math.sqrt(m / (m - 1))
    if spread <= _DOMINANT_SPREAD * rest or abs(controls[worst] - means[worst]) <= usual * rest:
        return []
    name, swapped = named_ids(cluster_column, [estimates.control_ids()[worst]]), estimates.swapped
    return [Diagnostic("dominant_control", cluster=name, spread=spread, rest=rest, swapped=swapped)]
