"""Reproduce the paper's design 1, which has normal cluster estimates.

It compares the t-test with Hagemann's rearrangement test. Both are given the true rho.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from common import Run, facets, progress, rate
from decisions import Controls, Samples

RHOS = [step / 10 for step in range(1, 21)]
LEVELS = (0.01, 0.05, 0.1)
EFFECTS = (0, 1, 2, 3)


def simulate(dgp: int, m: int, replications: int, seed: int) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng([seed, dgp, m])
    variances = np.ones(m) if dgp == 1 else np.linspace(1, 2, m)
    controls = Controls(rng.normal(size=(replications, m)) * np.sqrt(variances))
    noise = rng.normal(size=replications)
    for rho, delta in product(RHOS, EFFECTS):
        samples = Samples(delta + rho * noise, controls)
        for k, alpha in product((1, 2), LEVELS):
            cell = {"dgp": dgp, "m": m, "k": k, "alpha": alpha, "rho": rho, "delta": delta}
            for test in (samples.t, samples.rearrangement):
                yield {**cell, "method": test.__name__, **rate(test(alpha, rho, k))}


def main() -> None:
    run = Run.from_command_line(__doc__)
    replications, sizes = (10_000, (10,)) if run.quick else (500_000, (5, 10, 25, 50))
    cells = progress(list(product((1, 2), sizes)))
    table = pd.DataFrame([row for cell in cells for row in simulate(*cell, replications, run.seed)])
    run.write("design_1.csv", table)
    figures = list(table.groupby(["dgp", "k", "alpha"]))
    for (dgp, k, alpha), part in figures[:1] if run.quick else figures:
        figure = facets(part, "rho", "delta", "m", f"DGP {dgp}, k = {k}, alpha = {alpha}")
        run.write(f"design_1_dgp{dgp}_k{k}_alpha{alpha}.png", figure)


if __name__ == "__main__":
    main()
