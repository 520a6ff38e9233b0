"""Each cluster's path before treatment: its outcome by period, less all that the model removes.

The auto baseline and the auto rho both read these. Paths are clusters by periods, with nan where
unseen. In triple differences they are the gap between the groups.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import sums_by
from .._linalg.block import select_block
from .._linalg.common import common_effects, fit_common
from .._linalg.equations import dummy_matrix
from .._linalg.irls import TOLERANCE
from .._linalg.rows import rows_of_table
from .._linalg.within import WithinFit, fit_within
from .._types import Flags, Floats
from .model import covariates_of, factors_of
from .panel import Panel
from .poisson import fit_own_poisson


class NetPaths(NamedTuple):
    """The paths' `values`, and the degrees of freedom that each cluster `spent` on its terms."""

    values: Floats
    spent: Floats


def around_period_effects(paths: Floats, controls: Flags) -> Floats:
    """The residuals from each cluster's level and the controls' period effects, all unweighted."""
    paths = np.where(np.isnan(paths[controls]).all(axis=0), np.nan, paths)
    if not np.isnan(paths).any():
        centred = paths - paths.mean(axis=1, keepdims=True)
        return np.asarray(centred - centred[controls].mean(axis=0))
    if np.isnan(paths).all():
        return paths
    block = select_block(rows_of_table(paths), np.arange(paths.shape[1]))
    levels, values = fit_within(block, [], []), block.outcome
    effects = common_effects(levels, [block.places], controls)
    return block.cell_means(levels.residuals(values - effects.fitted(values)))


def rounding_in_paths(panel: Panel) -> float:
    """A path whose values are smaller than this does not vary."""
    rows = panel.rows
    if panel.model.is_poisson:
        return 100 * TOLERANCE
    return float(10 * rows.rounding[-1].max() + 1e-13 * np.abs(rows.numbers[-1]).max())


def outcome_paths(panel: Panel, periods: Flags) -> NetPaths:
    """The paths in these periods, less only the common terms and each cluster's first value."""
    rows, weights = panel.rows, panel.rows.cell_sums(panel.rows.weights)
    means = rows.cell_sums(rows.weights * rows.numbers[-1]) / np.where(weights > 0, weights, np.nan)
    return NetPaths(panel.cells.by_period(means)[:, periods], np.ones(rows.shape[0]))


def _leverages(own: WithinFit) -> Floats:
    """Clusters by cells: how far the own terms follow a shock to that cell, from 0 to 1."""
    block = own.block
    weights = block.cell_sums(block.weights)
    roots = np.sqrt(np.where(weights > 0, weights, np.inf)).ravel()[block.bins]
    explained = own.explained(dummy_matrix([block.bins], block.fitted_weights / roots)).tocoo()
    return sums_by(explained.col, explained.data**2, weights.shape)


def net_paths(
    panel: Panel, periods: Flags, controls: Flags, post: Floats | None = None
) -> NetPaths:
    """The paths in these periods, less the own terms and the period effects, as fitted there.

    A count's path is over its fit, and not less it.
    With `post`, they are fitted with that dummy, on all the periods in which it is not nan.
    """
    cells, groups = panel.cells, panel.cells.sample.groups
    if not (panel.model.in_each_cluster or panel.model.is_poisson):
        return outcome_paths(panel, periods)
    block = select_block(panel.rows, cells.in_periods(periods if post is None else post >= 0))
    if panel.model.is_poisson:
        working, _, means, failures = fit_own_poisson(block, panel.model, post)
        own, expected = panel.model.fit_within(working, post), block.cell_means(means)
        by_cell = block.cell_means(block.outcome) / np.where(expected > 0, expected, np.nan)
        by_cell[list(failures)] = np.nan
    else:
        own = panel.model.fit_within(block, post)
        effects = common_effects(own, [block.places], controls)
        by_cell = block.cell_means(own.residuals(block.outcome - effects.fitted(block.outcome)))
    shown = periods[block.cells // groups]
    return NetPaths(
        cells.by_period(by_cell[:, shown]), _leverages(own)[:, shown].sum(axis=1) / groups
    )


def refitted_paths(panel: Panel, periods: Flags) -> Floats | None:
    """The controls' paths, less all the terms as fitted on these periods and no others.

    None if the common terms would use up half the degrees of freedom.
    """
    cells, model = panel.cells, replace(panel.model, alone=factors_of(panel.model.alone))
    block = select_block(cells.rows, cells.in_periods(periods))
    own, outcome = model.fit_within(block), block.outcome
    covariates = covariates_of(block, model.common)
    fit = fit_common(own, model.common_factors(block), covariates, cells.is_control)
    period_effects = len(block.cells) - 1
    df = cells.counts[cells.is_control][:, block.cells].sum() - cells.is_control.sum()
    if fit.effects.rank + fit.kept.sum() - period_effects > (df - period_effects) / 2:
        return None
    return cells.by_period(block.cell_means(own.residuals(outcome - fit.fitted(outcome).values)))
