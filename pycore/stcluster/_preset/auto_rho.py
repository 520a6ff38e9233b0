"""The auto rho: how noisy a treated cluster is beside the average control, read from the past.

The rule is this package's own, and calibrated by simulation. It estimates a variance ratio from the
residual paths before treatment, shrinks a low one towards 1, and inflates a high one for the error
in estimating it. docs/method.md gives the equations.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import divide
from .._types import Flags, Floats
from . import constants


class Noise(NamedTuple):
    """Hold the residual paths before one start, of its treated clusters and of the controls.

    Attributes
    ----------
    residuals : (clusters, periods) array, with nan where a cluster has no data.
    one_step_errors : The same shape, from the auto baseline's model; None without that baseline.
    df : (clusters,) array. The degrees of freedom that each path has left.
    is_control, is_treated : (clusters,) flags. Clusters with another start are neither.
    treated_periods : The number of treated periods.
    rounding : A path whose sd is smaller than this does not vary.
    ordered : Whether the periods' order in time is known.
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
        """Divide the number of values in each row by the number of changes in that path."""
        if values is None:
            return np.ones(len(self.df))
        kept, seen = (np.sum(~np.isnan(each), axis=1) for each in (values, self.residuals))
        return np.asarray(kept / (seen - 1).clip(1))

    @property
    def df_for_noise(self) -> Floats:
        """Each cluster's degrees of freedom, minus those that go to learning its seasons."""
        return self.df * self.share_kept(self.one_step_errors)

    @property
    def is_measured(self) -> Flags:
        return np.asarray(self.df_for_noise >= constants.FEWEST_DF)


def _changes(residuals: Floats) -> Floats:
    """Subtract from each value the last one seen before it. Give nan where there is none."""
    seen_at = np.where(np.isnan(residuals), 0, np.arange(residuals.shape[1]))
    latest = np.take_along_axis(residuals, np.maximum.accumulate(seen_at, axis=1), axis=1)
    return np.where(np.isnan(residuals), np.nan, np.diff(latest, prepend=np.nan))


def _discounted_squares(values: Floats, undiscounted: int) -> Floats:
    """Sum each row's squares, with weights that average 1 and fall geometrically into the past."""
    seen = ~np.isnan(values)
    ages = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    pace = min(1.0, constants.LONG_PAST / values.shape[1])
    weights = seen * constants.DISCOUNT_FACTOR ** (pace * (ages - undiscounted).clip(0))
    mean_weight = weights.sum(axis=1).clip(1) / seen.sum(axis=1).clip(1)
    return np.asarray(np.nansum(weights * values**2, axis=1) / mean_weight)


def _running_sums(errors: Floats, length: int) -> Floats:
    """Sum the errors over windows of this length, and divide by the root of their number.

    Each sum stands in its window's last period. Windows that begin before the path does are nan,
    except for the last one, so that even a short path has a sum.
    """
    seen = ~np.isnan(errors)
    totals = np.cumsum(np.pad([np.nan_to_num(errors), seen], ((0, 0), (0, 0), (length, 0))), axis=2)
    sums, counts = totals[:, :, length:] - totals[:, :, :-length]
    is_full = np.arange(errors.shape[1]) >= seen.argmax(axis=1)[:, None] + length - 1
    is_last = np.cumsum(seen, axis=1) == seen.sum(axis=1, keepdims=True)
    return np.where(seen & (is_full | is_last), sums / np.sqrt(counts.clip(1)), np.nan)


def _relative_variances(noise: Noise) -> Floats | None:
    """Return each cluster's variance over the controls' mean; None if the controls show none."""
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
            # One step is too short to show slow differences, such as another climate.
            longest = int(constants.LONGEST_RUNNING_SUM * errors.shape[1])
            series.append(_running_sums(errors, min(noise.treated_periods, longest)))
        undiscounted = constants.AUTO_BASELINE_UNDISCOUNTED
        ratios = [relative(each, undiscounted, noise.share_kept(each)) for each in series]
        return np.asarray(np.mean(ratios, axis=0))
    if not noise.ordered:
        return relative(noise.residuals, undiscounted=noise.residuals.shape[1])
    # Changes are the better guide for errors that persist, and levels for those that do not.
    changes, undiscounted = _changes(noise.residuals), constants.EQUAL_WEIGHTS_UNDISCOUNTED
    von_neumann_ratios = np.nansum(changes**2, axis=1)[varies] / squares[varies]
    persistence = float(np.clip(2 - von_neumann_ratios.mean(), 0, 1))
    of_levels, of_changes = (relative(each, undiscounted) for each in (noise.residuals, changes))
    return (1 - persistence) * of_levels + persistence * of_changes


