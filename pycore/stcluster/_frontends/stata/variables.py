"""Read Stata variables as the core's columns, and record in e(sample) which rows were used."""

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

# Stata stores the missing value "." as this number, and .a to .z as larger numbers.
FIRST_MISSING: Final = 2.0**1023

_ROWS_PER_PACK = 4096
_ROWS_PER_STORE = 100_000


def _value_labels(variable: str) -> dict[float, str]:
    name = ValueLabel.getVarValueLabel(variable)
    try:
        labels = ValueLabel.getValueLabels(name) if name else {}
    except Exception:
        # A variable can refer to labels that were never defined. sfi's exception is undocumented.
        return {}
    return {float(value): text for value, text in labels.items() if isinstance(value, int | float)}


def _packed(values: list[Any]) -> Floats:
    """Convert a list from sfi, either flat or a list of rows, to a one-dimensional float array.

    The values go through `struct` in blocks, for speed on long lists.
    """
    flat = list(chain.from_iterable(values)) if isinstance(values[0], list) else values
    packed = np.empty(len(flat))
    for start in range(0, len(flat), _ROWS_PER_PACK):
        piece = flat[start : start + _ROWS_PER_PACK]
        packed[start : start + len(piece)] = np.frombuffer(
            struct.Struct(f"{len(piece)}d").pack(*piece)
        )
    return packed


def full_names(varlist: str) -> list[str]:
    """Expand the abbreviations, wildcards and ranges in a varlist into full variable names."""
    names = []
    for word in varlist.split():
        if re.search("[*?~]", word):
            every = map(Data.getVarName, range(Data.getVarCount()))
            found = [name for name in every if fnmatchcase(name, word.replace("~", "*"))]
            # Skip Stata's temporary variables, which have names such as __000001.
            found = [name for name in found if not re.fullmatch(r"__\w{6}", name)]
        else:
            try:
                ends = [Data.getVarIndex(end) for end in word.split("-")]
            except ValueError:
                ends = [0, -1]  # an empty range, which leads to the error below
            found = list(map(Data.getVarName, range(ends[0], ends[-1] + 1)))
        if not found:
            raise StclusterError(f"variable {word} not found", ErrorKind.NOT_FOUND)
        names += found
    return names


def read_variable(variable: str, role: str) -> Labelled:
    """Read one variable, with its value labels, in the rows that the ado-file marked in `touse`.

    Stata's missing numbers become nan. `role` is the option that named the variable.
    """
    if not (cells := Data.get(variable, selectvar=local("touse"))):
        raise StclusterError("no observations", ErrorKind.NO_ROWS)
    if Data.isVarTypeString(variable):
        codes, levels = pd.factorize(np.array(cells, dtype=object).ravel())
        return Labelled(unordered(codes, levels), {})
    values = _packed(cells)
    if values.max() >= FIRST_MISSING:
        values = np.where(values >= FIRST_MISSING, np.nan, values)
    # Keep Stata's floats in single precision, so that the core allows for their coarser rounding.
    # As a double, a float's 1.1 would be 1.10000002.
    if Data.getVarType(variable) == "float":
        values = values.astype(np.float32)
    return labelled(values, _value_labels(variable), Data.getVarFormat(variable), role)


def unmark_all_but(used: Flags) -> None:
    """Remove the unused rows from the sample marker `touse`, which becomes e(sample).

    `used` is a boolean array with one entry for each row that is currently marked.
    """
    if used.all():
        return
    marker = local("touse")
    observations = np.flatnonzero(_packed(Data.get(marker)))[~used]
    for start in range(0, len(observations), _ROWS_PER_STORE):
        block = observations[start : start + _ROWS_PER_STORE].tolist()
        Data.store(marker, block, [0] * len(block))
