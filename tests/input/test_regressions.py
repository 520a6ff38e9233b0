"""A restated design, a formula or a fitted model gives the plain call's numbers."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, prose, quietly, shell

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

LAW = {"cluster": "state", "treatment": "law", "time": "year"}


def messy():
    """Gaps, weights, a subset and an index that says nothing."""
    data = panel(people=24).sample(frac=0.9, random_state=0)
    for step, name in enumerate(("y", "x", "sector")):
        data.loc[data.index[step::97], name] = None
    return data.assign(pay=np.exp(data.y), name="s" + data.state.astype(str)).query("year > 2000")


DATA = messy()


def same(found, **plain):
    expected = st.ttest(plain.pop("data", DATA), "y", **{**DID, **plain})
    numbers = [(r.estimate, r.statistic, r.pvalue, r.rho_auto, r.nobs) for r in (found, expected)]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-8)


@pytest.mark.parametrize("design", [DID, LAW, {**DID, "group": "young"}, {**DID, "baseline": 2}])
def test_restating_the_design_changes_nothing_and_draws_no_warning(design):
    dummies = pd.get_dummies(DATA[["state", "year"]].astype(str), drop_first=True)
    data = DATA.join(dummies).assign(ever=DATA.state == 3, when=DATA.year.astype(str))
    plain = st.ttest(data, "y", **design, covariates="x")
    for more in (
        {"covariates": ["x"], "absorb": ["state", "year"]},
        {"covariates": ["law", "x", *dummies]},
        {"covariates": ["x", "ever", "post", "law", "name", "when", "state"]},
    ):
        assert st.ttest(data, "y", **design, **more) == plain


def test_the_terms_of_a_triple_difference_and_of_a_staggered_law():
    data = DATA.assign(
        ddd=DATA.law * DATA.young, laws=DATA.law + (DATA.state == 5) * (DATA.year > 2005)
    )
    formula = "y ~ ddd + law + young*post | state^young + year^young"
    same(st.ttest(data, formula, **{**LAW, "treatment": "ddd"}, group="young"), group="young")
    staggered = st.ttest(data, "y ~ laws | state + year", **{**LAW, "treatment": "laws"})
    same(staggered, treated=None, start={3: 2004, 5: 2006})


def test_trends_and_seasons_stay_each_clusters_own():
    data = panel(people=8).assign(odd=lambda d: d.year % 2, blip=lambda d: (d.year == 2002) * 1)
    for term in ("year", "odd", "blip"):
        fit = smf.ols(f"y ~ post + {term}", data[data.state == 3]).fit()
        found = st.ttest(data, "y", **DID, covariates=term, period_effects=False)
        assert found.clusters.estimate[2] == pytest.approx(fit.params["post"])


def test_period_effects_that_are_named_but_switched_off_draw_a_note():
    assert "are left out" in prose(st.ttest(DATA, "y", **DID, absorb="year", period_effects=False))


def halved(values):
    return values / 2


BY_HAND = DATA.assign(
    **{f"x_{name}": DATA.x * (DATA.sector == name) for name in ("mill", "shop")},
    square=DATA.x**2,
    cell=DATA.county * 2 + DATA.young,
    high=DATA.z > 0,
)
FORMULAS = {
    "y ~ 1": {},
    "np.log(pay) ~ law + x | state + year": {"covariates": "x"},
    "y ~ x + C(person) | county": {"covariates": "x", "absorb": ["person", "county"]},
    "y ~ law + x*sector + C(name) + C(year, contr.sum) - 1": {
        "covariates": ["x", "sector", "x_mill", "x_shop"]
    },
    "y ~ x + I(x**2) | county^young": {"covariates": ["x", "square"], "absorb": "cell"},
    "y ~ poly(x, 2) + C(z > 0)": {"covariates": ["x", "square", "high"]},
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas(formula, tmp_path):
    expected = {"data": BY_HAND, "weights": "w", **FORMULAS[formula]}
    before = DATA.copy()
    found = st.ttest(DATA, formula, **LAW, weights="w")
    same(found, **expected)
    pd.testing.assert_frame_equal(DATA, before)
    for other in (pl.from_pandas(DATA), DATA.set_index(["state", "year"]), dict(DATA.items())):
        same(st.ttest(other, formula, **LAW, weights="w"), **expected)
    DATA.to_csv(tmp_path / "data.csv")
    run = shell("test", tmp_path / "data.csv", formula, **LAW, weights="w", json=True)
    assert run.json()["statistic"] == pytest.approx(found.statistic, rel=1e-8)


def test_a_formula_sees_the_callers_names_and_odd_columns():
    data = DATA.rename(columns={"x": "my x"})
    same(st.ttest(data, "y ~ halved(`my x`) + Q('z')", **DID), covariates=["x", "z"])
    assert st.event_study(
        DATA, "np.log(pay) ~ 1 | state + year", **LAW
    ).table.estimate.tolist() == (
        pytest.approx(st.event_study(DATA, "y", **LAW).table.estimate.tolist())
    )


def test_a_string_that_names_a_column_is_never_a_formula(tmp_path):
    data = DATA.rename(columns={"y": "z ~ x"})
    same(found := st.ttest(data, "z ~ x", **DID))
    data.to_csv(tmp_path / "data.csv")
    run = shell("test", tmp_path / "data.csv", "z ~ x", **DID, json=True)
    assert run.json()["statistic"] == pytest.approx(found.statistic)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ xx", "Nearest matches: 'x'"),
        ("y ~ np.log(zz)", "no column 'zz'"),
        ("y ~ 1 | state | x ~ z", "ready-made estimates"),
        ("y ~ sunab(year, year)", "event_study"),
        ("y ~ i(year, state == 3, ref=2003)", "run event_study"),
        ("y ~ C(year) * I(1 * (state == 3))", "run event_study"),
        ("y ~ C(law):C(young)", "triple differences give `group`"),
        ("y ~ x | young^year", "Use `slopes='common'`"),
        ("y + x ~ 1", "one outcome"),
        ("sector ~ 1", "must hold numbers"),
        ("y ~ x +", "Cannot use the formula"),
        ("y ~ nothing(x)", "Cannot use the formula"),
    ],
)
def test_formulas_that_are_refused(formula, cause):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest(DATA, formula, **DID)


PLAIN = {"covariates": ["x", "sector"], "absorb": "county", "weights": "w"}


@pytest.mark.parametrize("index", [DATA.index, DATA.state.to_numpy()])
def test_statsmodels(index):
    data = DATA.set_axis(index)
    formula = "np.log(pay) ~ law + x + sector + C(county) + C(year, Sum)"
    fit = smf.wls(formula, data.dropna(), weights=data.dropna().w).fit()
    same(result := st.ttest_from_model(fit, **LAW), **PLAIN)
    assert result.pooled == fit.params["law"]
    assert "own slopes" in prose(result)
    assert "count equally" in prose(result)
    fit = smf.ols("y ~ law + x + C(state) + C(year)", data).fit()
    same(st.ttest_from_model(fit, **LAW, data=data), covariates="x")


def test_a_models_subset_and_an_interaction_as_the_treatment():
    data = DATA.assign(ever=(DATA.state == 3) * 1)
    fit = smf.ols("y ~ ever * post", data, subset=data.person < 12).fit()
    result = st.ttest_from_model(fit, **{**LAW, "treatment": "ever:post"})
    same(result, data=DATA.query("person < 12"))


def test_on_a_balanced_panel_the_pooled_coefficient_is_the_estimate():
    data = panel().assign(law=lambda d: d.law == 1)
    result = st.ttest_from_model(smf.ols("y ~ law + C(state) + C(year)", data).fit(), **LAW)
    assert result.pooled == pytest.approx(result.estimate)
    assert f"Pooled model {result.estimate:.6g}" in prose(result)
    assert result.notes == ()
    with pytest.warns(st.StclusterWarning, match="outside the interval.*no period fixed effects"):
        st.ttest_from_model(smf.ols("y ~ law + C(state)", data).fit(), **LAW)


@pytest.mark.parametrize("kept", [{}, {"lean": True}, {"store_data": False}])
def test_pyfixest(kept):
    pyfixest = pytest.importorskip("pyfixest")
    formula = "log(pay) ~ law + x + i(sector) | state + year + county"
    fit = pyfixest.feols(formula, DATA, weights="w", **kept)
    same(result := st.ttest_from_model(fit, **LAW, data=DATA if kept else None), **PLAIN)
    assert result.pooled == fit.coef()["law"]
    with pytest.raises(st.StclusterError, match=r"`data`|do not give back"):
        st.ttest_from_model(fit, **LAW, data=None if kept else DATA.sort_index())


def test_pyfixests_singletons_and_splits():
    pyfixest = pytest.importorskip("pyfixest")
    data = DATA.assign(county=DATA.county.mask(DATA.z == DATA.z.max(), 999))
    with pytest.warns(UserWarning, match="singleton"):
        fit = pyfixest.feols("y ~ law | county + year", data)
    same(st.ttest_from_model(fit, **LAW), data=data[data.county != 999], absorb="county")
    fit = pyfixest.feols("y ~ law | state + year", DATA, split="young").fetch_model(
        1, print_fml=False
    )
    same(st.ttest_from_model(fit, **LAW), data=DATA[DATA.young == fit._sample_split_value])


@pytest.mark.filterwarnings("ignore:(?s).*missing values")
def test_linearmodels():
    linearmodels = pytest.importorskip("linearmodels")
    data = DATA.assign(unit=DATA.state * 100 + DATA.person).dropna(subset="sector")
    indexed = data.set_index(["unit", "year"])
    formula = "y ~ law + x + C(sector) + EntityEffects + TimeEffects"
    fit = linearmodels.PanelOLS.from_formula(formula, indexed, weights=indexed.w).fit()
    for given in (data, indexed):
        same(st.ttest_from_model(fit, **LAW, data=given), data=data, **{**PLAIN, "absorb": "unit"})
    with pytest.raises(st.StclusterError, match="no column 'state'"):
        st.ttest_from_model(fit, **LAW)
    cells = DATA.query("person == 0").set_index(["state", "year"])
    fit = linearmodels.PanelOLS(
        cells.y, cells[["law"]], entity_effects=True, time_effects=True
    ).fit()
    with quietly():
        same(st.ttest_from_model(fit, **LAW), data=cells)


def test_iv_and_nonlinear_fits_are_pointed_to_ready_made_estimates():
    pyfixest, linearmodels = (pytest.importorskip(name) for name in ("pyfixest", "linearmodels"))
    data = panel().assign(count=lambda d: np.exp(d.y).round())
    for fit in (
        smf.glm("young ~ law", data, family=sm.families.Binomial()).fit(),
        pyfixest.feglm("young ~ law", data, family="logit"),
        pyfixest.feols("y ~ law | state + year | x ~ z", data),
        smf.logit("young ~ law", data).fit(disp=0),
        smf.ols("y ~ law", data),
        linearmodels.IV2SLS.from_formula("y ~ law + [x ~ z]", data).fit(),
        "y ~ law",
    ):
        with pytest.raises(st.StclusterError, match="ttest_from_estimates"):
            st.ttest_from_model(fit, **LAW)
    with pytest.raises(st.StclusterError, match="no coefficient on 'law'"):
        st.ttest_from_model(smf.ols("y ~ x", data).fit(), **LAW)


def test_a_result_stands_beside_pyfixest_in_maketables():
    pyfixest, maketables = (pytest.importorskip(name) for name in ("pyfixest", "maketables"))
    fit = pyfixest.feols("y ~ law | state + year", panel())
    result = st.ttest_from_model(fit, **LAW, alpha=0.2)
    table = maketables.ETable(
        [fit, result], coef_fmt="b:.3f (se:.3f) p:.3f [ci95l:.2f, ci95u:.2f]"
    ).df
    ours, (low, high) = table.iloc[:, 1].droplevel(0), result.confint(0.95)
    assert ours["law"] == f"{result.estimate:.3f} (-) {result.pvalue:.3f} [{low:.2f}, {high:.2f}]"
    assert (ours["state"], ours["year"], ours["Control clusters"]) == ("x", "x", "7")
    assert "384" in maketables.ETable([result, fit]).make(type="tex")


def test_terms_that_depend_on_rows_that_pyfixest_dropped():
    pyfixest = pytest.importorskip("pyfixest")
    fit = pyfixest.feols("y ~ law + bs(z, df=4) | state + year", DATA)
    expected = st.ttest(DATA, "y ~ bs(z, df=4)", **LAW).statistic
    assert st.ttest_from_model(fit, **LAW).statistic == pytest.approx(expected)
    fit = pyfixest.feols("y ~ law + I(z.shift(fill_value=0)) | state + year", DATA)
    with pytest.raises(st.StclusterError, match="depends on rows that it left out"):
        st.ttest_from_model(fit, **LAW)
    lagged = DATA.assign(lag=DATA.z.shift().fillna(0))
    same(st.ttest_from_model(fit, **LAW, data=DATA), data=lagged, covariates="lag")


@pytest.mark.parametrize("dtype", ["int8", "uint8", "Int8"])
def test_narrow_integers_do_not_overflow_in_a_formula(dtype):
    data = st.example_data()
    data["age"] = (40 + 8 * data.x).astype(int)
    design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    expected = st.ttest(
        data.assign(square=data.age**2), "y", **design, covariates=["age", "square"]
    )
    found = st.ttest(data.astype({"age": dtype}), "y ~ age + I(age**2)", **design)
    assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ lag(x)", "would run down the rows"),
        ("y.diff() ~ 1", "would run down the rows"),
        ("y ~ I(x.shift(1))", "would run down the rows"),
        ("y ~ x + x^2", "is no power"),
        ("y ~ w*np.log(w)**2", "is no power"),
        ("np.log(y - y.median() + 1e-6) ~ 1", "is undefined in"),
        ("y ~ np.sqrt(x)", "is undefined in"),
    ],
)
def test_formulas_that_would_be_misread_are_refused(formula, cause):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest(DATA, formula, **LAW)


@pytest.mark.parametrize("saving", [{"lean": True}, {"store_data": False}])
def test_a_split_fit_that_kept_no_data_finds_its_rows(saving):
    pyfixest = pytest.importorskip("pyfixest")
    fits = pyfixest.feols("y ~ law + x | state + year", DATA, fsplit="young", **saving).to_list()
    parts = [DATA, DATA[DATA.young == 0], DATA[DATA.young == 1]]
    for fit, rows in zip(fits, parts, strict=True):
        for given in (DATA, rows):
            same(st.ttest_from_model(fit, **LAW, data=given), data=rows, covariates="x")
        with pytest.raises(st.StclusterError, match="do not give back"):
            st.ttest_from_model(fit, **LAW, data=DATA.assign(y=DATA.y + DATA.z))


@pytest.mark.parametrize("lean", [False, True])
def test_pyfixests_gaussian_glm_is_a_linear_model(lean):
    pyfixest = pytest.importorskip("pyfixest")
    fit = pyfixest.feglm("y ~ law + x | state + year", DATA, family="gaussian", lean=lean)
    same(st.ttest_from_model(fit, **LAW, data=DATA if lean else None), covariates="x")
    with pytest.raises(st.StclusterError, match="do not give back"):
        st.ttest_from_model(fit, **LAW, data=DATA.assign(y=DATA.y + DATA.z))


def test_statsmodels_gaussian_glm_is_a_linear_model_of_the_outcome_less_its_offset():
    data, formula = DATA.dropna(), "y ~ law + x + C(state) + C(year)"
    fit = smf.glm(formula, data, offset=data.z, var_weights=data.w).fit()
    found = st.ttest_from_model(fit, **LAW)
    same(found, data=data.assign(y=data.y - data.z), covariates="x", weights="w")
    fit = smf.glm("pay ~ law", data, family=sm.families.Gaussian(sm.families.links.Log())).fit()
    with pytest.raises(st.StclusterError, match="a Gaussian GLM with the log link"):
        st.ttest_from_model(fit, **LAW)


@pytest.mark.parametrize(
    ("kind", "reference"), [(int, "1"), (int, "'1'"), (str, "1"), (float, "1")]
)
def test_a_reference_matches_its_level_as_a_number_or_as_text(kind, reference):
    data = DATA.assign(g=DATA.young.astype(kind), slope=DATA.z * (DATA.young == 0))
    same(st.ttest(data, f"y ~ i(g, z, ref={reference})", **DID), data=data, covariates="slope")


@pytest.mark.parametrize(
    "term",
    [
        "i(name, z, ref='s33')",
        "i(name, ref='s33')",
        "i(state, z, ref=33)",
        "i(year, z, ref=[2003, 203])",
        "C(year, Treatment(203))",
        "C(name, contr.treatment(base='s33'))",
    ],
)
def test_a_mistyped_reference_is_refused(term):
    with pytest.raises(st.StclusterError, match=r"reference for .* no row has that value"):
        st.ttest(DATA, f"y ~ {term}", **DID)


@pytest.mark.parametrize("name", ["pd", "np", "contr", "log", "I", "C", "i", "abs"])
def test_a_column_may_share_its_name_with_a_module_or_a_function(name):
    data = DATA.assign(**{name: np.exp(DATA.z)}, square=np.exp(2 * DATA.z), log_w=np.log(DATA.w))
    formula = f"y ~ np.log({name}) + I({name}.fillna(0)**2) + log(abs(w)) + C(young, contr.sum):x"
    expected = st.ttest(data, "y ~ z + square + log_w + C(young):x", **DID)
    assert st.ttest(data, formula, **DID).statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ . - x | state", "y ~ (.)^2", "y ~ x | ."])
def test_a_dot_is_refused_with_a_remedy(formula):
    with pytest.raises(st.StclusterError, match="Name the covariates"):
        st.ttest(DATA, formula, **DID)


def test_blank_text_in_an_interaction_does_not_join_the_reference():
    data = DATA.assign(g=DATA.young.map({0: "", 1: "young"}), slope=DATA.z * (DATA.young == 0))
    same(st.ttest(data, "y ~ i(g, z, ref='young')", **DID), data=data, covariates="slope")
