"""Replace a regression's many rows (a block) by a few that give the same least-squares fits.

This speeds up Poisson regression, whose weights change between iterations, so that the data cannot
be collapsed once and for all. A bin is a set of rows that share their cluster, their cell and their
level of every factor. The small block has one row of means for each bin. It also has k added rows
for each cluster, which reproduce the k covariates' within-bin cross-products: their values are the
eigenvectors of that matrix, and their weights are its eigenvalues.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import divide, sums_by
from .._types import Array, Floats
from .block import Block

_FEWEST_ROWS_PER_BIN = 4
# A within-bin sum of squares below this share of the covariate's total is rounding error.
_NO_VARIATION = 1e-13


class Condensed(NamedTuple):
    """Hold a regression's n rows, a smaller equivalent set of rows, and the maps between the two.

    The small set has one row of means per bin (rows that share their cluster, period, group and
    factor levels). It also has k added rows per cluster, which carry the covariates' within-bin
    variation.

    Attributes
    ----------
    large, small : The two blocks.
    small_rows : (n,) array. The row of `small` that holds each large row's bin. It is None if
        nothing was condensed, and then the two blocks are the same.
    within : (k, n) array. The covariates minus their bins' means.
    added : (clusters, k) array. The indices of each cluster's added rows in `small`.
    slopes : (clusters, k, k) array. Matrix j converts the fitted values in cluster j's added rows
        to the coefficients of its covariates.
    """

    large: Block
    small: Block
    small_rows: Array | None = None
    within: Floats = np.zeros((0, 0))
    added: Array = np.zeros((0, 0), dtype=int)
    slopes: Floats = np.zeros((0, 0, 0))

    def reduce(self, values: Floats) -> Floats:
        """Convert an (n,) outcome to a condensed outcome that gives the same coefficients."""
        if self.small_rows is None:
            return values
        weighted = self.large.fitted_weights * values
        sums = np.bincount(self.small_rows, weighted, len(self.small.ones))
        if len(self.within):
            products = self.large.products(self.within, weighted)
            sums[self.added] = np.einsum("cki,kc->ci", self.slopes, products)
        return divide(sums, self.small.weights)

    def expand(self, fitted: Floats) -> Floats:
        """Convert fitted values of the condensed rows to fitted values of the n original rows."""
        if self.small_rows is None:
            return fitted
        values = fitted[self.small_rows]
        if len(self.within):
            slopes = np.einsum("cki,ci->kc", self.slopes, fitted[self.added])
            values += self.large.combination(self.within, slopes)
        return np.asarray(values)


class Bins(NamedTuple):
    """Hold each row's bin, numbered in order of first appearance, and each bin's first row.

    A bin is a set of rows that share their cluster, period, group and level of every factor.
    """

    codes: Array
    firsts: Array


def bins_of(block: Block) -> Bins | None:
    """Group the rows into bins that share their cluster, period, group and factor levels.

    Return None if keeping one row per bin would save too few rows.
    """
    # The artificial rows that hold cross-products never share a bin with data rows.
    bins = pd.factorize(2 * block.bins + (block.ones == 0))[0]
    for codes in block.rows.levels.values():
        bins = pd.factorize(bins * (codes.max() + 2) + codes[block.source] + 1)[0]
    small_row_count = bins.max() + block.rows.shape[0] * len(block.numbers)
    if _FEWEST_ROWS_PER_BIN * small_row_count >= len(bins):
        return None
    # Bins are numbered in order of appearance, so the running maximum rises at each first row.
    firsts = np.searchsorted(np.maximum.accumulate(bins), np.arange(bins.max() + 1))
    return Bins(bins, firsts)


def _principal_axes(cross_products: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of (clusters, k, k) within-bin cross-products.

    A covariate that is constant within bins gets an eigenvalue of exactly 0, and is kept out of the
    other eigenvectors. Otherwise rounding error would look like variation, and the covariate would
    get an enormous slope.
    """
    is_flat = cross_products.diagonal(axis1=1, axis2=2) < _NO_VARIATION
    # Shift the constant covariates' eigenvalues to -1, so their eigenvectors can be recognised.
    shifted = cross_products - is_flat[:, :, None] * np.eye(is_flat.shape[1])
    eigenvalues, axes = np.linalg.eigh(shifted)
    is_flat_axis = eigenvalues < -0.5
    is_same_kind = is_flat[:, :, None] == is_flat_axis[:, None, :]
    return eigenvalues * (eigenvalues > _NO_VARIATION), axes * is_same_kind


def condense(block: Block, bins: Bins | None) -> Condensed:
    """Condense a regression to fewer rows that give the same fit at its current weights.

    The condensed outcome is left at 0. Use `Condensed.reduce` to convert an outcome.
    """
    if bins is None:
        return Condensed(block, block)
    k = len(block.numbers) - 1
    cluster_count = block.rows.shape[0]
    weights = block.fitted_weights
    codes, firsts = bins

    # Lay out the condensed rows. Each cluster has one row per bin, and then k artificial rows that
    # carry the covariates' within-bin variation.
    size = len(firsts) + k * cluster_count
    bin_rows = np.arange(len(firsts)) + k * block.clusters[firsts]
    small_rows = bin_rows[codes]
    added = np.setdiff1d(np.arange(size), bin_rows).reshape(cluster_count, k)

    # Split each covariate into its bins' means and the deviations from those means.
    totals = sums_by(small_rows, weights, (size,))
    numbers = np.zeros((k + 1, size))
    within = np.empty((k, len(small_rows)))
    for index, column in enumerate(block.numbers[:k]):
        numbers[index] = divide(np.bincount(small_rows, weights * column, size), totals)
        numbers[index].take(small_rows, out=within[index], mode="clip")
        np.subtract(column, within[index], out=within[index])
    parts = [(within[:, a:b], weights[a:b]) for a, b in pairwise(block.starts)]
    cross_products = np.array([(x * w) @ x.T for x, w in parts])

    # Scale each covariate by its total norm in the cluster, so that one threshold detects rounding.
    cluster_starts = bin_rows[codes[block.starts[:-1]]]
    between = np.add.reduceat(totals * numbers[:k] ** 2, cluster_starts, axis=1)
    units = np.sqrt(cross_products.diagonal(axis1=1, axis2=2) + between.T)
    units = np.where(units > 0, units, 1.0)[:, :, None]
    eigenvalues, axes = _principal_axes(cross_products / units / units.transpose(0, 2, 1))
    totals[added] = eigenvalues
    numbers[:k, added] = (axes * units).transpose(1, 0, 2)

    # Each condensed row needs labels, such as its cluster. A row of means copies them from the
    # first row that it averages. An artificial row copies them from its cluster's last row in
    # `block`, which is always artificial too.
    templates = np.zeros(size, dtype=np.intp)
    templates[bin_rows] = firsts
    templates[added] = block.starts[1:, None] - 1
    label_fields = ("source", "clusters", "cell_index", "ones")
    labels = {name: getattr(block, name)[templates] for name in label_fields}
    small = replace(block, **labels, weights=totals, numbers=numbers)
    return Condensed(block, small, small_rows, within, added, axes / units)
