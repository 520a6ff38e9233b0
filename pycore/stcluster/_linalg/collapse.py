"""Collapse many observations to a few rows that give the same least-squares fits.

A bin is a set of observations that share their cluster, their cell and their level of every factor.
All dummies are constant in a bin, so least squares needs only the bin's total weight, its weighted
means, and the cross-products of the deviations from those means.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._arrays import rounding_error, seen_codes, sums_by
from .._types import Array, Flags, Floats
from .rows import Rows, correlations

# Observations are processed in chunks that fit in the processor's cache.
_ROWS_PER_PIECE = 1 << 15
_MOST_PRODUCTS = 10_000_000
# Working from cross-products squares the condition number. So a cluster is not collapsed if its
# covariates' within-bin correlation matrix has an eigenvalue below this.
_SMALLEST_EIGENVALUE = 1e-5


class Factor(NamedTuple):
    """Hold a categorical variable as one integer code per observation, and its number of levels."""

    codes: Array
    level_count: int


@dataclass(frozen=True)
class Observations:
    """Hold the user's columns at their full length N. Only the rows flagged in `keep` are used.

    Attributes
    ----------
    shape : The number of clusters, and the number of cells.
    keep : (N,) flags for the rows in the estimation sample.
    clusters, periods : (N,) arrays of integer codes.
    group : (N,) array of 0 and 1 in triple differences, and otherwise None.
    covariates, factors : The numeric and the categorical regressors, by key.
    outcome : (N,) array.
    weights : (N,) regression weights, or None if all are 1.
    frequencies : (N,) frequency weights, or None.
    sampling_weights : (N,) array or None. The user's weights before multiplying by an exposure.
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
        """Return these rows' cell codes: the period, or 2 * period + group if there are groups."""
        periods = self.periods[rows].astype(np.intp)
        return periods if self.group is None else 2 * periods + self.group[rows]

    def cell_sums(self, values: Array) -> Floats:
        """Sum `values`, which has one entry per kept row, to a (clusters, cells) table."""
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
    """Yield the indices of the kept rows in chunks. A chunk with no dropped row is a slice."""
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
    """Give one code to each combination of cluster and factor levels that occurs.

    Return None if there are more than `most` combinations, or if listing all possible ones would
    need too much memory.
    """
    strata = data.clusters
    count = data.shape[0]
    for codes, level_count in data.factors.values():
        if count > most or count * level_count > _MOST_PRODUCTS:
            return None
        pairs = strata.astype(np.int32)
        pairs *= level_count
        pairs += codes
        # Renumber the pairs that occur as 0, 1, 2, ..., in the smallest integer type that fits.
        seen = seen_codes(pairs, data.keep, count * level_count)
        count = int(seen.sum())
        new_codes = (np.cumsum(seen) - 1).astype(np.min_scalar_type(-count))
        strata = new_codes.take(pairs, mode="clip")
    return Factor(strata, count) if count <= most else None


class _BinSums(NamedTuple):
    """Hold weighted sums of the k covariates and the outcome, for each bin of observations.

    A bin's observations share their cluster, period, group and level of every factor.

    Each column is measured from its value in one observation of the bin, called the anchor. That
    avoids cancellation when a column's mean is large relative to its spread.

    Attributes
    ----------
    anchors : (bins,) array. The row index of each bin's anchor.
    counts, weights : (bins,) arrays. The number of observations, and their total weight.
    deviations : (k + 1, bins) array. The sums of w * d_i, where d_i is column i minus its anchor.
    products : For each pair (i, j) with j <= i, the (bins,) sums of w * d_i * d_j.
    """

    anchors: Array
    counts: Array
    weights: Floats
    deviations: Floats
    products: dict[tuple[int, int], Floats]


