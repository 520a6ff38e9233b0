"""Seeded analyses whose results are stored, so that no change can move them unnoticed.

Users publish numbers like these. `python -m pinned.analyses`, run in `tests`, rewrites the stored
values. Do that only to correct a wrong result, and list the correction on the manual's page on
upgrading.
"""

import json

import numpy as np
import pandas as pd

import stcluster
from support import ROOT, quietly

PINS = ROOT / "tests" / "reference" / "pinned.json"
CALENDARS = {"quarters": ("QS", 4), "months": ("MS", 12), "weeks": ("7D", 52), "days": ("D", 7)}


def simulate(
    before,
    after=3,
    *,
    calendar="years",
    cycle=0,
    controls=12,
    walk=0.5,
    seasons=0.0,
    treated_noise=1.0,
    noisy_controls=0,
    treated_seasons=0.0,
    missing=0.0,
    enters=(0, 0),
    people=1,
    events=None,
    seed=0,
):
    """Return a panel in which unit 0 is treated in the last `after` periods, and its start.

    Each unit has white noise, a random walk whose steps have the sd `walk`, and its own seasons
    with the sd `seasons`. The noise and walk of unit 0, and of the first `noisy_controls` controls,
    are multiplied by `treated_noise`. Unit 0 also gains `treated_seasons` in the first period of
    each cycle.

    If `events` is given, the outcome is a count with about that mean. `missing` is the share of
    cells that are dropped, and `enters=(j, t)` drops unit j's first t periods.
    """
    # Use the legacy generator, because numpy promises that its stream will never change.
    random = np.random.RandomState(seed)
    shape = (controls + 1, before + after)
    if calendar in CALENDARS:
        frequency, cycle = CALENDARS[calendar]
        labels = pd.date_range("2001-01-01", periods=shape[1], freq=frequency)
    else:
        labels = np.arange(shape[1]) + (1980 if calendar == "years" else 1)
    paths = random.normal(size=shape) + walk * random.normal(size=shape).cumsum(axis=1)
    paths[: 1 + noisy_controls] *= treated_noise
    if cycle:
        paths += seasons * random.normal(size=(shape[0], cycle))[:, np.arange(shape[1]) % cycle]
        paths[0] += treated_seasons * (np.arange(shape[1]) % cycle == 0)
    paths += random.normal(size=shape[1])

    unit, period, person = np.indices((*shape, people)).reshape(3, -1)
    rows = pd.DataFrame({"unit": unit, "time": labels[period], "step": period})
    for name in ("x", "z", "u", "v"):
        rows[name] = random.normal(size=len(rows))
    rows["county"], rows["region"] = 10 * unit + person % 2, unit % 3
    rows["w"] = random.uniform(0.5, 2, len(rows))
    rows["young"] = person % 2
    rows["y"] = paths[unit, period] + 0.5 * rows.x + (people > 1) * random.normal(size=len(rows))
    if events is not None:
        rows["y"] = random.poisson(events * rows.w * np.exp(rows.y / 10))
    is_missing = random.uniform(size=shape) < missing
    is_missing[enters[0], : enters[1]] = True
    return rows[~is_missing[unit, period]], labels[before]


def analysis(formula="y", *, options=None, **panel):
    """Bundle a formula, `ttest` options that override the defaults, and `simulate` arguments."""
    return formula, options or {}, panel


POISSON = {"family": "poisson", "exposure": "w"}
EQUAL_WEIGHTS = {"baseline": "all"}

