"""Let several public functions share one description of their common parameters.

In the source, a docstring lists the shared parameters on one line, above the line "As in `other`."
An editor shows that short form. At import time it is replaced by the full entries from the
docstring of `other`, which is what `help()` and the API reference show.
"""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# One numpydoc entry: the line "name : type", and the indented lines below it.
_ENTRY = re.compile(r"^(\w+) : .*\n(?:    .*\n)+", re.MULTILINE)


def shares_parameters_with(other: Callable[..., Any]) -> Callable[[Function], Function]:
    """Return a decorator that copies parameter descriptions from the docstring of `other`."""
    entries = {found[1]: found[0] for found in _ENTRY.finditer(inspect.getdoc(other) or "")}
    reference = re.compile(rf"^([\w, ]+)\n    As in `{other.__name__}`\.\n", re.MULTILINE)

    def spelled_out(found: re.Match[str]) -> str:
        return "".join(entries[name] for name in found[1].split(", "))

    def decorate(function: Function) -> Function:
        if function.__doc__:  # python -OO strips docstrings
            function.__doc__ = reference.sub(spelled_out, inspect.cleandoc(function.__doc__))
        return function

    return decorate
