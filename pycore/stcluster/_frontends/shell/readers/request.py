"""What to read from a file, and how its column names are matched."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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


class HeaderMatch(NamedTuple):
    """Counts that show how well one row of a file would serve as the header.

    Attributes
    ----------
    wanted_names : int
        How many of the requested column names the row contains.
    filled_cells : int
        How many of the row's cells are not empty.
    row : int
        The row's index in the file, from 0.
    """

    wanted_names: int
    filled_cells: int
    row: int

    @property
    def quality(self) -> tuple[int, int]:
        """The key for ranking rows: more requested names win, and more filled cells break ties."""
        return self.wanted_names, self.filled_cells


@dataclass(frozen=True)
class Request(OptionTable):
    """The columns to read from a file, and the user's options for reading it.

    `roles` maps each wanted column's name to the option that named it, as in {"state": "cluster"}.
    The other fields are command-line options.
    """

    roles: dict[str, str] = field(default_factory=dict)
    encoding: str | None = entry("text", "such as utf-8, cp1252 or shift_jis")
    delimiter: str | None = entry("text", "such as ';' or tab", check=_delimiter)
    decimal: str | None = entry("text", "the decimal mark", choices=(".", ","))
    sheet: str | None = entry("text", "the sheet of a workbook")
    missing: Sequence[str] = entry(
        "text", "further codes for a missing value, such as -9, .. or Suppressed", (), many=True
    )

    def count_in(self, header: Sequence[str]) -> int:
        """Count the wanted columns that a header contains, ignoring case and stray spaces."""
        present = set(map(folded, header))
        return sum(folded(name) in present for name in self.roles)

    def positions_in(self, header: Sequence[str]) -> dict[str, int]:
        """Map each wanted column's name to its index in the header.

        An exact match is preferred. Failing that, case and stray spaces are ignored.
        """
        positions = {}
        for name, role in self.roles.items():
            names = list(header)
            if name not in names:
                names = [name if folded(n) == folded(name) else n for n in header]
            check_column_name(name, role, [n for n in names if n])
            positions[name] = names.index(name)
        return positions

    def best_header(self, rows: Sequence[Sequence[str]]) -> HeaderMatch:
        """Choose the row, among a file's first rows, that is most likely to be the header.

        The first row that has all the requested column names is chosen. If there is no such row,
        the row with the most of those names is chosen.
        """
        matches = [
            HeaderMatch(self.count_in(row), sum(map(bool, row)), index)
            for index, row in enumerate(rows)
        ]
        # Stop at the first complete header, in case the file has a second table further down.
        for match in matches:
            if match.wanted_names == len(self.roles):
                return match
        return max(matches, key=lambda match: match.quality, default=HeaderMatch(0, 0, 0))


@dataclass(frozen=True)
class Loaded:
    """The columns that were read, by name, with notes for the user on how they were interpreted."""

    columns: dict[str, Any]
    diagnostics: list[Diagnostic] = field(default_factory=list)
