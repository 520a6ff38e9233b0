"""Fit the terms whose coefficients all clusters share: common fixed effects and common slopes.

The fit uses a chosen set of clusters, usually the controls, and gives fitted values for all of
them. The cluster-specific terms are partialled out first, by the Frisch-Waugh-Lovell theorem.
Below, M is the residual maker of those terms, and W holds the weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array, Flags, Floats
from .common_effects import CommonEffects, common_effects
from .equations import SINGULAR, dummy_matrix, pivoted_cholesky
from .within import RegressorValues, WithinFit

# In a cluster left out of the fit, a combination of regressors counts as varying only if its
# residual sum of squares exceeds the collinearity threshold by this factor. The margin keeps
# borderline cases from passing by chance.
_MARGIN = 100
# Collinearity in a cluster is judged relative to each covariate's variance there. To allow for
# rounding errors, that variance is increased by this share of its average over all clusters.
_ROUNDING = 1e-4


class Combination(NamedTuple):
    """Hold a linear combination of the common fixed effects and the k common covariates.

    `values` is its (n,) value in each row, and `slopes` are its coefficients on the covariates.
    """

    values: Floats
    slopes: Floats


class CommonFit(NamedTuple):
    """Hold the factorised regression on the common fixed effects and k common covariates X.

    Attributes
    ----------
    effects : The factorised regression on the common fixed effects alone.
    covariates : (k, n) array. X with the common fixed effects partialled out.
    net : (k, n) array. The same, with the cluster-specific terms partialled out too.
    transform : (k, k) upper triangular array, from Gram-Schmidt. In the fitted clusters, row i of
        `transform.T @ net` has weighted norm 1 if covariate i is kept, and is about 0 otherwise.
    kept : (k,) flags for the covariates that are not collinear with earlier terms.
    squares : (k, clusters) array. The centred sums of squares of X, plus an allowance for rounding.
        They set the scale on which collinearity is judged.
    """

    effects: CommonEffects
    covariates: Floats
    net: Floats
    transform: Floats
    kept: Flags
    squares: Floats

    @property
    def _inverse_root(self) -> Floats:
        """A (k, rank) array R such that RR' is a generalised inverse of X'WX.

        X holds the common covariates with all other terms partialled out, and W the weights.
        """
        return self.transform[:, self.kept]

    def _partialled_weights(self, row_weights: Floats) -> Floats:
        """Convert (n,) weights r on the residuals My to the equivalent weights M'r on y itself.

        M is the residual maker of the cluster-specific terms.
        """
        own = self.effects.own
        return row_weights - own.block.weights * own.projection(row_weights)

    def fitted(self, values: Floats) -> Combination:
        """Regress (n,) values on all the terms, and return the common terms' part of the fit."""
        effects = self.effects
        root = self._inverse_root
        by_effects = effects.fitted(values)
        residuals = effects.own.residuals(values - by_effects)
        products = self.net @ (effects.weights * residuals)
        slopes = root @ (root.T @ products)
        return Combination(by_effects + slopes @ self.covariates, slopes)

    def weights_behind(self, row_weights: Floats) -> Floats:
        """Express a weighted sum of the common fit as a weighted sum of the outcome.

        Write r for the (n,) `row_weights`, f(y) for `fitted(y).values`, and M for the residual
        maker of the cluster-specific terms. Return the (n,) array a such that a'y = r'M f(y) for
        every outcome y.
        """
        effects = self.effects
        root = self._inverse_root
        partialled = self._partialled_weights(row_weights)
        by_effects = effects.dummies @ effects.equations.solve(effects.dummies.T @ partialled)
        by_slopes = root @ (root.T @ (self.covariates @ partialled)) @ self.net
        return np.asarray(effects.weights * (effects.own.residuals(by_effects) + by_slopes))

    def prediction_variances(self, row_weights: Floats) -> Floats:
        """Return the sampling variance of a weighted sum of the common fit, in each cluster.

        For cluster j the sum is r_j'M f(y). Here r_j is `row_weights` in that cluster's rows and 0
        elsewhere, M is the residual maker of the cluster-specific terms, and f(y) is
        `fitted(y).values`. The rows' errors are taken to be independent, with variance 1 / weight.
        """
        effects = self.effects
        block = effects.own.block
        partialled = self._partialled_weights(row_weights)
        on_levels = dummy_matrix([block.clusters], partialled).T @ effects.dummies
        on_slopes = self._inverse_root.T @ block.products(self.covariates, partialled)
        # The covariates are orthogonal to the fixed effects, so the two variances add.
        from_effects = on_levels.multiply(on_levels @ effects.equations.inverse()).sum(axis=1)
        from_slopes = (on_slopes**2).sum(axis=0)
        return np.asarray(np.ravel(from_effects) + from_slopes)


