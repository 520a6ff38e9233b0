"""Signs in the data that the stated rho is too small, or that one control sets the spread."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._design.sample import Sample
from .._errors import Diagnostic, named_ids
from .._estimate.by_cluster import ClusterFits
from .._estimate.estimates import Estimates
from .._estimate.noise import AutoRule, CohortPast, descriptive_sd
from .._estimate.variances import DesignVariance, sums_over_rows_used
from .._inference.hypothesis import Hypothesis
from .._inference.leave_one_out import without_each
from .fits import common_slopes_remedy

# The treated cluster's earlier noise draws a warning only if chance would give it this rarely.
_CHANCE = 0.01
# At this ratio, a 5% test that assumes 1 rejects about twice too often.
_UNEQUAL_DESIGN = 1.25
# One control dominates if the sd is this many times larger with it, beyond this chance.
_DOMINANT_SPREAD = 2.0
_DOMINANT_CHANCE = 0.001
_LOWEST_CALIBRATED_LEVEL = 0.05


def _chance_of(factor: float, controls: int, df: float) -> float:
    """Return how often a ratio to the least of several estimated sds is this far above its truth.

    The sds are equal in truth, and each is estimated on `df` degrees of freedom.
    """
    treated = special.gammaincinv(df / 2, (np.arange(24) + 0.5) / 24)
    return float(1 - np.mean(special.gammaincc(df / 2, treated / factor**2) ** controls))


def _remedy(rule: AutoRule | None) -> Diagnostic:
    return Diagnostic("try_auto" if rule else "try_larger_rho")


def _noisy_treated(
    sample: Sample, past: CohortPast, rule: AutoRule | None, hypothesis: Hypothesis
) -> list[Diagnostic]:
    """Warn if the noise before treatment puts the ratio of sds beyond rho by more than chance."""
    sd, df = descriptive_sd(past)
    if sd is None or past.noise is None:
        return []
    treated, controls = sd[~past.noise.is_control], np.sort(sd[past.noise.is_control])
    rho, k, m = hypothesis.rho, min(hypothesis.k, len(controls)), len(controls)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(np.sqrt(np.mean(treated**2)) / controls[k - 1])
    if not ratio > 2 * max(rho, 1):
        return []
    # The fitted period effects add the controls' mean noise to the treated cluster's.
    expected = math.sqrt((rho * rho + 1 / m) / (1 - 1 / m))
    if _chance_of(min(ratio / expected, 1e100), m - k + 1, df) > _CHANCE:
        return []
    totals = None if sample.is_poisson else Diagnostic("try_a_rate")
    details = {"swapped": sample.assignment.swapped, "remedy": _remedy(rule), "totals": totals}
    return [Diagnostic("noisy_treated", ratio=ratio, rho=rho, k=k, **details)]


def check_rho(
    sample: Sample, pasts: Sequence[CohortPast], rule: AutoRule | None, hypothesis: Hypothesis
) -> list[Diagnostic]:
    """Say how the auto rho was read, or warn if the past contradicts a rho that the user gave."""
    if not (rule and hypothesis.auto):
        return _noisy_treated(sample, pasts[0], rule, hypothesis)
    diagnostics = []
    if hypothesis.alpha < _LOWEST_CALIBRATED_LEVEL:
        diagnostics.append(Diagnostic("small_level"))
    if sample.periods and (problem := sample.periods.order_problem):
        column = sample.periods.name
        diagnostics.append(Diagnostic("auto_rho_without_order", column=column, problem=problem))
    if rule.uses_later_periods:
        remedy = common_slopes_remedy(sample)
        diagnostics.append(Diagnostic("noise_from_all_periods", remedy=remedy))
    if rule.unmeasured:
        names = sample.clusters.named(rule.unmeasured)
        diagnostics.append(Diagnostic("auto_unmeasured", clusters=names))
    return diagnostics


def _unit_of_size(sample: Sample, *, is_one_row_a_period: bool = False) -> str:
    if sample.is_poisson:
        return "expected event"
    if sample.size is not None:
        return "observation"
    return "period" if sample.periods and is_one_row_a_period else "row"


def _how_the_rows_differ(fits: ClusterFits, variance: DesignVariance) -> Diagnostic:
    """Compare a treated cluster's numbers of rows, before and after, with the median control's."""
    sample, fit = fits.sample, variance.fit
    rows = sums_over_rows_used(fits, fit, fits.panel.sizes)
    has_two_sides = not (sample.compares_means or fit.contrast.kind == "trend")
    is_after = (fit.contrast.regressor[fit.cells // sample.groups] == 1) & has_two_sides
    counts = np.column_stack([rows[:, ~is_after].sum(axis=1), rows[:, is_after].sum(axis=1)])
    own, usual = counts[variance.cluster].round(), np.median(counts[fits.controls].round(), axis=0)
    cause = "few_then" if has_two_sides else "few_in_all"
    return Diagnostic(
        "few_in_effect" if (own >= usual.astype(int)).all() else cause,
        cluster=sample.clusters.named([variance.cluster]),
        own=own.astype(int).tolist(),
        usual=usual.astype(int).tolist(),
        unit=_unit_of_size(sample, is_one_row_a_period=rows.max() == sample.groups == 1),
        swapped=sample.assignment.swapped,
    )


def check_design(
    fits: ClusterFits,
    variances: Sequence[DesignVariance],
    rule: AutoRule | None,
    hypothesis: Hypothesis,
) -> list[Diagnostic]:
    """Warn if a treated estimate rests on so few rows that equal noise in each row breaks rho."""
    implied = []
    for each in variances:
        # The test copes with a few quieter controls, so the bar is at least their average.
        bar = max(each.of_controls_rows[hypothesis.k - 1], each.of_controls_rows.mean())
        implied.append(math.sqrt(each.of_rows / bar))
    if hypothesis.auto or max(implied) <= max(_UNEQUAL_DESIGN, hypothesis.rho * (1 + 1e-9)):
        return []
    why = _how_the_rows_differ(fits, variances[int(np.argmax(implied))])
    ratio, remedy = math.ceil(100 * max(implied) - 1e-9) / 100, _remedy(rule)
    details = {"why": why, "unit": _unit_of_size(fits.sample), "remedy": remedy}
    return [Diagnostic("unequal_design", ratio=ratio, rho=hypothesis.rho, **details)]


def dominant_control(estimates: Estimates, cluster_column: object) -> list[Diagnostic]:
    """Warn if one control makes most of the spread, and by more than chance."""
    m, controls = estimates.m, estimates.oriented()[1]
    gaps = controls - controls.mean()
    if m < 3 or 2 * np.abs(gaps).max() < math.hypot(*gaps.tolist()):
        return []
    means, spreads = without_each(controls)
    worst = int(spreads.argmin())
    rest, spread = float(spreads[worst]), estimates.spread
    # Bonferroni's bound on the largest of m externally studentised residuals.
    usual = -special.stdtrit(m - 2, _DOMINANT_CHANCE / (2 * m)) * math.sqrt(m / (m - 1))
    if spread <= _DOMINANT_SPREAD * rest or abs(controls[worst] - means[worst]) <= usual * rest:
        return []
    name, swapped = named_ids(cluster_column, [estimates.control_ids()[worst]]), estimates.swapped
    return [Diagnostic("dominant_control", cluster=name, spread=spread, rest=rest, swapped=swapped)]
