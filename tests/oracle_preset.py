"""The preset, written from docs/method.md alone. Numbers in brackets are that page's equations.

The arguments are those of oracle.py and oracle_poisson.py. `rows.year` counts periods of any
length, and `rows` may have a column `n` with the number of observations behind each row. A path is
a Series whose index is the periods that a cluster has.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import solve_triangular

import oracle_poisson
from oracle import (
    TOLERANCE,
    best_weights,
    coefficients,
    covariance,
    dummies,
    pooled_fit,
    without_common_terms,
)

WALK_SHARES = [0.0, *(1 / (1 + 10 ** np.linspace(2.5, -2, 28))), 0.999]
WALK_SHARES_WITH_SEASONS = [*WALK_SHARES[:28:3], WALK_SHARES[29]]
SEASONAL_VARIANCES = [0.02, 0.1, 0.5, 2, 10, 100]
PLAIN_NUMBERS = (4, 7, 12, 52)


class Model(NamedTuple):
    """The parameters s, P and v of (10). The default is white noise."""

    walk_share: float = 0.0
    cycle: float = 0
    seasonal_variance: float = 0.0


class Past(NamedTuple):
    """One cluster's residual path u, and that path's degrees of freedom."""

    path: pd.Series
    df: float


class Found(NamedTuple):
    """The results for one start. `branches` names the page's conditional rules that applied."""

    estimate: float
    spread: float
    rho: float
    divisor: float
    model: Model
    weights: np.ndarray
    branches: set


def cell_means(rows, values, weights):
    """Return the weighted means of `values` in a table of periods by groups."""
    table = pd.DataFrame({"sum": np.asarray(values * weights), "w": np.asarray(weights)})
    sums = table.groupby([rows.year.to_numpy(), rows.group.to_numpy()]).sum()
    return (sums["sum"] / sums.w).unstack()


def exposed_minus_other(table):
    return (table[1] - table.get(0, 0)).dropna()


def centred(paths, controls):
    """Turn the paths e into the paths u of (9), on a panel that may lack cells."""
    cells = pd.concat({state: paths[state] for state in controls})
    states, years = (cells.index.get_level_values(level) for level in (0, 1))
    x = np.hstack([dummies(years), dummies(states)])
    found = coefficients(x, cells.to_numpy(), np.ones(len(x)))
    effects = pd.Series(found[: years.nunique()], years.unique())
    net = {state: (path - effects).dropna() for state, path in paths.items()}
    return {state: path - path.mean() for state, path in net.items()}


@functools.lru_cache(maxsize=4096)
def cholesky(years, model):
    differencing = np.diff(np.eye(len(years)), axis=0)
    return np.linalg.cholesky(differencing @ covariance(years, *model) @ differencing.T)


def prediction_errors(years, values, model):
    """Return the standardised one-step errors (14)."""
    return solve_triangular(cholesky(years, model), np.diff(values), lower=True)


def deviance_of(paths):
    """Return the function that gives a model's deviance (11), summed over the paths."""
    arrays = [(tuple(path.index), path.to_numpy()) for path in paths if len(path) > 1]

    def deviance(model):
        return sum(
            (len(years) - 1) * np.log(np.sum(prediction_errors(years, values, model) ** 2))
            + 2 * np.log(cholesky(years, model).diagonal()).sum()
            for years, values in arrays
        )

    return deviance


def choose_model(paths, treated, controls, cycles, branches):
    """Choose the model of the paths, by the four items of the auto baseline's step 3."""
    of_controls = deviance_of([paths[state] for state in controls])
    model = min((Model(share) for share in WALK_SHARES), key=of_controls)

    years = np.unique(np.concatenate([paths[state].index for state in controls]))
    least_treated_gain = 10 if cycles == PLAIN_NUMBERS else 2
    cycles = [each for each in cycles if len(years) >= 8 and np.ptp(years) + 1 >= 1.5 * each]
    if not cycles:
        branches.add("seasons not tried")
        return model

    grid = itertools.product(WALK_SHARES_WITH_SEASONS, cycles, SEASONAL_VARIANCES)
    seasonal = min((Model(*each) for each in grid), key=of_controls)
    if of_controls(model) - of_controls(seasonal) > max(1.25 * len(controls), 10):
        model, cycles = seasonal, [seasonal.cycle]
        branches.add("controls' seasons")

    grid = [
        Model(model.walk_share, *each) for each in itertools.product(cycles, SEASONAL_VARIANCES)
    ]
    stronger = []
    for state in treated:
        own = deviance_of([paths[state]])
        best = min(grid, key=own)
        is_larger = best.seasonal_variance > model.seasonal_variance
        if is_larger and own(model) - own(best) > least_treated_gain:
            stronger.append(best)
            branches.add("stronger seasons" if model.cycle else "treated-only seasons")
    if not (stronger or model.cycle):
        branches.add("no seasons")
    return max(stronger, key=lambda each: each.seasonal_variance, default=model)


