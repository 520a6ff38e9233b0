"""The estimator for baseline="auto": a difference of two weighted means of residuals.

The cluster-specific terms are fitted on the untreated cells, and used to predict the treated ones.
A cluster's estimate is its mean residual in the treated periods, minus a weighted mean of its
residuals in the baseline. This estimator is not in the paper, but the paper's test applies to any
such weighted sum whose weights are fixed.
"""

import numpy as np

from .._arrays import divide
from .._input.periods.cycles import Clock
from .._linalg.block import select_block
from .._preset.local_level import LocalLevel, prediction_weights
from .._types import Array, Flags, Floats
from .common_terms import Panel
from .comparison import Contrast, EstimatorOutput
from .counts import allowing_for_sparse_levels, sides_without_events
from .family import Failure
from .paths import fit_cluster_terms, residual_paths


def weights_around_the_start(
    model: LocalLevel, is_before: Flags, is_after: Flags, importance: Floats, clock: Clock
) -> tuple[Floats, Floats]:
    """Return the (clusters, periods) weights of the baseline, and those of the treated periods.

    The periods flagged `is_after` get equal weights. The periods flagged `is_before` get the
    weights that best predict the treated periods' mean under the time-series `model`. Both sets of
    weights are multiplied by `importance`, and scaled to sum to 1 in each cluster. The importance
    is 1, except where a Poisson model reweights periods, such as periods with few events.
    """
    after = is_after * importance
    after = divide(after, after.sum(axis=1, keepdims=True))
    before = prediction_weights(model, is_before, after, clock) * importance
    return divide(before, before.sum(axis=1, keepdims=True)), after


def by_weighted_means(
    panel: Panel, contrast: Contrast, cells: Array, usable: Flags
) -> EstimatorOutput:
    """Estimate each cluster's mean residual after treatment, minus its weighted mean before.

    `cells` lists the cells (periods, or periods by group) to cover, and the (clusters, cells) flags
    `usable` say which of them each cluster may use.
    """
    family = panel.model.family
    groups = panel.sample.groups
    is_past = panel.sample.before(contrast.cohort)
    periods = cells // groups

    # Step 1: fit the cluster-specific terms on the untreated data. These are the pre-treatment
    # periods and, in triple differences, the group that the policy does not reach. `side` is 0 in a
    # baseline period, 1 in a period compared with the baseline, and nan in one left out.
    side = contrast.regressor[periods]
    is_unexposed = (cells % groups < groups - 1) & ~np.isnan(side)
    # A block holds every cluster's rows in `cells`. The last argument flags the cells to fit on.
    block = select_block(panel.rows, cells, usable, is_past[periods] | is_unexposed)
    post = np.where(is_past | np.isnan(contrast.regressor), 0.0, 1.0)
    fit = fit_cluster_terms(panel.model, block, post, contrast.cell_weights, with_effect=False)
    rows = fit.predictable_rows()
    importance = np.ones(usable.shape)
    if contrast.cell_weights is not None:
        importance *= contrast.cell_weights[cells]
    if not family.is_linear and panel.model.in_each_cluster:
        fit, for_sparse_levels = allowing_for_sparse_levels(fit, panel.cells, panel.model)
        importance *= for_sparse_levels
    residuals = residual_paths(fit, rows)
    paths = residuals.values

    # Step 2: take the mean residual after treatment minus the mean before. Triple differences then
    # subtract the same change in the group that the policy does not reach.
    signs = np.where(cells % groups == groups - 1, 1.0, -1.0)
    model = contrast.baseline.model if contrast.baseline else LocalLevel()
    before, after = np.zeros((2, *paths.shape))
    estimates = np.zeros(len(paths))
    has_both_sides = np.ones(len(paths), dtype=bool)
    for group in range(groups):
        at = slice(group, None, groups)
        path = paths[:, at]
        is_before = ~np.isnan(path) & (side[at] == 0)
        is_after = ~np.isnan(path) & (side[at] == 1)
        # A cluster gets no estimate if its predicted count is about zero in every treated period.
        is_after &= (is_after & residuals.has_events[:, at]).any(axis=1, keepdims=True)
        before[:, at], after[:, at] = weights_around_the_start(
            model, is_before, is_after, importance[:, at], panel.sample.clock.at(periods[at])
        )
        change = family.average(path, after[:, at]) - family.average(path, before[:, at])
        estimates += signs[group] * change[:, 0]
        has_both_sides &= is_before.any(axis=1) & after[:, at].any(axis=1)

    # Step 3: express the estimate as a weighted sum of the rows' outcomes. A row enters directly,
    # through its period's mean, and also through the prediction if that row was used in the fit.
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
    return EstimatorOutput(
        fit, estimates, row_weights, before, after, rows, np.ones(len(paths)), failures
    )
