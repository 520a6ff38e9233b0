"""A few treated clusters, with one start or several, against plain means."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stcluster as st
from support import DID, panel, prose, quietly

STARTS = {2: 2004, 5: 2007, 9: 2004}
PANEL = {"cluster": "state", "time": "year"}
STAGGERED = {**PANEL, "start": STARTS}


def staggered(**shape):
    data = panel(**{"states": 10, "years": 10, "effect": 0, **shape})
    data["first"] = data.state.map(STARTS)
    data["law"] = (data.year >= data["first"]).astype(int)
    return data.assign(y=data.y + data.law)


DATA = staggered()
MEANS = DATA.pivot_table("y", "state", "year")


def by_hand(changes):
    """Return the estimate, the statistic, and the factor by which averaging scales rho.

    `changes` maps each treated state to every state's change around that treated state's start.
    """
    table = pd.DataFrame(changes)
    controls = table.drop(list(STARTS))
    estimate = np.mean([table[state][state] for state in changes]) - controls.mean().mean()
    spread = controls.mean(axis=1).std()
    factor = np.sqrt(controls.var().sum()) / (len(changes) * spread)
    return estimate, estimate / spread, factor


def test_one_start_is_the_single_test_at_a_smaller_rho():
    result = st.ttest(DATA, "y", **{**DID, "treated": [2, 9, 5]}, rho=1.5, k=2)
    change = MEANS.loc[:, 2004:].mean(axis=1) - MEANS.loc[:, :2003].mean(axis=1)
    merged = {**change.drop([2, 5, 9]), "all": change[[2, 5, 9]].mean()}
    single = st.ttest_from_estimates(merged, treated="all", rho=1.5 / np.sqrt(3), k=2)
    ready = st.ttest_from_estimates(change, treated=[2, 5, 9], rho=1.5, k=2)
    for found in (result, ready):
        assert (found.pvalue, *found.conf_int) == pytest.approx((single.pvalue, *single.conf_int))
        assert found.confint(0.9) == pytest.approx(single.confint(0.9))
        assert (found.m, found.rho) == (7, 1.5)
        assert found.largest_rho == pytest.approx(single.largest_rho * np.sqrt(3))
        bounds = single.sensitivity().table.rho * np.sqrt(3)
        assert found.sensitivity().table.rho.tolist() == pytest.approx(bounds.tolist())
        assert "must be independent" in prose(found)
        assert "approximate" not in prose(found)


def test_equal_noise_gives_students_two_sample_test():
    values = np.random.default_rng(0).normal(size=9) + np.repeat([2, 0], [3, 6])
    expected = stats.ttest_ind_from_stats(
        values[:3].mean(), values[3:].std(ddof=1), 3, values[3:].mean(), values[3:].std(ddof=1), 6
    )
    result = st.ttest_from_estimates(values, treated=[0, 1, 2])
    assert result.pvalue == pytest.approx(2 * stats.t.sf(expected.statistic, 5))


@pytest.mark.parametrize(
    "timing",
    [
        {"start": STARTS},
        {"start": pd.Series(STARTS), "treated": list(STARTS)},
        {"treatment": "law"},
        {"cohort": "first"},
        {"cohort": "zero", "treatment": "law"},
        {"cohort": "infinite"},
    ],
)
def test_staggered_starts_against_plain_means(timing):
    data = DATA.assign(
        zero=DATA["first"].fillna(0).astype(int), infinite=DATA["first"].fillna(np.inf)
    )
    estimate, t, factor = by_hand(
        {
            s: MEANS.loc[:, at:].mean(axis=1) - MEANS.loc[:, : at - 1].mean(axis=1)
            for s, at in STARTS.items()
        }
    )
    result = st.ttest(data, "y", **PANEL, **timing)
    assert (result.estimate, result.statistic, result.m) == pytest.approx((estimate, t, 7))
    assert result.pvalue == pytest.approx(st.p_value(t, 7, rho=factor))
    assert result.nobs == len(data)
    assert "is approximate" in prose(result)


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": ["x", "sector"], "weights": "w", "absorb": "county"},
        {"baseline": 2, "anticipation": 1, "group": "young"},
        {"rho": "auto"},
    ],
)
def test_each_treated_cluster_is_tested_against_the_never_treated_alone(options):
    data = staggered(people=20).sample(frac=0.9, random_state=0).query("state != 1 or year != 2005")
    result = st.ttest(data, "y", **STAGGERED, **options)
    assert list(result.by_treated) == [
        "cluster",
        "start",
        "estimate",
        "pvalue",
        "conf_low",
        "conf_high",
    ]
    assert result.estimate == pytest.approx(result.by_treated.estimate.mean())
    for state, start, *numbers in result.by_treated.itertuples(index=False):
        rows = data[data["first"].isna() | (data.state == state)]
        alone = st.ttest(rows, "y", **PANEL, treated=state, start=STARTS[state], **options)
        assert start == STARTS[state]
        assert numbers == pytest.approx([alone.estimate, alone.pvalue, *alone.conf_int], rel=1e-8)


def test_the_auto_rho_allows_for_one_noisy_treated_cluster():
    data = panel(states=12, years=60, people=1)
    data["y"] = data.z * np.where(data.state == 2, 5, 1)
    result = st.ttest(data, "y", **PANEL, treated=[2, 5], start=2050, rho="auto")
    assert result.rho == pytest.approx(np.sqrt((25 + 1) / 2), rel=0.25)


def test_the_event_study_is_in_event_time():
    events = st.event_study(DATA, "y", **STAGGERED)
    table = events.table.set_index("event_time")
    assert events.base == -1
    assert table.period.tolist() == [*range(-7, -1), *range(6)]
    assert table.n_treated.tolist() == [1] * 3 + [3] * 6 + [2] * 3
    for at in table.index:
        seen = {s: start for s, start in STARTS.items() if start + at in MEANS}
        estimate, t, factor = by_hand({s: MEANS[g + at] - MEANS[g - 1] for s, g in seen.items()})
        assert table.estimate[at] == pytest.approx(estimate)
        assert table.pvalue[at] == pytest.approx(st.p_value(t, 7, rho=factor))
    assert -1 in st.event_study(DATA, "y", **STAGGERED, base=-2).table.event_time.tolist()
    assert st.event_study(DATA, "y", **STAGGERED, anticipation=1).base == -2


def test_leaving_one_out_the_plots_and_the_rivals():
    result = st.ttest(DATA, "y", **STAGGERED)
    for state, *numbers in result.leave_one_out().itertuples(index=False):
        rest = st.ttest(DATA[DATA.state != state], "y", **STAGGERED)
        assert numbers == pytest.approx([rest.estimate, rest.statistic, rest.pvalue])
    rivals = result.compare().set_index("method")
    assert rivals.pvalue.isna().tolist() == [False, True, True, True]
    assert rivals.unavailable.drop("t").str.contains("one treated cluster").all()
    labels = [line.get_label() for line in result.plot(kind="trends").lines]
    assert [label for label in labels if "Observed" in label] == [
        f"Observed: state {s}" for s in STARTS
    ]
    assert result.plot().lines[-1].get_xdata()[0] == pytest.approx(
        result.clusters.query("treated").estimate.mean()
    )


def test_a_cohort_between_or_after_the_periods():
    data = DATA.query("year != 2007").assign(first=lambda d: d["first"].mask(d.state == 1, 2030))
    result = st.ttest(data, "y", **PANEL, cohort="first")
    assert result.by_treated.start.tolist() == [2004, 2007, 2004]
    assert "start after the last period serve as controls: state 1" in prose(result)
    shifted = DATA.assign(year=DATA.year - 2004, first=(DATA["first"] - 2004))
    with pytest.warns(st.StclusterWarning, match="0 is also a period"):
        st.ttest(shifted, "y", **PANEL, cohort="first")


def test_against_one_control_the_roles_still_swap():
    result = st.ttest(DATA.query("state < 6"), "y", **{**DID, "treated": [1, 2, 3, 4]})
    assert result.m == 4
    assert result.by_treated.estimate.mean() == pytest.approx(result.estimate)
    assert result.by_treated.pvalue.isna().all()


@pytest.mark.parametrize(
    ("cause", "data", "options"),
    [
        (
            "Only one cluster is never treated",
            DATA.query("state in (1, 2, 5)"),
            {"treatment": "law"},
        ),
        ("Every cluster is treated", DATA.dropna(), {"cohort": "first"}),
        (
            "no pre-treatment period for state 2",
            DATA.query("year > 2003 and state < 9"),
            {"treatment": "law"},
        ),
        ("period for state 2, 9", DATA.query("year > 2005"), {"cohort": "first"}),
        ("period for state 5", DATA, {"start": {2: 2004, 5: 2000}}),
        ("constant within a cluster", DATA, {"cohort": "year"}),
        ("names no period", DATA.assign(first=0), {"cohort": "first"}),
        ("Leave out `treated`", DATA, {"cohort": "first", "treated": 2}),
        ("disagrees with `start`", DATA, {"start": STARTS, "treated": 2}),
        (
            "disagrees with the other options",
            DATA,
            {"start": {**STARTS, 5: 2006}, "treatment": "law"},
        ),
        ("no row has that value of 'state'", DATA, {"start": {99: 2004}}),
        ("5, is not identified", DATA.query("state != 5 or law == 0"), {"start": STARTS}),
        ("state 2 has 2", DATA.query("year > 2001"), {"start": STARTS, "rho": "auto"}),
    ],
)
def test_refusals(cause, data, options):
    with quietly(), pytest.raises(st.StclusterError, match=cause):
        st.ttest(data, "y", **PANEL, **options)


def test_a_treated_cluster_without_an_estimate_is_not_dropped():
    with pytest.raises(st.StclusterError, match="no estimate for the treated 'b'"):
        st.ttest_from_estimates({"a": 1, "b": None, "c": 2, "d": 3, "e": 5}, treated=["a", "b"])
