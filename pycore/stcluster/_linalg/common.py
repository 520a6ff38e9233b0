"""The terms that clusters share, fitted on some of them while each keeps its own terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Flags, Floats
from .equations import (
    SINGULAR,
    NormalEquations,
    Sparse,
    dummy_matrix,
    factor_equations,
    gram,
    pivoted_cholesky,
)
from .within import RegressorValues, WithinFit

# This margin keeps a nearly collinear covariate from passing for one that varies in an outsider.
_MARGIN = 100
_ROUNDING = 1e-4


class CommonEffects(NamedTuple):
    """Fixed effects that clusters share, such as periods: `dummies` of n rows by L levels.

    `weights` are those of the rows in this fit. The `equations` have the levels' effects as their
    first L unknowns, and then the clusters' own coefficients.
    """

    own: WithinFit
    dummies: Sparse
    weights: Floats
    equations: NormalEquations

    @property
    def rank(self) -> int:
        """The number of effects that the fit identifies."""
        own_count = sum(self.equations.cross.shape) - self.dummies.shape[1]
        eliminated = np.count_nonzero(self.equations.scaling.diagonal())
        return int(eliminated + self.equations.root.shape[1] - own_count)

    def inverse(self) -> Floats:
        """(D'WMD)^-1, of L by L, where M removes the own terms."""
        levels = sparse.eye(sum(self.equations.cross.shape), self.dummies.shape[1])
        return np.asarray(gram(self.equations.whiten(levels)).toarray())

    def fitted(self, values: Floats) -> Floats:
        """The part of the values, of (n,) or (columns, n), that these effects account for."""
        scores = self.dummies.T @ (self.weights * self.own.residuals(values)).T
        right = np.zeros((sum(self.equations.cross.shape), *scores.shape[1:]))
        right[: len(scores)] = scores
        return np.asarray((self.dummies @ self.equations.solve(right)[: len(scores)]).T)

    def unidentified(self, count: int) -> Floats:
        """So many random combinations of the dummies that this fit cannot see, as (count, n)."""
        effects = np.random.default_rng(0).uniform(-1, 1, (count, self.dummies.shape[1]))
        values = np.asarray((self.dummies @ effects.T).T)
        return np.asarray(values - self.fitted(values))


def common_effects(own: WithinFit, factors: Sequence[Array], shares: Array) -> CommonEffects:
    """The equations for the factors' levels, with each cluster's weights times its share.

    The first factor should be the largest.
    """
    block = own.block
    row_shares = block.repeated(shares.astype(float))
    explained = own.explained(dummy_matrix(factors, block.fitted_weights * row_shares**0.5))
    overlap = gram(dummy_matrix(factors, np.sqrt(block.fitted_weights * row_shares)))
    own_count, level_count = explained.shape
    matrix = sparse.bmat([[overlap, explained.T], [explained, sparse.identity(own_count)]])
    # Either set of unknowns has a diagonal block. Eliminating the larger leaves less to factor.
    largest = int(factors[0].max()) + 1
    if largest > own_count:
        equations = factor_equations(matrix, slice(0, largest), slice(largest, None))
    else:
        equations = factor_equations(matrix, slice(level_count, None), slice(0, level_count))
    dummies = dummy_matrix(factors, block.ones)
    return CommonEffects(own, dummies, block.weights * row_shares, equations)


class Combination(NamedTuple):
    """A linear combination of the common terms: its `values` by row, and its k `slopes`."""

    values: Floats
    slopes: Floats


class CommonFit(NamedTuple):
    """A fit of fixed `effects` and k covariates, whose arrays are of k by n.

    `covariates` are less their fit on the effects, and `net` are less the own terms too. Column i
    of `transform` combines covariate i with earlier ones: to length 1 if it is `kept`, and else,
    as it is collinear, to 0. `squares` has each one's sum of squares in each cluster.
    """

    effects: CommonEffects
    covariates: Floats
    net: Floats
    transform: Floats
    kept: Flags
    squares: Floats

    def fitted(self, values: Floats) -> Combination:
        """The part of the values that the common terms account for."""
        effects, root = self.effects, self.transform[:, self.kept]
        by_effects = effects.fitted(values)
        scores = self.net @ (effects.weights * effects.own.residuals(values - by_effects))
        slopes = root @ (root.T @ scores)
        return Combination(by_effects + slopes @ self.covariates, slopes)


def fit_common(
    own: WithinFit, factors: Sequence[Array], covariates: Sequence[RegressorValues], included: Flags
) -> CommonFit:
    """The fit on the `included` clusters. A covariate is kept if it adds to all before it."""
    block, effects = own.block, common_effects(own, factors, included)
    count = len(covariates)
    values = np.array([each.values for each in covariates]).reshape(count, len(block.ones))
    squares = block.lengths(block.centred(values)) ** 2
    for place, covariate in enumerate(covariates):
        squares[place] += covariate.rounding**2 * block.total_weights / SINGULAR
    values -= effects.fitted(values)
    net = own.residuals(values)

    products, scale = (net * effects.weights) @ net.T, squares[:, included].sum(axis=1)
    transform, kept = np.eye(count), np.zeros(count, dtype=bool)
    for place in range(count):
        column, later = transform[:, place], transform[:, place + 1 :]
        square = column @ products @ column
        if square > SINGULAR * scale[place] > 0:
            kept[place] = True
            column /= np.sqrt(square)
            later -= np.outer(column, column @ products @ later)
    return CommonFit(effects, values, net, transform, kept, squares)


def own_directions(fit: CommonFit, outsiders: Array) -> dict[int, list[Combination]]:
    """For clusters outside the fit: the combinations that vary there, and that it cannot identify.

    Such a cluster must fit them itself, as it does a covariate that no control has.
    """
    own, block = fit.effects.own, fit.effects.own.block
    collinear = fit.transform[:, ~fit.kept].T
    # A combination that is zero in a cluster still has the rounding errors of the fit.
    usual = fit.squares.sum(axis=1) / block.total_weights.sum()
    squares = fit.squares + _ROUNDING * np.outer(usual, block.total_weights)
    probes = 1
    while True:
        values = np.vstack([collinear @ fit.covariates, fit.effects.unidentified(probes)])
        slopes = np.vstack([collinear, np.zeros((probes, len(fit.kept)))])
        scale = np.vstack([collinear**2 @ squares, np.tile(block.total_weights, (probes, 1))])
        net, found, most_probes = own.residuals(values), {}, 0
        for cluster in outsiders.tolist():
            rows = slice(block.starts[cluster], block.starts[cluster + 1])
            products = (net[:, rows] * block.weights[rows]) @ net[:, rows].T
            varying = np.sort(pivoted_cholesky(products, _MARGIN * scale[:, cluster])[0])
            found[cluster] = [Combination(values[at], slopes[at]) for at in varying]
            most_probes = max(most_probes, int(np.sum(varying >= len(collinear))))
        # With a probe to spare, the others span all that the effects leave open.
        if most_probes < probes:
            return found
        probes *= 2
