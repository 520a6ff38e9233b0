"""One test for each period against a base."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.multitest import multipletests

import stcluster
from support import DID, panel, prose, quietly


def test_estimates_are_the_pooled_event_study_coefficients():
    data = panel()
    events = stcluster.event_study(data, "y", **DID)
    years = [year for year in range(2000, 2008) if year != 2003]
    leads = {f"d{year}": (data.year == year) * (data.state == 3) * 1.0 for year in years}
    fit = smf.ols(f"y ~ C(state) + C(year) + {' + '.join(leads)}", data.assign(**leads)).fit()
    assert events.base == 2003
    assert events.table.period.tolist() == years
    assert events.table.event_time.tolist() == [-4, -3, -2, 0, 1, 2, 3]
    assert events.table.placebo.tolist() == [True] * 3 + [False] * 4
    assert events.table.estimate.tolist() == pytest.approx(fit.params[list(leads)].tolist())
    assert "pointwise" in prose(events)


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": ["x"], "weights": "w", "rho": 2, "k": 2},
        {"group": "young", "alternative": "greater", "null": 0.5, "alpha": 0.1},
        {"absorb": "county", "treated": [1, 2, 4, 5, 6, 7, 8]},
    ],
)
def test_each_row_is_the_test_on_its_two_periods(options):
    data = panel(people=20).sample(frac=0.9, random_state=1)
    options = {**DID, **options}
    table = stcluster.event_study(data, "y", base=2001, **options).table
    del options["start"]
    for row in table.itertuples():
        pair = data[data.year.isin([2001, row.period])].assign(later=lambda d: d.year != 2001)
        alone = stcluster.ttest(pair, "y", post="later", **options)
        assert (row.estimate, row.pvalue, row.conf_low, row.conf_high) == pytest.approx(
            (alone.estimate, alone.pvalue, *alone.conf_int)
        )


def test_gaps_are_named_period_by_period():
    data = panel().query("not (state == 3 and year == 2001) and not (state == 5 and year == 2006)")
    with pytest.warns(stcluster.StclusterWarning) as caught:
        table = stcluster.event_study(data, "y", **DID).table.set_index("period")
    assert np.isnan(table.estimate[2001])
    assert table.m[2006] == 6
    assert sorted(str(warning.message)[:16] for warning in caught) == [
        "In 2001: No test",
        "In 2006: Dropped",
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({**DID, "base": 2005}, "untreated period"),
        ({**DID, "base": 1990}, "run from 2000 to 2007"),
        ({"cluster": "state", "treated": 3, "post": "post"}, "needs `time`"),
        ({**DID, "k": 9}, "at most the number of controls"),
        ({**DID, "covariates": "x"}, "No period can be tested"),
    ],
)
def test_refusals(options, cause):
    with quietly(), pytest.raises(stcluster.StclusterError, match=cause):
        stcluster.event_study(panel(people=1), "y", **options)


def test_many_gaps_make_few_warnings_and_the_result_keeps_the_detail():
    data = panel(states=50, years=100, people=1).sample(frac=0.9, random_state=0)
    with pytest.warns(stcluster.StclusterWarning) as caught:
        events = stcluster.event_study(data, "y", **{**DID, "start": 2050})
    assert len(caught) <= 3
    assert len(str(events).splitlines()) < 160
    seen = data.groupby("year").state.agg(set)
    for year in events.table.query("m > 0").period:
        said = " ".join(note for note in events.notes if str(year) in note.partition(":")[0])
        lacking = seen[events.base] - seen[year]
        assert all(str(state) in said for state in sorted(lacking)[:10])


@pytest.mark.parametrize("options", [{}, {"alternative": "less", "k": 2, "treated": [3, 5]}])
def test_bands_and_adjusted_p_values_hold_over_each_family(options):
    options = {**DID, **options}
    events = stcluster.event_study(panel(), "y", **options)
    for placebo, family in events.table.groupby("placebo"):
        holm = multipletests(family.pvalue, method="holm")[1]
        assert family.pvalue_adjusted.tolist() == pytest.approx(holm)
        strict = stcluster.event_study(panel(), "y", **options, alpha=0.05 / len(family)).table
        np.testing.assert_allclose(
            family[["uniform_low", "uniform_high"]],
            strict[strict.placebo == placebo][["conf_low", "conf_high"]],
        )
    (band,) = (each for each in events.plot().collections if each.get_label() == "Uniform band")
    assert [ends[1][1] for ends in band.get_segments()] == events.table.uniform_high.tolist()


def test_the_pretrend_is_the_test_on_each_clusters_slope():
    data = panel(years=10)
    options = {**DID, "start": 2007, "anticipation": 1, "null": 2, "alternative": "less", "rho": 2}
    slopes = {
        state: np.polyfit(rows.year, rows.y, 1)[0]
        for state, rows in data.query("year < 2006").groupby("state")
    }
    expected = stcluster.ttest_from_estimates(slopes, treated=3, rho=2)
    events = stcluster.event_study(data, "y", **options)
    assert (events.pretrend.estimate, events.pretrend.pvalue) == pytest.approx(
        (expected.estimate, expected.pvalue)
    )
    assert f"p-value {expected.pvalue:.4g}" in prose(events)
    assert stcluster.event_study(data, "y", **{**DID, "start": 2001}).pretrend is None


def test_a_common_shock_cannot_move_the_pretrend_of_an_unbalanced_panel():
    data = panel(people=30).sample(frac=0.7, random_state=0)
    with quietly():
        one, other = (
            stcluster.event_study(d, "y", **DID, covariates="x").pretrend.statistic
            for d in (data, data.assign(y=data.y + 50 * np.sin(data.year)))
        )
    assert one == pytest.approx(other)


def test_a_slope_from_fewer_periods_draws_a_warning():
    data = panel(people=1).query("state != 3 or year > 2001")
    with pytest.warns(stcluster.StclusterWarning) as caught:
        stcluster.event_study(data, "y", **DID)
    assert "pre-trend test: The data for state 3 have 2 periods" in str(caught[-1].message)


def test_two_periods_alone_give_every_row_that_they_can():
    data = panel(people=30).eval("slump = 1 * year.isin([2001, 2006])")
    data["party"] = np.where((data.state + data.year // 3) % 3 == 0, "left", "right")
    with quietly():
        slumps, parties, plain = (
            stcluster.event_study(data, f"y ~ x + {term}", **DID).table.set_index("period").estimate
            for term in ("slump", "party", "1")
        )
    assert slumps.notna().all()
    pd.testing.assert_series_equal(slumps.drop([2001, 2006]), plain.drop([2001, 2006]))
    # A party does not go by the period, as a season does.
    assert 0 < parties.isna().sum() < len(plain)
    pd.testing.assert_series_equal(parties.dropna(), plain[parties.notna()])
