"""Convert the local macros that Stata's `syntax` command sets into the core's options.

An empty local means that the option was not typed, so the core's default applies.
"""

import re
from collections.abc import Collection
from typing import Any

from sfi import Macro

from ... import _checks as check
from ..._options import Option, options_of

_SPELLINGS = {
    "outcome": "depvar",
    "covariates": "the covariates",
    "weights": "the weight",
    "alpha": "level()",
}
# Matches one value. The three groups are for Stata's compound quotes, double quotes and no quotes.
_VALUE = re.compile(r"""`"(.*?)"'(?=[\s,]|$)|"([^"]*)"|([^\s,]+)""")


def spelling(name: str, value: str | bool | None) -> str:
    """Write an option as a Stata user types it, such as preset(panel), for use in messages."""
    word = name.replace("_", "")
    if isinstance(value, bool):
        return word if value else f"no{word}"
    return _SPELLINGS.get(name, f"{word}({value or ''})")


def local(name: str) -> str:
    return str(Macro.getLocal(name)).strip()


def _as_number(text: str, name: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise check.option_error(name, "be a number", text) from None
    return int(text) if text.removeprefix("-").isdecimal() else value


def values(text: str, known: set[Any]) -> list[str]:
    """Split an option's text into values or labels, at spaces and commas outside quotes.

    Text that matches one of the `known` labels is not split, so New York needs no quotes.
    """
    return [text] if text in known else ["".join(parts) for parts in _VALUE.findall(text)]


def period(name: str) -> str | None:
    """Read a period option such as start(), or return None if it was not typed.

    Quotes are removed, and an expression such as tq(2011q3) is replaced by its value.
    """
    text = local(name)
    if (value := _VALUE.fullmatch(text)) and value[3] is None:
        return value[1] or value[2] or ""
    # The ado-file has also evaluated the text as an expression. Use that value only for a function
    # call such as tq(2011q3), since the date 2011-07-01 would be evaluated as a subtraction.
    evaluated = local(f"stc_{name}")
    return evaluated if "(" in text and evaluated else text or None


def _levels_as_alphas(name: str) -> list[float]:
    """Read confidence levels in percent as significance levels, so that 95 becomes 0.05."""
    return [check.alpha_of_level(_as_number(text, name), 100, name) for text in _words(name)]


def alpha() -> float | None:
    return next(iter(_levels_as_alphas("level")), None)


def drift() -> float | None:
    """Read drift(), the assumed bound on the per-period gap between treated and control trends."""
    return _as_number(text, "drift") if (text := local("drift")) else None


def _words(name: str) -> list[str]:
    return local(name.replace("_", "")).replace(",", " ").split()


def _read(name: str, about: Option) -> Any:
    """Read one option as the type that `about` describes. Return None if it was not typed."""
    if name == "alpha":
        return alpha()
    if name == "sensitivity_alpha":
        return _levels_as_alphas("sensitivity_level") or None
    text = local(name.replace("_", ""))
    if not text:
        return None
    if about.kind == "flag":
        return not about.default
    if about.kind in ("number", "integer") and text not in (*about.choices, "all"):
        return (
            [_as_number(word, name) for word in _words(name)]
            if about.many
            else _as_number(text, name)
        )
    if about.of == "time":
        return period(name)
    return text.split() if about.kind == "column" and about.many else text


def given(table: type, *, but: Collection[str]) -> dict[str, Any]:
    """Return, by name, the typed options of the class `table`, leaving out those named in `but`."""
    read = {
        name: _read(name, about) for name, about in options_of(table).items() if name not in but
    }
    return {name: value for name, value in read.items() if value is not None}
