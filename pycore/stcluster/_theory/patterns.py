"""The variance patterns among which the paper's main theorem places the worst case."""

from typing import NamedTuple

import numpy as np

from .._types import Floats
from . import closed_form
from .integral import EXACT, QuadratureRule, log_rejection

# Keeps the work arrays within the processor's cache.
_NODES_PER_BLOCK = 16_000


class Pattern(NamedTuple):
    """`zeros` controls have sd 0, `free` have `free_sd` and the rest, on the bound, have sd 1.

    The treated cluster has sd rho, or 0 if `noiseless_treated`.
    """

    zeros: int
    free: int = 0
    free_sd: float = 1.0
    noiseless_treated: bool = False

    def log_rejection(self, c: float, m: int, rho: float) -> float:
        if self.noiseless_treated:
            return float(closed_form.log_noiseless_treated(c, m, np.array([m - self.zeros]))[0])
        if self.zeros == self.free == 0:
            return closed_form.log_equal_controls(c, m, rho)
        zeros, free, free_sd = np.array(self[:3], dtype=float)[:, None]
        return float(log_rejection_of(c, m, rho, zeros, free, free_sd)[0])

    def control_sd(self, m: int) -> list[float]:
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
    """log P(|T| > c) for arrays of patterns in which the treated cluster has sd rho > 0."""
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
