"""Simultaneous bounds on rho, and the yardsticks beside them."""

import io
import itertools

import numpy as np
import pytest

import stcluster
from stcluster._inference import progress
from support import DID, panel, prose, simulate_t


@pytest.fixture(scope="module")
def data():
    return panel(effect=2.0)


@pytest.fixture(scope="module")
def result(data):
    return stcluster.ttest(data, "y", **DID)


def test_each_bound_is_where_the_test_stops_rejecting(data, result):
    table = result.sensitivity([0.1, 0.01]).table
    assert list(zip(table.alpha, table.k, strict=True)) == list(
        itertools.product([0.1, 0.01], range(1, 8))
    )
    for row in table.itertuples():
        for factor, rejects in ((1 - 1e-6, True), (1 + 1e-6, False)):
            options = {"rho": row.rho * factor, "k": row.k}
            pvalue = stcluster.p_value(result.statistic, result.m, **options)
            assert (pvalue <= row.alpha) == rejects


def test_chosen_ranks_are_rows_of_the_whole_table(result):
    whole, chosen = result.sensitivity().table, result.sensitivity(k=[5, 2]).table
    assert chosen.k.tolist() == [2, 5]
    assert chosen.rho.tolist() == pytest.approx(whole.rho[[1, 4]].tolist(), rel=1e-9)


def test_the_bounds_cover_jointly_in_simulation():
    rng = np.random.default_rng(3)
    control_sd, treated_sd, alpha = np.array([1.0, 1.0, 1.0, 1.05, 1.1]), 1.5, 0.1
    t = np.sort(np.abs(simulate_t(rng, control_sd, treated_sd, 200_000)))

    def misses(statistic):
        return (stcluster.rho_bounds(statistic, 5, alpha) >= treated_sd / control_sd).any()

    # The bounds rise with |T|, so a bisection counts the draws that they miss.
    low, high = 0, len(t)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if misses(t[middle]) else (middle + 1, high)
    assert 0.08 < 1 - low / len(t) <= alpha + 0.002


def test_the_summary_says_what_one_must_believe(result):
    text = prose(result.sensitivity())
    assert "To explain the result away as noise at the 5% level, one must believe" in text
    assert "depends on your application" in text
    assert "not part of the test" in text
    assert "robust" not in text


def test_the_pre_period_yardstick_by_hand(data, result):
    cells = data[data.post == 0].groupby(["state", "year"]).y.mean().unstack()
    sd = (cells - cells.drop(3).mean()).std(axis=1)
    expected = sd[3] / np.sort(sd.drop(3))
    assert result.sensitivity().table.rho_pre_period.tolist() == pytest.approx(expected)


def test_the_size_yardstick_from_rows_a_column_or_a_mapping(data):
    expected = np.sqrt(np.array([8, 7, 6, 5, 4, 2, 1]) / 3)
    repeated = data.loc[data.index.repeat(data.state)]
    plain = stcluster.ttest(data, "y", **DID)
    for bounds in (
        stcluster.ttest(repeated, "y", **DID).sensitivity(),
        stcluster.ttest(
            data.assign(people=data.state * 9), "y", size="people", **DID
        ).sensitivity(),
        plain.sensitivity(size={state: state for state in range(1, 9)}),
    ):
        assert bounds.table.rho_size.tolist() == pytest.approx(expected)
    with pytest.raises(stcluster.StclusterError, match="no value for 2"):
        plain.sensitivity(size={1: 5})


def test_ready_made_estimates_have_no_yardstick():
    bounds = stcluster.ttest_from_estimates([1.0, 2.0, 3.0, 20.0], treated=3).sensitivity()
    assert bounds.table[["rho_pre_period", "rho_size"]].isna().all(axis=None)
    assert "Descriptive" not in str(bounds)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    stcluster.rho_bounds(4.0, 5)
    assert ("bounds on rho: 5 of 5" in stream.getvalue()) == terminal


def test_a_few_ranks_are_printed_and_equal_sizes_are_not():
    bounds = stcluster.ttest(panel(states=42, people=1, effect=4), "y", **DID).sensitivity()
    printed = [line.split()[0] for line in str(bounds).splitlines() if line[:1].isdigit()]
    assert printed[:6] == ["1", "2", "11", "21", "31", "41"]
    assert len(bounds.table) == 41
    assert "size" not in str(bounds)
