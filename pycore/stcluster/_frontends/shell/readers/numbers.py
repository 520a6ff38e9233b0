"""Parse numbers with decimal points or commas, thousands separators, and currency signs."""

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
    """Build the regular expression for a number whose decimal mark is `mark`.

    Thousands may be separated by the `other` mark, a space or an apostrophe.
    """
    grouper = f"[{other}{_SPACES}]"
    integers = rf"\d+|[1-9]\d{{0,2}}(?:{grouper}\d{{3}})+"
    if mark == ".":
        # Indian notation groups the leading digits in twos, as in 12,34,567.
        integers += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    return re.compile(
        rf"[+-]?(?:(?:{integers})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def plain_number(text: str, mark: str) -> str | None:
    """Rewrite a number in Python's format, or return None if it does not fit the decimal `mark`.

    For example, "1.234,5" with the decimal mark "," gives "1234.5". "true" and "false" give "1" and
    "0".
    """
    text = text.replace("\u2212", "-")
    if _PATTERNS[mark].fullmatch(text):
        return text.translate(_TO_PLAIN[mark])
    return _WORDS.get(text.lower())


def is_number(text: str) -> bool:
    return any(plain_number(text, mark) for mark in MARKS)


def marks_that_fit(texts: Iterable[str]) -> list[str]:
    """Return the decimal marks that make every text with a point or comma a valid number."""
    marked = [text for text in texts if "." in text or "," in text]
    return [mark for mark in MARKS if all(plain_number(text, mark) for text in marked)]


def are_plain(texts: list[str]) -> bool:
    """Return True if every text is already in Python's number format, such as -12.5 or 1e-3.

    The texts are joined and searched once, which is faster than checking them one by one.
    """
    joined = "\n".join(texts)
    return joined.count("\n") == len(texts) - 1 and not _NOT_PLAIN.search(joined)


def without_unit(cells: list[Any]) -> tuple[str, list[Any]]:
    """Remove a percent or currency sign that all the non-missing cells share.

    Return the sign and the new cells: ["$5", "($3)"] gives ("$", ["5", "-3"]). If the cells do not
    all have the same sign, return "" and the cells unchanged.
    """
    units = set()
    bare = list(cells)
    for index, cell in enumerate(cells):
        if cell in MISSING:
            continue
        if not (found := UNIT.fullmatch(str(cell))) or bool(found["open"]) != bool(found["close"]):
            return "", cells
        units.add(found["before"] or found["after"])
        # Accountants write a negative amount in parentheses.
        bare[index] = ("-" if found["open"] else "") + found["sign"] + found["number"]
    return (units.pop(), bare) if len(units) == 1 else ("", cells)


def looks_grouped_by_dots(texts: list[str]) -> bool:
    """Return True if the dots seem to separate thousands, as in a column with 987 and 1.250.

    The column must have values both with and without a dot. Either of two clues is then enough. One
    is that the undotted values are far larger than the dotted ones would be as decimals. The other
    is that a dotted value ends in 0. That zero is unlikely to be padding, since a program that pads
    decimals would have written 987 as 987.000.
    """
    digits = [text.lstrip("+-") for text in texts]
    integers = [int(text) for text in digits if text.isdecimal() and text.strip("0")]
    dotted = [text for text in digits if text.partition(".")[0].isdecimal() and "." in text]
    if not integers or not dotted:
        return False
    leading = statistics.median(int(text.partition(".")[0]) for text in dotted)
    apart = statistics.median(integers) >= max(100, 20 * leading)
    return apart or any(text.endswith("0") for text in dotted)
