"""Reproduce the paper's design 2, which has two-way fixed effects and AR(1) errors.

It compares four tests at the 5% level.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from common import Floats, Run, facets, progress, rate
from decisions import Controls, Samples
from scipy import signal

ALPHA = 0.05
PERIODS, UNTREATED = 10, 6
# The paper does not say how the errors start. Discarding these periods makes them stationary.
BURN_IN = 100
PERSISTENCE = {1: 0.5, 2: 0.1, 3: 0.9, 4: 0.5, 5: 0.5}


def innovations(dgp: int, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw shocks with mean 0 and variance 1: chi-squared in DGP 4, uniform in 5, else normal."""
    if dgp == 4:
        return (rng.chisquare(2, shape) - 2) / 2
    return rng.uniform(-(3**0.5), 3**0.5, shape) if dgp == 5 else rng.normal(size=shape)


def null_estimates(dgp: int, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Simulate each cluster's mean error after treatment minus its mean error before.

    The paper's fixed effects cancel from the test statistic, so they are not simulated.
    """
    shocks = innovations(dgp, rng, (*shape, BURN_IN + PERIODS))
    errors = np.asarray(signal.lfilter([1.0], [1.0, -PERSISTENCE[dgp]], shocks))[..., BURN_IN:]
    return np.asarray(errors[..., UNTREATED:].mean(axis=-1) - errors[..., :UNTREATED].mean(axis=-1))


def simulate(dgp: int, m: int, replications: int, seed: int) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng([seed, dgp, m])
    estimates = null_estimates(dgp, (replications, m + 1), rng)
    controls = Controls(estimates[:, 1:])
    for sigma, theta in product((0.1, 0.5, 1.0, 2.0), (0, 1, 2, 3)):
        samples = Samples(theta + sigma * estimates[:, 0], controls)
        decisions = {
            "t": samples.t(ALPHA, sigma, 1),
            "rearrangement": samples.rearrangement(ALPHA, sigma, 1),
            "conley_taber": samples.conley_taber(ALPHA),
            "ferman_pinto": samples.ferman_pinto(ALPHA, sigma, int(rng.integers(2**32))),
        }
        cell = {"dgp": dgp, "m": m, "alpha": ALPHA, "sigma": sigma, "theta": theta}
        for method, rejections in decisions.items():
            yield {**cell, "method": method, **rate(rejections)}


def main() -> None:
    run = Run.from_command_line(__doc__)
    replications, sizes = (1_000, (5,)) if run.quick else (5_000, (5, 10, 25, 50))
    cells = progress(list(product(PERSISTENCE, sizes)))
    table = pd.DataFrame([row for cell in cells for row in simulate(*cell, replications, run.seed)])
    run.write("design_2.csv", table)
    figures = list(table.groupby("dgp"))
    for dgp, part in figures[:1] if run.quick else figures:
        run.write(f"design_2_dgp{dgp}.png", facets(part, "theta", "sigma", "m", f"DGP {dgp}"))


if __name__ == "__main__":
    main()