def leverage(rows, terms, weights, counted):
    """Return the leverage of `terms` on the path of the `counted` rows."""
    root = np.sqrt(weights)[:, None]
    hat = terms @ np.linalg.pinv(terms * root, TOLERANCE) * root.T
    cells = dummies(rows.year[counted], rows.group[counted])
    means = (cells * weights[counted, None] / (weights[counted] @ cells)).T
    return np.trace(means @ hat[np.ix_(counted, counted)] @ cells) / rows.group.nunique()


def pasts_of(rows, net, start, controls, *, on_all_periods=False):
    """Return each cluster's `Past`. `net` has its net outcome and its cluster-specific terms."""
    is_past, paths, used = (rows.year < start).to_numpy(), {}, {}
    for state, (y, terms) in net.items():
        at = (rows.state == state).to_numpy() & (is_past | on_all_periods)
        own, past, w = rows[at], is_past[at], rows.w.to_numpy()[at]
        x = np.column_stack([terms[at], ~past])
        residuals = y[at] - x @ coefficients(x, y[at], w)
        paths[state] = exposed_minus_other(cell_means(own[past], residuals[past], w[past]))
        used[state] = leverage(own, x, w, past)
    paths = centred(paths, controls)
    return {state: Past(path, len(path) - used[state]) for state, path in paths.items()}


def relative_variance(series, scales, n, undiscounted):
    """Return V of (15). The treated cluster comes first in `series` and in `scales`."""
    variances = []
    for values, scale in zip(series, scales, strict=True):
        age = np.arange(len(values), 0, -1)
        discounts = 0.75 ** (min(1, 20 / n) * np.maximum(age - undiscounted, 0))
        variances.append(scale * np.average(np.square(values), weights=discounts))
    return variances[0] / np.mean(variances[1:])


def window_sums(errors, years, length, branches):
    """Sum the errors over windows of `length` of the `years`, and divide by the root of the count.

    A window begins at or after the first error, and ends at an error. If none fits, one window
    holds all the errors.
    """
    windows = errors.reindex(years[years >= errors.index[0]]).rolling(length, min_periods=1)
    sums = (windows.sum() / np.sqrt(windows.count()))[errors.index]
    positions = np.searchsorted(years, errors.index)
    is_full = positions - positions[0] + 1 >= length
    if not is_full.any():
        branches.add("no full window")
        return sums.iloc[-1:]
    return sums[is_full]


def persistence(pasts):
    """Return the weight pi of the changes in (21)."""
    paths = [path for path, df in pasts if df >= 0.5]
    return np.clip(2 - np.mean([np.sum(np.diff(u) ** 2) / (u @ u) for u in paths]), 0, 1)


