"""The interval for the total effect, by the same worst-case rule as the estimate's."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimate.estimates import Estimates
from .._estimate.totals import SummedGaps
from .hypothesis import Hypothesis


class Total(NamedTuple):
    """Hold the outcome and its counterfactual, each summed over the treated `periods`.

    `margin` is the half-width of the interval for the mean gap or, for counts, for the log of the
    ratio of the two sums. It is nan if no interval is known.
    """

    observed: float
    counterfactual: float
    periods: int
    margin: float


def total_of(sums: SummedGaps, estimates: Estimates, hypothesis: Hypothesis) -> Total:
    """Find the margin for the sum of the gaps.

    Treated cluster i has the share s_i of the sum, and a noise of at most rho_i times S_i, which is
    the controls' sd for a mean gap like its own. So the sum's noise is at most
    sqrt(sum (rho_i s_i S_i)^2), and that over the controls' sd for the whole sum is the rho to use.
    """
    m, margin = len(sums.comparisons), math.nan
    if m >= 2 and (spread := float(np.std(sums.comparisons, ddof=1))) > 0:
        rhos = np.array(estimates.auto_rho if hypothesis.auto else hypothesis.rho)
        rho = math.hypot(*(rhos * (sums.parts / spread))) / estimates.region_factor
        rho = math.hypot(rho, math.sqrt(sums.excess))
        if not (math.isclose(rho, hypothesis.rho, rel_tol=1e-12) and hypothesis.k <= m):
            hypothesis = replace(hypothesis, rho=rho, k=min(hypothesis.k, m))
        margin = hypothesis.critical_value(m) * spread
    return Total(sums.observed, sums.counterfactual, sums.periods, margin)
