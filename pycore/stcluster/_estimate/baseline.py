"""baseline="auto": weights on the pre-treatment periods, from the controls' paths in them.

The rule is this package's own. docs/choosing-rho.md states it.
"""

import numpy as np

from .._errors import Diagnostic
from .._sample.assignment import Cohort
from .._sample.values import Coded
from .._types import Array, Flags, Floats
from . import refusals
from .cells import Cells
from .common.removal import net_of_common_terms
from .contrast import Baseline, Contrast
from .estimates import BaselineWeight
from .local_level import likeliest_share, prediction_weights
from .noise import FEWEST_PERIODS, around_period_effects

# A cell keeps this much weight, so that fixed effects which only it has stay identified.
_LEAST_WEIGHT = 1e-13
_MOSTLY_THE_LAST = 0.75
_MUCH_OF_THE_WEIGHT = 0.25


def _controls_gaps(cells: Cells, periods: Flags) -> Floats:
    """Each control's gap to the controls' period effects, for those that vary."""
    controls = cells.sample.assignment.controls
    paths = net_of_common_terms(cells, periods).paths(controls)[:, periods]
    gaps = around_period_effects(paths, np.ones(len(controls), dtype=bool))
    rounding = 10 * cells.rows.precision[-1] * np.nanmax(np.abs(paths), initial=0.0)
    return np.asarray(gaps[np.nan_to_num(np.abs(gaps)).max(axis=1) > rounding])


def _cell_scale(cells: Cells, periods: Flags, steps: Array, share: float) -> Floats:
    """What multiplies each row's weight, so that a cluster's periods count as the rule has them.

    A cluster that lacks some periods gets the same rule's weights on those that it has.
    """
    scale = np.ones(cells.shape)
    for group in range(cells.groups):
        index = np.flatnonzero(periods) * cells.groups + group
        weights = np.where(cells.weights[:, index] > 0, cells.weights[:, index], np.nan)
        wanted = prediction_weights(weights, steps, share).clip(_LEAST_WEIGHT)
        scale[:, index] = np.nan_to_num(
            wanted * np.nansum(weights, axis=1, keepdims=True) / weights
        )
    return scale


def _baseline(cells: Cells, cohort: Cohort) -> Baseline:
    sample = cells.sample
    periods = sample.before(cohort) & cells.seen[sample.assignment.controls].any(axis=0)
    if (count := int(periods.sum())) < FEWEST_PERIODS:
        name = sample.clusters.named(cohort.clusters[:1])
        raise refusals.too_few_for_auto_baseline(count, FEWEST_PERIODS, name)
    gaps, steps = _controls_gaps(cells, periods), cohort.event_time[periods]
    share = likeliest_share(gaps, steps) if len(gaps) else 0.0
    weights = prediction_weights(np.zeros((1, count)), steps, share)[0]
    return Baseline(share, periods, weights, _cell_scale(cells, periods, steps, share))


def post_against_pre(cells: Cells) -> list[Contrast]:
    """A contrast for each group of treated clusters that start together."""
    sample = cells.sample
    is_auto = sample.design.baseline == "auto"
    own_slopes = [
        each.terms[0] for each in cells.own_regressors if not isinstance(each.values, Coded)
    ]
    if is_auto and own_slopes:
        always_own = [each.terms[0] for each in cells.own_regressors if each.always_own]
        raise refusals.auto_baseline_with_own_slopes(own_slopes, always_own)
    return [
        Contrast(
            cohort.clusters,
            sample.compared(cohort),
            baseline=_baseline(cells, cohort) if is_auto else None,
        )
        for cohort in sample.assignment.cohorts
    ]


def baseline_weights(cells: Cells, contrasts: list[Contrast]) -> tuple[BaselineWeight, ...]:
    periods, rows = cells.sample.periods, []
    for cohort, contrast in zip(cells.sample.assignment.cohorts, contrasts, strict=True):
        if periods and contrast.baseline:
            chosen = np.flatnonzero(contrast.baseline.periods)
            for period, weight in zip(chosen, contrast.baseline.weights.tolist(), strict=True):
                rows.append(BaselineWeight(cohort.start_label, periods.labels[period], weight))
    return tuple(rows)


def _lacking_periods(cells: Cells, contrast: Contrast) -> list[Diagnostic]:
    """Treated clusters to which the weights that are shown do not apply."""
    periods, baseline, diagnostics = cells.sample.periods, contrast.baseline, []
    if periods is None or baseline is None:
        return []
    chosen = np.flatnonzero(baseline.periods)
    for cluster in contrast.clusters.tolist():
        seen = cells.seen[cluster, chosen]
        if seen.any() and (lost := float(baseline.weights[~seen].sum())) > _MUCH_OF_THE_WEIGHT:
            name, latest = cells.sample.clusters.named([cluster]), periods.labels[chosen[seen][-1]]
            diagnostics.append(Diagnostic("lacks_baseline", cluster=name, lost=lost, latest=latest))
    return diagnostics


def check_baseline(cells: Cells, contrasts: list[Contrast]) -> list[Diagnostic]:
    if lacking := [each for contrast in contrasts for each in _lacking_periods(cells, contrast)]:
        return lacking
    weights = baseline_weights(cells, contrasts)
    last_by_start = {row.start: row for row in weights}
    trusted = [row.period for row in last_by_start.values() if row.weight > _MOSTLY_THE_LAST]
    return [Diagnostic("trusts_last_period", periods=trusted)] if trusted else []
