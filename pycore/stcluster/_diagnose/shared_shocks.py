"""Look for signs that the treated clusters are dependent, as counties of one state would be."""

import numpy as np
from scipy import special

from .._arrays import divide
from .._errors import Diagnostic
from .._estimate.common_terms import Panel
from .._estimate.noise import CohortPast
from .._preset.local_level import fit_local_level, learnable_cycles, one_step_errors
from .._types import Floats

# The warning that treated clusters move together needs an F ratio that is significant at the level
# _CHANCE, and is at least _SMALLEST_RATIO.
_CHANCE = 0.015
_SMALLEST_RATIO = 1.5


def _serially_uncorrelated(panel: Panel, past: CohortPast) -> Floats:
    """Return the one-step-ahead forecast errors of the pre-treatment residuals.

    The result is a (clusters, periods) array. The forecasts come from a local-level model of the
    controls, which removes the serial correlation that would invalidate an F test.
    """
    noise = past.noise
    sample = panel.sample
    assert noise is not None
    if noise.one_step_errors is not None:
        return noise.one_step_errors
    clock = sample.clock.at(past.periods)
    varies = np.nan_to_num(np.abs(noise.residuals)).max(axis=1) > noise.rounding
    paths = noise.residuals[varies & noise.is_control]
    model = fit_local_level(paths, clock, learnable_cycles(clock))
    return one_step_errors(model, noise.residuals, clock)


def check_shared_shocks(panel: Panel, past: CohortPast, shared_error: float) -> list[Diagnostic]:
    """Warn if the treated clusters moved together before treatment, as if they were dependent.

    This is an F test for period effects in the treated clusters' one-step-ahead forecast errors.
    Even independent clusters share some noise, because the same controls' mean and the same fitted
    terms are subtracted from each. The main test allows for that noise, so its variance is added to
    the F ratio's denominator here. `shared_error` is `Estimates.region_factor`, which falls below 1
    as the shared error from fitted terms grows.
    """
    if past.noise is None or (count := int(np.sum(~past.noise.is_control))) < 2:
        return []
    errors = _serially_uncorrelated(panel, past)
    treated = errors[~past.noise.is_control]
    controls = errors[past.noise.is_control]
    counts = np.sum(~np.isnan(treated), axis=0)
    if not (periods := counts > 1).any():
        return []
    treated = treated[:, periods]
    controls = controls[:, periods]
    counts = counts[periods]

    # Find the mean squares between and within periods. The errors have mean zero under the null.
    means = np.nansum(treated, axis=0) / counts
    df_between = len(counts)
    df_within = int(np.sum(counts - 1))
    between = np.sum(counts * means**2) / df_between
    within = np.nansum((treated - means) ** 2) / df_within
    m = np.sum(~np.isnan(controls), axis=0)
    variance_of_controls_mean = divide(np.nansum(controls**2, axis=0), m * (m - 1))
    shared_noise = np.mean(counts * variance_of_controls_mean)
    ratio = float(divide(between, within / shared_error**2 + shared_noise))
    if ratio < _SMALLEST_RATIO or special.fdtrc(df_between, df_within, ratio) > _CHANCE:
        return []
    return [Diagnostic("shared_shocks", count=count, ratio=ratio)]
