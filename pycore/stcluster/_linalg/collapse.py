"""Collapse many observations to a few rows that give the same least-squares fits.

Call the observations of one cluster, one cell and one level of every factor a bin. Their dummies
are all the same, so least squares needs only the bin's total weight, its weighted means, and the
cross-products of the deviations from those means.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import rounding_error, seen_codes, sums_by
from .._types import Array, Flags, Floats
from .rows import Rows, correlations

# Observations are taken in pieces that stay in the processor's cache.
_ROWS_PER_PIECE = 1 << 15
_MOST_PRODUCTS = 10_000_000
# Cross-products lose twice the digits that rows do, so more collinear covariates keep their rows.
_SMALLEST_EIGENVALUE = 1e-5


class Factor(NamedTuple):
    """Hold each observation's code, and the number of levels."""

    codes: Array
    level_count: int


@dataclass(frozen=True)
class Observations:
    """Hold the user's columns at their full length N. Only the rows in `keep` are ever read.

    `shape` is the number of clusters and the number of cells. `group` is 0 or 1 in triple
    differences. The other fields mean what they do in `Rows`.
    """

    shape: tuple[int, int]
    keep: Flags
    clusters: Array
    periods: Array
    group: Array | None
    covariates: Mapping[Hashable, Array]
    factors: Mapping[Hashable, Factor]
    outcome: Array
    weights: Array | None
    frequencies: Array | None
    sampling_weights: Array | None

    @property
    def columns(self) -> list[Array]:
        """The numeric covariates, and then the outcome."""
        return [*self.covariates.values(), self.outcome]

    def cells(self, rows: Array | slice) -> Array:
        """Return the cell of each of these rows."""
        periods = self.periods[rows].astype(np.intp)
        return periods if self.group is None else 2 * periods + self.group[rows]

    def cell_sums(self, values: Array) -> Floats:
        """Sum one value for each kept row to a (clusters, cells) table."""
        kept = np.flatnonzero(self.keep)
        bins = self.clusters[kept].astype(np.intp) * self.shape[1] + self.cells(kept)
        return sums_by(bins, values, self.shape)

    def rows_in(self, cells: Flags) -> Flags:
        """Flag the kept rows that lie in the cells that are true in a (clusters, cells) table."""
        mask = self.keep.copy()
        for piece in _pieces(self.keep, _ROWS_PER_PIECE):
            mask[piece] = cells[self.clusters[piece], self.cells(piece)]
        return mask


def _pieces(keep: Flags, length: int) -> Iterator[Array | slice]:
    """Yield the kept rows a piece at a time, as a slice if none of the piece is dropped."""
    for start in range(0, len(keep), length):
        piece = slice(start, start + length)
        yield piece if keep[piece].all() else start + np.flatnonzero(keep[piece])


def _rows_at(data: Observations, chosen: Array) -> Rows:
    """Copy the chosen observations, in the order given, without collapsing them."""
    weights = np.ones(len(chosen)) if data.weights is None else data.weights[chosen]
    ones = np.ones(len(chosen), dtype=np.intp)
    return Rows(
        shape=data.shape,
        clusters=data.clusters[chosen].astype(np.intp),
        cells=data.cells(chosen),
        weights=weights.astype(float),
        counts=ones,
        observations=ones if data.frequencies is None else data.frequencies[chosen],
        covariates=list(data.covariates),
        numbers=np.array([column[chosen] for column in data.columns], dtype=float),
        origin=np.zeros((len(data.columns), data.shape[0])),
        rounding=np.zeros((len(data.columns), data.shape[0])),
        levels={key: each.codes[chosen].astype(np.intp) for key, each in data.factors.items()},
        sampling_weights=None if data.sampling_weights is None else data.sampling_weights[chosen],
    )


def _strata(data: Observations, most: int) -> Factor | None:
    """Code the combinations of cluster and factor levels. Return None if there are over `most`."""
    strata, count = data.clusters, data.shape[0]
    for codes, level_count in data.factors.values():
        if count > most or count * level_count > _MOST_PRODUCTS:
            return None
        pairs = strata.astype(np.int32)
        pairs *= level_count
        pairs += codes
        seen = seen_codes(pairs, data.keep, count * level_count)
        count = int(seen.sum())
        new_codes = (np.cumsum(seen) - 1).astype(np.min_scalar_type(-count))
        strata = new_codes.take(pairs, mode="clip")
    return Factor(strata, count) if count <= most else None


class _BinSums(NamedTuple):
    """Hold sums by bin, taken around one observation of the bin so that no digits are lost.

    `anchors` has the index of that observation. `deviations` is (k + 1, bins), and has the weighted
    sums of each column minus its anchor. `products[i, j]` has the same for two columns' product.
    """

    anchors: Array
    counts: Array
    weights: Floats
    deviations: Floats
    products: dict[tuple[int, int], Floats]


