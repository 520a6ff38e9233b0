"""Find the seasonal cycles that the calendar implies, and each period's season."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..matching import as_number
from .dates import MONTHS, in_local_time
from .numbers import YEARS
from .spacing import usual_gap
from .timeline import Periods

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAYS_IN = {"year": 365.2425, "week": 7, "day": 1}


class Cycle(NamedTuple):
    """A seasonal cycle of `length` periods, with the words for the whole cycle and for one period.

    For monthly data it is Cycle(12, whole="year", part="month").
    """

    length: float
    whole: str = "cycle"
    part: str = "period"


_PARTS_OF_YEARS = {4: "quarter", 12: "month", 52: "week"}


class Clock(NamedTuple):
    """Each period's position in time, on two scales: one for event time and one for seasons.

    Attributes
    ----------
    event_time_index : (periods,) array
        The position in periods, used to compute time since treatment. It may skip times without
        data, such as weekends. For trading days, Thursday, Friday and Monday are 0, 1 and 2.
    calendar_index : (periods,) array
        The position in periods, used to assign seasons. It skips nothing, so the same three days
        are 0, 1 and 4. Two periods share a season if their indices differ by a whole number of
        cycles.
    cycles : list of Cycle, or None
        The cycles that the calendar implies. The list is empty for annual data. None means that the
        frequency is unknown, as when the periods are just numbered 1, 2, 3.
    is_finer_than_days : bool
        True if the periods are hours or other fractions of a day.
    """

    event_time_index: Array
    calendar_index: Array
    cycles: list[Cycle] | None
    is_finer_than_days: bool = False

    def at(self, periods: Array) -> "Clock":
        """Return a copy that keeps the time indices of only the selected periods."""
        return self._replace(
            event_time_index=self.event_time_index[periods],
            calendar_index=self.calendar_index[periods],
        )


def _years_and_parts(periods: Periods) -> tuple[Array, Array] | None:
    """Split each period into its year and its number within the year, as two (periods,) arrays.

    The code 202147 gives 2021 and 47, and so does a pair of time columns with those values. Return
    None if the periods have neither form.
    """
    times = periods.calendar.times
    candidates = []
    if len(periods.parts) == 2:
        by_period = dict(zip(periods.period_of_level.tolist(), periods.part_codes, strict=True))
        codes = np.array([by_period[period] for period in range(len(periods.labels))])
        numbers = [np.array(list(map(as_number, each.labels)), float) for each in periods.parts]
        candidates = [(numbers[0][codes[:, 0]], numbers[1][codes[:, 1]], 53)]
    elif times is not None:
        # Try a year and a week or month (202147), and then a year and a quarter (20213).
        candidates = [(*np.divmod(times, 100), 53), (*np.divmod(times, 10), 4)]
    for years, parts, most in candidates:
        if np.isin(years, YEARS).all() and np.isin(parts, range(1, most + 1)).all():
            return years.astype(int), parts.astype(int)
    return None


def _cycles_of_numbers(periods: Periods) -> list[Cycle] | None:
    """Infer the yearly cycle of codes such as 202147 from the largest number within a year.

    For example, numbers up to 4 are quarters and numbers up to 12 are months. Return None if the
    periods cannot be split into a year and a number within that year.
    """
    if (found := _years_and_parts(periods)) is None:
        return None
    years, within_year = found
    last = int(within_year.max())
    length = next((each for each in _PARTS_OF_YEARS if last <= each), 52)
    if 12 < last <= 27 and np.ptp(years):
        length = last  # for example, 26 fortnightly pay periods a year
    return [Cycle(length, "year", _PARTS_OF_YEARS.get(length, "period"))]


def _calendar_index_of_numbers(periods: Periods, cycles: list[Cycle] | None) -> Array:
    """Give each period a position in time, if the periods are numbers rather than dates.

    The result is a (periods,) array, used to assign seasons. Absent periods are counted, so periods
    1, 2, 3 and 6 get 0, 1, 2 and 5.
    """
    if cycles and (found := _years_and_parts(periods)):
        years, within_year = found
        return np.asarray(years * round(cycles[0].length) + within_year - 1)
    times, event_time_index, _ = periods.calendar
    if times is None or len(times) < 2 or usual_gap(times) <= 0:
        return event_time_index
    gaps_in_periods = np.round(np.diff(times) / usual_gap(times)).clip(1)
    calendar_index = np.append(0, gaps_in_periods.cumsum())
    # If over half of the periods would be absent, the numbers are probably arbitrary codes.
    is_mostly_present = calendar_index[-1] < 2 * len(times)
    return calendar_index.astype(int) if is_mostly_present else event_time_index


def _cycles_of(periods: Periods) -> list[Cycle] | None:
    """List the seasonal cycles that the calendar implies, or return None for an unknown frequency.

    Hourly data have a daily and a weekly cycle, daily data have a weekly one, and weekly, monthly
    or quarterly data have a yearly one. Annual data have none.
    """
    calendar = periods.calendar
    if periods.spans is None or calendar.times is None:
        return _cycles_of_numbers(periods)
    if len(periods.spans) < 2:
        return []
    years_per_period = calendar.step_length() if calendar.regular else usual_gap(calendar.times)
    if (days := _DAYS_IN["year"] * years_per_period) < 0.6:
        per_day = round(1 / days) if days > 0.02 else 0
        # If periods are shorter than an hour, a weekly cycle has too many seasons to fit.
        weekly = [Cycle(7 * per_day, "week")] if per_day <= 24 else []
        return [Cycle(per_day, "day"), *weekly] if per_day else []
    if (per_year := 1 / years_per_period) > 100:
        return [Cycle(7, "week", "day")]
    # A year has about 52.18 weeks, so the cycle's length is not rounded if it exceeds 20 periods.
    length = per_year if per_year > 20 else round(per_year)
    part = _PARTS_OF_YEARS.get(round(length), "period")
    return [Cycle(length, "year", part)] if length >= 2 else []


def clock_of(periods: Periods) -> Clock:
    """Find the seasonal cycles, and number the periods for computing event times and seasons."""
    event_time_index = periods.calendar.event_time_index
    cycles = _cycles_of(periods)
    if periods.spans is None:
        return Clock(event_time_index, _calendar_index_of_numbers(periods, cycles), cycles)
    times = periods.calendar.times
    is_fine = times is not None and len(times) > 1 and _DAYS_IN["year"] * usual_gap(times) < 0.6
    if not cycles:
        return Clock(event_time_index, event_time_index, cycles, is_fine)
    period_length = dt.timedelta(days=_DAYS_IN[cycles[0].whole] / cycles[0].length)
    starts = [in_local_time(span).start for span in periods.spans]
    calendar_index = np.array([round((start - starts[0]) / period_length) for start in starts])
    return Clock(event_time_index, calendar_index, cycles, is_fine)


def season_of(periods: Periods, period: int, cycle: Cycle, clock: Clock) -> str:
    """Name a period's season, such as "March", "Q2", "Monday", "14:00" or "week 47"."""
    if periods.spans is None:
        return f"{cycle.part} {int(clock.calendar_index[period] % cycle.length) + 1}"
    # Prefer the quarter in the label, since a fiscal Q1 need not start in January.
    if cycle.length == 4 and (quarter := re.search(r"(?i)q[1-4]\b", str(periods.labels[period]))):
        return quarter[0].upper()
    start = in_local_time(periods.spans[period]).start
    if cycle.whole == "day":
        return f"{start:%H:%M}"
    if cycle.whole == "week":
        return _WEEKDAYS[start.weekday()]
    return f"Q{(start.month + 2) // 3}" if cycle.length == 4 else MONTHS[start.month - 1].title()
