"""Each cluster's own regression: its fixed effects, and then its other regressors in order."""

from collections.abc import Hashable, Sequence
from typing import Final, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import divide
from .._types import Array, Flags, Floats
from .block import Block
from .equations import NormalEquations, Sparse, dummy_matrix, factor_equations, gram

# A regressor is collinear when less than this share of its spread is its own.
COLLINEAR: Final = 1e-8


class RegressorValues(NamedTuple):
    """Its `values` in a block's rows, and their `rounding` error in each cluster."""

    values: Floats
    rounding: Floats | float = 0.0


class FixedEffects(NamedTuple):
    """Each cluster's intercept and the levels of its factors, as the columns of `dummies`.

    `level_counts` has the number of each factor's levels that each cluster fits. Without factors
    there are no `equations`, and the effects are the clusters' means.
    """

    block: Block
    level_counts: dict[Hashable, Array]
    dummies: Sparse = None
    equations: NormalEquations | None = None

    def projection(self, scores: Floats) -> Floats:
        """D (D'WD)^-1 D' scores, where D has the dummies and W the weights."""
        block = self.block
        if self.equations:
            return np.asarray(self.dummies @ self.equations.solve(self.dummies.T @ scores))
        totals = np.where(block.total_weights > 0, block.total_weights, np.inf)
        return block.repeated(block.cluster_sums(scores * block.ones) / totals) * block.ones

    def residuals(self, values: Floats) -> Floats:
        values = self.block.centred(values)
        # The second pass recovers the digits that normal equations lose.
        for _ in range(2 if len(self.level_counts) > 1 else len(self.level_counts)):
            values -= self.projection(self.block.weights * values)
        return values

    def explained(self, scores: Sparse) -> Sparse:
        """U such that U'U = scores' D (D'WD)^-1 D' scores."""
        block = self.block
        if self.equations:
            return self.equations.whiten(self.dummies.T @ scores)
        lengths = np.sqrt(np.where(block.total_weights > 0, block.total_weights, np.inf))
        return dummy_matrix([block.clusters], block.ones / block.repeated(lengths)).T @ scores


