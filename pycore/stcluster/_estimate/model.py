"""The model: which terms are cluster-specific, which are common, and where each is fitted.

A term is a covariate or a set of fixed effects. A cluster-specific term has separate coefficients
in each cluster. A common term has one set of coefficients, which is estimated from the controls.

- The intercept, fixed effects nested in clusters, and trends or seasons that the user specifies by
  cluster are always cluster-specific.
- Other terms are cluster-specific with slopes="own". With slopes="common" they are common, and are
  fitted on all periods.
- Period effects are estimated from the controls. If the model has common terms or is Poisson, the
  period effects are fitted once. Otherwise they are fitted for each contrast, on the periods
  compared.

As in the paper, cluster-specific terms are fitted together with the post-treatment dummy, on the
periods that are compared. With baseline="auto" they are instead fitted on the untreated cells, and
used to predict the treated ones.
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
    cluster_specific, common : The user's terms of each kind.
    identified_alone : Parts of common terms that only one cluster identifies, such as a fixed
        effect that occurs in no other cluster. They are fitted like cluster-specific terms.
    design_terms : The dummies that triple differences add in each cluster, as (cells,) arrays.
    period_effects : (cells,) array. The index of each cell's period effect.
    has_common_fit : True if the common terms and period effects are fitted once, for all contrasts.
        Otherwise each contrast fits its own period effects.
    fits_untreated_only : True if cluster-specific terms are fitted on the untreated cells only.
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
        """All the terms that are fitted separately in each cluster."""
        return [*self.cluster_specific, *self.identified_alone]

    def fit_within(
        self, block: Block, post: Floats | None = None, *, with_effect: bool = True
    ) -> WithinFit:
        """Set up each cluster's least-squares regression on its cluster-specific terms.

        `post` is an optional (periods,) array, usually the post-treatment dummy. It is the
        regressor of interest, which always comes last. In triple differences `post` is an ordinary
        regressor, and the regressor of interest is group x post. If `with_effect` is False, the
        regressor of interest is left out.
        """
        terms = list(self.design_terms)
        of_interest = post
        if post is not None and terms:
            is_exposed = terms[0]
            post_by_cell = np.repeat(post, 2)
            terms.append(post_by_cell)
            of_interest = is_exposed * post_by_cell
        regressors = [RegressorValues(block.in_rows(term)) for term in terms]
        regressors += covariates_of(block, self.in_each_cluster)
        if of_interest is not None and with_effect:
            regressors.append(RegressorValues(block.in_rows(of_interest)))
        return fit_within(block, factors_of(self.in_each_cluster), regressors)

    def common_factors(self, block: Block) -> list[Array]:
        """Return each row's level in every set of common fixed effects, period effects included.

        The result has one array for each set, beginning with the set that has the most levels.
        """
        periods = self.period_effects[block.cells][block.cell_index]
        factors = [block.rows.levels[each][block.source] for each in factors_of(self.common)]
        if not any(_spans_the_periods(codes, periods, block.ones > 0) for codes in factors):
            factors.append(periods)
        return sorted((codes for codes in factors if codes.max() >= 0), key=lambda c: -c.max())


def _spans_the_periods(levels: Array, periods: Array, rows: Flags) -> bool:
    """Return True if each level of a factor occurs in only one period, as with region by year.

    Such a factor makes separate period effects redundant. Only the flagged `rows` are checked.
    """
    period_of_level = np.zeros(levels.max() + 2, dtype=np.intp)
    period_of_level[levels[rows]] = periods[rows]
    agrees = (period_of_level[levels] == periods) | (levels < 0)
    return bool(levels.max() >= 0 and agrees[rows].all())


def covariates_of(block: Block, variables: Sequence[Variable]) -> list[RegressorValues]:
    """Return the values of the numeric `variables` in the rows of data that `block` holds."""
    columns = [block.rows.covariates.index(variable) for variable in numeric_of(variables)]
    return [RegressorValues(block.numbers[at], block.rows.rounding[at]) for at in columns]


def _period_effects(sample: Sample) -> Array:
    """Return the index of each cell's period effect, as a (cells,) array.

    With period_effects=False, periods share an effect if no cohort's treatment status differs
    between them. With one cohort, that leaves one effect before treatment and one after it.
    """
    effects = np.arange(sample.assignment.period_count)
    if not sample.options.period_effects:
        posts = np.array([cohort.post for cohort in sample.assignment.cohorts])
        effects = np.unique(posts, axis=1, return_inverse=True)[1].ravel()
    return np.asarray((effects[:, None] * sample.groups + np.arange(sample.groups)).ravel())


def _design_terms(sample: Sample, *, has_common_fit: bool) -> list[Floats]:
    """List the dummies that triple differences need in each cluster, as (cells,) arrays.

    The first dummy marks the group that the policy reaches. With `has_common_fit`, one regression
    serves all start dates, so each start date's post-treatment dummy is added. Other designs need
    no dummies.
    """
    if sample.group is None:
        return []
    terms = [np.tile([0.0, 1.0], sample.assignment.period_count)]
    if has_common_fit:
        terms += [np.repeat(1.0 * (cohort.post == 1), 2) for cohort in sample.assignment.cohorts]
    return terms


def _split_common_factors(cells: Cells, common: list[Variable]) -> tuple[Cells, list[Variable]]:
    """Split each common factor into the levels that clusters share and those of a single cluster.

    A level that occurs in one cluster can only be fitted in that cluster. Its rows get the code -1
    (no level) in the common factor, and a positive code in a new factor, in which all other rows
    have the code 0. Return the recoded data and the new factors.
    """
    levels = dict(cells.rows.levels)
    new_factors = []
    for factor in factors_of(common):
        codes = levels[factor]
        is_shared = cells.rows.clusters_in_level(factor) > 1
        shared_codes = np.where(is_shared, np.cumsum(is_shared) - 1, -1)
        levels[factor] = shared_codes[codes]
        if not is_shared[codes].all():
            # Variables are compared by identity, so a copy is a new key.
            new_factor = replace(factor)
            new_factors.append(new_factor)
            levels[new_factor] = np.where(is_shared[codes], 0, codes + 1)
    return replace(cells, rows=replace(cells.rows, levels=levels)), new_factors


def model_of(cells: Cells) -> tuple[Model, Cells]:
    """Return the model, and the data with the levels of shared fixed effects recoded for it."""
    sample = cells.sample
    family = POISSON if sample.is_poisson else LINEAR
    common = [variable for variable in sample.roles.fitted if variable.common]
    cells, identified_alone = _split_common_factors(cells, common)
    # Poisson period effects multiply the mean, so they must be removed before the estimation.
    # Linear period effects can be subtracted from the estimates afterwards.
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
