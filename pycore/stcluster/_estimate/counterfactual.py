"""Each cluster's outcome by period, beside what it would have been without treatment.

This reads the residual paths and the weights of the estimate itself, and fits nothing more. The
counterfactual is the model's prediction, moved to the cluster's baseline, and then moved as the
estimate's comparisons moved: the unexposed group, the controls, and any seasons of the auto
baseline. So the gaps, averaged with the estimate's weights, are the estimate.

Tables are (clusters, periods), for the exposed group. The words are for a linear model; for counts,
read "times" for "plus" and "over" for "minus".
"""

from typing import NamedTuple

import numpy as np

from .._arrays import divide, weighted_means
from .._preset.local_level import predicted_seasons
from .._types import Array, Flags, Floats
from .by_cluster import ClusterFits
from .common_terms import Panel
from .comparison import ContrastFit
from .family import Family

# A cell with less weight than this does not count in the estimate.
NO_WEIGHT = 1e-9
# A linear prediction of a count's seasons is kept above this share of its usual mean.
_LOWEST_SEASON = 0.01


class Counterfactuals(NamedTuple):
    """Hold every cluster's counterfactual under one contrast, in these `periods`.

    Attributes
    ----------
    observed : The outcome, as the user would compute it from the rows that were used.
    prediction : The model's prediction of that, at the level of the cluster's baseline.
    change : The outcome minus that prediction.
    expected_change : The change that the comparisons lead one to expect without treatment.
    is_treated : (periods,) flags.
    """

    family: Family
    periods: Array
    observed: Floats
    prediction: Floats
    change: Floats
    expected_change: Floats
    is_treated: Flags

    @property
    def counterfactual(self) -> Floats:
        return self.family.combine(self.prediction, self.expected_change)

    @property
    def gaps(self) -> Floats:
        """The observed outcome minus the counterfactual."""
        return self.family.remove(self.change, self.expected_change)


class _Weights(NamedTuple):
    """Hold the estimate's weights on the exposed group, and which periods are treated."""

    before: Floats
    after: Floats
    is_treated: Flags


def _following(family: Family, comparison: Floats, weights: _Weights, effect: Floats) -> Floats:
    """Return a path that moves as a comparison does within each side of the start.

    Under each cluster's own weights, its mean is zero in the baseline, and `effect` after
    treatment. Where the comparison is unknown but the period counts, the path lies at that mean.
    """
    comparison = np.broadcast_to(comparison, weights.after.shape)
    before, after = (weighted_means(comparison, each) for each in (weights.before, weights.after))
    movement = family.remove(comparison, np.where(weights.is_treated, after, before))
    counts = (weights.before != 0) | (weights.after != 0)
    movement[counts & np.isnan(movement)] = family.neutral
    return family.combine(movement, family.inverse_link(np.where(weights.is_treated, effect, 0.0)))


def _mean_path(paths: Floats, clusters: Array) -> Floats:
    """Average these clusters' paths in each period, to a (1, periods) array."""
    return weighted_means(paths[clusters].T, 1.0).T


def _users_scale(panel: Panel, fit: ContrastFit) -> tuple[Floats, Floats]:
    """Return the observed outcome by cell, and what takes the panel's net outcome to its scale.

    The observed outcome is a weighted mean. For counts it is their plain sum, unless there are
    weights and no exposure.
    """
    assert fit.paths is not None
    rows, sample, cells = panel.cells.rows, panel.sample, fit.paths.cells
    is_used = np.zeros(len(rows.weights), dtype=bool)
    is_used[fit.paths.rows] = True

    def sums(values: Floats) -> Floats:
        return rows.cell_sums(values * is_used)[:, cells]

    totals, net_outcome = sums(rows.weights), fit.paths.residuals.outcome
    weighted_sums = sums(rows.weights * rows.outcome)
    means = divide(weighted_sums, totals, np.nan) + rows.outcome_origin[:, None]
    if panel.model.family.is_linear:
        return means, means - net_outcome
    # The net outcome times its weights is still the weighted sum of the counts.
    to_weighted_sums = sums(panel.rows.weights)
    if sample.exposure is None and sample.weights is not None and sample.frequencies is None:
        return means, divide(to_weighted_sums, totals, np.nan)
    exposures = rows.weights / (1.0 if rows.sampling_weights is None else rows.sampling_weights)
    counts = np.where(totals > 0, sums(exposures * rows.outcome), np.nan)
    to_counts = np.where(counts > 0, divide(counts, weighted_sums), divide(sums(exposures), totals))
    return counts, to_weighted_sums * to_counts


