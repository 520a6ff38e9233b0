"""The total effect: the sum of the gaps, and the spread that the controls show for such a sum.

The total weights periods and clusters differently from the estimate, so it gets its own comparison.
Each control's gaps are summed with the weights that a treated cluster's have in the total: equal
ones in a linear model, and for counts the predicted counts. The test's own rule then applies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import divide
from .._types import Floats
from .by_cluster import ClusterFits
from .counterfactual import CohortCounterfactuals, Counterfactuals


class SummedGaps(NamedTuple):
    """Hold the sums over all treated clusters and periods, and what their interval needs.

    Attributes
    ----------
    observed, counterfactual : The two sums, over so many `periods`, counted once for each cluster.
    comparisons : (m,) array. Each control's counterpart of the mean gap, or for counts of the log
        ratio of the two sums. Their sd takes the place of the controls' sd in the test.
    parts : (N,) array, by treated cluster in the order of their codes. Its share of the total,
        times the sd of the controls' counterparts of its own mean gap.
    excess : What unequal shares among the clusters in the controls' role add to rho^2.
    """

    observed: float
    counterfactual: float
    periods: int
    comparisons: Floats
    parts: Floats
    excess: float = 0.0


def _mean_gaps(paths: Counterfactuals, weights: Floats) -> Floats:
    """Average every cluster's gaps under each row of (N, periods) weights, to (N, clusters)."""
    is_known = ~np.isnan(paths.change + paths.expected_change)
    change, expected = (
        paths.family.link(
            divide(weights @ np.where(is_known, each, 0).T, weights @ is_known.T, np.nan)
        )
        for each in (paths.change, paths.expected_change)
    )
    return change - expected


def summed_gaps(fits: ClusterFits, cohorts: Sequence[CohortCounterfactuals]) -> SummedGaps | None:
    """Sum the treated clusters' gaps. Return None if there are none."""
    observed, counterfactual, count, sizes, mean_gaps = 0.0, 0.0, 0, [], []
    for cohort in cohorts:
        paths, treated = cohort.of_treated, cohort.treated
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
        # The really treated clusters give the spread, each with its own mean gap.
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
