"""Small array operations that many modules need."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ._types import Array, Flags, Floats

_ROWS_PER_PIECE = 1 << 16


def divide(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Floats:
    """Divide where the denominator is positive, and return `otherwise` where it is not."""
    top = np.asarray(numerator)
    bottom = np.asarray(denominator)
    if (is_positive := bottom > 0).all():
        return np.asarray(top / bottom, dtype=float)
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=quotient, where=is_positive)
    return quotient


def weighted_means(table: Floats, weights: ArrayLike) -> Floats:
    """Return the weighted mean of each row of a (rows, columns) table, as a (rows, 1) array.

    Entries that are nan are skipped, and a row whose remaining weights have no positive sum gets
    nan.
    """
    is_known = ~np.isnan(table)
    known_weights = is_known * np.asarray(weights, dtype=float)
    sums = (np.where(is_known, table, 0.0) * known_weights).sum(axis=1, keepdims=True)
    return divide(sums, known_weights.sum(axis=1, keepdims=True), np.nan)


def sums_by(bins: Array, values: Array, shape: tuple[int, ...]) -> Floats:
    """Sum the values into an array of this shape, adding `values[i]` at flat index `bins[i]`."""
    return np.asarray(np.bincount(bins, values, math.prod(shape)), dtype=float).reshape(shape)


def linked(members: Array, levels: Array, count: int) -> Array:
    """Label each of `count` members with its connected component, as a (count,) array.

    The two arrays list pairs: member `members[i]` occurs with level `levels[i]`, as a cluster
    occurs with a year. Two members are connected if a chain of shared levels leads from one to the
    other.
    """
    size = count + int(levels.max(initial=0)) + 1
    graph = sparse.csr_matrix((np.ones(len(levels)), (members, count + levels)), (size, size))
    _, components = connected_components(graph, directed=False)
    return np.asarray(components[:count], dtype=np.intp)


def rounding_error(dtype: "np.dtype[Any]") -> float:
    """Return the relative error to expect in a column of this type, after a little arithmetic."""
    return max(float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0, 4e-15)


def seen_codes(codes: Array, rows: Flags | None, count: int) -> Flags:
    """Flag which of the codes 0, ..., count - 1 occur, as a (count,) array.

    Only the rows flagged in `rows` are read, or all rows if it is None. The code -1 marks a missing
    value, and is ignored.
    """
    # The code -1 lands in the extra last entry, which is dropped.
    seen = np.zeros(count + 1, dtype=bool)
    for start in range(0, len(codes), _ROWS_PER_PIECE):
        piece = slice(start, start + _ROWS_PER_PIECE)
        seen[codes[piece] if rows is None else codes[piece][rows[piece]]] = True
        if seen[:-1].all():
            break
    return seen[:-1]
