"""Compute the variances that the estimates would have if all clusters were equally noisy.

These variances depend only on the design: each cluster's periods, sample sizes and weights.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import divide, sums_by
from .._types import Array, Floats
from .by_cluster import ClusterFits
from .comparison import ContrastFit
from .shared_error import variances_under_equal_noise


class DesignVariance(NamedTuple):
    """Hold the variance that the design implies for one treated cluster's estimate.

    Attributes
    ----------
    cluster : The treated cluster's code.
    fit : The fit of its cohort's contrast.
    of_cells : The estimate's variance divided by the controls' mean variance, if the mean outcomes
        of all cells (periods, or periods by group) are equally noisy. It can exceed 1 if the
        cluster lacks some periods, for example.
    of_rows : The estimate's variance if each cell mean has the variance 1 / size, where the size is
        a sample size or an expected count (see `Panel.sizes`).
    of_controls_rows : (m,) array. The same quantity as `of_rows` for each control, sorted.
    """

    cluster: int
    fit: ContrastFit
    of_cells: float
    of_rows: float
    of_controls_rows: Floats


def sums_over_rows_used(fits: ClusterFits, fit: ContrastFit, by_row: Array) -> Floats:
    """Sum `by_row` over the rows that the fit uses, to a (clusters, len(fit.cells)) array."""
    rows = fits.panel.rows
    shape = fit.weights.shape
    columns = np.searchsorted(fit.cells, np.arange(rows.shape[1]))
    bins = rows.clusters[fit.used] * shape[1] + columns[rows.cells[fit.used]]
    return sums_by(bins, by_row[fit.used], shape)


def design_variances(fits: ClusterFits) -> list[DesignVariance]:
    """Return the variance of each treated cluster's estimate, given its periods and sizes.

    The list is in the order of the clusters' codes.
    """
    found = []
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        sizes = sums_over_rows_used(fits, fit, fits.panel.sizes)
        of_rows = divide(fit.weights**2, sizes).sum(axis=1)
        of_cells = variances_under_equal_noise(
            fits.panel, fit.contrast.baseline, fit.cells, fit.weights
        )
        of_controls_rows = np.sort(of_rows[fits.controls])
        usual = of_cells[fits.controls].mean()
        found += [
            DesignVariance(code, fit, of_cells[code] / usual, of_rows[code], of_controls_rows)
            for code in treated.tolist()
        ]
    return sorted(found, key=lambda each: each.cluster)
