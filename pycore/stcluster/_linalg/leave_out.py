"""Find how each control's fit from the shared terms changes when that control is left out.

The treated cluster is predicted out of sample, so the controls should be too. A control's change is
its fitted values when left out, minus those from the fit on all controls. Each change is then
centred on its mean over the controls in each period. On a balanced panel, a control is therefore
still compared with the mean of all m controls, not with the other m - 1.

Notation follows `common_effects.py`: L is the number of common fixed effects, and W the weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import divide
from .._types import Array, Flags, Floats
from .common import Combination, CommonFit, null_space_vectors
from .common_effects import CommonEffects, common_effects
from .equations import Sparse, dummy_matrix

_NUMBERS_PER_BATCH = 200_000


class LeftOutChanges(NamedTuple):
    """Hold how the fit of the terms that clusters share changes when each control is left out.

    Attributes
    ----------
    values : (n,) array. The change in each row's fitted value when its cluster is left out.
    slopes : (k, clusters) array. The change in the common slopes when each cluster is left out.
    null_vectors : By control, the combinations of common terms that only that control identifies.
    """

    values: Floats
    slopes: Floats
    null_vectors: dict[int, list[Combination]]


class _Levels(NamedTuple):
    """Hold the common fixed effects that occur in each cluster.

    Attributes
    ----------
    levels : (clusters, width) array. Row j lists the effects that occur in cluster j, padded
        with 0.
    dummies : Sparse (n, clusters * width) matrix. Column j * width + i is the dummy of the effect
        `levels[j, i]`, set to 0 outside cluster j.
    """

    levels: Array
    dummies: Sparse

    @property
    def width(self) -> int:
        return int(self.levels.shape[1])


def _levels_by_cluster(effects: CommonEffects) -> _Levels:
    block = effects.own.block
    level_count = effects.dummies.shape[1]

    # List the (cluster, level) pairs that occur, and number them from 0 within each cluster.
    rows, levels = effects.dummies.nonzero()
    pair_codes = block.clusters[rows] * level_count + levels
    pairs, pair_of_entry = np.unique(pair_codes, return_inverse=True)
    clusters = pairs // level_count
    index_in_cluster = np.arange(len(pairs)) - np.searchsorted(clusters, clusters)

    width = index_in_cluster.max() + 1
    table = np.zeros((block.rows.shape[0], width), dtype=np.intp)
    table[clusters, index_in_cluster] = pairs % level_count
    columns = (clusters * width + index_in_cluster)[pair_of_entry]
    shape = (len(block.ones), table.size)
    return _Levels(table, sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=shape))


def _equal_period_effects(fit: CommonFit, periods: Array, controls: Flags) -> CommonEffects:
    """Set up a regression on period effects in which all controls count equally.

    Each control's weights are rescaled to average 1 per period in which it is observed.
    """
    block = fit.effects.own.block
    seen = dummy_matrix([block.clusters], block.ones).T @ dummy_matrix([periods], block.ones)
    period_counts = seen.getnnz(axis=1)
    shares = divide(period_counts, block.total_weights)
    return common_effects(fit.effects.own, [periods], shares * controls)


def _folded(matrix: Sparse, width: int) -> Sparse:
    """Reduce a sparse (rows, clusters * width) matrix to shape (rows, width).

    Each cluster has `width` columns. A row may be nonzero in only one cluster's columns, and only
    those columns are kept.
    """
    matrix = matrix.tocsr()
    entries = (matrix.data, matrix.indices % width, matrix.indptr)
    return sparse.csr_matrix(entries, shape=(matrix.shape[0], width))


class _Steps(NamedTuple):
    """Hold the leave-one-out updates of the common coefficients, from Woodbury's identity.

    For cluster j, write e_j for its residuals and X_j for its common regressors, with the
    cluster-specific terms partialled out: first the k orthonormalised covariates, and then the
    dummies. With weights W, let A_j = X_j'W X_j, and let G be the sum of the A_j. Leaving out
    cluster j changes the coefficients by -G^-1 s_j, where s_j = (I - A_j G^-1)^-1 X_j'W e_j.

    Attributes
    ----------
    steps : (clusters, k + width) array. s_j, for the covariates and the effects that occur in j.
    at_own_levels : (clusters, width) array. The entries of G^-1 s_j for those effects.
    is_regular : (clusters,) flags. False where I - A_j G^-1 is singular, and s_j is then set to 0.
    """

    steps: Floats
    at_own_levels: Floats
    is_regular: Flags


def _solve_steps(products: Floats, level_products: Floats, inverse: Floats) -> _Steps:
    """Solve the leave-one-out equations (I - A_j G^-1) s_j = X_j'W e_j for a batch of clusters.

    For cluster j, X_j holds the common regressors (k covariates, then `width` dummies), e_j the
    residuals, and W the weights. A_j is X_j'W X_j, and G is the sum of A_j over all fitted
    clusters. Leaving out cluster j changes the coefficients by -G^-1 s_j.

    Parameters
    ----------
    products : (batch, k + width, k + 1) array. The covariates' columns of A_j, and then X_j'W e_j.
    level_products : (batch, width, width) array. The dummies' block of A_j.
    inverse : (batch, width, width) array. The block of G^-1 for the effects that occur in j.
        The covariates' block of G is the identity, and they are orthogonal to the dummies.
    """
    count, size, _ = products.shape
    k = products.shape[2] - 1
    with_covariates = products[:, :, :k]
    with_residuals = products[:, :, k]
    with_levels = np.concatenate([products[:, k:, :k].transpose(0, 2, 1), level_products], axis=1)

    # Form each cluster's cross-product matrix times the inverse of the all-cluster one, minus the
    # identity. The extra 1e-13 keeps the solver from failing on a singular matrix.
    equations = np.concatenate([with_covariates, with_levels @ inverse], axis=2)
    diagonals = equations.reshape(count, -1)[:, :: size + 1]
    diagonals -= 1 + 1e-13

    # To detect a singular matrix, also solve for a random right-hand side. That solution is huge
    # only if the matrix is singular.
    random = np.random.default_rng(0).normal(size=(size,))
    probe = with_covariates @ random[:k] + with_levels @ random[k:]
    solved = -np.linalg.solve(equations, np.stack([with_residuals, probe], axis=2))
    solution = solved[:, :, 0]
    probe_solution = solved[:, :, 1]

    def squared_length(vectors: Floats) -> Floats:
        """Return v'G^-1 v for each row v, where G is the cross-product matrix of all controls."""
        in_levels = (vectors[:, None, k:] @ inverse @ vectors[:, k:, None])[:, 0, 0]
        return np.asarray((vectors[:, :k] ** 2).sum(axis=1) + np.abs(in_levels))

    is_regular = squared_length(probe_solution) <= 1e8 * squared_length(probe)
    steps = solution * is_regular[:, None]
    at_own_levels = (inverse @ steps[:, k:, None])[:, :, 0]
    return _Steps(steps, at_own_levels, is_regular)


