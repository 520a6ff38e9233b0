"""Simultaneous bounds on rho for one test, with descriptive ratios beside them."""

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
    """`rho` has a row for each level and a column for each rank; the other ratios go by rank.

    `pvalue` is that of the test itself, and `auto_rho` is its rho if that was the auto rho.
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
    """Positive numbers keyed by cluster, or listed in the order of the result's clusters."""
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
    if size is None:
        return estimates
    return replace(estimates, sizes=by_cluster("size", size, estimates), size_column="size")


def find_bounds(
    test: TTest,
    alpha: float | Iterable[float] | None,
    k: int | Iterable[int] | None,
    size: Any,
) -> Bounds:
    estimates, hypothesis = with_sizes(test.estimates, size), test.hypothesis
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
    chosen = np.array(ranks) - 1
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
        rho_pre_period=tuple(sd_ratios(estimates, estimates.pre_period_sd)[chosen].tolist()),
        rho_size=tuple(sd_ratios(estimates, size_sd)[chosen].tolist()),
    )
