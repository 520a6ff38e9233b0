"""Define the contrast for the average effect: the treated periods against the baseline.

The baseline is the set of pre-treatment periods that the treated ones are compared with. With
baseline="auto", the baseline's periods get the weights that best predict the treated periods, under
a time-series model of the controls' pre-treatment residuals. That rule is not in the paper.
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
from .past import past_paths, refitted_past_paths, rounding_in_paths, two_way_residuals
from .weighted_means import weights_around_the_start


def periods_before(panel: Panel, cohort: Cohort, controls: Array) -> Flags:
    """Flag the cohort's pre-treatment periods in which one of `controls` has data."""
    return np.asarray(panel.sample.before(cohort) & panel.cells.seen[controls].any(axis=0))


def fit_baseline_model(
    panel: Panel, periods: Flags, treated: Array | None = None
) -> tuple[LocalLevel, bool]:
    """Fit the local-level model (a random walk plus noise) to the controls' residuals.

    Only the flagged `periods` are used. If one of the `treated` clusters is clearly more seasonal
    than the controls, the model takes that cluster's seasonal variance.

    Return the model and a flag. The flag is True if `periods` were too few to refit the common
    terms (those whose coefficients all clusters share). The residuals then come from a fit on the
    whole sample.
    """
    is_control = panel.cells.is_control
    clock = panel.sample.clock.at(periods)
    wants_refit = bool(panel.model.common) and panel.model.family.is_linear
    paths = refitted_past_paths(panel, periods) if wants_refit else None
    uses_later_periods = wants_refit and paths is None
    if paths is None:
        paths = past_paths(panel.in_sample or panel, periods, is_control).values
    residuals = two_way_residuals(paths, is_control)
    cycles = learnable_cycles(clock)
    varies = np.nan_to_num(np.abs(residuals)).max(axis=1) > rounding_in_paths(panel)
    model = fit_local_level(residuals[varies & is_control], clock, cycles)
    if treated is not None:
        varying_treated = treated[varies[treated]]
        model = with_treated_seasons(model, residuals[varying_treated], clock, cycles)
    return model, uses_later_periods


def _auto_baseline(panel: Panel, cohort: Cohort) -> Baseline:
    """Choose the weights on a cohort's pre-treatment periods that best predict its treated ones."""
    sample = panel.sample
    periods = periods_before(panel, cohort, panel.cells.is_control)
    if (count := int(periods.sum())) < constants.FEWEST_PERIODS:
        name = sample.clusters.named(cohort.clusters[:1])
        raise errors.too_few_for_auto_baseline(count, constants.FEWEST_PERIODS, name)
    model, uses_later_periods = fit_baseline_model(panel, periods, cohort.clusters)
    after = (sample.compared(cohort) == 1) & panel.cells.periods_seen
    importance = np.ones(len(periods))
    if panel.cell_weights is not None:
        # Take one weight for each period. Triple differences have two, and the second belongs to
        # the group that the policy reaches.
        importance = panel.cell_weights[sample.groups - 1 :: sample.groups]
    # These weights are only for display and diagnostics. `weighted_means.py` computes the weights
    # that the estimate uses, from the periods in which each cluster has data.
    weights, _ = weights_around_the_start(
        model, periods[None], after[None], importance, sample.clock
    )
    return Baseline(model, periods, weights[0, periods], uses_later_periods)


def post_against_pre(panel: Panel) -> list[Contrast]:
    """Return one contrast for each cohort (a set of treated clusters that start together)."""
    sample = panel.sample
    contrasts = []
    for cohort in sample.assignment.cohorts:
        baseline = _auto_baseline(panel, cohort) if sample.options.baseline == "auto" else None
        contrasts.append(Contrast("average", cohort, sample.compared(cohort), baseline))
    return contrasts
