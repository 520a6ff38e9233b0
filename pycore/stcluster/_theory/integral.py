"""The exact null rejection probability P(|T| > c) for given variances.

docs/method.md derives the form used here. Variances are relative to the treated cluster's, and
controls that share one are a single group with a count, so the cost does not grow with m.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Floats

_MAX_NEWTON_STEPS = 500


class QuadratureRule(NamedTuple):
    """A quadrature rule on (0, inf), as columns, and how tightly to solve for the root."""

    squared_nodes: Floats
    weights: Floats
    root_tolerance: float


def _sinh_rule(step: float, stretch: float, count: int, root_tolerance: float) -> QuadratureRule:
    """The midpoint rule in v for u = sinh(stretch * sinh(v / stretch))."""
    v = (np.arange(count)[:, None] + 0.5) * step / stretch
    inner = stretch * np.sinh(v)
    return QuadratureRule(np.sinh(inner) ** 2, step * np.cosh(inner) * np.cosh(v), root_tolerance)


# Newton's error is about the square of its last step.
EXACT = _sinh_rule(step=0.125, stretch=6.0, count=120, root_tolerance=1e-9)
SCREEN = _sinh_rule(step=0.62, stretch=3.0, count=8, root_tolerance=1e-4)


def _positive_root(
    kappa: float, m: int, zeros: Floats, counts: Floats, ratios: Floats, tolerance: float
) -> Floats:
    """The paper's |theta_{m+1}|, by Newton's method on 1 / sum(w), which rises to it from m."""
    poles = kappa * ratios
    numerators = m + ratios
    masses = counts * (numerators + poles)
    root = np.full(ratios.shape[1], float(m))
    for _ in range(_MAX_NEWTON_STEPS):
        inverse = 1.0 / (poles + root)
        zero_share = zeros / root
        # m * (sum(w) - 1), written so that nothing cancels at large c.
        excess = (counts * (numerators - root) * inverse).sum(axis=0) + zero_share * (m - root)
        slope = (masses * inverse * inverse).sum(axis=0) + m * zero_share / root
        step = excess * (excess / m + 1.0) / slope
        root += step
        if (step <= tolerance * root).all():
            return root
    raise ArithmeticError("the root of the characteristic equation did not converge")


def log_rejection(
    c: float, m: int, zeros: Floats, counts: Floats, ratios: Floats, rule: QuadratureRule = EXACT
) -> Floats:
    """log P(|T| > c) for many variance patterns at once, one to a column.

    `zeros` counts the noiseless controls. Row g of `counts` and `ratios` gives the size of group g
    and its variance over the treated cluster's.
    """
    kappa = m * c * c / (m - 1)
    root = _positive_root(kappa, m, zeros, counts, ratios, rule.root_tolerance)
    odds = ratios * (kappa / root)
    rest = 1.0 / (1.0 + odds)
    share = odds * rest
    loadings = counts * rest * rest * (1.0 + ratios * ((kappa + 1.0) / m))
    # The integrand's peak at u = 0 narrows as the shares add up.
    squared_width = 1.0 / (1.0 + (counts * share).sum(axis=0))

    squared_u = rule.squared_nodes * squared_width
    factors = share[:, None, :] * squared_u
    factors += 1.0
    mixture = (loadings[:, None, :] / factors).sum(axis=0)
    mixture += zeros
    np.log(factors, out=factors)
    factors *= -0.5 * counts[:, None, :]
    integrand = np.exp(factors.sum(axis=0))
    squared_u += 1.0
    integrand /= squared_u * np.sqrt(mixture)
    integral = (rule.weights.T @ integrand)[0] * np.sqrt(squared_width * root)
    result: Floats = np.log(integral * (2.0 / math.pi)) - 0.5 * (counts * np.log1p(odds)).sum(0)
    return result
