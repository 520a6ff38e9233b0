"""A column read as numbers, as 0/1 flags, or as coded identifiers."""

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
# The first rows settle most columns.
_FIRST_ROWS = 2_000
_FLAG_WORDS = {"0": 0, "1": 1, "false": 0, "true": 1}


def plain(value: Any) -> Any:
    """A level as a built-in value, with 48.0 as 48."""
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
    """A level as it should be printed and stored: a number, a boolean or text."""
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return value if isinstance(value, int | float | str) else str(value)


def composed(text: str) -> str:
    """Text with one spelling for each accented letter; macOS and some exports split them in two."""
    return unicodedata.normalize("NFC", text)


def trimmed(text: str) -> str:
    """Text without the differences that no reader can see."""
    return (text if text.isascii() else composed(text).translate(_INVISIBLE)).strip()


def folded(text: str) -> str:
    """Text without its differences of case, spacing, width and accent spelling."""
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).split()).casefold()


@dataclass(frozen=True)
class Coded:
    """Identifiers as positions in their sorted distinct values; -1 is missing.

    `merged_spellings` are the values that also stand for others, which differed only in spaces.
    """

    column: Column
    codes: Array
    uniques: Array
    declared_order: Array | None = None
    merged_spellings: Sequence[str] = ()

    @property
    def is_ordered(self) -> bool:
        """Whether the codes or categories are meant as an order, and not merely listed in one."""
        return bool(self.column.value_labels or getattr(self.column.values.dtype, "ordered", False))

    def named(self, codes: Iterable[int], most: int = 5) -> str:
        return named_ids(self.column.name, (self.labels[code] for code in codes), most)

    @cached_property
    def levels(self) -> list[Any]:
        return (
            self.uniques.tolist()
            if self.uniques.dtype.kind in "biu"
            else list(map(plain, self.uniques))
        )

    @cached_property
    def labels(self) -> list[Any]:
        """What to call each level: its value label, unless two levels share that."""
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


def _sorted_places(uniques: Array) -> Array:
    try:
        return np.argsort(uniques, kind="stable")
    except TypeError:
        return np.array(sorted(range(len(uniques)), key=lambda i: _sort_key(uniques[i])), dtype=int)


def _by_offset(values: Array) -> tuple[Array, Array] | None:
    """Codes without hashing, for whole numbers in a narrow range, as most ids and years are."""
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
    """Codes, and the distinct values in the column's own numeric type or as objects."""
    dtype = series.dtype
    if (
        isinstance(dtype, np.dtype)
        and dtype.kind in "iuf"
        and (found := _by_offset(series.to_numpy()))
    ):
        return found
    # As a bare array where possible, or pandas 1 would choose another type for the values.
    if isinstance(dtype, pd.SparseDtype) or (isinstance(dtype, np.dtype) and dtype.kind in "biufO"):
        return pd.factorize(series.to_numpy(dtype=_numpy_dtype(dtype)))
    codes, uniques = pd.factorize(series)
    if isinstance(dtype, pd.CategoricalDtype):
        uniques = dtype.categories.take(uniques.array.codes)
    held = _numpy_dtype(uniques.dtype)
    return codes, uniques.to_numpy(dtype=held if held.kind in "biuf" else object)


def _numpy_dtype(dtype: Any) -> "np.dtype[Any]":
    """The numpy type behind a pandas one, or object."""
    dtype = (
        dtype.subtype if isinstance(dtype, pd.SparseDtype) else getattr(dtype, "numpy_dtype", dtype)
    )
    return dtype if isinstance(dtype, np.dtype) else np.dtype(object)


def recode(codes: Array, new_codes: Array) -> Array:
    """Map codes through a table, keeping -1 and using the narrowest type."""
    narrowest = np.min_scalar_type(-len(new_codes) - 1)
    if (new_codes == np.arange(len(new_codes))).all():
        return codes.astype(narrowest, copy=False)
    return np.asarray(np.append(new_codes, -1).astype(narrowest)[codes])


def _merge_spellings(uniques: Array, places: Array, new_codes: Array) -> tuple[Array, list[str]]:
    """Give one code to texts that trim alike. Returns the places kept, and the merged texts."""
    spellings: dict[Any, list[int]] = {}
    for place in places.tolist():
        value = uniques[place]
        spellings.setdefault(trimmed(value) if isinstance(value, str) else (place,), []).append(
            place
        )
    if len(spellings) == len(places):
        return places, []
    kept = {min(each, key=lambda at: uniques[at] != text): each for text, each in spellings.items()}
    places = places[np.isin(places, list(kept))]
    for code, place in enumerate(places.tolist()):
        new_codes[kept[place]] = code
    return places, [text for text, each in spellings.items() if len(each) > 1]


