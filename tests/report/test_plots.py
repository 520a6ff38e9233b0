"""The plots draw the result's own numbers, in grey, with labels as text."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import stcluster
from support import DID, panel


def line(ax, start):
    (found,) = (line for line in ax.lines if line.get_label().startswith(start))
    return found


@pytest.mark.parametrize("treated", [3, [1, 2, 4, 5, 6, 7, 8]])
def test_the_band_ends_where_the_decision_changes(treated):
    result = stcluster.ttest(panel(), "y", **{**DID, "treated": treated}, null=0.3)
    edges = result.plot().collections[0].get_paths()[0].vertices[:, 0]
    estimates = result.clusters.set_index("cluster").estimate
    for edge in (edges.min(), edges.max()):
        moved = estimates.mask(estimates.index == 3, edge)
        at_edge = stcluster.ttest_from_estimates(moved, treated=treated, null=0.3)
        assert at_edge.pvalue == pytest.approx(0.05)


def test_each_plot_takes_and_returns_axes_and_shows_its_table():
    data = panel(effect=2.0)
    result, events = stcluster.ttest(data, "y", **DID), stcluster.event_study(data, "y", **DID)
    bounds = result.sensitivity()
    axes = plt.subplots(3)[1]
    for view, ax in zip((result, bounds, events), axes, strict=True):
        assert view.plot(ax) is ax
        assert all(np.ptp(to_rgb(drawn.get_color())) == 0 for drawn in ax.lines)
    assert line(axes[0], "Treated").get_xdata() == result.clusters.estimate[2]
    assert line(axes[1], "Largest").get_ydata().tolist() == bounds.table.rho.tolist()
    assert "not in the test" in line(axes[1], "Pre-period").get_label()
    assert list(line(axes[2], "Placebo").get_ydata()) == events.table.estimate[:3].tolist()


@pytest.mark.parametrize("m", [2, 50, 200])
@pytest.mark.parametrize(("alternative", "effect"), [("less", 9), ("two-sided", 9), ("greater", 0)])
def test_awkward_results_render_with_labels_as_text(m, alternative, effect):
    names = [rf"$\broken{{{i}$ of a very long name indeed" for i in range(m + 1)]
    values = np.append(effect, np.random.default_rng(m).normal(size=m))
    estimates = dict(zip(names, values, strict=True))
    result = stcluster.ttest_from_estimates(estimates, treated=names[0], alternative=alternative)
    for view in (result, result.sensitivity(k=[1, 2])):
        ax = view.plot()
        ax.figure.canvas.draw()
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


def test_a_missing_extra_names_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(
        stcluster.StclusterError, match=r"\[plot\] extra.*-m pip install matplotlib"
    ):
        stcluster.ttest(panel(), "y", **DID).plot()


def test_the_observed_path_is_the_weighted_cell_means_and_its_label_is_text():
    data = panel().query("not (state == 5 and year == 2001)")
    data = data.assign(state=data.state.replace({3: "$a_{"}), wy=data.w * data.y)
    sums = data[data.state == "$a_{"].groupby("year")[["wy", "w"]].sum()
    result = stcluster.ttest(data, "y", **{**DID, "treated": "$a_{"}, weights="w")
    for kind in ("gaps", "trends"):
        (ax := result.plot(kind=kind)).figure.canvas.draw()
    assert line(ax, "Observed").get_ydata() == pytest.approx((sums.wy / sums.w).to_numpy())


def test_trends_need_time():
    result = stcluster.ttest(panel(), "y", cluster="state", treated=3)
    with pytest.raises(stcluster.StclusterError, match="needs a test with `time`"):
        result.plot(kind="trends")
    with pytest.raises(stcluster.StclusterError, match="'estimates', 'trends'"):
        result.plot(kind="paths")
