"""Lay out a printed report as plain text or HTML. Its text is never read as markup."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from .._errors import printable
from .._version import __version__

WIDTH: Final = 80
# With more rows than this, the sensitivity table is shortened, and the table of treated clusters is
# left out.
MOST_PRINTED_ROWS: Final = 60


@dataclass(frozen=True)
class Report:
    """The content of a printed report, independent of its layout.

    The parts are printed in this order: title, lead, fields, table, remarks, advice, paragraphs.

    Attributes
    ----------
    lead : sequence of str
        Warnings that must be read before any number.
    fields : sequence of (str, str)
        Labelled values, such as ("Estimate", "1.88").
    header, rows : sequence of str, and a sequence of those
        A table whose first column holds the row labels.
    remarks, advice : sequence of str
        Short statements, printed without blank lines between them.
    paragraphs : sequence of str
        Longer text, with a blank line before each paragraph.
    widest_label : int
        The number of characters to which row labels are shortened in plain text.
    version : str
        The version of the package that computed the numbers.
    """

    title: str
    fields: Sequence[tuple[str, str]] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    paragraphs: Sequence[str] = ()
    lead: Sequence[str] = ()
    remarks: Sequence[str] = ()
    advice: Sequence[str] = ()
    widest_label: int = 20
    version: str = __version__

    @property
    def heading(self) -> str:
        """The title, followed by the package's version so that published numbers can be traced."""
        return f"{self.title} (stcluster {self.version})"


def wrapped(text: str, first: str = "", rest: str = "") -> str:
    """Wrap text to the report's width, with the prefixes `first` and `rest` on its lines."""
    return textwrap.fill(
        printable(text), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def shortened(text: str, most: int) -> str:
    """Shorten text to `most` characters. Cut the middle, since labels often differ at the end."""
    head = (most - 3) // 2
    return text if len(text) <= most else f"{text[: most - 3 - head]}...{text[-head:]}"


def _text_table(report: Report) -> list[str]:
    """Format the table, splitting its columns into several blocks if it is too wide.

    Each block repeats the row labels.
    """
    lines = [
        [shortened(printable(label), report.widest_label), *cells]
        for label, *cells in (report.header, *report.rows)
    ]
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
        parts += _text_table(report)
    if remarks := [*report.remarks, *report.advice]:
        parts.append("\n".join(wrapped(text, rest="  ") for text in remarks))
    return "\n\n".join([*parts, *map(wrapped, report.paragraphs)])


def _html(text: str) -> str:
    # Wrap each dollar sign in a <span>, so that a notebook does not read it as mathematics.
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
