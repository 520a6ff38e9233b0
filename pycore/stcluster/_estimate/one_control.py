"""Counts with several treated clusters and one control, whose roles are swapped.

The period effects are then fitted on the treated clusters, and absorb the effect tau[t]. What is
left in the control's path is R[t] = exp(-tau[t]), so equal weights would estimate
-log mean exp(-tau). Weighting period t by 1 / R[t], in every cluster, gives log mean exp(tau)
instead, which is what the estimate means in every other design.
"""

import numpy as np

from .._arrays import divide
from .._preset import constants
from .common_terms import Panel
from .comparison import Contrast
from .contrasts import fit_contrast


def weighted_for_one_control(panel: Panel, contrast: Contrast) -> Contrast:
    """Return the contrast with those weights, or as it is in a design that needs none."""
    sample = panel.sample
    is_needed = sample.assignment.swapped and sample.has_period_effects and sample.is_poisson
    if not is_needed or contrast.kind == "trend" or np.sum(contrast.regressor == 1) < 2:
        return contrast
    fit = fit_contrast(panel, contrast, period_effects=False, with_paths=True)
    (control,), paths = contrast.cohort.clusters, fit.paths
    if paths is None or not fit.identified[control]:
        return contrast
    periods, groups = np.divmod(paths.cells, sample.groups)
    is_treated = (contrast.regressor[periods] == 1) & (groups == sample.groups - 1)
    is_known = is_treated & (paths.after[control] > 0)
    cells, ratios = paths.cells[is_known], paths.residuals.values[control, is_known]

    # Dividing by a small count would bias the estimate. So a count is raised to a floor, which
    # pools the sparse periods into a ratio of sums.
    sizes = panel.rows.cell_sums(panel.rows.weights)[control, cells]
    expected = sizes * paths.residuals.prediction[control, is_known]
    expected *= panel.cells.events[control, cells].sum() / np.sum(expected * ratios)
    weights = divide(1.0, np.maximum(ratios, constants.ENOUGH_EVENTS / expected))
    cell_weights = (
        np.ones(panel.rows.shape[1]) if panel.cell_weights is None else panel.cell_weights.copy()
    )
    cell_weights[paths.cells[is_treated]] = 0.0
    cell_weights[cells] = weights / weights.mean()
    return contrast._replace(cell_weights=cell_weights)
