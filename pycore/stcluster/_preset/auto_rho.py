"""Estimate how noisy a treated cluster is relative to the average control, for rho="auto".

The rule was calibrated by simulation, and is not in the paper. `variance_ratios` is its main
function. It estimates the ratio of the two variances from the pre-treatment residuals, shrinks a
low ratio towards 1, and inflates a high one to allow for estimation error. In a balanced design,
rho is the square root of the result, after the correction in `for_few_noisy_controls`.

The test is then run at k = 1, where the paper's bound refers to the least noisy control. Why use a
ratio to the average control? At k = 1 and the usual levels, the worst case has m equally noisy
controls, so the critical value is Student's times sqrt(rho^2 + 1/m). That value is about right when
rho^2 is the treated variance divided by the controls' mean variance. The test's level then rests on
calibration, and not on the paper's theorem.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import divide
from .._types import Flags, Floats
from . import constants


class Noise(NamedTuple):
    """Hold the clusters' residuals in the periods before one cohort's treatment starts.

    Attributes
    ----------
    residuals : (clusters, periods) array, with nan where a cluster has no data.
    one_step_errors : (clusters, periods) array. The standardized errors of predicting each residual
        from the earlier ones, under the model of baseline="auto". It is None without that option.
    df : (clusters,) array. Each cluster's residual degrees of freedom.
    is_control, is_treated : (clusters,) flags. The clusters of other cohorts are neither.
    treated_periods : The number of treated periods.
    rounding : A standard deviation below this is only rounding error.
    ordered : True if the periods' order in time is known.
    """

    residuals: Floats
    one_step_errors: Floats | None
    df: Floats
    is_control: Flags
    is_treated: Flags
    treated_periods: int
    rounding: float
    ordered: bool

    @property
    def has_long_past(self) -> bool:
        return bool(self.residuals.shape[1] > constants.LONG_PAST)

    def share_kept(self, values: Floats | None) -> Floats:
        """Return the fraction of each cluster's periods, after its first, that `values` covers.

        `values` is a (clusters, periods) array derived from the residuals, such as prediction
        errors, with nan for no entry. For a cluster with n residuals, the fraction is its number of
        entries divided by n - 1. If `values` is None, every fraction is 1.
        """
        if values is None:
            return np.ones(len(self.df))
        kept = np.sum(~np.isnan(values), axis=1)
        seen = np.sum(~np.isnan(self.residuals), axis=1)
        return np.asarray(kept / (seen - 1).clip(1))

    @property
    def df_for_noise(self) -> Floats:
        """Each cluster's degrees of freedom, minus those used to estimate its seasonal pattern."""
        return self.df * self.share_kept(self.one_step_errors)

    @property
    def is_measured(self) -> Flags:
        """A flag for each cluster that has enough degrees of freedom to estimate its variance."""
        return np.asarray(self.df_for_noise >= constants.FEWEST_DF)


def _changes(residuals: Floats) -> Floats:
    """Subtract the previous observed residual from each residual; nan if either is missing."""
    seen_at = np.where(np.isnan(residuals), 0, np.arange(residuals.shape[1]))
    latest = np.take_along_axis(residuals, np.maximum.accumulate(seen_at, axis=1), axis=1)
    return np.where(np.isnan(residuals), np.nan, np.diff(latest, prepend=np.nan))


def _discounted_squares(values: Floats, undiscounted: int) -> Floats:
    """Return each row's weighted sum of squares, with less weight on older values.

    The latest `undiscounted` values have full weight, and before them the weights fall
    geometrically. The weights are scaled to average 1 over a row's observed values.
    """
    seen = ~np.isnan(values)
    # A row's latest observed value has the age 1, the one before it 2, and so on.
    ages = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    pace = min(1.0, constants.LONG_PAST / values.shape[1])
    weights = seen * constants.DISCOUNT_FACTOR ** (pace * (ages - undiscounted).clip(0))
    mean_weight = weights.sum(axis=1).clip(1) / seen.sum(axis=1).clip(1)
    return np.asarray(np.nansum(weights * values**2, axis=1) / mean_weight)


