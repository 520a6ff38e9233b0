"""The time order of a column's distinct values, or the reason that it is unknown."""

import itertools
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import Diagnostic, listing
from ..._types import Array
from ..matching import as_number
from ..values import Coded
from .dates import (
    NO_DATE,
    UnreadableError,
    first_days_of_months,
    month_number,
    read_spans,
    read_with,
    share_present,
)
from .numbers import Order, label_order, number_order, padded, with_dates

# Rows in random order show it at once.
_FIRST_ROWS = 20_000
# The last quarter, weekday, month, hour, day of a month, week and minute.
_ENDS_OF_CYCLES = (4, 7, 12, 23, 24, 30, 31, 52, 53, 59)


def _week_order(texts: list[Any]) -> Order | None:
    """2021-47 is a week if some value is over 12, unless each year is there once, as 2012-13 is."""
    found = [re.fullmatch(r"(\d{4})([-/])(\d\d?)", str(text).strip()) for text in texts]
    parts = [match.groups() for match in found if match]
    if len(parts) < len(texts) or len({year for year, _, _ in parts}) == len(parts):
        return None
    weeks = [int(week) for _, _, week in parts]
    if not (min(weeks) >= 1 and 12 < max(weeks) <= 53):
        return None
    spans = read_spans([f"{year}-W{week}" for year, _, week in parts])
    return Order(spans, spans, certain=True, form=f"%G{parts[0][1]}%V")


def _text_order(texts: list[Any]) -> Order:
    if all(as_number(text) is not None for text in texts):
        return with_dates(number_order(texts), texts)
    if weeks := _week_order(texts):
        return weeks
    if months := first_days_of_months(texts):
        return Order(months, months, Diagnostic("first_of_month", example=texts[-1]), certain=True)
    try:
        spans = read_spans(texts)
    except UnreadableError as error:
        if error.args[1] == NO_DATE and (order := label_order(texts)):
            return order
        raise
    for earlier, later in itertools.pairwise(sorted(set(spans))):
        if earlier.start == later.start:
            raise UnreadableError(texts[spans.index(later)], "overlaps another period")
    return Order(spans, spans, certain=True)


def _value_order(levels: list[Any]) -> Order:
    kinds = set(map(type, levels)) - {int, float}
    if not kinds:
        return with_dates(number_order(levels), levels)
    try:
        spans = read_spans(levels)
    except UnreadableError:
        spans = None
    return Order(spans or list(range(len(levels))), spans, certain=True)


def _is_sorted_by_default(labels: list[Any]) -> bool:
    """Stata's encode, R's factor() and pandas leave such an order, whatever the true one."""
    numbers: list[Any] = list(map(as_number, labels))
    if None not in numbers and numbers == sorted(numbers):
        return True
    keys: tuple[Any, ...] = (str, str.casefold, lambda text: re.sub(r"\W", "", text.casefold()))
    texts = list(map(str, labels))
    return any(texts == sorted(texts, key=key) for key in keys)


def _may_be_alphabetical(labels: list[Any]) -> bool:
    """Whether nothing in unreadable labels speaks against their alphabetical order."""
    years = [found[0] for label in labels if (found := re.search(r"(?:19|20)\d\d", str(label)))]
    months = sum(
        bool(re.match(r"(?i)\W*(?:apr|aug|dec|feb|jan|ju[ln]|ma[ry]|nov|oct|sep)", str(each)))
        for each in labels
    )
    return years == sorted(years) and months < 3


def _reconciled_with_codes(coded: Coded, read: Order, stated: Array) -> Order:
    """What the labels say, or the order of their codes or categories where that means more."""
    places, name = np.argsort(stated).tolist(), coded.column.name
    keys, labels = [read.keys[place] for place in places], [coded.labels[place] for place in places]
    default = _is_sorted_by_default(labels)
    if keys == sorted(keys):
        return read if default else read._replace(certain=True)
    # A regression's reference level is moved to the front, and says nothing of time.
    releveled = keys[1:] == sorted(keys[1:]) and keys[0] != max(keys)
    if not coded.is_ordered and (default or releveled or read.certain):
        return read
    if read.certain or default:
        return read._replace(diagnostic=Diagnostic("labels_order", column=name))
    numbers = as_number(labels[0]) is not None
    diagnostic = Diagnostic("stated_order", column=name, labels=labels) if numbers else None
    return Order(stated.tolist(), diagnostic=diagnostic, certain=True)


def _size_order(coded: Coded) -> Order:
    """By the labels if those are all numbers, and otherwise by the values behind them."""
    for values in (coded.labels, coded.levels):
        numbers = list(map(as_number, values))
        if None not in numbers:
            return Order(numbers, certain=True)
    raise UnreadableError(coded.levels[numbers.index(None)], "is not a number")


