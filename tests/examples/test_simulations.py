"""The small version of each simulation, held to what theory says it must give."""

import importlib
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import stcluster
from support import DID, ROOT, panel, quietly, reference, run

FOLDER = ROOT / "examples" / "simulations"
pytestmark = pytest.mark.slow


def simulate(script, output):
    run([sys.executable, FOLDER / f"{script}.py", "--quick", "--output", output])
    return {path.stem: pd.read_csv(path) for path in output.glob("*.csv")}


def near(table, expected, replications):
    error = np.sqrt(np.multiply(expected, np.subtract(1, expected)) / replications)
    return (np.abs(table.rate - expected) <= 4 * error + 2 / replications).all()


def test_design_1_has_the_noncentral_ts_size_and_power(tmp_path):
    table = simulate("design_1", tmp_path)["design_1"]
    assert len(table) == 2 * 2 * 3 * 20 * 4 * 2
    exact = table.query("dgp == 1 and k == 1 and method == 't' and alpha == 0.01")
    c, shift = stats.t.isf(0.005, 9), exact.delta / np.sqrt(exact.rho**2 + 0.1)
    assert near(exact, stats.ncf.sf(c * c, 1, 9, shift**2 + 1e-12), 10_000)
    null = table.query("delta == 0").dropna()
    assert (null.rate <= null.alpha + 4 * null.se).all()
    assert list(tmp_path.glob("*.png"))


@pytest.mark.simulation
def test_design_2_has_the_exact_sizes(tmp_path):
    null = simulate("design_2", tmp_path)["design_2"].query("theta == 0")
    assert near(null.query("dgp <= 3 and method == 't'"), 0.05, 1000)
    # The treated cluster is the largest or the smallest of six.
    assert near(null.query("sigma == 1 and method == 'conley_taber'"), 2 / 6, 1000)


