"""One report layout, drawn as plain text, HTML or LaTeX. All that it holds is literal text."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from .._errors import printable
from .._version import __version__

WIDTH: Final = 80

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
        # After a row's closing \\, these would be read as its arguments.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)


@dataclass(frozen=True)
class Report:
    """A title, any `lead`, labelled fields, a table whose first column is a label, then prose.

    The `remarks` stand close together, before the other `paragraphs`. LaTeX omits the `advice`.
    """

    title: str
    fields: Sequence[tuple[str, str]] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    paragraphs: Sequence[str] = ()
    lead: Sequence[str] = ()
    remarks: Sequence[str] = ()
    advice: Sequence[str] = ()
    version: str = __version__

    @property
    def heading(self) -> str:
        """The title, with the version that computed the numbers, since people publish them."""
        return f"{self.title} (stcluster {self.version})"


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        printable(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def shortened(text: str, most: int) -> str:
    """Cut from the middle, since long labels tend to differ at their ends."""
    head = (most - 3) // 2
    return text if len(text) <= most else f"{text[: most - 3 - head]}...{text[-head:]}"


def _text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The table in as many blocks of columns as the width requires."""
    lines = [[shortened(printable(label), 20), *cells] for label, *cells in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    blocks: list[list[int]] = [[]]
    for column in range(1, len(widths)):
        if widths[0] + sum(widths[c] + 2 for c in (*blocks[-1], column)) > WIDTH:
            blocks.append([])
        blocks[-1].append(column)
    return [
        "\n".join(
            (
                line[0].ljust(widths[0]) + "".join(line[c].rjust(widths[c] + 2) for c in block)
            ).rstrip()
            for line in lines
        )
        for block in blocks
    ]


def as_text(report: Report) -> str:
    parts = [wrapped(report.heading), *map(wrapped, report.lead)]
    if report.fields:
        indent = max(len(label) for label, _ in report.fields) + 2
        lines = (
            wrapped(value, label.ljust(indent), " " * indent) for label, value in report.fields
        )
        parts.append("\n".join(lines))
    if report.rows:
        parts += _text_table(report.header, report.rows)
    if remarks := [*report.remarks, *report.advice]:
        parts.append("\n".join(wrapped(text, rest="  ") for text in remarks))
    return "\n\n".join([*parts, *map(wrapped, report.paragraphs)])


def _html(text: str) -> str:
    # In its own element, a dollar sign cannot start notebook mathematics.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _html_row(cells: Sequence[str], tag: str, style: str = "") -> str:
    label, *values = map(_html, cells)
    rest = "".join(f"<{tag}{style}>{value}</{tag}>" for value in values)
    return f'<tr><th style="text-align:left">{label}</th>{rest}</tr>'


def as_html(report: Report) -> str:
    tables = [[_html_row(field, "td", ' style="text-align:left"') for field in report.fields]]
    if report.rows:
        tables.append([_html_row(report.header, "th"), *(_html_row(r, "td") for r in report.rows)])
    return "\n".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><strong>{_html(report.heading)}</strong></p>",
            *(f"<p>{_html(paragraph)}</p>" for paragraph in report.lead),
            *("\n".join(["<table>", *rows, "</table>"]) for rows in tables if rows),
            *(
                f"<p>{_html(paragraph)}</p>"
                for paragraph in (*report.remarks, *report.advice, *report.paragraphs)
            ),
            "</div>",
        ]
    )


def _latex(text: str) -> str:
    return printable(text).translate(_LATEX_ESCAPES).replace("--", "-{}-")


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join("$-$".join(map(_latex, _MINUS.split(cell))) for cell in cells) + r" \\"


def _tabular(columns: str, *sections: Sequence[Sequence[str]]) -> list[str]:
    body = [line for rows in sections for line in (*map(_latex_row, rows), r"\hline")]
    return [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *body, r"\end{tabular}\par\medskip"]


def as_latex(report: Report) -> str:
    """A table environment that needs no package."""
    lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_latex(report.heading)}}}"]
    lines += [rf"\parbox{{0.9\linewidth}}{{{_latex(text)}}}\par\medskip" for text in report.lead]
    if report.fields:
        lines += _tabular("ll", report.fields)
    if report.rows:
        lines += _tabular("l" + "r" * (len(report.header) - 1), [report.header], report.rows)
    lines += [r"\begin{minipage}{0.9\linewidth}\footnotesize"]
    lines += [_latex(paragraph) + r"\par" for paragraph in (*report.remarks, *report.paragraphs)]
    return "\n".join([*lines, r"\end{minipage}", r"\end{table}", ""])
