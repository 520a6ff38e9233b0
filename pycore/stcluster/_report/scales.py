"""The effect on other scales: as a total, and as a percentage."""

import ast
import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._estimate.estimates import MEANS, Estimates
from .._estimate.family import family_named
from .._inference.hypothesis import Interval
from .._inference.total import Total
from .._inference.ttest import TTest

_LOG_BASES = {"log": math.e, "ln": math.e, "log2": 2.0, "log10": 10.0}
_LIKE_A_LOG = {*_LOG_BASES, "log1p", "asinh", "arcsinh"}
# An outcome is assumed not to be in logs if its values or the estimated effect reach this size.
_LARGEST_LOG = 40


class Scale(NamedTuple):
    """The effect and its interval on one scale, as a row of `Result.scales`.

    `meaning` says what the numbers are or, if they are nan, why they are missing.
    """

    scale: str
    estimate: float
    conf_low: float
    conf_high: float
    meaning: str


def percent_change(log_ratio: float) -> float:
    """Return 100 (exp(log_ratio) - 1), or infinity where that would overflow."""
    return 100 * math.expm1(log_ratio) if log_ratio < 700 else math.inf


def _function_name(node: ast.AST) -> str | None:
    """Return "log" for a call such as log(y) or np.log(y), and None for anything but a call."""
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "attr", None) or getattr(node.func, "id", "")


def _log_base(node: ast.expr) -> float | None:
    """Return the base in which the outcome's expression takes logs, such as 10 for log10(y).

    For a plain column name return e, since the column may already hold natural logs. A sum or
    difference of logs in one base has that base. Anything else gives None. That includes
    log(y + 1), because a change in it is not a percentage change in y.
    """
    if isinstance(node, ast.Name | ast.Attribute):
        return math.e
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        left = _log_base(node.left)
        right = _log_base(node.right)
        return left if left == right else None
    if not (isinstance(node, ast.Call) and node.args):
        return None
    inside, *others = [*node.args, *(keyword.value for keyword in node.keywords)]
    if (name := _function_name(node)) == "I":
        return _log_base(inside)
    is_sum = isinstance(inside, ast.BinOp) and isinstance(inside.op, ast.Add | ast.Sub)
    if is_sum and any(isinstance(term, ast.Constant) for term in ast.iter_child_nodes(inside)):
        return None
    if name == "log" and others:  # R's log(y, 10)
        base = getattr(others[0], "value", None)
        return float(base) if isinstance(base, int | float) and base > 1 else None
    return _LOG_BASES.get(name or "")


class _Outcome(NamedTuple):
    """What the outcome's name or formula reveals about its scale.

    Attributes
    ----------
    is_computed : bool
        Whether the outcome is an expression, such as log(y) or y / pop, and not a bare column.
    is_like_a_log : bool
        Whether it calls a logarithm or a similar function, such as log1p or asinh.
    log_base : float or None
        The base if the outcome may be a plain logarithm, and None if it cannot be one.
    """

    is_computed: bool = False
    is_like_a_log: bool = False
    log_base: float | None = math.e


