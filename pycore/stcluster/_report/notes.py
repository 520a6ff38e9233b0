"""Diagnostics in words: one note for each cause."""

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
    """Fills a blank by what it is given.

    Users' text is quoted, unless marked !s. A list is cut short, after five or {list:10}.
    {number:noun} counts. A diagnostic is put in words, and None is left out.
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
    swapped = diagnostic.details.get("swapped", False)
    text = with_options(_SENTENCES[diagnostic.cause])
    text = text.replace("{treated}", treated_noun(swapped=swapped))
    text = text.replace("{control}", control_noun(swapped=swapped))
    return _Blanks().format(text, **diagnostic.details).rstrip()


def _notes_on_one_cause(diagnostics: list[Diagnostic]) -> list[Note]:
    warns = diagnostics[0].cause in WARNINGS and not diagnostics[0].details.get("harmless")
    periods: dict[str, list[Any]] = {}
    for diagnostic in diagnostics:
        periods.setdefault(sentence(diagnostic), []).append(diagnostic.details.get("period"))
    if "period" not in diagnostics[0].details:
        return [Note(" ".join(periods), warns, diagnostics[0].cause == "fragile")]
    first, *rest = (
        f"In {listing(labels, len(labels))}: {text}" for text, labels in periods.items()
    )
    if rest:
        others = {label for labels in list(periods.values())[1:] for label in labels}
        first += f" The result's notes have similar cases in {counted(len(others), 'period')}."
    return [Note(first, warns), *map(Note, rest)]


def as_notes(diagnostics: Iterable[Diagnostic]) -> tuple[Note, ...]:
    """At most one warning for each cause, however many clusters or periods share it."""
    groups: dict[tuple[str, bool], list[Diagnostic]] = {}
    for diagnostic in diagnostics:
        groups.setdefault((diagnostic.cause, "period" in diagnostic.details), []).append(diagnostic)
    return tuple(note for group in groups.values() for note in _notes_on_one_cause(group))
