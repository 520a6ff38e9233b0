"""Find the interval for the total effect, summed over the treated clusters and periods."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimate.estimates import Estimates
from .._estimate.totals import SummedGaps
from .hypothesis import Hypothesis


class Total(NamedTuple):
    """Hold the total outcome of the treated clusters, and its counterfactual without treatment.

    Attributes
    ----------
    observed, counterfactual : float
        The outcome and its counterfactual, summed over the treated clusters and periods.
    periods : int
        The number of cluster-periods in those sums.
    margin : float
        The half-width of the interval for (observed - counterfactual) / periods or, in a Poisson
        model, for log(observed / counterfactual). It is nan if there is no interval.
    """

    observed: float
    counterfactual: float
    periods: int
    margin: float


def total_of(sums: SummedGaps, estimates: Estimates, hypothesis: Hypothesis) -> Total:
    """Find the total effect's margin, by applying the worst-case test to the summed gaps.

    A gap is the outcome minus its counterfactual. Let s_i be treated cluster i's share of the
    total, and S_i the sd across controls of the mean gap over cluster i's treated periods. By
    assumption, the sd of cluster i's mean gap is at most rho_i S_i. So the test of the total uses

        rho = sqrt(sum_i (rho_i s_i S_i)^2) / S,

    where S is the sd across controls of the mean gap over all the periods in the total. This rho is
    then raised for any estimation error that the treated clusters share. With a single control, rho
    is also raised if the treated clusters have unequal shares of the total.
    """
    m = len(sums.comparisons)
    margin = math.nan
    if m >= 2 and (spread := float(np.std(sums.comparisons, ddof=1))) > 0:
        rhos = np.array(estimates.auto_rho if hypothesis.auto else hypothesis.rho)
        rho = math.hypot(*(rhos * (sums.parts / spread))) / estimates.region_factor
        rho = math.hypot(rho, math.sqrt(sums.excess))
        # Reuse the same Hypothesis object where possible, because its critical value is cached.
        if not (math.isclose(rho, hypothesis.rho, rel_tol=1e-12) and hypothesis.k <= m):
            hypothesis = replace(hypothesis, rho=rho, k=min(hypothesis.k, m))
        margin = hypothesis.critical_value(m) * spread
    return Total(sums.observed, sums.counterfactual, sums.periods, margin)
