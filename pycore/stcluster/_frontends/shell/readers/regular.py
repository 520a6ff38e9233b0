"""A text table with no oddity, read by pyarrow. Whatever it balks at is read row by row."""

import codecs
import csv
import io
import os
import re
from typing import IO, Any

import pandas as pd

from ...._options import IDENTIFIER_ROLES
from .cells import FileLayout, typed_columns
from .numbers import MISSING, marks_that_fit
from .request import Loaded, Request


def _arrow_type(arrow: Any, cells: list[str], role: str, request: Request) -> Any:
    """A number type only if a later cell that is read another way would fail to parse."""
    texts = [cell for cell in cells if cell not in MISSING and cell not in request.missing]
    if role not in IDENTIFIER_ROLES and all(re.fullmatch(r"[-+.eE\d]+", text) for text in texts):
        if not re.search("[.eE]", "".join(texts)):
            return arrow.int64()
        if request.decimal != "," and marks_that_fit(texts) == ["."]:
            return arrow.float64()
    return arrow.dictionary(arrow.int32(), arrow.string())


def _quotes_and_last_row(file: IO[bytes], delimiter: str) -> tuple[int, list[str]]:
    file.seek(0)
    quotes, tail = 0, b""
    while block := file.read(1 << 20):
        quotes += b'"' in block and block.count(b'"')
        tail = tail[-4096:] + block[-4096:]
    lines = tail.rstrip(b" ,;|\t\r\n").splitlines() or [b""]
    return quotes, next(csv.reader([lines[-1].decode("latin-1")], delimiter=delimiter), [])


def _own_source(arrow: Any, file: IO[bytes], encoding: str) -> Any:
    """The text in UTF-8, behind no Python object.

    Arrow's threads read ahead even after an error, and would move a shared file or deadlock on it.
    """
    if isinstance(file, io.BufferedReader) and encoding.startswith("utf-8"):
        return arrow.OSFile(os.fsencode(file.name))
    file.seek(0)
    copy = arrow.BufferOutputStream()
    for text in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), encoding):
        copy.write(text.encode())
    return arrow.BufferReader(copy.getvalue())


def read_regular(
    file: IO[bytes],
    encoding: str,
    header: list[str],
    sample: list[str],
    request: Request,
    layout: FileLayout,
) -> Loaded | None:
    """`sample` has the first lines below the header. The file is left where it was."""
    try:
        import pyarrow as arrow  # noqa: PLC0415
        from pyarrow import csv as arrow_csv  # noqa: PLC0415
    except ImportError:
        return None
    if b"\0" in "a".encode(encoding):  # UTF-16 and UTF-32, in which bytes are no characters
        return None
    positions, delimiter, place = request.positions_in(header), str(layout.delimiter), file.tell()
    rows = [row for row in csv.reader(sample, delimiter=delimiter) if len(row) == len(header)]
    types = {
        str(at): _arrow_type(arrow, [row[at] for row in rows], request.roles[name], request)
        for name, at in positions.items()
    }
    try:
        quotes, last = _quotes_and_last_row(file, delimiter)
        # An unclosed quote, a note below the table, or a quote behind a space.
        if quotes % 2 or len(last) < 2 or f'{delimiter} "' in "".join(sample):
            return None
        table = arrow_csv.read_csv(
            _own_source(arrow, file, encoding),
            arrow_csv.ReadOptions(
                skip_rows=layout.first_line - 1,
                column_names=list(map(str, range(len(header)))),
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quotes > 0, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[*MISSING, *request.missing],
            ),
        )
    except (arrow.ArrowException, OSError):
        return None
    finally:
        file.seek(place)
    raw: dict[str, pd.Series[Any]] = {
        name: table[str(at)].to_pandas() for name, at in positions.items()
    }
    return typed_columns(raw, request, layout, []) if rows else None
