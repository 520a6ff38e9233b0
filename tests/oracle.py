"""An independent version of the estimator, in dense least squares, for checking the package.

`rows` is a data frame with `state`, `year`, `group` (always 1 without triple differences), the
outcome `y` and a weight `w`. Three matrices have one row for each of its rows. `specific` has the
cluster-specific regressors, for which each state gets its own coefficients. `common` has the
regressors whose coefficients all states share. `periods` has a dummy for each year and group.
"""

import numpy as np
import pandas as pd
from scipy.linalg import null_space

TOLERANCE = 1e-9


def dummies(*columns):
    """Return a 0/1 matrix with a column for each combination of the columns' values."""
    codes = pd.MultiIndex.from_arrays(columns).factorize()[0]
    return np.eye(codes.max() + 1)[codes]


def coefficients(x, y, weights):
    """Return the minimum-norm weighted least-squares coefficients of y on x."""
    root = np.sqrt(np.asarray(weights, dtype=float))
    return np.linalg.lstsq(x * root[:, None], y * root, rcond=TOLERANCE)[0]


def pooled_fit(rows, y, specific, common, weights):
    """Return the part of y that is fitted by the regressors whose coefficients all states share.

    Those regressors are `common`. The regression also includes `specific`, on which each state has
    its own coefficients.
    """
    by_state = [
        specific * (rows.state == state).to_numpy()[:, None] for state in rows.state.unique()
    ]
    found = coefficients(np.hstack([common, *by_state]), y, weights)
    return common @ found[: common.shape[1]]


def unidentified_columns(rows, specific, common, states):
    """Return the combinations of `common` columns whose coefficients `states` cannot identify.

    `common` holds the regressors whose coefficients all states share. Each state's own regressors,
    `specific`, are partialled out of these, in the rows of `states`. The result is `common` times
    the null-space vectors of the partialled matrix.
    """
    partialled = []
    for state in states:
        inside = (rows.state == state).to_numpy()
        hat = specific[inside] @ np.linalg.pinv(specific[inside], TOLERANCE)
        partialled.append(common[inside] - hat @ common[inside])
    return (common @ null_space(np.vstack(partialled), TOLERANCE)).round(11)


def without_common_terms(rows, specific, common, periods, controls):
    """Subtract from y the fit of the shared regressors and period effects, made on the controls.

    Returns a dict with two pairs for each state. The first pair uses the fit on all the controls,
    and the second uses the fit that leaves this state out. Each pair holds the adjusted outcome,
    and the shared regressors that the fit could not identify, which the state must fit for itself.
    """
    y = rows.y.to_numpy()
    w = rows.w.to_numpy()
    is_control = rows.state.isin(controls).to_numpy()
    common = np.hstack([common, periods])
    fitted = pooled_fit(rows, y, specific, common, w * is_control)
    # Rescale each state's weights so that their total per year and group averages 1.
    cells = pd.Series(periods.argmax(axis=1), rows.index).groupby(rows.state).transform("nunique")
    rescaled_w = (rows.w * cells / rows.w.groupby(rows.state).transform("sum")).to_numpy()
    found = {}
    for state in rows.state.unique():
        inside = (rows.state == state).to_numpy()
        others = [each for each in controls if each != state]
        unidentified = unidentified_columns(rows, specific, common, others)
        # Find how the shared regressors' fitted values change when this state is left out.
        change = pooled_fit(rows, y, specific, common, w * is_control * ~inside) - fitted
        # Remove from `change` the unidentified columns' part, which the state fits for itself.
        absorbed = coefficients(np.hstack([unidentified, specific]), change, w * inside)
        change -= unidentified @ absorbed[: unidentified.shape[1]]
        # Centre `change` on the controls' mean in each period.
        change -= pooled_fit(rows, change, specific, periods, rescaled_w * is_control)
        found[state] = [
            (y - fitted, unidentified * (state not in controls)),
            (y - fitted - change, unidentified),
        ]
    return found


def covariance(years, walk_share, cycle=0, seasonal_variance=0.0):
    """Return the covariance over `years` of a random walk plus white noise plus random seasons.

    The walk's steps have variance `walk_share`, and the noise has variance 1 - `walk_share`. The
    seasons repeat every `cycle` periods, and their harmonic h has variance `seasonal_variance` /
    h^2.
    """
    times = np.asarray(years) - min(years) + 1.0
    sigma = walk_share * np.minimum.outer(times, times) + (1 - walk_share) * np.eye(len(times))
    for h in range(1, int(cycle / 2) + 1):
        angles = 2 * np.pi * h * np.subtract.outer(times, times) / cycle
        sigma += seasonal_variance * np.cos(angles) / h**2
    return sigma


