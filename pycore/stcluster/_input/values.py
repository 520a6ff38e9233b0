"""Read a column as numbers, as 0/1 flags, or as identifiers with integer codes."""

import datetime as dt
import math
import numbers
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import seen_codes
from .._errors import ErrorKind, named_ids, option, quoted
from .._types import Array
from .frames import Column, Frame, computed_column, interacted_names

_NUMBER_TYPES = (numbers.Real, Decimal, np.bool_)
_INVISIBLE = str.maketrans("\u00a0\u202f\u2007", "   ", "\ufeff\u200b")
_PIECE = 1 << 16
# The check for a 0/1 dummy reads this many rows first, which is enough to reject most columns.
_FIRST_ROWS = 2_000
_FLAG_WORDS = {"0": 0, "1": 1, "false": 0, "true": 1}


def plain(value: Any) -> Any:
    """Convert a numpy scalar to a Python or pandas value, and a whole float such as 48.0 to 48."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    if isinstance(value, np.float32 | np.float16) and not float(value).is_integer():
        return float(str(value))
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float | Decimal) and abs(float(value)) < 1e30:
        return int(value) if value == int(value) else float(value)
    return value


def shown(value: Any) -> Any:
    """Convert a value to a number, boolean or text, so that it can be printed and stored.

    A timestamp at midnight becomes its date, such as "2007-07-01".
    """
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return value if isinstance(value, int | float | str) else str(value)


def composed(text: str) -> str:
    """Write each accented letter as one character (Unicode NFC).

    macOS and some exports store the letter and its accent separately, so equal names would differ.
    """
    return unicodedata.normalize("NFC", text)


def trimmed(text: str) -> str:
    """Remove invisible differences from text, such as surrounding spaces or a byte-order mark."""
    return (text if text.isascii() else composed(text).translate(_INVISIBLE)).strip()


def folded(text: str) -> str:
    """Normalise text for a loose comparison, in which "New  York" equals "new york".

    Case, repeated spaces, full-width characters and the encoding of accents are all ignored.
    """
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).split()).casefold()


@dataclass(frozen=True)
class Coded:
    """A column of identifiers, held as integer codes into its sorted distinct values (levels).

    For example, ["TX", "CA", None, "TX"] has uniques ["CA", "TX"] and codes [1, 0, -1, 1].

    Attributes
    ----------
    column : Column
        The original column.
    codes : (rows,) array
        Each row's index into `uniques`, or -1 if its value is missing.
    uniques : (levels,) array
        The sorted distinct values.
    declared_order : (levels,) array or None
        For a categorical column, each level's position among the categories.
    merged_spellings : sequence of str
        The texts that had several spellings, such as "CA" and "CA ", which now share one code.
    """

    column: Column
    codes: Array
    uniques: Array
    declared_order: Array | None = None
    merged_spellings: Sequence[str] = ()

    @property
    def is_ordered(self) -> bool:
        """True if the column has value labels or is an ordered factor, and so states an order."""
        return bool(self.column.value_labels or getattr(self.column.values.dtype, "ordered", False))

    def named(self, codes: Iterable[int], most: int = 5) -> str:
        """Name the levels with these codes for a message, listing at most `most` of them."""
        return named_ids(self.column.name, (self.labels[code] for code in codes), most)

    @cached_property
    def levels(self) -> list[Any]:
        """The distinct values as a list of plain Python values."""
        return (
            self.uniques.tolist()
            if self.uniques.dtype.kind in "biu"
            else list(map(plain, self.uniques))
        )

    @cached_property
    def labels(self) -> list[Any]:
        """The name to print for each level: its value label if it has one, and otherwise its value.

        A label that several levels share is followed by the value, as in "Other (8)".
        """
        if not self.column.value_labels:
            return (
                self.levels if self.uniques.dtype.kind in "biuf" else list(map(shown, self.levels))
            )
        given = [self.column.value_labels.get(_label_key(value)) for value in self.uniques]
        repeated = pd.Series(given, dtype=object).duplicated(keep=False)
        return [
            shown(level) if label is None else f"{label} ({level})" if twice else label
            for level, label, twice in zip(self.levels, given, repeated, strict=True)
        ]


def _label_key(value: Any) -> Any:
    return value.item() if isinstance(value, np.number) else value


def _sort_key(value: Any) -> tuple[int, Any]:
    return (0, value) if isinstance(value, _NUMBER_TYPES) else (1, str(value))


def _sorting_indices(uniques: Array) -> Array:
    """Return the indices that sort the values. If types are mixed, numbers come before text."""
    try:
        return np.argsort(uniques, kind="stable")
    except TypeError:
        return np.array(sorted(range(len(uniques)), key=lambda i: _sort_key(uniques[i])), dtype=int)


def _by_offset(values: Array) -> tuple[Array, Array] | None:
    """Factorize whole numbers in a narrow range by subtracting their minimum, which avoids hashing.

    Most identifiers and years are whole numbers in a narrow range. Return (codes, distinct values),
    or None for any other column.
    """
    low, high = (values.min().item(), values.max().item()) if len(values) else (0, math.inf)
    if not (high - low < 2**15 and abs(low) < 2**24):
        return None
    offsets = np.empty(len(values), dtype=np.int16)
    for start in range(0, len(values), _PIECE):
        piece = values[start : start + _PIECE]
        integers = piece.astype(np.int32)
        if values.dtype.kind == "f" and (integers != piece).any():
            return None
        offsets[start : start + _PIECE] = integers - int(low)
    seen = seen_codes(offsets, None, int(high - low) + 1)
    codes = offsets if seen.all() else recode(offsets, np.cumsum(seen) - 1)
    return codes, (np.flatnonzero(seen) + int(low)).astype(values.dtype)


def _factorized(series: "pd.Series[Any]") -> tuple[Array, Array]:
    """Return each row's integer code, and the distinct values that the codes index.

    Numeric values keep their dtype. Other values are returned as Python objects.
    """
    dtype = series.dtype
    if (
        isinstance(dtype, np.dtype)
        and dtype.kind in "iuf"
        and (found := _by_offset(series.to_numpy()))
    ):
        return found
    # Factorize a numpy array where possible, because pandas 1 changes the type of a Series' values.
    if isinstance(dtype, pd.SparseDtype) or (isinstance(dtype, np.dtype) and dtype.kind in "biufO"):
        return pd.factorize(series.to_numpy(dtype=_numpy_dtype(dtype)))
    codes, uniques = pd.factorize(series)
    if isinstance(dtype, pd.CategoricalDtype):
        uniques = dtype.categories.take(uniques.array.codes)
    held = _numpy_dtype(uniques.dtype)
    return codes, uniques.to_numpy(dtype=held if held.kind in "biuf" else object)


def _numpy_dtype(dtype: Any) -> "np.dtype[Any]":
    """Return the numpy dtype behind a pandas dtype, such as int64 for Int64, or else object."""
    dtype = (
        dtype.subtype if isinstance(dtype, pd.SparseDtype) else getattr(dtype, "numpy_dtype", dtype)
    )
    return dtype if isinstance(dtype, np.dtype) else np.dtype(object)


def recode(codes: Array, new_codes: Array) -> Array:
    """Replace each code c by new_codes[c], in a small integer type. A missing code stays -1."""
    narrowest = np.min_scalar_type(-len(new_codes) - 1)
    if (new_codes == np.arange(len(new_codes))).all():
        return codes.astype(narrowest, copy=False)
    return np.asarray(np.append(new_codes, -1).astype(narrowest)[codes])


def _merge_spellings(uniques: Array, indices: Array, new_codes: Array) -> tuple[Array, list[str]]:
    """Give one code to texts that differ only invisibly, such as "CA" and "CA ".

    `uniques` holds a column's distinct values, and `indices` lists the positions of the non-missing
    ones in sorted order. `new_codes` has a code for each distinct value, and is updated in place.
    Return `indices` with one spelling kept for each text, and a list of the texts that had several
    spellings.
    """
    spellings: dict[Any, list[int]] = {}
    for index in indices.tolist():
        value = uniques[index]
        key = trimmed(value) if isinstance(value, str) else (index,)  # only text is merged
        spellings.setdefault(key, []).append(index)
    if len(spellings) == len(indices):
        return indices, []
    # Of a text's spellings, keep the one without stray spaces or invisible marks, or else the
    # first.
    kept = {min(each, key=lambda at: uniques[at] != text): each for text, each in spellings.items()}
    indices = indices[np.isin(indices, list(kept))]
    for code, index in enumerate(indices.tolist()):
        new_codes[kept[index]] = code
    return indices, [text for text, each in spellings.items() if len(each) > 1]


def as_coded(column: Column) -> Coded:
    """Code a column's values as 0, 1, 2, ... in sorted order, with -1 for missing or blank ones."""
    series = column.values
    if series.dtype == np.float16:
        series = series.astype(np.float32)
    try:
        codes, uniques = _factorized(series)
    except (TypeError, NotImplementedError):
        raise column.error("holds lists or other values that cannot be identifiers.") from None
    # A regressor may have infinity as a category, such as the event time of never-treated units.
    is_regressor = column.role in ("covariates", "absorb")
    if uniques.dtype.kind == "f" and np.isinf(uniques).any() and not is_regressor:
        raise column.error("has an infinite value. Set it to missing.", ErrorKind.DATA)
    indices = _sorting_indices(uniques)
    # Empty text is how Stata, CSV files and spreadsheets hold a missing identifier.
    if uniques.dtype.kind == "f":
        indices = indices[~np.isnan(uniques[indices])]
    elif uniques.dtype == object:
        indices = indices[[not _is_blank(uniques[index]) for index in indices]]
    new_codes = np.full(len(uniques), -1)
    new_codes[indices] = np.arange(len(indices))
    merged_spellings: list[str] = []
    if uniques.dtype == object:
        indices, merged_spellings = _merge_spellings(uniques, indices, new_codes)
    declared = None
    if isinstance(series.dtype, pd.CategoricalDtype):
        declared = pd.unique(series.cat.codes.to_numpy()[codes >= 0])[indices]
    return Coded(column, recode(codes, new_codes), uniques[indices], declared, merged_spellings)


