"""The estimator for counts, in dense algebra, on the linear oracle's rows with an exposure `e`."""

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from oracle import TOLERANCE, best_weights, coefficients, dummies, without_common_terms


def newton(x, rate, weights):
    """The coefficients of a Poisson regression."""
    found = coefficients(x, np.log(rate + rate.mean() / 10), weights)
    for _ in range(30):
        means = np.exp(x @ found)
        found += (step := coefficients(x, rate / means - 1, weights * means))
        if np.abs(step).max() < 1e-10:
            break
    return found


def evened(rows, x, rate, weights):
    """The weights over each cell's total, and over its rate in a log-linear fit."""

    def by_cell(values):
        return (
            pd.Series(values, rows.index)
            .groupby([rows.state, rows.year, rows.group])
            .transform("sum")
            .to_numpy()
        )

    shares = weights / by_cell(weights).clip(1e-300)
    logs = np.log(by_cell(shares * rate).clip(1e-300))
    return shares / np.exp(by_cell(shares * (x @ coefficients(x, logs, shares))))


def offsets(rows, own, common, periods, controls, is_pooled):
    """For each state: the common terms' fit, and the columns it leaves, in and out of sample."""
    by_state = [own * (rows.state == state).to_numpy()[:, None] for state in controls]
    x, is_control = np.hstack([common, periods, *by_state]), rows.state.isin(controls).to_numpy()
    rate = (rows.y / rows.e).to_numpy()
    weights = evened(rows, x, rate, (rows.w * rows.e).to_numpy() * is_control)
    log_means = x @ newton(x, rate, weights)
    # A control is left out by one step of least squares from the full fit.
    working = log_means + rate / np.exp(log_means) - 1
    step = rows.assign(y=working, w=np.where(is_control, weights * np.exp(log_means), 1.0))
    net = without_common_terms(step, own, common, periods, controls)
    return {
        state: [(working - y, unknown) for y, unknown in (both if is_pooled else both[:1] * 2)]
        for state, both in net.items()
    }


def own_estimate(rows, offset, own, post, model):
    """The Poisson coefficient on group x post or, with a `model` of the path, its log ratio."""
    at_risk, target = rows.e.to_numpy() * np.exp(offset - offset.mean()), post * rows.group
    rate, weights = rows.y.to_numpy() / at_risk, rows.w.to_numpy() * at_risk
    if model is None:
        x = np.column_stack([target, own])
        return newton(x, rate, evened(rows, x, rate, weights))[0]
    untreated = (target == 0).to_numpy()
    means = np.exp(own @ newton(own, rate, evened(rows, own, rate, weights * untreated)))
    is_predicted = np.abs(own @ null_space(own[untreated], TOLERANCE)).sum(axis=1) < 1e-7
    table = rows.assign(seen=weights * rate, expected=weights * means, post=post)[is_predicted]
    sums, estimate = table.groupby(["group", "post", "year"])[["seen", "expected"]].sum(), 0.0
    for group, path in (sums.seen / sums.expected).groupby("group"):
        before, after = path[group][0], path[group][1]
        change = np.log(after.mean() / (before @ best_weights(before.index, after.index, model)))
        estimate += change if group == 1 else -change
    return estimate


def estimate_and_spread(rows, own, common, starts, *, baseline=None, horizon=None, models=None):
    """As the linear oracle's."""
    controls = [state for state in rows.state.unique() if state not in starts]
    own = np.column_stack([np.ones(len(rows)), rows.group, own])
    if rows.group.nunique() > 1:
        own = np.column_stack([own, *(rows.year >= start for start in starts.values())])
    net = offsets(rows, own, common, dummies(rows.year, rows.group), controls, common.size > 0)
    effects, out_of_sample = [], []
    for treated, start in starts.items():
        first = start - baseline if isinstance(baseline, int) else -np.inf
        compared = rows.year.between(first, start + (horizon or np.inf) - 1).to_numpy()
        post, found = 1.0 * (rows.year >= start), []
        for state in [treated, *controls]:
            at = compared & (rows.state == state).to_numpy()
            for offset, unknown in net[state]:
                terms, model = np.hstack([own, unknown])[at], models and models[treated]
                found.append(own_estimate(rows[at], offset[at], terms, post[at], model))
        found = np.reshape(found, (-1, 2))
        effects.append(found[0, 0] - found[1:, 0].mean())
        out_of_sample.append(found[1:, 1])
    return np.mean(effects), np.std(np.mean(out_of_sample, axis=0), ddof=1)
