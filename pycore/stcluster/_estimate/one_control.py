"""Reweight the periods of a Poisson model that has several treated clusters and one control.

In this design the roles are swapped: the control is tested against the treated clusters. The period
effects are therefore fitted on the treated clusters, and absorb the log treatment effect tau[t].
The control's ratio of observed to predicted counts is then R[t] = exp(-tau[t]), so equal weights on
the periods would estimate -log mean exp(-tau). Weighting period t by 1 / R[t], in every cluster,
gives log mean exp(tau) instead, which is what all other Poisson designs estimate.
"""

import numpy as np

from .._arrays import divide
from .._preset import constants
from .common_terms import Panel
from .comparison import Contrast
from .contrasts import fit_contrast


def weighted_for_one_control(panel: Panel, contrast: Contrast) -> Contrast:
    """Weight each treated period by the single control's ratio of predicted to observed count.

    This applies to a Poisson model with several treated clusters and one control. There must also
    be period effects and at least two treated periods. Any other contrast is returned unchanged.
    """
    sample = panel.sample
    is_needed = sample.assignment.swapped and sample.has_period_effects and sample.is_poisson
    if not is_needed or contrast.kind == "trend" or np.sum(contrast.regressor == 1) < 2:
        return contrast
    fit = fit_contrast(panel, contrast, period_effects=False, with_paths=True)
    (control,) = contrast.cohort.clusters
    paths = fit.paths
    if paths is None or not fit.identified[control]:
        return contrast
    periods, groups = np.divmod(paths.cells, sample.groups)
    is_treated = (contrast.regressor[periods] == 1) & (groups == sample.groups - 1)
    is_known = is_treated & (paths.after[control] > 0)
    cells = paths.cells[is_known]
    ratios = paths.residuals.values[control, is_known]

    # A period's weight is the expected count over the observed one, and dividing by a small count
    # would bias the estimate. So the observed count is raised to at least ENOUGH_EVENTS, which in
    # effect pools the sparse periods into a ratio of sums.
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
