"""The estimates for a whole sample, with all that describes them."""

from dataclasses import replace

import numpy as np

from .by_cluster import Fitted
from .cells import Cells
from .contrast import Contrast
from .estimates import Estimates, Model, Trends
from .period_effects import MAX_CELLS
from .yardsticks import with_yardsticks

_MOST_PATHS = 60
_MOST_POINTS = 20_000


def _trends(fitted: Fitted) -> Trends | None:
    cells, periods = fitted.cells, fitted.cells.sample.periods
    if periods is None or periods.disorder or len(periods.labels) > MAX_CELLS:
        return None
    shown = np.flatnonzero(cells.seen[fitted.codes].any(axis=0))
    paths, is_focal = cells.paths(fitted.codes)[:, shown], fitted.estimates.is_focal
    controls = paths[~is_focal]
    counts = (~np.isnan(controls)).sum(axis=0)
    mean = np.nansum(controls, axis=0) / np.where(counts > 0, counts, np.nan)
    # More paths would only blacken the plot, and swell the stored result.
    most = min(len(controls), _MOST_PATHS, _MOST_POINTS // len(shown))
    controls = controls[np.arange(most) * len(controls) // most]
    starts = [cohort.start for cohort in cells.sample.assignment.cohorts]
    return Trends(
        periods.name,
        tuple(periods.labels[period] for period in shown.tolist()),
        tuple(np.searchsorted(shown, starts).tolist()),
        tuple(map(tuple, paths[is_focal].tolist())),
        tuple(map(tuple, controls.tolist())),
        tuple(mean.tolist()),
    )


def _with_timing(fitted: Fitted, estimates: Estimates) -> Estimates:
    periods, cohorts = fitted.cells.sample.periods, fitted.cells.sample.assignment.cohorts
    if periods is None:
        return estimates
    starts = tuple(cohorts[place].start_label for place in estimates.cohorts)
    if len(cohorts) > 1:
        return replace(estimates, starts=starts)
    seen = (fitted.used_cells() & (fitted.cells.rows > 0))[fitted.focal[0]].any(axis=0)
    used = np.unique(np.flatnonzero(seen) // fitted.cells.groups)
    return replace(estimates, starts=starts, timing=periods.timing(cohorts[0].post, used))


def fit_whole(cells: Cells, *, period_effects: bool) -> tuple[Fitted, Estimates]:
    sample = cells.sample
    contrasts = [
        Contrast(each.clusters, sample.compared(each)) for each in sample.assignment.cohorts
    ]
    fitted = Fitted(cells, contrasts, period_effects=period_effects and sample.periods is not None)
    design = sample.design
    terms, weights = fitted.terms(), sample.specification.weights
    effects: list[object] = []
    if not sample.compares_means:
        effects.append(design.cluster)
    if sample.periods and design.period_effects:
        effects.append(sample.periods.name)
    effects += [term.name for term in terms if term.absorbed and term.role != "design"]
    treatment = sample.roles.treatment_term if design.treatment is None else str(design.treatment)
    model = Model(
        terms, tuple(map(str, effects)), str(weights.name) if weights else None, treatment
    )
    return fitted, replace(
        _with_timing(fitted, with_yardsticks(fitted)),
        trends=_trends(fitted),
        term="effect" if design.treatment is None else str(design.treatment),
        effects=model.effects,
        pooled=sample.specification.pooled,
        model=model,
    )
