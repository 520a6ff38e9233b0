"""baseline="auto": weights on the pre-treatment periods, from the controls' paths in them.

The rule is this package's own. docs/choosing-rho.md states it.
"""

import numpy as np

from .._errors import Diagnostic
from .._sample.assignment import Cohort
from . import refusals
from .contrasts import Baseline, Contrast
from .estimates import BaselineWeight
from .local_level import likeliest_share, prediction_weights
from .panel import Panel
from .paths import around_period_effects, net_paths, refitted_paths, rounding_in_paths
from .records import FEWEST_PERIODS

_MOSTLY_THE_LAST = 0.75
_MUCH_OF_THE_WEIGHT = 0.25


def _auto_baseline(panel: Panel, cohort: Cohort) -> Baseline:
    cells, sample = panel.cells, panel.cells.sample
    periods = sample.before(cohort) & cells.seen[cells.is_control].any(axis=0)
    if (count := int(periods.sum())) < FEWEST_PERIODS:
        name = sample.clusters.named(cohort.clusters[:1])
        raise refusals.too_few_for_auto_baseline(count, FEWEST_PERIODS, name)
    refitted = refitted_paths(panel, periods) if panel.model.common else None
    paths = refitted
    if paths is None:
        paths = net_paths(panel.in_sample or panel, periods, cells.is_control).values
    gaps = around_period_effects(paths[cells.is_control], cells.is_control[cells.is_control])
    gaps = gaps[np.nan_to_num(np.abs(gaps)).max(axis=1) > rounding_in_paths(panel)]
    steps = cohort.event_time[periods]
    share = likeliest_share(gaps, steps) if len(gaps) else 0.0
    weights = prediction_weights(np.ones((1, count), dtype=bool), steps, share)[0]
    return Baseline(share, periods, weights, bool(panel.model.common) and refitted is None)


def post_against_pre(panel: Panel) -> list[Contrast]:
    """A contrast for each group of treated clusters that start together."""
    sample, contrasts = panel.cells.sample, []
    for cohort in sample.assignment.cohorts:
        baseline = _auto_baseline(panel, cohort) if sample.design.baseline == "auto" else None
        contrasts.append(Contrast(cohort, sample.compared(cohort), baseline=baseline))
    return contrasts


def baseline_weights(panel: Panel, contrasts: list[Contrast]) -> tuple[BaselineWeight, ...]:
    """Each start's weights, as a cluster without gaps has them."""
    periods, rows = panel.cells.sample.periods, []
    for contrast in contrasts:
        if periods and contrast.baseline:
            chosen, start = np.flatnonzero(contrast.baseline.periods), contrast.cohort.start_label
            for period, weight in zip(chosen, contrast.baseline.weights.tolist(), strict=True):
                rows.append(BaselineWeight(start, periods.labels[period], weight))
    return tuple(rows)


def _lacking_periods(panel: Panel, contrast: Contrast) -> list[Diagnostic]:
    """Warnings of treated clusters to which the weights that are shown do not apply."""
    sample, baseline, diagnostics = panel.cells.sample, contrast.baseline, []
    if sample.periods is None or baseline is None:
        return []
    chosen = np.flatnonzero(baseline.periods)
    for cluster in contrast.cohort.clusters.tolist():
        seen = panel.cells.seen[cluster, chosen]
        if seen.any() and (lost := float(baseline.weights[~seen].sum())) > _MUCH_OF_THE_WEIGHT:
            name, latest = sample.clusters.named([cluster]), sample.periods.labels[chosen[seen][-1]]
            diagnostics.append(Diagnostic("lacks_baseline", cluster=name, lost=lost, latest=latest))
    return diagnostics


def check_baseline(panel: Panel, contrasts: list[Contrast]) -> list[Diagnostic]:
    diagnostics = []
    if any(contrast.baseline and contrast.baseline.uses_later_periods for contrast in contrasts):
        diagnostics.append(Diagnostic("baseline_from_all_periods"))
    if lacking := [each for contrast in contrasts for each in _lacking_periods(panel, contrast)]:
        return diagnostics + lacking
    last_by_start = {row.start: row for row in baseline_weights(panel, contrasts)}
    if trusted := [row.period for row in last_by_start.values() if row.weight > _MOSTLY_THE_LAST]:
        diagnostics.append(Diagnostic("trusts_last_period", periods=trusted))
    return diagnostics
