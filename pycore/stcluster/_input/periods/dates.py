"""Read dates, and text such as "2012Q3" or "Aug-09", as intervals of calendar time."""

import datetime as dt
import math
import re
import time
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import pandas as pd

# Spelled out, because the calendar module's names follow the locale.
MONTHS: Final = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
NO_DATE = "is not a date or period that can be read"

_LATEST_SHORT_YEAR = 2049
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}

_YEAR = r"(?P<year>\d{4})"
_SHORT = r"'?(?P<short>\d\d)"
_GAP = r"[\s\-/.,_:]*"
_NAME = r"(?P<name>[a-z]{3,9})"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_CLOCK = r"(?:[t\s,]+(?P<clock>\d{1,2}:\d\d.*))?"
_STATA_WEEK = re.compile(r"([12]\d{3})w(0?[1-9]|[1-4]\d|5[0-3])")
# The spellings that are recognised, in lower case. The first that gives a valid date is used.
_FORMS = [
    re.compile(form)
    for form in (
        _YEAR,  # 2012
        rf"{_YEAR}{_GAP}(?P<unit>[mqhw])(?P<index>\d{{1,2}})",  # 2012q3
        rf"(?P<unit>[qh])(?P<index>\d){_GAP}{_YEAR}",  # q3 2012
        rf"(?P<index>\d)(?P<unit>[qh]){_GAP}{_YEAR}",  # 3q2012
        rf"(?P<unit>[mw])(?P<index>\d{{1,2}})[\s\-/]+{_YEAR}",  # w32 2012
        rf"{_YEAR}[-/](?P<month>\d{{1,2}})",  # 2012-08
        rf"(?P<month>\d{{1,2}})[-/]{_YEAR}",  # 8/2012
        rf"{_NAME}{_GAP}{_YEAR}",  # aug 2012
        rf"{_YEAR}{_GAP}{_NAME}",  # 2012 aug
        rf"{_YEAR}[-/.](?P<month>\d{{1,2}})[-/.]{_DAY}{_CLOCK}",  # 2012-08-31 14:00
        rf"{_DAY}\.\s?(?P<month>\d{{1,2}})\.\s?{_YEAR}{_CLOCK}",  # 31.8.2012
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}{_CLOCK}",  # 31aug2012
        rf"{_NAME}{_GAP}{_DAY}[\s,\-/]+{_YEAR}{_CLOCK}",  # aug 31, 2012
        rf"(?P<first>\d{{1,2}})[-/](?P<second>\d{{1,2}})[-/]{_YEAR}{_CLOCK}",  # 01/02/2012
        rf"{_NAME}{_GAP}{_SHORT}",  # aug-12
        rf"{_SHORT}{_GAP}{_NAME}",  # 12-aug
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}",  # 31-aug-12
        rf"{_SHORT}{_GAP}(?P<unit>q)(?P<index>\d)",  # 12q3
        rf"(?P<unit>q)(?P<index>\d){_GAP}{_SHORT}",  # q3 '12
    )
]


class Span(NamedTuple):
    """The time interval from `start` up to, but not including, `end`.

    "2012Q3" runs from 1 July to 1 October 2012. A timestamp with a time of day or a UTC offset is
    an instant, which is held as a span of one microsecond.
    """

    start: dt.datetime
    end: dt.datetime


class UnreadableError(Exception):
    """Raised when periods cannot be put in time order. Its arguments are a value and the reason."""


def months_from(year: int, first: int, length: int) -> Span:
    """Return the span of `length` months that begins with month `first` (1 to 12) of the year."""
    years, month = divmod(first - 1 + length, 12)
    return Span(dt.datetime(year, first, 1), dt.datetime(year + years, month + 1, 1))


def _moment(moment: dt.datetime) -> Span:
    """Convert a timestamp to a time interval.

    A midnight without a UTC offset stands for its whole day. Any other time is an instant.
    """
    offset = moment.utcoffset()
    zone = None if offset is None else dt.timezone(offset)
    moment = dt.datetime.combine(moment.date(), moment.time(), zone)
    is_day = zone is None and moment.time() == dt.time()
    return Span(moment, moment + (dt.timedelta(days=1) if is_day else dt.timedelta(microseconds=1)))


def in_local_time(span: Span) -> Span:
    """Drop a span's UTC offset and keep its local time, so that 14:00+01:00 becomes 14:00."""
    return _moment(span.start.replace(tzinfo=None)) if span.start.tzinfo else span


def _instants_or_days(values: Sequence[Any], spans: list[Span]) -> list[Span]:
    """Convert time intervals to whole local days if they all start at midnight.

    Otherwise return the intervals unchanged. In that case, raise UnreadableError if only some
    intervals have a UTC offset, since times with and without an offset cannot be compared.
    """
    if all(span.start.time() == dt.time() for span in spans):
        return list(map(in_local_time, spans))
    has_offset = [span.start.tzinfo is not None for span in spans]
    if any(has_offset) and not all(has_offset):
        raise UnreadableError(values[has_offset.index(False)], "has no UTC offset, but others do")
    return spans


