"""One simulated panel, as different people hold it."""

import os
import subprocess
import sys

import pandas as pd
import pyreadstat
import pytest

import stcluster
from support import ROOT, flags, shell

FOLDER = ROOT / "tests" / "data"
OAK = {"cluster": "region", "treated": "Oak", "time": "period", "start": 2011}


COHORT = {"treated": None, "start": None, "cohort": "first"}


def run_on(name, outcome="y", **options):
    given = {name: value for name, value in {**OAK, **options}.items() if value is not None}
    return shell("test", FOLDER / name, outcome, json=True, **given)


@pytest.mark.parametrize(
    ("name", "options", "scale"),
    [
        ("clean.csv", {}, 1),
        ("two_digit_years.csv", {"start": 2, "time_format": "%y"}, 1),
        ("month_year_digits.csv", {"start": "0210", "time_format": "%m%y"}, 1),
        ("spreadsheet_months.csv", {"start": "Feb-10"}, 1),
        ("school_years.csv", {"start": "2011-12"}, 1),
        ("fiscal_years.csv", {"start": "FY2011"}, 1),
        ("waves.csv", {"start": "wave 10"}, 1),
        ("waves.csv", {"start": ["wave", 10]}, 1),
        ("year_and_month.csv", {"time": ["year", "month"], "start": [2010, 2]}, 1),
        ("percent.csv", {}, 1),
        ("money.csv", {}, 100),
        ("labelled.sav", {}, 1),
        ("iso_weeks.csv", COHORT, 1),
        ("never_is_na.csv", COHORT, 1),
        ("never_is_9999.csv", COHORT, 1),
        ("dated_cohort.csv", COHORT, 1),
        ("first_of_month.csv", {"start": "7/1/2018"}, 1),
        ("follow_up_days.csv", {"start": 10}, 1),
        ("quarters.sav", {"start": "2011q1"}, 1),
    ],
)
def test_the_result_is_that_of_plain_means(name, options, scale):
    means = pd.read_csv(FOLDER / "clean.csv").pivot_table("y", "region", "period")
    change = means.loc[:, 2011:].mean(axis=1) - means.loc[:, :2010].mean(axis=1)
    estimate = change["Oak"] - change.drop("Oak").mean()
    run = run_on(name, **options)
    assert run.json()["estimate"] == pytest.approx(scale * estimate)
    assert run.json()["statistic"] == pytest.approx(estimate / change.drop("Oak").std())
    assert run.err == ""


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("two_digit_years.csv", {"start": 2}, "wrap around, as '%y' reads them"),
        ("month_year_digits.csv", {"start": "0210"}, "wrap around, as '%m%y' reads them"),
        ("wide.csv", {}, "periods seem to be in columns"),
        ("repeated_row.csv", {}, "as after a bad merge: 'Oak' in 2012."),
    ],
)
def test_the_cause_is_named(name, options, cause):
    assert cause in run_on(name, **options).err


@pytest.mark.parametrize(
    "formula", ["y ~ law + period | region + period", "y ~ law | region[period]"]
)
def test_own_trends(formula):
    found = run_on("own_trends.csv", formula, treatment="law").json()
    assert (found["estimate"], found["statistic"]) == pytest.approx((3.379672, 3.929759), abs=1e-6)


def test_an_absent_year_keeps_event_time_on_the_calendar():
    table = run_on("gap_year.csv", **COHORT, event_study=True).json()["event_study"]["table"]
    effects = {row["event_time"]: row["estimate"] for row in table}
    assert [effects[at] for at in (1, 2, 3)] == pytest.approx([2, 3, 4], abs=0.05)


def test_a_cohort_that_anticipates_a_start_after_the_data_is_no_control():
    found = run_on("late_cohort.csv", **COHORT, anticipation=2).json()
    assert (found["estimate"], found["statistic"]) == pytest.approx((2.5415, 2.747585), abs=1e-6)
    assert "'Yew'" in found["notes"][0]
    assert run_on("late_cohort.csv", **COHORT).json()["m"] == 11


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "dta"])
def test_the_users_own_missing_codes(suffix, tmp_path):
    data = pd.read_csv(FOLDER / "clean.csv")
    expected = stcluster.ttest(data.drop(index=[3, 40, 77]), "y", **OAK).statistic
    codes = [-9, -9.0, -99] if suffix == "dta" else [-9, "..", "Suppressed"]
    data["y"] = data.y.astype(float if suffix == "dta" else object)
    data.loc[[3, 40, 77], "y"] = codes
    path = tmp_path / f"coded.{suffix}"
    {"csv": data.to_csv, "xlsx": data.to_excel, "dta": data.to_stata}[suffix](path)
    found = run_on(path, missing=[-9, -99, "..", "Suppressed"]).json()
    assert found["statistic"] == pytest.approx(expected)
    assert suffix == "dta" or "give --missing '..'" in run_on(path).err


@pytest.mark.parametrize("outcome", ["y", "I(2 * y) ~ 1"])
def test_a_labelled_code_far_from_the_outcomes_values_draws_a_warning(outcome, tmp_path):
    data = pd.read_csv(FOLDER / "clean.csv")
    data["y"] = data.y.round().astype(int).mask(data.index == 5, -9)
    for labels, warns in (({-9: "Refused"}, True), ({int(data.y.max()): "Top code"}, False)):
        data.to_stata(tmp_path / "data.dta", value_labels={"y": labels})
        assert ("labelled codes far" in run_on(tmp_path / "data.dta", outcome).err) == warns


def test_sas_months_are_dates(tmp_path):
    data = pd.read_csv(FOLDER / "clean.csv")
    months = pd.PeriodIndex(pd.Period("2011-01") + data.period - 2011).to_timestamp()
    data["period"] = (months - pd.Timestamp("1960-01-01")).days.astype(float)
    pyreadstat.write_xport(data, tmp_path / "data.xpt", variable_format={"period": "MONYY7."})
    found = run_on(tmp_path / "data.xpt", start="2011m1").json()
    assert found["statistic"] == pytest.approx(run_on("clean.csv").json()["statistic"])


def test_time_and_start_may_still_stand_before_the_file():
    words = [
        "--json",
        "--cluster",
        "region",
        "--treated",
        "Oak",
        "--start",
        2011,
        "--time",
        "period",
    ]
    assert shell("test", *words, FOLDER / "clean.csv", "y").json() == run_on("clean.csv").json()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows passes arguments as text")
def test_an_accented_label_matches_under_an_ascii_locale(tmp_path):
    text = (FOLDER / "clean.csv").read_text().replace("Oak", "Chêne").replace("region", "région")
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    options = map(str, flags({**OAK, "cluster": "région", "treated": "Chêne"}))
    command = [
        sys.executable,
        "-m",
        "stcluster",
        "test",
        "data.csv",
        "y",
        *(o.encode() for o in options),
    ]
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = subprocess.run(command, cwd=tmp_path, env=ascii_only, capture_output=True, check=True)
    assert b"T = 3.2107" in run.stdout
