"""Read columns from a pandas frame, a polars frame or a mapping, through one interface."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._errors import ErrorKind, StclusterError, listing, option, quoted, suggestion


@dataclass(frozen=True)
class Labelled:
    """A column's values with extra information that a front end read from Stata, R or a file.

    `labels` holds value labels, such as {6: "California"}. `is_text` marks a categorical that
    stands for plain text rather than for a factor.
    """

    values: Any
    labels: Mapping[float, str]
    is_text: bool = False


@dataclass(frozen=True)
class Column:
    """One column of the data, with its value labels and the name that error messages use.

    Attributes
    ----------
    name : hashable
        The column's name in the data.
    role : str
        The option that named the column, such as "outcome" or "cluster".
    values : Series
        One value for each row.
    value_labels : mapping
        Labels for numeric codes, as in Stata, such as {6: "California"}.
    is_text : bool
        True for plain text. Text is often stored as a categorical, so the dtype alone does not
        distinguish text from a factor that the user made.
    """

    name: Hashable
    role: str
    values: "pd.Series[Any]"
    value_labels: Mapping[float, str] = field(default_factory=dict)
    is_text: bool = False

    def error(self, problem: str, kind: ErrorKind = ErrorKind.TYPE) -> StclusterError:
        """Build an error that names this column and its option, followed by the problem."""
        return StclusterError(f"Column {quoted(self.name)} ({option(self.role)}) {problem}", kind)


def computed_column(name: Hashable, role: str, values: Any) -> Column:
    """Wrap computed values, such as a formula's log(y), as a column without copying them."""
    return Column(name, role, pd.Series(values, copy=False))


def unordered(codes: Any, levels: Any) -> "pd.Categorical[Any]":
    """Build a categorical from codes and levels, with its categories in alphabetical order.

    Any other order of categories could later be mistaken for a time order that the user chose.
    """
    values = pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object))
    return values.reorder_categories(pd.Index(sorted(levels, key=str), dtype=object))


def interacted_names(name: Hashable) -> list[str]:
    """Split "treat:post", "treat*post" or Stata's "treat#post" into ["treat", "post"]."""
    return [part.strip() for part in re.split(r"[:*#]+", str(name))]


def _is_polars(value: object, kind: str) -> bool:
    """Return True if the value is of the named polars class, without importing polars."""
    return any(
        cls.__name__ == kind and cls.__module__.startswith("polars") for cls in type(value).__mro__
    )


def _from_polars(series: Any) -> Any:
    """Convert a polars Series to values that pandas accepts, without needing pyarrow."""
    import polars as pl  # noqa: PLC0415

    dtype = series.dtype
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        declared = dtype == pl.Enum
        text = series.cast(pl.String)
        levels = dtype.categories if declared else text.drop_nulls().unique().sort()
        codes = text.cast(pl.Enum(levels)).to_physical().cast(pl.Int32).fill_null(-1)
        return pd.Categorical.from_codes(codes.to_numpy(), levels.to_list(), ordered=declared)
    if dtype.is_integer() and "128" not in str(dtype):
        values = series.fill_null(0).to_numpy()
        if series.null_count() == 0:
            return values
        return pd.arrays.IntegerArray(values, series.is_null().to_numpy())
    if dtype == pl.Datetime and dtype.time_zone:
        return pd.DatetimeIndex(series.to_numpy()).tz_localize("UTC").tz_convert(dtype.time_zone)
    if dtype == pl.Boolean:
        return series.cast(pl.Float64).to_numpy() if series.null_count() else series.to_numpy()
    if dtype.is_float() or dtype in (pl.Date, pl.Datetime, pl.Duration):
        return series.to_numpy()
    return series.to_list()


def as_series(values: Any) -> "pd.Series[Any] | None":
    """Convert one-dimensional values to a Series, copying only if needed. Return None otherwise."""
    if _is_polars(values, "Series"):
        values = _from_polars(values)
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        # Use the object dtype, or a None would turn large integers into rounded floats.
        return pd.Series(list(values), dtype=object)
    if isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    if getattr(values, "ndim", None) == 1 and not isinstance(values, pd.MultiIndex):
        return pd.Series(values, copy=False)
    return None


