"""Read cluster estimates that the user computed elsewhere."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._checks import as_list
from .._errors import ErrorKind, StclusterError, option, quoted
from .._types import Array, Flags
from .frames import Column, as_series
from .matching import named_levels
from .values import as_coded, as_numbers


def _as_labelled_series(estimates: Any, treated: Any) -> "pd.Series[Any]":
    """Return the estimates as a Series indexed by cluster.

    A plain sequence has no cluster names, so `treated` must then hold positions in the sequence.
    """
    if isinstance(estimates, pd.Series):
        return estimates
    if isinstance(estimates, Mapping):
        ids = pd.Index(list(estimates), dtype=object, tupleize_cols=False)
        return pd.Series(list(estimates.values()), index=ids, dtype=object)
    series = as_series(estimates)
    if series is None:
        raise StclusterError(
            "The estimates must be a Series, a mapping or a sequence of numbers, one for each "
            f"cluster; got {type(estimates).__name__}.",
            ErrorKind.TYPE,
        )
    for position in as_list(treated):
        is_position = isinstance(position, numbers.Real) and not isinstance(position, bool)
        if not is_position or position not in range(-len(series), len(series)):
            raise StclusterError(
                f"The estimates have no names, so {option('treated')} must be a position from 0 to "
                f"{len(series) - 1}; got {quoted(position)}.",
                ErrorKind.OPTION,
            )
    return series


def read_estimates(estimates: Any, treated: Any) -> tuple[list[Any], Array, Flags]:
    """Return the clusters' labels, their estimates and a treated flag for each, sorted by cluster.

    For example, {"TX": 0.1, "CA": 0.5} with treated="CA" gives ["CA", "TX"], [0.5, 0.1] and [True,
    False]. A missing estimate is nan.
    """
    series = _as_labelled_series(estimates, treated)
    if not isinstance(estimates, pd.Series | Mapping):
        treated = [position % len(series) for position in as_list(treated)]
    clusters = as_coded(Column("cluster", "estimates", pd.Series(series.index.to_flat_index())))
    if (clusters.codes < 0).any():
        raise StclusterError("Every estimate needs a cluster's name, and one has none.")
    if repeated := np.flatnonzero(np.bincount(clusters.codes) > 1).tolist():
        names = clusters.named(repeated)
        raise StclusterError(f"There is more than one estimate for {names}. Give one for each.")
    given = as_numbers(Column("estimate", "estimates", series))[np.argsort(clusters.codes)]
    if infinite := np.flatnonzero(np.isinf(given)).tolist():
        names = clusters.named(infinite)
        raise StclusterError(f"The estimate for {names} is infinite. Correct it or leave it out.")

    return clusters.labels, given, named_levels(clusters, treated, "treated")
