"""The patterns of variances that can maximise the null rejection probability.

Scale the sds so that the treated cluster's is rho. The assumption then says that at most k - 1
controls have an sd below 1. The value 1 is called the bound. By the theorem in Section 4.2.3 of the
paper, at the maximum each control's sd is 0, 1 or one other common value. The only other candidates
have a treated sd of 0, with each control's sd equal to 0 or 1.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats
from . import closed_form
from .integral import EXACT, QuadratureRule, log_rejection

# Sets of variances are evaluated in batches, so that the work arrays fit in the processor's cache.
_NODES_PER_BLOCK = 16_000


class Pattern(NamedTuple):
    """Hold one set of sds that might maximise the null rejection probability.

    Attributes
    ----------
    zeros : The number of controls with sd 0.
    free : The number of controls with sd `free_sd`. All remaining controls have sd 1.
    free_sd : The sd that those `free` controls share.
    noiseless_treated : True if the treated cluster has sd 0. Otherwise it has sd rho.
    """

    zeros: int
    free: int = 0
    free_sd: float = 1.0
    noiseless_treated: bool = False

    def log_rejection(self, c: float, m: int, rho: float) -> float:
        """Return log P(|T| > c) under the null, using a closed form where there is one."""
        if self.noiseless_treated:
            return float(closed_form.log_noiseless_treated(c, m, np.array([m - self.zeros]))[0])
        if self.zeros == self.free == 0:
            return closed_form.log_equal_controls(c, m, rho)
        zeros, free, free_sd = np.array([[self.zeros], [self.free], [self.free_sd]], dtype=float)
        return float(log_rejection_of(c, m, rho, zeros, free, free_sd)[0])

    def control_sd(self, m: int) -> list[float]:
        """List the sds of the m controls, in increasing order."""
        bound = m - self.zeros - self.free
        return sorted([0.0] * self.zeros + [self.free_sd] * self.free + [1.0] * bound)


def log_rejection_of(
    c: float,
    m: int,
    rho: float,
    zeros: Floats,
    free: Floats,
    free_sd: Floats,
    rule: QuadratureRule = EXACT,
) -> Floats:
    """Return log P(|T| > c) for many patterns, in all of which the treated sd is rho > 0.

    `zeros`, `free` and `free_sd` are (patterns,) arrays. In each pattern, `zeros` controls have sd
    0, `free` controls have sd `free_sd`, and the rest of the m controls have sd 1.
    """
    # Row 0 is the group of controls with sd `free_sd`, and row 1 is the group with sd 1.
    counts = np.array([free, m - zeros - free])
    ratios = np.full(counts.shape, rho**-2)
    ratios[0] *= free_sd * free_sd
    size = _NODES_PER_BLOCK // len(rule.weights)
    if len(zeros) <= size:
        return log_rejection(c, m, zeros, counts, ratios, rule)
    blocks = (slice(start, start + size) for start in range(0, len(zeros), size))
    return np.concatenate(
        [log_rejection(c, m, zeros[b], counts[:, b], ratios[:, b], rule) for b in blocks]
    )
