"""Combinations of common terms that only one cluster identifies.

An example is a covariate that varies only in the treated state. The controls say nothing about its
slope, so it lies in the null space of their fit, and that state fits it as a term of its own.
"""

from collections.abc import Collection

import numpy as np

from .._design.terms import Variable, factors_of, numeric_of
from .._linalg.block import Block
from .._linalg.common import Combination, CommonFit
from .._types import Flags
from .model import Model

# For each cluster, the null-space vectors that it must fit itself.
NullVectors = dict[int, list[Combination]]


def as_columns(
    block: Block, model: Model, vectors: NullVectors, terms: tuple[str, ...]
) -> dict[Variable, Combination]:
    """Put each cluster's first vector in one new regressor, its second in the next, and so on."""
    shape = (len(numeric_of(model.common)), block.rows.shape[0])
    count = max(map(len, vectors.values()), default=0)
    columns = [Combination(np.zeros(len(block.ones)), np.zeros(shape)) for _ in range(count)]
    for cluster, found in vectors.items():
        rows = slice(block.starts[cluster], block.starts[cluster + 1])
        for column, vector in zip(columns, found, strict=False):
            column.values[rows] = vector.values[rows]
            column.slopes[:, cluster] = vector.slopes
    return {
        Variable(("null vector", index), terms or ("time",), column.values, common=True): column
        for index, column in enumerate(columns)
    }


def terms_in(
    model: Model, fit: CommonFit, controls: Flags, cluster: int, vectors: list[Combination]
) -> list[str]:
    """Name the user's terms that make up one cluster's null-space vectors."""
    rows, terms = fit.effects.own.block.rows, []
    for vector in vectors:
        sizes = np.abs(vector.slopes) * np.sqrt(fit.squares.sum(axis=1))
        is_part = sizes > 1e-7 * sizes.max(initial=0.0)
        terms += [numeric_of(model.common)[index].terms[0] for index in np.flatnonzero(is_part)]
        if is_part.any():
            continue
        # No covariate takes part, so look for levels that no other control has.
        inside = rows.clusters == cluster
        in_others = controls[rows.clusters] & ~inside
        for factor in factors_of(model.common):
            unshared = np.setdiff1d(rows.levels[factor][inside], rows.levels[factor][in_others])
            if (unshared >= 0).any():
                terms.append(factor.terms[0])
    return list(dict.fromkeys(terms))


def dropped_terms(model: Model, fit: CommonFit, fitted_alone: Collection[str]) -> list[str]:
    """Name the covariates that add nothing to the fixed effects and the covariates before them."""
    covariates, fitted = numeric_of(model.common), set(fitted_alone)
    for variable, is_kept in zip(covariates, fit.kept, strict=True):
        if is_kept:
            fitted.update(variable.terms)
    terms = dict.fromkeys(term for variable in covariates for term in variable.terms)
    return [term for term in terms if term not in fitted]
