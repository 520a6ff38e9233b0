"""How noisy each cluster was before treatment, and the auto rho that follows from that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _error_messages as errors
from .._arrays import divide
from .._design.limits import MOST_PERIOD_EFFECTS
from .._design.sample import Sample
from .._errors import StclusterError
from .._preset import constants
from .._preset.auto_rho import Noise, for_few_noisy_controls, spread_inflation, variance_ratios
from .._preset.local_level import one_step_errors
from .._types import Array, Flags, Floats
from .baseline import periods_before
from .common_terms import Panel
from .comparison import Contrast
from .past import around_period_effects, past_paths, rounding_in_paths
from .variances import DesignVariance


class CohortPast(NamedTuple):
    """Hold the pre-treatment `noise` of these `clusters`, up to the start of the `treated` ones.

    The noise is None if the flagged `periods` are too few or too many. `inverse_sizes` has each
    cluster's mean of 1 / size over its cells. The past `uses_later_periods` if the cluster-specific
    terms could not be fitted on it alone.
    """

    clusters: Array
    treated: Array
    periods: Flags
    noise: Noise | None = None
    inverse_sizes: Floats = np.zeros(0)
    uses_later_periods: bool = False


class AutoRule(NamedTuple):
    """Hold what the past says of each treated cluster, which serves any contrast.

    `ratios` has the variance ratio to assume, and `size_ratios` the part of it that the cells'
    sizes alone imply. The noise of the `unmeasured` clusters could not be read. `spread_inflations`
    allow for a spread that a few noisy controls make up.
    """

    ratios: dict[int, float]
    size_ratios: dict[int, float]
    unmeasured: list[int]
    uses_later_periods: bool
    spread_inflations: dict[int, float]

    def rhos(self, variances: Sequence[DesignVariance]) -> tuple[float, ...]:
        """Return each treated cluster's rho, raised if its estimate has fewer periods or rows."""
        rhos = []
        for each in variances:
            of_rows = each.of_rows / each.of_controls_rows.mean() / self.size_ratios[each.cluster]
            ratio = self.ratios[each.cluster] * max(1.0, each.of_cells, of_rows)
            rhos.append(
                math.sqrt(for_few_noisy_controls(ratio, self.spread_inflations[each.cluster]))
            )
        return tuple(rhos)