def interaction(columns: Iterable[Column]) -> "pd.Categorical[Any]":
    """Return a factor with one level for each observed combination of the columns' values.

    A row is missing if it is missing in any of the columns.
    """
    codes: Any = 0
    for coded in map(as_coded, columns):
        joint = np.where(
            (codes < 0) | (coded.codes < 0), np.nan, codes * float(len(coded.uniques)) + coded.codes
        )
        codes = pd.factorize(joint, sort=True)[0]
    return pd.Categorical.from_codes(codes, pd.RangeIndex(codes.max(initial=-1) + 1))


def as_factor(columns: Sequence[Array]) -> "pd.Categorical[Any] | None":
    """Recover the factor that a term's columns encode, or return None if they encode none.

    The columns encode a factor if, together with an intercept, they span one dummy for each
    distinct row of values. Any full set of contrasts meets this condition. For example, two dummies
    with rows (0, 0), (1, 0) and (0, 1) give a factor with three levels.
    """
    known = np.flatnonzero(~np.any([np.isnan(column) for column in columns], axis=0))
    codes = np.zeros(len(known), dtype=np.intp)
    for column in columns:
        column_codes, values = pd.factorize(column[known])
        codes, distinct = pd.factorize(codes * len(values) + column_codes)
        if len(distinct) > len(columns) + 1:
            return None
    first_rows = known[np.unique(codes, return_index=True)[1]]
    coding = np.array([np.ones(len(first_rows)), *(column[first_rows] for column in columns)])
    if len(first_rows) == 0 or np.linalg.matrix_rank(coding) < len(first_rows):
        return None
    every_row = np.full(len(columns[0]), -1)
    every_row[known] = codes
    return pd.Categorical.from_codes(every_row, pd.RangeIndex(len(first_rows)))


