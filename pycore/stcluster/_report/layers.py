"""Describe a black-and-grey chart as plain data, which matplotlib, R and Stata each draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, Literal

import numpy as np

from .._errors import printable
from .render import shortened

RHO: Final = "\N{GREEK SMALL LETTER RHO}"
WIDTH: Final = 6.5
PATH_GREY: Final = 0.82

HEIGHT: Final = 4.2

Marker = Literal["", "circle", "hollow", "diamond", "square", "triangle", "cross", "plus"]
MARKERS: tuple[Marker, ...] = (
    "circle",
    "square",
    "triangle",
    "diamond",
    "hollow",
    "cross",
    "plus",
    "",
)
Line = Literal["", "solid", "dashed", "dotted"]


@dataclass(frozen=True)
class Layer:
    """One set of marks on a chart: points, a line, a shaded area or vertical spikes.

    Attributes
    ----------
    x, y : (n,) array_like
        The coordinates of the points.
    label : str
        The text in the legend. A layer without a label is left out of the legend.
    marker, line : str
        The style of the points and of the line through them; "" draws none.
    fill : {"", "area", "spikes"}
        Draw a shaded area, or a vertical spike at each x, instead of points and a line.
    top : (n,) array_like
        The upper edge of the area or the spikes. Their lower edge is `y`.
    grey : float
        The shade, from 0 (black) to 1 (white).
    size : float
        A factor that scales the markers and line widths.
    """

    x: Any
    y: Any
    label: str = ""
    marker: Marker = ""
    line: Line = ""
    fill: Literal["", "area", "spikes"] = ""
    top: Any = ()
    grey: float = 0.0
    size: float = 1.0


@dataclass(frozen=True)
class Axis:
    """An axis of a chart. Its text is shown literally, and never read as markup.

    If `ticks` is empty, the plotting program chooses numeric ticks itself. If there is no room for
    all the `tick_labels`, only those at the `main_ticks` are kept.
    """

    label: str
    limits: tuple[float, float]
    ticks: Sequence[float] = ()
    tick_labels: Sequence[str] = ()
    main_ticks: Sequence[float] = ()

    @property
    def is_crowded(self) -> bool:
        """Whether the tick labels are too wide to fit side by side in a one-column figure."""
        return len(self.ticks) * max(map(len, self.tick_labels), default=0) > 30


@dataclass(frozen=True)
class Chart:
    """A whole chart. Its layers are drawn in order, and its `height` is in inches."""

    name: str
    layers: list[Layer]
    x: Axis
    y: Axis
    height: float = HEIGHT


def short_label(text: object, most: int) -> str:
    """Make the text printable, and shorten it to at most `most` characters."""
    return shortened(printable(text), most)


def padded(values: Any) -> tuple[float, float]:
    """Return axis limits that cover the finite values, with a margin of 7% on each side."""
    finite = np.ravel(values)[np.isfinite(np.ravel(values))]
    margin = 0.07 * float(np.ptp(finite)) or 1.0
    return float(finite.min()) - margin, float(finite.max()) + margin


def period_axis(name: str, labels: dict[int, Any], marked: Sequence[int] = ()) -> Axis:
    """Build a time axis with about six ticks, from `labels` keyed by position on the axis.

    The `marked` positions always get a tick, and ordinary ticks too close to them are left out.
    """
    step = math.ceil(len(labels) / 6)
    room = step - 1 if len(labels) > 6 else 0
    ticks = [
        position
        for position in sorted(labels)
        if position in marked
        or (position % step == 0 and all(abs(position - other) > room for other in marked))
    ]
    limits = (min(labels) - 0.7, max(labels) + 0.7)
    return Axis(
        short_label(name, 60),
        limits,
        ticks,
        [short_label(labels[position], 20) for position in ticks],
    )
