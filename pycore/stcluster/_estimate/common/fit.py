"""The pooled regression on the controls, and on the controls without each in turn.

A fit without one cluster comes from the full fit and that cluster's cross-products, by Woodbury's
identity, so nothing is fitted twice.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array, Flags, Floats
from ..linear import SINGULAR, pivoted_cholesky
from .cross_products import CrossProducts, cross_products, fitted_values
from .design import PooledDesign

# A direction in which a cluster has all but this share of the leverage is its alone.
_ALONE = 1e-6
_NEGLIGIBLE = 1e-7


class ControlsFit(NamedTuple):
    """Arrays run over the common columns and a spare one. Those not `kept` are collinear.

    `inverse` is that of the kept columns' gram. Each of the `null_directions` is a combination of
    columns that the controls cannot tell from zero. `period_means` has each column's mean by
    period, with the controls counted equally.
    """

    coefficients: Floats
    kept: Flags
    inverse: Floats
    scale: Floats
    null_directions: Floats
    period_means: Floats


class OwnDirection(NamedTuple):
    """A combination of common columns that only this cluster identifies, so it must fit it itself.

    `values` are those in its `rows`, and `slopes` are the combination's weights on the covariates.
    """

    cluster: int
    rows: Array
    values: Floats
    slopes: Floats
    terms: list[str]


class Residuals(NamedTuple):
    """The outcome less the common terms, by row, and the `slopes` that each cluster's rests on."""

    values: Floats
    slopes: Floats
    own_directions: list[OwnDirection]


def _independent_columns(gram: Floats, scale: Floats, covariates: int) -> Flags:
    """All the fixed effects come first, and then each covariate that adds to those before it."""
    kept = np.zeros(len(gram), dtype=bool)
    dummies = pivoted_cholesky(gram[covariates:, covariates:], scale[covariates:])
    kept[covariates + dummies.kept] = True
    explained = dummies.whiten(gram[covariates:, :covariates])
    left = gram[:covariates, :covariates] - explained.T @ explained
    for place in range(covariates):
        if left[place, place] > SINGULAR * scale[place] > 0:
            kept[place] = True
            left -= np.outer(left[place], left[place]) / left[place, place]
    return kept


def _snapped(directions: Floats, scale: Floats) -> Floats:
    """Without the entries that are mere rounding error. Each column is a direction."""
    sizes = (
        np.abs(directions) * np.sqrt(np.where(scale > 0, scale, np.inf).clip(max=1e300))[:, None]
    )
    return np.where(sizes > _NEGLIGIBLE * sizes.max(axis=0, initial=0.0), directions, 0.0)


def fit_on_controls(design: PooledDesign, controls: Array) -> ControlsFit:
    size, periods = design.width + 1, slice(design.periods.first, design.periods.end)
    gram, scores, scale = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    equal_gram, equal_scale = np.zeros((periods.stop - periods.start, size)), 0.0
    for each in cross_products(design, controls):
        pairs = each.columns[:, :, None] * size + each.columns[:, None, :]
        gram += np.bincount(pairs.ravel(), each.gram.ravel(), size * size).reshape(size, size)
        scores += np.bincount(each.columns.ravel(), each.scores.ravel(), size)
        scale += np.bincount(each.columns.ravel(), each.scale.ravel(), size)
        by_period = each.scale[:, periods]
        shares = np.count_nonzero(by_period, axis=1) / by_period.sum(axis=1)
        in_periods = pairs[:, periods] - periods.start * size
        shared = each.gram[:, periods] * shares[:, None, None]
        equal_gram += np.bincount(in_periods.ravel(), shared.ravel(), equal_gram.size).reshape(
            -1, size
        )
        equal_scale += shares @ by_period

    kept = np.append(
        _independent_columns(gram[:-1, :-1], scale[:-1], len(design.covariates)), False
    )
    block, inverse = np.ix_(kept, kept), np.zeros((size, size))
    units = np.outer(np.sqrt(scale[kept]), np.sqrt(scale[kept]))
    inverse[block] = np.linalg.inv(gram[block] / units) / units
    dropped = np.flatnonzero(~kept[:-1])
    null_directions = -inverse @ gram[:, dropped]
    null_directions[dropped, np.arange(len(dropped))] = 1.0
    means = pivoted_cholesky(equal_gram[:, periods], np.asarray(equal_scale)).solve(equal_gram)
    return ControlsFit(
        inverse @ scores, kept, inverse, scale, _snapped(null_directions, scale), means
    )


