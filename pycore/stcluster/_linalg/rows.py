"""The data as the regressions read them, with one row per observation or per collapsed group."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import sums_by
from .._types import Array, Flags, Floats

# In a correlation matrix, an eigenvalue below this is rounding error.
_ZERO_EIGENVALUE = 1e-13
# If less than this share of the cells (periods, or period-group pairs) is wanted, looking up their
# rows is faster than scanning all rows.
_FEW_CELLS = 0.05


@dataclass(frozen=True)
class Rows:
    """Hold n rows, sorted by cluster, with k numeric covariates and an outcome.

    A cell is a period or, in triple differences, a period and a group. A row may be collapsed: it
    then holds the weighted means of several observations of one cluster and cell.

    Attributes
    ----------
    shape : The number of clusters, and the number of cells.
    clusters, cells : (n,) arrays. Each row's cluster and cell.
    weights : (n,) array. The total regression weight of the row's observations.
    counts : (n,) array. The number of the user's rows that the row stands for.
    observations : (n,) array. The same, but with Stata's frequency weights counted as repeats.
    covariates : A key for each of the k covariates.
    numbers : (k + 1, n) array. The covariates and then the outcome, each minus its `origin`.
    origin : (k + 1, clusters) array. A shift for each column and cluster, which avoids cancellation
        when the column's mean is large.
    rounding : (k + 1, clusters) array. The rounding error to expect in each column.
    levels : For each factor's key, an (n,) array of its codes.
    cross_products : (k + 1, k + 1, clusters, cells) array, or None if no row is collapsed. The
        weighted cross-products of the observations' deviations from their collapsed row.
    sampling_weights : (n,) array or None. The user's weights before multiplying by an exposure.
    """

    shape: tuple[int, int]
    clusters: Array
    cells: Array
    weights: Floats
    counts: Array
    observations: Array
    covariates: list[Hashable]
    numbers: Floats
    origin: Floats
    rounding: Floats
    levels: dict[Hashable, Array]
    cross_products: Floats | None = None
    sampling_weights: Array | None = None

    @property
    def outcome(self) -> Floats:
        """The (n,) outcome, minus the constant that was subtracted in its cluster for precision."""
        return np.asarray(self.numbers[len(self.covariates)])

    @property
    def outcome_origin(self) -> Floats:
        return np.asarray(self.origin[len(self.covariates)])

    @property
    def outcome_rounding(self) -> Floats:
        return np.asarray(self.rounding[len(self.covariates)])

    @cached_property
    def _by_cell(self) -> list[Array]:
        """The row indices of each cell, cached because event studies select cells many times."""
        order = np.argsort(self.cells, kind="stable")
        return np.split(order, np.searchsorted(self.cells[order], np.arange(1, self.shape[1])))

    def indices_in(self, cells: Array) -> Array:
        """Return the sorted indices of the rows that lie in these cells."""
        if 0 < len(cells) < _FEW_CELLS * self.shape[1]:
            return np.sort(np.concatenate([self._by_cell[cell] for cell in cells]))
        is_wanted = np.zeros(self.shape[1], dtype=bool)
        is_wanted[cells] = True
        return np.flatnonzero(is_wanted[self.cells])

    def cell_sums(self, values: Array) -> Floats:
        """Sum an (n,) array within each cluster and cell, to a (clusters, cells) table."""
        return sums_by(self.clusters * self.shape[1] + self.cells, values, self.shape)

    def clusters_in_level(self, factor: Hashable) -> Array:
        """Count the clusters that occur in each level of a factor. No code may be missing."""
        codes = self.levels[factor]
        count = int(codes.max()) + 1
        distinct_pairs = pd.unique(self.clusters * count + codes)
        return np.bincount(distinct_pairs % count, minlength=count)

    def in_cells(self, kept: Flags) -> "Rows":
        """Keep the rows of the cells that are true in a (clusters, cells) table."""
        products = None if self.cross_products is None else self.cross_products * kept
        return replace(self.where(kept[self.clusters, self.cells]), cross_products=products)

    def where(self, chosen: Flags) -> "Rows":
        """Keep the flagged rows. Drop `cross_products`, which cannot be split by row."""
        sampling_weights = self.sampling_weights
        return replace(
            self,
            clusters=self.clusters[chosen],
            cells=self.cells[chosen],
            weights=self.weights[chosen],
            counts=self.counts[chosen],
            observations=self.observations[chosen],
            numbers=self.numbers[:, chosen],
            levels={factor: codes[chosen] for factor, codes in self.levels.items()},
            cross_products=None,
            sampling_weights=None if sampling_weights is None else sampling_weights[chosen],
        )


def correlations(products: Floats) -> tuple[Floats, Floats]:
    """Scale (clusters, k, k) cross-product matrices to a unit diagonal.

    Return the scaled matrices, and the (clusters, k) square roots of the original diagonals.
    """
    lengths = np.sqrt(products.diagonal(axis1=1, axis2=2).clip(0))
    units = np.where(lengths > 0, lengths, 1.0)
    scaled = products / units[:, :, None] / units[:, None, :]
    scaled[:, np.eye(lengths.shape[1], dtype=bool)] = 1.0
    return scaled, lengths


def matrix_roots(products: Floats) -> Floats:
    """Return a square root R with R'R = A, for each matrix A in a (clusters, k, k) array."""
    scaled, lengths = correlations(products)
    values, vectors = np.linalg.eigh(scaled)
    values[values < _ZERO_EIGENVALUE] = 0.0
    scaled_roots = np.sqrt(values)[:, :, None] * vectors.transpose(0, 2, 1)
    return np.asarray(scaled_roots * lengths[:, None])


def rows_of_table(table: Floats) -> Rows:
    """Make one row of weight 1 from each entry of a (clusters, cells) table that is not nan."""
    clusters, cells = np.nonzero(~np.isnan(table))
    ones = np.ones(len(cells))
    zeros = np.zeros((1, len(table)))
    return Rows(
        shape=(table.shape[0], table.shape[1]),
        clusters=clusters,
        cells=cells,
        weights=ones,
        counts=ones,
        observations=ones,
        covariates=[],
        numbers=table[clusters, cells][None],
        origin=zeros,
        rounding=zeros,
        levels={},
    )
