"""baseline="auto", in designs and messages. test_method_page.py checks its formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import stcluster as st
from support import DID, panel, prose, quietly

AUTO = {**DID, "start": 2010, "baseline": "auto"}


def walks(walk_sd=1.0, people=1, seed=0, states=15):
    data = panel(seed, states=states, years=14, people=people)
    steps = np.random.default_rng(seed + 1).normal(size=(2, states, 14)).cumsum(axis=2)
    data["y"] += walk_sd * steps[data.young, data.state - 1, data.year - 2000]
    return data


def covariance(years, ratio):
    elapsed = np.subtract(years, 1999)
    return ratio * np.minimum.outer(elapsed, elapsed) + np.eye(len(years))


def best_weights(years, ratio):
    """They minimise the variance of a later value less the weighted mean, and add up to 1."""
    sigma, count = covariance([*years, 2020], ratio), len(years)
    system = np.block([[sigma[:-1, :-1], np.ones((count, 1))], [np.ones(count), 0]])
    return np.linalg.solve(system, [*sigma[:-1, -1], 1])[:-1]


def ratio_behind(result):
    years, weights = result.baseline_weights.period.tolist(), result.baseline_weights.weight
    return optimize.brentq(
        lambda r: best_weights(years, r)[-1] - weights.iloc[-1], 0, 1e4, xtol=1e-14
    )


def statistic(table, weights_of):
    effects = table.apply(
        lambda row: row.loc[2010:].mean() - weights_of(row.loc[:2009].dropna()), axis=1
    )
    return (effects[3] - effects.drop(3).mean()) / effects.drop(3).std()


def test_a_cluster_that_lacks_periods_gets_the_rule_on_those_it_has():
    data = walks().query("not (state in (3, 8) and year == 2009 or state == 5 and year == 2004)")
    with quietly():
        result = st.ttest(data, "y", **AUTO, period_effects=False, weights="state")
        shocked = [st.ttest(data.assign(y=data.y + s * data.year**2), "y", **AUTO) for s in (0, 1)]
    ratio, table = ratio_behind(result), data.pivot_table("y", "state", "year")
    expected = statistic(table, lambda row: row @ best_weights(row.index, ratio))
    assert result.statistic == pytest.approx(expected)
    assert shocked[1].statistic == pytest.approx(shocked[0].statistic)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y", {}),
        ("y ~ 1 | county", {"weights": "w"}),
        ("y", {"group": "young", "anticipation": 1}),
        ("y ~ x + sector", {"slopes": "common", "weights": "w"}),
    ],
)
def test_only_the_controls_earlier_periods_set_the_weights(formula, options):
    data = walks(1.5, people=6).sample(frac=0.95, random_state=0)
    is_ignored = (data.state == 3) | (data.year >= 2010 - options.get("anticipation", 0))
    changed = data.assign(y=data.y + is_ignored * 50 * data.z, x=data.x + is_ignored * data.z)
    with quietly():
        one, other = (st.ttest(each, formula, **AUTO, **options) for each in (data, changed))
    pd.testing.assert_frame_equal(one.baseline_weights, other.baseline_weights, check_exact=True)
    assert one.baseline_weights.weight.sum() == pytest.approx(1)
    assert one.baseline_weights.weight.iloc[-1] > 2 * one.baseline_weights.weight.iloc[0]


def test_microdata_triple_differences_and_common_slopes_weight_their_cell_means():
    data = walks(0.5, people=8)
    means = data.pivot_table("y", ["young", "state"], "year")
    cases = [
        ({}, data.pivot_table("y", "state", "year")),
        ({"group": "young"}, means.loc[1] - means.loc[0]),
    ]
    for options, table in cases:
        result = st.ttest(data, "y", **AUTO, **options, rho="auto")
        weights = result.baseline_weights.weight.to_numpy()
        assert result.statistic == pytest.approx(statistic(table, lambda row, w=weights: row @ w))
    # White noise in a covariate hides the random walk, unless the covariate is removed first.
    hidden = walks(3).eval("y = y + 30 * x")
    common = st.ttest(hidden, "y ~ x", **AUTO, slopes="common", rho="auto")
    plain = st.ttest(walks(3), "y ~ x", **AUTO, slopes="common", rho="auto")
    pd.testing.assert_frame_equal(common.baseline_weights, plain.baseline_weights)
    assert common.baseline_weights.weight.iloc[-1] > 0.5
    assert st.ttest(hidden, "y", **AUTO, rho="auto").baseline_weights.weight.iloc[-1] < 0.3


def test_several_starts_each_have_their_weights():
    starts = {3: 2010, 5: 2007}
    result = st.ttest(walks(), "y", **{**AUTO, "treated": None, "start": starts}, rho="auto")
    assert result.baseline_weights.groupby("start").period.max().to_dict() == {
        2007: 2006,
        2010: 2009,
    }
    alone = st.ttest(walks().query("state != 5"), "y", **AUTO, rho="auto")
    assert result.by_treated.pvalue[0] == pytest.approx(alone.pvalue)


def test_it_is_printed_and_called_ours():
    result = st.ttest(walks(10), "y", **AUTO)
    last = result.baseline_weights.weight.iloc[-1]
    assert f"Baseline {last:.0%} on 2009" in prose(result)
    assert prose(result).count("not the paper's theorem: auto baseline") == 1
    assert "give `anticipation`" in result.notes[-1]
    plain = st.ttest(walks(), "y", **DID).baseline_weights
    assert (list(plain), len(plain)) == (["period", "weight"], 0)
    assert st.event_study(walks(), "y", **AUTO) == st.event_study(
        walks(), "y", **{**AUTO, "baseline": None}
    )


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("y", {"start": 2002}, "at least 3 pre-treatment periods; state 3 has 2"),
        ("y", {"start": None, "time": None, "post": "post"}, "needs `time`"),
        ("y", {"baseline": "best"}, "a whole number or auto"),
    ],
)
def test_refusals(formula, options, cause):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest(walks(), formula, **{**AUTO, **options})


def test_a_treated_cluster_without_the_weighted_periods_is_named():
    data = walks(3)
    last = AUTO["start"] - 1
    gapped = data[(data.state != 3) | ~data.year.isin([last - 1, last])]
    with pytest.warns(st.StclusterWarning, match=f"state 3 lack .* latest being {last - 2}"):
        result = st.ttest(gapped, "y", **AUTO, rho="auto")
    assert "rests mostly on" not in " ".join(result.notes)
