"""Implement Conley and Taber's (2011) test, against positive effects.

It takes the controls' deviations from their mean as the null distribution of the estimate.
"""

import math

import numpy as np

from ..._types import Floats


def p_value(effect: Floats | float, controls: Floats) -> Floats:
    """Return the share of controls whose deviation from their mean is at least `effect`.

    `controls` has shape (..., m), and `effect` has shape (...).
    """
    deviations = controls - controls.mean(axis=-1, keepdims=True)
    return np.asarray((deviations >= np.expand_dims(effect, -1)).mean(axis=-1))


def lower_limit(effect: float, controls: Floats, alpha: float) -> float:
    """Return the lower confidence limit for the effect.

    The limit is `effect` minus the 1 - alpha quantile of the controls' deviations from their mean.
    """
    # Add 1e-9 because 0.29 * 100 is just under 29 in floating point.
    allowed_above = math.floor(alpha * len(controls) + 1e-9)
    quantile = np.sort(controls)[-1 - allowed_above]
    return effect - float(quantile - controls.mean())
