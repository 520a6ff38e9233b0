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
# Functions whose result in one row depends on the rows before or after it.
_ALONG_ROWS = re.compile(
    r"\b(?:lag|lead|shift|roll|diff|pct_change|cum(?:sum|prod|min|max)|rolling|expanding|ewm|[fb]fill)"
    r"\s*\("
)


class VaryingSlopes(NamedTuple):
    """A fixest term such as `state[year]`, which gives each level of a factor its own slopes.

    `state[year]` also includes the state fixed effects (`with_effects`), and `state[[year]]` does
    not.
    """

    name: str
    factor: Any
    variables: list[Any]
    with_effects: bool


class Sunab(NamedTuple):
    """The arguments of fixest's event-study term `sunab(cohort, time, ref.p = -1)`."""

    cohort: str
    time: str
    reference: int


class Formula(NamedTuple):
    """A parsed formula, with each part held as formulaic's terms.

    In `y ~ x | state + state[year]`, the outcome is y, the covariate is x, state is absorbed, and
    state[year] is a varying slope. In formulaic, a term such as x:log(z) is a product of "factors",
    here x and log(z), which need not be categorical.
    """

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
    """Convert parsing or evaluation errors to a StclusterError that quotes the formula."""
    try:
        yield
    except (StclusterError, MemoryError):
        raise
    except Exception as error:  # a formula runs the user's code, which may raise anything
        if isinstance(error.__cause__, StclusterError):
            raise error.__cause__ from None
        cause = printable(str(error).partition("\n")[0])
        raise StclusterError(
            f"Cannot use the formula {quoted(text)}: {cause}", ErrorKind.OPTION
        ) from None


def _masked(text: str) -> str:
    """Replace brackets, quotes and their contents by underscores: "f(a+b)+c" becomes "f_____+c"."""
    count = 1
    while count:
        text, count = _NESTED.subn(lambda match: "_" * len(match[0]), text)
    return text


def _split(text: str, mark: str) -> list[str]:
    """Split the text at each `mark` character that is outside all brackets and quotes."""
    marks = [at for at, character in enumerate(_masked(text)) if character == mark]
    cuts = [-1, *marks, len(text)]
    return [text[start + 1 : end] for start, end in itertools.pairwise(cuts)]


def _terms(text: str) -> list[Any]:
    """Parse text such as "x + z" into formulaic's terms, leaving out the intercept."""
    formula = import_extra("formulaic", "A formula").Formula(text)
    return [term for term in formula if str(term) != "1"]


def _one_term(text: str) -> Any:
    """Parse text that must give a single column, such as the outcome.

    As in R, the operators -, *, / and ^ are arithmetic here, so "y / pop" means I(y / pop).
    """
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
    """Parse fixed effects, reading fixest's state^year as the interaction state:year."""
    return _terms(":".join(_split(text, "^")))


def _fixed_effects(text: str) -> tuple[list[Any], list[VaryingSlopes]]:
    """Parse the part of a formula after the |, and return its fixed effects and varying slopes."""
    plain = []
    varying = []
    for part in _split(text, "+"):
        if found := _VARYING_SLOPES.fullmatch(part.strip()):
            factor_text, second_bracket, variables_text = found.groups()
            (factor,) = _effect_terms(factor_text)
            variables = [_one_term(variable) for variable in _split(variables_text, ",")]
            varying.append(VaryingSlopes(part.strip(), factor, variables, not second_bracket))
        else:
            plain.append(part)
    return _effect_terms("+".join(plain)), varying


def _check_no_bare_powers(covariates: str) -> None:
    """Raise an error for x^2 outside I(), which is ambiguous.

    formulaic and R's lm() read x^2 as plain x, but fixest reads it as the square of x.
    """
    for term in _split(covariates.replace("**", "^"), "+"):
        base, *power = _split(term, "^")
        if power and len(_terms(_split(_split(base, "*")[-1], ":")[-1])) == 1:
            raise StclusterError(
                f"In a formula, {quoted(term.strip())} is no power. Write it as I(x^2).",
                ErrorKind.OPTION,
            )


def _check_no_lags(formula: Formula) -> None:
    """Raise an error for terms such as lag(x) or x.cumsum(), which would mix units' rows."""
    for term, _ in _terms_by_role(formula):
        code = " ".join(factor.expr for factor in term.factors if not is_name(factor))
        if _ALONG_ROWS.search(code):
            raise StclusterError(
                f"{quoted(str(term))} would run down the rows, from one unit into the next. "
                "Compute it by unit first, as a column of the data.",
                ErrorKind.OPTION,
            )


def _with_python_powers(text: str) -> str:
    """Replace ^ by ** inside function calls, where Python would read ^ as a bitwise operation.

    So I(x^2) becomes I(x**2), while the fixed effect state^year is unchanged. Call this before
    parsing the formula, because the parser would drop the inner brackets in I((x + 1)^2).
    """
    in_code = [False]  # a stack that says, for each open bracket, whether it holds Python code
    pieces = []
    for piece in re.findall(r"""`[^`]*`|'[^']*'|"[^"]*"|\w\s*\(|.""", text, re.DOTALL):
        if piece[-1] in "({":
            in_code.append(in_code[-1] or piece != "(")
        elif piece in ")}" and len(in_code) > 1:
            in_code.pop()
        pieces.append("**" if piece == "^" and in_code[-1] else piece)
    return "".join(pieces)


