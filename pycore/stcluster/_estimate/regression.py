"""Each cluster's own weighted regression, for a batch of clusters at once."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import numpy as np

from .._types import Array, Flags, Floats
from .batches import Batch, Values
from .linear import Bases, row_dots

# A column is collinear when less than this share of its spread is its own.
COLLINEAR: Final = 1e-8


class CellSums(NamedTuple):
    """Weighted sums by cell: of ones, of the residuals, and of each basis vector.

    With the `absorbed` blocks, the last make up the U whose U'U is the part of the cell dummies'
    Gram matrix that a cluster's own regressors explain.
    """

    clusters: Array
    weights: Floats
    residuals: Floats
    basis: Floats
    absorbed: list[Any]


class Regressions(NamedTuple):
    """Arrays have a row for each cluster. The target is the regressor whose coefficient we want.

    `target_length` is what the other regressors leave of it, or nan if nothing; `own_share` is that
    as a share of its spread. `rounding` is the error to expect in the outcome's mean.
    """

    bases: Bases
    outcome: Floats
    projections: Floats
    outcome_mean: Floats
    covariate_means: Floats
    collinear: Flags
    target_length: Floats
    own_share: Floats
    rounding: Floats

    @property
    def identified(self) -> Flags:
        return np.asarray(~np.isnan(self.target_length))

    def target_coefficients(self) -> Floats:
        return np.asarray(self.projections[:, -1] / self.target_length)

    def slopes(self) -> Floats:
        return self.bases.coefficients(self.projections)


class Centred(NamedTuple):
    """A column's residuals from the fixed effects, times the root weights; its mean and spread."""

    residuals: Floats
    mean: Floats
    spread: Floats


def centre(batch: Batch, column: Values, root_weights: Floats) -> Centred:
    values, weights = column.values, batch.weights
    first = values[np.arange(len(values)), (weights > 0).argmax(axis=1)]
    values -= first[:, None]  # makes a constant column exactly zero
    mean = row_dots(weights, values) / weights.sum(axis=1)
    values -= mean[:, None]
    squares = row_dots(weights * values, values)
    if batch.effects:
        batch.effects.remove_from(values[0])
    values *= root_weights
    if batch.scatter_rows:
        scatter = np.broadcast_to(column.scatter, (len(values), batch.scatter_rows))
        values, squares = np.hstack([values, scatter]), squares + (scatter**2).sum(axis=1)
    return Centred(values, column.origin + first + mean, np.sqrt(squares))


def regress(batch: Batch, lower_terms: Sequence[Floats], target: Floats | None) -> Regressions:
    """The outcome on an intercept, the `lower_terms`, the covariates and then the `target`.

    The terms and the target have a value for each cell of the window.
    """
    count, rows = batch.weights.shape
    root_weights, root_total = np.sqrt(batch.weights), np.sqrt(batch.weights.sum(axis=1))
    width = len(lower_terms) + len(batch.covariates) + (0 if target is None else 1)
    bases = Bases(count, rows + batch.scatter_rows, width)

    def add(column: Values) -> tuple[Floats, Centred]:
        """The length that a regressor adds, which is 0 if it is collinear."""
        centred = centre(batch, column, root_weights)
        size = np.hypot(centred.spread, centred.mean * root_total)
        negligible = np.maximum(COLLINEAR * centred.spread, column.precision * size)
        return bases.add(centred.residuals, negligible), centred

    for term in lower_terms:
        add(batch.term(term))
    means = np.zeros((count, len(batch.covariates)))
    collinear = np.zeros(means.shape, dtype=bool)
    for place, covariate in enumerate(batch.covariates):
        length, centred = add(covariate)
        collinear[:, place], means[:, place] = length == 0, centred.mean
    target_length, own_share = np.ones(count), np.ones(count)
    if target is not None:
        length, centred = add(batch.term(target))
        target_length = np.where(length > 0, length, np.nan)
        own_share = target_length / centred.spread

    outcome = centre(batch, batch.outcome, root_weights)
    sd = outcome.spread / root_total
    return Regressions(
        bases=bases,
        outcome=outcome.residuals,
        projections=(bases.vectors @ outcome.residuals[:, :, None])[:, :, 0],
        outcome_mean=outcome.mean,
        covariate_means=means,
        collinear=collinear,
        target_length=target_length,
        own_share=own_share,
        rounding=batch.outcome.precision * np.hypot(outcome.mean, sd) + 1e-13 * sd,
    )


def cell_sums(batch: Batch, fit: Regressions) -> CellSums:
    rows, root_weights = batch.weights.shape[1], np.sqrt(batch.weights)
    weights = batch.sum_by_cell(batch.weights)
    basis = batch.sum_by_cell(fit.bases.vectors[:, :, :rows] * root_weights[:, None])
    fitted = (fit.projections[:, None, :] @ basis)[:, 0]
    residuals = batch.sum_by_cell(fit.outcome[:, :rows] * root_weights) - fitted
    if batch.effects and batch.cells is not None:
        absorbed = list(batch.effects.explained(batch.cells, batch.cell_count))
        return CellSums(batch.clusters, weights, residuals, basis, absorbed)
    intercept = weights / np.sqrt(batch.weights.sum(axis=1))[:, None]
    basis = np.concatenate([intercept[:, None], basis], axis=1)
    return CellSums(batch.clusters, weights, residuals, basis, [])
