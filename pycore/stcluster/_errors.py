"""Errors, warnings and notes, worded in the caller's own spelling of the options."""

import difflib
import importlib
import re
import shlex
import sys
import warnings
from ast import literal_eval
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

Speller = Callable[[str, str | bool | None], str]

OUT_OF_MEMORY = "Out of memory. Collapse the data to cells first."


class ErrorKind(Enum):
    """What kind of mistake an error reports; front ends map it to their return codes."""

    OPTION = auto()
    NOT_FOUND = auto()
    TYPE = auto()
    DATA = auto()
    NO_ROWS = auto()
    NO_ESTIMATES = auto()
    TOO_FEW = auto()


class StclusterError(ValueError):
    """A mistake in the options or the data. The message names the cause and the remedy.

    Parameters
    ----------
    message : str
        What went wrong.

    Examples
    --------
    >>> import stcluster
    >>> stcluster.critical_value(m=1)
    Traceback (most recent call last):
    stcluster.StclusterError: `m` must be a whole number, at least 2; got 1.
    """

    __module__ = "stcluster"

    def __init__(self, message: str, _kind: ErrorKind = ErrorKind.DATA) -> None:
        super().__init__(message)
        self._kind = _kind


class StclusterWarning(UserWarning):
    """Something about the data or the assumption that bears on the test's validity.

    Examples
    --------
    >>> import stcluster
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", stcluster.StclusterWarning)
    ...     stcluster.ttest_from_estimates([1, 2, None, 3, 9], treated=4).m
    3
    """

    __module__ = "stcluster"


class Diagnostic:
    """Something that a stage found. `_report/sentences.py` has the words for each cause."""

    def __init__(self, cause: str, **details: Any) -> None:
        self.cause, self.details = cause, details

    def __repr__(self) -> str:
        return f"Diagnostic({self.cause!r}, **{self.details})"

    def also(self, **details: Any) -> "Diagnostic":
        return Diagnostic(self.cause, **{**self.details, **details})


class Note(NamedTuple):
    """Diagnostics in words, as results keep them."""

    text: str
    bears_on_validity: bool = False
    above_figures: bool = False


def warn_about(notes: Iterable[Note]) -> None:
    """Raise the notes that bear on validity, at the line that called the public function."""
    for note in notes:
        if note.bears_on_validity:
            warnings.warn(note.text, StclusterWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this package's warnings as text, for a front end to show in its own way."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StclusterWarning)
        yield messages
    ours = (str(item.message) for item in caught if item.category is StclusterWarning)
    messages.extend(dict.fromkeys(ours))


def keyword(name: str) -> str:
    """The argument's name in Python and R, where the bounds' own `k` needs no other name."""
    return "k" if name == "sensitivity_k" else name


def _python_spelling(name: str, value: str | bool | None) -> str:
    name = keyword(name)
    if name == "event_study":
        return "event_study()"
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_speller: ContextVar[Speller] = ContextVar("speller", default=_python_spelling)


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def option(name: str, value: str | bool | None = None) -> str:
    """An option, alone or with a value, as the user would type it."""
    return _speller.get()(name, value)


def with_options(text: str) -> str:
    """Our own text, with each `option` or `option=value` in it spelled for the user."""
    pattern = r"`(\w+)(?:=([^`]+))?`"
    return re.sub(pattern, lambda match: option(match[1], literal_eval(match[2] or "None")), text)


def printable(text: object) -> str:
    """Users' text on one line, with control characters made visible."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def quoted(value: object) -> str:
    return f"'{printable(value)}'" if isinstance(value, str) else printable(value)


def listing(values: Iterable[object], most: int = 5) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def named_ids(column: object, labels: Iterable[object], most: int = 5) -> str:
    """Clusters by name or, if their ids are bare numbers, as in "state 36, 48"."""
    ids = list(labels)
    are_names = all(isinstance(label, str) and not label.isdecimal() for label in ids)
    return listing(ids, most) if are_names else f"{printable(column)} {listing(ids, most)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def by_cause(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count:,} with {cause}" for cause, count in dropped.items())


def suggestion(wanted: object, choices: Sequence[object]) -> str:
    """A sentence with the choices nearest to a mistyped one, or else the first few."""
    folded = {str(choice).strip().casefold(): choice for choice in choices}
    near = difflib.get_close_matches(str(wanted).strip().casefold(), folded, n=3)
    if near:
        return f"Nearest matches: {listing(folded[key] for key in near)}."
    return f"The choices are {listing(choices, most=8)}." if choices else "There are none."


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        extra = {"matplotlib": "plot", "formulaic": "formulas"}.get(package, "files")
        python = sys.executable or "python"
        python = f'"{python}"' if sys.platform == "win32" else shlex.quote(str(Path(python)))
        raise StclusterError(
            f"{purpose} needs {package}, from stcluster's [{extra}] extra. "
            f"Add it with: {python} -m pip install {package}",
            ErrorKind.NOT_FOUND,
        ) from error


def control_noun(*, swapped: bool) -> str:
    """What the clusters in the controls' role really are."""
    return "treated cluster" if swapped else "control"


def treated_noun(*, swapped: bool) -> str:
    return "control cluster" if swapped else "treated cluster"
