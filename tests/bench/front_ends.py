"""Measure the overhead of R, the Stata bridge and the file readers over a call in Python."""

import shutil
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import stcluster
from bench.measure import interleaved, median_seconds, peak_bytes, report, timed
from bench.microdata import COVARIATES, census
from stand_in import sfi
from stand_in.session import Session
from stcluster._frontends import stata as bridge
from support import ROOT, rscript, shell
from support import run as run_program

DESIGN = {"cluster": "state", "treated": 36, "time": "year", "start": 11}


def r(folder):
    if not shutil.which("Rscript"):
        report("R", "skipped: R is not installed")
        return
    data = census(5_000_000)[["y", "state", "year"]].astype(float)
    data.to_numpy().T.tofile(folder / "columns")
    run_program(["R", "CMD", "INSTALL", "-l", folder, ROOT / "r-package"])
    script = f"""
        columns <- matrix(readBin("{folder / "columns"}", "double", 15e6), ncol = 3)
        data <- data.frame(y = columns[, 1], state = as.integer(columns[, 2]), year = columns[, 3])
        seconds <- function(treated) median(replicate(5, system.time(
          stcluster::st_ttest(y ~ 1, data, "state", treated, time = "year", start = 11))[[3]]))
        cat(seconds(36), "")
        data$state <- paste0("s", 1:51)[data$state]
        cat(seconds("s36"))
    """
    times = map(float, rscript(script, folder).split())
    for ids, treated, in_r in zip(("numeric", "text"), (36, "s36"), times, strict=True):
        data["state"] = (
            data.state.astype("int32") if ids == "numeric" else data.state.map("s{}".format)
        )
        call = partial(stcluster.ttest, data, "y", **{**DESIGN, "treated": treated})
        in_python = median_seconds(call, 5)
        figures = f"{in_r / in_python:.2f}: {in_r:.2f} s against {in_python:.2f} s"
        report(f"R / Python, 5 million rows, {ids} ids", figures, "at most 2")


def stata_bridge():
    data = census(5_000_000)
    for covariates in ([], COVARIATES):
        call = partial(stcluster.ttest, data, "y", **DESIGN, covariates=covariates)
        terms = " ".join(["y", *covariates])
        line = f"stcluster {terms}, cluster(state) treated(36) time(year) start(11)"
        session = Session(data[["y", "state", "year", *covariates]])
        times = [(own_seconds(session, line), timed(call)[0]) for _ in range(5)]
        own, in_python = np.median(times, axis=0)
        figures = f"{own / in_python:.1f}: {own:.2f} s against {in_python:.2f} s"
        report(f"Stata bridge / Python, {len(covariates)} covariates", figures, "at most 2")


def own_seconds(session, line):
    """Time a Stata command line in stcluster's Python code, in seconds.

    The time that the imitated Stata takes to hand over the data (`Data.get`) is subtracted.
    """
    spent = {}

    def clocked(function):
        def call(*arguments, **options):
            seconds, value = timed(partial(function, *arguments, **options))
            spent[function.__name__] = spent.get(function.__name__, 0) + seconds
            return value

        return call

    with (
        mock.patch.object(sfi.Data, "get", clocked(sfi.Data.get)),
        mock.patch.object(bridge, "estimate", clocked(bridge.estimate)),
    ):
        outcome = session.run(line)
    if outcome.rc:
        raise SystemExit(outcome.errors)
    return spent["estimate"] - spent["get"]


def csv(folder):
    data = census(2_000_000)[["y", "state", "year"]]
    for name, y in (("decimal", data.y.round(4)), ("whole-number", (1000 * data.y).astype(int))):
        data.assign(y=y).to_csv(folder / "data.csv", index=False)
        ours, theirs = interleaved(
            partial(shell, "test", folder / "data.csv", "y", **DESIGN),
            lambda: stcluster.ttest(pd.read_csv(folder / "data.csv"), "y", **DESIGN),
            7,
        )
        figures = f"{ours / theirs:.2f}: {ours:.2f} s against {theirs:.2f} s"
        report(f"shell / pandas, 2 million {name} rows", figures, "at most 1")


def readers(folder):
    """Measure how much the unused columns of a file add to the shell command's peak memory."""
    wide = census(500_000)
    wide = wide.assign(**{f"unused{i}": wide.x1 for i in range(20)})
    for method in ("to_csv", "to_stata", "to_parquet"):
        peaks = []
        for data in (wide, wide[["y", "state", "year"]]):
            getattr(data, method)(folder / "data")
            peaks.append(peak_bytes(partial(shell, "test", folder / "data", "y", **DESIGN)))
        figures = f"{peaks[0] / peaks[1]:.1f}: {peaks[0] / 1e6:.0f} against {peaks[1] / 1e6:.0f} MB"
        report(f"{method[3:]}: memory with 31 / 3 columns", figures)


def run():
    with tempfile.TemporaryDirectory() as folder:
        r(Path(folder))
        stata_bridge()
        csv(Path(folder))
        readers(Path(folder))
