"""The order of periods that are numbers, or labels that differ only in their numbers."""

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

# Dates that pass for plain numbers.
_PACKED = (
    *("%y", "%m%y", "%y%m", "%m%Y", "%Y%m", "%W%y", "%y%W", "%W%Y", "%Y%W"),
    *("%q%y", "%y%q", "%d%m", "%q.%y", "%d.%m"),
    *("%y%m%d", "%m%d%y", "%d%m%y", "%m%d%Y", "%d%m%Y"),
    *("%m.%y", "%y.%m", "%m.%Y", "%Y.%m", "%Y.%W"),
)
# Such as "2 years before" or "t-2". A hyphen after a word or a number only joins.
_COUNTS_BACK = re.compile(
    r"(?<![a-z])(?:before|prior|ago|pre|lag|lead)(?![a-z])|(?<![a-z]{2})(?<!\0)(?<!\0 )-\0"
)


class Order(NamedTuple):
    """A sort key for each level. Levels with equal keys are spellings of one period.

    A `certain` order rests on full dates or years, so nothing else can overrule it. `form` has
    the strptime codes by which the `spans` were read, if any.
    """

    keys: list[Any]
    spans: list[Span] | None = None
    diagnostic: Diagnostic | None = None
    certain: bool = False
    form: str | None = None


def ranking(keys: list[Any]) -> list[int]:
    return sorted(range(len(keys)), key=keys.__getitem__)


def padded(values: list[Any], form: str) -> list[str]:
    """The values as text, with the zeros that numbers lose at either end."""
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


def _readings(values: list[Any]) -> list[tuple[float, str, list[Span]]]:
    """Each way to read the numbers as dates, with how well they then fill a run of periods."""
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
                found.append((share_of_dates_present(spans), form, spans))
    return found


def with_dates(order: Order, values: list[Any]) -> Order:
    """Numbers that are years, or a year and more as 200807 is, with the spans that they name."""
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
    """Whether uneven numbers under 100 fall in two bunches, either side of a century's turn."""
    ordered = sorted(numbers)
    gaps = [later - earlier for earlier, later in itertools.pairwise(ordered)]
    widest_as_years = max([*sorted(gaps)[:-1], ordered[0] + 100 - ordered[-1]])
    one_stray_number = gaps[-1] == max(gaps) and ordered[-1] < 95
    return max(gaps) >= 4 * widest_as_years and not one_stray_number


def number_order(values: list[Any], around: str = "\0") -> Order:
    """By size, unless the numbers make a fuller run as dates in another order.

    `around` is the text that they stand in, with NUL in their place.
    """
    numbers: list[Any] = list(map(as_number, values))
    if len(set(numbers)) < len(numbers):
        # As with 2007.1 and 2007.10, which may be January and October.
        twice = next(v for v, n in zip(values, numbers, strict=True) if numbers.count(n) > 1)
        raise UnreadableError(twice, "is the same number as another period, spelled otherwise")
    are_integers = all(isinstance(number, int) for number in numbers)
    digits = {len(str(int(number))) for number in numbers}
    years_first = len(digits) == 1 and all(int(str(int(n))[:4]) in YEARS for n in numbers)
    by_size = Order(numbers, certain=years_first or min(numbers) < 0)
    plain = share_present([round(number * (1 if are_integers else 10_000)) for number in numbers])
    if (are_integers and by_size.certain) or (
        plain > 0.9 and (by_size.certain or (are_integers and max(digits) < 5))
    ):
        return by_size
    readings = _readings(values)
    others = [each for each in readings if ranking(each[2]) != ranking(numbers)]
    agreeing = max((each[0] for each in readings if each not in others), default=0.0)
    best, form, spans = max(others, key=lambda each: each[0], default=(0.0, "", []))
    for _, year_last, spans_so in others:
        if year_last in ("%m%Y", "%m.%Y"):
            diagnostic = Diagnostic("month_first", example=values[0])
            return Order(spans_so, spans_so, diagnostic, certain=True, form=year_last)
    if best < agreeing or best < plain * (1.1 if best == 1 else 2):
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
    """Labels such as wave 10, FY2011 or 2011-12, where only numbers vary, and rise together."""
    texts = [" ".join(str(label).replace("\u2212", "-").split()) for label in labels]
    for pattern in (r"\d+", r"[-+]?\d+"):
        frames = {re.sub(pattern, "\0", text).casefold() for text in texts}
        if len(frames) == 1:
            break
    if len(frames) > 1 or _COUNTS_BACK.search(frames.pop()):
        return None
    slots = list(zip(*(re.findall(pattern, text) for text in texts), strict=True))
    varying = [place for place, slot in enumerate(slots) if len(set(map(int, slot))) > 1]
    if len(varying) == 1:
        places = itertools.count()
        around = re.sub(
            pattern, lambda found: "\0" if next(places) in varying else found[0], texts[0]
        )
        return number_order(list(slots[varying[0]]), around)
    keys = []
    for slot in (slots[place] for place in varying):
        short = all(re.fullmatch(r"\d\d", text) for text in slot)
        keys.append(full_years(list(map(int, slot))) if short else list(map(int, slot)))
    if not keys or any(len(set(k)) < len(k) or ranking(k) != ranking(keys[0]) for k in keys):
        return None
    return Order(
        keys[0],
        certain=any(all(text[:2] in ("19", "20") and len(text) == 4 for text in s) for s in slots),
    )
