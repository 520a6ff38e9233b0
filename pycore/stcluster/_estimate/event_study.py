"""Define and fit the contrasts of an event study.

Event time counts periods from the start of treatment, which is 0. Each row of the study compares
one event time with a pre-treatment base period. A further contrast measures the pre-treatment
trend.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _error_messages as errors
from .._arrays import linked
from .._design.cells import Cells
from .._design.sample import Sample
from .._design.terms import Variable
from .._input.matching import as_number
from .._input.values import determines
from .._linalg.rows import Rows
from .by_cluster import ClusterFits, fit_clusters
from .common_terms import Panel
from .comparison import Contrast
from .contrasts import fit_contrast


class RowPlan(NamedTuple):
    """Define one row of an event study.

    Attributes
    ----------
    event_times : The event times that the row compares with the base period, beginning with the one
        nearest to the window (the range of event times reported separately). A row has several
        event times only if `is_an_end`.
    is_an_end : True if the row pools all the event times beyond one end of the window.
    needs_the_past : True if the row's periods and the base cannot identify the cluster-specific
        terms, such as a trend. Those terms are then fitted on all the pre-treatment periods.
    """

    event_times: list[int]
    is_an_end: bool
    needs_the_past: bool


def reference_times(sample: Sample) -> Counter[int]:
    """Count the treated clusters for which each event time is the regression's omitted category.

    This applies when the user's own regression has event-time dummies.
    """
    times = Counter(sample.specification.reference_times)
    if (cells := sample.specification.reference_cells) is not None:
        for cohort in sample.assignment.cohorts:
            periods = np.nonzero(cells[cohort.clusters])[1]
            times.update(cohort.event_time[periods].tolist())
    return times


def base_event_time(cells: Cells, base: Any) -> int:
    """Return the event time of the base period, with which all other periods are compared.

    The base must be untreated, lie outside any anticipation window, and have data for a treated
    cluster. The user's `base` is used if it is given. The next choice is the omitted category of
    the user's event-time dummies. Failing that, the base is the latest of the periods in which the
    most treated clusters have data.
    """
    sample = cells.sample
    cohorts = sample.assignment.cohorts
    anticipation = sample.options.anticipation
    # For each event time that could be the base, count the treated clusters that have data.
    treated_seen = Counter[int]()
    for cohort in cohorts:
        counts = cells.seen[cohort.clusters].sum(axis=0).tolist()
        for at, post, count in zip(cohort.event_time.tolist(), cohort.post, counts, strict=True):
            if count and post == 0 and not -anticipation <= at < 0:
                treated_seen[at] += count
    if not treated_seen:
        name = sample.clusters.named(cohorts[0].clusters)
        raise errors.no_base_period(name, sample.dropped, swapped=sample.assignment.swapped)
    references = reference_times(sample)
    if base is None and (usable := references.keys() & treated_seen.keys()):
        return max(usable, key=lambda at: (references[at], at))
    if base is None:
        return max(treated_seen, key=lambda at: (treated_seen[at], at < 0, -abs(at)))
    assert sample.periods is not None
    # With staggered starts the user gives the base as an event time, and otherwise as a period.
    first, *later = cohorts
    chosen = as_number(base) if later else first.event_time[sample.periods.find(base, "base")]
    if chosen is None or chosen not in treated_seen:
        raise errors.bad_base(base, staggered=bool(later))
    return int(chosen)


def _event_times(cells: Cells, base: int) -> list[int]:
    """List, in order, the event times that can be compared with the base."""
    options = cells.sample.options
    times = set[int]()
    for cohort in cells.sample.assignment.cohorts:
        if base in cohort.event_time:
            times.update(cohort.event_time[cells.periods_seen].tolist())
    times -= {base, *range(-options.anticipation, 0)}
    return [at for at in sorted(times) if options.horizon is None or at < options.horizon]


def _against_the_base(cells: Cells, times: list[int], base: int) -> list[Contrast]:
    """Contrast `times` with the event time `base`, in each cohort whose periods include both."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        chosen = np.isin(cohort.event_time, times) & cells.periods_seen
        if chosen.any() and base in cohort.event_time:
            regressor = np.where(chosen, 1.0, np.nan)
            regressor[cohort.event_time == base] = 0
            contrasts.append(Contrast("event", cohort, regressor))
    return contrasts


