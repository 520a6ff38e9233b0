"""Normal equations of dummy variables, which are sparse and may be singular."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Final, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from .._types import Array, Floats

Sparse = Any

# A column is collinear if less than this share of its sum of squares is its own.
SINGULAR: Final = 1e-10
# A dense product is about this many times faster for each multiplication.
_DENSE_SPEED = 50
_MOST_DENSE_NUMBERS = 2_000_000
_MOST_DENSE_COLUMNS = 10_000


def dummy_matrix(factors: Sequence[Array], values: Floats) -> Sparse:
    """Rows by the factors' levels, side by side, with each row's value in its levels.

    A row whose code is -1 lies in no level of that factor.
    """
    firsts = np.cumsum([0, *(int(codes.max()) + 1 for codes in factors)])
    columns = np.empty((len(values), len(factors)), dtype=np.intp)
    entries = np.empty(columns.shape)
    for place, codes in enumerate(factors):
        columns[:, place], entries[:, place] = codes + firsts[place], values
        if codes.min() < 0:
            columns[codes < 0, place], entries[codes < 0, place] = firsts[place], 0.0
    row_starts = np.arange(len(values) + 1) * len(factors)
    return sparse.csr_matrix(
        (entries.ravel(), columns.ravel(), row_starts),
        shape=(len(values), firsts[-1]),
    )


def gram(matrix: Sparse) -> Sparse:
    """A'A for a sparse matrix A, by dense products if those are faster."""
    matrix = matrix.tocsr()
    rows, columns = matrix.shape
    sparse_work = float(np.sum(np.diff(matrix.indptr).astype(float) ** 2))
    if _DENSE_SPEED * sparse_work <= rows * columns**2 or columns > _MOST_DENSE_COLUMNS:
        return (matrix.T @ matrix).tocsr()
    total, step = np.zeros((columns, columns)), _MOST_DENSE_NUMBERS // columns
    for first in range(0, rows, step):
        part = matrix[first : first + step].toarray()
        total += part.T @ part
    return sparse.csr_matrix(total)


def pivoted_cholesky(matrix: Floats, scale: Floats) -> tuple[Array, Floats]:
    """A largest set of independent columns, and the lower Cholesky factor of their matrix.

    `scale` has the sums of squares against which each column's own part is judged.
    """
    units = np.sqrt(np.where(scale > 0, scale, 1.0))
    scaled = matrix / units / units[:, None]
    # LAPACK takes the first pivot whatever its size.
    if not scaled.diagonal().max(initial=0.0) > SINGULAR:
        return np.zeros(0, dtype=int), np.zeros((0, 0))
    lower, pivots, rank, _ = lapack.dpstrf(scaled.T, tol=SINGULAR, lower=1, overwrite_a=1)
    kept = pivots[:rank] - 1
    return kept, np.tril(lower[:rank, :rank]) * units[kept, None]


def dense_inverse_root(matrix: Floats, scale: Floats) -> Floats:
    """Return a (size, rank) array R, such that RR' is a generalised inverse of the matrix."""
    kept, lower = pivoted_cholesky(matrix, scale)
    root = np.zeros((len(scale), len(kept)))
    if len(kept):
        root[kept] = lapack.dtrtri(lower, lower=1)[0].T
    return root


def _inverse_root(matrix: Sparse, scale: Floats) -> Sparse:
    """R, of size by rank, such that RR' is a generalised inverse of the matrix.

    Unknowns that no equation links, such as the years of two regions, are factored apart.
    """
    varying = np.flatnonzero(matrix.diagonal() > SINGULAR * scale)
    if len(varying) == 0:
        return sparse.csr_matrix((len(scale), 0))
    _, parts = connected_components(matrix[varying][:, varying], directed=False)
    order = varying[np.argsort(parts, kind="stable")]
    in_order = matrix[order][:, order]
    rows, columns, entries, rank = [], [], [], 0
    for first, end in pairwise([0, *np.cumsum(np.bincount(parts)).tolist()]):
        unknowns = order[first:end]
        root = dense_inverse_root(in_order[first:end, first:end].toarray(), scale[unknowns])
        row, column = np.nonzero(root)
        rows.append(unknowns[row])
        columns.append(rank + column)
        entries.append(root[row, column])
        rank += root.shape[1]
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_matrix((np.concatenate(entries), places), shape=(len(scale), rank))


class NormalEquations(NamedTuple):
    """N = [[D, C], [C', E]] in factored form. D is diagonal, and has the unknowns in `diagonal`.

    `scaling` is D^(-1/2), `cross` is D^(-1/2) C, and `root` is a root of (E - C' D^-1 C)^-1.
    """

    diagonal: slice
    rest: slice
    scaling: Sparse
    cross: Sparse
    root: Sparse

    def _forward(self, right: Any) -> tuple[Any, Any]:
        top = self.scaling @ right[self.diagonal]
        return top, self.root.T @ (right[self.rest] - self.cross.T @ top)

    def whiten(self, right: Sparse) -> Sparse:
        """U such that U'U = right' N^-1 right."""
        return sparse.vstack(self._forward(right.tocsr()), format="csr")

    def solve(self, right: Floats) -> Floats:
        """A solution x of N x = right, for a vector or for each column of a matrix."""
        top, bottom = self._forward(right)
        solution = np.empty(right.shape)
        solution[self.rest] = self.root @ bottom
        solution[self.diagonal] = self.scaling @ (top - self.cross @ solution[self.rest])
        return solution


def factor_equations(matrix: Sparse, diagonal: slice, rest: slice) -> NormalEquations:
    """The factored form of a symmetric matrix whose `diagonal` unknowns do not overlap."""
    matrix = matrix.tocsr()
    totals = matrix.diagonal()
    scaling = sparse.diags(1 / np.sqrt(np.where(totals > 0, totals, np.inf))[diagonal]).tocsr()
    cross = scaling @ matrix[diagonal, rest]
    root = _inverse_root(matrix[rest, rest] - gram(cross), totals[rest])
    return NormalEquations(diagonal, rest, scaling, cross, root)
