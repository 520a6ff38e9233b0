"""A sign that several treated clusters are not independent, as one state's counties are not."""

import numpy as np
from scipy import special

from .._arrays import divide
from .._errors import Diagnostic
from .._estimate.common_terms import Panel
from .._estimate.noise import CohortPast
from .._preset.local_level import fit_local_level, learnable_cycles, one_step_errors
from .._types import Floats

# The warning needs a ratio that chance gives this rarely, and that is large enough to matter.
_CHANCE = 0.015
_SMALLEST_RATIO = 1.5


def _serially_uncorrelated(panel: Panel, past: CohortPast) -> Floats:
    """Return the (clusters, periods) one-step errors of the paths before the earliest start."""
    noise, sample = past.noise, panel.sample
    assert noise is not None
    if noise.one_step_errors is not None:
        return noise.one_step_errors
    clock = sample.clock.at(past.periods)
    varies = np.nan_to_num(np.abs(noise.residuals)).max(axis=1) > noise.rounding
    paths = noise.residuals[varies & noise.is_control]
    model = fit_local_level(paths, clock, learnable_cycles(clock))
    return one_step_errors(model, noise.residuals, clock)


def check_shared_shocks(panel: Panel, past: CohortPast, shared_error: float) -> list[Diagnostic]:
    """Warn if the treated clusters' mean path varied much more than independence implies.

    This is the F test of period effects among the treated clusters' one-step errors. The errors
    all hold the noise of the controls' mean, and of any common terms, which the test already allows
    for. So that is added to the denominator; `shared_error` is the factor for the common terms.
    """
    if past.noise is None or (count := int(np.sum(~past.noise.is_control))) < 2:
        return []
    errors = _serially_uncorrelated(panel, past)
    treated, controls = errors[~past.noise.is_control], errors[past.noise.is_control]
    counts = np.sum(~np.isnan(treated), axis=0)
    if not (periods := counts > 1).any():
        return []
    treated, counts, controls = treated[:, periods], counts[periods], controls[:, periods]
    means = np.nansum(treated, axis=0) / counts
    df_between, df_within = len(counts), int(np.sum(counts - 1))
    between = np.sum(counts * means**2) / df_between
    within = np.nansum((treated - means) ** 2) / df_within
    m = np.sum(~np.isnan(controls), axis=0)
    of_controls_mean = np.mean(counts * divide(np.nansum(controls**2, axis=0), m * (m - 1)))
    ratio = float(divide(between, within / shared_error**2 + of_controls_mean))
    if ratio < _SMALLEST_RATIO or special.fdtrc(df_between, df_within, ratio) > _CHANCE:
        return []
    return [Diagnostic("shared_shocks", count=count, ratio=ratio)]
