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


def _fitted_terms(panel: Panel, output: EstimatorOutput) -> FittedTerms:
    """Record which terms are collinear in each cluster, and count the coefficients of the rest."""
    least_squares = output.fit.rows.least_squares
    model = panel.model
    # In triple differences, the group and post-treatment dummies precede the covariates. Skip them.
    first_covariate = len(model.design_terms) + panel.sample.groups - 1
    covariates = numeric_of(model.in_each_cluster)
    is_collinear = least_squares.lengths[first_covariate:] == 0
    collinear = dict(zip(covariates, is_collinear, strict=False))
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
    return FittedTerms(collinear, coefficients, absorbed, output.unexplained_share)


def _summary(
    panel: Panel, contrast: Contrast, output: EstimatorOutput, is_needed: Flags, usable: Flags
) -> ContrastFit:
    """Condense an estimator's output to a `ContrastFit`, for the periods flagged `is_needed`."""
    block = output.fit.block
    estimates = output.values.copy()
    estimates[list(output.failures)] = np.nan
    is_used = output.rows & is_needed[block.cell_index] & block.repeated(~np.isnan(estimates))
    return ContrastFit(
        contrast=contrast,
        cells=block.cells[is_needed],
        estimates=estimates,
        weights=block.cell_sums(output.row_weights)[:, is_needed],
        usable=usable[:, is_needed],
        used=block.source[is_used],
        terms=_fitted_terms(panel, output),
        failures=output.failures,
    )


def _period_effects(
    panel: Panel, fit: ContrastFit, output: EstimatorOutput, usable: Flags, controls: Flags
) -> CommonEffects:
    """Set up the regression that estimates the period effects from the controls.

    The regression gives each control its cluster-specific terms and its own post-treatment dummy.
    """
    least_squares = output.fit.rows.least_squares
    cells = output.fit.block.cells
    if not output.fit.has_effect:
        block = select_block(panel.rows, cells, usable, np.isin(cells, fit.cells))
        post = np.where(panel.sample.before(fit.contrast.cohort), 0.0, 1.0)
        least_squares = panel.model.fit_within(block, post)
    return common_effects(least_squares, [least_squares.block.cell_index], controls)


def _weigh_cells_alike(fit: ContrastFit, controls: Flags) -> bool:
    """Return True if all the control and treated estimates give the periods the same weights.

    Period effects then move all the estimates equally, and cancel in the test.
    """
    weights = fit.weights[np.append(np.flatnonzero(controls), fit.contrast.cohort.clusters)]
    return bool(np.ptp(weights, axis=0).max() <= 1e-14 * np.abs(weights).max())


def fit_contrast(
    panel: Panel, contrast: Contrast, *, period_effects: bool, with_paths: bool = False
) -> ContrastFit:
    """Estimate the contrast in every cluster.

    With `period_effects`, also compute the part of each estimate that is due to period effects.
    With `with_paths`, keep each cluster's residuals by period, including any untreated periods that
    the contrast leaves out.
    """
    sample = panel.sample
    model = panel.model

    # Choose the estimator, and the periods that it reads.
    estimator = by_regression
    needed = ~np.isnan(contrast.regressor)
    # `fits_untreated_only` is True with baseline="auto", and for an event-study row that needs all
    # the pre-treatment periods to fit its cluster-specific terms.
    if model.fits_untreated_only and contrast.kind != "trend":
        estimator = by_weighted_means
        needed = needed | sample.before(contrast.cohort)
    wanted_for_paths = with_paths & (contrast.cohort.post == 0)
    cells = panel.cells.in_periods(needed | wanted_for_paths)
    is_needed = needed[cells // sample.groups]
    usable = np.ones((panel.rows.shape[0], len(cells)), dtype=bool)
    output = estimator(panel, contrast, cells, usable)
    fit = _summary(panel, contrast, output, is_needed, usable)
    terms_fit = output.fit

    controls = fit.identified & panel.cells.is_control
    if period_effects and controls.any():
        check_period_count(sample, len(fit.cells))
        # Where no control has data, the period effect is unknown. Refit the treated clusters
        # without those periods.
        is_covered = panel.cells.counts[:, cells][controls].any(axis=0) | ~is_needed
        if not is_covered.all():
            usable[contrast.cohort.clusters] = is_covered
            output = estimator(panel, contrast, cells, usable)
            fit = _summary(panel, contrast, output, is_needed, usable)
            terms_fit = output.fit
        paths_need_effects = with_paths and bool(model.in_each_cluster)
        if paths_need_effects or not _weigh_cells_alike(fit, controls):
            effects = _period_effects(panel, fit, output, usable, controls)
            block = terms_fit.block
            terms_fit = replace(terms_fit, common_part=effects.fitted(effects.own.block.outcome))
            # Draw random period effects that the controls' data cannot detect. `ambiguity` is how
            # far they move each estimate. If the estimates move unequally, the treatment effect is
            # not identified.
            (undetectable_shock,) = effects.unidentified(1)
            fit = fit._replace(
                shifts=block.cluster_sums(output.row_weights * terms_fit.common_part),
                ambiguity=block.cluster_sums(output.row_weights * undetectable_shock),
            )
    if not with_paths:
        return fit
    residuals = residual_paths(terms_fit, output.rows)
    rows = terms_fit.block.source[output.rows]
    return fit._replace(paths=ContrastPaths(cells, residuals, output.before, output.after, rows))
