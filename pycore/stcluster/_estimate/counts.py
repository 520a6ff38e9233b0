"""The extra steps of a Poisson model: handling zero counts, and fitting the common terms.

An "event" here is one unit of the count, such as one death. It is unrelated to event studies.
"""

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

# If the controls have no event in a period, this tiny count replaces zero to keep its log finite.
TRACE_OF_EVENTS = 1e-4


def sides_without_events(cells: Cells, post: Floats) -> dict[int, Failure]:
    """Find the clusters that have data but only zero counts before treatment, or after it.

    `post` is a (periods,) array: 0 before, 1 after, and nan for a period that is left out. In
    triple differences each group is checked separately. The result is keyed by cluster code.
    """
    groups = cells.sample.groups
    found = {}
    for side in (0, 1):
        for group in range(groups):
            chosen = np.flatnonzero(post == side) * groups + group
            lacks = cells.counts[:, chosen].any(axis=1) & ~cells.events[:, chosen].any(axis=1)
            failure = Failure("no_events", side, group)
            found.update(dict.fromkeys(np.flatnonzero(lacks).tolist(), failure))
    return found


def _lack_the_controls_events(cells: Cells, model: Model) -> Flags:
    """Flag the rows whose mean the controls cannot predict, or would predict to be zero.

    A row is flagged if no control has data in its period. It is also flagged if it belongs to a
    level of a shared fixed effect in which all the controls' counts are zero.
    """
    rows = cells.rows
    in_control = cells.is_control[rows.clusters]
    periods = model.period_effects[rows.cells]
    events = in_control * rows.outcome
    lacking = (np.bincount(periods, in_control) == 0)[periods]
    for factor in factors_of(model.common):
        # The code -1 marks a level that belongs to one cluster. That code becomes 0, and is never
        # flagged.
        levels = rows.levels[factor] + 1
        is_zero = (np.bincount(levels, events) == 0) & (np.bincount(levels, in_control) > 0)
        lacking |= is_zero[levels] & (levels > 0)
    return np.asarray(lacking)


def cells_with_events(cells: Cells, model: Model) -> Cells:
    """Exclude the controls and the rows that a Poisson model cannot use.

    A control with no event before treatment, or none after, is left out when the terms that all
    clusters share are fitted. If the model has such terms, a row is dropped when they cannot
    predict a positive mean for that row.
    """
    sample = cells.sample
    lacking = dict[int, Failure]()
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
    """Return the (clusters,) factors that convert weighted sums of the outcome to event counts."""
    rows = cells.rows
    weighted_sums = np.bincount(rows.clusters, rows.weights * rows.outcome, rows.shape[0])
    return divide(cells.events.sum(axis=1), weighted_sums)


def _effective_events(block: Block, cells: Cells, controls: Flags, means: Floats) -> Floats:
    """Return the effective count from which each period effect is estimated.

    For one cell (a period, or period and group), that count is E = m^2 / sum_j (1 / e_j), where e_j
    is the expected count of control j, and the sum runs over the m controls with a positive e_j in
    the cell. The period effect weights the controls equally, so its squared coefficient of
    variation is that of one Poisson count with mean E.
    """
    expected = block.cell_sums(block.data_weights * means) * _events_per_unit(cells)[:, None]
    expected = expected[controls]
    return divide(np.sum(expected > 0, axis=0) ** 2, divide(1.0, expected).sum(axis=0))


def working_block(
    block: Block, cells: Cells, model: Model, controls: Flags
) -> tuple[Block, Floats | None]:
    """Fit the Poisson model to the controls, and return the last iteration's least-squares data.

    In the returned rows, the outcome y is replaced by the working response eta + y / mu - 1 of
    iteratively reweighted least squares, where mu = exp(eta) is the fitted mean. Least squares with
    those rows' working weights reproduces the Poisson fit. Leaving a control out of that regression
    gives one Newton step towards the Poisson fit without the control. The weights are scaled so
    that every cell (a period, or period and group) counts about equally.

    The second result is the effective number of events behind each cell's period effect, or None if
    the model has no period effects.
    """

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        within = model.fit_within(weighted)
        covariates = covariates_of(weighted, model.common)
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
        # Where no control has an event, the fitted mean is zero. A treated cluster's events there
        # still belong in its estimate, so the controls are given the tiny count TRACE_OF_EVENTS
        # instead. Those rows also get a tiny weight, so that they determine their period's effect
        # and change no other coefficient.
        to_a_trace = np.log(divide(TRACE_OF_EVENTS, events, 1.0))[block.cell_index]
        response = np.where(is_empty, fit.log_means + to_a_trace, response)
        weights = np.where(is_empty & in_control, TRACE_OF_EVENTS * (fit.means > 0), weights)
        events[block.cell_index[is_empty]] = TRACE_OF_EVENTS
    return block.with_weights(weights).with_outcome(response * block.ones), events


def allowing_for_sparse_levels(
    fit: TermsFit, cells: Cells, model: Model
) -> tuple[TermsFit, Floats | float]:
    """Downweight the periods whose cluster-specific fixed effects rest on small counts.

    Dividing a count by a noisy fixed effect, such as a cluster's own month effect, biases the ratio
    upwards. The remedy is the weight min(1, E / 50), where E is the number of events from which the
    effect is estimated.

    Return the fit and the (clusters, cells) weights, or the number 1 if nothing is downweighted.
    The returned fit predicts a tiny positive mean for a level that had no event, so that later
    events in that level still count.
    """
    weights: Floats | float = 1.0
    block = fit.block
    least_prediction = np.zeros(len(fit.block.ones))
    per_unit = block.repeated(_events_per_unit(cells))
    for factor in factors_of(model.in_each_cluster):
        levels = block.rows.levels[factor][block.source]
        levels = pd.factorize(block.clusters * (levels.max() + 1) + levels)[0]
        events = np.bincount(levels, block.fitted_weights * block.outcome * per_unit)
        at_risk = np.bincount(levels, block.fitted_weights * per_unit)
        if (events[at_risk > 0] >= constants.ENOUGH_EVENTS).all():
            continue
        least_prediction = np.maximum(least_prediction, divide(TRACE_OF_EVENTS, at_risk)[levels])
        # A cell may contain several levels, such as counties. Count each level's events only once.
        pairs = pd.factorize(levels * len(block.cells) + block.cell_index)[0]
        repeats = np.bincount(pairs, block.ones)[pairs]
        events_behind = block.cell_sums(divide(events.clip(TRACE_OF_EVENTS)[levels], repeats))
        weights = weights * np.minimum(events_behind / constants.ENOUGH_EVENTS, 1.0)
    return replace(fit, without_events=least_prediction), weights
