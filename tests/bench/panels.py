"""Time the test on panels with one row per cluster and period, and measure how it scales."""

from functools import partial

import numpy as np
import pandas as pd
import pyfixest

import stcluster
from bench.measure import first_release, interleaved, peak_bytes, report


def noise(clusters, periods, seed=0):
    """Return a panel of white noise, and the options that treat cluster 3 in its second half."""
    state, year = np.indices((clusters, periods)).reshape(2, -1)
    y = np.random.default_rng(seed).normal(size=len(state))
    design = {"cluster": "state", "treated": 3, "time": "year", "start": 2000 + periods // 2}
    return pd.DataFrame({"y": y, "state": state, "year": 2000 + year}), design


def placebo_loop():
    panels = [noise(51, 16, seed) for seed in range(40)]

    def loop(package):
        return [package.ttest(data, "y", **design) for data, design in panels]

    ours, theirs = interleaved(partial(loop, stcluster), partial(loop, first_release()), 15)
    figures = f"{ours / theirs:.2f}: {25 * ours:.1f} ms against {25 * theirs:.1f} ms"
    report("51 by 16: time over 0.1.0's", figures, "at most 0.33")


def days(units=50, count=3_650):
    """Return a daily panel of random walks plus noise, and the options for testing it.

    5% of the rows are missing, and unit 0 is treated in the last tenth of the days.
    """
    rng = np.random.default_rng(0)
    unit, day = np.indices((units, count)).reshape(2, -1)
    walks = 0.05 * rng.normal(size=(units, count)).cumsum(axis=1).ravel()
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(day, "D")
    data = pd.DataFrame({"unit": unit, "day": dates, "y": walks + rng.normal(size=len(day))})
    start = dates[count - count // 10]
    data["law"] = 1 * ((data.unit == 0) & (data.day >= start))
    design = {"cluster": "unit", "treated": 0, "time": "day", "start": start}
    return data[rng.random(len(data)) > 0.05], {**design, "baseline": "auto", "rho": "auto"}


def on_days(units, count):
    data, design = days(units, count)
    return partial(stcluster.ttest, data, "y", **design)


def long_panel():
    pooled = partial(pyfixest.feols, "y ~ law | unit + day", days()[0], vcov="iid", lean=True)
    pooled()  # compiles its kernels, outside the timing
    ours, theirs = interleaved(on_days(50, 3_650), pooled, 5)
    figures = f"{ours / theirs:.1f}: {ours:.2f} s against {theirs:.2f} s"
    report("50 by 3,650 days: time over pyfixest's", figures, "at most 10")
    data, design = days()
    numbers = data.assign(day=(data.day - data.day.min()).dt.days)
    design["start"] = (design["start"] - data.day.min()).days
    pooled = partial(pyfixest.feols, "y ~ law | unit + day", numbers, vcov="iid", lean=True)
    ours, theirs = interleaved(partial(stcluster.ttest, numbers, "y", **design), pooled, 5)
    figures = f"{ours / theirs:.1f}: {ours:.2f} s against {theirs:.2f} s"
    report("the same, with days as plain numbers", figures, "at most 10")
    usual = on_days(50, 365)
    for what, shape in (("days", (50, 3_650)), ("units", (500, 365))):
        larger = on_days(*shape)
        large, small = interleaved(larger, usual, 3)
        figures = f"{large / small:.1f}x time, {peak_bytes(larger) / peak_bytes(usual):.1f}x memory"
        report(f"50 by 365 days, ten times the {what}", figures, "at most 12x")


def referee():
    """Time the robustness table and the backtest on 39 states by 31 years, as in Proposition 99."""
    data, design = noise(39, 31)
    test = partial(stcluster.ttest, data, "y", **{**design, "start": 2019}, preset="panel")
    rows = len(test(robustness=True).robustness.table)
    table, single = interleaved(partial(test, robustness=True), test, 9)
    report(
        f"{rows} rows of robustness, in single tests", f"{table / single:.1f}", f"at most {rows}"
    )
    placebos, single = interleaved(
        partial(stcluster.backtest, *test.args, **test.keywords), test, 3
    )
    report("a backtest, in single tests", f"{placebos / single:.0f}", "at most 200")


def run():
    placebo_loop()
    referee()
    long_panel()
    jobs = {
        "the test": lambda data, design: stcluster.ttest(data, "y", **design, rho="auto"),
        "an event study": lambda data, design: stcluster.event_study(data, "y", **design),
        "leaving one out": lambda data, design: stcluster.ttest(
            data, "y", **design
        ).leave_one_out(),
    }
    for name, job in jobs.items():
        usual = partial(job, *noise(300, 20))
        memory = peak_bytes(usual)
        for what, shape in (("clusters", (3_000, 20)), ("periods", (300, 200))):
            larger = partial(job, *noise(*shape))
            large, small = interleaved(larger, usual, 5)
            growth = large / small, peak_bytes(larger) / memory
            figures = "{:.1f}x time, {:.1f}x memory".format(*growth)
            report(f"{name}, ten times the {what}", figures, "at most 12x")
