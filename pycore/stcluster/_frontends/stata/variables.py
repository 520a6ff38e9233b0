"""Stata's variables as the core's columns, read one at a time, and the way back to e(sample)."""

import itertools
import re
import struct
from typing import Any, Final

import numpy as np
import pandas as pd
from sfi import Data, ValueLabel

from ..._errors import Fault, StclusterError
from ..._options import Options, column_roles, options_of
from ..._sample.frames import Frame, Labelled, unordered
from ..._sample.values import crossed
from ..._types import Flags, Floats
from ..date_formats import labelled
from . import options
from .options import local

# This is "."; .a to .z lie above it.
FIRST_MISSING: Final = 2.0**1023

_ROWS_PER_PACK = 4096
_ROWS_PER_STORE = 100_000


def _value_labels(variable: str) -> dict[float, str]:
    name = ValueLabel.getVarValueLabel(variable)
    try:
        labels = ValueLabel.getValueLabels(name) if name else {}
    except Exception:  # labels can be named but never defined, and sfi does not say what it raises
        return {}
    return {float(value): text for value, text in labels.items() if isinstance(value, int | float)}


def _packed(values: list[Any]) -> Floats:
    """sfi's list as an array, by the quickest route. A single observation comes nested."""
    flat = values[0] if isinstance(values[0], list) else values
    packed = np.empty(len(flat))
    for start in range(0, len(flat), _ROWS_PER_PACK):
        piece = flat[start : start + _ROWS_PER_PACK]
        packed[start : start + len(piece)] = np.frombuffer(
            struct.Struct(f"{len(piece)}d").pack(*piece)
        )
    return packed


def _read(variable: str, role: str, marker: str) -> Labelled:
    if not (cells := Data.get(variable, selectvar=marker)):
        raise StclusterError("no observations", Fault.NO_ROWS)
    if Data.isVarTypeString(variable):
        codes, levels = pd.factorize(np.array(cells, dtype=object).ravel())
        return Labelled(unordered(codes, levels), {})
    values, kind = _packed(cells), Data.getVarType(variable)
    if values.max() >= FIRST_MISSING:
        values = np.where(values >= FIRST_MISSING, np.nan, values)
    # A float's 1.1 is not a double's, and its rounding is coarser.
    if kind == "float":
        values = values.astype(np.float32)
    return labelled(values, _value_labels(variable), Data.getVarFormat(variable), role)


def _absorbed_terms(text: str) -> list[list[str]]:
    """The variables of each effect, written as for reghdfe: county, i.county or i.age#i.sex."""
    terms: list[list[str]] = []
    for term in re.findall(r"(?:\([^()]*\)|[^\s()])+", text):
        parts = [
            re.fullmatch(r"(?:i(?:b\w+|b\([#\w]+\))?\.)?(?:(\w+)|\(([\w\s]+)\))", part)
            for part in re.split(r"#+(?![^(]*\))", term)
        ]
        if not all(parts):
            raise StclusterError(
                f"absorb() takes categories, such as county, i.county or i.age#i.sex; got {term}. "
                "Every covariate gets its own slope in each cluster, so list slopes there.",
                Fault.OPTION,
            )
        terms += map(list, itertools.product(*((p[1] or p[2]).split() for p in parts if p)))
    return terms


class Variables:
    """The command's columns in the marked rows, and the options that name columns or values."""

    def __init__(self) -> None:
        self._marker = local("touse")
        terms = local("stc_terms").split()
        holders = dict(zip(terms, local("stc_holders").split(), strict=True))
        self.options = options.given(Options, but=("outcome", "covariates", "weights"))
        self.notes = self._take_from_xtset()
        effects = _absorbed_terms(local("absorb"))
        absorb = [name for names in effects for name in names]
        self.options.update(outcome=terms[0], covariates=terms[1:], absorb=absorb)
        if local("weight"):
            self.options["weights"] = f"[{local('weight')}={local('exp')}]"
            holders[self.options["weights"]] = local("stc_weight")
        self.columns = {
            name: _read(holders.get(name, name), role, self._marker)
            for name, role in column_roles(self.options).items()
        }
        self.frame = Frame(self.columns)
        self.options["absorb"] = ["#".join(names) for names in effects]
        for names in (names for names in effects if len(names) > 1):
            self.frame.add("#".join(names), crossed(self.frame.column(n, "absorb") for n in names))
        self._refuse_a_variable_as_treated()
        for name, about in options_of(Options).items():
            if about.kind == "value" and about.many and about.of != "time" and name in self.options:
                self.options[name] = options.values(self.options[name], self._texts_of(about.of))

    def _take_from_xtset(self) -> list[str]:
        taken = {"cluster": local("stc_panel")}
        if self.options.keys() & {"start", "cohort"}:
            taken["time"] = local("stc_period")
        taken = {role: name for role, name in taken.items() if name and role not in self.options}
        self.options.update(taken)
        if "cluster" not in self.options:
            raise StclusterError("Give cluster(), or xtset the data by cluster.", Fault.OPTION)
        return [f"Note: {role}({name}) is taken from xtset." for role, name in taken.items()]

    def _refuse_a_variable_as_treated(self) -> None:
        text = self.options.get("treated", "")
        if not text.isidentifier() or text in self._texts_of("cluster"):
            return
        try:
            Data.getVarIndex(text)
        except ValueError:
            return
        raise StclusterError(
            f"treat() is short for treated(), which takes a cluster's value or label, and {text} "
            f"is a variable. For a 0/1 variable, write treatment({text}) in full.",
            Fault.OPTION,
        )

    def _texts_of(self, role: str) -> set[Any]:
        column = self.columns.get(self.options.get(role, ""), Labelled((), {}))
        return {*column.labels.values(), *getattr(column.values, "categories", ())}

    def unmark_all_but(self, used: Flags) -> None:
        if used.all():
            return
        observations = np.flatnonzero(_packed(Data.get(self._marker)))[~used]
        for start in range(0, len(observations), _ROWS_PER_STORE):
            block = observations[start : start + _ROWS_PER_STORE].tolist()
            Data.store(self._marker, block, [0] * len(block))
