"""Read a text file or a spreadsheet row by row, checking each row and keeping wanted columns."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ...._errors import Diagnostic, ErrorKind, StclusterError, counted, quoted
from .cells import FileLayout, typed_columns
from .request import Loaded, Request

HEADER_SEARCH_ROWS = 200


def _is_filled(cell: object) -> bool:
    return cell is not None and bool(str(cell).strip())


def _reads_like_a_note(cell: object) -> bool:
    """Return True if a row's only cell looks like a footnote, such as "Source: Census".

    Otherwise the cell is taken to name a cluster whose other values are missing.
    """
    return isinstance(cell, str) and (len(cell.split()) > 4 or bool(re.search(r": |^\*", cell)))


def _misaligned(line: int, row: Sequence[Any], width: int, layout: FileLayout) -> StclusterError:
    return StclusterError(
        f"Line {line} has {counted(len(row), 'field')}, but the header has {width}. Look for a "
        f"missing field, an unclosed quote, or {quoted(layout.delimiter)} inside a value that is "
        "not in quotes."
    )


def read_rows(
    header: list[str], rows: Iterable[Sequence[Any]], request: Request, layout: FileLayout
) -> Loaded:
    """Read the requested columns from the rows below the header.

    Blank rows and footnotes at the end of the table are dropped. In a text file, a row whose fields
    do not line up with the header raises an error. A spreadsheet's cells always line up.
    """
    positions = request.positions_in(header)
    width = len(header)
    named_width = max(index for index, name in enumerate(header) if name.strip()) + 1
    kept: dict[int, list[Any]] = {index: [] for index in positions.values()}
    data_rows = 0
    footer: list[tuple[int, Sequence[Any]]] = []
    for count, row in enumerate(rows, start=1):
        for index, cells in kept.items():
            cells.append(row[index] if index < len(row) else None)
        # For speed, a row of the right width whose first two cells are filled is not examined.
        if len(row) != width or not row[0] or not row[1 % width]:
            filled = [index for index, cell in enumerate(row) if _is_filled(cell)]
            line = layout.first_line + count - 1
            is_short = layout.delimiter and len(row) < named_width
            if (
                filled == [0]
                and "\n" not in str(row[0])
                and (footer or is_short or _reads_like_a_note(row[0]))
            ):
                footer.append((line, row))
                continue
            if not filled:
                continue
            if is_short or (layout.delimiter and filled[-1] >= width):
                raise _misaligned(line, row, width, layout)
        # This is a data row, so any rows above it that looked like footnotes were data too.
        while footer:
            line, note = footer.pop(0)
            if layout.delimiter and len(note) < named_width:
                raise _misaligned(line, note, width, layout)
        data_rows = count
    if data_rows == 0:
        raise StclusterError("The file has a header but no rows.", ErrorKind.NO_ROWS)
    raw = {
        name: pd.Series(kept[index][:data_rows], dtype=object) for name, index in positions.items()
    }
    unit = "line" if layout.delimiter else "row"
    diagnostics = [Diagnostic("footer", unit=unit, first=line) for line, _ in footer[:1]]
    return typed_columns(raw, request, layout, diagnostics)
