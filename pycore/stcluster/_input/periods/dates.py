"""Read dates, and text that names a period, as spans of the calendar."""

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
_FORMS = [
    re.compile(form)
    for form in (
        _YEAR,
        rf"{_YEAR}{_GAP}(?P<unit>[mqhw])(?P<index>\d{{1,2}})",
        rf"(?P<unit>[qh])(?P<index>\d){_GAP}{_YEAR}",
        rf"(?P<index>\d)(?P<unit>[qh]){_GAP}{_YEAR}",
        rf"(?P<unit>[mw])(?P<index>\d{{1,2}})[\s\-/]+{_YEAR}",
        rf"{_YEAR}[-/](?P<month>\d{{1,2}})",
        rf"(?P<month>\d{{1,2}})[-/]{_YEAR}",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}",
        rf"{_YEAR}[-/.](?P<month>\d{{1,2}})[-/.]{_DAY}{_CLOCK}",
        rf"{_DAY}\.\s?(?P<month>\d{{1,2}})\.\s?{_YEAR}{_CLOCK}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_DAY}[\s,\-/]+{_YEAR}{_CLOCK}",
        rf"(?P<first>\d{{1,2}})[-/](?P<second>\d{{1,2}})[-/]{_YEAR}{_CLOCK}",
        rf"{_NAME}{_GAP}{_SHORT}",
        rf"{_SHORT}{_GAP}{_NAME}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}",
        rf"{_SHORT}{_GAP}(?P<unit>q)(?P<index>\d)",
        rf"(?P<unit>q)(?P<index>\d){_GAP}{_SHORT}",
    )
]


class Span(NamedTuple):
    """From `start` up to, but not including, `end`. With a UTC offset, it is an instant."""

    start: dt.datetime
    end: dt.datetime


class UnreadableError(Exception):
    """A value, and why it cannot be placed in time."""


def months_from(year: int, first: int, length: int) -> Span:
    years, month = divmod(first - 1 + length, 12)
    return Span(dt.datetime(year, first, 1), dt.datetime(year + years, month + 1, 1))


def _moment(moment: dt.datetime) -> Span:
    offset = moment.utcoffset()
    zone = None if offset is None else dt.timezone(offset)
    moment = dt.datetime.combine(moment.date(), moment.time(), zone)
    is_day = zone is None and moment.time() == dt.time()
    return Span(moment, moment + (dt.timedelta(days=1) if is_day else dt.timedelta(microseconds=1)))


def on_the_clock(span: Span) -> Span:
    """The span in its own local time, without any UTC offset."""
    return _moment(span.start.replace(tzinfo=None)) if span.start.tzinfo else span


def _instants_or_days(values: Sequence[Any], spans: list[Span]) -> list[Span]:
    """Times with UTC offsets stay instants, unless all are local midnights, which are days."""
    if all(span.start.time() == dt.time() for span in spans):
        return list(map(on_the_clock, spans))
    has_offset = [span.start.tzinfo is not None for span in spans]
    if any(has_offset) and not all(has_offset):
        raise UnreadableError(values[has_offset.index(False)], "has no UTC offset, but others do")
    return spans


def month_number(name: str) -> int:
    (number,) = (i for i, month in enumerate(MONTHS, start=1) if month.startswith(name))
    return number


def full_years(short: Sequence[int]) -> list[int]:
    """Two-digit years, with the century turning in their widest gap."""
    years = sorted(set(short))
    last = max(
        zip(years, [*years[1:], years[0] + 100], strict=True), key=lambda p: (p[1] - p[0], p[0])
    )[0]
    latest = _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100
    return [latest - (last - year) % 100 for year in short]


def _in_one_run(spans: list[Span]) -> list[Span]:
    """Spans whose years were each read from two digits, moved to centuries that fit together."""
    years = full_years([span.start.year % 100 for span in spans])
    starts = [span.start.replace(year=year) for span, year in zip(spans, years, strict=True)]
    return [Span(at, at + (span.end - span.start)) for span, at in zip(spans, starts, strict=True)]


