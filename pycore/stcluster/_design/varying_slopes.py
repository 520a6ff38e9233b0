"""Represent slopes that differ by cluster, or by another factor, with only a few columns.

Each cluster has its own regression, so a single column can hold every cluster's trend.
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
    """Split a variable into the (n,) columns that give it a slope for each level of `by`.

    The levels are numbered separately within each cluster. Column r equals `values` in the rows of
    each cluster's r-th level, and 0 elsewhere. For example, county trends need only as many columns
    as the largest number of counties in one state.
    """
    count = len(by.uniques)
    pair_of_row = np.where(keep, clusters.codes.astype(np.int64) * count + by.codes, -1)
    pairs = np.sort(pd.unique(pair_of_row[keep]))
    cluster_codes = pairs // count
    ranks = np.arange(len(pairs)) - np.searchsorted(cluster_codes, cluster_codes)
    if ranks.max() == 0:
        return [values]
    rank_of_row = ranks[np.searchsorted(pairs, pair_of_row)]
    return [np.where(rank_of_row == rank, values, 0) for rank in range(ranks.max() + 1)]


def only_cluster(values: Array, clusters: Coded, keep: Flags) -> int | None:
    """Return the code of the only cluster in which a column is nonzero, or else None."""
    # Look at a thin sample of rows first, which quickly rules out most columns.
    for rows in (slice(None, None, 1 + len(keep) // _ROWS_TO_SAMPLE), slice(None)):
        cluster_codes = clusters.codes[rows][keep[rows] & (values[rows] != 0)]
        if len(cluster_codes) and cluster_codes.min() < cluster_codes.max():
            return None
    return int(cluster_codes[0]) if len(cluster_codes) else None


def family_name(term: str, cluster: Any) -> str:
    """Replace the cluster's label and any digits in a term's name by "#".

    For example, trend_1 and trend_2, or trend_Ohio and trend_Utah, all become trend_#.
    """
    return re.sub(r"\d+", "#", term.replace(str(cluster), "#"))


def completed(
    slopes: Array,
    known: Flags,
    lacking: Flags,
    periods: Array,
    candidates: Callable[[], Sequence[Array]],
) -> Array | None:
    """Recover a cluster's values of a regressor, if its column in a set of slopes was omitted.

    For example, state-specific trends may have a column for every state but one, and the regressor
    is the year. `slopes` is the sum of those columns. This sum equals the regressor in the `known`
    rows, but not in the omitted cluster's rows (`lacking`).

    Return the first of the `candidates` that equals `slopes` in the known rows and has no missing
    value in the lacking rows. As a last candidate, give each row the value that the known rows have
    in the same period. Return None if no candidate fits.
    """
    by_period = np.full(periods.max() + 1, np.nan)
    by_period[periods[known]] = slopes[known]
    for values in (*candidates(), by_period[periods]):
        if np.array_equal(values[known], slopes[known]) and not np.isnan(values[lacking]).any():
            return values
    return None
