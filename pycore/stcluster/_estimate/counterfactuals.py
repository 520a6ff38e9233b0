"""Each treated cluster's outcome by period, beside what it would have been without treatment.

A path has the shape of the cluster's outcome less all that the model removes. Its level is set so
that the treated periods' gaps average to the cluster's estimated effect.
"""

import numpy as np

from .._design.cells import observations_of
from .._design.sample import Sample
from .._input.matching import as_number
from .._input.values import as_numbers
from .._linalg.block import select_block
from .._linalg.common import common_effects
from .._types import Array, Floats
from .by_cluster import ClusterFits
from .contrasts import Contrast, ContrastFit, expected_rates
from .estimates import Gaps, Path, Paths
from .panel import Panel
from .path_model import predicted_seasons
from .paths import around_period_effects, outcome_paths

# More of the controls' paths would only blacken the plot, and swell the stored result.
_MOST_PATHS = 60
_MOST_POINTS = 20_000
# Of a count's usual mean. A linear prediction of its seasons could take it below zero.
_LOWEST_SEASON = 0.01


def exposure_by_cell(sample: Sample) -> Floats:
    values = np.ones(len(sample.keep)) if sample.exposure is None else as_numbers(sample.exposure)
    if sample.frequencies is not None:
        values = values * sample.frequencies
    return observations_of(sample).cell_sums(values[sample.keep])


