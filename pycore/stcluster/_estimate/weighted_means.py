"""The auto baseline's estimator: a residual path's mean after treatment, minus its baseline.

The cluster-specific terms are fitted on the untreated cells, and predicted in the treated ones. The
treated periods count equally. This estimator is the package's own, but the paper's theorem covers
any such weighted sum whose weights are fixed.
"""

import numpy as np

from .._arrays import divide
from .._linalg.block import select_block
from .._preset.local_level import LocalLevel, prediction_weights
from .._types import Array, Flags, Floats
from .common_terms import Panel
from .comparison import ClusterEstimates, Contrast
from .counts import sides_without_events
from .family import Failure
from .paths import fit_cluster_terms, residual_paths


def _period_weights(
    panel: Panel, contrast: Contrast, cells: Array, seen: Flags
) -> tuple[Floats, Floats]:
    """Return each cluster's weights before and after treatment, on the cells that it has `seen`.

    The `cells` must be those of one group. All arrays are (clusters, cells).
    """
    periods = cells // panel.sample.groups
    side = contrast.regressor[periods]
    after = 1.0 * (seen & (side == 1))
    if contrast.cell_weights is not None:
        after *= contrast.cell_weights[cells]
    after = divide(after, after.sum(axis=1, keepdims=True))
    model = contrast.baseline.model if contrast.baseline else LocalLevel()
    clock = panel.sample.clock.at(periods)
    return prediction_weights(model, seen & (side == 0), after, clock), after


def by_weighted_means(
    panel: Panel, contrast: Contrast, cells: Array, usable: Flags
) -> ClusterEstimates:
    """Compare each cluster's residual path after treatment with its weighted mean before."""
    family, groups = panel.model.family, panel.sample.groups
    is_past, periods = panel.sample.before(contrast.cohort), cells // groups

    # Step 1: fit the terms on the untreated cells: the past, and any unexposed group.
    is_unexposed = (cells % groups < groups - 1) & ~np.isnan(contrast.regressor[periods])
    block = select_block(panel.rows, cells, usable, is_past[periods] | is_unexposed)
    post = np.where(is_past | np.isnan(contrast.regressor), 0.0, 1.0)
    fit = fit_cluster_terms(panel.model, block, post, with_effect=False)
    rows = fit.predictable_rows()
    paths = residual_paths(fit, rows).values

    # Step 2: take each group's change. In triple differences, the unexposed group's is subtracted.
    signs = np.where(cells % groups == groups - 1, 1.0, -1.0)
    before, after = np.zeros((2, *paths.shape))
    estimates, has_both_sides = np.zeros(len(paths)), np.ones(len(paths), dtype=bool)
    for group in range(groups):
        at = slice(group, None, groups)
        path = paths[:, at]
        before[:, at], after[:, at] = _period_weights(panel, contrast, cells[at], ~np.isnan(path))
        change = family.average(path, after[:, at]) - family.average(path, before[:, at])
        estimates += signs[group] * change[:, 0]
        has_both_sides &= before[:, at].any(axis=1) & after[:, at].any(axis=1)

    # Step 3: spread those weights over the rows. A fitted row also counts through the prediction.
    influence = block.data_weights * rows * family.slope(fit.prediction)
    cell_weights = signs * (after - before) * has_both_sides[:, None]
    direct = influence * block.by_row(divide(cell_weights, block.cell_sums(influence)))
    least_squares = fit.rows.least_squares
    row_weights = direct - least_squares.block.weights * least_squares.projection(direct)

    failures = fit.rows.failures
    if not family.is_linear:
        without_baseline = np.flatnonzero(has_both_sides & np.isnan(estimates)).tolist()
        failures = failures | dict.fromkeys(without_baseline, Failure("no_baseline"))
        failures |= sides_without_events(panel.cells, contrast.regressor)
    rows = rows & block.by_row(~np.isnan(paths))
    return ClusterEstimates(
        fit, estimates, row_weights, before, after, rows, np.ones(len(paths)), failures
    )
