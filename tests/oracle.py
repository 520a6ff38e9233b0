"""The estimator in dense least squares, which shares no code with the package.

The rows have `state`, `year`, `group` (always 1 without triple differences), `y` and a weight `w`.
`own` has the columns that each state fits for itself, and `common` those that all states share.
"""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import null_space

TOLERANCE = 1e-9


def dummies(*columns):
    codes = pd.MultiIndex.from_arrays(columns).factorize()[0]
    return np.eye(codes.max() + 1)[codes]


def coefficients(x, y, weights):
    root = np.sqrt(np.asarray(weights, dtype=float))
    return np.linalg.lstsq(x * root[:, None], y * root, rcond=TOLERANCE)[0]


def pooled_fit(rows, y, own, common, weights):
    """The common columns' part of y, fitted beside each state's own columns."""
    by_state = [own * (rows.state == state).to_numpy()[:, None] for state in rows.state.unique()]
    found = coefficients(np.hstack([common, *by_state]), y, weights)
    return common @ found[: common.shape[1]]


def left_open(rows, own, common, states):
    """The combinations of the common columns that these states cannot identify."""
    net = []
    for state in states:
        inside = (rows.state == state).to_numpy()
        hat = own[inside] @ np.linalg.pinv(own[inside], TOLERANCE)
        net.append(common[inside] - hat @ common[inside])
    return (common @ null_space(np.vstack(net), TOLERANCE)).round(11)


def without_common_terms(rows, own, common, periods, controls):
    """For each state: y less the fit, and the columns that it leaves, in and out of sample."""
    y, w, is_control = rows.y.to_numpy(), rows.w.to_numpy(), rows.state.isin(controls).to_numpy()
    common = np.hstack([common, periods])
    fitted = pooled_fit(rows, y, own, common, w * is_control)
    cells = pd.Series(periods.argmax(axis=1), rows.index).groupby(rows.state).transform("nunique")
    equal_say = (rows.w * cells / rows.w.groupby(rows.state).transform("sum")).to_numpy()
    found = {}
    for state in rows.state.unique():
        inside = (rows.state == state).to_numpy()
        others = [each for each in controls if each != state]
        unknown = left_open(rows, own, common, others)
        change = pooled_fit(rows, y, own, common, w * is_control * ~inside) - fitted
        # What it fits itself is no change, and the rest is taken around each period's mean.
        itself = coefficients(np.hstack([unknown, own]), change, w * inside)[: unknown.shape[1]]
        change -= unknown @ itself
        change -= pooled_fit(rows, change, own, periods, equal_say * is_control)
        found[state] = [
            (y - fitted, unknown * (state not in controls)),
            (y - fitted - change, unknown),
        ]
    return found


def covariance(years, share, cycle=0, strength=0.0):
    """Of a random walk, white noise and random seasons."""
    times = np.asarray(years) - min(years) + 1.0
    sigma = share * np.minimum.outer(times, times) + (1 - share) * np.eye(len(times))
    for h in range(1, int(cycle / 2) + 1):
        sigma += strength * np.cos(2 * np.pi * h * np.subtract.outer(times, times) / cycle) / h**2
    return sigma


def best_weights(before, after, model):
    """Weights on the years before that add up to 1, and best predict the mean of those after."""
    sigma, n = covariance([*before, *after], *model), len(before)
    system = np.block([[sigma[:n, :n], np.ones((n, 1))], [np.ones(n), 0]])
    return np.linalg.solve(system, np.append(sigma[:n, n:].mean(axis=1), 1))[:-1]


def for_noisy_controls(rho, errors, df):
    """Apply Satterthwaite's correction, given the controls' (controls, periods) errors."""
    m, v = len(errors), np.sum(np.square(np.asarray(errors)), axis=1)
    nu = (v.sum() ** 2 - v @ v * 2 / (df + 2)) / (v @ v * df / (df + 2)) - 1
    f = (stats.t.ppf(0.975, np.clip(nu, 1, m - 1)) / stats.t.ppf(0.975, m - 1)) ** 2
    return np.sqrt(rho**2 + max(rho**2 - 2, 0) * (f - 1))


def paper_estimate(rows, y, own, post):
    """The coefficient on group x post, fitted together with the own columns."""
    return coefficients(np.column_stack([post * rows.group, own]), y, rows.w)[0]


def weighted_estimate(rows, y, own, post, model):
    """The treated periods' mean less the baseline, with the own columns fitted where untreated."""
    untreated = (post * rows.group == 0).to_numpy()
    left = y - own @ coefficients(own, y, rows.w * untreated)
    is_predicted = np.abs(own @ null_space(own[untreated], TOLERANCE)).sum(axis=1) < 1e-7
    table = rows.assign(left=left * rows.w, post=post)[is_predicted]
    sums = table.groupby(["group", "post", "year"])[["left", "w"]].sum()
    estimate = 0.0
    for group, path in (sums.left / sums.w).groupby("group"):
        before, after = path[group][0], path[group][1]
        change = after.mean() - before @ best_weights(before.index, after.index, model)
        estimate += change if group == 1 else -change
    return estimate


def estimate_and_spread(rows, own, common, starts, *, baseline=None, horizon=None, models=None):
    """The estimate and the controls' sd. `starts` and the paths' `models` go by treated state."""
    controls = [state for state in rows.state.unique() if state not in starts]
    periods, triple = dummies(rows.year, rows.group), rows.group.nunique() > 1
    own = np.column_stack([np.ones(len(rows)), rows.group, own])
    if common.size:
        if triple:
            own = np.column_stack([own, *(rows.year >= start for start in starts.values())])
        net = without_common_terms(rows, own, common, periods, controls)
    effects, out_of_sample = [], []
    for treated, start in starts.items():
        post = 1.0 * (rows.year >= start)
        first = start - baseline if isinstance(baseline, int) else -np.inf
        compared = rows.year.between(first, start + (horizon or np.inf) - 1).to_numpy()
        terms = np.column_stack([own, post]) if triple else own
        if not common.size:
            y, weights = rows.y.to_numpy(), rows.w * compared * rows.state.isin(controls)
            design = np.column_stack([terms, post * rows.group])
            y = y - pooled_fit(rows, y, design, periods, weights)
            net = dict.fromkeys(rows.state.unique(), [(y, common)] * 2)
        found = []
        for state in [treated, *controls]:
            at = compared & (rows.state == state).to_numpy()
            for y, unknown in net[state]:
                model = (rows[at], y[at], np.hstack([terms, unknown])[at], post[at])
                is_auto = baseline == "auto"
                found.append(
                    weighted_estimate(*model, models[treated])
                    if is_auto
                    else paper_estimate(*model)
                )
        found = np.reshape(found, (-1, 2))
        effects.append(found[0, 0] - found[1:, 0].mean())
        out_of_sample.append(found[1:, 1])
    return np.mean(effects), np.std(np.mean(out_of_sample, axis=0), ddof=1)