class Frame:
    """The user's data, read one column at a time and never changed."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self._made: dict[Hashable, Any] = {}
        self._first: Column | None = None
        self._row_index: pd.Index[Any] | None = None
        self._names: list[Hashable]
        if isinstance(data, pd.DataFrame):
            in_index = [n for n in data.index.names if n is not None and n not in data.columns]
            self._names = [*data.columns.tolist(), *in_index]
        elif _is_polars(data, "DataFrame"):
            self._names = list(data.columns)
        elif isinstance(data, Mapping):
            self._names = list(data)
        else:
            hint = " Call .collect() on it first." if _is_polars(data, "LazyFrame") else ""
            raise StclusterError(
                "The data must be a pandas or polars data frame, or a mapping of columns; "
                f"got {type(data).__name__}.{hint}",
                ErrorKind.TYPE,
            )

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def add(self, name: Hashable, values: Any) -> None:
        """Add a computed column to this wrapper, leaving the user's data unchanged."""
        self._names.append(name)
        self._made[name] = values

    def row_index(self, cluster: Hashable) -> "pd.Index[Any]":
        """Return the row labels, which are used to align a Series from outside the data."""
        if isinstance(self._data, pd.DataFrame):
            return self._data.index
        return self.column(cluster, "cluster").values.index

    def column(self, name: Hashable, role: str) -> Column:
        """Return the named column, or raise an error.

        `role` is the option that gave the name, such as "outcome" or "cluster".
        """
        check_column_name(name, role, self._names)
        values, labels = self._values(name), {}
        is_text = _is_polars(values, "Series") and str(values.dtype) == "String"
        if isinstance(values, Labelled):
            values, labels, is_text = values.values, dict(values.labels), values.is_text
        series = as_series(values)
        if series is None:
            raise StclusterError(
                f"Column {quoted(name)} must hold one value for each row.", ErrorKind.TYPE
            )
        is_factor = isinstance(series.dtype, pd.CategoricalDtype)
        is_text = is_text or (not is_factor and pd.api.types.infer_dtype(series) == "string")
        column = Column(name, role, series, labels, is_text)
        self._check_alignment(column, indexed=isinstance(values, pd.Series))
        return column

    def _values(self, name: Hashable) -> Any:
        """Return a column's values, looking first among the computed columns and then in the data.

        A name that is not a column of a pandas frame is looked up among its index levels.
        """
        if name in self._made:
            return self._made[name]
        if isinstance(self._data, pd.DataFrame) and name not in self._data.columns:
            return self._data.index.get_level_values(self._data.index.names.index(name))
        return self._data[name]

    def _check_alignment(self, column: Column, *, indexed: bool) -> None:
        """Raise an error unless the column's rows line up with those of the columns already read.

        All columns must have one length, and the Series in a mapping must also share one index.
        """
        first = self._first = self._first or column
        if len(column.values) != len(first.values):
            raise column.error(
                f"has {len(column.values):,} values, but {quoted(first.name)} has "
                f"{len(first.values):,}.",
                ErrorKind.DATA,
            )
        if indexed and isinstance(self._data, Mapping):
            if self._row_index is None:
                self._row_index = column.values.index
            if not column.values.index.equals(self._row_index):
                raise column.error(
                    "has another index than the other columns. Put them in one data frame.",
                    ErrorKind.DATA,
                )


def _wide_hint(wanted: object, names: Sequence[Hashable]) -> str:
    """Return advice to reshape the data if they look like a wide table, and otherwise "".

    The data look wide if three or more column names resemble periods, such as 2005, y2005 or
    Jan-05. A name such as y1 also counts if `wanted`, the column that was not found, is y.
    """
    months = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
    numbered = rf"^(?:(?:{months})[a-z]*|{re.escape(str(wanted))})[\W_]?\d+$"
    period = rf"(?i)(?<!\d)(?:19|20)\d\d(?!\d)|{numbered}"
    found = [name for name in names if re.search(period, str(name))]
    if len(found) < 3:
        return ""
    return (
        f" The periods seem to be in columns ({listing(found, 3)}), as in a wide table. Reshape it "
        "to one row for each cluster and period: pandas' melt, R's pivot_longer, or Stata's "
        "reshape long."
    )


def check_column_name(name: object, role: str, names: Sequence[Hashable]) -> None:
    """Raise an error, with advice, unless exactly one column has this name."""
    if not isinstance(name, Hashable):
        raise StclusterError(
            f"{option(role)} takes a column's name; got a {type(name).__name__}.", ErrorKind.OPTION
        )
    found = names.count(name)
    if found == 0 and role == "outcome" and re.search(r"\w\(.*\)| [-+*/] |[*/]", str(name)):
        raise StclusterError(
            f"There is no column {quoted(name)} ({option(role)}). To compute it, write a formula, "
            f"which needs a ~: {quoted(f'{name} ~ 1')}. {suggestion(name, names)}",
            ErrorKind.NOT_FOUND,
        )
    if found == 0:
        raise StclusterError(
            f"There is no column {quoted(name)} ({option(role)}). {suggestion(name, names)}"
            f"{_wide_hint(name, names) if role in ('outcome', 'time') else ''}",
            ErrorKind.NOT_FOUND,
        )
    if found > 1:
        raise StclusterError(f"{found} columns are named {quoted(name)}. Rename all but one.")
