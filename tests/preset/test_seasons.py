"""Seasons in the auto baseline, the auto rho and event studies, against dense algebra."""

import numpy as np
import pandas as pd
import pytest

import oracle
import stcluster as st
from support import prose, quietly

AUTO = {"cluster": "unit", "treated": 0, "time": "date", "baseline": "auto", "rho": "auto"}


def seasonal(before, after, cycle=12, step="MS", units=12, height=1.0, seed=0):
    """Return a seasonal panel and its options. The treated unit's seasons are 3 times as large."""
    rng, (unit, t) = np.random.default_rng(seed), np.indices((units, before + after))
    heights = height * np.append(3, rng.normal(1, 0.5, units - 1))[:, None]
    y = heights * np.cos(2 * np.pi * (t / cycle - 0.5)) + 0.2 * rng.normal(size=t.shape)
    y += 0.02 * rng.normal(size=t.shape).cumsum(axis=1)
    dates = pd.date_range("2018-01-01", periods=before + after, freq=step)
    rows = {"unit": unit.ravel(), "t": t.ravel(), "date": dates[t.ravel()], "y": y.ravel()}
    return pd.DataFrame(rows).eval(f"season = t % {cycle}"), {**AUTO, "start": dates[before]}


@pytest.mark.parametrize(
    ("shape", "printed"),
    [
        ((29, 3), "12 months; mostly on June to August of the last 2 years"),
        ((14, 2, 4, "QS"), "4 quarters; mostly on Q3 to Q4 of the last"),
        ((104, 26, 52, "7D"), "52 weeks; mostly on December to June of the last 2 years"),
        ((28, 7, 7, "D"), "7 days; mostly on the last"),
        ((72, 3, 24, "60min"), "24 periods; mostly on 00:00 to 02:00 of the last"),
    ],
)
def test_the_cycle_is_the_calendars_and_is_printed(shape, printed):
    data, design = seasonal(*shape)
    result = st.ttest(data.sample(frac=0.97, random_state=1), "y", **design)
    assert f"own seasons of {printed}" in prose(result)
    assert abs(result.estimate) < 0.45


def test_plain_numbers_try_each_cycle_and_years_have_none():
    data, design = seasonal(30, 3)
    found = st.ttest(data, "y", **{**design, "time": "t", "start": 30})
    assert found.statistic == pytest.approx(st.ttest(data, "y", **design).statistic)
    years = st.ttest(data.eval("t = t + 1980"), "y", **{**design, "time": "t", "start": 2010})
    assert "seasons" not in prose(years)
    assert "seasons" not in prose(st.ttest(seasonal(30, 3, height=0)[0], "y", **design))


def test_a_resort_keeps_the_level():
    draws = (seasonal(104, 26, 52, "7D", units=16, seed=seed) for seed in range(60))
    assert sum(st.ttest(data, "y", **design).reject for data, design in draws) <= 7


@pytest.mark.parametrize(
    ("shape", "warns"),
    [((14, 3), True), ((5, 2, 4, "QS"), True), ((60, 9, 52, "7D"), True), ((12, 12), False)],
)
def test_a_past_that_is_too_short_for_seasons_draws_a_warning(shape, warns, recwarn):
    data, design = seasonal(*shape)
    st.ttest(data, "y", **design)
    assert ("too few to learn" in str([each.message for each in recwarn])) == warns


@pytest.mark.parametrize(
    ("effects", "columns"),
    [
        ("unit^season", ["season"]),
        ("unit[date]", ["t"]),
        ("unit[t] + unit^season", ["season", "t"]),
    ],
)
def test_an_event_study_fits_own_terms_before_treatment(effects, columns):
    data, design = seasonal(36, 5)
    data["y"] += 0.05 * data.unit * data.t + (data.unit == 0) * (data.t - 35).clip(0)
    with quietly():
        events = st.event_study(data, f"y ~ 1 | {effects}", **design, window=(-3, 2))
    table, one = data.pivot_table("y", "t", "unit"), data.query("unit == 0")
    terms = [oracle.dummies(one[name]) if name == "season" else one[[name]] for name in columns]
    terms = np.column_stack([np.ones(41), *terms])
    left = table - terms @ np.linalg.lstsq(terms[:36], table[:36], rcond=None)[0]
    gaps = left[0] - left.drop(columns=0).mean(axis=1)
    expected = [gaps[:33].mean(), *gaps[[33, 34, 36, 37, 38]], gaps[39:].mean()] - gaps[35]
    assert events.table.estimate.tolist() == pytest.approx(expected.tolist())
    assert "placebos are in sample" in prose(events)
    assert ("seasons of their own" in prose(events)) == ("season" not in columns)


