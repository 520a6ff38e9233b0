"""The test without each control's estimate in turn. Nothing is fitted again."""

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
    cluster: Any
    estimate: float
    statistic: float
    pvalue: float


def without_each(values: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of all the other values."""
    m, gaps = len(values), values - values.mean()
    unit = float(np.abs(gaps).max()) or 1.0
    means = values.mean() - gaps / (m - 1)
    squares = np.sum((gaps / unit) ** 2) - (gaps / unit) ** 2 * m / (m - 1)
    spreads = unit * np.sqrt(squares.clip(0) / (m - 2))
    # Taking away the farthest value's square can cancel every digit.
    farthest = int(np.abs(gaps).argmax())
    rest = np.delete(values, farthest)
    means[farthest] = rest.mean()
    spreads[farthest] = math.hypot(*(rest - rest.mean())) / math.sqrt(m - 2)
    return means, spreads


def leave_one_out(estimates: Estimates, hypothesis: Hypothesis) -> tuple[LeftOut, ...]:
    m = estimates.m - 1
    if m < 2:
        raise StclusterError("Leaving one out needs at least three controls.", ErrorKind.TOO_FEW)
    hypothesis = replace(hypothesis, k=min(hypothesis.k, m))
    treated, others = estimates.oriented()
    means, spreads = without_each(others)
    spreads[spreads <= 1e-14 * np.abs(means)] = np.nan
    statistics = ((treated - means - hypothesis.null) / spreads).tolist()
    rho_divisors = np.full(len(others), estimates.rho_divisor)
    if estimates.by_cohort:
        own = np.array([without_each(np.array(values))[1] for values in estimates.by_cohort])
        apart = np.linalg.norm(own[list(estimates.cohorts)], axis=0)
        rho_divisors = estimates.region_factor * len(estimates.treated) * spreads / apart
    cases = zip(statistics, rho_divisors.tolist(), strict=True)
    pvalues = [
        math.nan if math.isnan(t) else hypothesis.p_value(t, m, rho_divisor, repeats=m)[0]
        for t, rho_divisor in with_progress(cases, len(statistics), "controls")
    ]
    return tuple(
        map(LeftOut, estimates.control_ids(), (treated - means).tolist(), statistics, pvalues)
    )
