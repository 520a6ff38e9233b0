"""Null rejection probabilities that reduce to the tail of Student's t distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._types import Floats
from .roots import positive_root


def log_t_tail(df: ArrayLike, t: ArrayLike) -> Floats:
    """Return log P(|X| > t), where X has Student's t distribution on `df` degrees of freedom."""
    with np.errstate(divide="ignore"):
        tail = special.stdtr(np.asarray(df, dtype=float), -np.asarray(t, dtype=float))
        return np.asarray(np.log(2.0 * tail))


def log_equal_controls(c: float, m: int, rho: float) -> float:
    """Return log P(|T| > c) when every control has sd 1 and the treated cluster has sd rho.

    T is then sqrt(rho^2 + 1/m) times Student's t on m - 1 degrees of freedom.
    """
    tail = float(special.stdtr(m - 1, -c / math.sqrt(rho * rho + 1.0 / m)))
    return math.log(2.0 * tail) if tail > 0 else -math.inf


def log_noiseless_treated(c: float, m: int, noisy: Floats) -> Floats:
    """Return log P(|T| > c) when j = `noisy` controls share one sd, and all other sds are 0.

    With R = m^2 c^2 / (m c^2 + m - 1), the probability is P(|t| > sqrt((j - 1) R / (j - R))), for
    Student's t on j - 1 degrees of freedom (Section 4.2.1 of the paper).
    """
    # `room` is proportional to j - R in the formula above. Where `room` is 0, |T| cannot exceed c,
    # so the probability is 0.
    room = np.maximum(noisy * (m - 1) - m * c * c * (m - noisy), 0.0)
    with np.errstate(divide="ignore"):
        return log_t_tail(noisy - 1, m * c * np.sqrt((noisy - 1) / room))


def _smallest_admissible_c(m: int) -> float:
    """Return the value that c must exceed for the theorem in Section 4.3 of the paper to apply."""
    return math.sqrt(3 * (m - 1) / (m * (m - 3)))


def _theorem_condition(c: float, m: int, rho: float) -> float:
    """Evaluate the function H-bar from the theorem in Section 4.3 of the paper.

    H-bar decreases in the critical value c. Wherever H-bar is at most 0, equal control variances
    maximise the null rejection probability for k = 1.
    """
    kappa = m * c * c / (m - 1)
    tau = (kappa + 1) / (m * kappa)
    spread = m * rho * rho + 1
    z = 0.5 / max(spread, kappa + 2)
    return (
        max(3 * spread / (spread + kappa), (2 * kappa + 3) / (kappa + 1))
        + (1 - tau) / (1 - tau + min((1 - 2 * tau) * kappa * z - 0.5, 0.0))
        - m * kappa / (spread + kappa)
        - 1
    )


def closed_form_holds(c: float, m: int, rho: float) -> bool:
    """Return True if the paper proves that equal control variances are the worst case for k = 1.

    With k = 1, the treated sd is at most rho times the smallest of the m control sds.
    """
    return (
        m >= 4 and rho > 0 and c > _smallest_admissible_c(m) and _theorem_condition(c, m, rho) <= 0
    )


def closed_form_threshold(m: int, rho: float) -> float:
    """Return the smallest critical value at which the worst case is provably equal variances.

    The worst case is the set of control variances that maximises the null rejection probability.
    The proof needs m >= 4 controls, and a treated sd of at most rho > 0 times the smallest control
    sd.
    """
    lowest = _smallest_admissible_c(m)
    return positive_root(lambda c: -_theorem_condition(c, m, rho), lowest, lowest=lowest)