def earlier_trends(cells: Cells) -> list[Contrast]:
    """Build a contrast for the slope before treatment, in each cohort with enough periods."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        before = cells.sample.before(cohort) & cells.periods_seen
        if before.sum() >= 2:
            contrasts.append(Contrast("trend", cohort, np.where(before, cohort.event_time, np.nan)))
    return contrasts


def _follows_time(variable: Variable, rows: Rows) -> bool:
    """Return True if the term may be a function of time, as a trend or month effects are.

    The result is True for any term marked `always_cluster_specific`. It is True for a covariate if
    the period (and group, in triple differences) determines the covariate's value. It is True for a
    factor if the cluster and the season determine the factor's level.
    """
    if variable.always_cluster_specific:
        return True
    if variable in rows.covariates:
        index = rows.covariates.index(variable)
        values = (rows.numbers[index] + rows.origin[index, rows.clusters]).astype(np.float32)
        return determines(rows.cells, values)
    # Two periods belong to one season if some cluster has the same level of the factor in both.
    levels = pd.factorize(rows.levels[variable] * rows.shape[0] + rows.clusters)[0]
    seasons = linked(rows.cells, levels, rows.shape[1])[rows.cells]
    return determines(seasons * rows.shape[0] + rows.clusters, levels)


def _fitted_on_the_past(panel: Panel) -> Panel:
    """Return a copy of the panel that fits cluster-specific terms on untreated data only."""
    return replace(
        panel,
        model=replace(panel.model, fits_untreated_only=True),
        in_sample=panel.in_sample and _fitted_on_the_past(panel.in_sample),
    )


def _is_mended_by_the_past(panel: Panel, contrast: Contrast) -> bool:
    """Return True if a treated cluster needs all the pre-treatment periods to get an estimate.

    Such a cluster has no estimate from the contrast's periods alone. It does have an estimate if
    its cluster-specific terms are fitted on the pre-treatment periods.
    """
    treated = contrast.cohort.clusters
    lost = treated[~fit_contrast(panel, contrast, period_effects=False).identified[treated]]
    if len(lost) == 0:
        return False
    again = fit_contrast(_fitted_on_the_past(panel), contrast, period_effects=False)
    return bool(again.identified[lost].any())


def plan_rows(panel: Panel, base: int, window: tuple[int, int] | None) -> list[RowPlan]:
    """Plan one row for each event time in the window, and one pooled row beyond each end."""
    times = _event_times(panel.cells, base)
    needing_the_past = set[int]()
    if any(_follows_time(variable, panel.rows) for variable in panel.model.in_each_cluster):
        for at in times:
            contrasts = _against_the_base(panel.cells, [at], base)
            if any(_is_mended_by_the_past(panel, contrast) for contrast in contrasts):
                needing_the_past.add(at)
    first, last = window or (-math.inf, math.inf)
    earlier = [at for at in reversed(times) if at < first]
    later = [at for at in times if at > last]
    inside = [([at], False) for at in times if first <= at <= last]
    rows = [(earlier, True), *inside, (later, True)]
    return [
        RowPlan(row_times, is_an_end, not needing_the_past.isdisjoint(row_times))
        for row_times, is_an_end in rows
        if row_times
    ]


def fit_row(panel: Panel, row: RowPlan, base: int) -> ClusterFits:
    """Estimate one row of the event study in every cluster."""
    contrasts = _against_the_base(panel.cells, row.event_times, base)
    # With only two periods, period effects move all estimates equally and need not be removed.
    has_more_periods = row.is_an_end or row.needs_the_past
    panel = _fitted_on_the_past(panel) if row.needs_the_past else panel
    return fit_clusters(panel, contrasts, period_effects=has_more_periods)