def _sum_by_bin(data: Observations, strata: Factor) -> _BinSums:
    columns, size = data.columns, strata.level_count * data.shape[1]
    anchors, counts = np.zeros((2, size), dtype=np.intp)
    anchor_values, deviations = np.zeros((2, len(columns), size))
    weights = np.zeros(size)
    products = {(i, j): np.zeros(size) for i in range(len(columns)) for j in range(i + 1)}
    for piece in _pieces(data.keep, max(_ROWS_PER_PIECE, 4 * size)):
        bins = strata.codes[piece].astype(np.intp) * data.shape[1] + data.cells(piece)
        values = np.array([column[piece] for column in columns], dtype=float)
        in_piece = np.bincount(bins, minlength=size)
        if (is_new := (in_piece > 0) & (counts == 0)).any():
            rows = np.flatnonzero(is_new[bins])
            anchors[bins[rows]] = piece.start + rows if isinstance(piece, slice) else piece[rows]
            anchor_values[:, is_new] = [column[anchors[is_new]] for column in columns]
        counts += in_piece
        weight = None if data.weights is None else data.weights[piece].astype(float)
        weights += in_piece if weight is None else np.bincount(bins, weight, size)
        for i, column in enumerate(values):
            column -= anchor_values[i].take(bins)  # noqa: PLW2901
            weighted = column if weight is None else column * weight
            deviations[i] += np.bincount(bins, weighted, size)
            for j in range(i + 1):
                products[i, j] += np.bincount(bins, weighted * values[j], size)
    return _BinSums(anchors, counts, weights, deviations, products)


def _collapse(data: Observations) -> tuple[Rows, Floats] | None:
    """Return each bin's anchor with the bin's weight, and the bin's means minus that anchor.

    Return None if collapsing would not halve the number of rows, or would need too much memory.
    """
    k, length = len(data.covariates), len(data.keep)
    strata = _strata(data, most=length // (2 * data.shape[1]))
    if strata is None or strata.level_count * data.shape[1] * k**2 > max(length, _MOST_PRODUCTS):
        return None
    sums = _sum_by_bin(data, strata)
    bins = np.flatnonzero(sums.counts)
    rows, weights, counts = (
        _rows_at(data, sums.anchors[bins]),
        sums.weights[bins],
        sums.counts[bins],
    )
    offsets = sums.deviations[:, bins] / weights
    cross_products = np.zeros((k + 1, k + 1, *rows.shape))
    for (i, j), products in sums.products.items():
        around_means = products[bins] - sums.deviations[i, bins] * offsets[j]
        cross_products[i, j] = cross_products[j, i] = rows.cell_sums(around_means)

    # Put back the observations of any cluster whose covariates are nearly collinear.
    scaled, _ = correlations(cross_products[:k, :k].sum(axis=3).transpose(2, 0, 1))
    is_collinear = np.linalg.eigvalsh(scaled).min(axis=1, initial=1.0) < _SMALLEST_EIGENVALUE
    if is_collinear.any():
        cross_products[:, :, is_collinear] = 0.0
        stays = ~is_collinear[rows.clusters]
        restored = np.flatnonzero(data.keep & is_collinear[data.clusters])
        chosen = np.append(sums.anchors[bins[stays]], restored)
        order = np.argsort(data.clusters[chosen], kind="stable")
        rows, is_collapsed = _rows_at(data, chosen[order]), order < stays.sum()
        weights, counts, all_offsets = rows.weights, rows.counts, np.zeros(rows.numbers.shape)
        weights[is_collapsed] = sums.weights[bins[stays]]
        counts[is_collapsed] = sums.counts[bins[stays]]
        all_offsets[:, is_collapsed] = offsets[:, stays]
        offsets = all_offsets
    observations = counts if data.frequencies is None else weights
    rows = replace(rows, weights=weights, counts=counts, observations=observations)
    return replace(rows, cross_products=cross_products), offsets


def rows_of(data: Observations, *, log_linear: bool) -> Rows:
    """Sort the kept observations by cluster, and collapse them where that saves work.

    Each column is measured from its first value in the cluster. If the model is `log_linear`, the
    outcome keeps its zero, and observations are collapsed only if they share their fitted mean and
    the row's weight still gives their number of events.
    """
    is_needed_whole = log_linear and (
        bool(data.covariates) or data.frequencies is not None or data.sampling_weights is not None
    )
    offsets: Floats | float = 0.0
    if not is_needed_whole and (collapsed := _collapse(data)):
        rows, offsets = collapsed
    else:
        kept = np.flatnonzero(data.keep)
        rows = _rows_at(data, kept[np.argsort(data.clusters[kept], kind="stable")])
    present, firsts = np.unique(rows.clusters, return_index=True)
    rows.origin[:, present] = rows.numbers[:, firsts]
    if log_linear:
        rows.outcome_origin[:] = 0.0
        rows = replace(rows, cross_products=None)
    totals = np.add.reduceat(rows.weights, firsts)
    for index, column in enumerate(data.columns):
        mean_square = np.add.reduceat(rows.weights * rows.numbers[index] ** 2, firsts) / totals
        rows.rounding[index, present] = rounding_error(column.dtype) * np.sqrt(mean_square)
        rows.numbers[index] -= rows.origin[index, rows.clusters]
    rows.numbers[:] += offsets
    return rows
