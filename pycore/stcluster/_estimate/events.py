"""An event study's contrasts: each period against the base period, and the earlier trends."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import linked
from .._design.cells import Cells
from .._design.sample import Sample
from .._design.terms import Variable
from .._errors import Diagnostic, ErrorKind, StclusterError, option, quoted
from .._input.matching import as_number
from .._input.periods.timeline import Periods
from .._input.values import determines
from .._linalg.rows import Rows
from .baseline import check_own_seasons
from .by_cluster import checked_estimates, fit_clusters
from .contrasts import Contrast, fit_contrast
from .fit_checks import check_fits
from .panel import Panel
from .records import Estimation, EventEstimations, PeriodEstimation
from .variances import design_variances

_SIDES = ("rows in the base period", "rows then")


def _reference_times(sample: Sample) -> Counter[int]:
    """The event times that the regression's own term leaves out, and for how many clusters."""
    times = Counter(sample.specification.reference_times)
    if (cells := sample.specification.reference_cells) is not None:
        for cohort in sample.assignment.cohorts:
            periods = np.nonzero(cells[cohort.clusters])[1]
            times.update(cohort.event_time[periods].tolist())
    return times


def _base_event_time(cells: Cells, periods: Periods, base: Any) -> int:
    cohorts, anticipation = cells.sample.assignment.cohorts, cells.sample.options.anticipation
    treated_seen: Counter[int] = Counter()
    for cohort in cohorts:
        counts = cells.seen[cohort.clusters].sum(axis=0).tolist()
        for at, post, count in zip(cohort.event_time.tolist(), cohort.post, counts, strict=True):
            if count and post == 0 and not -anticipation <= at < 0:
                treated_seen[at] += count
    references = _reference_times(cells.sample)
    if base is None and (usable := references.keys() & treated_seen.keys()):
        return max(usable, key=lambda at: (references[at], at))
    if base is None:
        return max(treated_seen, key=lambda at: (treated_seen[at], at < 0, -abs(at)))
    staggered = len(cohorts) > 1
    chosen = as_number(base) if staggered else cohorts[0].event_time[periods.find(base, "base")]
    if chosen is None or chosen not in treated_seen:
        kind = "an event time, such as -2, of an" if staggered else "an"
        raise StclusterError(
            f"{option('base')} must be {kind} untreated period, not anticipated, in which the "
            f"treated cluster has data, and {quoted(base)} is not.",
            ErrorKind.OPTION,
        )
    return int(chosen)


def _row_times(
    cells: Cells, base: int, window: tuple[int, int] | None
) -> list[tuple[list[int], bool]]:
    """Each row's event times, nearest to the start first, and whether it pools an end."""
    design, times = cells.sample.options, set[int]()
    for cohort in cells.sample.assignment.cohorts:
        if base in cohort.event_time:
            times.update(cohort.event_time[cells.periods_seen].tolist())
    times -= {base, *range(-design.anticipation, 0)}
    ordered = [at for at in sorted(times) if design.horizon is None or at < design.horizon]
    first, last = window or (-math.inf, math.inf)
    earlier = [at for at in reversed(ordered) if at < first]
    within = [([at], False) for at in ordered if first <= at <= last]
    later = [at for at in ordered if at > last]
    return [row for row in [(earlier, True), *within, (later, True)] if row[0]]


def _against_the_base(cells: Cells, times: list[int], base: int) -> list[Contrast]:
    """A contrast of these event times with the base, for each cohort that has both."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        chosen = np.isin(cohort.event_time, times) & cells.periods_seen
        if chosen.any() and base in cohort.event_time:
            score = np.where(chosen, 1.0, np.nan)
            score[cohort.event_time == base] = 0
            contrasts.append(Contrast(cohort, score, sides=_SIDES))
    return contrasts


def _earlier_trends(cells: Cells) -> list[Contrast]:
    """A contrast for the slope before treatment, for each cohort that has two such periods."""
    contrasts = []
    for cohort in cells.sample.assignment.cohorts:
        before = cells.sample.before(cohort) & cells.periods_seen
        if before.sum() >= 2:
            score = np.where(before, cohort.event_time, np.nan)
            contrasts.append(Contrast(cohort, score, slope=True))
    return contrasts


def _follows_time(variable: Variable, rows: Rows) -> bool:
    """Whether an own term is a cluster's own slope, or goes by the period, as seasons do."""
    if variable.always_own:
        return True
    if variable in rows.covariates:
        place = rows.covariates.index(variable)
        values = (rows.numbers[place] + rows.origin[place, rows.clusters]).astype(np.float32)
        return determines(rows.cells, values)
    # Periods in which some cluster has the same level are of one season.
    levels = pd.factorize(rows.levels[variable] * rows.shape[0] + rows.clusters)[0]
    seasons = linked(rows.cells, levels, rows.shape[1])[rows.cells]
    return determines(seasons * rows.shape[0] + rows.clusters, levels)


