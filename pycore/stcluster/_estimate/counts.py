"""What counts need beyond the linear method: events to compare, and a nonlinear common fit."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from .. import _error_messages as errors
from .._arrays import divide
from .._design.cells import Cells
from .._design.dropped import NO_EVENTS
from .._design.terms import factors_of
from .._linalg.block import Block
from .._linalg.common import fit_common
from .._linalg.irls import fit_poisson
from .._preset import constants
from .._types import Flags, Floats
from .family import Failure, failures_of
from .model import Model, covariates_of
from .paths import TermsFit

# The number of events that the controls are taken to have in a period where they have none.
TRACE_OF_EVENTS = 1e-4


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
    """Flag the rows of a period that no control has, or of a common level without their events."""
    rows = cells.rows
    in_control, periods = cells.is_control[rows.clusters], model.period_effects[rows.cells]
    events = in_control * rows.outcome
    lacking = (np.bincount(periods, in_control) == 0)[periods]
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


def _events_per_unit(cells: Cells) -> Floats:
    """Return what turns each cluster's weighted sums of the outcome into numbers of events."""
    rows = cells.rows
    weighted_sums = np.bincount(rows.clusters, rows.weights * rows.outcome, rows.shape[0])
    return divide(cells.events.sum(axis=1), weighted_sums)


def _effective_events(block: Block, cells: Cells, controls: Flags, means: Floats) -> Floats:
    """Return E = m^2 / sum(1 / expected events) in each cell, over the m controls that it has.

    The controls count equally, so a period's fitted effect is as noisy as a single count of E.
    """
    expected = block.cell_sums(block.data_weights * means) * _events_per_unit(cells)[:, None]
    expected = expected[controls]
    return divide(np.sum(expected > 0, axis=0) ** 2, divide(1.0, expected).sum(axis=0))


def working_block(
    block: Block, cells: Cells, model: Model, controls: Flags
) -> tuple[Block, Floats | None]:
    """Fit all the terms to the controls' counts, and return the last step as a linear problem.

    In the result, the outcome is the working response eta + y / mu - 1, and the weights are w mu.
    Least squares on it gives back the Poisson fit, and leaving a control out of it is one Newton
    step towards the fit without that control. Every cell counts about equally.

    If the model has period effects, also return the effective number of events behind each.
    """

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        within, covariates = model.fit_within(weighted), covariates_of(weighted, model.common)
        fit = fit_common(within, model.common_factors(weighted), covariates, controls)

        def fitted(values: Floats) -> Floats:
            common_part = fit.fitted(values).values
            return common_part + within.projection(weighted.weights * (values - common_part))

        return fitted

    in_control = block.repeated(controls)
    control_events = np.bincount(model.period_effects, cells.events[controls].sum(axis=0))
    is_empty = (control_events == 0)[model.period_effects][block.cell_index] & (block.ones > 0)
    fit = fit_poisson(
        block.with_weights(block.weights * (in_control & ~is_empty)),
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
    events = None
    if cells.sample.has_period_effects:
        events = _effective_events(block, cells, controls, fit.means)
    if events is not None and is_empty.any():
        # Where no control has an event, the period's effect is zero. A treated cluster's events
        # there still belong in its estimate, so the effect is set to a trace instead. With this
        # response and a trace of weight, least squares finds that effect and moves no other.
        to_a_trace = np.log(divide(TRACE_OF_EVENTS, events, 1.0))[block.cell_index]
        response = np.where(is_empty, fit.log_means + to_a_trace, response)
        weights = np.where(is_empty & in_control, TRACE_OF_EVENTS * (fit.means > 0), weights)
        events[block.cell_index[is_empty]] = TRACE_OF_EVENTS
    return block.with_weights(weights).with_outcome(response * block.ones), events


def allowing_for_sparse_levels(
    fit: TermsFit, cells: Cells, model: Model
) -> tuple[TermsFit, Floats | float]:
    """Weight each cell by min(1, E / 50), for the E events behind its cluster-specific effects.

    A cluster's own month effects are as noisy a divisor as a sparse period effect is, and need the
    same remedy. Return the (clusters, cells) weights, and the fit with a trace of events in any
    level that has none, so that later events in such a level still count.
    """
    weights: Floats | float = 1.0
    block, least_prediction = fit.block, np.zeros(len(fit.block.ones))
    per_unit = block.repeated(_events_per_unit(cells))
    for factor in factors_of(model.in_each_cluster):
        levels = block.rows.levels[factor][block.source]
        levels = pd.factorize(block.clusters * (levels.max() + 1) + levels)[0]
        events = np.bincount(levels, block.fitted_weights * block.outcome * per_unit)
        at_risk = np.bincount(levels, block.fitted_weights * per_unit)
        if (events[at_risk > 0] >= constants.ENOUGH_EVENTS).all():
            continue
        least_prediction = np.maximum(least_prediction, divide(TRACE_OF_EVENTS, at_risk)[levels])
        # A cell may span several levels, as of counties. Each of those counts once.
        pairs = pd.factorize(levels * len(block.cells) + block.cell_index)[0]
        repeats = np.bincount(pairs, block.ones)[pairs]
        behind = block.cell_sums(divide(events.clip(TRACE_OF_EVENTS)[levels], repeats))
        weights = weights * np.minimum(behind / constants.ENOUGH_EVENTS, 1.0)
    return replace(fit, without_events=least_prediction), weights
