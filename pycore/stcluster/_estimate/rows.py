"""The rows that regressions read: the sample's own, or far fewer that stand for them.

Rows of one cluster, cell and level of every factor differ only in their numbers. Least squares
needs no more of them than their weight, their means, and their scatter around those means.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np

from .._sample.sample import Sample
from .._sample.terms import Variable
from .._sample.values import Coded, seen_codes
from .._types import Array, Flags, Floats
from .linear import rounding_error

# Rows are taken in pieces that stay in the processor's cache.
ROWS_PER_PIECE: Final = 1 << 15
_MOST_PRODUCTS = 10_000_000

Piece = Array | slice


@dataclass(frozen=True)
class Rows:
    """A cell is a period or, in triple differences, a period and group.

    The numeric columns are the numeric `variables` and then the outcome. Each has a `precision`,
    and an `origin` in each cluster that its values are measured from. A collapsed row stands for
    `counts` rows, whose `scatter` is kept by pair of columns, cluster and cell.
    """

    clusters: Array
    periods: Array
    group: Array | None
    keep: Flags
    shape: tuple[int, int]
    weights: Array | None
    variables: Sequence[Variable]
    outcome: Array
    precision: Sequence[float]
    origin: Floats
    counts: Array | None = None
    scatter: Floats | None = None

    @property
    def groups(self) -> int:
        return 1 if self.group is None else 2

    @property
    def numeric_columns(self) -> list[Array]:
        covariates = [each.values for each in self.variables if not isinstance(each.values, Coded)]
        return [*covariates, self.outcome]

    @property
    def factors(self) -> list[tuple[Variable, Coded]]:
        return [(each, each.values) for each in self.variables if isinstance(each.values, Coded)]

    def cells_of(self, rows: Piece) -> Array:
        periods = self.periods[rows].astype(np.intp)
        return periods if self.group is None else 2 * periods + self.group[rows]

    def pieces(self, length: int) -> Iterator[Piece]:
        """The kept rows, a few at a time."""
        for start in range(0, len(self.keep), length):
            piece = slice(start, start + length)
            yield piece if self.keep[piece].all() else start + np.flatnonzero(self.keep[piece])

    @cached_property
    def _by_period(self) -> list[Array]:
        return rows_by_code(self.periods, self.shape[1] // self.groups, self.keep)

    def by_cluster(self, cells: Array) -> list[Array]:
        """Each cluster's rows in these cells' periods."""
        periods, period_count = np.unique(cells // self.groups), self.shape[1] // self.groups
        # An event study asks for pair after pair, and should not pass over all rows each time.
        if len(periods) <= 2 < period_count:
            chosen = np.concatenate([self._by_period[period] for period in periods])
        else:
            chosen = self.keep & np.isin(np.arange(period_count), periods)[self.periods]
        return rows_by_code(self.clusters, self.shape[0], chosen)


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


def rows_of(sample: Sample) -> Rows:
    variables, count = sample.roles.fitted, len(sample.clusters.uniques)
    numeric = [each.values for each in variables if not isinstance(each.values, Coded)]
    numeric.append(sample.outcome)
    groups = 1 if sample.group is None else 2
    return Rows(
        clusters=sample.clusters.codes,
        periods=sample.assignment.periods,
        group=sample.group,
        keep=sample.keep,
        shape=(count, sample.assignment.period_count * groups),
        weights=sample.weights,
        variables=variables,
        outcome=sample.outcome,
        precision=[rounding_error(column.dtype) for column in numeric],
        origin=np.zeros((len(numeric), count)),
    )


class Sums(NamedTuple):
    """By bin. A mean is its `anchor`, the value in one of the bin's rows, plus its `offset`.

    Taking sums around an anchor keeps large values from costing digits. `scatter` is None if no
    bin has two rows.
    """

    counts: Array
    weights: Floats
    anchors: Floats
    offsets: Floats
    scatter: Floats | None


def has_room_for_scatter(rows: Rows, bins: int) -> bool:
    covariates = len(rows.numeric_columns) - 1
    return bins * covariates**2 <= max(len(rows.keep), _MOST_PRODUCTS)


def sum_by_bin(
    rows: Rows, columns: Sequence[Array], bin_of: Callable[[Piece], Array], size: int
) -> Sums:
    """One pass over the rows."""
    width = len(columns)
    seen, counts, weights = np.zeros(size, np.intp), np.zeros(size, np.intp), np.zeros(size)
    anchors, sums = np.zeros((width, size)), np.zeros((width, size))
    products = None
    for piece in rows.pieces(max(ROWS_PER_PIECE, 4 * size)):
        bins = bin_of(piece)
        values = np.array([column[piece] for column in columns], dtype=float)
        in_piece = np.bincount(bins, minlength=size)
        if (new := (in_piece > 0) & (seen == 0)).any():
            first = np.flatnonzero(new[bins])
            anchors[:, bins[first]] = values[:, first]
        seen += in_piece
        if rows.counts is not None:
            counts += np.bincount(bins, rows.counts[piece], size).astype(np.intp)
        weight = None if rows.weights is None else rows.weights[piece].astype(float)
        weights += in_piece if weight is None else np.bincount(bins, weight, size)
        if products is None and seen.max() > 1:
            products = np.zeros((width, width, size))
        if products is not None:
            values -= anchors.take(bins, axis=1)
            for i, column in enumerate(values):
                weighted = column if weight is None else column * weight
                sums[i] += np.bincount(bins, weighted, size)
                for j in range(i + 1):
                    products[i, j] += np.bincount(bins, weighted * values[j], size)

    offsets = sums / np.where(weights > 0, weights, 1.0)
    if products is not None:
        for i in range(width):
            products[i, : i + 1] -= sums[i] * offsets[: i + 1]
            products[:i, i] = products[i, :i]
    return Sums(seen if rows.counts is None else counts, weights, anchors, offsets, products)


class _Strata(NamedTuple):
    """The combinations of cluster and factor levels: each row's, and what each is made of."""

    of_row: Array
    clusters: Array
    levels: list[Array]


