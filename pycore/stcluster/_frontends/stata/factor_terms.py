"""The columns that Stata made of factor variables, as terms again.

Which cells of ib2003.year#i.treat Stata keeps depends on the other terms and on their order. With a
single #, it estimates the base year and omits the last year as collinear. An event study's term is
therefore made anew from its variables, as ## gives it, with the base that its `b` mark names.
"""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._input.frames import Column, Frame, computed_column
from ..._input.regressions.specification import Regressor, term_regressors
from ..._input.values import as_coded, is_dummy
from ..._options import Options
from ..._types import Array
from .options import local
from .variables import read_variable

# One part of a cell's name, such as 2003b.year, 1o.treat or co.treat.
_PART = re.compile(r"(?:(\d+)(bn|b)?|c)o?\.(\w+)")


class _FactorVariable(NamedTuple):
    """Hold the levels that a term lists for a variable; none if it is continuous."""

    name: str
    levels: list[int]
    base: int | None


def _term_of(column: str) -> str:
    """Name a column's term: i.state#c.year for 2.state#c.year, or for 2o.state#co.year."""
    return re.sub(r"(^|#)\d+[bno]*\.?", r"\1i.", re.sub(r"(^|#)co\.", r"\1c.", column))


def _variables_of(term: str) -> frozenset[str]:
    return frozenset(re.sub(r"^[ic]\.", "", part) for part in term.split("#"))


def _interactions() -> dict[str, list[_FactorVariable]]:
    """List the command's interactions, from all their cells, whether omitted or not."""
    cells: dict[str, list[list[re.Match[str]]]] = {}
    for name in local("stc_expanded").split():
        parts = [part for part in map(_PART.fullmatch, name.split("#")) if part]
        if len(parts) == name.count("#") + 1 > 1:
            cells.setdefault(_term_of(name), []).append(parts)
    return {
        term: [
            _FactorVariable(
                parts[0][3],
                sorted({int(part[1]) for part in parts if part[1]}),
                next((int(part[1]) for part in parts if part[2] == "b"), None),
            )
            for parts in zip(*rows, strict=True)
        ]
        for term, rows in cells.items()
    }


def _indicator(values: Array, level: int) -> Array:
    return np.where(np.isnan(values), np.nan, values == level)


def _switch(variable: _FactorVariable) -> Array:
    """Read a continuous part as it is, and a factor of one or two levels as a 0/1 column."""
    values = read_variable(variable.name, "covariates").values
    if not variable.levels:
        return np.asarray(values)
    others = [level for level in variable.levels if level != variable.base]
    return _indicator(values, 1 if variable.levels == [0, 1] or not others else others[-1])


def _as_full_factorial(
    terms: Mapping[str, list[Column]],
    term: str,
    variables: Sequence[_FactorVariable],
    clusters: Array,
) -> dict[str, list[Column]]:
    """Rewrite `term` if it is a factor times 0/1 switches, of which one marks whole clusters."""
    factors = [each for each in variables if len(each.levels) > 2]
    if len(factors) != 1 or factors[0].base is None:
        return dict(terms)
    (factor,) = factors
    switches = {each.name: _switch(each) for each in variables if each is not factor}
    by_cluster = pd.DataFrame(switches).groupby(clusters).nunique()
    if not (all(map(is_dummy, switches.values())) and (by_cluster.max() == 1).any()):
        return dict(terms)
    periods = read_variable(factor.name, "covariates").values

    def columns_of(chosen: Sequence[_FactorVariable]) -> dict[str, Array]:
        name = "#".join(f"{'i' if each.levels else 'c'}.{each.name}" for each in chosen)
        on = np.prod([switches[each.name] for each in chosen if each is not factor], axis=0)
        if factor not in chosen:
            return {name: on}
        levels = [level for level in factor.levels if level != factor.base]
        return {f"{name}[{level}]": on * _indicator(periods, level) for level in levels}

    # The term's cells span the lower terms that leave out the factor or a two-level switch.
    required = [each for each in variables if len(each.levels) < 2]
    own, result = columns_of(variables), dict(terms)
    for size in range(1, len(variables)):
        for chosen in itertools.combinations(variables, size):
            if any(each not in chosen for each in required):
                continue
            lower, names = columns_of(chosen), {each.name for each in chosen}
            present = [name for name in result if _variables_of(name) == names]
            if np.array_equal(list(lower.values()), list(own.values()), equal_nan=True):
                # Event time is at its base in the controls, so it is this term already.
                result = {name: each for name, each in result.items() if name not in present}
            elif not present:
                result[next(iter(lower)).partition("[")[0]] = _as_columns(lower)
    return {**result, term: _as_columns(own)}


def _as_columns(values: Mapping[str, Array]) -> list[Column]:
    return [computed_column(name, "covariates", column) for name, column in values.items()]


def covariate_regressors(frame: Frame, design: Options) -> list[Regressor]:
    """Turn the dummies of one factor variable into that factor again."""
    terms: dict[str, list[Column]] = {}
    for name in design.covariates:
        terms.setdefault(_term_of(str(name)), []).append(frame.column(name, "covariates"))
    if design.time is None and design.post is None:
        return [Regressor(term, column) for term, columns in terms.items() for column in columns]
    if design.event_study:
        clusters = as_coded(frame.column(design.cluster, "cluster")).codes
        for term, variables in _interactions().items():
            terms = _as_full_factorial(terms, term, variables, clusters)
    return [each for term, columns in terms.items() for each in term_regressors(term, columns)]
