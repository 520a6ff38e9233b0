"""Convert the cells of a text file or spreadsheet to columns of numbers or categories.

If a cell cannot be converted, the error names its line and column.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...._errors import Diagnostic, ErrorKind, StclusterError, option, quoted
from ...._input.frames import unordered
from ...._input.matching import as_number
from ...._input.values import recode, trimmed
from ...._options import IDENTIFIER_ROLES
from ...._types import Array
from .numbers import (
    MARKS,
    MISSING,
    UNIT,
    are_plain,
    is_number,
    looks_grouped_by_dots,
    marks_that_fit,
    plain_number,
    without_unit,
)
from .request import Loaded, Request

_LEADING_ZERO = re.compile(r"0\d")


@dataclass(frozen=True)
class FileLayout:
    """The facts about a file that are needed to read its cells and to locate them in messages.

    Attributes
    ----------
    first_line : int
        The line or row number of the first data row, counting from 1.
    delimiter : str or None
        The character between fields. It is None for a spreadsheet.
    """

    first_line: int
    delimiter: str | None = None


@dataclass(frozen=True)
class _TextCells:
    """One column of n cells, stored as codes so that each distinct cell is parsed only once.

    Attributes
    ----------
    name, role : str
        The column's name, and the option that named it, such as "cluster".
    layout : FileLayout
        The file's delimiter and first data line.
    codes : (n,) int array
        Each row's index into `distinct`, or -1 if the row has no value.
    distinct : list
        The distinct cells, trimmed of spaces. Two can be equal after trimming.
    unit : str
        The percent or currency sign that was removed from all the cells, or "".
    """

    name: str
    role: str
    layout: FileLayout
    codes: Array
    distinct: list[Any]
    unit: str

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells that are strings, other than codes for a missing value."""
        return [cell for cell in self.distinct if isinstance(cell, str) and cell not in MISSING]

    @cached_property
    def words(self) -> list[str]:
        """The strings in `texts` that cannot be read as numbers."""
        return [] if are_plain(self.texts) else [text for text in self.texts if not is_number(text)]

    @cached_property
    def marks(self) -> list[str]:
        """The decimal marks, out of "." and ",", with which every cell is a valid number."""
        return [] if self.words else marks_that_fit(self.texts)

    def blank(self) -> Any:
        """Return an (n,) boolean array that flags the rows whose cell is empty."""
        # A row with no value has the code -1, which selects the True appended at the end.
        blanks = np.array([*(cell == "" for cell in self.distinct), True])
        return blanks[self.codes] if blanks[:-1].any() else self.codes < 0

    def error(self, cell: str, problem: str) -> StclusterError:
        """Build an error that names the first line on which `cell` occurs."""
        line = self.layout.first_line + int((self.codes == self.distinct.index(cell)).argmax())
        where = "Line" if self.layout.delimiter else "Row"
        return StclusterError(
            f"{where} {line} has {quoted(cell)} in column {quoted(self.name)}, {problem}",
            ErrorKind.TYPE,
        )

    def is_text(self) -> bool:
        """Return True if the column should be read as categories, and not as numbers.

        An identifier, such as the cluster, is text if any cell is not a number or has a leading
        zero, as in "01". A covariate is text if more than half of its distinct values are words.
        Any other column must be numeric.
        """
        if self.role in IDENTIFIER_ROLES:
            return bool(self.words) or not self.marks or any(map(_LEADING_ZERO.match, self.texts))
        present = sum(cell not in MISSING for cell in self.distinct)
        categories = sum(not UNIT.fullmatch(word) for word in self.words)
        return self.role == "covariates" and 2 * categories > present

    def as_text(self, diagnostics: list[Diagnostic]) -> Any:
        """Return the column as a categorical, and add any notes about it to `diagnostics`."""
        # In a column of names, "NA" may mean Namibia or North America, so it is kept as a value.
        # In a column of numeric codes or of periods, it means missing.
        named = bool(self.words) and self.role not in ("time", "cohort")
        missing = {"", "."} if named else MISSING
        for cell in sorted(MISSING.intersection(self.distinct) - missing):
            diagnostics.append(Diagnostic("name_not_missing", cell=cell, column=self.name))
        if merged := [
            cell
            for cell, count in Counter(self.distinct).items()
            if count > 1 and cell not in missing
        ]:
            diagnostics.append(Diagnostic("merged_spellings", column=self.name, values=merged))
        return self._categorical([None if cell in missing else cell for cell in self.distinct])

    def _categorical(self, values: list[Any]) -> Any:
        """Build a categorical column from `values`, which has one entry per distinct cell."""
        new_codes, levels = pd.factorize(np.array(values, dtype=object))
        return unordered(recode(self.codes, new_codes), levels)

    def _spelled_plainly(self, mark: str) -> list[Any]:
        """Rewrite each distinct cell in Python's number format, given the decimal mark.

        For example, "1.234,5" becomes "1234.5" if `mark` is ",". A missing cell becomes None, and a
        string that is not a number raises an error.
        """
        for text in self.words:
            raise self.error(
                text, f"which is not a number. If it means missing, give {option('missing', text)}."
            )
        if mark == "." and are_plain(self.texts):
            return [None if cell in MISSING else cell for cell in self.distinct]
        for text in self.texts if mark not in self.marks else ():
            if not plain_number(text, mark):
                raise self.error(
                    text,
                    f"which is not a number if the decimal mark is {quoted(mark)}. Write all "
                    f"numbers one way, or set {option('decimal')}.",
                )
        return [
            (None if cell in MISSING else plain_number(cell, mark))
            if isinstance(cell, str)
            else cell
            for cell in self.distinct
        ]

    def as_numbers(self, mark: str) -> Any:
        """Return the column as an (n,) float array, with nan for missing cells."""
        values = self._spelled_plainly(mark)
        for cell, value in zip(self.distinct, values, strict=True):
            if not isinstance(value, str | int | float | None):
                raise self.error(cell, "which is not a number.")
        numbers = [math.nan if value is None else float(value) for value in values]
        return np.array([*numbers, math.nan])[self.codes]

    def as_identifiers(self, mark: str, diagnostics: list[Diagnostic]) -> Any:
        """Return numeric identifiers as numbers, or as categories if floats would merge two ids."""
        spelled = self._spelled_plainly(mark)
        values = [as_number(value) if isinstance(value, str) else value for value in spelled]
        pairs = {pair for pair in zip(values, spelled, strict=True) if isinstance(pair[0], float)}
        # Codes such as 2007.1 and 2007.10 are equal as numbers, so they must be kept as text.
        if len({value for value, _ in pairs}) < len(pairs):
            return self.as_text(diagnostics)
        # Return numbers if possible, since the column may also be a covariate. Floats are exact
        # below 2**53.
        if all(v is None or (isinstance(v, int | float) and abs(v) < 2**53) for v in values):
            are_integers = self.codes.min() >= 0 and all(isinstance(value, int) for value in values)
            if are_integers:
                return np.array(values, int)[self.codes]
            return np.array([*values, None], float)[self.codes]
        return self._categorical(values)


