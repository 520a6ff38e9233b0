"""`baseline` and `anticipation` are the test on fewer periods."""

import pytest

import stcluster as st
from support import DID, panel

DATA = panel(years=12).sample(frac=0.9, random_state=0)
LATE = {**DID, "start": 2008}


@pytest.mark.parametrize("more", [{}, {"covariates": "x", "absorb": "county"}, {"group": "young"}])
@pytest.mark.parametrize(
    ("window", "years"),
    [
        ({"baseline": 2}, "year >= 2006"),
        ({"baseline": 99}, "year > 0"),
        ({"anticipation": 2}, "year not in (2006, 2007)"),
        ({"baseline": 3, "anticipation": 1}, "year >= 2004 and year != 2007"),
    ],
)
def test_they_equal_leaving_the_rows_out(window, years, more):
    found, expected = st.ttest(DATA, "y", **LATE, **window, **more), DATA.query(years)
    assert found.statistic == pytest.approx(st.ttest(expected, "y", **LATE, **more).statistic)
    assert found.nobs == len(expected) == len(DATA) - sum(found.dropped.values())


def test_earlier_periods_still_inform_the_auto_rho_and_the_plot():
    data = panel(years=12)
    whole, short = (st.ttest(data, "y", **LATE, baseline=n) for n in (None, 1))
    assert short.rho_auto == pytest.approx(whole.rho_auto)
    assert len(short.plot(kind="trends").lines[0].get_xdata()) == 12


def test_a_period_without_usable_rows_does_not_count_as_the_baseline():
    data = DATA.assign(y=DATA.y.mask(DATA.year == 2007))
    expected = st.ttest(data.query("year >= 2006"), "y", **LATE).statistic
    assert st.ttest(data, "y", **LATE, baseline=1).statistic == pytest.approx(expected)


def test_an_event_study_counts_back_from_the_anticipation():
    events = st.event_study(panel(years=12), "y", **LATE, anticipation=2)
    assert events.base == 2005
    assert events.table.event_time.tolist() == [-8, -7, -6, -5, -4, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({**LATE, "anticipation": 8}, "leaves no pre-treatment period"),
        ({**LATE, "baseline": 0}, "at least 1"),
        ({**LATE, "anticipation": 0.5}, "whole number"),
        ({"cluster": "state", "treated": 3, "post": "post", "baseline": 1}, "needs `time`"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest(DATA, "y", **options)
