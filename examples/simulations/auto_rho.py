"""Measure the size of rho="auto" with normal errors, for a quieter or noisier treated cluster.

Every design is first run briefly. The worst few for each pattern of missing cells are then run
again on fresh draws, because the largest of many noisy rates would overstate the largest size.
Finally, the script measures how much baseline="auto" widens the interval under white noise, for
which equal weights are best.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import Run, ar1

import stcluster

GAPS = ("none", "a fifth of cells", "treated has two periods")


class Design(NamedTuple):
    """The settings of one simulated panel.

    Attributes
    ----------
    gaps : str
        The pattern of missing cells, from `GAPS`.
    m, before : int
        The numbers of controls, and of periods before treatment.
    persistence : float
        The errors' AR(1) coefficient.
    unequal : bool
        Whether the controls' sds differ.
    ratio : float
        The treated cluster's sd divided by the root mean square of the controls' sds.
    """

    gaps: str
    m: int
    before: int
    persistence: float
    unequal: bool
    ratio: float


def rejections(design: Design, draws: int, seed: int) -> dict[str, object]:
    """Return the design's rejection rates with rho="auto" and with the default rho = 1."""
    warnings.simplefilter("ignore", stcluster.StclusterWarning)
    rng, before = np.random.default_rng(seed), design.before
    shape = (design.m + 1, before + max(2, before // 2))
    unit, period = np.indices(shape)
    auto = default = tested = 0
    for _ in range(draws):
        sd = np.exp(0.5 * design.unequal * rng.normal(size=shape[0]))
        sd[0] = design.ratio * np.sqrt(np.mean(sd[1:] ** 2))
        y = sd[:, None] * ar1(rng, shape, design.persistence) + rng.normal(size=shape[1])
        seen = rng.random(shape) > 0.2 * (design.gaps == GAPS[1])
        seen[0, : before - 2] &= design.gaps != GAPS[2]
        data = {"y": y[seen], "unit": unit[seen], "period": period[seen]}
        try:
            result = stcluster.ttest(
                data, "y", cluster="unit", treated=0, time="period", start=before, rho="auto"
            )
        except stcluster.StclusterError:  # no treated-cluster rows before, or none after
            continue
        tested, auto = tested + 1, auto + result.reject
        default += not result.largest_rho < 1 and not np.isnan(result.largest_rho)
    return {**design._asdict(), "draws": tested, "auto": auto / tested, "default": default / tested}


def white_noise_width(before: int, draws: int, seed: int) -> dict[str, float]:
    """Return the median of (width with baseline="auto") / (width with equal weights), at m = 20."""
    rng, shape = np.random.default_rng(seed), (21, before + max(2, before // 2))
    unit, period = np.indices(shape).reshape(2, -1)
    design: dict[str, Any] = {"cluster": "unit", "treated": 0, "time": "period", "start": before}
    ratios = []
    for _ in range(draws):
        data = {"y": rng.normal(size=len(unit)), "unit": unit, "period": period}
        weighted = stcluster.ttest(data, "y", **design, rho="auto", baseline="auto").conf_int
        equal = stcluster.ttest(data, "y", **design, rho="auto").conf_int
        ratios.append((weighted.high - weighted.low) / (equal.high - equal.low))
    return {"before": before, "width": float(np.median(ratios))}


def simulate(designs: list[Design], draws: int, seed: int) -> pd.DataFrame:
    seeds = range(seed, seed + len(designs))
    with ProcessPoolExecutor() as pool:
        return pd.DataFrame(pool.map(rejections, designs, itertools.repeat(draws), seeds))


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    grid = (GAPS, (5, 25), (4, 10, 30), (0, 0.8), (False, True), (0.5, 1, 2, 4))
    designs = list(itertools.starmap(Design, itertools.product(*grid)))
    if run.quick:
        designs = [Design(gaps, 5, 10, 0, False, 2) for gaps in GAPS]
    screened = simulate(designs, 100 if run.quick else 200, run.seed)
    worst = screened.sort_values("auto").groupby("gaps").tail(4).index
    again = simulate([designs[i] for i in worst], 300 if run.quick else 3_000, run.seed + 1000)
    run.write("auto_rho_screened.csv", screened)
    run.write("auto_rho.csv", again)
    draws = 50 if run.quick else 500
    widths = [white_noise_width(before, draws, run.seed) for before in (4, 6, 10, 20)]
    run.write("white_noise.csv", pd.DataFrame(widths))