def fixed_effects(block: Block, factors: Sequence[Hashable]) -> FixedEffects:
    if not factors:
        return FixedEffects(block, {})
    codes, level_counts = {}, {}
    for factor in factors:
        levels = block.rows.levels[factor][block.source]
        count = int(levels.max()) + 1
        codes[factor], pairs = pd.factorize(block.clusters * count + levels)
        is_fitted = np.bincount(codes[factor], block.fitted_weights) > 0
        level_counts[factor] = np.bincount(pairs[is_fitted] // count, minlength=block.rows.shape[0])
    largest, *others = sorted(factors, key=lambda factor: -int(codes[factor].max()))
    in_order = [codes[factor] for factor in (largest, *others)]
    matrix = gram(dummy_matrix(in_order, np.sqrt(block.weights) * block.ones))
    size = int(codes[largest].max()) + 1
    equations = factor_equations(matrix, slice(0, size), slice(size, None))
    return FixedEffects(block, level_counts, dummy_matrix(in_order, block.ones), equations)


class WithinFit(NamedTuple):
    """The span of each cluster's own terms, as its `effects` and a `basis` of k columns by n rows.

    In each cluster the basis is orthonormal, and its i-th column is what the i-th regressor adds to
    the effects and to those before it. `lengths`, of k by clusters, are the sizes of those parts,
    and 0 for a collinear regressor. `spreads` are the sizes of the regressors around their means.
    """

    block: Block
    regressors: Sequence[RegressorValues]
    effects: FixedEffects
    basis: Floats
    lengths: Floats
    spreads: Floats

    def projection(self, scores: Floats) -> Floats:
        """Z (Z'WZ)^-1 Z' scores, where Z has all the own terms and W the weights."""
        coefficients = self.block.products(self.basis, scores)
        return self.effects.projection(scores) + self.block.combination(self.basis, coefficients)

    def residuals(self, values: Floats) -> Floats:
        """The values, of (n,) or (columns, n), less each cluster's fit of them."""
        if values.ndim == 2:
            return np.array([self.residuals(each) for each in values]).reshape(values.shape)
        values = self.effects.residuals(values)
        if len(self.basis):
            coefficients = self.block.products(self.basis, self.block.weights * values)
            values -= self.block.combination(self.basis, coefficients)
        return values

    def explained(self, scores: Sparse) -> Sparse:
        """U such that U'U = scores' Z (Z'WZ)^-1 Z' scores. Each row of U lies in one cluster."""
        parts = [dummy_matrix([self.block.clusters], column).T @ scores for column in self.basis]
        return sparse.vstack([self.effects.explained(scores), *parts], format="csr")

    def slopes(self, values: Floats) -> Floats:
        """The regressors' coefficients, as k by clusters; 0 for a collinear one."""
        block = self.block
        columns = [block.centred(each.values) for each in self.regressors]
        products = [block.products(self.basis, block.weights * each) for each in (*columns, values)]
        triangles = np.array(products).T[:, :, :-1] * (self.lengths.T > 0)[:, None, :]
        triangles += np.eye(len(columns)) * (self.lengths.T == 0)[:, None, :]
        return np.asarray(np.linalg.solve(triangles, products[-1].T[:, :, None])[:, :, 0].T)

    def last_weights(self) -> Floats:
        """Return the (n,) weights whose sum with any values is the last regressor's coefficient."""
        inverse_lengths = self.block.repeated(divide(1.0, self.lengths[-1]))
        return np.asarray(self.block.weights * self.basis[-1] * inverse_lengths)

    def last_coefficients(self, values: Floats) -> Floats:
        """Return the last regressor's coefficient in each cluster; 0 where it is collinear."""
        return self.block.cluster_sums(self.last_weights() * self.effects.residuals(values))

    def cannot_predict(self) -> Flags:
        """The rows outside the fit whose own terms are no combination of the fitted rows'.

        A random combination of the terms is predicted exactly in all rows but those.
        """
        block, random = self.block, np.random.default_rng(0)
        probe = np.zeros(len(block.ones))
        if self.effects.equations:
            probe += self.effects.dummies @ random.uniform(1, 2, self.effects.dummies.shape[1])
        for regressor in self.regressors:
            values = block.centred(regressor.values)
            size = np.maximum.reduceat(np.abs(values), block.starts[:-1])
            size = np.maximum(size, regressor.rounding / COLLINEAR)
            probe += random.uniform(1, 2) * values / block.repeated(np.where(size > 0, size, 1.0))
        has_no_fit = block.repeated(block.total_weights == 0)
        return np.asarray((block.weights == 0) & (has_no_fit | (abs(self.residuals(probe)) > 1e-6)))


def fit_within(
    block: Block, factors: Sequence[Hashable], regressors: Sequence[RegressorValues]
) -> WithinFit:
    """The fit in every cluster, by weighted Gram-Schmidt, so that a collinear term can be named."""
    effects = fixed_effects(block, factors)
    basis = np.zeros((len(regressors), len(block.ones)))
    lengths, spreads = np.zeros((2, len(regressors), block.rows.shape[0]))
    for place, regressor in enumerate(regressors):
        column = block.centred(regressor.values)
        spreads[place] = length = block.lengths(column)
        if factors:
            column = effects.residuals(column)
            length = block.lengths(column)
        for _ in range(2 if place else 0):
            coefficients = block.products(basis[:place], block.weights * column)
            column -= block.combination(basis[:place], coefficients)
            before, length = length, block.lengths(column)
            # A second pass is needed only after heavy cancellation.
            if (length >= 0.5 * before).all():
                break
        rounding = regressor.rounding * np.sqrt(block.total_weights)
        is_new = length > np.maximum(COLLINEAR * spreads[place], rounding)
        lengths[place] = length * is_new
        basis[place] = column / block.repeated(np.where(is_new, length, np.inf))
    return WithinFit(block, regressors, effects, basis, lengths, spreads)
