"""Hagemann's test, against his published weights and his own statement of the decision."""

import math

import numpy as np
import pytest

import stcluster
from support import reference

RANK = {"all": 1, "all_but_one": 2}


def rival(estimates, **options):
    result = stcluster.ttest_from_estimates(estimates, treated=0, **options)
    return result.compare().set_index("method").loc["rearrangement"]


def rejects_by_sorting(estimates, weight):
    """Apply the published rule: reject if sorting leaves the difference of means unchanged."""
    deviations = estimates - estimates[1:].mean()
    s = np.append(np.array([1 + weight, 1 - weight]) * deviations[0], deviations[1:])
    ordered = np.sort(s)[::-1]
    return math.isclose(s[:2].mean() - s[2:].mean(), ordered[:2].mean() - ordered[2:].mean())


def test_the_291_published_weights():
    table = reference("hagemann_table1")
    found = np.array(
        [
            stcluster.rearrangement_weight(row.q_matching, row.alpha, rho=row.rho, k=2)
            for row in table.itertuples()
        ]
    )
    assert len(found) == 291
    np.testing.assert_allclose(np.ceil(found * 1e4) / 1e4, table.w_published, atol=1e-9)
    np.testing.assert_allclose(found, table.w_root, atol=1e-7)


@pytest.mark.parametrize("variant", RANK)
def test_exact_weights_and_where_none_exists(variant):
    table = reference("hagemann_weights_exact")
    found = [
        stcluster.rearrangement_weight(row.q, row.alpha, rho=row.rho, k=RANK[variant])
        for row in table.itertuples()
    ]
    np.testing.assert_allclose(found, table[f"w_{variant}"], atol=1e-7)


def test_the_fewest_controls_that_have_a_weight():
    table = reference("hagemann_min_controls")
    at_rho_2 = table.query("rho == 2 and alpha in (0.025, 0.01)")
    assert set(at_rho_2.min_q_weight_exists) == {14, 17}
    for row in table.itertuples():
        too_few, enough = (
            stcluster.rearrangement_weight(m, row.alpha, rho=row.rho, k=RANK[row.variant])
            for m in (row.min_q_weight_exists - 1, row.min_q_weight_exists)
        )
        assert math.isnan(too_few)
        assert 0 <= enough < 1


@pytest.mark.parametrize("k", [1, 2])
def test_the_p_value_gives_the_published_decision(k):
    rng = np.random.default_rng(k)
    weight, decisions = stcluster.rearrangement_weight(20, 0.05, rho=1.5, k=k), set()
    for effect in np.linspace(0, 7, 25):
        estimates = np.append(effect, rng.normal(size=20))
        row = rival(estimates, rho=1.5, k=k, alternative="greater")
        assert (row.pvalue <= 0.05) == rejects_by_sorting(estimates, weight) == (row.conf_low >= 0)
        decisions.add(row.pvalue <= 0.05)
    assert decisions == {True, False}


def test_the_p_value_is_alpha_at_the_intervals_ends_and_the_largest_rho():
    estimates = np.append(6.0, np.random.default_rng(0).normal(size=20))
    row = rival(estimates, rho=2, k=2)
    for change in ({"null": row.conf_low}, {"null": row.conf_high}, {"rho": row.largest_rho}):
        assert rival(estimates, **{"rho": 2, "k": 2, **change}).pvalue == pytest.approx(0.05)


def test_no_valid_weight_is_not_the_same_as_not_rejected():
    controls = np.random.default_rng(0).normal(size=14)
    enough, too_few = (rival([0.1, *controls[:m]], rho=2, k=2) for m in (14, 13))
    assert (enough.pvalue, enough.unavailable) == (1, "")
    assert math.isnan(too_few.pvalue)
    assert "no valid weight" in too_few.unavailable
    assert "k = 1 and 2" in rival([0.1, *controls], k=3).unavailable
    with pytest.raises(stcluster.StclusterError, match="1 or 2"):
        stcluster.rearrangement_weight(20, k=3)
