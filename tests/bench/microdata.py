"""Time the test on millions of rows, against release 0.1.0 and pyfixest's two-way fit."""

import math
from functools import partial

import numpy as np
import pandas as pd

import stcluster
from bench.measure import first_release, interleaved, median_seconds, peak_bytes, report

COVARIATES = ["x1", "x2", "x3", "x4", "x5"]
DESIGN = {"cluster": "state", "treated": 36, "time": "year", "start": 11, "weights": "w"}


def census(rows, periods=20):
    """Simulate people in random order, in 51 states of 59 counties each. State 36 is treated."""
    rng = np.random.default_rng(0)
    state, year = rng.integers(1, 52, rows), rng.integers(1, periods + 1, rows)
    columns = {name: rng.normal(size=rows) for name in COVARIATES}
    law = (state == 36) * (year >= 11) * 1.0
    return pd.DataFrame(
        {
            **columns,
            "y": 0.1 * law + 0.05 * year + columns["x1"] + rng.normal(size=rows),
            "w": rng.uniform(0.5, 2, rows),
            "state": state,
            "year": year,
            "county": 100 * state + rng.integers(59, size=rows),
            "law": law,
        }
    )


def pooled(data, weights):
    import pyfixest  # noqa: PLC0415  (slow to import, and only this part needs it)

    formula = f"y ~ law + {' + '.join(COVARIATES)} | state + year"
    lean = {"vcov": "iid", "lean": True, "copy_data": False, "store_data": False}
    return pyfixest.feols(formula, data, weights=weights, **lean).coef()["law"]


def measure(data, absorb):
    """Return `ttest`'s median time, and its peak memory divided by the input columns' size."""

    def fit():
        return stcluster.ttest(data, "y", **DESIGN, covariates=COVARIATES, absorb=absorb)

    used = data[["y", "w", "state", "year", *COVARIATES, *absorb]].memory_usage().sum()
    return median_seconds(fit, 3), peak_bytes(fit) / used


def against_others():
    data = census(5_000_000)
    for name, weights in (("weighted", "w"), ("unweighted", None)):
        options = {**DESIGN, "covariates": COVARIATES, "weights": weights}
        now, then = (
            partial(package.ttest, data, "y", **options) for package in (stcluster, first_release())
        )
        if not math.isclose(now().statistic, then().statistic, rel_tol=1e-9):
            raise SystemExit("the statistic has moved since 0.1.0")
        ours, theirs = interleaved(now, then, 5)
        figures = f"{theirs / ours:.1f}x: {ours:.2f} s against {theirs:.2f} s"
        report(f"5 million rows, {name}: speed over 0.1.0's", figures, "at least 2.5")
        report(
            "  and memory over 0.1.0's", f"{peak_bytes(now) / peak_bytes(then):.2f}", "at most 1"
        )
        ours, theirs = interleaved(now, partial(pooled, data, weights), 3)
        report("  and speed over pyfixest's", f"{theirs / ours:.1f}x: against {theirs:.2f} s")
    events = partial(stcluster.event_study, data, "y", **options)
    ours, theirs = interleaved(events, now, 3)
    report("  an event study over one test", f"{ours / theirs:.2f}")
    now, then = (partial(call, absorb="county") for call in (now, then))
    ours, theirs = interleaved(now, then, 5)
    figures = f"{theirs / ours:.2f}x, with {peak_bytes(now) / peak_bytes(then):.2f} of its memory"
    report("  with 3,009 counties: speed over 0.1.0's", figures, "at least 1")


def run():
    pooled(census(20_000), "w")  # compiles pyfixest's kernels, outside the timing
    against_others()
    for name, periods, absorb in (
        ("20 periods", 20, []),
        ("3,009 counties", 20, ["county"]),
        ("1,000 periods", 1000, []),
    ):
        small, small_memory = measure(census(1_000_000, periods), absorb)
        large, memory = measure(census(10_000_000, periods), absorb)
        figures = f"{large / small:.1f}x: {large:.2f} s against {small:.2f} s"
        report(f"{name}: 10 against 1 million rows", figures, "about 10x")
        shares = f"{memory:.2f} and {small_memory:.2f}"
        report(f"{name}: extra memory / used columns", shares, "at most 1")
