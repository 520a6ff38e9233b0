"""What counts need before they are fitted: events in each cell that is compared."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .._design.cells import Cells
from .._types import Flags, Floats
from .estimates import NO_EVENTS
from .model import Model, factors_of


def sides_without_events(cells: Cells, score: Floats, sides: tuple[str, str]) -> dict[int, str]:
    """The clusters with rows but no event where the `score` is 0, or 1, each with the reason."""
    groups, found = cells.sample.groups, {}
    for side, where in enumerate(sides):
        for group in range(groups):
            chosen = np.flatnonzero(score == side) * groups + group
            lacks = cells.counts[:, chosen].any(axis=1) & ~cells.events[:, chosen].any(axis=1)
            in_group = f" with {cells.sample.group_name(group)}" if groups > 1 else ""
            reason = errors.no_events("rows" if cells.sample.compares_means else where + in_group)
            found.update(dict.fromkeys(np.flatnonzero(lacks).tolist(), reason))
    return found


def _lack_the_controls_events(cells: Cells, model: Model) -> Flags:
    """The rows in a period, or a common fixed effect, where the controls' mean is zero."""
    rows = cells.rows
    in_control, periods = cells.is_control[rows.clusters], model.period_effects[rows.cells]
    events = in_control * rows.numbers[-1]
    lacking = (np.bincount(periods, events) == 0)[periods]
    for factor in factors_of(model.common):
        levels = rows.levels[factor] + 1
        is_zero = (np.bincount(levels, events) == 0) & (np.bincount(levels, in_control) > 0)
        lacking |= is_zero[levels] & (levels > 0)
    return np.asarray(lacking)


def cells_with_events(cells: Cells, model: Model) -> Cells:
    """The cells less the rows whose mean is zero, with the controls that lack events set aside."""
    sample, lacking = cells.sample, dict[int, str]()
    for cohort in sample.assignment.cohorts:
        lacking.update(sides_without_events(cells, sample.compared(cohort), ("", "")))
    cells = replace(cells, set_aside=tuple(lacking))
    if not (model.has_common_fit and cells.is_control.any()):
        return cells
    if not (is_lost := _lack_the_controls_events(cells, model)).any():
        return cells
    dropped = Counter(sample.dropped) + Counter({NO_EVENTS: int(cells.rows.counts[is_lost].sum())})
    return replace(
        cells, sample=replace(sample, dropped=dict(dropped)), rows=cells.rows.where(~is_lost)
    )
