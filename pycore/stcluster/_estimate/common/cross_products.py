"""Each cluster's cross-products of the common columns, net of its own terms.

A cluster has rows in few of the columns, so its matrix is small. Clusters go in batches.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._sample.terms import Variable
from ..._sample.values import Coded
from ..._types import Array, Flags, Floats
from ..batches import Batch, Values, scatter_roots
from ..fixed_effects import prepare_fixed_effects
from ..linear import SINGULAR, Gram
from ..regression import centre, regress
from .design import PooledDesign

_NUMBERS_PER_BATCH = 1_000_000


class CrossProducts(NamedTuple):
    """Arrays have a row for each of the `clusters`, padded to one length.

    `columns` are a cluster's common columns. `gram` and `scores` have their products with each
    other and with the outcome, and `scale` bounds the gram's diagonal. Its `rows` lie in the
    columns at `places`, one array for each set of dummies; `filled` is False in the padding.
    """

    clusters: Array
    columns: Array
    gram: Floats
    scores: Floats
    scale: Floats
    rows: Array
    filled: Flags
    places: list[Array]


def _own_columns(design: PooledDesign, rows: Array) -> tuple[Array, list[Array]]:
    """The columns that each cluster has rows in, and each row's places among them."""
    count, dense = len(rows), design.dense_width
    cluster = np.arange(count)[:, None]
    has = np.zeros((count, design.width + 1), dtype=bool)
    has[:, :dense] = True
    for factor in design.factors:
        has[cluster, factor.columns[rows]] = True
    place = np.cumsum(has, axis=1) - 1
    columns = np.full((count, int(place.max()) + 1), design.width)
    owners, found = np.nonzero(has)
    columns[owners, place[owners, found]] = found
    return columns, [place[cluster, dummies.columns[rows]] for dummies in design.dummies]


def _sums_by_place(places: Array, values: Floats, count: int) -> Floats:
    """For each cluster, the sum of the values in each of `count` places."""
    bins = np.arange(len(places))[:, None] * count + places
    sums = np.bincount(bins.ravel(), values.ravel(), len(places) * count)
    return np.asarray(sums, dtype=float).reshape(len(places), count)


def _dummy_sums(places: list[Array], columns: Floats, count: int) -> Floats:
    """Clusters by columns by dummies."""
    sums = np.zeros((*columns.shape[:2], count))
    for column in range(columns.shape[1]):
        for each in places:
            sums[:, column] += _sums_by_place(each, columns[:, column], count)
    return sums


def _dummy_gram(batch: Batch, own_basis: Floats, places: list[Array], count: int) -> Floats:
    """The dummies' cross-products, less what each cluster's own terms explain."""
    gram = np.zeros((len(batch.clusters), count, count))
    for first in places:
        for second in places:
            pairs = _sums_by_place(first * count + second, batch.weights, count * count)
            gram += pairs.reshape(gram.shape)
    basis = own_basis * np.sqrt(batch.weights)[:, None]
    if batch.effects:
        by_dummies: list[Any] = [batch.effects.explained(each[0], count) for each in places]
        absorbed = Gram(count)
        absorbed.add(sum(blocks[1:], blocks[0]) for blocks in zip(*by_dummies, strict=True))
        gram -= absorbed.total()
    else:
        intercept = batch.weights / np.sqrt(batch.weights.sum(axis=1, keepdims=True))
        basis = np.concatenate([intercept[:, None], basis], axis=1)
    explained = _dummy_sums(places, basis, count)
    gram -= explained.transpose(0, 2, 1) @ explained
    return gram


def _cross_products(
    design: PooledDesign, clusters: Array, rows: Array, filled: Flags
) -> CrossProducts:
    source, weights = design.rows, design.weights[rows] * filled
    roots, _ = scatter_roots(
        source.scatter, len(source.precision), clusters, np.arange(source.shape[1])
    )

    def values_at(place: int) -> Values:
        origin, precision = source.origin[place, clusters], source.precision[place]
        return Values(source.numeric_columns[place][rows], precision, origin, roots[:, :, place])

    def values_of(variable: Variable) -> Values:
        return values_at(design.numeric_place(variable))

    own = [Values(term[source.cells_of(rows)]) for term in design.own_terms]
    factors = {}
    for variable in design.own:
        if isinstance(variable.values, Coded):
            factors[variable.name] = variable.values.codes[rows[0]]
        else:
            own.append(values_of(variable))
    effects = prepare_fixed_effects(factors, weights[0]) if factors else None
    batch = Batch(clusters, weights, own, values_at(-1), roots.shape[1], 0, effects=effects)
    fit, root_weights = regress(batch, [], None), np.sqrt(weights)

    covariates = [values_of(variable) for variable in design.covariates]
    centred = [centre(batch, column, root_weights) for column in covariates]
    numeric = np.stack([*(column.residuals for column in centred), fit.outcome], axis=1)
    basis = fit.bases.vectors
    numeric -= (numeric @ basis.transpose(0, 2, 1)) @ basis

    columns, places = _own_columns(design, rows)
    k, count, length = len(covariates), columns.shape[1], rows.shape[1]
    # Row i has the products of numeric column i, the outcome being the last, with all columns.
    products = _dummy_sums(places, numeric[:, :, :length] * root_weights[:, None], count)
    products[:, :, :k] = numeric @ numeric[:, :k].transpose(0, 2, 1)
    gram = _dummy_gram(batch, basis[:, :, :length], places, count)
    gram[:, :k], gram[:, :, :k] = products[:, :k], products[:, :k].transpose(0, 2, 1)
    scale = _dummy_sums(places, weights[:, None], count)[:, 0]
    for place, (given, column) in enumerate(zip(covariates, centred, strict=True)):
        rounding = (given.precision * column.mean) ** 2 * weights.sum(axis=1)
        scale[:, place] = column.spread**2 + rounding / SINGULAR
    return CrossProducts(clusters, columns, gram, products[:, k], scale, rows, filled, places)


def cross_products(design: PooledDesign, clusters: Array) -> Iterator[CrossProducts]:
    """For those of the clusters that have rows."""
    counts = np.bincount(design.rows.clusters, minlength=design.rows.shape[0])
    firsts = np.cumsum(counts) - counts
    # Longest first, so that a batch needs little padding.
    left = clusters[np.argsort(-counts[clusters], kind="stable")]
    left = left[counts[left] > 0]
    one_at_a_time = any(isinstance(variable.values, Coded) for variable in design.own)
    while len(left):
        length = int(counts[left[0]])
        width = min(design.width, design.dense_width + length * len(design.factors))
        numbers = length * (len(design.rows.precision) + 4) + width**2 + design.width
        size = 1 if one_at_a_time else max(1, _NUMBERS_PER_BATCH // numbers)
        batch, left = left[:size], left[size:]
        filled = np.arange(length) < counts[batch, None]
        rows = firsts[batch, None] + np.arange(length) * filled
        yield _cross_products(design, batch, rows, filled)


def fitted_values(design: PooledDesign, products: CrossProducts, coefficients: Floats) -> Floats:
    """In each cluster's rows, for coefficients on its own `columns`."""
    fitted = np.zeros(products.rows.shape)
    for place, variable in enumerate(design.covariates):
        fitted += np.asarray(variable.values)[products.rows] * coefficients[:, place, None]
    for places in products.places:
        fitted += np.take_along_axis(coefficients, places, axis=1)
    return fitted
