"""Measure the preset's size at four levels on held-out real panels, and the cost of three rules.

The rules guard against a season that only the treated unit has, a few noisy controls, and periods
with few events. Each placebo law is also run with those rules switched off. `growth` is the
geometric mean of (width with the rules / width without them), minus 1, and `longer` is the share of
intervals that the rules lengthen. Every unit is equally likely to be the treated one.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest import mock

import count_laws
import numpy as np
import pandas as pd
import seasonal_laws
from common import Run
from hard_designs import Case, long_form
from real_panels import BANDS, WINDOWS, draw_law, outcomes

import stcluster
from stcluster._preset import constants

LEVELS = (0.1, 0.05, 0.01, 0.001)
KINDS = ("annual", *seasonal_laws.FREQUENCIES, "counts")
RULES_OFF: dict[str, Any] = {
    "TREATED_SEASONAL_GAIN": np.inf,
    "SATTERTHWAITE_THRESHOLD": np.inf,
    "ENOUGH_EVENTS": 1e-9,
}


def draw_case(rng: np.random.Generator, kind: str, m: int, band: int) -> Case:
    """Draw a window of a real panel, with a treated unit from this band of noise or of events."""
    if kind == "counts":
        counts, at_risk, before = count_laws.real_law(rng, m, band)
        data, design = long_form(before, y=counts, at_risk=at_risk)
        return data, {**design, "family": "poisson", "exposure": "at_risk"}
    if kind == "annual":
        panels, step, windows = outcomes("held out"), "YS", WINDOWS["short"] + WINDOWS["long"]
    else:
        panels, (step, windows) = seasonal_laws.panels(kind), seasonal_laws.FREQUENCIES[kind]
    law = draw_law(rng, panels, windows, m, band)
    return long_form(law.before, step, y=panels[law.panel][np.ix_(law.units, law.periods)])


def run_band(kind: str, m: int, band: int, run: Run) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng([run.seed, KINDS.index(kind), m, band]), []
    percentiles = BANDS[band + 1] - BANDS[band]
    for _ in range(percentiles // 2 if run.quick else 12 * percentiles):
        data, options = draw_case(rng, kind, m, band)
        options.update(cluster="unit", time="date", preset="panel")
        try:
            result = stcluster.ttest(data, **options)
            with mock.patch.multiple(constants, **RULES_OFF):
                without = stcluster.ttest(data, **options)
        except stcluster.StclusterError:
            continue
        row = {f"rejected at {level:g}": float(result.pvalue <= level) for level in LEVELS}
        row["growth"] = np.log(np.ptp(result.conf_int) / np.ptp(without.conf_int))
        rows.append({**row, "longer": float(row["growth"] > 1e-9)})
    return pd.DataFrame(rows).assign(kind=kind)


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    kinds, sizes = (["annual", "quarterly"], [19]) if run.quick else (KINDS, [5, 19])
    jobs = list(itertools.product(kinds, sizes, range(len(BANDS) - 1), [run]))
    with ProcessPoolExecutor() as pool:
        laws = pd.concat(pool.map(run_band, *zip(*jobs, strict=True))).groupby("kind", sort=False)
    rates = laws.mean().assign(growth=np.expm1(laws.growth.mean()), laws=laws.size())
    run.write("other_levels.csv", rates.reset_index())
