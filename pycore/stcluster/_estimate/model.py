"""The model: which terms are each cluster's own, which are common, and where each is fitted.

| Term | Fitted | On |
|---|---|---|
| The level, nested effects, own trends and seasons | in each cluster | see below |
| Other covariates and effects, with own slopes | in each cluster | see below |
| The same, with common slopes | on the controls | all periods |
| Period effects | on the controls | those compared, or all if there is one common fit |

As in the paper, own terms are fitted together with the post dummy on the periods compared. If
`own_on_untreated`, they are fitted on the untreated cells, and predicted in the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
import pandas as pd

from .. import _error_messages as errors
from .._design.cells import Cells
from .._design.sample import Sample
from .._design.terms import Variable
from .._input.values import Coded
from .._linalg.block import Block
from .._linalg.within import RegressorValues, WithinFit, fit_within
from .._types import Array, Floats
from .records import MOST_CELLS

MAX_COMMON_LEVELS: Final = 5_000
MAX_MINOR_LEVELS: Final = 5_000


@dataclass(frozen=True)
class Model:
    """`own` and `common` are the user's terms. Tables by cell give the rest.

    `alone` are parts of common terms that only one cluster identifies, and so fits itself.
    `design_terms` are those that triple differences add to each cluster. `period_effects` has the
    effect that each cell shares when it is fitted with the `common` terms. That is done once
    for all contrasts if the model `has_common_fit`.
    """

    own: list[Variable]
    common: list[Variable]
    alone: list[Variable]
    design_terms: list[Floats]
    period_effects: Array
    own_on_untreated: bool
    is_poisson: bool
    has_common_fit: bool

    @property
    def in_each_cluster(self) -> list[Variable]:
        return [*self.own, *self.alone]

    def fit_within(self, block: Block, post: Floats | None = None) -> WithinFit:
        """Each cluster's fit of the design's terms, then its own terms, and last any target.

        The target is `post`, given by period. In triple differences it is group x post.
        """
        terms, target = list(self.design_terms), post
        if post is not None and terms:
            terms.append(np.repeat(post, 2))
            target = terms[0] * terms[-1]
        regressors = [RegressorValues(block.in_rows(term)) for term in terms]
        regressors += covariates_of(block, self.in_each_cluster)
        if target is not None:
            regressors.append(RegressorValues(block.in_rows(target)))
        return fit_within(block, factors_of(self.in_each_cluster), regressors)

    def common_factors(self, block: Block) -> list[Array]:
        """The codes of the common fixed effects in a block's rows, the largest set first."""
        periods = self.period_effects[block.cells][block.places]
        factors = [block.rows.levels[each][block.source] for each in factors_of(self.common)]
        if not any(_is_within(codes, periods, block.ones > 0) for codes in factors):
            factors.append(periods)
        return sorted((codes for codes in factors if codes.max() >= 0), key=lambda c: -c.max())


def _is_within(levels: Array, periods: Array, rows: Array) -> bool:
    """Whether each level lies in one period, as region by year does. It then spans the periods."""
    period_of_level = np.zeros(levels.max() + 2, dtype=np.intp)
    period_of_level[levels[rows]] = periods[rows]
    return bool(
        levels.max() >= 0 and ((period_of_level[levels] == periods) | (levels < 0))[rows].all()
    )


def factors_of(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if isinstance(variable.values, Coded)]


def numeric_of(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if not isinstance(variable.values, Coded)]


def covariates_of(block: Block, variables: Sequence[Variable]) -> list[RegressorValues]:
    """The numeric ones among the variables, in a block's rows."""
    places = [block.rows.covariates.index(variable) for variable in numeric_of(variables)]
    return [RegressorValues(block.numbers[place], block.rows.rounding[place]) for place in places]


def clusters_in_level(levels: Array, clusters: Array, count: int) -> Array:
    """For each of `count` levels, the number of clusters that have it."""
    return np.bincount(pd.unique(clusters * count + levels) % count, minlength=count)


