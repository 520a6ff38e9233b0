"""What a result says of its estimates: the model, the timing, the sizes and the trends."""

import math
from dataclasses import replace

import numpy as np

from .._types import Floats
from . import refusals
from .baseline import baseline_weights, seasons_found
from .by_cluster import ClusterFits, checked_estimates, dropped_rows
from .estimates import Estimates, ModelSummary, Trends
from .fit_checks import fragile_clusters, terms_as_fitted
from .noise import descriptive_sd
from .paths import outcome_paths
from .records import MOST_CELLS, Noise, NoNoise

_MOST_PATHS = 60
_MOST_POINTS = 20_000


def _model(fits: ClusterFits) -> ModelSummary:
    sample, design, terms = fits.sample, fits.sample.design, terms_as_fitted(fits)
    effects: list[object] = []
    if not sample.compares_means:
        effects.append(design.cluster)
    if sample.periods and design.period_effects:
        effects.append(sample.periods.name)
    effects += [term.name for term in terms if term.absorbed and term.role != "design"]
    weights = sample.specification.weights
    return ModelSummary(
        terms=terms,
        effects=tuple(map(str, effects)),
        weights=str(weights.name) if weights else None,
        treatment=sample.roles.treatment_term
        if design.treatment is None
        else str(design.treatment),
        exposure=str(sample.exposure.name) if sample.exposure else None,
    )


def _treated_periods(fits: ClusterFits) -> str | None:
    """The treated periods in words, if there is one start."""
    sample, rows = fits.sample, fits.panel.rows
    if sample.periods is None or len(sample.assignment.cohorts) > 1:
        return None
    used = rows.cells[fits.used & np.isin(rows.clusters, fits.treated[0])] // sample.groups
    return sample.periods.timing(sample.assignment.cohorts[0].post, np.unique(used))


def _sizes(fits: ClusterFits, nobs: tuple[int, ...]) -> tuple[float, ...] | None:
    sample = fits.sample
    if sample.size is None:
        return None if max(nobs) == 1 else tuple(map(float, nobs))
    rows = fits.rows_used() & ~np.isnan(sample.size)
    codes, count = sample.clusters.codes[rows], fits.panel.rows.shape[0]
    totals = np.bincount(codes, sample.size[rows], count)
    means = (totals / np.bincount(codes, minlength=count).clip(1))[fits.codes]
    if len(bad := fits.codes[~((means > 0) & (means < math.inf))]):
        raise refusals.bad_sizes(sample.design.size, sample.clusters.named(bad))
    return tuple(means.tolist())


def _paths(fits: ClusterFits) -> Floats:
    """The outcome by period. Net of common terms, it is measured from its pre-treatment mean."""
    panel, sample = fits.panel, fits.sample
    every_period = np.ones(sample.assignment.period_count, dtype=bool)
    paths = outcome_paths(panel.in_sample or panel, every_period).values[fits.codes]
    if not panel.model.common:
        return paths + panel.rows.origin[-1, fits.codes, None] if sample.groups == 1 else paths
    before = paths[:, sample.before(sample.assignment.cohorts[0])]
    counts = np.count_nonzero(~np.isnan(before), axis=1)
    return np.asarray(paths - (np.nansum(before, axis=1) / counts.clip(1))[:, None])


def _trends(fits: ClusterFits) -> Trends | None:
    periods = fits.sample.periods
    if periods is None or periods.order_problem or len(periods.labels) > MOST_CELLS:
        return None
    shown = np.flatnonzero(fits.panel.cells.seen[fits.codes].any(axis=0))
    paths, is_control = _paths(fits)[:, shown], np.isin(fits.codes, fits.controls)
    controls = paths[is_control]
    counts = (~np.isnan(controls)).sum(axis=0)
    mean = np.nansum(controls, axis=0) / np.where(counts > 0, counts, np.nan)
    # More paths would only blacken the plot, and swell the stored result.
    most = min(len(controls), _MOST_PATHS, _MOST_POINTS // len(shown))
    controls = controls[np.arange(most) * len(controls) // most]
    starts = [cohort.start for cohort in fits.sample.assignment.cohorts]
    return Trends(
        time=periods.name,
        periods=tuple(periods.labels[period] for period in shown.tolist()),
        starts=tuple(np.searchsorted(shown, starts).tolist()),
        treated=tuple(map(tuple, paths[~is_control].tolist())),
        controls=tuple(map(tuple, controls.tolist())),
        mean=tuple(mean.tolist()),
        are_residuals=bool(fits.panel.model.common),
    )


def described_estimates(fits: ClusterFits, noise: list[Noise | NoNoise]) -> Estimates:
    """The estimates, with all that a result keeps beside them."""
    sample, design = fits.sample, fits.sample.design
    estimates, model = checked_estimates(fits), _model(fits)
    starts = [sample.assignment.cohorts[place].start_label for place in estimates.cohorts]
    sd, df = descriptive_sd(noise[0])
    contrasts = [fit.contrast for fit in fits.fits]
    return replace(
        estimates,
        starts=tuple(starts) if sample.periods else (),
        pre_period_sd=sd,
        pre_period_df=df,
        timing=_treated_periods(fits),
        sizes=_sizes(fits, estimates.nobs),
        size_column=None if sample.size is None else str(design.size),
        trends=_trends(fits),
        term="effect" if design.treatment is None else str(design.treatment),
        effects=model.effects,
        pooled=sample.specification.pooled,
        dropped=dropped_rows(fits),
        model=model,
        baseline_weights=baseline_weights(fits.panel, contrasts),
        seasons=seasons_found(fits.panel, contrasts),
        fragile=len(fragile_clusters(fits)) > 0,
    )
