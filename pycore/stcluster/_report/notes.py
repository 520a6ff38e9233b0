"""Turn diagnostics into the notes that a result keeps, using the templates in `sentences.py`."""

import string
from collections.abc import Iterable
from typing import Any

from .._errors import (
    Diagnostic,
    Note,
    by_cause,
    control_noun,
    counted,
    listing,
    quoted,
    treated_noun,
    with_options,
)
from .sentences import NOTES, PHRASES, WARNINGS

_SENTENCES = {**WARNINGS, **NOTES, **PHRASES}


class _Blanks(string.Formatter):
    """A formatter that fills each blank of a template according to the type of its value.

    - Text is put in quotes, unless the blank has the conversion !s, as in {reason!s}.
    - A list is cut short after five items, or after ten with {labels:10}.
    - A number with a noun as its format is counted: {count:cluster} gives "3 clusters".
    - A dictionary is read as the number of dropped rows by cause.
    - A nested diagnostic is replaced by its own sentence. A list of those is given in full,
      unless the blank sets a limit.
    - None gives no text.
    """

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return quoted(value) if isinstance(value, str) and not conversion else value

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            return ""
        if isinstance(value, Diagnostic):
            return sentence(value)
        if isinstance(value, dict):
            return by_cause(value)
        if isinstance(value, list) and value and isinstance(value[0], Diagnostic):
            most = int(format_spec or len(value))
            parts = [sentence(each) for each in value[:most]]
            if len(value) > most:
                parts.append(f"and {len(value) - most} more")
            return ("; " if format_spec else " ").join(parts)
        if isinstance(value, list):
            return listing(value, int(format_spec or 5))
        is_noun = format_spec[:2].isalpha() and len(format_spec) > 2
        return counted(value, format_spec) if is_noun else format(value, format_spec)


def sentence(diagnostic: Diagnostic) -> str:
    """Fill in the template for a diagnostic's cause with its details."""
    swapped = diagnostic.details.get("swapped", False)
    text = with_options(_SENTENCES[diagnostic.cause])
    text = text.replace("{treated}", treated_noun(swapped=swapped))
    text = text.replace("{control}", control_noun(swapped=swapped))
    return _Blanks().format(text, **diagnostic.details).rstrip()


def _notes_on_one_cause(diagnostics: list[Diagnostic]) -> list[Note]:
    """Merge the diagnostics that share a cause into notes for the user.

    Ordinarily they become one note. In an event study, each diagnostic names a period, and the
    periods with the same message share a note. Only the first of those notes can be a warning.
    """
    warns = diagnostics[0].cause in WARNINGS and not diagnostics[0].details.get("harmless")
    periods_by_text: dict[str, list[Any]] = {}
    for diagnostic in diagnostics:
        periods_by_text.setdefault(sentence(diagnostic), []).append(
            diagnostic.details.get("period")
        )
    if "period" not in diagnostics[0].details:
        above_figures = diagnostics[0].cause == "fragile"
        return [Note(" ".join(periods_by_text), warns, above_figures)]
    first, *rest = (
        f"In {listing(labels, len(labels))}: {text}" for text, labels in periods_by_text.items()
    )
    if rest:
        others = {label for labels in list(periods_by_text.values())[1:] for label in labels}
        first += f" The result's notes have similar cases in {counted(len(others), 'period')}."
    return [Note(first, warns), *map(Note, rest)]


def as_notes(diagnostics: Iterable[Diagnostic]) -> tuple[Note, ...]:
    """Turn diagnostics into notes, with one warning for a cause that many clusters share."""
    groups: dict[tuple[str, bool], list[Diagnostic]] = {}
    for diagnostic in diagnostics:
        groups.setdefault((diagnostic.cause, "period" in diagnostic.details), []).append(diagnostic)
    return tuple(note for group in groups.values() for note in _notes_on_one_cause(group))
