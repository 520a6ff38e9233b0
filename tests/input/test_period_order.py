"""Periods whose plain order is not their order in time."""

import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from stand_in.session import Session
from support import DID, panel, quietly

DATA = panel(years=24, people=1)
MONTHS = pd.period_range("2007-03", periods=24, freq="M")
EXPECTED = pytest.approx(st.ttest(DATA, "y", **DID).statistic)


def with_periods(periods, categories=None, start=None):
    """Run the test with these 24 periods in place of the years, treated from the fifth."""
    column = np.array(periods, dtype=object)[DATA.year - 2000].tolist()
    if categories is not None:
        column = pd.Categorical(column, categories, ordered=True)
    return st.ttest(DATA.assign(year=column), "y", **{**DID, "start": start or periods[4]})


@pytest.mark.parametrize("form", ["%m.%Y", "%m%Y"])
@pytest.mark.parametrize("kind", [str, float])
def test_month_first_numbers_are_put_in_time_order(form, kind):
    result = with_periods([kind(text) for text in MONTHS.strftime(form)])
    assert result.statistic == EXPECTED
    assert "month first" in result.notes[0]


def test_year_dot_month_needs_its_leading_zeros():
    assert with_periods([m.year + m.month / 100 for m in MONTHS]).statistic == EXPECTED
    assert with_periods([m.year + (m.month - 1) / 12 for m in MONTHS]).statistic == EXPECTED
    with pytest.raises(st.StclusterError, match="could be a year and a month"):
        with_periods([float(f"{month.year}.{month.month}") for month in MONTHS])


@pytest.mark.parametrize(
    "periods",
    [
        [f"{month.year}{month.month}" for month in MONTHS],
        [f"2007.{week}" for week in range(2, 26) if week != 20] + ["2007.26"],
        list(MONTHS.strftime("01%m%Y")),
        [int(text) for text in MONTHS.strftime("%m01%Y")],
    ],
)
def test_numbers_that_hide_a_date_are_refused(periods):
    with pytest.raises(st.StclusterError, match="cannot be put in time order"):
        with_periods(periods)


