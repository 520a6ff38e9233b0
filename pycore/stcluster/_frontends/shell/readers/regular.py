"""Read a well-formed text table quickly, with pyarrow.

If pyarrow is not installed or the table is irregular, the caller reads it row by row instead.
"""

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
    """Choose the Arrow type for a column from a sample of its cells.

    A numeric type is chosen only if the sample is unambiguous, so that a later cell in another
    number format makes pyarrow fail instead of being misread. Other columns are read as strings.
    """
    texts = [cell for cell in cells if cell not in MISSING and cell not in request.missing]
    if role not in IDENTIFIER_ROLES and all(re.fullmatch(r"[-+.eE\d]+", text) for text in texts):
        if not re.search("[.eE]", "".join(texts)):
            return arrow.int64()
        if request.decimal != "," and marks_that_fit(texts) == ["."]:
            return arrow.float64()
    return arrow.dictionary(arrow.int32(), arrow.string())


def _quotes_and_last_row(file: IO[bytes], delimiter: str) -> tuple[int, list[str]]:
    """Return the number of double quotes in the file, and the fields of its last non-empty line."""
    file.seek(0)
    quotes, tail = 0, b""
    while block := file.read(1 << 20):
        quotes += b'"' in block and block.count(b'"')
        tail = tail[-4096:] + block[-4096:]
    lines = tail.rstrip(b" ,;|\t\r\n").splitlines() or [b""]
    return quotes, next(csv.reader([lines[-1].decode("latin-1")], delimiter=delimiter), [])


def _arrow_source(arrow: Any, file: IO[bytes], encoding: str) -> Any:
    """Give pyarrow a separate UTF-8 stream of the file, which involves no Python file object.

    Arrow's threads keep reading ahead even after an error. If they shared the caller's file object,
    they could change its position or deadlock on it.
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
    """Read the requested columns with pyarrow, or return None if they must be read row by row.

    `sample` holds the first lines below the header, from which the column types are chosen. The
    file's position is restored afterwards, so that the row-by-row reader can continue from there.
    """
    try:
        import pyarrow as arrow  # noqa: PLC0415
        from pyarrow import csv as arrow_csv  # noqa: PLC0415
    except ImportError:
        return None
    # The checks below search the raw bytes for quotes, which does not work in UTF-16 or UTF-32.
    if b"\0" in "a".encode(encoding):
        return None
    positions = request.positions_in(header)
    delimiter = str(layout.delimiter)
    original_offset = file.tell()
    rows = [row for row in csv.reader(sample, delimiter=delimiter) if len(row) == len(header)]
    types = {
        str(at): _arrow_type(arrow, [row[at] for row in rows], request.roles[name], request)
        for name, at in positions.items()
    }
    try:
        quotes, last_row = _quotes_and_last_row(file, delimiter)
        has_unclosed_quote = quotes % 2 == 1
        has_footnote = len(last_row) < 2
        has_space_before_quote = f'{delimiter} "' in "".join(sample)
        if has_unclosed_quote or has_footnote or has_space_before_quote:
            return None
        table = arrow_csv.read_csv(
            _arrow_source(arrow, file, encoding),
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
        file.seek(original_offset)
    raw: dict[str, pd.Series[Any]] = {
        name: table[str(at)].to_pandas() for name, at in positions.items()
    }
    return typed_columns(raw, request, layout, []) if rows else None
