"""The rows that regressions read: the sample's own, or far fewer that stand for them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._design.terms import Variable
from .._types import Array, Flags, Floats

# Of a matrix with a unit diagonal. A smaller eigenvalue is rounding error.
_ZERO_EIGENVALUE = 1e-13


@dataclass(frozen=True)
class Rows:
    """n rows, sorted by cluster. A cell is a period or, in triple differences, a period and group.

    `numbers` has the numeric `covariates` and then the outcome, as columns by n. Each is measured
    from an `origin` in each cluster, and has a `rounding` error there. `levels` has each factor's
    codes. A collapsed row has the means of `counts` rows of the data, and their total weight. They
    stand for so many `observations`, which are more with Stata's frequency weights. The
    `scatter` around those means is kept as columns by columns by clusters by cells.
    """

    shape: tuple[int, int]
    clusters: Array
    cells: Array
    weights: Floats
    counts: Array
    observations: Array
    covariates: list[Variable]
    numbers: Floats
    origin: Floats
    rounding: Floats
    levels: dict[Variable, Array]
    scatter: Floats | None

    def cell_sums(self, values: Array) -> Floats:
        """Clusters by cells."""
        return sums_by(self.clusters * self.shape[1] + self.cells, values, self.shape)

    def in_cells(self, kept: Flags) -> "Rows":
        """The rows in the cells that a table of clusters by cells flags."""
        rows = self.where(kept[self.clusters, self.cells])
        return replace(rows, scatter=None if self.scatter is None else self.scatter * kept)

    def where(self, chosen: Flags) -> "Rows":
        """The flagged rows, without any scatter."""
        return replace(
            self,
            clusters=self.clusters[chosen],
            cells=self.cells[chosen],
            weights=self.weights[chosen],
            counts=self.counts[chosen],
            observations=self.observations[chosen],
            numbers=self.numbers[:, chosen],
            levels={factor: codes[chosen] for factor, codes in self.levels.items()},
            scatter=None,
        )


def rounding_error(dtype: "np.dtype[Any]") -> float:
    """The relative error to expect in a column of this type, after a little arithmetic."""
    return max(float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0, 4e-15)


def correlations(products: Floats) -> tuple[Floats, Floats]:
    """Matrices of cross-products, scaled to a unit diagonal, and their columns' lengths."""
    lengths = np.sqrt(products.diagonal(axis1=1, axis2=2).clip(0))
    units = np.where(lengths > 0, lengths, 1.0)
    scaled = products / units[:, :, None] / units[:, None, :]
    scaled[:, np.eye(lengths.shape[1], dtype=bool)] = 1.0
    return scaled, lengths


def scatter_roots(products: Floats) -> Floats:
    """For each cluster's matrix of cross-products, a square R such that R'R is that matrix."""
    scaled, lengths = correlations(products)
    values, vectors = np.linalg.eigh(scaled)
    values[values < _ZERO_EIGENVALUE] = 0.0
    return np.asarray(np.sqrt(values)[:, :, None] * vectors.transpose(0, 2, 1) * lengths[:, None])


def rows_of_table(table: Floats) -> Rows:
    """One row of weight 1 for each entry of a table of clusters by cells that is not nan."""
    clusters, cells = np.nonzero(~np.isnan(table))
    ones, zeros = np.ones(len(cells)), np.zeros((1, len(table)))
    shape, numbers = (table.shape[0], table.shape[1]), table[clusters, cells][None]
    return Rows(shape, clusters, cells, ones, ones, ones, [], numbers, zeros, zeros, {}, None)


def sums_by(bins: Array, values: Array, shape: tuple[int, ...]) -> Floats:
    """The sum of the values in each bin, as a table whose entries the bins number row by row."""
    return np.asarray(np.bincount(bins, values, math.prod(shape)), dtype=float).reshape(shape)


def linked(members: Array, levels: Array, count: int) -> Array:
    """Each of `count` members' group: those that a chain of shared levels links it to."""
    size = count + int(levels.max(initial=0)) + 1
    graph = sparse.csr_matrix((np.ones(len(levels)), (members, count + levels)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1][:count], dtype=np.intp)
