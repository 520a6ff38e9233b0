"""Find the largest rho at which a test still rejects, for several levels and values of k.

The test assumes that the treated sd is at most rho times the k-th smallest control sd. Under the
null, each result is a lower confidence bound on the true ratio of those two sds. The bounds hold
simultaneously for all k (Section 5 of the paper).
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks as check
from .._errors import ErrorKind, StclusterError, listing, option
from .._estimate.estimates import Estimates, sd_ratios
from .._input.values import plain, shown
from .._version import __version__
from .ttest import TTest


@dataclass(frozen=True)
class Bounds:
    """Hold the largest rho at which the test rejects, and two rough estimates of the true rho.

    Attributes
    ----------
    levels, ranks : tuple
        The significance levels, and the values of k.
    rho : (levels, ranks) nested tuple
        The largest rho at which the test rejects; nan if there is no rejection even at rho = 0.
    rho_pre_period : (ranks,) tuple
        The treated cluster's sd before treatment, divided by the k-th smallest such sd among the
        controls; nan if unknown.
    rho_size : (ranks,) tuple
        The treated sd divided by the k-th smallest control sd, if each cluster's sd is proportional
        to 1 / sqrt(size).
    pvalue : float
        The p-value of the original test.
    auto_rho : float
        The original test's rho if it was chosen by rho="auto", and otherwise nan.
    """

    m: int
    null: float
    alternative: str
    swapped: bool
    size_column: str | None
    levels: tuple[float, ...]
    ranks: tuple[int, ...]
    rho: tuple[tuple[float, ...], ...]
    rho_pre_period: tuple[float, ...]
    rho_size: tuple[float, ...]
    treated_count: int = 1
    pvalue: float = math.nan
    auto_rho: float = math.nan
    version: str = __version__


def by_cluster(name: str, given: Any, estimates: Estimates) -> tuple[float, ...]:
    """Read the option `name` as one positive number for each cluster, in `estimates.ids` order.

    The user may give a mapping or Series keyed by cluster, or a list that is already in that order.
    """
    if isinstance(given, pd.Series | Mapping):
        known = {shown(plain(key)): value for key, value in given.items()}
        if len(known) < len(given):
            raise check.option_error(name, "hold one value for each cluster", len(given))
        known.update({str(key): value for key, value in known.items()})
        if absent := [label for label in estimates.ids if str(label) not in known]:
            raise StclusterError(
                f"{option(name)} has no value for {listing(absent)}.", ErrorKind.OPTION
            )
        given = [known[str(label)] for label in estimates.ids]
    if isinstance(given, str):
        raise StclusterError(
            f"Here {option(name)} takes a number for each cluster. A column of sizes is named in "
            "the test itself, which has the data.",
            ErrorKind.OPTION,
        )
    values = np.array([check.number(name, value) for value in check.as_list(given)])
    if len(values) != len(estimates.ids):
        raise check.option_error(
            name, f"hold {len(estimates.ids)} values, one a cluster", len(values)
        )
    if bad := [estimates.ids[i] for i in np.flatnonzero(values <= 0)]:
        raise StclusterError(f"{option(name)} must be positive, but is not for {listing(bad)}.")
    return tuple(values.tolist())


def with_sizes(estimates: Estimates, size: Any) -> Estimates:
    """Replace the cluster sizes in `estimates` with the user's `size`, if `size` was given."""
    if size is None:
        return estimates
    return replace(estimates, sizes=by_cluster("size", size, estimates), size_column="size")


def find_bounds(
    test: TTest,
    alpha: float | Iterable[float] | None,
    k: int | Iterable[int] | None,
    size: Any,
) -> Bounds:
    """Find the largest rho at which the test rejects, for each given value of `alpha` and of `k`.

    The test assumes that the treated sd is at most rho times the k-th smallest control sd.
    """
    estimates = with_sizes(test.estimates, size)
    hypothesis = test.hypothesis
    asked = check.as_list(hypothesis.alpha if alpha is None else alpha)
    levels = tuple(dict.fromkeys(check.alpha(level) for level in asked))
    if not levels:
        raise check.option_error("alpha", "hold at least one level", alpha)
    ranks = sorted(set(check.ranks(k, estimates.m)))
    rho = [
        replace(hypothesis, alpha=level).largest_rhos(test.statistic, estimates.m, ranks)
        for level in levels
    ]
    size_sd = None if estimates.sizes is None else 1 / np.sqrt(estimates.sizes)
    rank_indices = np.array(ranks) - 1
    return Bounds(
        m=estimates.m,
        version=test.version,
        pvalue=test.pvalue,
        auto_rho=hypothesis.rho if hypothesis.auto else math.nan,
        treated_count=len(estimates.treated),
        null=hypothesis.null,
        alternative=hypothesis.alternative,
        swapped=estimates.swapped,
        size_column=estimates.size_column,
        levels=levels,
        ranks=tuple(ranks),
        rho=tuple(tuple((row * estimates.rho_divisor).tolist()) for row in rho),
        rho_pre_period=tuple(sd_ratios(estimates, estimates.pre_period_sd)[rank_indices].tolist()),
        rho_size=tuple(sd_ratios(estimates, size_sd)[rank_indices].tolist()),
    )
