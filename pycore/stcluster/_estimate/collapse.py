"""The one pass over the sample's rows.

Rows of one cluster, cell and level of every factor differ only in their numbers. Least squares
needs no more of them than their weight, their means, and their scatter around those means.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._design.sample import Sample
from .._input.values import Coded, as_numbers, seen_codes
from .._types import Array, Flags, Floats
from .rows import Rows, correlations, rounding_error, sums_by

# Rows are taken in pieces that stay in the processor's cache.
_ROWS_PER_PIECE = 1 << 15
_MOST_PRODUCTS = 10_000_000
# Cross-products lose twice the digits that rows do, so more collinear covariates keep their rows.
_SMALLEST_EIGENVALUE = 1e-5


def _pieces(keep: Flags, length: int) -> Iterator[Array | slice]:
    """The kept rows, a few at a time."""
    for start in range(0, len(keep), length):
        piece = slice(start, start + length)
        yield piece if keep[piece].all() else start + np.flatnonzero(keep[piece])


def _cells_of(sample: Sample, rows: Array | slice) -> Array:
    periods = sample.assignment.periods[rows].astype(np.intp)
    return periods if sample.group is None else 2 * periods + sample.group[rows]


def rows_in(sample: Sample, cells: Flags) -> Flags:
    """The sample's rows in the cells that a table of clusters by cells flags."""
    mask = sample.keep.copy()
    for piece in _pieces(sample.keep, _ROWS_PER_PIECE):
        mask[piece] = cells[sample.clusters.codes[piece], _cells_of(sample, piece)]
    return mask


def events_by_cell(sample: Sample) -> Floats:
    """Clusters by cells: the number of events.

    An outcome that is not whole is counted in the cluster's least value above zero. Without a zero,
    nothing shows that its events are few, so they are taken to be many.
    """
    clusters, counts = (
        sample.clusters.codes[sample.keep].astype(np.intp),
        sample.counts[sample.keep],
    )
    if (counts % 1).any():
        least = pd.Series(np.where(counts > 0, counts, np.inf)).groupby(clusters).transform("min")
        has_zero = (np.bincount(clusters, counts == 0) > 0)[clusters]
        counts = counts / least.to_numpy() * np.where(has_zero, 1.0, 1e6)
    return _sums_by_cell(sample, counts)


def exposure_by_cell(sample: Sample) -> Floats:
    """Clusters by cells: the total exposure, which is 1 in each row if none was given."""
    if sample.exposure is None:
        return _sums_by_cell(sample, np.ones(np.count_nonzero(sample.keep)))
    return _sums_by_cell(sample, as_numbers(sample.exposure)[sample.keep])


def _sums_by_cell(sample: Sample, values: Array) -> Floats:
    """Of a value for each kept row, repeated by any frequency weight."""
    if sample.frequencies is not None:
        values = values * sample.frequencies[sample.keep]
    clusters = sample.clusters.codes[sample.keep].astype(np.intp)
    shape = (len(sample.clusters.uniques), sample.assignment.period_count * sample.groups)
    return sums_by(
        clusters * shape[1] + _cells_of(sample, np.flatnonzero(sample.keep)), values, shape
    )


def _numeric_columns(sample: Sample) -> list[Array]:
    fitted = [each.values for each in sample.roles.fitted if not isinstance(each.values, Coded)]
    return [*fitted, sample.outcome]


def _rows_at(sample: Sample, chosen: Array) -> Rows:
    """These rows of the sample as they are, in the order given."""
    shape = (len(sample.clusters.uniques), sample.assignment.period_count * sample.groups)
    variables, columns = sample.roles.fitted, _numeric_columns(sample)
    weights = np.ones(len(chosen)) if sample.weights is None else sample.weights[chosen]
    return Rows(
        shape=shape,
        clusters=sample.clusters.codes[chosen].astype(np.intp),
        cells=_cells_of(sample, chosen),
        weights=weights.astype(float),
        counts=(ones := np.ones(len(chosen), dtype=np.intp)),
        observations=ones if sample.frequencies is None else sample.frequencies[chosen],
        covariates=[each for each in variables if not isinstance(each.values, Coded)],
        numbers=np.array([column[chosen] for column in columns], dtype=float),
        origin=np.zeros((len(columns), shape[0])),
        rounding=np.zeros((len(columns), shape[0])),
        levels={
            each: each.values.codes[chosen].astype(np.intp)
            for each in variables
            if isinstance(each.values, Coded)
        },
        scatter=None,
    )


def _strata(sample: Sample, most: int) -> tuple[Array, int] | None:
    """Each row's combination of cluster and levels, and their number; None if over `most`."""
    strata, count = sample.clusters.codes, len(sample.clusters.uniques)
    for factor in (each.values for each in sample.roles.fitted):
        if isinstance(factor, Coded):
            if count > most or count * len(factor.uniques) > _MOST_PRODUCTS:
                return None
            pairs = strata.astype(np.int32)
            pairs *= len(factor.uniques)
            pairs += factor.codes
            seen = seen_codes(pairs, sample.keep, count * len(factor.uniques))
            count = int(seen.sum())
            strata = (
                (np.cumsum(seen) - 1).astype(np.min_scalar_type(-count)).take(pairs, mode="clip")
            )
    return (strata, count) if count <= most else None


