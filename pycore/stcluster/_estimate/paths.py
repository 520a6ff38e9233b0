"""Residual paths: each cluster's outcome by cell, net of everything that the model removes.

`fit_cluster_terms` fits the cluster-specific terms, and `residual_paths` removes that fit. The auto
baseline, the auto rho, the estimate, the event study and the counterfactual all get their paths
here. They differ only in the cells on which they have the terms fitted.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._arrays import divide
from .._design.terms import factors_of
from .._linalg.block import Block
from .._linalg.cell_effects import fit_without_last
from .._types import Flags, Floats
from .family import Family, Regression, RowFit
from .model import Model


@dataclass(frozen=True)
class TermsFit:
    """Hold the fit of the cluster-specific terms to a block of n rows.

    Attributes
    ----------
    block : The rows, with the data's own weights.
    regression : Sets up the same regression under other weights.
    has_effect : Whether its last regressor is the treatment, which a prediction sets to zero.
    common_part : (n,) array. Any further part of a linear outcome to remove, such as period
        effects that were fitted after this fit.
    varying_effect : If given, these of the block's cells each have a treatment effect of their own.
    without_events : (n,) array. What to predict in a fixed effect that has no event, if not zero.
    """

    family: Family
    block: Block
    regression: Regression
    rows: RowFit
    has_effect: bool
    common_part: Floats | float = 0.0
    varying_effect: Flags | None = None
    without_events: Floats | float = 0.0

    @cached_property
    def prediction(self) -> Floats:
        """Each row's predicted outcome without treatment, as an (n,) array."""
        fit = self.rows._replace(response=self.rows.response - self.common_part)
        if self.varying_effect is not None:
            fitted = self.family.refit_with_cell_effects(fit, self.regression, self.varying_effect)
        elif self.has_effect:
            fitted = fit_without_last(fit.least_squares, fit.response)
        else:
            fitted = fit.response - fit.least_squares.residuals(fit.response)
        means = self.family.inverse_link(fitted + self.common_part)
        return np.where(fit.has_events, means, self.without_events)

    def predictable_rows(self) -> Flags:
        """Flag the rows whose terms the fitted rows identify. Those of a new county are not."""
        least_squares = self.rows.least_squares
        if least_squares.block is not self.block:
            # A Poisson fit gives no weight to a level without events, but does predict it: as 0.
            least_squares = self.regression(self.block)
        return np.asarray((self.block.ones > 0) & ~least_squares.cannot_predict())


def fit_cluster_terms(
    model: Model,
    block: Block,
    post: Floats | None = None,
    cell_weights: Floats | None = None,
    *,
    with_effect: bool = True,
) -> TermsFit:
    """Fit each cluster's level and other terms, and any `post`, as `Model.fit_within` has them.

    After a common fit, the cells of a Poisson model count equally, or in proportion to the (cells,)
    `cell_weights`, and not by their expected counts.
    """
    if cell_weights is not None:
        cell_weights = cell_weights[block.cells]
    elif model.has_common_fit:
        cell_weights = np.ones(len(block.cells))
    regression = partial(model.fit_within, post=post, with_effect=with_effect)
    rows = model.family.regress(block, regression, factors_of(model.in_each_cluster), cell_weights)
    return TermsFit(model.family, block, regression, rows, post is not None and with_effect)


class ResidualPaths(NamedTuple):
    """Hold (clusters, cells) tables, which are nan where a cluster has no rows.

    `outcome` and `prediction` are weighted means over each cell's rows. `values` are the paths: the
    outcome minus the prediction or, for counts, the outcome over the prediction. In a cell where
    `has_events` is false, that prediction is zero, or only a trace.
    """

    outcome: Floats
    prediction: Floats
    values: Floats
    has_events: Flags


def residual_paths(fit: TermsFit, rows: Flags | bool = True) -> ResidualPaths:
    """Remove the fit from the outcome, cell by cell, using only these of the block's rows."""
    block = fit.block
    weights = block.data_weights * rows
    totals = block.cell_sums(weights)
    outcome = divide(block.cell_sums(weights * block.outcome), totals, np.nan)
    prediction = divide(block.cell_sums(weights * fit.prediction), totals, np.nan)
    prediction[list(fit.rows.failures)] = np.nan
    has_events = (
        totals if fit.family.is_linear else block.cell_sums(weights * fit.rows.has_events)
    ) > 0
    return ResidualPaths(outcome, prediction, fit.family.remove(outcome, prediction), has_events)
