"""A strict imitation of the methods of Stata 16's `sfi` module that the bridge uses.

It keeps their quirks, and fails on any use whose behaviour in Stata is unknown.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

MISSING = 2.0**1023
_KEEP_MISSING = object()


@dataclass
class Variable:
    values: np.ndarray
    type: str
    format: str = "%9.0g"
    label_name: str = ""


@dataclass
class State:
    """Everything that the imitated Stata holds in memory, and a log of stcluster's calls to it.

    With `nested_rows`, `Data.get` returns each value in a list of its own, instead of a flat list.
    """

    variables: dict = field(default_factory=dict)
    value_labels: dict = field(default_factory=dict)
    locals: dict = field(default_factory=dict)
    globals: dict = field(default_factory=dict)
    scalars: dict = field(default_factory=dict)
    matrices: dict = field(default_factory=dict)
    max_rows: int = 800
    nested_rows: bool = False
    output: list = field(default_factory=list)
    errors: list = field(default_factory=list)
    locals_read: set = field(default_factory=set)
    variables_read: list = field(default_factory=list)


state = State()


def _require(value, *types):
    """Check the exact type of an argument, as sfi does. So numpy scalars fail, and 1 is no bool."""
    if type(value) not in types:
        raise TypeError(f"{value!r} must be {types}")
    return value


def _variable(var):
    if _require(var, str) not in state.variables:
        raise ValueError(f"variable {var} not found")
    return state.variables[var]


def _finite(value):
    if not math.isfinite(_require(value, float, int)):
        raise ValueError("what Stata makes of nan and infinity is unknown")
    return value


class Data:
    @staticmethod
    def get(var=None, obs=None, selectvar=None, valuelabel=False, missingval=_KEEP_MISSING):
        assert obs is None
        assert not _require(valuelabel, bool), "labels need not be unique"
        values = _variable(var).values
        state.variables_read.append(var)
        if selectvar:
            values = values[_variable(selectvar).values != 0]
        if missingval is not _KEEP_MISSING:
            assert values.dtype != object, "missingval is for numeric variables"
            values = np.where(values >= MISSING, missingval, values)
        nested = state.nested_rows or len(values) == 1
        return (values[:, None] if nested else values).tolist()

    @staticmethod
    def store(var, obs, val, selectvar=None):
        assert selectvar is None
        assert var.startswith("__"), "only a temporary variable may be changed"
        if set(map(type, obs)) != {int} or len(val) != len(obs):
            raise ValueError("obs must be ints, one for each value")
        _variable(var).values[obs] = val

    @staticmethod
    def getVarIndex(var):
        found = (
            [var] if var in state.variables else [n for n in state.variables if n.startswith(var)]
        )
        if len(found) != 1:
            raise ValueError(f"variable {var} not found")
        return list(state.variables).index(found[0])

    @staticmethod
    def getVarCount():
        return len(state.variables)

    @staticmethod
    def getVarName(index):
        return list(state.variables)[_require(index, int)]

    @staticmethod
    def getVarType(var):
        return _variable(var).type

    @staticmethod
    def getVarFormat(var):
        return _variable(var).format

    @staticmethod
    def isVarTypeString(var):
        return _variable(var).type.startswith("str")


class ValueLabel:
    @staticmethod
    def getVarValueLabel(var):
        return _variable(var).label_name

    @staticmethod
    def getValueLabels(name):
        if name not in state.value_labels:
            raise ValueError(f"value label {name} not found")
        return dict(state.value_labels[name])


class Macro:
    @staticmethod
    def getLocal(name):
        state.locals_read.add(name)
        return state.locals.get(_require(name, str), "")

    @staticmethod
    def setLocal(name, value):
        if not re.fullmatch(r"\w{1,31}", name):
            raise ValueError(f"{name} is not a valid local name")
        state.locals[name] = _require(value, str)

    @staticmethod
    def getGlobal(name):
        return state.globals.get(_require(name, str), "")


class Scalar:
    @staticmethod
    def getValue(name):
        return state.scalars.get(_require(name, str))


@dataclass
class StoredMatrix:
    cells: list
    rows: list = field(default_factory=list)
    columns: list = field(default_factory=list)


def _names(names, count):
    if len(_require(names, list)) != count:
        raise ValueError("the names do not match the matrix")
    assert all(re.fullmatch(r"[A-Za-z_]\w{0,31}", _require(name, str)) for name in names)
    return names


class Matrix:
    @staticmethod
    def store(name, val):
        if not re.fullmatch(r"\w+", name) or not _require(val, list):
            raise ValueError("a matrix needs a name and a value")
        cells = [row if isinstance(row, list) else [row] for row in val]
        if max(len(cells), len(cells[0])) > state.max_rows:
            raise ValueError("matrix too large")
        state.matrices[name] = StoredMatrix([list(map(_finite, row)) for row in cells])

    @staticmethod
    def get(name):
        return state.matrices[name].cells

    @staticmethod
    def getColNames(name):
        return state.matrices[name].columns

    @staticmethod
    def setRowNames(name, rowNames):
        state.matrices[name].rows = _names(rowNames, len(state.matrices[name].cells))

    @staticmethod
    def setColNames(name, colNames):
        state.matrices[name].columns = _names(colNames, len(state.matrices[name].cells[0]))


class Missing:
    @staticmethod
    def getValue(val=None):
        assert val is None, "Stata 18 changed what the argument means"
        return MISSING


def _literal(s, asis):
    assert _require(asis, bool), "without asis, text is read as SMCL"
    return _require(s, str)


class SFIToolkit:
    @staticmethod
    def displayln(s, asis=False):
        state.output.append(_literal(s, asis))

    @staticmethod
    def errprintln(s, asis=False):
        state.errors.append(_literal(s, asis))
