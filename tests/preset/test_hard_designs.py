"""The rules for designs in which the preset would otherwise reject far too often."""

import numpy as np
import pandas as pd
import pytest

import stcluster
from support import ROOT, prose, quietly

DESIGN = {"cluster": "s", "time": "t", "treated": 0}


def read(name):
    return pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


def analyse(data, outcome="y", **options):
    with quietly():
        return stcluster.ttest(data, outcome, **{**DESIGN, **options})


def long_form(values, periods=None):
    unit, period = np.indices(values.shape).reshape(2, -1)
    times = 2000 + period if periods is None else periods[period]
    return pd.DataFrame({"s": unit, "t": times, "y": values.ravel()})


def test_a_season_that_only_the_treated_cluster_has_is_no_effect():
    data = read("treated_season")
    result = analyse(data, preset="panel", start="2019-06")
    own_months = analyse(data.assign(month=data.t.str[-2:]), "y ~ 1 | s^month", start="2019-06")
    assert result.estimate == pytest.approx(own_months.estimate, abs=0.5)
    assert analyse(data, start="2019-06").estimate > 3
    assert not result.reject


@pytest.mark.parametrize("treated", range(6))
def test_sparse_periods_do_not_bias_a_count(treated):
    """Every cluster has 480 events before and 34 after, so the ratio of sums shows no effect."""
    data = read("sparse_counts")
    # Without these few events the controls would agree exactly, and T would be 0 / 0.
    data["y"] += data.t <= data.s
    result = analyse(data, treated=treated, start=49, family="poisson")
    assert abs(result.estimate) < 0.01
    assert "count in proportion to their events" in prose(result.notes)


def test_cells_with_their_sizes_give_the_rho_of_the_people_behind_them():
    cells = read("cell_means")
    people = cells.loc[cells.index.repeat(cells.n)]
    people = people.assign(y=1.0 * (people.groupby(level=0).cumcount() < people.events).to_numpy())
    by_person = analyse(people.reset_index(drop=True), preset="panel", start=2006)
    by_cell = analyse(cells, preset="panel", start=2006, weights="n", size="n")
    assert (by_cell.rho, by_cell.pvalue) == pytest.approx((by_person.rho, by_person.pvalue))
    as_counts = analyse(cells, "events", preset="panel", start=2006, family="poisson", exposure="n")
    assert as_counts.rho == pytest.approx(by_person.rho, rel=0.15)


def test_a_given_rho_is_questioned_when_the_treated_sample_shrinks():
    result = analyse(read("cell_means"), start=2006, weights="n", size="n")
    assert "that alone implies rho" in prose(result.notes)


def rejection_rate(draw, count, **options):
    rng = np.random.default_rng(0)
    return np.mean([analyse(draw(rng), preset="panel", **options).reject for _ in range(count)])


def test_a_few_noisy_controls_do_not_raise_the_level():
    """Without Satterthwaite's correction this design rejects 13.5%."""
    sds = np.array([4, 8, *[1] * 19])[:, None]
    rate = rejection_rate(lambda rng: long_form(sds * rng.normal(size=(21, 17))), 300, start=2012)
    assert rate < 0.085


def test_treated_clusters_share_the_error_of_a_common_slope():
    """With common slopes, the variance of the mean estimate follows from least squares."""
    rng = np.random.default_rng(0)
    data = long_form(rng.normal(size=(22, 15))).assign(x=rng.normal(size=22 * 15))
    options = {"treated": list(range(10)), "start": 2010, "slopes": "common"}
    far = data.assign(x=data.x + 10 * ((data.s < 10) & (data.t >= 2010)))
    near, far = (analyse(each, "y ~ x", **options) for each in (data, far))
    # The slope has about 11 x 14 degrees of freedom, and a cluster's estimate the variance 0.3.
    shared_variance = 10**2 / (11 * 14) / 0.3
    expected = (1 / 10 + shared_variance + 1 / 12) / (1 / 10 + 1 / 12)
    assert far.critical_value / near.critical_value > 1.5
    assert far.critical_value / near.critical_value < 1.1 * np.sqrt(expected)


@pytest.mark.parametrize(("share", "lowest", "highest"), [(0.5, 0.7, 1), (0, 0, 0.04)])
def test_shared_shocks_are_pointed_out(share, lowest, highest):
    rng, is_warned = np.random.default_rng(1), []
    for _ in range(100):
        y = rng.normal(size=(25, 17))
        y[:5] = np.sqrt(1 - share) * y[:5] + np.sqrt(share) * rng.normal(size=17)
        result = analyse(long_form(y), treated=list(range(5)), start=2012, preset="panel")
        is_warned.append("seem to share shocks" in prose(result.notes))
    assert lowest <= np.mean(is_warned) <= highest


def test_hours_have_a_weekly_cycle():
    """Each unit has a weekend of its own, and treatment without an effect falls on a weekend."""
    rng, hours = (
        np.random.default_rng(0),
        pd.date_range("2024-01-01", periods=21 * 24, freq="60min"),
    )
    weekends = np.append(5, rng.normal(size=8))[:, None] * np.asarray(hours.day_of_week >= 5)
    data = long_form(weekends + 0.1 * rng.normal(size=weekends.shape), hours)
    assert abs(analyse(data, start=hours[19 * 24], preset="panel").estimate) < 0.3
    short = analyse(data[data.t < hours[7 * 24]], start=hours[5 * 24], preset="panel")
    assert "Weekly seasons were not tried" in prose(short.notes)


@pytest.mark.parametrize(
    ("options", "has_note"),
    [({"rho": "auto", "alpha": 0.01}, True), ({"rho": "auto"}, False), ({"alpha": 0.01}, False)],
)
def test_the_auto_rho_below_five_percent_has_a_note(options, has_note):
    data = long_form(np.random.default_rng(0).normal(size=(9, 10)))
    result = analyse(data, start=2006, **options)
    assert ("heavy tails" in prose(result.notes)) == has_note
    assert f"stcluster {stcluster.__version__}" in prose(result)