def share_present(places: Sequence[int]) -> float:
    """The share of an even grid that these places fill: 1 for a run without gaps."""
    first = min(places)
    steps = [place - first for place in places]
    return len(set(steps)) / (max(steps) // (math.gcd(*steps) or 1) + 1)


def share_of_dates_present(spans: Sequence[Span]) -> float:
    starts = [span.start for span in spans]
    months = [12 * start.year + start.month for start in starts]
    if len({start.day for start in starts}) == 1:
        return share_present(months)
    return share_present([start.toordinal() for start in starts])


def _iso_week(year: int, week: int) -> Span:
    if week == 53 and dt.date(year, 12, 28).isocalendar().week == 52:
        # Other ways of counting have this week. Its place after the 52nd is all that is known.
        return _moment(dt.datetime.fromisocalendar(year, 52, 7))
    monday = dt.datetime.fromisocalendar(year, week, 1)
    return Span(monday, monday + dt.timedelta(weeks=1))


def _stata_week(year: int, week: int) -> Span:
    """Stata counts weeks from 1 January."""
    start = dt.datetime(year, 1, 1) + dt.timedelta(weeks=week - 1)
    return Span(start, min(start + dt.timedelta(weeks=1), dt.datetime(year + 1, 1, 1)))


def _span_from(parts: dict[str, str], *, day_first: bool) -> Span:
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
    # pandas would turn the sign of GMT-0400 around, as POSIX does.
    clock = re.sub(r"(?:gmt|utc)(?=[-+]\d)", "", parts.get("clock") or "")
    return _moment(pd.Timestamp(f"{day} {clock.upper()}"))


def _read(value: Any, *, day_first: bool) -> Span | None:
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
    """Every span that one value could name: two for a date like 01/02/2024."""
    return {span for first in (True, False) if (span := _read(value, day_first=first))}


def _with_short_years(values: Sequence[Any], spans: list[Span]) -> list[Span]:
    """Aug-09 is a month, as spreadsheets write it, unless it could as well be a day of August."""
    spans = _in_one_run(spans)
    pattern = r"[a-z]{3,}\W*\d+|\d+\W*[a-z]{3,}"
    if not all(re.fullmatch(pattern, str(value).strip().lower()) for value in values):
        return spans
    try:
        days = [dt.date(2000, span.start.month, span.start.year % 100) for span in spans]
    except ValueError:
        return spans
    as_days, as_months = (
        share_present([day.toordinal() for day in days]),
        share_of_dates_present(spans),
    )
    if len({day.month for day in days}) > 1 and as_months < max(0.5, as_days):
        raise UnreadableError(values[0], "could name a day or a year")
    return spans


def _span_with(text: str, form: str) -> Span:
    if "%q" in form:  # strptime has no quarters, but hands back a weekday's digit
        found = time.strptime(text, form.replace("%q", "%u"))
        return months_from(found.tm_year, 3 * found.tm_wday + 1, 3)
    if re.search("%[WUV]", form) and not re.search("%[aAwu]", form):
        text, form = f"{text} 1", f"{form} %u"  # a week without its day would be ignored
    elif not re.search("%[yYGxc]", form):
        text, form = f"{text} 2000", f"{form} %Y"  # a leap year
    at = dt.datetime.strptime(text, form)
    months = 0 if re.search("%[djWUVHIxc]", form) else 1 if re.search("%[mbB]", form) else 12
    return months_from(at.year, at.month, months) if months else _moment(at)


def read_with(texts: Sequence[str], form: str) -> list[Span]:
    """Each text by strptime's codes, or %q for a quarter, to the finest unit that they have."""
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
    """The values as read with the day first, and with the month first."""
    by_day = [_read(value, day_first=True) for value in values]
    if all(isinstance(value, dt.datetime) for value in values):
        return by_day, by_day
    return by_day, [_read(value, day_first=False) for value in values]


def first_days_of_months(values: Sequence[Any]) -> list[Span] | None:
    """Dates such as 1/1/2018, 2/1/2018 and 3/1/2018, if one reading has them all on the 1st."""
    by_day, by_month = _by_day_and_by_month(values)
    if by_day == by_month or None in by_day or None in by_month:
        return None
    for reading in (by_day, by_month):
        spans = [span for span in reading if span and span.start.day == 1]
        if len(spans) == len(values):
            return spans
    return None


def read_spans(values: Sequence[Any]) -> list[Span]:
    """The span of each value. A date like 01/02/2024 needs another that settles the order."""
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
