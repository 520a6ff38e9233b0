"""A block of few rows with the same least-squares fits as a large one, for weights that change.

Rows of one cluster, cell and level of every factor form a bin. The small block has each bin's
means, and k added rows for each cluster: the axes of its k covariates' scatter within the bins.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import sums_by
from .._types import Array, Floats
from .block import Block

_FEWEST_ROWS_PER_BIN = 4
_NO_SCATTER = 1e-13


class Condensed(NamedTuple):
    """The `small` block for a `large` one, in which each large row has its `place`.

    `within` is k by n: the covariates less their bins' means. `slopes`, of clusters by k by k,
    takes a fit's values in the small block's `added` rows to its slopes.
    """

    large: Block
    small: Block
    place: Array | None = None
    within: Floats = np.zeros((0, 0))
    added: Array = np.zeros((0, 0), dtype=int)
    slopes: Floats = np.zeros((0, 0, 0))

    def reduce(self, values: Floats) -> Floats:
        """Values for the small block's rows that have the same fit as these."""
        if self.place is None:
            return values
        weighted = self.large.fitted_weights * values
        sums = np.bincount(self.place, weighted, len(self.small.ones))
        if len(self.within):
            scores = self.large.products(self.within, weighted)
            sums[self.added] = np.einsum("cki,kc->ci", self.slopes, scores)
        return np.asarray(sums / np.where(self.small.weights > 0, self.small.weights, np.inf))

    def expand(self, fitted: Floats) -> Floats:
        """A fit in the small block's rows, as it is in the large one's."""
        if self.place is None:
            return fitted
        values = fitted[self.place]
        if len(self.within):
            slopes = np.einsum("cki,ci->kc", self.slopes, fitted[self.added])
            values += self.large.combination(self.within, slopes)
        return np.asarray(values)


class Bins(NamedTuple):
    """Each row's bin, numbered in order of first appearance, and each bin's first row."""

    codes: Array
    firsts: Array


def bins_of(block: Block) -> Bins | None:
    """The block's bins; None if there would be too many to pay."""
    bins = pd.factorize(2 * block.bins + (block.ones == 0))[0]
    for codes in block.rows.levels.values():
        bins = pd.factorize(bins * (codes.max() + 2) + codes[block.source] + 1)[0]
    count = bins.max() + block.rows.shape[0] * len(block.numbers)
    if _FEWEST_ROWS_PER_BIN * count >= len(bins):
        return None
    return Bins(bins, np.searchsorted(np.maximum.accumulate(bins), np.arange(bins.max() + 1)))


def _principal_axes(scatter: Floats) -> tuple[Floats, Floats]:
    """Each cluster's eigenvalues and eigenvectors, with exact zeros for a flat covariate.

    Rounding in their place would look like variation, and be given an enormous slope.
    """
    is_flat = scatter.diagonal(axis1=1, axis2=2) < _NO_SCATTER
    roots, axes = np.linalg.eigh(scatter - is_flat[:, :, None] * np.eye(is_flat.shape[1]))
    is_same_kind = is_flat[:, :, None] == (roots < -0.5)[:, None, :]
    return roots * (roots > _NO_SCATTER), axes * is_same_kind


def condense(block: Block, bins: Bins | None) -> Condensed:
    """The small block at this one's weights. Its outcome is left for `reduce` to give."""
    if bins is None:
        return Condensed(block, block)
    k, weights = len(block.numbers) - 1, block.fitted_weights
    codes, firsts = bins
    bin_places = np.arange(len(firsts)) + k * block.clusters[firsts]
    place, size = bin_places[codes], len(firsts) + k * block.rows.shape[0]
    added = np.setdiff1d(np.arange(size), bin_places).reshape(block.rows.shape[0], k)

    totals, numbers = sums_by(place, weights, (size,)), np.zeros((k + 1, size))
    within = np.empty((k, len(place)))
    for at, column in enumerate(block.numbers[:k]):
        numbers[at] = np.bincount(place, weights * column, size) / np.where(totals > 0, totals, 1)
        numbers[at].take(place, out=within[at], mode="clip")
        np.subtract(column, within[at], out=within[at])
    parts = [(within[:, a:b], weights[a:b]) for a, b in pairwise(block.starts)]
    scatter = np.array([(x * w) @ x.T for x, w in parts])
    # In units of each covariate's whole size, so that mere rounding within bins has no weight.
    between = np.add.reduceat(totals * numbers[:k] ** 2, bin_places[codes[block.starts[:-1]]], 1)
    units = np.sqrt(scatter.diagonal(axis1=1, axis2=2) + between.T)
    units = np.where(units > 0, units, 1.0)[:, :, None]
    totals[added], axes = _principal_axes(scatter / units / units.transpose(0, 2, 1))
    numbers[:k, added] = (axes * units).transpose(1, 0, 2)

    like = np.zeros(size, dtype=np.intp)
    like[bin_places], like[added] = firsts, block.starts[1:, None] - 1
    kept = {
        name: getattr(block, name)[like] for name in ("source", "clusters", "cell_index", "ones")
    }
    small = replace(block, **kept, weights=totals, numbers=numbers)
    return Condensed(block, small, place, within, added, axes / units)
