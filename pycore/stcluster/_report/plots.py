"""Draw charts with matplotlib."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._errors import import_extra
from .layers import WIDTH, Chart, Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES_PER_LETTER = 0.062
_MARKERS = {
    "circle": "o",
    "hollow": "o",
    "diamond": "D",
    "square": "s",
    "triangle": "^",
    "cross": "x",
    "plus": "+",
}


def _literal(text: str) -> str:
    """Escape dollar signs, so that matplotlib does not read the text as mathematics."""
    return text.replace("$", r"\$")


def _draw_layer(layer: Layer, ax: "Axes") -> None:
    style: dict[str, Any] = {"color": str(layer.grey), "label": _literal(layer.label) or None}
    if layer.fill == "area":
        ax.fill_between(layer.x, layer.y, layer.top, linewidth=0, **style)
    elif layer.fill == "spikes":
        ax.vlines(layer.x, layer.y, layer.top, linewidth=layer.size, **style)
    else:
        ax.plot(
            layer.x,
            layer.y,
            linestyle=layer.line or "none",
            linewidth=1.1 if layer.marker else 1.1 * layer.size,
            marker=_MARKERS.get(layer.marker, "none"),
            markersize=4.5 * layer.size,
            markerfacecolor="white" if layer.marker == "hollow" else style["color"],
            **style,
        )


def draw(chart: Chart, ax: "Axes | None") -> "Axes":
    """Draw on `ax`, or on a new pyplot figure."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "Plotting")
        ax = pyplot.subplots(figsize=(WIDTH, chart.height), layout="constrained")[1]
    for layer in chart.layers:
        _draw_layer(layer, ax)
    ax.set(xlim=chart.x.limits, xlabel=_literal(chart.x.label))
    ax.set(ylim=chart.y.limits, ylabel=_literal(chart.y.label))
    if chart.x.ticks:
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        style = slanted if chart.x.is_crowded else {}
        ax.set_xticks(chart.x.ticks, list(map(_literal, chart.x.tick_labels)), **style)
    if chart.y.ticks:
        size = 7 if len(chart.y.ticks) > 15 else 9
        labels = dict(zip(chart.y.ticks, map(_literal, chart.y.tick_labels), strict=True))
        if size * len(labels) > 72 * ax.bbox.height / ax.figure.dpi:
            labels = {tick: labels[tick] for tick in chart.y.main_ticks}
        ax.set_yticks(list(labels), list(labels.values()), fontsize=size)
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)
    # Give the legend two columns if two copies of its longest label fit across the axes.
    inches = ax.bbox.width / ax.figure.dpi
    longest = max(len(layer.label) for layer in chart.layers)
    columns = 2 if 2 * _INCHES_PER_LETTER * (longest + 6) < inches + 0.6 else 1
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncol=columns, frameon=False, fontsize="small"
    )
    return ax


def image(charts: Sequence[Chart], file_format: str) -> bytes:
    """Draw the charts one above the other, and return the bytes of the image file.

    This uses a `Figure` directly and not pyplot, so that it needs no display.
    """
    size = (WIDTH, sum(chart.height for chart in charts))
    figure = import_extra("matplotlib.figure", "Plotting").Figure(size, layout="constrained")
    for chart, ax in zip(charts, figure.subplots(len(charts), squeeze=False)[:, 0], strict=True):
        draw(chart, ax)
    file = io.BytesIO()
    figure.savefig(file, format=file_format, dpi=200, bbox_inches="tight")
    return file.getvalue()
