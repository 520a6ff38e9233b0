"""On data without noise, every number that is reported equals the planted truth."""

import numpy as np
import pandas as pd
import pytest

import stcluster as st
from planted import paths_of, plant
from support import ROOT, quietly

CASES = [*((seed, False) for seed in range(200, 272)), *((seed, True) for seed in range(300, 340))]


def close(expected):
    return pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize(("seed", "is_poisson"), CASES)
def test_the_estimate_paths_total_and_percent(seed, is_poisson):
    planted = plant(seed, is_poisson=is_poisson)
    result, truth = planted.design.run(), planted.paths()
    effects = [planted.estimate_in(state) for state in planted.design.starts]
    assert result.by_treated.estimate.tolist() == close(effects)
    assert result.estimate == close(np.mean(effects))

    found = paths_of(result)
    assert found.index.tolist() == truth.index.tolist()
    assert found.post.tolist() == truth.post.tolist()
    np.testing.assert_allclose(found.observed, truth.observed, rtol=1e-10)
    link = np.log if is_poisson else np.asarray
    assert link(found.counterfactual).tolist() == close(link(truth.counterfactual).tolist())

    after, scales = truth[truth.post].sum(), result.scales.set_index("scale")
    total = after.observed - after.counterfactual
    unit = after.counterfactual if is_poisson else after.post
    for column in ("estimate", "conf_low", "conf_high"):
        assert scales[column].total / unit == close(total / unit)
        share = scales[column].percent / 100
        assert share * after.counterfactual / unit == close(total / unit)


@pytest.mark.parametrize(("seed", "is_poisson"), CASES[::2])
def test_every_row_of_an_event_study(seed, is_poisson):
    planted = plant(seed, is_poisson=is_poisson)
    design, rows = planted.design, planted.treated_rows
    try:
        table = design.run(function=st.event_study).table.query("m > 0")
    except st.StclusterError as error:
        # Two rows cannot identify a slope beside the effect, and the refusal must say so.
        assert design.options["slopes"] == "own" or "treated only" in design.terms
        assert "only that period and the base" in str(error)  # noqa: PT017
        return
    effects = rows.groupby([rows.year - rows["first"], "state"]).effect.first().unstack()
    for row in table.itertuples():
        candidates = effects.loc[row.event_time].dropna()
        if row.n_treated == len(candidates):
            assert row.estimate == close(candidates.mean())
        else:  # a state that lacks the base period has no estimate
            assert any(row.estimate == close(each) for each in candidates)
    assert (table.event_time >= 0).any()


def _run(name, outcome, **options):
    data = pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")
    design = {} if "treatment" in options else {"treated": 0, "start": 2006}
    with quietly():
        return st.ttest(data, outcome, cluster="s", time="t", **design, **options)


PRESET, POISSON = {"preset": "panel"}, {"family": "poisson"}


@pytest.mark.parametrize(
    ("name", "outcome", "options", "effects"),
    [
        ("fading_effect", "y", POISSON | PRESET, [0.6, 0.3, 0, -0.4]),
        ("fading_effect", "y", POISSON | {"period_effects": False}, [0.6, 0.3, 0, -0.4]),
        ("new_county", "y ~ 1 | county", PRESET, [1] * 4),
        ("new_county", "y ~ 1 | county", {}, [1] * 4),
        ("new_county", "n ~ 1 | county", POISSON | PRESET, [0.2] * 4),
        (
            "poisson_triple",
            "y ~ 1 | s^t + s^g + g^t",
            POISSON | {"group": "g"},
            [0.1, 0.2, 0.3, 0.4],
        ),
        ("poisson_triple", "y", POISSON | {"group": "g"}, [0.1, 0.2, 0.3, 0.4]),
    ],
)
def test_the_gaps_of_small_files(name, outcome, options, effects):
    paths = _run(name, outcome, **options).paths
    gaps = np.log(paths.observed / paths.counterfactual) if "family" in options else paths.gap
    assert gaps.tolist() == pytest.approx([0] * 6 + effects, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "outcome", "options", "total"),
    [
        ("fading_effect", "y", POISSON | PRESET, -1_578),
        ("growing_weights", "y", {"weights": "n"}, 10),
        (
            "weighted_counts",
            "y ~ 1 | county",
            POISSON | {"exposure": "pop", "weights": "pop"},
            885.6,
        ),
        ("weighted_counts", "rate ~ 1 | county", POISSON | {"weights": "pop"}, 29.52),
    ],
)
def test_the_totals_of_small_files(name, outcome, options, total):
    assert _run(name, outcome, **options).scales.estimate[1] == pytest.approx(total, rel=1e-3)


@pytest.mark.parametrize("is_poisson", [False, True])
@pytest.mark.parametrize("baseline", ["all", "auto", 2])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_five_treated_clusters_against_one_control(is_poisson, baseline, has_gaps):
    rng, (state, year) = np.random.default_rng(0), np.indices((6, 10)).reshape(2, -1)
    effects = np.array([0] * 6 + [0.4, 0.8, 1.2, 1.6])
    x, law = rng.normal(size=60), (state > 0) * (year >= 6)
    untreated = 7 + (rng.normal(size=6)[state] + rng.normal(size=10)[year] + x) / 3
    outcomes = [untreated + law * effects[year] + 1e-6 * rng.normal(size=60), untreated]
    y, y0 = np.exp(outcomes) if is_poisson else outcomes
    rows = pd.DataFrame({"state": state, "year": year, "x": x, "law": law, "y": y, "y0": y0})
    rows = rows.drop(index=[10, 11, 27, 38] if has_gaps else [])
    options = {"slopes": "common", "baseline": baseline, **(POISSON if is_poisson else {})}
    with quietly():
        result = st.ttest(rows, "y ~ x", cluster="state", time="year", treatment="law", **options)
    after = effects[6:]
    assert result.estimate == close(np.log(np.exp(after).mean()) if is_poisson else after.mean())
    treated = rows[rows.state > 0]
    np.testing.assert_allclose(result.paths.counterfactual, treated.y0, rtol=1e-4)
    assert result.scales.estimate[1] == pytest.approx((treated.y - treated.y0).sum(), rel=1e-4)


@pytest.mark.parametrize("treated", [[0], [0, 1, 2]])
def test_the_totals_interval_covers_when_the_effect_falls_on_a_seasonal_peak(treated):
    rng, (state, month) = np.random.default_rng(1), np.indices((16, 36)).reshape(2, -1)
    is_peak = np.isin(month % 12, (0, 1))
    effect = np.where(np.isin(state, treated) & (month >= 24) & is_peak, 0.4, 0.0)
    sizes, covered = np.append([400, 100, 50], np.full(13, 200)), []
    design = {"cluster": "state", "time": "month", "treated": treated, "start": 24}
    for _ in range(200):
        means = sizes[state] * (1 + 9 * is_peak) * np.exp(0.1 * rng.normal(size=len(state)))
        rows = {"state": state, "month": month, "y": rng.poisson(means * np.exp(effect))}
        with quietly():
            total = st.ttest(rows, "y", **design, **POISSON, **PRESET).scales.iloc[1]
        covered.append(total.conf_low <= np.sum(means * np.expm1(effect)) <= total.conf_high)
    assert np.mean(covered) >= 0.92
