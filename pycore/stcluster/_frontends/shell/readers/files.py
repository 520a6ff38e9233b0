"""Open a file or standard input, and choose a reader from the first bytes, not the name."""

import importlib
import io
import re
import sys
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

from ...._errors import ErrorKind, StclusterError, listing, printable, quoted, suggestion
from .binary import read_excel, read_parquet, read_stata, read_with_readstat
from .delimited import read_delimited
from .missing import without_codes
from .request import Loaded, Request

FORMATS = "CSV, TSV, .dta, Parquet, xlsx, SPSS or SAS, also compressed"

# The keys of these tables are regular expressions that match a file's first bytes.
_COMPRESSED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ": "lzma"}
_READERS: dict[bytes, tuple[str, Callable[[IO[bytes], Request], Loaded]]] = {
    rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01": ("a Stata file", read_stata),
    rb"PAR1[\x00-\x1f]": ("a Parquet file", read_parquet),
    rb"\$FL[23]@": ("an SPSS file", partial(read_with_readstat, "read_sav")),
    rb"(?s).{0,460}SPSS PORT FILE": ("an SPSS file", partial(read_with_readstat, "read_por")),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", partial(read_with_readstat, "read_sas7bdat")),
    rb"HEADER RECORD\*{7}LIB": ("a SAS transport file", partial(read_with_readstat, "read_xport")),
}
_EXPORT = "Export it as CSV"
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file. Save it as xlsx or CSV",
    rb"RD[XAB][23]\n|[XB]\n\0": "an R data file. Use st_ttest() in R, or write.csv() there",
    rb"\x80[\x02-\x05]": "a Python pickle. Use stcluster.ttest in Python, or to_parquet() there",
    rb"ARROW1|FEA1": "a Feather file. Write it as Parquet",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalogue of labels. Give the .sas7bdat beside it",
    rb"SQLite format 3|.{8}DUCK": f"a database. Query its table. {_EXPORT}",
    rb"\x89HDF|MATLAB \d": f"an HDF5 or MATLAB file. {_EXPORT}",
    rb"%PDF-": f"a PDF. Find the data behind it. {_EXPORT}",
    rb'\s*(?:\[\s*[\[{]|\{\s*")': f"JSON. {_EXPORT}",
    rb"(?i)\s*<(?:\?xml|!doctype|html|table)": f"HTML or XML, whatever its name. {_EXPORT}",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it",
}
_NOT_DATA = (
    r"(?i)(?:^|/)(?:\.|__MACOSX|read_?me|licen[cs]e|codebook)|/$|\.(?:pdf|md|html?|docx?|do|r)$"
)


def _open(source: str) -> IO[bytes]:
    """Open a path, or standard input for "-". A pipe is copied to memory to allow seeking."""
    if source == "-":
        return io.BytesIO(sys.stdin.buffer.read())
    path = Path(source)
    try:
        file = path.open("rb")
    except FileNotFoundError:
        nearby = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
        hint = suggestion(path.name, nearby)
        hint = f" {hint}" if hint.startswith("Nearest") else ""
        raise StclusterError(
            f"There is no file {quoted(source)}.{hint}", ErrorKind.NOT_FOUND
        ) from None
    if file.seekable():
        return file
    with file:
        return io.BytesIO(file.read())


def _read_compressed(module: str, file: IO[bytes], request: Request) -> Loaded:
    # The module is imported only when needed, since some Pythons are built without bz2 or lzma.
    contents = importlib.import_module(module).decompress(file.read())
    return _read(io.BytesIO(contents), request)


def _read_zip(file: IO[bytes], request: Request) -> Loaded:
    """Read an xlsx workbook, which is a zip archive, or the one data file in any other zip."""
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            raise StclusterError("This is a binary Excel file (xlsb). Save it as xlsx or CSV.")
        if "[Content_Types].xml" in names:
            return read_excel(file, request)
        data = [name for name in names if not re.search(_NOT_DATA, name)]
        if len(data) != 1:
            raise StclusterError(
                f"A zip file must hold one data file, and this has {listing(data) or 'none'}. "
                "Unpack it, and name the one to read."
            )
        return _read(io.BytesIO(archive.read(data[0])), request)


def _read(file: IO[bytes], request: Request) -> Loaded:
    """Read a file in the format that its first bytes show, or as text if they show none."""
    start = file.read(512)
    file.seek(0)
    for signature, advice in _NOT_READ.items():
        if re.match(signature, start):
            raise StclusterError(f"This is {advice}.")
    readers = {**_READERS, rb"PK\x03\x04": ("a zip file or xlsx workbook", _read_zip)}
    for signature, module in _COMPRESSED.items():
        readers[signature] = ("a compressed file", partial(_read_compressed, module))
    for signature, (kind, reader) in readers.items():
        if re.match(signature, start):
            try:
                return reader(file, request)
            except (StclusterError, MemoryError):
                raise
            except Exception as error:  # each library raises its own exceptions for a damaged file
                raise StclusterError(
                    f"The file begins like {kind}, but is damaged or of another kind: "
                    f"{printable(error)}"
                ) from None
    return read_delimited(file, request)


def read_file(
    source: str, request: Request, otherwise: Callable[[], Request] | None = None
) -> Loaded:
    """Read the requested columns from the file at `source`, or from standard input for "-".

    If the file lacks a requested column, `otherwise` is called to get a second request to try.
    """
    with _open(source) as file:
        try:
            return without_codes(_read(file, request), request.missing)
        except StclusterError as error:
            if otherwise is None or error._kind is not ErrorKind.NOT_FOUND:
                raise
        file.seek(0)
        return without_codes(_read(file, otherwise()), request.missing)
