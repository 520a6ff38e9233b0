import math

import numpy as np
import pytest
from scipy import optimize, stats

import stcluster as st
from reference import make_p_values
from support import reference


def test_all_600_printed_critical_values():
    table = reference("paper_critical_values")
    ours = [st.critical_value(r.m, r.alpha, rho=r.rho, k=r.k) for r in table.itertuples()]
    assert len(ours) == 600
    # Two printed cells were rounded up from just under the half.
    np.testing.assert_allclose(ours, table.critical_value, rtol=0, atol=0.0006)


def test_all_45_closed_form_levels_after_the_papers_rounding():
    table = reference("paper_closed_form_levels")
    assert len(table) == 45
    for row in table.itertuples():
        scale = math.sqrt(row.rho**2 + 1 / row.m)
        threshold = stats.t.isf(st.closed_form_level(row.m, row.rho) / 2, row.m - 1) * scale
        level = 2 * stats.t.sf(math.ceil(100 * threshold) / 100 / scale, row.m - 1)
        assert 100 * level == pytest.approx(row.largest_alpha_percent, abs=0.00051)


@pytest.mark.parametrize(("m", "rho"), [(2, 1), (3, 1), (10, 0)])
def test_no_closed_form_level_outside_the_theorem(m, rho):
    assert math.isnan(st.closed_form_level(m, rho))


def test_p_values_including_those_that_the_first_guess_gets_wrong():
    table = reference("p_values")
    assert (table.p_value > 1.00002 * table.first_guess_only).sum() >= 30
    ours = [st.p_value(r.t, r.m, rho=r.rho, k=r.k) for r in table.itertuples()]
    np.testing.assert_allclose(ours, table.p_value, rtol=1e-9)


def test_critical_values():
    table = reference("critical_values")
    ours = [st.critical_value(r.m, r.alpha, rho=r.rho, k=r.k) for r in table.itertuples()]
    np.testing.assert_allclose(ours, table.critical_value, rtol=1e-8)


def test_rho_bounds_for_all_and_for_chosen_k():
    for (m, alpha, t), rows in reference("rho_bounds").groupby(["m", "alpha", "t"]):
        np.testing.assert_allclose(st.rho_bounds(t, m, alpha), rows.rho, rtol=1e-7)
        chosen = st.rho_bounds(t, m, alpha, k=[m, 2])
        np.testing.assert_allclose(chosen, rows.rho.iloc[[-1, 1]], rtol=1e-7)


@pytest.mark.parametrize(("m", "t"), [(4, 1e6), (30, 40.0), (500, 30.0), (10_000, 9.0)])
def test_tiny_probabilities_keep_their_digits(m, t):
    expected = 2 * stats.t.sf(t / math.sqrt(1 + 1 / m), m - 1)
    assert 0 < expected < 1e-15
    assert st.p_value(t, m) == pytest.approx(expected, rel=1e-10, abs=0)
    assert st.rejection_probability(t, 1, 1, m=m) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(("m", "t"), [(2, 3.0), (7, 0.5), (12, 0.9), (40, 0.25)])
def test_rho_zero_is_bakirov_and_szekelys_bound(m, t):
    r = m * m * t * t / (m * t * t + m - 1)
    j = np.arange(math.floor(r) + 1, m + 1)
    expected = (2 * stats.t.sf(np.sqrt((j - 1) * r / (j - r)), j - 1)).max()
    assert st.p_value(t, m, rho=0, k=m) == pytest.approx(expected, rel=1e-11)


def test_one_t_explains_the_three_levels_of_the_papers_first_application():
    bounds = [st.rho_bounds(2.5, 9, alpha, k=1)[0] for alpha in (0.01, 0.05, 0.1)]
    assert [math.floor(bound / 0.025) * 0.025 for bound in bounds] == pytest.approx(
        [0.65, 1.025, 1.3]
    )


@pytest.mark.parametrize(
    ("t", "printed"), [(1.005, [0.31, 0.45, 0.56]), (0.645, [0.14, 0.25, 0.33])]
)
def test_one_t_explains_the_three_levels_of_the_papers_second_application(t, printed):
    bounds = [st.rho_bounds(t, 29, alpha, k=1)[0] for alpha in (0.01, 0.05, 0.1)]
    assert bounds == pytest.approx(printed, abs=0.01)


def test_the_large_m_approximation_is_the_limit_and_lies_below():
    approximate = st.approximate_critical_value(3200, rho=2, k=2)
    assert approximate == pytest.approx(2 * 1.959964 * math.sqrt(3200 / 3199))
    assert approximate < st.critical_value(3200, rho=2, k=2) < 1.001 * approximate


def test_critical_value_is_the_root_of_the_p_value_by_plain_bisection():
    root = optimize.bisect(lambda c: st.p_value(c, 5, rho=0.2, k=2) - 0.01, 1, 5, xtol=1e-11)
    assert st.critical_value(5, 0.01, rho=0.2, k=2) == pytest.approx(root, rel=1e-9)
    assert root == pytest.approx(2.260, abs=5e-4)


def test_the_script_remakes_a_reference_p_value():
    row = reference("p_values").query("m == 4 and k == 2").iloc[0]
    assert make_p_values.p_value(row.t, 4, row.rho, 2) == pytest.approx(row.p_value, rel=1e-8)
