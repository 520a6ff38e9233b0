"""slopes="common", against dense least squares that refits without each control."""

import causaldata
import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, prose, quietly

COMMON = {**DID, "slopes": "common"}
TEXAS = {"cluster": "statefip", "treatment": "law", "time": "year"}
PRISONS = "bmprison ~ law + income + ur + poverty + alcohol + black + perc1519 + aidscapita"


def states(people=1, seed=0):
    data = panel(seed, states=13, years=10, people=people)
    data["region"] = data.state % 3
    data["size"] = data.state**2.0
    data["y"] += np.sin(data.region * data.year) + data.z
    return data


def solve(x, y, weights):
    root = np.sqrt(np.asarray(weights, dtype=float))
    return np.linalg.lstsq(x * root[:, None], np.asarray(y) * root, rcond=1e-11)[0]


def dense(data, common, own="1", weights=None, target="post", treated=(3,), placebos=True):
    """Return the estimate, and the spread of the controls' leave-one-out estimates.

    With `placebos`, each control is tested against the rest. That is the rule where all clusters'
    weights have one shape over time. Elsewhere, the change in its fit is taken around the period
    means, so that a model without common terms gives the result that it always has.
    """
    w = np.ones(len(data)) if weights is None else data[weights].to_numpy()
    shared = np.asarray(patsy.dmatrix(f"0 + C(year) + {common}", data))
    own_columns = np.asarray(patsy.dmatrix(own, data))
    rows = {state: (data.state == state).to_numpy() for state in sorted(set(data.state))}
    own_blocks = [own_columns * inside[:, None] for inside in rows.values()]
    regressors = np.column_stack([data.eval(target), own_columns])

    def fitted(columns, y, weights, states):
        used, x = data.state.isin(states).to_numpy(), np.hstack([columns, *own_blocks])
        return columns @ solve(x[used], np.asarray(y)[used], weights[used])[: columns.shape[1]]

    def effects(left, states):
        return [solve(regressors[rows[s]], left[rows[s]], w[rows[s]])[0] for s in states]

    controls = [state for state in rows if state not in treated]
    m, values, in_sample = len(controls), [], fitted(shared, data.y, w, controls)
    left = data.y.to_numpy() - in_sample
    per_period = pd.Series(w, data.index).groupby(data.state).transform("sum")
    per_period /= data.groupby("state").year.transform("nunique")
    for j in controls:
        rest = [state for state in controls if state != j]
        change = fitted(shared, data.y, w, rest) - in_sample
        if placebos:
            own, *others = effects(left - change, [j, *rest])
            values.append((own - np.mean(others)) * (m - 1) / m)
        else:
            years = pd.get_dummies(data.year).to_numpy(float)
            change -= fitted(years, change, w / per_period.to_numpy(), controls)
            values += effects(left - change, [j])
    estimate = np.mean(effects(left, treated)) - np.mean(effects(left, controls))
    return estimate, np.std(values, ddof=1)


PANELS = {
    "covariates": ("y ~ x + z", {"common": "x + z"}),
    "categories": ("y ~ x + sector", {"common": "x + C(sector)"}),
    "region by year": ("y ~ x | state + region^year", {"common": "x + C(region):C(year)"}),
    "own trends": ("y ~ x + z | state[year]", {"common": "x + z", "own": "I(year - 2000)"}),
    "trends as dummies": ("y ~ x + C(state)*year", {"common": "x", "own": "I(year - 2000)"}),
    "regions' trends": ("y ~ x | region[year]", {"common": "x + C(region):I(year - 2000)"}),
    "a control for post": ("y ~ x + post:size", {"common": "x + post:size"}),
}


@pytest.mark.parametrize("weights", [None, "size"])
@pytest.mark.parametrize("name", PANELS)
def test_balanced_panels(name, weights):
    (formula, terms), data = PANELS[name], states()
    with quietly():
        result = st.ttest(data.sample(frac=1, random_state=0), formula, **COMMON, weights=weights)
    estimate, spread = dense(data, weights=weights, **terms)
    assert (result.estimate, result.statistic) == pytest.approx((estimate, estimate / spread), 1e-8)


