"""Check on held-out real panels that a backtest's detectable effect is found 80% of the time.

Each backtest sees only the periods before a false start. Its detectable effect is then added, with
a random sign, to the periods from that start on, and the preset's test is run. The table also says
how often a backtest warned that its rejection rate was higher than is ordinary.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import seasonal_laws
from common import Run
from hard_designs import long_form
from real_panels import draw_law, outcomes

import stcluster

ANNUAL_WINDOWS: tuple[tuple[int, int], ...] = ((12, 3), (15, 5), (20, 5))


def run_band(kind: str, band: int, run: Run) -> pd.DataFrame:
    """Run the studies whose treated unit is in one band of noise (see `real_panels.BANDS`)."""
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng([run.seed, band]), []
    if kind == "annual":
        panels, step, windows = outcomes("held out"), "YS", ANNUAL_WINDOWS
    else:
        panels, (step, windows) = seasonal_laws.panels(kind), seasonal_laws.FREQUENCIES[kind]
    # The last two bands span half as many percentiles as the others, so they get half the draws.
    for _ in range((4 if run.quick else 60) // (2 if band > 3 else 1)):
        law = draw_law(rng, panels, windows, 20, band)
        window = panels[law.panel][np.ix_(law.units, law.periods)]
        data, design = long_form(law.before, step, y=window)
        design.update(cluster="unit", time="date", preset="panel")
        placebos = stcluster.backtest(data, **design, draws=100)
        effect = placebos.detectable_effect * rng.choice([-1, 1])
        data["y"] += effect * ((data.unit == 0) & (data.date >= design["start"]))
        is_high = any("more than is ordinary" in note for note in placebos.notes)
        rows.append((stcluster.ttest(data, **design).reject, placebos.rejection_rate, is_high))
    return pd.DataFrame(rows, columns=["found", "rejection_rate", "above_ordinary"]).assign(
        kind=kind
    )


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    jobs = list(
        itertools.product(["annual"] if run.quick else ["annual", "quarterly"], range(6), [run])
    )
    with ProcessPoolExecutor() as pool:
        studies = pd.concat(pool.map(run_band, *zip(*jobs, strict=True))).groupby("kind")
    run.write("backtests.csv", studies.mean().assign(studies=studies.size()).reset_index())
