"""Parse a formula, `outcome ~ covariates | fixed effects`, into formulaic's terms."""

import ast
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import ErrorKind, StclusterError, import_extra, printable, quoted

READY_MADE = (
    "Fit it in each cluster yourself, and test those ready-made estimates. The manual's page "
    "'From your regression to your table' has a recipe."
)

_NESTED = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*\]""")
_VARYING_SLOPES = re.compile(r"((?:`[^`]*`|[^\[`])+)\[(\[)?(.*)(?(2)\])\]")
_SUNAB = re.compile(
    r"\bsunab\(\s*(\w+|`[^`]+`)\s*,\s*(\w+|`[^`]+`)\s*(?:,\s*ref[._]p\s*=\s*(-\d+)\s*)?\)"
)
QUOTED = r"""`[^`]*`|'[^']*'|"[^"]*\""""
_ALONG_ROWS = re.compile(
    r"\b(?:lag|lead|shift|roll|diff|pct_change|cum(?:sum|prod|min|max)|rolling|expanding|ewm|[fb]fill)"
    r"\s*\("
)


class VaryingSlopes(NamedTuple):
    """fixest's `factor[x, z]`, which has the factor's fixed effects too, or `factor[[x, z]]`."""

    name: str
    factor: Any
    variables: list[Any]
    with_effects: bool


class Sunab(NamedTuple):
    """fixest's `sunab(cohort, time, ref.p = -1)`."""

    cohort: str
    time: str
    reference: int


class Formula(NamedTuple):
    text: str
    outcome: Any
    covariates: list[Any]
    absorbed: list[Any]
    varying_slopes: list[VaryingSlopes]
    sunab: Sunab | None = None


def may_be_formula(outcome: object) -> bool:
    return isinstance(outcome, str) and "~" in outcome


@contextmanager
def formula_errors(text: str) -> Iterator[None]:
    try:
        yield
    except (StclusterError, MemoryError):
        raise
    except Exception as error:  # a formula runs its writer's code
        if isinstance(error.__cause__, StclusterError):
            raise error.__cause__ from None
        cause = printable(str(error).partition("\n")[0])
        raise StclusterError(
            f"Cannot use the formula {quoted(text)}: {cause}", ErrorKind.OPTION
        ) from None


def _masked(text: str) -> str:
    """The text with all that is in brackets or quotes blanked out."""
    count = 1
    while count:
        text, count = _NESTED.subn(lambda match: "_" * len(match[0]), text)
    return text


def _split(text: str, mark: str) -> list[str]:
    """Split at a mark that stands outside all brackets and quotes."""
    marks = [at for at, character in enumerate(_masked(text)) if character == mark]
    cuts = [-1, *marks, len(text)]
    return [text[start + 1 : end] for start, end in itertools.pairwise(cuts)]


def _terms(text: str) -> list[Any]:
    formula = import_extra("formulaic", "A formula").Formula(text)
    return [term for term in formula if str(term) != "1"]


def _one_term(text: str) -> Any:
    """Where only one column can stand, operators are arithmetic, as they are in R."""
    if re.search(r"[-*/^]", _masked(text)):
        text = _with_python_powers(f"I({text.strip()})")
    terms = _terms(text)
    if len(terms) != 1:
        raise StclusterError(
            f"{quoted(text.strip())} must be one outcome or variable. Write a sum as I(y + x).",
            ErrorKind.OPTION,
        )
    return terms[0]


def _effect_terms(text: str) -> list[Any]:
    return _terms(":".join(_split(text, "^")))


def _fixed_effects(text: str) -> tuple[list[Any], list[VaryingSlopes]]:
    plain, varying = [], []
    for part in _split(text, "+"):
        if found := _VARYING_SLOPES.fullmatch(part.strip()):
            (factor,) = _effect_terms(found[1])
            variables = [_one_term(variable) for variable in _split(found[3], ",")]
            varying.append(VaryingSlopes(part.strip(), factor, variables, not found[2]))
        else:
            plain.append(part)
    return _effect_terms("+".join(plain)), varying


def _refuse_powers(covariates: str) -> None:
    """formulaic and lm() take x^2 for x, and fixest for its square."""
    for term in _split(covariates.replace("**", "^"), "+"):
        base, *power = _split(term, "^")
        if power and len(_terms(_split(_split(base, "*")[-1], ":")[-1])) == 1:
            raise StclusterError(
                f"In a formula, {quoted(term.strip())} is no power. Write it as I(x^2).",
                ErrorKind.OPTION,
            )


def _refuse_lags(formula: Formula) -> None:
    for term, _ in _terms_by_role(formula):
        code = " ".join(factor.expr for factor in term.factors if not is_name(factor))
        if _ALONG_ROWS.search(code):
            raise StclusterError(
                f"{quoted(str(term))} would run down the rows, from one unit into the next. "
                "Compute it by unit first, as a column of the data.",
                ErrorKind.OPTION,
            )


def _with_python_powers(text: str) -> str:
    """The text with ** for each ^ inside a function, where Python would read a bitwise operation.

    This comes before parsing, which would drop the brackets in I((x + 1)^2).
    """
    in_code, pieces = [False], []
    for piece in re.findall(r"""`[^`]*`|'[^']*'|"[^"]*"|\w\s*\(|.""", text, re.DOTALL):
        if piece[-1] in "({":
            in_code.append(in_code[-1] or piece != "(")
        elif piece in ")}" and len(in_code) > 1:
            in_code.pop()
        pieces.append("**" if piece == "^" and in_code[-1] else piece)
    return "".join(pieces)


