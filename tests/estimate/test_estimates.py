"""Cluster estimates against statsmodels, fitted with dense dummies."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, quietly

pytestmark = pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")

CASES = {
    "plain": ("post", {}),
    "covariates": ("post + x + z + C(sector)", {"covariates": ["x", "z", "sector"]}),
    "weights": ("post + x", {"covariates": "x", "weights": "w"}),
    "absorb": ("post + C(county)", {"absorb": "county"}),
    "three factors": (
        "post + x + C(county) + C(sector) + C(person)",
        {"absorb": ["county", "person"], "covariates": ["sector", "x"], "weights": "w"},
    ),
    "triple": ("post * young", {"group": "young"}),
    "triple with all": (
        "post * young + x + C(county)",
        {"group": "young", "covariates": ["x"], "absorb": ["county"], "weights": "w"},
    ),
}


def unbalanced(seed=0):
    data = panel(seed, people=10)
    return data.sample(frac=0.75, random_state=seed).query("not (state == 5 and year == 2001)")


def redundant_fit(model):
    """statsmodels' own cut-off for singular values is too fine for redundant dummies."""
    return pd.Series(np.linalg.lstsq(model.wexog, model.wendog, rcond=1e-10)[0], model.exog_names)


def by_cluster(data, outcome, terms, options):
    target = "post:young" if "group" in options else "post"
    return np.array(
        [
            smf.wls(f"{outcome} ~ {terms}", rows, weights=rows[options.get("weights", "one")])
            .fit()
            .params[target]
            for _, rows in data.assign(one=1.0).groupby("state")
        ]
    )


@pytest.mark.parametrize(("terms", "options"), CASES.values(), ids=CASES)
def test_plain_regressions(terms, options):
    data = unbalanced()
    with quietly():
        result = st.ttest(data, "y", **DID, **options, period_effects=False)
    expected = by_cluster(data, "y", terms, options)
    np.testing.assert_allclose(result.clusters.estimate, expected, atol=1e-11)
    controls = np.delete(expected, 2)
    assert result.estimate == pytest.approx(expected[2] - controls.mean())
    assert result.statistic == pytest.approx(result.estimate / controls.std(ddof=1))
    assert (result.m, result.nobs) == (7, len(data))


@pytest.mark.parametrize(("terms", "options"), CASES.values(), ids=CASES)
def test_period_effects_match_one_large_regression_on_the_controls(terms, options):
    data = unbalanced(1).assign(one=1.0)
    data["cell"] = data.year * 2 + (data.young if "group" in options else 0)
    controls = data[data.state != 3]
    weights = controls[options.get("weights", "one")]
    pooled = redundant_fit(
        smf.wls(f"y ~ 0 + C(cell) + C(state) * ({terms})", controls, weights=weights)
    )
    data["adjusted"] = data.y - pooled[[f"C(cell)[{cell}]" for cell in data.cell]].to_numpy()
    expected, plain = (by_cluster(data, y, terms, options) for y in ("adjusted", "y"))
    expected += np.delete(plain - expected, 2).mean()

    with quietly():
        result = st.ttest(data, "y", **DID, **options)
    np.testing.assert_allclose(result.clusters.estimate, expected, atol=1e-9)
    assert any("changes the answer" in note for note in result.notes)


@pytest.mark.parametrize("options", [options for _, options in CASES.values()], ids=CASES)
def test_order_id_type_units_and_time_shocks_change_nothing(options):
    data = unbalanced(2)
    shock = 1e3 * np.random.default_rng(0).normal(size=(8, 2))
    changed = data.sample(frac=1, random_state=1).assign(
        y=lambda d: 1e-9 * (d.y + shock[d.year - 2000, d.young * ("group" in options)]),
        state=lambda d: (20 - d.state).map("s{}".format),
        x=lambda d: 1e12 * d.x + 1e13,
        w=lambda d: 1e-8 * d.w,
    )
    with quietly():
        before = st.ttest(data, "y", **DID, **options)
        after = st.ttest(changed, "y", **{**DID, "treated": "s17"}, **options)
    assert after.estimate == pytest.approx(1e-9 * before.estimate, rel=1e-9, abs=0)
    assert after.pvalue == pytest.approx(before.pvalue, rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "term", "options"),
    [
        ("y ~ law + C(state) + C(year)", "law", DID),
        ("y ~ law + C(state) + post", "law", {"cluster": "state", "treated": 3, "post": "post"}),
        (
            "y ~ law + C(state) + C(year)",
            "law",
            {"cluster": "state", "treatment": "law", "time": "year"},
        ),
        (
            "y ~ law + C(state) + post",
            "law",
            {"cluster": "state", "treatment": "law", "post": "post"},
        ),
        ("y ~ I(1 * (state == 3))", "I(1 * (state == 3))", {"cluster": "state", "treated": 3}),
        (
            "y ~ law:young + C(state) * (young + post) + C(year) * young",
            "law:young",
            {**DID, "group": "young"},
        ),
    ],
)
def test_balanced_panels_give_the_pooled_coefficient(formula, term, options):
    data = panel()
    result = st.ttest(data, "y", **options)
    assert result.estimate == pytest.approx(redundant_fit(smf.ols(formula, data))[term], rel=1e-10)
    assert result.notes == ()


def test_a_balanced_panel_gives_the_papers_estimates_exactly():
    data = panel()
    means = data.groupby(["state", "post"]).y.mean().unstack()
    np.testing.assert_allclose(
        st.ttest(data, "y", **DID).clusters.estimate, means[1] - means[0], rtol=1e-12
    )


