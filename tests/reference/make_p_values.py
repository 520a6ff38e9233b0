"""Recompute the p-values in p_values.csv by a grid search that shares no code with the package.

Run `python -m reference.make_p_values` in tests/. It prints the table again, row for row.
"""

import itertools

import numpy as np
from scipy import optimize

from support import imhof, reference


def branch_maximum(probability, low, high):
    """Maximize `probability` on a geometric grid, then refine around the best point."""
    grid = np.geomspace(low, high, 25)
    values = [probability(sd) for sd in grid]
    best = int(np.argmax(values))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    polished = optimize.minimize_scalar(
        lambda sd: -probability(sd), bounds=bounds, method="bounded"
    )
    return max(values[best], -polished.fun)


def p_value(t, m, rho, k):
    """Return the worst-case P(|T| > t) for the t-statistic T with m controls.

    The treated cluster's sd is at most rho times the kth smallest control sd, which is scaled to 1.
    By Section 4 of the paper, only two kinds of case need searching. Either the treated sd is 0,
    and each control's is 0 or 1. Or the treated sd is rho, and each control's is 0, 1, or one
    common value.
    """
    if t <= 1 / np.sqrt(m):
        return 1.0
    candidates = [imhof(t, [0] * zeros + [1] * (m - zeros), 0) for zeros in range(m - 1)]
    for zeros, bound in itertools.product(range(k), range(m + 1)):
        free = m - zeros - bound
        if free < 0 or rho == 0:
            continue

        def probability(sd, zeros=zeros, bound=bound, free=free):
            return imhof(t, [0] * zeros + [1] * bound + [sd] * free, rho)

        may_be_under_the_bound = zeros + free < k
        if free == 0:
            candidates.append(probability(1))
        else:
            candidates.append(
                branch_maximum(probability, 1e-3 if may_be_under_the_bound else 1, 1e3)
            )
    return max(candidates)


if __name__ == "__main__":
    print("m,k,rho,t,p_value")
    for row in reference("p_values").itertuples():
        print(f"{row.m},{row.k},{row.rho},{row.t},{p_value(row.t, row.m, row.rho, row.k):.11g}")
