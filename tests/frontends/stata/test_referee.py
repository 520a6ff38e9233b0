"""Drift, the robustness table, the backtest and the rho plot, through the Stata bridge."""

import re

import numpy as np
import pytest

import stcluster
from stand_in.session import Session
from support import DID, panel, prose, quietly

LINE = "stcluster y x, cluster(state) treated(3) time(year) start(2004)"
BEFORE = LINE.replace(",", " if year < 2004,") + " backtest"


@pytest.fixture(scope="module")
def data():
    return panel(effect=2.0).assign(treat=lambda d: 1 * (d.state == 3))


def graph_names(run):
    return re.findall(r" name\(stcluster_(\w+)", " ".join(run.graphs))


def test_drift_adds_an_interval_and_leaves_the_main_one(data):
    session = Session(data)
    plain = session.run(LINE.replace(" x,", ",")).results
    run = session.run("stcluster, drift(0.25)")
    e = run.results
    assert (e["conf_low"], e["pvalue"]) == (plain["conf_low"], plain["pvalue"])
    # The treated years average 2005.5, and the earlier ones 2001.5.
    assert e["drift_shift"] == pytest.approx(4)
    assert (e["drift_low"], e["drift_high"]) == pytest.approx(
        (e["conf_low"] - 1, e["conf_high"] + 1)
    )
    assert "up to 0.25 a year" in run.text
    assert f"{e['drift_high']:.6g}]" in run.text
    assert run.text.endswith(session.run("stcluster").text)
    assert session.run("stcluster, level(90)").text.count("90% interval") >= 1
    assert np.isnan(session.run("stcluster, drift()").results["drift_low"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{LINE} drift(-1)", "zero or more"),
        (f"{LINE} drift(much)", "be a number"),
        ("stcluster y, cluster(state) treated(3) drift(1)", "drift() needs a test with time()"),
        (f"{LINE} seed(1)", "needs compare or backtest"),
        (f"{BEFORE} robustness drift(1)", "Leave out robustness, drift"),
    ],
)
def test_refusals(data, line, cause):
    run = Session(data).run(line)
    assert (run.rc, cause in run.errors[0]) == (198, True), run.errors


def test_the_robustness_rows_are_named_for_the_commands_that_give_them(data):
    table = Session(data).run(f"{LINE} robustness").results["robustness"]
    assert list(table.index[-3:]) == ["raises_p", "lowers_p", "placebo"]
    for row, line in {
        "as_specified": LINE,
        "last_period": f"{LINE} baseline(1)",
        "anticipation": f"{LINE} anticipation(1)",
        "no_covariates": LINE.replace(" x,", ","),
        "trends": f"{LINE} absorb(state#c.year)",
    }.items():
        assert table.pvalue[row] == pytest.approx(Session(data).run(line).results["pvalue"]), row


def test_replay_prints_and_draws_the_same(data):
    session = Session(data)
    first = session.run(f"{LINE} robustness backtest rhoplot graph")
    again = session.run("stcluster, rhoplot graph")
    assert graph_names(first) == ["rho", "robustness", "backtest"]
    assert (again.text, again.graphs) == (first.text, first.graphs)
    assert graph_names(session.run("stcluster, rhoplot")) == ["rho"]


def test_both_edges_of_the_rho_plots_band_are_intervals(data):
    (graph,) = Session(data).run(f"{LINE} rhoplot").graphs
    y, rho = np.array(re.match(r"\(scatteri (.*?),", graph)[1].split(), float).reshape(-1, 2).T
    assert y[rho == 1] == pytest.approx(list(stcluster.ttest(data, "y ~ x", **DID).conf_int))


def test_draws_stay_while_an_analysis_uses_them(data):
    session = Session(data)
    assert session.run(f"{LINE} compare backtest draws(100) seed(2)").errors == []
    assert "draws(100) seed(2)" in session.run("stcluster, nocompare").results["cmdline"]
    assert session.run("stcluster, nobacktest").results["cmdline"] == LINE


@pytest.mark.parametrize("line", [BEFORE, BEFORE.replace(" start(2004)", "")])
def test_a_backtest_before_the_study_stores_no_estimate(data, line):
    session = Session(data)
    session.run(LINE)
    run = session.run(f"{line} graph")
    expected = stcluster.backtest(data.query("year < 2004"), "y ~ x", **DID)
    e = run.results
    assert not e.keys() & {"b", "estimate", "pvalue", "ci", "N"}
    assert session.table is None
    np.testing.assert_allclose(e["backtest"], expected.table.astype(float))
    assert e["detectable_effect"] == pytest.approx(expected.detectable_effect)
    assert "no effect was estimated" in run.text
    assert graph_names(run) == ["backtest"]
    assert session.run("stcluster").text == run.text
    assert "stcluster, backtest level(90)" in session.run("stcluster, level(90)").errors[0]
    assert session.run("stcluster, backtest level(90)").results["level"] == 90


def test_a_backtest_before_the_study_follows_a_regression(data):
    session = Session(data)
    session.regress("regress y x i.state i.year if year < 2004, vce(cluster state)")
    expected = Session(data).run(BEFORE).results["detectable_effect"]
    for line in ("stcluster, treated(3) time(year) start(2004) backtest", "stcluster, seed(1)"):
        assert session.run(line).results["detectable_effect"] == pytest.approx(expected)


def test_the_controls_paths_hold_the_variables_values(data):
    quarterly = data.assign(year=data.year - 2004 + 206, state=10 * data.state)
    session = Session(quarterly, {"state": {10: "First"}}, {"year": "%tq"})
    e = session.run("stcluster y, cl(state) tr(30) time(year) start(2011q3) backtest").results
    expected = stcluster.ttest(quarterly, "y", **{**DID, "treated": 30, "start": 206})
    np.testing.assert_allclose(e["control_paths"], expected.control_paths.astype(float))
    assert set(e["backtest"].cluster) == set(quarterly.state)
    assert set(e["backtest"].start) == {204, 205}


def test_the_controls_paths_are_left_out_quietly_if_too_long(data):
    run = Session(data, max_rows=20).run(LINE)
    assert "control_paths" not in {*run.results, *re.findall(r"\w+", run.text)}
    assert "e(control_paths) is not stored" in Session(data, max_rows=20).run(f"{LINE} gaps").text


def test_an_event_study_regression_gives_its_average_effect(data):
    session = Session(data)
    session.regress("regress y x ib2003.year##i.treat i.state, vce(cluster state)")
    first = session.run("stcluster, time(year)")
    assert first.errors == []
    printed = first.text.splitlines()[0].removeprefix(". ")
    assert prose(first.text).endswith(prose(session.run(printed).text))
    with quietly():
        expected = stcluster.ttest(data, "y ~ x", **DID, rho=2, robustness=True)
    assert first.results["statistic"] == pytest.approx(expected.statistic)
    e = session.run("stcluster, rho(2) robustness backtest").results
    assert e["pvalue"] == pytest.approx(expected.pvalue)
    np.testing.assert_allclose(e["robustness"].pvalue, expected.robustness.table.pvalue)
    placebos = stcluster.backtest(data, "y ~ x", **DID, rho=2).table
    np.testing.assert_allclose(e["backtest"].pvalue, placebos.pvalue)
    events = session.run("stcluster, eventstudy").results
    assert len(events["events"]) == 7
    np.testing.assert_allclose(events["backtest"].pvalue, placebos.pvalue)


def test_time_alone_needs_an_event_study_term(data):
    session = Session(data)
    session.regress("regress y law i.state i.year, vce(cluster state)")
    assert "name its 0/1 regressor" in session.run("stcluster, time(year)").errors[0]
