"""Numbers as people write them: decimal points or commas, and thousands separators."""

import re
import statistics
from collections.abc import Iterable
from typing import Any, Final

MISSING: Final = frozenset(
    ["", ".", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "null", "NULL", "None"]
    + [f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
)
MARKS: Final = (".", ",")

_SPACES = " \u00a0\u202f\u2009'\u2019"
_SIGNS = "%$\u00a2-\u00a5\u0e3f\u20a0-\u20c0"
UNIT: Final = re.compile(
    rf"(?=.*[{_SIGNS}])(?P<open>\()?(?P<sign>[-+\u2212]?) ?(?P<before>[A-Z]{{0,3}}[{_SIGNS}])? ?"
    rf"(?P<number>[-+\u2212]?[\d.,](?:[\d.,{_SPACES}]*\d)?)"
    rf" ?(?(before)|(?P<after>[{_SIGNS}]))(?P<close>\))?"
)
_NOT_PLAIN = re.compile(r"^(?!-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$)", re.ASCII | re.MULTILINE)
_WORDS = {"true": "1", "false": "0", "inf": "inf", "+inf": "inf", "-inf": "-inf"}


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouper = f"[{other}{_SPACES}]"
    # Groups of two come before the last three digits in India.
    integers = rf"\d+|[1-9]\d{{0,2}}(?:{grouper}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if mark == ",":
        integers = integers.rpartition("|")[0]
    return re.compile(
        rf"[+-]?(?:(?:{integers})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def plain_number(text: str, mark: str) -> str | None:
    """The number in Python's spelling, if the text is one with this decimal mark."""
    text = text.replace("\u2212", "-")
    if _PATTERNS[mark].fullmatch(text):
        return text.translate(_TO_PLAIN[mark])
    return _WORDS.get(text.lower())


def is_number(text: str) -> bool:
    return any(plain_number(text, mark) for mark in MARKS)


def marks_that_fit(texts: Iterable[str]) -> list[str]:
    """The decimal marks under which every one of these is a number."""
    marked = [text for text in texts if "." in text or "," in text]
    return [mark for mark in MARKS if all(plain_number(text, mark) for text in marked)]


def are_plain(texts: list[str]) -> bool:
    """Whether all are numbers as Python writes them, which one pass can tell."""
    joined = "\n".join(texts)
    return joined.count("\n") == len(texts) - 1 and not _NOT_PLAIN.search(joined)


def without_unit(cells: list[Any]) -> tuple[str, list[Any]]:
    """The percent or currency sign that all the cells bear, if any, and the cells without it."""
    units, bare = set(), list(cells)
    for place, cell in enumerate(cells):
        if cell in MISSING:
            continue
        if not (found := UNIT.fullmatch(str(cell))) or bool(found["open"]) != bool(found["close"]):
            return "", cells
        units.add(found["before"] or found["after"])
        # Accountants put a loss in brackets.
        bare[place] = ("-" if found["open"] else "") + found["sign"] + found["number"]
    return (units.pop(), bare) if len(units) == 1 else ("", cells)


def looks_grouped_by_dots(texts: list[str]) -> bool:
    """Whether values such as 1.250 stand beside values such as 987.

    A writer of decimals would pad both or neither, and they would be of one size.
    """
    digits = [text.lstrip("+-") for text in texts]
    integers = [int(text) for text in digits if text.isdecimal() and text.strip("0")]
    dotted = [text for text in digits if text.partition(".")[0].isdecimal() and "." in text]
    if not integers or not dotted:
        return False
    leading = statistics.median(int(text.partition(".")[0]) for text in dotted)
    apart = statistics.median(integers) >= max(100, 20 * leading)
    return apart or any(text.endswith("0") for text in dotted)
