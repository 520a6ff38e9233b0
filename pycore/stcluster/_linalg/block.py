"""The rows of one regression, with sums and means that are taken in every cluster at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._arrays import divide, sums_by
from .._types import Array, Flags, Floats
from .rows import Rows, matrix_roots

# With this many matrix entries per cluster or more, looping over clusters is faster than
# vectorising.
_LARGE_CLUSTER = 1_500


@dataclass(frozen=True)
class Block:
    """Hold the n rows of one regression, sorted by cluster.

    Each cluster has its data rows, followed by at least one added row. The added rows are
    artificial: their cross-products equal the within-cell cross-products that were lost when
    observations were collapsed to means, so least squares gives the same fit as on the original
    observations. The intercept and all dummies are 0 in them. If nothing was collapsed, each
    cluster has one added row of zeros.

    Attributes
    ----------
    rows : The full data, from which the block was selected.
    cells : The codes of the selected cells.
    source : (n,) array. Each data row's index in `rows`.
    clusters : (n,) array. Each row's cluster.
    cell_index : (n,) array. The index in `cells` of each data row's cell.
    ones : (n,) array. The intercept column: 1 in data rows, and 0 in added rows.
    weights : (n,) array. The regression weights. A row of weight 0 is predicted but not fitted.
    numbers : (k + 1, n) array. The k covariates, and then the outcome.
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
        """The (clusters + 1,) row offsets: cluster j has the rows `starts[j]:starts[j + 1]`."""
        return np.searchsorted(self.clusters, np.arange(self.rows.shape[0] + 1))

    @cached_property
    def data_weights(self) -> Floats:
        """The (n,) weights in the data, even for rows that are not fitted. Non-data rows get 0."""
        return np.asarray(self.rows.weights[self.source] * self.ones)

    @cached_property
    def fitted_weights(self) -> Floats:
        """The (n,) regression weights, with 0 in the artificial rows that hold cross-products."""
        return self.weights * self.ones

    @cached_property
    def total_weights(self) -> Floats:
        """The sum of `fitted_weights` in each cluster, as a (clusters,) array."""
        return self.cluster_sums(self.fitted_weights)

    def in_rows(self, by_cell: Floats) -> Floats:
        """Expand one value per cell, such as a post dummy, to an (n,) column.

        A cell is a period, or a period and group. `by_cell` covers all cells of the full data.
        """
        in_selected_cells = by_cell[self.cells]
        return np.asarray(in_selected_cells[self.cell_index] * self.ones)

    def cluster_sums(self, values: Floats) -> Floats:
        """Sum a (..., n) array within each cluster, to a (..., clusters) array."""
        return np.add.reduceat(values, self.starts[:-1], axis=-1)

    def repeated(self, by_cluster: Array) -> Array:
        """Repeat each cluster's value in all its rows, from shape (..., clusters) to (..., n)."""
        return np.repeat(by_cluster, self.starts[1:] - self.starts[:-1], axis=-1)

    def products(self, columns: Floats, values: Floats) -> Floats:
        """Return X_j'v_j for each cluster j, as a (k, clusters) array.

        X_j and v_j are cluster j's part of the (k, n) `columns` and of the (n,) `values`.
        """
        if columns.size < _LARGE_CLUSTER * self.rows.shape[0]:
            return self.cluster_sums(columns * values)
        return np.array([columns[:, a:b] @ values[a:b] for a, b in pairwise(self.starts)]).T

    def combination(self, columns: Floats, coefficients: Floats) -> Floats:
        """Return the linear predictor X_j b_j of every cluster j, as one (n,) array.

        X_j is cluster j's part of the (k, n) `columns`, and b_j is `coefficients[:, j]`.
        """
        if columns.size < _LARGE_CLUSTER * self.rows.shape[0]:
            return np.asarray(np.einsum("kn,kn->n", columns, self.repeated(coefficients)))
        parts = zip(coefficients.T, pairwise(self.starts), strict=True)
        return np.concatenate([each @ columns[:, a:b] for each, (a, b) in parts])

    def means(self, values: Floats) -> Floats:
        """Return each cluster's weighted mean over its fitted rows, or 0 if it has none."""
        totals = np.where(self.total_weights > 0, self.total_weights, np.inf)
        return np.asarray(self.cluster_sums(values * self.fitted_weights) / totals)

    def centred(self, values: Floats) -> Floats:
        """Subtract each cluster's weighted mean from its data rows, in a (..., n) array."""
        # Subtracting one of the cluster's values first makes a constant column exactly zero.
        first_values = values[..., self._first_fitted_rows]
        values = values - self.repeated(first_values) * self.ones
        values -= self.repeated(self.means(values)) * self.ones
        return values

    @cached_property
    def _first_fitted_rows(self) -> Array:
        fitted = np.flatnonzero(self.fitted_weights)
        first_in_cluster = np.searchsorted(fitted, self.starts[:-1])
        # The appended 0 keeps the index valid if the last clusters have no fitted row.
        return np.asarray(np.append(fitted, 0)[first_in_cluster])

    def lengths(self, values: Floats) -> Floats:
        """Return the weighted norm sqrt(sum(w * values**2)) in each cluster."""
        return np.sqrt(self.cluster_sums(self.weights * values**2))

    @cached_property
    def bins(self) -> Array:
        """Each row's flat index in a (clusters, cells) table, as an (n,) array."""
        return np.asarray(self.clusters * len(self.cells) + self.cell_index)

    def by_row(self, table: Array) -> Array:
        """Look up each row's entry in a (clusters, cells) table."""
        return np.asarray(table.ravel()[self.bins])

    def with_weights(self, weights: Floats) -> "Block":
        """Return a copy in which data rows have these (n,) weights, and all other rows have 1."""
        return replace(self, weights=np.where(self.ones > 0, weights, 1.0))

    def with_outcome(self, outcome: Floats) -> "Block":
        covariates = self.numbers[:-1]
        return replace(self, numbers=np.vstack([covariates, outcome]))

    def cell_sums(self, values: Floats) -> Floats:
        """Sum (n,) values over the data rows of each cell, to a (clusters, cells) table."""
        return sums_by(self.bins, values * self.ones, (self.rows.shape[0], len(self.cells)))

    def cell_means(self, values: Floats) -> Floats:
        """Return the (clusters, cells) means, weighted by `data_weights`. Empty cells get nan."""
        weights = self.cell_sums(self.data_weights)
        return divide(self.cell_sums(values * self.data_weights), weights, np.nan)


