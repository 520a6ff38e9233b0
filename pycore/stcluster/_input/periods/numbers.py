"""Order periods that are numbers, or labels that differ only in their numbers.

Size is not always time order: 1207 (December 2007) comes before 108 (January 2008).
"""

import datetime as dt
import itertools
import re
from decimal import Decimal
from typing import Any, NamedTuple

from ..._errors import Diagnostic
from ..matching import as_number
from .dates import (
    Span,
    UnreadableError,
    full_years,
    months_from,
    read_with,
    share_of_dates_present,
    share_present,
)
from .spacing import FEW_ABSENT, calendar_of_spans

YEARS = range(1900, 2101)

# Date formats that look like plain numbers, such as 1207 for December 2007. %q is the quarter.
_PACKED = (
    *("%y", "%m%y", "%y%m", "%m%Y", "%Y%m", "%W%y", "%y%W", "%W%Y", "%Y%W"),
    *("%q%y", "%y%q", "%d%m", "%q.%y", "%d.%m"),
    *("%y%m%d", "%m%d%y", "%d%m%y", "%m%d%Y", "%d%m%Y"),
    *("%m.%y", "%y.%m", "%m.%Y", "%Y.%m", "%Y.%W"),
)
# This matches labels that count backwards, such as "2 years before" or "t-2". Each number in the
# label must first be replaced by the character \0. The hyphens in "wave-2" and "2011-12" are not
# minus signs, and do not match.
_COUNTS_BACK = re.compile(
    r"(?<![a-z])(?:before|prior|ago|pre|lag|lead)(?![a-z])|(?<![a-z]{2})(?<!\0)(?<!\0 )-\0"
)


class Order(NamedTuple):
    """The time order of a column's levels (its distinct values).

    Attributes
    ----------
    keys : list
        A sort key for each level. Levels with equal keys are different spellings of one period.
    spans : list of Span, or None
        The time interval that each level covers, if the levels are dates.
    diagnostic : Diagnostic or None
        A message that tells the user how ambiguous values were read.
    certain : bool
        True if the order is beyond doubt, as with full dates or an order that the user stated.
        Otherwise the order is checked against the order of the rows.
    form : str or None
        The strptime format, such as "%Y%m", by which the spans were read.
    """

    keys: list[Any]
    spans: list[Span] | None = None
    diagnostic: Diagnostic | None = None
    certain: bool = False
    form: str | None = None


def ranking(keys: list[Any]) -> list[int]:
    """Return the indices that sort the keys, as np.argsort does."""
    return sorted(range(len(keys)), key=keys.__getitem__)


def padded(values: list[Any], form: str) -> list[str]:
    """Write the values as text, restoring the zeros that a date loses when stored as a number.

    With the format "%m%y", 108 becomes "0108". With "%Y.%m", 2007.1 becomes "2007.10" if another
    value has two decimals.
    """
    texts = [str(value).strip() for value in values]
    if any(as_number(text) is None for text in texts):
        return texts
    if "." in form:
        decimals = max(len(text.partition(".")[2]) for text in texts)
        numbers = [f"{Decimal(text):.{decimals}f}" for text in texts]
        texts = [
            t if isinstance(v, str) else n for v, t, n in zip(values, texts, numbers, strict=True)
        ]
    if re.match("%[YG]", form):
        return texts
    width = len(dt.date(2011, 11, 11).strftime(form.partition(".")[0].replace("%q", "%u")))
    return ["0" * (width - len(text.partition(".")[0])) + text for text in texts]


class _Reading(NamedTuple):
    """One way to read numbers as dates: a strptime format, and the resulting intervals.

    `share` measures how plausible the format is. It is 1 if the resulting dates are evenly spaced
    without gaps, and lower the more gaps they have.
    """

    share: float
    form: str
    spans: list[Span]


def _readings(values: list[Any]) -> list[_Reading]:
    """List every way to read all of the numbers as dates between 1900 and 2100."""
    found = []
    for form in _PACKED:
        spellings = [padded(values, form)]
        if form.startswith("%Y"):
            spellings.append(list(map(str, values)))
        for texts in spellings:
            try:
                spans = read_with(texts, form)
            except UnreadableError:
                continue
            if all(span.start.year in YEARS for span in spans):
                found.append(_Reading(share_of_dates_present(spans), form, spans))
    return found


def with_dates(order: Order, values: list[Any]) -> Order:
    """Attach dates to the ordered periods, if they are years or codes such as 200807.

    Codes count as dates only if the dates sort in the same order and are evenly spaced with few
    gaps.
    """
    if order.spans is not None:
        return order
    if all(isinstance(key, int) and key in YEARS for key in order.keys):
        return order._replace(spans=[months_from(year, 1, 12) for year in order.keys])
    if not order.certain:
        return order
    for form in ("%Y%q", "%Y%m", "%Y%m%d", "%Y.%q", "%Y.%m"):
        try:
            spans = read_with(padded(values, form), form)
        except UnreadableError:
            continue
        if ranking(spans) == ranking(order.keys) and calendar_of_spans(sorted(spans)).regular:
            return order._replace(spans=spans, form=form)
    return order


