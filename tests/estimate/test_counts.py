"""family="poisson", against statsmodels, plain ratios and the fits that people have."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, prose, quietly

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

COUNTS = {**DID, "family": "poisson"}
POST = {"cluster": "state", "treated": 3, "post": "post", "family": "poisson"}
LAW = {"cluster": "state", "treatment": "law", "time": "year"}


def counts(mean=8.0, **shape):
    data = panel(**{"people": 12, "states": 11, **shape}).eval("e = 1 + person % 3")
    return data.assign(n=np.random.default_rng(0).poisson(mean * data.e * np.exp(data.y / 3) / 2))


@pytest.mark.parametrize(
    ("terms", "options", "target"),
    [
        ("1", {}, "post"),
        ("x + sector + C(county)", {}, "post"),
        ("x + year", {"time": "year", "period_effects": False}, "post"),
        ("x + post * young", {"group": "young"}, "post:young"),
    ],
)
def test_the_papers_form_is_each_clusters_own_glm(terms, options, target):
    data = counts(mean=2, people=24).eval("n = n * 0.37")
    with quietly():
        result = st.ttest(data, f"n ~ {terms}", **POST, **options, exposure="e", weights="w")
    expected = [
        smf.glm(
            f"n ~ post + {terms}",
            rows,
            family=sm.families.Poisson(),
            exposure=rows.e,
            var_weights=rows.w,
        )
        .fit(tol=1e-13)
        .params[target]
        for _, rows in data.groupby("state")
    ]
    assert result.clusters.estimate.tolist() == pytest.approx(expected, abs=1e-9)


def test_means_are_log_rates_at_the_treated_clusters_covariates():
    data = counts()
    result = st.ttest(data, "n ~ x", cluster="state", treated=3, family="poisson", exposure="e")
    fits = [smf.poisson("n ~ x", g, exposure=g.e).fit(disp=0) for _, g in data.groupby("state")]
    centre = np.average(data.x[data.state == 3], weights=data.e[data.state == 3])
    assert result.clusters.estimate.tolist() == pytest.approx(
        [f.params @ [1, centre] for f in fits]
    )


def test_a_large_control_counts_no_more_than_a_small_one():
    data = counts(mean=50, people=1)
    large = data.assign(n=data.n * np.where(data.state == 5, 1000, 1))
    one, other = (st.ttest(each, "n", **COUNTS, rho="auto") for each in (data, large))
    assert (one.pvalue, one.rho) == pytest.approx((other.pvalue, other.rho))
    shares = data.pivot_table("n", "state", "year").pipe(lambda t: t.div(t.mean(axis=1), axis=0))
    paths = shares / shares.drop(3).mean()
    ratios = np.log(paths.loc[:, 2004:].mean(axis=1) / paths.loc[:, :2003].mean(axis=1))
    assert one.estimate == pytest.approx(ratios[3] - ratios.drop(3).mean(), abs=0.01)


def test_collapsed_rows_give_what_the_rows_give():
    data = counts(mean=0.5, people=40).eval("nothing = 0")
    with quietly():
        one, other = (
            st.ttest(data, f"n ~ {terms} | young", **COUNTS, exposure="e", weights="w", rho="auto")
            for terms in ("1", "I(state / 7)")
        )
    assert (one.pvalue, one.nobs) == pytest.approx((other.pvalue, len(data)))


@pytest.mark.parametrize("options", [POST, COUNTS, {**COUNTS, "baseline": "auto", "rho": "auto"}])
def test_clusters_without_events(options):
    data = counts()
    lacking = data.assign(n=data.n * ~((data.state == 1) & (data.post == 0) | (data.state == 2)))
    with pytest.warns(st.StclusterWarning, match="state 1: it has no event in its pre-treatment"):
        result = st.ttest(lacking, "n", **options)
    assert result.pvalue == pytest.approx(st.ttest(data.query("state > 2"), "n", **options).pvalue)
    with pytest.raises(st.StclusterError, match=r"3 of the 10 controls.*selected"):
        st.ttest(lacking.eval("n = n * (state != 4)"), "n", **options)
    with pytest.raises(st.StclusterError, match=r"treated cluster.*no event in its post-treatment"):
        st.ttest(data.eval("n = n * (1 - law)"), "n", **options)


def test_a_period_or_a_county_without_events_does_no_harm():
    data = counts().eval("n = n * (year != 2005 or state == 3) * (county != 50)")
    result = st.ttest(data, "n ~ 1 | county", **COUNTS)
    assert "count in proportion to their events" in prose(result)
    without = st.ttest(data.query("county != 50"), "n ~ 1 | county", **COUNTS)
    assert result.estimate == pytest.approx(without.estimate, abs=0.005)
    # The treated cluster's events in that period still count.
    fewer = st.ttest(data.eval("n = n * (year != 2005)"), "n ~ 1 | county", **COUNTS)
    dropped = st.ttest(data.query("year != 2005"), "n ~ 1 | county", **COUNTS)
    assert result.estimate > fewer.estimate == pytest.approx(dropped.estimate, abs=0.005)


@pytest.mark.parametrize(
    ("state", "options"),
    [(3, POST), (3, COUNTS), (5, COUNTS), (5, {**COUNTS, "slopes": "common"})],
)
def test_separation_is_named(state, options):
    data = counts().eval("rare = 1 * (person == 0) * (state == @state)").eval("n = n * (1 - rare)")
    with pytest.raises(st.StclusterError, match=f"state {state}.*separation"):
        st.ttest(data, "n ~ rare", **options)


def test_a_fit_that_does_not_converge_is_named(monkeypatch):
    monkeypatch.setattr("stcluster._linalg.irls._MOST_STEPS", 2)
    with pytest.raises(st.StclusterError, match="did not converge"):
        st.ttest(counts(), "n ~ x", **POST)


def test_few_events_draw_a_warning():
    data = counts(mean=40, people=1).eval("n = n * (state != 3) + (state == 3) * (year % 3)")
    for outcome in ("n", "I(n / 1000) ~ 1"):
        with pytest.warns(st.StclusterWarning, match=r"1 cluster \(state 3\) rest on under"):
            st.ttest(data, outcome, **COUNTS, rho="auto")


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ("n = n - 1", COUNTS, "is negative in .* must be zero or more"),
        ("e = e - 1", COUNTS, "'e' .`exposure`. is not positive in 352 rows"),
        ("e = e", DID, "`exposure` needs `family='poisson'`"),
    ],
)
def test_refusals(change, options, cause):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest(counts().eval(change), "n", **options, exposure="e")


def test_an_event_study_is_the_ratio_to_the_base_period():
    data = counts(people=1, mean=100)
    logs = np.log(data.assign(rate=data.n / data.e).pivot_table("rate", "year", "state"))
    gaps = logs[3] - logs.drop(columns=3).mean(axis=1)
    events = st.event_study(data, "n", **COUNTS, exposure="e")
    assert events.table.estimate.tolist() == pytest.approx((gaps - gaps[2003]).drop(2003).tolist())


def test_the_linear_rivals_are_unavailable_by_name():
    table = st.ttest(counts(), "n", **COUNTS).compare().set_index("method")
    assert table.unavailable[["conley_taber", "ferman_pinto"]].str.contains("Poisson").all()


def test_fitted_models_give_their_exposure():
    pyfixest = pytest.importorskip("pyfixest")
    data = counts().eval("log_e = log(e)").eval("n = n * (county != 50)")
    data.loc[7, "x"] = np.nan
    expected = st.ttest(data, "n ~ x", **COUNTS, exposure="e", slopes="common")
    formula, poisson = "n ~ law + x + C(state) + C(year)", sm.families.Poisson()
    for fit in (
        smf.poisson(formula, data, exposure=data.e).fit(disp=0),
        smf.glm(formula, data, family=poisson, offset=data.log_e).fit(),
        pyfixest.fepois("n ~ law + x | state + year", data, offset="log_e"),
    ):
        result = st.ttest_from_model(fit, **LAW, slopes="common")
        assert result.statistic == pytest.approx(expected.statistic)
        assert result.pooled == (fit.coef() if hasattr(fit, "coef") else fit.params)["law"]

    rows = data.query("county != 50")
    expected = st.ttest(rows, "n ~ x | county", **COUNTS, exposure="e", weights="w")
    for kept in ({}, {"lean": True}):
        with pytest.warns(UserWarning, match="separation"):
            fit = pyfixest.fepois(
                "n ~ law + x | county + year", data, offset="log_e", weights="w", **kept
            )
        found = st.ttest_from_model(fit, **LAW, data=data if kept else None)
        assert found.statistic == pytest.approx(expected.statistic)
        with pytest.raises(st.StclusterError, match="do not give back"):
            st.ttest_from_model(fit, **LAW, data=data.assign(n=data.n.clip(upper=20)))


@pytest.mark.parametrize("options", [{}, {"slopes": "common"}, {"baseline": "auto", "rho": "auto"}])
def test_condensed_rows_give_what_the_rows_give(options, monkeypatch):
    data = counts(people=60).eval("late = z * post + year").eval("oak = z * (state == 3)")

    def run():
        with quietly():
            return st.ttest(data, "n ~ x + late + oak | county", **COUNTS, exposure="e", **options)

    condensed = run()
    monkeypatch.setattr("stcluster._linalg.condensed._FEWEST_ROWS_PER_BIN", 1e9)
    assert (condensed.pvalue, condensed.rho) == pytest.approx((run().pvalue, run().rho), rel=1e-7)
