"""Reproduce the paper's tables of critical values at k = 1 and 2, and of closed-form levels."""

from itertools import product

import pandas as pd
from common import Run, progress

import stcluster


def critical_values(k: int) -> pd.DataFrame:
    columns = list(product((0.01, 0.05), (5, 10, 15, 20, 25, 50)))
    rows = [
        {"rho": rho}
        | {f"alpha={a} m={m}": stcluster.critical_value(m, a, rho=rho, k=k) for a, m in columns}
        for rho in progress([step / 5 for step in range(1, 26)])
    ]
    return pd.DataFrame(rows)


def closed_form_levels() -> pd.DataFrame:
    """Tabulate the largest levels, in percent, at which the closed-form critical value holds.

    These are exact. The paper's differ slightly, because it first rounds the threshold for the
    critical value up to a multiple of 0.01.
    """
    rows = [
        {"rho": rho}
        | {f"m={m}": 100 * stcluster.closed_form_level(m, rho) for m in (5, 10, 20, 25, 50)}
        for rho in (0.1, 0.2, 0.5, 1, 2, 3, 4, 5, 10)
    ]
    return pd.DataFrame(rows)


def main() -> None:
    run = Run.from_command_line(__doc__)
    for k in (1, 2):
        run.write(f"critical_values_k{k}.csv", critical_values(k))
    run.write("closed_form_levels.csv", closed_form_levels())


if __name__ == "__main__":
    main()
