"""Simulated designs that are hard for the preset, each with no effect.

A 5% test should reject about 5% of the time. For counts, the mean estimate shows the bias. Where
the treated clusters share shocks no test can hold its level, and what matters is the warning.
"""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import Floats, Run, ar1

import stcluster

Generator = np.random.Generator
# A simulated data set, and the options that are particular to it.
Case = tuple[pd.DataFrame, dict[str, Any]]


def long_form(before: int, step: str = "YS", **tables: Floats) -> Case:
    """Stack (units, periods) arrays into a data frame, and return it with its test options.

    Unit 0 is treated after `before` periods. `step` is the pandas frequency of the dates.
    """
    shape = tables["y"].shape
    unit, period = np.indices(shape).reshape(2, -1)
    dates = pd.date_range("1960-01-01", periods=shape[1], freq=step)
    columns = {name: np.broadcast_to(table, shape).ravel() for name, table in tables.items()}
    data = pd.DataFrame({"unit": unit, "date": dates[period], **columns})
    return data, {"outcome": "y", "treated": 0, "start": dates[before]}


def treated_season(rng: Generator, step: str, cycle: int, before: int, after: int) -> Case:
    """Give the treated unit alone a high season of three noise sds, in the treated periods."""
    y = rng.normal(size=(16, before + after))
    y[0] += 3 * ((np.arange(before + after) - before) % cycle < after)
    return long_form(before, step, y=y)


def sparse_counts(
    rng: Generator,
    controls: int,
    means: tuple[float, float],
    periods: int,
    *,
    months: bool = False,
    treated_size: float = 1.0,
    **options: Any,
) -> Case:
    """Draw counts whose mean changes at the start, perhaps with each unit's own month effects."""
    month, exposure = np.arange(2 * periods) % 12, np.ones((controls + 1, 1))
    exposure[0] = treated_size
    expected = exposure * np.repeat(means, periods)
    if months:
        expected *= np.exp(0.3 * rng.normal(size=(controls + 1, 12)))[:, month]
    counts = rng.poisson(expected).astype(float)
    data, design = long_form(periods, "MS", y=counts, month=month.astype(float))
    outcome = "y ~ 1 | unit^month" if months else "y"
    return data, {**design, "outcome": outcome, "family": "poisson", **options}


def few_noisy_controls(rng: Generator, sds: list[float], **options: Any) -> Case:
    """Simulate 21 units of white noise. The first few, from the treated unit on, have these `sds`.

    The other units have sd 1.
    """
    scale = np.append(sds, np.ones(21 - len(sds)))[:, None]
    data, design = long_form(12, y=scale * rng.normal(size=(21, 17)))
    return data, {**design, **options}


def state_totals(rng: Generator) -> Case:
    """Make the 50 units' sds follow Zipf's law, as populations do, and treat the second largest."""
    sds = 1 / np.array([2, 1, *range(3, 51)])[:, None] ** 0.8
    return long_form(12, y=sds * rng.normal(size=(50, 17)))


def shrinking_sample(rng: Generator, family: str) -> Case:
    """Let the treated unit's sample fall from 400 people to 40 at the start."""
    people = np.full((21, 16), 400.0)
    people[0, 12:] = 40
    if family == "poisson":
        data, design = long_form(12, y=rng.poisson(people / 2).astype(float), n=people)
        return data, {**design, "family": family, "exposure": "n"}
    data, design = long_form(12, y=rng.normal(size=people.shape) / np.sqrt(people), n=people)
    return data, {**design, "weights": "n", "size": "n"}


def distant_covariates(rng: Generator, count: int, shift: float, persistence: float) -> Case:
    """Move three covariates of the `count` treated units by `shift` sds at the start."""
    x = rng.normal(size=(3, count + 12, 15))
    x[:, :count, 10:] += shift
    y = x.sum(axis=0) + ar1(rng, (count + 12, 15), persistence)
    data, design = long_form(10, y=y, x0=x[0], x1=x[1], x2=x[2])
    return data, {**design, "outcome": "y ~ x0 + x1 + x2", "treated": list(range(count))}


def shared_shocks(rng: Generator, share: float, persistence: float, controls: int = 20) -> Case:
    """Simulate five treated units whose common shock makes up this `share` of their variance."""
    y = ar1(rng, (5 + controls, 17), persistence)
    y[:5] = np.sqrt(1 - share) * y[:5] + np.sqrt(share) * ar1(rng, (1, 17), persistence)
    data, design = long_form(12, y=y)
    return data, {**design, "treated": list(range(5))}


