"""The variances that the estimates have by their design alone: their periods, rows and weights."""

from typing import NamedTuple

import numpy as np

from .._arrays import divide, sums_by
from .._types import Array, Floats
from .by_cluster import ClusterFits
from .comparison import ContrastFit
from .shared_error import variances_under_equal_noise


class DesignVariance(NamedTuple):
    """Hold the variance that one treated cluster's estimate has under the contrast of one `fit`.

    `of_cells` is that variance over the controls' mean variance, if every cell is equally noisy.
    `of_rows` is the variance itself if every observation in `Panel.sizes` has variance 1, and
    `of_controls_rows` has the same for the controls, in increasing order.
    """

    cluster: int
    fit: ContrastFit
    of_cells: float
    of_rows: float
    of_controls_rows: Floats


def sums_over_rows_used(fits: ClusterFits, fit: ContrastFit, by_row: Array) -> Floats:
    """Sum a value over the rows that the fit uses, to a (clusters, the fit's cells) table."""
    rows, shape = fits.panel.rows, fit.weights.shape
    columns = np.searchsorted(fit.cells, np.arange(rows.shape[1]))
    bins = rows.clusters[fit.used] * shape[1] + columns[rows.cells[fit.used]]
    return sums_by(bins, by_row[fit.used], shape)


def design_variances(fits: ClusterFits) -> list[DesignVariance]:
    """Return a record for each treated cluster, in the order of their codes."""
    found = []
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        sizes = sums_over_rows_used(fits, fit, fits.panel.sizes)
        of_rows = divide(fit.weights**2, sizes).sum(axis=1)
        of_cells = variances_under_equal_noise(
            fits.panel, fit.contrast.baseline, fit.cells, fit.weights
        )
        of_controls_rows, usual = np.sort(of_rows[fits.controls]), of_cells[fits.controls].mean()
        found += [
            DesignVariance(code, fit, of_cells[code] / usual, of_rows[code], of_controls_rows)
            for code in treated.tolist()
        ]
    return sorted(found, key=lambda each: each.cluster)
