"""The regression and the options that the command line gives, read from the marked rows."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from sfi import Data

from ..._errors import ErrorKind, StclusterError
from ..._input.frames import Column, Frame, Labelled, computed_column
from ..._input.regressions.specification import (
    Regressor,
    Specification,
    named_weights,
    term_regressors,
)
from ..._input.values import as_numbers, interaction
from ..._options import Options, column_roles, options_of
from . import options
from .last_regression import with_its_coefficient
from .options import local
from .variables import full_names, read_variable

_ABSORBED_PART = re.compile(r"(?:(c\.)|i(?:b\w+|b\([#\w]+\))?\.)?(?:([\w*?~-]+)|\(([\w*?~\s-]+)\))")
_TREATMENT_PART = re.compile(r"(?:[ci]\.|i?(\d+)(?:bn|b|o)?\.)?(\w+)")


class Command(NamedTuple):
    specification: Specification
    options: Options
    notes: list[str]


class _Effect(NamedTuple):
    """A term of absorb(): the combinations of `factors`, or a slope on `slopes` for each."""

    factors: tuple[str, ...]
    slopes: tuple[str, ...]

    @property
    def name(self) -> str:
        return "#".join([*self.factors, *(f"c.{name}" for name in self.slopes)])

    def contains(self, other: "_Effect") -> bool:
        """Whether this is the other, by finer categories."""
        return self.slopes == other.slopes and set(self.factors) > set(other.factors)


def _absorbed_product(term: str) -> list[_Effect]:
    """The effects of one product, such as i.state#c.(x z). They may lack factors."""
    parts = [_ABSORBED_PART.fullmatch(part) for part in re.split(r"#(?![^(]*\))", term)]
    if not all(parts):
        return []
    factors = [full_names(part[2] or part[3]) for part in parts if part and not part[1]]
    slopes = [full_names(part[2] or part[3]) for part in parts if part and part[1]]
    return [
        _Effect(names, variables)
        for names in itertools.product(*factors)
        for variables in itertools.product(*slopes)
    ]


def _absorbed_terms(text: str) -> list[_Effect]:
    """The effects in absorb(), in Stata's notation: a##b is a, b and a#b."""
    effects = []
    for term in re.findall(r"(?:\([^()]*\)|[^\s()])+", re.sub(r"\s*-\s*", "-", text)):
        sides = term.split("##")
        if not any(each.factors for each in _absorbed_product("#".join(sides))):
            raise StclusterError(
                "absorb() takes categories and their slopes, such as county, i.age#i.sex or "
                f"i.state#c.year; got {term}. List a plain slope among the covariates.",
                ErrorKind.OPTION,
            )
        found = [
            effect
            for count in range(1, len(sides) + 1)
            for chosen in itertools.combinations(sides, count)
            for effect in _absorbed_product("#".join(chosen))
        ]
        effects += [each for each in found if not any(other.contains(each) for other in found)]
    return list(dict.fromkeys(effects))


def _term_of(column: str) -> str:
    """i.state#c.year for 2.state#c.year."""
    return re.sub(r"(^|#)\d+[bno]*\.?", r"\1i.", column)


def _covariate_regressors(frame: Frame, design: Options) -> list[Regressor]:
    """The dummies of one factor variable become that factor again."""
    by_term: dict[str, list[Column]] = {}
    for name in design.covariates:
        by_term.setdefault(_term_of(str(name)), []).append(frame.column(name, "covariates"))
    if design.time is None and design.post is None:
        return [Regressor(term, column) for term, columns in by_term.items() for column in columns]
    return [each for term, columns in by_term.items() for each in term_regressors(term, columns)]


def _absorbed_regressor(frame: Frame, effect: _Effect) -> Regressor:
    by, *more = [frame.column(name, "absorb") for name in effect.factors]
    if more:
        by = computed_column("#".join(effect.factors), "absorb", interaction([by, *more]))
    if not effect.slopes:
        return Regressor(effect.name, by, absorbed=True)
    slopes = [as_numbers(frame.column(name, "covariates")) for name in effect.slopes]
    product = np.prod(slopes, axis=0, dtype=float)
    return Regressor(
        effect.name, computed_column("#".join(effect.slopes), "covariates", product), by=by
    )


def _cluster_from_vce(given: Mapping[str, Any]) -> dict[str, str]:
    if not (text := local("vce")):
        return {}
    kind, *names = text.split()
    if not ("cluster".startswith(kind) and len(kind) >= 2 and len(names) == 1):
        raise StclusterError(
            f"vce() takes cluster and one variable, as in vce(cluster state); got vce({text}).",
            ErrorKind.OPTION,
        )
    if "cluster" in given:
        raise StclusterError("Give cluster() or vce(cluster), not both.", ErrorKind.OPTION)
    return {"cluster": full_names(names[0])[0]}


