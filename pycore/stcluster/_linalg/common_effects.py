"""Fixed effects that clusters share, fitted on some clusters while each keeps its own terms.

Write D for the (n, L) dummies of the levels, W for the weights, and M for the residual maker of the
cluster-specific terms. The effects solve G b = D'WM y, where G = D'WMD may be singular.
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
    """Hold an (L, rank) `root` R, such that RR' is a generalised inverse of G."""

    root: Floats

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    def solve(self, scores: Floats) -> Floats:
        return np.asarray(self.root @ (self.root.T @ scores))

    def inverse(self) -> Floats:
        return np.asarray(self.root @ self.root.T)


class _SparseEquations(NamedTuple):
    """Hold the joint normal equations of the L effects, and then of the clusters' own terms."""

    joint: NormalEquations
    level_count: int

    @property
    def rank(self) -> int:
        own_count = sum(self.joint.cross.shape) - self.level_count
        eliminated = np.count_nonzero(self.joint.scaling.diagonal())
        return int(eliminated + self.joint.root.shape[1] - own_count)

    def solve(self, scores: Floats) -> Floats:
        right = np.zeros((sum(self.joint.cross.shape), *scores.shape[1:]))
        right[: self.level_count] = scores
        return self.joint.solve(right)[: self.level_count]

    def inverse(self) -> Floats:
        levels = sparse.eye(sum(self.joint.cross.shape), self.level_count)
        return np.asarray(gram(self.joint.whiten(levels)).toarray())


class CommonEffects(NamedTuple):
    """Hold the `dummies` D, the (n,) `weights` of the rows in this fit, and the factored G."""

    own: WithinFit
    dummies: Sparse
    weights: Floats
    equations: _DenseEquations | _SparseEquations

    def fitted(self, values: Floats) -> Floats:
        """Return D b: the part of (n,) or (columns, n) values that these effects account for."""
        scores = self.dummies.T @ (self.weights * self.own.residuals(values)).T
        return np.asarray((self.dummies @ self.equations.solve(scores)).T)

    def unidentified(self, count: int) -> Floats:
        """Return (count, n) random combinations of the dummies that this fit cannot see."""
        effects = np.random.default_rng(0).uniform(-1, 1, (count, self.dummies.shape[1]))
        values = np.asarray((self.dummies @ effects.T).T)
        return np.asarray(values - self.fitted(values))


def _dense_equations(own: WithinFit, codes: Array, shares: Floats) -> _DenseEquations:
    """Form G for a single factor, when the cluster-specific terms include no fixed effects."""
    block, shape = own.block, (own.block.rows.shape[0], int(codes.max()) + 1)
    bins, weights = block.clusters * shape[1] + codes.clip(0), block.fitted_weights * (codes >= 0)
    totals = sums_by(bins, weights, shape)
    # Each table has the products of the dummies with one of the clusters' orthonormal columns.
    tables = [divide(totals, np.sqrt(block.total_weights)[:, None])]
    tables += [sums_by(bins, weights * column, shape) for column in own.basis]
    explained = (np.array(tables) * np.sqrt(shares)[:, None]).reshape(-1, shape[1])
    diagonal = shares @ totals
    return _DenseEquations(
        dense_inverse_root(np.diag(diagonal) - explained.T @ explained, diagonal)
    )


def _sparse_equations(own: WithinFit, factors: Sequence[Array], shares: Floats) -> _SparseEquations:
    weights, row_shares = own.block.fitted_weights, own.block.repeated(shares)
    explained = own.explained(dummy_matrix(factors, weights * np.sqrt(row_shares)))
    overlap = gram(dummy_matrix(factors, np.sqrt(weights * row_shares)))
    own_count, level_count = explained.shape
    matrix = sparse.bmat([[overlap, explained.T], [explained, sparse.identity(own_count)]])
    # Either set of unknowns has a diagonal block. Eliminating the larger leaves less to factor.
    largest = int(factors[0].max()) + 1
    if largest > own_count:
        joint = factor_equations(matrix, slice(0, largest), slice(largest, None))
    else:
        joint = factor_equations(matrix, slice(level_count, None), slice(0, level_count))
    return _SparseEquations(joint, level_count)


def common_effects(own: WithinFit, factors: Sequence[Array], shares: Array) -> CommonEffects:
    """Set up the effects of the factors' levels, with each cluster's weights times its share.

    Each factor is an (n,) array of codes, with -1 for no level. The first should be the largest.
    """
    block, shares, level_count = own.block, shares.astype(float), int(factors[0].max()) + 1
    size = level_count * len(shares) * (1 + len(own.basis))
    is_small = level_count <= _MOST_DENSE_LEVELS and size <= _MOST_DENSE_NUMBERS
    equations: _DenseEquations | _SparseEquations
    if is_small and len(factors) == 1 and not own.effects.equations:
        equations = _dense_equations(own, factors[0], shares)
    else:
        equations = _sparse_equations(own, factors, shares)
    weights = block.weights * block.repeated(shares)
    return CommonEffects(own, dummy_matrix(factors, block.ones), weights, equations)
