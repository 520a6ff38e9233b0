"""The sample summed up by cluster and cell, so that every later fit is small."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import Diagnostic
from .._sample.sample import Sample
from .._sample.terms import Variable
from .._types import Array, Flags, Floats
from .rows import ROWS_PER_PIECE, Piece, Rows, collapse, has_room_for_scatter, rows_of, sum_by_bin

_FEW = 0.15


class CommonTerms(NamedTuple):
    """What is kept of common terms once they are removed from the outcome.

    `in_sample` has the residuals of the fit on all the controls, which set the estimate itself.
    """

    in_sample: "Cells"
    dropped_terms: list[str]
    rounding: float
    diagnostics: list[Diagnostic]


@dataclass(frozen=True)
class Cells:
    """Tables of clusters by cells: `counts` of rows, `weights`, `means` and `scatter`.

    `means` are less each cluster's `origin`, and have the outcome last. They have the covariates
    too if they `suffice` for the regressions; otherwise those read the `rows`. Nearly collinear
    covariates need the `exact_rows`, which were never collapsed.
    """

    sample: Sample
    rows: Rows
    exact_rows: Rows
    suffice: bool
    counts: Array
    weights: Floats
    origin: Floats
    means: Floats
    scatter: Floats | None
    common: CommonTerms | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.shape

    @property
    def groups(self) -> int:
        return self.rows.groups

    @property
    def observations(self) -> Array:
        """Stata's frequency weights stand for repeated rows."""
        return self.weights if self.sample.specification.frequency_weights else self.counts

    @property
    def own_regressors(self) -> list[Variable]:
        """Without those that stand in where a common term is identified by one cluster alone."""
        return [variable for variable in self.rows.variables if not variable.common]

    @cached_property
    def seen(self) -> Flags:
        """Clusters by periods."""
        return np.asarray(self.counts.reshape(self.shape[0], -1, self.groups).any(axis=2))

    def paths(self, clusters: Array, means: Floats | None = None) -> Floats:
        """Clusters by periods: the outcome's mean, or the gap between groups; nan where unseen."""
        if means is None:
            means = self.means[-1]
            if self.groups == 1:
                means = means + self.origin[-1, :, None]
        seen = np.where(self.counts[clusters] > 0, means[clusters], np.nan)
        return seen if self.groups == 1 else seen[:, 1::2] - seen[:, ::2]


def cells_of(sample: Sample, rows: Rows, exact_rows: Rows) -> Cells:
    shape, size = rows.shape, rows.shape[0] * rows.shape[1]
    suffice = not rows.factors and has_room_for_scatter(exact_rows, size)
    columns = rows.numeric_columns if suffice else [rows.outcome]

    def cell_of(piece: Piece) -> Array:
        return np.asarray(rows.clusters[piece].astype(np.intp) * shape[1] + rows.cells_of(piece))

    sums, width = sum_by_bin(rows, columns, cell_of, size), len(columns)
    counts, anchors = sums.counts.reshape(shape), sums.anchors.reshape(width, *shape)
    first = anchors[:, np.arange(shape[0]), (counts > 0).argmax(axis=1)]
    scatter = None if sums.scatter is None else sums.scatter.reshape(width, width, *shape)
    if suffice and rows.scatter is not None:
        scatter = rows.scatter if scatter is None else scatter + rows.scatter
    return Cells(
        sample=sample,
        rows=rows,
        exact_rows=exact_rows,
        suffice=suffice,
        counts=counts,
        weights=sums.weights.reshape(shape),
        origin=first + rows.origin[-width:],
        means=anchors - first[:, :, None] + sums.offsets.reshape(anchors.shape),
        scatter=scatter,
    )


def sum_by_cell(sample: Sample) -> Cells:
    exact_rows = rows_of(sample)
    return cells_of(sample, collapse(exact_rows), exact_rows)


def rows_in(sample: Sample, cells: Flags) -> Flags:
    """The sample's rows in the cells that a table flags."""
    rows, mask = rows_of(sample), sample.keep.copy()
    for start in range(0, len(mask), ROWS_PER_PIECE):
        piece = slice(start, start + ROWS_PER_PIECE)
        mask[piece] &= cells[rows.clusters[piece], rows.cells_of(piece).clip(0)]
    return mask


def check_repeated_rows(cells: Cells) -> list[Diagnostic]:
    """The few cells with several rows, in a panel that has one row in nearly all."""
    filled, repeated = np.count_nonzero(cells.counts), np.argwhere(cells.counts > 1)
    if not 0 < len(repeated) <= _FEW * filled or filled < (1 - 2 * _FEW) * cells.counts.size:
        return []
    clusters, periods, places = cells.sample.clusters, cells.sample.periods, []
    for cluster, cell in repeated.tolist():
        name = clusters.named([cluster])
        if periods is None:
            places.append(Diagnostic("cluster", cluster=name))
        else:
            places.append(
                Diagnostic("cell", cluster=name, when=periods.labels[cell // cells.groups])
            )
    return [Diagnostic("repeated_cells", cells=places)]
