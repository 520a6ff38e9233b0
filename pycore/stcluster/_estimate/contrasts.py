"""Estimate one contrast of periods in every cluster, net of the controls' period effects."""

from dataclasses import replace

import numpy as np

from .._design.limits import check_period_count
from .._design.terms import factors_of, numeric_of
from .._linalg.block import select_block
from .._linalg.common_effects import CommonEffects, common_effects
from .._types import Flags
from .common_terms import Panel
from .comparison import Contrast, ContrastFit, ContrastPaths, EstimatorOutput, FittedTerms
from .paths import residual_paths
from .regression import by_regression
from .weighted_means import by_weighted_means


def _fitted_terms(panel: Panel, found: EstimatorOutput) -> FittedTerms:
    """Record which of each cluster's terms are collinear, and count the others."""
    least_squares, model = found.fit.rows.least_squares, panel.model
    # The design's own regressors come first, and in triple differences post follows them.
    first = len(model.design_terms) + panel.sample.groups - 1
    covariates = numeric_of(model.in_each_cluster)
    collinear = dict(zip(covariates, least_squares.lengths[first:] == 0, strict=False))
    coefficients, absorbed = np.zeros((2, panel.rows.shape[0]), dtype=int)
    for variable in numeric_of(model.cluster_specific):
        coefficients += ~collinear[variable]
    for factor in factors_of(model.in_each_cluster):
        level_counts = least_squares.effects.level_counts[factor]
        collinear[factor] = level_counts == 1
        if factor.absorbed:
            absorbed = np.maximum(absorbed, level_counts - 1)
        elif factor in model.cluster_specific:
            coefficients += (level_counts - 1).clip(0)
    return FittedTerms(collinear, coefficients, absorbed, found.unexplained_share)


def _summary(
    panel: Panel, contrast: Contrast, found: EstimatorOutput, is_needed: Flags, usable: Flags
) -> ContrastFit:
    """Keep what later steps read of the estimates, in the cells that those need."""
    block, estimates = found.fit.block, found.values.copy()
    estimates[list(found.failures)] = np.nan
    is_used = found.rows & is_needed[block.cell_index] & block.repeated(~np.isnan(estimates))
    return ContrastFit(
        contrast=contrast,
        cells=block.cells[is_needed],
        estimates=estimates,
        weights=block.cell_sums(found.row_weights)[:, is_needed],
        usable=usable[:, is_needed],
        used=block.source[is_used],
        terms=_fitted_terms(panel, found),
        failures=found.failures,
    )


def _period_effects(
    panel: Panel, fit: ContrastFit, found: EstimatorOutput, usable: Flags, controls: Flags
) -> CommonEffects:
    """Set up the period effects on the controls, each of which keeps its terms and a post dummy."""
    least_squares, cells = found.fit.rows.least_squares, found.fit.block.cells
    if not found.fit.has_effect:
        block = select_block(panel.rows, cells, usable, np.isin(cells, fit.cells))
        post = np.where(panel.sample.before(fit.contrast.cohort), 0.0, 1.0)
        least_squares = panel.model.fit_within(block, post)
    return common_effects(least_squares, [least_squares.block.cell_index], controls)


def _weigh_cells_alike(fit: ContrastFit, controls: Flags) -> bool:
    """Return True if a common shock moves all the estimates alike, as on a balanced panel."""
    weights = fit.weights[np.append(np.flatnonzero(controls), fit.contrast.cohort.clusters)]
    return bool(np.ptp(weights, axis=0).max() <= 1e-14 * np.abs(weights).max())


def fit_contrast(
    panel: Panel, contrast: Contrast, *, period_effects: bool, with_paths: bool = False
) -> ContrastFit:
    """Estimate the contrast in every cluster.

    With `period_effects`, also find the part of each estimate that common shocks account for. With
    `with_paths`, keep the residual paths, also in the untreated periods that are not compared.
    """
    sample, model = panel.sample, panel.model
    estimator, needed = by_regression, ~np.isnan(contrast.regressor)
    if model.fits_untreated_only and contrast.kind != "trend":
        estimator, needed = by_weighted_means, needed | sample.before(contrast.cohort)
    cells = panel.cells.in_periods(needed | (with_paths & (contrast.cohort.post == 0)))
    is_needed = needed[cells // sample.groups]
    usable = np.ones((panel.rows.shape[0], len(cells)), dtype=bool)
    found = estimator(panel, contrast, cells, usable)
    fit, terms_fit = _summary(panel, contrast, found, is_needed, usable), found.fit

    controls = fit.identified & panel.cells.is_control
    if period_effects and controls.any():
        check_period_count(sample, len(fit.cells))
        # A treated cluster cannot use a cell whose period effect no control reveals.
        is_covered = panel.cells.counts[:, cells][controls].any(axis=0) | ~is_needed
        if not is_covered.all():
            usable[contrast.cohort.clusters] = is_covered
            found = estimator(panel, contrast, cells, usable)
            fit, terms_fit = _summary(panel, contrast, found, is_needed, usable), found.fit
        paths_need_them = with_paths and bool(model.in_each_cluster)
        if paths_need_them or not _weigh_cells_alike(fit, controls):
            effects, block = _period_effects(panel, fit, found, usable, controls), terms_fit.block
            terms_fit = replace(terms_fit, common_part=effects.fitted(effects.own.block.outcome))
            fit = fit._replace(
                shifts=block.cluster_sums(found.row_weights * terms_fit.common_part),
                ambiguity=block.cluster_sums(found.row_weights * effects.unidentified(1)[0]),
            )
    if not with_paths:
        return fit
    residuals, rows = residual_paths(terms_fit, found.rows), terms_fit.block.source[found.rows]
    return fit._replace(paths=ContrastPaths(cells, residuals, found.before, found.after, rows))
