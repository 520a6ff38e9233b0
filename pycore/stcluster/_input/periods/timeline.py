"""Number the periods in time order, and find the period that the user names."""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._checks import as_list
from ..._errors import Diagnostic, ErrorKind, StclusterError, listing, option, printable, quoted
from ..._options import DesignOptions
from ..._types import Array
from ..frames import Column, Frame, computed_column
from ..matching import as_number, find_level, no_such_level
from ..values import Coded, as_coded, holds_dates, interaction, plain, recode, shown
from .dates import (
    Span,
    UnreadableError,
    in_local_time,
    month_number,
    months_from,
    read_with,
    readings,
)
from .names import period_namer, unit_of_time
from .numbers import YEARS, Order, label_order, padded, ranking
from .ordering import check_listing, order_of, order_within
from .spacing import (
    Calendar,
    calendar_of_numbers,
    calendar_of_spans,
    in_years,
    observed_calendar,
    years_without_week_53,
)


class Start(NamedTuple):
    """The time at which treatment starts, located among the periods.

    Attributes
    ----------
    period : int
        The index of the first observed period that is treated. This index equals the number of
        periods if treatment starts after the data end.
    step : int
        The number of periods from the data's first period to the start of treatment. In evenly
        spaced data, absent periods count too: with 2001, 2002, 2004 and 2005, a start in 2003 has
        step 2.
    label
        The label that results show for the start of treatment, such as 2007.
    within
        If the start falls partway through an observed period, that period's label, and otherwise
        None. With annual data, a start on 2007-07-01 is within 2007, and 2008 is the first treated
        period.
    """

    period: int
    step: int
    label: Any
    within: Any = None


