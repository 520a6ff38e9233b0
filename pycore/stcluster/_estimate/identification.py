"""Why a cluster's effect is not identified, and what the user can do about it."""

from collections.abc import Sequence

import numpy as np

from .._errors import listing, option, quoted
from .._sample.redundant import determines, is_dummy
from .._sample.terms import Variable
from .._sample.values import Coded
from .._types import Flags, Floats
from .batches import row_batch
from .cells import Cells
from .contrast import ContrastFit
from .fixed_effects import prepare_fixed_effects
from .regression import COLLINEAR


def _splits_like(values: Floats, flags: Floats) -> bool:
    """Whether the values are the 0/1 flags in other units."""
    parts = values[flags == 0], values[flags != 0]
    return bool(np.ptp(values) > 0 == np.ptp(parts[0]) == np.ptp(parts[1]))


def _missing_side(fit: ContrastFit, seen: Flags) -> str | None:
    """`seen` has the window's cells in which the cluster has rows."""
    if not seen.any():
        return "it has no usable rows"
    group = fit.window.cells.sample.design.group
    for exposed in range(fit.window.cells.groups):
        for rows, periods in zip(fit.contrast.sides, (fit.score == 0, fit.score != 0), strict=True):
            if not (seen & periods & (fit.window.group == exposed)).any():
                which = "" if group is None else f" with {quoted(group)} = {exposed}"
                return f"it has no {rows}{which}"
    return None


def _treatment_effect_remedy(cells: Cells, culprits: Sequence[Variable]) -> str | None:
    """For dummies that single out the treated clusters, by period or by group."""
    rows = cells.exact_rows
    clusters, periods = (
        codes[rows.keep].astype(np.intp) for codes in (rows.clusters, rows.periods)
    )
    in_control = np.isin(clusters, cells.sample.assignment.controls)
    cohort = cells.sample.assignment.cohorts[0]
    for variable in culprits:
        column = variable.values
        if variable.common and isinstance(column, Coded):
            continue
        if not (isinstance(column, Coded) or is_dummy(column)):
            continue
        values = (column.codes if isinstance(column, Coded) else column)[rows.keep].astype(np.intp)
        marks_the_treated = not np.isin(values[~in_control], values[in_control]).all()
        if not marks_the_treated or determines(values[in_control], clusters[in_control]):
            continue
        is_like_post = np.array_equal(values[~in_control], cohort.post[periods[~in_control]])
        if not determines(clusters * rows.shape[1] + periods, values):
            return (
                "That is a treatment effect for each group. Take it out, and for triple "
                f"differences give {option('group')}"
            )
        if determines(periods[in_control], values[in_control]) and not is_like_post:
            return (
                "That is a treatment effect for each period. Take it out, and run "
                f"{option('event_study', True)}"
            )
    return None


def _remedy(cells: Cells, culprits: Sequence[Variable]) -> str:
    if remedy := _treatment_effect_remedy(cells, culprits):
        return remedy
    if cells.sample.periods is None:
        return (
            f"If these are period dummies, give {option('time')}, and period fixed effects are "
            "removed for you. Otherwise take them out of the regression"
        )
    if cells.sample.could_use_common_slopes:
        return f"Use {option('slopes', 'common')}, which fits such terms on the controls"
    if any(variable.common for variable in culprits):
        return "The other clusters cannot identify those terms. Use fewer terms, or more controls"
    return "Take them out of the regression"


def why_unidentified(fit: ContrastFit, cluster: int) -> str:
    if fit.contrast.slope:
        reason = "it has too few pre-treatment periods for a trend"
        if fit.window.cells.sample.could_use_common_slopes:
            reason += f" beside its own slopes. Use {option('slopes', 'common')}"
        return reason
    window, cells = fit.window, fit.window.cells
    usable = fit.covered if cluster in fit.contrast.clusters else np.ones_like(fit.covered)
    counts = cells.counts[cluster, window.index] * usable
    if missing := _missing_side(fit, counts > 0):
        return missing

    source = cells.exact_rows
    batch = row_batch(window, source, window.exact_rows[cluster], usable)
    target = batch.term(fit.score if source.group is None else fit.score * window.group).values[0]
    culprits = []
    for variable, factor in source.factors:
        left = target.copy()
        prepare_fixed_effects({None: factor.codes[batch.rows]}, batch.weights[0]).remove_from(left)
        if np.abs(left).max() < COLLINEAR:
            culprits.append(variable)
    varying = []
    covariates = [
        variable for variable in source.variables if not isinstance(variable.values, Coded)
    ]
    for variable, column in zip(covariates, batch.covariates, strict=True):
        if np.ptp(column.values) > 0:
            varying.append(variable)
            if _splits_like(column.values[0], target):
                culprits.append(variable)
    culprits = culprits or [*(variable for variable, _ in source.factors), *varying]

    term = "post" if source.group is None else "group x post"
    names = dict.fromkeys(term for variable in culprits for term in variable.terms)
    reason = f"{term} is collinear with {listing(names)}."
    if counts.sum() < len(varying) + 2 * cells.groups:
        reason += f" It has only {counts.sum()} rows for its own regression."
    return f"{reason} {_remedy(cells, culprits)}"
