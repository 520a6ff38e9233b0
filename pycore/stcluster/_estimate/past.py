"""Compute the pre-treatment residuals, from which baseline="auto" and rho="auto" are estimated.

As far as possible, terms are fitted on the pre-treatment periods only. A path is one cluster's
series of residuals. Paths are stored as (clusters, periods) arrays, with nan where a cluster has no
data. In triple differences a path is the residual of the group that the policy reaches, minus the
other group's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import divide, sums_by
from .._design.terms import factors_of
from .._linalg.block import select_block
from .._linalg.common import fit_common
from .._linalg.common_effects import common_effects
from .._linalg.equations import dummy_matrix
from .._linalg.irls import TOLERANCE
from .._linalg.rows import rows_of_table
from .._linalg.within import WithinFit, fit_within
from .._preset import constants
from .._types import Flags, Floats
from .common_terms import Panel
from .model import covariates_of
from .paths import fit_cluster_terms, residual_paths


class PastPaths(NamedTuple):
    """Hold the (clusters, periods) residuals, and the degrees of freedom used by each fit."""

    values: Floats
    df_spent: Floats


def _leverages(fit: WithinFit) -> Floats:
    """Return each cell's leverage in its cluster's regression, as a (clusters, cells) array.

    A cell is a period, or a period and group. If all of a cell's outcomes rise by 1, its mean
    fitted value rises by the leverage.
    """
    block = fit.block
    weights = block.cell_sums(block.weights)
    unit_shocks = block.fitted_weights * block.by_row(divide(1.0, np.sqrt(weights)))
    explained = fit.explained(dummy_matrix([block.bins], unit_shocks)).tocoo()
    return sums_by(explained.col, explained.data**2, weights.shape)


def past_paths(
    panel: Panel, periods: Flags, controls: Flags, post: Floats | None = None
) -> PastPaths:
    """Fit the cluster-specific terms on the flagged periods, and return those periods' residuals.

    If a (periods,) dummy `post` is given, it is added to the regression, which then uses every
    period in which `post` is not nan. The residuals may still contain cluster means and period
    effects, so pass them to `two_way_residuals`.
    """
    cells = panel.cells
    model = panel.model
    groups = panel.sample.groups
    if model.family.is_linear and not model.in_each_cluster:
        # The only term is the intercept, which `two_way_residuals` removes, so skip the fit.
        rows = panel.rows
        totals = rows.cell_sums(rows.weights)
        means = divide(rows.cell_sums(rows.weights * rows.outcome), totals, np.nan)
        return PastPaths(cells.by_period(means)[:, periods], np.ones(rows.shape[0]))
    block = select_block(panel.rows, cells.in_periods(periods if post is None else post >= 0))
    fit = fit_cluster_terms(model, block, post, panel.cell_weights)
    least_squares = fit.rows.least_squares
    if model.family.is_linear:
        # Period effects are fitted jointly with the cluster-specific terms, which would otherwise
        # absorb part of the period effects.
        effects = common_effects(least_squares, [block.cell_index], controls)
        fit = replace(fit, common_part=effects.fitted(block.outcome))
    is_past = periods[block.cells // groups]
    # Without other terms, the intercept takes one degree of freedom.
    df_spent = np.where(least_squares.block.total_weights > 0, 1.0, 0.0)
    if model.in_each_cluster or groups > 1 or post is not None:
        df_spent = _leverages(least_squares)[:, is_past].sum(axis=1) / groups
    # Round, so that floating-point error cannot decide whether a cluster passes a threshold.
    df_spent = df_spent.round(10)
    paths = np.where(panel.has_no_control_event[block.cells], np.nan, residual_paths(fit).values)
    return PastPaths(cells.by_period(paths[:, is_past]), df_spent)


def refitted_past_paths(panel: Panel, periods: Flags) -> Floats | None:
    """Fit all of a linear model's terms on the flagged periods only, and return the residuals.

    Unlike `past_paths`, this also refits the terms whose coefficients all clusters share. Return
    None if those terms would use up too many of the controls' degrees of freedom.
    """
    cells = panel.cells
    model = replace(panel.model, identified_alone=factors_of(panel.model.identified_alone))
    block = select_block(cells.rows, cells.in_periods(periods))
    fit = fit_cluster_terms(model, block)
    covariates = covariates_of(block, model.common)
    common = fit_common(
        fit.rows.least_squares, model.common_factors(block), covariates, cells.is_control
    )
    period_effects = len(block.cells) - 1
    row_count = cells.counts[cells.is_control][:, block.cells].sum()
    available = row_count - cells.is_control.sum() - period_effects
    used = common.effects.equations.rank + common.kept.sum() - period_effects
    if used > constants.LARGEST_SHARE_OF_DF * available:
        return None
    fit = replace(fit, common_part=common.fitted(block.outcome).values)
    return cells.by_period(residual_paths(fit).values)


def two_way_residuals(paths: Floats, controls: Flags) -> Floats:
    """Remove cluster means and period effects from the (clusters, periods) array `paths`.

    This is an unweighted two-way fixed-effects fit, with the period effects estimated from the
    controls only. A period in which no control has data becomes nan.
    """
    paths = np.where(np.isnan(paths[controls]).all(axis=0), np.nan, paths)
    if not np.isnan(paths).any():
        centred = paths - paths.mean(axis=1, keepdims=True)
        return np.asarray(centred - centred[controls].mean(axis=0))
    if np.isnan(paths).all():
        return paths
    block = select_block(rows_of_table(paths), np.arange(paths.shape[1]))
    intercepts = fit_within(block, [], [])
    effects = common_effects(intercepts, [block.cell_index], controls)
    without_period_effects = block.outcome - effects.fitted(block.outcome)
    return block.cell_means(intercepts.residuals(without_period_effects))


def rounding_in_paths(panel: Panel) -> float:
    """Return the size below which variation in a cluster's residuals is only rounding error."""
    if not panel.model.family.is_linear:
        return 100 * TOLERANCE
    rows = panel.rows
    return float(10 * rows.outcome_rounding.max() + 1e-13 * np.abs(rows.outcome).max())