@dataclass(frozen=True)
class Periods:
    """The periods of the data, numbered from 0 in time order.

    A level is a distinct value of the time column. Several levels can be one period, as "2012Q3"
    and "Q3 2012" are.

    Attributes
    ----------
    source : Coded
        The time column. Several time columns are joined into one.
    codes : (rows,) array
        Each row's period, or -1 if it is missing.
    labels : list
        Each period's name, as the data spell it.
    period_of_level : (levels,) array
        The period that each level belongs to.
    calendar : Calendar
        The periods' times and spacing.
    spans : list of Span, or None
        The time interval that each period covers, if the periods are dates.
    level_spans : sequence of Span
        The interval of each level, with the UTC offset given in the data.
    form : str or None
        The strptime format by which the periods were read.
    order_problem : str or None
        The reason that the time order is unknown, or None if the order is known. Without a known
        order, the numbering says nothing about time.
    diagnostic : Diagnostic or None
        A message that tells the user how ambiguous values were read.
    parts : sequence of Coded
        The separate time columns, such as year and month. It is empty if there is only one.
    part_codes : sequence of tuple
        For each level, its code in each of those columns.
    """

    source: Coded
    codes: Array
    labels: list[Any]
    period_of_level: Array
    calendar: Calendar
    spans: list[Span] | None = None
    level_spans: Sequence[Span] = ()
    form: str | None = None
    order_problem: str | None = None
    diagnostic: Diagnostic | None = None
    parts: Sequence[Coded] = ()
    part_codes: Sequence[tuple[int, ...]] = ()

    @property
    def name(self) -> str:
        return str(self.source.column.name)

    @cached_property
    def printed(self) -> list[Any]:
        """The labels as messages show them, with fractional years as quarters or months."""
        return list(map(period_namer(self.labels), self.labels))

    @property
    def unit(self) -> str:
        """The word for the length of one period, such as "year", or "period" if it is unknown."""
        return unit_of_time(self.calendar, self.labels, are_dates=self.spans is not None)

    def as_numbers(self) -> Array:
        """Return each row's time as a number for use in a trend, or nan where it is missing.

        The number is the count of periods since the first one, including any absent from the data.
        For unevenly spaced periods whose times are known, the number is the time elapsed since the
        first period instead.
        """
        times, event_time_index, is_regular = self.calendar
        numbers = event_time_index if is_regular or times is None else times - times[0]
        return np.asarray(np.append(numbers, np.nan)[self.codes])

    def spacing_diagnostics(self) -> list[Diagnostic]:
        """Return a message if the periods are unevenly spaced, or if a week 53 is absent."""
        if not self.calendar.regular:
            return [Diagnostic("uneven_periods", column=self.name)]
        years = years_without_week_53(self.spans or [])
        return [Diagnostic("absent_week_53", column=self.name, years=years)] if years else []

    def require_order(self) -> None:
        """Raise an error that suggests `time_format` if the periods' time order is unknown."""
        if self.order_problem:
            raise self.source.column.error(
                f"cannot be put in time order: {self.order_problem}. Say how to read them in "
                f"{option('time_format')}, with strptime's codes such as %m%y. If they are plain "
                f"numbers, give {option('time_format', 'number')}.",
                ErrorKind.DATA,
            )

    def find(self, wanted: Any, role: str) -> int:
        """Return the index of the period that the user names, or raise an error.

        If no period has the value `wanted`, read the value as a time interval, and take the first
        period that begins in that interval. With monthly data, 2007 thus finds January 2007. `role`
        is the option that gave the value, for error messages.
        """
        self.require_order()
        if self.parts and not (isinstance(wanted, str) and wanted in self.labels):
            by_parts = self._find_by_parts(wanted, role)
            if by_parts is not None:
                return by_parts
            wanted = "-".join(map(str, _words(wanted)))
        # The shell splits a label such as "wave 10" that was typed without quotes.
        if isinstance(wanted, list) and all(isinstance(word, str) for word in wanted):
            wanted = " ".join(wanted)
        level = find_level(self.source, wanted, role)
        spans = self.spans or []
        named = self._spans_named(wanted)
        # For each way to read the value, list the periods that begin within it.
        inside = [
            [p for p, span in enumerate(spans) if within.start <= span.start < within.end]
            for within in named
        ]
        if level is not None:
            period = int(self.period_of_level[level])
            # Stata counts weeks and days from 1960, so such a count can look like a year.
            if as_number(wanted) is not None and inside and inside[0] and period not in inside[0]:
                raise StclusterError(
                    f"{option(role)} is {quoted(wanted)}, which is both a year and the code of "
                    f"{quoted(self.labels[period])}. Give the period's label, such as "
                    f"{quoted(self.labels[inside[0][0]])}.",
                    ErrorKind.OPTION,
                )
            return period
        if len(named) > 1:
            doubt = "could have the day or the month first. Write it as an ISO date: 2007-07-01"
            if spans[0].start.tzinfo:
                doubt = "could be in several zones. Add its offset, as in 2007-07-01T12:00+01:00"
            raise StclusterError(
                f"{option(role)} is {quoted(wanted)}, which {doubt}.", ErrorKind.OPTION
            )
        if inside and inside[0]:
            return inside[0][0]
        raise no_such_level(self.source, wanted, role, self._range_hint(wanted))

    def _find_by_parts(self, wanted: Any, role: str) -> int | None:
        """Return the first period that matches one value per time column, or None if none does.

        With columns for the year and the month, [2007, 7] finds July 2007, and 2007 alone finds
        that year's first period.
        """
        values = _words(wanted)
        if not 0 < len(values) <= len(self.parts):
            return None
        found = tuple(
            find_level(part, v, role) for part, v in zip(self.parts, values, strict=False)
        )
        levels = [level for level, at in enumerate(self.part_codes) if at[: len(values)] == found]
        return int(self.period_of_level[levels].min()) if levels else None

    def _spans_named(self, wanted: Any) -> set[Span]:
        """Return every time interval that the user's value could name.

        The intervals have UTC offsets if and only if the data's periods do, so that the intervals
        can be compared with the periods.
        """
        if self.spans is None:
            return set()
        named = self._readings(wanted, self.spans)
        if self.spans[0].start.tzinfo is None:
            return set(map(in_local_time, named))
        return {instant for span in named for instant in self._with_offsets(span)}

    def _with_offsets(self, span: Span) -> list[Span]:
        """Give a local time the UTC offset of the data's nearest timestamp.

        If several timestamps are equally near and differ in offset, return a span for each offset.
        """
        if span.start.tzinfo:
            return [span]
        distances = [abs(in_local_time(each).start - span.start) for each in self.level_spans]
        least = min(distances)
        nearest = compress(self.level_spans, (distance == least for distance in distances))
        zones = {each.start.tzinfo for each in nearest}
        return [Span(span.start.replace(tzinfo=z), span.end.replace(tzinfo=z)) for z in zones]

    def _readings(self, wanted: Any, spans: list[Span]) -> set[Span]:
        """Return every time interval that a value could name, trying the column's format first.

        If all periods begin on the 1st of a month, an ambiguous date such as 1/7/2007 is also read
        as the 1st of a month.
        """
        if self.form is not None:
            with contextlib.suppress(UnreadableError):
                text = padded([*self.labels, plain(wanted)], self.form)[-1]
                return set(read_with([text], self.form))
        words = re.split(r"[\s,-]+", str(wanted))
        if len(words) == len(self.parts) and (span := _span_of_parts(self.parts, words)):
            return {span}
        named = readings(plain(wanted))
        if len(named) > 1 and all(span.start.day == 1 for span in spans):
            return {span for span in named if span.start.day == 1} or named
        return named

    def timing(self, post: Array, used: Array) -> str:
        """Describe the treated periods, as in "2007 to 2010 (4 of 10)".

        `post` is a (periods,) array that is 1 for a treated period, and `used` holds the indices of
        the periods in the comparison.
        """
        treated = used[post[used] == 1]
        named = listing(self.printed[period] for period in treated)
        if (
            not self.order_problem
            and len(treated) > 2
            and (post[treated[0] : treated[-1]] != 0).all()
        ):
            named = f"{self.printed[treated[0]]} to {self.printed[treated[-1]]}"
        return f"{named} ({len(treated):,} of {len(used):,})"

    def start_at(self, period: int) -> Start:
        """Return the start of a treatment that begins with this observed period."""
        return Start(period, int(self.calendar.event_time_index[period]), self.labels[period])

    def find_start(self, wanted: Any, role: str, *, anywhere: bool = False) -> Start:
        """Locate the start of treatment that the user names, even if no row has that period.

        The start may be an observed period, or a gap in a regular calendar, such as 2003 among
        2001, 2002, 2004 and 2005. With `anywhere`, the start may be any time that can be placed
        relative to the periods, including one partway through a period or outside the range of the
        data.
        """
        try:
            return self.start_at(self.find(wanted, role))
        except StclusterError:
            time = None if self.order_problem else self._time_of(wanted)
            if time is None or not (anywhere or self.calendar.is_absent_period(time)):
                raise
        period = self.calendar.next_period(time)
        step = self.calendar.next_event_time_index(time)
        within = None
        if self.spans and period > 0 and time < in_years(self.spans[period - 1].end):
            within = self.labels[period - 1]
        if period < len(self.labels) and step == self.calendar.event_time_index[period]:
            return Start(period, step, self.labels[period], within)
        return Start(period, step, shown(plain(wanted)), within)

    def _time_of(self, wanted: Any) -> float | None:
        """Place the user's value on the periods' time axis, or return None if that fails.

        The axis is in fractional years for dates, and otherwise in the periods' own numbers.
        """
        times = self.calendar.times
        if times is None:
            return None
        if isinstance(wanted, list | tuple):
            wanted = " ".join(map(str, wanted))
        if len(named := self._spans_named(wanted)) == 1:
            return in_years(named.pop().start)
        number = as_number(wanted)
        labels = [as_number(label) for label in self.labels]
        if number is not None and labels == times.tolist():
            return number
        known = [label for label in labels if label is not None]
        if number is not None and labels == sorted(known):
            # The labels are codes such as 200807. A code above the last label is some later time.
            return math.inf if number > known[-1] else None
        with contextlib.suppress(UnreadableError):
            order = label_order([*self.labels, wanted])
            if order and order.keys[:-1] == times.tolist():
                return float(order.keys[-1])
        return None

    def _range_hint(self, wanted: Any) -> str:
        """Write the sentence that gives the range of the periods when a value is not found."""
        hint = f"The periods run from {quoted(self.labels[0])} to {quoted(self.labels[-1])}"
        time = self._time_of(wanted)
        following = 0 if time is None else self.calendar.next_period(time)
        if 0 < following < len(self.labels):
            return f"{hint}, and the next one is {quoted(self.labels[following])}."
        return f"{hint}."


