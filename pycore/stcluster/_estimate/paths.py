"""Compute residual paths: each cluster's outcome minus its prediction, cell by cell.

`fit_cluster_terms` fits the cluster-specific terms, and `residual_paths` removes that fit. The
estimate, the event study, the counterfactual, baseline="auto" and rho="auto" all use these two
functions. These uses differ only in the cells on which the terms are fitted.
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
    """Hold the fit of the cluster-specific terms to n rows of data.

    Attributes
    ----------
    block : The rows, with their original weights.
    regression : A function that sets up the same regression under other weights.
    rows : The fitted regression.
    has_effect : True if the last regressor is the treatment, which a prediction sets to zero.
    common_part : (n,) array or 0. A component of a linear outcome that was estimated separately,
        such as period effects. It is subtracted before the fit, and added to the prediction.
    varying_effect : A flag for each cell (a period, or period and group), or None. For the
        prediction, each flagged cell is allowed a treatment effect of its own.
    without_events : (n,) array or 0. The prediction for rows whose fixed effect has no event.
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
        """Flag the rows that the fit can predict.

        For example, the fit cannot predict a county that is absent from the fitted rows, if the
        model has county effects.
        """
        least_squares = self.rows.least_squares
        if least_squares.block is not self.block:
            # A Poisson fit gives zero weight to a level without events, but can still predict that
            # level's mean (as 0). So use the original weights to decide which rows can be
            # predicted.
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
    """Fit each cluster's intercept and cluster-specific terms.

    `post` and `with_effect` add the regressor of interest, as in `Model.fit_within`. A Poisson fit
    weights the cells (periods, or periods by group) in proportion to `cell_weights`. If
    `cell_weights` is None, the cells are weighted equally if `model.has_common_fit`, and otherwise
    in proportion to their expected counts.
    """
    if cell_weights is not None:
        cell_weights = cell_weights[block.cells]
    elif model.has_common_fit:
        cell_weights = np.ones(len(block.cells))
    regression = partial(model.fit_within, post=post, with_effect=with_effect)
    rows = model.family.regress(block, regression, factors_of(model.in_each_cluster), cell_weights)
    return TermsFit(model.family, block, regression, rows, post is not None and with_effect)


class ResidualPaths(NamedTuple):
    """Hold each cluster's outcome, prediction and residual over time.

    The arrays have the shape (clusters, cells), where a cell is a period, or a period and group.
    The numbers are nan where a cluster has no data.

    Attributes
    ----------
    outcome, prediction : Weighted means over each cell's rows.
    values : The residuals: outcome - prediction, or outcome / prediction for counts.
    has_events : Flags that are False in an empty cell, and where the predicted count is zero or a
        tiny stand-in for zero.
    """

    outcome: Floats
    prediction: Floats
    values: Floats
    has_events: Flags


def residual_paths(fit: TermsFit, rows: Flags | bool = True) -> ResidualPaths:
    """Compute each cluster's residual in each period (and group), from the flagged `rows`."""
    block = fit.block
    weights = block.data_weights * rows
    totals = block.cell_sums(weights)
    outcome = divide(block.cell_sums(weights * block.outcome), totals, np.nan)
    prediction = divide(block.cell_sums(weights * fit.prediction), totals, np.nan)
    prediction[list(fit.rows.failures)] = np.nan
    if fit.family.is_linear:
        has_events = totals > 0
    else:
        has_events = block.cell_sums(weights * fit.rows.has_events) > 0
    return ResidualPaths(outcome, prediction, fit.family.remove(outcome, prediction), has_events)
