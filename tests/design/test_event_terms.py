"""An event study from the regression that people have."""

import warnings

import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, panel, prose, quietly, shell

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

DATA = panel(people=12).eval("ever = 1 * (state == 3)").eval("south = state % 2")
DATA["first"] = DATA.state.map({3: 2004, 5: 2006}).fillna(0)
DATA["since"] = (DATA.year - DATA["first"]).where(DATA["first"] > 0, -1)
PLACE = {"cluster": "state", "time": "year"}


def same(found, formula="y", **options):
    expected = st.event_study(DATA, formula, **{**DID, **options})
    pd.testing.assert_frame_equal(found.table, expected.table)


@pytest.mark.parametrize(
    ("term", "given", "base"),
    [
        ("i(year, ever, ref=2003)", {}, 2003),
        ("i(year, ever, ref=2001)", {"start": 2004}, 2001),
        ("i(year, ever, ref=2003)", {"treatment": "ever"}, 2003),
        ("C(year, contr.treatment(2003)):ever", {}, 2003),
        ("C(year) * ever", {"treatment": "law"}, 2000),
        ("C(year):ever", {"start": 2004}, 2003),
        ("C(year):C(ever)", {"treated": 3, "start": 2004}, 2003),
    ],
)
def test_the_term_is_the_design_and_its_reference_the_base(term, given, base):
    same(
        st.event_study(DATA, f"y ~ {term} + x | state + year", **PLACE, **given), "y ~ x", base=base
    )


@pytest.mark.parametrize(
    ("term", "base"),
    [("sunab(first, year)", -1), ("sunab(first, year, ref.p = -2)", -2), ("i(since, ref=-1)", -1)],
)
def test_several_starts(term, base, tmp_path):
    found = st.event_study(DATA, f"y ~ {term} | state + year", **PLACE)
    same(found, treated=None, start=None, cohort="first", base=base)
    DATA.to_csv(tmp_path / "data.csv")
    run = shell("test", tmp_path / "data.csv", f"y ~ {term}", **PLACE, event_study=True, json=True)
    rows = run.json()["event_study"]["table"]
    assert [row["estimate"] for row in rows] == pytest.approx(found.table.estimate.tolist())


def test_a_start_that_is_inferred_is_noted_and_one_that_cannot_be_is_asked_for():
    assert "taken to start just after" in prose(
        st.event_study(DATA, "y ~ i(year, ever, ref=2003)", **PLACE)
    )
    for term in ("C(year) * ever", "C(year):ever"):
        with pytest.raises(st.StclusterError, match="Give `start`"):
            st.event_study(DATA, f"y ~ {term}", **PLACE)


def test_other_interactions_with_time_stay_regressors():
    formula, common = "y ~ i(year, ever, ref=2003) + i(year, south, ref=2003)", {"slopes": "common"}
    with pytest.raises(st.StclusterError, match="Name the treated"):
        st.event_study(DATA, formula, **PLACE, **common)
    expected = st.event_study(DATA, "y ~ 1 | south^year", **DID, **common).table.estimate
    for found in (
        st.event_study(DATA, formula, **PLACE, treated=3, **common),
        st.event_study(DATA, "y ~ i(year, south)", **PLACE, start={3: 2004}, **common),
    ):
        assert found.table.estimate.tolist() == pytest.approx(expected.tolist())


def test_fitted_models():
    pyfixest = pytest.importorskip("pyfixest")
    fit = pyfixest.feols("y ~ i(year, ever, ref=2003) | state + year", DATA)
    events = st.event_study_from_model(fit, **PLACE)
    assert events.tidy().estimate.tolist() == pytest.approx(fit.coef().tolist())
    assert list(events.tidy()) == [*st.ttest(DATA, "y", **DID).tidy(), "event_time"]
    fit = smf.ols("y ~ C(year, Treatment(2002)) * ever + x + C(state)", DATA).fit()
    same(st.event_study_from_model(fit, **PLACE, start=2004), "y ~ x", base=2002)
    fit = pyfixest.feols("y ~ law + x | state + year", DATA)
    same(
        st.event_study_from_model(fit, **PLACE, treatment="law", window=(-1, 1)),
        "y ~ x",
        window=(-1, 1),
    )


def test_an_event_study_stands_in_maketables():
    events = st.event_study(DATA, "y", **DID, alpha=0.2)
    table = pytest.importorskip("maketables").ETable([events], coef_fmt="b:.3f [ci95l:.3f]").df
    row = st.event_study(DATA, "y", **DID).table.iloc[-1]
    assert table.iloc[:, 0].droplevel(0)["2007"] == f"{row.estimate:.3f} [{row.conf_low:.3f}]"


