"""Every term that a user writes is part of the design, or fitted, or named."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, prose, quietly

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

LAW = {"cluster": "state", "treatment": "law", "time": "year"}
DATA = panel(people=12).sample(frac=0.9, random_state=0)

# Each term as we take it, and as patsy takes its part in one cluster's regression.
COVARIATES = {
    "x": "x",
    "np.log(w)": "np.log(w)",
    "I(x^2)": "I(x**2)",
    "x:z": "x:z",
    "x*sector": "x*sector",
    "C(young):z": "C(young):z",
    "C(sector)": "C(sector)",
    "I(z > 0)": "I(z > 0)",
    "I(x/outside)": "I(x/w)",
    "year": "year",
    "C(state):year": "year",
    "i(state, z, ref=2)": "z",
    "i(sector, w)": "C(sector):w",
    "law": "1",
    "C(year)": "1",
    "C(state)": "1",
}
EFFECTS = {
    "state": "1",
    "year": "1",
    "county": "C(county)",
    "sector^young": "C(sector):C(young)",
    "state[year]": "year",
    "county[z]": "C(county) + C(county):z",
    "sector[[w]]": "C(sector):w",
}
OUTCOMES = {"y": "y", "y - z": "I(y - z)", "np.exp(y / 4)": "np.exp(y / 4)", "y/outside": "I(y/w)"}


def by_dense_least_squares(data, formula):
    """Period effects from the controls, each with its own terms; then each cluster's post."""
    y, own = (np.asarray(side) for side in patsy.dmatrices(formula, data))
    years = pd.get_dummies(data.year).to_numpy(float)
    blocks = {state: (data.state == state).to_numpy() for state in range(1, 9)}
    own = np.column_stack([data.post, own - own.mean(axis=0), np.ones(len(data))])

    def solve(x, values):
        return np.linalg.lstsq(x, values, rcond=1e-10)[0]

    stacked = np.hstack([own * rows[:, None] for rows in blocks.values()] + [years])
    shocks = solve(stacked[~blocks[3]], y[~blocks[3], 0])[-years.shape[1] :]
    net = y[:, 0] - years @ shocks
    effects = pd.Series({state: solve(own[rows], net[rows])[0] for state, rows in blocks.items()})
    return (effects[3] - effects.drop(3).mean()) / effects.drop(3).std()


def test_formulas_from_a_grammar_agree_with_dense_least_squares():
    rng, refused = np.random.default_rng(0), []
    for draw in range(60):
        data = DATA.sample(frac=1, random_state=draw)
        data = [data, data.set_axis(data.index * 3 + 7), data.set_axis(data.county.to_numpy())][
            draw % 3
        ]
        outside = data.w.sort_index() if data.index.is_unique else data.w  # noqa: F841
        outcome = rng.choice(list(OUTCOMES))
        covariates = rng.choice(list(COVARIATES), rng.integers(1, 5), replace=False)
        effects = rng.choice(list(EFFECTS), rng.integers(0, 4), replace=False)
        formula = f"{outcome} ~ {' + '.join(covariates)}"
        formula += f" | {' + '.join(effects)}" if len(effects) else ""
        parts = [*map(COVARIATES.get, covariates), *map(EFFECTS.get, effects)]
        expected = by_dense_least_squares(data, f"{OUTCOMES[outcome]} ~ {' + '.join(parts)}")
        try:
            with quietly():
                found = st.ttest(data, formula, **LAW)
        except st.StclusterError as error:
            refused.append((formula, str(error)))
        else:
            assert found.statistic == pytest.approx(expected, rel=1e-7), formula
    assert refused == []


def test_the_model_is_printed_and_each_term_has_its_role():
    formula = "y ~ law + x + year + I(state / 7) | state + year + county"
    with pytest.warns(st.StclusterWarning, match="collinear"):
        result = st.ttest(DATA, formula, **LAW, weights="w")
    assert list(result.terms.itertuples(index=False, name=None)) == [
        *(("law", "design"), ("x", "own"), ("year", "own"), ("I(state / 7)", "dropped")),
        *(("state", "design"), ("year", "design"), ("county", "own")),
    ]
    printed = "Treatment law Covariates x, year (own slopes) Fixed effects state, year, county"
    assert f"{printed} Weights w" in prose(result)