def _squared_student_quantile(probability: float, df: Floats | float) -> Floats:
    """Square Student's quantile, by the beta function, since older scipys' own has nine digits."""
    share = special.betaincinv(0.5, df / 2, 2 * probability - 1)
    return np.asarray(df * share / (1 - share))


def _allowing_for_error(ratios: Floats, noise: Noise) -> Floats:
    """Return max(1 + w (r - 1), r + (a - 1)(r - w)) for estimated variance ratios r.

    The first term shrinks a quiet cluster towards 1, with the weight w on its own past. The second
    inflates a noisy one, where a is the square of Student's quantile over the normal one.
    """
    if noise.one_step_errors is None:
        prior_df, most_df = constants.EQUAL_WEIGHTS_PRIOR_DF, constants.EQUAL_WEIGHTS_MOST_DF
        most_inflation_df = most_df
    else:
        prior_df, most_df = constants.AUTO_BASELINE_PRIOR_DF, constants.AUTO_BASELINE_MOST_DF
        most_inflation_df = (
            constants.LONG_PAST_MOST_INFLATION_DF if noise.has_long_past else math.inf
        )
    df = noise.df_for_noise[noise.is_treated].clip(0)
    weight = df.clip(max=most_df) / (df.clip(max=most_df) + prior_df)
    quantile = constants.INFLATION_QUANTILE
    student = _squared_student_quantile(quantile, df.clip(1, most_inflation_df))
    inflation = student / special.ndtri(quantile) ** 2
    shrunk, inflated = 1 + weight * (ratios - 1), ratios + (inflation - 1) * (ratios - weight)
    return np.asarray(np.maximum(shrunk, inflated))


def variance_ratios(noise: Noise) -> Floats | None:
    """Return the variance ratio to assume for each treated cluster: rho^2 in a balanced design.

    It is 1 for a cluster whose noise cannot be measured. Return None if the controls' cannot.
    """
    if (relative := _relative_variances(noise)) is None:
        return None
    # A treated cluster's residuals also hold the noise of the controls' mean, so take that out.
    m = int(np.sum(noise.is_measured & noise.is_control))
    ratios = np.maximum(relative[noise.is_treated] * (m - 1) / m - 1 / m, 0.0)
    return np.where(noise.is_measured[noise.is_treated], _allowing_for_error(ratios, noise), 1.0)


def spread_inflation(noise: Noise) -> float:
    """Return f, the squared ratio of Student's quantiles at nu and at m - 1 degrees of freedom.

    When a few controls are much noisier than the rest, as with totals, the controls' sd has far
    fewer than m - 1 degrees of freedom. With v_j for control j's mean squared error on df_j degrees
    of freedom, Satterthwaite's count is nu = (sum v)^2 / sum(v^2) - 1. Each v_j^2 overstates its
    square by (df_j + 2) / df_j, and that is taken out of both sums.
    """
    controls = noise.is_control & noise.is_measured
    errors = noise.residuals if noise.one_step_errors is None else noise.one_step_errors
    df, m = noise.df_for_noise[controls], int(controls.sum())
    variances = np.nansum(errors[controls] ** 2, axis=1) / df
    variances /= variances.max()
    squares = np.sum(variances**2 * df / (df + 2))
    nu = (variances.sum() ** 2 - np.sum(variances**2 * 2 / (df + 2))) / squares - 1
    both_df = np.array([np.clip(nu, 1, m - 1), m - 1])
    at_nu, as_usual = _squared_student_quantile(constants.SATTERTHWAITE_QUANTILE, both_df)
    return float(at_nu / as_usual)


def for_few_noisy_controls(ratio: float, inflation: float) -> float:
    """Return rho^2 + max(rho^2 - 2, 0) (f - 1). Only a noisy treated cluster needs this."""
    return ratio + max(ratio - constants.SATTERTHWAITE_THRESHOLD, 0.0) * (inflation - 1)
