"""Stata's variables as the core's columns, read one at a time, and the way back to e(sample)."""

import re
import struct
from fnmatch import fnmatchcase
from itertools import chain
from typing import Any, Final

import numpy as np
import pandas as pd
from sfi import Data, ValueLabel

from ..._errors import ErrorKind, StclusterError
from ..._input.frames import Labelled, unordered
from ..._types import Flags, Floats
from ..date_formats import labelled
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
    """sfi's list as an array, by the quickest route. It may be flat, or a list of rows."""
    flat = list(chain.from_iterable(values)) if isinstance(values[0], list) else values
    packed = np.empty(len(flat))
    for start in range(0, len(flat), _ROWS_PER_PACK):
        piece = flat[start : start + _ROWS_PER_PACK]
        packed[start : start + len(piece)] = np.frombuffer(
            struct.Struct(f"{len(piece)}d").pack(*piece)
        )
    return packed


def full_names(varlist: str) -> list[str]:
    """The variables that names, abbreviations, wildcards and ranges stand for."""
    names = []
    for word in varlist.split():
        if re.search("[*?~]", word):
            every = map(Data.getVarName, range(Data.getVarCount()))
            found = [name for name in every if fnmatchcase(name, word.replace("~", "*"))]
            found = [name for name in found if not re.fullmatch(r"__\w{6}", name)]  # temporary
        else:
            try:
                ends = [Data.getVarIndex(end) for end in word.split("-")]
            except ValueError:
                ends = [0, -1]
            found = list(map(Data.getVarName, range(ends[0], ends[-1] + 1)))
        if not found:
            raise StclusterError(f"variable {word} not found", ErrorKind.NOT_FOUND)
        names += found
    return names


def read_variable(variable: str, role: str) -> Labelled:
    if not (cells := Data.get(variable, selectvar=local("touse"))):
        raise StclusterError("no observations", ErrorKind.NO_ROWS)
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


def unmark_all_but(used: Flags) -> None:
    """Leave only these of the marked rows in e(sample)."""
    if used.all():
        return
    marker = local("touse")
    observations = np.flatnonzero(_packed(Data.get(marker)))[~used]
    for start in range(0, len(observations), _ROWS_PER_STORE):
        block = observations[start : start + _ROWS_PER_STORE].tolist()
        Data.store(marker, block, [0] * len(block))
