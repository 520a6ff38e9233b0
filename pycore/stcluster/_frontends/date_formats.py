"""Dates in Stata, SPSS and SAS: plain counts, whose unit shows only in their display format."""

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
    if unit in _PER_YEAR:
        years, index = divmod(count, _PER_YEAR[unit])
        return f"{1960 + years}{unit}{index + 1}"
    if unit == "spss":
        return (_SPSS_EPOCH + dt.timedelta(seconds=count)).date().isoformat()
    if unit == "d":
        return (_EPOCH + dt.timedelta(days=count)).date().isoformat()
    return str(_EPOCH + dt.timedelta(milliseconds=count)).removesuffix(" 00:00:00")


def _unit(display_format: str) -> str | None:
    """Stata's letter for what is counted from 1960, as SAS's days are too; or "spss"."""
    if stata := re.match(r"%-?(?:t([hqmwdc])|d)", display_format):
        return stata[1] or "d"
    if _SPSS_PERIOD.fullmatch(display_format.upper()):
        return "spss"
    return "d" if _SAS_PERIOD.fullmatch(display_format.upper()) else None


def _date_labels(values: Any, display_format: str) -> dict[float, str]:
    """A label such as 2011q3 for each distinct value; none if these are not dates."""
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
    """A variable with its value labels or, if it identifies by date, with its dates."""
    if not labels and values.dtype.kind in "iuf" and role in IDENTIFIER_ROLES:
        labels = _date_labels(values, display_format)
    return Labelled(values, labels)
