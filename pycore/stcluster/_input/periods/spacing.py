"""Measure how far apart the periods lie, and find where a given time falls among them."""

import datetime as dt
import itertools
import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ..._types import Array, Floats
from .dates import Span

# Periods count as evenly spaced only if the data have at least this share of the expected periods.
FEW_ABSENT: Final = 0.75

# A gap may differ from a whole number of periods by this fraction of a period. Months differ in
# length by a tenth, and Stata's last week of a year has up to nine days.
_UNEVEN = 0.3
# A time within this many periods of a period's start is treated as equal to that start.
_ON_TIME = 0.1


class Calendar(NamedTuple):
    """The times at which the observed periods begin, and their spacing.

    Attributes
    ----------
    times : (periods,) array or None
        Each period's start, in fractional years for dates and otherwise as the user's own number.
        It is None if only the order of the periods is known.
    event_time_index : (periods,) array
        Each period's position, from 0. If the calendar is regular, absent periods are counted too:
        2001, 2002, 2004 and 2005 get 0, 1, 3 and 4. Otherwise it is 0, 1, 2, and so on.
    regular : bool
        True if the periods lie on an evenly spaced grid, and few of its points are absent.
    """

    times: Floats | None
    event_time_index: Array
    regular: bool

    def step_length(self) -> float:
        """Return the average time from one period to the next, such as 1/12 year for months."""
        assert self.times is not None
        return float(self.times[-1] - self.times[0]) / max(int(self.event_time_index[-1]), 1)

    def next_period(self, time: float) -> int:
        """Return the index of the first observed period that begins at or after this time.

        If there is none, return the number of periods.
        """
        assert self.times is not None
        return int(np.searchsorted(self.times, time))

    def next_event_time_index(self, time: float) -> int:
        """Return the position of the first period that begins at or after this time.

        Positions count from 0 at the data's first period. The period found need not be observed: it
        may be a gap in evenly spaced data, or lie after the end of the data. With 2001, 2002, 2004
        and 2005 observed, 2003 gives 2 and 2007 gives 6.
        """
        assert self.times is not None
        following = self.next_period(time)
        if following == 0:
            return 0
        is_late = following == len(self.event_time_index)
        if not (self.regular or is_late):
            return int(self.event_time_index[following])
        elapsed = (time - self.times[following - 1]) / (self.step_length() or 1.0)
        periods_later = max(1, math.ceil(min(elapsed, 1e9) - _ON_TIME))  # the time may be infinite
        step = int(self.event_time_index[following - 1]) + periods_later
        return step if is_late else min(step, int(self.event_time_index[following]))

    def is_absent_period(self, time: float) -> bool:
        """Return True if the time starts a period that is missing from evenly spaced data.

        An example is 2003, when the data have 2001, 2002, 2004 and 2005.
        """
        following = self.next_period(time)
        if self.times is None or not self.regular or not 0 < following < len(self.event_time_index):
            return False
        elapsed = (time - self.times[following - 1]) / self.step_length()
        on_a_step = abs(elapsed - round(elapsed)) <= _ON_TIME and round(elapsed) >= 1
        return bool(
            on_a_step and self.next_event_time_index(time) < self.event_time_index[following]
        )


def in_years(moment: dt.datetime) -> float:
    """Convert a time to a fractional year, such as 2020.5, using UTC if it has an offset."""
    moment = moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
    new_year = dt.datetime(moment.year, 1, 1)
    days = dt.date(moment.year, 12, 31).timetuple().tm_yday
    return moment.year + (moment - new_year) / dt.timedelta(days=days)


def observed_calendar(count: int, times: Floats | None = None) -> Calendar:
    """Return a calendar that numbers the observed periods 0, 1, 2, ... and ignores any gaps."""
    return Calendar(times, np.arange(count), regular=False)


def usual_gap(times: Floats) -> float:
    """Return the lower median of the gaps between successive times."""
    return float(np.sort(np.diff(times))[len(times) // 2 - 1])


def calendar_of_numbers(numbers: Sequence[float]) -> Calendar:
    """Build the calendar of periods that begin at these increasing numbers.

    The calendar is marked as regular if every gap is close to a multiple of the median gap, and few
    periods are absent.
    """
    times = np.array(numbers, dtype=float)
    gaps = np.diff(times)
    if len(gaps) == 0 or gaps.min() <= 0:
        return observed_calendar(len(times), times)
    in_steps = gaps / usual_gap(times)
    whole_steps = np.maximum(np.round(in_steps), 1)
    is_even = np.abs(in_steps - whole_steps).max() <= _UNEVEN
    if not is_even or len(times) < FEW_ABSENT * (whole_steps.sum() + 1):
        return observed_calendar(len(times), times)
    return Calendar(times, np.append(0, np.cumsum(whole_steps)).astype(int), regular=True)


def calendar_of_spans(spans: Sequence[Span]) -> Calendar:
    """Measure the spacing of periods that are dates, given their intervals in time order."""
    starts = [span.start for span in spans]
    calendar = calendar_of_numbers([in_years(start) for start in starts])
    is_daily = 0.9 < 365 * calendar.step_length() < 1.1
    skips_weekends = all(start.weekday() < 5 for start in starts)
    if is_daily and skips_weekends and calendar.event_time_index[-1] >= len(starts):
        # These are trading days, so Monday follows Friday with no absent periods between them.
        return observed_calendar(len(starts), calendar.times)
    return calendar


def years_without_week_53(spans: Sequence[Span]) -> list[int]:
    """List the years that have an ISO week 53, but in which the data go from week 52 to week 1.

    The data may still be complete, because the US epidemiological calendar has week 53 in
    different years from the ISO calendar.
    """
    week = dt.timedelta(weeks=1)
    years = []
    for earlier, later in itertools.pairwise(spans):
        skips_one_week = earlier.end - earlier.start == later.start - earlier.end == week
        if skips_one_week and earlier.end.isocalendar().week == 53:
            years.append(earlier.end.isocalendar().year)
    return years
