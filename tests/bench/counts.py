"""Time family="poisson" against a single pooled Poisson fit in pyfixest."""

from functools import partial

import numpy as np
import pyfixest

import stcluster
from bench import common_slopes, microdata, panels
from bench.measure import interleaved, report


def with_counts(data):
    """Replace the outcome y by Poisson counts with mean exp(1.5 + 0.2 y)."""
    return data.assign(y=np.random.default_rng(0).poisson(np.exp(1.5 + 0.2 * data.y)))


def compare(what, data, formula, design, target):
    pooled = partial(pyfixest.fepois, formula, data, vcov="iid", lean=True)
    pyfixest.fepois(formula, data[:20_000], vcov="iid")  # compiles its kernels, outside the timing
    for slopes in design.pop("slopes"):
        ours = partial(stcluster.ttest, data, formula, **design, family="poisson", slopes=slopes)
        mine, theirs = interleaved(ours, pooled, 2)
        figures = f"{mine / theirs:.2f}: {mine:.2f} s against {theirs:.2f} s"
        report(f"{what}, {slopes}: over fepois", figures, target)


def small_panel():
    data, design = panels.noise(40, 30)
    data = with_counts(data.eval("law = 1 * (state == 3) * (year >= 2015)"))
    pooled = partial(pyfixest.fepois, "y ~ law | state + year", data, vcov="iid", lean=True)
    pooled()
    preset = partial(stcluster.ttest, data, "y", **design, family="poisson", preset="panel")
    ours, theirs = interleaved(preset, pooled, 41)
    figures = f"{ours / theirs:.2f}: {1000 * ours:.0f} ms against {1000 * theirs:.0f} ms"
    report("40 by 30, with the preset: over fepois", figures, "at most 1.2")


def run():
    small_panel()
    design = {"treatment": "law", "time": "year"}
    formula = f"y ~ law + {' + '.join(microdata.COVARIATES)} | state + year"
    people = {**design, "cluster": "state", "slopes": ("own", "common")}
    compare("a million rows", with_counts(microdata.census(1_000_000)), formula, people, "under 1")
    counties = {**design, "cluster": "county", "slopes": ("common",)}
    data = with_counts(common_slopes.counties(3_000))
    compare("3,000 counties", data, common_slopes.FORMULA, counties, "at most 3")
