"""The wheel and a git URL each give a working command in a new environment."""

import json
import subprocess
import sys

import pytest

import stcluster
from support import committed_copy, run

pytestmark = pytest.mark.slow

ARGUMENTS = ["y", "--cluster", "state", "--treated", "36", "--time", "year", "--start", "2011"]


def test_the_wheel_then_the_git_url(tmp_path, monkeypatch):
    # Otherwise each run in the new environment would compile pandas and scipy again.
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (source := tmp_path / "source").mkdir()
    committed_copy(source)
    # This builds the wheel from the source archive, and so checks both.
    run([sys.executable, "-m", "build", "--outdir", tmp_path, source])
    (wheel,) = tmp_path.glob("*.whl")
    run([sys.executable, "-m", "venv", tmp_path / "new"])
    python, command = (tmp_path / "new" / "bin" / name for name in ("python", "stcluster"))
    stcluster.example_data().to_stata(tmp_path / "panel.dta")
    main_job = [command, "test", "panel.dta", *ARGUMENTS]

    for origin in (wheel, f"git+{source.as_uri()}"):
        run([python, "-m", "pip", "install", "--no-compile", origin], cwd=tmp_path)
        result = json.loads(run([*main_job, "--json"], cwd=tmp_path))
        assert result["statistic"] == pytest.approx(3.396169)
        plotted = subprocess.run(
            [*main_job, "--plot", "a.png"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )
        assert f"{python} -m pip install matplotlib" in plotted.stderr
        run([python, "-m", "pip", "uninstall", "--yes", "stcluster"])
        assert not command.exists()
