"""Define errors, warnings and notes, and the helpers that word them.

Messages spell each option as the user would type it, whether in Python, R, Stata or the shell.
"""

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
    """Classify an error by the kind of mistake, which front ends map to their return codes."""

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
    """Hold the facts for a message to the user, whose text is written later.

    `cause` is the key of a sentence in `_report/sentences.py`, and `details` fill in its blanks.
    """

    def __init__(self, cause: str, **details: Any) -> None:
        self.cause = cause
        self.details = details

    def __repr__(self) -> str:
        return f"Diagnostic({self.cause!r}, **{self.details})"

    def also(self, **details: Any) -> "Diagnostic":
        """Return a copy with these details added."""
        return Diagnostic(self.cause, **{**self.details, **details})


class Note(NamedTuple):
    """Hold a message to the user, in the form that is stored with a test's result.

    Attributes
    ----------
    text : The message.
    bears_on_validity : True if the note casts doubt on the test, and so is issued as a warning.
    above_figures : True if it is printed above the estimates, and not below them.
    """

    text: str
    bears_on_validity: bool = False
    above_figures: bool = False


def warn_about(notes: Iterable[Note]) -> None:
    """Issue a warning for each note that bears on the test's validity.

    The warning points to the user's line that called the public function.
    """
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
    """Return an option's argument name in Python and R.

    The name is unchanged, except that `sensitivity_k` becomes `k`. In those languages, sensitivity
    analysis is a separate function with its own argument `k`.
    """
    return "k" if name == "sensitivity_k" else name


def _python_spelling(name: str, value: str | bool | None) -> str:
    name = keyword(name)
    if name == "event_study":
        return "event_study()"
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_speller: ContextVar[Speller] = ContextVar("speller", default=_python_spelling)


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Use a front end's spelling of the options in all messages built within this context."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def option(name: str, value: str | bool | None = None) -> str:
    """Spell an option, with its value if one is given, as the user would type it."""
    return _speller.get()(name, value)


def with_options(text: str) -> str:
    """Rewrite each `option` or `option=value` in a message as the user would type it.

    Pass only this package's own text, since backticks in a user's text would be rewritten too.
    """
    pattern = r"`(\w+)(?:=([^`]+))?`"
    return re.sub(pattern, lambda match: option(match[1], literal_eval(match[2] or "None")), text)


def printable(text: object) -> str:
    """Return text on one line, with control characters shown as escape sequences."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def quoted(value: object) -> str:
    """Format a value for a message, in quotes if it is a string."""
    return f"'{printable(value)}'" if isinstance(value, str) else printable(value)


def listing(values: Iterable[object], most: int = 5) -> str:
    """Join the first `most` values with commas, and say how many more there are."""
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def named_ids(column: object, labels: Iterable[object], most: int = 5) -> str:
    """List clusters for a message, such as "'Ohio', 'Utah'".

    If any id is a number, the column's name comes first, as in "state 36, 48".
    """
    ids = list(labels)
    are_names = all(isinstance(label, str) and not label.isdecimal() for label in ids)
    return listing(ids, most) if are_names else f"{printable(column)} {listing(ids, most)}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def by_cause(dropped: dict[str, int]) -> str:
    """Describe counts of dropped rows, such as "3 with missing 'y'; 2 with zero weight"."""
    return "; ".join(f"{count:,} with {cause}" for cause, count in dropped.items())


def suggestion(wanted: object, choices: Sequence[object]) -> str:
    """Return a sentence listing the choices close to a mistyped value, or the first few choices."""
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
    """Return "control", or "treated cluster" if the test swaps treated and control roles."""
    return "treated cluster" if swapped else "control"


def treated_noun(*, swapped: bool) -> str:
    """Return "treated cluster", or "control cluster" if the test swaps the two roles."""
    return "control cluster" if swapped else "treated cluster"
