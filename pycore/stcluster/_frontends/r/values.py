"""Convert values between R and Python.

reticulate corrupts NA, and its old versions cannot convert numpy 2 arrays. Columns therefore arrive
as raw bytes, and only Python's built-in types are sent back.
"""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import StclusterError, option
from ..._input.frames import Labelled, unordered
from ..._input.values import plain
from ..date_formats import labelled

_LARGEST_EXACT = 2**53


def _values(column: dict[str, Any], role: str) -> Any:
    """Decode a column's raw bytes as numbers, dates or a categorical, according to its "kind"."""
    kind = column["kind"]
    if kind == "double":
        return np.frombuffer(column["bytes"], "<f8")
    values = np.frombuffer(column["bytes"], "<i8" if kind == "integer64" else "<i4")
    missing = values == np.iinfo(values.dtype).min  # R stores NA as the smallest integer
    if kind in ("integer", "integer64"):
        return pd.arrays.IntegerArray(values, missing) if missing.any() else values
    codes = np.where(missing, 0, values) - 1  # R counts levels from 1, and NA becomes -1
    if kind == "time":
        if "Inf" in column["levels"] and role != "cohort":
            raise StclusterError(f"{option(role)} has an infinite date. Set it to NA.")
        moments = ["NaT" if level == "Inf" else level for level in column["levels"]]
        return np.array([*moments, "NaT"], dtype="datetime64[us]")[codes]
    # "stated" is True if the user chose the order of the factor's levels. A choice is assumed if
    # the factor is ordered, or if its levels are not sorted.
    if not column["stated"]:
        return unordered(codes, column["levels"])
    levels = pd.Index(column["levels"], dtype=object)
    return pd.Categorical.from_codes(codes, levels, ordered=column["ordered"])


def column_from_r(column: dict[str, Any], role: str) -> Labelled:
    """Decode an R column, together with any value labels and date format that haven gave it."""
    labels = dict(zip(column["label_values"], column["label_texts"], strict=True))
    return labelled(_values(column, role), labels, column["display_format"], role)


def option_from_r(value: Any) -> Any:
    """Convert an argument from R to the Python value that the core expects.

    R has no scalars, so a list of length one becomes its single element. R also stores whole
    numbers as doubles, so 2.0 becomes 2. A named vector becomes a Series.
    """
    if (
        isinstance(value, dict)
        and value.keys() == {"names", "values"}
        and isinstance(value["names"], list)
    ):
        return pd.Series(value["values"], pd.Index(value["names"], dtype=object), dtype=object)
    if isinstance(value, list):
        return plain(value[0]) if len(value) == 1 else [plain(item) for item in value]
    return value


def _is_double(value: Any) -> bool:
    """Return True for a float, or for an int that an R double can hold exactly."""
    return isinstance(value, float) or (type(value) is int and abs(value) <= _LARGEST_EXACT)


def to_r(value: Any) -> Any:
    """Convert a value, recursively, to built-in types that reticulate passes to R unharmed.

    Data frames and dataclasses become dictionaries, which R receives as named lists. A list is
    given one type throughout, so that R receives a vector: None becomes nan among numbers, and if
    any item is a string or a very large integer, then all become strings.
    """
    if isinstance(value, pd.DataFrame):
        value = {name: value[name].tolist() for name in value}
    elif dataclasses.is_dataclass(value):
        value = vars(value)
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_r(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [item.item() if isinstance(item, np.generic) else item for item in value]
        if any(isinstance(item, str | int) and not _is_double(item) for item in items):
            return items if set(map(type, items)) == {bool} else list(map(str, items))
        return [np.nan if item is None else to_r(item) for item in items]
    if type(value) is int:
        # reticulate turns an int beyond 32 bits into 0.
        return float(value) if _is_double(value) else str(value)
    return value
