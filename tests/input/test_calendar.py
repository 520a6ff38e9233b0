"""Periods, starts and cohorts are read by one calendar."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from support import DID, ROOT, panel, quietly

DATA = panel(years=16, people=1)
STEP = DATA.year - 2000
COHORT = {"cluster": "state", "time": "year", "cohort": "first"}

# The nth period, in one spelling or another.
SPELLINGS = {
    "years": lambda n: 2000 + n,
    "even years": lambda n: 1980 + 2 * n,
    "fractions": lambda n: 2000 + n / 4,
    "months": lambda n: (pd.Period("2019-07") + n).strftime("%Ym%m"),
    "packed months": lambda n: int((pd.Period("2019-07") + n).strftime("%Y%m")),
    "month ends": lambda n: (pd.Period("2019-07") + n).end_time.date(),
    "ISO weeks": lambda n: (dt.date(2020, 11, 2) + dt.timedelta(weeks=n)).strftime("%G-W%V"),
    "Stata's weeks": lambda n: f"{2020 + (45 + n) // 52}w{(45 + n) % 52 + 1}",
    "waves": lambda n: f"wave {n + 1}",
}


def spelled(spelling, starts):
    firsts = {state: spelling(step) for state, step in starts.items()}
    return DATA.assign(year=STEP.map(spelling), first=DATA.state.map(firsts))


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("starts", [{3: 8}, {3: 6}, {3: 5, 5: 9}, {3: 8, 5: 17, 6: 18}])
def test_an_absent_period_equals_a_blank_one(name, starts):
    data = spelled(SPELLINGS[name], starts)
    absent, blank = data[STEP != 6], data.assign(y=data.y.mask(STEP == 6))
    for window in ({"baseline": 3}, {"anticipation": 2}):
        one, other = (st.ttest(each, "y", **COHORT, **window) for each in (absent, blank))
        assert (one.statistic, one.m) == (pytest.approx(other.statistic), other.m)
    assert one.m == 8 - len(starts) + (6 in starts)
    with quietly():
        one, other = (st.event_study(each, "y", **COHORT).table for each in (absent, blank))
    pd.testing.assert_frame_equal(one.dropna(), other.dropna())
    assert one.event_time.max() == 15 - starts[3]


def test_the_baseline_counts_calendar_steps():
    found = st.ttest(DATA[STEP != 6], "y", **{**DID, "start": 2008}, baseline=3)
    assert found.nobs == 8 * (2 + 8)


@pytest.mark.parametrize(
    "periods",
    [[1900, 1950, *range(1990, 2004)], list(pd.bdate_range("2021-03-01", periods=16))],
)
def test_uneven_periods_are_counted_as_observed_with_a_note(periods):
    data = DATA.assign(year=STEP.map(dict(enumerate(periods))))
    events = st.event_study(data, "y", **{**DID, "start": periods[4]})
    assert events.table.event_time.tolist() == [-4, -3, -2, *range(12)]
    assert "not known to be evenly spaced" in events.notes[0]


MONTHS = pd.PeriodIndex(pd.Period("2009-10") + STEP)


@pytest.mark.parametrize(
    ("periods", "first", "never", "options"),
    [
        ({}, "2004-01-01", "NA", {}),
        ({}, dt.date(2004, 1, 1), dt.date(9999, 12, 31), {}),
        ({}, 2004, 9999, {}),
        ({"year": MONTHS.strftime("%m%y")}, "0210", "0715", {"time_format": "%m%y"}),
        ({"year": MONTHS.year, "month": MONTHS.month}, "2010 2", None, {}),
        ({"year": MONTHS.year, "month": MONTHS.month}, "2010-02-01", "2014-2", {}),
        ({"year": MONTHS.year, "month": MONTHS.strftime("%b")}, pd.Timestamp(2010, 2, 1), None, {}),
        ({"year": 2000 + STEP // 4, "quarter": STEP % 4 + 1}, "2001q1", "2004-2", {}),
    ],
)
def test_spellings_of_a_cohort(periods, first, never, options):
    data = DATA.assign(**periods, first=[first if state == 3 else never for state in DATA.state])
    found = st.ttest(data, "y", **{**COHORT, "time": list(periods) or "year"}, **options)
    assert found.statistic == pytest.approx(st.ttest(DATA, "y", **DID).statistic)


def test_a_start_in_the_middle_of_a_year_draws_a_warning():
    data = DATA.assign(first=np.where(DATA.state == 3, "2003-07-01", None))
    with pytest.warns(st.StclusterWarning, match="falls within the period 2003"):
        assert st.ttest(data, "y", **COHORT).by_treated.start.tolist() == [2004]


def test_baseline_plays_no_part_in_an_event_study():
    data = DATA.query("not (state == 5 and year == 2003)")
    with quietly():
        plain, short = (st.event_study(data, "y", **DID, rho="auto", baseline=n) for n in (None, 1))
    assert short == plain


def test_an_absent_week_53_is_pointed_out():
    data = pd.read_csv(ROOT / "tests" / "data" / "epi_weeks.csv")
    design = {"cluster": "unit", "treatment": "law", "horizon": 6}
    with pytest.warns(st.StclusterWarning, match="week 53 of 2015 counts as a period without data"):
        st.ttest(data, "y", time="time", **design)
    with pytest.warns(st.StclusterWarning, match="US epidemiological weeks"):
        st.event_study(data, "y", time="time", **design)
    # Both remedies give the mean of six weeks.
    data["number"] = data.time.rank(method="dense")
    data["date"] = pd.Timestamp("2015-09-27") + pd.to_timedelta(7 * data.number, unit="D")
    for column in ("number", "date"):
        assert st.ttest(data, "y", time=column, **design).estimate == pytest.approx(3.54, abs=0.005)


def test_the_auto_rho_warns_if_the_order_of_the_periods_is_unknown():
    names = ["oak", "elm", "ash", "fir", "yew", "box", "bay", "gum"]
    data = panel().assign(wave=lambda d: d.year.map(dict(enumerate(names, start=2000))))
    design = {"cluster": "state", "treated": 3, "time": "wave", "post": "post"}
    with pytest.warns(st.StclusterWarning, match="not the rule that was calibrated.*time_format"):
        st.ttest(data, "y", rho="auto", **design)
    assert not any("time order" in note for note in st.ttest(data, "y", **design).notes)


def test_too_many_periods_are_refused_before_their_labels_are_read(monkeypatch):
    unit, time = np.indices((4, 10_050)).reshape(2, -1)
    data = {"unit": unit, "time": time, "y": np.sin(np.arange(len(unit)) ** 2)}
    design = {"cluster": "unit", "treated": 0, "time": "time", "start": 10_020}
    assert st.ttest(data, "y", **design, baseline=20).nobs == 4 * 50
    with pytest.raises(st.StclusterError, match="at most 10,000 pre-treatment periods"):
        st.ttest(data, "y", **design, period_effects=False, rho="auto")
    monkeypatch.delattr("stcluster._design.sample.as_periods")
    with pytest.raises(st.StclusterError, match="10,050 period fixed effects"):
        st.ttest(data, "y", **design)