@pytest.mark.parametrize("people", [1, 12])
@pytest.mark.parametrize("name", PANELS)
def test_gaps_and_weights(name, people):
    (formula, terms), data = PANELS[name], states(people).sample(frac=0.93, random_state=0)
    with quietly():
        result = st.ttest(data, formula, **COMMON, weights="w")
    estimate, spread = dense(data, weights="w", placebos=False, **terms)
    assert result.estimate == pytest.approx(estimate, rel=1e-8)
    assert result.estimate / result.statistic == pytest.approx(spread, rel=1e-8)


@pytest.mark.parametrize("people", [2, 40])
@pytest.mark.parametrize(
    ("formula", "terms", "options"),
    [
        ("y ~ x + z", {"common": "x + z"}, {}),
        ("y ~ x | sector", {"common": "x + C(sector)"}, {}),
        ("y ~ x | state^young", {"common": "x", "own": "C(young)"}, {}),
        ("y ~ x", {"common": "x", "treated": (3, 5)}, {"treated": [3, 5]}),
        (
            "y ~ x",
            {"common": "x + C(year):young", "own": "young + post", "target": "post * young"},
            {"group": "young"},
        ),
    ],
)
def test_microdata_several_treated_and_triple_differences(formula, terms, options, people):
    data = states(people)
    result = st.ttest(data, formula, **{**COMMON, **options})
    estimate, spread = dense(data, **terms)
    assert (result.estimate, result.statistic) == pytest.approx((estimate, estimate / spread), 1e-8)


def test_own_slopes_and_counties_beside_common_slopes_in_microdata():
    data = states(60).assign(local=lambda d: d.county % 10)
    result = st.ttest(data, "y ~ x + sector | county + state[z]", **COMMON, weights="w")
    estimate, spread = dense(data, "x + C(sector)", "z + C(local)", "w", placebos=False)
    assert result.estimate == pytest.approx(estimate, rel=1e-8)
    assert result.estimate / result.statistic == pytest.approx(spread, rel=1e-8)
    assert result.terms.role.tolist() == ["common", "common", "own", "own"]


def test_the_texas_prison_regression():
    texas = causaldata.texas.load_pandas().data.eval("law = 1 * (statefip == 48 and year >= 1993)")
    fit = smf.ols(f"{PRISONS} + C(statefip) + C(year)", texas).fit()
    common = st.ttest_from_model(fit, **TEXAS, slopes="common", rho="auto")
    assert (common.pooled, common.estimate) == pytest.approx((28_454.82, 28_549.15), abs=0.005)
    assert prose(common).count("not the paper's theorem: common slopes and auto rho") == 1
    with pytest.warns(st.StclusterWarning) as caught:
        own = st.ttest_from_model(fit, **TEXAS)
    assert any("lies outside the interval" in str(each.message) for each in caught)
    text = prose(own)
    assert text.index("fragile") < text.index("slopes='common'") < text.index("Estimate")


@pytest.mark.parametrize("formula", ["y ~ law | state + year", "y ~ 1 | county + state[year]"])
def test_without_a_common_term_nothing_changes(formula):
    data = states(8).sample(frac=0.8, random_state=0)
    assert st.ttest(data, formula, **COMMON, weights="w") == st.ttest(
        data, formula, **DID, weights="w"
    )