def auto_rho(pasts, model, years, h, pi, factor, branches):
    """Return the auto rho (20). The treated cluster comes first in `pasts`.

    `model` is None without the auto baseline. `years` is the past, and `factor` is F of (18).
    """
    n = len(years)
    measured = []
    for path, df in pasts:
        errors = path
        if model:
            errors = prediction_errors(tuple(path.index), path.to_numpy(), model)
            errors = pd.Series(errors, path.index[1:]).loc[path.index[0] + round(model.cycle) :]
        nu = df * len(errors) / max(len(path) - 1, 1) if model else df
        measured.append((path, df, errors, nu))
    is_treated_measured = measured[0][3] >= 0.5
    if min(each[3] for each in measured) < 0.5:
        branches.add("unmeasured control" if is_treated_measured else "unmeasured treated")
    measured = [measured[0], *(each for each in measured[1:] if each[3] >= 0.5)]
    paths, df, errors, nu = zip(*measured, strict=True)
    m, df, nu = len(paths) - 1, np.array(df), np.array(nu)

    squared = 1.0
    if is_treated_measured:
        cells = np.array([len(path) for path in paths])
        if model:
            ratio = relative_variance(errors, (cells - 1) / df, n, 1)
            if n > 20:
                branches.add("long past")
                sums = [window_sums(each, years, min(h, n // 4), branches) for each in errors]
                ratio = (ratio + relative_variance(sums, (cells - 1) / df, n, 1)) / 2
            else:
                branches.add("short past")
            omega = min(nu[0], 6) / (min(nu[0], 6) + 5)
            inflation_df = np.clip(nu[0], 1, 12 if n > 20 else np.inf)
        else:
            changes = [np.diff(path) for path in paths]
            ratio = (1 - pi) * relative_variance(paths, cells / df, n, 6)
            ratio += pi * relative_variance(changes, (cells - 1) / df, n, 6)
            omega = min(nu[0], 5) / (min(nu[0], 5) + 4)
            inflation_df = np.clip(nu[0], 1, 5)
        r = max((m - 1) / m * ratio - 1 / m, 0)
        inflation = (stats.t.ppf(0.95, inflation_df) / stats.norm.ppf(0.95)) ** 2
        shrunk, inflated = 1 + omega * (r - 1), r + (inflation - 1) * (r - omega)
        branches.add("shrunk" if shrunk > inflated else "inflated")
        squared = max(shrunk, inflated)
    squared *= factor

    nu = nu[1:]
    q = np.array([each @ each for each in errors[1:]]) / nu
    satterthwaite = (q.sum() ** 2 - q**2 @ (2 / (nu + 2))) / (q**2 @ (nu / (nu + 2))) - 1
    if squared > 2 and satterthwaite < m - 1:
        branches.add("noisy controls")
    quantiles = stats.t.ppf(0.975, [np.clip(satterthwaite, 1, m - 1), m - 1])
    return np.sqrt(squared + max(squared - 2, 0) * ((quantiles[0] / quantiles[1]) ** 2 - 1))


def variance(loadings, model):
    """Return the variance under (10) of a weighted sum of one cluster's cells."""
    return loadings @ covariance(loadings.index, *(model or Model())) @ loadings


def design_factor(loadings, sizes, start, model, branches):
    """Return F of (18). The treated cluster comes first in `loadings` and in `sizes`."""
    by_periods = np.array([variance(each, model) for each in loadings])
    g = np.array([(each**2 / size).sum() for each, size in zip(loadings, sizes, strict=True)])
    h = np.array([(1 / size.loc[: start - 1]).mean() for size in sizes])
    by_periods, g, h = (each[0] / each[1:].mean() for each in (by_periods, g, h))
    if max(by_periods, g / h) > 1 + 1e-6:
        branches.add("fewer periods" if by_periods > g / h else "fewer observations")
    return max(1, by_periods, g / h)


def row_loadings(rows, terms, start, model):
    """Return the weight of each of one cluster's rows in its estimate, (1) or (13)."""
    years, w = rows.year.to_numpy(), rows.w.to_numpy()
    if not model:
        x = np.column_stack([years >= start, terms]) * np.sqrt(w)[:, None]
        return np.linalg.pinv(x, TOLERANCE)[0] * np.sqrt(w)
    before, after = np.unique(years[years < start]), np.unique(years[years >= start])
    by_year = np.append(-best_weights(before, after, model), np.full(len(after), 1 / len(after)))
    cell = np.searchsorted(np.unique(years), years)
    contrast = by_year[cell] * w / np.bincount(cell, w)[cell]
    root = np.sqrt(w * (years < start))
    return contrast - contrast @ terms @ np.linalg.pinv(terms * root[:, None], TOLERANCE) * root


def net_outcomes(rows, specific, common, controls, *, left_out):
    """Return each cluster's net outcome (7), and the terms that it then fits for itself."""
    periods = dummies(rows.year, rows.group)
    if not common.size:
        y = rows.y.to_numpy()
        y = y - pooled_fit(rows, y, specific, periods, rows.w * rows.state.isin(controls))
        return dict.fromkeys(rows.state.unique(), (y, specific))
    found = without_common_terms(rows, specific, common, periods, controls)
    return {
        state: (both[left_out][0], np.hstack([specific, both[left_out][1]]))
        for state, both in found.items()
    }


def share_of_df(rows, specific, common, controls):
    """Return the share of the controls' degrees of freedom that the common terms would use."""
    at = rows.state.isin(controls).to_numpy()
    own = [specific * (rows.state == state).to_numpy()[:, None] for state in controls]
    others = np.hstack([dummies(rows.year, rows.group), *own])[at]
    rank = np.linalg.matrix_rank(others)
    return (np.linalg.matrix_rank(np.hstack([common[at], others])) - rank) / (at.sum() - rank)


def pasts_on(rows, specific, common, start, controls):
    """Return each cluster's `Past`, with every term fitted on the past alone."""
    is_past = (rows.year < start).to_numpy()
    net = net_outcomes(rows[is_past], specific[is_past], common[is_past], controls, left_out=False)
    return pasts_of(rows[is_past], net, start, controls)


def paths_for_the_baseline(rows, specific, common, start, controls, branches):
    """Return the residual paths of the auto baseline's step 1."""
    is_past = (rows.year < start).to_numpy()
    past = rows[is_past], specific[is_past], common[is_past], controls
    if common.size and share_of_df(*past) > 0.5:
        branches.add("common terms kept")
        net = net_outcomes(rows, specific, common, controls, left_out=False)
        pasts = pasts_of(rows, net, start, controls)
    else:
        branches.add("common terms refitted" if common.size else "no common terms")
        pasts = pasts_on(rows, specific, common, start, controls)
    return {state: each.path for state, each in pasts.items()}


def pasts_for_rho(rows, specific, common, start, controls, nets, branches):
    """Return each `Past` of the auto rho's step 1. `nets` is in sample, then out of sample."""

    def from_nets(**options):
        inside, outside = (pasts_of(rows, net, start, controls, **options) for net in nets)
        return inside | {state: outside[state] for state in controls}

    pasts = from_nets() if common.size else pasts_on(rows, specific, common, start, controls)
    if np.median([pasts[state].df for state in controls]) <= 1.5:
        branches.add("fitted on all periods")
        return from_nets(on_all_periods=True)
    return pasts


def with_levels(rows, specific):
    return np.column_stack([np.ones(len(rows)), rows.group, specific])


def rho_divisor(rows, specific, common, loadings, treated, controls, model, branches):
    """Return the divisor of (27). `loadings` has each cluster's weights on all the rows."""
    m, count = len(controls), len(treated)
    if not common.size or count == 1:
        return np.sqrt(count)
    common = np.hstack([common, dummies(rows.year)])
    own = [specific * (rows.state == state).to_numpy()[:, None] for state in controls]
    w = rows.w.to_numpy()
    root = np.sqrt(w * rows.state.isin(controls).to_numpy())
    inverse = np.linalg.pinv(np.hstack([common, *own]) * root[:, None], TOLERANCE) * root
    hat = common @ inverse[: common.shape[1]]

    def total_variance(weights):
        cells = pd.Series(weights).groupby([rows.state.to_numpy(), rows.year.to_numpy()]).sum()
        return sum(variance(cells[state], model) for state in controls)

    def independent_variance(weights):
        return weights @ (weights / w)

    of_treated = np.mean([loadings[state] for state in treated], axis=0)
    of_controls = np.mean([loadings[state] for state in controls], axis=0)
    on_controls = of_controls + (of_treated - of_controls) @ hat
    x = total_variance(on_controls) / (m * total_variance(of_controls))

    own_variances = np.array([independent_variance(loadings[state]) for state in controls])
    leverages = [loadings[j] @ hat @ (loadings[j] / w) for j in controls] / own_variances
    by_leverage = np.mean((m - 1) / m / (1 - leverages))
    of_prediction = np.mean([independent_variance(loadings[state] @ hat) for state in treated])
    cap = 1 + of_prediction / own_variances.mean() - 1 / m
    branches.add("C by leverage" if by_leverage < cap else "C capped")
    inverse_square = (1 / count + x) / max(min(by_leverage, cap), 1) - 1 / m
    if 1 / count < inverse_square < 1:
        branches.add("divisor reduced")
    return np.clip(inverse_square, 1 / count, 1) ** -0.5


def linear(rows, specific, common, treated, start, *, auto_baseline=True, cycles=()):
    """Return what the preset finds for clusters with one start, without triple differences."""
    controls = [state for state in rows.state.unique() if state not in treated]
    specific, branches, model = with_levels(rows, specific), set(), None
    if auto_baseline:
        paths = paths_for_the_baseline(rows, specific, common, start, controls, branches)
        model = choose_model(paths, treated, controls, cycles, branches)

    if common.size:
        nets = [net_outcomes(rows, specific, common, controls, left_out=each) for each in (0, 1)]
    else:
        terms = np.column_stack([specific, rows.year >= start])
        y = net_outcomes(rows, terms, common, controls, left_out=False)[controls[0]][0]
        nets = [dict.fromkeys(rows.state.unique(), (y, specific))] * 2
    on_rows, on_cells, sizes = {}, {}, {}
    for state, (_, terms) in nets[0].items():
        at = (rows.state == state).to_numpy()
        on_rows[state] = np.zeros(len(rows))
        on_rows[state][at] = row_loadings(rows[at], terms[at], start, model)
        cells = rows.assign(loading=on_rows[state], n=rows.get("n", 1))[at].groupby("year")
        on_cells[state], sizes[state] = cells.loading.sum(), cells.n.sum()
    estimates = [{state: on_rows[state] @ net[state][0] for state in net} for net in nets]
    pasts = pasts_for_rho(rows, specific, common, start, controls, nets, branches)
    divisor = rho_divisor(rows, specific, common, on_rows, treated, controls, model, branches)
    return summary(estimates, pasts, on_cells, sizes, treated, start, model, divisor, branches)


def summary(estimates, pasts, loadings, sizes, treated, start, model, divisor, branches):
    """Combine the clusters' results. `estimates` has those in sample, then those out of sample."""
    inside, outside = (pd.Series(each) for each in estimates)
    controls = list(inside.index.drop(treated))
    years = np.unique(np.concatenate([each.index for each in loadings.values()]))
    before, after = years[years < start], years[years >= start]
    pi, rhos = persistence(pasts.values()), []
    for state in treated:
        order = (state, *controls)
        past, loading, size = ([each[j] for j in order] for each in (pasts, loadings, sizes))
        factor = design_factor(loading, size, start, model, branches)
        rhos.append(auto_rho(past, model, before, len(after), pi, factor, branches))
    return Found(
        estimate=inside[treated].mean() - inside[controls].mean(),
        spread=outside[controls].std(),
        rho=np.sqrt(np.mean(np.square(rhos))),
        divisor=divisor,
        model=model,
        weights=best_weights(before, after, model or Model()),
        branches=branches,
    )


def common_fit(rows, specific, common, controls):
    """Solve (22). Return the controls' expected counts, and the last Newton step's row weights."""
    own = [specific * (rows.state == state).to_numpy()[:, None] for state in controls]
    x = np.hstack([common, dummies(rows.year), *own])
    is_control = rows.state.isin(controls).to_numpy()
    rate = (rows.y / rows.e).to_numpy()
    weights = oracle_poisson.reweighted(rows, x, rate, (rows.w * rows.e).to_numpy() * is_control)
    means = np.exp(x @ oracle_poisson.newton(x, rate, weights))
    return (rows.e * means).where(is_control), np.where(is_control, weights * means, 1)


def effective_events(rows, expected):
    """Return the number that (23) divides by 50, for each row's period."""
    inverses = (1 / expected).groupby(rows.year)
    return inverses.transform("count") ** 2 / inverses.transform("sum")


def with_empty_periods_filled(rows, specific, common, controls):
    """Give 0.0001 effective events to the controls in each period in which they have none.

    They share these in proportion to their fitted counts, which moves no other coefficient.
    """
    is_control = rows.state.isin(controls)
    is_empty = is_control & ((rows.y * is_control).groupby(rows.year).transform("sum") == 0)
    filled, expected = rows.assign(is_real=~is_empty), rows.e.where(is_control)
    for _ in range(3 * is_empty.any()):
        shares = expected / effective_events(rows, expected)
        filled = filled.assign(y=rows.y.mask(is_empty, 1e-4 * shares))
        expected, _ = common_fit(filled, specific, common, controls)
    return filled


def ratio_path(rows, offset, terms, start, importance):
    """Return one cluster's ratios z of (24), in a table of periods by groups."""
    at_risk = rows.e.to_numpy() * np.exp(offset - offset.mean())
    rate, weights = rows.y.to_numpy() / at_risk, rows.w.to_numpy() * at_risk
    is_past = (rows.year < start).to_numpy()
    shares = oracle_poisson.reweighted(rows, terms, rate, weights * is_past)
    means = np.exp(terms @ oracle_poisson.newton(terms, rate, shares * importance))
    return cell_means(rows, rate / means, weights * means)


def counts(rows, specific, common, treated, start, *, auto_baseline=True, cycles=()):
    """Return what the preset finds for a panel of counts, with one row in each cell.

    Its rho is exact only if the level is the only cluster-specific term.
    """
    controls = [state for state in rows.state.unique() if state not in treated]
    specific, branches, model = with_levels(rows, specific), set(), None
    filled = with_empty_periods_filled(rows, specific, common, controls)
    empty = rows.year[~filled.is_real].unique()
    if empty.size:
        branches.add("empty period")
    periods = dummies(rows.year)
    fits = oracle_poisson.offsets(filled, specific, common, periods, controls, common.size)
    expected, step_weights = common_fit(filled, specific, common, controls)
    importance = np.minimum(1, effective_events(rows, expected) / 50).to_numpy()
    branches.add("sparse periods" if importance.min() < 1 else "full periods")

    ratios, importances, sizes, used = [{}, {}], {}, {}, {}
    for state, both in fits.items():
        at = (rows.state == state).to_numpy()
        own = rows[at]
        for found, (offset, _) in zip(ratios, both, strict=True):
            found[state] = ratio_path(own, offset[at], specific[at], start, importance[at])[1]
        is_past = (own.year < start).to_numpy()
        expected = own.e * np.exp(both[1][0][at])
        expected *= own.y[is_past].sum() / expected[is_past].sum()
        sizes[state] = expected.groupby(own.year).sum()
        importances[state] = pd.Series(importance[at], own.year).sort_index()
        used[state] = np.linalg.matrix_rank(specific[at][is_past])
    inside, outside = (
        centred({j: z[(z.index < start) & ~z.index.isin(empty)] for j, z in each.items()}, controls)
        for each in ratios
    )
    if auto_baseline:
        model = choose_model(inside, treated, controls, cycles, branches)

    def weights_on(c):
        before, after = c.loc[: start - 1], c.loc[start:]
        if model:
            before = before * best_weights(before.index, after.index, model, after)
        return pd.concat([-before / before.sum(), after / after.sum()])

    def log_ratio(terms):
        return np.log(terms.loc[start:].sum() / -terms.loc[: start - 1].sum())

    loadings = {state: weights_on(c) for state, c in importances.items()}
    estimates = [{j: log_ratio(loadings[j] * z) for j, z in each.items()} for each in ratios]
    paths = inside | {state: outside[state] for state in controls}
    pasts = {state: Past(path, len(path) - used[state]) for state, path in paths.items()}
    on_rows = {j: (rows.state == j) * rows.year.map(each).fillna(0) for j, each in loadings.items()}
    on_rows = {state: each.to_numpy() for state, each in on_rows.items()}
    step = rows.assign(w=step_weights)
    divisor = rho_divisor(step, specific, common, on_rows, treated, controls, model, branches)
    found = summary(estimates, pasts, loadings, sizes, treated, start, model, divisor, branches)
    every_period = weights_on(pd.Series(importance).groupby(rows.year).first())
    return found._replace(weights=-every_period.loc[: start - 1].to_numpy())


def chosen_models(rows, specific, common, starts, *, is_poisson):
    """Return the model for each treated cluster in `starts`, if the periods are plain numbers."""
    controls = [state for state in rows.state.unique() if state not in starts]
    specific, models = with_levels(rows, specific), {}
    if is_poisson:
        terms = specific
        if rows.group.nunique() > 1:
            terms = np.column_stack([specific, *(rows.year >= each for each in starts.values())])
        periods = dummies(rows.year, rows.group)
        fits = oracle_poisson.offsets(rows, terms, common, periods, controls, common.size)
    for start in set(starts.values()):
        treated = [state for state in starts if starts[state] == start]
        if is_poisson:
            paths = {}
            for state in (*treated, *controls):
                at = ((rows.state == state) & (rows.year < start)).to_numpy()
                offset, unidentified = fits[state][0]
                terms = np.hstack([specific, unidentified])[at]
                paths[state] = exposed_minus_other(
                    ratio_path(rows[at], offset[at], terms, start, 1)
                )
            paths = centred(paths, controls)
        else:
            paths = paths_for_the_baseline(rows, specific, common, start, controls, set())
        models |= dict.fromkeys(
            treated, choose_model(paths, treated, controls, PLAIN_NUMBERS, set())
        )
    return models
