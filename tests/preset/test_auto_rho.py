"""rho="auto", against noise that is known. test_method_page.py checks its formulas."""

import numpy as np
import pytest
from scipy import stats

import stcluster as st
from support import DID, panel, prose, quietly

AUTO = {**DID, "rho": "auto"}
LONG = {**AUTO, "start": 2080}


def allowed(r, df):
    w, a = df / (df + 4), (stats.t.ppf(0.95, df) / stats.norm.ppf(0.95)) ** 2
    return np.sqrt(max(1 + w * (r - 1), r + (a - 1) * (r - w)))


def noisy(ratio, seed=0, **shape):
    data = panel(seed, **{"states": 12, "years": 90, "people": 1, **shape})
    noise = np.random.default_rng(seed).normal(size=len(data)) * np.where(data.state == 3, ratio, 1)
    return data.assign(noise=noise, y=np.sin(data.year) + data.state + noise)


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