def _controls_change(
    fits: ClusterFits, change: Floats, expected: Floats, weights: _Weights
) -> Floats:
    """Return the further change that the controls lead one to expect in each cluster."""
    model, family = fits.panel.model, fits.panel.model.family
    if fits.sample.assignment.swapped:
        (only_control,) = fits.treated[0]
        return family.remove(change[only_control], expected[only_control])
    estimates = family.average(change, weights.after) - family.average(expected, weights.after)
    mean_path = family.remove(*(_mean_path(each, fits.controls) for each in (change, expected)))
    if fits.sample.has_period_effects and model.has_common_fit and not family.is_linear:
        # These period effects already count the controls equally, so their path adds only noise.
        mean_path = np.where(np.isnan(mean_path), np.nan, family.neutral)
    return _following(family, mean_path, weights, _mean_path(estimates, fits.controls))


def _own_seasons(fits: ClusterFits, fit: ContrastFit, periods: Array, gaps: Floats) -> Floats:
    """Predict each cluster's gaps from their seasons before treatment, in every period."""
    baseline, family = fit.contrast.baseline, fits.panel.model.family
    assert baseline is not None
    past = np.where(baseline.periods[periods], gaps, np.nan)
    usual = weighted_means(past, 1.0)
    seasons = usual + predicted_seasons(baseline.model, past, fits.sample.clock.at(periods))
    return seasons if family.is_linear else np.maximum(seasons, _LOWEST_SEASON * usual)


def counterfactuals_of(fits: ClusterFits, panel: Panel, fit: ContrastFit) -> Counterfactuals:
    """Spell out one of the fits, which was made on this panel, period by period."""
    paths, family, groups = fit.paths, panel.model.family, panel.sample.groups
    assert paths is not None
    exposed, unexposed = slice(groups - 1, None, groups), slice(0, None, groups)
    periods = paths.cells[exposed] // groups
    is_treated = fit.contrast.regressor[periods] == 1
    weights = _Weights(paths.before[:, exposed], paths.after[:, exposed], is_treated)

    # Step 1: measure the residual path from the cluster's baseline.
    residuals = paths.residuals.values
    is_trace = panel.has_no_control_event[paths.cells] | ~paths.residuals.has_events
    is_trace &= ~np.isnan(residuals)
    baseline = weighted_means(residuals[:, exposed], weights.before)
    change = family.remove(residuals[:, exposed], baseline)

    # Step 2: in triple differences, expect the change of the cluster's own unexposed group.
    expected = np.where(np.isnan(change), np.nan, family.neutral)
    if groups == 2:
        others = residuals[:, unexposed]
        others_change = family.average(others, paths.after[:, unexposed])
        others_change -= family.average(others, paths.before[:, unexposed])
        others = np.where(is_trace[:, unexposed], np.nan, others)
        expected = family.combine(expected, _following(family, others, weights, others_change))

    # Step 3: expect the controls' change too.
    expected = family.combine(expected, _controls_change(fits, change, expected, weights))

    # Step 4: the auto baseline has allowed for the seasons on average. Say where they fall.
    if fit.contrast.baseline and fit.contrast.baseline.model.cycle:
        gaps = np.where(is_trace[:, exposed], np.nan, family.remove(change, expected))
        seasons = _own_seasons(fits, fit, periods, gaps)
        expected = family.combine(expected, _following(family, seasons, weights, np.zeros(1)))

    # A treated period that serves only to fit a cluster's terms says nothing about the effect.
    if panel.model.in_each_cluster and not panel.model.fits_untreated_only:
        in_estimate = np.zeros(paths.after.shape)
        in_estimate[:, np.isin(paths.cells, fit.cells)] = fit.weights
        expected[is_treated & (np.abs(in_estimate[:, exposed]) < NO_WEIGHT)] = np.nan

    observed, scale = (table[:, exposed] for table in _users_scale(panel, fit))
    prediction = family.combine(paths.residuals.prediction[:, exposed], baseline)
    prediction = family.combine(prediction, scale)
    prediction[is_trace[:, exposed]], change[is_trace[:, exposed]] = 0.0, np.nan
    return Counterfactuals(family, periods, observed, prediction, change, expected, is_treated)


class CohortCounterfactuals(NamedTuple):
    """Hold one contrast's counterfactuals, for its really `treated` clusters and for the controls.

    In `of_controls`, each control is out of sample, as it is in its estimate.
    """

    fit: ContrastFit
    treated: Array
    of_treated: Counterfactuals
    of_controls: Counterfactuals


def counterfactuals(fits: ClusterFits) -> list[CohortCounterfactuals]:
    """Return the counterfactuals of each cohort. A comparison of means has none."""
    found = []
    for fit, in_sample, treated in zip(fits.fits, fits.in_sample, fits.treated, strict=True):
        if fit.paths is None:
            continue
        of_treated = of_controls = counterfactuals_of(fits, fits.panel, fit)
        if fits.panel.in_sample:
            of_treated = counterfactuals_of(fits, fits.panel.in_sample, in_sample)
        really_treated = fits.controls if fits.sample.assignment.swapped else treated
        found.append(CohortCounterfactuals(fit, really_treated, of_treated, of_controls))
    return found
