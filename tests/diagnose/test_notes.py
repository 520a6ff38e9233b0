import warnings

import causaldata
import numpy as np
import pandas as pd
import pytest

import stcluster as st
from support import DID, panel, prose, quietly

TEXAS = {"cluster": "statefip", "treated": 48, "time": "year", "start": 1993}


def warned(cause, data, outcome="y", **options):
    with pytest.warns(st.StclusterWarning) as caught:
        result = st.ttest(data, outcome, **{**DID, **options})
    (warning,) = (item for item in caught if cause in str(item.message))
    assert str(warning.message) in result.notes
    assert warning.filename == __file__
    return result


def test_dropped_rows_are_counted_by_cause_and_the_data_are_untouched():
    data = panel()
    data.loc[[0, 1, 2], "y"] = np.nan
    data.loc[[2, 60], "x"] = np.nan
    data.loc[[100, 101], "w"] = 0
    before = data.copy()
    result = st.ttest(data, "y", **DID, covariates=["x"], weights="w")
    assert result.dropped == {"missing 'y'": 3, "missing 'x'": 1, "zero weight": 2}
    assert result.nobs == len(data) - 6
    assert "3 with missing 'y'" in result.notes[0]
    pd.testing.assert_frame_equal(data, before)


def test_a_collinear_covariate_is_dropped_by_name_where_it_is():
    data = panel().assign(z=lambda d: d.z.where(d.state != 5, 2 * d.x + 0.1))
    result = warned(
        "constant or collinear: 'z' in 1 cluster (state 5)",
        data,
        covariates=["x", "z"],
        period_effects=False,
    )
    without = st.ttest(data, "y", **DID, covariates=["x"], period_effects=False)
    assert result.clusters.estimate[4] == pytest.approx(without.clusters.estimate[4])


@pytest.mark.parametrize("design", [{}, {"time": None, "start": None}])
def test_a_cluster_level_covariate_changes_nothing(design):
    data = panel().assign(area=lambda d: d.state * 0.1)
    result = warned("collinear: 'area' in", data, covariates=["area"], **design)
    assert result.statistic == pytest.approx(st.ttest(data, "y", **{**DID, **design}).statistic)


def test_an_unidentified_control_is_dropped_by_name():
    data = panel().query("not (state == 6 and year >= 2004)")
    result = warned("6: it has no post-treatment rows", data)
    assert result.m == 6
    assert result.statistic == st.ttest(data[data.state != 6], "y", **DID).statistic


def test_a_control_with_only_missing_values_is_named():
    assert (
        warned("7: it has no usable rows", panel().assign(y=lambda d: d.y.mask(d.state == 7))).m
        == 6
    )


def test_a_missing_ready_made_estimate_is_named():
    with pytest.warns(st.StclusterWarning, match="missing estimate: 'c'"):
        assert st.ttest_from_estimates({"a": 1, "b": 2, "c": None, "d": 5}, treated="d").m == 2


def test_few_rows_per_coefficient_are_fragile():
    warned(
        "Fewer than 5 rows per coefficient in 8 clusters",
        panel(years=12, people=1),
        covariates=["x", "z"],
    )


def test_the_two_by_two_design_is_not_fragile():
    assert st.ttest(panel(people=1).query("year in (2003, 2004)"), "y", **DID).notes == ()


@pytest.mark.parametrize("stored", [np.float32, lambda age: age.round(2)])
def test_a_rounded_covariate_that_moves_with_time_draws_a_warning(stored):
    data = panel(people=40).query("year in (2003, 2004)")
    age = stored(20 + data.person * np.pi / 3 + data.post * 400 / 365.25)
    warned("nearly collinear with post", data.assign(age=age), covariates="age", absorb="person")


@pytest.mark.parametrize("form", ["{:.1f}", "{:.1f}%", "{:.0f}"])
def test_numbers_held_as_text_are_not_made_dummies_silently(form):
    data = panel(people=40).assign(rate=lambda d: (d.person % 5 + 1.3).map(form.format))
    warned("enters as 4 dummies", data, covariates="rate")


def test_post_among_the_covariates_of_a_comparison_of_means():
    with pytest.warns(st.StclusterWarning, match="give that column as `post`"):
        st.ttest(panel(), "y", cluster="state", treated=3, covariates="post")


