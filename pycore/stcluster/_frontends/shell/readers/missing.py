"""Apply the user's codes for a missing value, such as --missing -9, to a file of any format."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...._input.frames import Labelled
from ...._input.matching import as_number
from ...._input.values import plain
from .request import Loaded


def _blanked(column: Any, codes: Sequence[str]) -> Any:
    """Set to missing every value that equals one of the user's `codes`, as a number or as text."""
    if isinstance(column, Labelled):
        return replace(column, values=_blanked(column.values, codes))
    numbers = {as_number(code) for code in codes} - {None}
    values = pd.Series(column)
    found = [
        value
        for value in values.dropna().unique()
        if as_number(value) in numbers or str(plain(value)).strip() in codes
    ]
    if not found:
        return column
    is_missing = values.isin(found)
    if values.dtype.kind in "iu":
        values = values.astype("Int64")  # floats would round large ids
    return values.mask(is_missing)


def without_codes(loaded: Loaded, codes: Sequence[str]) -> Loaded:
    """Replace the user's missing-value codes by missing values in every column."""
    if not codes:
        return loaded
    columns = {name: _blanked(column, codes) for name, column in loaded.columns.items()}
    return replace(loaded, columns=columns)
