"""Slopes that differ by cluster, or by another factor, as a few columns.

Each cluster has its own regression, so one column serves for every cluster's own trend.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._input.values import Coded
from .._types import Array, Flags

_ROWS_TO_SAMPLE = 2_000


def slope_columns(values: Array, by: Coded, clusters: Coded, keep: Flags) -> list[Array]:
    """The values in each cluster's first level of the factor, in its second level, and so on."""
    count = len(by.uniques)
    pair_of_row = np.where(keep, clusters.codes.astype(np.int64) * count + by.codes, -1)
    pairs = np.sort(pd.unique(pair_of_row[keep]))
    owners = pairs // count
    ranks = np.arange(len(pairs)) - np.searchsorted(owners, owners)
    if ranks.max() == 0:
        return [values]
    rank_of_row = ranks[np.searchsorted(pairs, pair_of_row)]
    return [np.where(rank_of_row == rank, values, 0) for rank in range(ranks.max() + 1)]


def only_cluster(values: Array, clusters: Coded, keep: Flags) -> int | None:
    """The one cluster in which a column is not zero, if there is just one."""
    for rows in (slice(None, None, 1 + len(keep) // _ROWS_TO_SAMPLE), slice(None)):
        owners = clusters.codes[rows][keep[rows] & (values[rows] != 0)]
        if len(owners) and owners.min() < owners.max():
            return None
    return int(owners[0]) if len(owners) else None


def family_name(term: str, cluster: Any) -> str:
    """What trend_1 and trend_2, or trend_Ohio and trend_Utah, have in common."""
    return re.sub(r"\d+", "#", term.replace(str(cluster), "#"))


def completed(
    slopes: Array,
    known: Flags,
    lacking: Flags,
    periods: Array,
    candidates: Callable[[], Sequence[Array]],
) -> Array | None:
    """A slope's variable in the `lacking` rows too, as for a reference or omitted cluster.

    It is the candidate that agrees in the `known` rows, or else a function of the period.
    """
    by_period = np.full(periods.max() + 1, np.nan)
    by_period[periods[known]] = slopes[known]
    for values in (*candidates(), by_period[periods]):
        if np.array_equal(values[known], slopes[known]) and not np.isnan(values[lacking]).any():
            return values
    return None
