"""Validate the arguments of the public functions.

Each check returns the value in standard form, or raises an error that names the option.
"""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Final

import numpy as np

from ._errors import ErrorKind, StclusterError, listing, option, quoted
from ._types import Floats

MAX_CONTROLS: Final = 10_000
# Squares and ratios of numbers in this range stay far from overflow.
SMALLEST: Final = 1e-30
LARGEST: Final = 1e30


def option_error(name: str, requirement: str, value: object) -> StclusterError:
    """Build the error for an option whose value does not meet a requirement."""
    return StclusterError(
        f"{option(name)} must {requirement}; got {quoted(value)}.", ErrorKind.OPTION
    )


def number(name: str, value: object, *, infinite_ok: bool = False) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise option_error(name, "be a single number", value)
    if math.isnan(value) or (math.isinf(value) and not infinite_ok):
        raise option_error(name, "be a finite number", value)
    return float(value)


def whole_number(name: str, value: object, *, lowest: int) -> int:
    checked = number(name, value)
    if not checked.is_integer() or checked < lowest:
        raise option_error(name, f"be a whole number, at least {lowest}", value)
    return int(checked)


def nonnegative(name: str, value: object) -> float:
    checked = number(name, value)
    if checked < 0:
        raise option_error(name, "not be negative", value)
    return checked


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise option_error(name, "be true or false", value)
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise option_error(name, f"be one of {listing(choices)}", value)
    return value


def as_list(value: Any) -> list[Any]:
    """Return a collection as a list, and wrap a single value, string or mapping in a list."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return [value]
    return [value.item()] if isinstance(value, np.ndarray) and value.ndim == 0 else list(value)


def power(value: object) -> float:
    checked = number("power", value)
    if not 0 < checked <= 0.999999:
        raise option_error("power", "be above 0 and at most 0.999999", value)
    return checked


def alpha(value: object) -> float:
    checked = number("alpha", value)
    if not SMALLEST <= checked < 0.5:
        raise StclusterError(
            f"{option('alpha')} must set a significance level above 0 and below 0.5, that is a "
            f"confidence level above 50%; got a significance level of {checked:g}.",
            ErrorKind.OPTION,
        )
    return checked


def alpha_of_level(level: object, scale: int = 1, name: str = "level") -> float:
    """Convert a confidence level to the significance level 1 - level / scale.

    `scale` is 1 for a level such as 0.95, and 100 for a percentage.
    """
    checked = number(name, level)
    if not scale / 2 < checked < scale:
        raise option_error(name, f"be above {scale / 2:g} and below {scale}", level)
    # Decimal arithmetic makes 0.95 give 0.05, where floats give 0.050000000000000044.
    return float(1 - Decimal(repr(checked)) / scale)


def rho(value: object) -> float:
    if isinstance(value, str):
        raise option_error("rho", "be a single number or, in a test on data, auto", value)
    checked = nonnegative("rho", value)
    if checked != 0 and not SMALLEST <= checked <= LARGEST:
        raise option_error("rho", f"be 0 or between {SMALLEST:g} and {LARGEST:g}", value)
    return checked


def statistic(value: object, name: str = "t") -> float:
    """Validate a value of the test statistic T, which may be infinite."""
    checked = number(name, value, infinite_ok=True)
    if LARGEST < abs(checked) < math.inf:
        raise option_error(name, f"be at most {LARGEST:g} in size", value)
    return checked


def m(value: object) -> int:
    """Validate m, the number of control clusters."""
    checked = whole_number("m", value, lowest=2)
    if checked > MAX_CONTROLS:
        raise StclusterError(
            f"{checked:,} controls exceed the limit of {MAX_CONTROLS:,}. Use coarser clusters, or "
            "the approximate large-m critical value.",
            ErrorKind.OPTION,
        )
    return checked


def rank(value: object, controls: int) -> int:
    """Validate k, where the treated sd is at most rho times the k-th smallest control sd."""
    checked = whole_number("k", value, lowest=1)
    if checked > controls:
        raise option_error("k", f"be at most the number of controls, {controls}", checked)
    return checked


def ranks(value: object, m: int) -> list[int]:
    """Validate one or several values of k, and return them as a list. None means 1 to m."""
    checked = [rank(each, m) for each in (range(1, m + 1) if value is None else as_list(value))]
    if not checked:
        raise option_error("k", "hold at least one value", value)
    return checked


def control_sd(value: object, controls: object = None) -> Floats:
    """Validate the controls' standard deviations, and return them as an (m,) array.

    `value` holds one sd for each control, or a single sd that is repeated `controls` times.
    """
    values = [nonnegative("control_sd", item) for item in as_list(value)]
    if controls is not None:
        count = m(controls)
        if len(values) not in (1, count):
            raise option_error("control_sd", f"hold one value or {count}", len(values))
        values *= count // len(values)
    if len(values) < 2:
        raise StclusterError(
            f"{option('control_sd')} needs a value for each of at least two controls, or one value "
            f"and their number in {option('m')}.",
            ErrorKind.OPTION,
        )
    if max(values) == 0:
        raise StclusterError(
            f"{option('control_sd')} is zero for every control, so T is undefined.",
            ErrorKind.OPTION,
        )
    m(len(values))
    return np.array(values)