def test_the_vectorised_decisions_are_those_of_compare(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    decisions = importlib.import_module("decisions")
    estimates = np.random.default_rng(0).normal(size=(12, 21))
    estimates[:, 0] = np.linspace(-4, 4, 12)
    samples = decisions.Samples(estimates[:, 0], decisions.Controls(estimates[:, 1:]))
    found = [
        samples.t(0.1, 1.5, 2),
        samples.rearrangement(0.1, 1.5, 2),
        samples.conley_taber(0.1),
        samples.ferman_pinto(0.1, 1.5, 0),
    ]
    expected = [
        stcluster.ttest_from_estimates(row, treated=0, rho=1.5, k=2, alpha=0.1)
        .compare(variances=[2.25] + [1] * 20)
        .pvalue
        <= 0.1
        for row in estimates
    ]
    np.testing.assert_array_equal(np.transpose(found), expected)


def test_the_tables_are_the_papers(tmp_path):
    tables = simulate("tables", tmp_path)
    for cell in reference("paper_critical_values").itertuples():
        column = tables[f"critical_values_k{cell.k}"][f"alpha={cell.alpha} m={cell.m}"]
        assert column[round(5 * cell.rho) - 1] == pytest.approx(cell.critical_value, abs=6e-4)
    levels = tables["closed_form_levels"].set_index("rho")
    for cell in reference("paper_closed_form_levels").itertuples():
        scale, t = np.sqrt(cell.rho**2 + 1 / cell.m), stats.t(cell.m - 1)
        rounded_up = np.ceil(100 * scale * t.isf(levels[f"m={cell.m}"][cell.rho] / 200)) / 100
        assert 200 * t.sf(rounded_up / scale) == pytest.approx(cell.largest_alpha_percent, abs=6e-4)


def test_the_gamma_curves_peak_at_the_level(tmp_path):
    tables = simulate("gamma_figures", tmp_path)
    for k in (1, 2):
        table = tables[f"gamma_k{k}"]
        peak = table.loc[table.rate.idxmax()]
        assert peak.rate == pytest.approx(0.05)
        assert peak.gamma in (0, 0.5)


@pytest.mark.simulation
def test_period_effects_bring_the_size_nearer_the_level(tmp_path):
    table = simulate("period_effects", tmp_path)["period_effects"]
    distance = (table.rate - 0.05).abs().groupby(table.period_effects).max()
    assert distance[True] < 0.025 < distance[False]


@pytest.mark.simulation
def test_the_auto_rho_holds_where_the_default_fails(tmp_path):
    table = simulate("auto_rho", tmp_path)["auto_rho"].set_index("gaps")
    assert (table.auto < 0.12).all()
    # With equal controls, T is Student's t times a known scale.
    exact = 2 * stats.t.sf(stats.t.isf(0.025, 4) * np.sqrt(1.2 / 4.2), 4)
    assert near(table.loc[["none"]].rename(columns={"default": "rate"}), exact, 300)


@pytest.mark.simulation
def test_placebo_laws_on_real_panels(tmp_path):
    table = simulate("placebo_laws", tmp_path)["placebo_laws"].set_index(["method", "band"])
    assert table.rejected["both auto", 100] < 0.1 < 0.14 < table.rejected["rho = 1", 100]
    assert table.rejected["both auto", 0] < 0.065
    assert table.width["both auto", 0] < 0.75


@pytest.mark.simulation
def test_placebo_laws_on_seasonal_panels(tmp_path):
    table = simulate("seasonal_laws", tmp_path)["seasonal_laws"].query("band == 0")
    assert (table.rejected < 0.12).all()
    assert table.set_index("frequency").width["monthly"] < 0.9


@pytest.mark.simulation
def test_placebo_laws_on_real_counts(tmp_path):
    overall = simulate("count_laws", tmp_path)["count_laws"].query("band == 0").iloc[0]
    assert overall.rejected < 0.1 < overall["power, poisson"]


@pytest.mark.simulation
def test_common_slopes_run_real_regressions(tmp_path):
    table = simulate("common_slopes", tmp_path)["common_slopes"].set_index(["variant", "band"])
    assert table.refused["common", 0] < 0.01 < 0.2 < table.refused["own", 0]
    assert table.rejected["common", 0] < 0.08


def test_every_panel_of_counts_is_large_enough_to_be_drawn(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    laws = importlib.import_module("count_laws")
    for counts, _ in laws.panels():
        assert len(counts) > 20
        assert counts.shape[1] >= sum(laws.WINDOWS[0])


def test_the_clustered_errors_are_statsmodels(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    decisions = importlib.import_module("decisions")
    data = panel(people=1)
    fit = smf.ols("y ~ law + C(state) + C(year)", data).fit(
        cov_type="cluster", cov_kwds={"groups": data.state, "use_correction": False}
    )
    pvalue = 2 * stats.t.sf(abs(fit.tvalues["law"]) * np.sqrt(7 / 8), 7)
    values = stcluster.ttest(data, "y", **DID).clusters.set_index("cluster").estimate
    samples = decisions.Samples(
        values[[3]].to_numpy(), decisions.Controls(values.drop(3).to_numpy()[None])
    )
    assert [samples.clustered(pvalue * factor)[0] for factor in (0.999, 1.001)] == [False, True]


def test_few_treated_clusters_keep_their_level(tmp_path):
    table = simulate("few_treated", tmp_path)["few_treated"].rename(columns={"size": "rate"})
    assert near(table.query("starts == 'one' and variances == 'equal'"), 0.05, 4000)
    assert (table.rate < 0.065).all()
    assert (table.filter(like="coverage") > 0.94).all(axis=None)


def test_the_vectorised_staggered_decisions_are_the_packages(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    y = np.random.default_rng(0).normal(size=(25, 8, 12))
    y[:, :3] *= 2.5
    found = importlib.import_module("few_treated").decisions(y, (3, 9, 6))
    unit, period = np.indices(y.shape[1:]).reshape(2, -1)
    design = {"cluster": "unit", "time": "period", "start": {0: 3, 1: 9, 2: 6}}
    for draw, values in enumerate(y):
        data = {"y": values.ravel(), "unit": unit, "period": period}
        with quietly():
            assert stcluster.ttest(data, "y", **design).reject == found["size"][draw]
            table = stcluster.event_study(data, "y", **design).table
        covers = (table.uniform_low * table.uniform_high < 0).groupby(table.placebo).all()
        assert covers.tolist() == [found[f"coverage_{name}"][draw] for name in ("after", "before")]
    assert all(0 < flags.mean() < 1 for flags in found.values())


@pytest.mark.simulation
def test_the_pruned_searches_find_the_full_sweeps_maximum(tmp_path):
    table = simulate("pruning", tmp_path)["pruning"]
    assert table.inside.sum() > 30
    assert table[["deepest_layer", "ladder"]].max(axis=None) < 1e-9


@pytest.mark.simulation
def test_the_hard_designs_hold_their_level_together(tmp_path):
    table = simulate("hard_designs", tmp_path)["hard_designs"]
    assert table.rejected[~table.design.str.contains("half shared")].mean() < 0.07


@pytest.mark.simulation
def test_the_rules_for_hard_designs_cost_little_on_real_panels(tmp_path):
    table = simulate("other_levels", tmp_path)["other_levels"]
    assert 0 < table.growth.mean() < 0.05
    assert table["rejected at 0.05"].mean() < 0.1


@pytest.mark.simulation
def test_the_detectable_effect_is_found_more_often_than_not(tmp_path):
    assert simulate("backtests", tmp_path)["backtests"].found.item() > 0.5
