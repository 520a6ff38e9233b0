"""How much each cluster varied before treatment, around the controls' period effects."""

import numpy as np

from .._errors import Diagnostic
from .._types import Flags, Floats
from .by_cluster import ClusterFits
from .contrasts import Contrast
from .fit_checks import common_slopes_remedy
from .path_model import one_step_errors
from .paths import around_period_effects, net_paths, rounding_in_paths
from .records import FEWEST_PERIODS, MOST_CELLS, Noise, NoNoise

_FEWEST_DF = FEWEST_PERIODS - 1.5


def _periods_before(fits: ClusterFits, contrast: Contrast) -> Flags:
    """The cohort's pre-treatment periods that some control has."""
    in_controls = fits.panel.cells.seen[fits.controls].any(axis=0)
    return np.asarray(fits.sample.before(contrast.cohort) & in_controls)


def _residuals(
    fits: ClusterFits, periods: Flags, post: Floats | None = None
) -> tuple[Floats, Floats]:
    """The residuals of the clusters in `codes`, and their degrees of freedom.

    A control's are out of sample. A treated cluster's are gaps to the fit on all the controls.
    """
    controls = np.isin(np.arange(fits.panel.rows.shape[0]), fits.controls)
    paths, is_control = net_paths(fits.panel, periods, controls, post), controls[fits.codes]
    residuals, spent = around_period_effects(paths.values[fits.codes], is_control), paths.spent
    if fits.panel.in_sample:
        in_sample = net_paths(fits.panel.in_sample, periods, controls, post).values[fits.codes]
        residuals[~is_control] = around_period_effects(in_sample, is_control)[~is_control]
    return residuals, np.count_nonzero(~np.isnan(residuals), axis=1) - spent[fits.codes]


def _noise(fits: ClusterFits, contrast: Contrast, treated: list[int]) -> Noise | NoNoise:
    panel, sample, periods = fits.panel, fits.sample, _periods_before(fits, contrast)
    if sample.periods is None or not FEWEST_PERIODS <= periods.sum() <= MOST_CELLS // sample.groups:
        return NoNoise(sample.clusters.named(treated[:1]), int(periods.sum()))
    is_control, diagnostics = np.isin(fits.codes, fits.controls), []
    residuals, df = _residuals(fits, periods)
    # With one row a period, a few own terms can fit a short path exactly.
    if panel.model.own and np.median(df[is_control]) <= _FEWEST_DF:
        post = np.where(periods, 0.0, contrast.score)
        residuals, df = _residuals(fits, periods, post)
        diagnostics.append(Diagnostic("noise_from_all_periods", remedy=common_slopes_remedy(fits)))
    errors = None
    if contrast.baseline:
        errors = one_step_errors(contrast.baseline.model, residuals, sample.clock.at(periods))
    rows = panel.rows.cell_sums(panel.cells.rows.observations)[fits.codes]
    rows = rows[:, np.repeat(periods, sample.groups)]
    inverse = (1 / np.where(rows > 0, rows, np.inf)).sum(axis=1) / (rows > 0).sum(axis=1).clip(1)
    return Noise(
        clusters=fits.codes,
        is_control=is_control,
        names={cluster: sample.clusters.labels[cluster] for cluster in treated},
        residuals=residuals,
        one_step_errors=errors,
        treated_periods=int(np.sum((contrast.score == 1) & panel.cells.periods_seen)),
        df=df,
        rounding=rounding_in_paths(panel),
        inverse_rows=inverse,
        ordered=not sample.periods.order_problem,
        diagnostics=diagnostics,
    )


def pre_treatment_noise(fits: ClusterFits) -> list[Noise | NoNoise]:
    """A record for each cohort, earliest first."""
    by_cohort = zip(fits.fits, fits.treated, strict=True)
    return [_noise(fits, fit.contrast, treated.tolist()) for fit, treated in by_cohort]


def _effective_df(residuals: Floats, df: Floats) -> float:
    """The degrees of freedom behind a typical sd, less an allowance for serial correlation."""
    values = np.nan_to_num(residuals)
    squares = (values**2).sum(axis=1)
    usable = (squares > 0) & (df > _FEWEST_DF)
    if not usable.any():
        return 0.0
    lagged = (values[:, 1:] * values[:, :-1]).sum(axis=1)
    r = max(float(np.mean(lagged[usable] / squares[usable])), 0.0)
    df = df[usable]
    typical = float(np.quantile(df, 0.1) if df.min() < df.max() else df[0])
    return max(typical * (1 - r * r) / (1 + r * r), min(typical, 5.0))


def descriptive_sd(earliest: Noise | NoNoise) -> tuple[tuple[float, ...] | None, float]:
    """Each cluster's sd before any is treated, and the typical degrees of freedom behind it.

    The sd is nan for a cluster with too few periods, and None if all have too few.
    """
    if isinstance(earliest, NoNoise):
        return None, 0.0
    residuals, df = earliest.residuals, earliest.df
    sd = np.sqrt(np.nansum(residuals**2, axis=1) / np.where(df > _FEWEST_DF, df, np.nan))
    sd[sd <= earliest.rounding] = 0.0
    return tuple(sd.tolist()), _effective_df(residuals, df)
