"""baseline="auto": weights on the pre-treatment periods, from the controls' paths in them.

The rule is this package's own. docs/choosing-rho.md states it.
"""

import math

import numpy as np
import pandas as pd

from .. import _error_messages as errors
from .._design.assignment import Cohort
from .._design.sample import Sample
from .._errors import Diagnostic
from .._input.periods.cycles import Cycle, cycles_of, season_of
from .._input.periods.timeline import Periods
from .._input.values import determines
from .._types import Flags
from .contrasts import Baseline, Contrast
from .estimates import BaselineWeight, Seasons
from .panel import Panel
from .path_model import PathModel, likeliest_model, prediction_weights
from .paths import around_period_effects, net_paths, refitted_paths, rounding_in_paths
from .records import FEWEST_PERIODS

_FEWEST_CYCLES = 1.5
_FEWEST_FOR_SEASONS = 8
_MOSTLY = 0.75
_MUCH_OF_THE_WEIGHT = 0.25


def _periods_needed(cycle: Cycle) -> int:
    """To learn seasons of this cycle."""
    return max(math.ceil(_FEWEST_CYCLES * round(cycle.length)), _FEWEST_FOR_SEASONS)


def _length_of(sample: Sample, periods: Flags) -> int:
    """The calendar's periods from the first of these to the last."""
    return int(np.ptp(sample.clock.ticks[periods])) + 1 if periods.any() else 0


def _learnable_cycles(sample: Sample, periods: Flags) -> list[Cycle]:
    """The calendar's cycles that these periods are enough for."""
    if sample.periods is None or periods.sum() < _FEWEST_FOR_SEASONS:
        return []
    length = _length_of(sample, periods)
    return [cycle for cycle in cycles_of(sample.periods) if length >= _periods_needed(cycle)]


def _periods_before(panel: Panel, cohort: Cohort) -> Flags:
    """The cohort's pre-treatment periods that some control has."""
    cells = panel.cells
    return np.asarray(cells.sample.before(cohort) & cells.seen[cells.is_control].any(axis=0))


def _controls_model(panel: Panel, periods: Flags) -> tuple[PathModel, bool]:
    """The likeliest model of the controls' paths, and whether later periods had to play a part."""
    cells, sample = panel.cells, panel.cells.sample
    wants_refit = bool(panel.model.common) and not panel.model.is_poisson
    refitted = refitted_paths(panel, periods) if wants_refit else None
    paths = refitted
    if paths is None:
        paths = net_paths(panel.in_sample or panel, periods, cells.is_control).values
    gaps = around_period_effects(paths[cells.is_control], cells.is_control[cells.is_control])
    gaps = gaps[np.nan_to_num(np.abs(gaps)).max(axis=1) > rounding_in_paths(panel)]
    lengths = [cycle.length for cycle in _learnable_cycles(sample, periods)]
    model = likeliest_model(gaps, sample.clock.at(periods), lengths)
    return model, wants_refit and refitted is None


def _auto_baseline(panel: Panel, cohort: Cohort) -> Baseline:
    sample, periods = panel.cells.sample, _periods_before(panel, cohort)
    if (count := int(periods.sum())) < FEWEST_PERIODS:
        name = sample.clusters.named(cohort.clusters[:1])
        raise errors.too_few_for_auto_baseline(count, FEWEST_PERIODS, name)
    model, uses_later_periods = _controls_model(panel, periods)
    after = (sample.compared(cohort) == 1) & panel.cells.periods_seen
    mean_after = after[None] / max(after.sum(), 1)
    weights = prediction_weights(model, periods[None], mean_after, sample.clock)
    return Baseline(model, periods, weights[0, periods], uses_later_periods)


def post_against_pre(panel: Panel) -> list[Contrast]:
    """A contrast for each group of treated clusters that start together."""
    sample, contrasts = panel.cells.sample, []
    for cohort in sample.assignment.cohorts:
        baseline = _auto_baseline(panel, cohort) if sample.options.baseline == "auto" else None
        contrasts.append(Contrast(cohort, sample.compared(cohort), baseline=baseline))
    return contrasts


def _cycle_in(model: PathModel, periods: Periods) -> Cycle | None:
    return next((cycle for cycle in cycles_of(periods) if cycle.length == model.cycle), None)


def baseline_weights(panel: Panel, contrasts: list[Contrast]) -> tuple[BaselineWeight, ...]:
    """Each start's weights, as a cluster without gaps has them."""
    periods, rows = panel.cells.sample.periods, []
    for contrast in contrasts:
        if periods and contrast.baseline:
            chosen, start = np.flatnonzero(contrast.baseline.periods), contrast.cohort.start_label
            for period, weight in zip(chosen, contrast.baseline.weights.tolist(), strict=True):
                rows.append(BaselineWeight(start, periods.labels[period], weight))
    return tuple(rows)


