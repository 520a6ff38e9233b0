"""Test placebo laws on real seasonal panels, from daily to quarterly, and on a simulated resort.

Every test uses baseline="auto" and rho="auto", whose rules were not tuned on these data. Each
interval's width is divided by that of the paper's plain test at rho = 1. Power is measured against
an effect of three quarters of that test's half-width.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import Floats, Run
from placebo_laws import EFFECT, SYNTHETIC_EVERY, synthetic_did
from real_panels import BANDS, by_band, draw_law, load

import stcluster

# Each frequency's pandas code, and its windows as (periods before, periods after) treatment.
FREQUENCIES = {
    "quarterly": ("QS", ((12, 4), (20, 8), (24, 6))),
    "monthly": ("MS", ((24, 6), (36, 12), (60, 12), (48, 18))),
    "weekly": ("7D", ((78, 8), (104, 12), (130, 13))),
    "daily": ("D", ((56, 14), (90, 28), (60, 10))),
}


def _summed(table: pd.DataFrame, periods: int) -> pd.DataFrame:
    """Sum each run of `periods` columns, such as days into weeks, and drop any incomplete run."""
    whole = table.iloc[:, : table.shape[1] // periods * periods].to_numpy()
    return pd.DataFrame(whole.reshape(len(table), -1, periods).sum(axis=2))


@cache
def panels(frequency: str) -> list[Floats]:
    """Return the logs of real outcomes as (units, periods) arrays.

    Units with a missing or zero value are left out.
    """
    if frequency in ("weekly", "daily"):
        # These are daily entries at 20 of Chicago's train stations, so there are 19 controls.
        entries = load("modeldata", "Chicago").loc[:, "Austin":"California"].T
        closures = (entries <= 0).any().cumsum()
        all_open = entries.loc[:, closures == closures.mode()[0]].iloc[:, 1:]
        tables = [_summed(entries, 7) if frequency == "weekly" else all_open]
    else:
        housing = load("ggplot2", "txhousing").query("2006 <= year <= 2014")
        jobs = load("fpp3", "us_employment").assign(
            month=lambda d: pd.to_datetime(d.Month, format="%Y %b")
        )
        # Keep industries at one level of the classification, so that none contains another.
        jobs = jobs[jobs.Series_ID.str.fullmatch(r"CEU\d{4}[1-9]00001") & (jobs.month >= "1990")]
        tables = [
            housing.pivot_table(name, "city", "date") for name in ("sales", "median", "listings")
        ]
        tables.append(jobs.pivot_table("Employed", "Series_ID", "month").iloc[:, :348])
        tables = [_summed(each, 3 if frequency == "quarterly" else 1) for each in tables]
    return [np.log(each.where(each > 0).dropna().to_numpy()) for each in tables]


def resort(rng: np.random.Generator) -> Floats:
    """Simulate 16 units over 130 weeks. Unit 0's seasonal swing is three times the average."""
    heights = np.append(3, rng.normal(1, 0.5, 15))[:, None]
    seasons = heights * np.cos(2 * np.pi * (np.arange(130) - 26) / 52)
    walks = 0.02 * rng.normal(size=seasons.shape).cumsum(axis=1)
    return np.asarray(seasons + walks + 0.2 * rng.normal(size=seasons.shape))


def run_band(frequency: str, m: int, missing: float, band: int, run: Run) -> pd.DataFrame:
    """Test placebo laws from one band of noise, with the share `missing` of the rows dropped."""
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng([run.seed, m, band]), []
    step, windows = FREQUENCIES.get(frequency, FREQUENCIES["weekly"])
    for count in range(15 if run.quick else 200):
        if frequency == "resort":
            window, before = resort(rng), 104
        else:
            law = draw_law(rng, panels(frequency), windows, m, band)
            window, before = (
                panels(frequency)[law.panel][np.ix_(law.units, law.periods)],
                law.before,
            )
        changes = window[1:, before:].mean(axis=1) - window[1:, :before].mean(axis=1)
        margin = stcluster.critical_value(m) * changes.std(ddof=1)

        unit, period = np.indices(window.shape).reshape(2, -1)
        dates = pd.date_range("2001-01-01", periods=window.shape[1], freq=step)
        data = pd.DataFrame({"y": window.ravel(), "unit": unit, "period": period})
        seen = data.assign(date=dates[period])[rng.random(len(data)) >= missing]
        design: dict[str, Any] = {"cluster": "unit", "treated": 0, "time": "date"}
        result = stcluster.ttest(
            seen, "y", **design, start=dates[before], baseline="auto", rho="auto"
        )
        intervals: dict[str, tuple[float, float]] = {"both auto": result.conf_int}
        has_rival = (frequency, m, missing) == ("monthly", 20, 0) and not run.quick
        if has_rival and count % (SYNTHETIC_EVERY // 2) == 0:
            intervals["synthetic DiD"] = synthetic_did(data, before, count)

        effect = EFFECT * margin * rng.choice([-1, 1])
        for method, (low, high) in intervals.items():
            rejected, detected = not low <= 0 <= high, not low <= -effect <= high
            rows.append((method, 1.0 * rejected, 1.0 * detected, (high - low) / (2 * margin)))
    table = pd.DataFrame(rows, columns=["method", "rejected", "power", "width"])
    return table.assign(frequency=frequency, m=m, missing=missing, band=BANDS[band + 1])


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    designs = [("monthly", 20, 0.0), ("resort", 15, 0.0)]
    if not run.quick:
        designs += [("quarterly", 20, 0.0), ("weekly", 19, 0.0), ("daily", 19, 0.0)]
        designs += [(each, 5, 0.0) for each in FREQUENCIES]
        designs += [(each, 45, 0.0) for each in ("monthly", "quarterly")]
        designs += [
            (each, 20 if each in ("monthly", "quarterly") else 19, 0.1) for each in FREQUENCIES
        ]
    jobs = [(*each, band, run) for each, band in itertools.product(designs, range(len(BANDS) - 1))]
    with ProcessPoolExecutor() as pool:
        laws = pd.concat(pool.map(run_band, *zip(*jobs, strict=True)))
    run.write("seasonal_laws.csv", by_band(laws, ["frequency", "m", "missing", "method"]))
