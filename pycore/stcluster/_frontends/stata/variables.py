"""Stata's variables as the core's columns, read one at a time, and the way back to e(sample)."""

import itertools
import re
import struct
from typing import Any, Final, NamedTuple

import numpy as np
import pandas as pd
from sfi import Data, ValueLabel

from ..._errors import Fault, StclusterError
from ..._options import Options, column_roles, options_of
from ..._sample.frames import Column, Frame, Labelled, computed_column, unordered
from ..._sample.specification import Regressor, Specification, named_weights
from ..._sample.values import as_factor, as_numbers, crossed
from ..._types import Flags, Floats
from ..date_formats import labelled
from . import options
from .options import local

# This is "."; .a to .z lie above it.
FIRST_MISSING: Final = 2.0**1023

_ABSORBED_PART = re.compile(r"(?:(c\.)|i(?:b\w+|b\([#\w]+\))?\.)?(?:(\w+)|\(([\w\s]+)\))")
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


class _Effect(NamedTuple):
    """A term of absorb(): the combinations of `factors`, or a slope on `slopes` for each."""

    factors: tuple[str, ...]
    slopes: tuple[str, ...]

    @property
    def name(self) -> str:
        return "#".join([*self.factors, *(f"c.{name}" for name in self.slopes)])


def _absorbed_terms(text: str) -> list[_Effect]:
    """As for reghdfe: county, i.county, i.age#i.sex, i.state#c.year or i.state##c.year."""
    effects = []
    for term in re.findall(r"(?:\([^()]*\)|[^\s()])+", text):
        parts = [_ABSORBED_PART.fullmatch(part) for part in re.split(r"#+(?![^(]*\))", term)]
        factors = [(part[2] or part[3]).split() for part in parts if part and not part[1]]
        slopes = [(part[2] or part[3]).split() for part in parts if part and part[1]]
        if not all(parts) or not factors:
            raise StclusterError(
                "absorb() takes categories and their slopes, such as county, i.age#i.sex or "
                f"i.state#c.year; got {term}. List a plain slope among the covariates.",
                Fault.OPTION,
            )
        for names in itertools.product(*factors):
            if "##" in term and slopes:
                effects.append(_Effect(names, ()))
            effects += [_Effect(names, variables) for variables in itertools.product(*slopes)]
    return effects


def _term_of(column: str) -> str:
    """i.state#c.year for 2.state#c.year."""
    return re.sub(r"(^|#)\d+[bno]*\.?", r"\1i.", column)


class Variables:
    """The command's columns in the marked rows, and the options that name columns or values."""

    def __init__(self) -> None:
        self._marker = local("touse")
        terms = local("stc_terms").split()
        holders = dict(zip(terms, local("stc_holders").split(), strict=True))
        self.options = options.given(Options, but=("outcome", "covariates", "weights"))
        self.notes = self._take_from_xtset()
        self._effects = _absorbed_terms(local("absorb"))
        absorb = [name for effect in self._effects for name in (*effect.factors, *effect.slopes)]
        self.options.update(outcome=terms[0], covariates=terms[1:], absorb=absorb)
        if local("weight"):
            self.options["weights"] = f"[{local('weight')}={local('exp')}]"
            holders[self.options["weights"]] = local("stc_weight")
        self.columns = {
            name: _read(holders.get(name, name), role, self._marker)
            for name, role in column_roles(self.options).items()
        }
        self._refuse_a_variable_as_treated()
        for name, about in options_of(Options).items():
            if about.kind == "value" and about.many and about.of != "time" and name in self.options:
                self.options[name] = options.values(self.options[name], self._texts_of(about.of))

    def specification(self, design: Options) -> Specification:
        frame, by_term = Frame(self.columns), dict[str, list[Column]]()
        for name in design.covariates:
            by_term.setdefault(_term_of(str(name)), []).append(frame.column(name, "covariates"))
        regressors = []
        for term, columns in by_term.items():
            factor = None
            if len(columns) > 1 and (design.time is not None or design.post is not None):
                factor = as_factor([as_numbers(column) for column in columns])
            parts = columns if factor is None else [computed_column(term, "covariates", factor)]
            regressors += [Regressor(term, column) for column in parts]
        for effect in self._effects:
            by, *more = [frame.column(name, "absorb") for name in effect.factors]
            if more:
                by = computed_column("#".join(effect.factors), "absorb", crossed([by, *more]))
            if not effect.slopes:
                regressors.append(Regressor(effect.name, by, absorbed=True))
                continue
            slopes = [as_numbers(frame.column(name, "covariates")) for name in effect.slopes]
            product = np.prod(slopes, axis=0, dtype=float)
            column = computed_column("#".join(effect.slopes), "covariates", product)
            regressors.append(Regressor(effect.name, column, by=by))
        return Specification(
            frame,
            frame.column(design.outcome, "outcome"),
            regressors,
            named_weights(frame, design),
            frequency_weights=local("weight") == "fweight",
        )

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
