"""Time slopes="common" against slopes="own" on microdata, and against pyfixest on a panel."""

from functools import partial

import numpy as np
import pandas as pd
import pyfixest

import stcluster
from bench import microdata
from bench.measure import interleaved, report

COVARIATES = [f"x{number}" for number in range(10)]
FORMULA = f"y ~ law + {' + '.join(COVARIATES)} | county + state^year"


def counties(count):
    """Simulate a panel of `count` counties in 50 states over 20 years. County 0 is treated."""
    rng = np.random.default_rng(0)
    county, year = np.indices((count, 20)).reshape(2, -1)
    columns = {name: rng.normal(size=len(county)) for name in [*COVARIATES, "y"]}
    law = 1 * ((county == 0) & (year >= 12))
    return pd.DataFrame(
        {**columns, "county": county, "year": year, "state": county % 50, "law": law}
    )


def on_counties(count):
    """Return a function that runs the test on a panel of `count` counties."""
    design = {"cluster": "county", "treatment": "law", "time": "year", "slopes": "common"}
    return partial(stcluster.ttest, counties(count), FORMULA, **design)


def run():
    options = {**microdata.DESIGN, "covariates": microdata.COVARIATES}
    own = partial(stcluster.ttest, microdata.census(5_000_000), "y", **options)
    ours, theirs = interleaved(partial(own, slopes="common"), own, 5)
    figures = f"{ours / theirs:.2f}: {ours:.2f} s against {theirs:.2f} s"
    report("5 million rows: time over own slopes'", figures, "at most 1.5")

    pooled = partial(pyfixest.feols, FORMULA, counties(3_000), vcov="iid", lean=True)
    pooled()  # compiles its kernels, outside the timing
    ours, theirs = interleaved(on_counties(3_000), pooled, 5)
    figures = f"{ours / theirs:.1f}: {ours:.2f} s against {theirs:.2f} s"
    report("3,000 counties: time over pyfixest's", figures, "at most 3")
    for count in (300, 1_000):
        large, small = interleaved(on_counties(10 * count), on_counties(count), 3)
        report(f"ten times {count:,} counties", f"{large / small:.1f}x time", "at most about 10x")
