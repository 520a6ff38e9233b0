"""What a regression reads: many clusters' cells at once or, where those will not do, one's rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, NamedTuple

import numpy as np

from .._sample.terms import Variable
from .._sample.values import Coded
from .._types import Array, Flags, Floats
from . import refusals
from .cells import Cells
from .fixed_effects import FixedEffects, prepare_fixed_effects
from .rows import Rows

MAX_DUMMIES: Final = 500

_CELLS_PER_BATCH = 500_000
# Cross-products lose twice the digits that rows do, so more collinear covariates use the rows.
_SMALLEST_EIGENVALUE = 1e-5


@dataclass(frozen=True)
class Window:
    """The cells that a fit looks at. `covariates` has the variable behind each of its columns.

    Any `scale` multiplies the weights, by cluster and cell.
    """

    cells: Cells
    index: Array
    periods: Array
    group: Array
    covariates: list[Variable]
    scale: Floats | None = None

    @cached_property
    def places(self) -> Array:
        """Each cell's place in `index`."""
        places = np.zeros(self.cells.shape[1], dtype=np.intp)
        places[self.index] = np.arange(len(self.index))
        return places

    @cached_property
    def exact_rows(self) -> list[Array]:
        """Each cluster's rows, kept once an explanation needs them."""
        return self.cells.exact_rows.by_cluster(self.index)


def window_of(cells: Cells, periods: Flags) -> Window:
    """The cells of the chosen periods that hold any rows."""
    chosen = np.flatnonzero(periods)[cells.seen[:, periods].any(axis=0)]
    index = (chosen[:, None] * cells.groups + np.arange(cells.groups)).ravel()
    covariates = []
    for variable in cells.rows.variables:
        if not isinstance(variable.values, Coded):
            covariates.append(variable)
        elif cells.sample.compares_means:
            count = len(variable.values.uniques)
            if count > MAX_DUMMIES:
                raise refusals.too_many_categories(variable.name, count, MAX_DUMMIES)
            covariates += [variable] * (count - 1)
    return Window(cells, index, *np.divmod(index, cells.groups), covariates)


class Values(NamedTuple):
    """One column, with a row for each cluster of a batch. A fit overwrites the `values`.

    `scatter` has its entries in further rows, which stand for the scatter that collapsing hid.
    """

    values: Floats
    precision: float = 0.0
    origin: Any = 0.0
    scatter: Any = 0.0


@dataclass(frozen=True)
class Batch:
    """The data of one or more clusters' regressions.

    Its rows are the window's cells or else, for one cluster, `rows` that lie in the `cells` given.
    """

    clusters: Array
    weights: Floats
    covariates: list[Values]
    outcome: Values
    scatter_rows: int
    cell_count: int
    rows: Array | None = None
    cells: Array | None = None
    effects: FixedEffects | None = None

    def term(self, by_cell: Floats) -> Values:
        """A regressor that is constant within cells, such as post."""
        if self.cells is None:
            return Values(np.tile(by_cell, (len(self.clusters), 1)))
        return Values(by_cell[self.cells][None])

    def sum_by_cell(self, values: Floats) -> Floats:
        if self.cells is None:
            return values
        flat = values.reshape(-1, len(self.cells))
        sums = [np.bincount(self.cells, row, self.cell_count) for row in flat]
        return np.reshape(sums, (*values.shape[:-1], self.cell_count))


def scatter_roots(
    scatter: Floats | None, width: int, clusters: Array, cells: Array
) -> tuple[Floats, Flags]:
    """R with R'R = each cluster's scatter in these cells, and whether that keeps enough digits."""
    if scatter is None:
        return np.zeros((len(clusters), 0, width)), np.ones(len(clusters), dtype=bool)
    total = scatter[:, :, clusters[:, None], cells].sum(axis=3).transpose(2, 0, 1)
    lengths = np.sqrt(total.diagonal(axis1=1, axis2=2).clip(0))
    units = np.where(lengths > 0, lengths, 1.0)
    scaled = total / units[:, :, None] / units[:, None, :]
    scaled[:, range(width), range(width)] = 1.0
    values, vectors = np.linalg.eigh(scaled)
    roots = np.sqrt(values.clip(0))[:, :, None] * vectors.transpose(0, 2, 1) * lengths[:, None]
    smallest = np.linalg.eigvalsh(scaled[:, :-1, :-1]).min(axis=1, initial=1.0)
    return roots, smallest > _SMALLEST_EIGENVALUE


