"""Match a value that the user gives, such as treated="CA", to a level of a column.

A level is one of the column's distinct values. The user may give a level's value or label.
"""

import datetime as dt
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_list
from .._errors import ErrorKind, StclusterError, listing, option, quoted, suggestion
from .._types import Flags
from .values import Coded, plain, trimmed


def as_number(value: Any) -> int | float | None:
    """Return the value as an int or a float, or None if it is not a number.

    Text is parsed, so "06" gives 6. Long integer identifiers keep all their digits.
    """
    if isinstance(value, str):
        try:
            value = Decimal(value.strip()) if "_" not in value else None
        except InvalidOperation:
            return None
        if value is None or not value.is_finite():
            return None
    value = plain(value)
    return value if isinstance(value, int | float) else None


def _by_value(coded: Coded, wanted: Any) -> list[int]:
    """List the indices of the column's distinct values that equal `wanted`.

    If there is no exact match, compare the values and `wanted` as numbers, so that "6" matches 6.
    """
    levels = coded.levels
    if isinstance(wanted, dt.date) and not isinstance(wanted, dt.datetime):
        wanted = wanted.isoformat()
    # Leave dt.date levels to `_by_label`, since pandas 1 warns if one is compared with a Timestamp.
    exact = [i for i, level in enumerate(levels) if type(level) is not dt.date and level == wanted]
    number = as_number(wanted)
    if exact or number is None:
        return exact
    numbers = [as_number(level) for level in levels]
    equal = [i for i, level in enumerate(numbers) if level == number]
    if equal or isinstance(number, int) or abs(number) > 1e38:
        return equal
    # The column may once have been single precision, which turns 0.1 into 0.10000000149.
    single = np.float32(number)
    return [i for i, level in enumerate(numbers) if level in (float(single), plain(single))]


def _by_label(coded: Coded, wanted: Any) -> list[int]:
    """List the indices of the column's distinct values whose label is `wanted`.

    Spaces around the text are ignored.
    """
    text = wanted.isoformat() if isinstance(wanted, dt.date) else wanted
    text = trimmed(text) if isinstance(text, str) else text
    given = coded.column.value_labels
    if not given and not isinstance(text, str):
        return []
    return [
        i
        for i, (level, label) in enumerate(zip(coded.levels, coded.labels, strict=True))
        if text in (trimmed(str(label)), given.get(level))
    ]


def _by_numeric_label(coded: Coded, wanted: Any) -> list[int]:
    """List the indices of the distinct values whose label, read as a number, equals `wanted`."""
    number = as_number(wanted)
    given = coded.column.value_labels
    if number is None or not given:
        return []
    return [i for i, level in enumerate(coded.levels) if as_number(given.get(level)) == number]


def find_level(coded: Coded, wanted: Any, role: str) -> int | None:
    """Return the index of the level with this value or value label, or None if there is none.

    Raise an error if several levels match. `role` is the option that gave the value.
    """
    wanted = plain(wanted)
    if not np.isscalar(wanted) and hasattr(wanted, "__len__") and not isinstance(wanted, tuple):
        raise StclusterError(f"{option(role)} takes a single value here.", ErrorKind.OPTION)
    if pd.isna(wanted) is True:
        raise StclusterError(f"{option(role)} must not be a missing value.", ErrorKind.OPTION)
    found = _by_label(coded, wanted)
    # If text such as "06" matches a label, search no further. But 6 or "6" could be the value of
    # one category and the label of another, so search both the values and the labels.
    if not (found and isinstance(wanted, str) and wanted != str(as_number(wanted))):
        found = sorted({*found, *_by_value(coded, wanted), *_by_numeric_label(coded, wanted)})
    if len(found) > 1:
        raise StclusterError(
            f"{option(role)} is {quoted(wanted)}, which matches several values of "
            f"{quoted(coded.column.name)}: {listing(coded.levels[i] for i in found)}. "
            "Give the value or the label exactly, or remove the labels.",
            ErrorKind.OPTION,
        )
    return found[0] if found else None


def no_such_level(coded: Coded, wanted: Any, role: str, hint: str = "") -> StclusterError:
    """Build the error for a value that no row has, with a hint or else a suggested value."""
    choices = coded.labels if as_number(wanted) is None else coded.levels
    return StclusterError(
        f"{option(role)} is {quoted(plain(wanted))}, but no row has that value of "
        f"{quoted(coded.column.name)}. {hint or suggestion(wanted, choices)}",
        ErrorKind.OPTION,
    )


def named_levels(coded: Coded, wanted: Any, role: str) -> Flags:
    """Flag which of the column's distinct values the user named in `wanted`.

    `wanted` is one value or a list. The result has one boolean for each distinct value.
    """
    flags = np.zeros(len(coded.uniques), dtype=bool)
    is_one_id = isinstance(wanted, tuple) and wanted in coded.levels
    for value in [wanted] if is_one_id else as_list(wanted):
        level = find_level(coded, value, role)
        if level is None:
            raise no_such_level(coded, value, role)
        flags[level] = True
    if not flags.any():
        raise StclusterError(f"{option(role)} is empty.", ErrorKind.OPTION)
    return flags
