"""Parameters that several functions share are described once.

A docstring lists them above the line "As in `other`.", which is what an editor shows. `help()`
shows the other function's own entries in that place.
"""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRY = re.compile(r"^(\w+) : .*\n(?:    .*\n)+", re.MULTILINE)


def shares_parameters_with(other: Callable[..., Any]) -> Callable[[Function], Function]:
    entries = {found[1]: found[0] for found in _ENTRY.finditer(inspect.getdoc(other) or "")}
    reference = re.compile(rf"^([\w, ]+)\n    As in `{other.__name__}`\.\n", re.MULTILINE)

    def spelled_out(found: re.Match[str]) -> str:
        return "".join(entries[name] for name in found[1].split(", "))

    def decorate(function: Function) -> Function:
        if function.__doc__:  # python -OO strips them
            function.__doc__ = reference.sub(spelled_out, inspect.cleandoc(function.__doc__))
        return function

    return decorate
