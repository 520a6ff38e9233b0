"""Add descriptive details to the estimates: the model, timing, sizes and outcomes by period."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .._arrays import divide
from .._design.cells import observations_of
from .._design.sample import Sample
from .._diagnose.fits import unfitted_terms
from .._diagnose.rows import dropped_rows
from .._estimate.by_cluster import ClusterFits
from .._estimate.comparison import Contrast
from .._estimate.counterfactual import CohortCounterfactuals
from .._estimate.drift import earlier_drift
from .._estimate.estimates import (
    BaselineWeight,
    ControlGaps,
    Estimates,
    ModelSummary,
    ReportedPaths,
    Seasons,
    TreatedPath,
)
from .._estimate.noise import CohortPast, descriptive_sd
from .._input.matching import as_number
from .._input.periods.cycles import season_of
from .._preset.local_level import cycle_of
from .._types import Array, Flags, Floats

# Limit how many controls' time series, and how many points in all, are kept for the gaps plot. More
# would only clutter the plot and enlarge the result.
_MOST_PATHS = 60
_MOST_POINTS = 20_000
# The baseline is a weighted mean of pre-treatment periods. The report says that it rests "mostly"
# on the latest seasonal cycles that together hold this share of the weight.
_MOST_OF_THE_WEIGHT = 0.75


def model_summary(sample: Sample, unfitted: Collection[str]) -> ModelSummary:
    """Describe the regression as it was run, with the `unfitted` terms marked as dropped."""
    options = sample.options
    weights = sample.specification.weights
    terms = tuple(
        term._replace(role="dropped") if term.name in unfitted and not term.absorbed else term
        for term in sample.roles.terms
    )
    effects: list[object] = [] if sample.compares_means else [options.cluster]
    if sample.periods and options.period_effects:
        effects.append(sample.periods.name)
    effects += [term.name for term in terms if term.absorbed and term.role != "design"]
    treatment = sample.roles.treatment_term if options.treatment is None else str(options.treatment)
    return ModelSummary(
        terms=terms,
        effects=tuple(map(str, effects)),
        weights=str(weights.name) if weights else None,
        treatment=treatment,
        exposure=str(sample.exposure.name) if sample.exposure else None,
        exposed=None if sample.group is None else sample.group_name(1),
        preset=options.preset,
        from_preset=options.left_to_preset if options.preset else (),
    )


def rows_used(fits: ClusterFits) -> Flags:
    """Return a boolean array that flags the user's rows which enter some cluster's estimate."""
    return observations_of(fits.sample).rows_in(fits.panel.rows.cell_sums(fits.used) > 0)


def _treated_periods(fits: ClusterFits) -> str | None:
    """Describe the treated periods in words.

    Return None if the data have no periods, or if clusters start treatment at different times.
    """
    sample = fits.sample
    rows = fits.panel.rows
    if sample.periods is None or len(sample.assignment.cohorts) > 1:
        return None
    is_used_and_treated = fits.used & np.isin(rows.clusters, fits.treated[0])
    used_periods = rows.cells[is_used_and_treated] // sample.groups
    return sample.periods.timing(sample.assignment.cohorts[0].post, np.unique(used_periods))


def _sizes(fits: ClusterFits, nobs: tuple[int, ...]) -> tuple[float, ...] | None:
    """Return each cluster's mean of the `size` column or, without one, its number of rows.

    Return None if there is no such column and every cluster has a single row.
    """
    sample = fits.sample
    if sample.size is None:
        return None if max(nobs) == 1 else tuple(map(float, nobs))
    rows = rows_used(fits) & ~np.isnan(sample.size)
    codes = sample.clusters.codes[rows]
    count = fits.panel.rows.shape[0]
    totals = np.bincount(codes, sample.size[rows], count)
    means = divide(totals, np.bincount(codes, minlength=count))[fits.codes]
    if len(bad := fits.codes[~((means > 0) & (means < math.inf))]):
        raise errors.bad_sizes(sample.options.size, sample.clusters.named(bad))
    return tuple(means.tolist())


def _baseline_weights(sample: Sample, contrast: Contrast) -> list[BaselineWeight]:
    """List the weight of each pre-treatment period in the baseline for one start of treatment.

    The baseline is the mean with which the treated periods are compared. The list is empty unless
    its weights were estimated, with baseline="auto".
    """
    if not (sample.periods and contrast.baseline):
        return []
    labels = [sample.periods.labels[at] for at in np.flatnonzero(contrast.baseline.periods)]
    pairs = zip(labels, contrast.baseline.weights.tolist(), strict=True)
    return [BaselineWeight(contrast.cohort.start_label, *pair) for pair in pairs]


def _seasons(sample: Sample, contrast: Contrast) -> Seasons | None:
    """Describe the seasonal cycle behind the estimated weights on the pre-treatment periods.

    `contrast` holds those weights for one start of treatment. Return None if the weights do not
    follow a seasonal cycle.
    """
    periods = sample.periods
    baseline = contrast.baseline
    if not (periods and baseline and (cycle := cycle_of(baseline.model, sample.clock))):
        return None
    clock = sample.clock
    before = np.flatnonzero(baseline.periods)
    after = np.flatnonzero(contrast.regressor == 1)
    seasons = {period: season_of(periods, period, cycle, clock) for period in (*before, *after)}
    treated = tuple(dict.fromkeys(seasons[period] for period in after))
    # Report which seasons (such as months) are treated only if the pre-treatment periods in those
    # seasons hold at least half of the weight, and some pre-treatment period is in another season.
    is_like_treated = [seasons[period] in treated for period in before]
    if all(is_like_treated) or baseline.weights[is_like_treated].sum() < 0.5:
        treated = ()
    # Count the seasonal cycles, back from the start of treatment, that hold most of the absolute
    # weight on the pre-treatment periods.
    periods_back = clock.calendar_index[contrast.cohort.start] - clock.calendar_index[before]
    cycles_back = np.ceil(periods_back / round(cycle.length)).astype(int)
    cumulative = np.cumsum(np.bincount(cycles_back, np.abs(baseline.weights)))
    total_weight = cumulative[-1]
    recent = int(np.searchsorted(cumulative, _MOST_OF_THE_WEIGHT * total_weight))
    start = contrast.cohort.start_label
    length = round(cycle.length)
    return Seasons(start, length, cycle.part, cycle.whole, recent, treated)


def _paths(fits: ClusterFits, cohorts: Sequence[CohortCounterfactuals]) -> ReportedPaths | None:
    """Record the time series that the plots draw, in the periods that have data.

    Each treated cluster has its observed and counterfactual outcomes. A selection of the controls
    have their gaps, which compare the observed outcome with the counterfactual.
    """
    sample = fits.sample
    periods = fits.sample.periods
    labels = fits.sample.clusters.labels
    if not cohorts:
        return None
    shown = np.flatnonzero(fits.panel.cells.seen[fits.codes].any(axis=0))
    # Keep an evenly spaced selection of at most `most` controls for each start of treatment.
    most = max(min(_MOST_PATHS, _MOST_POINTS // len(shown)) // len(cohorts), 1)
    some_controls = fits.controls[np.unique(np.arange(most) * len(fits.controls) // most)]

    def in_shown(table: Floats, known: Array) -> list[tuple[float, ...]]:
        """Give `table` a column for each plotted period, in place of each `known` period."""
        by_period = np.full((len(table), sample.assignment.period_count), np.nan)
        by_period[:, known] = table
        return list(map(tuple, by_period[:, shown].tolist()))

    treated = {}
    controls = []
    for cohort in cohorts:
        contrast = cohort.fit.contrast
        paths = cohort.of_treated
        start = int(np.searchsorted(shown, contrast.cohort.start))
        post = tuple((contrast.regressor[shown] == 1).tolist())
        observed = in_shown(paths.observed[cohort.treated], paths.periods)
        counterfactual = in_shown(paths.counterfactual[cohort.treated], paths.periods)
        for code, *columns in zip(cohort.treated.tolist(), observed, counterfactual, strict=True):
            treated[code] = TreatedPath(labels[code], start, post, *columns)
        if not sample.assignment.swapped:
            gaps = cohort.of_controls.gaps[some_controls] - paths.family.neutral
            pairs = zip(in_shown(gaps, paths.periods), some_controls.tolist(), strict=True)
            controls += [ControlGaps(start, values, labels[code]) for values, code in pairs]
    in_order = tuple(treated[code] for code in sorted(treated))
    if periods is None:
        return ReportedPaths(None, tuple(shown.tolist()), (), (), False, in_order, ())
    names = [periods.labels[at] for at in shown.tolist()]
    times, event_time_index, _ = periods.calendar
    time_axis = event_time_index if times is None else times
    positions = [] if periods.order_problem else time_axis[shown].tolist()
    return ReportedPaths(
        time=periods.name,
        periods=tuple(names),
        times=tuple(positions),
        steps=tuple(event_time_index[shown].tolist()),
        is_numeric=times is not None and bool(periods.spans or None not in map(as_number, names)),
        treated=in_order,
        controls=tuple(controls),
    )


def described(
    estimates: Estimates,
    fits: ClusterFits,
    earliest: CohortPast,
    cohorts: Sequence[CohortCounterfactuals],
) -> Estimates:
    """Return a copy of the estimates with the descriptive fields filled in.

    None of these fields changes the test. `earliest` holds the data from before any cluster is
    treated. `cohorts` holds the counterfactual outcomes for each start of treatment.
    """
    sample = fits.sample
    options = fits.sample.options
    model = model_summary(sample, unfitted_terms(fits))
    contrasts = [f.contrast for f in fits.fits]
    starts = [contrasts[cohort].cohort.start_label for cohort in estimates.cohorts]
    sd, df = descriptive_sd(earliest)
    return replace(
        estimates,
        starts=tuple(starts) if sample.periods else (),
        pre_period_sd=None if sd is None else tuple(sd.tolist()),
        pre_period_df=df,
        drift=earlier_drift(fits, cohorts),
        timing=_treated_periods(fits),
        sizes=_sizes(fits, estimates.nobs),
        size_column=None if sample.size is None else str(options.size),
        paths=_paths(fits, cohorts),
        term="effect" if options.treatment is None else str(options.treatment),
        effects=model.effects,
        pooled=sample.specification.pooled,
        dropped=dropped_rows(fits),
        model=model,
        baseline_weights=tuple(row for c in contrasts for row in _baseline_weights(sample, c)),
        seasons=tuple(filter(None, (_seasons(sample, each) for each in contrasts))),
    )