def _running_sums(errors: Floats, length: int) -> Floats:
    """Return moving sums of the errors over `length` periods, each divided by sqrt(n).

    Here n is the number of errors observed in the window. Each sum is stored in its window's last
    period. A window that begins before the cluster's first error gives nan, except for the
    cluster's last window, so that even a short series has one sum.
    """
    seen = ~np.isnan(errors)
    errors_and_counts = [np.nan_to_num(errors), seen]
    padded = np.pad(errors_and_counts, ((0, 0), (0, 0), (length, 0)))
    totals = np.cumsum(padded, axis=2)
    sums, counts = totals[:, :, length:] - totals[:, :, :-length]
    first_seen = seen.argmax(axis=1)[:, None]
    is_full = np.arange(errors.shape[1]) >= first_seen + length - 1
    is_last = np.cumsum(seen, axis=1) == seen.sum(axis=1, keepdims=True)
    return np.where(seen & (is_full | is_last), sums / np.sqrt(counts.clip(1)), np.nan)


def _relative_variances(noise: Noise) -> Floats | None:
    """Estimate each cluster's variance, divided by the mean of the controls' variances.

    Return a (clusters,) array. Return None if fewer than two controls have enough data to estimate
    a variance, or if those controls' residuals are all zero.
    """
    squares = np.nansum(noise.residuals**2, axis=1)
    varies = noise.is_measured & (squares > noise.df * noise.rounding**2)
    varies &= noise.is_control | noise.is_treated
    controls = noise.is_measured & noise.is_control
    if controls.sum() < 2 or not varies[controls].any():
        return None

    def relative(values: Floats, undiscounted: int, share: Floats | float = 1.0) -> Floats:
        variances = divide(_discounted_squares(values, undiscounted), varies * noise.df * share)
        return np.asarray(variances / variances[controls].mean())

    if (errors := noise.one_step_errors) is not None:
        series = [errors]
        if noise.has_long_past:
            # One-step prediction errors miss slow swings, such as those of a state with a different
            # climate. Moving sums of the errors reveal such swings.
            longest = int(constants.LONGEST_RUNNING_SUM * errors.shape[1])
            series.append(_running_sums(errors, min(noise.treated_periods, longest)))
        undiscounted = constants.AUTO_BASELINE_UNDISCOUNTED
        ratios = [relative(each, undiscounted, noise.share_kept(each)) for each in series]
        return np.asarray(np.mean(ratios, axis=0))
    if not noise.ordered:
        return relative(noise.residuals, undiscounted=noise.residuals.shape[1])
    # Persistent noise is measured better by the residuals' first differences, and independent noise
    # by the residuals themselves. Mix the two variance estimates according to von Neumann's ratio,
    # sum(differences^2) / sum(residuals^2). That ratio is about 2 for independent noise, and near 0
    # for a random walk.
    changes = _changes(noise.residuals)
    undiscounted = constants.EQUAL_WEIGHTS_UNDISCOUNTED
    von_neumann_ratios = np.nansum(changes**2, axis=1)[varies] / squares[varies]
    persistence = float(np.clip(2 - von_neumann_ratios.mean(), 0, 1))
    of_levels = relative(noise.residuals, undiscounted)
    of_changes = relative(changes, undiscounted)
    return (1 - persistence) * of_levels + persistence * of_changes


def _squared_student_quantile(probability: float, df: Floats | float) -> Floats:
    """Return the square of a quantile of Student's t distribution.

    It is computed from the inverse beta function, because the t quantile in older versions of scipy
    is accurate to only nine digits.
    """
    share = special.betaincinv(0.5, df / 2, 2 * probability - 1)
    return np.asarray(df * share / (1 - share))


