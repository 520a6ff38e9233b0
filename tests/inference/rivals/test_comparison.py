"""Conley-Taber, Ferman-Pinto, and the table that holds all four tests."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stcluster
from support import DID, panel


def table(estimates, *, sizes=None, variances=None, draws=9999, **options):
    result = stcluster.ttest_from_estimates(estimates, treated=0, **options)
    return result.compare(size=sizes, variances=variances, draws=draws).set_index("method")


def test_the_table_has_the_promised_rows_and_follows_the_result():
    result = stcluster.ttest(panel(), "y", **DID, null=0.2, alpha=0.1, alternative="greater")
    rows = result.compare()
    assert rows.method.tolist() == ["t", "rearrangement", "conley_taber", "ferman_pinto"]
    assert rows.loc[0, ["pvalue", "conf_low", "conf_high"]].tolist() == [
        result.pvalue,
        *result.conf_int,
    ]
    assert (rows.conf_high.dropna() == np.inf).all()
    assert rows.assumes.str.len().min() > 0


def test_conley_taber_is_the_quantile_rule_on_pooled_residuals():
    data = panel(states=42, people=1, effect=0.8)
    fit = smf.ols("y ~ law + C(state) + C(year)", data).fit()
    means = data.assign(r=fit.resid).pivot_table("r", "state", "post")
    w, effect = np.sort((means[1] - means[0]).drop(3)), fit.params["law"]
    low, high = (effect - w[int(np.ceil(p * 41)) - 1] for p in (0.95, 0.05))
    row = stcluster.ttest(data, "y", **DID, alpha=0.1).compare().iloc[2]
    assert (row.conf_low, row.conf_high) == pytest.approx((low, high))
    assert row.pvalue == pytest.approx(2 * min(np.mean(w >= effect), np.mean(w <= effect)))


def every_resample(estimates, variances):
    """Ferman and Pinto's p-value over all N^N bootstrap samples."""
    sd = np.sqrt(variances)
    picks = np.array(list(itertools.product(range(len(sd)), repeat=len(sd))))
    drawn = ((estimates - estimates.mean()) / sd)[picks] * sd
    effects = drawn[:, 0] - drawn[:, 1:].mean(axis=1)
    return np.mean(np.abs(effects) >= abs(estimates[0] - estimates[1:].mean()) - 1e-12)


@pytest.mark.parametrize(
    ("sizes", "expected_variances", "note"),
    [
        ([20, 30, 36, 25, 34, 28], lambda fitted, sizes: fitted, ""),
        ([10, 12, 500, 14, 11, 300], lambda fitted, sizes: fitted, ""),
        ([10, 40, 5000, 30, 35, 25], lambda fitted, sizes: 1 / sizes, "proportional to 1/size"),
        ([900, 30, 5, 200, 40, 300], lambda fitted, sizes: np.ones(6), "equal variances"),
    ],
)
def test_ferman_pinto_against_every_resample(sizes, expected_variances, note):
    estimates, sizes = np.array([2.1, -0.9, 0.1, 1.3, -0.4, -1.1]), np.array(sizes)
    squares = (estimates - estimates.mean()) ** 2
    fitted = np.polyval(np.polyfit(1 / sizes, squares, 1), 1 / sizes)
    assert (fitted.min() <= 0) == bool(note)
    row = table(estimates, sizes=sizes, draws=50_000).loc["ferman_pinto"]
    expected = every_resample(estimates, expected_variances(fitted, sizes))
    assert row.pvalue == pytest.approx(expected, abs=4 * np.sqrt(expected / 50_000))
    assert ("the fallback is" in row.note) == bool(note)
    assert note in row.note


def test_ferman_pinto_with_given_variances_and_its_interval():
    estimates = np.array([2.1, -0.9, 0.1, 1.3, -0.4, -1.1])
    variances = np.array([4, 1, 2, 1, 0.5, 1])
    row = table(estimates, variances=variances, draws=50_000, alpha=0.2).loc["ferman_pinto"]
    assert row.pvalue == pytest.approx(every_resample(estimates, variances), abs=0.008)
    for end in (row.conf_low, row.conf_high):
        shifted = estimates - end * (np.arange(6) == 0)
        assert every_resample(shifted, variances) == pytest.approx(0.2, abs=0.01)
    assert "sizes" in table(estimates).unavailable["ferman_pinto"]


def test_the_bootstrap_is_seeded_and_leaves_the_global_state_alone():
    result = stcluster.ttest(panel(effect=0.3), "y", **DID)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (result.compare(seed=seed).pvalue[3] for seed in (1, 1, 2))
    assert first == again != other
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_units_signs_and_the_null_move_every_method_alike():
    rng = np.random.default_rng(5)
    estimates, sizes = np.append(3.0, rng.normal(size=24)), rng.uniform(10, 20, 25)
    plain = table(estimates, sizes=sizes, alternative="greater")
    moved = 1e6 * (estimates + 7 * (np.arange(25) == 0))
    other = table(moved, sizes=sizes, alternative="greater", null=7e6)
    pd.testing.assert_series_equal(other.pvalue, plain.pvalue)
    pd.testing.assert_series_equal(other.conf_low / 1e6 - 7, plain.conf_low)
    mirrored = table(-estimates, sizes=sizes, alternative="less")
    assert mirrored.pvalue.tolist() == pytest.approx(plain.pvalue.tolist(), abs=0.01)
    assert (-mirrored.conf_high).tolist() == pytest.approx(plain.conf_low.tolist(), abs=0.1)
