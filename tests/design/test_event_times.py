"""When an event study's term says that treatment starts, and the average effect of such a fit."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, ROOT, panel, prose

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

UNITS = {"cluster": "unit", "time": "time"}
PLACE = {"cluster": "state", "time": "year"}
DATA = panel(people=12).eval("ever = 1 * (state == 3)")
DATA["rel"] = (DATA.year - 2004).where(DATA.ever == 1, -1)


def read(name):
    return pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


def gaps(data):
    """Return the treated unit's outcome minus the controls' mean, by period."""
    means = data.groupby([data.unit == "u00", "time"]).y.mean()
    return means[True] - means[False]


def first_treated(events):
    return events.table.set_index("event_time").period[0]


@pytest.mark.parametrize(
    ("event_time", "term"),
    [
        (lambda rel: rel, "i(rel, ref=-4)"),
        (lambda rel: rel * 365, "i(rel, ref=-1460)"),
        (lambda rel: rel + 0.5, "i(rel, ref=-3.5)"),
        (lambda rel: rel.astype(str), "i(rel, ref=-4)"),
        (lambda rel: rel.astype("category"), "C(rel, Treatment(-4))"),
        (lambda rel: pd.to_timedelta(rel * 365, unit="D"), "i(rel, ref=-1460)"),
    ],
)
def test_event_time_in_any_unit_keeps_its_zero(event_time, term):
    data = read("biennial_event")
    found = st.event_study(
        data.assign(rel=event_time(data.rel)), f"y ~ {term} | unit + time", **UNITS
    )
    assert (first_treated(found), found.base) == (2014, 2010)
    expected = gaps(data)[2014] - gaps(data)[2010]
    assert found.table.set_index("period").estimate[2014] == pytest.approx(expected)


def test_centred_calendar_time_is_not_event_time():
    data = DATA.eval("t = year - 2005.5")
    assert first_treated(st.event_study(data, "y ~ i(t, ever, ref=-2.5)", **PLACE)) == 2004


def test_a_reference_that_is_first_in_the_alphabet_counts_only_if_it_is_written():
    pyfixest = pytest.importorskip("pyfixest")
    data = read("text_months_event")
    data["number"] = pd.to_datetime(data.time, format="%b %Y").dt.month
    fit = smf.ols("y ~ C(time) * treat", data).fit()
    for time in ("time", "number"):
        with pytest.raises(st.StclusterError, match="Give `start`"):
            st.event_study(data, "y ~ C(time) * treat", cluster="unit", time=time)
        with pytest.raises(st.StclusterError, match="Give `start`"):
            st.ttest_from_model(fit, cluster="unit", time=time)
    assert first_treated(st.event_study_from_model(fit, **UNITS, start="Aug 2020")) == "Aug 2020"
    for reference, start in (("Apr 2020", "May 2020"), ("Jul 2020", "Aug 2020")):
        formula = f"y ~ i(time, treat, ref='{reference}') | unit + time"
        fit = pyfixest.feols(formula, data)
        assert first_treated(st.event_study(data, formula, **UNITS)) == start
        assert first_treated(st.event_study_from_model(fit, **UNITS)) == start


@pytest.mark.parametrize("given", [{}, {"treatment": "law"}])
@pytest.mark.parametrize("never", [np.inf, -np.inf])
def test_the_never_treated_may_have_an_infinite_event_time(never, given):
    data = read("never_treated_inf").replace(np.inf, never)
    terms = ("i(rel, ref=-1.0)", f"i(rel, ref=[-1, float('{never}')])", "C(rel, Treatment(-1))")
    found = [st.event_study(data, f"y ~ {term} | unit + time", **UNITS, **given) for term in terms]
    fit = smf.ols("y ~ C(rel, Treatment(-1.0)) + C(time)", data).fit()
    for events in (*found, st.event_study_from_model(fit, **UNITS, **given)):
        estimate = events.table.set_index("period").estimate[2016]
        assert estimate == pytest.approx(gaps(data)[2016] - gaps(data)[2015])
        assert estimate == pytest.approx(0.908, abs=5e-4)


@pytest.mark.parametrize(
    "given", [{}, {"treatment": "law"}, {"treatment": "ever"}, {"start": 2004}]
)
def test_an_event_study_fit_gives_the_average_effect(given):
    pyfixest = pytest.importorskip("pyfixest")
    pooled = pyfixest.feols("y ~ law | state + year", DATA).coef()["law"]
    for fit in (
        smf.ols("y ~ C(year, Treatment(2003)) * ever", DATA).fit(),
        pyfixest.feols("y ~ i(rel, ref=-1) | state + year", DATA),
        pyfixest.feols("y ~ i(year, ever, ref=2003) | state + year", DATA),
    ):
        found = st.ttest_from_model(fit, **PLACE, **given)
        assert found.estimate == pytest.approx(pooled)
        assert found.pvalue == pytest.approx(st.ttest(DATA, "y", **DID).pvalue)
        assert np.isnan(found.pooled)
        assert "this is its average effect" in prose(found)
    # With the reference period as the baseline, it is the mean of the lags' coefficients.
    found = st.ttest_from_model(fit, **PLACE, **given, baseline=1)
    assert found.estimate == pytest.approx(fit.coef().iloc[3:].mean())


def test_the_average_effect_of_separate_dummies_or_of_a_single_lag():
    dummies = {f"d{y}": DATA.ever * (DATA.year == y) for y in range(2000, 2008) if y != 2003}
    for data, terms in (
        (DATA.assign(**dummies), " + ".join(dummies)),
        (DATA.query("year <= 2004"), "C(rel, Treatment(-1))"),
    ):
        fit = smf.ols(f"y ~ {terms} + x + C(state) + C(year)", data).fit()
        found = st.ttest_from_model(fit, **PLACE, treatment="law")
        assert found.statistic == pytest.approx(st.ttest(data, "y ~ x", **DID).statistic)


def test_a_fit_that_is_no_event_study_still_needs_its_treatment():
    with pytest.raises(st.StclusterError, match="needs `treatment`"):
        st.ttest_from_model(smf.ols("y ~ law + C(year)", DATA).fit(), **PLACE)
    with pytest.raises(st.StclusterError, match="event study, give `time`"):
        st.ttest_from_model(smf.ols("y ~ C(year) * ever", DATA).fit(), cluster="state")
