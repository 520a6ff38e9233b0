"""Combinations of options that the laws settle, each with a known right answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stcluster as st
from support import DID, ROOT, panel, prose, quietly

OAK = {"cluster": "region", "time": "period", "treatment": "law"}


def read(name):
    return pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


def test_own_seasons_leave_the_auto_baseline_every_month():
    result = st.ttest(read("own_seasons"), "y ~ 1 | region^month", **OAK, baseline="auto")
    assert result.estimate == pytest.approx(1, abs=0.15)


def test_months_that_a_short_baseline_cannot_reach_are_named():
    data = read("own_seasons")
    start = data.period[data.law == 1].min()
    lost = ", ".join(map(str, range(start, start + 9)))
    with pytest.warns(st.StclusterWarning, match=f"do not count for 'Oak'.*: {lost}\\. A longer"):
        result = st.ttest(data, "y ~ 1 | region^month", **OAK, baseline=3)
    autumn = data[(data.month > 9) & (data.period >= start - 3)]
    assert result.estimate == pytest.approx(st.ttest(autumn, "y", **OAK).estimate)


def test_a_trend_that_only_the_treated_cluster_has_is_fitted_before_treatment():
    data = read("treated_trend")
    with pytest.warns(st.StclusterWarning, match="fitted within the treated cluster"):
        result = st.ttest(data, "y ~ oak_trend", **OAK, slopes="common", baseline="auto")
    assert result.estimate == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("name", "model", "options"),
    [
        ("counties", "1 | county", {"baseline": "auto"}),
        (
            "two_starts",
            "x",
            {"treatment": None, "cohort": "first", "group": "young", "slopes": "common"},
        ),
    ],
)
def test_shifts_that_the_model_removes(name, model, options):
    with quietly():
        one, other = (
            st.ttest(read(name), f"{outcome} ~ {model}", **{**OAK, **options}, rho="auto")
            for outcome in ("y", "shifted")
        )
    assert (other.estimate, other.pvalue) == pytest.approx((one.estimate, one.pvalue))


def test_a_control_alone_in_its_region_plays_no_part_in_the_baseline():
    data = panel(states=12, years=12, people=1).eval("region = state % 2 + 5 * (state == 12)")
    options = {**DID, "start": 2009, "slopes": "common", "baseline": "auto"}
    with quietly():
        wild = data.assign(y=data.y + (data.state == 12) * data.year**2)
        kept, left = (
            st.ttest(d, "y ~ 1 | region^year", **options) for d in (wild, data.query("state < 12"))
        )
    assert kept.statistic == pytest.approx(left.statistic)


def test_a_covariate_of_the_treated_cluster_survives_a_large_offset():
    data = panel(states=12, people=1).eval("flood = (state == 3) * (1 + sin(year))")
    with quietly():
        one, other = (
            st.ttest(each, "y ~ x + flood", **DID, slopes="common")
            for each in (data, data.eval("flood = flood + 1e9"))
        )
    assert other.estimate == pytest.approx(one.estimate, rel=1e-5)
    assert other.terms.role.tolist() == ["common", "common"]


def test_rows_that_the_untreated_periods_cannot_predict_are_dropped_and_counted():
    data = panel(years=10, people=12)
    is_new = (data.state == 3) & (data.year > 2006) & (data.person < 3)
    data = data.assign(county=data.county.mask(is_new, 999), y=data.y + 50 * is_new)
    result, without = (
        st.ttest(each, "y ~ 1 | county", **DID, baseline="auto") for each in (data, data[~is_new])
    )
    assert result.statistic == pytest.approx(without.statistic)
    assert result.dropped == {"own terms that the untreated periods cannot predict": 9}


def test_own_seasons_that_were_never_seen_untreated_are_refused():
    data = panel(years=7).eval("season = year % 12")
    with pytest.raises(
        st.StclusterError, match=r"untreated periods cannot identify 'state\^season'"
    ):
        st.ttest(data, "y ~ 1 | state^season", **DID, baseline="auto")


@pytest.mark.parametrize("slopes", ["own", "common"])
def test_a_treated_period_that_no_control_has_is_named(slopes):
    data = panel().query("state == 3 or year != 2006")
    result = st.ttest(data, "y ~ x", **DID, slopes=slopes)
    assert "do not count, as no control has them: 2006." in prose(result)


def regions(rng, treated, sizes):
    """White noise in regions of so many controls. The treated clusters join the first."""
    region = np.repeat([0, *range(len(sizes))], [treated, *sizes])
    state, year = np.indices((len(region), 2)).reshape(2, -1)
    y = rng.normal(size=len(state))
    return pd.DataFrame({"state": state, "year": year, "region": region[state], "y": y})


def in_regions(data, treated, model="y ~ 1 | region^year"):
    design = {"cluster": "state", "treated": list(range(treated)), "time": "year", "start": 1}
    with quietly():
        return st.ttest(data, model, **design, slopes="common")


@pytest.mark.parametrize(("treated", "sizes"), [(6, [3, 9, 8]), (4, [3, 40]), (3, [4, 4, 4, 4, 4])])
def test_treated_clusters_that_share_a_small_region_keep_the_level(treated, sizes):
    """The critical value does not depend on the draw, so the draws need only plain means."""
    rng, m = np.random.default_rng(0), sum(sizes)
    critical = in_regions(regions(rng, treated, sizes), treated).critical_value
    region, changes = np.repeat(range(len(sizes)), sizes), rng.normal(size=(20_000, m))
    others = np.equal.outer(region, region) - np.eye(m)
    gaps = (changes - changes @ others / others.sum(axis=0)) * (m - 1) / m
    estimates = rng.normal(size=20_000) / treated**0.5 - changes[:, region == 0].mean(axis=1)
    assert 0.035 < np.mean(np.abs(estimates) > critical * gaps.std(axis=1, ddof=1)) < 0.062


def test_without_common_terms_or_with_one_treated_cluster_the_divisor_is_the_papers():
    data = regions(np.random.default_rng(0), 4, [3, 9])
    student = stats.t.ppf(0.975, 11)
    assert in_regions(data, 4, "y ~ 1").critical_value == pytest.approx(
        student * (1 / 4 + 1 / 12) ** 0.5
    )
    assert in_regions(data, 1).critical_value == pytest.approx(st.critical_value(15))


def test_regions_trends_count_as_regions():
    data = regions(np.random.default_rng(0), 4, [3, 9, 5])
    by_trends = in_regions(data, 4, "y ~ 1 | region[year]")
    assert by_trends.critical_value == pytest.approx(in_regions(data, 4).critical_value)
