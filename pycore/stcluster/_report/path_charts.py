"""The charts over time: observed against counterfactual, and the gaps between them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import divide
from .._errors import ErrorKind, StclusterError, option
from .._estimate.estimates import Estimates, ReportedPaths, TreatedPath
from .._types import Floats
from .layers import MARKERS, PATH_GREY, Axis, Chart, Layer, padded, short_label

_MOST_NAMED = 4
_MOST_TICKS = 6


def _paths_of(estimates: Estimates, kind: str) -> ReportedPaths:
    """Return the result's outcomes by period, or raise an error if they have no time order."""
    if estimates.paths is None or not estimates.paths.times:
        raise StclusterError(
            f"The {kind} plot needs a test with {option('time')}, in a known order. A result that "
            "was saved without its paths must be run again.",
            ErrorKind.OPTION,
        )
    return estimates.paths


def _whole_axis(title: str, x: Sequence[float]) -> Axis:
    """Build an axis with ticks at round whole numbers, such as every fifth year."""
    low = min(x)
    high = max(x)
    margin = 0.02 * (max(x) - min(x))
    sizes = (size * 10**power for power in range(20) for size in (1, 2, 5))
    step = next(size for size in sizes if high - low < _MOST_TICKS * size)
    ticks = range(step * math.ceil(low / step), math.floor(high) + 1, step)
    return Axis(
        short_label(title, 60), (low - margin, high + margin), list(ticks), list(map(str, ticks))
    )


def _time_axis(paths: ReportedPaths) -> Axis:
    """Build the time axis, with round numbers if possible and otherwise with period labels."""
    axis = _whole_axis(str(paths.time), paths.times)
    if paths.is_numeric and len(axis.ticks) > 2:
        return axis
    labels = [short_label(label, 20) for label in paths.periods]
    count = _MOST_TICKS if max(map(len, labels)) < 6 else 3
    step = math.ceil(len(labels) / count)
    chosen = slice(step // 2, None, step)
    return replace(axis, ticks=paths.times[chosen], tick_labels=labels[chosen])


def _start_layers(paths: ReportedPaths, limits: tuple[float, float]) -> list[Layer]:
    """Return a dotted vertical line just before each period in which treatment starts."""
    starts = sorted({path.start for path in paths.treated})
    x = [np.mean(paths.times[max(start - 1, 0) : start + 1]) for start in starts]
    layers = [Layer([at] * 2, limits, line="dotted", grey=0.3) for at in x]
    return [replace(layers[0], label="Treatment begins"), *layers[1:]]


def _name(estimates: Estimates, path: TreatedPath) -> str:
    """Name a treated cluster. A numeric id gets its column's name, as in "state 36"."""
    is_number = not isinstance(path.cluster, str) and estimates.model and estimates.model.effects
    column = f"{estimates.effects[0]} " if is_number else ""
    return short_label(f"{column}{path.cluster}", 24)


def _marker_size(paths: ReportedPaths) -> float:
    return min(0.9, 20 / len(paths.times))


def trends_chart(estimates: Estimates) -> Chart:
    """Chart each treated cluster's observed and counterfactual outcomes over time.

    If there are many treated clusters, their means are drawn instead.
    """
    paths = _paths_of(estimates, "trends")
    layers = list[Layer]()
    x = np.array(paths.times)
    lines = []
    for path in paths.treated:
        counted = np.where(np.isnan(path.counterfactual), np.nan, path.observed)
        lines.append((_name(estimates, path), counted, np.array(path.counterfactual)))
    if len(lines) > _MOST_NAMED:
        _, *columns = zip(*lines, strict=True)
        observed, counterfactual = (pd.DataFrame(list(each)).mean().to_numpy() for each in columns)
        lines = [(f"mean of {len(lines):,}", observed, counterfactual)]
    for index, (name, observed, counterfactual) in enumerate(lines):
        marker = MARKERS[index] if len(lines) > 1 else ""
        size = _marker_size(paths) if marker else 1.3
        label = "" if layers else "Counterfactual"
        layers.append(Layer(x, observed, f"Observed: {name}", marker, "solid", size=size))
        layers.append(Layer(x, counterfactual, label, marker, "dashed", grey=0.5, size=size))
    limits = padded([layer.y for layer in layers])
    outcome = short_label(estimates.outcome, 28) + (
        ", net of the common terms" if paths.net else ""
    )
    return Chart(
        "trends", layers + _start_layers(paths, limits), _time_axis(paths), Axis(outcome, limits)
    )


def _gaps(path: TreatedPath, *, relative: bool) -> Floats:
    """Return observed minus counterfactual, as a percentage of the latter if `relative`."""
    observed = np.array(path.observed)
    counterfactual = np.array(path.counterfactual)
    if relative:
        return 100 * (divide(observed, counterfactual, np.nan) - 1)
    return np.asarray(observed - counterfactual)


def gaps_chart(estimates: Estimates) -> Chart:
    """Chart the gaps (observed minus counterfactual outcome) of the treated clusters over time.

    The controls' gaps are drawn in grey behind them. If clusters start treatment at different
    times, the horizontal axis counts the periods since each cluster's start.
    """
    paths = _paths_of(estimates, "gaps")
    relative = estimates.family == "poisson"
    staggered = len({path.start for path in paths.treated}) > 1

    def times(start: int) -> Floats:
        return np.subtract(paths.steps, paths.steps[start]) if staggered else np.array(paths.times)

    layers = [
        Layer(
            times(start),
            np.multiply(values, 100 if relative else 1),
            line="solid",
            grey=PATH_GREY,
            size=0.6,
        )
        for start, values, _ in paths.controls
    ]
    if layers:
        shown = len(layers) // len({each.start for each in paths.controls})
        some = f" ({shown} of {estimates.m:,})" if shown < estimates.m else ""
        layers[0] = replace(layers[0], label=f"Controls{some}")
    count = len(paths.treated)
    for index, path in enumerate(paths.treated):
        name = _name(estimates, path) if count <= _MOST_NAMED else "Treated" * (index == 0)
        marker = MARKERS[index] if 1 < count <= _MOST_NAMED else ""
        size = _marker_size(paths) if marker else 1.6 if count == 1 else 0.9
        layers.append(
            Layer(
                times(path.start), _gaps(path, relative=relative), name, marker, "solid", size=size
            )
        )
    limits = padded([0.0, *np.concatenate([layer.y for layer in layers])])
    axis = _time_axis(paths)
    starts = _start_layers(paths, limits)
    if staggered:
        x = np.concatenate([layer.x[~np.isnan(layer.y)] for layer in layers])
        axis = _whole_axis("Periods since the start", x.tolist())
        starts = [replace(starts[0], x=[-0.5] * 2)]
    zero = Layer(axis.limits, [0.0, 0.0], line="dashed", grey=0.3, size=0.7)
    title = f"Gap in {short_label(estimates.outcome, 28)}{' (%)' if relative else ''}"
    return Chart("gaps", [*layers, zero, *starts], axis, Axis(title, limits))
