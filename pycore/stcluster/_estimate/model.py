"""The model: which terms are cluster-specific, which are common, and where each is fitted.

| Term | Fitted | On |
|---|---|---|
| The level, nested fixed effects, own trends and seasons | in each cluster | see below |
| Other covariates and fixed effects, with slopes="own" | in each cluster | see below |
| The same, with slopes="common" | on the controls | all periods |
| Period effects | on the controls | those compared, or all if there is one common fit |

As in the paper, cluster-specific terms are fitted together with the post dummy, on the periods that
are compared. With the auto baseline they are fitted on the untreated cells, and predicted in the
rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._design.cells import Cells
from .._design.limits import check_period_count
from .._design.sample import Sample
from .._design.terms import Variable, factors_of, numeric_of
from .._linalg.block import Block
from .._linalg.within import RegressorValues, WithinFit, fit_within
from .._types import Array, Flags, Floats
from .family import LINEAR, POISSON, Family


@dataclass(frozen=True)
class Model:
    """Hold the terms of the regression, sorted by how they are fitted.

    Attributes
    ----------
    cluster_specific, common : The user's terms.
    identified_alone : Parts of common terms that only one cluster identifies. It fits them itself.
    design_terms : The regressors that triple differences add in each cluster, as (cells,) arrays.
    period_effects : (cells,) array. The index of the period effect that each cell takes.
    has_common_fit : Whether the common terms and period effects are fitted once, for all contrasts.
        Otherwise each contrast fits its own period effects.
    fits_untreated_only : Whether cluster-specific terms are fitted on the untreated cells alone.
    """

    family: Family
    cluster_specific: list[Variable]
    common: list[Variable]
    identified_alone: list[Variable]
    design_terms: list[Floats]
    period_effects: Array
    has_common_fit: bool
    fits_untreated_only: bool

    @property
    def in_each_cluster(self) -> list[Variable]:
        return [*self.cluster_specific, *self.identified_alone]

    def fit_within(
        self, block: Block, post: Floats | None = None, *, with_effect: bool = True
    ) -> WithinFit:
        """Set up least squares on the cluster-specific terms, in every cluster.

        `post` has a value for each period. It is the regressor of interest, and comes last. In
        triple differences it is one more term, and the regressor of interest is group x post.
        Without `with_effect`, that last regressor is left out.
        """
        terms, of_interest = list(self.design_terms), post
        if post is not None and terms:
            is_exposed, post_by_cell = terms[0], np.repeat(post, 2)
            terms.append(post_by_cell)
            of_interest = is_exposed * post_by_cell
        regressors = [RegressorValues(block.in_rows(term)) for term in terms]
        regressors += covariates_of(block, self.in_each_cluster)
        if of_interest is not None and with_effect:
            regressors.append(RegressorValues(block.in_rows(of_interest)))
        return fit_within(block, factors_of(self.in_each_cluster), regressors)

    def common_factors(self, block: Block) -> list[Array]:
        """Return the codes of the common fixed effects in a block's rows, the largest set first."""
        periods = self.period_effects[block.cells][block.cell_index]
        factors = [block.rows.levels[each][block.source] for each in factors_of(self.common)]
        if not any(_spans_the_periods(codes, periods, block.ones > 0) for codes in factors):
            factors.append(periods)
        return sorted((codes for codes in factors if codes.max() >= 0), key=lambda c: -c.max())


def _spans_the_periods(levels: Array, periods: Array, rows: Flags) -> bool:
    """Return True if each level lies in one period, as region by year does.

    Period effects would then add nothing.
    """
    period_of_level = np.zeros(levels.max() + 2, dtype=np.intp)
    period_of_level[levels[rows]] = periods[rows]
    agrees = (period_of_level[levels] == periods) | (levels < 0)
    return bool(levels.max() >= 0 and agrees[rows].all())


def covariates_of(block: Block, variables: Sequence[Variable]) -> list[RegressorValues]:
    """Return the values, in a block's rows, of those variables that are numeric."""
    columns = [block.rows.covariates.index(variable) for variable in numeric_of(variables)]
    return [RegressorValues(block.numbers[at], block.rows.rounding[at]) for at in columns]


def _period_effects(sample: Sample) -> Array:
    """Index each cell's period effect. With period_effects=False there are just pre and post."""
    effects = np.arange(sample.assignment.period_count)
    if not sample.options.period_effects:
        posts = np.array([cohort.post for cohort in sample.assignment.cohorts])
        effects = np.unique(posts, axis=1, return_inverse=True)[1].ravel()
    return np.asarray((effects[:, None] * sample.groups + np.arange(sample.groups)).ravel())


def _design_terms(sample: Sample, *, has_common_fit: bool) -> list[Floats]:
    """List the group dummy and, since a common fit spans all periods, every cohort's post dummy."""
    if sample.group is None:
        return []
    terms = [np.tile([0.0, 1.0], sample.assignment.period_count)]
    if has_common_fit:
        terms += [np.repeat(1.0 * (cohort.post == 1), 2) for cohort in sample.assignment.cohorts]
    return terms


def _split_common_factors(cells: Cells, common: list[Variable]) -> tuple[Cells, list[Variable]]:
    """Move the levels that only one cluster has out of each common factor, into a new factor.

    Such a level is that cluster's own, as in a pooled regression. Its rows get the code -1 in the
    common factor, and all other rows get the code 0 in the new one.
    """
    levels, new_factors = dict(cells.rows.levels), []
    for factor in factors_of(common):
        codes, is_shared = levels[factor], cells.rows.clusters_in_level(factor) > 1
        levels[factor] = np.where(is_shared, np.cumsum(is_shared) - 1, -1)[codes]
        if not is_shared[codes].all():
            new_factors.append(replace(factor))
            levels[new_factors[-1]] = np.where(is_shared[codes], 0, codes + 1)
    return replace(cells, rows=replace(cells.rows, levels=levels)), new_factors


def model_of(cells: Cells) -> tuple[Model, Cells]:
    """Return the model, and the cells with their factors coded as the model reads them."""
    sample = cells.sample
    family = POISSON if sample.is_poisson else LINEAR
    common = [variable for variable in sample.roles.fitted if variable.common]
    cells, identified_alone = _split_common_factors(cells, common)
    # A multiplicative period effect cannot be subtracted from an estimate afterwards.
    has_common_fit = bool(common) or (sample.has_period_effects and not family.is_linear)
    model = Model(
        family=family,
        cluster_specific=[variable for variable in sample.roles.fitted if not variable.common],
        common=common,
        identified_alone=identified_alone,
        design_terms=_design_terms(sample, has_common_fit=has_common_fit),
        period_effects=_period_effects(sample),
        has_common_fit=has_common_fit,
        fits_untreated_only=sample.options.baseline == "auto",
    )
    if has_common_fit:
        check_period_count(sample, int(model.period_effects.max()) + 1)
    return model, cells