class _Sums(NamedTuple):
    """By bin: one of its rows, and the sums of the weights, gaps to that row and their products.

    Taking sums around a row keeps large values from costing digits.
    """

    anchors: Array
    counts: Array
    weights: Floats
    gaps: Floats
    products: dict[tuple[int, int], Floats]


def _sum_by_bin(sample: Sample, strata: Array, cell_count: int, size: int) -> _Sums:
    columns = _numeric_columns(sample)
    pairs = [(i, j) for i in range(len(columns)) for j in range(i + 1)]
    anchors, counts = np.zeros((2, size), dtype=np.intp)
    weights, (anchor_values, gaps) = np.zeros(size), np.zeros((2, len(columns), size))
    products = {pair: np.zeros(size) for pair in pairs}
    for piece in _pieces(sample.keep, max(_ROWS_PER_PIECE, 4 * size)):
        bins = strata[piece].astype(np.intp) * cell_count + _cells_of(sample, piece)
        values = np.array([column[piece] for column in columns], dtype=float)
        in_piece = np.bincount(bins, minlength=size)
        if (is_new := (in_piece > 0) & (counts == 0)).any():
            rows = np.flatnonzero(is_new[bins])
            anchors[bins[rows]] = piece.start + rows if isinstance(piece, slice) else piece[rows]
            anchor_values[:, is_new] = [column[anchors[is_new]] for column in columns]
        counts += in_piece
        weight = None if sample.weights is None else sample.weights[piece].astype(float)
        weights += in_piece if weight is None else np.bincount(bins, weight, size)
        for i, column in enumerate(values):
            column -= anchor_values[i].take(bins)  # noqa: PLW2901
            weighted = column if weight is None else column * weight
            gaps[i] += np.bincount(bins, weighted, size)
            for j in range(i + 1):
                products[i, j] += np.bincount(bins, weighted * values[j], size)
    return _Sums(anchors, counts, weights, gaps, products)


def _collapsed(sample: Sample) -> tuple[Rows, Floats] | None:
    """A row of each bin with the bin's weight, and the gaps from it to the bin's means.

    None if that would not halve the number of rows.
    """
    cell_count = sample.assignment.period_count * sample.groups
    width, length = len(_numeric_columns(sample)), len(sample.keep)
    # A Poisson mean is no linear function of covariates, and an exposure hides the frequencies.
    if sample.is_poisson and (width > 1 or sample.frequencies is not None):
        return None
    found = _strata(sample, most=length // (2 * cell_count))
    if found is None or found[1] * cell_count * (width - 1) ** 2 > max(length, _MOST_PRODUCTS):
        return None
    sums = _sum_by_bin(sample, found[0], cell_count, found[1] * cell_count)
    bins = np.flatnonzero(sums.counts)
    rows = _rows_at(sample, sums.anchors[bins])
    gaps = sums.gaps[:, bins] / sums.weights[bins]
    scatter = np.zeros((width, width, *rows.shape))
    for (i, j), products in sums.products.items():
        scatter[i, j] = scatter[j, i] = rows.cell_sums(
            products[bins] - sums.gaps[i, bins] * gaps[j]
        )

    scaled, _ = correlations(scatter[:-1, :-1].sum(axis=3).transpose(2, 0, 1))
    is_collinear = np.linalg.eigvalsh(scaled).min(axis=1, initial=1.0) < _SMALLEST_EIGENVALUE
    weights, counts = sums.weights[bins], sums.counts[bins]
    if is_collinear.any():
        scatter[:, :, is_collinear] = 0.0
        stays = ~is_collinear[rows.clusters]
        exact = np.flatnonzero(sample.keep & is_collinear[sample.clusters.codes])
        chosen = np.append(sums.anchors[bins[stays]], exact)
        order = np.argsort(sample.clusters.codes[chosen], kind="stable")
        rows, is_mean = _rows_at(sample, chosen[order]), order < stays.sum()
        weights, counts, means = rows.weights, rows.counts, np.zeros(rows.numbers.shape)
        weights[is_mean], counts[is_mean] = sums.weights[bins[stays]], sums.counts[bins[stays]]
        means[:, is_mean], gaps = gaps[:, stays], means
    observations = counts if sample.frequencies is None else weights
    rows = replace(rows, weights=weights, counts=counts, observations=observations)
    return replace(rows, scatter=None if sample.is_poisson else scatter), gaps


def rows_of(sample: Sample) -> Rows:
    """The kept rows, collapsed where that pays, with each cluster's first values as its origin."""
    gaps: Floats | float = 0.0
    if collapsed := _collapsed(sample):
        rows, gaps = collapsed
    else:
        kept = np.flatnonzero(sample.keep)
        rows = _rows_at(sample, kept[np.argsort(sample.clusters.codes[kept], kind="stable")])
    present, firsts = np.unique(rows.clusters, return_index=True)
    rows.origin[:, present] = rows.numbers[:, firsts]
    if sample.is_poisson:
        rows.origin[-1] = 0.0
    totals = np.add.reduceat(rows.weights, firsts)
    for place, column in enumerate(_numeric_columns(sample)):
        size = np.sqrt(np.add.reduceat(rows.weights * rows.numbers[place] ** 2, firsts) / totals)
        rows.rounding[place, present] = rounding_error(column.dtype) * size
        rows.numbers[place] -= rows.origin[place, rows.clusters]
    rows.numbers[:] += gaps
    return rows
