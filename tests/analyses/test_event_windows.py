"""`horizon`, `window` and the joint test of the placebos."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stcluster as st
from support import DID, panel, prose, quietly

STAGGERED = {"cluster": "state", "time": "year", "start": {3: 2003, 6: 2005}}


@pytest.fixture(scope="module")
def data():
    return panel(effect=1.0).sample(frac=0.9, random_state=0)


def change(data, later, base):
    means = data.pivot_table("y", "state", "year")
    return means[later].mean(axis=1) - means[base].mean(axis=1)


@pytest.mark.parametrize(
    "options", [{}, {"slopes": "common", "baseline": "auto", "rho": "auto"}, {"group": "young"}]
)
def test_a_horizon_is_the_same_as_dropping_the_later_rows(data, options):
    with quietly():
        result = st.ttest(data, "y ~ x", **DID, **options, horizon=2)
        expected = st.ttest(data.query("year < 2006"), "y ~ x", **DID, **options)
    assert (*result.conf_int, result.nobs) == pytest.approx((*expected.conf_int, expected.nobs))
    assert result.dropped == {"a period beyond the horizon": (data.year >= 2006).sum()}


def test_a_horizon_counts_from_each_start_on_the_calendar():
    data = panel().query("year != 2004")
    with quietly():
        result = st.ttest(data, "y", **STAGGERED, horizon=2)
        events = st.event_study(data, "y", **STAGGERED, horizon=2, base=-2)
    first = change(data, [2003], [2000, 2001, 2002])
    second = change(data, [2005, 2006], [2000, 2001, 2002, 2003])
    gaps = first[3] - first.drop([3, 6]).mean(), second[6] - second.drop([3, 6]).mean()
    assert result.estimate == pytest.approx(np.mean(gaps))
    assert events.table.event_time.max() == 1


def test_an_end_row_is_one_contrast_and_counts_once():
    data = panel(effect=1.0)
    events = st.event_study(data, "y", **DID, window=(-2, 1))
    table = events.table.set_index("event_time")
    assert table.pooled.to_dict() == {-3: True, -2: False, 0: False, 1: False, 2: True}
    for at, years, tests in [(-3, [2000, 2001], 2), (2, [2006, 2007], 3)]:
        changes = change(data, years, [2003])
        controls = changes.drop(3)
        margin = stats.t.isf(0.025 / tests, 6) * np.sqrt(8 / 7) * controls.std()
        assert table.estimate[at] == pytest.approx(changes[3] - controls.mean())
        assert table.uniform_high[at] == pytest.approx(table.estimate[at] + margin)
    whole = st.event_study(data, "y", **DID).table.set_index("event_time")
    pd.testing.assert_series_equal(table.pvalue.loc[-2:1], whole.pvalue.loc[-2:1])
    for shown in (str(events), " ".join(t.get_text() for t in events.plot().get_xticklabels())):
        assert "<= 2001" in shown
        assert ">= 2006" in shown


def test_an_end_row_removes_period_effects_from_an_unbalanced_panel(data):
    shocked = data.assign(y=data.y + 100 * np.sin(data.year))
    with quietly():
        row = st.event_study(shocked, "y", **DID, window=(-2, 0)).table.iloc[-1]
        rows = data.query("year in (2003, 2005, 2006, 2007)")
        expected = st.ttest(rows, "y", **{**DID, "start": 2005})
    assert (row.conf_low, row.conf_high) == pytest.approx(expected.conf_int)


def test_with_several_starts_each_cluster_pools_its_own_periods():
    data = panel()
    with quietly():
        events = st.event_study(data, "y", **STAGGERED, window=(-2, 1))
        whole = st.event_study(data, "y", **STAGGERED)
    first, second = change(data, [2005, 2006, 2007], [2002]), change(data, [2007], [2004])
    gaps = first[3] - first.drop([3, 6]).mean(), second[6] - second.drop([3, 6]).mean()
    assert events.table.estimate.iloc[-1] == pytest.approx(np.mean(gaps))
    assert "behind the rows differ" not in prose(str(events))
    assert "first row with all of them is -3, and the last 2." in prose(str(whole))


@pytest.mark.parametrize("options", [{}, {"null": 2.0}, {"alternative": "less"}])
def test_the_placebos_are_tested_against_zero_on_both_sides(options):
    data = panel().eval("y = y + (state == 3) * (year == 2001)")
    pvalues = []
    for year in (2000, 2001, 2002):
        changes = change(data, [year], [2003])
        controls = changes.drop(3)
        t = (changes[3] - controls.mean()) / controls.std() / np.sqrt(8 / 7)
        pvalues.append(2 * stats.t.sf(abs(t), 6))
    events = st.event_study(data, "y", **DID, **options)
    assert 3 * min(pvalues) < 0.5
    assert events.placebo_pvalue == pytest.approx(3 * min(pvalues))
    assert "joint test that all are zero" in str(events)


def test_without_placebos_there_is_no_joint_test():
    events = st.event_study(panel().query("year > 2002"), "y", **DID)
    assert np.isnan(events.placebo_pvalue)
    assert "joint test" not in str(events)


@pytest.mark.parametrize("window", [5, (1, 3), (3, -3), (-1.5, 2), (2001, 2006), (-1, 0, 1), "ab"])
def test_a_window_is_two_event_times(data, window):
    with pytest.raises(st.StclusterError, match="two event times"):
        st.event_study(data, "y", **DID, window=window)


def test_a_window_does_not_hide_that_no_single_period_can_be_tested():
    with pytest.raises(st.StclusterError, match="No period can be tested"):
        st.event_study(panel(people=1), "y ~ x", **DID, window=(-1, 0))