@pytest.mark.parametrize(
    "periods",
    [
        list(range(-4, 20)),
        [int(text) for text in (MONTHS + 142).strftime("%Y%m")],
        [int(text) for text in MONTHS.strftime("%Y%m01")],
        [20071 + 10 * (i // 4) + i % 4 for i in range(24)],
        [2007 + week / 100 for week in range(11, 35)],
        [round(2007 + week / 52, 2) for week in range(24)],
    ],
)
def test_ordinary_numbers_keep_their_order(periods):
    result = with_periods(periods, start=str(periods[4]))
    assert (result.statistic, result.notes) == (EXPECTED, ())


@pytest.mark.parametrize(
    "labels", [list(MONTHS.strftime("%b-%y")), [f"wave {i}" for i in range(24)]]
)
def test_readable_labels_overrule_alphabetical_codes(labels):
    assert with_periods(labels, labels).statistic == EXPECTED
    with pytest.warns(st.StclusterWarning, match="labels' order is used"):
        assert with_periods(labels, sorted(labels)).statistic == EXPECTED


@pytest.mark.parametrize(
    "labels",
    [
        [f"FY{year % 100:02}" for year in range(1990, 2014)],
        [f"{season} {year}" for year in range(2000, 2012) for season in ("spring", "fall")],
    ],
)
def test_unreadable_labels_in_alphabetical_codes_are_refused(labels):
    assert with_periods(labels, labels).statistic == EXPECTED
    with pytest.raises(st.StclusterError, match="codes are alphabetical"):
        with_periods(labels, sorted(labels))


@pytest.mark.parametrize("form", ["wave {0:02}", "{1}-{2}", "Wave {0:02} ({1})", "{1} S1"])
def test_alphabetical_codes_pass_if_they_count_up(form):
    labels = [form.format(i, 1990 + i, 1991 + i) for i in range(24)]
    assert with_periods(labels, labels).notes == ()


def test_alphabetical_codes_that_give_no_clue_draw_a_warning():
    countdown = [f"t-{i:02}" for i in range(24, 0, -1)]
    with pytest.warns(st.StclusterWarning, match="alphabetical order"):
        with_periods(countdown, sorted(countdown))
    with pytest.warns(st.StclusterWarning, match="alphabetical order: 'after', 'before'"):
        with_periods(["before"] * 4 + ["after"] * 20, ["after", "before"], start="before")


@pytest.mark.parametrize("kind", [int, str])
def test_a_stated_order_of_numbers_is_kept_with_a_warning(kind):
    hours = [kind((hour + 6) % 24) for hour in range(24)]
    with pytest.warns(st.StclusterWarning, match="stated order"):
        assert with_periods(hours, hours).statistic == EXPECTED


def test_a_year_that_is_also_a_stata_week_is_refused():
    weeks = DATA.assign(year=2011 + 40 * (DATA.year - 2001))
    line = "stcluster y, cluster(state) treated(3) time(year) start(2011)"
    (message,) = Session(weeks, formats={"year": "%tw"}).run(line).errors
    assert "both a year and the code of '1998w36'" in message


@pytest.mark.parametrize("change", [{"start": pd.NaT}, {"treated": pd.NA}, {"treated": np.nan}])
def test_a_missing_value_names_no_period_or_cluster(change):
    with pytest.raises(st.StclusterError, match="must not be a missing value"):
        st.ttest(DATA, "y", **{**DID, **change})


SHUFFLED = DATA.sample(frac=1, random_state=0)


def on(data, periods, start=None, **options):
    column = pd.Series(periods).take(data.year - 2000).to_numpy()
    column = periods.take(data.year - 2000) if isinstance(periods, pd.Categorical) else column
    start = periods[4] if start is None else start
    return st.ttest(data.assign(year=column), "y", **{**DID, "start": start}, **options)


def test_the_levels_of_a_plain_categorical_count_unless_they_are_merely_sorted():
    names, years = list("qwertyuiopasdfghjklzxcvb"), [(90 + i) % 100 for i in range(24)]
    for labels in (names, years):
        assert on(SHUFFLED, pd.Categorical(labels, labels)).statistic == EXPECTED
        with pytest.raises(st.StclusterError, match="cannot be put in time order"):
            on(SHUFFLED, pd.Categorical(labels))


@pytest.mark.parametrize("labels", [list(range(1, 25)), [f"wave {i}" for i in range(24)]])
def test_a_reference_level_moved_to_the_front_is_no_order(labels):
    releveled = pd.Categorical(labels, [labels[3], *labels[:3], *labels[4:]])
    assert on(SHUFFLED, releveled).statistic == EXPECTED


def test_numbers_that_every_cluster_lists_in_another_order_are_refused():
    hours = [(hour + 6) % 24 for hour in range(24)]
    with pytest.raises(st.StclusterError, match="every cluster lists the periods as 6, 7"):
        on(DATA.drop(index=[3, 40]), hours)
    as_text = DATA.sort_values("year", key=lambda years: (years - 1999).astype(str))
    for rows in (DATA[::-1], as_text, DATA.sort_values("year", key=np.sin), SHUFFLED):
        assert on(rows, list(range(1, 25))).statistic == EXPECTED


@pytest.mark.parametrize(
    "periods",
    [
        [1900, 1950, 1951, 1960, *range(1990, 2030, 2)],
        [0, 1, 2, 3, 7, 14, 21, 28, *range(30, 94, 4)],
        [*range(1, 7), *range(9, 27)],
        [-40, -30, *range(-2, 20)],
        [f"t{i:+}" for i in range(-4, 20)],
        [f"{year}-{(year + 1) % 100:02}" for year in range(1990, 2014)],
        [f"{year % 100:02}/{(year + 1) % 100:02}" for year in range(1990, 2014)],
        [f"{year} [YR{year}]" for year in range(1990, 2014)],
        list(pd.period_range("1967-09", periods=24, freq="M").strftime("%b-%y")),
        list(pd.period_range("1998Q3", periods=24, freq="Q").strftime("%yQ%q")),
    ],
)
def test_ordinary_periods_are_accepted_in_any_row_order(periods):
    for rows in (DATA, SHUFFLED):
        result = on(rows, periods)
        assert (result.statistic, result.notes) == (EXPECTED, ())


def test_days_of_months_are_not_taken_for_years():
    days = list(pd.date_range("2020-08-20", periods=24).strftime("%b-%d"))
    with pytest.raises(st.StclusterError, match="a day or a year"):
        on(SHUFFLED, days)
    assert on(SHUFFLED, days, time_format="%b-%d").statistic == EXPECTED


@pytest.mark.parametrize("month", ["%m", "%b", "%B"])
@pytest.mark.parametrize("start", [(2007, "{}"), "2007 {}"])
def test_periods_in_several_columns(month, start):
    months = MONTHS[SHUFFLED.year - 2000]
    data = SHUFFLED.assign(year=months.year, month=months.strftime(month))
    name = MONTHS[4].strftime(month)
    start = start.format(name) if isinstance(start, str) else (2007, name)
    design = {**DID, "time": ["year", "month"], "start": start}
    assert st.ttest(data, "y", **design, absorb=["year", "month"]).statistic == EXPECTED
    assert (
        st.event_study(
            data, "y", **design, base=(2007, MONTHS[0].strftime(month))
        ).table.event_time[0]
        == -3
    )
    with pytest.raises(st.StclusterError, match="must come first"):
        st.ttest(data, "y", **{**design, "time": ["month", "year"]})
    with pytest.raises(st.StclusterError, match="periods run from"):
        st.ttest(data, "y", **{**design, "start": (2007, 1)})


# A frequency, and how its periods are written.
SPELLINGS = [
    *(("Y", form) for form in ("%Y", "%y", "FY%Y", "FY%y", "%Y [YR%Y]", "'%y", "Y-%y")),
    *(("Q", form) for form in ("%Yq%q", "Q%q %Y", "%y%q", "%q%y", "%Y%q", "%Y.%q", "Q%q-%y")),
    *(("M", form) for form in ("%m%y", "%y%m", "%m%Y", "%Y%m", "%m.%Y", "%Y.%m", "%m.%y", "%y.%m")),
    *(("M", form) for form in ("%b-%y", "%y-%b", "%B %Y", "%m/%y", "%y-%m", "%m/%Y", "%Ym%m")),
    *(("M", form) for form in ("01%m%y", "%y%m01", "%m01%Y", "01/%m/%y", "01-%b-%y", "m%m%y")),
    *(("D", form) for form in ("%Y-%m-%d", "%d%m%y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%y%m%d")),
]


def test_any_spelling_gives_the_plain_result_or_a_message():
    rng, refused = np.random.default_rng(0), Counter()
    orders = {"in order": DATA, "reversed": DATA[::-1], "shuffled": SHUFFLED, "as text": DATA}
    for frequency, form in SPELLINGS * 15:
        first = dt.date(1955, 1, 1) + dt.timedelta(days=int(rng.integers(65 * 365)))
        count, rows = int(rng.integers(3, 25)), rng.choice(list(orders))
        texts = list(pd.period_range(first, periods=count, freq=frequency).strftime(form))
        numbers = pd.to_numeric(texts, errors="coerce")
        periods = numbers.tolist() if rng.random() < 0.5 and not np.isnan(numbers).any() else texts
        data = orders[rows].query("year < 2000 + @count")
        if rows == "as text":
            data = data.iloc[np.argsort(np.take(texts, data.year - 2000), kind="stable")]
        with quietly():
            expected = on(data.sort_index(), list(range(1, count + 1)), count // 2 + 1).statistic
            try:
                found = on(data, periods, periods[count // 2]).statistic
                assert found == pytest.approx(expected), (form, periods, rows)
            except st.StclusterError:
                refused[form] += 1
            if form.count("%Y") < 2:  # strptime takes each code once
                found = on(data, periods, periods[count // 2], time_format=form).statistic
                assert found == pytest.approx(expected)
    # With a full year, or the month's name and a day, nothing is in doubt.
    ordinary = {form for _, form in SPELLINGS if "%Y" in form} - {"%Y.%m", "%m01%Y"}
    assert not refused.keys() & {*ordinary, "01-%b-%y"}
    assert refused.total() < 0.4 * 15 * len(SPELLINGS)


@pytest.mark.parametrize("days", [(0, 1, 7, 30, 90), (0, 1, 3, 7, 14, 28, 90), (0, 7, 30, 60, 90)])
def test_follow_up_days_are_not_wrapped_years(days):
    data = SHUFFLED[SHUFFLED.year < 2000 + len(days)]
    assert on(data, days).statistic == pytest.approx(st.ttest(data, "y", **DID).statistic)


@pytest.mark.parametrize("years", [(79, 85, 92, 99, 6, 13), (60, 70, 80, 90, 0, 10)])
def test_uneven_years_that_wrap_are_refused_unless_called_numbers(years):
    data = SHUFFLED.query("year < 2006")
    with pytest.raises(st.StclusterError, match="wrap around"):
        on(data, years)
    by_size = on(data, np.argsort(np.argsort(years)).tolist(), 2).statistic
    assert on(data, years, sorted(years)[2], time_format="number").statistic == by_size


def test_later_rows_stacked_above_earlier_ones_are_not_wrapped():
    stacked = pd.concat([DATA.query("year >= 2004"), DATA.query("year < 2004")])
    assert on(stacked, list(range(5, 29))).statistic == EXPECTED
    with pytest.warns(st.StclusterWarning, match="If they wrap around"):
        assert on(stacked, list(range(1, 25))).statistic == EXPECTED
    assert on(stacked, list(range(1, 25)), time_format="number").notes == ()
