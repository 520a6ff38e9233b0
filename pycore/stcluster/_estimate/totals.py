"""Compute the total effect, and the controls' placebo values from which its interval is built.

The total is the sum of the gaps (observed minus counterfactual) over treated clusters and periods.
The total and the average effect weight the gaps differently, so the total needs its own placebo
values. Each control's gaps are averaged with the weights that a treated cluster's periods have in
the total: equal weights in a linear model, and the predicted counts in a Poisson one.
`_inference/total.py` then applies the worst-case test to these placebo values.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import divide
from .._types import Floats
from .by_cluster import ClusterFits
from .counterfactual import CohortCounterfactuals, Counterfactuals


class SummedGaps(NamedTuple):
    """Hold the sums over all N treated clusters and their treated periods.

    Attributes
    ----------
    observed, counterfactual : The sums of the observed and of the counterfactual outcomes.
    periods : The number of cluster-periods in each sum.
    comparisons : (m,) array. Each control's placebo value of the mean gap (observed minus
        counterfactual) or, for counts, of log(observed / counterfactual). Their standard deviation
        is the test's denominator.
    parts : (N,) array, in the order of the clusters' codes. Each treated cluster's share of the
        total's weight, times the sd of the controls' placebo values for that cluster's mean gap. If
        there are several treated clusters and one control, `parts` has one entry, the sd of
        `comparisons`.
    excess : With a single control, the amount to add to rho^2 because the treated clusters have
        unequal shares of the total. Otherwise it is 0.
    """

    observed: float
    counterfactual: float
    periods: int
    comparisons: Floats
    parts: Floats
    excess: float = 0.0


def _mean_gaps(paths: Counterfactuals, weights: Floats) -> Floats:
    """Average each cluster's gaps with each of N sets of weights, to an (N, clusters) array.

    A gap is the observed outcome minus the counterfactual. `weights` has the shape (N, periods),
    with a row for each treated cluster. For counts, the result is the log of a ratio of means.
    """
    is_known = ~np.isnan(paths.change + paths.expected_change)
    total_weights = weights @ is_known.T

    def average(values: Floats) -> Floats:
        sums = weights @ np.where(is_known, values, 0).T
        return paths.family.link(divide(sums, total_weights, np.nan))

    return average(paths.change) - average(paths.expected_change)


def summed_gaps(fits: ClusterFits, cohorts: Sequence[CohortCounterfactuals]) -> SummedGaps | None:
    """Sum the treated outcomes and their counterfactuals. Return None if no period has both."""
    observed = counterfactual = 0.0
    count = 0
    sizes = []
    mean_gaps = []
    for cohort in cohorts:
        paths = cohort.of_treated
        treated = cohort.treated
        is_counted = paths.is_treated & ~np.isnan(paths.observed + paths.counterfactual)[treated]
        observed += float(paths.observed[treated][is_counted].sum())
        counterfactual += float(paths.counterfactual[treated][is_counted].sum())
        count += int(is_counted.sum())
        weights = np.where(is_counted, paths.family.slope(paths.prediction[treated]), 0.0)
        sizes.append(weights.sum(axis=1))
        mean_gaps.append(_mean_gaps(cohort.of_controls, weights)[:, fits.controls])
    if count == 0:
        return None
    order = np.argsort(np.concatenate([cohort.treated for cohort in cohorts]))
    shares = np.concatenate(sizes)[order] / np.concatenate(sizes).sum()
    by_treated = np.where(shares[:, None] > 0, np.vstack(mean_gaps)[order], 0.0)

    if fits.sample.assignment.swapped:
        # With a single control, the treated clusters take the role of controls in the test. So the
        # test's standard deviation is that of the treated clusters' mean effects.
        own = by_treated.diagonal()
        own = own[(shares > 0) & ~np.isnan(own)]
        excess = max(float(shares @ shares) - 1 / max(len(own), 1), 0.0)
        return SummedGaps(observed, counterfactual, count, own, _sd(own[None]), excess)
    by_treated = by_treated[:, ~np.isnan(by_treated).any(axis=0)]
    return SummedGaps(
        observed, counterfactual, count, shares @ by_treated, shares * _sd(by_treated)
    )


def _sd(table: Floats) -> Floats:
    """Return each row's sample standard deviation; nan with fewer than two columns."""
    return np.std(table, axis=1, ddof=1) if table.shape[1] > 1 else np.full(len(table), np.nan)
