"""docs/method.md is complete: an oracle written from that page agrees with the package."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import oracle_preset
import stcluster as st
from stcluster._preset import constants
from support import ROOT, quietly

CYCLES = {"year": (), "month": (12,), "quarter": (4,), "number": oracle_preset.PLAIN_NUMBERS}


class Case(NamedTuple):
    """A seeded panel, and the conditional rules of the page that it must reach.

    Noise and seasons are given as (treated, controls). `events` is the mean count in a cell, or
    None for a linear outcome. `lacks` is a query for the cells that are absent, and `empty` is a
    period in which no control has an event. `shared` makes the treated clusters' covariates one
    series, at that scale. `reaches` lists rules that apply with the auto baseline.
    """

    reaches: str = ""
    calendar: str = "year"
    past: int = 10
    after: int = 4
    controls: int = 9
    treated: int = 1
    walk: float = 0.6
    noise: tuple = (1, 1)
    loudest_control: float = 1
    seasons: tuple = (0, 0)
    missing: float = 0
    lacks: str = "year < 0"
    covariates: int = 0
    shared: float = 0
    trends: bool = False
    sizes: bool = False
    weights: bool = False
    events: float | None = None
    exposure: bool = False
    empty: int | None = None
    seed: int = 0


MONTHS = {"calendar": "month", "past": 30, "walk": 0.2}
SEASONS = {**MONTHS, "seasons": (3, 3)}
CASES = [
    Case("seasons not tried, shrunk"),
    Case("shrunk", walk=0, noise=(0.5, 1)),
    Case("shrunk", walk=30),
    Case("inflated", past=3),
    Case("short past", past=20),
    Case("long past, inflated", past=21, after=7),
    Case("long past", past=33, missing=0.12),
    Case("short past", past=21, lacks="year == 15"),
    Case("long past", past=26, lacks="year in (15, 20, 27)"),
    Case("inflated", missing=0.12),
    Case("fewer periods", lacks="state == 0 and year in (8, 9)"),
    Case("unmeasured control", lacks="state == 4 and year < 9", noise=(3, 1)),
    Case("unmeasured treated", lacks="state == 0 and year < 9"),
    Case("fewer observations", sizes=True),
    Case("fewer observations", sizes=True, weights=True, missing=0.1),
    Case("noisy controls", noise=(6, 1), loudest_control=5),
    # Other terms. The three years leave the controls 12 degrees of freedom.
    Case("common terms refitted", covariates=1),
    Case("common terms refitted", covariates=2, missing=0.1, weights=True),
    Case("common terms refitted", covariates=6, past=3, after=9, controls=7),
    Case("common terms kept", covariates=7, past=3, after=9, controls=7),
    Case("shrunk", trends=True, missing=0.05),
    Case("fitted on all periods", trends=True, past=3),
    Case("fitted on all periods", trends=True, past=3, covariates=1),
    # Seasons.
    Case("no seasons, long past", **MONTHS),
    Case("controls' seasons", **MONTHS, seasons=(2, 2)),
    Case("controls' seasons", **MONTHS, seasons=(2, 2), missing=0.1, covariates=1),
    Case("stronger seasons", **MONTHS, seasons=(8, 1.5)),
    Case("treated-only seasons", **MONTHS, seasons=(4, 0)),
    Case("no full window", **SEASONS, lacks="state == 4 and year < 15"),
    Case("unmeasured control", **SEASONS, lacks="state == 4 and year < 20", noise=(2, 1)),
    Case("controls' seasons", "month", past=18, seasons=(9, 9), lacks="year in (4, 5, 9)"),
    Case("seasons not tried", "month", past=17, seasons=(9, 9)),
    Case("controls' seasons", "quarter", past=8, seasons=(9, 9)),
    Case("seasons not tried", "quarter", past=7, seasons=(9, 9)),
    Case("stronger seasons", "number", past=24, seasons=(9, 2)),
    Case("treated-only seasons", "number", past=30, seasons=(9, 0)),
    # Several treated clusters.
    Case("shrunk, inflated", treated=3, missing=0.05),
    Case("unmeasured treated", treated=2, lacks="state == 0 and year < 9"),
    Case("treated-only seasons", **MONTHS, treated=3, seasons=(3, 0)),
    Case("common terms refitted", treated=2, covariates=1),
    Case("C capped, divisor reduced", treated=3, covariates=3, shared=0.3),
    Case("C by leverage, divisor reduced", treated=3, covariates=3, shared=4, missing=0.1),
    Case("C capped, divisor reduced", treated=3, covariates=3, shared=0.7, weights=True, walk=0),
    Case("divisor reduced", treated=2, covariates=2, shared=4, weights=True),
    # Counts.
    Case("full periods", events=200),
    Case("full periods, fewer periods", events=200, exposure=True, missing=0.1),
    Case("full periods", events=200, exposure=True, covariates=1),
    Case("stronger seasons", **MONTHS, events=300, seasons=(6, 2)),
    Case("sparse periods", events=2.5),
    Case("sparse periods", events=2, exposure=True, missing=0.1),
    Case("sparse periods", events=3, exposure=True, covariates=1),
    Case("sparse periods, controls' seasons", **MONTHS, events=2, seasons=(6, 6)),
    Case("empty period", events=9, exposure=True, empty=12),
    Case("empty period", events=9, exposure=True, empty=5),
    Case("sparse periods, fewer observations", events=4, treated=2, exposure=True),
    Case("divisor reduced", events=9, treated=3, covariates=3, shared=2, exposure=True),
]


def simulate(case):
    """Return the case's rows. The first clusters are the treated ones."""
    rng = np.random.default_rng(case.seed)
    shape = (case.treated + case.controls, case.past + case.after)
    state, year = np.indices(shape)
    is_treated = state < case.treated
    cycle = 4 if case.calendar == "quarter" else 12
    y = rng.normal(size=shape) + case.walk * rng.normal(size=shape).cumsum(axis=1)
    y *= np.where(is_treated, *case.noise) * np.where(state == 6, case.loudest_control, 1)
    phases = rng.random(shape[0])[state]
    y += np.where(is_treated, *case.seasons) * np.cos(2 * np.pi * (year / cycle + phases))
    x = rng.normal(size=(case.covariates, *shape)).cumsum(axis=2)
    if case.shared:
        x[:, : case.treated] = case.shared * x[:, :1]
    y += 0.3 * x.sum(axis=0) + 2 * rng.normal(size=shape[1]) + rng.normal(size=shape[0])[state]
    n = rng.integers(20, 200, shape) // np.where(is_treated & (year >= case.past), 4, 1)
    w = rng.uniform(0.3, 3, shape)
    e = rng.uniform(0.5, 1.5, shape) * (1 + state) / 5 if case.exposure else np.ones(shape)
    if case.events:
        y = rng.poisson(case.events * e * np.exp(y / 10)) * (is_treated | (year != case.empty))
    columns = {
        "state": state,
        "year": year,
        "y": y,
        "e": e,
        "n": n**case.sizes,
        "w": w**case.weights,
    }
    columns |= {f"x{index}": each for index, each in enumerate(x)}
    rows = pd.DataFrame({name: each.ravel() for name, each in columns.items()}).assign(group=1)
    rows = rows[rng.random(len(rows)) >= case.missing].query(f"not ({case.lacks})")
    return rows.reset_index(drop=True)