def as_coded(column: Column) -> Coded:
    series = column.values
    if series.dtype == np.float16:
        series = series.astype(np.float32)
    try:
        codes, uniques = _factorized(series)
    except (TypeError, NotImplementedError):
        raise column.error("holds lists or other values that cannot be identifiers.") from None
    # A regressor may have infinity as a category, as event time has for the never treated.
    is_regressor = column.role in ("covariates", "absorb")
    if uniques.dtype.kind == "f" and np.isinf(uniques).any() and not is_regressor:
        raise column.error("has an infinite value. Set it to missing.", ErrorKind.DATA)
    places = _sorted_places(uniques)
    # Empty text is how Stata, CSV files and spreadsheets hold a missing identifier.
    if uniques.dtype.kind == "f":
        places = places[~np.isnan(uniques[places])]
    elif uniques.dtype == object:
        places = places[[not _is_blank(uniques[place]) for place in places]]
    new_codes = np.full(len(uniques), -1)
    new_codes[places], merged_spellings = np.arange(len(places)), list[str]()
    if uniques.dtype == object:
        places, merged_spellings = _merge_spellings(uniques, places, new_codes)
    declared = None
    if isinstance(series.dtype, pd.CategoricalDtype):
        declared = pd.unique(series.cat.codes.to_numpy()[codes >= 0])[places]
    return Coded(column, recode(codes, new_codes), uniques[places], declared, merged_spellings)


def interaction(columns: Iterable[Column]) -> "pd.Categorical[Any]":
    """The combinations of several columns' values, as one."""
    codes: Any = 0
    for coded in map(as_coded, columns):
        joint = np.where(
            (codes < 0) | (coded.codes < 0), np.nan, codes * float(len(coded.uniques)) + coded.codes
        )
        codes = pd.factorize(joint, sort=True)[0]
    return pd.Categorical.from_codes(codes, pd.RangeIndex(codes.max(initial=-1) + 1))


def as_factor(columns: Sequence[Array]) -> "pd.Categorical[Any] | None":
    """The categories that a term's columns stand for under any contrasts, if they do."""
    known = np.flatnonzero(~np.any([np.isnan(column) for column in columns], axis=0))
    codes = np.zeros(len(known), dtype=np.intp)
    for column in columns:
        own, values = pd.factorize(column[known])
        codes, distinct = pd.factorize(codes * len(values) + own)
        if len(distinct) > len(columns) + 1:
            return None
    firsts = known[np.unique(codes, return_index=True)[1]]
    coding = np.array([np.ones(len(firsts)), *(column[firsts] for column in columns)])
    if len(firsts) == 0 or np.linalg.matrix_rank(coding) < len(firsts):
        return None
    every_row = np.full(len(columns[0]), -1)
    every_row[known] = codes
    return pd.Categorical.from_codes(every_row, pd.RangeIndex(len(firsts)))


def _is_blank(value: Hashable) -> bool:
    return isinstance(value, str) and not trimmed(value)


def _objects(series: "pd.Series[Any]") -> Array:
    return series.to_numpy(dtype=object)[~series.isna().to_numpy(dtype=bool)]


def is_categorical(column: Column) -> bool:
    """Whether a covariate stands for dummies: text and categorical columns do."""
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
    """The values in a numpy numeric type, uncopied where they already are; nan is missing."""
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
    """A 0/1 column as 0, 1 and -1 for missing."""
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
    """The flags of each column in an interaction such as treat:post; none if it is not one."""
    names = interacted_names(name)
    if len(names) < 2 or not all(part in frame for part in names):
        return []
    return [as_flags(as_coded(frame.column(part, "treatment"))) for part in names]


def treatment_column(frame: Frame, name: Hashable) -> Column:
    """The column of that name, or else the product that it names."""
    if name in frame or not (parts := treatment_parts(frame, name)):
        return frame.column(name, "treatment")
    product = np.where(np.min(parts, axis=0) < 0, np.nan, np.prod(parts, axis=0))
    return computed_column(name, "treatment", product)


def columns_in(frame: Frame, term: str) -> list[Column]:
    """Return the columns that a term's text names."""
    return [frame.column(word, "covariates") for word in re.findall(r"\w+", term) if word in frame]


def numeric_columns_in(frame: Frame, term: str) -> list[Array]:
    """The values of the numeric columns that a term's text names."""
    numeric = [each for each in columns_in(frame, term) if not is_categorical(each)]
    return [as_numbers(each) for each in numeric if each.values.dtype.kind in "biuf"]


def in_days(values: "pd.Series[Any]") -> "pd.Series[Any]":
    """Convert durations to numbers of days, and leave other values as they are."""
    return values.dt.total_seconds() / 86_400 if values.dtype.kind == "m" else values


def determines(keys: Array, values: Array) -> bool:
    """Whether rows with one key always have one value."""
    table = np.zeros(int(keys.max()) + 1, dtype=values.dtype)
    table[keys] = values
    return bool((table[keys] == values).all())


def is_dummy(values: Array, other: int = 1) -> bool:
    """Whether all values are 0, 1 or `other`."""
    return not any(
        ((part != 0) & (part != 1) & (part != other) & ~np.isnan(part)).any()
        for part in (values[:_FIRST_ROWS], values)
    )