def _look_like_short_years(numbers: list[int]) -> bool:
    """Return True if the numbers look like two-digit years around 2000, such as 96, 99, 2 and 5.

    Such years fall in two bunches, with a far wider gap between the bunches than within them.
    """
    ordered = sorted(numbers)
    gaps = [later - earlier for earlier, later in itertools.pairwise(ordered)]
    widest_as_years = max([*sorted(gaps)[:-1], ordered[0] + 100 - ordered[-1]])
    one_stray_number = gaps[-1] == max(gaps) and ordered[-1] < 95
    return max(gaps) >= 4 * widest_as_years and not one_stray_number


def number_order(values: list[Any], around: str = "\0") -> Order:
    """Order numbers by size, unless they are more plausible as dates in a different order.

    A date format is more plausible if it leaves fewer gaps between the periods. Months followed by
    a full year, such as 122007 and 12008, are ordered as dates. Other formats are not guessed. If
    another format is clearly more plausible than ordering by size, as for 1107, 1207, 108 and 208,
    raise UnreadableError so that the user states the format.

    `around` is the label that the numbers came from, such as "wave 10", with a null character in
    place of the number. The label is used only in the error message.
    """
    numbers: list[Any] = list(map(as_number, values))
    if len(set(numbers)) < len(numbers):
        # For example, "2007.1" and "2007.10" are equal numbers, but may mean January and October.
        twice = next(v for v, n in zip(values, numbers, strict=True) if numbers.count(n) > 1)
        raise UnreadableError(twice, "is the same number as another period, spelled otherwise")
    are_integers = all(isinstance(number, int) for number in numbers)
    digits = {len(str(int(number))) for number in numbers}
    years_first = len(digits) == 1 and all(int(str(int(n))[:4]) in YEARS for n in numbers)
    by_size = Order(numbers, certain=years_first or min(numbers) < 0)
    scale = 1 if are_integers else 10_000
    share_by_size = share_present([round(number * scale) for number in numbers])
    has_few_gaps = share_by_size > 0.9
    are_short_integers = are_integers and max(digits) < 5
    if by_size.certain and (are_integers or has_few_gaps):
        return by_size
    if are_short_integers and has_few_gaps:
        return by_size

    # Compare two sets of date formats: those that disagree with numerical order, and the rest.
    readings = _readings(values)
    others = [each for each in readings if ranking(each.spans) != ranking(numbers)]
    best_agreeing = max((each.share for each in readings if each not in others), default=0.0)
    best, form, spans = max(others, key=lambda each: each.share, default=_Reading(0.0, "", []))
    for other in others:
        if other.form in ("%m%Y", "%m.%Y"):
            diagnostic = Diagnostic("month_first", example=values[0])
            return Order(other.spans, other.spans, diagnostic, certain=True, form=other.form)
    margin = 1.1 if best == 1 else 2
    if best < best_agreeing or best < share_by_size * margin:
        return by_size
    if form == "%y" and best < FEW_ABSENT and not _look_like_short_years(numbers):
        return by_size
    if form.startswith("%Y"):
        raise UnreadableError(
            values[-1], f"could be a year and a month ({form}), or a plain number"
        )
    first, last = (around.replace("\0", str(values[ranking(spans)[end]])) for end in (0, -1))
    form = around.replace("%", "%%").replace("\0", form)
    raise UnreadableError(
        first, f"to {last!r} look like dates that wrap around, as {form!r} reads them"
    )


def label_order(labels: list[Any]) -> Order | None:
    """Order labels that differ only in their numbers, such as "wave 10", "FY2011" or "2011-12".

    Return None if the words differ too, or if the labels count backwards, as "2 years before" does.
    If several numbers vary, they must all give the same order.
    """
    texts = [" ".join(str(label).replace("\u2212", "-").split()) for label in labels]
    for pattern in (r"\d+", r"[-+]?\d+"):
        templates = {re.sub(pattern, "\0", text).casefold() for text in texts}
        if len(templates) == 1:
            break
    if len(templates) > 1 or _COUNTS_BACK.search(templates.pop()):
        return None
    # slots[k] holds the k-th number of every label.
    slots = list(zip(*(re.findall(pattern, text) for text in texts), strict=True))
    varying = [position for position, slot in enumerate(slots) if len(set(map(int, slot))) > 1]
    if len(varying) == 1:
        positions = itertools.count()
        around = re.sub(
            pattern, lambda found: "\0" if next(positions) in varying else found[0], texts[0]
        )
        return number_order(list(slots[varying[0]]), around)
    keys = []
    for slot in (slots[position] for position in varying):
        short = all(re.fullmatch(r"\d\d", text) for text in slot)
        keys.append(full_years(list(map(int, slot))) if short else list(map(int, slot)))
    if not keys or any(len(set(k)) < len(k) or ranking(k) != ranking(keys[0]) for k in keys):
        return None
    has_full_years = any(
        all(text[:2] in ("19", "20") and len(text) == 4 for text in slot) for slot in slots
    )
    return Order(keys[0], certain=has_full_years)
