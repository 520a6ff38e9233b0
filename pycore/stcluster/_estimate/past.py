"""The residual paths before treatment, from which the auto baseline and the auto rho are read.

Here all terms are fitted on the past alone. Paths are (clusters, periods) arrays, with nan where a
cluster has no data. In triple differences they are the exposed group's minus the other group's.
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
    """Hold the paths, and the degrees of freedom that each cluster spent on its own terms."""

    values: Floats
    df_spent: Floats


def _leverages(fit: WithinFit) -> Floats:
    """Return a (clusters, cells) table of how far the fit follows a shock to that cell, 0 to 1."""
    block = fit.block
    weights = block.cell_sums(block.weights)
    unit_shocks = block.fitted_weights * block.by_row(divide(1.0, np.sqrt(weights)))
    explained = fit.explained(dummy_matrix([block.bins], unit_shocks)).tocoo()
    return sums_by(explained.col, explained.data**2, weights.shape)


def past_paths(
    panel: Panel, periods: Flags, controls: Flags, post: Floats | None = None
) -> PastPaths:
    """Return the paths in these periods, net of the cluster-specific terms as fitted there.

    With `post`, the terms are instead fitted beside that dummy, on all periods where it is not nan.
    Pass the result to `around_period_effects` to remove what is left of levels and common shocks.
    """
    cells, model, groups = panel.cells, panel.model, panel.sample.groups
    if model.family.is_linear and not model.in_each_cluster:
        # The only term is the level, which that next step removes, so no fit is needed.
        rows = panel.rows
        totals = rows.cell_sums(rows.weights)
        means = divide(rows.cell_sums(rows.weights * rows.outcome), totals, np.nan)
        return PastPaths(cells.by_period(means)[:, periods], np.ones(rows.shape[0]))
    block = select_block(panel.rows, cells.in_periods(periods if post is None else post >= 0))
    fit = fit_cluster_terms(model, block, post, panel.cell_weights)
    least_squares = fit.rows.least_squares
    if model.family.is_linear:
        # Period effects are fitted jointly with the terms, which would otherwise absorb them.
        effects = common_effects(least_squares, [block.cell_index], controls)
        fit = replace(fit, common_part=effects.fitted(block.outcome))
    is_past = periods[block.cells // groups]
    # Without other terms, the level takes one degree of freedom.
    df_spent = np.where(least_squares.block.total_weights > 0, 1.0, 0.0)
    if model.in_each_cluster or groups > 1 or post is not None:
        df_spent = _leverages(least_squares)[:, is_past].sum(axis=1) / groups
    # Rounded, so that the last digit cannot decide which side of a threshold a cluster is on.
    df_spent = df_spent.round(10)
    paths = np.where(panel.has_no_control_event[block.cells], np.nan, residual_paths(fit).values)
    return PastPaths(cells.by_period(paths[:, is_past]), df_spent)


def refitted_past_paths(panel: Panel, periods: Flags) -> Floats | None:
    """Return a linear model's paths with the common terms, too, fitted on these periods alone.

    Return None if those terms would use up too many of the controls' degrees of freedom.
    """
    cells = panel.cells
    model = replace(panel.model, identified_alone=factors_of(panel.model.identified_alone))
    block = select_block(cells.rows, cells.in_periods(periods))
    fit, covariates = fit_cluster_terms(model, block), covariates_of(block, model.common)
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


def around_period_effects(paths: Floats, controls: Flags) -> Floats:
    """Subtract each path's level and the controls' period effects, fitted without weights."""
    paths = np.where(np.isnan(paths[controls]).all(axis=0), np.nan, paths)
    if not np.isnan(paths).any():
        centred = paths - paths.mean(axis=1, keepdims=True)
        return np.asarray(centred - centred[controls].mean(axis=0))
    if np.isnan(paths).all():
        return paths
    block = select_block(rows_of_table(paths), np.arange(paths.shape[1]))
    levels, values = fit_within(block, [], []), block.outcome
    effects = common_effects(levels, [block.cell_index], controls)
    return block.cell_means(levels.residuals(values - effects.fitted(values)))


def rounding_in_paths(panel: Panel) -> float:
    """Return the size below which a path's variation is only rounding error."""
    if not panel.model.family.is_linear:
        return 100 * TOLERANCE
    rows = panel.rows
    return float(10 * rows.outcome_rounding.max() + 1e-13 * np.abs(rows.outcome).max())