def _treatment_columns(text: str) -> dict[str, Labelled]:
    """The 0/1 parts of law, 1.law, treat#post or 1.treat#1.post, each under its full name."""
    columns = {}
    for typed in re.split("#+", text):
        if not (part := _TREATMENT_PART.fullmatch(typed)):
            raise StclusterError(
                "treatment() takes a 0/1 variable or an interaction, such as 1.treat#1.post; got "
                f"{text}.",
                ErrorKind.OPTION,
            )
        level, (name,) = part[1], full_names(part[2])
        column = read_variable(name, "treatment")
        if level is not None:
            is_level = np.where(np.isnan(column.values), np.nan, column.values == int(level))
            name, column = f"{level}.{name}", Labelled(is_level, {})
        columns[name] = column
    return columns


def _defaults_from_xtset(given: Mapping[str, Any]) -> dict[str, str]:
    defaults = {"cluster": local("stc_panel")}
    if given.keys() & {"start", "cohort"}:
        defaults["time"] = local("stc_period")
    if not defaults["cluster"] and "cluster" not in given:
        raise StclusterError("Give cluster(), or xtset the data by cluster.", ErrorKind.OPTION)
    return {role: name for role, name in defaults.items() if name and role not in given}


def _texts_in(column: Labelled | None) -> set[Any]:
    if column is None:
        return set()
    return {*column.labels.values(), *getattr(column.values, "categories", ())}


def _refuse_a_variable_as_treated(text: str, clusters: Labelled) -> None:
    if not text.isidentifier() or text in _texts_in(clusters):
        return
    try:
        Data.getVarIndex(text)
    except ValueError:
        return
    raise StclusterError(
        f"treat() is short for treated(), which takes a cluster's value or label, and {text} "
        f"is a variable. For a 0/1 variable, write treatment({text}) in full.",
        ErrorKind.OPTION,
    )


def read_command() -> Command:
    terms = local("stc_terms").split()
    holders = dict(zip(terms, local("stc_holders").split(), strict=True))
    given = options.given(Options, but=("outcome", "covariates", "weights"))
    given.update(_cluster_from_vce(given))
    from_xtset, effects = _defaults_from_xtset(given), _absorbed_terms(local("absorb"))
    absorb = [name for effect in effects for name in (*effect.factors, *effect.slopes)]
    given.update(from_xtset, outcome=terms[0], covariates=terms[1:], absorb=absorb)
    if local("weight"):
        given["weights"] = f"[{local('weight')}={local('exp')}]"
        holders[given["weights"]] = local("stc_weight")
    if given.keys() & {"sensitivity_k", "sensitivity_alpha"}:
        given["sensitivity"] = True

    columns = _treatment_columns(given["treatment"]) if "treatment" in given else {}
    if columns:
        given["treatment"] = "#".join(columns)
    for name, role in column_roles({**given, "treatment": None}).items():
        if name not in columns:
            columns[name] = read_variable(holders.get(name, name), role)
    if offset := local("offset"):
        if "exposure" in given:
            raise StclusterError("Give exposure() or offset(), not both.", ErrorKind.OPTION)
        given["exposure"], logs = f"exp({offset})", read_variable(offset, "exposure").values
        columns[given["exposure"]] = Labelled(np.exp(logs.astype(float)), {})
    _refuse_a_variable_as_treated(given.get("treated", ""), columns[given["cluster"]])
    for name, about in options_of(Options).items():
        if about.kind == "value" and about.many and about.of != "time" and name in given:
            known = _texts_in(columns.get(given.get(about.of, "")))
            given[name] = options.values(given[name], known)

    chosen, frame = Options.from_mapping(given), Frame(columns)
    regressors = _covariate_regressors(frame, chosen)
    regressors += [_absorbed_regressor(frame, effect) for effect in effects]
    specification = Specification(
        frame,
        frame.column(chosen.outcome, "outcome"),
        regressors,
        named_weights(frame, chosen),
        frequency_weights=local("weight") == "fweight",
    )
    if local("stc_command"):
        regressors_by_term = {
            term: as_numbers(frame.column(term, "covariates")) for term in terms[1:]
        }
        specification = with_its_coefficient(specification, chosen, regressors_by_term)
    notes = [f"Note: {role}({name}) is taken from xtset." for role, name in from_xtset.items()]
    return Command(specification, chosen, notes)
