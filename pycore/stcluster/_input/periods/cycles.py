"""The seasonal cycles that the periods' calendar allows, and each period's season."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..matching import as_number
from .dates import MONTHS, on_the_clock
from .numbers import YEARS
from .spacing import usual_gap
from .timeline import Periods

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAYS_IN = {"year": 365.2425, "week": 7, "day": 1}


class Cycle(NamedTuple):
    """So many periods make one `whole`, such as a year. Each is a `part`, such as a month."""

    length: float
    whole: str = "cycle"
    part: str = "period"


_PARTS_OF_YEARS = {4: "quarter", 12: "month", 52: "week"}


class Clock(NamedTuple):
    """Each period's place in time, counted in two ways.

    `steps` are those of event time, which may skip weekends or closed months. `ticks` skip nothing,
    so periods that lie a cycle of ticks apart share a season. `cycles` are those that the calendar
    implies, or None if the periods are plain numbers of unknown frequency.
    """

    event_time_index: Array
    calendar_index: Array
    cycles: list[Cycle] | None
    is_finer_than_days: bool = False

    def at(self, periods: Array) -> "Clock":
        return self._replace(
            event_time_index=self.event_time_index[periods],
            calendar_index=self.calendar_index[periods],
        )


def _years_and_parts(periods: Periods) -> tuple[Array, Array] | None:
    """Each period's year and its number in that year, from two columns or a code like 202147."""
    times, candidates = periods.calendar.times, []
    if len(periods.parts) == 2:
        by_period = dict(zip(periods.period_of_level.tolist(), periods.places, strict=True))
        places = np.array([by_period[period] for period in range(len(periods.labels))])
        numbers = [np.array(list(map(as_number, each.labels)), float) for each in periods.parts]
        candidates = [(numbers[0][places[:, 0]], numbers[1][places[:, 1]], 53)]
    elif times is not None:
        candidates = [(*np.divmod(times, 100), 53), (*np.divmod(times, 10), 4)]
    for years, parts, most in candidates:
        if np.isin(years, YEARS).all() and np.isin(parts, range(1, most + 1)).all():
            return years.astype(int), parts.astype(int)
    return None


def _cycles_of_numbers(periods: Periods) -> list[Cycle] | None:
    if (found := _years_and_parts(periods)) is None:
        return None
    years, last = found[0], int(found[1].max())
    length = next((each for each in _PARTS_OF_YEARS if last <= each), 52)
    if 12 < last <= 27 and np.ptp(years):
        length = last  # as of pay periods
    return [Cycle(length, "year", _PARTS_OF_YEARS.get(length, "period"))]


def _ticks_of_numbers(periods: Periods, cycles: list[Cycle] | None) -> Array:
    if cycles and (found := _years_and_parts(periods)):
        return np.asarray(found[0] * round(cycles[0].length) + found[1] - 1)
    times, steps, _ = periods.calendar
    if times is None or len(times) < 2 or usual_gap(times) <= 0:
        return steps
    ticks = np.append(0, np.round(np.diff(times) / usual_gap(times)).clip(1).cumsum())
    # With more absent than present, the numbers are more likely codes than counts of periods.
    return ticks.astype(int) if ticks[-1] < 2 * len(times) else steps


def _cycles_of(periods: Periods) -> list[Cycle] | None:
    """List the cycles that the calendar implies. Years have none; plain numbers give None."""
    calendar = periods.calendar
    if periods.spans is None or calendar.times is None:
        return _cycles_of_numbers(periods)
    if len(periods.spans) < 2:
        return []
    step = calendar.step_length() if calendar.regular else usual_gap(calendar.times)
    if (days := _DAYS_IN["year"] * step) < 0.6:
        in_day = round(1 / days) if days > 0.02 else 0
        # A week of periods shorter than an hour has too many seasons to fit.
        weekly = [Cycle(7 * in_day, "week")] if in_day <= 24 else []
        return [Cycle(in_day, "day"), *weekly] if in_day else []
    if (in_year := 1 / step) > 100:
        return [Cycle(7, "week", "day")]
    # Seven-day weeks do not divide the year.
    length = in_year if in_year > 20 else round(in_year)
    return [Cycle(length, "year", _PARTS_OF_YEARS.get(round(length), "period"))] * (length >= 2)


def clock_of(periods: Periods) -> Clock:
    steps, cycles = periods.calendar.event_time_index, _cycles_of(periods)
    if periods.spans is None:
        return Clock(steps, _ticks_of_numbers(periods, cycles), cycles)
    times = periods.calendar.times
    is_fine = times is not None and len(times) > 1 and _DAYS_IN["year"] * usual_gap(times) < 0.6
    if not cycles:
        return Clock(steps, steps, cycles, is_fine)
    tick = dt.timedelta(days=_DAYS_IN[cycles[0].whole] / cycles[0].length)
    starts = [on_the_clock(span).start for span in periods.spans]
    return Clock(
        steps, np.array([round((start - starts[0]) / tick) for start in starts]), cycles, is_fine
    )


def season_of(periods: Periods, period: int, cycle: Cycle, clock: Clock) -> str:
    """A period's place in the cycle in words: its month, quarter, weekday or time of day."""
    if periods.spans is None:
        return f"{cycle.part} {int(clock.calendar_index[period] % cycle.length) + 1}"
    # A fiscal quarter keeps its own number.
    if cycle.length == 4 and (quarter := re.search(r"(?i)q[1-4]\b", str(periods.labels[period]))):
        return quarter[0].upper()
    start = on_the_clock(periods.spans[period]).start
    if cycle.whole == "day":
        return f"{start:%H:%M}"
    if cycle.whole == "week":
        return _WEEKDAYS[start.weekday()]
    return f"Q{(start.month + 2) // 3}" if cycle.length == 4 else MONTHS[start.month - 1].title()
