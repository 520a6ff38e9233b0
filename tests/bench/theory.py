"""Time p-values, critical values and bounds on rho against the paper's algorithm as printed.

stcluster caches nothing, so repeating a call measures the full computation.
"""

import math
import statistics
from functools import partial

import stcluster
from bench import as_printed
from bench.measure import median_seconds, peak_bytes, report, timed
from support import reference

# Pairs of a t-statistic and rho, the bound on the ratio of treated to control sd. The paper's
# closed-form candidate for the worst-case variances is right for the first pair only.
STATISTIC_AND_RHO = ((3.0, 1.0), (0.45, 0.1))


def p_values(m, k):
    """Report how much faster stcluster's p-values are than the paper's algorithm as printed.

    Returns the mean time of the paper's algorithm, in seconds.
    """
    baselines = []
    for t, rho in STATISTIC_AND_RHO:
        slow, expected = timed(partial(as_printed.p_value, t, m, rho, k))
        call = partial(stcluster.p_value, t, m, rho=rho, k=k)
        if not math.isclose(call(), expected, rel_tol=1e-2):
            raise SystemExit(f"the baseline gives {expected}, and stcluster {call()}")
        fast = median_seconds(call, 51)
        figures = f"{slow / fast:,.0f}x: {1e3 * fast:.2f} ms against {slow:.2f} s"
        report(f"p-value, m={m} k={k} T={t} rho={rho}", figures, "500x, toward 2,000x")
        baselines.append(slow)
    return statistics.fmean(baselines)


def table():
    """Compute every critical value in the paper's tables."""
    for cell in reference("paper_critical_values").itertuples():
        stcluster.critical_value(cell.m, cell.alpha, rho=cell.rho, k=cell.k)


def run():
    printed = p_values(50, 2)
    p_values(25, 12)
    for what, function, target in (
        ("the 600 table cells", table, "under 2"),
        ("all 50 bounds, T=3", partial(stcluster.rho_bounds, 3.0, 50), "under 1/3, toward 1/10"),
        ("rearrangement weight, m=16", partial(stcluster.rearrangement_weight, 16, k=2), "ms"),
    ):
        seconds = median_seconds(function, 3)
        report(what, f"{seconds / printed:.3f} printed p-values: {seconds:.3f} s", target)
    usual = partial(stcluster.p_value, 3.0, 50, k=2)
    for m, target in ((1_000, "at most 50"), (3_000, "at most 150"), (10_000, "")):
        call = partial(stcluster.p_value, 3.0, m, k=m // 2)
        large, small = median_seconds(call, 7), median_seconds(usual, 101)
        figures = f"{large / small:.0f}x: {1e3 * large:.0f} ms in {peak_bytes(call) / 1e6:.0f} MB"
        report(f"p-value, m={m} k={m // 2}, over m=50 k=2", figures, target)
    times = {m: timed(partial(stcluster.rho_bounds, 3.0, m))[0] for m in (500, 1_000, 10_000)}
    for m, seconds in times.items():
        figures = f"{seconds / times[500]:.1f}x: {seconds:.1f} s"
        report(f"bounds for every k, m={m} over m=500", figures, f"about {m // 500}x")
