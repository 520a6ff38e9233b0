"""The panel that every estimate reads: each row's outcome, less the common terms.

Those terms are fitted on the controls alone. A control's outcome is also kept from the fit without
that control, so that it is out of sample, as a treated cluster's is. This step is our own.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._design.cells import Cells
from .._design.terms import Variable
from .._errors import Diagnostic
from .._linalg.block import Block, select_block
from .._linalg.common import Combination, fit_common, own_directions
from .._linalg.condensed import Condensed, bins_of, condense
from .._linalg.irls import TOLERANCE
from .._linalg.leave_out import left_out_changes
from .._linalg.rows import Rows
from .._types import Array, Floats
from .common_checks import check_common_terms, dropped_terms, terms_in
from .model import Model, covariates_of, factors_of, numeric_of
from .poisson import working_block
from .regions import find_regions


@dataclass(frozen=True)
class Panel:
    """`cells` have the data as given. `rows` have only own terms, and the outcome less the rest.

    With common terms, the controls are out of sample here, and `in_sample` has the other panel.
    """

    cells: Cells
    model: Model
    rows: Rows
    in_sample: "Panel | None" = None
    regions: list[Array] = field(default_factory=list)
    dropped_terms: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)


def _direction_columns(
    block: Block, model: Model, directions: dict[int, list[Combination]], terms: tuple[str, ...]
) -> dict[Variable, Combination]:
    """Each cluster's first direction in one column, its second in the next, and so on."""
    shape = (len(numeric_of(model.common)), block.rows.shape[0])
    count = max(map(len, directions.values()), default=0)
    columns = [Combination(np.zeros(len(block.ones)), np.zeros(shape)) for _ in range(count)]
    for cluster, found in directions.items():
        rows = slice(block.starts[cluster], block.starts[cluster + 1])
        for column, direction in zip(columns, found, strict=False):
            column.values[rows] = direction.values[rows]
            column.slopes[:, cluster] = direction.slopes
    return {
        Variable(("direction", place), terms or ("time",), column.values, common=True): column
        for place, column in enumerate(columns)
    }


def _less_the_fit(
    cells: Cells,
    model: Model,
    condensed: Condensed,
    fit: Combination,
    directions: dict[Variable, Combination],
) -> Panel:
    """The panel of the own covariates, then the `directions`, then the outcome less the fit."""
    block, fitted = condensed.large, condensed.expand(fit.values)
    rows, is_data = block.rows, block.ones > 0
    columns = [condensed.expand(each.values) for each in directions.values()]
    own = [rows.covariates.index(variable) for variable in numeric_of(model.own)]
    common = [rows.covariates.index(variable) for variable in numeric_of(model.common)]
    numbers = [*rows.numbers[own], *(column[is_data] for column in columns)]
    numbers.append(rows.numbers[-1] - fitted[is_data])

    # Every new column is a combination of the old ones, and so are its scatter and its rounding.
    mix = np.zeros((len(numbers), len(rows.numbers), rows.shape[0]))
    mix[np.arange(len(own)), own] = 1.0
    mix[-1, -1] = 1.0
    mix[len(own) :, common] = [*(each.slopes for each in directions.values()), -fit.slopes]
    rounding: Floats = np.einsum("iac,ac->ic", np.abs(mix), rows.rounding)
    for place, column in enumerate(columns, start=len(own)):
        rounding[place] += 1e-9 * np.maximum.reduceat(np.abs(column), block.starts[:-1])
    rounding[-1] += rows.rounding[-1].max() + 1e-12 * np.ptp(rows.numbers[-1])
    scatter = None
    if rows.cross_products is not None:
        scatter = np.einsum(
            "jbc,ibct->ijct", mix, np.einsum("iac,abct->ibct", mix, rows.cross_products)
        )
    weights = rows.weights
    if model.is_poisson:
        factors = np.exp(block.centred(fitted)[is_data])
        numbers[-1], weights, rounding[-1] = (
            rows.numbers[-1] / factors,
            weights * factors,
            TOLERANCE,
        )
    rows = replace(
        rows,
        weights=weights,
        covariates=[*numeric_of(model.own), *directions],
        numbers=np.array(numbers),
        origin=np.zeros(rounding.shape),
        rounding=rounding,
        levels={factor: rows.levels[factor] for factor in factors_of(model.in_each_cluster)},
        cross_products=scatter,
    )
    return Panel(cells, replace(model, alone=[*model.alone, *directions]), rows)


def remove_common_terms(cells: Cells, model: Model) -> Panel:
    """The panel that the model leaves. Counts are divided by the fit, and not less it."""
    controls = cells.is_control & cells.counts.any(axis=1)
    if not (model.has_common_fit and controls.any()):
        return Panel(cells, model, cells.rows)
    block = select_block(cells.rows, np.arange(cells.rows.shape[1]))
    condensed = Condensed(block, block)
    if model.is_poisson:
        block = working_block(block, model, controls, cells.sample.clusters)
        condensed = condense(block, bins_of(block))
    block, outcome = condensed.small, condensed.reduce(block.outcome)
    covariates = covariates_of(block, model.common)
    fit_on = partial(fit_common, model.fit_within(block), model.common_factors(block), covariates)
    fit = fit_on(controls)
    fitted = fit.fitted(outcome)
    in_sample = Combination(fitted.values, np.outer(fitted.slopes, np.ones(len(controls))))
    of_treated = own_directions(fit, cells.sample.assignment.treated)
    less = partial(_less_the_fit, cells, model, condensed)
    if not model.common:
        return less(in_sample, _direction_columns(block, model, of_treated, ()))

    periods = model.period_effects[block.cells][block.places]
    changes = left_out_changes(fit, fit_on, controls, periods, outcome)
    out_of_sample = Combination(fitted.values + changes.values, in_sample.slopes + changes.slopes)
    directions = {**of_treated, **changes.directions}
    terms_by_cluster = {
        cluster: terms_in(model, fit, controls, cluster, found)
        for cluster, found in directions.items()
    }
    terms = tuple(dict.fromkeys(term for found in terms_by_cluster.values() for term in found))
    dropped = dropped_terms(model, fit, terms)
    has_several_treated = len(cells.sample.assignment.treated) > 1
    return replace(
        less(out_of_sample, _direction_columns(block, model, directions, terms)),
        in_sample=less(in_sample, _direction_columns(block, model, of_treated, terms)),
        regions=find_regions(cells, model) if has_several_treated else [],
        dropped_terms=dropped,
        diagnostics=check_common_terms(cells, model, fit, terms_by_cluster, dropped),
    )
