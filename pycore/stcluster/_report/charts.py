"""Charts of cluster estimates, the interval against rho, the bounds on rho and event studies."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from .._errors import control_noun, treated_noun
from .._inference.bounds import Bounds
from .._inference.events import EventStudyRecord
from .._inference.hypothesis import Hypothesis
from .._inference.ttest import TTest, interval_at
from .._inference.variations import Placebos, Variations
from . import wording as say
from .layers import (
    HEIGHT,
    MARKERS,
    RHO,
    Axis,
    Chart,
    Layer,
    Line,
    Marker,
    padded,
    period_axis,
    short_label,
)
from .path_charts import gaps_chart, trends_chart
from .records import Record, with_printed_periods
from .summaries.bounds import descriptive_ratios
from .variations import backtest_chart, robustness_chart

_MOST_LABELS = 60
_POINTS_OF_RHO = 33
_SHADE = 0.87


def _assumed(hypothesis: Hypothesis) -> str:
    """State the assumed rho, the ratio of treated to control noise, briefly for a legend."""
    if hypothesis.auto:
        return f"(auto {RHO})"
    return f"({RHO} = {say.number(hypothesis.rho, 4)}, k = {hypothesis.k})"


def estimates_chart(test: TTest) -> Chart:
    """Chart the sorted cluster estimates, and shade where a treated estimate is not significant."""
    estimates, hypothesis = test.estimates, test.hypothesis
    order = np.argsort(estimates.values, kind="stable")
    values = np.array(estimates.values)[order]
    positions = np.arange(len(order))
    is_treated = estimates.is_treated[order]
    crowded = len(order) > _MOST_LABELS
    band = test.non_rejection_band()
    x_limits = padded([*values, *band])
    margin = max(0.8, 0.03 * len(order))
    bottom = -margin
    top = len(order) - 1 + margin
    control = control_noun(swapped=estimates.swapped).capitalize() + "s"
    band_label = f"Not rejected at {say.percent(hypothesis.alpha)} {_assumed(hypothesis)}"
    layers = [
        Layer(
            np.clip(band, *x_limits),
            [bottom] * 2,
            band_label,
            fill="area",
            top=[top] * 2,
            grey=_SHADE,
        ),
        Layer(
            [test.controls_mean()] * 2, [bottom, top], f"{control}' mean", line="dashed", grey=0.35
        ),
        Layer(
            values[~is_treated],
            positions[~is_treated],
            control,
            "hollow",
            grey=0.25,
            size=0.5 if crowded else 1,
        ),
        Layer(
            values[is_treated],
            positions[is_treated],
            treated_noun(swapped=estimates.swapped).capitalize(),
            "diamond",
            size=1.4,
        ),
    ]
    if is_treated.sum() > 1:
        average = [values[is_treated].mean()] * 2
        layers.append(Layer(average, [bottom, top], "Treated clusters' mean", line="solid"))
    ticks = (positions[is_treated] if crowded else positions).tolist()
    outcome = "" if estimates.outcome is None else f": {short_label(estimates.outcome, 40)}"
    return Chart(
        "estimates",
        layers,
        Axis(f"Cluster estimate{outcome}", x_limits),
        Axis(
            "",
            (bottom, top),
            ticks,
            [short_label(estimates.ids[order[i]], 30) for i in ticks],
            positions[is_treated].tolist(),
        ),
        HEIGHT if crowded else 1.7 + 0.125 * max(len(order), 6),
    )


def rho_chart(test: TTest) -> Chart:
    """Chart the confidence interval against rho, the ratio of treated to control noise.

    The axis defines rho as the test did. A rho that the user fixed compares the treated cluster's
    standard deviation with that of the k-th least noisy control. An estimated ("auto") rho compares
    it with that of the average control.
    """
    estimates, hypothesis = test.estimates, test.hypothesis
    widest = max(2 * hypothesis.rho, 1.0)
    if hypothesis.rho < test.largest_rho < 10 * widest:
        widest = max(widest, 1.25 * test.largest_rho)
    rhos = np.union1d(np.linspace(0, widest, _POINTS_OF_RHO), [hypothesis.rho])
    ends = [
        interval_at(replace(test, hypothesis=replace(hypothesis, rho=rho)), hypothesis.alpha)
        for rho in rhos.tolist()
    ]
    limits = padded([*np.ravel(ends), test.estimate, hypothesis.null])
    low, high = np.clip(ends, *limits).T
    x_limits = (0.0, widest)
    used_low, used_high = np.clip(test.conf_int, *limits)
    interval = f"{say.percent(1 - hypothesis.alpha)} interval"
    used = f"As tested: {'auto ' * hypothesis.auto}{RHO} = {say.number(hypothesis.rho, 3)}"
    layers = [
        Layer(rhos, low, interval, fill="area", top=high, grey=_SHADE),
        Layer(x_limits, [hypothesis.null] * 2, "Null", line="dashed", grey=0.35),
        Layer(x_limits, [test.estimate] * 2, "Estimate", line="solid"),
        Layer([hypothesis.rho], [used_low], used, fill="spikes", top=[used_high], size=2.5),
    ]
    control = say.ranked_control(hypothesis.k, estimates.m, swapped=estimates.swapped)
    if hypothesis.auto:
        control = f"the average {control_noun(swapped=estimates.swapped)}"
    treated = treated_noun(swapped=estimates.swapped)
    outcome = estimates.outcome and short_label(estimates.outcome, 28)
    return Chart(
        "rho",
        layers,
        Axis(f"{RHO}: sd of the {treated} / sd of {control}", x_limits),
        Axis(say.effect_on(outcome, estimates.family), limits),
    )


def bounds_chart(bounds: Bounds) -> Chart:
    """Chart the largest rho at which the test rejects, for each rank k of control noise.

    Here rho is the ratio of the treated cluster's standard deviation to the k-th smallest among the
    controls. The area above each curve is shaded. If the null is true, that area is a joint
    confidence region for these ratios (Section 5 of the paper). Rough values of the ratios, from
    pre-treatment variation or cluster sizes, are drawn too if they are known.
    """
    ranks = np.array(bounds.ranks)
    guides = descriptive_ratios(bounds)
    drawn = np.concatenate([np.ravel(bounds.rho), *(ratios for ratios, _ in guides.values())])
    top = 1.12 * float(drawn[np.isfinite(drawn)].max(initial=0.0) or 1.0)
    edges = np.concatenate([[ranks[0] - 0.4], ranks, [ranks[-1] + 0.4]])
    by_level = sorted(zip(bounds.levels, bounds.rho, strict=True))
    shades = np.linspace(0.92, 0.74, len(by_level)).tolist() if len(by_level) > 1 else [_SHADE]
    regions = []
    curves = []
    for (level, rho), shade, marker in zip(by_level, shades, cycle(MARKERS)):
        floor = np.pad(np.nan_to_num(rho), 1, mode="edge")
        label = f"{say.percent(1 - level)} joint region, given the null"
        if math.isnan(rho[0]):
            label = f"Not rejected at {say.percent(level)}, even at {RHO} = 0"
        else:
            name = f"Largest {RHO} that rejects at {say.percent(level)}"
            curves.append(Layer(ranks, rho, name, marker, "solid", size=min(0.9, 30 / len(ranks))))
        regions.append(Layer(edges, floor, label, fill="area", top=[top] * len(edges), grey=shade))
    styles: dict[str, tuple[Marker, Line]] = {
        "pre-period": ("cross", "dashed"),
        "size": ("plus", "dotted"),
    }
    for name, (ratios, _) in guides.items():
        marker, line = styles[name]
        kind = "row-count" if name == "size" and bounds.size_column is None else name
        label = f"{kind.capitalize()} ratio (descriptive, not in the test)"
        finite = np.isfinite(ratios)
        curves.append(
            Layer(
                ranks[finite],
                np.array(ratios)[finite],
                label,
                marker if len(ranks) < 8 else "",
                line,
                grey=0.25,
            )
        )
    control = control_noun(swapped=bounds.swapped)
    treated = treated_noun(swapped=bounds.swapped)
    # Put a tick at the first value of k, and at about a dozen round values after it.
    step = next(s for s in (1, 2, 5, 10, 20, 50, 100, 200) if np.ptp(ranks) <= 12 * s)
    ticks = sorted(
        {
            int(ranks[0]),
            *(k for k in range(ranks[0] + step // 2 + 1, ranks[-1] + 1) if k % step == 0),
        }
    )
    return Chart(
        "bounds",
        [*regions, *(curve for curve in curves if len(curve.x))],
        Axis(
            f"k: rank of the {control}, from least noisy",
            (edges[0], edges[-1]),
            ticks,
            list(map(str, ticks)),
        ),
        Axis(f"{RHO}: sd of {treated.split()[0]} / sd of k-th {control.split()[0]}", (0.0, top)),
    )


def events_chart(events: EventStudyRecord) -> Chart:
    """Chart each period's estimate, with its pointwise interval and its uniform band."""
    hypothesis = events.hypothesis
    tested = [row for row in events.rows if row.m]
    names = {row.event_time: say.event_period(row) for row in events.rows}
    names[events.base_event_time] = events.base
    ends = [(row.conf_low, row.conf_high) for row in tested]
    bands = [(row.uniform_low, row.uniform_high) for row in tested]
    y_limits = padded([*np.ravel(bands), *(row.estimate for row in tested), 0.0, hypothesis.null])
    pooled = [row.event_time for row in events.rows if row.pooled]
    title = "Periods since the start" if events.staggered else events.time
    time = period_axis(title, names, pooled)
    low, high = np.clip(ends, *y_limits).T
    interval = f"Pointwise {say.percent(1 - hypothesis.alpha)} interval {_assumed(hypothesis)}"
    x = [row.event_time for row in tested]
    floor, ceiling = np.clip(bands, *y_limits).T
    size = 1.1 if len(names) <= 40 else 0.5
    layers = [
        Layer(time.limits, [hypothesis.null] * 2, line="solid", grey=0.6),
        Layer([-0.5] * 2, y_limits, line="dashed", grey=0.6),
        Layer(x, floor, "Uniform band", fill="spikes", top=ceiling, grey=0.8, size=5 * size),
        Layer(x, low, interval, fill="spikes", top=high, grey=0.3),
        Layer([events.base_event_time], [0.0], "Base period", "square", grey=0.45, size=1.1),
    ]
    kinds: tuple[tuple[bool, str, Marker], ...] = (
        (True, "Placebo", "hollow"),
        (False, "From treatment on", "circle"),
    )
    for placebo, label, marker in kinds:
        if rows := [row for row in tested if row.placebo == placebo and not row.pooled]:
            x = [row.event_time for row in rows]
            y = [row.estimate for row in rows]
            layers.append(Layer(x, y, label, marker, size=size))
    if rows := [row for row in tested if row.pooled]:
        x = [row.event_time for row in rows]
        y = [row.estimate for row in rows]
        layers.append(Layer(x, y, "Pooled periods", "diamond", size=1.2 * size))
    return Chart(
        "events",
        layers,
        time,
        Axis(say.effect_on(short_label(events.outcome, 28), events.family), y_limits),
    )