def _cell_batch(window: Window, clusters: Array, usable: Flags, roots: Floats) -> Batch:
    cells, block = window.cells, np.ix_(clusters, window.index)
    columns = [
        Values(means[block], precision, origin[clusters], roots[:, :, place])
        for place, (means, precision, origin) in enumerate(
            zip(cells.means, cells.rows.precision, cells.origin, strict=True)
        )
    ]
    weights = cells.weights[block] * usable
    if window.scale is not None:
        weights *= window.scale[block]
    return Batch(clusters, weights, columns[:-1], columns[-1], roots.shape[1], len(usable))


def row_batch(
    window: Window, source: Rows, rows: Array, usable: Flags, root: Floats | None = None
) -> Batch:
    """One cluster's `rows`. Categories are fixed effects or, when means are compared, dummies."""
    cluster, compares_means = source.clusters[rows[0]], window.cells.sample.compares_means
    cells = window.places[source.cells_of(rows)]
    if not usable.all():
        rows, cells = rows[usable[cells]], cells[usable[cells]]
    if root is None:
        root = np.zeros((0, len(source.precision)))

    def taken(column: Array) -> Floats:
        return column.take(rows).astype(float, copy=False)[None]

    numeric = (
        Values(
            taken(column), source.precision[place], source.origin[place, cluster], root[:, place]
        )
        for place, column in enumerate(source.numeric_columns)
    )
    covariates = []
    for variable in source.variables:
        if not isinstance(variable.values, Coded):
            covariates.append(next(numeric))
        elif compares_means:
            codes = variable.values.codes[rows][None]
            levels = range(1, len(variable.values.uniques))
            covariates += [Values((codes == level).astype(float)) for level in levels]
    weights = np.ones((1, len(rows))) if source.weights is None else taken(source.weights)
    if window.scale is not None:
        weights *= window.scale[cluster, window.index[cells]]
    effects = None
    if source.factors and not compares_means:
        factors = {variable.name: factor.codes[rows] for variable, factor in source.factors}
        effects = prepare_fixed_effects(factors, weights[0])
    outcome, clusters = next(numeric), np.array([cluster])
    return Batch(
        clusters, weights, covariates, outcome, len(root), len(usable), rows, cells, effects
    )


def batches(window: Window, clusters: Array, usable: Flags) -> Iterator[Batch]:
    """Those of the clusters that have rows in the `usable` cells of this window."""
    cells, index = window.cells, window.index[usable]
    clusters = clusters[cells.counts[np.ix_(clusters, index)].any(axis=1)]
    scatter = cells.scatter if cells.suffice else cells.rows.scatter
    if scatter is not None and window.scale is not None:
        scatter = scatter * window.scale
    step = max(1, _CELLS_PER_BATCH // (len(window.index) * (len(window.covariates) + 1) or 1))
    rows: list[Array] = []
    exact_rows: list[Array] = []
    for start in range(0, len(clusters), step):
        some = clusters[start : start + step]
        roots, accurate = scatter_roots(scatter, len(cells.rows.precision), some, index)
        if cells.exact_rows is cells.rows and cells.rows.scatter is not None:
            accurate[:] = True  # there is nothing more exact to fall back on
        if cells.suffice and accurate.any():
            yield _cell_batch(window, some[accurate], usable, roots[accurate])
        elif not cells.suffice:
            rows = rows or cells.rows.by_cluster(window.index)
            for cluster, root in zip(some[accurate], roots[accurate], strict=True):
                yield row_batch(window, cells.rows, rows[cluster], usable, root)
        for cluster in some[~accurate]:
            exact_rows = exact_rows or cells.exact_rows.by_cluster(window.index)
            yield row_batch(window, cells.exact_rows, exact_rows[cluster], usable)
