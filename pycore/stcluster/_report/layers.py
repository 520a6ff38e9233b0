"""What a chart is made of, in black and grey, for matplotlib, R and Stata each to draw."""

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
    """Markers and a line through (x, y); or an area, or spikes, from y to `top`.

    `size` scales markers and widths. `grey` runs from 0 (black) to 1.
    A layer without a label stays out of the legend.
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
    """With no `ticks`, the axis is numeric. All text is literal.

    If there is no room for all the labels, those of the `main_ticks` are kept.
    """

    label: str
    limits: tuple[float, float]
    ticks: Sequence[float] = ()
    tick_labels: Sequence[str] = ()
    main_ticks: Sequence[float] = ()

    @property
    def is_crowded(self) -> bool:
        """Whether the labels would not fit side by side in a journal's column."""
        return len(self.ticks) * max(map(len, self.tick_labels), default=0) > 30


@dataclass(frozen=True)
class Chart:
    name: str
    layers: list[Layer]
    x: Axis
    y: Axis
    height: float = HEIGHT


def short_label(text: object, most: int) -> str:
    return shortened(printable(text), most)


def padded(values: Any) -> tuple[float, float]:
    finite = np.ravel(values)[np.isfinite(np.ravel(values))]
    margin = 0.07 * float(np.ptp(finite)) or 1.0
    return float(finite.min()) - margin, float(finite.max()) + margin


def period_axis(name: str, labels: dict[int, Any], marked: Sequence[int] = ()) -> Axis:
    """Label about six of these places. The `marked` ones always get a tick, and room for it."""
    step = math.ceil(len(labels) / 6)
    room = step - 1 if len(labels) > 6 else 0
    ticks = [
        place
        for place in sorted(labels)
        if place in marked
        or (place % step == 0 and all(abs(place - other) > room for other in marked))
    ]
    limits = (min(labels) - 0.7, max(labels) + 0.7)
    return Axis(
        short_label(name, 60), limits, ticks, [short_label(labels[place], 20) for place in ticks]
    )
