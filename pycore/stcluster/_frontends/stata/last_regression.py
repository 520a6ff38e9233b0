"""Translate the regression that Stata has just run into a full stcluster command.

After a regression, the user may type stcluster with options only. The outcome, covariates, fixed
effects, weights and cluster are then read from the regression's stored results, e().
"""

import re
from collections.abc import Sequence

from sfi import Macro, Matrix, Scalar

from ..._errors import ErrorKind, StclusterError, counted
from .options import local
from .rerun import setting, with_changes
from .syntax import find_option, main_and_options, option_name, split
from .variables import FIRST_MISSING, full_names

_PANEL = ("xtreg", "xtpoisson")
_POISSON = ("poisson", "xtpoisson", "ppmlhdfe", "glm")
_DID = ("didregress", "xtdidregress")
_COMMANDS = ("regress", "areg", "xtreg", "reghdfe", *_DID, *_POISSON)
_SUPPORTED = (
    "stcluster can follow regress, areg, reghdfe, didregress, xtdidregress, poisson, ppmlhdfe, glm "
    "with family(poisson), or xtreg or xtpoisson with fe"
)
# One of these options must be given, to identify the treated clusters. time() is enough only if
# the regression has an event-study term, from which the treated clusters can be read.
_NAMING_THE_TREATED = {"treatment", "treated", "cohort", "eventstudy", "time"}


def stored(name: str) -> str:
    """Return the text of the stored macro e(name), or "" if there is none."""
    return str(Macro.getGlobal(f"e({name})")).strip()


def stored_number(name: str) -> float | None:
    """Return the stored scalar e(name), or None if it is absent or missing."""
    value = Scalar.getValue(f"e({name})")
    return None if value is None or value >= FIRST_MISSING else float(value)


def _as_typed() -> tuple[str, list[str]]:
    """Split the regression's command line into its main part and a list of its options.

    For "regress y x if z, robust", the result is ("y x if z", ["robust"]).
    """
    return main_and_options(re.sub(r"^\w+", "", stored("cmdline")))


def _did_equations() -> list[str]:
    """Return didregress's two equations: ["y x", "law"] for "didregress (y x) (law)"."""
    main, _ = _as_typed()
    groups = split(main, r"(?<=\))\s*")[:2]
    return [group[1:-1].strip() for group in groups if group.startswith("(")]


def _what_did_cannot_be_followed() -> str | None:
    """Describe the unsupported feature of the last didregress, or return None if it has none."""
    _, options = _as_typed()
    equations = _did_equations()
    if len(equations) < 2 or not find_option(options, "group"):
        return "an e(cmdline) that does not show its equations and group()"
    if "," in equations[1]:
        return "a continuous treatment"
    if stored("aggmethod") or find_option(options, "aggregate") is not None:
        return "aggregate()"
    if len(full_names(find_option(options, "group") or "")) > 1:
        return (
            "several group variables. For triple differences, name the outcome, as in stcluster y, "
            "cluster(state) treatment(law) time(year) group(young)"
        )
    return None


def _what_cannot_be_followed() -> str | None:
    """Describe what is unsupported about the last regression, or return None if nothing is."""
    command = stored("cmd")
    clusters = stored("clustvar")
    if stored("instd") or stored("endogvars"):
        return f"{command} with instrumental variables"
    if command not in _COMMANDS:
        return command
    if command in _PANEL and stored("model") != "fe":
        return f"{command} with {stored('model')}"
    if command == "glm" and (stored("varfunct"), stored("linkt")) != ("Poisson", "Log"):
        return f"glm with the {stored('varfunct')} family and the {stored('linkt')} link"
    if command in _DID and (kind := _what_did_cannot_be_followed()):
        return f"{command} with {kind}"
    if stored("prefix") == "svy":
        return f"svy: {command}"
    if stored("wtype") == "iweight" and command not in _POISSON:
        return f"{command} with iweights"
    if len(clusters.split()) > 1 or "#" in clusters:
        return f"{command} with clusters in several ways ({clusters})"
    return None


def _absorbed_effects() -> list[str]:
    """List the fixed effects and slopes that the regression absorbed, in absorb()'s notation.

    After reghdfe, e(extended_absvars) is preferred. It lists each slope separately, and omits the
    names under which effects were saved.
    """
    effects = split(stored("extended_absvars") or stored("absvars") or stored("absvar"))
    if stored("cmd") in _PANEL:
        effects.insert(0, stored("ivar"))
    # Some versions of reghdfe write i.state as 1.state, to make it a valid matrix column name.
    effects = [
        re.sub(r"(^|#)1\.", r"\1", effect) for effect in effects if effect not in ("", "_cons")
    ]
    return list(dict.fromkeys(effects))


def _family_options() -> list[str]:
    """Return family(poisson) and any exposure() or offset(), or [] if the model was linear."""
    if stored("cmd") not in _POISSON:
        return []
    offset = stored("offset") or stored("offset1")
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


