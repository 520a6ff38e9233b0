"""Compute the exact null rejection probability P(|T| > c) for given variances.

This is the integral in Section 4.2.2 of the paper, in the stable form of docs/computation.md.
Write g_i for control i's variance divided by the treated cluster's, and define

    kappa = m c^2 / (m - 1)
    x_i = kappa g_i
    w_i = (1 + (kappa + 1) g_i / m) / (x_i + A),  where A > 0 solves sum(w_i) = 1
    b_i = x_i / (x_i + A)
    r_i = (1 - b_i) / (1 + b_i u^2)

Then P(|T| > c) is 2 / pi times the integral over u > 0 of

    sqrt(prod(r_i) / sum(w_i r_i)) / (1 + u^2)

Controls with equal variances enter as one group with a count, so the cost does not grow with m.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Floats

_MAX_NEWTON_STEPS = 500


class QuadratureRule(NamedTuple):
    """Hold a quadrature rule on (0, inf), and the relative tolerance for `_positive_root`.

    `squared_nodes` and `weights` are (nodes, 1) arrays.
    """

    squared_nodes: Floats
    weights: Floats
    root_tolerance: float


def _sinh_rule(step: float, stretch: float, count: int, root_tolerance: float) -> QuadratureRule:
    """Build a double-exponential quadrature rule with `count` nodes.

    It is the midpoint rule in v, after the substitution u = sinh(stretch * sinh(v / stretch)).
    """
    v = (np.arange(count)[:, None] + 0.5) * step / stretch
    inner = stretch * np.sinh(v)
    return QuadratureRule(np.sinh(inner) ** 2, step * np.cosh(inner) * np.cosh(v), root_tolerance)


# EXACT gives the reported probabilities, and SCREEN is a cheap rule for the first pass of a search.
# The root tolerances can be loose, because Newton's error is about the square of its last step.
EXACT = _sinh_rule(step=0.125, stretch=6.0, count=120, root_tolerance=1e-9)
SCREEN = _sinh_rule(step=0.62, stretch=3.0, count=8, root_tolerance=1e-4)


def _positive_root(
    kappa: float, m: int, zeros: Floats, counts: Floats, ratios: Floats, tolerance: float
) -> Floats:
    """Find the constant A in the rejection probability's integral, for each set of variances.

    A > 0 solves sum(w_i) = 1, where w_i = (1 + (kappa + 1) g_i / m) / (kappa g_i + A), and g_i is
    control i's variance divided by the treated cluster's. The paper calls this root |theta_{m+1}|.

    Newton's method is applied to 1 / sum(w_i). Starting from A = m, the iterates rise monotonically
    to the root. `log_rejection` describes the array arguments.
    """
    poles = kappa * ratios
    numerators = m + ratios
    masses = counts * (numerators + poles)
    root = np.full(ratios.shape[1], float(m))
    for _ in range(_MAX_NEWTON_STEPS):
        inverse = 1.0 / (poles + root)
        zero_share = zeros / root
        # `excess` is m * (sum(w) - 1), in a form that avoids cancellation at large c.
        # `slope` is minus the derivative of `excess` with respect to `root`.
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
    """Return log P(|T| > c) for many patterns of variances at once, as a (patterns,) array.

    Parameters
    ----------
    zeros : (patterns,) array. The number of controls with variance 0.
    counts : (groups, patterns) array. The number of controls in each group of equal variances.
    ratios : (groups, patterns) array. Each group's variance divided by the treated cluster's.
    """
    kappa = m * c * c / (m - 1)
    root = _positive_root(kappa, m, zeros, counts, ratios, rule.root_tolerance)
    odds = ratios * (kappa / root)
    one_minus_b = 1.0 / (1.0 + odds)
    b = odds * one_minus_b

    # The integrand's peak at u = 0 narrows as the sum of `b` over the controls grows, so rescale
    # the quadrature nodes to the peak's width.
    squared_width = 1.0 / (1.0 + (counts * b).sum(axis=0))
    squared_u = rule.squared_nodes * squared_width

    # `factors` is 1 + b_i u^2, of shape (groups, nodes, patterns), and is reused in place.
    factors = b[:, None, :] * squared_u
    factors += 1.0

    # `mixture` is the sum over controls in the integrand's denominator, multiplied by `root`. Each
    # control with variance 0 contributes 1.
    terms_at_zero = counts * one_minus_b * one_minus_b * (1.0 + ratios * ((kappa + 1.0) / m))
    mixture = (terms_at_zero[:, None, :] / factors).sum(axis=0)
    mixture += zeros

    # Integrate without the constant sqrt(prod(1 - b_i)), which could underflow.
    np.log(factors, out=factors)
    factors *= -0.5 * counts[:, None, :]
    integrand = np.exp(factors.sum(axis=0))
    squared_u += 1.0
    integrand /= squared_u * np.sqrt(mixture)
    integral = (rule.weights.T @ integrand)[0] * np.sqrt(squared_width * root)

    log_constant = -0.5 * (counts * np.log1p(odds)).sum(axis=0)
    result: Floats = np.log(integral * (2.0 / math.pi)) + log_constant
    return result
