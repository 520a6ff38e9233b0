"""Compute what each cluster's outcome would have been in each period without treatment.

The counterfactual reuses the residual paths and the weights of the estimate. The counterfactual
starts from the model's prediction, shifted to match the cluster's outcome in the baseline. It then
adds the controls' change since the baseline, and any seasonal pattern found by baseline="auto".
Triple differences also add the change in the cluster's group that the policy does not reach. A gap
is the observed outcome minus the counterfactual. By construction, the gaps averaged with the
estimate's weights equal the estimate.

Arrays have the shape (clusters, periods). In triple differences they describe the group that the
policy reaches (`exposed` in the code). The text is written for a linear model. For counts, read
"multiply" for "add" and "divide" for "subtract".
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

# A period with less weight than this does not count in a cluster's estimate.
NO_WEIGHT = 1e-9
# Seasons are predicted linearly, which could make a count negative. So the prediction is kept above
# this fraction of the pre-treatment mean.
_LOWEST_SEASON = 0.01


class Counterfactuals(NamedTuple):
    """Hold every cluster's counterfactual under one contrast, in (clusters, periods) arrays.

    Attributes
    ----------
    periods : The index of the period in each column.
    observed : The outcome, as the user would compute it from the rows that were used.
    prediction : The model's prediction of the outcome, shifted to match the cluster's baseline.
    change : The outcome minus that prediction.
    expected_change : The value of `change` expected without treatment. It comes from the controls,
        any seasonal pattern and, in triple differences, the group that the policy does not reach.
    is_treated : (periods,) flags that mark the treated periods.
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
    """Hold the weight of each period in each cluster's estimate.

    `before` weights the pre-treatment periods and `after` the treated ones. Both are (clusters,
    periods) arrays. In triple differences they belong to the group that the policy reaches.
    `is_treated` flags the treated periods.
    """

    before: Floats
    after: Floats
    is_treated: Flags


def _recentred_comparison(
    family: Family, comparison: Floats, weights: _Weights, effect: Floats
) -> Floats:
    """Shift the series `comparison` to average 0 before treatment and `effect` after it.

    The untreated and the treated periods are shifted separately, and the averages use each
    cluster's own weights. If `comparison` is nan in a period with nonzero weight, the result there
    is 0 (untreated period) or `effect` (treated period).
    """
    comparison = np.broadcast_to(comparison, weights.after.shape)
    mean_before = weighted_means(comparison, weights.before)
    mean_after = weighted_means(comparison, weights.after)
    movement = family.remove(comparison, np.where(weights.is_treated, mean_after, mean_before))
    has_weight = (weights.before != 0) | (weights.after != 0)
    movement[has_weight & np.isnan(movement)] = family.neutral
    target_mean = family.inverse_link(np.where(weights.is_treated, effect, 0.0))
    return family.combine(movement, target_mean)


def _mean_path(paths: Floats, clusters: Array) -> Floats:
    """Average the time series in `paths` over the given `clusters`, to a (1, periods) array."""
    return weighted_means(paths[clusters].T, 1.0).T


def _users_scale(panel: Panel, fit: ContrastFit) -> tuple[Floats, Floats]:
    """Return the observed outcome, and the adjustment that adds the shared terms back.

    Both are (clusters, cells) arrays. The panel's outcome has had the terms that all clusters share
    removed. That outcome plus the adjustment (for counts, times the adjustment) gives back the
    observed outcome.

    The observed outcome is the weighted mean in each cell. For counts it is the cell's total count,
    except that counts with sampling weights and no exposure also use the weighted mean.
    """
    assert fit.paths is not None
    rows = panel.cells.rows
    sample = panel.sample
    cells = fit.paths.cells
    is_used = np.zeros(len(rows.weights), dtype=bool)
    is_used[fit.paths.rows] = True

    def sums(values: Floats) -> Floats:
        return rows.cell_sums(values * is_used)[:, cells]

    totals = sums(rows.weights)
    net_outcome = fit.paths.residuals.outcome
    weighted_sums = sums(rows.weights * rows.outcome)
    means = divide(weighted_sums, totals, np.nan) + rows.outcome_origin[:, None]
    if panel.model.family.is_linear:
        return means, means - net_outcome

    # To remove the shared terms, the outcome was divided by a factor, and the weights were
    # multiplied by the same factor. So the adjusted outcome times the adjusted weights is still the
    # weighted sum of the counts.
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
    """Return the controls' mean change since the baseline, net of `expected`, in each period.

    Every cluster's counterfactual includes this change. If there are several treated clusters and
    one control, that control's own change is used.
    """
    model = fits.panel.model
    family = model.family
    if fits.sample.assignment.swapped:
        (only_control,) = fits.treated[0]
        return family.remove(change[only_control], expected[only_control])
    estimates = family.average(change, weights.after) - family.average(expected, weights.after)
    mean_change = _mean_path(change, fits.controls)
    mean_expected = _mean_path(expected, fits.controls)
    mean_path = family.remove(mean_change, mean_expected)
    if fits.sample.has_period_effects and model.has_common_fit and not family.is_linear:
        # The Poisson period effects already are an equally weighted average of the controls, so
        # also including the controls' mean residual in each period would only add noise.
        mean_path = np.where(np.isnan(mean_path), np.nan, family.neutral)
    return _recentred_comparison(family, mean_path, weights, _mean_path(estimates, fits.controls))


