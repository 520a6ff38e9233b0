"""Readable labels for the dates of Stata, SPSS and SAS.

These programs store a date as a count of time units since a fixed day. Only the variable's display
format says what the unit is. For example, 206 with Stata's format %tq is the quarter 2011q3.
"""

import datetime as dt
import re
from typing import Any

import pandas as pd

from .._input.frames import Labelled
from .._options import IDENTIFIER_ROLES

_EPOCH = dt.datetime(1960, 1, 1)
_SPSS_EPOCH = dt.datetime(1582, 10, 14)
_SPSS_PERIOD = re.compile(r"(?:QYR|MOYR|WKYR)[\d.]*")
_SAS_PERIOD = re.compile(
    r"(?:MONYY|YYMON|MMYY[CDNPS]?|YYMM[CDNPS]?|YYQR?[CDNPS]?|YEAR|(?:YY)?WEEK[UVW])[\d.]*"
)
_PER_YEAR = {"h": 2, "q": 4, "m": 12, "w": 52}


def _label(count: int, unit: str) -> str:
    """Write a count of time units as a date or period. `unit` is a code from `_unit`."""
    if unit in _PER_YEAR:
        years, index = divmod(count, _PER_YEAR[unit])
        return f"{1960 + years}{unit}{index + 1}"
    if unit == "spss":
        return (_SPSS_EPOCH + dt.timedelta(seconds=count)).date().isoformat()
    if unit == "d":
        return (_EPOCH + dt.timedelta(days=count)).date().isoformat()
    return str(_EPOCH + dt.timedelta(milliseconds=count)).removesuffix(" 00:00:00")


def _unit(display_format: str) -> str | None:
    """Return a code for the time unit that a display format implies, or None if none is recognised.

    The codes are Stata's letters for counts since 1960: h (half-years), q (quarters), m (months), w
    (weeks), d (days) and c (milliseconds). SAS also counts days since 1960, and so gets "d". The
    code "spss" means seconds since 14 October 1582.
    """
    if stata := re.match(r"%-?(?:t([hqmwdc])|d)", display_format):
        return stata[1] or "d"
    if _SPSS_PERIOD.fullmatch(display_format.upper()):
        return "spss"
    return "d" if _SAS_PERIOD.fullmatch(display_format.upper()) else None


def _date_labels(values: Any, display_format: str) -> dict[float, str]:
    """Map each distinct value to a label such as 2011q3. Return {} if the values are not dates."""
    unit = _unit(display_format)
    if unit is None:
        return {}
    distinct = pd.Series(pd.unique(values)).dropna().to_numpy(dtype=float)
    if (distinct % 1).any():
        return {}
    try:
        return {value: _label(int(value), unit) for value in distinct.tolist()}
    except OverflowError:
        return {}


def labelled(values: Any, labels: dict[Any, str], display_format: str, role: str) -> Labelled:
    """Pair a column's values with their value labels.

    `role` is the option that named the column, such as "time". A column that identifies periods or
    groups may have a date format but no value labels. Its formatted dates then serve as the labels.
    """
    if not labels and values.dtype.kind in "iuf" and role in IDENTIFIER_ROLES:
        labels = _date_labels(values, display_format)
    return Labelled(values, labels)
