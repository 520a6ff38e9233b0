"""Read Stata, Parquet, Excel, SPSS and SAS files."""

import warnings
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ...._errors import ErrorKind, StclusterError, import_extra, listing, option, quoted, suggestion
from ...._input.frames import unordered
from ...date_formats import labelled
from .cells import FileLayout
from .request import Loaded, Request
from .table import HEADER_SEARCH_ROWS, read_rows

_CELLS_PER_CHUNK = 1_000_000


def _stata_header_list(reader: Any, name: str) -> list[str]:
    """Get a per-variable list, such as the display formats, from pandas' Stata reader.

    pandas 2 made these lists private, so `name` is tried with and without a leading underscore. No
    public method says which set of value labels belongs to which variable.
    """
    return list(getattr(reader, f"_{name}", None) or getattr(reader, name))


def read_stata(file: IO[bytes], request: Request) -> Loaded:
    """Read a .dta file in chunks of rows, so that the unused columns are never all in memory."""
    reader: Any = pd.read_stata(
        file, convert_dates=False, convert_categoricals=False, iterator=True
    )
    with warnings.catch_warnings(), reader:
        warnings.simplefilter("ignore", UnicodeWarning)
        names = list(reader.variable_labels())
        label_names = _stata_header_list(reader, "lbllist")
        formats = _stata_header_list(reader, "fmtlist")
        positions = request.positions_in(names)
        used = [names[position] for position in sorted(set(positions.values()))]
        chunk_rows = 1 + _CELLS_PER_CHUNK // len(names)
        chunks = []
        try:
            while len(chunk := reader.read(chunk_rows, columns=used)):
                chunks.append(chunk.copy())  # a view would keep the unused columns in memory
                # Read the value labels inside the loop. If they are read before the loop, pandas
                # skips long strings. After the loop, pandas may have closed the file.
                label_sets = reader.value_labels()
        except StopIteration:
            pass
    if not chunks:
        raise StclusterError("The file has no observations.", ErrorKind.NO_ROWS)
    columns: dict[str, Any] = {}
    for name, position in positions.items():
        values = pd.concat([chunk[names[position]] for chunk in chunks], ignore_index=True)
        labels = {float(v): text for v, text in label_sets.get(label_names[position], {}).items()}
        columns[name] = labelled(values, labels, formats[position], request.roles[name])
    return Loaded(columns)


def read_parquet(file: IO[bytes], request: Request) -> Loaded:
    parquet = import_extra("pyarrow.parquet", "Reading Parquet")
    arrow = import_extra("pyarrow", "Reading Parquet")
    pd.io.parquet.get_engine("pyarrow")  # type: ignore[attr-defined]  # registers the period type
    source = parquet.ParquetFile(file)
    names = source.schema_arrow.names
    # pandas would read integers with missing values as floats, which rounds large ids.
    exact = {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
    columns = {}
    for name, position in request.positions_in(names).items():
        table = source.read([names[position]])
        types = exact.get if table.column(0).null_count else None
        values = table.to_pandas(types_mapper=types, ignore_metadata=True).iloc[:, 0]
        # Parquet lists categories in order of appearance, which says nothing of their true order.
        if isinstance(values.dtype, pd.CategoricalDtype) and not values.cat.ordered:
            values = unordered(values.cat.codes, values.cat.categories)
        columns[name] = values
    return Loaded(columns)


def _header_cells(row: tuple[Any, ...]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _choose_sheet(sheets: dict[str, Any], request: Request) -> tuple[Any, int]:
    """Return the sheet that best matches the wanted columns, and the index of its header row."""
    if request.sheet is not None:
        if request.sheet not in sheets:
            hint = suggestion(request.sheet, list(sheets))
            raise StclusterError(
                f"There is no sheet {quoted(request.sheet)}. {hint}", ErrorKind.OPTION
            )
        sheets = {request.sheet: sheets[request.sheet]}
    found = {}
    for title, sheet in sheets.items():
        # Some programs record a sheet's size wrongly, and trusting it would cut rows off.
        sheet.reset_dimensions()
        top = islice(sheet.iter_rows(values_only=True), HEADER_SEARCH_ROWS)
        found[title] = request.best_header([_header_cells(row) for row in top])
    complete = [title for title, match in found.items() if match.wanted_names == len(request.roles)]
    if len(complete) > 1:
        raise StclusterError(
            f"The sheets {listing(complete)} all have these columns. Choose one with "
            f"{option('sheet')}.",
            ErrorKind.OPTION,
        )
    title = max(found, key=lambda title: found[title].quality)
    return sheets[title], found[title].row


def read_excel(file: IO[bytes], request: Request) -> Loaded:
    openpyxl = import_extra("openpyxl", "Reading xlsx")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # it warns about styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet, skipped = _choose_sheet({sheet.title: sheet for sheet in book.worksheets}, request)
        rows = islice(sheet.iter_rows(values_only=True), skipped, None)
        return read_rows(_header_cells(next(rows, ())), rows, request, FileLayout(skipped + 2))


def _sas_labels(readstat: Any, source: Path) -> dict[str, Any]:
    """Read SAS value labels from the catalogue file beside the data. Return {} if there is none."""
    for catalogue in (source.with_suffix(".sas7bcat"), source.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            return dict(readstat.read_sas7bcat(str(catalogue))[1].value_labels)
    return {}


def read_with_readstat(function: str, file: IO[bytes], request: Request) -> Loaded:
    """Read an SPSS or SAS file with the pyreadstat function of this name, such as "read_sav".

    pyreadstat itself converts dates, and turns the file's declared missing codes into nan.
    """
    readstat = import_extra("pyreadstat", "Reading SPSS and SAS files")
    read = partial(
        getattr(readstat, function),
        **({} if function == "read_por" else {"encoding": request.encoding}),
    )
    names = read(file, metadataonly=True)[1].column_names
    wanted = {name: names[index] for name, index in request.positions_in(names).items()}
    file.seek(0)
    data, metadata = read(file, usecols=sorted(set(wanted.values())))
    known = metadata.value_labels or _sas_labels(readstat, Path(getattr(file, "name", "data")))
    formats = {**metadata.original_variable_types, **metadata.variable_to_label}
    # A SAS format's name may end in a display width, as in PLACES8. Try the bare name too.
    labels = {
        name_in_file: known.get(formats[name_in_file])
        or known.get(str(formats[name_in_file]).rstrip("0123456789."), {})
        for name_in_file in wanted.values()
    }
    columns = {}
    for name, name_in_file in wanted.items():
        display_format = metadata.original_variable_types[name_in_file] or ""
        columns[name] = labelled(
            data[name_in_file], labels[name_in_file], display_format, request.roles[name]
        )
    return Loaded(columns)
