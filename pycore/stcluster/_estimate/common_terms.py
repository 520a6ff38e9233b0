"""Fit the common terms on the controls, and remove them from every cluster's outcome.

Common terms are the covariates and fixed effects whose coefficients all clusters share. A treated
cluster takes no part in the fit of those terms, so its residuals are out-of-sample errors. To make
the controls comparable, each control's outcome is adjusted with a fit that leaves that control out.
This step is not in the paper.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._arrays import divide
from .._design.cells import Cells
from .._design.sample import Sample
from .._design.terms import Variable, factors_of, numeric_of
from .._linalg.block import select_block
from .._linalg.common import Combination, CommonFit, fit_common, null_space_vectors
from .._linalg.condensed import Condensed, bins_of, condense
from .._linalg.irls import TOLERANCE
from .._linalg.leave_out import left_out_changes
from .._linalg.rows import Rows
from .._preset import constants
from .._types import Flags, Floats
from .counts import TRACE_OF_EVENTS, working_block
from .identified_alone import as_columns, dropped_terms, terms_in
from .model import Model, covariates_of


class CommonTerms(NamedTuple):
    """Record the fit of the common terms, whose coefficients all clusters share.

    Attributes
    ----------
    has_slope : A flag for each common covariate, which is True if the controls identify its slope.
    fitted_alone : By cluster code, the names of the terms that the cluster has to fit itself,
        because the (other) controls do not identify them.
    dropped : The names of the covariates whose slopes no cluster identifies.
    fit : The fit on all the controls. It is kept only if there are several treated clusters,
        because they then share the fit's estimation error.
    """

    has_slope: Flags
    fitted_alone: dict[int, list[str]]
    dropped: list[str]
    fit: CommonFit | None


@dataclass(frozen=True)
class Panel:
    """Hold the data that every estimate is computed from.

    Attributes
    ----------
    cells : The collapsed data, with the original outcome.
    model : The terms of the regression, and how each is fitted.
    rows : The same rows, with the common terms (those whose coefficients all clusters share)
        removed from the outcome. The only covariates left are those that are fitted within each
        cluster. Each control is adjusted with a fit that leaves that control out.
    in_sample : The same panel, but with every cluster adjusted by the fit on all the controls. It
        is None if there are no common terms.
    common_terms : A record of the fit on all the controls, or None if there are no common terms.
    control_events : (cells,) array, for a Poisson model with period effects. The effective number
        of the controls' events from which each period effect is estimated.
    """

    cells: Cells
    model: Model
    rows: Rows
    in_sample: "Panel | None" = None
    common_terms: CommonTerms | None = None
    control_events: Floats | None = None

    @property
    def sample(self) -> Sample:
        return self.cells.sample

    @cached_property
    def largest_control_outcome(self) -> float:
        in_control = self.cells.is_control[self.rows.clusters]
        return float(np.abs(self.rows.outcome[in_control]).max(initial=0.0))

    @cached_property
    def sizes(self) -> Floats:
        """The size of each row of data, whose sampling variance is taken to vary as 1 / size.

        In a linear model, the size is the number of observations in the row, or comes from the
        user's `size` column. For counts the size is the number of events expected without
        treatment. That number comes from the terms that all clusters share, and from the cluster's
        event rate before any cluster is treated.
        """
        rows = self.rows
        sample = self.sample
        if self.model.family.is_linear:
            return self.cells.sizes
        exposures = rows.weights / (1.0 if rows.sampling_weights is None else rows.sampling_weights)
        earliest_cohort = sample.assignment.cohorts[0]
        is_past = sample.before(earliest_cohort)[rows.cells // sample.groups]
        # Estimate a pre-treatment event rate for each cluster and group. If a cluster and group
        # have no event before treatment, use all periods instead.
        bins = rows.clusters * sample.groups + rows.cells % sample.groups
        is_past |= (np.bincount(bins, is_past * rows.outcome) == 0)[bins]
        at_risk = is_past * exposures
        rates = divide(np.bincount(bins, at_risk * rows.outcome), np.bincount(bins, at_risk))
        return np.asarray(exposures * rates[bins])

    @property
    def cell_weights(self) -> Floats | None:
        """The weight of each cell (a period, or period and group) in a Poisson model.

        The weight is min(1, E / 50), where E is the effective number of the controls' events from
        which the cell's period effect is estimated. Each count is divided by its period effect, and
        if E is small, that noisy divisor biases the ratio upwards. Weighting by E turns the mean of
        such ratios into a ratio of sums, which avoids the bias. The result is None if all weights
        are 1.
        """
        if self.control_events is None:
            return None
        weights = np.where(
            self.control_events > 0, self.control_events / constants.ENOUGH_EVENTS, 1
        )
        return np.minimum(weights, 1.0) if weights.min() < 1 else None

    @property
    def has_no_control_event(self) -> Flags:
        """A flag for each cell (a period, or period and group) where the controls' counts are 0.

        The period effect there would be zero, and has been replaced by a tiny positive value.
        """
        if self.control_events is None:
            return np.zeros(self.rows.shape[1], dtype=bool)
        return np.asarray(self.control_events == TRACE_OF_EVENTS)


def _mixing_matrices(rows: Rows, model: Model, combinations: list[Floats]) -> Floats:
    """Return the (new, old, clusters) coefficients that turn the old data columns into new ones.

    The old columns are all the covariates and the outcome. The new columns start with the
    cluster-specific covariates, unchanged. Each element of `combinations` then defines one more
    column, by its (common covariates, clusters) coefficients. The outcome is added to the last new
    column, which becomes the adjusted outcome.
    """
    specific = [rows.covariates.index(each) for each in numeric_of(model.cluster_specific)]
    common = [rows.covariates.index(each) for each in numeric_of(model.common)]
    mixing = np.zeros((len(specific) + len(combinations), len(rows.numbers), rows.shape[0]))
    mixing[np.arange(len(specific)), specific] = 1.0
    mixing[len(specific) :, common] = combinations
    new_outcome = len(mixing) - 1
    old_outcome = len(rows.covariates)
    mixing[new_outcome, old_outcome] = 1.0
    return mixing


def _net_of_the_fit(
    cells: Cells,
    model: Model,
    condensed: Condensed,
    control_events: Floats | None,
    fit: Combination,
    fitted_alone: dict[Variable, Combination],
) -> Panel:
    """Build the panel whose outcome is net of `fit`, the terms that all clusters share.

    `fitted_alone` has the combinations of common terms that single clusters must fit themselves.
    They join the cluster-specific covariates.
    """
    block = condensed.large
    rows = block.rows
    is_data = block.ones > 0
    fitted = condensed.expand(fit.values)
    specific = numeric_of(model.cluster_specific)
    new_columns = [condensed.expand(each.values) for each in fitted_alone.values()]
    covariates = [rows.numbers[rows.covariates.index(each)] for each in specific]
    covariates += [column[is_data] for column in new_columns]

    # The new columns are linear in the old ones. Apply the same linear map to the within-cell
    # cross-products and to the bounds on rounding error.
    slopes = [*(each.slopes for each in fitted_alone.values()), -fit.slopes]
    mixing = _mixing_matrices(rows, model, slopes)
    cross_products = rows.cross_products
    if cross_products is not None:
        half_mixed = np.einsum("iac,abct->ibct", mixing, cross_products)
        cross_products = np.einsum("jbc,ibct->ijct", mixing, half_mixed)
    rounding: Floats = np.einsum("iac,ac->ic", np.abs(mixing), rows.rounding)
    for index, column in enumerate(new_columns, start=len(specific)):
        rounding[index] += 1e-9 * np.maximum.reduceat(np.abs(column), block.starts[:-1])
    outcome_rounding = rounding[len(covariates)]

    # Removing the fitted common terms adds rounding error to the outcome, so raise its tolerance.
    # `outcome_rounding` is a view into `rounding`, which therefore changes too.
    family = model.family
    fitted = fitted[is_data]
    if family.is_linear:
        outcome_rounding += rows.outcome_rounding.max() + 1e-12 * np.ptp(rows.outcome)
    else:
        # Centring prevents overflow in exp, and each cluster's intercept absorbs the constant.
        fitted = block.centred(condensed.expand(fit.values))[is_data]
        outcome_rounding[:] = TOLERANCE
    means = family.inverse_link(fitted)
    net_rows = replace(
        rows,
        weights=rows.weights * family.slope(means),
        covariates=[*specific, *fitted_alone],
        numbers=np.array([*covariates, family.remove(rows.outcome, means)]),
        origin=np.zeros(rounding.shape),
        rounding=rounding,
        levels={factor: rows.levels[factor] for factor in factors_of(model.in_each_cluster)},
        cross_products=cross_products,
    )
    identified_alone = [*model.identified_alone, *fitted_alone]
    model = replace(model, identified_alone=identified_alone)
    return Panel(cells, model, net_rows, control_events=control_events)


def remove_common_terms(cells: Cells, model: Model) -> Panel:
    """Fit the common terms and period effects on the controls, and remove them from the outcome.

    If the model needs no common fit, the outcome is unchanged. Each contrast then removes its own
    period effects later, in `contrasts.py`.
    """
    controls = cells.is_control & cells.counts.any(axis=1)
    if not (model.has_common_fit and controls.any()):
        return Panel(cells, model, cells.rows)

    # Step 1: express the fit as a least-squares problem, on as few rows of data as possible.
    block = select_block(cells.rows, np.arange(cells.rows.shape[1]))
    condensed = Condensed(block, block)
    control_events = None
    if not model.family.is_linear:
        block, control_events = working_block(block, cells, model, controls)
        condensed = condense(block, bins_of(block))
    outcome = condensed.reduce(block.outcome)
    block = condensed.small

    # Step 2: fit the common terms on all the controls, jointly with their cluster-specific terms.
    covariates = covariates_of(block, model.common)
    fit_on = partial(fit_common, model.fit_within(block), model.common_factors(block), covariates)
    fit = fit_on(controls)
    fitted = fit.fitted(outcome)
    in_sample = Combination(fitted.values, np.outer(fitted.slopes, np.ones(len(controls))))
    # Find the combinations of terms that the controls cannot identify. Those combinations are
    # fitted within each treated cluster.
    in_treated = null_space_vectors(fit, cells.sample.assignment.treated)
    net_of = partial(_net_of_the_fit, cells, model, condensed, control_events)
    if not model.common:
        return net_of(in_sample, as_columns(block, model, in_treated, ()))

    # Step 3: for each control, find what the fit would have been without that control.
    periods = model.period_effects[block.cells][block.cell_index]
    changes = left_out_changes(fit, fit_on, controls, periods, outcome)
    out_of_sample = Combination(fitted.values + changes.values, in_sample.slopes + changes.slopes)
    null_vectors = {**in_treated, **changes.null_vectors}
    fitted_alone = {
        cluster: terms_in(model, fit, controls, cluster, vectors)
        for cluster, vectors in null_vectors.items()
    }
    terms = tuple(dict.fromkeys(term for found in fitted_alone.values() for term in found))
    shared_fit = fit if len(cells.sample.assignment.treated) > 1 else None
    return replace(
        net_of(out_of_sample, as_columns(block, model, null_vectors, terms)),
        in_sample=net_of(in_sample, as_columns(block, model, in_treated, terms)),
        common_terms=CommonTerms(
            fit.kept, fitted_alone, dropped_terms(model, fit, terms), shared_fit
        ),
    )
