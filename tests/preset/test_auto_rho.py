"""rho="auto", against the rule as the manual states it, and against noise that is known."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import stcluster as st
from oracle import for_noisy_controls
from support import DID, panel, prose, quietly

AUTO = {**DID, "rho": "auto"}
LONG = {**AUTO, "start": 2080}


def by_the_manual(gaps, df=None):
    """`gaps` is clusters by periods; state 3 is treated."""
    gaps = gaps - gaps.drop(3).mean()
    m, df = len(gaps) - 1, df or gaps.shape[1] - 1
    levels, changes = gaps.var(axis=1) * (gaps.shape[1] - 1), (gaps.diff(axis=1) ** 2).sum(axis=1)
    weight = np.clip(2 - (changes / levels).mean(), 0, 1)

    def ratio(values):
        fade = 0.75 ** (np.arange(values.shape[1])[::-1] - 5).clip(0)
        sums = values**2 @ fade
        return sums[3] / sums.drop(3).mean()

    blend = (1 - weight) * ratio(gaps.sub(gaps.mean(axis=1), axis=0))
    blend += weight * ratio(gaps.diff(axis=1).iloc[:, 1:])
    rho = allowed(max(blend * (m - 1) / m - 1 / m, 0), min(df, 5))
    return for_noisy_controls(rho, gaps.sub(gaps.mean(axis=1), axis=0).drop(3), df)


def allowed(r, df):
    w, a = df / (df + 4), (stats.t.ppf(0.95, df) / stats.norm.ppf(0.95)) ** 2
    return np.sqrt(max(1 + w * (r - 1), r + (a - 1) * (r - w)))


def noisy(ratio, seed=0, **shape):
    data = panel(seed, **{"states": 12, "years": 90, "people": 1, **shape})
    noise = np.random.default_rng(seed).normal(size=len(data)) * np.where(data.state == 3, ratio, 1)
    return data.assign(noise=noise, y=np.sin(data.year) + data.state + noise)


@pytest.mark.parametrize("ratio", [0.3, 1, 4])
@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("start", [2006, 2015])
def test_the_rule_is_the_manuals(ratio, persistent, start):
    data = noisy(ratio, years=18)
    data["y"] = data.groupby("state").noise.cumsum() if persistent else data.y
    expected = by_the_manual(data.query("year < @start").pivot_table("y", "state", "year"))
    result = st.ttest(data, "y", **{**AUTO, "start": start})
    # An old scipy's t.ppf has only nine digits.
    assert result.rho == result.rho_auto == pytest.approx(expected, rel=1e-8)
    stated = st.ttest(data, "y", **{**AUTO, "start": start, "rho": result.rho + 1e-12})
    assert result.pvalue == pytest.approx(stated.pvalue)


def test_with_covariates_it_reads_the_residuals_of_one_regression():
    data = noisy(2, years=14).assign(y=lambda d: d.y + d.state * d.x)
    before = data.query("year < 2010")
    model = smf.ols("y ~ C(year) + C(state) * x", before[before.state != 3]).fit()
    shocks = model.params.filter(like="C(year)").to_numpy()
    net = before.assign(y=before.y - np.append(0, shocks)[before.year - 2000])
    net["left"] = smf.ols("y ~ C(state) * x", net).fit().resid
    expected = by_the_manual(net.pivot_table("left", "state", "year"), df=8)
    with quietly():
        result = st.ttest(data, "y", **{**AUTO, "start": 2010}, covariates="x")
    # What is left is the allowance for the design, which is 1 or a little more.
    assert expected * (1 - 1e-9) <= result.rho < 1.15 * expected


@pytest.mark.parametrize("ratio", [1, 3])
@pytest.mark.parametrize(
    ("options", "people"),
    [
        ({}, 1),
        ({"weights": "w"}, 8),
        ({"covariates": "x"}, 1),
        ({"covariates": ["x", "sector"], "absorb": "county"}, 8),
        ({"group": "young", "covariates": "x"}, 12),
    ],
)
def test_a_long_panel_reveals_the_ratio_in_every_design(ratio, options, people):
    rhos = []
    for seed in range(5):
        data = noisy(ratio, seed, people=people).sample(frac=0.9, random_state=0)
        if "covariates" in options:
            data["y"] += 5 * data.state * data.x
        rhos.append(st.ttest(data, "y", **LONG, **options).rho)
    assert np.median(rhos) == pytest.approx(allowed(ratio**2, df=5), rel=0.25)


def test_the_outcome_from_treatment_on_plays_no_part():
    data = panel()
    changed = data.assign(y=data.y + data.post * data.z * data.state)
    for options in ({}, {"covariates": "x"}):
        one, other = (st.ttest(d, "y", **AUTO, **options).rho for d in (data, changed))
        assert one == pytest.approx(other, rel=1e-9)


def test_fewer_periods_or_rows_raise_it():
    data = noisy(1, people=20)
    few_after = data.query("state != 3 or year < 2080 or person == 0")
    one_before = data.query("state != 3 or year > 2078")
    implied = allowed(1, df=5) * np.sqrt((1 / 1600 + 1 / 10) / (1 / 1600 + 1 / 200))
    assert st.ttest(few_after, "y", **LONG).rho == pytest.approx(implied, rel=0.2)
    with pytest.warns(st.StclusterWarning, match="too little pre-treatment data"):
        rho = st.ttest(one_before, "y", **LONG).rho
    assert rho == pytest.approx(np.sqrt((1 + 1 / 10) / (1 / 80 + 1 / 10)), rel=0.005)


def test_covariates_that_would_use_up_the_periods_are_fitted_on_all_with_a_note():
    with quietly():
        result = st.ttest(panel(years=20, people=1), "y", **AUTO, covariates=["x", "z"])
    assert "fitted on the later periods too" in prose(result)


def test_the_auto_rho_is_always_stored_and_printed_only_when_asked_for():
    default, auto = st.ttest(panel(), "y", **DID, k=2), st.ttest(panel(), "y", **AUTO)
    assert (default.rho, default.rho_auto) == (1, auto.rho)
    assert "auto" not in str(default)
    events = st.event_study(panel(), "y", **AUTO)
    for view in (auto, events):
        assert prose(view).count("not the paper's theorem: auto rho") == 1
    assert events.table.rho.tolist() == pytest.approx([auto.rho] * 7)
    assert "joint test" not in prose(events)
    short = st.ttest(panel(), "y", **{**DID, "start": 2002})
    assert np.isnan(short.rho_auto)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: st.ttest(panel(), "y", **AUTO, k=2), "`k` must be 1"),
        (lambda: st.ttest(panel(), "y", **{**AUTO, "start": 2002}), "state 3 has 2"),
        (lambda: st.ttest(panel(), "y", **AUTO, anticipation=2), "state 3 has 2"),
        (lambda: st.ttest(panel(), "y", cluster="state", treated=3, rho="auto"), "needs `time`"),
        (lambda: st.ttest(panel().eval("y = y * post"), "y", **AUTO), "some variation"),
        (lambda: st.ttest_from_estimates([1, 2, 4], treated=0, rho="auto"), "give a number"),
        (lambda: st.critical_value(5, rho="auto"), "give a number"),
        (lambda: st.power(1, 1, 1, m=5, rho="auto"), "single number"),
    ],
)
def test_elsewhere_it_is_a_clear_error(call, cause):
    with pytest.raises(st.StclusterError, match=cause):
        call()


def test_changes_bridge_a_gap_in_the_treated_clusters_past():
    data = noisy(3, years=18)
    data["y"] = data.groupby("state").noise.cumsum()
    data = data.query("state != 3 or year != 2001")
    gaps = data.query("year < 2006").pivot_table("y", "state", "year")
    gaps -= gaps.drop(3).mean()
    df = gaps.count(axis=1) - 1
    levels, changes = gaps.var(axis=1), (gaps.ffill(axis=1).diff(axis=1) ** 2).sum(axis=1) / df
    weight = np.clip(2 - (changes / levels).mean(), 0, 1)
    blend = sum(w * v[3] / v.drop(3).mean() for w, v in [(1 - weight, levels), (weight, changes)])
    design = (1 / 5 + 1 / 12) / (1 / 6 + 1 / 12)
    expected = allowed(blend * 10 / 11 - 1 / 11, df=4) * design**0.5
    expected = for_noisy_controls(expected, gaps.sub(gaps.mean(axis=1), axis=0).drop(3), df=5)
    assert st.ttest(data, "y", **{**AUTO, "start": 2006}).rho == pytest.approx(expected, rel=1e-8)
