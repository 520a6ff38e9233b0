"""The pooled regression's columns: those common to all clusters, and each cluster's own."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from ..._sample.redundant import determines
from ..._sample.sample import Sample
from ..._sample.terms import Variable
from ..._sample.values import Coded
from ..._types import Array, Flags, Floats
from .. import refusals
from ..period_effects import MAX_CELLS
from ..rows import Rows

MAX_LEVELS: Final = 5_000


class Dummies(NamedTuple):
    """A set of fixed effects: each row's `columns`, which are among those from `first` to `end`."""

    term: str
    columns: Array
    first: int
    end: int


@dataclass(frozen=True)
class PooledDesign:
    """The common columns are the `covariates`, then the `periods`, then the `factors`' levels.

    A row in none of a factor's columns has the spare column `width`. `rows` are sorted by cluster,
    and `own` has the variables that stay each cluster's own. `own_terms` are given by cell.
    """

    rows: Rows
    weights: Floats
    covariates: list[Variable]
    periods: Dummies
    factors: list[Dummies]
    width: int
    own: list[Variable]
    own_terms: list[Floats]

    @property
    def dummies(self) -> list[Dummies]:
        return [self.periods, *self.factors]

    @property
    def dense_width(self) -> int:
        """The columns that every cluster has."""
        return self.periods.end

    def numeric_place(self, variable: Variable) -> int:
        """Its place among the rows' numeric columns."""
        numeric = [each for each in self.rows.variables if not isinstance(each.values, Coded)]
        return numeric.index(variable)

    def terms_of(self, columns: Array) -> list[str]:
        """The covariates among these columns or, if there are none, the factors."""
        terms = [self.covariates[at].terms[0] for at in columns if at < len(self.covariates)]
        if not terms:
            terms = [
                f.term for f in self.factors if ((columns >= f.first) & (columns < f.end)).any()
            ]
        return list(dict.fromkeys(terms))


def select_rows(rows: Rows, chosen: Flags) -> Rows:
    """These rows alone, sorted by cluster."""
    order = np.flatnonzero(chosen)
    order = order[np.argsort(rows.clusters[order], kind="stable")]
    variables = []
    for variable in rows.variables:
        if isinstance(variable.values, Coded):
            factor = replace(variable.values, codes=variable.values.codes[order])
            variables.append(replace(variable, values=factor))
        else:
            variables.append(replace(variable, values=variable.values[order].astype(float)))
    selected = replace(
        rows,
        clusters=rows.clusters[order].astype(np.intp),
        periods=rows.periods[order],
        group=None if rows.group is None else rows.group[order],
        keep=np.ones(len(order), dtype=bool),
        weights=None if rows.weights is None else rows.weights[order].astype(float),
        variables=variables,
        outcome=rows.outcome[order].astype(float),
        counts=None if rows.counts is None else rows.counts[order],
    )
    if rows.scatter is None:
        return selected
    filled = np.zeros(rows.shape, dtype=bool)
    filled[selected.clusters, selected.cells_of(slice(None))] = True
    return replace(selected, scatter=rows.scatter * filled)


def clusters_in_level(factor: Coded, clusters: Array, among: Flags) -> Array:
    """For each level, the number of clusters that have it in the chosen rows."""
    count = len(factor.uniques)
    pairs = pd.unique(clusters[among].astype(np.int64) * count + factor.codes[among])
    return np.bincount(pairs % count, minlength=count)


def common_factors(rows: Rows) -> list[tuple[Variable, Coded]]:
    return [(variable, factor) for variable, factor in rows.factors if variable.common]


def alone_in_their_region(rows: Rows) -> dict[int, str]:
    """Clusters whose every period has a fixed effect that no other cluster shares, and its term."""
    alone = {}
    for variable, factor in common_factors(rows):
        is_shared = (clusters_in_level(factor, rows.clusters, rows.keep) > 1)[factor.codes]
        shared_rows = np.bincount(rows.clusters, is_shared, rows.shape[0])
        for cluster in np.intersect1d(np.flatnonzero(shared_rows == 0), rows.clusters).tolist():
            own = slice(*np.searchsorted(rows.clusters, [cluster, cluster + 1]))
            periods = rows.periods[own]
            if np.ptp(periods) > 0 and determines(factor.codes[own], rows.cells_of(own)):
                alone[cluster] = variable.terms[0]
    return alone


def _period_dummies(sample: Sample, rows: Rows, first: int) -> Dummies:
    """Without period effects, just those that the estimate removes anyway: pre and post."""
    effect_of_period = np.arange(sample.assignment.period_count)
    if not sample.design.period_effects:
        posts = np.array([cohort.post for cohort in sample.assignment.cohorts])
        effect_of_period = np.unique(posts, axis=1, return_inverse=True)[1].ravel()
    count = (int(effect_of_period.max()) + 1) * rows.groups
    if count > MAX_CELLS:
        raise refusals.too_many_periods(sample.design.time, count, MAX_CELLS)
    cells = rows.cells_of(slice(None))
    effects = effect_of_period[cells // rows.groups] * rows.groups + cells % rows.groups
    return Dummies("the periods", first + effects, first, first + count)


def _own_terms(sample: Sample) -> list[Floats]:
    """In triple differences, each cluster has its own terms for the group and for post."""
    if sample.group is None:
        return []
    group = np.tile([0.0, 1.0], sample.assignment.period_count)
    posts = [np.repeat(cohort.post == 1, 2).astype(float) for cohort in sample.assignment.cohorts]
    return [group, *posts]


def pooled_design(sample: Sample, rows: Rows) -> PooledDesign:
    """A level that only one cluster has is that cluster's own, as in a pooled regression."""
    numeric = [variable for variable in rows.variables if not isinstance(variable.values, Coded)]
    covariates = [variable for variable in numeric if variable.common]
    own = [variable for variable in rows.variables if not variable.common]
    periods = _period_dummies(sample, rows, len(covariates))
    width, shared_levels = periods.end, []
    names: list[Hashable] = []
    for variable, factor in common_factors(rows):
        counts = clusters_in_level(factor, rows.clusters, rows.keep)
        columns = np.where(counts > 1, width + np.cumsum(counts > 1) - 1, -1)[factor.codes]
        end = width + int(np.count_nonzero(counts > 1))
        shared_levels.append(Dummies(variable.terms[0], columns, width, end))
        names.append(variable.name)
        width = end
        if (counts == 1).any():
            own_levels = replace(
                factor, codes=np.where(columns < 0, factor.codes.astype(int) + 1, 0)
            )
            own.append(replace(variable, values=own_levels))
    if width - periods.end > MAX_LEVELS:
        raise refusals.too_many_common_levels(names, width - periods.end, MAX_LEVELS)
    factors = [
        each._replace(columns=np.where(each.columns < 0, width, each.columns))
        for each in shared_levels
    ]
    weights = np.ones(len(rows.keep)) if rows.weights is None else rows.weights
    return PooledDesign(rows, weights, covariates, periods, factors, width, own, _own_terms(sample))
