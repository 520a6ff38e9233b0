"""Check the baseline (the weighted pre-treatment periods), and look for unmodelled seasons."""

import numpy as np
import pandas as pd

from .._errors import Diagnostic
from .._estimate.baseline import fit_baseline_model, periods_before
from .._estimate.common_terms import Panel
from .._estimate.comparison import Baseline, Contrast
from .._input.values import determines
from .._preset import constants
from .._preset.local_level import cycle_of, learnable_cycles, periods_needed

_MOST_OF_THE_WEIGHT = 0.75
_MUCH_OF_THE_WEIGHT = 0.25


def check_cluster_seasons(panel: Panel) -> list[Diagnostic]:
    """Warn if the controls have cluster-specific seasonal patterns that the regression omits."""
    sample = panel.sample
    rows = panel.rows
    periods = periods_before(panel, sample.assignment.cohorts[-1], panel.cells.is_control)
    if not learnable_cycles(sample.clock.at(periods)):
        return []
    if (cycle := cycle_of(fit_baseline_model(panel, periods)[0], sample.clock)) is None:
        return []
    seasons = sample.clock.calendar_index[rows.cells // sample.groups] % round(cycle.length)
    for levels in rows.levels.values():
        cluster_by_level, _ = pd.factorize(levels * rows.shape[0] + rows.clusters)
        if determines(cluster_by_level, seasons):
            # The model has cluster-by-season effects, so the seasonal pattern detected in its
            # residuals is an artefact of a trend.
            return []
    season = {"day": "weekday", "period": "season"}.get(cycle.part, cycle.part)
    details = {"cluster": str(sample.options.cluster), "season": season, "part": cycle.part}
    return [Diagnostic("own_seasons", length=round(cycle.length), **details)]


def _short_past(panel: Panel, contrast: Contrast, baseline: Baseline) -> list[Diagnostic]:
    """Warn if there are too few periods before treatment to estimate a yearly seasonal pattern.

    The warning is given only if the pre-treatment baseline and the treated periods cover different
    seasons of the year.
    """
    clock = panel.sample.clock
    if learnable_cycles(clock.at(baseline.periods)):
        return []
    count = int(baseline.periods.sum())
    after = (contrast.regressor == 1) & panel.cells.periods_seen
    for cycle in clock.cycles or ():
        seasons = clock.calendar_index % round(cycle.length)
        if cycle.whole == "year" and set(seasons[baseline.periods]) != set(seasons[after]):
            details = {"count": count, "needed": periods_needed(cycle), "part": cycle.part}
            is_long = count >= constants.FEWEST_CYCLES * round(cycle.length)
            return [Diagnostic("short_past", harmless=is_long, **details)]
    return []


def _lacking_periods(panel: Panel, contrast: Contrast, baseline: Baseline) -> list[Diagnostic]:
    """Warn if a treated cluster's missing periods carry over a quarter of the baseline's weight.

    The baseline is a weighted mean of the pre-treatment periods. Its reported weights are those of
    a cluster with every period, so they differ from the weights used for a cluster with missing
    periods.
    """
    sample = panel.sample
    chosen = np.flatnonzero(baseline.periods)
    diagnostics = []
    assert sample.periods is not None
    for cluster in contrast.cohort.clusters.tolist():
        seen = panel.cells.seen[cluster, chosen]
        lost = float(np.abs(baseline.weights[~seen]).sum() / np.abs(baseline.weights).sum())
        if seen.any() and lost > _MUCH_OF_THE_WEIGHT:
            name = sample.clusters.named([cluster])
            latest = sample.periods.printed[chosen[seen][-1]]
            diagnostics.append(Diagnostic("lacks_baseline", cluster=name, lost=lost, latest=latest))
    return diagnostics


def check_baseline(panel: Panel, contrasts: list[Contrast]) -> list[Diagnostic]:
    """Run the checks on the weights that baseline="auto" chose, if that option is in use."""
    periods = panel.sample.periods
    baselines = [(each, each.baseline) for each in contrasts if each.baseline]
    if not (baselines and periods):
        return []
    diagnostics = [found for each in baselines for found in _short_past(panel, *each)][:1]
    if any(cycle.part == "day" for cycle in panel.sample.clock.cycles or ()):
        diagnostics.append(Diagnostic("no_yearly_seasons"))
    tried = learnable_cycles(panel.sample.clock.at(baselines[0][1].periods))
    if panel.sample.clock.is_finer_than_days and not any(each.whole == "week" for each in tried):
        diagnostics.append(Diagnostic("no_weekly_seasons"))
    if any(baseline.uses_later_periods for _, baseline in baselines):
        diagnostics.append(Diagnostic("baseline_from_all_periods"))
    if lacking := [found for each in baselines for found in _lacking_periods(panel, *each)]:
        return diagnostics + lacking
    # If most of the baseline's weight is on the last pre-treatment period, any anticipation of the
    # treatment in that period biases the estimate.
    trusted = [
        periods.printed[np.flatnonzero(baseline.periods)[-1]]
        for _, baseline in baselines
        if baseline.weights[-1] > _MOST_OF_THE_WEIGHT
    ]
    if trusted:
        diagnostics.append(Diagnostic("trusts_last_period", periods=trusted))
    return diagnostics
