"""Measure size with a few treated clusters, and the coverage of the event study's uniform bands.

On a balanced panel every estimate is a fixed linear combination of the periods (a contrast), so
many panels can be tested at once without calling `ttest`.
"""

import itertools
from functools import cache

import numpy as np
import pandas as pd
from common import Floats, Run, ar1, progress
from numpy.typing import NDArray

import stcluster

PERIODS, ALPHA = 12, 0.05
STARTS = {"one": (6, 6, 6, 6, 6), "several": (3, 9, 6, 4, 8)}
_RHOS = np.geomspace(0.1, 20, 60)


@cache
def _log_critical_values(m: int, alpha: float) -> Floats:
    return np.log([stcluster.critical_value(m, alpha, rho=rho) for rho in _RHOS])


def rejects(
    y: Floats, contrasts: dict[int, Floats], treated: int, alpha: float
) -> NDArray[np.bool_]:
    """Return whether the test of the average effect rejects, for each simulated panel.

    `y` is a (panels, clusters, periods) array whose first `treated` clusters are treated.
    `contrasts` maps each treated cluster in the average to its weights on the periods. Critical
    values are interpolated in log rho.
    """
    controls = y[:, treated:] @ np.transpose(list(contrasts.values()))
    own = np.mean([y[:, cluster] @ contrast for cluster, contrast in contrasts.items()], axis=0)
    average = controls.mean(axis=2)
    spread = average.std(axis=1, ddof=1)
    rho = np.sqrt(controls.var(axis=1, ddof=1).sum(axis=1)) / (len(contrasts) * spread)
    table = _log_critical_values(controls.shape[1], alpha)
    critical = np.exp(np.interp(np.log(rho), np.log(_RHOS), table))
    return np.asarray(np.abs(own - average.mean(axis=1)) > critical * spread)


def decisions(y: Floats, starts: tuple[int, ...]) -> dict[str, NDArray[np.bool_]]:
    """Return, for each panel, whether the test rejects and whether the uniform bands cover zero.

    There is one Bonferroni band for the periods before treatment, and one for those after.
    """
    periods, unit = np.arange(PERIODS), np.eye(PERIODS)
    whole = {i: np.where(periods < s, -1 / s, 1 / (PERIODS - s)) for i, s in enumerate(starts)}
    found = {"size": rejects(y, whole, len(starts), ALPHA)}
    families = {"before": range(-max(starts), -1), "after": range(PERIODS - min(starts))}
    for name, times in families.items():
        pairs = [
            {i: unit[s + at] - unit[s - 1] for i, s in enumerate(starts) if s + at in periods}
            for at in times
        ]
        misses = [rejects(y, pair, len(starts), ALPHA / len(times)) for pair in pairs]
        found[f"coverage_{name}"] = ~np.any(misses, axis=0)
    return found


def main() -> None:
    run = Run.from_command_line(__doc__)
    rng, panels, rows = np.random.default_rng(run.seed), 4_000 if run.quick else 40_000, []
    sizes, controls = ([3], [3]) if run.quick else ([2, 3, 5], [3, 5, 10, 40])
    designs = list(itertools.product(STARTS, sizes, controls, (0.3, 0.9), ("equal", "unequal")))
    for starts, treated, m, persistence, variances in progress(designs):
        y = ar1(rng, (panels * (treated + m), PERIODS), persistence).reshape(panels, -1, PERIODS)
        if variances == "unequal":  # these sds still satisfy rho = 1, k = 1
            y *= np.append(np.linspace(1, 0.5, treated), np.linspace(1, 2, m))[:, None]
        rates = {
            name: flags.mean() for name, flags in decisions(y, STARTS[starts][:treated]).items()
        }
        design = {"starts": starts, "treated": treated, "m": m, "persistence": persistence}
        rows.append({**design, "variances": variances, **rates})
    run.write("few_treated.csv", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
