"""Measure the size of a 5% test under a common trend, with and without period effects.

This experiment is not in the paper. Each random design has 12 periods, the last 5 treated, and one
row for each cluster and period. The trend rises by one error sd each period. The errors are scaled
so that, without period effects, every cluster's estimate has the same sd, and so rho = 1 holds.
"""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from common import Floats, Run, progress, rate
from decisions import Controls, Samples
from matplotlib.figure import Figure

import stcluster

ALPHA, PERIODS, START = 0.05, 12, 7
KINDS = ("missing cells", "unequal weights", "two covariates")


def random_design(kind: str, m: int, rng: np.random.Generator) -> pd.DataFrame:
    data = pd.DataFrame(list(product(range(m + 1), range(PERIODS))), columns=["cluster", "time"])
    data["w"] = rng.lognormal(size=len(data)) if kind == "unequal weights" else 1.0
    if kind == "two covariates":
        data["x1"], data["x2"] = rng.normal(size=(2, len(data)))
    if kind == "missing cells":
        # Every cluster keeps a period before and after the start, so that none is dropped.
        kept = (rng.uniform(size=len(data)) > 0.2) | data["time"].isin([START - 1, START])
        data = data[kept]
    return data


def linear_map(data: pd.DataFrame, *, period_effects: bool) -> Floats:
    """Return the (rows, clusters) matrix that maps the outcomes to the cluster estimates.

    The estimates are linear in the outcome, so row i is their change when 1 is added to outcome i.
    """

    def estimates(outcome: Floats) -> Floats:
        result = stcluster.ttest(
            data.assign(y=outcome),
            "y",
            cluster="cluster",
            treated=0,
            time="time",
            start=START,
            weights="w",
            covariates=[name for name in data.columns if name.startswith("x")],
            period_effects=period_effects,
        )
        return result.clusters["estimate"].to_numpy(dtype=float)

    origin = np.random.default_rng(0).normal(size=len(data))
    return np.array([estimates(origin + unit) for unit in np.eye(len(data))]) - estimates(origin)


def simulate(
    kind: str, m: int, design: int, replications: int, seed: int
) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng([seed, KINDS.index(kind), m, design])
    data = random_design(kind, m, rng)
    maps = {removed: linear_map(data, period_effects=removed) for removed in (False, True)}
    sd = data["w"].to_numpy(dtype=float) ** -0.5
    plain_sd = np.linalg.norm(maps[False] * sd[:, None], axis=0)
    sd = sd * (plain_sd.mean() / plain_sd)[data["cluster"].to_numpy()]
    outcomes = data["time"].to_numpy() + sd * rng.normal(size=(replications, len(data)))
    for removed, matrix in maps.items():
        estimates = outcomes @ matrix
        rejections = Samples(estimates[:, 0], Controls(estimates[:, 1:])).t(ALPHA, 1.0, 1)
        yield {"kind": kind, "m": m, "design": design, "period_effects": removed} | rate(rejections)


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure((9, 3.5), layout="constrained")
    for kind, ax in zip(KINDS, figure.subplots(1, 3, sharey=True, squeeze=False)[0], strict=True):
        ax.axhline(ALPHA, color="0.85")
        for removed, marker, label in ((False, "x", "plain"), (True, "o", "period effects")):
            part = table[(table["kind"] == kind) & (table["period_effects"] == removed)]
            ax.scatter(part["m"] + removed - 0.5, part["rate"], 14, "0", marker=marker, label=label)
        ax.set(title=kind, xlabel="m")
    figure.axes[0].legend()
    figure.supylabel("size in each random design")
    return figure


def main() -> None:
    run = Run.from_command_line(__doc__)
    # The warning about few rows for each coefficient is what this experiment measures.
    warnings.simplefilter("ignore", stcluster.StclusterWarning)
    designs = {3: 1} if run.quick else {3: 20, 10: 10, 25: 4}
    cells = [(kind, m, i) for kind in KINDS for m, count in designs.items() for i in range(count)]
    table = pd.DataFrame([row for c in progress(cells) for row in simulate(*c, 20_000, run.seed)])
    run.write("period_effects.csv", table)
    run.write("period_effects.png", draw(table))


if __name__ == "__main__":
    main()
