"""The seasonal cycles that the periods' calendar allows, and each period's season."""

from typing import NamedTuple

from .dates import MONTHS, on_the_clock
from .timeline import Periods

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAYS_IN_YEAR = 365.2425


class Cycle(NamedTuple):
    """So many periods make one `whole`, such as a year. Each is a `part`, such as a month."""

    length: float
    whole: str = "cycle"
    part: str = "period"


_OF_PLAIN_NUMBERS = [Cycle(4), Cycle(7), Cycle(12), Cycle(52)]
_PARTS_OF_YEARS = {4: "quarter", 12: "month", 52: "week"}


def cycles_of(periods: Periods) -> list[Cycle]:
    """The one that dates imply, none for years, and all the usual ones for plain numbers."""
    calendar = periods.calendar
    if periods.spans is None:
        return _OF_PLAIN_NUMBERS
    if len(periods.spans) < 2:
        return []
    in_year = 1 / calendar.step_length()
    if in_year > 100:
        days = _DAYS_IN_YEAR / in_year
        if days < 0.6:
            return [Cycle(round(1 / days), "day", "period")] if days > 0.02 else []
        return [Cycle(len({span.start.weekday() for span in periods.spans}), "week", "day")]
    # Seven-day weeks do not divide the year.
    length = in_year if in_year > 20 else round(in_year)
    return [Cycle(length, "year", _PARTS_OF_YEARS.get(round(length), "period"))] * (length >= 2)


def season_of(periods: Periods, period: int, cycle: Cycle) -> str:
    """A period's place in the cycle in words: its month, quarter, weekday or time of day."""
    if periods.spans is None:
        return f"period {int(periods.calendar.steps[period] % cycle.length) + 1}"
    start = on_the_clock(periods.spans[period]).start
    if cycle.whole == "day":
        return f"{start:%H:%M}"
    if cycle.whole == "week":
        return _WEEKDAYS[start.weekday()]
    return f"Q{(start.month + 2) // 3}" if cycle.length == 4 else MONTHS[start.month - 1].title()
