"""Critical values and bounds on rho: the worst case solved for c, or for rho.

Both solve on the worst pattern known so far, search once to confirm, and repeat only if the search
finds a worse one. Each answer errs, by rounding, on the side that does not reject.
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
    """The paper's normal approximation."""
    return -float(special.ndtri(alpha / 2)) * rho * math.sqrt(m / (m - k + 1))


def _targets(alpha: float) -> Iterator[float]:
    """Log levels to aim at: just under alpha, and further under if rounding keeps overshooting."""
    for attempt in range(_MAX_ROUNDS):
        yield math.log(alpha) - 2 * LOG_TOLERANCE * 1.5 ** max(0, attempt - 10)
    raise ArithmeticError("the search for the worst case did not settle")


def _gap(pattern: Pattern, c: float, m: int, rho: float, target: float) -> float:
    return max(pattern.log_rejection(c, m, rho), -1e3) - target


def critical_value(m: int, alpha: float, rho: float, k: int) -> float:
    """The smallest c whose worst-case rejection probability is at most alpha < 1."""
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
    """The t quantile that solves for equal controls. Older scipys give too few of its digits."""
    return max(-float(special.stdtrit(m - 1, math.exp(target) / 2)), 1e-100)


def _solve_for_c(
    pattern: Pattern, start: float, m: int, rho: float, target: float, lowest: float
) -> float:
    if pattern == _EQUAL and rho > 0:
        c = _student(m, target) * math.sqrt(rho * rho + 1 / m)
        if c > lowest and abs(_gap(pattern, c, m, rho, target)) < LOG_TOLERANCE:
            return c
    return positive_root(lambda c: -_gap(pattern, c, m, rho, target), start, lowest=lowest)


def _solve_for_rho(pattern: Pattern, start: float, c: float, m: int, target: float) -> float:
    if pattern == _EQUAL:
        rho = math.sqrt(max((c / _student(m, target)) ** 2 - 1 / m, 0.0))
        if rho > _SMALLEST_RHO and abs(_gap(pattern, c, m, rho, target)) < LOG_TOLERANCE:
            return rho
    return positive_root(lambda rho: _gap(pattern, c, m, rho, target), start, lowest=_SMALLEST_RHO)


def largest_rhos(c: float, m: int, alpha: float, increasing_ks: Sequence[int]) -> Iterator[float]:
    """For each k, the largest rho at which |T| = c rejects; nan if even rho = 0 does not.

    The bound for one k already holds every shallower layer to alpha, at that rho and below, so the
    next k searches only the layers it adds.
    """
    rejects_at_zero = math.exp(worst_case(c, m, 0.0, 1).log_p) <= alpha
    bound, searched = math.inf, 0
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
    pattern = Pattern(zeros=layers[-1])
    rho = min(ceiling, c)
    at_level = WorstPattern(math.log(alpha) - LOG_TOLERANCE, pattern)
    for target in _targets(alpha):
        rho = min(ceiling, _solve_for_rho(pattern, rho, c, m, target))
        if rho <= _SMALLEST_RHO or (layers.stop == 1 and closed_form_holds(c, m, rho)):
            break
        found = search_layers(c, m, rho, layers, at_level, repeats)
        if found is at_level:
            break
        pattern, ceiling = found.pattern, rho
    return rho
