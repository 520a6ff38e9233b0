"""What to read from a file, and how its column names are matched."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...._checks import option_error
from ...._errors import Diagnostic
from ...._input.frames import check_column_name
from ...._input.values import folded
from ...._options import OptionTable, entry


def _delimiter(text: str) -> str:
    text = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)
    if len(text.encode()) != 1 or text in '"\r\n':
        raise option_error("delimiter", "be one ASCII character, or 'tab'", text)
    return text


@dataclass(frozen=True)
class Request(OptionTable):
    """`roles` maps each wanted column to the option that named it."""

    roles: dict[str, str] = field(default_factory=dict)
    encoding: str | None = entry("text", "such as utf-8, cp1252 or shift_jis")
    delimiter: str | None = entry("text", "such as ';' or tab", check=_delimiter)
    decimal: str | None = entry("text", "the decimal mark", choices=(".", ","))
    sheet: str | None = entry("text", "the sheet of a workbook")
    missing: Sequence[str] = entry(
        "text", "further codes for a missing value, such as -9, .. or Suppressed", (), many=True
    )

    def count_in(self, header: Sequence[str]) -> int:
        present = set(map(folded, header))
        return sum(folded(name) in present for name in self.roles)

    def positions_in(self, header: Sequence[str]) -> dict[str, int]:
        """Each wanted column's place: by exact name, or else ignoring case and stray spaces."""
        positions = {}
        for name, role in self.roles.items():
            names = list(header)
            if name not in names:
                names = [name if folded(n) == folded(name) else n for n in header]
            check_column_name(name, role, [n for n in names if n])
            positions[name] = names.index(name)
        return positions

    def best_header(self, rows: Sequence[Sequence[str]]) -> tuple[tuple[int, int], int]:
        """A score for the likeliest header among a file's first rows, and its position."""
        scores = [(self.count_in(row), sum(map(bool, row))) for row in rows] or [(0, 0)]
        # The first complete one, or a second table below would make the first its title.
        best = next((score for score in scores if score[0] == len(self.roles)), max(scores))
        return best, scores.index(best)


@dataclass(frozen=True)
class Loaded:
    columns: dict[str, Any]
    diagnostics: list[Diagnostic] = field(default_factory=list)