def _residuals(
    panel: Panel, clusters: Array, controls: Array, periods: Flags, post: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return these clusters' (clusters, periods) residuals, and their degrees of freedom.

    A control is out of sample. A treated cluster is compared with the fit on all the controls.
    """
    in_controls = np.isin(np.arange(panel.rows.shape[0]), controls)
    paths, is_control = past_paths(panel, periods, in_controls, post), in_controls[clusters]
    residuals = around_period_effects(paths.values[clusters], is_control)
    if panel.in_sample:
        in_sample = past_paths(panel.in_sample, periods, in_controls, post).values[clusters]
        residuals[~is_control] = around_period_effects(in_sample, is_control)[~is_control]
    return residuals, np.count_nonzero(~np.isnan(residuals), axis=1) - paths.df_spent[clusters]


def _cohort_past(
    panel: Panel, contrast: Contrast, clusters: Array, treated: Array, controls: Array
) -> CohortPast:
    sample, periods = panel.sample, periods_before(panel, contrast.cohort, controls)
    count, most = int(periods.sum()), MOST_PERIOD_EFFECTS // sample.groups
    if sample.periods is None or not constants.FEWEST_PERIODS <= count <= most:
        return CohortPast(clusters, treated, periods)
    is_control = np.isin(clusters, controls)
    residuals, df = _residuals(panel, clusters, controls, periods)
    # With one row a period, a few cluster-specific terms can fit a short path exactly.
    is_used_up = bool(panel.model.cluster_specific) and bool(
        np.median(df[is_control]) <= constants.TOO_FEW_DF
    )
    if is_used_up:
        post = np.where(periods, 0.0, contrast.regressor)
        residuals, df = _residuals(panel, clusters, controls, periods, post)
    prediction_errors = None
    if contrast.baseline:
        clock = sample.clock.at(periods)
        prediction_errors = one_step_errors(contrast.baseline.model, residuals, clock)
    noise = Noise(
        residuals=residuals,
        one_step_errors=prediction_errors,
        df=df,
        is_control=is_control,
        is_treated=np.isin(clusters, treated),
        treated_periods=int(np.sum((contrast.regressor == 1) & panel.cells.periods_seen)),
        rounding=rounding_in_paths(panel),
        ordered=not sample.periods.order_problem,
    )
    sizes = (panel.rows.cell_sums(panel.sizes) * ~panel.has_no_control_event)[clusters]
    sizes = sizes[:, np.repeat(periods, sample.groups)]
    inverse_sizes = divide(divide(1.0, sizes).sum(axis=1), np.sum(sizes > 0, axis=1))
    return CohortPast(clusters, treated, periods, noise, inverse_sizes, is_used_up)


def read_the_past(
    panel: Panel, contrasts: Sequence[Contrast], treated: Sequence[Array], controls: Array
) -> list[CohortPast]:
    """Measure the noise before each contrast's start, in the treated and control clusters."""
    clusters = np.sort(np.concatenate([*treated, controls]))
    by_cohort = zip(contrasts, treated, strict=True)
    return [_cohort_past(panel, each, clusters, codes, controls) for each, codes in by_cohort]


def _auto_rule(sample: Sample, pasts: Sequence[CohortPast]) -> AutoRule:
    if sample.periods is None:
        raise errors.auto_rho_needs_time()
    rule = AutoRule({}, {}, [], any(past.uses_later_periods for past in pasts), {})
    for past in pasts:
        if (noise := past.noise) is None:
            name, most = (
                sample.clusters.named(past.treated[:1]),
                MOST_PERIOD_EFFECTS // sample.groups,
            )
            raise errors.auto_rho_period_count(
                name, int(past.periods.sum()), constants.FEWEST_PERIODS, most
            )
        if (ratios := variance_ratios(noise)) is None:
            raise errors.auto_rho_needs_variation()
        usual = past.inverse_sizes[noise.is_control & noise.is_measured].mean()
        size_ratios = np.where(noise.is_measured, past.inverse_sizes / usual, 1.0)
        treated = past.clusters[noise.is_treated].tolist()
        rule.ratios.update(zip(treated, ratios.tolist(), strict=True))
        rule.size_ratios.update(zip(treated, size_ratios[noise.is_treated].tolist(), strict=True))
        rule.spread_inflations.update(dict.fromkeys(treated, spread_inflation(noise)))
        rule.unmeasured.extend(past.clusters[noise.is_treated & ~noise.is_measured].tolist())
    return rule


def auto_rule(sample: Sample, pasts: Sequence[CohortPast]) -> AutoRule | None:
    """Apply the auto rho's rule. If it cannot be applied, and was not asked for, return None."""
    try:
        return _auto_rule(sample, pasts)
    except StclusterError:
        if sample.options.rho == "auto":
            raise
        return None


def descriptive_sd(earliest: CohortPast) -> tuple[Floats | None, float]:
    """Return each cluster's sd before any is treated, and a typical sd's degrees of freedom.

    These describe the data, and play no part in the test. With first-order autocorrelation r, the
    degrees of freedom are multiplied by (1 - r^2) / (1 + r^2), but not taken below 5.
    """
    if (noise := earliest.noise) is None:
        return None, 0.0
    values, has_df = np.nan_to_num(noise.residuals), noise.df > constants.TOO_FEW_DF
    squares = (values**2).sum(axis=1)
    sd = np.sqrt(divide(squares, noise.df * has_df, np.nan))
    sd[sd <= noise.rounding] = 0.0
    if not (usable := has_df & (squares > 0)).any():
        return sd, 0.0
    lagged = (values[:, 1:] * values[:, :-1]).sum(axis=1)
    r = max(float(np.mean(lagged[usable] / squares[usable])), 0.0)
    df = noise.df[usable]
    typical = float(np.quantile(df, 0.1) if df.min() < df.max() else df[0])
    return sd, max(typical * (1 - r * r) / (1 + r * r), min(typical, 5.0))