def _words(wanted: Any) -> list[Any]:
    """Split a value such as "2007, 7" or [2007, 7] into a list with one item per time column."""
    return wanted.replace(",", " ").split() if isinstance(wanted, str) else as_list(wanted)


def _months_per_period(part: Coded) -> int | None:
    """Return 1 if a second time column seems to hold months, 3 if quarters, and otherwise None.

    The numbers 1 to 4 could be either, so the column's name decides.
    """
    name = str(part.column.name).lower()
    numbers = [as_number(label) for label in part.labels]
    if all(re.fullmatch(r"(?i)q[1-4]", str(label)) for label in part.labels):
        return 3
    if all(number is None for number in numbers):
        return 1
    if set(numbers) <= {1, 2, 3, 4} and re.search("^q|qu|qtr|trim", name):
        return 3
    if set(numbers) <= set(range(1, 13)) and (12 in numbers or name.startswith("m")):
        return 1
    return None


def _span_of_parts(parts: Sequence[Coded], values: Sequence[Any]) -> Span | None:
    """Return the time interval named by values such as (2007, "Q3") or (2007, 7, 15).

    Return None unless the values are a year and a quarter, a year and a month, or a year, month and
    day.
    """
    year = as_number(values[0])
    months = _months_per_period(parts[1])
    if months is None or len(values) > 3 or not isinstance(year, int) or year not in YEARS:
        return None
    text = str(values[1]).strip(" .").lower().removeprefix("q")
    try:
        index = int(text) if text.isdecimal() else month_number(text)
        if len(values) == 2:
            return months_from(year, (index - 1) * months + 1, months)
        return readings(dt.datetime(year, index, int(values[2]))).pop() if months == 1 else None
    except ValueError:
        return None


