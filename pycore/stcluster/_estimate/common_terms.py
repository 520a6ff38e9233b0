"""Fit the common terms on the controls, and remove them from every cluster's outcome.

A treated cluster is out of sample for that fit. To put the controls on the same footing, each
control's outcome is also taken net of the fit without that control. This step is not in the paper.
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
    """Record what became of the common terms.

    `has_slope` flags the numeric ones that the controls identify. `fitted_alone` names, by cluster,
    the terms that it fits itself. Terms that nobody identifies are `dropped`. The `fit` is kept
    only if several treated clusters share its error.
    """

    has_slope: Flags
    fitted_alone: dict[int, list[str]]
    dropped: list[str]
    fit: CommonFit | None


@dataclass(frozen=True)
class Panel:
    """Hold the data that every estimate reads.

    `cells` have the data as given. `rows` are the same rows, but with only the cluster-specific
    terms as covariates, and with the outcome net of the common terms. If there are common terms,
    each control is out of sample in `rows`, and `in_sample` is the panel in which it is not.
    For counts, `control_events` has the effective number of events behind each cell's period
    effect.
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
        """How many observations each row rests on, whose inverse is its sampling variance.

        That is its number of rows or the user's `size`. For counts it is the number of events to
        expect without treatment, from the common fit and the cluster's level before any start.
        """
        rows, sample = self.rows, self.sample
        if self.model.family.is_linear:
            return self.cells.sizes
        exposures = rows.weights / (1.0 if rows.sampling_weights is None else rows.sampling_weights)
        is_past = sample.before(sample.assignment.cohorts[0])[rows.cells // sample.groups]
        # Each group has its own level. A cluster without earlier events takes it from all periods.
        bins = rows.clusters * sample.groups + rows.cells % sample.groups
        is_past |= (np.bincount(bins, is_past * rows.outcome) == 0)[bins]
        at_risk = is_past * exposures
        levels = divide(np.bincount(bins, at_risk * rows.outcome), np.bincount(bins, at_risk))
        return np.asarray(exposures * levels[bins])

    @property
    def cell_weights(self) -> Floats | None:
        """How much each cell of a Poisson model counts: min(1, E / 50). None if all count in full.

        A count is divided by its period's effect. If the controls have few events E there, that
        divisor is noisy, which biases a treated cluster upwards. These weights pool such periods
        into a ratio of sums, which has no such bias.
        """
        if self.control_events is None:
            return None
        weights = np.where(
            self.control_events > 0, self.control_events / constants.ENOUGH_EVENTS, 1
        )
        return np.minimum(weights, 1.0) if weights.min() < 1 else None

    @property
    def has_no_control_event(self) -> Flags:
        """Whether each cell's period effect is only the trace that stands for zero."""
        if self.control_events is None:
            return np.zeros(self.rows.shape[1], dtype=bool)
        return np.asarray(self.control_events == TRACE_OF_EVENTS)


def _mixing_matrices(rows: Rows, model: Model, combinations: list[Floats]) -> Floats:
    """Write each new column as a combination of the old ones, in a (new, old, clusters) array.

    The new columns are the cluster-specific covariates, and then one for each of the
    `combinations`, which are (common covariates, clusters) slopes. The last also takes the outcome.
    """
    specific = [rows.covariates.index(each) for each in numeric_of(model.cluster_specific)]
    common = [rows.covariates.index(each) for each in numeric_of(model.common)]
    mixing = np.zeros((len(specific) + len(combinations), len(rows.numbers), rows.shape[0]))
    mixing[np.arange(len(specific)), specific] = 1.0
    mixing[len(specific) :, common] = combinations
    mixing[-1, len(rows.covariates)] = 1.0
    return mixing


def _net_of_the_fit(
    cells: Cells,
    model: Model,
    condensed: Condensed,
    control_events: Floats | None,
    fit: Combination,
    fitted_alone: dict[Variable, Combination],
) -> Panel:
    """Build the panel whose outcome is net of the `fit`, with `fitted_alone` as new covariates."""
    block, rows = condensed.large, condensed.large.rows
    is_data, fitted = block.ones > 0, condensed.expand(fit.values)
    specific = numeric_of(model.cluster_specific)
    new_columns = [condensed.expand(each.values) for each in fitted_alone.values()]
    covariates = [rows.numbers[rows.covariates.index(each)] for each in specific]
    covariates += [column[is_data] for column in new_columns]

    # The rounding errors and the within-cell cross-products mix just as the columns do.
    slopes = [*(each.slopes for each in fitted_alone.values()), -fit.slopes]
    mixing, cross_products = _mixing_matrices(rows, model, slopes), rows.cross_products
    if cross_products is not None:
        half_mixed = np.einsum("iac,abct->ibct", mixing, cross_products)
        cross_products = np.einsum("jbc,ibct->ijct", mixing, half_mixed)
    rounding: Floats = np.einsum("iac,ac->ic", np.abs(mixing), rows.rounding)
    for index, column in enumerate(new_columns, start=len(specific)):
        rounding[index] += 1e-9 * np.maximum.reduceat(np.abs(column), block.starts[:-1])
    outcome_rounding = rounding[len(covariates)]

    family, fitted = model.family, fitted[is_data]
    if family.is_linear:
        outcome_rounding += rows.outcome_rounding.max() + 1e-12 * np.ptp(rows.outcome)
    else:
        # A cluster's level absorbs any constant, and centring keeps the exponential in range.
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
    """Return the panel net of the common terms and period effects, if they are fitted together."""
    controls = cells.is_control & cells.counts.any(axis=1)
    if not (model.has_common_fit and controls.any()):
        return Panel(cells, model, cells.rows)

    # Step 1: state the problem as least squares, on as few rows as possible.
    block = select_block(cells.rows, np.arange(cells.rows.shape[1]))
    condensed, control_events = Condensed(block, block), None
    if not model.family.is_linear:
        block, control_events = working_block(block, cells, model, controls)
        condensed = condense(block, bins_of(block))
    block, outcome = condensed.small, condensed.reduce(block.outcome)

    # Step 2: fit the common terms on all the controls, each keeping its cluster-specific terms.
    covariates = covariates_of(block, model.common)
    fit_on = partial(fit_common, model.fit_within(block), model.common_factors(block), covariates)
    fit = fit_on(controls)
    fitted = fit.fitted(outcome)
    in_sample = Combination(fitted.values, np.outer(fitted.slopes, np.ones(len(controls))))
    in_treated = null_space_vectors(fit, cells.sample.assignment.treated)
    net_of = partial(_net_of_the_fit, cells, model, condensed, control_events)
    if not model.common:
        return net_of(in_sample, as_columns(block, model, in_treated, ()))

    # Step 3: for each control, find what the fit would have been without it.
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