def _fitted_before(panel: Panel) -> Panel:
    """The panel with its own terms fitted on the untreated cells."""
    return replace(
        panel,
        model=replace(panel.model, own_on_untreated=True),
        in_sample=panel.in_sample and _fitted_before(panel.in_sample),
    )


def _is_mended_by_the_past(panel: Panel, contrast: Contrast) -> bool:
    """Whether own terms defeat a treated cluster's contrast, unless fitted on earlier periods."""
    treated = contrast.cohort.clusters
    lost = treated[~fit_contrast(panel, contrast, period_effects=False).identified[treated]]
    if len(lost) == 0:
        return False
    again = fit_contrast(_fitted_before(panel), contrast, period_effects=False)
    return bool(again.identified[lost].any())


def _times_that_need_the_past(panel: Panel, base: int) -> set[int]:
    """The event times that own trends or seasons keep from being compared with the base alone."""
    if not any(_follows_time(variable, panel.rows) for variable in panel.model.in_each_cluster):
        return set()
    return {
        times[0]
        for times, _ in _row_times(panel.cells, base, None)
        if any(
            _is_mended_by_the_past(panel, c) for c in _against_the_base(panel.cells, times, base)
        )
    }


def _estimation(
    panel: Panel, contrasts: list[Contrast], *, period_effects: bool
) -> Estimation | str:
    """The estimates for the treated clusters that have the periods, or why there are none."""
    try:
        fits = fit_clusters(panel, contrasts, period_effects=period_effects, all_treated=False)
        diagnostics = check_fits(fits)
        if panel.model.own_on_untreated:
            # The study says this once for all its rows.
            diagnostics = [each for each in diagnostics if each.cause != "period_effects"]
        return Estimation(checked_estimates(fits), design_variances(fits), diagnostics)
    except StclusterError as error:
        return str(error)


def estimate_events(panel: Panel, base: Any, window: tuple[int, int] | None) -> EventEstimations:
    cells, sample = panel.cells, panel.cells.sample
    periods = sample.periods
    assert periods is not None
    periods.require_order()
    first, *later = sample.assignment.cohorts
    base_time, period_effects = (
        _base_event_time(cells, periods, base),
        sample.options.period_effects,
    )

    defeated = _times_that_need_the_past(panel, base_time)
    diagnostics = periods.spacing_diagnostics() + check_own_seasons(panel)
    if defeated:
        diagnostics.append(Diagnostic("own_terms_before"))

    def label(at: int) -> Any:
        return at if later else periods.labels[int((first.event_time == at).argmax())]

    if base is None and _reference_times(sample).keys() - {base_time}:
        diagnostics.append(Diagnostic("other_reference", base=label(base_time)))

    def estimate_row(times: list[int], pooled: bool) -> PeriodEstimation:
        # With two periods the period effect is post itself, so it moves all estimates alike.
        contrasts = _against_the_base(cells, times, base_time)
        needs_the_past = not defeated.isdisjoint(times)
        in_rows = _fitted_before(panel) if needs_the_past else panel
        has_more = pooled or needs_the_past
        estimation = _estimation(in_rows, contrasts, period_effects=period_effects and has_more)
        return PeriodEstimation(label(times[0]), times[0], pooled, estimation)

    row_times, trends = _row_times(cells, base_time, window), _earlier_trends(cells)
    return EventEstimations(
        time=periods.name,
        base=label(base_time),
        base_event_time=base_time,
        staggered=bool(later),
        nobs=int(cells.rows.observations.sum()),
        row_count=len(row_times),
        periods=(estimate_row(*row) for row in row_times),
        pretrend=_estimation(panel, trends, period_effects=period_effects) if trends else None,
        diagnostics=diagnostics,
    )
