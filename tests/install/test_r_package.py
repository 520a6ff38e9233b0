"""The R package checks cleanly, and installs and runs from everywhere it is offered."""

import json
import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import stcluster
from support import ROOT, committed_copy, r_environment, rscript, run

pytestmark = [pytest.mark.r, pytest.mark.slow]

FIT = 'st_ttest(y ~ 1, st_example, "state", 36, time = "year", start = 2011)'
MAIN_JOB = f"library(stcluster); print({FIT})"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    return committed_copy(tmp_path_factory.mktemp("source"))


def test_the_tarball_carries_the_core_and_passes_r_cmd_check(tmp_path):
    # ggplot2 serves one figure in the vignette, and may be absent.
    env = r_environment(_R_CHECK_FORCE_SUGGESTS_="false")
    run(["R", "CMD", "build", ROOT / "r-package"], cwd=tmp_path, env=env)
    (tarball,) = tmp_path.glob("*.tar.gz")
    run(["R", "CMD", "check", "--no-manual", tarball], cwd=tmp_path, env=env)
    checked = tmp_path / "stcluster.Rcheck"
    log = (checked / "00check.log").read_text()
    lacks_ggplot2 = re.search(r"NOTE\nPackage suggested but not available.*: .ggplot2.\n\*", log)
    assert log.endswith("Status: 1 NOTE\n" if lacks_ggplot2 else "Status: OK\n"), log
    assert "FAIL 0 | WARN 0 | SKIP 0" in (checked / "tests" / "testthat.Rout").read_text()
    assert "T = 3.3962" in (checked / "stcluster-Ex.Rout").read_text()
    # The vignette uses the preset.
    assert "T = 3.3710" in (checked / "stcluster" / "doc" / "stcluster.html").read_text()
    assert "T = 3.3962" in rscript(MAIN_JOB, checked)
    assert not list((checked / "stcluster").rglob("__pycache__"))


def test_install_from_a_git_url(repository, tmp_path):
    arguments = f'subdir = "r-package", git = "external", dependencies = FALSE, lib = "{tmp_path}"'
    rscript(f'remotes::install_git("{repository.as_uri()}", {arguments})', tmp_path)
    assert "T = 3.3962" in rscript(MAIN_JOB, tmp_path)


def test_install_from_a_checkout_without_links(repository, tmp_path):
    run(["git", "clone", "-c", "core.symlinks=false", repository, tmp_path / "clone"])
    run(["R", "CMD", "INSTALL", "-l", tmp_path, tmp_path / "clone" / "r-package"])
    shutil.rmtree(tmp_path / "clone")
    assert "T = 3.3962" in rscript(MAIN_JOB, tmp_path)


def test_the_help_pages_are_current(repository, tmp_path):
    run(["git", "clone", repository, tmp_path])
    rscript(f'roxygen2::roxygenise("{tmp_path / "r-package"}")', tmp_path)
    status = run(["git", "status", "--short", "r-package/man", "r-package/NAMESPACE"], cwd=tmp_path)
    assert status == ""


def test_the_bundled_core_is_used_whatever_python_has(r_library, tmp_path):
    (tmp_path / "stcluster.py").write_text("raise SystemExit('the wrong core')")
    assert "T = 3.3962" in rscript(MAIN_JOB, r_library, PYTHONPATH=str(tmp_path))


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_loading_and_saved_results_need_no_python(r_library, tmp_path, version):
    fresh = tmp_path / "fresh.rds"
    old = ROOT / "tests" / "reference" / f"format_{version}" / "results.rds"
    saving = f"""
        library(stcluster); fit <- {FIT}
        variations <- update(fit, robustness = TRUE)$robustness
        placebos <- {FIT.replace("st_ttest", "st_backtest")}
        saveRDS(list(fit, variations, placebos), "{fresh}")
    """
    rscript(saving, r_library)
    script = f"""
        library(stcluster); pdf(NULL)
        for (x in c(readRDS("{fresh}"), readRDS("{old}"))) {{
          print(x); print(as.data.frame(x))
          if (!is.data.frame(x)) plot(x)
          if (inherits(x, "htest")) print(list(summary(x), confint(x), glance(x)))
        }}
        cat("Python started:", reticulate::py_available())
    """
    output = rscript(script, r_library)
    assert output.count("T = 3.3962") == 4
    assert output.endswith("Python started: FALSE")
    resumed = f'cat(stcluster::st_sensitivity(readRDS("{old}")$fit)$table$rho[1])'
    assert float(rscript(resumed, r_library)) == pytest.approx(1.494099)


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_saved_results_export_and_take_the_newer_methods(r_library, version):
    old = ROOT / "tests" / "reference" / f"format_{version}" / "results.rds"
    script = f"""
        library(stcluster); pdf(NULL); saved <- readRDS("{old}")
        for (x in Filter(function(x) !is.null(attr(x, "state")), saved)) {{
          stopifnot(grepl("tabular", st_to_latex(x)), nrow(read.csv(text = st_to_csv(x))) > 0)
        }}
        plot(saved$fit, kind = "rho")
        stopifnot(is.null(saved$fit$robustness) == ({version} < 5))
        stopifnot(0 %in% tidy(saved$events)$event_time)
        widening <- function(x) confint(x, drift = 1)[2] - confint(x)[2]
        cat(tryCatch(widening(saved$fit), stcluster_error = conditionMessage))
    """
    output = rscript(script, r_library)
    # The treated years lie 10 years after the earlier ones, on average.
    assert "must be run again" in output if version < 5 else float(output) == pytest.approx(10)


def test_a_python_without_the_modules_gets_the_command(r_library, tmp_path):
    run([sys.executable, "-m", "venv", "--without-pip", tmp_path])
    python = tmp_path / "bin" / "python"
    script = "cat(tryCatch(stcluster::st_p_value(2, 5), stcluster_error = conditionMessage))"
    message = rscript(script, r_library, RETICULATE_PYTHON=str(python))
    assert f"'{python}' -m pip install \"numpy>=1.23\"" in message
    message = rscript(script, r_library, RETICULATE_PYTHON=str(tmp_path / "nothing"))
    assert "must name the program itself" in message
    (tmp_path / "broken").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "broken").chmod(0o755)
    assert "-m venv" in rscript(script, r_library, RETICULATE_PYTHON=str(tmp_path / "broken"))


def test_requirements_are_declared_where_reticulate_can_take_them(r_library, tmp_path):
    mock = tmp_path / "reticulate"
    (mock / "R").mkdir(parents=True)
    (mock / "DESCRIPTION").write_text("Package: reticulate\nVersion: 1.41\nTitle: A Mock\n")
    (mock / "NAMESPACE").write_text("export(py_require)\n")
    (mock / "R" / "mock.R").write_text("py_require <- function(x, python_version) cat(x)\n")
    (tmp_path / "library").mkdir()
    run(["R", "CMD", "INSTALL", "-l", tmp_path / "library", mock])
    declared = rscript("library(stcluster)", f"{tmp_path / 'library'}{os.pathsep}{r_library}")
    assert f"dependencies = {json.dumps(declared.split())}" in (ROOT / "pyproject.toml").read_text()


def test_the_example_data_equal_pythons(r_library):
    script = 'cat(names(stcluster::st_example), sprintf("%.17g", unlist(stcluster::st_example)))'
    words, expected = rscript(script, r_library).split(), stcluster.example_data()
    values = np.array(words[len(expected.columns) :], dtype=float).reshape(-1, len(expected))
    found = pd.DataFrame(values.T, columns=words[: len(expected.columns)])
    pd.testing.assert_frame_equal(found, expected.astype(float), check_exact=True)
