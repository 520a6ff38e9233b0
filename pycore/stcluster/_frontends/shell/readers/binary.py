"""Stata, Parquet, Excel, SPSS and SAS files."""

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
    """pandas 2 made these lists private, and nothing else ties a variable to its labels."""
    return list(getattr(reader, f"_{name}", None) or getattr(reader, name))


def read_stata(file: IO[bytes], request: Request) -> Loaded:
    reader: Any = pd.read_stata(
        file, convert_dates=False, convert_categoricals=False, iterator=True
    )
    with warnings.catch_warnings(), reader:
        warnings.simplefilter("ignore", UnicodeWarning)
        names = list(reader.variable_labels())
        label_names, formats = (_stata_header_list(reader, n) for n in ("lbllist", "fmtlist"))
        positions = request.positions_in(names)
        used = [names[position] for position in sorted(set(positions.values()))]
        chunks, chunk_rows = [], 1 + _CELLS_PER_CHUNK // len(names)
        try:
            while len(chunk := reader.read(chunk_rows, columns=used)):
                chunks.append(chunk.copy())  # a view would keep the unused columns alive
                # Any sooner, pandas skips long strings; any later, it may have closed the file.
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
    # Nullable integers, so that a gap does not round large ids to floats.
    exact = {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
    columns = {}
    for name, position in request.positions_in(names).items():
        table = source.read([names[position]])
        types = exact.get if table.column(0).null_count else None
        values = table.to_pandas(types_mapper=types, ignore_metadata=True).iloc[:, 0]
        # Writers list a dictionary's values as they come, which states no order.
        if isinstance(values.dtype, pd.CategoricalDtype) and not values.cat.ordered:
            values = unordered(values.cat.codes, values.cat.categories)
        columns[name] = values
    return Loaded(columns)


def _header_cells(row: tuple[Any, ...]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]


def _choose_sheet(sheets: dict[str, Any], request: Request) -> tuple[Any, int]:
    """The sheet that holds the wanted columns, and its header's position."""
    if request.sheet is not None:
        if request.sheet not in sheets:
            hint = suggestion(request.sheet, list(sheets))
            raise StclusterError(
                f"There is no sheet {quoted(request.sheet)}. {hint}", ErrorKind.OPTION
            )
        sheets = {request.sheet: sheets[request.sheet]}
    found = {}
    for title, sheet in sheets.items():
        sheet.reset_dimensions()  # some writers record them wrongly, which would cut rows off
        top = islice(sheet.iter_rows(values_only=True), HEADER_SEARCH_ROWS)
        found[title] = request.best_header([_header_cells(row) for row in top])
    complete = [title for title, (score, _) in found.items() if score[0] == len(request.roles)]
    if len(complete) > 1:
        raise StclusterError(
            f"The sheets {listing(complete)} all have these columns. Choose one with "
            f"{option('sheet')}.",
            ErrorKind.OPTION,
        )
    title = max(found, key=lambda title: found[title][0])
    return sheets[title], found[title][1]


def read_excel(file: IO[bytes], request: Request) -> Loaded:
    openpyxl = import_extra("openpyxl", "Reading xlsx")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet, skipped = _choose_sheet({sheet.title: sheet for sheet in book.worksheets}, request)
        rows = islice(sheet.iter_rows(values_only=True), skipped, None)
        return read_rows(_header_cells(next(rows, ())), rows, request, FileLayout(skipped + 2))


def _sas_labels(readstat: Any, source: Path) -> dict[str, Any]:
    """SAS keeps value labels apart, in a catalogue beside the data."""
    for catalogue in (source.with_suffix(".sas7bcat"), source.with_name("formats.sas7bcat")):
        if catalogue.is_file():
            return dict(readstat.read_sas7bcat(str(catalogue))[1].value_labels)
    return {}


def read_with_readstat(function: str, file: IO[bytes], request: Request) -> Loaded:
    """SPSS and SAS files. pyreadstat blanks their declared missing codes, and converts dates."""
    readstat = import_extra("pyreadstat", "Reading SPSS and SAS files")
    read = partial(
        getattr(readstat, function),
        **({} if function == "read_por" else {"encoding": request.encoding}),
    )
    names = read(file, metadataonly=True)[1].column_names
    wanted = {name: names[place] for name, place in request.positions_in(names).items()}
    file.seek(0)
    data, about = read(file, usecols=sorted(set(wanted.values())))
    known = about.value_labels or _sas_labels(readstat, Path(getattr(file, "name", "data")))
    formats = {**about.original_variable_types, **about.variable_to_label}
    # A SAS format carries its width, as in PLACES8.
    labels = {
        own: known.get(formats[own]) or known.get(str(formats[own]).rstrip("0123456789."), {})
        for own in wanted.values()
    }
    columns = {}
    for name, own in wanted.items():
        display_format = about.original_variable_types[own] or ""
        columns[name] = labelled(data[own], labels[own], display_format, request.roles[name])
    return Loaded(columns)