def _is_blank(value: Hashable) -> bool:
    return isinstance(value, str) and not trimmed(value)


def _objects(series: "pd.Series[Any]") -> Array:
    """Return the non-missing values as an array of objects."""
    return series.to_numpy(dtype=object)[~series.isna().to_numpy(dtype=bool)]


def is_categorical(column: Column) -> bool:
    """Return True if a covariate should enter as dummies, as text and categorical columns do."""
    dtype = column.values.dtype
    if isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype | pd.IntervalDtype):
        return True
    if "dictionary" in str(dtype) or "string" in str(dtype) or str(dtype) == "str":
        return True
    return dtype == np.dtype(object) and all(isinstance(v, str) for v in _objects(column.values))


def holds_dates(column: Column) -> bool:
    dtype = column.values.dtype
    if dtype == np.dtype(object):
        return all(isinstance(value, dt.date | pd.Period) for value in _objects(column.values))
    return dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype)


def as_numbers(column: Column) -> Array:
    """Return the column as a numeric numpy array, with nan for missing values.

    A column that is already such an array is not copied. Text and other non-numbers raise an error.
    """
    series = column.values
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy()
    dtype = _numpy_dtype(series.dtype)
    if dtype.kind in "biuf":
        return series.to_numpy(dtype=dtype if dtype.kind == "f" else float, na_value=np.nan)
    present = _objects(series)
    if not all(issubclass(kind, _NUMBER_TYPES) for kind in set(map(type, present))):
        odd = [value for value in present if not isinstance(value, _NUMBER_TYPES)]
        example = next((value for value in odd if not _reads_as_number(value)), odd[0])
        kind = "text" if isinstance(example, str) else f"{type(example).__name__} values"
        raise column.error(
            f"must hold numbers, but holds {kind} such as {quoted(example)}. Convert it first."
        )
    result = np.full(len(series), np.nan)
    result[~series.isna().to_numpy(dtype=bool)] = present.astype(float)
    return result