def test_a_cluster_without_a_slope_of_its_own_gets_one():
    pyfixest = pytest.importorskip("pyfixest")
    trends = {f"trend_{s}": DATA.year * (DATA.state == s) for s in range(2, 9)}
    found = st.ttest(DATA.assign(**trends), "y", **LAW, covariates=list(trends))
    assert found.statistic == pytest.approx(st.ttest(DATA, "y ~ year", **LAW).statistic)
    for name in ("year", "x"):
        fit = pyfixest.feols(f"y ~ law + i(state, {name}, ref=3) | state + year", DATA)
        expected = st.ttest(DATA, "y", **LAW, covariates=name).statistic
        assert st.ttest_from_model(fit, **LAW).statistic == pytest.approx(expected)
    slopes = {f"b{s}": DATA.x * (DATA.state == s) for s in range(2, 9)}
    with pytest.warns(st.StclusterWarning, match=r"collinear|every cluster but state 1") as caught:
        st.ttest(DATA.assign(**slopes), "y", **LAW, covariates=list(slopes))
    assert "every cluster but state 1" in str(caught[0].message)


@pytest.mark.parametrize("formula", ["y ~ ever*post*young", "y ~ law*x", "y ~ law + post*young"])
def test_an_interaction_with_the_treatment_points_to_group(formula):
    with quietly():
        result = st.ttest(DATA.assign(ever=1 * (DATA.state == 3)), formula, **LAW)
    assert "Warning: '" in prose(result)
    assert "the effect where it is zero, not the average effect" in prose(result)


def test_the_treatment_under_another_name_gets_a_note():
    data = DATA.assign(law2=DATA.law)
    assert "'law2' equals the treatment" in st.ttest(data, "y ~ law2", **LAW).notes[0]
    assert "'law2' equals the treatment" in st.ttest(data, "y ~ law + law2", **DID).notes[0]
    assert "Treatment law2" in prose(st.ttest(data, "y ~ law2", **DID))


def test_an_outside_series_is_matched_by_its_labels_or_refused():
    larger = panel(people=12).w
    expected = st.ttest(DATA, "I(y / w) ~ 1", **LAW).statistic
    assert st.ttest(DATA, "I(y / larger) ~ 1", **LAW).statistic == pytest.approx(expected)
    renumbered = DATA.w.reset_index(drop=True)  # noqa: F841
    for formula in ("I(y / renumbered) ~ 1", "y ~ renumbered"):
        with pytest.raises(st.StclusterError, match=r"undefined in|another index"):
            st.ttest(DATA, formula, **LAW)
    assert len(larger) > len(DATA)


@pytest.mark.parametrize("kept", [{"lean": True}, {"store_data": False}])
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.sort_values(["law", "x"]),
        lambda data: data.assign(y=data.z),
        lambda data: data.assign(x=data.x.mask(data.index == data.index[0], 9.0)),
    ],
)
def test_data_that_do_not_give_back_pyfixests_fit_are_refused(kept, change):
    pyfixest = pytest.importorskip("pyfixest")
    data = DATA.sort_values("law")
    fit = pyfixest.feols("y ~ law + x | state + year", data, weights="w", **kept)
    with pytest.raises(st.StclusterError, match="do not give back"):
        st.ttest_from_model(fit, **LAW, data=change(data))


def test_other_fits_get_advice_for_their_own_problem():
    pyfixest, linearmodels = (pytest.importorskip(name) for name in ("pyfixest", "linearmodels"))
    data = panel().eval("unit = 10 * state + person")
    emptied = smf.ols("y ~ law", data).fit()
    emptied.remove_data()
    cells = data.set_index(["unit", "year"])
    for fit, cause in [
        (pyfixest.feols("y + z ~ law | state + year", data), "Pick one"),
        (pyfixest.did2s(data, "y", "~ 0 | state + year", "~ law", "law", "state"), "did2s fit"),
        (smf.ols("y ~ law + x", data).fit_regularized(alpha=0.01), "penalised"),
        (emptied, "remove_data"),
        (linearmodels.PanelOLS(cells.y, cells[["law"]], entity_effects=True).fit(), "as `data`"),
    ]:
        with pytest.raises(st.StclusterError, match=cause):
            st.ttest_from_model(fit, **LAW)


def test_statsmodels_with_robust_errors_or_a_frame_sorted_since():
    data = DATA.sort_values("law", ignore_index=True)
    fit = smf.ols("y ~ law + x + C(state) + C(year)", data).fit()
    robust = fit.get_robustcov_results("cluster", groups=data.state)
    assert st.ttest_from_model(robust, **LAW) == st.ttest_from_model(fit, **LAW)
    data.sort_values(["law", "x"], ignore_index=True, inplace=True)
    with pytest.raises(st.StclusterError, match="changed or sorted"):
        st.ttest_from_model(fit, **LAW)


def test_the_callers_variables_do_not_hide_the_formulas_functions():
    data, C, scale = panel(), 3, 2.0  # noqa: N806
    result = st.ttest(data, "y ~ C(sector) + I(x * scale)", **DID)
    expected = st.ttest(data.assign(x=data.x * scale * C), "y", covariates=["sector", "x"], **DID)
    assert result.statistic == pytest.approx(expected.statistic)
