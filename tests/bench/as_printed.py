"""The paper's algorithm exactly as printed, in scipy's scalar routines, as a speed baseline.

The formulas are in Section 4 of the paper. Each gamma is a control's sd divided by the treated
cluster's sd, and kappa = m c^2 / (m - 1).
"""

import math

from scipy import integrate, optimize, stats


def characteristic(theta, kappa, m, groups):
    """Evaluate at theta the characteristic polynomial g_c of Section 4 of Lau and Li's paper.

    There are m controls, and kappa = m c^2 / (m - 1) for the critical value c. Let gamma be a
    control's sd divided by the treated cluster's. `groups` has a pair (count, gamma^2) for each
    distinct gamma, so that equal factors are computed only once.
    """
    product = 1.0
    total = 0.0
    for count, square in groups:
        factor = kappa * square - theta
        product *= factor**count
        total += count * square / factor
    return product * ((kappa + (kappa + 1) / m * theta) * total - (m + theta))


def rejection_probability(c, counts, gammas):
    """Return P(|T| > c) for the t-statistic T, by the paper's integral.

    `counts[i]` controls have an sd that is `gammas[i]` times the treated cluster's.
    """
    m = sum(counts)
    groups = [(n, float(g) ** 2) for n, g in zip(counts, gammas, strict=True) if n]
    given = (m * c * c / (m - 1), m, groups)
    root = -optimize.brentq(characteristic, -m - max(gammas) ** 2 - 1e-9, -m + 1e-9, given)
    area = integrate.quad(
        lambda s: s ** ((m - 1) / 2) / math.sqrt(abs(characteristic(-s, *given))), 0, root
    )
    return area[0] / math.pi


def noiseless_treated(c, m):
    """Return the largest P(|T| > c) for the t-statistic with m controls and a treated sd of 0."""
    r = m * m * c * c / (m * c * c + m - 1)
    counts = range(math.floor(r) + 1, m + 1)
    return max(2 * stats.t.sf(math.sqrt((j - 1) * r / (j - r)), j - 1) for j in counts)


def p_value(c, m, rho, k):
    """Maximize the t-statistic's P(|T| > c) over every split of the m controls into three groups.

    Relative to the treated cluster's sd, the groups' sds are 0, 1 / rho, and one free value that is
    optimized numerically. Fewer than k controls may have an sd below 1 / rho.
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