def _reads_as_number(value: object) -> bool:
    return isinstance(value, str) and not np.isnan(pd.to_numeric(value, errors="coerce"))


def as_flags(coded: Coded) -> Array:
    """Read a 0/1 or true/false column as a (rows,) array of 0 and 1, with -1 for missing values."""
    flags = [_FLAG_WORDS.get(str(level).strip().lower()) for level in coded.levels]
    if None in flags:
        example = coded.levels[flags.index(None)]
        is_group = coded.column.role == "group"
        remedy = f"Name the exposed value in {option('exposed')}" if is_group else "Recode it"
        raise coded.column.error(
            f"must hold only 0 and 1, but holds {quoted(example)}. {remedy}.", ErrorKind.DATA
        )
    return recode(coded.codes, np.array(flags, dtype=int))


def treatment_parts(frame: Frame, name: Hashable) -> list[Array]:
    """Return the 0/1 flags of each column in an interaction such as "treat:post".

    The list is empty if the name is not an interaction of columns in the data.
    """
    names = interacted_names(name)
    if len(names) < 2 or not all(part in frame for part in names):
        return []
    return [as_flags(as_coded(frame.column(part, "treatment"))) for part in names]


def treatment_column(frame: Frame, name: Hashable) -> Column:
    """Return the treatment column, or compute it as a product for a name like "treat:post"."""
    if name in frame or not (parts := treatment_parts(frame, name)):
        return frame.column(name, "treatment")
    product = np.where(np.min(parts, axis=0) < 0, np.nan, np.prod(parts, axis=0))
    return computed_column(name, "treatment", product)


def columns_in(frame: Frame, term: str) -> list[Column]:
    """Return the data's columns that a term mentions, such as age for "I(age**2)"."""
    return [frame.column(word, "covariates") for word in re.findall(r"\w+", term) if word in frame]


def numeric_columns_in(frame: Frame, term: str) -> list[Array]:
    """Return the values of each numeric column that a term mentions."""
    numeric = [each for each in columns_in(frame, term) if not is_categorical(each)]
    return [as_numbers(each) for each in numeric if each.values.dtype.kind in "biuf"]


def in_days(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Convert durations to numbers of days, and leave other values as they are."""
    return values.dt.total_seconds() / 86_400 if values.dtype.kind == "m" else values


def determines(keys: Array, values: Array) -> bool:
    """Return True if rows with the same key always have the same value. Keys are integer codes."""
    table = np.zeros(int(keys.max()) + 1, dtype=values.dtype)
    table[keys] = values
    return bool((table[keys] == values).all())


def is_dummy(values: Array, other: int = 1) -> bool:
    """Return True if every non-missing value is 0, 1 or `other`."""
    return not any(
        ((part != 0) & (part != 1) & (part != other) & ~np.isnan(part)).any()
        for part in (values[:_FIRST_ROWS], values)
    )