def _row_means(table: Floats, where: Array) -> Floats:
    """Each row's mean over the flagged entries that are not nan, as a column; nan without any."""
    where = where & ~np.isnan(table)
    counts = where.sum(axis=1, keepdims=True)
    sums = np.sum(table, axis=1, where=where, keepdims=True)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _without_own_terms(panel: Panel, contrast: Contrast, controls: Array) -> Floats:
    """Clusters by cells: the outcome less the own terms' fit, but not less the effect."""
    sample, model, cells = panel.cells.sample, panel.model, np.arange(panel.rows.shape[1])
    before = sample.before(contrast.cohort)
    post, is_exposed = 1.0 * (contrast.cohort.post == 1), cells % sample.groups == sample.groups - 1
    is_fitted = ~np.isnan(contrast.score[cells // sample.groups])
    if model.own_on_untreated:
        is_fitted = before[cells // sample.groups] | (is_fitted & ~is_exposed)
    block = select_block(panel.rows, cells, fitted=is_fitted)
    outcome, own = block.outcome, model.fit_within(block, post)
    if sample.periods and sample.options.period_effects and not model.has_common_fit:
        outcome = outcome - common_effects(own, [block.places], controls).fitted(outcome)
    effect = block.repeated(own.slopes(outcome)[-1]) * own.regressors[-1].values
    return block.cell_means(own.residuals(outcome) + effect)


def _linear_gaps(panel: Panel, contrast: Contrast, controls: Array) -> Floats:
    """Clusters by periods, up to a constant for each cluster."""
    every_period = np.ones(len(contrast.score), dtype=bool)
    paths = outcome_paths(panel, every_period).values
    if panel.model.in_each_cluster:
        paths = panel.cells.by_period(_without_own_terms(panel, contrast, controls))
    if panel.model.in_each_cluster or panel.model.has_common_fit:
        return paths - _row_means(paths[controls].T, np.array(True)).T
    return around_period_effects(paths, controls)


def _count_paths(fits: ClusterFits, fit: ContrastFit, controls: Array) -> tuple[Floats, Floats]:
    """Clusters by periods: the counts, and their means up to a factor for each cluster."""
    panel, groups = fits.panel.in_sample or fits.panel, fits.sample.groups
    cells, exposed = panel.cells, slice(groups - 1, None, groups)
    seen, expected = cells.in_periods(cells.periods_seen), np.full(cells.rows.shape, np.nan)
    is_at_hand = panel is fits.panel and len(fit.cells) == len(seen)
    expected[:, seen] = fit.expected if is_at_hand else expected_rates(panel, fit.contrast)
    at_risk = exposure_by_cell(cells.sample) / np.where(cells.weights > 0, cells.weights, np.nan)
    counts = at_risk * cells.rows.cell_sums(cells.rows.weights * cells.rows.numbers[-1])
    means = at_risk * panel.rows.cell_sums(panel.rows.weights) * expected
    ratios = (counts / np.where(means > 0, means, np.nan))[:, exposed]
    return counts[:, exposed], means[:, exposed] * _row_means(ratios[controls].T, np.array(True)).T


def _linear_paths(panel: Panel, contrast: Contrast, controls: Array) -> tuple[Floats, Floats]:
    """Clusters by periods: the outcome, and its counterfactual up to each cluster's constant."""
    rows, weights, groups = panel.cells.rows, panel.cells.weights, panel.cells.sample.groups
    means = rows.cell_sums(rows.weights * rows.numbers[-1]) / np.where(weights > 0, weights, np.nan)
    observed = means[:, groups - 1 :: groups] + rows.origin[-1, :, None]
    return observed, observed - _linear_gaps(panel, contrast, controls)


def _own_seasons(sample: Sample, contrast: Contrast, paths: Floats) -> Floats:
    """Clusters by periods: the seasons that the auto baseline predicts for the paths, or zeros."""
    if not (contrast.baseline and contrast.baseline.model.cycle):
        return np.zeros(paths.shape)
    before = np.where(contrast.baseline.periods, paths, np.nan)
    return predicted_seasons(contrast.baseline.model, before, sample.clock)


def _baseline_means(contrast: Contrast, paths: Floats) -> Floats:
    """Each path's mean in the baseline, with its weights, as a column."""
    weights = 1.0 * (contrast.score == 0)
    if contrast.baseline:
        weights[contrast.baseline.periods] = contrast.baseline.weights.clip(0)
    sums = np.nansum(weights * paths, axis=1, keepdims=True)
    totals = np.sum(weights * ~np.isnan(paths), axis=1, keepdims=True)
    return np.asarray(sums / np.where(totals > 0, totals, np.nan))


def _observed_and_counterfactual(
    fits: ClusterFits, fit: ContrastFit, estimates: Floats
) -> tuple[Floats, Floats]:
    """Clusters by periods, for the exposed group, under one contrast with these `estimates`."""
    sample, contrast, is_post = fits.sample, fit.contrast, fit.contrast.score == 1
    controls = np.isin(np.arange(len(estimates)), fits.controls)
    # With the roles swapped, the one cluster that plays the treated part is the comparison.
    lone = fits.treated[0][0] if sample.assignment.swapped else None
    effects = (estimates - (estimates[controls].mean() if lone is None else estimates[lone]))[
        :, None
    ]
    if sample.is_poisson:
        counts, means = _count_paths(fits, fit, controls)
        if lone is not None:
            means = means * counts[lone] / np.where(means[lone] > 0, means[lone], np.nan)
        means = np.where(means > 0, means, np.nan)
        usual = _row_means(counts / means, contrast.score == 0)
        seasons = _own_seasons(sample, contrast, counts / means) / np.where(
            usual > 0, usual, np.nan
        )
        means *= (1 + seasons).clip(_LOWEST_SEASON)
        # The estimate averages the controls' logs, so one factor does not serve before and after.
        after = _row_means(counts / means, is_post) / np.exp(effects)
        return counts, means * np.where(is_post, after, _baseline_means(contrast, counts / means))
    observed, other = _linear_paths(fits.panel.in_sample or fits.panel, contrast, controls)
    if lone is not None:
        other = other + (observed[lone] - other[lone])
    other = other + _own_seasons(sample, contrast, observed - other)
    return observed, other + _row_means(observed - other, is_post) - effects


def counterfactual_paths(fits: ClusterFits) -> Paths | None:
    """The paths, in the periods that have rows; None for a comparison of means."""
    sample, periods = fits.sample, fits.sample.periods
    if sample.compares_means:
        return None
    shown = np.flatnonzero(fits.panel.cells.seen[fits.codes].any(axis=0))
    most = max(min(_MOST_PATHS, _MOST_POINTS // len(shown)) // len(fits.fits), 1)
    some = fits.controls[np.unique(np.arange(most) * len(fits.controls) // most)]
    treated, controls = {}, []
    for fit, codes, estimates in zip(fits.fits, fits.treated, fits.values, strict=True):
        cohort, score = fit.contrast.cohort, fit.contrast.score[shown]
        observed, other = (
            each[:, shown] for each in _observed_and_counterfactual(fits, fit, estimates)
        )
        # Treated periods that do not count, as beyond the horizon, are left out.
        other[:, (cohort.post[shown] != 0) & (score != 1)] = np.nan
        gaps = (
            observed / np.where(other > 0, other, np.nan) - 1
            if sample.is_poisson
            else observed - other
        )
        start, real = int(np.searchsorted(shown, cohort.start)), codes
        if sample.assignment.swapped:
            real = fits.controls
        else:
            controls += [Gaps(start, tuple(row)) for row in gaps[some].tolist()]
        for code in real.tolist():
            columns = (score == 1, observed[code], other[code])
            label = sample.clusters.labels[code]
            treated[code] = Path(label, start, *(tuple(each.tolist()) for each in columns))
    in_order = tuple(treated[code] for code in sorted(treated))
    if periods is None:
        return Paths(None, tuple(shown.tolist()), (), (), False, in_order, ())
    labels, (times, steps, _) = [periods.labels[at] for at in shown.tolist()], periods.calendar
    is_numeric = times is not None and bool(periods.spans or None not in map(as_number, labels))
    places = [] if periods.order_problem else (steps if times is None else times)[shown].tolist()
    return Paths(
        periods.name,
        tuple(labels),
        tuple(places),
        tuple(steps[shown].tolist()),
        is_numeric,
        in_order,
        tuple(controls),
    )
