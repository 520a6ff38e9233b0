"""The seasonal cycles that the periods' calendar allows, and each period's season."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from ..._types import Array
from .dates import MONTHS, on_the_clock
from .spacing import usual_gap
from .timeline import Periods

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAYS_IN = {"year": 365.2425, "week": 7, "day": 1}


class Cycle(NamedTuple):
    """So many periods make one `whole`, such as a year. Each is a `part`, such as a month."""

    length: float
    whole: str = "cycle"
    part: str = "period"


_OF_PLAIN_NUMBERS = [Cycle(4), Cycle(7), Cycle(12), Cycle(52)]
_PARTS_OF_YEARS = {4: "quarter", 12: "month", 52: "week"}


class Clock(NamedTuple):
    """Each period's place in time, counted in two ways.

    `steps` are those of event time, which may skip weekends or closed months. `ticks` skip nothing,
    so periods that lie a cycle of ticks apart share a season.
    """

    steps: Array
    ticks: Array

    def at(self, periods: Array) -> "Clock":
        return Clock(self.steps[periods], self.ticks[periods])


def cycles_of(periods: Periods) -> list[Cycle]:
    """The one that dates imply, none for years, and all the usual ones for plain numbers."""
    calendar = periods.calendar
    if periods.spans is None or calendar.times is None:
        return _OF_PLAIN_NUMBERS
    if len(periods.spans) < 2:
        return []
    step = calendar.step_length() if calendar.regular else usual_gap(calendar.times)
    if (days := _DAYS_IN["year"] * step) < 0.6:
        return [Cycle(round(1 / days), "day", "period")] if days > 0.02 else []
    if (in_year := 1 / step) > 100:
        return [Cycle(7, "week", "day")]
    # Seven-day weeks do not divide the year.
    length = in_year if in_year > 20 else round(in_year)
    return [Cycle(length, "year", _PARTS_OF_YEARS.get(round(length), "period"))] * (length >= 2)


def clock_of(periods: Periods) -> Clock:
    steps, cycles = periods.calendar.steps, cycles_of(periods)
    if periods.spans is None or not cycles:
        return Clock(steps, steps)
    tick = dt.timedelta(days=_DAYS_IN[cycles[0].whole] / cycles[0].length)
    starts = [on_the_clock(span).start for span in periods.spans]
    return Clock(steps, np.array([round((start - starts[0]) / tick) for start in starts]))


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