def _seasonal_gaps(fits: ClusterFits, fit: ContrastFit, periods: Array, gaps: Floats) -> Floats:
    """Predict each cluster's gaps (observed minus counterfactual) in every period.

    The prediction is the gaps' pre-treatment mean plus their seasonal pattern.
    """
    baseline = fit.contrast.baseline
    family = fits.panel.model.family
    assert baseline is not None
    past = np.where(baseline.periods[periods], gaps, np.nan)
    usual = weighted_means(past, 1.0)
    seasons = usual + predicted_seasons(baseline.model, past, fits.sample.clock.at(periods))
    return seasons if family.is_linear else np.maximum(seasons, _LOWEST_SEASON * usual)


def counterfactuals_of(fits: ClusterFits, panel: Panel, fit: ContrastFit) -> Counterfactuals:
    """Compute every cluster's counterfactual under one contrast. `fit` must come from `panel`."""
    paths = fit.paths
    assert paths is not None
    family = panel.model.family
    groups = panel.sample.groups
    exposed = slice(groups - 1, None, groups)
    unexposed = slice(0, None, groups)
    periods = paths.cells[exposed] // groups
    is_treated = fit.contrast.regressor[periods] == 1
    weights = _Weights(paths.before[:, exposed], paths.after[:, exposed], is_treated)

    # Step 1: subtract each cluster's baseline mean from its residuals.
    residuals = paths.residuals.values
    expects_no_events = panel.has_no_control_event[paths.cells] | ~paths.residuals.has_events
    expects_no_events &= ~np.isnan(residuals)
    baseline = weighted_means(residuals[:, exposed], weights.before)
    change = family.remove(residuals[:, exposed], baseline)

    # Step 2: in triple differences, expect the same change since the baseline as in the cluster's
    # group that the policy does not reach.
    expected = np.where(np.isnan(change), np.nan, family.neutral)
    if groups == 2:
        others = residuals[:, unexposed]
        others_change = family.average(others, paths.after[:, unexposed])
        others_change -= family.average(others, paths.before[:, unexposed])
        others = np.where(expects_no_events[:, unexposed], np.nan, others)
        others_path = _recentred_comparison(family, others, weights, others_change)
        expected = family.combine(expected, others_path)

    # Step 3: add the controls' change since the baseline.
    expected = family.combine(expected, _controls_change(fits, change, expected, weights))

    # Step 4: add the seasonal pattern. The baseline's weights already correct the estimate for
    # seasons. So the pattern is centred, which leaves the average effect unchanged.
    if fit.contrast.baseline and fit.contrast.baseline.model.cycle:
        gaps = np.where(expects_no_events[:, exposed], np.nan, family.remove(change, expected))
        seasons = _seasonal_gaps(fits, fit, periods, gaps)
        centred_seasons = _recentred_comparison(family, seasons, weights, np.zeros(1))
        expected = family.combine(expected, centred_seasons)

    # A treated period can have no weight in the estimate, for example if it has its own dummy. That
    # period then says nothing about the effect, and gets no counterfactual.
    if panel.model.in_each_cluster and not panel.model.fits_untreated_only:
        in_estimate = np.zeros(paths.after.shape)
        in_estimate[:, np.isin(paths.cells, fit.cells)] = fit.weights
        expected[is_treated & (np.abs(in_estimate[:, exposed]) < NO_WEIGHT)] = np.nan

    # Step 5: put the prediction on the scale of the user's outcome.
    observed, scale = (table[:, exposed] for table in _users_scale(panel, fit))
    prediction = family.combine(paths.residuals.prediction[:, exposed], baseline)
    prediction = family.combine(prediction, scale)
    prediction[expects_no_events[:, exposed]] = 0.0
    change[expects_no_events[:, exposed]] = np.nan
    return Counterfactuals(family, periods, observed, prediction, change, expected, is_treated)


class CohortCounterfactuals(NamedTuple):
    """Hold the counterfactuals under one cohort's contrast.

    Attributes
    ----------
    treated : The codes of the clusters that really received treatment, even if the test swaps the
        roles of treated and control clusters.
    of_treated : The counterfactuals to use for those clusters. The terms that all clusters share
        were fitted on all the controls.
    of_controls : The counterfactuals to use for the controls. Each control is left out of the fit
        of the shared terms, just as when that control's estimate is computed.
    """

    fit: ContrastFit
    treated: Array
    of_treated: Counterfactuals
    of_controls: Counterfactuals


def counterfactuals(fits: ClusterFits) -> list[CohortCounterfactuals]:
    """Return each cohort's counterfactuals. The list is empty if the design only compares means."""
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
