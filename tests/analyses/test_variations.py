"""Every row of a robustness table, and every placebo, is the plain call that it stands for."""

import pickle

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from crossed import TERMS, draw, draw_counts
from support import DID, panel, prose, quietly, shell

DRAWS = [*((draw, seed) for seed in range(14)), *((draw_counts, seed) for seed in range(100, 105))]
FIGURES = ["estimate", "conf_low", "conf_high", "pvalue"]


def figures(result):
    return pytest.approx([result.estimate, *result.conf_int, result.pvalue], rel=1e-6, abs=1e-8)


def placebo_call(design, treated, start, end):
    """Run the plain analysis on the periods before `end`, with a false start."""
    rows = design.rows
    rows = rows[(rows.year < end) & (rows["first"].isna() | rows.state.isin(treated))]
    return design.run(rows, cohort=None, treated=treated, start=start, horizon=None)


def treated_periods(design):
    return design.options["horizon"] or 15 - min(design.starts.values())


@pytest.mark.parametrize(("drawn", "seed"), DRAWS)
def test_each_variation_is_the_plain_call(drawn, seed):
    design = drawn(seed)
    result, rows, start = design.run(robustness=True), design.rows, min(design.starts.values())
    left_out = result.leave_one_out().set_index("cluster").pvalue
    effects = [name for name in design.terms if TERMS[name][1]]
    with_trends = list(dict.fromkeys([*design.terms, "own trend"]))
    false_start = start - min(treated_periods(design), start // 3)
    calls = {
        "As specified": design.run,
        "Equal noise, equal baseline": lambda: design.run(rho=1, k=1, baseline="all"),
        "All earlier periods": lambda: design.run(baseline="all"),
        "The last period only": lambda: design.run(baseline=1),
        "One more period of anticipation": lambda: design.run(anticipation=1),
        "No covariates": design._replace(terms=effects).run,
        "Cluster-specific trends": design._replace(terms=with_trends).run,
        "Without the control that raises the p-value most": lambda: design.run(
            rows[rows.state != left_out.idxmax()]
        ),
        "Without the control that lowers the p-value most": lambda: design.run(
            rows[rows.state != left_out.idxmin()]
        ),
        "Placebo in time": lambda: placebo_call(design, list(design.starts), false_start, start),
    }
    table = result.robustness.table.set_index("analysis")
    assert list(table.index) == [name for name in calls if name in table.index]
    for name, call in calls.items():
        if name not in table.index:
            assert table.loc["As specified", FIGURES].tolist() == figures(call()), name
        elif table.m[name]:
            plain = call()
            assert table.loc[name, FIGURES].tolist() == figures(plain), name
            assert (table.rho[name], table.m[name]) == pytest.approx((plain.rho, plain.m))
        else:
            with pytest.raises(st.StclusterError) as refusal:
                call()
            assert str(refusal.value) in table.note[name]


@pytest.mark.parametrize(("drawn", "seed"), DRAWS)
def test_each_placebo_is_the_plain_call(drawn, seed):
    design = drawn(seed)
    table, start = design.run(function=st.backtest, draws=12).table, min(design.starts.values())
    horizon = min(treated_periods(design), start // 3)
    assert table.start.max() == start - horizon
    assert (len(table), table.treated.sum()) == (12, 2)
    for row in table.iloc[::3].itertuples():
        treated = list(design.starts) if row.treated else [row.cluster]
        plain = placebo_call(design, treated, row.start, row.start + horizon)
        assert [getattr(row, name) for name in FIGURES] == figures(plain)


def test_rows_that_cannot_be_run_stay_and_new_warnings_are_kept():
    data = panel()
    assert st.ttest(data, "y", **DID).robustness is None
    result = st.ttest(data, "y", cluster="state", treated=3, post="post", robustness=True)
    table = result.robustness.table.set_index("analysis")
    assert "needs `time`" in table.note["The last period only"]
    assert "Not run" in prose(result.robustness)
    assert "All earlier periods" not in table.index
    noisy = panel(people=1, years=14).eval("y = y * (1 + 29 * (state == 3))")
    result = st.ttest(noisy, "y", **{**DID, "start": 2010}, preset="panel", robustness=True)
    assert "p-value may be too small" in result.robustness.table.note[1]


def long_panel():
    return panel(states=21, years=24, people=1), {**DID, "start": 2018, "preset": "panel"}


def test_the_summary_of_a_backtest_is_as_defined():
    data, design = long_panel()
    with quietly():
        placebos = st.backtest(data, "y", **design)
    table = placebos.table
    assert sorted(set(table.start)) == list(range(2006, 2013))
    assert len(table) == 7 * 21
    assert placebos.rejection_rate == (table.pvalue[~table.treated] <= 0.05).mean()
    half_widths = (table.conf_high - table.conf_low) / 2
    q = np.quantile([table.estimate / half_widths, -table.estimate / half_widths], 0.8)
    assert placebos.detectable_effect == pytest.approx(
        half_widths[table.treated].median() * (1 + q)
    )
    # The 5th and 95th percentiles of a binomial with 100 trials at 5% are 2 and 9.
    assert "2% to 9% is ordinary" in prose(placebos)


def test_a_backtest_reads_nothing_from_the_start_on():
    data, design = long_panel()
    past, design = data.query("year < 2018"), {**design, "horizon": 2, "draws": 30}
    with quietly():
        expected = st.backtest(data, "y", **design)
        for start in (2018, 2021, None):
            assert st.backtest(past, "y", **{**design, "start": start}) == expected
        anticipated = st.backtest(past, "y", **design, anticipation=2)
        assert anticipated == st.backtest(data, "y", **design, anticipation=2)
        assert st.backtest(data, "y", **design, seed=1) != expected


def test_a_backtest_warns_when_the_test_rejects_too_often():
    data, design = long_panel()
    with pytest.warns(st.StclusterWarning, match="more than is ordinary"):
        st.backtest(data, "y", **design, rho=0.3)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("state < 4", {}, "needs 3 controls. These data have 2"),
        ("year > 2001", {}, "at least 3 periods before treatment, and there are 2"),
        ("year > 0", {"time": None, "start": None, "post": "post"}, "needs `time`"),
    ],
)
def test_a_backtest_says_what_it_lacks(rows, options, message):
    with pytest.raises(st.StclusterError, match=message):
        st.backtest(panel().query(rows), "y", **{**DID, **options})


def test_both_are_stored_plotted_and_given_by_the_shell(tmp_path):
    data, design = long_panel()
    data.to_csv(tmp_path / "panel.csv")
    with quietly():
        result = st.ttest(data, "y", **design, robustness=True)
        placebos = st.backtest(data, "y", **design, draws=20)
    assert pickle.loads(pickle.dumps(result)).robustness == result.robustness
    for view, words in (
        (result.robustness, ["test", "--robustness"]),
        (placebos, ["backtest", "--draws", 20]),
    ):
        assert str(pickle.loads(pickle.dumps(view))) == str(view)
        drawn = np.concatenate([line.get_xydata().ravel() for line in view.plot().lines])
        assert np.isin(view.table.estimate, drawn).all()
        files = {"csv": tmp_path / "table.csv", "latex": tmp_path / "table.tex"}
        run = shell(words[0], tmp_path / "panel.csv", "y", *words[1:], **design, **files)
        assert prose(view)[:300] in prose(run.out)
        assert pd.read_csv(files["csv"]).pvalue.tolist() == pytest.approx(
            view.table.pvalue.tolist()
        )
        assert view.to_latex()[:300] in files["latex"].read_text()