def test_events_starts_and_the_pretrend_use_the_same_residuals():
    data = states().assign(first=lambda d: d.state.map({3: 2004, 5: 2007}))
    controls = data[data["first"].isna()]
    slopes = smf.ols("y ~ x + z + C(state) + C(year)", controls).fit().params
    net = data.assign(y=data.y - slopes.x * data.x - slopes.z * data.z)
    design = {"cluster": "state", "time": "year", "cohort": "first", "rho": "auto"}
    found, plain = (
        st.event_study(data, "y ~ x + z", **design, slopes="common"),
        st.event_study(net, "y", **design),
    )
    pd.testing.assert_series_equal(found.table.estimate, plain.table.estimate)
    assert found.pretrend.estimate == pytest.approx(plain.pretrend.estimate)
    assert (found.table.statistic / plain.table.statistic).between(0.9, 1.01).all()
    result = st.ttest(data, "y ~ x + z", **design, slopes="common")
    assert result.estimate == pytest.approx(st.ttest(net, "y", **design).estimate)
    assert len(result.leave_one_out()) == len(result.sensitivity().table) == 11


def test_post_alone_and_no_period_effects():
    data = states()
    by_post = st.ttest(
        data, "y ~ x | year", cluster="state", treated=3, post="post", slopes="common"
    )
    assert by_post.statistic == pytest.approx(st.ttest(data, "y ~ x", **COMMON).statistic)
    slope = smf.ols("y ~ x + post + C(state)", data[data.state != 3]).fit().params.x
    expected = st.ttest(data.assign(y=data.y - slope * data.x), "y", **DID).estimate
    assert st.ttest(data, "y ~ x", **COMMON, period_effects=False).estimate == pytest.approx(
        expected
    )


@pytest.mark.parametrize("people", [1, 12])
@pytest.mark.parametrize("term", ["flood", "C(flood)"])
def test_a_term_found_only_in_the_treated_cluster_is_fitted_there_and_named(term, people):
    data = states(people).eval("flood = 1 * (state == 3 and 2005 < year < 2008)")
    with quietly():
        result = st.ttest(data.assign(y=data.y + 100 * data.flood), f"y ~ x + {term}", **COMMON)
        expected = st.ttest(data, "y ~ x", **COMMON).clusters.estimate.drop(2)
        gaps = st.ttest(data[data.flood == 0], "y ~ x", **COMMON)
    assert "The controls cannot identify these terms" in prose(result)
    assert result.estimate == pytest.approx(gaps.estimate)
    assert result.estimate / result.statistic == pytest.approx(expected.std())


def test_a_control_that_alone_identifies_a_term_is_named():
    data = states().eval("flood = 1 * (state == 7 and 2005 < year < 2008)")
    with pytest.warns(st.StclusterWarning, match="One control alone.*'flood' in state 7"):
        result = st.ttest(data.assign(y=data.y + 100 * data.flood), "y ~ x + flood", **COMMON)
    with quietly():
        assert result.statistic == pytest.approx(
            st.ttest(data, "y ~ x + flood", **COMMON).statistic
        )
    assert result.estimate == pytest.approx(dense(data, "x + flood")[0])


def test_regions_with_too_few_clusters():
    data = states()
    with pytest.warns(st.StclusterWarning, match="state 13: no other cluster shares"):
        lone = st.ttest(
            data.assign(region=data.region.mask(data.state == 13, 9)),
            "y ~ x | region^year",
            **COMMON,
        )
    without = st.ttest(data[data.state != 13], "y ~ x | region^year", **COMMON)
    assert (lone.statistic, lone.m) == (pytest.approx(without.statistic), 11)
    assert lone.nobs + sum(lone.dropped.values()) == len(data)
    for members, m in (([3, 6, 9], 12), ([3, 6], 11)):
        with quietly():
            small = st.ttest(
                data.assign(region=data.state.isin(members)), "y ~ x | region^year", **COMMON
            )
        assert f"rest on only {len(members) - 1} control" in prose(small)
        assert small.m == m
    with pytest.raises(st.StclusterError, match="Use larger regions"):
        st.ttest(
            data.assign(region=data.region.mask(data.state == 3, 9)),
            "y ~ x | region^year",
            **COMMON,
        )


