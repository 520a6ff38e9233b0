"""Name the periods in printed results. Tables and stored results keep the user's own values."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from .numbers import YEARS
from .spacing import Calendar

_YEARS_IN = {
    "year": 1.0,
    "quarter": 1 / 4,
    "month": 1 / 12,
    "week": 7 / 365.25,
    "day": 1 / 365.25,
    "hour": 1 / (24 * 365.25),
}
# Fractional years are often rounded to two decimals, as in 2012.08 for February.
_ROUNDING = 0.0051


def _are_years(labels: Sequence[Any]) -> bool:
    return all(isinstance(each, int | float) and math.floor(each) in YEARS for each in labels)


def _parts_of_a_year(labels: Sequence[Any]) -> int | None:
    """Return 4 for quarters such as 2012.25, 12 for months such as 2012.08, and otherwise None."""
    if not _are_years(labels):
        return None

    def all_mark(parts: int) -> bool:
        return all(abs(each - round(each * parts) / parts) <= _ROUNDING for each in labels)

    # Whole years and half-years, such as 2012.5, are easy to read without renaming.
    return None if all_mark(2) else next(filter(all_mark, (4, 12)), None)


def period_namer(labels: Sequence[Any]) -> Callable[[Any], Any]:
    """Return a function that writes 2012.25 as "2012Q2", or as "2012-04" if the data are monthly.

    The function leaves labels unchanged unless all are quarters or months written as fractional
    years.
    """
    parts = _parts_of_a_year(labels)

    def name(label: Any) -> Any:
        if parts is None or not isinstance(label, int | float):
            return label
        year, part = divmod(round(label * parts), parts)
        return f"{year}Q{part + 1}" if parts == 4 else f"{year}-{part + 1:02}"

    return name


def unit_of_time(calendar: Calendar, labels: Sequence[Any], *, are_dates: bool) -> str:
    """Name the length of one period, such as "year" or "month". If it is unknown, say "period"."""
    if calendar.regular and (are_dates or _parts_of_a_year(labels)):
        for unit, length in _YEARS_IN.items():
            if math.isclose(calendar.step_length(), length, rel_tol=0.05):
                return unit
    return "period"
