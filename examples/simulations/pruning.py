"""Check that the fast searches for the worst-case variances agree with an exhaustive search."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from common import Run

# Only the private functions let a caller choose how much of the search to skip.
from stcluster._theory.worst_case import search_layers, worst_case

_MANY = 10**9


def compare(seed: int, largest_m: int) -> dict[str, object]:
    """Draw m, k, rho and c at random, and return each fast search's error in the log p-value.

    The draws favour small rho, k near m and small c. That is where the worst case tends to give
    some controls an sd that is neither zero nor on the bound, which `inside` records.
    """
    rng = np.random.default_rng(seed)
    m = round(math.exp(rng.uniform(math.log(3), math.log(largest_m))))
    k = max(1, int(rng.choice([rng.integers(1, m + 1), m - rng.integers(8), rng.integers(1, 4)])))
    rho = math.exp(rng.uniform(math.log(0.01 / m), math.log(rng.choice([0.5 / m**0.5, 5]))))
    usual = math.hypot(rho * math.sqrt(m / (m - k + 1)), m**-0.5)
    c = max(usual * math.exp(rng.uniform(-0.5, 1.7)), m**-0.5 * (1 + rng.uniform(0, 1.5)))
    swept = worst_case(c, m, 0.0, 1)
    for layer in range(k):
        swept = search_layers(c, m, rho, range(layer, layer + 1), swept)
    inside = swept.pattern.free > 0 and swept.pattern.free_sd not in (0, 1)
    gaps = {
        name: abs(swept.log_p - worst_case(c, m, rho, k, repeats).log_p)
        if swept.log_p > -700
        else 0
        for name, repeats in (("deepest_layer", 1), ("ladder", _MANY))
    }
    return {"m": m, "k": k, "rho": rho, "c": c, "inside": inside, **gaps}


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    points, largest = (300, 60) if run.quick else (12_000, 400)
    with ProcessPoolExecutor() as pool:
        seeds = range(run.seed, run.seed + points)
        rows = pool.map(compare, seeds, itertools.repeat(largest), chunksize=50)
        run.write("pruning.csv", pd.DataFrame(rows))
