"""The rows that one regression reads, in all clusters at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._arrays import sums_by
from .._types import Array, Flags, Floats
from .rows import Rows, matrix_roots

# With so many numbers in a cluster, a loop of matrix products beats whole-array operations.
_LARGE_CLUSTER = 1_500


@dataclass(frozen=True)
class Block:
    """n rows, sorted by cluster: those of the data in some `cells`, and a few added ones.

    Each cluster has at least one added row. They stand for the scatter within collapsed rows, so
    every dummy is 0 in them, and so are the `ones`. `source` has each row's place in `rows`, and
    `places` that of its cell in `cells`. A row whose `weights` are 0 is predicted but not fitted.
    """

    rows: Rows
    cells: Array
    source: Array
    clusters: Array
    cell_index: Array
    ones: Floats
    weights: Floats
    numbers: Floats

    @property
    def outcome(self) -> Floats:
        return np.asarray(self.numbers[-1])

    @cached_property
    def starts(self) -> Array:
        """Each cluster's first row, and then n."""
        return np.searchsorted(self.clusters, np.arange(self.rows.shape[0] + 1))

    @cached_property
    def data_weights(self) -> Floats:
        """The data's weights, whether or not a row is fitted; 0 in the added rows."""
        return np.asarray(self.rows.weights[self.source] * self.ones)

    @cached_property
    def fitted_weights(self) -> Floats:
        """The weights of the data's rows in the fit; 0 in the added rows."""
        return self.weights * self.ones

    @cached_property
    def total_weights(self) -> Floats:
        """Each cluster's weight in the fit."""
        return self.cluster_sums(self.fitted_weights)

    def in_rows(self, by_cell: Floats) -> Floats:
        """A regressor that has one value in each of the sample's cells, such as post."""
        return np.asarray(by_cell[self.cells][self.cell_index] * self.ones)

    def cluster_sums(self, values: Floats) -> Floats:
        """From (..., n) to (..., clusters)."""
        return np.add.reduceat(values, self.starts[:-1], axis=-1)

    def repeated(self, by_cluster: Array) -> Array:
        """From (..., clusters) to (..., n)."""
        return np.repeat(by_cluster, self.starts[1:] - self.starts[:-1], axis=-1)

    def products(self, columns: Floats, values: Floats) -> Floats:
        """X_j' v_j in each cluster j: from (k, n) and (n,) to (k, clusters)."""
        if columns.size < _LARGE_CLUSTER * self.rows.shape[0]:
            return self.cluster_sums(columns * values)
        return np.array([columns[:, a:b] @ values[a:b] for a, b in pairwise(self.starts)]).T

    def combination(self, columns: Floats, coefficients: Floats) -> Floats:
        """X_j b_j in each cluster j: from (k, n) and (k, clusters) to (n,)."""
        if columns.size < _LARGE_CLUSTER * self.rows.shape[0]:
            return np.asarray(np.einsum("kn,kn->n", columns, self.repeated(coefficients)))
        parts = zip(coefficients.T, pairwise(self.starts), strict=True)
        return np.concatenate([each @ columns[:, a:b] for each, (a, b) in parts])

    def means(self, values: Floats) -> Floats:
        """Each cluster's weighted mean over its fitted rows."""
        totals = np.where(self.total_weights > 0, self.total_weights, np.inf)
        return np.asarray(self.cluster_sums(values * self.fitted_weights) / totals)

    def centred(self, values: Floats) -> Floats:
        """The values less their cluster's mean. A constant column becomes exactly zero."""
        values = values - self.repeated(values[..., self._first_fitted_rows]) * self.ones
        values -= self.repeated(self.means(values)) * self.ones
        return values

    @cached_property
    def _first_fitted_rows(self) -> Array:
        fitted = np.append(np.flatnonzero(self.fitted_weights), 0)
        return np.asarray(fitted[np.searchsorted(fitted[:-1], self.starts[:-1])])

    def lengths(self, values: Floats) -> Floats:
        """The root of each cluster's weighted sum of squares."""
        return np.sqrt(self.cluster_sums(self.weights * values**2))

    @cached_property
    def bins(self) -> Array:
        """Each row's place in a table of clusters by cells."""
        return np.asarray(self.clusters * len(self.cells) + self.cell_index)

    def by_row(self, table: Array) -> Array:
        """Look up each row's entry in a (clusters, cells) table."""
        return np.asarray(table.ravel()[self.bins])

    def with_weights(self, weights: Floats) -> "Block":
        """Return the block with these weights on the data's rows."""
        return replace(self, weights=np.where(self.ones > 0, weights, 1.0))

    def with_outcome(self, outcome: Floats) -> "Block":
        return replace(self, numbers=np.vstack([self.numbers[:-1], outcome]))

    def cell_sums(self, values: Floats) -> Floats:
        """Clusters by cells: the sums over the data's rows."""
        return sums_by(self.bins, values * self.ones, (self.rows.shape[0], len(self.cells)))

    def cell_means(self, values: Floats) -> Floats:
        """Clusters by cells: the weighted means; nan in an empty cell."""
        weights = self.cell_sums(self.data_weights)
        return self.cell_sums(values * self.data_weights) / np.where(weights > 0, weights, np.nan)


def select_block(
    rows: Rows, cells: Array, usable: Flags | None = None, fitted: Flags | None = None
) -> Block:
    """The block of the rows in these `cells`.

    `usable`, of clusters by these cells, leaves some out. Any fit rests on the `fitted` cells.
    """
    count, width = rows.shape[0], len(rows.numbers)
    usable = np.ones((count, len(cells)), dtype=bool) if usable is None else usable
    fitted = np.ones(len(cells), dtype=bool) if fitted is None else fitted
    place_of_cell = np.full(rows.shape[1], -1)
    place_of_cell[cells] = np.arange(len(cells))
    chosen = rows.indices_in(cells)
    if not usable.all():
        chosen = chosen[usable[rows.clusters[chosen], place_of_cell[rows.cells[chosen]]]]

    added = np.zeros((count, 1, width))
    if rows.cross_products is not None:
        added = matrix_roots(
            np.einsum("ijct,ct->cij", rows.cross_products[..., cells], usable & fitted)
        )
    lengths = np.bincount(rows.clusters[chosen], minlength=count) + added.shape[1]
    is_data = np.ones(lengths.sum(), dtype=bool)
    is_data[np.cumsum(lengths)[:, None] - 1 - np.arange(added.shape[1])] = False

    source = np.zeros(len(is_data), dtype=np.intp)
    source[is_data] = chosen
    places = place_of_cell[rows.cells[source]].clip(0)
    numbers = rows.numbers.take(source, axis=1)
    numbers[:, ~is_data] = added.reshape(-1, width).T
    return Block(
        rows=rows,
        cells=cells,
        source=source,
        clusters=np.repeat(np.arange(count), lengths),
        cell_index=places,
        ones=is_data.astype(float),
        weights=np.where(is_data, rows.weights[source] * fitted[places], 1.0),
        numbers=numbers,
    )