def _check_no_dot(text: str) -> None:
    """Raise an error for R's `y ~ .`, which would include the clusters and the treatment."""
    if re.search(r"(?<![\w.])\.(?![\w.])", re.sub(QUOTED, "_", text)):
        raise StclusterError(
            "A formula cannot use . for all the other columns, since those include the clusters "
            "and the treatment. Name the covariates, as in y ~ x + z, or write y ~ 1 for none.",
            ErrorKind.OPTION,
        )


def parse_formula(text: str) -> Formula:
    """Parse a formula such as "log(y) ~ x | state + year". Unsupported syntax raises an error."""
    _check_no_dot(text)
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
        _check_no_bare_powers(covariates)
        _check_no_lags(formula)
    return formula


def is_name(factor: Any) -> bool:
    """Return True if a formula's factor is a bare variable name such as x, rather than code."""
    return bool(factor.eval_method.value == "lookup")


def _syntax(factor: Any) -> tuple[ast.expr, dict[str, str]]:
    """Parse a formula's factor as Python, and return its syntax tree and a table of aliases.

    Names in backticks are not valid Python, so log(`my x`) is parsed as log(_0), with the table
    {"_0": "my x"}.
    """
    if is_name(factor):
        return ast.Name("_0"), {"_0": factor.expr}
    names = {f"_{i}": name for i, name in enumerate(re.findall(r"`([^`]*)`", factor.expr))}
    aliases = iter(names)
    code = re.sub(r"`[^`]*`", lambda _: next(aliases), factor.expr)
    return ast.parse(code, mode="eval").body, names


def is_module(name: str, attribute: str) -> bool:
    """Return True if `name` in `name.attribute` is a module, as in np.log, and not a column."""
    if name == "contr":
        return attribute in ("sum", "diff") or not hasattr(pd.Series, attribute)
    return name in ("np", "pd") and hasattr(np if name == "np" else pd, attribute)


def variables_in(term: Any) -> list[str]:
    """List the variables that a term uses, such as x and z for x:log(z)."""
    return [name for factor in term.factors for name in _factor_variables(factor)]


def _factor_variables(factor: Any) -> list[str]:
    """List the variables in one factor of a term, including any quoted as Q("my x")."""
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
    """Return the column name g from a formula's C(g) or i(g), and None for other expressions.

    The call may name one reference level. The choice of reference does not change the space that
    the dummies span, so the column g can stand in for the dummies.
    """
    call, names = _syntax(factor)
    if not isinstance(call, ast.Call) or not call.args or not isinstance(call.args[0], ast.Name):
        return None
    function = getattr(call.func, "id", "")
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if function == "C":
        is_plain = len(call.args) <= 2 and "levels" not in keywords
    else:
        one_reference = all(n == "ref" and isinstance(v, ast.Constant) for n, v in keywords.items())
        is_plain = function == "i" and len(call.args) == 1 and one_reference
    return names.get(call.args[0].id, call.args[0].id) if is_plain else None


def category_reference(factor: Any) -> Any:
    """Return the reference level in i(g, ref=level) or C(g, Treatment(level)), or else None."""
    call = _syntax(factor)[0]
    assert isinstance(call, ast.Call)
    for given in [*call.args[1:], *(keyword.value for keyword in call.keywords)]:
        candidates = [given] if ast.unparse(call.func) == "i" else []
        if isinstance(given, ast.Call) and ast.unparse(given.func).lower().endswith("treatment"):
            candidates = [*given.args, *(keyword.value for keyword in given.keywords)]
        with suppress(IndexError, ValueError):  # no reference is given, or it is not a literal
            return ast.literal_eval(candidates[0])
    return None


def _terms_by_role(formula: Formula) -> list[tuple[Any, str]]:
    """Pair each of the formula's terms with its role: "covariates", "absorb" or "outcome"."""
    terms = [(term, "covariates") for term in formula.covariates]
    for slopes in formula.varying_slopes:
        terms += [(variable, "covariates") for variable in slopes.variables]
        terms.append((slopes.factor, "absorb"))
    terms += [(term, "absorb") for term in formula.absorbed]
    return [*terms, (formula.outcome, "outcome")]


def formula_roles(formula: Formula) -> dict[str, str]:
    """Map each variable in the formula to its role, which decides how its column is read.

    For example, "y ~ x | state" gives y the role "outcome", x "covariates" and state "absorb".
    """
    roles = {formula.sunab.cohort: "cohort", formula.sunab.time: "time"} if formula.sunab else {}
    for term, role in _terms_by_role(formula):
        for factor in term.factors:
            kind = role if is_name(factor) else "covariates"
            if category_column(factor):
                kind = "absorb"
            roles.update(dict.fromkeys(_factor_variables(factor), kind))
    return roles
