"""rho="auto": this package's own rule, calibrated by simulation. docs/choosing-rho.md states it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._errors import Diagnostic, ErrorKind, StclusterError, option
from .._estimate.by_cluster import ClusterFits
from .._estimate.fit_checks import common_slopes_remedy
from .._estimate.noise import FEWEST_PERIODS, Noise, Residuals, pre_treatment_periods
from .._estimate.period_effects import MAX_CELLS
from .._types import Flags, Floats

# Equal noise is given the weight of this many degrees of freedom.
_PRIOR_DF = 4.0
_QUANTILE = 0.95
_FEWEST_DF = 0.5


class VarianceRatio(NamedTuple):
    """A treated variance over the controls': as `allowed` for, and as row counts imply."""

    allowed: float
    of_rows: float


class AutoRule(NamedTuple):
    """What the pre-treatment periods say of each treated cluster, for any contrast."""

    ratios: dict[int, VarianceRatio]
    diagnostics: list[Diagnostic]


def _allowance(ratio: float, df: float) -> float:
    """The variance ratio to assume, for one that was estimated with `df` degrees of freedom."""
    trust = df / (df + _PRIOR_DF)
    df = max(df, 1.0)
    # Student's quantile, squared, by the beta function: older scipys' own has only nine digits.
    share = special.betaincinv(0.5, df / 2, 2 * _QUANTILE - 1)
    caution = float(df * share / (1 - share) / special.ndtri(_QUANTILE) ** 2)
    return max(1 + trust * (ratio - 1), ratio + (caution - 1) * (ratio - trust))


def _squared_changes(residuals: Floats) -> Floats:
    """From each period that was seen to the next."""
    places = np.where(np.isnan(residuals), 0, np.arange(residuals.shape[1]))
    latest = np.take_along_axis(residuals, np.maximum.accumulate(places, axis=1), axis=1)
    return np.asarray(np.nansum(np.diff(latest) ** 2, axis=1))


def _variance_ratios(
    residuals: Residuals, is_control: Flags, in_cohort: Flags, *, ordered: bool
) -> Floats:
    """Each cluster's variance over the controls' mean."""
    levels, changes = np.nansum(residuals.values**2, axis=1), _squared_changes(residuals.values)
    measured = residuals.df >= _FEWEST_DF
    varies = measured & (levels > residuals.df * residuals.rounding**2) & (is_control | in_cohort)
    controls = measured & is_control
    m = int(controls.sum())
    if m < 2 or not varies[controls].any():
        raise StclusterError(
            f"{option('rho', 'auto')} needs two controls with several pre-treatment periods, and "
            f"some variation among them then. Give a number for {option('rho')}."
        )
    # Changes are the better guide for errors that persist, and levels for those that do not.
    persistence = 0.0
    if ordered:
        persistence = float(np.clip(2 - np.mean(changes[varies] / levels[varies]), 0, 1))
    df = np.where(varies, residuals.df, np.inf)
    by_levels, by_changes = (
        sums / df / np.mean((sums / df)[controls]) for sums in (levels, changes)
    )
    blend = by_levels + persistence * (by_changes - by_levels)
    # Every gap also holds the noise of the controls' mean.
    return np.asarray(np.maximum(blend * (m - 1) / m - 1 / m, 0.0))


def _wrong_period_count(count: int, cluster: str) -> StclusterError:
    needs = (
        f"at least {FEWEST_PERIODS}" if count < FEWEST_PERIODS else f"at most {MAX_CELLS // 2:,}"
    )
    return StclusterError(
        f"{option('rho', 'auto')} needs {needs} pre-treatment periods; {cluster} has {count:,}. "
        f"Give a number for {option('rho')}, and report the largest that rejects."
    )


def read_auto_rule(fits: ClusterFits, noise_by_cohort: list[Noise | None]) -> AutoRule:
    sample, is_control = fits.cells.sample, np.isin(fits.codes, fits.controls)
    if sample.periods is None:
        raise StclusterError(
            f"{option('rho', 'auto')} reads the pre-treatment periods, so it needs "
            f"{option('time')}. Give that, or a number for {option('rho')}.",
            ErrorKind.OPTION,
        )
    rule = AutoRule({}, [])
    for place, (treated, noise) in enumerate(zip(fits.treated, noise_by_cohort, strict=True)):
        if noise is None:
            count = int(pre_treatment_periods(fits)[place].sum())
            raise _wrong_period_count(count, sample.clusters.named(treated[:1]))
        in_cohort, df = np.isin(fits.codes, treated), noise.net.df
        ratios = _variance_ratios(
            noise.net, is_control, in_cohort, ordered=not sample.periods.order_problem
        )
        of_rows = noise.inverse_rows / noise.inverse_rows[is_control & (df >= _FEWEST_DF)].mean()
        unmeasured = []
        for at in np.flatnonzero(in_cohort):
            cluster = int(fits.codes[at])
            if df[at] >= _FEWEST_DF:
                rule.ratios[cluster] = VarianceRatio(_allowance(ratios[at], df[at]), of_rows[at])
            else:
                rule.ratios[cluster] = VarianceRatio(1.0, 1.0)
                unmeasured.append(cluster)
        if noise.ignores_covariates:
            rule.diagnostics.append(
                Diagnostic("auto_ignores_covariates", remedy=common_slopes_remedy(fits))
            )
        if unmeasured:
            names = sample.clusters.named(unmeasured)
            rule.diagnostics.append(Diagnostic("auto_unmeasured", clusters=names))
    return rule


def auto_rhos(rule: AutoRule | None, fits: ClusterFits) -> tuple[float, ...]:
    """One for each treated cluster, allowing for an estimate from fewer cells or rows."""
    if rule is None:
        return ()
    rhos = {}
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        by_cell, by_row = (each / each[fits.controls].mean() for each in fit.design_variances)
        for cluster in treated.tolist():
            allowed, of_rows = rule.ratios[cluster]
            design = max(1.0, by_cell[cluster], by_row[cluster] / of_rows)
            rhos[cluster] = math.sqrt(allowed * design)
    return tuple(rhos[cluster] for cluster in sorted(rhos))


def auto_rule_if_any(
    fits: ClusterFits, noise_by_cohort: list[Noise | None], *, required: bool
) -> AutoRule | None:
    """A result shows the auto rho whether or not it was asked for, if it can be had."""
    try:
        return read_auto_rule(fits, noise_by_cohort)
    except StclusterError:
        if required:
            raise
        return None
