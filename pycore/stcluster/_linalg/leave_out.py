"""What the common fit gives for each control when that control is left out of it.

This is the change in its fitted values, less the change's mean over the controls in each period.
On a balanced panel that makes a control's gap to the other m - 1 a gap to all m.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Flags, Floats
from .common import Combination, CommonFit, null_space_vectors
from .common_effects import CommonEffects, common_effects
from .equations import Sparse, dummy_matrix

_NUMBERS_PER_BATCH = 200_000


class LeftOutChanges(NamedTuple):
    """The change in each row's fitted value, and in each cluster's slopes, as k by clusters.

    `directions` are the combinations of common terms that a control alone identifies.
    """

    values: Floats
    slopes: Floats
    null_vectors: dict[int, list[Combination]]


class _Levels(NamedTuple):
    """The levels that each cluster has rows in, as clusters by `width`, padded with 0.

    `dummies` has the rows' dummies for those, with `width` columns for each cluster in turn.
    """

    levels: Array
    dummies: Sparse

    @property
    def width(self) -> int:
        return int(self.levels.shape[1])


def _levels_by_cluster(effects: CommonEffects) -> _Levels:
    block, count = effects.own.block, effects.dummies.shape[1]
    rows, levels = effects.dummies.nonzero()
    pairs, pair_of_entry = np.unique(block.clusters[rows] * count + levels, return_inverse=True)
    clusters = pairs // count
    places = np.arange(len(pairs)) - np.searchsorted(clusters, clusters)
    table = np.zeros((block.rows.shape[0], places.max() + 1), dtype=np.intp)
    table[clusters, places] = pairs % count
    columns = (clusters * table.shape[1] + places)[pair_of_entry]
    shape = (len(block.ones), table.size)
    return _Levels(table, sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=shape))


def _equal_period_effects(fit: CommonFit, periods: Array, controls: Flags) -> CommonEffects:
    """Period effects in which each control has the same weight, on average, in each period."""
    block = fit.effects.own.block
    seen = dummy_matrix([block.clusters], block.ones).T @ dummy_matrix([periods], block.ones)
    shares = seen.getnnz(axis=1) / np.where(block.total_weights > 0, block.total_weights, np.inf)
    return common_effects(fit.effects.own, [periods], shares * controls)


def _folded(matrix: Sparse, width: int) -> Sparse:
    """A matrix whose every row lies in one cluster's columns, with just those `width` columns."""
    matrix = matrix.tocsr()
    entries = (matrix.data, matrix.indices % width, matrix.indptr)
    return sparse.csr_matrix(entries, shape=(matrix.shape[0], width))


class _Steps(NamedTuple):
    """By cluster j: s_j = (I - A_j G^-1)^-1 X_j' W e_j, and G^-1 s_j at the cluster's own levels.

    X has the orthonormal covariates and then the cluster's levels, A_j = X_j' W X_j, and G is the
    sum of the A_j. Leaving j out changes the coefficients by -G^-1 s_j, if it `is_regular`.
    """

    steps: Floats
    at_own_levels: Floats
    is_regular: Flags


def _solve_steps(products: Floats, level_products: Floats, inverse: Floats) -> _Steps:
    """The steps of a batch of clusters, from X_j' W [covariates, e_j] and the levels' blocks."""
    count, size, k = len(products), products.shape[1], products.shape[2] - 1
    with_levels = np.concatenate([products[:, k:, :k].transpose(0, 2, 1), level_products], axis=1)
    equations = np.concatenate([products[:, :, :k], with_levels @ inverse], axis=2)
    # A random right-hand side has a huge solution if, and only if, some leverage is about 1.
    random = np.random.default_rng(0).normal(size=(size,))
    probe = products[:, :, :k] @ random[:k] + with_levels @ random[k:]
    right = np.stack([products[:, :, k], probe], axis=2)
    equations.reshape(count, -1)[:, :: size + 1] -= 1 + 1e-13
    solved = -np.linalg.solve(equations, right)

    def squared_length(vectors: Floats) -> Floats:
        in_levels = (vectors[:, None, k:] @ inverse @ vectors[:, k:, None])[:, 0, 0]
        return np.asarray((vectors[:, :k] ** 2).sum(axis=1) + np.abs(in_levels))

    is_regular = squared_length(solved[:, :, 1]) <= 1e8 * squared_length(probe)
    steps = solved[:, :, 0] * is_regular[:, None]
    return _Steps(steps, (inverse @ steps[:, k:, None])[:, :, 0], is_regular)


