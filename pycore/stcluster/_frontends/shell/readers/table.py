"""Rows of cells, from text or a workbook: check each, and keep the wanted columns."""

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
    """Whether a row's only cell is a remark, and not a cluster whose values are missing."""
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
    """In text, each row's fields must line up with the header's. A sheet's always do."""
    positions, width = request.positions_in(header), len(header)
    named = max(place for place, name in enumerate(header) if name.strip()) + 1
    kept: dict[int, list[Any]] = {place: [] for place in positions.values()}
    length = 0
    footer: list[tuple[int, Sequence[Any]]] = []
    for count, row in enumerate(rows, start=1):
        for place, cells in kept.items():
            cells.append(row[place] if place < len(row) else None)
        if len(row) != width or not row[0] or not row[1 % width]:
            filled = [place for place, cell in enumerate(row) if _is_filled(cell)]
            line, is_short = layout.first_line + count - 1, layout.delimiter and len(row) < named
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
        # More data follow, so these were rows, not notes.
        while footer:
            line, note = footer.pop(0)
            if layout.delimiter and len(note) < named:
                raise _misaligned(line, note, width, layout)
        length = count
    if length == 0:
        raise StclusterError("The file has a header but no rows.", ErrorKind.NO_ROWS)
    raw = {name: pd.Series(kept[place][:length], dtype=object) for name, place in positions.items()}
    unit = "line" if layout.delimiter else "row"
    diagnostics = [Diagnostic("footer", unit=unit, first=line) for line, _ in footer[:1]]
    return typed_columns(raw, request, layout, diagnostics)
