"""Regroup the dummy columns that Stata makes from factor variables into regression terms.

An event-study term such as ib2003.year#i.treat needs more care. Which of its dummies Stata keeps
depends on the other terms and on their order. With a single #, Stata estimates the base year and
omits the last year as collinear. Such a term is therefore rebuilt from its variables, as ## would
give it, with the base period that the user marked with `b`.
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

# Matches one variable in the name of an interaction's column, such as 2003b.year or co.treat.
_PART = re.compile(r"(?:(?P<level>\d+)(?P<mark>bn|b)?|c)o?\.(?P<name>\w+)")


class _FactorVariable(NamedTuple):
    """One variable of an interaction.

    Attributes
    ----------
    name : str
        The variable's name, with no prefix.
    levels : list of int
        The levels that the term lists for it. The list is empty for a continuous variable.
    base : int or None
        The level that is marked as the base, if any.
    """

    name: str
    levels: list[int]
    base: int | None


def _term_of(column: str) -> str:
    """Return the term that a column belongs to: 2.state#c.year belongs to i.state#c.year.

    Stata's marks for base and omitted levels, as in 2o.state#co.year, are ignored.
    """
    return re.sub(r"(^|#)\d+[bno]*\.?", r"\1i.", re.sub(r"(^|#)co\.", r"\1c.", column))


def _variables_of(term: str) -> frozenset[str]:
    return frozenset(re.sub(r"^[ic]\.", "", part) for part in term.split("#"))


def _interactions() -> dict[str, list[_FactorVariable]]:
    """Map each interaction term in the command to its variables.

    The levels are collected from all of the term's columns, including those that Stata omitted.
    """
    cells: dict[str, list[list[re.Match[str]]]] = {}
    for name in local("stc_expanded").split():
        parts = [part for part in map(_PART.fullmatch, name.split("#")) if part]
        if len(parts) == name.count("#") + 1 > 1:
            cells.setdefault(_term_of(name), []).append(parts)
    return {
        term: [
            _FactorVariable(
                name=parts[0]["name"],
                levels=sorted({int(part["level"]) for part in parts if part["level"]}),
                base=next((int(part["level"]) for part in parts if part["mark"] == "b"), None),
            )
            for parts in zip(*rows, strict=True)
        ]
        for term, rows in cells.items()
    }


def _indicator(values: Array, level: int) -> Array:
    """Return 1 where `values` equals `level`, 0 where it does not, and nan where it is missing."""
    return np.where(np.isnan(values), np.nan, values == level)


def _binary_column(variable: _FactorVariable) -> Array:
    """Read a factor of one or two levels as a 0/1 column, or a continuous variable unchanged."""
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
    """Rebuild `term` as Stata's ## would give it, if it has the form of an event study.

    An event-study term multiplies one period factor by 0/1 variables. The period factor has a base
    level and more than two levels. At least one of the 0/1 variables is constant within every
    cluster, and so can mark the treated clusters. The rebuilt term has a column for each period
    except the base. Any lower-order terms that the model lacks are added.

    `terms` maps every term's name to its columns, and an updated copy is returned. `clusters` is an
    (n,) array of each row's cluster code.
    """
    factors = [each for each in variables if len(each.levels) > 2]
    if len(factors) != 1 or factors[0].base is None:
        return dict(terms)
    (factor,) = factors
    binaries = {each.name: _binary_column(each) for each in variables if each is not factor}
    by_cluster = pd.DataFrame(binaries).groupby(clusters).nunique()
    if not (all(map(is_dummy, binaries.values())) and (by_cluster.max() == 1).any()):
        return dict(terms)
    periods = read_variable(factor.name, "covariates").values

    def columns_of(chosen: Sequence[_FactorVariable]) -> dict[str, Array]:
        name = "#".join(f"{'i' if each.levels else 'c'}.{each.name}" for each in chosen)
        on = np.prod([binaries[each.name] for each in chosen if each is not factor], axis=0)
        if factor not in chosen:
            return {name: on}
        levels = [level for level in factor.levels if level != factor.base]
        return {f"{name}[{level}]": on * _indicator(periods, level) for level in levels}

    # A term typed as year#treat has a dummy for every combination, so it implicitly includes the
    # main effects of year and treat. The rebuilt interaction leaves out the base levels, so add
    # such lower-order terms explicitly.
    # A continuous variable, or a factor with one listed level, stays in every lower-order term.
    required = [each for each in variables if len(each.levels) < 2]
    interaction = columns_of(variables)
    result = dict(terms)
    for size in range(1, len(variables)):
        for chosen in itertools.combinations(variables, size):
            if any(each not in chosen for each in required):
                continue
            lower = columns_of(chosen)
            names = {each.name for each in chosen}
            present = [name for name in result if _variables_of(name) == names]
            if np.array_equal(list(lower.values()), list(interaction.values()), equal_nan=True):
                # The lower-order term duplicates the interaction, so drop it. This happens when
                # the factor is event time, and all the controls are at its base level.
                result = {name: each for name, each in result.items() if name not in present}
            elif not present:
                result[next(iter(lower)).partition("[")[0]] = _as_columns(lower)
    return {**result, term: _as_columns(interaction)}


def _as_columns(values: Mapping[str, Array]) -> list[Column]:
    return [computed_column(name, "covariates", column) for name, column in values.items()]


def covariate_regressors(frame: Frame, design: Options) -> list[Regressor]:
    """Build the regressors from the covariates' columns.

    If the design has `time` or `post`, the dummies of one factor variable are merged into a single
    categorical regressor.
    """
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
