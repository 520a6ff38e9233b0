"""What follows our own command: another run, ratios, coefplot, predict and margins."""

import re

import numpy as np
import pytest

import stcluster
from stand_in import ado
from stand_in.session import Session
from stcluster._frontends.stata.syntax import option_name
from support import DID, ROOT, panel, prose

LINE = "stcluster y x if person != 1, cl(state) tr(3) time(year) start(2004)"
COUNTS = "stcluster n, cluster(state) treated(3) time(year) start(2004) family(poisson)"


@pytest.fixture(scope="module")
def data():
    return panel(effect=2.0).assign(n=lambda d: np.round(5 * np.exp(d.y / 2)))


@pytest.mark.parametrize(
    ("first", "then", "same"),
    [
        ("", "rho(2)", "rho(2)"),
        ("rho(3) k(2)", "rho(2) level(90)", "k(2) rho(2) level(90)"),
        ("rho(3)", "sensitivity", "rho(3) sens"),
        ("alternative(less) l(90)", "alt(greater) level(99)", "alt(greater) l(99)"),
        ("rho(3) noperiod", "rho() periodeffects", ""),
        ("event base(2001) sensitivityk(1)", "noevent nosensitivity", ""),
        ('name(once) graphopt(title("a, (b"))', "k(2)", "k(2)"),
        ("a(county)", "vce(cluster state) absorb(young, savefe)", "a(young)"),
    ],
)
def test_the_last_command_runs_again_with_options_changed(data, first, then, same):
    session = Session(data)
    session.run(f"{LINE} {first}")
    again, expected = session.run(f"stcluster, {then}"), Session(data).run(f"{LINE} {same}")
    assert again.text == f". {again.results['cmdline']}\n{expected.text}"
    assert again.graphs == []


def test_every_abbreviation_in_the_ado_names_its_option():
    for option in ado.options_of(ado.section("stcluster", "estimate")[0]):
        for length in range(option.shortest, len(option.name) + 1):
            assert option_name(option.name[:length]) == option.name


def test_runs_after_a_regression_keep_its_sample_and_coefficient(data):
    session = Session(data)
    pooled = session.regress("regress y law i.state i.year if person != 1, vce(cluster state)")
    session.run("stcluster, treatment(law) time(year) horizon(1)")
    session.run("stcluster, rho(2)")
    e = session.run("stcluster, horizon()").results
    expected = stcluster.ttest(data.query("person != 1"), "y", **DID, rho=2)
    assert (e["pvalue"], e["pooled"]) == pytest.approx((expected.pvalue, pooled["law"]))
    assert np.isnan(session.run("stcluster, treated(3)").results["pooled"])


@pytest.mark.parametrize("condition", ["!e(sample)", "e(sample) == 0", "x > r(mean)"])
def test_a_command_that_read_results_since_replaced_is_not_run_again(data, condition):
    session = Session(data)
    session.run(LINE)
    session.state.globals["e(cmdline)"] = LINE.replace("person != 1", condition)
    assert "Type the command in full" in session.run("stcluster, rho(2)").errors[0]


@pytest.mark.parametrize("options", ["e(w) irr", "exp(w) eform", "expo(w) ir", "exposure(w) ef"])
def test_exposure_and_ratios_as_after_poisson(data, options):
    session = Session(data)
    run = session.run(f"{COUNTS} {options} eventstudy")
    expected = stcluster.ttest(data, "n", **DID, family="poisson", exposure="w")
    ratios = np.exp([expected.estimate, *expected.conf_int])
    assert run.results["estimate"] == pytest.approx(expected.estimate)
    assert session.table.effect[["b", "ll", "ul", "eform"]].tolist() == pytest.approx([*ratios, 1])
    assert " ".join(f"{ratio:.4g}" for ratio in ratios) in prose(run.text)
    assert f"2007 {np.exp(run.results['events'].estimate.iloc[-1]):.4g}" in prose(run.text)
    assert "Incidence-rate" not in session.run("stcluster").text
    assert session.run("stcluster, irr").text == run.text


def test_ratios_need_a_poisson_model(data):
    assert "irr needs family(poisson)" in Session(data).run(f"{LINE} irr").errors[0]


def test_the_helps_coefplot_line_draws_the_estimates_and_intervals(data):
    events = Session(data).run(f"{LINE} eventstudy").results["events"]
    assert list(events.index) == ["lead4", "lead3", "lead2", "lag0", "lag1", "lag2", "lag3"]
    (line,) = re.findall(r"coefplot matrix.*", (ROOT / "stata" / "stcluster.sthlp").read_text())
    drawn = [events.columns[int(at) - 1] for at in re.findall(r"events\[,(\d+)\]", line)]
    assert drawn == ["estimate", "conf_low", "conf_high"]


def test_predict_and_margins_are_refused(data):
    e = Session(data).run(LINE).results
    assert e["marginsnotok"] == "_ALL"
    *_, last_words, leaves, _ = ado.lines(e["predict"])
    assert last_words.startswith("display as error")
    assert leaves == "exit 321"
