"""Solve "worst-case rejection probability = alpha" for the critical value c, or for rho.

A search for the worst case is costly. So each solver finds the root for the worst variance pattern
known so far, runs one search to confirm that root, and repeats only if the search finds a worse
pattern. Any rounding error in an answer is on the conservative side, towards not rejecting.
"""

import math
from collections.abc import Iterator, Sequence

from scipy import special

from .closed_form import closed_form_holds
from .patterns import Pattern
from .roots import positive_root
from .worst_case import LOG_TOLERANCE, WorstPattern, certain_below, search_layers, worst_case

_SMALLEST_RHO = 1e-45
_MAX_ROUNDS = 60
_EQUAL = Pattern(zeros=0)


def large_m_critical_value(m: int, alpha: float, rho: float, k: int) -> float:
    """Return the paper's large-m critical value, z_{1 - alpha/2} * rho * sqrt(m / (m - k + 1))."""
    return -float(special.ndtri(alpha / 2)) * rho * math.sqrt(m / (m - k + 1))


def _targets(alpha: float) -> Iterator[float]:
    """Yield the log rejection probability to solve for, in each round of a solver.

    The target is just below log(alpha). Later rounds aim lower, in case rounding errors keep the
    rejection probability above alpha. Raise an error if the rounds run out.
    """
    for attempt in range(_MAX_ROUNDS):
        yield math.log(alpha) - 2 * LOG_TOLERANCE * 1.5 ** max(0, attempt - 10)
    raise ArithmeticError("the search for the worst case did not settle")


def _gap(pattern: Pattern, c: float, m: int, rho: float, target: float) -> float:
    """Return the log rejection probability at these sds, minus `target`, floored to stay finite."""
    return max(pattern.log_rejection(c, m, rho), -1e3) - target


def critical_value(m: int, alpha: float, rho: float, k: int) -> float:
    """Return the smallest c whose worst-case rejection probability is at most alpha < 1."""
    lowest = math.nextafter(certain_below(m), math.inf)
    c = max(lowest, large_m_critical_value(m, alpha, rho, k))
    pattern = Pattern(zeros=k - 1) if rho > 0 else Pattern(zeros=0, noiseless_treated=True)
    for target in _targets(alpha):
        c = _solve_for_c(pattern, c, m, rho, target, lowest)
        log_p, pattern = worst_case(c, m, rho, k)
        if math.exp(log_p) <= alpha:
            break
    return c


def _student(m: int, target: float) -> float:
    """Return the t at which Student's two-sided tail, on m - 1 degrees of freedom, is exp(target).

    Older versions of scipy compute this quantile imprecisely, so callers check the result.
    """
    return max(-float(special.stdtrit(m - 1, math.exp(target) / 2)), 1e-100)


def _solve_for_c(
    pattern: Pattern, start: float, m: int, rho: float, target: float, lowest: float
) -> float:
    """Find the critical value c >= `lowest` that gives a log rejection probability of `target`.

    The clusters' standard deviations are fixed by `pattern` and `rho`.
    """
    if pattern == _EQUAL and rho > 0:
        c = _student(m, target) * math.sqrt(rho * rho + 1 / m)
        if c > lowest and abs(_gap(pattern, c, m, rho, target)) < LOG_TOLERANCE:
            return c
    return positive_root(lambda c: -_gap(pattern, c, m, rho, target), start, lowest=lowest)


def _solve_for_rho(pattern: Pattern, start: float, c: float, m: int, target: float) -> float:
    """Find the treated sd, rho, that gives a log rejection probability of `target`.

    The controls' standard deviations are fixed by `pattern`.
    """
    if pattern == _EQUAL:
        rho = math.sqrt(max((c / _student(m, target)) ** 2 - 1 / m, 0.0))
        if rho > _SMALLEST_RHO and abs(_gap(pattern, c, m, rho, target)) < LOG_TOLERANCE:
            return rho
    return positive_root(lambda rho: _gap(pattern, c, m, rho, target), start, lowest=_SMALLEST_RHO)


def largest_rhos(c: float, m: int, alpha: float, increasing_ks: Sequence[int]) -> Iterator[float]:
    """Yield, for each k, the largest rho at which the test rejects when |T| equals c.

    Yield nan if the test does not reject even at rho = 0. The assumption is that the treated sd is
    at most rho times the k-th smallest control sd. A larger k allows more patterns of variances, so
    the largest rho cannot increase with k. The search for each k therefore starts from the previous
    rho, and covers only the newly allowed patterns.
    """
    rejects_at_zero = math.exp(worst_case(c, m, 0.0, 1).log_p) <= alpha
    bound = math.inf
    searched = 0
    for k in increasing_ks:
        if not rejects_at_zero:
            yield math.nan
            continue
        bound = _largest_rho(c, m, alpha, range(searched, k), bound, len(increasing_ks))
        searched = k
        yield bound if bound > _SMALLEST_RHO else 0.0


def _largest_rho(
    c: float, m: int, alpha: float, layers: range, ceiling: float, repeats: int
) -> float:
    """Return the largest rho <= `ceiling` whose null rejection probability is at most alpha.

    The treated sd is rho. Only the patterns of control sds in `layers` are checked, where a
    pattern's layer is its number of controls with an sd below 1.
    """
    deepest = layers[-1]
    pattern = Pattern(zeros=deepest)
    rho = min(ceiling, c)
    at_level = WorstPattern(math.log(alpha) - LOG_TOLERANCE, pattern)
    for target in _targets(alpha):
        rho = min(ceiling, _solve_for_rho(pattern, rho, c, m, target))
        if rho <= _SMALLEST_RHO or (layers.stop == 1 and closed_form_holds(c, m, rho)):
            break
        found = search_layers(c, m, rho, layers, at_level, repeats)
        if found is at_level:
            break
        pattern = found.pattern
        ceiling = rho
    return rho