def _allowing_for_error(ratios: Floats, noise: Noise) -> Floats:
    """Adjust each estimated ratio r of treated to control variance for its estimation error.

    The result is max(1 + w (r - 1), r + (a - 1)(r - w)). The first term shrinks a low ratio towards
    1, with the weight w = df / (df + prior df) on the data. The second inflates a high ratio, by
    the factor a = (t quantile / normal quantile)^2. Here df is the treated cluster's degrees of
    freedom, with the caps in `constants.py`.

    Subtracting w in (r - w) makes the two terms cross between r = w and r = 1, so a ratio near 1 is
    inflated only mildly. This form was calibrated by simulation, not derived.
    """
    if noise.one_step_errors is None:
        prior_df = constants.EQUAL_WEIGHTS_PRIOR_DF
        most_df = constants.EQUAL_WEIGHTS_MOST_DF
        most_inflation_df = most_df
    else:
        prior_df = constants.AUTO_BASELINE_PRIOR_DF
        most_df = constants.AUTO_BASELINE_MOST_DF
        most_inflation_df = (
            constants.LONG_PAST_MOST_INFLATION_DF if noise.has_long_past else math.inf
        )
    df = noise.df_for_noise[noise.is_treated].clip(0)
    capped_df = df.clip(max=most_df)
    weight = capped_df / (capped_df + prior_df)
    quantile = constants.INFLATION_QUANTILE
    student = _squared_student_quantile(quantile, df.clip(1, most_inflation_df))
    inflation = student / special.ndtri(quantile) ** 2
    shrunk = 1 + weight * (ratios - 1)
    inflated = ratios + (inflation - 1) * (ratios - weight)
    return np.asarray(np.maximum(shrunk, inflated))


def variance_ratios(noise: Noise) -> Floats | None:
    """Return each treated cluster's variance over the controls' mean variance, for the test.

    The ratios are estimated before treatment, and adjusted for estimation error. The ratio is 1 for
    a treated cluster whose variance cannot be estimated. Return None if the controls' variance
    cannot be estimated.
    """
    if (relative := _relative_variances(noise)) is None:
        return None
    # Residuals are measured from the mean of the m controls. Take a control's true variance as 1.
    # Subtracting the mean adds 1/m to a treated cluster's variance, and lowers a control's to (m -
    # 1)/m. Undo both changes.
    m = int(np.sum(noise.is_measured & noise.is_control))
    ratios = np.maximum(relative[noise.is_treated] * (m - 1) / m - 1 / m, 0.0)
    return np.where(noise.is_measured[noise.is_treated], _allowing_for_error(ratios, noise), 1.0)


def spread_inflation(noise: Noise) -> float:
    """Return a factor f >= 1 that grows when a few controls are much noisier than the rest.

    Controls differ that much when, for example, the outcome is a total over clusters of very
    different sizes. The sd of the m controls' estimates then has far fewer than m - 1 degrees of
    freedom. Satterthwaite's approximation gives nu = (sum v_j)^2 / sum(v_j^2) - 1, where v_j is
    control j's mean squared error on df_j degrees of freedom. Both sums are corrected for the fact
    that v_j^2 overestimates the squared variance by the factor (df_j + 2) / df_j.

    Then f = (t quantile at nu degrees of freedom / t quantile at m - 1)^2.
    """
    controls = noise.is_control & noise.is_measured
    errors = noise.residuals if noise.one_step_errors is None else noise.one_step_errors
    df = noise.df_for_noise[controls]
    m = int(controls.sum())
    variances = np.nansum(errors[controls] ** 2, axis=1) / df
    variances /= variances.max()
    sum_of_squares = np.sum(variances**2 * df / (df + 2))
    squared_sum = variances.sum() ** 2 - np.sum(variances**2 * 2 / (df + 2))
    nu = squared_sum / sum_of_squares - 1
    both_df = np.array([np.clip(nu, 1, m - 1), m - 1])
    at_nu, as_usual = _squared_student_quantile(constants.SATTERTHWAITE_QUANTILE, both_df)
    return float(at_nu / as_usual)


def for_few_noisy_controls(ratio: float, inflation: float) -> float:
    """Inflate a treated-to-control variance ratio r, if a few controls are very noisy.

    The result is r + max(r - 2, 0) (f - 1), where f >= 1 is the factor from `spread_inflation`. So
    only a treated cluster with over twice the average control's variance is affected.
    """
    return ratio + max(ratio - constants.SATTERTHWAITE_THRESHOLD, 0.0) * (inflation - 1)
