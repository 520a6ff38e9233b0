"""Repeat the test with each control's estimate left out in turn. No regression is fitted again."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import ErrorKind, StclusterError
from .._estimate.estimates import Estimates
from .._types import Floats
from .hypothesis import Hypothesis
from .progress import with_progress


class LeftOut(NamedTuple):
    """Hold the result of the test without the control `cluster`."""

    cluster: Any
    estimate: float
    statistic: float
    pvalue: float


def leave_one_out_moments(values: Floats) -> tuple[Floats, Floats]:
    """Return the leave-one-out means and sample standard deviations of m values.

    Both are (m,) arrays, whose entry j is computed from all the values except value j.
    """
    m = len(values)
    deviations = values - values.mean()
    means = values.mean() - deviations / (m - 1)
    # Scale the deviations, so that their squares cannot overflow or underflow.
    scale = float(np.abs(deviations).max()) or 1.0
    squares = (deviations / scale) ** 2
    remaining_squares = np.sum(squares) - squares * m / (m - 1)
    spreads = scale * np.sqrt(remaining_squares.clip(0) / (m - 2))
    # Subtracting an outlier's square from the sum can lose all precision. So compute the mean and
    # sd without the most extreme value directly.
    farthest = int(np.abs(deviations).argmax())
    rest = np.delete(values, farthest)
    means[farthest] = rest.mean()
    spreads[farthest] = math.hypot(*(rest - rest.mean())) / math.sqrt(m - 2)
    return means, spreads


def leave_one_out(estimates: Estimates, hypothesis: Hypothesis) -> tuple[LeftOut, ...]:
    """Repeat the test, leaving out each control in turn.

    The statistic and p-value are nan where the remaining controls' estimates are all equal.
    """
    m = estimates.m - 1
    if m < 2:
        raise StclusterError("Leaving one out needs at least three controls.", ErrorKind.TOO_FEW)
    hypothesis = replace(hypothesis, k=min(hypothesis.k, m))
    treated, others = estimates.oriented()
    means, spreads = leave_one_out_moments(others)
    spreads[spreads <= 1e-14 * np.abs(means)] = np.nan
    statistics = ((treated - means - hypothesis.null) / spreads).tolist()
    rho_divisors = np.full(len(others), estimates.rho_divisor)
    if estimates.by_cohort:
        # Averaging several treated clusters divides rho by a factor. With staggered starts that
        # factor depends on the controls' sds, so recompute the factor with each control left out in
        # turn.
        cohort_sds = np.array(
            [leave_one_out_moments(np.array(values))[1] for values in estimates.by_cohort]
        )
        combined_sds = np.linalg.norm(cohort_sds[list(estimates.cohorts)], axis=0)
        rho_divisors = estimates.region_factor * len(estimates.treated) * spreads / combined_sds
    cases = zip(statistics, rho_divisors.tolist(), strict=True)
    pvalues = [
        math.nan if math.isnan(t) else hypothesis.p_value(t, m, rho_divisor, repeats=m)[0]
        for t, rho_divisor in with_progress(cases, len(statistics), "controls")
    ]
    return tuple(
        map(LeftOut, estimates.control_ids(), (treated - means).tolist(), statistics, pvalues)
    )