def test_a_covariate_far_beyond_the_controls_draws_a_warning():
    data = states()
    with pytest.warns(st.StclusterWarning, match="far beyond the controls' range.*'x' in state 3"):
        st.ttest(data.assign(x=data.x + 8 * data.law), "y ~ x + z", **COMMON)


def test_collinear_terms_are_named_and_offsets_cost_no_digits():
    data = states().assign(far=lambda d: d.x + 1e6 * d.state)
    with pytest.warns(st.StclusterWarning, match="other covariates: 'year', 'size', 'x'"):
        result = st.ttest(data, "y ~ far + year + size + x + C(year % 2)", **COMMON)
    assert result.terms.role.tolist() == ["common", "dropped", "dropped", "dropped", "design"]
    assert result.statistic == pytest.approx(st.ttest(data, "y ~ x", **COMMON).statistic, rel=1e-7)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (
            lambda d: st.ttest(d, "y ~ x", cluster="state", treated=3, slopes="common"),
            "needs `time`",
        ),
        (lambda d: st.ttest(d[d.state < 4], "y ~ x", **COMMON), "at least 3 controls"),
        (lambda d: st.ttest(d.eval("y = 2 * x + state"), "y ~ x", **COMMON), "all equal"),
        (lambda d: st.ttest(d, "y ~ i(year, state == 3, ref=2003)", **COMMON), "event_study"),
        (lambda d: st.event_study(d, "y ~ x", **DID), "slopes='common'"),
        (lambda d: st.ttest(d, "y ~ poly(x, 9)", **DID), "slopes='common'"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(st.StclusterError, match=cause):
        call(states())


def test_region_by_year_effects_count_as_the_models_period_effects():
    data = panel(states=12).eval("region = state % 2")
    design = {"cluster": "state", "treatment": "law", "time": "year", "slopes": "common"}
    for effects, lacks in [("C(region * 10000 + year)", False), ("C(sector)", True)]:
        fit = smf.ols(f"y ~ law + x + C(state) + {effects}", data).fit()
        with quietly():
            notes = " ".join(st.ttest_from_model(fit, **design).notes)
        assert ("no period fixed effects" in notes) == lacks


def test_another_law_that_starts_with_the_treatment_is_no_event_study():
    data = panel(people=1).eval("other = law + (state == 5)")
    with pytest.raises(st.StclusterError, match=r"collinear with 'other'.* cannot identify"):
        st.ttest(data, "y ~ other", **DID, slopes="common")


def test_a_trend_for_the_treated_group_is_fitted_and_named():
    data = panel(years=9, people=1).eval("ever = 1 * (state == 3)")
    with quietly():
        result = st.ttest(data, "y ~ 1 | ever[year]", **DID, slopes="common")
    pooled = smf.ols("y ~ law + ever:year + C(state) + C(year)", data).fit()
    assert result.estimate == pytest.approx(pooled.params["law"])
    assert "dropped" not in result.terms.role.tolist()
    assert "'ever[year]' in state 3" in " ".join(result.notes)


@pytest.mark.parametrize("options", [{"slopes": "common"}, {"preset": "panel"}])
@pytest.mark.parametrize("treated", [[10], [10, 1, 19, 25]])
def test_castles_region_by_year_columns_are_those_effects(options, treated):
    data = causaldata.castle.load_pandas().data
    data = data[data.sid.isin(treated) | (data.groupby("sid").post.transform("max") == 0)]
    in_region = data.groupby("sid")[["r20001", "r20002", "r20003"]].transform("max")
    data = data.assign(region=in_region @ [1, 2, 3])
    design = {"cluster": "sid", "treatment": "post", "time": "year", **options}
    with quietly():
        columns = list(data.filter(regex="^r20"))
        found = st.ttest(data, "l_homicide ~ poverty", **design, covariates=columns)
        expected = st.ttest(data, "l_homicide ~ poverty | region^year", **design)
    assert [found.estimate, found.pvalue] == pytest.approx([expected.estimate, expected.pvalue])
