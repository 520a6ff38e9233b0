"""Read the command's regression, options and data from Stata, in the form that the core takes."""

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
    """A parsed stcluster command, with its data.

    Attributes
    ----------
    specification : Specification
        The outcome, regressors, weights and other columns, for the rows in the sample.
    options : Options
        The checked options.
    from_xtset : dict
        The options that were not typed but taken from xtset, as in {"cluster": "state"}.
    precedes_study : bool
        True if a backtest was requested and the data have no treated period.
    """

    specification: Specification
    options: Options
    from_xtset: dict[str, str]
    precedes_study: bool


def _cluster_from_vce(given: Mapping[str, Any]) -> dict[str, str]:
    """Translate vce(cluster state) to {"cluster": "state"}. Return {} if vce() was not given."""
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
    """Read the variables in treatment(), such as law, treat#post or 1.treat#1.post.

    Return one column for each part of the interaction, under its unabbreviated name. A part with a
    level, such as 1.treat, becomes the 0/1 indicator of that level.
    """
    columns = {}
    for typed in re.split("#+", text):
        if not (part := _TREATMENT_PART.fullmatch(typed)):
            raise StclusterError(
                "treatment() takes a 0/1 variable or an interaction, such as 1.treat#1.post; got "
                f"{text}.",
                ErrorKind.OPTION,
            )
        level, abbreviation = part.groups()
        (name,) = full_names(abbreviation)
        column = read_variable(name, "treatment")
        if level is not None:
            is_level = np.where(np.isnan(column.values), np.nan, column.values == int(level))
            name = f"{level}.{name}"
            column = Labelled(is_level, {})
        columns[name] = column
    return columns


def _defaults_from_xtset(given: Mapping[str, Any]) -> dict[str, str]:
    """Fill in an omitted cluster() from xtset, and also time() if start() or cohort() is given."""
    defaults = {"cluster": local("stc_panel")}
    if given.keys() & {"start", "cohort"}:
        defaults["time"] = local("stc_period")
    if not defaults["cluster"] and "cluster" not in given:
        raise StclusterError("Give cluster(), or xtset the data by cluster.", ErrorKind.OPTION)
    return {role: name for role, name in defaults.items() if name and role not in given}


def _texts_in(column: Labelled | None) -> set[Any]:
    """Return a column's value labels or, for a string variable, its distinct strings."""
    if column is None:
        return set()
    return {*column.labels.values(), *getattr(column.values, "categories", ())}


def _check_treated_is_not_a_variable(text: str, clusters: Labelled) -> None:
    """Raise an error if treated() holds a variable's name and not a cluster's.

    Stata reads treat(law) as treated(law), though the user probably meant treatment(law).
    """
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
    # An event study without start() may still have a start of treatment, which the regression's
    # event-study term implies.
    if not chosen.backtest or (chosen.event_study and chosen.start is None):
        return False
    return ends_before_the_start(specification, chosen)


def read_command() -> Command:
    """Build the `Command` from the locals that the ado-file has set and from the data in memory."""
    terms = local("stc_terms").split()
    # `holders` maps a term such as 2.state or L.x to the Stata variable that holds its values.
    holders = dict(zip(terms, local("stc_holders").split(), strict=True))
    holders.update(zip(local("stc_lags").split(), local("stc_lag_holders").split(), strict=True))
    given = options.given(Options, but=("outcome", "covariates", "weights"))
    given.update(_cluster_from_vce(given))
    from_xtset = _defaults_from_xtset(given)
    effects = absorbed_effects(local("absorb"))
    outcome, *covariates = terms
    given.update(from_xtset, outcome=outcome, covariates=covariates, absorb=variables_in(effects))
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
        given["exposure"] = f"exp({offset})"
        logs = read_variable(offset, "exposure").values
        columns[given["exposure"]] = Labelled(np.exp(logs.astype(float)), {})
    _check_treated_is_not_a_variable(given.get("treated", ""), columns[given["cluster"]])
    for name, about in options_of(Options).items():
        if about.kind == "value" and about.many and about.of != "time" and name in given:
            known = _texts_in(columns.get(given.get(about.of, "")))
            given[name] = options.values(given[name], known)

    chosen = Options.from_mapping(given)
    frame = Frame(columns)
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
            term: as_numbers(frame.column(term, "covariates")) for term in covariates
        }
        specification = with_its_coefficient(specification, chosen, regressors_by_term)
    return Command(specification, chosen, from_xtset, precedes_study)