def select_block(
    rows: Rows, cells: Array, usable: Flags | None = None, fitted: Flags | None = None
) -> Block:
    """Select the rows of one regression: those in `cells` (periods, or period-group pairs).

    Each cluster also gets artificial rows, which restore the cross-products that were lost when
    observations were collapsed to means.

    `usable` is a (clusters, len(cells)) mask, and rows are dropped where it is false. `fitted` is a
    (len(cells),) mask. Where `fitted` is false, the rows stay but get weight 0, so that they are
    predicted from the other cells. By default, both masks are true everywhere.
    """
    cluster_count = rows.shape[0]
    column_count = len(rows.numbers)
    usable = np.ones((cluster_count, len(cells)), dtype=bool) if usable is None else usable
    fitted = np.ones(len(cells), dtype=bool) if fitted is None else fitted
    index_of_cell = np.full(rows.shape[1], -1)
    index_of_cell[cells] = np.arange(len(cells))
    chosen = rows.indices_in(cells)
    if not usable.all():
        chosen = chosen[usable[rows.clusters[chosen], index_of_cell[rows.cells[chosen]]]]

    # Each cluster gets artificial rows R, such that R'R equals the cross-products of its
    # observations' deviations from their collapsed means.
    added = np.zeros((cluster_count, 1, column_count))
    if rows.cross_products is not None:
        by_cluster = np.einsum("ijct,ct->cij", rows.cross_products[..., cells], usable & fitted)
        added = matrix_roots(by_cluster)
    added_count = added.shape[1]

    # In each cluster, put the data rows first and the artificial (cross-product) rows last.
    lengths = np.bincount(rows.clusters[chosen], minlength=cluster_count) + added_count
    last_rows = np.cumsum(lengths) - 1
    is_data = np.ones(lengths.sum(), dtype=bool)
    is_data[last_rows[:, None] - np.arange(added_count)] = False

    source = np.zeros(len(is_data), dtype=np.intp)
    source[is_data] = chosen
    cell_index = index_of_cell[rows.cells[source]].clip(0)
    numbers = rows.numbers.take(source, axis=1)
    numbers[:, ~is_data] = added.reshape(-1, column_count).T
    return Block(
        rows=rows,
        cells=cells,
        source=source,
        clusters=np.repeat(np.arange(cluster_count), lengths),
        cell_index=cell_index,
        ones=is_data.astype(float),
        weights=np.where(is_data, rows.weights[source] * fitted[cell_index], 1.0),
        numbers=numbers,
    )