def test_an_ever_treated_dummy_is_told_what_it_lacks():
    data, options = (
        panel().assign(ever=lambda d: d.state == 3),
        {"cluster": "state", "time": "year"},
    )
    with pytest.raises(st.StclusterError, match="Give `start` or `post` too"):
        st.ttest(data, "y", **options, treatment="ever")
    assert st.ttest(data, "y", **options, treatment="ever", start=2004) == st.ttest(
        data, "y", **DID
    )


def test_ids_that_look_alike_or_were_rounded():
    data = panel().assign(state=lambda d: d.state.replace({1: "ohio", 2: "Ohio "}))
    warned("'Ohio ', 'ohio'", data)
    data = panel().assign(state=lambda d: (d.state * 2**23).astype("float32"))
    warned("may have been merged", data, treated=3 * 2**23)


def test_the_texas_head_count_draws_the_warning_and_its_log_does_not():
    texas = causaldata.texas.load_pandas().data
    warned("far above the assumed rho = 1", texas, "bmprison", **TEXAS)
    assert st.ttest(texas, "bmprison", **TEXAS, rho=12).notes == ()
    assert st.ttest(texas.assign(y=np.log1p(texas.bmprison)), "y", **TEXAS).notes == ()


@pytest.mark.parametrize(
    ("m", "periods", "persistence", "rho", "k"),
    [
        (3, 4, 0, 1, 1),
        (10, 8, 0.5, 2, 1),
        (50, 8, 0.9, 1, 1),
        (20, 25, 0.9, 1, 2),
        (5, 20, 0, 0.1, 1),
    ],
)
def test_panels_that_meet_the_assumption_rarely_draw_the_warning(m, periods, persistence, rho, k):
    rng = np.random.default_rng(0)
    state, year = np.indices((m + 1, periods + 2)).reshape(2, -1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(100):
            noise = rng.normal(size=(m + 1, periods + 2))
            for t in range(1, periods + 2):
                noise[:, t] += persistence * noise[:, t - 1]
            noise[0] *= rho
            data = {"y": noise.ravel() + year**2, "state": state, "year": year}
            st.ttest(
                data, "y", cluster="state", treated=0, time="year", start=periods, rho=rho, k=k
            )
    assert len(caught) <= 5


def test_ids_that_differ_only_in_spaces_are_one_cluster():
    data = panel().assign(name=lambda d: "New " + d.state.astype(str))
    spelled = data.name.mask(data.person == 1, data.name + " ").mask(
        data.person == 2, data.name.str.replace(" ", "\u00a0")
    )
    for names in (spelled, spelled.astype("category")):
        result = st.ttest(data.assign(state=names), "y", **{**DID, "treated": "New 3"})
        assert result.statistic == pytest.approx(st.ttest(data, "y", **DID).statistic)
        assert result.clusters.cluster.tolist() == [f"New {state}" for state in range(1, 9)]
        assert "differ only in spaces count as one" in result.notes[0]


def test_a_few_repeated_cells_are_named_and_microdata_are_left_alone():
    cells = panel(people=1)
    warned("bad merge: state 1 in 2002; state 3 in 2005.", pd.concat([cells, cells.loc[[2, 21]]]))
    for share in (0.06, 0.2, 0.6):
        with quietly():
            result = st.ttest(
                panel(years=40).sample(frac=share, random_state=0), "y", **{**DID, "start": 2020}
            )
        assert "bad merge" not in str(result.notes)


@pytest.mark.parametrize("options", [{"family": "poisson"}, {"baseline": "auto"}])
def test_weights_that_cannot_act_draw_a_note(options):
    for people, are_idle in ((1, True), (3, False)):
        data = panel(people=people).eval("n = 100 * exp(y)")
        with quietly():
            plain, weighted = (
                st.ttest(data, "n", **DID, **options, weights=w) for w in (None, "w")
            )
        assert (weighted.estimate == pytest.approx(plain.estimate)) == are_idle
        assert ("not weighted by 'w'" in prose(weighted)) == are_idle


def test_the_exposed_group_is_named_in_the_users_values():
    data, design = panel(people=30), {**DID, "group": "sector", "exposed": "mill"}
    assert "Exposed group 'sector' = 'mill'" in prose(st.ttest(data, "y", **design))
    with pytest.raises(st.StclusterError, match="with 'sector' other than 'mill'"):
        st.ttest(data.query("state != 3 or sector == 'mill'"), "y", **design)


def test_an_offset_in_a_formula_points_to_the_exposure():
    with pytest.raises(st.StclusterError, match="`exposure`"):
        st.ttest(panel(), "w ~ offset(np.log(w))", **DID, family="poisson")
