"""The sample summed up by cluster and cell, in one pass. A cell is a period, or period and group.

A regression whose design terms are constant within cells needs only each cell's weight and means,
and the scatter within it. So every later fit is small, however many rows there are.
"""

from functools import cached_property

import numpy as np

from .._errors import Fact
from .._sample.sample import Sample
from .._types import Array, Flags, Floats

# Rows are taken in pieces that stay in the processor's cache.
_ROWS_PER_PIECE = 1 << 15
_FEW = 0.15
_MOST_PRODUCTS = 10_000_000


def rows_by_code(codes: Array, count: int, rows: Array | Flags) -> list[Array]:
    """The positions of the chosen rows, split by their code; `rows` is a mask or positions."""
    order: Array
    if rows.dtype == bool:
        keys = np.where(rows, codes, np.array(-1, dtype=codes.dtype))
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    else:
        order = rows[np.argsort(codes[rows], kind="stable")]
        keys = codes[order]
    return np.split(order, np.searchsorted(keys, np.arange(count, dtype=keys.dtype)))[1:]


class Cells:
    """Tables of clusters by cells.

    `means` (less each cluster's `origin`) and `scatter` have the outcome last. They have the
    covariates too if `complete`; otherwise regressions must go back to the rows.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self.groups = sample, 1 if sample.group is None else 2
        self.shape = (len(sample.clusters.uniques), sample.assignment.period_count * self.groups)
        size, numbers = self.shape[0] * self.shape[1], list(sample.numeric_covariates.values())
        room = size * len(numbers) ** 2 <= max(len(sample.keep), _MOST_PRODUCTS)
        self.complete = room and not sample.factors
        self._sum_up([*numbers, sample.outcome] if self.complete else [sample.outcome])

    def of_rows(self, rows: Array | slice) -> Array:
        cells = self.sample.assignment.periods[rows].astype(np.intp)
        return cells if self.sample.group is None else 2 * cells + self.sample.group[rows]

    def _sum_up(self, columns: list[Array]) -> None:
        sample, size, width = self.sample, self.shape[0] * self.shape[1], len(columns)
        rows, weights = np.zeros(size, dtype=np.intp), np.zeros(size)
        # Sums are taken around one of the cell's own rows, so that large offsets cost no digits.
        anchors: Floats = np.zeros((width, size))
        sums = np.zeros((width, size))
        products = None
        step = max(_ROWS_PER_PIECE, 4 * size)
        for start in range(0, len(sample.keep), step):
            piece: Array | slice = slice(start, start + step)
            if not sample.keep[piece].all():
                piece = start + np.flatnonzero(sample.keep[piece])
            codes = sample.clusters.codes[piece].astype(np.intp) * self.shape[1] + self.of_rows(
                piece
            )
            values = np.array([column[piece] for column in columns], dtype=float)
            counts = np.bincount(codes, minlength=size)
            if (new := (counts > 0) & (rows == 0)).any():
                first = np.flatnonzero(new[codes])
                anchors[:, codes[first]] = values[:, first]
            rows += counts
            weight = None if sample.weights is None else sample.weights[piece].astype(float)
            weights += counts if weight is None else np.bincount(codes, weight, size)
            if products is None and rows.max() > 1:
                products = np.zeros((width, width, size))
            if products is not None:
                values -= anchors.take(codes, axis=1)
                for i, column in enumerate(values):
                    weighted = column if weight is None else column * weight
                    sums[i] += np.bincount(codes, weighted, size)
                    for j in range(i + 1):
                        products[i, j] += np.bincount(codes, weighted * values[j], size)

        self.rows, self.weights = rows.reshape(self.shape), weights.reshape(self.shape)
        # Stata's frequency weights stand for repeated rows.
        self.observations = self.weights if sample.specification.frequency_weights else self.rows
        offsets = sums / np.where(weights > 0, weights, 1.0)
        anchors = anchors.reshape(width, *self.shape)
        self.origin: Floats = anchors[:, np.arange(self.shape[0]), (self.rows > 0).argmax(axis=1)]
        self.means: Floats = anchors - self.origin[:, :, None] + offsets.reshape(anchors.shape)
        self.scatter: Floats | None = None
        if products is not None:
            products -= sums[:, None] * offsets
            self.scatter = products.reshape(width, width, *self.shape)

    @cached_property
    def seen(self) -> Flags:
        """Clusters by periods."""
        return np.asarray(self.rows.reshape(self.shape[0], -1, self.groups).any(axis=2))

    @cached_property
    def _rows_by_period(self) -> list[Array]:
        assignment = self.sample.assignment
        return rows_by_code(assignment.periods, assignment.period_count, self.sample.keep)

    def rows_by_cluster(self, window: Array) -> list[Array]:
        """The rows in these cells' periods."""
        periods, sample = np.unique(window // self.groups), self.sample
        # An event study asks for pair after pair, and should not pass over all rows each time.
        if len(periods) <= 2 < sample.assignment.period_count:
            rows = np.concatenate([self._rows_by_period[period] for period in periods])
        else:
            wanted = np.isin(np.arange(sample.assignment.period_count), periods)
            rows = sample.keep & wanted[sample.assignment.periods]
        return rows_by_code(sample.clusters.codes, self.shape[0], rows)

    def row_mask(self, used: Flags) -> Flags:
        """The rows of the cells flagged in a table."""
        mask = self.sample.keep.copy()
        for start in range(0, len(mask), _ROWS_PER_PIECE):
            piece = slice(start, start + _ROWS_PER_PIECE)
            mask[piece] &= used[self.sample.clusters.codes[piece], self.of_rows(piece).clip(0)]
        return mask

    def paths(self, clusters: Array, means: Floats | None = None) -> Floats:
        """Clusters by periods: the outcome's mean, or the gap between groups; nan where unseen."""
        if means is None:
            means = self.means[-1] + self.origin[-1, :, None] * (self.groups == 1)
        seen = np.where(self.rows[clusters] > 0, means[clusters], np.nan)
        return seen if self.groups == 1 else seen[:, 1::2] - seen[:, ::2]

    def repeats(self) -> list[Fact]:
        """The few cells with several rows, in a panel that has one row in nearly all."""
        filled, repeated = np.count_nonzero(self.rows), np.argwhere(self.rows > 1)
        if not 0 < len(repeated) <= _FEW * filled or filled < (1 - 2 * _FEW) * self.rows.size:
            return []
        clusters, periods = self.sample.clusters.labels, self.sample.periods
        cells = [
            Fact(
                "cell" if periods else "cluster",
                cluster=clusters[row],
                when=periods and periods.labels[cell // self.groups],
            )
            for row, cell in repeated.tolist()
        ]
        return [Fact("repeated_cells", cells=cells)]
