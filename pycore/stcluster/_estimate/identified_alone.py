"""Handle combinations of common terms that only one cluster identifies.

An example is a covariate that varies only in the treated state. The controls say nothing about its
slope, which is therefore a null-space vector of their regression. The treated state then fits that
covariate itself, as a cluster-specific term.
"""

from collections.abc import Collection

import numpy as np

from .._design.terms import Variable, factors_of, numeric_of
from .._linalg.block import Block
from .._linalg.common import Combination, CommonFit
from .._types import Flags
from .model import Model

# For each cluster, the combinations of shared terms that the (other) controls cannot identify. The
# cluster must fit these null-space vectors itself.
NullVectors = dict[int, list[Combination]]


def as_columns(
    block: Block, model: Model, vectors: NullVectors, terms: tuple[str, ...]
) -> dict[Variable, Combination]:
    """Turn the clusters' null-space vectors into new regressors.

    Each vector is a combination of terms that the (other) controls cannot identify. Regressor i
    holds each cluster's i-th vector in that cluster's rows, and is 0 in clusters that have fewer
    vectors. Clusters can share a column because each is fitted separately. `terms` are the names by
    which messages refer to these regressors.
    """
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
    """List the user's terms in `vectors`, the combinations that only this cluster identifies."""
    rows = fit.effects.own.block.rows
    terms = []
    for vector in vectors:
        sizes = np.abs(vector.slopes) * np.sqrt(fit.squares.sum(axis=1))
        is_part = sizes > 1e-7 * sizes.max(initial=0.0)
        terms += [numeric_of(model.common)[index].terms[0] for index in np.flatnonzero(is_part)]
        if is_part.any():
            continue
        # The vector involves no covariate, so look for fixed effects that no other control has.
        inside = rows.clusters == cluster
        in_others = controls[rows.clusters] & ~inside
        for factor in factors_of(model.common):
            unshared = np.setdiff1d(rows.levels[factor][inside], rows.levels[factor][in_others])
            if (unshared >= 0).any():
                terms.append(factor.terms[0])
    return list(dict.fromkeys(terms))


def dropped_terms(model: Model, fit: CommonFit, fitted_alone: Collection[str]) -> list[str]:
    """List the common covariates that are collinear with the fixed effects or earlier covariates.

    A term that some cluster fits itself, as listed in `fitted_alone`, does not count as dropped.
    """
    covariates = numeric_of(model.common)
    fitted = set(fitted_alone)
    for variable, is_kept in zip(covariates, fit.kept, strict=True):
        if is_kept:
            fitted.update(variable.terms)
    terms = dict.fromkeys(term for variable in covariates for term in variable.terms)
    return [term for term in terms if term not in fitted]
