"""Remove the common terms from the outcome, so that the cluster regressions need only their own.

This step is the package's own. The terms are fitted on the controls alone. Each control's outcome
is then taken from the fit without it, so that it is out of sample, as a treated cluster's is.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..._errors import Diagnostic, ErrorKind
from ..._sample.sample import Sample
from ..._sample.terms import Variable
from ..._sample.values import Coded
from ..._types import Flags, Floats
from .. import refusals
from ..cells import Cells, CommonTerms, cells_of
from ..estimates import UNCOVERED, UNIDENTIFIED
from ..rows import Rows
from .checks import check_common_fit, dropped_terms
from .design import PooledDesign, alone_in_their_region, pooled_design, select_rows
from .fit import (
    OwnDirection,
    Residuals,
    fit_on_controls,
    in_sample_residuals,
    out_of_sample_residuals,
)

_FEWEST_CONTROLS = 3


def _usable_rows(cells: Cells) -> tuple[Sample, Rows, list[Diagnostic]]:
    """Without the periods that no control has, and the controls that are alone in their region."""
    sample, assignment, rows = cells.sample, cells.sample.assignment, cells.rows
    covered = np.ones(cells.shape[1], dtype=bool)
    if sample.design.period_effects:
        covered &= cells.counts[assignment.controls].any(axis=0)
    rows = select_rows(rows, rows.keep & covered[rows.cells_of(slice(None)).clip(0)])
    alone, diagnostics = alone_in_their_region(rows), []
    for term in dict.fromkeys(alone.values()):
        codes = [cluster for cluster in alone if alone[cluster] == term]
        reason = refusals.shares_no_effect(term)
        for cluster in np.intersect1d(codes, assignment.treated):
            name = sample.clusters.named([cluster])
            reason += ". Use larger regions, or take that term out"
            raise refusals.unidentified_treated(
                name, reason, {}, ErrorKind.DATA, swapped=assignment.swapped
            )
        names = sample.clusters.named(codes, most=10)
        details = {"count": len(codes), "reason": reason, "swapped": assignment.swapped}
        diagnostics.append(Diagnostic("lost_clusters", clusters=names, **details))
    if alone:
        rows = select_rows(rows, ~np.isin(rows.clusters, list(alone)))
    controls = np.setdiff1d(assignment.controls, list(alone))
    dropped = {
        UNCOVERED[assignment.swapped]: int(cells.counts[:, ~covered].sum()),
        UNIDENTIFIED: int(cells.counts[np.array(list(alone), dtype=int)][:, covered].sum()),
    }
    sample = replace(
        sample,
        assignment=replace(assignment, controls=controls),
        dropped=dict(Counter(sample.dropped) + Counter(dropped)),
    )
    return sample, rows, diagnostics


def _direction_columns(
    design: PooledDesign, directions: list[OwnDirection]
) -> tuple[list[Variable], list[Floats]]:
    """Each cluster's first own direction in one column, its second in the next, and so on.

    With each column comes each cluster's slopes on the covariates that make it.
    """
    terms = tuple(dict.fromkeys(term for each in directions for term in each.terms)) or ("time",)
    variables: list[Variable] = []
    slopes, taken = [], Counter[int]()
    for direction in directions:
        place = taken[direction.cluster]
        taken[direction.cluster] += 1
        if place == len(variables):
            values = np.zeros(len(design.weights))
            variables.append(Variable(("direction", place), terms, values, common=True))
            slopes.append(np.zeros((design.rows.shape[0], len(design.covariates))))
        np.asarray(variables[place].values)[direction.rows] = direction.values
        slopes[place][direction.cluster] = direction.slopes
    return variables, slopes


def _residual_rows(design: PooledDesign, residuals: Residuals) -> Rows:
    """The rows with these residuals as their outcome, and only each cluster's own regressors."""
    rows = design.rows
    own = [design.numeric_place(each) for each in design.own if not isinstance(each.values, Coded)]
    directions, direction_slopes = _direction_columns(design, residuals.own_directions)
    width, scatter = len(own) + len(directions) + 1, None
    if rows.scatter is not None:
        # Every new column is a combination of the old ones, and so is its scatter.
        covariates = [design.numeric_place(each) for each in design.covariates]
        mix = np.zeros((rows.shape[0], width, len(rows.precision)))
        mix[:, np.arange(len(own)), own], mix[:, -1, -1] = 1.0, 1.0
        for place, slopes in enumerate([*direction_slopes, -residuals.slopes], start=len(own)):
            mix[:, place, covariates] = slopes
        half = np.einsum("cia,abct->ibct", mix, rows.scatter)
        scatter = np.einsum("cjb,ibct->ijct", mix, half)
    origin = np.zeros((width, rows.shape[0]))
    origin[: len(own)] = rows.origin[own]
    precision = [rows.precision[place] for place in own] + [1e-9] * len(directions)
    return replace(
        rows,
        variables=[*design.own, *directions],
        outcome=residuals.values,
        precision=[*precision, rows.precision[-1]],
        origin=origin,
        scatter=scatter,
    )


def _rounding(rows: Rows) -> float:
    """The error that subtracting the fitted terms leaves in the outcome."""
    size = np.abs(rows.outcome + rows.origin[-1, rows.clusters]).max()
    return float(rows.precision[-1] * size + 1e-12 * np.ptp(rows.outcome))


def remove_common_terms(cells: Cells) -> Cells:
    """The cells as they are if no term is common, as with own slopes."""
    if not any(variable.common for variable in cells.rows.variables):
        return cells
    sample, rows, diagnostics = _usable_rows(cells)
    controls = np.intersect1d(sample.assignment.controls, rows.clusters)
    if len(controls) < _FEWEST_CONTROLS:
        raise refusals.too_few_for_common_slopes(len(controls), _FEWEST_CONTROLS)
    design = pooled_design(sample, rows)
    fit = fit_on_controls(design, controls)
    in_sample = in_sample_residuals(design, fit, sample.assignment.treated)
    out_of_sample = out_of_sample_residuals(design, fit, in_sample, controls)

    in_sample_rows = _residual_rows(design, in_sample)
    residual_rows = _residual_rows(design, out_of_sample)
    common = CommonTerms(
        in_sample=cells_of(sample, in_sample_rows, in_sample_rows),
        dropped_terms=dropped_terms(design, fit, out_of_sample.own_directions),
        rounding=_rounding(rows),
        diagnostics=diagnostics
        + check_common_fit(sample, design, fit, out_of_sample.own_directions),
    )
    return replace(cells_of(sample, residual_rows, residual_rows), common=common)


def net_of_common_terms(cells: Cells, periods: Flags) -> Cells:
    """The controls' residuals from a fit on these periods alone, so that no other plays a part.

    If the terms would use up half the degrees of freedom, the cells are left as they are.
    """
    if not any(variable.common for variable in cells.rows.variables):
        return cells
    sample, rows, controls = cells.sample, cells.rows, cells.sample.assignment.controls
    rows = select_rows(rows, rows.keep & periods[rows.periods] & np.isin(rows.clusters, controls))
    design = pooled_design(sample, rows)
    fit = fit_on_controls(design, controls)
    df = int(cells.counts[controls][:, np.repeat(periods, cells.groups)].sum()) - len(controls)
    period_effects = int(periods.sum()) * cells.groups - 1
    if fit.kept.sum() - period_effects > (df - period_effects) / 2:
        return cells
    residual_rows = _residual_rows(design, in_sample_residuals(design, fit, controls[:0]))
    return cells_of(sample, residual_rows, residual_rows)
