"""What counts need beyond the linear method: events to compare, and a nonlinear common fit."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .._arrays import divide
from .._design.cells import Cells
from .._design.dropped import NO_EVENTS
from .._design.terms import factors_of
from .._linalg.block import Block
from .._linalg.common import fit_common
from .._linalg.irls import fit_poisson
from .._types import Flags, Floats
from .family import Failure, failures_of
from .model import Model, covariates_of


def sides_without_events(cells: Cells, post: Floats) -> dict[int, Failure]:
    """Find the clusters that have rows but no event where `post` is 0, or where it is 1."""
    groups, found = cells.sample.groups, {}
    for side in (0, 1):
        for group in range(groups):
            chosen = np.flatnonzero(post == side) * groups + group
            lacks = cells.counts[:, chosen].any(axis=1) & ~cells.events[:, chosen].any(axis=1)
            failure = Failure("no_events", side, group)
            found.update(dict.fromkeys(np.flatnonzero(lacks).tolist(), failure))
    return found


def _lack_the_controls_events(cells: Cells, model: Model) -> Flags:
    """Flag the rows in a period, or a common fixed effect, in which no control has an event."""
    rows = cells.rows
    in_control, periods = cells.is_control[rows.clusters], model.period_effects[rows.cells]
    events = in_control * rows.outcome
    lacking = (np.bincount(periods, events) == 0)[periods]
    for factor in factors_of(model.common):
        levels = rows.levels[factor] + 1
        is_zero = (np.bincount(levels, events) == 0) & (np.bincount(levels, in_control) > 0)
        lacking |= is_zero[levels] & (levels > 0)
    return np.asarray(lacking)


def cells_with_events(cells: Cells, model: Model) -> Cells:
    """Set aside the controls that have no event on one side, and drop rows whose mean is zero."""
    sample, lacking = cells.sample, dict[int, Failure]()
    for cohort in sample.assignment.cohorts:
        lacking.update(sides_without_events(cells, sample.compared(cohort)))
    cells = replace(cells, set_aside=tuple(lacking))
    if not (model.has_common_fit and cells.is_control.any()):
        return cells
    if not (is_lost := _lack_the_controls_events(cells, model)).any():
        return cells
    dropped = Counter(sample.dropped) + Counter({NO_EVENTS: int(cells.rows.counts[is_lost].sum())})
    return replace(
        cells, sample=replace(sample, dropped=dict(dropped)), rows=cells.rows.where(~is_lost)
    )


def working_block(block: Block, cells: Cells, model: Model, controls: Flags) -> Block:
    """Fit all the terms to the controls' counts, and return the last step as a linear problem.

    In the result, the outcome is the working response eta + y / mu - 1, and the weights are w mu.
    Least squares on it gives back the Poisson fit, and leaving a control out of it is one Newton
    step towards the fit without that control. Every cell counts about equally.
    """

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        within, covariates = model.fit_within(weighted), covariates_of(weighted, model.common)
        fit = fit_common(within, model.common_factors(weighted), covariates, controls)

        def fitted(values: Floats) -> Floats:
            common_part = fit.fitted(values).values
            return common_part + within.projection(weighted.weights * (values - common_part))

        return fitted

    in_control = block.repeated(controls)
    fit = fit_poisson(
        block.with_weights(block.weights * in_control),
        fitter,
        factors_of(model.in_each_cluster),
        cell_weights=np.ones(len(block.cells)),
        shared=True,
    )
    if failures := failures_of(fit):
        terms = [term for each in (*model.cluster_specific, *model.common) for term in each.terms]
        cause = next(iter(failures.values())).cause
        raise errors.no_poisson_fit(cells.sample.clusters.named(failures), cause, terms)
    response = fit.log_means + divide(block.outcome - fit.means, fit.means)
    weights = np.where(in_control, fit.working_block.weights, 1.0)
    return block.with_weights(weights).with_outcome(response * block.ones)
