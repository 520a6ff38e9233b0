"""The paths and the scales, against plain means, and the plots that are drawn from them."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import stcluster as st
from support import DID, panel, quietly

NUMBERS = ["estimate", "conf_low", "conf_high"]


def lines(ax, start):
    return [line for line in ax.lines if line.get_label().startswith(start)]


def test_the_counterfactual_is_the_controls_mean_at_the_treated_clusters_level():
    data = panel()
    table = data.pivot_table("y", "year", "state")
    table -= table.loc[:2003].mean() - table.loc[:2003, 3].mean()
    result = st.ttest(data, "y", **DID)
    paths, mean = result.paths, table.drop(columns=3).mean(axis=1)
    assert list(paths) == ["cluster", "period", "post", "observed", "counterfactual", "gap"]
    assert paths.post.tolist() == [False] * 4 + [True] * 4
    np.testing.assert_allclose(paths[["observed", "counterfactual"]].T, [table[3], mean])

    trends, gaps = result.plot(kind="trends"), result.plot(kind="gaps")
    assert lines(trends, "Counterfactual")[0].get_ydata() == pytest.approx(mean.to_numpy())
    assert lines(gaps, "state 3")[0].get_ydata() == pytest.approx(paths.gap.to_numpy())
    others = table.drop(columns=3).sub(mean, axis=0).T
    np.testing.assert_allclose([line.get_ydata() for line in gaps.lines[:7]], others, atol=1e-12)
    assert list(lines(gaps, "Treatment begins")[0].get_xdata()) == [2003.5, 2003.5]


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + z | county", {}),
        ("y ~ x | state[year]", {"slopes": "common"}),
        ("y ~ x", {"group": "young"}),
        ("y", {"treated": [1, 2, 4, 5, 6, 7, 8]}),
    ],
)
def test_on_a_balanced_panel_the_gaps_before_treatment_average_zero(formula, options):
    with quietly():
        result = st.ttest(panel(people=12), formula, **{**DID, **options})
    assert result.paths.query("not post").gap.mean() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("family", ["linear", "poisson"])
def test_the_baselines_gaps_are_zero_under_its_weights(family):
    data = panel(states=12, years=14, people=1)
    data["y"] = np.exp(4 + data.groupby("state").z.cumsum() / 500 + (data.year - 2000) / 100)
    with quietly():
        result = st.ttest(
            data, "y ~ 1 | state[year]", **{**DID, "start": 2010}, preset="panel", family=family
        )
    before = result.paths.query("not post")
    gaps = before.gap if family == "linear" else before.observed / before.counterfactual - 1
    # Poisson balances sums of counts, which is to balance their ratios to first order.
    share = 0.01 if family == "poisson" else 1e-9
    assert abs(gaps.to_numpy() @ result.baseline_weights.weight) < share * gaps.abs().mean()


@pytest.mark.parametrize("family", ["linear", "poisson"])
def test_with_one_control_and_gaps_the_paths_still_give_the_estimate(family):
    data = panel().query("not (state == 3 and year == 2005)").assign(y=lambda d: np.exp(d.y / 3))
    with quietly():
        result = st.ttest(data, "y", **{**DID, "treated": [1, 2, 4, 5, 6, 7, 8]}, family=family)
    after = result.paths.query("post")
    gaps = after.gap if family == "linear" else after.observed / after.counterfactual
    effects = gaps.groupby(after.cluster).mean()
    assert (effects if family == "linear" else np.log(effects)).mean() == pytest.approx(
        result.estimate
    )


def test_several_starts_and_a_horizon():
    options = {**DID, "treated": None, "start": {3: 2003, 5: 2005}, "horizon": 2}
    result = st.ttest(panel(), "y", **options)
    after = result.paths.query("post").groupby("cluster")
    assert after.period.agg(list).to_dict() == {3: [2003, 2004], 5: [2005, 2006]}
    assert after.gap.mean().tolist() == pytest.approx(result.by_treated.estimate.tolist())
    assert result.scales.estimate[1] == pytest.approx(after.gap.sum().sum())
    assert result.plot(kind="gaps").get_xlabel() == "Periods since the start"


def test_the_scales_are_transforms_of_the_one_interval():
    data = panel(people=1).eval("y = y + 20")
    result = st.ttest(data, "y", **DID)
    e, mean = np.array([result.estimate, *result.conf_int]), data.query("law == 1").y.mean()
    expected = [e, 4 * e, 100 * e / (mean - e), 100 * np.expm1(e)]
    np.testing.assert_allclose(result.scales[NUMBERS], expected)
    assert "only if the outcome is a natural logarithm" in result.scales.meaning[3]
    assert result.scales.scale.tolist() == ["average", "total", "percent", "percent_from_logs"]


def test_scales_without_a_meaning_are_missing():
    def missing(result):
        return result.scales.scale[result.scales.estimate.isna()].tolist()

    data = panel()
    assert missing(st.ttest(data, "np.log(w) ~ 1", **DID)) == ["percent"]
    assert missing(st.ttest(data, "I(np.log(w) - np.log(year)) ~ 1", **DID)) == ["percent"]
    assert missing(st.ttest(data, "I(w / year) ~ 1", **DID)) == ["percent_from_logs"]
    for name in ("GDP (logs)", "ln-gdp", "gdp.pc", "log gdp"):
        assert missing(st.ttest(data.rename(columns={"w": name}), name, **DID)) == []
    not_plain = ["np.log(y + 20)", "np.log1p(w)", "np.arcsinh(w)", "I(100 * np.log(w))", "I(y - 9)"]
    for outcome in not_plain:
        assert missing(st.ttest(data, f"{outcome} ~ 1", **DID)) == ["percent", "percent_from_logs"]
    assert missing(st.ttest(data, "I(y + 99) ~ 1", cluster="state", treated=3, post="post")) == [
        "total",
        "percent_from_logs",
    ]
    assert missing(st.ttest_from_estimates([1, 2, 4, 9], treated=3)) == ["total", "percent"]


def test_counts_have_the_events_that_were_added_and_print_a_percent():
    data = panel().assign(n=lambda d: np.round(20 * d.w * np.exp(d.y / 4)))
    result = st.ttest(data, "n", **DID, family="poisson", exposure="w")
    e, after = np.array([result.estimate, *result.conf_int]), result.paths.query("post")
    events = data.query("law == 1").groupby("year").n.sum()
    assert after.observed.tolist() == pytest.approx(events.tolist())
    assert np.log((after.observed / after.counterfactual).mean()) == pytest.approx(e[0])
    total = after.gap.sum()
    expected = [e[0], total, 100 * total / after.counterfactual.sum(), np.nan]
    np.testing.assert_allclose(result.scales.estimate, expected)
    assert all(f"{100 * np.expm1(each):+.3g}%" in str(result) for each in e)


@pytest.mark.parametrize(
    "periods",
    [
        1990 + np.arange(40) / 4,
        pd.date_range("2011-03-01", periods=40, freq="MS"),
        pd.date_range("2011-03-01", periods=40, freq="D"),
    ],
)
@pytest.mark.parametrize("kind", ["trends", "gaps"])
def test_ticks_are_round_and_do_not_overlap_in_a_journals_column(periods, kind):
    data = panel(years=40, people=1).assign(year=lambda d: periods[d.year - 2000])
    ax = plt.subplots(figsize=(3.4, 2.8), layout="constrained")[1]
    st.ttest(data, "y", **{**DID, "start": periods[30]}).plot(ax, kind).figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 2
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))
    assert not any("." in label.get_text() for label in ax.get_xticklabels())


def test_a_counts_gap_is_zero_in_its_only_baseline_period():
    result = st.ttest(panel().eval("n = 50 * exp(y)"), "n", **DID, family="poisson", baseline=1)
    assert result.paths.set_index("period").gap[2003] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("outcome", ["np.log10(w)", "np.log2(w)", "I(np.log(w))"])
def test_the_percent_is_the_same_from_logs_of_any_base(outcome):
    data = panel().eval("w = w + 1")
    found, natural = (st.ttest(data, f"{y} ~ 1", **DID).scales for y in (outcome, "np.log(w)"))
    np.testing.assert_allclose(found[NUMBERS][2:], natural[NUMBERS][2:])


@pytest.mark.parametrize("family", ["linear", "poisson"])
@pytest.mark.parametrize("starts", [{3: 2004, 5: 2004}, {3: 2004, 5: 2006}])
def test_a_total_over_several_clusters_is_the_sum_of_their_gaps(starts, family):
    data = panel().eval("n = exp(y)")
    result = st.ttest(data, "n", cluster="state", time="year", start=starts, family=family)
    total = result.scales.iloc[1]
    assert total.estimate == pytest.approx(result.paths.query("post").gap.sum())
    assert total.conf_low < total.estimate < total.conf_high


def test_the_interval_of_a_staggered_total_is_the_test_on_each_controls_sum():
    data = panel(states=12, people=1)
    table = data.pivot_table("y", "state", "year")
    sums = pd.DataFrame(
        {
            state: table.loc[:, start:]
            .sub(table.loc[:, : start - 1].mean(axis=1), axis=0)
            .sum(axis=1)
            for state, start in {3: 2003, 5: 2006}.items()
        }
    ).drop(index=[3, 5])
    spread = sums.sum(axis=1).std()
    margin = st.critical_value(10, rho=np.hypot(*sums.std()) / spread) * spread
    total = st.ttest(data, "y", cluster="state", time="year", start={3: 2003, 5: 2006}).scales.iloc[
        1
    ]
    assert total.conf_high - total.estimate == pytest.approx(margin)


@pytest.mark.parametrize("formula", ["y ~ x + z | county", "y ~ 1 | state[year]"])
@pytest.mark.parametrize("group", [None, "young"])
def test_the_gaps_under_the_regressions_weights_are_the_estimate(formula, group):
    data, options = panel(people=12).sample(frac=0.8, random_state=0), {**DID, "weights": "w"}
    with quietly():
        result = st.ttest(data, formula, **options, group=group)
        # A period's weight is how far the estimate moves when its outcome rises by 1.
        is_exposed = data.law * (data.young if group else 1)
        moved = [
            st.ttest(
                data.assign(y=data.y + is_exposed * (data.year == year)),
                formula,
                **options,
                group=group,
            )
            for year in range(2004, 2008)
        ]
    weights = np.array([each.estimate for each in moved]) - result.estimate
    assert result.paths.query("post").gap @ weights == pytest.approx(result.estimate)