def _woodbury_steps(fit: CommonFit, local: _Levels, inverse: Floats, residuals: Floats) -> _Steps:
    """Build every cluster's leave-one-out equations (see `_Steps`), and solve them in batches.

    `inverse` is the (levels, levels) generalised inverse of the fixed effects' normal equations.
    """
    own = fit.effects.own
    weights = fit.effects.weights
    block = own.block
    covariates = fit.transform[:, fit.kept].T @ fit.net
    count, width = local.levels.shape
    k = len(covariates)

    # In each cluster, form the weighted products of the common regressors (covariates and dummies)
    # with the covariates and the residuals.
    weighted = np.vstack([covariates, residuals]) * weights
    with_covariates = np.array([block.products(covariates, each) for each in weighted]).T
    with_levels = (local.dummies.T @ weighted.T).reshape(count, width, k + 1)
    products = np.concatenate([with_covariates, with_levels], axis=1)

    # In each cluster, take the dummies' weighted cross-products, and subtract the part that the
    # cluster-specific terms explain.
    weighted_dummies = sparse.diags(weights) @ local.dummies
    overlap = _folded(local.dummies.T @ weighted_dummies, width)
    explained = own.explained(weighted_dummies)
    by_level = explained.T.tocsr()
    folded = _folded(explained, width)

    batches = []
    batch_size = max(1, _NUMBERS_PER_BATCH // (k + width) ** 2)
    for first in range(0, count, batch_size):
        batch = slice(first, first + batch_size)
        columns = slice(first * width, (first + batch_size) * width)
        level_products = overlap[columns].toarray() - (by_level[columns] @ folded).toarray()
        level_products = level_products.reshape(-1, width, width)
        levels = local.levels[batch]
        own_inverse = inverse.take(levels[:, :, None] * len(inverse) + levels[:, None, :])
        batches.append(_solve_steps(products[batch], level_products, own_inverse))
    return _Steps(*map(np.concatenate, zip(*batches, strict=True)))


def _means_of_dummies(effects: CommonEffects, means: CommonEffects) -> Floats:
    """Regress each common dummy on the period effects `means`, and return the coefficients.

    The result is a (periods, levels) array. The cluster-specific terms are partialled out first.
    """
    own = effects.own
    weighted_periods = sparse.diags(means.weights) @ means.dummies
    explained = own.explained(sparse.diags(own.block.weights) @ effects.dummies)
    products = weighted_periods.T @ effects.dummies - own.explained(weighted_periods).T @ explained
    return np.asarray(means.equations.inverse() @ products.toarray())


def _by_woodbury(
    fit: CommonFit, local: _Levels, means: CommonEffects, residuals: Floats
) -> tuple[LeftOutChanges, Flags]:
    """Compute how leaving out each control changes the common fit, by Woodbury's identity.

    Also return (clusters,) flags for where the result is valid. It is not valid for a control that
    is the only one to identify some coefficient.
    """
    block = fit.effects.own.block
    inverse = fit.effects.equations.inverse()
    k = int(fit.kept.sum())
    steps, at_own_levels, is_regular = _woodbury_steps(fit, local, inverse, residuals)

    # Start with the change in fitted values due to the slopes, minus that change's period means.
    slopes = -fit.transform[:, fit.kept] @ steps[:, :k].T
    values = block.combination(fit.covariates - means.fitted(fit.covariates), slopes)

    # Add the change in the common fixed effects from leaving out the row's own cluster.
    values -= local.dummies @ at_own_levels.ravel()

    # Subtract the period means of the change in the fixed effects. `mean_changes` holds those means
    # with the sign reversed.
    row_starts = np.arange(len(steps) + 1) * local.width
    entries = (steps[:, k:].ravel(), local.levels.ravel(), row_starts)
    level_steps = sparse.csr_matrix(entries, shape=(len(steps), len(inverse)))
    mean_changes = np.asarray(level_steps @ (inverse @ _means_of_dummies(fit.effects, means).T))
    period_of_row = means.dummies.indices
    values += mean_changes[block.clusters, period_of_row] * block.ones
    return LeftOutChanges(values, slopes, {}), is_regular


def _by_refitting(
    without: CommonFit, cluster: int, outcome: Floats, fitted: Combination
) -> tuple[Combination, list[Combination]]:
    """Compute how the fit of the shared terms changes when the control `cluster` is left out.

    `without` is the regression on the other controls, and `fitted` is the fit on all controls.
    Return the new fit minus `fitted`. Also return the combinations of common terms that only this
    control identifies.
    """
    own = without.effects.own
    block = own.block
    refitted = without.fitted(outcome)
    values = refitted.values - fitted.values
    slopes = refitted.slopes - fitted.slopes
    null_vectors = null_space_vectors(without, np.array([cluster]))[cluster]
    if null_vectors:
        # Only this control identifies these combinations of terms, so it estimates their
        # coefficients itself. Project the combinations out of the change in the fit.
        columns = np.array([each.values for each in null_vectors])
        root_weights = np.sqrt(block.weights) * (block.clusters == cluster)
        net_columns = own.residuals(columns) * root_weights
        net_change = own.residuals(values) * root_weights
        norms = np.linalg.norm(net_columns, axis=1)
        coefficients = np.linalg.lstsq(net_columns.T / norms, net_change, rcond=None)[0] / norms
        values -= coefficients @ columns
        slopes -= coefficients @ np.array([each.slopes for each in null_vectors])
    return Combination(values, slopes), null_vectors


def left_out_changes(
    fit: CommonFit,
    refit: Callable[[Flags], CommonFit],
    controls: Flags,
    periods: Array,
    outcome: Floats,
) -> LeftOutChanges:
    """Compute how the common fit of `outcome` changes when each control is left out in turn.

    `fit` was made on the clusters flagged in `controls`, and `refit` makes the same fit on any
    flagged clusters. `periods` is an (n,) array with the code of each row's period fixed effect.

    Woodbury's identity gives the changes without refitting. `refit` is called only if that identity
    fails for a control, or if a cluster has so many fixed effects that refitting is cheaper.
    """
    block = fit.effects.own.block
    fitted = fit.fitted(outcome)
    means = _equal_period_effects(fit, periods, controls)
    local = _levels_by_cluster(fit.effects)
    changes = LeftOutChanges(np.zeros(len(outcome)), np.zeros(fit.squares.shape), {})
    is_done = np.zeros(len(controls), dtype=bool)
    is_woodbury_cheaper = local.width**3 < 1_000 * len(outcome) + 30_000_000
    if is_woodbury_cheaper:
        residuals = fit.effects.own.residuals(outcome - fitted.values)
        changes, is_done = _by_woodbury(fit, local, means, residuals)
    for cluster in np.flatnonzero(controls & ~is_done).tolist():
        without = refit(controls & (np.arange(len(controls)) != cluster))
        change, changes.null_vectors[cluster] = _by_refitting(without, cluster, outcome, fitted)
        rows = block.clusters == cluster
        changes.values[rows] = (change.values - means.fitted(change.values))[rows]
        changes.slopes[:, cluster] = change.slopes
    return changes
