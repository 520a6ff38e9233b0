"""The regression and the options that the command line gives, read from the marked rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sfi import Data

from ..._analyses.backtest import ends_before_the_start
from ..._design.event_terms import with_event_terms
from ..._errors import ErrorKind, StclusterError
from ..._input.frames import Frame, Labelled
from ..._input.regressions.specification import Specification, named_weights
from ..._input.values import as_numbers
from ..._options import Options, column_roles, options_of
from . import options
from .absorb import absorbed_effects, absorbed_regressor, variables_in
from .factor_terms import covariate_regressors
from .options import local
from .pooled import names_the_treated, with_its_coefficient
from .variables import full_names, read_variable

_TREATMENT_PART = re.compile(r"(?:[ci]\.|i?(\d+)(?:bn|b|o)?\.)?(\w+)")


class Command(NamedTuple):
    """Hold what was typed. `from_xtset` has the options that were not, with their variables.

    If the command `precedes_study`, it asks for a backtest of data that have no treated period.
    """

    specification: Specification
    options: Options
    from_xtset: dict[str, str]
    precedes_study: bool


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


def _is_designed_by_event_term(specification: Specification, chosen: Options) -> bool:
    """Return True if no option names the treated clusters, and an event-study term does."""
    if chosen.time is None or chosen.event_study or names_the_treated(chosen):
        return False
    return with_event_terms(specification, chosen)[0].reference_cells is not None


def _precedes_study(specification: Specification, chosen: Options) -> bool:
    # An event study may read its start from its term.
    if not chosen.backtest or (chosen.event_study and chosen.start is None):
        return False
    return ends_before_the_start(specification, chosen)


def read_command() -> Command:
    terms = local("stc_terms").split()
    holders = dict(zip(terms, local("stc_holders").split(), strict=True))
    holders.update(zip(local("stc_lags").split(), local("stc_lag_holders").split(), strict=True))
    given = options.given(Options, but=("outcome", "covariates", "weights"))
    given.update(_cluster_from_vce(given))
    from_xtset, effects = _defaults_from_xtset(given), absorbed_effects(local("absorb"))
    given.update(from_xtset, outcome=terms[0], covariates=terms[1:], absorb=variables_in(effects))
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
    regressors = covariate_regressors(frame, chosen)
    regressors += [absorbed_regressor(frame, effect) for effect in effects]
    specification = Specification(
        frame,
        frame.column(chosen.outcome, "outcome"),
        regressors,
        named_weights(frame, chosen),
        frequency_weights=local("weight") == "fweight",
    )
    if _is_designed_by_event_term(specification, chosen):
        specification = replace(specification, lacks_treatment=True)
    precedes_study = _precedes_study(specification, chosen)
    if local("stc_command") and not precedes_study:
        regressors_by_term = {
            term: as_numbers(frame.column(term, "covariates")) for term in terms[1:]
        }
        specification = with_its_coefficient(specification, chosen, regressors_by_term)
    return Command(specification, chosen, from_xtset, precedes_study)
