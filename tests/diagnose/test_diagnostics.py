"""Designs that break rho, a control that sets the spread, and leaving one out."""

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from support import DID, ROOT, panel, prose

OAK = {"cluster": "region", "treated": "Oak", "time": "period", "start": 2011}


def only_warning(data, **options):
    with pytest.warns(st.StclusterWarning) as caught:
        st.ttest(data, "y", **options)
    (warning,) = caught
    return str(warning.message)


def from_file(name):
    return pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


def test_a_treated_cluster_with_fewer_periods():
    text = only_warning(from_file("short_treated"), **OAK)
    assert "'Oak' have 1 period before treatment and 4 after" in text
    assert "median control has 6 and 4" in text
    assert f"rho = {np.ceil(100 * np.sqrt((1 + 1 / 4) / (1 / 6 + 1 / 4))) / 100}" in text
    assert "`rho='auto'`" in text
    assert "implies" not in prose(st.ttest(from_file("short_treated"), "y", **OAK, rho=1.74))


@pytest.mark.parametrize(
    "design",
    [{"cluster": "state", "treated": 3}, {"cluster": "state", "treated": 3, "post": "post"}],
)
def test_a_treated_cluster_with_far_fewer_rows(design):
    data = panel(people=18)
    assert "rho = 3," in only_warning(data.query("state != 3 or person < 2"), **design)
    assert st.ttest(data.query("state == 3 or person < 2"), "y", **design).notes == ()


@pytest.mark.parametrize(
    ("name", "culprit"), [("total_row", "Woodland"), ("missing_code", "Birch")]
)
def test_a_control_that_makes_the_spread_is_named(name, culprit):
    assert only_warning(from_file(name), **OAK).count(f"spread comes from '{culprit}'") == 1


@pytest.mark.parametrize("treated", [3, [1, 2, 4, 5, 6, 7, 8]])
def test_each_row_left_out_is_the_test_on_the_other_estimates(treated):
    assumed = {"rho": 1.5, "k": 2, "null": 0.3, "alternative": "greater"}
    result = st.ttest(panel(), "y", **{**DID, "treated": treated}, **assumed)
    estimates, table = result.clusters.set_index("cluster").estimate, result.leave_one_out()
    assert list(table) == ["cluster", "estimate", "statistic", "pvalue"]
    assert table.cluster.tolist() == [1, 2, 4, 5, 6, 7, 8]
    for cluster, *numbers in table.itertuples(index=False):
        still = [state for state in np.ravel(treated) if state != cluster]
        rest = st.ttest_from_estimates(estimates.drop(cluster), treated=still, **assumed)
        assert numbers == pytest.approx([rest.estimate, rest.statistic, rest.pvalue])


def test_leaving_out_a_huge_control_keeps_the_digits():
    with pytest.warns(st.StclusterWarning):
        result = st.ttest_from_estimates([5.0, 1.0, 2.0, 3.0, 1e12], treated=0, k=4)
    assert result.leave_one_out().statistic.iloc[-1] == pytest.approx(3, rel=1e-12)
    with pytest.raises(st.StclusterError, match="three controls"):
        st.ttest_from_estimates([5.0, 1.0, 2.0], treated=0).leave_one_out()