def by_the_package(case, auto_baseline):
    rows = simulate(case)
    times = np.arange(case.past + case.after) + 1980 * (case.calendar == "year")
    if case.calendar in ("month", "quarter"):
        step = "MS" if case.calendar == "month" else "QS"
        times = pd.date_range("2015-01-01", periods=len(times), freq=step)
    covariates = " + ".join(rows.filter(regex="^x")) or "1"
    with quietly():
        return st.ttest(
            rows.assign(time=times[rows.year]),
            f"y ~ {covariates}" + " | state[year]" * case.trends,
            cluster="state",
            treated=list(range(case.treated)),
            time="time",
            start=times[case.past],
            preset="panel",
            baseline="auto" if auto_baseline else None,
            weights="w" if case.weights else None,
            size="n" if case.sizes else None,
            family="poisson" if case.events else "linear",
            exposure="e" if case.exposure else None,
        )


def by_the_page(case, auto_baseline):
    rows = simulate(case)
    return (oracle_preset.counts if case.events else oracle_preset.linear)(
        rows,
        rows[["year"] * case.trends].to_numpy(float),
        rows.filter(regex="^x").to_numpy(),
        list(range(case.treated)),
        case.past,
        auto_baseline=auto_baseline,
        cycles=CYCLES[case.calendar],
    )


def name(case):
    changed = {key: value for key, value in case._asdict().items() if value != getattr(Case(), key)}
    return " ".join(f"{key}={value}" for key, value in changed.items() if key != "reaches")


def assert_agreement(result, found):
    numbers = [result.estimate, result.estimate / result.statistic, result.rho]
    assert numbers == pytest.approx([found.estimate, found.spread, found.rho], rel=1e-8)
    critical_value = st.critical_value(result.m, rho=found.rho / found.divisor)
    assert result.critical_value == pytest.approx(critical_value, rel=1e-8)


@pytest.mark.parametrize("case", CASES, ids=name)
def test_the_page_gives_the_preset(case):
    result, found = by_the_package(case, auto_baseline=True), by_the_page(case, auto_baseline=True)
    assert found.branches >= set(case.reaches.split(", "))
    assert_agreement(result, found)
    assert result.baseline_weights.weight.to_numpy() == pytest.approx(found.weights, abs=1e-8)


# Only the auto baseline has seasons, a limit on refitting, or a threshold for a long past.
PLAINER = [each for each in CASES if each.calendar == "year" and each.covariates < 6]


@pytest.mark.parametrize("case", [each for each in PLAINER if each.past not in (20, 21)], ids=name)
def test_the_page_gives_the_auto_rho_without_the_auto_baseline(case):
    result = by_the_package(case, auto_baseline=False)
    assert_agreement(result, by_the_page(case, auto_baseline=False))


def test_the_table_of_constants_is_the_packages():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([A-Z_]+)` \| (.+?) \|", page, flags=re.MULTILINE)
    assert sorted(key for key, _ in rows) == sorted(filter(str.isupper, vars(constants)))
    for key, text in rows:
        if text.endswith(" values"):  # The page gives a formula, which the oracle follows.
            stated = getattr(oracle_preset, key)
            assert text == f"{len(stated)} values"
        else:
            stated = [float(each) for each in text.split(",")]
        assert np.ravel(getattr(constants, key)) == pytest.approx(stated, rel=1e-12), key