def _seasonal_baseline(sample: Sample, contrast: Contrast) -> Seasons | None:
    periods, baseline = sample.periods, contrast.baseline
    if not (periods and baseline and (cycle := _cycle_in(baseline.model, periods))):
        return None
    chosen, after = np.flatnonzero(baseline.periods), np.flatnonzero(contrast.score == 1)
    seasons = {
        period: season_of(periods, period, cycle, sample.clock) for period in (*chosen, *after)
    }
    treated = tuple(dict.fromkeys(seasons[period] for period in after))
    is_like_treated = [seasons[period] in treated for period in chosen]
    if all(is_like_treated) or baseline.weights[is_like_treated].sum() < 0.5:
        treated = ()
    ticks_back = sample.clock.ticks[contrast.cohort.start] - sample.clock.ticks[chosen]
    ages = np.ceil(ticks_back / round(cycle.length)).astype(int)
    by_age = np.cumsum(np.bincount(ages, np.abs(baseline.weights)))
    recent = int(np.searchsorted(by_age, _MOSTLY * by_age[-1]))
    start, length = contrast.cohort.start_label, round(cycle.length)
    return Seasons(start, length, cycle.part, cycle.whole, recent, treated)


def seasons_found(panel: Panel, contrasts: list[Contrast]) -> tuple[Seasons, ...]:
    """A record for each start whose baseline allows for the clusters' own seasons."""
    found = [_seasonal_baseline(panel.cells.sample, contrast) for contrast in contrasts]
    return tuple(filter(None, found))


def check_own_seasons(panel: Panel) -> list[Diagnostic]:
    """A warning if the controls have seasons of their own that the model leaves in."""
    sample = panel.cells.sample
    periods = _periods_before(panel, sample.assignment.cohorts[-1])
    if not (sample.periods and _learnable_cycles(sample, periods)):
        return []
    if (cycle := _cycle_in(_controls_model(panel, periods)[0], sample.periods)) is None:
        return []
    rows = panel.rows
    seasons = sample.clock.ticks[rows.cells // sample.groups] % round(cycle.length)
    for levels in rows.levels.values():
        if determines(pd.factorize(levels * rows.shape[0] + rows.clusters)[0], seasons):
            return []  # the model has them, and what is left of a trend only looks seasonal
    season = {"year": cycle.part, "week": "weekday"}.get(cycle.whole, "season")
    details = {"cluster": str(sample.options.cluster), "season": season, "part": cycle.part}
    return [Diagnostic("own_seasons", length=round(cycle.length), **details)]


def _short_past(panel: Panel, contrast: Contrast) -> list[Diagnostic]:
    """A warning if a year's seasons cannot be learnt, and differ before and after treatment."""
    sample, baseline = panel.cells.sample, contrast.baseline
    if sample.periods is None or baseline is None or _learnable_cycles(sample, baseline.periods):
        return []
    count, after = int(baseline.periods.sum()), (contrast.score == 1) & panel.cells.periods_seen
    for cycle in cycles_of(sample.periods):
        seasons = sample.clock.ticks % round(cycle.length)
        if cycle.whole == "year" and set(seasons[baseline.periods]) != set(seasons[after]):
            details = {"count": count, "needed": _periods_needed(cycle), "part": cycle.part}
            is_long = count >= _FEWEST_CYCLES * round(cycle.length)
            return [Diagnostic("short_past", harmless=is_long, **details)]
    return []


def _lacking_periods(panel: Panel, contrast: Contrast) -> list[Diagnostic]:
    """Warnings of treated clusters to which the weights that are shown do not apply."""
    sample, baseline, diagnostics = panel.cells.sample, contrast.baseline, []
    if sample.periods is None or baseline is None:
        return []
    chosen = np.flatnonzero(baseline.periods)
    for cluster in contrast.cohort.clusters.tolist():
        seen = panel.cells.seen[cluster, chosen]
        lost = float(np.abs(baseline.weights[~seen]).sum() / np.abs(baseline.weights).sum())
        if seen.any() and lost > _MUCH_OF_THE_WEIGHT:
            name, latest = sample.clusters.named([cluster]), sample.periods.labels[chosen[seen][-1]]
            diagnostics.append(Diagnostic("lacks_baseline", cluster=name, lost=lost, latest=latest))
    return diagnostics


def check_baseline(panel: Panel, contrasts: list[Contrast]) -> list[Diagnostic]:
    diagnostics = [each for contrast in contrasts for each in _short_past(panel, contrast)][:1]
    periods = panel.cells.sample.periods
    if contrasts[0].baseline and periods and any(each.part == "day" for each in cycles_of(periods)):
        diagnostics.append(Diagnostic("no_yearly_seasons"))
    if any(contrast.baseline and contrast.baseline.uses_later_periods for contrast in contrasts):
        diagnostics.append(Diagnostic("baseline_from_all_periods"))
    if lacking := [each for contrast in contrasts for each in _lacking_periods(panel, contrast)]:
        return diagnostics + lacking
    last_by_start = {row.start: row for row in baseline_weights(panel, contrasts)}
    if trusted := [row.period for row in last_by_start.values() if row.weight > _MOSTLY]:
        diagnostics.append(Diagnostic("trusts_last_period", periods=trusted))
    return diagnostics
