"""Read a text table, such as CSV or TSV, after detecting its encoding, delimiter and header."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO

from ...._errors import Diagnostic, ErrorKind, StclusterError, option, quoted
from .cells import FileLayout
from .regular import read_regular
from .request import Loaded, Request
from .table import HEADER_SEARCH_ROWS, read_rows

_DELIMITERS = (",", ";", "\t", "|")
# UTF-32 must be tried before UTF-16, since its little-endian byte-order mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _decodes(file: IO[bytes], encoding: str) -> bool:
    """Return True if the whole file is valid text in this encoding, with no NUL character."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while block := file.read(1 << 20):
            if "\0" in decoder.decode(block):
                return False
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True


def _encoding(file: IO[bytes], stated: str | None) -> tuple[str, bool]:
    """Return the file's encoding, and a flag that is True if it is only a guess.

    The encoding that the user `stated` is used, if any. Otherwise a byte-order mark decides, and
    many zero bytes imply UTF-16. With none of these clues, UTF-8, Windows-1252 and Latin-1 are
    tried in turn. Only the last two count as guesses.
    """
    start = file.read(4096)
    if stated:
        try:
            "".encode(stated)
        except LookupError:
            raise StclusterError(
                f"{quoted(stated)} is not an encoding.", ErrorKind.OPTION
            ) from None
        candidates = [stated]
    elif marked := [name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)]:
        candidates = marked[:1]
    elif start.count(0) > len(start) // 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", "cp1252", "latin-1"]
    for position, name in enumerate(candidates):
        if _decodes(file, name):
            return name, position > 0
    raise StclusterError(
        f"The file is not {candidates[0]} text, nor of a format that is read. If it is text, "
        f"name its encoding in {option('encoding')}."
    )


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _header(lines: list[str], request: Request) -> tuple[str, int]:
    """Find the delimiter, and the index of the header among the file's first `lines`.

    The user, or Excel's first line "sep=;", may state the delimiter. Otherwise each common
    delimiter is tried, and the one that gives the best header, by `Request.best_header`, is chosen.
    """
    if not "".join(lines).strip():
        raise StclusterError("The file is empty.", ErrorKind.NO_ROWS)
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    delimiter = request.delimiter or (stated and stated[1])
    found = {
        candidate: request.best_header([next(_rows([line], candidate), []) for line in lines])
        for candidate in ([delimiter] if delimiter else _DELIMITERS)
    }
    delimiter = max(found, key=lambda candidate: found[candidate].quality)
    return delimiter, found[delimiter].row


def read_delimited(file: IO[bytes], request: Request) -> Loaded:
    """Read the requested columns with pyarrow if it can, and otherwise row by row."""
    encoding, guessed = _encoding(file, request.encoding)
    file.seek(0)
    text = io.TextIOWrapper(file, encoding)
    try:
        csv.field_size_limit(1 << 30)
        lines = list(islice(text, HEADER_SEARCH_ROWS))
        delimiter, skipped = _header(lines, request)
        rows = _rows(chain(lines[skipped:], text), delimiter)
        header = next(rows)
        header_lines = 1 + "".join(header).count("\n")  # a quoted name may contain line breaks
        layout = FileLayout(skipped + header_lines + 1, delimiter)
        sample = lines[layout.first_line - 1 :]
        loaded = read_regular(file, encoding, header, sample, request, layout)
        loaded = loaded or read_rows(header, rows, request, layout)
    except csv.Error as error:
        raise StclusterError(f"The file cannot be read as a table: {error}") from None
    finally:
        text.detach()
    diagnostics = [Diagnostic("code_page", encoding=encoding)] if guessed else []
    return Loaded(loaded.columns, diagnostics + loaded.diagnostics)
