"""Find the time order of a column's distinct values, or say why the order is unknown.

There are three sources of evidence: the values or their labels, the order that a factor or Stata's
value labels state, and the order of the rows. Start with `order_of`.
"""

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

# The periods' order is checked against this many rows first, which is usually enough to accept it.
_FIRST_ROWS = 20_000
# Values at which a count starts again: the last quarter, weekday, month, hour, day, week or minute.
_ENDS_OF_CYCLES = (4, 7, 12, 23, 24, 30, 31, 52, 53, 59)


def _week_order(texts: list[Any]) -> Order | None:
    """Order texts such as "2021-47" as years and weeks, or return None if they are not weeks.

    At least one number after the year must exceed 12, since otherwise the numbers could be months.
    At least one year must repeat, since otherwise the texts could be school years such as
    "2012-13".
    """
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
    """Order text as numbers, as dates, or else as numbered labels such as "wave 10"."""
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
    """Find the time order of a column's distinct values, when they are not text.

    Values that are neither numbers nor dates stay in the order given.
    """
    kinds = set(map(type, levels)) - {int, float}
    if not kinds:
        return with_dates(number_order(levels), levels)
    try:
        spans = read_spans(levels)
    except UnreadableError:
        spans = None
    return Order(spans or list(range(len(levels))), spans, certain=True)


def _is_sorted_by_default(labels: list[Any]) -> bool:
    """Return True if the labels are in alphabetical or numerical order.

    Stata's encode, R's factor() and pandas sort that way by default, so such an order is no
    evidence of the order in time.
    """
    numbers: list[Any] = list(map(as_number, labels))
    if None not in numbers and numbers == sorted(numbers):
        return True
    keys: tuple[Any, ...] = (str, str.casefold, lambda text: re.sub(r"\W", "", text.casefold()))
    texts = list(map(str, labels))
    return any(texts == sorted(texts, key=key) for key in keys)


def _may_be_alphabetical(labels: list[Any]) -> bool:
    """Return True if alphabetical order could be the time order of these sorted labels.

    Return False if the years in the labels ever decrease, as in "Fall 2020", "Spring 2019", or if
    three or more labels begin with a month's name.
    """
    years = [found[0] for label in labels if (found := re.search(r"(?:19|20)\d\d", str(label)))]
    months = sum(
        bool(re.match(r"(?i)\W*(?:apr|aug|dec|feb|jan|ju[ln]|ma[ry]|nov|oct|sep)", str(each)))
        for each in labels
    )
    return years == sorted(years) and months < 3


def _reconciled_with_codes(coded: Coded, read: Order, stated: Array) -> Order:
    """Choose between the order read from the labels and the order of their codes or categories.

    `read` is the time order that the labels imply. `stated` gives each distinct value's position
    among the column's numeric codes or categories. If the two orders conflict, `stated` is used
    only if it looks deliberate and the labels leave the time order in doubt. For example, an
    ordered factor with levels 11, 12, 1, 2 keeps that order, but "Apr 2020", "Feb 2020", "Jan 2020"
    are put in order of date.
    """
    name = coded.column.name
    in_stated_order = np.argsort(stated).tolist()
    keys = [read.keys[level] for level in in_stated_order]
    labels = [coded.labels[level] for level in in_stated_order]
    is_default = _is_sorted_by_default(labels)
    if keys == sorted(keys):
        return read if is_default else read._replace(certain=True)
    # R's relevel() moves a reference level to the front, which says nothing about time order.
    releveled = keys[1:] == sorted(keys[1:]) and keys[0] != max(keys)
    if not coded.is_ordered and (is_default or releveled or read.certain):
        return read
    if read.certain or is_default:
        return read._replace(diagnostic=Diagnostic("labels_order", column=name))
    are_numbers = as_number(labels[0]) is not None
    diagnostic = Diagnostic("stated_order", column=name, labels=labels) if are_numbers else None
    return Order(stated.tolist(), diagnostic=diagnostic, certain=True)


def _size_order(coded: Coded) -> Order:
    """Sort a column's distinct values numerically.

    Sort by the values' labels if all of the labels are numbers, and otherwise by the values.
    """
    for values in (coded.labels, coded.levels):
        numbers = list(map(as_number, values))
        if None not in numbers:
            return Order(numbers, certain=True)
    raise UnreadableError(coded.levels[numbers.index(None)], "is not a number")