def _read_outcome(name: str | None) -> _Outcome:
    """Work out from the outcome's name, such as "log(y)", whether it is in logs.

    A name with no function call, product or quotient is taken to be a plain column.
    """
    try:
        tree = ast.parse(name or "y", mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        return _Outcome()
    functions = {_function_name(node) for node in ast.walk(tree)} - {None}
    is_scaled = any(isinstance(node, ast.Mult | ast.Div) for node in ast.walk(tree))
    # A label such as "GDP (logs)" also parses as a call.
    if not (functions or is_scaled) or (" (" in str(name) and not functions & {"I", *_LIKE_A_LOG}):
        return _Outcome()
    return _Outcome(True, bool(functions & _LIKE_A_LOG), _log_base(tree))


def _treated_outcomes(estimates: Estimates) -> list[float]:
    """List the treated clusters' outcomes in the treated periods, where those are known."""
    if estimates.paths is None or estimates.paths.net:
        is_level = estimates.design == MEANS and estimates.family == "linear"
        return list(compress(estimates.values, estimates.received_treatment)) if is_level else []
    return [
        observed
        for path in estimates.paths.treated
        for post, observed, other in zip(path.post, path.observed, path.counterfactual, strict=True)
        if post and not math.isnan(observed - other)
    ]


def _missing(name: str, why: str) -> Scale:
    """Return a row of nan for the scale `name`, with the reason as its meaning."""
    return Scale(name, math.nan, math.nan, math.nan, f"Missing, because {why}.")


def _mean_gap(test: TTest, total: Total) -> tuple[float, Interval]:
    """Return the mean of observed minus counterfactual outcome, and its confidence interval.

    The mean is over the treated clusters and periods. In a Poisson model, log(summed outcome /
    summed counterfactual) is returned instead.
    """
    means = np.array([total.observed, total.counterfactual]) / total.periods
    observed, counterfactual = family_named(test.estimates.family).link(means).tolist()
    gap = observed - counterfactual
    if math.isnan(total.margin):
        return gap, Interval(math.nan, math.nan)
    return gap, test.hypothesis.interval(gap, total.margin)


def _total(test: TTest) -> Scale:
    """Return the effect summed over the treated clusters and periods.

    In a linear model, the total is the mean of observed minus counterfactual outcome, times the
    number of treated cluster-periods. In a Poisson model, it is observed * (1 - exp(-g)), where
    `observed` is the summed outcome and g = log(observed / summed counterfactual). The ends of the
    confidence interval are transformed in the same way.
    """
    estimates, total = test.estimates, test.total
    is_linear = estimates.family == "linear"
    if total is None or estimates.paths is None or (is_linear and estimates.paths.time is None):
        return _missing("total", "there are no periods to sum over")
    gap, interval = _mean_gap(test, total)
    if is_linear:
        sums = [total.periods * each for each in (gap, *interval)]
    else:
        sums = [-total.observed * percent_change(-each) / 100 for each in (gap, *interval)]
    estimate, low, high = sums
    meaning = "The sum of the gaps in `paths`, over the treated clusters and periods."
    return Scale("total", estimate, low, high, meaning)


def _percent(test: TTest, outcome: _Outcome) -> Scale:
    """Return the effect as a percentage of the counterfactual.

    In a linear model, the percentage is 100 gap / (mean treated outcome - gap), where gap is the
    mean of observed minus counterfactual. In a Poisson model, gap is the log of their ratio, and
    the percentage is 100 (exp(gap) - 1).
    """
    estimates = test.estimates
    meaning = "The total, as a percentage of the summed counterfactual."
    gap, interval = _mean_gap(test, test.total) if test.total else (test.estimate, test.conf_int)
    if estimates.family != "linear":
        estimate, low, high = map(percent_change, (gap, *interval))
        return Scale("percent", estimate, low, high, meaning)
    if outcome.is_like_a_log:
        return _missing("percent", "the outcome is on a logarithmic scale")
    if not (outcomes := _treated_outcomes(estimates)):
        return _missing("percent", "the outcome's level is not known")
    if min(outcomes) < 0 or (mean := float(np.mean(outcomes))) <= max(gap, 0):
        return _missing("percent", "the outcome or its counterfactual is not positive")
    estimate, low, high = (
        math.inf if each >= mean else 100 * (mean / (mean - each) - 1) for each in (gap, *interval)
    )
    if not outcome.is_computed:
        meaning += " It does not apply if the outcome is in logs."
    return Scale("percent", estimate, low, high, meaning)


def _percent_from_logs(test: TTest, outcome: _Outcome) -> Scale:
    """Return 100 (b^estimate - 1), the percentage change if the outcome is a log in base b."""
    name = "percent_from_logs"
    if test.estimates.family != "linear":
        return _missing(name, "the outcome is a count; see `percent`")
    if outcome.log_base is None:
        return _missing(name, "the outcome is not a plain logarithm")
    if max(map(abs, [test.estimate, *_treated_outcomes(test.estimates)])) >= _LARGEST_LOG:
        return _missing(name, "the outcome is too large to be in logs")
    unit = math.log(outcome.log_base)
    estimate, low, high = (percent_change(unit * each) for each in (test.estimate, *test.conf_int))
    meaning = "The percentage change that the estimate implies, since the outcome is a logarithm."
    if not outcome.is_like_a_log:
        meaning = "100 (exp(estimate) - 1). It applies only if the outcome is a natural logarithm."
    return Scale(name, estimate, low, high, meaning)


def scales_of(test: TTest) -> tuple[Scale, ...]:
    """Return the effect as an average, a total, a percentage, and a percentage from logs."""
    outcome = _read_outcome(test.estimates.outcome)
    unit = "in the outcome's units" if test.estimates.family == "linear" else "as a log ratio"
    average = Scale("average", test.estimate, *test.conf_int, f"The estimate, {unit}.")
    return average, _total(test), _percent(test, outcome), _percent_from_logs(test, outcome)