def test_an_event_study_names_the_seasons_that_it_lacks():
    data, design = seasonal(36, 5)
    with pytest.warns(st.StclusterWarning, match=r"Add fixed effects for unit\^month"):
        st.event_study(data, "y", **design)


CLOSURES = {
    "Sundays": ("D", 7, "date.dt.weekday != 6"),
    "weekends and holidays": ("D", 7, "date.dt.weekday < 5 and t not in (9, 23, 38)"),
    "all but three days a week": ("D", 7, "date.dt.weekday in (0, 2, 4)"),
    "winters": ("MS", 12, "4 <= date.dt.month <= 9"),
    "nights": ("60min", 24, "1 <= date.dt.hour <= 15"),
}


@pytest.mark.parametrize("closure", CLOSURES)
def test_seasons_follow_the_calendar_when_some_periods_are_closed(closure):
    step, cycle, is_open = CLOSURES[closure]
    data, design = seasonal(8 * cycle + cycle // 2 + 1, 2, cycle, step)
    data = data.query(is_open, engine="python")
    with quietly():
        result = st.ttest(data, "y", **design)
        dummies = st.ttest(data, "y ~ 1 | unit^season", **design)
        events = st.event_study(data, "y", **design)
    assert f"own seasons of {cycle} " in prose(result)
    assert result.estimate == pytest.approx(dummies.estimate, abs=0.15)
    assert abs(st.ttest(data, "y", **{**design, "baseline": None}).estimate) > 0.3
    assert any("unit^" in note for note in events.notes)


@pytest.mark.parametrize("family", ["linear", "poisson"])
def test_the_counterfactual_has_the_seasons_that_were_found(family):
    data, design = seasonal(48, 6)
    data["y"] = 0.1 * data.y + 0.5 * ((data.unit == 0) & (data.t >= 48))
    data["n"] = 1e4 * np.exp(data.y)
    paths = st.ttest(data, "y" if family == "linear" else "n", **design, family=family).paths
    gaps = paths.gap if family == "linear" else np.log(paths.observed / paths.counterfactual)
    np.testing.assert_allclose(gaps, 0.5 * paths.post, atol=0.1)


def coded(data):
    """Add columns that number the periods in several ways, such as year and month, or 201803."""
    iso = data.date.dt.isocalendar().astype(int)
    years, parts = data.date.dt.year, data.date.dt.month
    if data.date.diff().iloc[1].days == 7:
        years, parts = iso.year, iso.week
    days = (data.date - data.date.min()).dt.days
    return data.assign(year=years, part=parts, packed=100 * years + parts, days=days)


@pytest.mark.parametrize("time", ["packed", ["year", "part"], "t", "days"])
@pytest.mark.parametrize(("cycle", "step"), [(12, "MS"), (52, "7D")])
def test_numbered_periods_keep_their_seasons_across_a_hole(time, cycle, step):
    data, design = seasonal(5 * cycle + cycle // 2, 2, cycle, step)
    data = coded(data).assign(post=lambda d: d.date >= design["start"])
    data = data[~data.t.between(3 * cycle + 1, 4.7 * cycle)]
    by_date = st.ttest(data, "y", **design)
    found = st.ttest(data, "y", **{**AUTO, "time": time}, post="post")
    assert f"own seasons of {cycle} " in prose(found)
    assert found.estimate == pytest.approx(by_date.estimate, abs=0.1)


@pytest.mark.parametrize("time", ["packed", ["year", "part"]])
def test_numbered_weeks_are_warned_of_a_short_past(time):
    data = coded(seasonal(20, 10, 52, "7D")[0]).eval("post = t >= 20")
    with pytest.warns(st.StclusterWarning, match="20 weeks before treatment are too few"):
        st.ttest(data, "y", **{**AUTO, "time": time}, post="post")


def test_days_are_told_of_the_year_and_fiscal_quarters_keep_their_names():
    data, design = seasonal(28, 7, 7, "D")
    assert "but not yearly ones" in prose(st.ttest(data, "y", **design))
    data, design = seasonal(14, 1, 4, "QS")
    data["date"] = data.date.dt.to_period("Q-SEP")
    assert "mostly on Q4 " in prose(st.ttest(data, "y", **{**design, "start": data.date.max()}))