def test_means_centre_covariates_at_the_treated_cluster():
    data = unbalanced()
    regressors = pd.get_dummies(data[["x", "sector"]], drop_first=True, dtype=float)
    treated = data.state == 3
    centred = regressors - np.average(regressors[treated], axis=0, weights=data.w[treated])
    frame = centred.join(data[["y", "w", "state"]])
    expected = [
        smf.wls("y ~ x + sector_mill + sector_shop", rows, weights=rows.w).fit().params.Intercept
        for _, rows in frame.groupby("state")
    ]
    result = st.ttest(
        data, "y", cluster="state", treated=3, covariates=["x", "sector"], weights="w"
    )
    np.testing.assert_allclose(result.clusters.estimate, expected, atol=1e-11)


def test_a_cubic_in_calendar_years_loses_no_accuracy():
    data = panel(years=16)
    powers = ["t1", "t2", "t3"]
    fits = [
        st.ttest(
            data.assign(**{f"t{p}": (data.year - origin) ** p for p in (1, 2, 3)}),
            "y",
            **DID,
            covariates=powers,
        )
        for origin in (0, 2008)
    ]
    assert fits[0].statistic == pytest.approx(fits[1].statistic, rel=1e-7)


def test_many_sparse_fixed_effects_agree_with_first_differences():
    rng = np.random.default_rng(0)
    people = pd.DataFrame(
        {"state": rng.integers(1, 6, 6000), "first": rng.integers(1970, 2030, 6000)}
    )
    data = pd.concat([people.assign(year=people["first"] + lag) for lag in (0, 1)]).rename_axis(
        "id"
    )
    data["y"] = rng.normal(size=len(data)) + np.sin(data.year) * 50
    steps = (
        data.y.groupby("id").diff().dropna()[people["first"] == 2003].groupby(people.state).mean()
    )
    with quietly():
        result = st.ttest(data, "y", **DID, absorb="id")
    assert result.estimate == pytest.approx(steps[3] - steps.drop(3).mean())


def test_integer_weights_are_repeated_rows():
    data = unbalanced().assign(n=lambda d: 1 + d.person % 3)
    with quietly():
        weighted = st.ttest(data, "y", **DID, covariates="x", weights="n")
        repeated = st.ttest(data.loc[data.index.repeat(data.n)], "y", **DID, covariates="x")
    assert weighted.statistic == pytest.approx(repeated.statistic, rel=1e-10)


def test_treatment_gives_the_treated_cluster_group_and_periods():
    data = panel().assign(
        d=lambda d: d.law * d.young, age=lambda d: d.young.map({1: "20-24", 0: "30+"})
    )
    expected = st.ttest(data, "y", **DID, group="young")
    assert (
        st.ttest(data, "y", cluster="state", time="year", treatment="d", group="young") == expected
    )
    assert st.ttest(data, "y", **DID, group="age", exposed="20-24") == expected


def test_treatment_may_switch_off_again():
    data = panel().assign(on=lambda d: d.year == 2005, d=lambda d: d.on & (d.state == 3))
    result = st.ttest(data, "y", cluster="state", time="year", treatment="d")
    assert result.estimate == pytest.approx(
        smf.ols("y ~ I(1 * d) + C(state) + C(year)", data).fit().params["I(1 * d)"]
    )


@pytest.mark.parametrize(("year", "dropped"), [(2001, 0), (2007, 0), (2004, 42)])
def test_a_period_that_the_treated_cluster_lacks_takes_its_neighbours_status(year, dropped):
    data = panel().query(f"not (state == 3 and year == {year})")
    with pytest.warns(st.StclusterWarning, match="Give `start`") if dropped else nullcontext():
        result = st.ttest(data, "y", cluster="state", time="year", treatment="law")
    assert sum(result.dropped.values()) == dropped
    same = data if not dropped else data[data.year != year]
    assert result.estimate == pytest.approx(
        st.ttest(same, "y", cluster="state", treated=3, time="year", post="post").estimate
    )


def test_a_period_that_no_control_has_is_dropped():
    data = panel().query("state == 3 or year < 2007")
    result = st.ttest(data, "y", **DID)
    assert result.dropped == {"a period that no control has": 6}
    assert result.estimate == pytest.approx(st.ttest(data[data.year < 2007], "y", **DID).estimate)


@pytest.mark.parametrize(
    ("alternative", "mirrored"), [("two-sided", "two-sided"), ("greater", "less")]
)
def test_one_control_against_several_treated_swaps_roles(alternative, mirrored):
    data = unbalanced()
    swapped = st.ttest(
        data, "y", **{**DID, "treated": [1, 2, 4, 5, 6, 7, 8]}, alternative=alternative, null=-2
    )
    direct = st.ttest(data, "y", **DID, alternative=mirrored, null=2)
    assert (swapped.estimate, swapped.pvalue, swapped.m) == (-direct.estimate, direct.pvalue, 7)
    assert swapped.conf_int == (-direct.conf_int.high, -direct.conf_int.low)
    assert list(swapped.clusters.treated) == list(~direct.clusters.treated)
    assert "roles are swapped" in swapped.notes[0]


def test_ready_made_estimates_in_every_form():
    values = {"a": 1.0, "b": 9.0, "c": 2.0, "d": 3.0}
    results = [
        st.ttest_from_estimates(values, treated="b"),
        st.ttest_from_estimates(pd.Series(values).iloc[::-1], treated="b"),
        st.ttest_from_estimates(list(values.values()), treated=1),
        st.ttest_from_estimates(np.array(list(values.values())), treated=-3),
        st.ttest({"id": list(values), "b": list(values.values())}, "b", cluster="id", treated="b"),
    ]
    assert {(r.estimate, r.statistic, r.m, r.design) for r in results} == {
        (7, 7, 3, "ready-made estimates")
    }