def _joined(parts: list[Coded]) -> tuple[Coded, list[tuple[int, ...]]]:
    """Join several time columns into one, with labels such as "2007-7".

    Also return a tuple for each distinct joined value. The tuple holds the integer code of each
    part, such as the year's code and the month's code.
    """
    combined = interaction(part.column for part in parts)
    first_rows = np.unique(combined.codes, return_index=True)[1]
    rows = first_rows[-len(combined.categories) :]  # skips the missing code, -1, which sorts first
    part_codes = list(zip(*(part.codes[rows].tolist() for part in parts), strict=True))
    labels = [
        [part.labels[at] for part, at in zip(parts, each, strict=True)] for each in part_codes
    ]
    name = ", ".join(str(part.column.name) for part in parts)
    texts = np.array(["-".join(map(str, label)) for label in labels], dtype=object)
    coded = Coded(Column(name, "time", pd.Series(combined)), combined.codes, texts)
    return coded, part_codes


def _joint_keys(orders: list[Order], part_codes: list[tuple[int, ...]]) -> list[Any]:
    """Return a sort key for each combination of the time columns, such as year and month.

    The key is a tuple that holds one sort key from each column.
    """
    return [
        tuple(order.keys[at] for order, at in zip(orders, each, strict=True)) for each in part_codes
    ]


