"""Lay out a journal's table in LaTeX that needs no package, escaping all of its text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._errors import printable
from .layers import RHO
from .render import shortened

# A LaTeX table cannot break across pages, so one with more rows than this is split into several.
_MOST_ROWS = 28
_WIDEST_LABEL = 40

# Matches a hyphen that is the sign of a number, as in "[-1.5, 2]" but not in "2001-2010".
_MINUS = re.compile(r"(?<![^\s\[(])-(?=\d|inf)")
_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        RHO: r"$\rho$",
        # At the start of a row, LaTeX would read these characters as arguments of the \\ that ends
        # the previous row.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


class JournalTable(NamedTuple):
    """The text of a table whose first column holds the row labels.

    `totals` are (label, value) rows below a rule, such as the number of observations. `notes` are
    the sentences under the table.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    totals: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()


def _text(text: str) -> str:
    """Escape the text, and give its negative numbers a true minus sign."""
    parts = (part.translate(_LATEX_ESCAPES) for part in _MINUS.split(printable(text)))
    return "$-$".join(parts).replace("--", "-{}-")


def _row(cells: Sequence[str], width: int) -> str:
    """Write one row of the table, padded with empty cells to `width` columns."""
    label = shortened(cells[0], _WIDEST_LABEL)
    values = [*cells[1:], *[""] * (width - len(cells))]
    values = [re.sub(r"\binf\b", r"$\\infty$", _text(value)) for value in values]
    return " & ".join([_text(label), *values]) + r" \\"


def _environment(table: JournalTable, *, is_continued: bool) -> list[str]:
    """Return the lines of one table environment. A continued table keeps its number."""
    width = len(table.header)
    lines = [r"\begin{table}[htbp]", r"\centering\small\renewcommand{\arraystretch}{1.15}"]
    if is_continued:
        lines.append(r"\addtocounter{table}{-1}")
    lines += [
        rf"\caption{{{_text(table.caption)}{' (continued)' * is_continued}}}",
        rf"\smallskip\begin{{tabular}}{{l{'r' * (width - 1)}}}",
        r"\hline",
    ]
    for rows in filter(None, ([table.header], table.rows, table.totals)):
        lines += [*(_row(cells, width) for cells in rows), r"\hline"]
    lines.append(r"\end{tabular}\par\medskip")
    if table.notes:
        lines += [r"\begin{minipage}{0.95\linewidth}\footnotesize", r"\textit{Notes:}"]
        lines += [*map(_text, table.notes), r"\end{minipage}"]
    return [*lines, r"\end{table}", ""]


def as_latex(table: JournalTable) -> str:
    """Return one table environment, or several if the rows would not fit on a page."""
    lines = []
    for first in range(0, len(table.rows), _MOST_ROWS):
        part = table._replace(rows=table.rows[first : first + _MOST_ROWS])
        if first + _MOST_ROWS < len(table.rows):
            part = part._replace(totals=(), notes=())
        lines += _environment(part, is_continued=first > 0)
    return "\n".join(lines)