def test_event_times_in_the_term_say_when_treatment_starts():
    several = {"treated": None, "start": None, "cohort": "first"}
    data = DATA.assign(since=DATA.since.where(DATA["first"] > 0, -2))
    found = st.event_study(data, "y ~ i(since, ref=-2)", **PLACE)
    same(found, **several, base=-2)
    assert "event time 0" in prose(found)
    # Here 0 is the last untreated period.
    same(st.event_study(DATA.eval("t = since + 1"), "y ~ i(t, ref=0)", **PLACE), **several)


def test_anticipation_lies_between_the_reference_and_the_start():
    found = st.event_study(DATA, "y ~ i(year, ever, ref=2002)", **PLACE, anticipation=1)
    same(found, anticipation=1, base=2002)


def test_a_cluster_that_lacks_the_reference_period_does_not_move_the_base():
    data = DATA.assign(y=DATA.y.mask((DATA.state == 3) & (DATA.year == 2003)))
    with quietly():
        found = st.event_study(data, "y ~ i(since, ref=-1)", **PLACE, cohort="first")
        alone = st.event_study(data, "y ~ i(year, ever, ref=2003)", **PLACE)
    assert (found.base, alone.base) == (-1, 2002)
    assert "The base is" not in prose(found)
    assert "The base is 2002 alone" in prose(alone)


def test_a_term_with_several_references_or_with_bins_draws_a_note():
    data = DATA.assign(lag=DATA.year.where(DATA.law == 1, 0), bin=DATA.year.clip(upper=2006))
    for term, note in (("C(lag)", "base is 2003 alone"), ("i(bin, ever, ref=2003)", "pools some")):
        found = st.event_study(data, f"y ~ {term}", **PLACE)
        same(found)
        assert note in prose(found)


def test_an_event_study_without_periods_asks_for_them():
    with pytest.raises(st.StclusterError, match="needs `time`"):
        st.event_study(DATA, "y ~ i(year, ever, ref=2003)", cluster="state", time=None)


def test_own_trends_are_named_as_the_reason_for_no_pretrend_test():
    found = st.event_study(DATA, "y ~ 1 | state[year]", **DID)
    assert "a trend cannot be told from its own 'state[year]'" in prose(found)


def test_maketables_shows_a_null_that_stars_would_hide():
    table = pytest.importorskip("maketables").ETable
    usual, other = (str(table([st.ttest(DATA, "y", **DID, null=n)]).df) for n in (0, 0.8))
    assert "Null" not in usual
    assert "effect = 0.8" in other


@pytest.mark.parametrize("never", [-1000, -2, -1, 0])
@pytest.mark.parametrize("reference", [-1, -2])
def test_the_reference_is_the_omitted_level_however_the_never_treated_are_coded(never, reference):
    data = DATA.assign(rel=(DATA.year - 2004).where(DATA.ever == 1, never))
    data["shifted"] = data.rel + 2007
    patsy_term = f"C(rel, Treatment({reference}))"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The design matrix is rank-deficient")
        fits = [
            smf.ols(f"y ~ {term} + C(state) + C(year)", data).fit()
            for term in (
                patsy_term,
                f"{patsy_term}:ever",
                f"C(shifted, Treatment({2007 + reference}))",
            )
        ]
    same(st.event_study(data, f"y ~ i(rel, ref={reference})", **PLACE), base=2004 + reference)
    same(st.event_study_from_model(fits[0], **PLACE), base=2004 + reference)
    for fit in fits:
        same(st.event_study_from_model(fit, **PLACE, start=2004), base=2004 + reference)


@pytest.mark.parametrize(
    "terms",
    [
        "i(year, both, ref=2003) | state^year + state^young + young^year",
        "i(year, both, ref=2003) + i(year, ever, ref=2003) + i(year, young, ref=2003)",
    ],
)
def test_triple_differences(terms):
    data = DATA.eval("both = ever * young")
    found = st.event_study(data, f"y ~ {terms}", **PLACE, group="young")
    expected = st.event_study(data, "y", **DID, group="young")
    assert found.table.estimate.tolist() == pytest.approx(expected.table.estimate.tolist())
    with pytest.raises(st.StclusterError, match="marks them in `group`"):
        st.event_study(data, f"y ~ {terms}", **PLACE)


def test_leads_and_lags_may_be_columns_but_a_few_dummies_stay_covariates():
    dummies = {f"d{year}": DATA.ever * (DATA.year == year) for year in range(2000, 2008)}
    data, names = DATA.assign(**dummies), [name for name in dummies if name != "d2002"]
    same(st.event_study(data, "y", **DID, covariates=[*names, "x"]), "y ~ x", base=2002)
    with quietly():
        found = st.event_study(data, "y", **DID, covariates=["d2001", "d2006"])
    assert found.table.period[found.table.estimate.isna()].tolist() == [2001, 2006]
