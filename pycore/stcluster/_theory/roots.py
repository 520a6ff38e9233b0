"""Root finding on a logarithmic scale."""

import math
from collections.abc import Callable
from functools import cache

_HIGHEST = 1e150


def positive_root(rising: Callable[[float], float], start: float, *, lowest: float) -> float:
    """Find the x >= `lowest` > 0 at which the increasing function `rising` crosses zero.

    The search brackets the root by ever longer steps in log(x) from `start`, and then applies
    Brent's method. Return `lowest` if the function is already at least 0 at that point.
    """
    # Imported here because it doubles the start-up time of callers that never solve.
    from scipy.optimize import brentq  # noqa: PLC0415

    @cache
    def on_log_scale(x: float) -> float:
        return rising(max(start * math.exp(x), lowest))

    bottom = math.log(lowest / start)
    near = 0.0
    step = 0.05 if on_log_scale(0.0) < 0 else -0.05
    while True:
        far = max(near + step, bottom)
        has_changed_sign = (on_log_scale(far) < 0) != (step > 0)
        if has_changed_sign:
            break
        if far == bottom:
            return lowest
        if start * math.exp(far) > _HIGHEST:
            raise ArithmeticError("no root was found")
        near = far
        step = math.copysign(min(3 * abs(step), 10.0), step)
    root = brentq(on_log_scale, min(near, far), max(near, far), xtol=1e-15, rtol=1e-15)
    return max(start * math.exp(root), lowest)
