"""Whether a model's coefficients are those that least squares gives on some rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._types import Array, Floats

# The cosine between a regressor and the residuals. Fits with fixed effects stop at about 1e-8.
_ORTHOGONAL = 1e-5
_PERFECT_FIT = 1e-7


def _without_effects(
    values: Floats, effects: Sequence[tuple[Array, Floats | float]], root_weights: Floats
) -> Floats:
    """Weighted residuals from each factor's dummies times its variable, which is 1 for a level."""
    from scipy import sparse  # noqa: PLC0415  (slow to import, and not always needed)
    from scipy.sparse.linalg import lsmr  # noqa: PLC0415

    blocks: list[Any] = []
    for codes, variable in effects:
        entries = root_weights * variable
        lengths = np.sqrt(np.bincount(codes, entries**2))
        scaled = entries / np.where(lengths > 0, lengths, 1.0)[codes]
        blocks.append(sparse.csr_matrix((scaled, codes, np.arange(len(codes) + 1))))
    dummies = sparse.hstack(blocks, format="csr")
    solution = lsmr(dummies, values, atol=1e-13, btol=1e-13, conlim=1e14, maxiter=10_000)[0]
    return np.asarray(values - dummies @ solution)


def solves_least_squares(
    y: Array,
    columns: Sequence[Array],
    coefficients: Sequence[float],
    effects: Sequence[tuple[Array, Floats | float]],
    weights: Array | None,
) -> bool:
    """They are if they leave residuals that are orthogonal to every regressor."""
    root_weights = np.ones(len(y)) if weights is None else np.sqrt(weights)
    has_constant = any(np.ndim(variable) == 0 for _, variable in effects) or any(
        np.ptp(column) == 0 and column[0] != 0 for column in columns
    )
    left = y.astype(float)
    for column, coefficient in zip(columns, coefficients, strict=True):
        left -= coefficient * column
    residuals = left * root_weights
    if effects:
        centre = left.mean() if has_constant else 0.0
        residuals = _without_effects((left - centre) * root_weights, effects, root_weights)
    allowed = _ORTHOGONAL * np.linalg.norm(residuals)
    allowed += _PERFECT_FIT * np.linalg.norm((y - y.mean()) * root_weights)
    for column in columns:
        centre = column.mean() if has_constant and np.ptp(column) > 0 else 0.0
        scaled = (column - centre) * root_weights
        if abs(scaled @ residuals) > allowed * np.linalg.norm(scaled):
            return False
    return True
