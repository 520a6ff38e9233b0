"""An event study's contrasts: each period against the base period, and the earlier trends."""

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
    """Say what one row of an event study compares with the base.

    `event_times` has the one nearest to the start first. A row that `is_an_end` of the window pools
    all that lie beyond it. If the row `needs_the_past`, two periods cannot identify the
    cluster-specific terms, so those are fitted on the pre-treatment periods.
    """

    event_times: list[int]
    is_an_end: bool
    needs_the_past: bool


def reference_times(sample: Sample) -> Counter[int]:
    """Count, by event time, the clusters in which the regression's event term omits it."""
    times = Counter(sample.specification.reference_times)
    if (cells := sample.specification.reference_cells) is not None:
        for cohort in sample.assignment.cohorts:
            periods = np.nonzero(cells[cohort.clusters])[1]
            times.update(cohort.event_time[periods].tolist())
    return times


def base_event_time(cells: Cells, base: Any) -> int:
    """Choose the base: the user's, or else the regression's reference, or else the last period.

    It must be an untreated period that is not anticipated. Among those, the default is the latest
    in which the most treated clusters have data.
    """
    sample, treated_seen = cells.sample, Counter[int]()
    cohorts, anticipation = sample.assignment.cohorts, sample.options.anticipation
    for cohort in cohorts:
        counts = cells.seen[cohort.clusters].sum(axis=0).tolist()
        for at, post, count in zip(cohort.event_time.tolist(), cohort.post, counts, strict=True):
            if count and post == 0 and not -anticipation <= at < 0:
                treated_seen[at] += count
    if not treated_seen:
        name, swapped = sample.clusters.named(cohorts[0].clusters), sample.assignment.swapped
        raise errors.no_base_period(name, sample.dropped, swapped=swapped)
    references = reference_times(sample)
    if base is None and (usable := references.keys() & treated_seen.keys()):
        return max(usable, key=lambda at: (references[at], at))
    if base is None:
        return max(treated_seen, key=lambda at: (treated_seen[at], at < 0, -abs(at)))
    assert sample.periods is not None
    first, *later = cohorts
    chosen = as_number(base) if later else first.event_time[sample.periods.find(base, "base")]
    if chosen is None or chosen not in treated_seen:
        raise errors.bad_base(base, staggered=bool(later))
    return int(chosen)


def _event_times(cells: Cells, base: int) -> list[int]:
    """List, in order, the event times that can be compared with the base."""
    options, times = cells.sample.options, set[int]()
    for cohort in cells.sample.assignment.cohorts:
        if base in cohort.event_time:
            times.update(cohort.event_time[cells.periods_seen].tolist())
    times -= {base, *range(-options.anticipation, 0)}
    return [at for at in sorted(times) if options.horizon is None or at < options.horizon]


def _against_the_base(cells: Cells, times: list[int], base: int) -> list[Contrast]:
    """Contrast these event times with the base, for each cohort that has both."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        chosen = np.isin(cohort.event_time, times) & cells.periods_seen
        if chosen.any() and base in cohort.event_time:
            regressor = np.where(chosen, 1.0, np.nan)
            regressor[cohort.event_time == base] = 0
            contrasts.append(Contrast("event", cohort, regressor))
    return contrasts


def earlier_trends(cells: Cells) -> list[Contrast]:
    """Define the slope before treatment, for each cohort that has two such periods."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        before = cells.sample.before(cohort) & cells.periods_seen
        if before.sum() >= 2:
            contrasts.append(Contrast("trend", cohort, np.where(before, cohort.event_time, np.nan)))
    return contrasts


def _follows_time(variable: Variable, rows: Rows) -> bool:
    """Return True for a cluster's own slope, or a term that goes by the period, as seasons do."""
    if variable.always_own:
        return True
    if variable in rows.covariates:
        index = rows.covariates.index(variable)
        values = (rows.numbers[index] + rows.origin[index, rows.clusters]).astype(np.float32)
        return determines(rows.cells, values)
    # Periods in which some cluster has the same level are of one season.
    levels = pd.factorize(rows.levels[variable] * rows.shape[0] + rows.clusters)[0]
    seasons = linked(rows.cells, levels, rows.shape[1])[rows.cells]
    return determines(seasons * rows.shape[0] + rows.clusters, levels)


def _fitted_on_the_past(panel: Panel) -> Panel:
    """Return the panel with its cluster-specific terms to be fitted on the untreated cells."""
    return replace(
        panel,
        model=replace(panel.model, fits_untreated_only=True),
        in_sample=panel.in_sample and _fitted_on_the_past(panel.in_sample),
    )


def _is_mended_by_the_past(panel: Panel, contrast: Contrast) -> bool:
    """Return True if some treated cluster has an estimate only when its terms use the past."""
    treated = contrast.cohort.clusters
    lost = treated[~fit_contrast(panel, contrast, period_effects=False).identified[treated]]
    if len(lost) == 0:
        return False
    again = fit_contrast(_fitted_on_the_past(panel), contrast, period_effects=False)
    return bool(again.identified[lost].any())


def plan_rows(panel: Panel, base: int, window: tuple[int, int] | None) -> list[RowPlan]:
    """Give each event time in the window a row, and pool those beyond it at either end."""
    times, needing_the_past = _event_times(panel.cells, base), set[int]()
    if any(_follows_time(variable, panel.rows) for variable in panel.model.in_each_cluster):
        for at in times:
            contrasts = _against_the_base(panel.cells, [at], base)
            if any(_is_mended_by_the_past(panel, contrast) for contrast in contrasts):
                needing_the_past.add(at)
    first, last = window or (-math.inf, math.inf)
    earlier, later = [at for at in reversed(times) if at < first], [at for at in times if at > last]
    rows = [(earlier, True), *(([at], False) for at in times if first <= at <= last), (later, True)]
    return [
        RowPlan(row_times, is_an_end, not needing_the_past.isdisjoint(row_times))
        for row_times, is_an_end in rows
        if row_times
    ]


def fit_row(panel: Panel, row: RowPlan, base: int) -> ClusterFits:
    """Estimate one row in every cluster."""
    contrasts = _against_the_base(panel.cells, row.event_times, base)
    # With two periods the period effect is post itself, so it moves all estimates alike.
    has_more_periods = row.is_an_end or row.needs_the_past
    panel = _fitted_on_the_past(panel) if row.needs_the_past else panel
    return fit_clusters(panel, contrasts, period_effects=has_more_periods)
