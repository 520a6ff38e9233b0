"""What a result says of its estimates: the model, the timing, the sizes and the trends."""

import math
from dataclasses import replace

import numpy as np

from .._types import Floats
from . import refusals
from .baseline import baseline_weights
from .by_cluster import ClusterFits, checked_estimates, dropped_rows
from .cells import rows_in
from .estimates import Estimates, Model, Trends
from .fit_checks import fragile_clusters, terms_as_fitted
from .noise import Noise, descriptive_sd, effective_df
from .period_effects import MAX_CELLS

_MOST_PATHS = 60
_MOST_POINTS = 20_000


def _model(fits: ClusterFits) -> Model:
    sample, design, terms = fits.cells.sample, fits.cells.sample.design, terms_as_fitted(fits)
    effects: list[object] = []
    if not sample.compares_means:
        effects.append(design.cluster)
    if sample.periods and design.period_effects:
        effects.append(sample.periods.name)
    effects += [term.name for term in terms if term.absorbed and term.role != "design"]
    weights = sample.specification.weights
    return Model(
        terms=terms,
        effects=tuple(map(str, effects)),
        weights=str(weights.name) if weights else None,
        treatment=sample.roles.treatment_term
        if design.treatment is None
        else str(design.treatment),
    )


def _treated_periods(fits: ClusterFits) -> str | None:
    """In words, if there is one start."""
    cells, periods = fits.cells, fits.cells.sample.periods
    cohorts = cells.sample.assignment.cohorts
    if periods is None or len(cohorts) > 1:
        return None
    seen = fits.used_cells[fits.treated[0]].any(axis=0)
    return periods.timing(cohorts[0].post, np.unique(np.flatnonzero(seen) // cells.groups))


def _sizes(fits: ClusterFits, nobs: tuple[int, ...]) -> tuple[float, ...] | None:
    sample = fits.cells.sample
    if sample.size is None:
        return None if max(nobs) == 1 else tuple(map(float, nobs))
    rows = rows_in(sample, fits.used_cells) & ~np.isnan(sample.size)
    codes, count = sample.clusters.codes[rows], fits.cells.shape[0]
    totals = np.bincount(codes, sample.size[rows], count)
    means = (totals / np.bincount(codes, minlength=count).clip(1))[fits.codes]
    if len(bad := fits.codes[~((means > 0) & (means < math.inf))]):
        raise refusals.bad_sizes(sample.design.size, sample.clusters.named(bad))
    return tuple(means.tolist())


def _paths(fits: ClusterFits) -> Floats:
    """Net of common terms, a cluster's level means nothing, so its pre-treatment mean goes too."""
    cells, sample = fits.cells, fits.cells.sample
    if cells.common is None:
        return cells.paths(fits.codes)
    paths = cells.common.in_sample.paths(fits.codes)
    before = paths[:, sample.before(sample.assignment.cohorts[0])]
    counts = np.count_nonzero(~np.isnan(before), axis=1)
    return np.asarray(paths - (np.nansum(before, axis=1) / counts.clip(1))[:, None])


def _trends(fits: ClusterFits) -> Trends | None:
    cells, periods = fits.cells, fits.cells.sample.periods
    if periods is None or periods.order_problem or len(periods.labels) > MAX_CELLS:
        return None
    shown = np.flatnonzero(cells.seen[fits.codes].any(axis=0))
    paths, is_control = _paths(fits)[:, shown], np.isin(fits.codes, fits.controls)
    controls = paths[is_control]
    counts = (~np.isnan(controls)).sum(axis=0)
    mean = np.nansum(controls, axis=0) / np.where(counts > 0, counts, np.nan)
    # More paths would only blacken the plot, and swell the stored result.
    most = min(len(controls), _MOST_PATHS, _MOST_POINTS // len(shown))
    controls = controls[np.arange(most) * len(controls) // most]
    starts = [cohort.start for cohort in cells.sample.assignment.cohorts]
    return Trends(
        time=periods.name,
        periods=tuple(periods.labels[period] for period in shown.tolist()),
        starts=tuple(np.searchsorted(shown, starts).tolist()),
        treated=tuple(map(tuple, paths[~is_control].tolist())),
        controls=tuple(map(tuple, controls.tolist())),
        mean=tuple(mean.tolist()),
        are_residuals=cells.common is not None,
    )


def described_estimates(fits: ClusterFits, noise: list[Noise | None]) -> Estimates:
    """The estimates, with all that a result keeps beside them."""
    sample, design = fits.cells.sample, fits.cells.sample.design
    estimates, model = checked_estimates(fits), _model(fits)
    if sample.periods:
        starts = [sample.assignment.cohorts[place].start_label for place in estimates.cohorts]
        estimates = replace(estimates, starts=tuple(starts))
    # Before the earliest start, no cluster is treated.
    if earliest := noise[0]:
        sd, df = descriptive_sd(earliest.raw), effective_df(earliest.raw)
        estimates = replace(estimates, pre_period_sd=tuple(sd.tolist()), pre_period_df=df)
    return replace(
        estimates,
        timing=_treated_periods(fits),
        sizes=_sizes(fits, estimates.nobs),
        size_column=None if sample.size is None else str(design.size),
        trends=_trends(fits),
        term="effect" if design.treatment is None else str(design.treatment),
        effects=model.effects,
        pooled=sample.specification.pooled,
        dropped=dropped_rows(fits),
        model=model,
        baseline_weights=baseline_weights(fits.cells, [fit.contrast for fit in fits.fits]),
        fragile=len(fragile_clusters(fits)) > 0,
    )