def _refuse_dot(text: str) -> None:
    if re.search(r"(?<![\w.])\.(?![\w.])", re.sub(QUOTED, "_", text)):
        raise StclusterError(
            "A formula cannot use . for all the other columns, since those include the clusters "
            "and the treatment. Name the covariates, as in y ~ x + z, or write y ~ 1 for none.",
            ErrorKind.OPTION,
        )


def parse_formula(text: str) -> Formula:
    _refuse_dot(text)
    left, *right = _split(_with_python_powers(text), "~")
    if len(right) > 1:
        raise StclusterError(f"This formula has instruments. {READY_MADE}", ErrorKind.OPTION)
    covariates, *effects = _split(right[0] if right else "", "|")
    if len(effects) > 1:
        raise StclusterError(
            "A formula takes one |, followed by the fixed effects, as in y ~ x | state + year.",
            ErrorKind.OPTION,
        )
    sunab = None
    if found := _SUNAB.search(covariates):
        sunab = Sunab(found[1].strip("`"), found[2].strip("`"), int(found[3] or -1))
        covariates = covariates.replace(found[0], "1")
    with formula_errors(text):
        absorbed, varying_slopes = _fixed_effects(effects[0] if effects else "")
        formula = Formula(
            text, _one_term(left), _terms(covariates), absorbed, varying_slopes, sunab
        )
        _refuse_powers(covariates)
        _refuse_lags(formula)
    return formula


def is_name(factor: Any) -> bool:
    return bool(factor.eval_method.value == "lookup")


def _syntax(factor: Any) -> tuple[ast.expr, dict[str, str]]:
    """A factor as Python, and the names that stand for those it has in backticks."""
    if is_name(factor):
        return ast.Name("_0"), {"_0": factor.expr}
    names = {f"_{i}": name for i, name in enumerate(re.findall(r"`([^`]*)`", factor.expr))}
    aliases = iter(names)
    code = re.sub(r"`[^`]*`", lambda _: next(aliases), factor.expr)
    return ast.parse(code, mode="eval").body, names


def is_module(name: str, attribute: str) -> bool:
    """Return True if `name.attribute` is a module's, as np.log is, and not a column's method."""
    if name == "contr":
        return attribute in ("sum", "diff") or not hasattr(pd.Series, attribute)
    return name in ("np", "pd") and hasattr(np if name == "np" else pd, attribute)


def variables_in(term: Any) -> list[str]:
    return [name for factor in term.factors for name in _factor_variables(factor)]


def _factor_variables(factor: Any) -> list[str]:
    tree, names = _syntax(factor)
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    functions = [call.func for call in calls]
    # In np.log(np), only the second np is a variable.
    dotted = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    functions += [each.value for each in dotted if is_module(ast.unparse(each.value), each.attr)]
    found = [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in functions]
    found += [ast.literal_eval(c.args[0]) for c in calls if getattr(c.func, "id", "") == "Q"]
    return [names.get(name, name) for name in found]


def category_column(factor: Any) -> str | None:
    """The column, if this is C(column) or i(column) with any one reference: all span the same."""
    call, names = _syntax(factor)
    if not isinstance(call, ast.Call) or not call.args or not isinstance(call.args[0], ast.Name):
        return None
    function, keywords = getattr(call.func, "id", ""), {k.arg: k.value for k in call.keywords}
    if function == "C":
        is_plain = len(call.args) <= 2 and "levels" not in keywords
    else:
        one_reference = all(n == "ref" and isinstance(v, ast.Constant) for n, v in keywords.items())
        is_plain = function == "i" and len(call.args) == 1 and one_reference
    return names.get(call.args[0].id, call.args[0].id) if is_plain else None


def category_reference(factor: Any) -> Any:
    """Return the level written out in i(g, ref=level) or C(g, Treatment(level)), or else None."""
    call = _syntax(factor)[0]
    assert isinstance(call, ast.Call)
    for given in [*call.args[1:], *(keyword.value for keyword in call.keywords)]:
        candidates = [given] if ast.unparse(call.func) == "i" else []
        if isinstance(given, ast.Call) and ast.unparse(given.func).lower().endswith("treatment"):
            candidates = [*given.args, *(keyword.value for keyword in given.keywords)]
        with suppress(IndexError, ValueError):  # there is none, or it is computed
            return ast.literal_eval(candidates[0])
    return None


def _terms_by_role(formula: Formula) -> list[tuple[Any, str]]:
    terms = [(term, "covariates") for term in formula.covariates]
    for slopes in formula.varying_slopes:
        terms += [(variable, "covariates") for variable in slopes.variables]
        terms.append((slopes.factor, "absorb"))
    terms += [(term, "absorb") for term in formula.absorbed]
    return [*terms, (formula.outcome, "outcome")]


def formula_roles(formula: Formula) -> dict[str, str]:
    """The variables that it needs, each with the option whose kind of column it is."""
    roles = {formula.sunab.cohort: "cohort", formula.sunab.time: "time"} if formula.sunab else {}
    for term, role in _terms_by_role(formula):
        for factor in term.factors:
            kind = role if is_name(factor) else "covariates"
            if category_column(factor):
                kind = "absorb"
            roles.update(dict.fromkeys(_factor_variables(factor), kind))
    return roles
