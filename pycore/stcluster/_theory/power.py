"""Compute the test's power: exactly, by the paper's lower bound, or by its large-m approximation.

In a one-sided test here, the alternative is that the effect is positive.
"""

import math
from dataclasses import dataclass

from scipy import special

from .._types import Floats
from .noncentral import rejection_probability
from .roots import positive_root


@dataclass(frozen=True)
class PowerCurve:
    """Hold what determines the power as a function of the effect.

    `control_sd` is an (m,) array. `method` is "bound" for the lower bound or "large_m" for the
    normal approximation, and any other value gives the exact power.
    """

    critical_value: float
    control_sd: Floats
    treated_sd: float
    one_sided: bool
    method: str

    def power(self, effect: float) -> float:
        if not self.one_sided:
            effect = abs(effect)
        if self.method == "bound":
            return self._lower_bound(effect)
        if self.method == "large_m":
            return self._large_m(effect) + (0.0 if self.one_sided else self._large_m(-effect))
        return rejection_probability(
            self.critical_value,
            self.control_sd,
            self.treated_sd,
            effect,
            upper_tail_only=self.one_sided,
        )

    def smallest_effect(self, power: float) -> float:
        """Return the smallest effect, possibly 0, at which the test's power reaches `power`."""
        scale = math.hypot(self.treated_sd, self.critical_value * self._typical_control_sd())
        lowest = 1e-12 * scale
        effect = positive_root(lambda effect: self.power(effect) - power, scale, lowest=lowest)
        return effect if effect > lowest else 0.0

    def _typical_control_sd(self) -> float:
        """Return the root mean square of the controls' sds."""
        return math.hypot(*self.control_sd) / math.sqrt(len(self.control_sd))

    def _lower_bound(self, effect: float) -> float:
        """Return the lower bound on power from Section 4.4 of the paper, or 0 if it is negative.

        The bound is 1 - (treated_sd^2 + 2 (c^2 + 1/m) mean(control_sd^2)) / effect^2.
        """
        inflation = math.sqrt(2 * (self.critical_value**2 + 1 / len(self.control_sd)))
        noise = math.hypot(self.treated_sd, inflation * self._typical_control_sd())
        return 1.0 - (noise / effect) ** 2 if effect > noise else 0.0

    def _large_m(self, effect: float) -> float:
        """Approximate P(T > c) by Phi((effect - c * sqrt(mean(control_sd^2))) / treated_sd)."""
        margin = effect - self.critical_value * self._typical_control_sd()
        if self.treated_sd == 0:
            return float(margin > 0)
        return float(special.ndtr(margin / self.treated_sd))
