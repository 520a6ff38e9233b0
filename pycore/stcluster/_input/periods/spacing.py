"""The calendar behind the periods: how many steps apart they lie, and where another time falls."""

import datetime as dt
import itertools
import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ..._types import Array, Floats
from .dates import Span

# A regular run has at least this share of its periods.
FEW_ABSENT: Final = 0.75

# In steps. Months differ in length by a tenth, and Stata's last week of a year has up to nine days.
_UNEVEN = 0.3
_ON_TIME = 0.1


class Calendar(NamedTuple):
    """`times` are in years if the periods are dates, and otherwise in the periods' own unit.

    `steps` count calendar steps from the first period if the run is `regular`, and otherwise the
    observed periods.
    """

    times: Floats | None
    event_time_index: Array
    regular: bool

    def step_length(self) -> float:
        assert self.times is not None
        return float(self.times[-1] - self.times[0]) / max(int(self.event_time_index[-1]), 1)

    def next_period(self, time: float) -> int:
        """The first period that begins at or after this time; their number if none does."""
        assert self.times is not None
        return int(np.searchsorted(self.times, time))

    def next_step(self, time: float) -> int:
        """The first step that begins at or after this time, be its period absent or to come."""
        assert self.times is not None
        following = self.next_period(time)
        if following == 0:
            return 0
        is_late = following == len(self.event_time_index)
        if not (self.regular or is_late):
            return int(self.event_time_index[following])
        elapsed = (time - self.times[following - 1]) / (self.step_length() or 1.0)
        step = int(self.event_time_index[following - 1]) + max(
            1, math.ceil(min(elapsed, 1e9) - _ON_TIME)
        )
        return step if is_late else min(step, int(self.event_time_index[following]))

    def is_absent_period(self, time: float) -> bool:
        """Whether the time begins a period that is missing from a regular run."""
        following = self.next_period(time)
        if self.times is None or not self.regular or not 0 < following < len(self.event_time_index):
            return False
        elapsed = (time - self.times[following - 1]) / self.step_length()
        on_a_step = abs(elapsed - round(elapsed)) <= _ON_TIME and round(elapsed) >= 1
        return bool(on_a_step and self.next_step(time) < self.event_time_index[following])


def in_years(moment: dt.datetime) -> float:
    moment = moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
    new_year = dt.datetime(moment.year, 1, 1)
    days = dt.date(moment.year, 12, 31).timetuple().tm_yday
    return moment.year + (moment - new_year) / dt.timedelta(days=days)


def observed_calendar(count: int, times: Floats | None = None) -> Calendar:
    return Calendar(times, np.arange(count), regular=False)


def usual_gap(times: Floats) -> float:
    """The lower median of the gaps between successive times."""
    return float(np.sort(np.diff(times))[len(times) // 2 - 1])


def calendar_of_numbers(numbers: Sequence[float]) -> Calendar:
    """`numbers` are in increasing order."""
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
    starts = [span.start for span in spans]
    calendar = calendar_of_numbers([in_years(start) for start in starts])
    is_daily = 0.9 < 365 * calendar.step_length() < 1.1
    skips_weekends = all(start.weekday() < 5 for start in starts)
    if is_daily and skips_weekends and calendar.event_time_index[-1] >= len(starts):
        # In trading days, a weekend is not a pair of absent periods.
        return observed_calendar(len(starts), calendar.times)
    return calendar


def years_without_week_53(spans: Sequence[Span]) -> list[int]:
    """List the years in which numbered weeks go from 52 to 1, though the ISO calendar has a 53.

    US epidemiological weeks put their week 53 in other years, so no week may be missing at all.
    """
    week = dt.timedelta(weeks=1)
    years = []
    for earlier, later in itertools.pairwise(spans):
        skips_one_week = earlier.end - earlier.start == later.start - earlier.end == week
        if skips_one_week and earlier.end.isocalendar().week == 53:
            years.append(earlier.end.isocalendar().year)
    return years