def check_period_count(sample: Sample, count: int) -> None:
    if count > MOST_CELLS:
        raise errors.too_many_periods(sample.options.time, count, MOST_CELLS)


def _period_effects(sample: Sample) -> Array:
    """Each cell's effect. Without period effects, just pre and post, which cancel anyway."""
    effects = np.arange(sample.assignment.period_count)
    if not sample.options.period_effects:
        posts = np.array([cohort.post for cohort in sample.assignment.cohorts])
        effects = np.unique(posts, axis=1, return_inverse=True)[1].ravel()
    return np.asarray((effects[:, None] * sample.groups + np.arange(sample.groups)).ravel())


def _design_terms(sample: Sample, *, pooled: bool) -> list[Floats]:
    """The group and, beside terms that are fitted on all periods, every cohort's post."""
    if sample.group is None:
        return []
    terms = [np.tile([0.0, 1.0], sample.assignment.period_count)]
    if pooled:
        terms += [np.repeat(1.0 * (cohort.post == 1), 2) for cohort in sample.assignment.cohorts]
    return terms


def _check_levels_within_clusters(cells: Cells, variables: Sequence[Variable]) -> None:
    """Refuse cluster-specific fixed effects that would need too large a dense system."""
    rows, factors, level_counts = cells.rows, factors_of(variables), {}
    if len(factors) < 2:
        return
    for factor in factors:
        count = int(rows.levels[factor].max()) + 1
        pairs = pd.unique(rows.clusters * count + rows.levels[factor])
        level_counts[factor] = np.bincount(pairs // count, minlength=rows.shape[0])
    # The factor with the most levels is swept out, and costs nothing.
    _, *others = sorted(factors, key=lambda factor: -level_counts[factor].sum())
    if (count := int(np.max(sum(level_counts[factor] for factor in others)))) > MAX_MINOR_LEVELS:
        raise errors.too_many_levels([factor.name for factor in others], count, MAX_MINOR_LEVELS)


def model_of(cells: Cells, *, own_on_untreated: bool) -> tuple[Model, Cells]:
    """The model, and the cells with each common factor split in two.

    A level that only one cluster has is that cluster's own, as in a pooled regression. Its rows
    have the code -1 in the common factor.
    """
    sample, rows = cells.sample, cells.rows
    common = [variable for variable in sample.roles.fitted if variable.common]
    levels, alone, shared_count = dict(rows.levels), [], 0
    for factor in factors_of(common):
        codes = rows.levels[factor]
        is_shared = clusters_in_level(codes, rows.clusters, int(codes.max()) + 1) > 1
        levels[factor] = np.where(is_shared, np.cumsum(is_shared) - 1, -1)[codes]
        shared_count += int(is_shared.sum())
        if not is_shared[codes].all():
            alone.append(replace(factor))
            levels[alone[-1]] = np.where(is_shared[codes], 0, codes + 1)
    if shared_count > MAX_COMMON_LEVELS:
        names = [factor.name for factor in factors_of(common)]
        raise errors.too_many_common_levels(names, shared_count, MAX_COMMON_LEVELS)
    has_periods = sample.periods is not None and sample.options.period_effects
    has_common_fit = bool(common) or (sample.is_poisson and has_periods)
    _check_levels_within_clusters(cells, [each for each in sample.roles.fitted if not each.common])
    model = Model(
        own=[variable for variable in sample.roles.fitted if not variable.common],
        common=common,
        alone=alone,
        design_terms=_design_terms(sample, pooled=has_common_fit),
        period_effects=_period_effects(sample),
        own_on_untreated=own_on_untreated,
        is_poisson=sample.is_poisson,
        has_common_fit=has_common_fit,
    )
    if has_common_fit:
        check_period_count(sample, int(model.period_effects.max()) + 1)
    return model, replace(cells, rows=replace(rows, levels=levels))
