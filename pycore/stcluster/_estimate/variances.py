"""The variances that the estimates have by their design alone: their periods, rows and weights."""

import numpy as np

from .._arrays import sums_by
from .._errors import Diagnostic
from .._types import Array, Floats
from .by_cluster import ClusterFits
from .contrasts import ContrastFit
from .path_model import contrast_variances
from .records import DesignVariance


def observations_used(fits: ClusterFits, fit: ContrastFit, by_row: Array) -> Floats:
    """Clusters by the fit's cells: the sums of a count over the rows that it uses."""
    rows, shape = fits.panel.rows, fit.loadings.shape
    places = np.searchsorted(fit.cells, np.arange(rows.shape[1]))
    bins = rows.clusters[fit.used] * shape[1] + places[rows.cells[fit.used]]
    return sums_by(bins, by_row[fit.used], shape)


def _of_cells(fits: ClusterFits, fit: ContrastFit) -> Floats:
    """With noise 1 in every cell: white or, with the auto baseline, as its model has it."""
    contrast, groups = fit.contrast, fits.sample.groups
    if contrast.baseline is None:
        return np.asarray((fit.loadings**2).sum(axis=1))
    exposed = fit.cells % groups == groups - 1
    clock = fits.sample.clock.at(fit.cells[exposed] // groups)
    return contrast_variances(contrast.baseline.model, fit.loadings[:, exposed], clock)


def design_variances(fits: ClusterFits) -> list[DesignVariance]:
    """A record for each treated cluster, in the order of their codes."""
    sample, cells, found = fits.sample, fits.panel.cells, []
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        rows = observations_used(fits, fit, cells.rows.observations)
        of_rows = (fit.loadings**2 / np.where(rows > 0, rows, np.inf)).sum(axis=1)
        of_cells, controls = _of_cells(fits, fit), np.sort(of_rows[fits.controls])
        is_after = (fit.contrast.score[fit.cells // sample.groups] == 1) & (not fit.contrast.slope)
        counts = np.column_stack([rows[:, ~is_after].sum(axis=1), rows[:, is_after].sum(axis=1)])
        usual = np.median(counts[fits.controls].astype(int), axis=0).astype(int).tolist()
        cause = "few_in_all" if sample.compares_means or fit.contrast.slope else "few_then"
        for cluster in treated.tolist():
            own = counts[cluster].astype(int).tolist()
            why = Diagnostic(
                "few_in_effect" if own[0] >= usual[0] and own[1] >= usual[1] else cause,
                cluster=sample.clusters.named([cluster]),
                own=own,
                usual=usual,
                unit="period" if sample.periods and rows.max() == sample.groups == 1 else "row",
                swapped=sample.assignment.swapped,
            )
            ratio = of_cells[cluster] / of_cells[fits.controls].mean()
            found.append(DesignVariance(cluster, ratio, of_rows[cluster], controls, why))
    return sorted(found, key=lambda each: each.cluster)
