"""Reproduce the paper's two figures of rejection probability against gamma (m = 6, rho = 2).

Relative to the treated cluster's sd, m1 controls have sd 1 / rho, m0 controls have sd 0, and the
rest have sd gamma.
"""

import numpy as np
import pandas as pd
from common import Run, progress
from matplotlib.figure import Figure

import stcluster

M, RHO, ALPHA = 6, 2.0, 0.05


def curves(k: int, points: int) -> pd.DataFrame:
    c = stcluster.critical_value(M, ALPHA, rho=RHO, k=k)
    rows = []
    for m0, m1 in progress([(i, j) for i in range(k) for j in range(M - i)]):
        lowest = 0.0 if m1 >= M - k + 1 else 1 / RHO
        for gamma in np.union1d(np.linspace(lowest, 2.5, points), [1 / RHO]):
            sd = np.repeat([0.0, 1 / RHO, gamma], [m0, m1, M - m0 - m1])
            probability = stcluster.rejection_probability(c, sd, 1.0)
            rows.append({"k": k, "c": c, "m0": m0, "m1": m1, "gamma": gamma, "rate": probability})
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame, k: int) -> Figure:
    figure = Figure((1 + 4.5 * k, 4), layout="constrained")
    noiseless = stcluster.p_value(table["c"].iloc[0], M, rho=0)
    for m0, ax in enumerate(figure.subplots(1, k, sharey=True, squeeze=False)[0]):
        for m1 in range(M - m0):
            line = table[(table["m0"] == m0) & (table["m1"] == m1)]
            ax.plot(line["gamma"], line["rate"], color=str(0.75 - 0.15 * m1), label=f"m1 = {m1}")
        ax.axvline(1 / RHO, color="0", linestyle="dashed", linewidth=0.8, label="1 / rho")
        ax.axhline(noiseless, color="0", linestyle="dotted", label="noiseless treated")
        ax.set(xlabel="gamma", ylabel="rejection probability", title=f"k = {k}, m0 = {m0}")
        ax.legend(frameon=False)
    return figure


def main() -> None:
    run = Run.from_command_line(__doc__)
    for k in (1, 2):
        table = curves(k, 11 if run.quick else 201)
        run.write(f"gamma_k{k}.csv", table)
        run.write(f"gamma_k{k}.png", draw(table, k))


if __name__ == "__main__":
    main()
