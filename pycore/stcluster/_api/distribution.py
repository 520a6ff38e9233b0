"""The public functions that need no data."""

import math
from collections.abc import Iterable

from .. import _checks as check
from .._inference.hypothesis import hypothesis_of
from .._inference.rivals.rearrangement import SizeBound
from .._options import HypothesisOptions
from .._theory import closed_form, inversion
from .._types import Floats
from .docstrings import shares_parameters_with


def critical_value(
    m: int, alpha: float = 0.05, *, rho: float = 1.0, k: int = 1, alternative: str = "two-sided"
) -> float:
    """Compute the exact critical value of the t-test.

    Parameters
    ----------
    m : int
        The number of controls.
    alpha : float, default 0.05
        The significance level, below 0.5.
    rho : float, default 1
        The treated estimate's standard deviation is taken to be at most `rho` times the `k`-th
        smallest of the controls'.
    k : int, default 1
        The rank of the control that `rho` refers to, where 1 is the least noisy.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        The alternative hypothesis. "greater" means that the effect is greater than under the null.

    Returns
    -------
    float
        The critical value c > 0. The test rejects when ``abs(T) > c`` ("two-sided"), ``T > c``
        ("greater") or ``T < -c`` ("less").

    Notes
    -----
    Section 4 of the paper shows that the variances that maximize the rejection probability lie in
    a few one-dimensional families. Every family that could hold the maximum is searched.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.critical_value(10), 3)
    2.373
    """
    return hypothesis_of(HypothesisOptions(rho, k, alpha, alternative)).critical_value(check.m(m))


@shares_parameters_with(critical_value)
def p_value(
    t: float, m: int, *, rho: float = 1.0, k: int = 1, alternative: str = "two-sided"
) -> float:
    """Compute the p-value of a t-statistic.

    Parameters
    ----------
    t : float
        The statistic T.
    m, rho, k, alternative
        As in `critical_value`.

    Returns
    -------
    float
        The probability under the null of a statistic at least as extreme as `t`, maximized over
        all variances that `rho` and `k` admit.

    Notes
    -----
    The maximum is found as in `critical_value`.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.p_value(2.373, m=10), 3)
    0.05
    """
    hypothesis = hypothesis_of(HypothesisOptions(rho=rho, k=k, alternative=alternative))
    pvalue, _ = hypothesis.p_value(check.statistic(t), check.m(m))
    return pvalue


@shares_parameters_with(critical_value)
def approximate_critical_value(
    m: int, alpha: float = 0.05, *, rho: float = 1.0, k: int = 1, alternative: str = "two-sided"
) -> float:
    """Compute the paper's approximate critical value for a large number of controls.

    Parameters
    ----------
    m, alpha, rho, k, alternative
        As in `critical_value`.

    Returns
    -------
    float
        The normal quantile times rho * sqrt(m / (m - k + 1)).

    Notes
    -----
    This value is too small at any finite m, so the test would over-reject. Report `critical_value`.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.approximate_critical_value(100, rho=2), 2)
    3.92
    """
    hypothesis = hypothesis_of(HypothesisOptions(rho, k, alpha, alternative))
    m = check.whole_number("m", m, lowest=2)
    level = hypothesis.two_sided_level
    return inversion.large_m_critical_value(m, level, hypothesis.rho, check.rank(k, m))


@shares_parameters_with(critical_value)
def closed_form_level(m: int, rho: float) -> float:
    """Find the largest two-sided level at which the closed-form critical value is proved.

    The closed form is the one for k = 1, in Section 4 of the paper.

    Parameters
    ----------
    m
        As in `critical_value`.
    rho : float
        The bound on the treated estimate's standard deviation over the least noisy control's.

    Returns
    -------
    float
        The level; nan where the theorem does not apply, for m < 4 or rho = 0.

    Notes
    -----
    Up to this level, the critical value is ``sqrt(rho**2 + 1 / m)`` times the critical value of
    Student's t with m - 1 degrees of freedom.

    Examples
    --------
    >>> import stcluster
    >>> stcluster.closed_form_level(10, 1) > 0.05
    True
    """
    m = check.m(m)
    rho = check.rho(rho)
    if m < 4 or rho == 0:
        return math.nan
    threshold = closed_form.closed_form_threshold(m, rho)
    return math.exp(closed_form.log_equal_controls(threshold, m, rho))


@shares_parameters_with(critical_value)
def rho_bounds(
    t: float,
    m: int,
    alpha: float = 0.05,
    *,
    alternative: str = "two-sided",
    k: int | Iterable[int] | None = None,
) -> Floats:
    """Find the largest rho at which the test rejects, given its statistic, for each k.

    Parameters
    ----------
    t : float
        The statistic T.
    m, alpha, alternative
        As in `critical_value`.
    k : int or list, optional
        The values of k (the rank of a control's noise, from the smallest) to report; by default, 1
        to m.

    Returns
    -------
    ndarray
        A bound for each k; nan if the test does not reject even at rho = 0.

    Notes
    -----
    Section 5 of the paper proves that the bounds hold for all k at once.

    Examples
    --------
    >>> import stcluster
    >>> stcluster.rho_bounds(2.373, m=10, k=1).round(2).tolist()
    [1.0]
    """
    hypothesis = hypothesis_of(HypothesisOptions(alpha=alpha, alternative=alternative))
    m = check.m(m)
    return hypothesis.largest_rhos(check.statistic(t), m, check.ranks(k, m))


@shares_parameters_with(critical_value)
def rearrangement_weight(m: int, alpha: float = 0.05, *, rho: float = 1.0, k: int = 1) -> float:
    """Compute the weight for Hagemann's one-sided rearrangement test.

    Parameters
    ----------
    m, alpha, rho
        As in `critical_value`.
    k : {1, 2}, default 1
        1 if all controls obey the bound `rho`, and 2 (Hagemann's default) if all but one do.

    Returns
    -------
    float
        The smallest weight at which Hagemann's bound on the test's size is at most `alpha`; nan if
        there is none.

    Examples
    --------
    >>> import stcluster
    >>> round(stcluster.rearrangement_weight(20, 0.1, rho=2, k=2), 2)
    0.33
    """
    if check.whole_number("k", k, lowest=1) > 2:
        raise check.option_error("k", "be 1 or 2 for the rearrangement test", k)
    return float(SizeBound(check.m(m), int(k)).weight(check.alpha(alpha), check.rho(rho)))
