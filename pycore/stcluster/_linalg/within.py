"""Fit a separate weighted least-squares regression in each cluster, for all clusters at once.

The fixed effects are absorbed first, and the other regressors are then orthogonalised in order.
Below, W holds the weights, D the fixed effects' dummies, and Z all the cluster-specific terms.
"""

from collections.abc import Hashable, Sequence
from typing import Final, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import divide
from .._types import Array, Flags, Floats
from .block import Block
from .equations import NormalEquations, Sparse, dummy_matrix, factor_equations, gram

# A regressor is collinear if its residual on the earlier terms is below this share of its centred
# norm.
COLLINEAR: Final = 1e-8


class RegressorValues(NamedTuple):
    """Hold a regressor's (n,) values, and the size of their rounding error in each cluster."""

    values: Floats
    rounding: Floats | float = 0.0


class FixedEffects(NamedTuple):
    """Hold the cluster-specific fixed effects: an intercept, or the levels of some factors.

    Attributes
    ----------
    block : The rows of the regression.
    level_counts : For each factor, a (clusters,) array of its number of levels with positive
        weight.
    dummies : The sparse matrix D, with a dummy for each pair of a cluster and a factor level.
    equations : The factorisation of D'WD, for weights W. Without factors, this and `dummies` are
        None, and the fixed effects are just the clusters' means.
    """

    block: Block
    level_counts: dict[Hashable, Array]
    dummies: Sparse = None
    equations: NormalEquations | None = None

    def projection(self, weighted: Floats) -> Floats:
        """Return the fit of y on the fixed effects, given the (n,) array v of weights times y.

        With dummies D and weights W, the result is D (D'WD)^-1 D'v.
        """
        block = self.block
        if self.equations:
            return np.asarray(self.dummies @ self.equations.solve(self.dummies.T @ weighted))
        totals = np.where(block.total_weights > 0, block.total_weights, np.inf)
        return block.repeated(block.cluster_sums(weighted * block.ones) / totals) * block.ones

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals from regressing (n,) values on the fixed effects."""
        values = self.block.centred(values)
        # With several factors, a second pass recovers the precision that normal equations lose.
        passes = min(len(self.level_counts), 2)
        for _ in range(passes):
            values -= self.projection(self.block.weights * values)
        return values

    def explained(self, weighted: Sparse) -> Sparse:
        """Return a sparse square root U of the cross-products that the fixed effects explain.

        U'U = V'D (D'WD)^-1 D'V, where D holds the dummies and W the weights. V is `weighted`, a
        sparse matrix of n rows whose columns have been multiplied by the weights.
        """
        block = self.block
        if self.equations:
            return self.equations.whiten(self.dummies.T @ weighted)
        lengths = np.sqrt(np.where(block.total_weights > 0, block.total_weights, np.inf))
        return dummy_matrix([block.clusters], block.ones / block.repeated(lengths)).T @ weighted


def fixed_effects(block: Block, factors: Sequence[Hashable]) -> FixedEffects:
    """Set up each cluster's own effects for the factors' levels, and factorise their equations."""
    if not factors:
        return FixedEffects(block, {})
    codes, level_counts = {}, {}
    for factor in factors:
        levels = block.rows.levels[factor][block.source]
        count = int(levels.max()) + 1
        codes[factor], pairs = pd.factorize(block.clusters * count + levels)
        is_fitted = np.bincount(codes[factor], block.fitted_weights) > 0
        level_counts[factor] = np.bincount(pairs[is_fitted] // count, minlength=block.rows.shape[0])

    # The factor with the most levels goes first, because its diagonal block is cheap to eliminate.
    largest, *others = sorted(factors, key=lambda factor: -int(codes[factor].max()))
    in_order = [codes[factor] for factor in (largest, *others)]
    matrix = gram(dummy_matrix(in_order, np.sqrt(block.weights) * block.ones))
    size = int(codes[largest].max()) + 1
    equations = factor_equations(matrix, slice(0, size), slice(size, None))
    return FixedEffects(block, level_counts, dummy_matrix(in_order, block.ones), equations)


class WithinFit(NamedTuple):
    """Hold each cluster's factorised regression on its fixed effects and k other regressors.

    The factorisation does not depend on the outcome, so it can be reused for many outcomes.

    Attributes
    ----------
    block : The rows of the regression.
    regressors : The k regressors. If there is a regressor of interest, it comes last.
    effects : The fixed effects.
    basis : (k, n) array. Row i is the residual of regressor i on the fixed effects and the earlier
        regressors, scaled to weighted norm 1 in each cluster. It is 0 where regressor i is
        collinear.
    lengths : (k, clusters) array. The norms of those residuals before scaling, or 0 if collinear.
    spreads : (k, clusters) array. The weighted norms of the regressors around their means.
    """

    block: Block
    regressors: Sequence[RegressorValues]
    effects: FixedEffects
    basis: Floats
    lengths: Floats
    spreads: Floats

    def projection(self, weighted: Floats) -> Floats:
        """Return the fit of y in each cluster, given the (n,) array v of weights times y.

        With cluster-specific terms Z and weights W, the result is Z (Z'WZ)^-1 Z'v.
        """
        coefficients = self.block.products(self.basis, weighted)
        return self.effects.projection(weighted) + self.block.combination(self.basis, coefficients)

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals of (n,) values, or of each row of a (columns, n) array."""
        if values.ndim == 2:
            return np.array([self.residuals(each) for each in values]).reshape(values.shape)
        values = self.effects.residuals(values)
        if len(self.basis):
            coefficients = self.block.products(self.basis, self.block.weights * values)
            values -= self.block.combination(self.basis, coefficients)
        return values

    def explained(self, weighted: Sparse) -> Sparse:
        """Return a sparse square root U of the cross-products that cluster-specific terms explain.

        `weighted` is V = W X, for a sparse matrix X of n rows and the weights W. With Z for the
        cluster-specific terms, U'U = V'Z (Z'WZ)^-1 Z'V. Each row of U depends on the data of only
        one cluster.
        """
        parts = [dummy_matrix([self.block.clusters], column).T @ weighted for column in self.basis]
        return sparse.vstack([self.effects.explained(weighted), *parts], format="csr")

    def slopes(self, values: Floats) -> Floats:
        """Return the (k, clusters) coefficients for an (n,) outcome. Collinear regressors get 0."""
        block = self.block
        columns = [block.centred(each.values) for each in self.regressors]
        products = [block.products(self.basis, block.weights * each) for each in (*columns, values)]
        # In each cluster, the regressors are the orthonormal basis Q times a triangular matrix R.
        # The coefficients b solve R b = Q'W y, for weights W and outcome y.
        by_cluster = np.array(products).T
        triangles = by_cluster[:, :, :-1] * (self.lengths.T > 0)[:, None, :]
        outcome_products = by_cluster[:, :, -1:]
        # A 1 on the diagonal for each collinear regressor makes the triangular matrix invertible.
        triangles += np.eye(len(columns)) * (self.lengths.T == 0)[:, None, :]
        coefficients = np.linalg.solve(triangles, outcome_products)[:, :, 0]
        return np.asarray(coefficients.T)

    def last_weights(self) -> Floats:
        """Return (n,) weights a: in a cluster, sum(a * y) is the last regressor's coefficient."""
        last_residual = self.basis[-1]
        last_lengths = self.lengths[-1]
        inverse_lengths = self.block.repeated(divide(1.0, last_lengths))
        return np.asarray(self.block.weights * last_residual * inverse_lengths)

    def last_coefficients(self, values: Floats) -> Floats:
        """Return the last regressor's coefficient in each cluster; 0 where it is collinear."""
        return self.block.cluster_sums(self.last_weights() * self.effects.residuals(values))

    def cannot_predict(self) -> Flags:
        """Flag the rows of weight 0 whose prediction the fitted rows do not identify.

        An example is a row whose factor level occurs in no fitted row. To find such rows, regress a
        random combination of the regression's terms on the terms themselves. That combination is
        predicted exactly wherever the prediction is identified.
        """
        block = self.block
        random = np.random.default_rng(0)
        probe = np.zeros(len(block.ones))
        if self.effects.equations:
            probe += self.effects.dummies @ random.uniform(1, 2, self.effects.dummies.shape[1])
        for regressor in self.regressors:
            values = block.centred(regressor.values)
            size = np.maximum.reduceat(np.abs(values), block.starts[:-1])
            size = np.maximum(size, regressor.rounding / COLLINEAR)
            probe += random.uniform(1, 2) * values / block.repeated(np.where(size > 0, size, 1.0))
        has_no_fit = block.repeated(block.total_weights == 0)
        is_mispredicted = abs(self.residuals(probe)) > 1e-6
        return np.asarray((block.weights == 0) & (has_no_fit | is_mispredicted))


def fit_within(
    block: Block, factors: Sequence[Hashable], regressors: Sequence[RegressorValues]
) -> WithinFit:
    """Factorise each cluster's regression on the factors' fixed effects and the regressors.

    Weighted Gram-Schmidt takes the regressors in order, which reveals any regressor that is
    collinear with earlier terms.
    """
    effects = fixed_effects(block, factors)
    basis = np.zeros((len(regressors), len(block.ones)))
    lengths, spreads = np.zeros((2, len(regressors), block.rows.shape[0]))
    for index, regressor in enumerate(regressors):
        column = block.centred(regressor.values)
        spreads[index] = length = block.lengths(column)
        if factors:
            column = effects.residuals(column)
            length = block.lengths(column)
        # Subtract the projection on the earlier regressors.
        for _ in range(2 if index else 0):
            coefficients = block.products(basis[:index], block.weights * column)
            column -= block.combination(basis[:index], coefficients)
            before = length
            length = block.lengths(column)
            # A second pass is needed only after heavy cancellation.
            if (length >= 0.5 * before).all():
                break
        # The regressor is collinear where its residual is tiny, or no more than rounding error.
        rounding = regressor.rounding * np.sqrt(block.total_weights)
        is_independent = length > np.maximum(COLLINEAR * spreads[index], rounding)
        lengths[index] = length * is_independent
        basis[index] = column / block.repeated(np.where(is_independent, length, np.inf))
    return WithinFit(block, regressors, effects, basis, lengths, spreads)
