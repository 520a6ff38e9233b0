"""Each cluster's own weighted regression, for a batch of clusters at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import Fact
from .._types import Array, Flags, Floats
from .batches import Batch, RowBatch, Variable, Window
from .fixed_effects import FixedEffects
from .linear import Bases, row_dots
from .remedies import remedy_for_absorbing

# A column is collinear when less than this share of its spread is its own.
_COLLINEAR = 1e-8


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


class Regressions:
    """The outcome on an intercept, the `lower` terms, the covariates and then the `target`.

    Terms have a value for each cell of the window.
    """

    def __init__(
        self, batch: Batch, covariates: int, lower: Sequence[Floats], target: Floats | None
    ) -> None:
        self.batch, (count, rows) = batch, batch.weights.shape
        self._total, self._roots = batch.weights.sum(axis=1), np.sqrt(batch.weights)
        self._first = (np.arange(count), (batch.weights > 0).argmax(axis=1))
        width = len(lower) + covariates + (target is not None)
        self._bases = Bases(count, rows + batch.extra_rows, width)
        for term in lower:
            self._add(batch.term(term))
        self.covariate_means = np.zeros((count, covariates))
        self.collinear: Flags = np.zeros((count, covariates), dtype=bool)
        for place, covariate in enumerate(batch.covariates()):
            length, self.covariate_means[:, place], _ = self._add(covariate)
            self.collinear[:, place] = length == 0
        length, spread = np.ones(count), np.ones(count)
        if target is not None:
            length, _, spread = self._add(batch.term(target))
        self.identified: Flags = length > 0
        self.target_length: Floats = np.where(self.identified, length, np.nan)
        # Of the target's spread, what the other regressors leave.
        self.own_share: Floats = self.target_length / spread

        outcome = batch.outcome()
        self._outcome, self.mean, spread = self._residualize(outcome)
        spread = spread / np.sqrt(self._total)
        self.rounding: Floats = outcome.precision * np.hypot(self.mean, spread) + 1e-13 * spread
        self._projections = (self._bases.vectors @ self._outcome[:, :, None])[:, :, 0]

    def _residualize(self, variable: Variable) -> tuple[Floats, Floats, Floats]:
        """Scaled residuals from the fixed effects, with the variable's mean and spread."""
        values, weights, extra = variable.values, self.batch.weights, self.batch.extra_rows
        first = values[self._first]
        values -= first[:, None]  # makes a constant column exactly zero
        mean = row_dots(weights, values) / self._total
        values -= mean[:, None]
        squares = row_dots(weights * values, values)
        if self.batch.effects:
            self.batch.effects.remove_from(values[0])
        values *= self._roots
        if extra:
            scatter = np.broadcast_to(variable.scatter, (len(values), extra))
            values, squares = np.hstack([values, scatter]), squares + (scatter**2).sum(axis=1)
        return values, variable.origin + first + mean, np.sqrt(squares)

    def _add(self, variable: Variable) -> tuple[Floats, Floats, Floats]:
        """The length that a regressor adds (0 if it is collinear), its mean and its spread."""
        values, mean, spread = self._residualize(variable)
        size = np.hypot(spread, mean * np.sqrt(self._total))
        negligible = np.maximum(_COLLINEAR * spread, variable.precision * size)
        return self._bases.add(values, negligible), mean, spread

    def target_coefficients(self) -> Floats:
        return np.asarray(self._projections[:, -1] / self.target_length)

    def slopes(self) -> Floats:
        return self._bases.coefficients(self._projections)

    def cell_sums(self) -> CellSums:
        batch, rows = self.batch, self._roots.shape[1]
        weights = batch.by_cell(batch.weights)
        basis = batch.by_cell(self._bases.vectors[:, :, :rows] * self._roots[:, None])
        fitted = (self._projections[:, None, :] @ basis)[:, 0]
        residuals = batch.by_cell(self._outcome[:, :rows] * self._roots) - fitted
        if isinstance(batch, RowBatch) and batch.effects:
            absorbed = list(batch.effects.explained(batch.cells, weights.shape[1]))
            return CellSums(batch.clusters, weights, residuals, basis, absorbed)
        intercept = weights / np.sqrt(self._total)[:, None]
        basis = np.concatenate([intercept[:, None], basis], axis=1)
        return CellSums(batch.clusters, weights, residuals, basis, [])


def _splits_like(values: Floats, flags: Floats) -> bool:
    """Whether the values are the 0/1 flags in other units."""
    parts = values[flags == 0], values[flags != 0]
    return bool(np.ptp(values) > 0 == np.ptp(parts[0]) == np.ptp(parts[1]))


def why_unidentified(window: Window, cluster: int, usable: Flags, score: Floats) -> Fact:
    """`score` is post, by cell."""
    sample = window.cells.sample
    seen = usable & (window.cells.rows[cluster, window.index] > 0)
    if not seen.any():
        return Fact("no_rows")
    for exposed in range(window.cells.groups):
        for when, then in (("before", score == 0), ("during", score != 0)):
            if not (seen & then & (window.group == exposed)).any():
                cause = "no_rows_then" if sample.group is None else "no_group_then"
                return Fact(cause, when=when, column=sample.design.group, value=exposed)
    batch = RowBatch(window, cluster, window.rows[cluster], usable)
    target = batch.term(score if sample.group is None else score * window.group).values[0]

    def absorbs(codes: Array) -> bool:
        FixedEffects({None: codes[batch.rows]}, batch.weights[0]).remove_from(left := target.copy())
        return bool(np.abs(left).max() < _COLLINEAR)

    culprits = [name for name, coded in sample.factors.items() if absorbs(coded.codes)]
    varying = [covariate for covariate in batch.covariates() if np.ptp(covariate.values) > 0]
    culprits += [name for name, values, *_ in varying if _splits_like(values[0], target)]
    crowded = len(batch.rows) < len(varying) + 2 * window.cells.groups
    culprits = culprits or [*sample.factors, *(covariate.name for covariate in varying)]
    remedy = remedy_for_absorbing(sample, culprits)
    terms = [each.terms[0] for each in sample.roles.fitted if each.name in culprits]
    return Fact(
        "absorbed",
        term="post" if sample.group is None else "group x post",
        columns=list(dict.fromkeys(terms)),
        room=Fact("few_rows", count=len(batch.rows)) if crowded else None,
        way=remedy,
    )
