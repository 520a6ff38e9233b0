"""The paper's algorithm exactly as printed, in scipy's scalar routines, as a speed baseline.

The formulas are in Section 4 of the paper. Each gamma is a control's sd divided by the treated
cluster's sd, and kappa = m c^2 / (m - 1).
"""

import math

from scipy import integrate, optimize, stats


def characteristic(theta, kappa, m, groups):
    """Evaluate the paper's polynomial g_c at theta.

    `groups` has a pair (count, gamma^2) for each distinct gamma. Equal factors are combined, and
    the product is computed once, so that the baseline is not needlessly slow.
    """
    product = 1.0
    total = 0.0
    for count, square in groups:
        factor = kappa * square - theta
        product *= factor**count
        total += count * square / factor
    return product * ((kappa + (kappa + 1) / m * theta) * total - (m + theta))


def rejection_probability(c, counts, gammas):
    """Return P(|T| > c) by the paper's integral, when `counts[i]` controls have `gammas[i]`."""
    m = sum(counts)
    groups = [(n, float(g) ** 2) for n, g in zip(counts, gammas, strict=True) if n]
    given = (m * c * c / (m - 1), m, groups)
    root = -optimize.brentq(characteristic, -m - max(gammas) ** 2 - 1e-9, -m + 1e-9, given)
    area = integrate.quad(
        lambda s: s ** ((m - 1) / 2) / math.sqrt(abs(characteristic(-s, *given))), 0, root
    )
    return area[0] / math.pi


def noiseless_treated(c, m):
    """Return the paper's p_{m,0}(c), the largest P(|T| > c) when the treated sd is zero."""
    r = m * m * c * c / (m * c * c + m - 1)
    counts = range(math.floor(r) + 1, m + 1)
    return max(2 * stats.t.sf(math.sqrt((j - 1) * r / (j - r)), j - 1) for j in counts)


def p_value(c, m, rho, k):
    """Maximize P(|T| > c) over every split of the controls into three groups.

    The groups have gamma = 0, gamma = 1 / rho, and one free gamma that is optimized numerically.
    """
    worst = noiseless_treated(c, m)
    for zeros in range(k):
        for on_bound in range(m - zeros + 1):
            counts = [on_bound, zeros, m - on_bound - zeros]

            def loss(gamma, counts=counts):
                return -rejection_probability(c, counts, [1 / rho, 0.0, gamma])

            if counts[-1] == 0:
                worst = max(worst, -loss(0.0))
                continue
            lowest = 0.0 if on_bound >= m - k + 1 else 1 / rho
            found = optimize.minimize_scalar(loss, bounds=(lowest, 20 / rho), method="bounded")
            worst = max(worst, -found.fun)
    return worst
