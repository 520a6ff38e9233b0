"""Stata's rules for expanding a varlist into columns, and for naming those columns in e(b).

A cell of an interaction that has one factor at its base level is omitted only if the model also has
the lower-order term without that factor. So ib2003.year#i.treat on its own has a coefficient for
2003b.year#1.treat.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np

# Match one variable of a Stata term, such as ib2003.year or c.x. The regex groups are: 1, the base
# in ib2003.; 2, the i of i.; 3, a single level; 4, that level's b or bn (base or no base); 5, its o
# (omitted); 6, the c of c.; 7, the o of a continuous variable; and 8, the variable's name.
_PART = re.compile(r"(?:(?:i?b(\d+)|(i)|(\d+)(bn|b)?(o)?|(c)?(o)?)\.)?((?:L\.)?\w+)")


class Part(NamedTuple):
    """One variable in a term: a factor at one `level`, or a continuous variable (level None)."""

    variable: str
    level: int | None = None
    is_base: bool = False


class Cell(NamedTuple):
    """One column of an expanded term, such as 2004.year#c.x. It is the product of its `parts`."""

    parts: tuple[Part, ...]
    omitted: bool = False

    @property
    def name(self):
        words = []
        for variable, level, is_base in self.parts:
            mark = "b" if is_base else "o" * self.omitted
            prefix = "c" * (len(self.parts) > 1) if level is None else level
            words.append(f"{prefix}{mark}.{variable}".removeprefix("."))
        return "#".join(words)

    def values(self, data):
        """Compute the column. It is nan in any row where one of its variables is missing."""
        product = np.ones(len(data))
        for variable, level, _ in self.parts:
            column = variable_of(data, variable)
            product = product * (column if level is None else 0 * column + (column == level))
        return product


def variable_of(data, name):
    """Evaluate a variable or its lag. Rows are taken to be in order of time within a state."""
    column = data.groupby("state")[name[2:]].shift() if name.startswith("L.") else data[name]
    return column.to_numpy(dtype=float)


def _terms(varlist):
    """List the variables in each term of a Stata varlist, with a##b expanded to a, b and a#b."""
    for word in varlist.split():
        sides = word.split("##")
        for count in range(1, len(sides) + 1):
            for chosen in itertools.combinations(sides, count):
                parts = "#".join(chosen).split("#")
                # In an interaction, a bare name is a factor.
                yield [
                    _PART.fullmatch(f"i.{part}" if "#" in word and "." not in part else part)
                    for part in parts
                ]


def _is_factor(part):
    return any(part.group(1, 2, 3))


def expand(varlist, data, marked):
    """Expand a varlist into a list of `Cell`s, as Stata's fvexpand does.

    A factor's levels are those in the `marked` rows. A name that was copied from e(b), such as
    2003b.year or o.x, keeps its mark as a base or as omitted.
    """
    terms = list(_terms(varlist))
    bases = {p[8]: int(p[1] or p[3]) for term in terms for p in term if p[1] or p[4] == "b"}
    present = {frozenset((p[8], _is_factor(p)) for p in term) for term in terms}
    cells = {}
    for term in terms:
        choices = []
        for part in term:
            name = part[8]
            if not _is_factor(part):
                choices.append([Part(name)])
            elif part[3]:
                choices.append([Part(name, int(part[3]), bases.get(name) == int(part[3]))])
            else:
                levels = sorted(map(int, data[name][marked].dropna().unique()))
                choices.append([Part(name, at, at == bases.get(name, levels[0])) for at in levels])
        key = frozenset((p[8], _is_factor(p)) for p in term)
        for parts in itertools.product(*choices):
            omitted = any(p[5] or p[7] for p in term) or all(p.is_base for p in parts)
            omitted |= any(p.is_base and key - {(p.variable, True)} in present for p in parts)
            cells.setdefault(parts, Cell(parts, omitted))
    return list(cells.values())