def _distinct_cells(
    name: str, request: Request, cells: "pd.Series[Any]", layout: FileLayout
) -> _TextCells:
    """Encode a column's cells, after trimming them and blanking the user's missing codes."""
    found: Any
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes = cells.cat.codes.to_numpy()
        found = cells.cat.categories
    else:
        codes, found = pd.factorize(cells.to_numpy())
    distinct = [trimmed(cell) if isinstance(cell, str) else cell for cell in found.tolist()]
    distinct = ["" if cell in request.missing else cell for cell in distinct]
    role = request.roles[name]
    unit = ""
    if role not in IDENTIFIER_ROLES:
        unit, distinct = without_unit(distinct)
    return _TextCells(name, role, layout, codes, distinct, unit)


def _decimal_mark(
    column: _TextCells, evidence: set[str], layout: FileLayout, diagnostics: list[Diagnostic]
) -> str:
    """Decide whether a numeric column's decimal mark is "." or ",".

    Usually only one mark fits all the cells, but both fit a cell such as "1,250". The choice then
    follows `evidence`, the set of marks that the file's unambiguous columns use. If that set does
    not settle the choice, the delimiter and the pattern of the values are used. If doubt remains,
    an error asks the user to state the mark.
    """
    if len(column.marks) != 2:
        return next(iter(column.marks or sorted(evidence)), ".")
    doubtful = [text for text in column.texts if "." in text or "," in text]
    if not doubtful or len(evidence) == 1:
        return next(iter(evidence), ".")
    has_commas = any("," in text for text in doubtful)
    if has_commas and layout.delimiter == ",":
        # In an amount such as $1,250 the comma clearly separates thousands, so it needs no note.
        if column.unit in ("", "%"):
            diagnostics.append(
                Diagnostic("thousands_commas", column=column.name, example=doubtful[0])
            )
        return "."
    if not has_commas and layout.delimiter != ";" and not looks_grouped_by_dots(column.texts):
        return "."
    raise column.error(
        doubtful[0],
        "where the mark could be a decimal mark or a thousands separator. Say which is the decimal "
        f"mark: {option('decimal', '.')} or {option('decimal', ',')}.",
    )


def _has_fractions(values: Array) -> bool:
    return values.dtype.kind == "f" and bool((np.abs(np.modf(values)[0]) > 0).any())


def typed_columns(
    raw: dict[str, "pd.Series[Any]"],
    request: Request,
    layout: FileLayout,
    diagnostics: list[Diagnostic],
) -> Loaded:
    """Convert each raw column to numbers or categories, and drop rows with only blank cells.

    A column in `raw` holds either the file's cells, or numbers that pyarrow has already parsed.
    """
    columns = {name: cells.to_numpy() for name, cells in raw.items() if cells.dtype.kind in "if"}
    evidence = {
        "."
        for values in columns.values()
        if _has_fractions(values[:1000]) or _has_fractions(values)
    }
    pending = [_distinct_cells(n, request, raw[n], layout) for n in raw if n not in columns]
    blank = np.logical_and.reduce([*map(np.isnan, columns.values()), *(c.blank() for c in pending)])
    evidence |= {
        c.marks[0] for c in pending if len(c.marks) == 1 and c.role not in IDENTIFIER_ROLES
    }
    for column in pending:
        if column.is_text():
            columns[column.name] = column.as_text(diagnostics)
        elif column.role in IDENTIFIER_ROLES:
            preferred = [request.decimal, *sorted(evidence), *MARKS]
            mark = next(mark for mark in preferred if mark in column.marks)
            columns[column.name] = column.as_identifiers(str(mark), diagnostics)
        else:
            mark = request.decimal or _decimal_mark(column, evidence, layout, diagnostics)
            columns[column.name] = column.as_numbers(mark)
            if column.unit:
                remark = ", so results are in percentage points" if column.unit == "%" else ""
                diagnostics.append(
                    Diagnostic("unit_sign", column=column.name, sign=column.unit, remark=remark)
                )
    if blank.any():
        columns = {name: values[~blank] for name, values in columns.items()}
    return Loaded(columns, diagnostics)