PLAIN: dict[str, Any] = {"baseline": "all", "rho": 1}
DESIGNS: dict[str, Callable[[Generator], Case]] = {
    "season: 41 months before": partial(treated_season, step="MS", cycle=12, before=41, after=3),
    "season: 24 months before": partial(treated_season, step="MS", cycle=12, before=24, after=3),
    "season: 12 quarters before": partial(treated_season, step="QS", cycle=4, before=12, after=1),
    "season: 104 weeks before": partial(treated_season, step="7D", cycle=52, before=104, after=13),
    "counts: 10 to 0.7": partial(sparse_counts, controls=5, means=(10, 0.7), periods=48),
    "counts: 10 to 0.4, plain": partial(
        sparse_counts, controls=8, means=(10, 0.4), periods=100, **PLAIN
    ),
    "counts: 2 to 0.2": partial(sparse_counts, controls=20, means=(2, 0.2), periods=60),
    "counts: 0.7 to 10": partial(sparse_counts, controls=5, means=(0.7, 10), periods=48),
    "counts: 10 to 0.7, own months": partial(
        sparse_counts, controls=5, means=(10, 0.7), periods=48, months=True
    ),
    "counts: 0.7 to 10, own months": partial(
        sparse_counts, controls=8, means=(0.7, 10), periods=48, months=True
    ),
    "counts: 0.7 to 10, own months, plain": partial(
        sparse_counts, controls=8, means=(0.7, 10), periods=48, months=True, **PLAIN
    ),
    "counts: 1 to 3, own months, large treated": partial(
        sparse_counts, controls=8, means=(1, 3), periods=36, months=True, treated_size=5
    ),
    "counts: 1 to 3, own months, large treated, plain": partial(
        sparse_counts, controls=8, means=(1, 3), periods=36, months=True, treated_size=5, **PLAIN
    ),
    "counts: 5 to 15, own months, small treated": partial(
        sparse_counts, controls=8, means=(5, 15), periods=36, months=True, treated_size=0.2
    ),
    "totals: sds as populations": state_totals,
    "totals: two controls as noisy": partial(few_noisy_controls, sds=[5, 5, 5]),
    "totals: one control noisier": partial(few_noisy_controls, sds=[4, 8]),
    "totals: one control noisier, equal baseline": partial(
        few_noisy_controls, sds=[4, 8], baseline="all"
    ),
    "shrinking sample: cell means": partial(shrinking_sample, family="linear"),
    "shrinking sample: counts": partial(shrinking_sample, family="poisson"),
    "covariates: 5 treated, 2 sds away": partial(
        distant_covariates, count=5, shift=2, persistence=0
    ),
    "covariates: 10 treated, 2 sds away": partial(
        distant_covariates, count=10, shift=2, persistence=0.7
    ),
    "covariates: 10 treated, alike": partial(
        distant_covariates, count=10, shift=0, persistence=0.7
    ),
    "shocks: half shared": partial(shared_shocks, share=0.5, persistence=0),
    "shocks: half shared, persistent": partial(shared_shocks, share=0.5, persistence=0.8),
    "shocks: independent": partial(shared_shocks, share=0, persistence=0),
    "shocks: independent, persistent": partial(shared_shocks, share=0, persistence=0.8),
    "shocks: independent, 5 controls": partial(shared_shocks, share=0, persistence=0, controls=5),
}


def run_design(name: str, run: Run) -> dict[str, Any]:
    """Return a design's rejection rate, mean estimate, and rate of warnings about shared shocks."""
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng([run.seed, list(DESIGNS).index(name)]), []
    for _ in range(40 if run.quick else 1_500):
        data, options = DESIGNS[name](rng)
        try:
            result = stcluster.ttest(data, cluster="unit", time="date", preset="panel", **options)
        except stcluster.StclusterError:
            continue
        is_warned = any("seem to share shocks" in note for note in result.notes)
        rows.append((result.reject, result.estimate, is_warned))
    means = pd.DataFrame(rows, columns=["rejected", "bias", "warned_of_shocks"]).mean()
    return {"design": name, **dict(zip(means.index, means, strict=True)), "draws": len(rows)}


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    with ProcessPoolExecutor() as pool:
        rates = pd.DataFrame(pool.map(partial(run_design, run=run), DESIGNS))
    run.write("hard_designs.csv", rates)
