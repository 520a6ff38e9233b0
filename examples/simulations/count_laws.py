"""Test placebo laws on real counts, and on simulated counts with few events.

Every test uses baseline="auto" and rho="auto". In the real data, units are ranked by their number
of events before treatment, and the treated unit is drawn equally often from each of six bands of
that ranking. Power is measured against a 15% rise in events.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import Floats, Run
from real_panels import BANDS, load

import stcluster

# Each entry has the package, the data set, and the columns of units, exposures and outcomes.
COUNTS = [
    ("wooldridge", "driving", "state", "statepop", "totfat nghtfat wkndfat"),
    ("wooldridge", "countymurders", "countyid", "popul", "murders"),
    ("AER", "Guns", "state", "population", "murder robbery"),
    ("causaldata", "castle", "sid", "popwt", "homicide"),
    ("dslabs", "us_contagious_diseases", "state", "population", "count"),
]
# These outcomes are rates per 100,000. The count is the rate times the exposure times this factor.
_PER_EXPOSURE = {"murder": 10.0, "robbery": 10.0, "homicide": 1e-5}
WINDOWS = ((6, 3), (10, 5), (15, 5), (15, 10))
EFFECT = 0.15
DESIGN: dict[str, Any] = {"cluster": "unit", "treated": 0, "time": "year"}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "poisson": ("count", {"family": "poisson", "exposure": "at_risk"}),
    "log rate": ("log_rate", {}),
    "rate": ("rate", {}),
}


@cache
def panels() -> list[tuple[Floats, Floats]]:
    """Return pairs of (units, years) arrays of counts and exposures, one for each real outcome.

    A unit is kept if it has no missing year, and averages at least two events a year.
    """
    found = []
    for package, name, unit, exposure, columns in COUNTS:
        data = load(package, name)
        if "disease" in data:
            # Few states reported in every one of the later years.
            data = data.query("disease == 'Hepatitis A' and weeks_reporting > 26 and year < 1980")
        at_risk = data.pivot_table(exposure, unit, "year", observed=True).astype(float)
        for column in columns.split():
            counts = data.pivot_table(column, unit, "year", observed=True).astype(float)
            if column in _PER_EXPOSURE:
                counts = (counts * at_risk * _PER_EXPOSURE[column]).round()
            is_kept = (counts + at_risk).notna().all(axis=1) & (counts.mean(axis=1) >= 2)
            found.append((counts[is_kept].to_numpy(), at_risk[is_kept].to_numpy()))
    return found


def real_law(rng: np.random.Generator, m: int, band: int) -> tuple[Floats, Floats, int]:
    """Draw a window of real counts, with m controls and a treated unit from one band of events.

    Returns the counts and exposures as (m + 1, years) arrays with the treated unit first, and the
    number of years before treatment.
    """
    while True:
        counts, at_risk = panels()[int(rng.integers(len(panels())))]
        before, after = WINDOWS[int(rng.integers(len(WINDOWS)))]
        if len(counts) > m and counts.shape[1] >= before + after:
            break
    years = int(rng.integers(counts.shape[1] - before - after + 1)) + np.arange(before + after)
    by_events = np.argsort(counts[:, years[:before]].sum(axis=1))
    treated = by_events[int(rng.uniform(*BANDS[band : band + 2]) / 100 * len(counts))]
    units = np.append(treated, rng.choice(np.delete(np.arange(len(counts)), treated), m, False))
    return counts[np.ix_(units, years)], at_risk[np.ix_(units, years)], before


def simulated_law(rng: np.random.Generator, m: int, mean: float) -> tuple[Floats, Floats, int]:
    """Simulate Poisson counts with about this mean, and return them in the form of `real_law`."""
    before, after = WINDOWS[int(rng.integers(len(WINDOWS)))]
    means = mean * np.exp(rng.normal(0, 0.2, before + after))
    counts = rng.poisson(means, (m + 1, before + after)).astype(float)
    return counts, np.ones(counts.shape), before


def decide(counts: Floats, at_risk: Floats, before: int, method: str) -> tuple[float, float]:
    """Return whether the test rejects and whether it warns of few events, or nans on an error."""
    unit, year = np.indices(counts.shape).reshape(2, -1)
    rate = (counts / at_risk).ravel()
    data = {"unit": unit, "year": 1980 + year, "count": counts.ravel(), "at_risk": at_risk.ravel()}
    data.update(rate=rate, log_rate=np.log(np.where(rate > 0, rate, np.nan)))
    outcome, options = METHODS[method]
    try:
        result = stcluster.ttest(
            data, outcome, **DESIGN, start=1980 + before, baseline="auto", rho="auto", **options
        )
    except stcluster.StclusterError:
        return np.nan, np.nan
    return result.reject, any("far from normal" in note for note in result.notes)


def run_band(mean: float | None, m: int, band: int, run: Run) -> pd.DataFrame:
    """Test placebo laws on simulated counts with this `mean`, or on real counts if it is None."""
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng([run.seed, m, band]), []
    for count in range(20 if run.quick else 100 if mean else 300):
        counts, at_risk, before = simulated_law(rng, m, mean) if mean else real_law(rng, m, band)
        rejected, warned = decide(counts, at_risk, before, "poisson")
        events = min(counts[0, :before].sum(), counts[0, before:].sum())
        row = {"rejected": rejected, "warned": warned, "refused": np.isnan(rejected)}
        if not mean and count % 5 == 0:
            counts[0, before:] += rng.poisson(EFFECT * counts[0, before:])
            row.update(
                {f"power, {each}": decide(counts, at_risk, before, each)[0] for each in METHODS}
            )
        rows.append({**row, "events": events})
    return pd.DataFrame(rows, dtype=float).assign(mean=mean or 0, m=m, band=BANDS[band + 1])


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    means, sizes = ([None], [20]) if run.quick else ([None, 0.5, 2, 10], [5, 20, 45])
    jobs = list(itertools.product(means, sizes, range(len(BANDS) - 1), [run]))
    with ProcessPoolExecutor() as pool:
        laws = pd.concat(pool.map(run_band, *zip(*jobs, strict=True)))
    rates = pd.concat([laws, laws.assign(band=0)]).groupby(["mean", "m", "band"]).mean()
    run.write("count_laws.csv", rates.reset_index())
    fewest = pd.cut(laws.events, [0, 2, 4, 9, 19, 49, np.inf])
    by_events = laws.groupby([laws["mean"] > 0, fewest], observed=True).rejected.agg(
        ["mean", "count"]
    )
    run.write("count_events.csv", by_events.rename_axis(["simulated", "events"]).reset_index())