def _woodbury_steps(fit: CommonFit, local: _Levels, inverse: Floats, residuals: Floats) -> _Steps:
    own, weights, block = fit.effects.own, fit.effects.weights, fit.effects.own.block
    covariates = fit.transform[:, fit.kept].T @ fit.net
    count, k, width = len(local.levels), len(covariates), local.width
    weighted = np.vstack([covariates, residuals]) * weights
    with_covariates = np.array([block.products(covariates, each) for each in weighted]).T
    with_levels = (local.dummies.T @ weighted.T).reshape(count, width, k + 1)
    products = np.concatenate([with_covariates, with_levels], axis=1)
    scores = sparse.diags(weights) @ local.dummies
    overlap, explained = _folded(local.dummies.T @ scores, width), own.explained(scores)
    by_level, folded = explained.T.tocsr(), _folded(explained, width)

    batches, step = [], max(1, _NUMBERS_PER_BATCH // (k + width) ** 2)
    for first in range(0, count, step):
        some, columns = slice(first, first + step), slice(first * width, (first + step) * width)
        level_products = overlap[columns].toarray() - (by_level[columns] @ folded).toarray()
        level_products = level_products.reshape(-1, width, width)
        levels = local.levels[some]
        own_inverse = inverse.take(levels[:, :, None] * len(inverse) + levels[:, None, :])
        batches.append(_solve_steps(products[some], level_products, own_inverse))
    return _Steps(*map(np.concatenate, zip(*batches, strict=True)))


def _means_of_dummies(effects: CommonEffects, means: CommonEffects) -> Floats:
    """Periods by levels: the period effects in each level's dummy."""
    own, scores = effects.own, sparse.diags(means.weights) @ means.dummies
    explained = own.explained(sparse.diags(own.block.weights) @ effects.dummies)
    products = scores.T @ effects.dummies - own.explained(scores).T @ explained
    return np.asarray(means.equations.inverse() @ products.toarray())


def _by_woodbury(
    fit: CommonFit, local: _Levels, means: CommonEffects, residuals: Floats
) -> tuple[LeftOutChanges, Flags]:
    """The changes for all controls at once, and the clusters for which they hold."""
    block, inverse, k = fit.effects.own.block, fit.effects.equations.inverse(), int(fit.kept.sum())
    steps, at_own_levels, is_regular = _woodbury_steps(fit, local, inverse, residuals)

    slopes = -fit.transform[:, fit.kept] @ steps[:, :k].T
    values = block.combination(fit.covariates - means.fitted(fit.covariates), slopes)

    values -= local.dummies @ at_own_levels.ravel()
    entries = (steps[:, k:].ravel(), local.levels.ravel(), np.arange(len(steps) + 1) * local.width)
    level_steps = sparse.csr_matrix(entries, shape=(len(steps), len(inverse)))
    mean_changes = np.asarray(level_steps @ (inverse @ _means_of_dummies(fit.effects, means).T))
    values += mean_changes[block.clusters, means.dummies.indices] * block.ones
    return LeftOutChanges(values, slopes, {}), is_regular


def _by_refitting(
    without: CommonFit, cluster: int, outcome: Floats, fitted: Combination
) -> tuple[Combination, list[Combination]]:
    """The change from the fit `without` one control, and the directions that it alone has."""
    own, block = without.effects.own, without.effects.own.block
    refitted = without.fitted(outcome)
    values, slopes = refitted.values - fitted.values, refitted.slopes - fitted.slopes
    directions = null_space_vectors(without, np.array([cluster]))[cluster]
    if directions:
        # The control fits those itself, so they are no part of the change.
        columns = np.array([each.values for each in directions])
        roots = np.sqrt(block.weights) * (block.clusters == cluster)
        net = own.residuals(np.vstack([columns, values])) * roots
        sizes = np.linalg.norm(net[:-1], axis=1)
        parts = np.linalg.lstsq(net[:-1].T / sizes, net[-1], rcond=None)[0] / sizes
        values -= parts @ columns
        slopes -= parts @ np.array([each.slopes for each in directions])
    return Combination(values, slopes), directions


def left_out_changes(
    fit: CommonFit,
    refit: Callable[[Flags], CommonFit],
    controls: Flags,
    periods: Array,
    outcome: Floats,
) -> LeftOutChanges:
    """The changes for the `controls`, on which `fit` was made. `refit` makes it on other clusters.

    Woodbury's identity spares the refits, unless a cluster has so many levels that it costs more.
    """
    block, fitted = fit.effects.own.block, fit.fitted(outcome)
    means, local = _equal_period_effects(fit, periods, controls), _levels_by_cluster(fit.effects)
    changes = LeftOutChanges(np.zeros(len(outcome)), np.zeros(fit.squares.shape), {})
    is_done = np.zeros(len(controls), dtype=bool)
    if local.width**3 < 1_000 * len(outcome) + 30_000_000:
        residuals = fit.effects.own.residuals(outcome - fitted.values)
        changes, is_done = _by_woodbury(fit, local, means, residuals)
    for cluster in np.flatnonzero(controls & ~is_done).tolist():
        without = refit(controls & (np.arange(len(controls)) != cluster))
        change, changes.null_vectors[cluster] = _by_refitting(without, cluster, outcome, fitted)
        rows = block.clusters == cluster
        changes.values[rows] = (change.values - means.fitted(change.values))[rows]
        changes.slopes[:, cluster] = change.slopes
    return changes
