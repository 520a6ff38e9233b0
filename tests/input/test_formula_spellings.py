"""A formula means what its author meant, however its terms are spelled."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import ROOT, panel, quietly, shell

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

OAK = {"cluster": "region", "time": "period", "treatment": "law"}
LAW = {"cluster": "state", "time": "year", "treatment": "law"}
DUMMIES = " + ".join(f"d{place}" for place in range(1, 9))
CUBE = 3
CLEAN, WITH_TRENDS = (2.500152, 3.210711), (3.378535, 3.931560)


def figures(result):
    return result.estimate, result.statistic


def like(result):
    return pytest.approx(figures(result), rel=1e-6)


def run(data, formula, **options):
    with quietly():
        return st.ttest(data, formula, **{**LAW, **options})


@pytest.mark.parametrize(
    ("name", "formula", "options", "expected"),
    [
        ("omitted_dummy", f"y ~ law + post + {DUMMIES}", {}, CLEAN),
        ("utc_offsets", "y", {}, CLEAN),
        ("year_weeks", "y", {"treatment": None, "treated": "Oak", "start": "2022-01"}, CLEAN),
        ("text_dates", "y ~ period", {}, WITH_TRENDS),
        ("text_dates", "y ~ 1 | region[period]", {}, WITH_TRENDS),
        ("text_dates", "y", {"covariates": "period"}, WITH_TRENDS),
        ("text_dates", "y ~ C(period)", {}, CLEAN),
        ("year_weeks", "y ~ C(region):period", {}, WITH_TRENDS),
    ],
)
def test_files(name, formula, options, expected):
    path = ROOT / "tests" / "data" / f"{name}.csv"
    options = {**OAK, **options}
    for data in (pd.read_csv(path), pl.read_csv(path)):
        assert figures(run(data, formula, **options)) == pytest.approx(expected, rel=1e-6)
    given = {name: value for name, value in options.items() if value}
    found = shell("test", path, formula, **given, json=True).json()
    assert (found["estimate"], found["statistic"]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("omitted", "others"),
    [((2000, 2007), "post"), ((2002, 2004), "1"), ((2000, 2005, 2007), "post + national")],
)
def test_period_dummies_that_a_pooled_fit_left_short(omitted, others):
    data = panel().eval("national = sin(year)")
    dummies = pd.get_dummies(data.year, prefix="d").drop(columns=[f"d_{at}" for at in omitted])
    found = run(data.join(dummies), f"y ~ {others} + {' + '.join(dummies)}")
    assert figures(found) == like(run(data, f"y ~ {others}"))


def test_years_of_months_and_periods_by_group_that_are_one_short():
    data = panel(years=60, people=2).eval("block = (year - 2000) // 12")
    data = data.eval("law = 1 * (state == 3) * (block > 2)").eval("block = block % 4")
    assert figures(run(data, "y ~ C(block)")) == like(run(data, "y"))
    data = panel().eval("short = young * (year - 2000) % 7")
    found, plain = (run(data, formula, group="young") for formula in ("y ~ C(short)", "y"))
    assert figures(found) == like(plain)


@pytest.mark.parametrize(
    "formula", ["y ~ treat*post", "y ~ C(post)*C(treat) + C(year)", "y ~ C(treat, Sum)*post"]
)
def test_an_interaction_is_the_treatment_however_it_is_coded(formula, tmp_path):
    data = panel().eval("treat = state == 3")
    design, plain = {**LAW, "treatment": "treat:post"}, st.ttest(data, "y", **LAW)
    result = st.ttest_from_model(smf.ols(formula, data).fit(), **design)
    assert result.pooled == pytest.approx(plain.estimate)
    assert st.ttest(data, "y ~ post*treat", **design) == plain
    data.to_csv(tmp_path / "data.csv")
    found = shell("test", tmp_path / "data.csv", "y", **design, json=True).json()
    assert [result.statistic, found["statistic"]] == pytest.approx([plain.statistic] * 2)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(2^age)", "2.0**age"),
        ("I(age^CUBE)", "age**3.0"),
        ("{(age + x)^2}", "(age + x)**2"),
        ("I(2^-age)", "0.5**age"),
        ("I(3^(age * 9))", "3.0**(9 * age)"),
        ("np.log(1 + age^2)", "log(1 + age**2)"),
        ("scale(x)", "x"),
        ("center(x)", "x"),
    ],
)
def test_powers_and_standardised_columns(term, column):
    data = panel(people=12).eval("age = person % 6")
    data.loc[5, "x"] = np.nan
    found = st.ttest(data, f"y ~ {term}", **LAW)
    assert figures(found) == like(run(data.eval(f"made = {column}"), "y ~ made"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda months: months,
        lambda months: months.dt.to_timestamp(),
        lambda months: months.dt.to_timestamp().dt.date,
        lambda months: months.dt.strftime("%b %Y"),
    ],
)
@pytest.mark.parametrize(
    "right",
    ["{}", "1 | state[{}]", "i(state, {})", "{0} + I({0}^2)", "poly({}, 2)", "x + sector:{}"],
)
def test_a_date_is_a_trend_wherever_a_year_is(spell, right):
    data = panel()
    data["date"] = spell(pd.Series(pd.Period("2010-10") + (data.year - 2000).to_numpy()))
    expected = run(data.eval("t = year - 2000"), f"y ~ {right.format('t')}")
    for time in ("date", "year"):
        assert figures(run(data, f"y ~ {right.format('date')}", time=time)) == (like(expected))


def test_a_dates_parts_are_still_at_hand():
    data = panel().assign(date=lambda d: pd.to_datetime(d.year.astype(str)))
    found = run(data, "y ~ date + C(date.dt.year % 2)")
    assert figures(found) == like(run(data, "y ~ year + C(year % 2)"))