def order_of(coded: Coded, form: str | None = None) -> Order:
    """Find the time order of a column's levels, or raise UnreadableError.

    `form` is the `time_format` option: a strptime format, or "number" to order by size. Without it,
    the order is read from the values or their labels, and then compared with any order that a
    factor's categories or the labelled codes state.
    """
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
        # The labels give no time order. Use the order of the column's codes or categories instead,
        # unless that order is merely alphabetical.
        labels = [coded.labels[at] for at in np.argsort(stated)]
        value_labels = coded.column.value_labels
        distinct_labels = {value_labels.get(level) for level in coded.levels} - {None}
        # Stata's encode gives every code a distinct label, so any other labelling is deliberate.
        labelled_on_purpose = labelled and len(distinct_labels) < len(labels)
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
    """Order a second or later time column, such as the month in `time=["year", "month"]`.

    The values in this column are expected to restart each year, so numbers are ordered by size.
    """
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
    """Find the order in which every cluster's rows list the periods, if the clusters agree.

    `periods` and `clusters` are (rows,) arrays of codes, and `count` is the number of periods.
    Return a list and a flag. The list has the periods in row order, taken from the cluster with the
    most periods. The flag is True if the agreement is beyond chance: shuffled rows would agree with
    probability below about 1/10,000. If the clusters disagree, return ([], True).
    """
    known = (periods >= 0) & (clusters >= 0)
    # List the (cluster, period) cells by cluster, and within a cluster by first appearance.
    cells = pd.unique(clusters[known].astype(np.intp) * count + periods[known])
    cell_cluster, cell_period = np.divmod(cells, count)
    by_cluster = np.argsort(cell_cluster, kind="stable")
    cell_cluster = cell_cluster[by_cluster]
    cell_period = cell_period[by_cluster]

    lengths = np.bincount(cell_cluster, minlength=1)
    fullest = cell_period[cell_cluster == lengths.argmax()]
    position = np.full(count, -1)
    position[fullest] = np.arange(len(fullest))
    shared = position[cell_period] >= 0
    goes_back = np.diff(position[cell_period][shared]) < 0
    is_same_cluster = np.diff(cell_cluster[shared]) == 0
    if (goes_back & is_same_cluster).any():
        return [], True

    # A cluster with n periods could list them in n! orders.
    other_lengths = np.sort(lengths)[:-1].tolist()
    log_orders = sum(math.lgamma(length + 1) for length in other_lengths)
    return fullest.tolist(), log_orders > math.log(10_000)


def _is_stacked(clusters: Array) -> bool:
    """Return True if the clusters' rows are split into separate runs, as in appended files."""
    known = clusters[clusters >= 0]
    return bool(np.count_nonzero(np.diff(known)) + 1 >= 1.5 * len(np.unique(known)))


def check_listing(
    periods: Array, labels: list[Any], order: Order, clusters: Coded
) -> Diagnostic | None:
    """Check an uncertain time order against the order in which the rows list the periods.

    If every cluster lists months as 11, 12, 1, 2, the data probably cross a new year. Sorting the
    months by size would then be wrong, so raise UnreadableError. If appending files could explain
    the row order, return at most a warning. Rows that are shuffled, or sorted by period or
    alphabetically in either direction, are no evidence against the time order.
    """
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
    # Count the decreases in the listed periods, including the step from the last back to the first.
    # A rotated sequence such as 11, 12, 1, 2 has just one decrease, and its reverse just one
    # increase.
    falls = sum(a > b for a, b in itertools.pairwise([*listed, *listed[:1]]))
    is_rotated = falls in (1, len(listed) - 1)
    whole_numbers = all(isinstance(key, int) for key in order.keys)
    if whole_numbers and is_rotated and _is_stacked(clusters.codes):
        is_a_cycle = min(order.keys) <= 1 and max(order.keys) in _ENDS_OF_CYCLES
        return Diagnostic("may_wrap", labels=names) if is_a_cycle else None
    # Evenly spaced integers can be out of time order only by wrapping around, as in 11, 12, 1, 2.
    # If the rows list them in any other order, the rows were sorted by something other than time.
    if whole_numbers and share_present(order.keys) == 1 and not is_rotated:
        return None
    raise UnreadableError(
        names[0],
        f"comes first, and every cluster lists the periods as {listing(names, 12)}, so they "
        "seem to wrap around",
    )