def _cluster_options(typed: Sequence[str]) -> list[str]:
    """Return the cluster() option that matches the regression, as a list of at most one string.

    The list is empty if the regression had no cluster. It is also empty if xtreg or xtpoisson
    clustered on the panel variable only by default. In both cases stcluster falls back on the xtset
    panel variable, and says so in its output. `typed` holds the options that the user gave to
    stcluster.
    """
    cluster = stored("clustvar")
    _, options = _as_typed()
    if stored("cmd") not in _PANEL or "cluster" in map(setting, typed):
        return [f"cluster({cluster})"] if cluster else []
    # vce(robust) also sets e(clustvar), so only the command line shows if the user named a cluster.
    is_named = find_option(options, "cluster", 2) or re.match(
        r"cl|.*\bcl\w*\(", find_option(options, "vce", 3) or ""
    )
    if cluster and (is_named or cluster != stored("ivar")):
        return [f"cluster({cluster})"]
    if local("stc_panel") != stored("ivar"):
        raise StclusterError(
            f"{stored('cmd')} named no cluster, and the data are no longer xtset by "
            f"{stored('ivar')}. Give cluster().",
            ErrorKind.OPTION,
        )
    return []


def _did_model() -> tuple[list[str], list[str]]:
    """Return the varlist and the stcluster options that reproduce the last didregress.

    The covariates are read from e(cmdline), because e(b) also contains the period effects.
    """
    model, treatment = _did_equations()
    _, options = _as_typed()
    outcome, *covariates = split(model)
    group = full_names(find_option(options, "group") or "")
    time = full_names(find_option(options, "time") or "")
    treatment = stored("treatment") or full_names(treatment)[0]
    effects = [stored("ivar") or local("stc_panel")] if stored("cmd") == "xtdidregress" else []
    if find_option(options, "nogteffects", 3) is None:
        effects += [*group, *time]
    ours = {
        "cluster": stored("clustvar") or group[0],
        "absorb": " ".join(dict.fromkeys(effects)),
        "treatment": treatment,
        "time": " ".join(time),
    }
    return [outcome, treatment, *covariates], [f"{n}({text})" for n, text in ours.items() if text]


def _model(typed: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the regression's varlist, and the stcluster options for the rest of its model."""
    if stored("cmd") in _DID:
        return _did_model()
    # Keep each factor's base level in the list, or Stata would choose a different base level.
    terms = [name for name in Matrix.getColNames("e(b)") if name != "_cons"]
    options = [*_family_options(), *_cluster_options(typed)]
    if effects := _absorbed_effects():
        options.append(f"absorb({' '.join(effects)})")
    return [stored("depvar"), *terms], options


def unnamed_treatment() -> StclusterError:
    """Build the error for a command that does not say which clusters are treated."""
    return StclusterError(
        f"After {stored('cmd')}, name its 0/1 regressor and the periods, as in stcluster, "
        "treatment(law) time(year). Or give treated(), time() and start(). If it has an "
        "event-study term, time() is enough.",
        ErrorKind.OPTION,
    )


def _check_followable(typed: Sequence[str]) -> None:
    """Raise an error if the last regression is unsupported, or the typed options do not fit it."""
    command = stored("cmd")
    if not command:
        raise StclusterError(
            f"There are no estimates to use. {_SUPPORTED}. Or name the outcome, as in stcluster y, "
            "cluster(state) treatment(law) time(year).",
            ErrorKind.NO_ESTIMATES,
        )
    if refused := _what_cannot_be_followed():
        raise StclusterError(f"{_SUPPORTED}, but not {refused}.", ErrorKind.NO_ESTIMATES)
    for name in map(option_name, typed):
        if name in ("family", "exposure", "offset", "absorb"):
            raise StclusterError(
                f"After {command} the model is the regression's. Leave out {name}().",
                ErrorKind.OPTION,
            )
    if command not in _DID and not _NAMING_THE_TREATED.intersection(map(option_name, typed)):
        raise unnamed_treatment()


def full_command(typed: Sequence[str]) -> str:
    """Write the stcluster command that tests the last regression, without the word "stcluster".

    `typed` holds the user's options, which override those taken from the regression.
    """
    _check_followable(typed)
    varlist, defaults = _model(typed)
    if {"treated", "cohort"}.intersection(map(setting, typed)):
        defaults = with_changes(defaults, ["treatment()"])
    options = " ".join(with_changes(defaults, typed))
    if separated := stored_number("num_separated"):
        main, _ = _as_typed()
        raise StclusterError(
            f"{stored('cmd')} dropped {counted(int(separated), 'separated row')} from e(sample). "
            "Their outcomes are zero, and without them the estimate would be biased. Test the "
            f"same model on all its rows:\n    stcluster {main}, {options}"
        )
    words = [*varlist, "if e(sample)"]
    if stored("wtype"):
        # stcluster does not accept xtpoisson's iweights, so use pweights, which give the same
        # estimates.
        kind = stored("wtype").replace("iweight", "pweight")
        words.append(f"[{kind}={stored('wexp').removeprefix('=').strip()}]")
    return f"{' '.join(words)}, {options}"
