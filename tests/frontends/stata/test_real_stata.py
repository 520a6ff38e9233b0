"""Certification in a real Stata 17 or later, through StataCorp's own pystata.

Set STCLUSTER_STATA to the installation's folder, and STCLUSTER_STATA_EDITION to be, se or mp.
"""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from stand_in import sfi
from support import ROOT

STATA = os.environ.get("STCLUSTER_STATA")
pytestmark = pytest.mark.skipif(not STATA, reason="STCLUSTER_STATA names no Stata installation")


def in_stata(code):
    """Run Python code in a process of its own, since Stata starts only once in each."""
    start = (
        f"import sys; sys.path.insert(0, {str(Path(STATA, 'utilities'))!r})\n"
        "import pystata.config\n"
        f"pystata.config.init({os.environ.get('STCLUSTER_STATA_EDITION', 'be')!r})\n"
    )
    command = [sys.executable, "-c", start + code]
    run = subprocess.run(command, cwd=ROOT / "stata", capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def test_certify():
    assert "\nstcluster is certified" in in_stata(
        "from pystata import stata; stata.run('do certify.do')"
    )


def test_the_double_has_the_real_signatures():
    classes = (sfi.Data, sfi.ValueLabel, sfi.Macro, sfi.Matrix, sfi.Missing, sfi.SFIToolkit)
    classes += (sfi.Scalar,)
    ours = {
        f"{cls.__name__}.{name}": list(inspect.signature(method).parameters)
        for cls in classes
        for name, method in inspect.getmembers(cls, inspect.isfunction)
    }
    found = f"{{n: list(inspect.signature(attrgetter(n)(sfi)).parameters) for n in {list(ours)}}}"
    imports = "import inspect, json, sfi; from operator import attrgetter"
    real = json.loads(in_stata(f"{imports}; print(json.dumps({found}))").splitlines()[-1])
    # A later Stata may add parameters at the end.
    assert {name: real[name][: len(ours[name])] for name in ours} == ours
