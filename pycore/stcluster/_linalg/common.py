"""The terms that clusters share, fitted on some of them while each keeps its own terms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array, Flags, Floats
from .common_effects import CommonEffects, common_effects
from .equations import (
    SINGULAR,
    dummy_matrix,
    pivoted_cholesky,
)
from .within import RegressorValues, WithinFit

# This margin keeps a nearly collinear covariate from passing for one that varies in an outsider.
_MARGIN = 100
_ROUNDING = 1e-4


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

    def weights_behind(self, row_weights: Floats) -> Floats:
        """Return the (n,) weights a for which a'y is `row_weights` times the fitted part of y."""
        effects, own, root = self.effects, self.effects.own, self.transform[:, self.kept]
        scores = row_weights - own.block.weights * own.projection(row_weights)
        by_effects = effects.dummies @ effects.equations.solve(effects.dummies.T @ scores)
        by_slopes = root @ (root.T @ (self.covariates @ scores)) @ self.net
        return np.asarray(effects.weights * (own.residuals(by_effects) + by_slopes))

    def prediction_variances(self, row_weights: Floats) -> Floats:
        """Return, for each cluster, the variance of its `row_weights` times its fitted part.

        Each row's noise is taken to have the variance 1 / weight.
        """
        effects, own, root = self.effects, self.effects.own, self.transform[:, self.kept]
        scores = row_weights - own.block.weights * own.projection(row_weights)
        of_levels = dummy_matrix([own.block.clusters], scores).T @ effects.dummies
        of_slopes = root.T @ own.block.products(self.covariates, scores)
        by_effects = of_levels.multiply(of_levels @ effects.equations.inverse()).sum(axis=1)
        return np.asarray(np.ravel(by_effects) + (of_slopes**2).sum(axis=0))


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


def null_space_vectors(fit: CommonFit, outsiders: Array) -> dict[int, list[Combination]]:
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