def _strata(rows: Rows, most: int) -> _Strata | None:
    """None if there are more than `most`."""
    strata = _Strata(rows.clusters, np.arange(rows.shape[0]), [])
    for _, factor in rows.factors:
        count = len(factor.uniques)
        if len(strata.clusters) > most or len(strata.clusters) * count > _MOST_PRODUCTS:
            return None
        pairs = strata.of_row.astype(np.int32)
        pairs *= count
        pairs += factor.codes
        seen = seen_codes(pairs, rows.keep, len(strata.clusters) * count)
        earlier, level = np.divmod(np.flatnonzero(seen), count)
        numbers = np.cumsum(seen) - 1
        strata = _Strata(
            numbers.astype(np.min_scalar_type(-len(level))).take(pairs, mode="clip"),
            strata.clusters[earlier],
            [*(levels[earlier] for levels in strata.levels), level],
        )
    return strata if len(strata.clusters) <= most else None


def collapse(rows: Rows) -> Rows:
    """One row for each cluster, cell and combination of levels, if that halves their number."""
    cell_count = rows.shape[1]
    strata = _strata(rows, most=len(rows.keep) // (2 * cell_count))
    if strata is None or not has_room_for_scatter(rows, len(strata.clusters) * cell_count):
        return rows

    def bin_of(piece: Piece) -> Array:
        return np.asarray(strata.of_row[piece].astype(np.intp) * cell_count + rows.cells_of(piece))

    sums = sum_by_bin(rows, rows.numeric_columns, bin_of, len(strata.clusters) * cell_count)
    bins = np.flatnonzero(sums.counts)
    stratum, cells = np.divmod(bins, cell_count)
    clusters = strata.clusters[stratum]
    origin = np.zeros_like(rows.origin)
    origin[:, clusters] = sums.anchors[:, bins]
    means = iter(sums.anchors[:, bins] - origin[:, clusters] + sums.offsets[:, bins])
    levels = iter(strata.levels)
    variables = []
    for variable in rows.variables:
        if isinstance(variable.values, Coded):
            factor = replace(variable.values, codes=next(levels)[stratum])
            variables.append(replace(variable, values=factor))
        else:
            variables.append(replace(variable, values=next(means)))
    scatter = None
    if sums.scatter is not None:
        width, size = len(origin), rows.shape[0] * cell_count
        by_pair = sums.scatter.reshape(width * width, -1)[:, bins]
        by_cell = [np.bincount(clusters * cell_count + cells, pair, size) for pair in by_pair]
        scatter = np.array(by_cell, dtype=float).reshape(width, width, *rows.shape)
    return replace(
        rows,
        clusters=clusters,
        periods=cells // rows.groups,
        group=None if rows.group is None else cells % 2,
        keep=np.ones(len(bins), dtype=bool),
        weights=sums.weights[bins],
        variables=variables,
        outcome=next(means),
        origin=origin,
        counts=sums.counts[bins],
        scatter=scatter,
    )
