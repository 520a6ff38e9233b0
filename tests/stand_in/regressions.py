"""Imitate Stata's estimation commands with statsmodels, including what they store in e()."""

import re

import numpy as np
import pandas as pd
import statsmodels.api as sm

from .factor_variables import Cell, Part, expand, variable_of

_DID = ("didregress", "xtdidregress")
_POISSON = ("poisson", "xtpoisson", "ppmlhdfe", "glm")
COMMANDS = ("regress", "areg", "xtreg", "reghdfe", *_POISSON, *_DID)
_LINE = re.compile(r"(\w+) (.*?)(?: if (.*?))?(?: \[(\w)\w*=(\w+)\])?(?:, (?!continuous)(.*))?")


def _extended_absvars(typed):
    """Normalize the text of absorb() as reghdfe does for e(extended_absvars).

    Names and options are dropped, and each slope becomes a term of its own. For example,
    "FE=state##c.x" gives ["state", "state#c.x"].
    """
    effects = []
    for term in re.findall(r"(?:\(.*?\)|\S)+", re.sub(r"\w+=|,.*|\bi\.", "", typed)):
        if slopes := re.fullmatch(r"(\w+)(##?)(?:c\.|(?=\())\(?(.*?)\)?", term):
            effects += [slopes[1]] * (slopes[2] == "##")
            effects += [f"{slopes[1]}#c.{name.removeprefix('c.')}" for name in slopes[3].split()]
        else:
            effects.append(term)
    return effects


def _effect_columns(effect, data):
    """Return the dummies of an absorbed effect such as a#b, times x for a slope such as a#c.x."""
    factors, _, slope = effect.partition("#c.")
    dummies = pd.get_dummies(data.groupby(factors.split("#")).ngroup()).to_numpy(dtype=float)
    return list(dummies.T * (variable_of(data, slope) if slope else 1.0))


def _independent(columns):
    """Flag the columns to keep. Of those that are collinear, Stata omits the last."""
    basis = np.zeros((len(columns[0]), 0))
    flags = []
    for column in columns:
        rest = column - basis @ (basis.T @ column)
        flags.append(np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column))
        if flags[-1]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(flags)


def _effects(command, options, panel, e):
    """Return the fixed effects that a Stata command absorbs, and record them in its results `e`."""
    effects = _extended_absvars(options.get("absorb", ""))
    if command == "areg":
        e["absvar"] = effects[0]
    elif command.endswith("hdfe"):
        e["extended_absvars"] = " ".join(effects) or "_cons"
    if command.startswith("xt"):
        effects.append(panel)
    if command in ("xtreg", "xtpoisson"):
        e.update(ivar=panel, model="fe" if "fe" in options else "re")
        if options.get("vce") == "robust" and command == "xtreg":
            e["clustvar"] = panel
    if command in _DID:
        effects.append(options["group"].split()[0])
        e.setdefault("clustvar", effects[-1])
    return effects


def estimate(line, data, panel):
    """Fit a Stata command line such as "areg y x, absorb(state)".

    `panel` is the panel variable from xtset, if there is one. Returns the coefficients by name, a
    boolean mask of the estimation sample, and a dict of the other contents of e().
    """
    command, varlist, condition, weight, weight_name, rest = _LINE.fullmatch(line).groups()
    options = dict(re.findall(r"(\w+)(?:\(((?:\(.*?\)|[^()])*)\))?", rest or ""))
    e = {"cmd": command, "cmdline": line}
    if options.get("vce", "").startswith("cluster "):
        assert command != "xtpoisson", "xtpoisson, fe takes no vce(cluster)"
        e["clustvar"] = options["vce"].removeprefix("cluster ")
    if command in _DID:
        model, e["treatment"] = re.findall(r"\((.*?)[,)]", varlist)
        outcome, _, covariates = model.partition(" ")
        varlist = f"{outcome} {e['treatment']} {covariates} i.{options['time']}"
    e["depvar"], _, covariates = varlist.partition(" ")
    sample = data.eval(condition).to_numpy() if condition else np.ones(len(data), dtype=bool)
    y = variable_of(data, e["depvar"])
    cells = expand(covariates, data, sample)
    absorbed = [np.ones(len(data))]
    for effect in _effects(command, options, panel, e):
        absorbed += _effect_columns(effect, data)
    columns = np.array([*absorbed, *(cell.values(data) * (not cell.omitted) for cell in cells)])
    sample = sample & np.isfinite(y + columns.sum(axis=0))
    if command == "ppmlhdfe":
        # ppmlhdfe drops separated rows: if the count is 0 wherever a dummy is 1, those rows go.
        dummies = [x == 1 for x in columns[len(absorbed) :] if np.isin(x, (0, 1)).all()]
        separated = sample & np.any([rows * (not y[rows & sample].any()) for rows in dummies], 0)
        sample = sample & ~separated
        e["num_separated"] = separated.sum()

    y = y[sample]
    columns = columns[:, sample]
    weights = np.ones(sample.sum())
    if weight:
        e.update(wtype=f"{weight}weight", wexp=f"= {weight_name}")
        weights = variable_of(data, weight_name)[sample]
    kept = _independent(columns)
    slopes = np.zeros(len(columns))
    if command in _POISSON:
        offset = None
        if name := options.get("exposure"):
            e["offset"], offset = f"ln({name})", np.log(variable_of(data, name)[sample])
        elif name := options.get("offset"):
            e["offset"], offset = name, variable_of(data, name)[sample]
        model = sm.GLM(y, columns[kept].T, sm.families.Poisson(), offset, var_weights=weights)
        slopes[kept] = model.fit(tol=1e-12).params
    else:
        fit = sm.WLS(y, columns[kept].T, weights / weights.mean()).fit()
        slopes[kept] = fit.params
        if command not in _DID:
            e["rss"] = fit.ssr
    if command == "glm":
        e.update(varfunct=options["family"].title(), linkt=options.get("link", "log").title())

    cells = [Cell(c.parts, not k) for c, k in zip(cells, kept[len(absorbed) :], strict=True)]
    if command in _DID:
        cells[0] = Cell((Part(f"r1vs0.{e['treatment']}"),))
    coefficients = dict(zip((cell.name for cell in cells), slopes[len(absorbed) :], strict=True))
    return {**coefficients, "_cons": slopes[0]}, sample, e
