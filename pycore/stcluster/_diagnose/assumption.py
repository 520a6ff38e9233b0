"""Look for signs that the assumed rho is too small, or that one control is an extreme outlier."""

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
from .._inference.leave_one_out import leave_one_out_moments
from .fits import common_slopes_remedy

# The significance level for warning that the treated cluster was too noisy before treatment.
_CHANCE = 0.01
# Warn only if the sample sizes imply a ratio of treated to control sd above this. At this true
# ratio, a 5% test that assumes rho = 1 rejects about twice too often.
_UNEQUAL_DESIGN = 1.25
# A control is dominant if two things hold. Including its estimate multiplies the controls' sd by
# more than _DOMINANT_SPREAD. That estimate is also an outlier at the significance level
# _DOMINANT_CHANCE.
_DOMINANT_SPREAD = 2.0
_DOMINANT_CHANCE = 0.001
_LOWEST_CALIBRATED_LEVEL = 0.05


def _chance_of(factor: float, controls: int, df: float) -> float:
    """Return the probability that one sample sd exceeds `factor` times the smallest other sd.

    There are `controls` other sds. All the sds are independent, have the same true value, and have
    `df` degrees of freedom. The integral over the first sd is approximated at 24 of its quantiles.
    """
    treated = special.gammaincinv(df / 2, (np.arange(24) + 0.5) / 24)
    return float(1 - np.mean(special.gammaincc(df / 2, treated / factor**2) ** controls))


def _remedy(rule: AutoRule | None) -> Diagnostic:
    """Advise rho="auto" if that rho can be computed for these data, and otherwise a larger rho."""
    return Diagnostic("try_auto" if rule else "try_larger_rho")


def _noisy_treated(
    sample: Sample, past: CohortPast, rule: AutoRule | None, hypothesis: Hypothesis
) -> list[Diagnostic]:
    """Warn if the treated cluster was much noisier before treatment than rho allows.

    The measure is the treated cluster's pre-treatment sd divided by the k-th smallest control sd. A
    warning needs this ratio to exceed 2 max(rho, 1), and to be too large to put down to sampling
    error.
    """
    sd, df = descriptive_sd(past)
    if sd is None or past.noise is None:
        return []
    treated = sd[~past.noise.is_control]
    controls = np.sort(sd[past.noise.is_control])
    m = len(controls)
    rho = hypothesis.rho
    k = min(hypothesis.k, m)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(np.sqrt(np.mean(treated**2)) / controls[k - 1])
    if not ratio > 2 * max(rho, 1):
        return []
    # The sds are of residuals from the controls' mean in each period. If each of the m controls has
    # variance 1, subtracting that mean raises the treated variance by 1 / m, and lowers a control's
    # by 1 / m.
    expected = math.sqrt((rho * rho + 1 / m) / (1 - 1 / m))
    if _chance_of(min(ratio / expected, 1e100), m - k + 1, df) > _CHANCE:
        return []
    totals = None if sample.is_poisson else Diagnostic("try_a_rate")
    details = {"swapped": sample.assignment.swapped, "remedy": _remedy(rule), "totals": totals}
    return [Diagnostic("noisy_treated", ratio=ratio, rho=rho, k=k, **details)]


def check_rho(
    sample: Sample, pasts: Sequence[CohortPast], rule: AutoRule | None, hypothesis: Hypothesis
) -> list[Diagnostic]:
    """Check the user's rho against the pre-treatment data, or list an automatic rho's caveats."""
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
    """Return the noun in which a message counts a cluster's size, such as "row" or "period"."""
    if sample.is_poisson:
        return "expected event"
    if sample.size is not None:
        return "observation"
    return "period" if sample.periods and is_one_row_a_period else "row"


def _how_the_rows_differ(fits: ClusterFits, variance: DesignVariance) -> Diagnostic:
    """Compare a treated cluster's pre- and post-treatment row counts with the controls' medians."""
    sample = fits.sample
    fit = variance.fit
    rows = sums_over_rows_used(fits, fit, fits.panel.sizes)
    has_two_sides = not (sample.compares_means or fit.contrast.kind == "trend")
    is_after = (fit.contrast.regressor[fit.cells // sample.groups] == 1) & has_two_sides
    counts = np.column_stack([rows[:, ~is_after].sum(axis=1), rows[:, is_after].sum(axis=1)])
    own = counts[variance.cluster].round()
    usual = np.median(counts[fits.controls].round(), axis=0)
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
    """Warn if a treated estimate rests on so few rows that the assumed rho is implausible.

    If every row were equally noisy, the rows and weights alone would fix each estimate's variance.
    The resulting ratio of treated to control sd is compared with rho.
    """
    implied = []
    for each in variances:
        # Compare the treated variance with the larger of the k-th smallest control variance and the
        # controls' mean variance. The mean is allowed because a few unusually precise controls do
        # the test little harm.
        reference = max(each.of_controls_rows[hypothesis.k - 1], each.of_controls_rows.mean())
        implied.append(math.sqrt(each.of_rows / reference))
    if hypothesis.auto or max(implied) <= max(_UNEQUAL_DESIGN, hypothesis.rho * (1 + 1e-9)):
        return []
    why = _how_the_rows_differ(fits, variances[int(np.argmax(implied))])
    ratio = math.ceil(100 * max(implied) - 1e-9) / 100
    remedy = _remedy(rule)
    details = {"why": why, "unit": _unit_of_size(fits.sample), "remedy": remedy}
    return [Diagnostic("unequal_design", ratio=ratio, rho=hypothesis.rho, **details)]


def dominant_control(estimates: Estimates, cluster_column: object) -> list[Diagnostic]:
    """Warn if one outlying control accounts for most of the spread of the controls' estimates."""
    m = estimates.m
    _, controls = estimates.oriented()
    deviations = controls - controls.mean()
    if m < 3 or 2 * np.abs(deviations).max() < math.hypot(*deviations.tolist()):
        return []
    means, spreads = leave_one_out_moments(controls)
    worst = int(spreads.argmin())
    rest = float(spreads[worst])
    spread = estimates.spread
    # This is the Bonferroni critical value for the largest of m externally studentised residuals.
    critical = -special.stdtrit(m - 2, _DOMINANT_CHANCE / (2 * m)) * math.sqrt(m / (m - 1))
    if spread <= _DOMINANT_SPREAD * rest or abs(controls[worst] - means[worst]) <= critical * rest:
        return []
    name = named_ids(cluster_column, [estimates.control_ids()[worst]])
    swapped = estimates.swapped
    return [Diagnostic("dominant_control", cluster=name, spread=spread, rest=rest, swapped=swapped)]
