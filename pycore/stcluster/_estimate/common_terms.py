"""Fit the common terms on the controls, and remove them from every cluster's outcome.

A treated cluster is out of sample for that fit. To put the controls on the same footing, each
control's outcome is also taken net of the fit without that control. This step is not in the paper.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._design.cells import Cells
from .._design.sample import Sample
from .._design.terms import Variable, factors_of, numeric_of
from .._linalg.block import select_block
from .._linalg.common import Combination, fit_common, own_directions
from .._linalg.condensed import Condensed, bins_of, condense
from .._linalg.irls import TOLERANCE
from .._linalg.leave_out import left_out_changes
from .._linalg.rows import Rows
from .._types import Array, Flags, Floats
from .counts import working_block
from .identified_alone import as_columns, dropped_terms, terms_in
from .model import Model, covariates_of
from .regions import find_regions


class CommonTerms(NamedTuple):
    """Record what became of the common terms.

    `has_slope` flags the numeric ones that the controls identify. `fitted_alone` names, by cluster,
    the terms that it fits itself. Terms that nobody identifies are `dropped`.
    """

    has_slope: Flags
    fitted_alone: dict[int, list[str]]
    dropped: list[str]


@dataclass(frozen=True)
class Panel:
    """Hold the data that every estimate reads.

    `cells` have the data as given. `rows` are the same rows, but with only the cluster-specific
    terms as covariates, and with the outcome net of the common terms. If there are common terms,
    each control is out of sample in `rows`, and `in_sample` is the panel in which it is not.
    """

    cells: Cells
    model: Model
    rows: Rows
    in_sample: "Panel | None" = None
    common_terms: CommonTerms | None = None
    regions: list[Array] = field(default_factory=list)

    @property
    def sample(self) -> Sample:
        return self.cells.sample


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
    return Panel(cells, replace(model, identified_alone=identified_alone), net_rows)


def remove_common_terms(cells: Cells, model: Model) -> Panel:
    """Return the panel net of the common terms and period effects, if they are fitted together."""
    controls = cells.is_control & cells.counts.any(axis=1)
    if not (model.has_common_fit and controls.any()):
        return Panel(cells, model, cells.rows)

    # Step 1: state the problem as least squares, on as few rows as possible.
    block = select_block(cells.rows, np.arange(cells.rows.shape[1]))
    condensed = Condensed(block, block)
    if not model.family.is_linear:
        block = working_block(block, cells, model, controls)
        condensed = condense(block, bins_of(block))
    block, outcome = condensed.small, condensed.reduce(block.outcome)

    # Step 2: fit the common terms on all the controls, each keeping its cluster-specific terms.
    covariates = covariates_of(block, model.common)
    fit_on = partial(fit_common, model.fit_within(block), model.common_factors(block), covariates)
    fit = fit_on(controls)
    fitted = fit.fitted(outcome)
    in_sample = Combination(fitted.values, np.outer(fitted.slopes, np.ones(len(controls))))
    in_treated = own_directions(fit, cells.sample.assignment.treated)
    net_of = partial(_net_of_the_fit, cells, model, condensed)
    if not model.common:
        return net_of(in_sample, as_columns(block, model, in_treated, ()))

    # Step 3: for each control, find what the fit would have been without it.
    periods = model.period_effects[block.cells][block.places]
    changes = left_out_changes(fit, fit_on, controls, periods, outcome)
    out_of_sample = Combination(fitted.values + changes.values, in_sample.slopes + changes.slopes)
    null_vectors = {**in_treated, **changes.directions}
    fitted_alone = {
        cluster: terms_in(model, fit, controls, cluster, vectors)
        for cluster, vectors in null_vectors.items()
    }
    terms = tuple(dict.fromkeys(term for found in fitted_alone.values() for term in found))
    has_several_treated = len(cells.sample.assignment.treated) > 1
    return replace(
        net_of(out_of_sample, as_columns(block, model, null_vectors, terms)),
        in_sample=net_of(in_sample, as_columns(block, model, in_treated, terms)),
        common_terms=CommonTerms(fit.kept, fitted_alone, dropped_terms(model, fit, terms)),
        regions=find_regions(cells, model) if has_several_treated else [],
    )
