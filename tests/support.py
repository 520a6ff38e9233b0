"""Data and independent calculations that several test files share."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate

from stcluster import StclusterWarning
from stcluster._frontends.shell.main import main

ROOT = Path(__file__).parent.parent
DID = {"cluster": "state", "treated": 3, "time": "year", "start": 2004}


def reference(name):
    """Read a table of expected values from tests/reference."""
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def panel(seed=0, states=8, years=8, people=6, effect=1.0):
    """Simulate balanced microdata in which state 3 is treated from 2004.

    There are `people` rows for each state and year. The outcome is y = state effect + year effect +
    0.5 x + effect * law + standard normal noise. The other columns do not affect it.
    """
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [range(1, states + 1), range(2000, 2000 + years), range(people)],
        names=["state", "year", "person"],
    )
    data = index.to_frame(index=False)
    rows = len(data)
    data["post"] = (data.year >= 2004).astype(int)
    data["law"] = data.post * (data.state == 3)
    data["young"] = data.person % 2
    data["county"] = data.state * 10 + rng.integers(3, size=rows)
    data["sector"] = rng.choice(["farm", "mill", "shop"], size=rows)
    data["x"], data["z"] = rng.normal(size=(2, rows))
    data["w"] = rng.uniform(0.5, 3, rows)
    shocks = rng.normal(size=years)[data.year - 2000] + rng.normal(size=states)[data.state - 1]
    data["y"] = shocks + 0.5 * data.x + effect * data.law + rng.normal(size=rows)
    return data


def simulate_t(rng, control_sd, treated_sd, draws, effect=0.0):
    """Draw the statistic T = (treated - controls' mean) / controls' sd from normal estimates."""
    controls = rng.normal(size=(draws, len(control_sd))) * control_sd
    treated = effect + treated_sd * rng.normal(size=draws)
    return (treated - controls.mean(axis=1)) / controls.std(axis=1, ddof=1)


def imhof(c, control_sd, treated_sd, effect=0.0):
    """Compute P(|T| > c) for independent normal estimates, by Imhof's (1961) inversion.

    The event is that the quadratic form (treated - controls' mean)^2 - c^2 (controls' variance) is
    positive. Its probability is an integral that depends on the form's eigenvalues and, if the
    treated estimate has a nonzero mean `effect`, on their noncentralities.
    """
    m = len(control_sd)
    sd = np.append(control_sd, treated_sd)
    contrast = np.append(np.full(m, -1 / m), 1.0)
    form = np.outer(contrast, contrast)
    form[:m, :m] -= c * c / (m - 1) * (np.eye(m) - 1 / m)
    values, vectors = np.linalg.eigh(sd[:, None] * form * sd)
    values /= np.abs(values).max()
    noncentralities = (vectors[-1] * effect / treated_sd) ** 2 if effect else 0.0

    def integrand(log_u):
        x = values * np.exp(log_u)
        angle = np.sum(np.arctan(x) + noncentralities * x / (1 + x * x)) / 2
        return np.sin(angle) * np.exp(
            -np.sum(np.log1p(x * x) / 4 + noncentralities * x * x / (2 + 2 * x * x))
        )

    area = integrate.quad(
        integrand, -35, 60, points=[-5, 0, 5, 15], limit=400, epsabs=1e-12, epsrel=1e-12
    )
    return 0.5 + area[0] / np.pi


@contextlib.contextmanager
def quietly():
    """Silence the package's own warnings inside a `with` block."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StclusterWarning)
        yield


class Run(NamedTuple):
    """The exit code, standard output and standard error of one shell command."""

    code: int
    out: str
    err: str

    def json(self):
        """Parse the output of a successful command as strict JSON, which has no NaN or Infinity."""
        assert self.code == 0, self.err

        def fail(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=fail)


def flags(options):
    """Convert keyword arguments to shell flags: {"time_format": "%m"} gives --time-format %m."""
    words = []
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}", *(value if isinstance(value, list) else [value])]
    return words


def shell(*words, **options):
    """Run the `stcluster` shell command in this process, and capture what it prints."""
    out = io.StringIO()
    err = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(word) for word in (*words, *flags(options))])
        except SystemExit as stop:
            code = stop.code
    return Run(code, out.getvalue(), err.getvalue())


def prose(text):
    """Collapse all whitespace, so that a test can match a phrase that was wrapped across lines."""
    return " ".join(str(text).split())


def run(command, **options):
    """Run a program, assert that it succeeds, and return its standard output."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def r_environment(library=None, **variables):
    """Return environment variables that make R use this Python, and search `library` first."""
    libraries = os.pathsep.join(str(path) for path in (library, os.environ.get("R_LIBS")) if path)
    fixed = {"RETICULATE_PYTHON": sys.executable, "NOT_CRAN": "true", "LC_ALL": "C.UTF-8"}
    return {**os.environ, **fixed, "R_LIBS": libraries, **variables}


def rscript(code, library, **variables):
    """Run R code in a process of its own, outside the checkout."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.R").write_text(code, encoding="utf-8")
        return run(["Rscript", "script.R"], cwd=folder, env=r_environment(library, **variables))


def committed_copy(folder):
    """Copy the working tree into `folder`, and commit it there as a new git repository."""
    listed = run(["git", "ls-files", "--cached", "--others", "--exclude-standard"], cwd=ROOT)
    for name in listed.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    identity = ["-c", "user.name=tests", "-c", "user.email=tests@example.invalid"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run(["git", *command], cwd=folder)
    return folder