def without_greek(chart: Chart) -> Chart:
    """Write "rho" in place of the Greek letter, for graphics devices that lack it.

    An axis whose label can hold the user's text, such as the outcome's name, is left alone.
    """
    if chart.name not in ("estimates", "bounds", "events", "rho"):
        return chart

    def spelled(axis: Axis, *, is_ours: bool) -> Axis:
        return replace(axis, label=axis.label.replace(RHO, "rho")) if is_ours else axis

    return replace(
        chart,
        layers=[replace(layer, label=layer.label.replace(RHO, "rho")) for layer in chart.layers],
        x=spelled(chart.x, is_ours=chart.name == "rho"),
        y=spelled(chart.y, is_ours=chart.name == "bounds"),
    )


def chart_of(record: Record, kind: str = "") -> Chart:
    """Return a result's chart. `kind` chooses among the four charts of a `TTest`."""
    record = with_printed_periods(record)
    if isinstance(record, TTest) and kind in ("trends", "gaps"):
        return (trends_chart if kind == "trends" else gaps_chart)(record.estimates)
    charts: dict[type, Callable[[Any], Chart]] = {
        TTest: rho_chart if kind == "rho" else estimates_chart,
        Bounds: bounds_chart,
        EventStudyRecord: events_chart,
        Variations: robustness_chart,
        Placebos: backtest_chart,
    }
    return charts[type(record)](record)
