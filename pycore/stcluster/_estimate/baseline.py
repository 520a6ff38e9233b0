"""The contrast behind the average effect: the treated periods against the baseline.

With baseline="auto", the baseline's weights come from a model of the controls' residual paths
before treatment. That rule is this package's own.
"""

import numpy as np

from .. import _error_messages as errors
from .._design.assignment import Cohort
from .._preset import constants
from .._preset.local_level import (
    LocalLevel,
    fit_local_level,
    learnable_cycles,
    with_treated_seasons,
)
from .._types import Array, Flags
from .common_terms import Panel
from .comparison import Baseline, Contrast
from .past import around_period_effects, past_paths, refitted_past_paths, rounding_in_paths
from .weighted_means import weights_around_the_start


def periods_before(panel: Panel, cohort: Cohort, controls: Array) -> Flags:
    """Flag the cohort's pre-treatment periods in which one of these controls has data."""
    return np.asarray(panel.sample.before(cohort) & panel.cells.seen[controls].any(axis=0))


def model_of_the_past(
    panel: Panel, periods: Flags, treated: Array | None = None
) -> tuple[LocalLevel, bool]:
    """Fit the local-level model to the controls' paths in these periods.

    The seasons of any `treated` clusters may strengthen the model's. Also return whether later
    periods had to help in fitting the common terms.
    """
    is_control, clock = panel.cells.is_control, panel.sample.clock.at(periods)
    wants_refit = bool(panel.model.common) and panel.model.family.is_linear
    paths = refitted_past_paths(panel, periods) if wants_refit else None
    uses_later_periods = wants_refit and paths is None
    if paths is None:
        paths = past_paths(panel.in_sample or panel, periods, is_control).values
    residuals, cycles = around_period_effects(paths, is_control), learnable_cycles(clock)
    varies = np.nan_to_num(np.abs(residuals)).max(axis=1) > rounding_in_paths(panel)
    model = fit_local_level(residuals[varies & is_control], clock, cycles)
    if treated is not None:
        model = with_treated_seasons(model, residuals[treated[varies[treated]]], clock, cycles)
    return model, uses_later_periods


def _auto_baseline(panel: Panel, cohort: Cohort) -> Baseline:
    sample, periods = panel.sample, periods_before(panel, cohort, panel.cells.is_control)
    if (count := int(periods.sum())) < constants.FEWEST_PERIODS:
        name = sample.clusters.named(cohort.clusters[:1])
        raise errors.too_few_for_auto_baseline(count, constants.FEWEST_PERIODS, name)
    model, uses_later_periods = model_of_the_past(panel, periods, cohort.clusters)
    after = (sample.compared(cohort) == 1) & panel.cells.periods_seen
    importance = np.ones(len(periods))
    if panel.cell_weights is not None:
        importance = panel.cell_weights[sample.groups - 1 :: sample.groups]
    weights, _ = weights_around_the_start(
        model, periods[None], after[None], importance, sample.clock
    )
    return Baseline(model, periods, weights[0, periods], uses_later_periods)


def post_against_pre(panel: Panel) -> list[Contrast]:
    """Return a contrast for each cohort: each group of treated clusters that start together."""
    sample, contrasts = panel.sample, []
    for cohort in sample.assignment.cohorts:
        baseline = _auto_baseline(panel, cohort) if sample.options.baseline == "auto" else None
        contrasts.append(Contrast("average", cohort, sample.compared(cohort), baseline))
    return contrasts
