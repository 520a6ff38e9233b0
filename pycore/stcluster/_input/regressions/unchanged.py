"""Whether the data are still those that a model was fitted on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import StclusterError, counted, option, quoted
from ..._types import Array, Floats

# Each factor's codes, and the variable that has a slope in each level: all ones for fixed effects.
Effects = Sequence[tuple[Array, Floats]]

_SAME = 1e-7
# The cosine between a regressor and the residuals. Fits with fixed effects stop at about 1e-8.
_ORTHOGONAL = 1e-5


def other_data(finding: str = "the rows differ") -> StclusterError:
    return StclusterError(
        f"These data do not give back the model's own values: {finding}. They were changed or "
        f"sorted after the fit. Give the unchanged ones as {option('data')}, or fit it again."
    )


def cannot_tell(reason: str) -> StclusterError:
    return StclusterError(f"The model's rows cannot be confirmed from these data: {reason}")


def require_same(name: object, now: Any, then: Any) -> None:
    """Refuse a column that differs in any row from the one that the fit kept."""
    now, then = (np.asarray(each, dtype=float).ravel() for each in (now, then))
    if len(now) != len(then):
        raise other_data()
    # The fit's copy may be its fitted values plus its residuals, or made in single precision.
    allowed = 1e-9 * np.abs(np.nan_to_num(then)).max(initial=0.0)
    is_same = np.isclose(now, then, rtol=3 * _SAME, atol=allowed, equal_nan=True)
    if count := np.count_nonzero(~is_same):
        raise other_data(f"{quoted(name)} differs in {counted(int(count), 'row')}")


def without_effects(values: Floats, effects: Effects, weights: Floats) -> Floats:
    """The residuals from a weighted least-squares fit of the values on the effects."""
    from scipy.sparse.linalg import lsmr  # noqa: PLC0415  (slow to import, and not always needed)

    if not effects:
        return values
    roots, blocks, done = np.sqrt(weights), list[Any](), list[tuple[Array, Floats]]()
    for codes, variable in effects:
        # Orthogonal within each level, or trends in calendar years would stall the solver.
        entries, size = roots * variable, np.bincount(codes, weights * variable**2)
        for earlier in [each for known, each in done if np.array_equal(known, codes)] * 2:
            entries -= earlier * np.bincount(codes, earlier * entries)[codes]
        squares = np.bincount(codes, entries**2)
        entries /= np.sqrt(np.where(squares > 1e-24 * size, squares, np.inf))[codes]
        done.append((codes, entries))
        blocks.append(sparse.csr_matrix((entries, codes, np.arange(len(codes) + 1))))
    dummies = sparse.hstack(blocks, format="csr")
    solution = lsmr(dummies, values * roots, atol=1e-14, btol=1e-14, conlim=1e14, maxiter=10_000)[0]
    return np.asarray(values - dummies @ solution / np.where(roots > 0, roots, np.inf))


def poisson_means(y: Floats, index: Floats, effects: Effects, weights: Floats) -> Floats:
    """The means in a Poisson fit of the effects, with the `index` as its offset."""
    log_means = np.log((y + y.mean()) / 2) if effects else index
    for _ in range(50 if effects else 0):
        means, before = np.exp(log_means), log_means
        working = log_means - index + y / means - 1
        log_means = index + working - without_effects(working, effects, weights * means)
        if np.abs(means * (log_means - before)).max() < 1e-7 * y.mean():
            break
    return np.asarray(np.exp(log_means))


def gives_fitted_values(index: Floats, size: float, fitted: Floats, effects: Effects) -> bool:
    """Whether each row's fitted value is its `index`, X b, plus some fixed effects.

    That holds however ill-conditioned b is. `size` is the largest of the sums that make up X b.
    """
    left = without_effects(fitted - index, effects, np.ones(len(index)))
    return bool(np.abs(left).max() <= _SAME * fitted.std() + 1e-11 * (size + np.abs(fitted).max()))


def is_orthogonal(residuals: Floats, columns: Sequence[Array], weights: Floats) -> bool:
    """Whether weighted residuals are orthogonal to every regressor, as a fit's own are."""
    for column in columns:
        centred = column - np.average(column, weights=weights)
        lengths = np.sqrt((weights @ centred**2) * (weights @ residuals**2))
        if abs(weights @ (centred * residuals)) > _ORTHOGONAL * lengths:
            return False
    return True
