"""rho="auto": this package's own rule, calibrated by simulation. docs/choosing-rho.md states it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._errors import Diagnostic, ErrorKind, StclusterError, named_ids, option
from .._estimate.records import FEWEST_PERIODS, MOST_CELLS, Estimation, Noise, NoNoise
from .._options import Design
from .._types import Floats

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
_LONG_PAST = _AUTO_BASELINE._replace(cautious_df=12)


class VarianceRatio(NamedTuple):
    """A treated variance over the controls': as `allowed` for, and as row counts imply."""

    allowed: float
    of_rows: float


class AutoRule(NamedTuple):
    """What the pre-treatment periods say of each treated cluster, for any contrast."""

    ratios: dict[int, VarianceRatio]
    diagnostics: list[Diagnostic]


def _calibration_for(noise: Noise) -> _Calibration:
    if noise.one_step_errors is None:
        return _EQUAL_WEIGHTS
    return _LONG_PAST if noise.residuals.shape[1] > _TUNED_PERIODS else _AUTO_BASELINE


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
    """Each value less the last one seen before it; nan where there is none."""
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


def _running_sums(errors: Floats, length: int) -> Floats:
    """Each full window's sum over the root of its count, in its last period; nan elsewhere."""
    seen = ~np.isnan(errors)
    totals = np.cumsum(np.pad([np.nan_to_num(errors), seen], ((0, 0), (0, 0), (length, 0))), axis=2)
    sums, counts = totals[:, :, length:] - totals[:, :, :-length]
    is_full = np.arange(errors.shape[1]) >= seen.argmax(axis=1)[:, None] + length - 1
    is_full |= np.cumsum(seen, axis=1) == seen.sum(axis=1, keepdims=True)
    return np.where(seen & is_full, sums / np.sqrt(counts.clip(1)), np.nan)


def _share_kept(noise: Noise, values: Floats | None) -> Floats:
    """The number of values that each cluster has, over the number of its path's changes."""
    if values is None:
        return np.ones(len(noise.df))
    kept, seen = (np.count_nonzero(~np.isnan(each), axis=1) for each in (values, noise.residuals))
    return np.asarray(kept / (seen - 1).clip(1))


def _degrees_of_freedom(noise: Noise) -> Floats:
    """Each cluster's, less the part that goes to learning its seasons."""
    return noise.df * _share_kept(noise, noise.one_step_errors)


def _variance_ratios(noise: Noise) -> Floats:
    """Each cluster's variance over the controls' mean."""
    levels, is_control = np.nansum(noise.residuals**2, axis=1), noise.is_control
    measured = _degrees_of_freedom(noise) >= _FEWEST_DF
    in_cohort = np.isin(noise.clusters, list(noise.names))
    varies = measured & (levels > noise.df * noise.rounding**2) & (is_control | in_cohort)
    controls = measured & is_control
    m = int(controls.sum())
    if m < 2 or not varies[controls].any():
        raise StclusterError(
            f"{option('rho', 'auto')} needs two controls with several pre-treatment periods, and "
            f"some variation among them then. Give a number for {option('rho')}."
        )

    def ratios_of(values: Floats, unfaded: int, share: Floats | float = 1.0) -> Floats:
        variances = _recent_squares(values, unfaded) / np.where(varies, noise.df * share, np.inf)
        return np.asarray(variances / variances[controls].mean())

    if (errors := noise.one_step_errors) is not None:
        series = [errors]
        if (past := errors.shape[1]) > _TUNED_PERIODS:
            # One step is too short to show slow differences, such as another climate.
            series.append(_running_sums(errors, min(noise.treated_periods, past // 4)))
        unfaded = _AUTO_BASELINE.unfaded
        blend = np.mean([ratios_of(each, unfaded, _share_kept(noise, each)) for each in series], 0)
    elif not noise.ordered:
        blend = ratios_of(noise.residuals, unfaded=noise.residuals.shape[1])
    else:
        # Changes are the better guide for errors that persist, and levels for those that do not.
        changes = _changes(noise.residuals)
        squares = np.nansum(changes**2, axis=1)
        persistence = float(np.clip(2 - np.mean(squares[varies] / levels[varies]), 0, 1))
        blend = (1 - persistence) * ratios_of(noise.residuals, _EQUAL_WEIGHTS.unfaded)
        blend += persistence * ratios_of(changes, _EQUAL_WEIGHTS.unfaded)
    # Every gap also holds the noise of the controls' mean.
    return np.asarray(np.maximum(blend * (m - 1) / m - 1 / m, 0.0))


def _wrong_period_count(noise: NoNoise) -> StclusterError:
    needs = (
        f"at least {FEWEST_PERIODS}"
        if noise.periods < FEWEST_PERIODS
        else f"at most {MOST_CELLS // 2:,}"
    )
    return StclusterError(
        f"{option('rho', 'auto')} needs {needs} pre-treatment periods; {noise.cluster} has "
        f"{noise.periods:,}. Give a number for {option('rho')}, and report the largest that "
        "rejects."
    )


def _read_auto_rule(noise_by_cohort: list[Noise | NoNoise], design: Design) -> AutoRule:
    if design.time is None:
        raise StclusterError(
            f"{option('rho', 'auto')} reads the pre-treatment periods, so it needs "
            f"{option('time')}. Give that, or a number for {option('rho')}.",
            ErrorKind.OPTION,
        )
    rule = AutoRule({}, [])
    for noise in noise_by_cohort:
        if isinstance(noise, NoNoise):
            raise _wrong_period_count(noise)
        calibration = _calibration_for(noise)
        ratios, df = _variance_ratios(noise), _degrees_of_freedom(noise)
        measured, unmeasured = df >= _FEWEST_DF, []
        of_rows = noise.inverse_rows / noise.inverse_rows[noise.is_control & measured].mean()
        for cluster, label in noise.names.items():
            at = np.searchsorted(noise.clusters, cluster)
            if measured[at]:
                allowed = _allowance(ratios[at], df[at], calibration)
                rule.ratios[cluster] = VarianceRatio(allowed, of_rows[at])
            else:
                rule.ratios[cluster] = VarianceRatio(1.0, 1.0)
                unmeasured.append(label)
        rule.diagnostics.extend(noise.diagnostics)
        if unmeasured:
            names = named_ids(design.cluster, unmeasured)
            rule.diagnostics.append(Diagnostic("auto_unmeasured", clusters=names))
    return rule


def auto_rule_if_any(
    noise_by_cohort: list[Noise | NoNoise], design: Design, *, required: bool
) -> AutoRule | None:
    """The rule or, if it cannot be had and is not `required`, None."""
    try:
        return _read_auto_rule(noise_by_cohort, design)
    except StclusterError:
        if required:
            raise
        return None


def with_auto_rhos(estimation: Estimation, rule: AutoRule | None) -> Estimation:
    """The estimation with each treated cluster's rho, which allows for fewer cells or rows."""
    if rule is None:
        return estimation
    rhos = []
    for variance in estimation.variances:
        ratio = rule.ratios[variance.cluster]
        of_rows = variance.of_rows / variance.of_controls_rows.mean() / ratio.of_rows
        rhos.append(math.sqrt(ratio.allowed * max(1.0, variance.of_cells, of_rows)))
    return estimation._replace(estimates=replace(estimation.estimates, auto_rho=tuple(rhos)))
