"""Fit fixed effects that clusters share, such as period effects, given the cluster-specific terms.

Write D for the (n, L) dummies of the L levels, W for the weights, and M for the residual maker of
the cluster-specific terms. The effects b solve G b = D'WM y, where G = D'WMD may be singular.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import divide, sums_by
from .._types import Array, Floats
from .equations import (
    NormalEquations,
    Sparse,
    dense_inverse_root,
    dummy_matrix,
    factor_equations,
    gram,
)
from .within import WithinFit

# Up to these sizes, dense algebra costs less than setting up the sparse matrices would.
_MOST_DENSE_LEVELS = 250
_MOST_DENSE_NUMBERS = 500_000


class _DenseEquations(NamedTuple):
    """Hold the common fixed effects' normal equations in dense, factorised form.

    `root` is a (levels, rank) array R such that RR' is a generalised inverse of the equations'
    matrix.
    """

    root: Floats

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    def solve(self, right_side: Floats) -> Floats:
        return np.asarray(self.root @ (self.root.T @ right_side))

    def inverse(self) -> Floats:
        return np.asarray(self.root @ self.root.T)


class _SparseEquations(NamedTuple):
    """Hold the common fixed effects' normal equations as part of a larger, sparse system.

    The unknowns of `joint` are the common effects, and then the coefficients of the orthonormalised
    cluster-specific terms. Eliminating those coefficients would leave a dense matrix.
    """

    joint: NormalEquations
    level_count: int

    @property
    def rank(self) -> int:
        """The rank of the joint equations, minus the number of cluster-specific terms."""
        own_count = sum(self.joint.cross.shape) - self.level_count
        eliminated = np.count_nonzero(self.joint.scaling.diagonal())
        return int(eliminated + self.joint.root.shape[1] - own_count)

    def solve(self, right_side: Floats) -> Floats:
        right = np.zeros((sum(self.joint.cross.shape), *right_side.shape[1:]))
        right[: self.level_count] = right_side
        return self.joint.solve(right)[: self.level_count]

    def inverse(self) -> Floats:
        levels = sparse.eye(sum(self.joint.cross.shape), self.level_count)
        return np.asarray(gram(self.joint.whiten(levels)).toarray())


class CommonEffects(NamedTuple):
    """Hold the factorised regression on the common fixed effects.

    Attributes
    ----------
    own : The regression on the cluster-specific terms, whose residual maker is M.
    dummies : The sparse (n, levels) matrix D of the fixed effects' dummies.
    weights : (n,) array. The regression weights W, which are 0 in clusters left out of the fit.
    equations : The factorisation of D'WMD, the matrix of the normal equations.
    """

    own: WithinFit
    dummies: Sparse
    weights: Floats
    equations: _DenseEquations | _SparseEquations

    def fitted(self, values: Floats) -> Floats:
        """Return the fitted common effects, for (n,) values or each row of a (columns, n) array."""
        weighted_residuals = self.weights * self.own.residuals(values)
        effects = self.equations.solve(self.dummies.T @ weighted_residuals.T)
        return np.asarray((self.dummies @ effects).T)

    def unidentified(self, count: int) -> Floats:
        """Draw `count` random combinations of the fixed effects that the fit does not identify.

        Each is a null-space vector of the normal equations. Return their values in the n data rows,
        as a (count, n) array.
        """
        effects = np.random.default_rng(0).uniform(-1, 1, (count, self.dummies.shape[1]))
        values = np.asarray((self.dummies @ effects.T).T)
        return np.asarray(values - self.fitted(values))


def _dense_equations(own: WithinFit, codes: Array, shares: Floats) -> _DenseEquations:
    """Factorise the normal equations of one common factor, using dense matrices.

    The cluster-specific terms must include no factor. Write Q for an orthonormal basis of those
    terms, D for the common factor's dummies, and W for the weights. The matrix to factorise is D'WD
    - (Q'WD)'(Q'WD).
    """
    block = own.block
    shape = (block.rows.shape[0], int(codes.max()) + 1)
    bins = block.clusters * shape[1] + codes.clip(0)
    weights = block.fitted_weights * (codes >= 0)
    totals = sums_by(bins, weights, shape)
    # Form the weighted products of the dummies with the orthonormal cluster-specific terms. There
    # is one (clusters, levels) table for the intercept, and one for each other regressor.
    tables = [divide(totals, np.sqrt(block.total_weights)[:, None])]
    tables += [sums_by(bins, weights * column, shape) for column in own.basis]
    explained = (np.array(tables) * np.sqrt(shares)[:, None]).reshape(-1, shape[1])
    diagonal = shares @ totals
    matrix = np.diag(diagonal) - explained.T @ explained
    return _DenseEquations(dense_inverse_root(matrix, diagonal))


def _sparse_equations(own: WithinFit, factors: Sequence[Array], shares: Floats) -> _SparseEquations:
    """Factorise the joint normal equations of the common effects and the cluster-specific terms.

    Write D for the common effects' dummies, W for the weights, and Q for an orthonormal basis of
    the cluster-specific terms. The sparse matrix is [[D'WD, U'], [U, I]], where U = Q'WD.
    """
    weights = own.block.fitted_weights
    row_shares = own.block.repeated(shares)
    explained = own.explained(dummy_matrix(factors, weights * np.sqrt(row_shares)))
    overlap = gram(dummy_matrix(factors, np.sqrt(weights * row_shares)))
    own_count, level_count = explained.shape
    matrix = sparse.bmat([[overlap, explained.T], [explained, sparse.identity(own_count)]])
    # The first factor's block and the identity block are both diagonal, so either is cheap to
    # eliminate. Eliminating the larger block leaves a smaller matrix to factorise.
    largest = int(factors[0].max()) + 1
    if largest > own_count:
        joint = factor_equations(matrix, slice(0, largest), slice(largest, None))
    else:
        joint = factor_equations(matrix, slice(level_count, None), slice(0, level_count))
    return _SparseEquations(joint, level_count)


def common_effects(own: WithinFit, factors: Sequence[Array], shares: Array) -> CommonEffects:
    """Factorise the regression on the factors' dummies, given the cluster-specific terms `own`.

    Each factor is an (n,) array of codes, with -1 for a row in no level. For speed, the factor with
    the most levels should come first. The weights of cluster j are multiplied by `shares[j]`, so a
    share of 0 leaves the cluster out of the fit.
    """
    block = own.block
    shares = shares.astype(float)
    level_count = int(factors[0].max()) + 1
    size = level_count * len(shares) * (1 + len(own.basis))
    is_small = level_count <= _MOST_DENSE_LEVELS and size <= _MOST_DENSE_NUMBERS
    equations: _DenseEquations | _SparseEquations
    if is_small and len(factors) == 1 and not own.effects.equations:
        equations = _dense_equations(own, factors[0], shares)
    else:
        equations = _sparse_equations(own, factors, shares)
    weights = block.weights * block.repeated(shares)
    return CommonEffects(own, dummy_matrix(factors, block.ones), weights, equations)