ANALYSES = {
    "years": analysis(before=12),
    "years, the shortest past": analysis(before=3),
    "years, too short a past": analysis(before=2),
    "years, a control has one": analysis(before=8, enters=(1, 7)),
    "years, the treated unit has two": analysis(before=8, enters=(0, 6)),
    "years, a long past and many after": analysis(before=39, after=12, treated_noise=2),
    "years, slopes use half the past": analysis("y ~ x + z + u + v", before=3, controls=5, seed=1),
    "years, slopes use more than half": analysis(
        "y ~ x + z + u + v | region^time", before=8, controls=6
    ),
    "years, own trends on three": analysis("y ~ 1 | unit[step]", before=3),
    "years, own trends on four": analysis("y ~ 1 | unit[step]", before=4),
    "years, white noise": analysis(before=10, walk=0, seed=3),
    "years, a pure walk": analysis(before=15, walk=30),
    "years, a noisy treated unit": analysis(before=9, treated_noise=3),
    "years, a few noisy controls": analysis(before=12, treated_noise=5, noisy_controls=2),
    "years, several treated, common slopes": analysis(
        "y ~ x + z", before=8, controls=8, options={"treated": [0, 1, 2]}
    ),
    "years, a quiet treated unit": analysis(before=14, treated_noise=0.3),
    "years, the longest short past": analysis(before=20, after=6, treated_noise=2),
    "years, the shortest long past": analysis(before=21, after=8, treated_noise=2),
    "years, gaps and weights": analysis(before=11, missing=0.1, options={"weights": "w"}),
    "years, common slopes": analysis("y ~ x + z", before=10),
    "years, regions": analysis("y ~ x | region^time", before=10, controls=17),
    "years, own trends": analysis("y ~ 1 | unit[step]", before=12),
    "years, several treated": analysis(before=10, options={"treated": [0, 1, 2]}),
    "years, triple differences": analysis(before=8, people=4, options={"group": "young"}),
    "years, people in counties": analysis("y ~ x | county", before=8, people=6),
    "equal weights, noisy": analysis(before=12, treated_noise=3, options=EQUAL_WEIGHTS),
    "equal weights, quiet": analysis(before=30, treated_noise=0.3, options=EQUAL_WEIGHTS),
    "the paper's test": analysis(
        "y ~ x", before=6, people=8, options={"preset": None, "rho": 1.5, "k": 2}
    ),
    "quarters": analysis(before=16, calendar="quarters", seasons=2),
    "quarters, seven before": analysis(before=7, calendar="quarters", seasons=5),
    "quarters, eight before": analysis(before=8, calendar="quarters", seasons=5),
    # The next four cases straddle the point at which baseline="auto" starts to model seasonality.
    # In each, the sd of the seasonal effects (`seasons`) is within 1% of that threshold.
    "4 controls, seasons missed": analysis(
        before=24, calendar="quarters", controls=4, seasons=0.617
    ),
    "4 controls, seasons found": analysis(
        before=24, calendar="quarters", controls=4, seasons=0.626
    ),
    "24 controls, seasons missed": analysis(
        before=24, calendar="quarters", controls=24, seasons=0.644
    ),
    "24 controls, seasons found": analysis(
        before=24, calendar="quarters", controls=24, seasons=0.653
    ),
    # In the next two cases only the treated unit is seasonal: its outcome is higher by
    # `treated_seasons` in each first quarter. The two values lie just below and just above the size
    # at which baseline="auto" starts to model seasonality.
    "treated season missed": analysis(before=24, calendar="quarters", treated_seasons=1.685),
    "treated season found": analysis(before=24, calendar="quarters", treated_seasons=1.699),
    "months": analysis(before=40, calendar="months", seasons=1.5, missing=0.05),
    "months, 17 before": analysis(before=17, calendar="months", seasons=4),
    "months, 18 before": analysis(before=18, calendar="months", seasons=4),
    "weeks": analysis(before=110, after=13, calendar="weeks", seasons=1, walk=0.2),
    "weeks, 77 before": analysis(before=77, calendar="weeks", seasons=4),
    "days": analysis(before=60, after=10, calendar="days", seasons=1, walk=0.2),
    "numbers, a cycle of 4": analysis(before=20, calendar="numbers", cycle=4, seasons=2),
    "numbers, a cycle of 7": analysis(before=30, calendar="numbers", cycle=7, seasons=30),
    "numbers, a cycle of 12": analysis(before=30, calendar="numbers", cycle=12, seasons=2),
    "numbers, a cycle of 52": analysis(before=110, calendar="numbers", cycle=52, seasons=2),
    "counts": analysis(before=12, events=200, options=POISSON),
    "counts, common slopes": analysis("y ~ x", before=10, events=80, options=POISSON),
    "counts, months": analysis(before=36, calendar="months", seasons=2, events=90, options=POISSON),
    "counts, equal weights": analysis(before=8, events=60, options=POISSON | EQUAL_WEIGHTS),
    "counts, one control": analysis(
        before=8, after=8, controls=5, events=40, options=POISSON | {"treated": [0, 1, 2, 3, 4]}
    ),
    "counts, few events": analysis(before=20, after=10, events=2, options=POISSON),
}


def numbers(name):
    """Run the analysis `name`, and return the results that are compared with stored values."""
    formula, options, panel = ANALYSES[name]
    rows, start = simulate(**panel)
    design = {"cluster": "unit", "treated": 0, "time": "time", "start": start, "preset": "panel"}
    try:
        with quietly():
            result = stcluster.ttest(rows, formula, **{**design, **options})
    except stcluster.StclusterError:
        return {"refused": 1}
    return {
        "estimate": result.estimate,
        "rho": result.rho,
        "pvalue": result.pvalue,
        "half_width": result.conf_int.high - result.estimate,
        "baseline_weights": result.baseline_weights.weight.round(12).tolist(),
    }


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(name))}" for name in ANALYSES]
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
