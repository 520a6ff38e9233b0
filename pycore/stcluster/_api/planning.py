"""The public functions for planning a study: rejection probabilities, power, detectable effects."""

from collections.abc import Iterable

import numpy as np

from .. import _checks as check
from .._errors import Diagnostic, Note, warn_about
from .._options import CalculatorOptions
from .._report.notes import as_notes
from .._theory import noncentral
from .._theory.power import PowerCurve
from .._types import Floats
from .distribution import approximate_critical_value, critical_value
from .docstrings import shares_parameters_with


def _checked_sds(control_sd: object, treated_sd: object, m: int | None) -> tuple[Floats, float]:
    controls = check.control_sd(control_sd, m)
    treated = check.nonnegative("treated_sd", treated_sd)
    if treated > check.LARGEST * controls.max():
        raise check.option_error(
            "treated_sd", "be within a factor of 1e30 of the controls'", treated
        )
    return controls, treated


def _checked_effect(effect: object, controls: Floats) -> float:
    """Check the effect, and cap it at 1e30 times the largest control standard deviation."""
    limit = check.LARGEST * float(controls.max())
    return min(max(check.number("effect", effect), -limit), limit)


def rejection_probability(
    c: float,
    control_sd: float | Iterable[float],
    treated_sd: float,
    effect: float = 0.0,
    *,
    m: int | None = None,
) -> float:
    """Compute the exact probability that ``abs(T) > c``, for normal cluster estimates.

    Parameters
    ----------
    c : float
        The threshold for the statistic T, such as a critical value.
    control_sd : float or list
        The standard deviation of each control's estimate, or one value for all `m` controls.
    treated_sd : float
        The standard deviation of the treated cluster's estimate.
    effect : float
        The true effect minus the effect under the null.
    m : int, optional
        The number of controls, if `control_sd` is one value.

    Returns
    -------
    float
        The probability.

    Notes
    -----
    With `effect` = 0 this is the integral in Section 4 of the paper. The formula for other effects
    is this package's addition.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.rejection_probability(2.373, 1, 1, m=10), 3)
    0.05
    """
    c = check.statistic(check.nonnegative("c", c), "c")
    controls, treated = _checked_sds(control_sd, treated_sd, m)
    effect = _checked_effect(effect, controls)
    if c < check.SMALLEST:
        return 1.0
    return noncentral.rejection_probability(c, controls, treated, effect)


def _curve(plan: CalculatorOptions) -> tuple[PowerCurve, tuple[Note, ...]]:
    """Return the power curve, with a warning if the treated cluster is noisier than rho allows."""
    controls, treated = _checked_sds(plan.control_sd, plan.treated_sd, plan.m)
    threshold = approximate_critical_value if plan.method == "large_m" else critical_value
    rho = check.rho(plan.rho)
    k = plan.k
    c = threshold(len(controls), plan.alpha, rho=rho, k=k, alternative=plan.alternative)
    allowed = rho * float(np.sort(controls)[k - 1])
    broken = Diagnostic("broken_assumption", sd=treated, rho=rho, k=k, allowed=allowed)
    notes = as_notes([broken] if treated > allowed * (1 + 1e-9) else [])
    return PowerCurve(c, controls, treated, plan.alternative != "two-sided", plan.method), notes


@shares_parameters_with(critical_value)
@shares_parameters_with(rejection_probability)
def power(
    effect: float,
    control_sd: float | Iterable[float],
    treated_sd: float,
    *,
    m: int | None = None,
    rho: float = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    method: str = "exact",
) -> float:
    """Compute the probability that the test rejects, for normal cluster estimates.

    Parameters
    ----------
    effect, control_sd, treated_sd, m
        As in `rejection_probability`.
    rho, k, alpha, alternative
        As in `critical_value`.
    method : {"exact", "bound", "large_m"}, default "exact"
        "exact" computes the power itself. "bound" is the paper's finite-sample lower bound on it,
        and "large_m" is the paper's normal approximation for many controls.

    Returns
    -------
    float
        The power.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.power(effect=3, control_sd=1, treated_sd=1, m=10), 2)
    0.72
    """
    curve, notes = _curve(CalculatorOptions.from_mapping(locals()))
    warn_about(notes)
    effect = _checked_effect(effect, curve.control_sd)
    return curve.power(-effect if alternative == "less" else effect)


@shares_parameters_with(power)
def minimum_detectable_effect(
    control_sd: float | Iterable[float],
    treated_sd: float,
    *,
    power: float = 0.8,
    m: int | None = None,
    rho: float = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    method: str = "exact",
) -> float:
    """Find the effect nearest to zero that the test detects with a given probability.

    Parameters
    ----------
    control_sd, treated_sd, m, rho, k, alpha, alternative, method
        As in `power`.
    power : float, default 0.8
        The required probability of rejecting the null.

    Returns
    -------
    float
        The effect; negative if the alternative is "less".

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.minimum_detectable_effect(1, 1, m=10), 1)
    3.3
    """
    curve, notes = _curve(CalculatorOptions.from_mapping(locals()))
    warn_about(notes)
    effect = curve.smallest_effect(float(power))
    return -effect if alternative == "less" else effect
