"""Placebo laws on real panels: does each test keep its level, and how long are its intervals?

Each interval's width is divided by that of the paper's plain test at rho = 1. Power is measured
against an effect of three quarters of that test's half-width. Synthetic DiD is from the diff-diff
package.
"""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from common import Floats, Run
from decisions import Controls, Samples
from matplotlib.figure import Figure
from real_panels import BANDS, OUTCOMES, WINDOWS, by_band, draw_law, outcomes

import stcluster

ALPHA = 0.05
EFFECT = 0.75
OURS: dict[str, dict[str, Any]] = {
    "both auto": {"rho": "auto", "baseline": "auto"},
    "auto rho": {"rho": "auto"},
}
# Synthetic DiD fits hundreds of placebos for each law, so it is run on only every eighth law.
SYNTHETIC_EVERY = 8
STYLES = {
    "both auto": ("0", "solid", "o"),
    "auto rho": ("0", "dotted", "o"),
    "rho = 1": ("0", "dashed", "o"),
    "synthetic DiD": ("0.5", "solid", "s"),
    "Hagemann": ("0.5", "dashed", "^"),
    "Ferman-Pinto": ("0.5", "dashdot", "x"),
    "Conley-Taber": ("0.5", "dotted", "v"),
    "clustered errors": ("0.75", "solid", "D"),
}


def synthetic_did(data: pd.DataFrame, before: int, seed: int) -> tuple[float, float]:
    """Return the confidence interval of synthetic DiD, with its placebo standard error."""
    import diff_diff  # noqa: PLC0415  (only the full simulation needs it)

    model = diff_diff.SyntheticDiD(variance_method="placebo", n_bootstrap=50, seed=seed)
    fit = model.fit(
        data.assign(treated=1 * (data.unit == 0)),
        outcome="y",
        treatment="treated",
        unit="unit",
        time="period",
        post_periods=list(range(before, data.period.max() + 1)),
    )
    low, high = fit.conf_int
    return float(low), float(high)


def rivals(estimates: Floats, seed: int) -> pd.DataFrame:
    """Return whether each rival test rejects each placebo law.

    `estimates` is a (laws, m + 1) array of cluster estimates, with the treated unit first.
    """
    samples = Samples(estimates[:, 0], Controls(estimates[:, 1:]))
    decisions = {
        "Hagemann": samples.rearrangement(ALPHA, 1, 1),
        "Ferman-Pinto": samples.ferman_pinto(ALPHA, 1.0, seed),
        "Conley-Taber": samples.conley_taber(ALPHA),
        "clustered errors": samples.clustered(ALPHA),
    }
    return pd.concat(
        pd.DataFrame({"method": method, "rejected": 1.0 * rejected})
        for method, rejected in decisions.items()
        if rejected is not None
    )


def run_band(which: str, kind: str, m: int, band: int, run: Run) -> pd.DataFrame:
    """Run each test on placebo laws with m controls and a treated unit from one band of noise."""
    warnings.simplefilter("ignore")
    rng, panels = np.random.default_rng([run.seed, m, band]), outcomes(which)
    critical, rows, estimates = stcluster.critical_value(m), [], []
    for count in range(120 if run.quick else 1_200):
        law = draw_law(rng, panels, WINDOWS[kind], m, band)
        window = panels[law.panel][np.ix_(law.units, law.periods)]
        changes = window[:, law.before :].mean(axis=1) - window[:, : law.before].mean(axis=1)
        estimates.append(changes)
        estimate, margin = changes[0] - changes[1:].mean(), critical * changes[1:].std(ddof=1)
        intervals = {"rho = 1": (estimate - margin, estimate + margin)}

        unit, period = np.indices(window.shape).reshape(2, -1)
        data = {"y": window.ravel(), "unit": unit, "period": period}
        design: dict[str, Any] = {"cluster": "unit", "treated": 0, "time": "period"}
        for method, options in OURS.items():
            intervals[method] = stcluster.ttest(
                data, "y", start=law.before, **design, **options
            ).conf_int
        if count % SYNTHETIC_EVERY == 0 and which == "held out" and not run.quick:
            intervals["synthetic DiD"] = synthetic_did(pd.DataFrame(data), law.before, count)

        effect = EFFECT * margin * rng.choice([-1, 1])
        for method, (low, high) in intervals.items():
            rejected, detected = not low <= 0 <= high, not low <= -effect <= high
            rows.append((method, 1.0 * rejected, 1.0 * detected, (high - low) / (2 * margin)))
    table = pd.DataFrame(rows, columns=["method", "rejected", "power", "width"])
    table = pd.concat([table, rivals(np.array(estimates), run.seed)])
    return table.assign(panels=which, windows=kind, m=m, band=BANDS[band + 1])


def figure(table: pd.DataFrame) -> Figure:
    drawing = Figure((9, 6), layout="constrained")
    axes: Any = drawing.subplots(2, table.m.nunique(), sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (m, cells) in zip(axes.T, table[table.band > 0].groupby("m"), strict=True):
        top.axhline(100 * ALPHA, color="0.85")
        for method, (colour, line, marker) in STYLES.items():
            rates = cells[cells.method == method]
            style = {"c": colour, "ls": line, "marker": marker, "ms": 3.5, "label": method}
            top.plot(range(len(rates)), 100 * rates.rejected.where(rates.rejected > 0), **style)
            bottom.plot(range(len(rates)), rates.width, **style)
        top.set(yscale="log", title=f"{m} controls")
        bottom.set(yscale="log")
        bottom.set_xticks(range(6), [f"{a}-{b}" for a, b in itertools.pairwise(BANDS)], fontsize=8)
    axes[0, 0].set_yticks([1, 5, 20, 100], ["1%", "5%", "20%", "100%"])
    axes[0, 0].set_ylabel("placebo laws rejected")
    axes[1, 0].set_yticks([0.25, 0.5, 1, 2], ["0.25", "0.5", "1", "2"])
    axes[1, 0].minorticks_off()
    axes[1, 0].set_ylabel("median width, over that at rho = 1")
    drawing.supxlabel("the treated unit's noise before treatment, in percentiles", fontsize=10)
    drawing.legend(*axes[0, -1].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return drawing


if __name__ == "__main__":
    run = Run.from_command_line(__doc__)
    sets, kinds, counts = (
        (["held out"], ["long"], [20])
        if run.quick
        else (list(OUTCOMES), list(WINDOWS), [5, 20, 45])
    )
    jobs = list(itertools.product(sets, kinds, counts, range(len(BANDS) - 1), [run]))
    with ProcessPoolExecutor() as pool:
        laws = pd.concat(pool.map(run_band, *zip(*jobs, strict=True)))
    rates = by_band(laws, ["panels", "windows", "m", "method"])
    run.write("placebo_laws.csv", rates)
    run.write("placebo_laws.png", figure(rates.query("panels == 'held out' and windows == 'long'")))
