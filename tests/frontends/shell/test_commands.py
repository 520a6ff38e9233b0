"""The commands, their output files and their exit codes."""

import subprocess
import sys

import pandas as pd
import pytest
from scipy import stats

import stcluster
from support import DID, flags, panel, prose, shell


@pytest.fixture
def file(tmp_path):
    panel(effect=2.0).to_csv(tmp_path / "panel.csv", index=False)
    return tmp_path / "panel.csv"


def test_text_and_json_are_pythons(file):
    result = stcluster.ttest(panel(effect=2.0), "y", **DID)
    text = f"{result}\n".replace("`preset='panel'`", "--preset panel")
    assert shell("test", file, "y", **DID).out == text
    assert shell("test", file, "y", json=True, **DID).json() == result.to_dict()


@pytest.mark.parametrize("command", [[], ["test"], ["critical-value"], ["p-value"], ["power"]])
def test_help_gives_the_exit_codes(command):
    run = shell(*command, "--help")
    assert run.code == 0
    assert "exit codes" in run.out


def test_further_analyses_print_and_write_files(file, tmp_path):
    plot, latex, table = (tmp_path / name for name in ("a.png", "a.tex", "a.csv"))
    extras = {"sensitivity": True, "event_study": True, "compare": True}
    run = shell("test", file, "y", **DID, **extras, plot=plot, latex=latex)
    assert all(title in run.out for title in ("for each k", "Event study", "compared"))
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert latex.read_text().count(r"\begin{table}") == 4
    shell("test", file, "y", **DID, sensitivity=True, sensitivity_k="1,3", csv=table)
    assert pd.read_csv(table).k.tolist() == [1, 3]


def test_one_critical_value_is_a_bare_number_and_lists_make_a_table():
    assert float(shell("critical-value", m=10).out) == pytest.approx(
        stats.t.isf(0.025, 9) * 1.1**0.5
    )
    rows = shell("critical-value", m=[2, 5], k=[1, 3], rho="0.5,1", json=True).json()
    assert [(row["m"], row["k"]) for row in rows[::2]] == [(2, 1), (5, 1), (5, 3)]
    assert "approximations" in shell("critical-value", m=50, approximate=True).out


def test_power_and_p_values():
    values = shell("power", control_sd=1, m=10, treated_sd=1, effect=3, json=True).json()
    c, shift = stats.t.isf(0.025, 9), 3 / 1.1**0.5
    assert values["power"] == pytest.approx(stats.nct.sf(c, 9, shift) + stats.nct.sf(c, 9, -shift))
    assert "break the assumption" in prose(shell("power", control_sd=[1, 1], treated_sd=2).out)
    pvalue = shell("p-value", t="-3e0", m=10, json=True).json()["pvalue"]
    assert pvalue == pytest.approx(2 * stats.t.sf(3 / 1.1**0.5, 9))


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        ({"cluster": "stat"}, 1, "Nearest matches: 'state'"),
        ({"treated": 99}, 2, "--treated is '99'"),
        ({"rho": -1}, 2, "--rho must not be negative"),
        ({"k": "two"}, 2, "invalid int value"),
        ({"k": 8}, 2, "--k must be at most"),
        ({"base": 2001}, 2, "--base needs --event-study"),
        ({"absorb": "x"}, 1, "post is collinear with 'x'"),
        ({"plot": "plot.doc"}, 2, "must end in"),
        ({"csv": "no/such/folder.csv"}, 2, "folder that does not exist"),
        ({"clus": "state"}, 2, "unrecognized"),
    ],
)
def test_mistakes_get_a_message_in_flags_and_an_exit_code(file, change, code, cause):
    run = shell("test", file, "y", **{**DID, **change})
    assert (run.code, run.out) == (code, "")
    assert cause in run.err


def test_the_data_file_is_never_overwritten(file):
    before = file.read_bytes()
    link = file.with_name("link.csv")
    link.symlink_to(file)
    assert "is also the data file" in shell("test", file, "y", **DID, csv=link).err
    assert file.read_bytes() == before


def test_warnings_beside_json_go_to_standard_error(file):
    run = shell(
        "test",
        file,
        "y",
        **{**DID, "cluster": "county", "treated": 30},
        covariates="state",
        json=True,
    )
    assert run.json()["m"] == 23
    assert "warning: Covariates were dropped" in run.err


def test_a_real_process_reads_standard_input(file):
    command = [sys.executable, "-m", "stcluster", "test", "-", "y", *map(str, flags(DID))]
    run = subprocess.run(command, input=file.read_bytes(), capture_output=True, check=True)
    assert run.stdout.decode() == shell("test", file, "y", **DID).out


def test_a_conley_taber_p_value_of_zero_prints_as_under_its_resolution(file):
    assert "conley_taber <0.286" in prose(shell("test", file, "y", **DID, compare=True).out)


def test_the_trends_plot_needs_a_file(file, tmp_path):
    assert "--trends needs a file in --plot" in shell("test", file, "y", **DID, trends=True).err
    shell("test", file, "y", **DID, trends=True, plot=tmp_path / "paths.svg")
    assert "Treatment begins" in (tmp_path / "paths.svg").read_text()
