"""rho="auto": this package's own rule, calibrated by simulation. docs/choosing-rho.md states it."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._errors import Diagnostic, ErrorKind, StclusterError, option
from .._estimate.by_cluster import ClusterFits
from .._estimate.contrast import ContrastFit
from .._estimate.fit_checks import common_slopes_remedy
from .._estimate.local_level import contrast_variances, kalman_filter
from .._estimate.noise import FEWEST_PERIODS, Noise, Residuals, pre_treatment_periods
from .._estimate.period_effects import MAX_CELLS
from .._types import Flags, Floats

_QUANTILE = 0.95
_FEWEST_DF = 0.5
# A real unit's noise drifts, so each earlier period counts this much of the next. A past longer
# than the rule was tuned on, as of monthly data, fades that much more slowly.
_FADE = 0.75
_TUNED_PERIODS = 20


class _Calibration(NamedTuple):
    """The latest `unfaded` periods count in full. Equal noise has the weight of `prior_df`.

    However long the past, a quiet cluster is trusted as if it had at most `trusted_df`, and a noisy
    one is allowed for as if it had at most `cautious_df`.
    """

    unfaded: int
    prior_df: float
    trusted_df: float
    cautious_df: float


_EQUAL_WEIGHTS = _Calibration(unfaded=6, prior_df=4, trusted_df=5, cautious_df=5)
_AUTO_BASELINE = _Calibration(unfaded=1, prior_df=5, trusted_df=6, cautious_df=math.inf)


class VarianceRatio(NamedTuple):
    """A treated variance over the controls': as `allowed` for, and as row counts imply."""

    allowed: float
    of_rows: float


class AutoRule(NamedTuple):
    """What the pre-treatment periods say of each treated cluster, for any contrast."""

    ratios: dict[int, VarianceRatio]
    diagnostics: list[Diagnostic]


def _allowance(ratio: float, df: float, calibration: _Calibration) -> float:
    """The variance ratio to assume, for one that was estimated with `df` degrees of freedom."""
    trusted_df = min(df, calibration.trusted_df)
    trust = trusted_df / (trusted_df + calibration.prior_df)
    df = min(max(df, 1.0), calibration.cautious_df)
    # Student's quantile, squared, by the beta function: older scipys' own has only nine digits.
    share = special.betaincinv(0.5, df / 2, 2 * _QUANTILE - 1)
    caution = float(df * share / (1 - share) / special.ndtri(_QUANTILE) ** 2)
    return max(1 + trust * (ratio - 1), ratio + (caution - 1) * (ratio - trust))


def _changes(residuals: Floats) -> Floats:
    """From the last period that was seen to each one; nan where there is none."""
    places = np.where(np.isnan(residuals), 0, np.arange(residuals.shape[1]))
    latest = np.take_along_axis(residuals, np.maximum.accumulate(places, axis=1), axis=1)
    return np.where(np.isnan(residuals), np.nan, np.diff(latest, prepend=np.nan))


def _recent_squares(values: Floats, unfaded: int) -> Floats:
    """Each row's sum of squares, with weights that fade into the past and average 1."""
    seen = ~np.isnan(values)
    ages = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    pace = min(1.0, _TUNED_PERIODS / values.shape[1])
    weights = seen * _FADE ** (pace * (ages - unfaded).clip(0))
    mean_weight = weights.sum(axis=1).clip(1) / seen.sum(axis=1).clip(1)
    return np.asarray(np.nansum(weights * values**2, axis=1) / mean_weight)


def _variance_ratios(
    residuals: Residuals,
    is_control: Flags,
    in_cohort: Flags,
    one_step_errors: Floats | None,
    *,
    ordered: bool,
) -> Floats:
    """Each cluster's variance over the controls' mean."""
    levels = np.nansum(residuals.values**2, axis=1)
    measured = residuals.df >= _FEWEST_DF
    varies = measured & (levels > residuals.df * residuals.rounding**2) & (is_control | in_cohort)
    controls = measured & is_control
    m = int(controls.sum())
    if m < 2 or not varies[controls].any():
        raise StclusterError(
            f"{option('rho', 'auto')} needs two controls with several pre-treatment periods, and "
            f"some variation among them then. Give a number for {option('rho')}."
        )
    df = np.where(varies, residuals.df, np.inf)

    def ratios_of(values: Floats, unfaded: int) -> Floats:
        variances = _recent_squares(values, unfaded) / df
        return np.asarray(variances / variances[controls].mean())

    if one_step_errors is not None:
        blend = ratios_of(one_step_errors, _AUTO_BASELINE.unfaded)
    elif not ordered:
        blend = ratios_of(residuals.values, unfaded=residuals.values.shape[1])
    else:
        # Changes are the better guide for errors that persist, and levels for those that do not.
        changes = _changes(residuals.values)
        squares = np.nansum(changes**2, axis=1)
        persistence = float(np.clip(2 - np.mean(squares[varies] / levels[varies]), 0, 1))
        blend = (1 - persistence) * ratios_of(residuals.values, _EQUAL_WEIGHTS.unfaded)
        blend += persistence * ratios_of(changes, _EQUAL_WEIGHTS.unfaded)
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
        calibration, errors = _EQUAL_WEIGHTS, None
        if baseline := fits.fits[place].contrast.baseline:
            calibration, steps = _AUTO_BASELINE, sample.periods.calendar.steps[noise.periods]
            errors = kalman_filter(noise.net.values, steps, baseline.share).errors
        ordered = not sample.periods.order_problem
        ratios = _variance_ratios(noise.net, is_control, in_cohort, errors, ordered=ordered)
        of_rows = noise.inverse_rows / noise.inverse_rows[is_control & (df >= _FEWEST_DF)].mean()
        unmeasured = []
        for at in np.flatnonzero(in_cohort):
            cluster = int(fits.codes[at])
            if df[at] >= _FEWEST_DF:
                allowed = _allowance(ratios[at], df[at], calibration)
                rule.ratios[cluster] = VarianceRatio(allowed, of_rows[at])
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


def _design_variances(fit: ContrastFit) -> tuple[Floats, Floats]:
    """With the auto baseline, a cell's noise is that of its model, and not white."""
    by_cell, by_row = fit.design_variances
    cells, baseline = fit.window.cells, fit.contrast.baseline
    if baseline and cells.sample.periods:
        exposed = fit.window.group == cells.groups - 1
        steps = cells.sample.periods.calendar.steps[fit.window.periods[exposed]]
        loadings = np.where(fit.used, fit.loadings, 0.0)[:, exposed]
        by_cell = contrast_variances(loadings, steps, baseline.share)
    return by_cell, by_row


def auto_rhos(rule: AutoRule | None, fits: ClusterFits) -> tuple[float, ...]:
    """One for each treated cluster, allowing for an estimate from fewer cells or rows."""
    if rule is None:
        return ()
    rhos = {}
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        by_cell, by_row = (each / each[fits.controls].mean() for each in _design_variances(fit))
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
