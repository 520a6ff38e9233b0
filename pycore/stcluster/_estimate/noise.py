"""Measure each cluster's noise before treatment, and derive rho="auto" from it.

`pre_treatment_residuals` computes the residuals. `auto_rule` turns them into variance ratios, by
the rule in `_preset/auto_rho.py`. `AutoRule.rhos` then adjusts the ratios for a particular
contrast.
"""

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
from .past import past_paths, rounding_in_paths, two_way_residuals
from .variances import DesignVariance


class CohortPast(NamedTuple):
    """Hold the residuals from the periods before one cohort's treatment starts.

    Attributes
    ----------
    clusters : The codes of all the clusters that have an estimate, one for each row of `noise`.
    treated : The codes of the cohort's treated clusters.
    periods : (periods,) flags that mark the pre-treatment periods.
    noise : The residuals, or None if there is no time column or the periods are too few or too
        many.
    inverse_sizes : For each of `clusters`, the mean of 1 / size over its pre-treatment periods. A
        size is a sample size, or an expected count.
    uses_later_periods : True if the pre-treatment periods were too few to fit the cluster-specific
        terms, so that the treated periods were used too.
    """

    clusters: Array
    treated: Array
    periods: Flags
    noise: Noise | None = None
    inverse_sizes: Floats = np.zeros(0)
    uses_later_periods: bool = False


class AutoRule(NamedTuple):
    """Hold the ingredients of rho="auto" that do not depend on which periods are compared.

    The dictionaries are keyed by the code of a treated cluster.

    Attributes
    ----------
    ratios : The assumed ratio of the cluster's variance to the controls' mean variance.
    size_ratios : The variance ratio that the pre-treatment sample sizes alone would imply.
    unmeasured : The treated clusters that have too few residuals to estimate a variance.
    uses_later_periods : True if, for any cohort, the cluster-specific terms were fitted on treated
        periods too.
    spread_inflations : The correction for a few very noisy controls; see `spread_inflation`.
    """

    ratios: dict[int, float]
    size_ratios: dict[int, float]
    unmeasured: list[int]
    uses_later_periods: bool
    spread_inflations: dict[int, float]

    def rhos(self, variances: Sequence[DesignVariance]) -> tuple[float, ...]:
        """Return each treated cluster's rho: the square root of its adjusted variance ratio.

        The ratio is raised if the design makes the cluster's estimate noisier than the controls',
        for example because the cluster lacks some periods, or its sample shrinks after treatment.
        The ratio is never lowered.
        """
        rhos = []
        for each in variances:
            # `of_rows` is the estimate's variance given each period's sample size. `of_cells` is
            # its variance relative to the controls' if all period means are equally noisy. `ratios`
            # already reflects the pre-treatment sample sizes, so divide by the variance ratio that
            # those sizes imply.
            relative_variance = each.of_rows / each.of_controls_rows.mean()
            from_sizes = relative_variance / self.size_ratios[each.cluster]
            ratio = self.ratios[each.cluster] * max(1.0, each.of_cells, from_sizes)
            rho_squared = for_few_noisy_controls(ratio, self.spread_inflations[each.cluster])
            rhos.append(math.sqrt(rho_squared))
        return tuple(rhos)


def _residuals(
    panel: Panel, clusters: Array, controls: Array, periods: Flags, post: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return these clusters' (clusters, periods) residuals, and each one's degrees of freedom.

    A control's residuals use shared coefficients that were fitted without that control. A treated
    cluster's residuals use coefficients fitted on all the controls. If the dummy `post` is given,
    the regression includes it and uses the treated periods too.
    """
    in_controls = np.isin(np.arange(panel.rows.shape[0]), controls)
    paths = past_paths(panel, periods, in_controls, post)
    is_control = in_controls[clusters]
    residuals = two_way_residuals(paths.values[clusters], is_control)
    if panel.in_sample:
        in_sample = past_paths(panel.in_sample, periods, in_controls, post).values[clusters]
        residuals[~is_control] = two_way_residuals(in_sample, is_control)[~is_control]
    period_counts = np.count_nonzero(~np.isnan(residuals), axis=1)
    return residuals, period_counts - paths.df_spent[clusters]


def _cohort_past(
    panel: Panel, contrast: Contrast, clusters: Array, treated: Array, controls: Array
) -> CohortPast:
    """Compute the residuals of all `clusters` before the contrast's cohort starts treatment."""
    sample = panel.sample
    periods = periods_before(panel, contrast.cohort, controls)
    count = int(periods.sum())
    most = MOST_PERIOD_EFFECTS // sample.groups
    if sample.periods is None or not constants.FEWEST_PERIODS <= count <= most:
        return CohortPast(clusters, treated, periods)
    is_control = np.isin(clusters, controls)
    residuals, df = _residuals(panel, clusters, controls, periods)
    # A few cluster-specific terms can fit a short pre-treatment series almost exactly, leaving no
    # residuals to measure. The terms are then refitted with the treated periods included.
    lacks_df = bool(panel.model.cluster_specific) and bool(
        np.median(df[is_control]) <= constants.TOO_FEW_DF
    )
    if lacks_df:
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
    return CohortPast(clusters, treated, periods, noise, inverse_sizes, lacks_df)


def pre_treatment_residuals(
    panel: Panel, contrasts: Sequence[Contrast], treated: Sequence[Array], controls: Array
) -> list[CohortPast]:
    """Compute the treated and control clusters' pre-treatment residuals, once for each cohort.

    `treated` has the codes of each contrast's treated clusters.
    """
    clusters = np.sort(np.concatenate([*treated, controls]))
    by_cohort = zip(contrasts, treated, strict=True)
    return [_cohort_past(panel, each, clusters, codes, controls) for each, codes in by_cohort]


def _auto_rule(sample: Sample, pasts: Sequence[CohortPast]) -> AutoRule:
    if sample.periods is None:
        raise errors.auto_rho_needs_time()
    rule = AutoRule({}, {}, [], any(past.uses_later_periods for past in pasts), {})
    for past in pasts:
        if (noise := past.noise) is None:
            name = sample.clusters.named(past.treated[:1])
            most = MOST_PERIOD_EFFECTS // sample.groups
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
    """Estimate the treated clusters' variance ratios from their pre-treatment residuals.

    If the ratios cannot be estimated, raise an error when the user asked for rho="auto", and
    otherwise return None.
    """
    try:
        return _auto_rule(sample, pasts)
    except StclusterError:
        if sample.options.rho == "auto":
            raise
        return None


def descriptive_sd(earliest: CohortPast) -> tuple[Floats | None, float]:
    """Return each cluster's residual sd before the first treatment, and the degrees of freedom.

    Both results only describe the data, and play no part in the test. The degrees of freedom are
    one number, the 10th percentile over the clusters. If the residuals' mean lag-1 autocorrelation
    r is positive, that number is multiplied by (1 - r^2) / (1 + r^2). This correction never takes
    the degrees of freedom below 5.
    """
    if (noise := earliest.noise) is None:
        return None, 0.0
    values = np.nan_to_num(noise.residuals)
    has_df = noise.df > constants.TOO_FEW_DF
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
