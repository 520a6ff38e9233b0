"""Check random designs against the dense oracle, and against the estimator's invariance rules."""

import numpy as np
import pandas as pd
import pytest

import oracle
import oracle_poisson
import oracle_preset
import stcluster as st
from crossed import STATES, draw, draw_counts
from support import quietly

SEEDS, COUNT_SEEDS = range(60), range(100, 130)
DRAWS = [*((draw, seed) for seed in SEEDS), *((draw_counts, seed) for seed in COUNT_SEEDS)]


def numbers(result):
    figures = [result.estimate, result.statistic, result.pvalue, result.rho, *result.conf_int]
    return [
        *figures,
        *result.baseline_weights.weight,
        *result.sensitivity(k=1).table.rho_pre_period.fillna(0),
    ]


def same(figures):
    return pytest.approx(figures, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(("drawn", "seed"), DRAWS)
def test_the_estimate_and_the_spread_are_the_oracles(drawn, seed):
    design, dense = drawn(seed), oracle if drawn is draw else oracle_poisson
    result, baseline = design.run(), design.options["baseline"]
    data = design.rows, design.columns(common=False), design.columns(common=True), design.starts
    models = None
    if baseline == "auto":
        models = oracle_preset.chosen_models(*data, is_poisson=drawn is draw_counts)
    estimate, spread = dense.estimate_and_spread(
        *data, baseline=baseline, horizon=design.options["horizon"], models=models
    )
    has_seasons = "own seasons of" in str(result)
    assert result.m == STATES - len(design.starts)
    assert [result.estimate, result.statistic] == same([estimate, estimate / spread])
    after = result.paths.query("post")
    gaps = after.gap if drawn is draw else after.observed / after.counterfactual
    effects = gaps.groupby(after.cluster).mean()
    # Counts are weighted by the unexposed group's, and by their own seasons.
    if baseline == "auto" and (drawn is draw or not (design.options["group"] or has_seasons)):
        assert (effects if drawn is draw else np.log(effects)).mean() == pytest.approx(estimate)
    assert result.nobs + sum(result.dropped.values()) == len(design.rows)


def what_the_model_removes(design, rng):
    rows, own, common = design.rows, design.columns(common=False), design.columns(common=True)
    own = np.hstack([own, oracle.dummies(rows.group)])
    common = np.hstack([common, oracle.dummies(rows.year, rows.group)])
    by_state = rng.normal(size=(STATES, own.shape[1]))[rows.state]
    return 10 * ((own * by_state).sum(axis=1) + common @ rng.normal(size=common.shape[1]))


@pytest.mark.parametrize("seed", SEEDS)
def test_what_the_model_removes_cannot_matter(seed):
    design = draw(seed)
    shifted = design.rows.y + what_the_model_removes(design, np.random.default_rng(seed))
    assert numbers(design.run(design.rows.assign(y=shifted))) == same(numbers(design.run()))


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_columns_that_restate_a_common_term_change_nothing(seed):
    design = draw(seed)
    terms = list(dict.fromkeys([*design.terms, "covariate", "regions"]))
    design = design._replace(terms=terms, options={**design.options, "slopes": "common"})
    # Each is zero in one region, where only rounding could give it a slope.
    rows = design.rows.eval("a = region * year").eval("b = region * (year == 3)").eval("c = a + x")
    restated = design.run(rows, covariates=["a", "b", "c"])
    assert numbers(restated) == same(numbers(design.run()))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_treated_period_counts_or_is_named(seed):
    design = draw(seed)
    rows, result, start = design.rows, design.run(), design.starts[0]
    exposed = (rows.state == 0) & (rows.group == 1)
    years = rows.year[exposed & rows.year.between(start, start + 99)].unique()
    years = years[years < start + (design.options["horizon"] or 99)]
    moves = [
        design.run(rows.assign(y=rows.y + (exposed & (rows.year == year)))).estimate
        - result.estimate
        for year in years
    ]
    moves = np.array(moves) * len(design.starts)
    assert moves.sum() == pytest.approx(1)
    counts = np.abs(moves) > 1e-8
    named = " ".join(note for note in result.notes if "do not count" in note)
    assert all(str(year) in named for year in years[~counts])
    if design.options["baseline"] == "auto":
        assert np.ptp(moves[counts]) < 1e-8


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_an_option_acts_or_leaves_a_note(seed):
    design = draw(seed)
    result, options = design.run(), design.options
    changes = [{"rho": 1}]
    changes += [{name: None} for name in ("weights", "group") if options[name]]
    if options["baseline"] == 6:
        changes.append({"baseline": 7})
    if options["horizon"]:
        changes.append({"horizon": 2})
    for change in changes:
        assert numbers(design.run(**change)) != same(numbers(result)), change
    assert (len(result.baseline_weights) > 0) == (options["baseline"] == "auto")
    roles = set(result.terms.role)
    assert ("common" in roles) == (design.columns(common=True).size > 0)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_row_order_labels_and_scale_change_nothing(seed):
    design = draw(seed)
    rows, result = design.rows, design.run()
    changed = rows.sample(frac=1, random_state=seed).assign(
        state=lambda d: d.state.map(dict(enumerate("QWERTYUIOP"))),
        county=lambda d: -d.county,
        y=lambda d: 1e4 - 1000 * d.y,
        x=lambda d: 1e-3 * d.x + 50,
        oak=lambda d: d.oak + 1e6,
        w=lambda d: 1e5 * d.w,
    )
    other = design.run(changed)
    found = [-other.estimate / 1000, -other.statistic, other.pvalue, other.rho]
    assert found == same(numbers(result)[:4])
    pd.testing.assert_frame_equal(other.baseline_weights, result.baseline_weights)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_what_the_model_removes_cannot_move_an_event_study(seed):
    design = draw(seed)
    allowed = ["nested", "own trend", "own seasons"] + ["covariate", "crossing", "regions"] * (
        design.options["slopes"] == "common"
    )
    design = design._replace(terms=[name for name in design.terms if name in allowed])
    shifted = design.rows.y + what_the_model_removes(design, np.random.default_rng(seed))
    one, other = (
        design.run(rows, st.event_study, window=(-2, 1))
        for rows in (design.rows, design.rows.assign(y=shifted))
    )
    pd.testing.assert_frame_equal(one.table, other.table, rtol=1e-6)
    if "own trend" not in design.terms:
        assert numbers(one.pretrend) == same(numbers(other.pretrend))


@pytest.mark.parametrize("seed", COUNT_SEEDS)
def test_the_invariance_rules_hold_for_counts(seed):
    design = draw_counts(seed)
    rows, result = design.rows, design.run()
    # Within a cell, Poisson weights rows by their means, so there only a cell's factor cancels.
    by_row = ["covariate", "nested", "crossing"] * rows.duplicated(
        ["state", "year", "group"]
    ).any().item()
    by_cell = design._replace(terms=[name for name in design.terms if name not in by_row])
    factors = np.exp(what_the_model_removes(by_cell, np.random.default_rng(seed)) / 100)
    changed = rows.assign(e=rows.e * 1e4, w=rows.w * 7).sample(frac=1, random_state=seed)
    assert numbers(design.run(changed)) == same(numbers(result))
    # The auto rho reads the expected number of events, which the factors do change.
    scaled = design.run(rows.assign(y=rows.y * factors))
    assert [scaled.estimate, scaled.statistic] == same([result.estimate, result.statistic])
    is_treated = (rows.year >= rows["first"]) & (rows.group == 1)
    doubled = design.run(rows.assign(y=rows.y * (1 + is_treated)))
    assert doubled.estimate - result.estimate == pytest.approx(np.log(2))
    assert design.run(exposure=None).estimate != pytest.approx(result.estimate)


def test_a_covariate_that_no_control_has_gets_no_slope_from_rounding():
    rows = draw_counts(1083).rows.eval("post = 1 * (year >= 10)")
    design = {"cluster": "state", "treated": 0, "post": "post", "group": "group", "weights": "w"}
    options = {**design, "slopes": "common", "family": "poisson", "exposure": "e"}
    with quietly():
        with_it, without = (
            st.ttest(rows, f"y ~ {terms}", **options).clusters.query("not treated").estimate
            for terms in ("x + oak + elm", "x + elm")
        )
    assert with_it.tolist() == same(without.tolist())