def _own_directions(
    design: PooledDesign, products: CrossProducts, which: int, directions: Floats
) -> list[OwnDirection]:
    """`directions` has a column for each, over this cluster's own columns."""
    filled, found = products.filled[which], []
    alone = products._replace(
        rows=products.rows[[which]], places=[places[[which]] for places in products.places]
    )
    for direction in directions.T:
        values = fitted_values(design, alone, direction[None])[0, filled]
        largest = np.abs(values).max() or 1.0
        found.append(
            OwnDirection(
                cluster=int(products.clusters[which]),
                rows=products.rows[which, filled],
                # Rounded, so that values which are equal in theory are equal.
                values=np.round(values / largest, 11),
                slopes=direction[: len(design.covariates)] / largest,
                terms=design.terms_of(products.columns[which, direction != 0]),
            )
        )
    return found


def in_sample_residuals(design: PooledDesign, fit: ControlsFit, treated: Array) -> Residuals:
    """From the fit on all the controls, in every cluster."""
    values = design.rows.outcome.copy()
    for place, variable in enumerate(design.covariates):
        values -= fit.coefficients[place] * np.asarray(variable.values)
    for dummies in design.dummies:
        values -= fit.coefficients[dummies.columns]
    own_directions = []
    for each in cross_products(design, treated):
        for which, columns in enumerate(each.columns):
            directions = fit.null_directions[columns]
            lengths = directions.T @ each.gram[which] @ directions
            # The margin keeps a nearly collinear column from passing for one that varies here.
            varying = pivoted_cholesky(lengths, 100 * each.scale[which] @ directions**2).kept
            own_directions += _own_directions(design, each, which, directions[:, varying])
    slopes = np.tile(fit.coefficients[: len(design.covariates)], (design.rows.shape[0], 1))
    return Residuals(values, slopes, own_directions)


def _solve_where_alone(gram: Floats, inverse: Floats, score: Floats) -> tuple[Floats, Floats]:
    """(I - gram inverse)^- score, and the directions in which this cluster has all the leverage."""
    root = np.linalg.cholesky(inverse)
    leverages, vectors = np.linalg.eigh(root.T @ gram @ root)
    alone = leverages > 1 - _ALONE
    shared = vectors[:, ~alone]
    steps = shared @ (shared.T @ root.T @ score / (1 - leverages[~alone]))
    return np.linalg.solve(root.T, steps), root @ vectors[:, alone]


def out_of_sample_residuals(
    design: PooledDesign, fit: ControlsFit, in_sample: Residuals, controls: Array
) -> Residuals:
    """Each control's from the fit without it, as a treated cluster's are.

    With m controls, a control's gap to the other m - 1, times (m - 1)/m, is its gap to all m. So
    what leaving it out changes is taken around the mean of all m.
    """
    values, slopes = in_sample.values.copy(), in_sample.slopes.copy()
    own_directions = list(in_sample.own_directions)
    means_by_inverse = (fit.period_means @ fit.inverse).T
    for each in cross_products(design, controls):
        kept = fit.kept[each.columns]
        inverse = fit.inverse[each.columns[:, :, None], each.columns[:, None, :]]
        fitted = (each.gram @ fit.coefficients[each.columns][:, :, None])[:, :, 0]
        scores, hat = (each.scores - fitted) * kept, each.gram @ inverse * kept[:, :, None]
        # The squared leverages add up to this, so under 1 it rules out a leverage of 1.
        is_safe = np.einsum("cij,cji->c", hat, hat) < 0.99
        steps = np.zeros(scores.shape)
        equations = np.eye(hat.shape[1]) - hat[is_safe]
        steps[is_safe] = np.linalg.solve(equations, scores[is_safe][:, :, None])[:, :, 0]
        for which in np.flatnonzero(~is_safe).tolist():
            at, block = kept[which], np.ix_(kept[which], kept[which])
            steps[which, at], found = _solve_where_alone(
                each.gram[which][block], inverse[which][block], scores[which, at]
            )
            directions = np.zeros((len(at), found.shape[1]))
            directions[at] = _snapped(found, fit.scale[each.columns[which, at]])
            own_directions += _own_directions(design, each, which, directions)

        changes = -(inverse @ steps[:, :, None])[:, :, 0]
        slopes[each.clusters] += changes[:, : len(design.covariates)]
        mean_changes = -(steps[:, None, :] @ means_by_inverse[each.columns])[:, 0]
        changes[:, design.periods.first : design.periods.end] -= mean_changes
        values[each.rows[each.filled]] -= fitted_values(design, each, changes)[each.filled]
    return Residuals(values, slopes, own_directions)
