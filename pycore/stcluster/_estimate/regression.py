"""The paper's estimator: in each cluster, the coefficient on the regressor of interest."""

from dataclasses import replace

import numpy as np

from .._arrays import divide
from .._linalg.block import select_block
from .._types import Array, Flags
from .common_terms import Panel
from .comparison import Contrast, EstimatorOutput
from .counts import sides_without_events
from .paths import fit_cluster_terms


def by_regression(panel: Panel, contrast: Contrast, cells: Array, usable: Flags) -> EstimatorOutput:
    """Regress each cluster's outcome on its cluster-specific terms and the contrast's regressor.

    `cells` lists the cells (periods, or periods by group) to cover, and the (clusters, cells) flags
    `usable` say which of them each cluster may use. Only the cells that the contrast compares enter
    the fit. The other cells only get a prediction.
    """
    model = panel.model
    groups = panel.sample.groups
    side = contrast.regressor[cells // groups]
    block = select_block(panel.rows, cells, usable, ~np.isnan(side))
    failures = {}
    if not model.family.is_linear and contrast.kind != "trend":
        failures = sides_without_events(panel.cells, contrast.regressor)
        block = block.with_weights(block.weights * ~np.isin(block.clusters, list(failures)))
    fit = fit_cluster_terms(model, block, np.nan_to_num(contrast.regressor), contrast.cell_weights)
    least_squares = fit.rows.least_squares
    row_weights = least_squares.last_weights()
    # Compare the norm of the regressor of interest after partialling out the other terms with its
    # norm around its mean. The first norm is 0 if the effect is not identified.
    of_interest = len(least_squares.regressors) - 1
    unexplained = least_squares.lengths[of_interest]
    spread = least_squares.spreads[of_interest]
    coefficients = least_squares.last_coefficients(fit.rows.response)

    # If the effect varies over time, a trend or covariate would absorb some of it. So the residuals
    # come from a fit in which each treated period has its own effect. In a linear model, the
    # estimated treatment coefficient is exactly the mean of those effects under the weights
    # `after`.
    is_treated = (side == 1) & (cells % groups == groups - 1)
    fitted_weights = block.cell_sums(least_squares.block.weights)
    after = fitted_weights * (side == 1)
    if model.family.is_linear:
        after[:, is_treated] = block.cell_sums(row_weights)[:, is_treated]
    rows = block.ones > 0
    if model.in_each_cluster or model.design_terms:
        fit = replace(fit, varying_effect=is_treated)
        rows = fit.predictable_rows() if np.isnan(side).any() else rows
    return EstimatorOutput(
        fit=fit,
        values=np.where(unexplained > 0, coefficients, np.nan),
        row_weights=row_weights,
        before=fitted_weights * (side == 0),
        after=after,
        rows=rows,
        unexplained_share=np.where(unexplained > 0, divide(unexplained, spread), 1.0),
        failures=failures | fit.rows.failures,
    )
