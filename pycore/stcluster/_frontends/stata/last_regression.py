"""The regression that Stata has just run: the full command for it, and its own coefficient."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sfi import Macro, Matrix, Scalar

from ..._errors import Diagnostic, ErrorKind, StclusterError
from ..._input.regressions.models import FittedModel, check_unchanged, find_treatment
from ..._input.regressions.specification import Specification
from ..._input.values import as_numbers
from ..._options import Options
from ..._types import Array
from .variables import FIRST_MISSING

_PANEL = ("xtreg", "xtpoisson")
_POISSON = ("poisson", "xtpoisson", "ppmlhdfe")
_COMMANDS = ("regress", "areg", "xtreg", "reghdfe", *_POISSON)
_SUPPORTED = (
    "stcluster can follow regress, areg, reghdfe, poisson, ppmlhdfe, or xtreg or xtpoisson with fe"
)
_INNERMOST = re.compile(r"""`".*?"'|"[^"]*"|\([^()"]*\)""")


def _stored(name: str) -> str:
    return str(Macro.getGlobal(f"e({name})")).strip()


def _stored_number(name: str) -> float | None:
    value = Scalar.getValue(f"e({name})")
    return None if value is None or value >= FIRST_MISSING else float(value)


def _what_cannot_be_followed() -> str | None:
    command, clusters = _stored("cmd"), _stored("clustvar")
    if _stored("instd") or _stored("endogvars"):
        return f"{command} with instrumental variables"
    if command not in _COMMANDS:
        return command
    if command in _PANEL and _stored("model") != "fe":
        return f"{command} with {_stored('model')}"
    if _stored("prefix") == "svy":
        return f"svy: {command}"
    if _stored("wtype") == "iweight" and command not in _POISSON:
        return f"{command} with iweights"
    if len(clusters.split()) > 1 or "#" in clusters:
        return f"{command} with clusters in several ways ({clusters})"
    return None


def _has_option(typed: str, name: str, shortest: int) -> bool:
    while _INNERMOST.search(typed):
        typed = _INNERMOST.sub(" ", typed)
    return any(name.startswith(word) and len(word) >= shortest for word in typed.split())


def _absorbed_effects() -> list[str]:
    """reghdfe's extended list has each slope on its own, and no names of saved effects."""
    effects = (_stored("extended_absvars") or _stored("absvars") or _stored("absvar")).split()
    if _stored("cmd") in _PANEL:
        effects.insert(0, _stored("ivar"))
    # A matrix's stripe needs a level, so reghdfe writes 1.state for i.state in some versions.
    effects = [re.sub(r"(^|#)1\.", r"\1", effect) for effect in effects if effect != "_cons"]
    return list(dict.fromkeys(effects))


def _family_options(typed: str) -> list[str]:
    """Those that make this a Poisson model, if it was one."""
    for name, shortest in (("family", 1), ("exposure", 6), ("offset", 3)):
        if _has_option(typed, name, shortest):
            raise StclusterError(
                f"After {_stored('cmd')} the model is the regression's. Leave out {name}().",
                ErrorKind.OPTION,
            )
    if _stored("cmd") not in _POISSON:
        return []
    offset = _stored("offset") or _stored("offset1")
    if not offset:
        return ["family(poisson)"]
    # Stata writes an exposure as ln(pop).
    name = offset.removeprefix("ln(").removesuffix(")")
    kind = "offset" if name == offset else "exposure"
    if "." in name:
        raise StclusterError(
            f"The {kind} {name} has a time-series operator. Generate it as a variable, and fit the "
            "model again.",
            ErrorKind.NO_ESTIMATES,
        )
    return ["family(poisson)", f"{kind}({name})"]


def full_command(typed: str) -> str:
    """All that follows the word stcluster. `typed` is the user's comma and options."""
    typed = typed.removeprefix(",").strip()
    if not _stored("cmd"):
        raise StclusterError(
            f"There are no estimates to use. {_SUPPORTED}. Or name the outcome, as in stcluster y, "
            "cluster(state) treatment(law) time(year).",
            ErrorKind.NO_ESTIMATES,
        )
    if refused := _what_cannot_be_followed():
        raise StclusterError(f"{_SUPPORTED}, but not {refused}.", ErrorKind.NO_ESTIMATES)
    if not (
        _has_option(typed, "treatment", len("treatment")) or _has_option(typed, "eventstudy", 5)
    ):
        raise StclusterError(
            f"After {_stored('cmd')}, name its 0/1 regressor and the periods, as in stcluster, "
            "treatment(law) time(year).",
            ErrorKind.OPTION,
        )
    if _has_option(typed, "absorb", 1):
        raise StclusterError(
            f"After {_stored('cmd')} the fixed effects are the regression's. Leave out absorb().",
            ErrorKind.OPTION,
        )

    # Base levels stay in the list, or Stata would take another level for the base.
    terms = [name for name in Matrix.getColNames("e(b)") if name != "_cons"]
    words = [_stored("depvar"), *terms, "if e(sample)"]
    if _stored("wtype"):
        # xtpoisson takes only iweights, which give the same fit as any others.
        kind = _stored("wtype").replace("iweight", "pweight")
        words.append(f"[{kind}={_stored('wexp').removeprefix('=').strip()}]")
    options = _family_options(typed)
    cluster = _stored("clustvar") or (_stored("ivar") if _stored("cmd") in _PANEL else "")
    if cluster and not (_has_option(typed, "cluster", 2) or _has_option(typed, "vce", 3)):
        options.append(f"cluster({cluster})")
    if effects := _absorbed_effects():
        options.append(f"absorb({' '.join(effects)})")
    return f"{' '.join(words)}, {' '.join([*options, typed])}"


def _without_base_marks(name: str) -> str:
    return re.sub(r"(^|#)(\d+)(?:bn|b)", r"\1\2", name)


def with_its_coefficient(
    specification: Specification, design: Options, columns: Mapping[str, Array]
) -> Specification:
    """`columns` are the regression's, by term, without those that it omitted."""
    outcome, weights = as_numbers(specification.outcome), None
    if specification.weights is not None:
        weights = as_numbers(specification.weights).astype(float)
        if not specification.frequency_weights:
            weights = weights / weights.mean()  # as Stata scales them for its sums of squares
    is_poisson, exposure, offset = design.family == "poisson", design.exposure, None
    if exposure is not None:
        offset = np.log(as_numbers(specification.frame.column(exposure, "exposure")).astype(float))
    names = map(_without_base_marks, Matrix.getColNames("e(b)"))
    regressors = {_without_base_marks(name): column for name, column in columns.items()}
    model = FittedModel(
        outcome=str(specification.outcome.name),
        y=outcome,
        regressors={**regressors, "_cons": np.ones(len(outcome))},
        coefficients=dict(zip(names, Matrix.get("e(b)")[0], strict=True)),
        rows=specification.frame,
        effects=[each for each in specification.regressors if each.absorbed or each.by],
        weights=weights,
        deviance=None if is_poisson else _stored_number("rss"),
        is_poisson=is_poisson,
        offset=offset,
    )
    try:
        check_unchanged(model)
    except StclusterError:
        # The printed command is a sound test all the same.
        return replace(specification, diagnostics=[Diagnostic("regression_changed")])
    return replace(specification, pooled=find_treatment(model, specification.frame, design)[1])
