"""Tables and figures that go into a paper as they are."""

import shutil
import subprocess

import numpy as np
import pytest

import stcluster as st
from support import DID, panel, prose, quietly, shell

ESTIMATES = np.array([1.0, 2.0, 3.0, 4.0, 5.0, 11.0])


@pytest.mark.parametrize(
    ("scale", "row"),
    [
        (1, r"8.0 & {[}3.2, 12.8{]} & 0.010 \\"),
        (-0.001, r"$-$0.0080 & {[}$-$0.0128, $-$0.0032{]} & 0.010 \\"),
        (1000, r"8,000 & {[}3,191, 12,809{]} & 0.010 \\"),
    ],
)
def test_the_rounding_suits_the_interval(scale, row):
    assert row in st.ttest_from_estimates(scale * ESTIMATES, treated=5).to_latex()


def test_a_table_keeps_the_assumption_and_the_warnings_but_no_advice():
    data = panel(people=1, years=14).assign(y=lambda d: d.groupby("state").y.cumsum())
    design = {**DID, "start": 2010, "baseline": "auto"}
    with pytest.warns(st.StclusterWarning):
        result = st.ttest(data.eval("y = y * (1 + 99 * (state == 3))"), "y", **design)
    assert "foreseen" in prose(result)
    latex = result.to_latex()
    assert "foreseen" not in latex
    assert r"at most $\rho$ times that of the least noisy control" in latex
    assert "Warning: Before treatment" in latex
    assert f"stcluster {st.__version__}" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_every_kind_of_table_compiles_and_fits_the_page(tmp_path):
    data = panel(people=1, years=70, states=40).assign(n=lambda d: np.exp(4 + d.y / 9).round())
    design = {**DID, "start": 2030, "preset": "panel", "treated": [3, 4]}
    with quietly():
        result = st.ttest(data, "n ~ x", **design, family="poisson", robustness=True)
        views = [
            result,
            result.robustness,
            result.sensitivity([0.05, 0.1]),
            st.ttest(data, "y", **design, alternative="less"),
            st.event_study(data, "y ~ x", **design),
            st.backtest(data, "y", **design, draws=20),
        ]
    body = "".join(view.to_latex() for view in views)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    assert "Float too large" not in run.stdout


@pytest.mark.parametrize("options", [{"rho": 1.5, "k": 2}, {"rho": "auto"}, {"treated": [3, 5]}])
def test_the_rho_plot_draws_the_interval_that_each_rho_gives(options):
    data, options = panel(), {**DID, **options}
    result = st.ttest(data, "y", **options)
    band, used = result.plot(kind="rho").collections
    low, high = result.conf_int
    assert used.get_segments()[0].ravel() == pytest.approx([result.rho, low, result.rho, high])
    for rho, end in band.get_paths()[0].vertices[5::20]:
        with quietly():
            ends = st.ttest(data, "y", **{**options, "rho": rho}).conf_int
        assert np.abs(np.subtract(ends, end)).min() < 1e-9


def test_only_a_significant_result_can_be_explained_away():
    significant, other = (st.ttest_from_estimates(ESTIMATES, treated=5, rho=r) for r in (1, 3))
    assert "To explain the result away" in prose(significant.sensitivity())
    assert "explain" not in prose(other.sensitivity())
    assert (
        "one must assume that the treated cluster's standard deviation is at most 1.766"
        in prose(other.sensitivity())
    )


def test_the_controls_paths_are_their_differences_in_differences():
    data = panel(people=1)
    table = data.query("state != 3").pivot_table("y", "state", "year")
    table = table.sub(table.loc[:, :2003].mean(axis=1), axis=0)
    paths = st.ttest(data, "y", **DID).control_paths
    assert list(paths) == ["cluster", "period", "gap"]
    found = paths.pivot_table("gap", "cluster", "period")
    assert found.index.tolist() == table.index.tolist()
    assert found.to_numpy() == pytest.approx((table - table.mean()).to_numpy())
    assert st.event_study(data, "y", **DID).tidy().event_time.tolist() == [-4, -3, -2, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("parts", "first", "last", "base", "unit"),
    [(4, "2001Q1", "2001Q4", "2000Q4", "quarter"), (12, "2000-05", "2000-08", "2000-04", "month")],
)
def test_fractional_years_print_as_quarters_or_months(parts, first, last, base, unit):
    data = panel(effect=9).assign(year=lambda d: (2000 + (d.year - 2000) / parts).round(2))
    design = {**DID, "start": round(2000 + 4 / parts, 2)}
    result, events = st.ttest(data, "y", **design), st.event_study(data, "y", **design)
    assert f"Treated periods {first} to {last}" in prose(result)
    assert f"a {unit}; before {first}" in prose(result)
    assert f"Base period {base}" in prose(events)
    for ax in (result.plot(kind="gaps"), events.plot()):
        assert not any("." in label.get_text() for label in ax.get_xticklabels())
    assert result.paths.period.tolist() == sorted(set(data.year))


def test_every_table_of_a_command_names_the_version(tmp_path):
    panel().to_csv(tmp_path / "panel.csv")
    options = {"compare": True, "leave_one_out": True, "latex": tmp_path / "tables.tex"}
    assert shell("test", tmp_path / "panel.csv", "y", **DID, **options).code == 0
    assert options["latex"].read_text().count(f"stcluster {st.__version__}") == 3