def best_weights(before, after, model, shares=None):
    """Return the weights on the years `before` that best predict the mean of the years `after`.

    The weights add up to 1, and minimize the variance of the prediction error. `model` holds the
    arguments of `covariance` that follow `years`. `shares` makes the mean a weighted one.
    """
    sigma = covariance([*before, *after], *model)
    n = len(before)
    # The last row and column are for the Lagrange multiplier of the constraint.
    system = np.block([[sigma[:n, :n], np.ones((n, 1))], [np.ones(n), 0]])
    with_target = np.average(sigma[:n, n:], axis=1, weights=shares)
    return np.linalg.solve(system, np.append(with_target, 1))[:n]


def paper_estimate(rows, y, specific, post):
    """Return one state's estimate: the least-squares coefficient on `post` times `rows.group`.

    `post` is 1 from the start of treatment, and `group` is 1 in the rows that the policy applies
    to. The regression also includes the columns of `specific`.
    """
    return coefficients(np.column_stack([post * rows.group, specific]), y, rows.w)[0]


def weighted_estimate(rows, y, specific, post, model):
    """Return one state's estimate under baseline="auto", which weights the pre-treatment years.

    The regressors `specific` are fitted on the untreated rows, and subtracted from y. The estimate
    is the mean residual after treatment, minus the `best_weights` average of the residuals before
    treatment. In triple differences, this after-minus-before difference is also computed for the
    group that the policy does not reach, and is subtracted.
    """
    untreated = (post * rows.group == 0).to_numpy()
    residual = y - specific @ coefficients(specific, y, rows.w * untreated)
    # Leave out the rows that need a coefficient which the untreated rows do not identify.
    is_predicted = np.abs(specific @ null_space(specific[untreated], TOLERANCE)).sum(axis=1) < 1e-7
    table = rows.assign(residual=residual * rows.w, post=post)[is_predicted]
    sums = table.groupby(["group", "post", "year"])[["residual", "w"]].sum()
    estimate = 0.0
    for group, path in (sums.residual / sums.w).groupby("group"):
        before, after = path[group][0], path[group][1]
        change = after.mean() - before @ best_weights(before.index, after.index, model)
        estimate += change if group == 1 else -change
    return estimate


def estimate_and_spread(
    rows, specific, common, starts, *, baseline=None, horizon=None, models=None
):
    """Return the effect estimate and the t-statistic's denominator.

    The denominator is the sd of the controls' leave-one-out estimates. `starts` maps each treated
    state to its first treated year. With baseline="auto", `models` maps each treated state to the
    parameters of `covariance`.
    """
    controls = [state for state in rows.state.unique() if state not in starts]
    periods = dummies(rows.year, rows.group)
    triple = rows.group.nunique() > 1
    specific = np.column_stack([np.ones(len(rows)), rows.group, specific])
    if common.size:
        if triple:
            specific = np.column_stack(
                [specific, *(rows.year >= start for start in starts.values())]
            )
        adjusted = without_common_terms(rows, specific, common, periods, controls)
    effects = []
    out_of_sample = []
    for treated, start in starts.items():
        post = 1.0 * (rows.year >= start)
        first = start - baseline if isinstance(baseline, int) else -np.inf
        compared = rows.year.between(first, start + (horizon or np.inf) - 1).to_numpy()
        terms = np.column_stack([specific, post]) if triple else specific
        if not common.size:
            # The states share only the period effects. Fit those on the years being compared.
            y = rows.y.to_numpy()
            weights = rows.w * compared * rows.state.isin(controls)
            design = np.column_stack([terms, post * rows.group])
            y = y - pooled_fit(rows, y, design, periods, weights)
            adjusted = dict.fromkeys(rows.state.unique(), [(y, common)] * 2)
        found = []
        for state in [treated, *controls]:
            at = compared & (rows.state == state).to_numpy()
            for y, unidentified in adjusted[state]:
                model = (rows[at], y[at], np.hstack([terms, unidentified])[at], post[at])
                is_auto = baseline == "auto"
                found.append(
                    weighted_estimate(*model, models[treated])
                    if is_auto
                    else paper_estimate(*model)
                )
        # `full_fit` and `left_out` each hold the treated state's estimate, then the controls'.
        full_fit, left_out = np.reshape(found, (-1, 2)).T
        effects.append(full_fit[0] - full_fit[1:].mean())
        out_of_sample.append(left_out[1:])
    return np.mean(effects), np.std(np.mean(out_of_sample, axis=0), ddof=1)