def month_number(name: str) -> int:
    """Return 9 for "sep" or "september", and so on. Raise ValueError unless one month matches."""
    (number,) = (i for i, month in enumerate(MONTHS, start=1) if month.startswith(name))
    return number


def full_years(short: Sequence[int]) -> list[int]:
    """Add centuries to two-digit years, so that they lie as close together as possible.

    For example, 98, 99, 0 and 1 become 1998 to 2001. The latest year is at most 2049.
    """
    years = sorted(set(short))
    # Put the years 00 to 99 on a circle. The last year of the data is the one before the widest
    # gap.
    neighbours = zip(years, [*years[1:], years[0] + 100], strict=True)
    _, last = max((following - year, year) for year, following in neighbours)
    latest = _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100
    return [latest - (last - year) % 100 for year in short]


def _in_one_run(spans: list[Span]) -> list[Span]:
    """Choose centuries for dates with two-digit years, so that the dates lie close together."""
    years = full_years([span.start.year % 100 for span in spans])
    starts = [span.start.replace(year=year) for span, year in zip(spans, years, strict=True)]
    return [Span(at, at + (span.end - span.start)) for span, at in zip(spans, starts, strict=True)]


def share_present(positions: Sequence[int]) -> float:
    """Return the share of an evenly spaced grid that these integers fill.

    The grid is the coarsest that contains all of the integers. So 10, 20, 30 give 1, and 10, 20, 40
    give 3/4.
    """
    first = min(positions)
    offsets = [position - first for position in positions]
    return len(set(offsets)) / (max(offsets) // (math.gcd(*offsets) or 1) + 1)


def share_of_dates_present(spans: Sequence[Span]) -> float:
    """Return the share of an evenly spaced grid of dates on which one of the intervals starts.

    The grid is in months if all intervals start on the same day of the month, and otherwise in
    days.
    """
    starts = [span.start for span in spans]
    months = [12 * start.year + start.month for start in starts]
    if len({start.day for start in starts}) == 1:
        return share_present(months)
    return share_present([start.toordinal() for start in starts])


def _iso_week(year: int, week: int) -> Span:
    """Return the span of an ISO week, which runs from Monday to Sunday."""
    if week == 53 and dt.date(year, 12, 28).isocalendar().week == 52:
        # This ISO year has no week 53, but other calendars may. Use the last day of week 52, which
        # sorts between weeks 52 and 1.
        return _moment(dt.datetime.fromisocalendar(year, 52, 7))
    monday = dt.datetime.fromisocalendar(year, week, 1)
    return Span(monday, monday + dt.timedelta(weeks=1))


def _stata_week(year: int, week: int) -> Span:
    """Return the span of a Stata week, such as 2012w5. Stata's week 1 begins on 1 January."""
    start = dt.datetime(year, 1, 1) + dt.timedelta(weeks=week - 1)
    return Span(start, min(start + dt.timedelta(weeks=1), dt.datetime(year + 1, 1, 1)))


def _span_from(parts: dict[str, str], *, day_first: bool) -> Span:
    """Build a time interval from the parts of a date, such as year and month, found in text."""
    year = int(parts["year"]) if "year" in parts else full_years([int(parts["short"])])[0]
    if parts.get("unit") == "w":
        return _iso_week(year, int(parts["index"]))
    if "unit" in parts:
        length = _MONTHS_IN[parts["unit"]]
        return months_from(year, (int(parts["index"]) - 1) * length + 1, length)
    if "first" in parts:
        order = ("day", "month") if day_first else ("month", "day")
        parts = {**parts, order[0]: parts["first"], order[1]: parts["second"]}
    if "name" not in parts and "month" not in parts:
        return months_from(year, 1, 12)
    month = month_number(parts["name"]) if "name" in parts else int(parts["month"])
    if "day" not in parts:
        return months_from(year, month, 1)
    day = dt.date(year, month, int(parts["day"]))
    # Remove "GMT" from GMT-0400, or pandas would reverse the offset's sign, as POSIX does.
    clock = re.sub(r"(?:gmt|utc)(?=[-+]\d)", "", parts.get("clock") or "")
    return _moment(pd.Timestamp(f"{day} {clock.upper()}"))


def _read(value: Any, *, day_first: bool) -> Span | None:
    """Read one date, period or text as a time interval, or return None if it cannot be read."""
    if value is pd.NaT:
        return None
    if isinstance(value, pd.Period):
        return Span(_moment(value.start_time).start, _moment((value + 1).start_time).start)
    if isinstance(value, dt.datetime):
        return _moment(value)
    if week := _STATA_WEEK.fullmatch(str(value).strip()):
        return _stata_week(int(week[1]), int(week[2]))
    text = str(value).strip().lower()
    for form in _FORMS:
        if match := form.fullmatch(text):
            try:
                return _span_from(match.groupdict(), day_first=day_first)
            except (ValueError, OverflowError):
                continue
    return None


def readings(value: Any) -> set[Span]:
    """Return every time interval that a value could name. A date such as 01/02/2024 has two."""
    return {span for first in (True, False) if (span := _read(value, day_first=first))}


def _with_short_years(values: Sequence[Any], spans: list[Span]) -> list[Span]:
    """Choose the centuries for two-digit years, and check that the two digits are not days.

    Spreadsheets write August 2009 as "Aug-09", but that could also be 9 August. So values that name
    several different months are read both ways. Raise UnreadableError if the month-year reading
    leaves a larger share of gaps than the day-month reading. Also raise the error if the month-year
    dates fill less than half of their range.
    """
    spans = _in_one_run(spans)
    pattern = r"[a-z]{3,}\W*\d+|\d+\W*[a-z]{3,}"
    if not all(re.fullmatch(pattern, str(value).strip().lower()) for value in values):
        return spans
    try:
        days = [dt.date(2000, span.start.month, span.start.year % 100) for span in spans]
    except ValueError:
        return spans
    as_days = share_present([day.toordinal() for day in days])
    as_months = share_of_dates_present(spans)
    if len({day.month for day in days}) > 1 and as_months < max(0.5, as_days):
        raise UnreadableError(values[0], "could name a day or a year")
    return spans


def _span_with(text: str, form: str) -> Span:
    """Read one text in a strptime format, as a year, quarter, month, day or instant."""
    if "%q" in form:  # strptime has no code for quarters, so read the digit as a weekday
        found = time.strptime(text, form.replace("%q", "%u"))
        return months_from(found.tm_year, 3 * found.tm_wday + 1, 3)
    if re.search("%[WUV]", form) and not re.search("%[aAwu]", form):
        # strptime ignores a week's number unless a weekday is given too, so add Monday.
        text += " 1"
        form += " %u"
    elif not re.search("%[yYGxc]", form):
        # The format has no year. Add a leap year, so that 29 February can be read.
        text += " 2000"
        form += " %Y"
    at = dt.datetime.strptime(text, form)
    if re.search("%[djWUVHIxc]", form):
        return _moment(at)
    months = 1 if re.search("%[mbB]", form) else 12
    return months_from(at.year, at.month, months)


def read_with(texts: Sequence[str], form: str) -> list[Span]:
    """Read each text as a time interval, using a strptime format in which %q is the quarter.

    The format sets the span's length: "%Y" gives years and "%Y%m" gives months. Raise
    UnreadableError if a text does not fit. Two texts may name the same period only if the format
    has a UTC offset.
    """
    spans = []
    for text in texts:
        try:
            spans.append(_span_with(text, form))
        except (ValueError, re.error):
            raise UnreadableError(text, f"does not have the form {form!r}") from None
    spans = _instants_or_days(texts, _in_one_run(spans) if "%y" in form else spans)
    if len(set(spans)) < len(spans) and "%z" not in form:
        twice = next(text for text, span in zip(texts, spans, strict=True) if spans.count(span) > 1)
        raise UnreadableError(twice, f"is the same period as another in the form {form!r}")
    return spans


def _by_day_and_by_month(values: Sequence[Any]) -> tuple[list[Span | None], list[Span | None]]:
    """Read the values twice: with the day before the month, and with the month before the day."""
    by_day = [_read(value, day_first=True) for value in values]
    if all(isinstance(value, dt.datetime) for value in values):
        return by_day, by_day
    return by_day, [_read(value, day_first=False) for value in values]


def first_days_of_months(values: Sequence[Any]) -> list[Span] | None:
    """Read ambiguous dates such as 1/1/2018, 2/1/2018 and 3/1/2018 as the first days of months.

    Return None if the dates are not ambiguous, or if neither reading puts them all on the 1st.
    """
    by_day, by_month = _by_day_and_by_month(values)
    if by_day == by_month or None in by_day or None in by_month:
        return None
    for reading in (by_day, by_month):
        spans = [span for span in reading if span and span.start.day == 1]
        if len(spans) == len(values):
            return spans
    return None


def read_spans(values: Sequence[Any]) -> list[Span]:
    """Read each date or period label as a time interval, or raise UnreadableError.

    A date such as 01/02/2024 can be read only if another, such as 13/02/2024, shows whether the day
    or the month comes first.
    """
    by_day, by_month = _by_day_and_by_month(values)
    complete = [[span for span in spans if span] for spans in (by_day, by_month) if all(spans)]
    if complete and complete[0] == complete[-1]:
        has_century = any(re.search(r"\d{4}", str(value)) for value in values)
        spans = complete[0] if has_century else _with_short_years(values, complete[0])
        return _instants_or_days(values, spans)
    for value, one, other in zip(values, by_day, by_month, strict=True):
        if one is None and other is None:
            raise UnreadableError(value, NO_DATE)
    value = next(v for v, one, other in zip(values, by_day, by_month, strict=True) if one != other)
    raise UnreadableError(value, "could have the day or the month first")
