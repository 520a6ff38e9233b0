"""An independent version of the estimator for counts, in dense algebra.

The arguments are those of oracle.py, and `rows` also has an exposure `e`. If it has a column
`is_real`, that is False for the fractions of an event that fill a period without any.
"""

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from oracle import TOLERANCE, best_weights, coefficients, dummies, without_common_terms


def newton(x, rate, weights):
    """Fit a weighted Poisson regression of `rate` on x by Newton's method; return coefficients."""
    found = coefficients(x, np.log(rate + rate.mean() / 10), weights)
    for _ in range(30):
        means = np.exp(x @ found)
        step = coefficients(x, rate / means - 1, weights * means)
        found += step
        if np.abs(step).max() < 1e-10:
            break
    return found


def reweighted(rows, x, rate, weights):
    """Return row weights that give every cell about the same influence in a Poisson fit.

    A cell is a state, year and group. A Poisson fit weights each cell by its expected count. To
    undo that weighting, the row weights are scaled to add up to 1 in each cell. They are then
    divided by the cell's predicted rate, from a least-squares fit of the cells' log rates on x.
    That fit uses the cells with events, and is kept within 1.5 of the range of the state's logs.
    """

    def by_cell(values):
        return (
            pd.Series(values, rows.index)
            .groupby([rows.state, rows.year, rows.group])
            .transform("sum")
            .to_numpy()
        )

    shares = weights / by_cell(weights).clip(1e-300)
    has_events = by_cell(shares * rate * rows.get("is_real", True)) > 0
    logs = np.log(by_cell(shares * rate).clip(1e-300))
    fitted = by_cell(shares * (x @ coefficients(x, logs, shares * has_events)))
    seen = pd.Series(logs, rows.index).where(has_events).groupby(rows.state)
    lowest, highest = (seen.transform(end).fillna(0).to_numpy() for end in ("min", "max"))
    return shares / np.exp(fitted.clip(lowest - 1.5, highest + 1.5))


def offsets(rows, specific, common, periods, controls, has_common_terms):
    """Fit the shared regressors on the controls, and return their log-scale fit as an offset.

    Each state gets two pairs: one from the fit on all the controls, and one from the fit that
    leaves the state out. A pair holds the offset, and the columns whose coefficients the fit could
    not identify. If the states share only period effects, both pairs come from the first fit.
    """
    by_state = [specific * (rows.state == state).to_numpy()[:, None] for state in controls]
    x = np.hstack([common, periods, *by_state])
    is_control = rows.state.isin(controls).to_numpy()
    rate = (rows.y / rows.e).to_numpy()
    weights = reweighted(rows, x, rate, (rows.w * rows.e).to_numpy() * is_control)
    log_means = x @ newton(x, rate, weights)
    # Approximate each leave-one-out fit by one Newton step from the full fit. That step is a
    # weighted least-squares regression of the working response.
    working = log_means + rate / np.exp(log_means) - 1
    step = rows.assign(y=working, w=np.where(is_control, weights * np.exp(log_means), 1.0))
    adjusted = without_common_terms(step, specific, common, periods, controls)
    return {
        state: [
            (working - y, unidentified)
            for y, unidentified in (both if has_common_terms else both[:1] * 2)
        ]
        for state, both in adjusted.items()
    }


def own_estimate(rows, offset, specific, post, model):
    """Return one state's estimate, as a log ratio.

    If `model` is None, it is the Poisson coefficient on group x post. Otherwise `model` holds the
    parameters of `oracle.covariance`, and the estimate is that of baseline="auto". Each year's
    observed count is then divided by the count that the untreated rows predict, and the estimate is
    log(mean ratio after treatment / weighted mean ratio before it).
    """
    at_risk = rows.e.to_numpy() * np.exp(offset - offset.mean())
    target = post * rows.group
    rate = rows.y.to_numpy() / at_risk
    weights = rows.w.to_numpy() * at_risk
    if model is None:
        x = np.column_stack([target, specific])
        return newton(x, rate, reweighted(rows, x, rate, weights))[0]
    untreated = (target == 0).to_numpy()
    means = np.exp(
        specific @ newton(specific, rate, reweighted(rows, specific, rate, weights * untreated))
    )
    is_predicted = np.abs(specific @ null_space(specific[untreated], TOLERANCE)).sum(axis=1) < 1e-7
    table = rows.assign(seen=weights * rate, expected=weights * means, post=post)[is_predicted]
    sums = table.groupby(["group", "post", "year"])[["seen", "expected"]].sum()
    estimate = 0.0
    for group, path in (sums.seen / sums.expected).groupby("group"):
        before, after = path[group][0], path[group][1]
        change = np.log(after.mean() / (before @ best_weights(before.index, after.index, model)))
        estimate += change if group == 1 else -change
    return estimate


def estimate_and_spread(
    rows, specific, common, starts, *, baseline=None, horizon=None, models=None
):
    """Return the estimated log rate ratio, and the sd of the controls' estimates.

    The arguments are those of `oracle.estimate_and_spread`.
    """
    controls = [state for state in rows.state.unique() if state not in starts]
    specific = np.column_stack([np.ones(len(rows)), rows.group, specific])
    if rows.group.nunique() > 1:
        specific = np.column_stack([specific, *(rows.year >= start for start in starts.values())])
    adjusted = offsets(
        rows, specific, common, dummies(rows.year, rows.group), controls, common.size > 0
    )
    effects = []
    out_of_sample = []
    for treated, start in starts.items():
        first = start - baseline if isinstance(baseline, int) else -np.inf
        compared = rows.year.between(first, start + (horizon or np.inf) - 1).to_numpy()
        post = 1.0 * (rows.year >= start)
        found = []
        for state in [treated, *controls]:
            at = compared & (rows.state == state).to_numpy()
            for offset, unidentified in adjusted[state]:
                terms = np.hstack([specific, unidentified])[at]
                model = models and models[treated]
                found.append(own_estimate(rows[at], offset[at], terms, post[at], model))
        # `full_fit` and `left_out` each hold the treated state's estimate, then the controls'.
        full_fit, left_out = np.reshape(found, (-1, 2)).T
        effects.append(full_fit[0] - full_fit[1:].mean())
        out_of_sample.append(left_out[1:])
    return np.mean(effects), np.std(np.mean(out_of_sample, axis=0), ddof=1)