def fit_common(
    own: WithinFit, factors: Sequence[Array], covariates: Sequence[RegressorValues], included: Flags
) -> CommonFit:
    """Factorise the regression on the common terms, using the clusters flagged in `included`.

    `own` holds the cluster-specific terms, and `factors` the (n,) codes of each common fixed
    effect. A covariate is dropped if it is collinear with those terms and the covariates before it.
    """
    block = own.block
    effects = common_effects(own, factors, included)
    count = len(covariates)
    values = np.array([each.values for each in covariates]).reshape(count, len(block.ones))
    squares = block.lengths(block.centred(values)) ** 2
    # Inflate the sums of squares against which collinearity is judged, so that a covariate that
    # varies only by rounding error counts as collinear.
    for index, covariate in enumerate(covariates):
        squares[index] += covariate.rounding**2 * block.total_weights / SINGULAR
    values -= effects.fitted(values)
    net = own.residuals(values)

    # Orthonormalise the covariates in order, by Gram-Schmidt on their cross-products.
    products = (net * effects.weights) @ net.T
    scale = squares[:, included].sum(axis=1)
    transform = np.eye(count)
    kept = np.zeros(count, dtype=bool)
    for index in range(count):
        # These two are views, so the updates below change `transform`.
        column = transform[:, index]
        later = transform[:, index + 1 :]
        square = column @ products @ column
        if square > SINGULAR * scale[index] > 0:
            kept[index] = True
            column /= np.sqrt(square)
            later -= np.outer(column, column @ products @ later)
    return CommonFit(effects, values, net, transform, kept, squares)


def null_space_vectors(fit: CommonFit, outsiders: Array) -> dict[int, list[Combination]]:
    """Find the combinations of common terms that the fit cannot predict in clusters outside it.

    Such a combination is collinear in the fitted clusters, so its coefficient is not identified,
    but the combination varies in an outside cluster. An example is a covariate that is 0 in every
    control but not in the treated cluster. The outside cluster must then estimate the coefficient
    itself.

    Return a linearly independent list of these combinations for each cluster in `outsiders`.
    """
    own = fit.effects.own
    block = own.block
    collinear = fit.transform[:, ~fit.kept].T
    # A combination of covariates that should be zero in a cluster still has rounding errors from
    # the fit. To allow for them, raise the sums of squares that set the collinearity threshold.
    average_variances = fit.squares.sum(axis=1) / block.total_weights.sum()
    squares = fit.squares + _ROUNDING * np.outer(average_variances, block.total_weights)
    probes = 1
    while True:
        # The candidates are the collinear combinations of covariates, followed by some probes:
        # random vectors from the null space of the fixed effects.
        values = np.vstack([collinear @ fit.covariates, fit.effects.unidentified(probes)])
        slopes = np.vstack([collinear, np.zeros((probes, len(fit.kept)))])
        scale = np.vstack([collinear**2 @ squares, np.tile(block.total_weights, (probes, 1))])
        net = own.residuals(values)

        # In each cluster left out of the fit, keep a largest linearly independent set of vectors.
        found = {}
        most_probes = 0
        for cluster in outsiders.tolist():
            rows = slice(block.starts[cluster], block.starts[cluster + 1])
            products = (net[:, rows] * block.weights[rows]) @ net[:, rows].T
            independent, _ = pivoted_cholesky(products, _MARGIN * scale[:, cluster])
            varying = np.sort(independent)
            found[cluster] = [Combination(values[index], slopes[index]) for index in varying]
            most_probes = max(most_probes, int(np.sum(varying >= len(collinear))))
        # If no cluster kept all the random null-space vectors, drawing more would find nothing new.
        if most_probes < probes:
            return found
        probes *= 2