def _sum_by_bin(data: Observations, strata: Factor) -> _BinSums:
    """Sum the weights, deviations and cross-products in each bin, one chunk of rows at a time.

    A bin is a combination of a stratum (cluster and factor levels), a period and a group.
    """
    columns = data.columns
    size = strata.level_count * data.shape[1]
    anchors, counts = np.zeros((2, size), dtype=np.intp)
    anchor_values, deviations = np.zeros((2, len(columns), size))
    weights = np.zeros(size)
    products = {(i, j): np.zeros(size) for i in range(len(columns)) for j in range(i + 1)}
    for piece in _pieces(data.keep, max(_ROWS_PER_PIECE, 4 * size)):
        bins = strata.codes[piece].astype(np.intp) * data.shape[1] + data.cells(piece)
        values = np.array([column[piece] for column in columns], dtype=float)
        in_piece = np.bincount(bins, minlength=size)
        # When a bin first occurs, pick one of its rows as the anchor to measure deviations from.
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
    """Collapse to one row per bin: a combination of cluster, period, group and factor levels.

    Return the rows, and a (k + 1, n) array of offsets. Each row still holds the values of one
    observation of its bin, and adding the offsets turns those into the bin's means. Return None if
    the number of possible bins is over half the number of observations, or if memory would be
    short.
    """
    k = len(data.covariates)
    length = len(data.keep)
    strata = _strata(data, most=length // (2 * data.shape[1]))
    if strata is None or strata.level_count * data.shape[1] * k**2 > max(length, _MOST_PRODUCTS):
        return None
    sums = _sum_by_bin(data, strata)
    bins = np.flatnonzero(sums.counts)
    rows = _rows_at(data, sums.anchors[bins])
    weights = sums.weights[bins]
    counts = sums.counts[bins]

    # The cross-products were taken around one observation of each bin. Recentre them on the bin's
    # means, and sum them by cluster and cell.
    offsets = sums.deviations[:, bins] / weights
    cross_products = np.zeros((k + 1, k + 1, *rows.shape))
    for (i, j), products in sums.products.items():
        around_means = products[bins] - sums.deviations[i, bins] * offsets[j]
        cross_products[i, j] = cross_products[j, i] = rows.cell_sums(around_means)

    # Undo the collapsing in any cluster whose covariates are nearly collinear.
    by_cluster = cross_products[:k, :k].sum(axis=3).transpose(2, 0, 1)
    scaled, _ = correlations(by_cluster)
    is_collinear = np.linalg.eigvalsh(scaled).min(axis=1, initial=1.0) < _SMALLEST_EIGENVALUE
    if is_collinear.any():
        cross_products[:, :, is_collinear] = 0.0
        stays = ~is_collinear[rows.clusters]
        restored = np.flatnonzero(data.keep & is_collinear[data.clusters])
        chosen = np.append(sums.anchors[bins[stays]], restored)
        order = np.argsort(data.clusters[chosen], kind="stable")
        rows = _rows_at(data, chosen[order])
        is_collapsed = order < stays.sum()
        weights = rows.weights
        counts = rows.counts
        all_offsets = np.zeros(rows.numbers.shape)
        weights[is_collapsed] = sums.weights[bins[stays]]
        counts[is_collapsed] = sums.counts[bins[stays]]
        all_offsets[:, is_collapsed] = offsets[:, stays]
        offsets = all_offsets
    observations = counts if data.frequencies is None else weights
    rows = replace(rows, weights=weights, counts=counts, observations=observations)
    return replace(rows, cross_products=cross_products), offsets


def rows_of(data: Observations, *, log_linear: bool) -> Rows:
    """Sort the kept observations by cluster, and collapse them where that saves work.

    To preserve precision, each column is measured from its first value in the cluster. The outcome
    of a `log_linear` (Poisson) model is not shifted in this way.

    A Poisson model is not collapsed if it has numeric covariates, since the merged observations
    would have different fitted means. Nor is it collapsed if it has frequency or sampling weights,
    since the number of events in a merged row could not be recovered.
    """
    must_keep_rows = log_linear and (
        bool(data.covariates) or data.frequencies is not None or data.sampling_weights is not None
    )
    offsets: Floats | float = 0.0
    if not must_keep_rows and (collapsed := _collapse(data)):
        rows, offsets = collapsed
    else:
        kept = np.flatnonzero(data.keep)
        rows = _rows_at(data, kept[np.argsort(data.clusters[kept], kind="stable")])

    # Record each column's rounding error, and then subtract the column's first value in the
    # cluster.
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
