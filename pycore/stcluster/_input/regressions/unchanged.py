"""Check numerically that the data are still those that a model was fitted on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import StclusterError, counted, option, quoted
from ..._types import Array, Floats

# Pairs of (rows,) arrays: a factor's codes, and a variable with a separate slope in each of the
# factor's levels. For plain fixed effects, that variable is all ones.
Effects = Sequence[tuple[Array, Floats]]

_SAME = 1e-7
# The largest cosine between a regressor and the residuals that counts as orthogonal. The limit
# leaves room for iterative fixed-effects solvers, which stop at an error of about 1e-8.
_ORTHOGONAL = 1e-5


def other_data(finding: str = "the rows differ") -> StclusterError:
    """Build the error for data that differ from those that the model was fitted on."""
    return StclusterError(
        f"These data do not give back the model's own values: {finding}. They were changed or "
        f"sorted after the fit. Give the unchanged ones as {option('data')}, or fit it again."
    )


def cannot_tell(reason: str) -> StclusterError:
    """Build the error for when it is unclear whether the model was fitted on these data."""
    return StclusterError(f"The model's rows cannot be confirmed from these data: {reason}")


def require_same(name: object, now: Any, then: Any) -> None:
    """Raise an error if a column's current values differ from those that the fit stored."""
    now, then = (np.asarray(each, dtype=float).ravel() for each in (now, then))
    if len(now) != len(then):
        raise other_data()
    # Allow for rounding: the stored copy may be fitted values plus residuals, or single precision.
    allowed = 1e-9 * np.abs(np.nan_to_num(then)).max(initial=0.0)
    is_same = np.isclose(now, then, rtol=3 * _SAME, atol=allowed, equal_nan=True)
    if count := np.count_nonzero(~is_same):
        raise other_data(f"{quoted(name)} differs in {counted(int(count), 'row')}")


def without_effects(values: Floats, effects: Effects, weights: Floats) -> Floats:
    """Return the residuals from a weighted regression of the values on fixed effects.

    `effects` may also hold slopes that vary by a factor's level. `values`, `weights` and the result
    are (rows,) arrays.
    """
    from scipy.sparse.linalg import lsmr  # noqa: PLC0415  (slow to import, and not always needed)

    if not effects:
        return values
    roots = np.sqrt(weights)
    blocks: list[Any] = []
    done: list[tuple[Array, Floats]] = []
    for codes, variable in effects:
        entries = roots * variable
        size = np.bincount(codes, weights * variable**2)
        # Within each level of the factor, make this column orthogonal to the factor's earlier
        # columns (Gram-Schmidt, twice for accuracy). A trend in calendar years is nearly collinear
        # with the level's intercept, and would otherwise stall the solver.
        same_factor = [each for known, each in done if np.array_equal(known, codes)]
        for earlier in same_factor * 2:
            entries -= earlier * np.bincount(codes, earlier * entries)[codes]
        # Scale each level's column to length 1, or to 0 if only rounding error is left.
        squares = np.bincount(codes, entries**2)
        entries /= np.sqrt(np.where(squares > 1e-24 * size, squares, np.inf))[codes]
        done.append((codes, entries))
        blocks.append(sparse.csr_matrix((entries, codes, np.arange(len(codes) + 1))))
    dummies = sparse.hstack(blocks, format="csr")
    solution = lsmr(dummies, values * roots, atol=1e-14, btol=1e-14, conlim=1e14, maxiter=10_000)[0]
    return np.asarray(values - dummies @ solution / np.where(roots > 0, roots, np.inf))


def poisson_means(y: Floats, offset: Floats, effects: Effects, weights: Floats) -> Floats:
    """Return the fitted means of a Poisson regression of y on fixed effects, with this offset.

    The fit is by iteratively reweighted least squares. With no effects, the means are exp(offset).
    """
    log_means = np.log((y + y.mean()) / 2) if effects else offset
    for _ in range(50 if effects else 0):
        before = log_means
        means = np.exp(log_means)
        working = log_means - offset + y / means - 1
        log_means = offset + working - without_effects(working, effects, weights * means)
        if np.abs(means * (log_means - before)).max() < 1e-7 * y.mean():
            break
    return np.asarray(np.exp(log_means))


def gives_fitted_values(
    linear_predictor: Floats, size: float, fitted: Floats, effects: Effects
) -> bool:
    """Return True if the fitted values equal the linear predictor plus some fixed effects.

    `linear_predictor` is X b, the regressors X times the fit's coefficients b. The coefficients are
    not re-estimated, so the check works even if X is ill-conditioned. `effects` may include slopes
    that vary by a factor's level. `size` is the sum over regressors of abs(b) max(abs(x)), which
    scales the allowance for rounding error.
    """
    residuals = without_effects(fitted - linear_predictor, effects, np.ones(len(linear_predictor)))
    tolerance = _SAME * fitted.std() + 1e-11 * (size + np.abs(fitted).max())
    return bool(np.abs(residuals).max() <= tolerance)


def is_orthogonal(residuals: Floats, columns: Sequence[Array], weights: Floats) -> bool:
    """Return True if the residuals are orthogonal to every centred regressor, given the weights."""
    for column in columns:
        centred = column - np.average(column, weights=weights)
        lengths = np.sqrt((weights @ centred**2) * (weights @ residuals**2))
        if abs(weights @ (centred * residuals)) > _ORTHOGONAL * lengths:
            return False
    return True