def _order_of_parts(
    parts: list[Coded], part_codes: list[tuple[int, ...]], form: str | None
) -> Order:
    """Find the time order of periods that are held in several columns, such as year and month."""
    if form == "number":
        orders = [order_of(part, form) for part in parts]
        return Order(_joint_keys(orders, part_codes), certain=True)
    if form is not None:
        forms = form.split() if len(form.split()) == len(parts) else [""] * len(parts)
        texts = [padded(part.labels, each) for part, each in zip(parts, forms, strict=True)]
        spans = read_with(
            [" ".join(t[at] for t, at in zip(texts, each, strict=True)) for each in part_codes],
            form,
        )
        return Order(spans, spans, certain=True, form=form)
    years = [all(as_number(label) in YEARS for label in part.labels) for part in parts]
    if any(years) and not years[0]:
        raise UnreadableError(
            parts[years.index(True)].column.name, "holds years, so it must come first"
        )
    orders = [order_of(parts[0]), *map(order_within, parts[1:])]
    keys = _joint_keys(orders, part_codes)
    named = [
        _span_of_parts(parts, [part.labels[at] for part, at in zip(parts, each, strict=True)])
        for each in part_codes
    ]
    dated = [span for span in named if span]
    is_dated = len(dated) == len(keys) and ranking(dated) == ranking(keys)
    diagnostic = next((order.diagnostic for order in orders if order.diagnostic), None)
    return Order(keys, dated if is_dated else None, diagnostic)


def _calendar(keys: list[Any], spans: list[Span] | None) -> Calendar:
    """Measure the periods' spacing from their dates if known, or else from their sort keys."""
    if spans is not None:
        return calendar_of_spans(spans)
    if all(isinstance(key, int | float) for key in keys):
        return calendar_of_numbers(keys)
    return observed_calendar(len(keys))


def _numbered(coded: Coded, order: Order) -> Periods:
    """Assign period numbers from 0 in time order. Values with equal sort keys share a period."""
    rank = {key: position for position, key in enumerate(sorted(set(order.keys)))}
    period_of_level = np.array([rank[key] for key in order.keys], dtype=int)
    levels = np.unique(period_of_level, return_index=True)[1].tolist()
    spans = None if order.spans is None else [order.spans[level] for level in levels]
    return Periods(
        source=coded,
        codes=recode(coded.codes, period_of_level),
        labels=[coded.labels[level] for level in levels],
        period_of_level=period_of_level,
        calendar=_calendar(list(rank), spans),
        spans=spans,
        level_spans=order.spans or (),
        form=order.form,
        diagnostic=order.diagnostic,
    )


def as_periods(parts: list[Coded], clusters: Coded, form: str | None) -> Periods:
    """Read the time columns as periods in time order.

    `parts` holds the columns from coarsest to finest, such as year and then month, and `form` is
    the `time_format` option. An unknown order raises no error here, because not every analysis
    needs the order. The result's `order_problem` says why the order is unknown.
    """
    coded, part_codes = _joined(parts) if len(parts) > 1 else (parts[0], [])
    try:
        order = _order_of_parts(parts, part_codes, form) if part_codes else order_of(coded, form)
        periods = _numbered(coded, order)
        if not order.certain:
            listing_order = check_listing(periods.codes, periods.labels, order, clusters)
            periods = replace(periods, diagnostic=listing_order or periods.diagnostic)
    except UnreadableError as error:
        value, reason = error.args
        periods = _numbered(coded, Order(list(range(len(coded.levels)))))
        periods = replace(periods, order_problem=f"{quoted(value)} {printable(reason)}")
    return replace(periods, parts=parts if part_codes else [], part_codes=part_codes)


def as_trend(column: Column, design: DesignOptions) -> Column | None:
    """Convert a covariate that holds dates or periods to numbers, so that it enters as a trend.

    The numbers measure time since the first period. Return None for a column that should stay as it
    is: numbers, a factor, or text that is neither a date nor the `time` column.
    """
    if not (column.is_text or holds_dates(column)):
        return None
    coded = as_coded(column)
    is_time = column.name == design.time
    try:
        order = order_of(coded, design.time_format if is_time else None)
    except UnreadableError:
        return None
    is_date = order.spans and any(as_number(level) is None for level in coded.levels)
    if not (is_time or is_date):
        return None
    return computed_column(column.name, column.role, _numbered(coded, order).as_numbers())


def time_columns(frame: Frame, design: DesignOptions) -> list[Column]:
    """Return the columns that the `time` option names, which may be none, one or several."""
    if design.time is None:
        return []
    in_several = isinstance(design.time, list | tuple) and design.time not in frame
    return [frame.column(name, "time") for name in (design.time if in_several else [design.time])]
