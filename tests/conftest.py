"""Fixtures and hooks that apply to the whole test suite."""

import os
import shutil
import sys

import pytest
from hypothesis import settings

from support import ROOT, run

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """Install the R package from the checkout into a temporary library, and return its path."""
    library = tmp_path_factory.mktemp("r-library")
    run(["R", "CMD", "INSTALL", "-l", library, ROOT / "r-package"])
    return library


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_runtest_setup(item):
    if item.get_closest_marker("r") and not shutil.which("Rscript"):
        pytest.skip("R is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Fail a skipped R test under CI, so that a missing R cannot go unnoticed."""
    report = yield
    if report.skipped and item.get_closest_marker("r") and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"An R test may not be skipped under CI: {report.longrepr}"
    return report
