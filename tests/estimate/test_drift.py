"""The sensitivity to drift, against planted drifts and numpy's own slopes."""

import math
import pickle

import numpy as np
import pytest

import stcluster as st
from planted import plant
from support import DID, ROOT, panel, prose, quietly


@pytest.mark.parametrize("is_poisson", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_a_planted_drift_is_found_and_moves_the_estimate_by_the_shift(seed, is_poisson):
    design, slope = plant(seed, is_poisson=is_poisson).design, 0.001
    rows, options = design.rows, {"rho": 1}
    if is_poisson:
        # A Poisson estimate leans on the periods with larger effects, and the shift does not.
        rows = rows.assign(y=rows.y / np.exp(rows.effect))
    drift = slope * rows.year * rows["first"].notna() * rows.group
    drifting = rows.assign(y=rows.y * np.exp(drift) if is_poisson else rows.y + drift)
    steady, moved = design.run(rows, **options), design.run(drifting, **options)
    found = steady.drift
    # For counts the shift holds to first order.
    expected = pytest.approx(slope * found.shift, rel=0.005 if is_poisson else 1e-6, abs=1e-8)
    assert moved.estimate - steady.estimate == expected
    if "own trend" in design.terms and not design.options["group"]:
        assert (found.shift, found.rank) == (0, None)
    elif not design.columns(common=False).size and "treated only" not in design.terms:
        assert found.before == pytest.approx(0, abs=1e-5)
        assert (moved.drift.before, moved.drift.rank) == (pytest.approx(slope, abs=1e-5), 0)


def drifting_panel():
    data = panel(seed=4, states=14, people=1, effect=9)
    return data.assign(y=data.y + 0.3 * (data.state == 3) * (data.year - 2000))


def test_the_fields_are_as_defined():
    data = drifting_panel()
    result = st.ttest(data, "y", **DID)
    table = data.query("year < 2004").pivot_table("y", "year", "state")
    slopes = table.apply(lambda path: np.polyfit(table.index, path, 1)[0])
    slopes -= slopes.drop(3).mean()
    steeper = (slopes.drop(3).abs() > abs(slopes[3])).sum()
    assert 0 < steeper < 13
    assert result.drift == pytest.approx((4, result.conf_int.low / 4, slopes[3], steeper))
    assert (
        f"before 2004 it drifted by {slopes[3]:.3g}, more steeply than {13 - steeper} of"
        in prose(result)
    )
    events = prose(st.event_study(data, "y", **DID))
    assert f"{slopes[3]:.3g} a year, more steeply than {13 - steeper} of the 13 controls" in events


@pytest.mark.parametrize(
    "options", [{}, {"null": 30}, {"alternative": "greater"}, {"treated": [3, 5]}, {"horizon": 2}]
)
def test_taking_out_the_breakdown_drift_leaves_the_null_on_the_intervals_end(options):
    data, options = drifting_panel(), {**DID, **options}
    result = st.ttest(data, "y", **options)
    breakdown, is_treated = result.drift.breakdown, data.state.isin(np.ravel(options["treated"]))
    with quietly():
        rest = st.ttest(data.assign(y=data.y - breakdown * is_treated * data.year), "y", **options)
    assert rest.pvalue == pytest.approx(0.05)
    ends = np.array(result.confint(drift=abs(breakdown)))
    assert np.abs(ends - result.null).min() == pytest.approx(0, abs=1e-9)


def test_with_one_control_the_drift_is_that_of_the_treated_clusters():
    data = panel(people=1).eval("y = y / 1e6 + 0.5 * year * (state != 3)")
    with quietly():
        result = st.ttest(data, "y", **{**DID, "treated": [1, 2, 4, 5, 6, 7, 8]})
    assert result.drift[:3] == pytest.approx((4, 0.5, 0.5), abs=1e-4)
    assert "the treated clusters had drifted from the control by 0.5 a year" in prose(result)


def test_there_is_no_breakdown_without_a_rejection_or_without_periods():
    data = panel(effect=0)
    assert math.isnan(st.ttest(data, "y", **DID, rho=20).drift.breakdown)
    assert "drifted" not in prose(st.ttest(data, "y", **DID, rho=20))
    stored = pickle.loads((ROOT / "tests/reference/format_4/result.pickle").read_bytes())
    for result in (stored, st.ttest(data, "y", cluster="state", treated=3, post="post")):
        assert math.isnan(result.drift.shift)
        with pytest.raises(st.StclusterError, match="needs a test with `time`"):
            result.confint(drift=1)
    with pytest.raises(st.StclusterError, match="zero or more"):
        st.ttest(data, "y", **DID).confint(drift=-1)


def test_with_the_auto_rho_an_event_study_prints_no_test_of_its_placebos():
    data = drifting_panel()
    assert "joint test that all are zero" in prose(st.event_study(data, "y", **DID))
    events = st.event_study(data, "y", **DID, rho="auto")
    assert "joint test" not in prose(events) + events.to_latex()
    assert "more steeply than" in prose(events)