def order_of(coded: Coded, form: str | None = None) -> Order:
    """The order that the values give, weighed against one that codes or categories state."""
    has_text = any(isinstance(level, str) for level in coded.levels)
    labelled = not has_text and any(level in coded.column.value_labels for level in coded.levels)
    if form == "number":
        return _size_order(coded)
    if form is not None:
        spans = read_with(padded(coded.labels, form), form)
        return Order(spans, spans, certain=bool(re.search("%[yYG]", form)), form=form)
    stated = np.arange(len(coded.levels)) if labelled else coded.declared_order
    try:
        read = _text_order(coded.labels) if has_text or labelled else _value_order(coded.levels)
    except UnreadableError as error:
        if stated is None:
            raise
        labels, given = [coded.labels[at] for at in np.argsort(stated)], coded.column.value_labels
        # Labels that repeat, or that some values lack, were not made by encoding.
        labelled_on_purpose = labelled and len(
            {given.get(level) for level in coded.levels} - {None}
        ) < len(labels)
        if labelled_on_purpose or not _is_sorted_by_default(labels):
            return Order(stated.tolist(), certain=True)
        if not coded.is_ordered:
            raise
        if error.args[1] != NO_DATE or not _may_be_alphabetical(labels):
            raise UnreadableError(
                error.args[0], f"{error.args[1]}, and the codes are alphabetical"
            ) from None
        diagnostic = Diagnostic("alphabetical_order", column=coded.column.name, labels=labels)
        return Order(stated.tolist(), diagnostic=diagnostic)
    return read if stated is None else _reconciled_with_codes(coded, read, stated)


def order_within(coded: Coded) -> Order:
    """For a finer column, such as months within years, which wraps around by nature."""
    try:
        return Order([month_number(str(label).strip(" .").lower()) for label in coded.labels])
    except ValueError:
        numbers = list(map(as_number, coded.labels))
        return (
            Order(numbers)
            if None not in numbers and coded.declared_order is None
            else order_of(coded)
        )


def _common_listing(periods: Array, clusters: Array, count: int) -> tuple[list[int], bool]:
    """The order in which all clusters list the periods, if any; and whether that is no chance."""
    known = (periods >= 0) & (clusters >= 0)
    owners, listed = np.divmod(
        pd.unique(clusters[known].astype(np.intp) * count + periods[known]), count
    )
    by_owner, lengths = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=1)
    owners, listed = owners[by_owner], listed[by_owner]
    fullest, place = listed[owners == lengths.argmax()], np.full(count, -1)
    place[fullest] = np.arange(len(fullest))
    shared = place[listed] >= 0
    if ((np.diff(place[listed][shared]) < 0) & (np.diff(owners[shared]) == 0)).any():
        return [], True
    orders = sum(math.lgamma(length + 1) for length in np.sort(lengths)[:-1].tolist())
    return fullest.tolist(), orders > math.log(10_000)


def _is_stacked(clusters: Array) -> bool:
    """Whether clusters' rows are in several blocks, as when one file is appended to another."""
    known = clusters[clusters >= 0]
    return bool(np.count_nonzero(np.diff(known)) + 1 >= 1.5 * len(np.unique(known)))


def check_listing(
    periods: Array, labels: list[Any], order: Order, clusters: Coded
) -> Diagnostic | None:
    """Doubt an order if every cluster's rows follow another, which no sorting would have made."""
    attempts = [slice(_FIRST_ROWS), slice(None)] if len(periods) > _FIRST_ROWS else [slice(None)]
    for rows in attempts:
        listed, beyond_chance = _common_listing(periods[rows], clusters.codes[rows], len(labels))
        names = [labels[period] for period in listed]
        runs = ((listed, names), (listed[::-1], names[::-1]))
        is_sorted = any(run == sorted(run) or _is_sorted_by_default(texts) for run, texts in runs)
        if is_sorted and beyond_chance and len(listed) in (0, len(labels)):
            return None
    if is_sorted or not beyond_chance:
        return None
    falls = sum(a > b for a, b in itertools.pairwise([*listed, *listed[:1]]))
    is_rotated = falls in (1, len(listed) - 1)
    whole_numbers = all(isinstance(key, int) for key in order.keys)
    if whole_numbers and is_rotated and _is_stacked(clusters.codes):
        is_a_cycle = min(order.keys) <= 1 and max(order.keys) in _ENDS_OF_CYCLES
        return Diagnostic("may_wrap", labels=names) if is_a_cycle else None
    # Numbers without a gap can hide only a cycle. Other orders come from some sorting.
    if whole_numbers and share_present(order.keys) == 1 and not is_rotated:
        return None
    raise UnreadableError(
        names[0],
        f"comes first, and every cluster lists the periods as {listing(names, 12)}, so they "
        "seem to wrap around",
    )
