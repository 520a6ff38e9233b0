"""Write a chart as the arguments of Stata's `twoway` command.

Only immediate plots (scatteri and pci) are used. They take their coordinates from the command line,
so the user's data are not changed.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..._errors import ErrorKind, StclusterError
from ..._report.layers import PATH_GREY, RHO, WIDTH, Axis, Chart, Layer

_LONGEST_NAME = 32
_SYMBOLS = {
    "": "none",
    "circle": "O",
    "hollow": "O",
    "diamond": "D",
    "square": "S",
    "triangle": "T",
    "cross": "X",
    "plus": "+",
}
_PATTERNS = {"solid": "solid", "dashed": "dash", "dotted": "shortdash_dot"}
# Stata would read these characters as the end of a string, a macro or SMCL markup, so each is
# replaced by the SMCL code that prints it.
_LITERAL = str.maketrans(
    {"{": "{c -(}", "}": "{c )-}", "$": "{c S|}", **{c: f"{{c {ord(c)}}}" for c in "\"`'\\"}}
)


def _text(text: str) -> str:
    """Quote text for a Stata graph, escaping the characters that Stata would interpret."""
    # In PostScript output, the Greek letter rho appears only if it is written as an SMCL tag.
    return '"' + text.translate(_LITERAL).replace(RHO, "{&rho}") + '"'


def _numbers(rows: Iterable[Iterable[Any]]) -> str:
    return " ".join(f"{float(value):.12g}" for row in rows for value in row)


def _plot(layer: Layer) -> str:
    """Write one layer of a chart as a parenthesised `twoway` plot."""
    colour = f"gs{round(16 * layer.grey)}"
    points = [(y, x) for y, x in zip(layer.y, layer.x, strict=True) if not math.isnan(y)]
    if layer.fill == "spikes":
        ends = zip(layer.y, layer.x, layer.top, layer.x, strict=True)
        return f"(pci {_numbers(ends)}, lcolor({colour}) lwidth(*{layer.size:.2f}))"
    if layer.fill == "area":
        upper = [(y, x) for y, x in zip(layer.top, layer.x, strict=True) if not math.isnan(y)]
        if len({y for y, _ in upper}) == 1:
            upper = [upper[0], upper[-1]]  # a horizontal edge needs only its two end points
        outline = [*points, *reversed(upper), points[0]]
        style = f"recast(area) nodropbase color({colour}) fintensity(100) lwidth(none)"
        return f"(scatteri {_numbers(outline)}, {style})"
    fill = "white" if layer.marker == "hollow" else colour
    style = f"msymbol({_SYMBOLS[layer.marker]}) msize(*{0.8 * layer.size:.2f})"
    style += f" mlcolor({colour}) mfcolor({fill})"
    if layer.line:
        style += f" recast(connected) lcolor({colour}) lpattern({_PATTERNS[layer.line]})"
    return f"(scatteri {_numbers(points)}, {style})"


def _axis(letter: str, axis: Axis) -> str:
    """Write the title, range and tick options of one axis. `letter` is "x" or "y"."""
    pairs = zip(axis.ticks, axis.tick_labels, strict=True)
    ticks = " ".join(f"{_numbers([[tick]])} {_text(label)}" for tick, label in pairs)
    slanted = letter == "x" and axis.is_crowded
    size = "vsmall" if len(axis.ticks) > 15 else "small"
    return (
        f"{letter}title({_text(axis.label)}) {letter}scale(range({_numbers([axis.limits])})) "
        f"{letter}label({ticks}, angle({45 * slanted}) labsize({size}) nogrid)"
    )


def arguments(chart: Chart) -> str:
    keys = [f"{n} {_text(layer.label)}" for n, layer in enumerate(chart.layers, 1) if layer.label]
    return (
        f"{' '.join(map(_plot, chart.layers))}, {_axis('x', chart.x)} {_axis('y', chart.y)} "
        f"legend(order({' '.join(keys)}) position(12) cols(2) size(vsmall) region(lcolor(none))) "
        "graphregion(color(white)) plotregion(margin(zero))"
    )


def check_name(typed: str) -> None:
    name = typed.partition(",")[0].strip()
    if name and not (name.isidentifier() and len(name) <= _LONGEST_NAME):
        raise StclusterError(
            f"name() takes a Stata name, of at most {_LONGEST_NAME} characters; got {name}.",
            ErrorKind.OPTION,
        )


def graph_name(chart: Chart, typed: str, *, one_of_several: bool) -> str:
    """Return the argument of the graph's name() option, given what the user `typed` in name().

    If there are several graphs, each chart's own name is appended to the user's, as in mine_gaps.
    The user's name is shortened if the result would exceed Stata's 32 characters.
    """
    if not typed:
        return f"stcluster_{chart.name}, replace"
    name, comma, rest = typed.partition(",")
    stem = name.strip()[: _LONGEST_NAME - len(chart.name) - 1]
    return f"{stem}_{chart.name}{comma}{rest}" if one_of_several else typed


def closing_options(chart: Chart, name: str, typed: str) -> str:
    """Return the options that end the `twoway` command: size, name, then the user's graphoptions().

    The user's options come last so that they override the defaults. Stata accepts xsize(), ysize()
    and name() only once, so the default is omitted for any that the user gave.
    """
    ours = {
        "xsiz": f"xsize({WIDTH})",
        "ysiz": f"ysize({chart.height:.2f})",
        "name": f"name({name})",
    }
    kept = [text for stem, text in ours.items() if not re.search(rf"\b{stem}e?\(", typed)]
    return " ".join([*kept, typed]).strip()


def within(chart: Chart, max_length: int) -> str:
    """Return the chart's `twoway` arguments in at most `max_length` characters.

    The gaps plot draws a line for each control. If its arguments are too long, every second one of
    those lines is dropped, repeatedly, until the arguments fit.
    """
    while len(text := arguments(chart)) > max_length:
        paths = [
            layer for layer in chart.layers if chart.name == "gaps" and layer.grey == PATH_GREY
        ]
        if len(paths) < 2:
            raise StclusterError("This graph is too large for this Stata's macros.")
        fewer = [replace(paths[0], label="Some of the controls"), *paths[2::2]]
        chart = replace(chart, layers=[*fewer, *chart.layers[len(paths) :]])
    return text
