"""How much each cluster varied before treatment, around the controls' period effects."""

from typing import Final, NamedTuple

import numpy as np

from .._types import Array, Flags, Floats
from .batches import batches, window_of
from .by_cluster import ClusterFits
from .cells import Cells
from .linear import pivoted_cholesky
from .period_effects import MAX_CELLS, no_period_effects_yet
from .regression import cell_sums, regress

FEWEST_PERIODS: Final = 3


class Residuals(NamedTuple):
    """Clusters by pre-treatment periods, with nan where unseen, and each cluster's `df`.

    A cluster whose sd is under `rounding` does not vary.
    """

    values: Floats
    df: Floats
    rounding: float


class Noise(NamedTuple):
    """One cohort's pre-treatment `periods`, in the clusters that have an estimate.

    `raw` are the residuals of the outcome itself. `net` are net of each cluster's own regressors,
    unless it has some and those would use up the periods: then `ignores_covariates`.
    `inverse_rows` is the mean of 1 / rows over a cluster's cells.
    """

    periods: Flags
    raw: Residuals
    net: Residuals
    ignores_covariates: bool
    inverse_rows: Floats


def _centred(table: Floats) -> Floats:
    means = np.nansum(table, axis=1) / np.maximum((~np.isnan(table)).sum(axis=1), 1)
    return np.asarray(table - means[:, None])


def around_period_effects(paths: Floats, is_control: Flags) -> Floats:
    """Residuals from each cluster's own level and the controls' period effects."""
    paths = _centred(np.where(np.isnan(paths[is_control]).all(axis=0), np.nan, paths))
    controls = paths[is_control]
    seen = (~np.isnan(controls)).astype(float)
    if seen.all():
        return np.asarray(paths - controls.mean(axis=0))
    shares = seen / np.maximum(seen.sum(axis=1), 1)[:, None]
    equations = pivoted_cholesky(np.diag(seen.sum(axis=0)) - seen.T @ shares, seen.sum(axis=0))
    return _centred(paths - equations.solve(np.nansum(controls, axis=0)))


def _net_of_regressors(
    cells: Cells, periods: Flags, clusters: Array, controls: Array
) -> tuple[Floats, Floats]:
    """Cell means of each cluster's residuals from its own regressors, and the df that these use."""
    window = window_of(cells, periods)
    effects, all_sums = no_period_effects_yet(window), []
    lower_terms = [] if cells.groups == 1 else [window.group.astype(float)]
    for batch in batches(window, clusters, np.ones(len(window.index), dtype=bool)):
        all_sums.append(cell_sums(batch, regress(batch, lower_terms, None)))
        effects.add(all_sums[-1], np.isin(batch.clusters, controls))
    shocks, means, spent = effects.values(), np.zeros(cells.shape), np.zeros(cells.shape[0])
    for sums in all_sums:
        refitted = ((sums.basis @ shocks)[:, None, :] @ sums.basis)[:, 0]
        squares = (sums.basis**2).sum(axis=1)
        for block in sums.absorbed:
            refitted += block.T @ (block @ shocks)
            squared = block**2 if isinstance(block, np.ndarray) else block.power(2)
            squares += np.ravel(squared.sum(axis=0))
        weights = np.where(sums.weights > 0, sums.weights, np.inf)
        means[np.ix_(sums.clusters, window.index)] = (sums.residuals + refitted) / weights - shocks
        spent[sums.clusters] = (squares / weights).sum(axis=1) / cells.groups
    return means, spent[clusters]


def _noise_in(fits: ClusterFits, cells: Cells, periods: Flags) -> Noise:
    clusters, is_control = fits.codes, np.isin(fits.codes, fits.controls)
    paths = cells.paths(clusters)[:, periods]
    residuals = around_period_effects(paths, is_control)
    counts = (~np.isnan(residuals)).sum(axis=1)
    rounding = 10 * cells.rows.precision[-1] * float(np.nanmax(np.abs(paths), initial=0.0))
    raw = net = Residuals(residuals, counts - 1.0, rounding)
    if cells.rows.variables:
        means, spent = _net_of_regressors(cells, periods, clusters, fits.controls)
        # With one row a period, a few covariates can fit a short path exactly.
        if np.median((counts - spent)[is_control]) > FEWEST_PERIODS - 1.5:
            residuals = around_period_effects(cells.paths(clusters, means)[:, periods], is_control)
            net = Residuals(residuals, counts - spent, rounding)
    rows = cells.observations[clusters][:, np.repeat(periods, cells.groups)]
    inverse = (1 / np.where(rows > 0, rows, np.inf)).sum(axis=1) / (rows > 0).sum(axis=1).clip(1)
    return Noise(periods, raw, net, bool(cells.own_regressors) and net is raw, inverse)


def _noise_as_estimated(fits: ClusterFits, periods: Flags) -> Noise:
    """With common terms, a treated cluster's gap is to the controls' fit on all of them."""
    noise = _noise_in(fits, fits.cells, periods)
    if fits.cells.common is None:
        return noise
    in_sample = _noise_in(fits, fits.cells.common.in_sample, periods)
    is_control = np.isin(fits.codes, fits.controls)

    def merged(controls: Residuals, treated: Residuals) -> Residuals:
        values = np.where(is_control[:, None], controls.values, treated.values)
        return Residuals(values, np.where(is_control, controls.df, treated.df), controls.rounding)

    return noise._replace(
        raw=merged(noise.raw, in_sample.raw), net=merged(noise.net, in_sample.net)
    )


def pre_treatment_periods(fits: ClusterFits) -> list[Flags]:
    """For each cohort, those that some control has."""
    sample, in_controls = fits.cells.sample, fits.cells.seen[fits.controls].any(axis=0)
    return [sample.before(cohort) & in_controls for cohort in sample.assignment.cohorts]


def pre_treatment_noise(fits: ClusterFits) -> list[Noise | None]:
    """For each cohort, earliest first; None if it has too few periods, or too many."""
    most = MAX_CELLS // fits.cells.groups
    return [
        _noise_as_estimated(fits, periods) if FEWEST_PERIODS <= periods.sum() <= most else None
        for periods in pre_treatment_periods(fits)
    ]


def descriptive_sd(residuals: Residuals) -> Floats:
    """Each cluster's standard deviation; nan with too few periods."""
    df = np.where(residuals.df + 1 >= FEWEST_PERIODS, residuals.df, np.nan)
    sd = np.sqrt(np.nansum(residuals.values**2, axis=1) / df)
    return np.where(sd <= residuals.rounding, 0.0, sd)


def effective_df(residuals: Residuals) -> float:
    """Degrees of freedom behind a typical sd, less an allowance for serial correlation."""
    values = np.nan_to_num(residuals.values)
    squares = (values**2).sum(axis=1)
    usable = (squares > 0) & (residuals.df + 1 >= FEWEST_PERIODS)
    if not usable.any():
        return 0.0
    lagged = (values[:, 1:] * values[:, :-1]).sum(axis=1)
    r = max(float(np.mean(lagged[usable] / squares[usable])), 0.0)
    df = residuals.df[usable]
    typical = float(np.quantile(df, 0.1) if df.min() < df.max() else df[0])
    return max(typical * (1 - r * r) / (1 + r * r), min(typical, 5.0))
