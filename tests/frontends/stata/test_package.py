"""The ado-files, the help and the package files agree, and keep to the known-safe forms."""

import re
import runpy
import shutil
import sys

import pandas as pd
import pytest

import stcluster
from stand_in import ado, sfi
from stand_in.session import Session
from support import ROOT, run

FOLDER = ROOT / "stata"
COMMANDS = [("stcluster", "estimate"), ("stclusteri", "calculate")]


def help_text(command):
    return (FOLDER / f"{command}.sthlp").read_text()


@pytest.mark.parametrize("command", ["stcluster", "stclusteri", "stcluster_setup", "stcluster_p"])
def test_ado_forms(command):
    lines = ado.lines(command)
    assert lines[1] == "version 16.0"
    starts = [place for place, line in enumerate(lines) if line.startswith("program define")]
    ends = [place + 1 for place, line in enumerate(lines) if line == "end"]
    assert ends == [*starts[1:], len(lines)]
    assert sum(line.endswith("{") for line in lines) == lines.count("}")
    for line in lines:
        if "python:" in line:
            code = line.partition("python:")[2].strip()
            assert code, "a Python block breaks in older Statas"
            assert not re.search(r"[`$]|//|/\*", code)
            compile(code, command, "exec")
        else:
            assert line.count("`") == line.count("'")
            assert line.count('"') % 2 == 0
            assert line.count("(") == line.count(")")


@pytest.mark.parametrize(("command", "function"), COMMANDS)
def test_the_help_has_the_ados_options_and_results(command, function):
    syntax, _, _, after = ado.section(command, function)
    listed = re.findall(r"\{synopt:\{opth? (\w+)(?::(\w+))?", help_text(command))
    assert {(short + rest, len(short)) for short, rest in listed} == {
        (option.name, option.shortest) for option in ado.options_of(syntax)
    }
    documented = set(re.findall(r"\{synopt:\{cmd:[er]\((\w+)\)", help_text(command)))
    stored = {result.name for result in ado.stored_results(after)}
    assert documented - {"sample", "properties", "table"} == stored - {"saved"}


@pytest.mark.parametrize(
    ("command", "function", "line"),
    [
        (*COMMANDS[0], "stcluster y, cluster(state) treated(36)"),
        (*COMMANDS[1], "stclusteri, m(5)"),
    ],
)
def test_the_bridge_reads_every_option(command, function, line):
    session = Session(stcluster.example_data())
    assert session.run(line).rc == 0
    options = {option.local for option in ado.options_of(ado.section(command, function)[0])}
    assert options <= session.state.locals_read


@pytest.mark.parametrize("command", ["stcluster", "stclusteri"])
def test_the_help_is_well_formed_and_its_examples_pass_the_bridge(command):
    text = help_text(command)
    assert text.startswith("{smcl}\n")
    for line in text.splitlines():
        assert line.count("{") == line.count("}")
        assert len(line) < 240
    assert set(re.findall(r"stclusteri?##(\w+)", text)) <= set(re.findall(r"\{marker (\w+)", text))
    data = pd.read_stata(FOLDER / "stcluster_example.dta")
    pd.testing.assert_frame_equal(data, stcluster.example_data(), check_dtype=False)
    examples = re.findall(r"\{stata (stclusteri?\b[^}]*)\}", text)
    assert len(examples) >= 3
    assert [Session(data).run(example).rc for example in examples] == [0] * len(examples)


def test_the_package_lists_every_file():
    listed = re.findall(r"^[fF] (.*)", (FOLDER / "stcluster.pkg").read_text(), re.MULTILINE)
    present = {path.name for path in FOLDER.iterdir() if path.is_file()}
    assert set(listed) == present - {"stata.toc", "stcluster.pkg"}


def set_up(tmp_path, source, version, python="/my/python"):
    """Run the check from where net install puts it."""
    (tmp_path / "py").mkdir()
    script = shutil.copy(FOLDER / "stcluster_check.py", tmp_path / "py")
    (tmp_path / "stata.trk").write_text(
        f"S other\nN other.pkg\ne\nS {source}\nN stcluster.pkg\ne\n"
    )
    sfi.state = sfi.State(locals={"stc_python": python, "stc_version": version})
    sfi.state.locals["stc_script"] = str(script)
    (line,) = (line for line in ado.lines("stcluster_setup") if "runpy" in line)
    exec(line.removeprefix("python: "), {})
    return sfi.state.locals["stc_rc"], "\n".join(sfi.state.output + sfi.state.errors)


def test_set_up_says_when_all_is_well(tmp_path):
    rc, text = set_up(tmp_path, FOLDER, stcluster.__version__)
    assert rc == "0"
    assert "/my/python" in text


@pytest.mark.parametrize(
    ("source", "version", "command"),
    [
        (FOLDER, "99.0.0", f'"/my/python" -m pip install --upgrade "{ROOT}"'),
        (FOLDER, "0.0.1", f'net install stcluster, from("{FOLDER}") replace'),
        (
            "https://raw.githubusercontent.com/owner/repo/main/stata/",
            "99.0.0",
            '"git+https://github.com/owner/repo@main"',
        ),
    ],
)
def test_set_up_prints_the_command_for_a_stale_side(tmp_path, source, version, command):
    rc, text = set_up(tmp_path, source, version)
    assert rc != "0"
    assert command in text


@pytest.mark.parametrize("managed", [False, True])
def test_set_up_works_without_the_core(tmp_path, monkeypatch, managed):
    monkeypatch.setitem(sys.modules, "stcluster._frontends.stata", None)
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    monkeypatch.setattr("sysconfig.get_path", lambda _: str(tmp_path))
    if managed:
        (tmp_path / "EXTERNALLY-MANAGED").touch()
    rc, text = set_up(tmp_path, FOLDER, stcluster.__version__)
    assert rc != "0"
    assert f'pip install --upgrade "{ROOT}"' in text
    assert ("-m venv" in text) == managed


def test_set_up_finds_the_python_that_stata_does_not_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/opt/stata/stata-se")
    _, text = set_up(tmp_path, FOLDER, "99.0.0", python="")
    python = re.search(r'"(.*)" -m pip install', text)[1]
    assert run([python, "-c", "import sys; print(sys.prefix)"]).strip() == sys.prefix


def test_the_check_finds_a_clone_that_it_sits_in():
    assert runpy.run_path(str(FOLDER / "stcluster_check.py"))["ado_source"]() == str(FOLDER)
