"""Normal equations of dummy variables, which are sparse and may be singular."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Final, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from .._arrays import divide
from .._types import Array, Floats

Sparse = Any

# A column is collinear if less than this share of its sum of squares is unexplained by the others.
SINGULAR: Final = 1e-10
# Per multiplication, a dense matrix product is about this many times faster than a sparse one.
_DENSE_SPEED = 50
_MOST_DENSE_NUMBERS = 2_000_000
_MOST_DENSE_COLUMNS = 10_000


def dummy_matrix(factors: Sequence[Array], values: Floats) -> Sparse:
    """Return the sparse (n, levels) matrix of the factors' dummies, with row i times `values[i]`.

    Each factor is an (n,) array of codes, and the factors' columns stand side by side. A row whose
    code is -1 is 0 in all of that factor's columns.
    """
    first_columns = np.cumsum([0, *(int(codes.max()) + 1 for codes in factors)])
    columns = np.empty((len(values), len(factors)), dtype=np.intp)
    entries = np.empty(columns.shape)
    for index, codes in enumerate(factors):
        columns[:, index] = codes + first_columns[index]
        entries[:, index] = values
        if codes.min() < 0:
            # Store an explicit zero, so that every row has the same number of entries.
            columns[codes < 0, index] = first_columns[index]
            entries[codes < 0, index] = 0.0
    level_count = first_columns[-1]
    row_starts = np.arange(len(values) + 1) * len(factors)
    return sparse.csr_matrix(
        (entries.ravel(), columns.ravel(), row_starts),
        shape=(len(values), level_count),
    )


def gram(matrix: Sparse) -> Sparse:
    """Return A'A for a sparse matrix A, using dense products if those are faster."""
    matrix = matrix.tocsr()
    rows, columns = matrix.shape
    sparse_work = float(np.sum(np.diff(matrix.indptr).astype(float) ** 2))
    if _DENSE_SPEED * sparse_work <= rows * columns**2 or columns > _MOST_DENSE_COLUMNS:
        return (matrix.T @ matrix).tocsr()
    total = np.zeros((columns, columns))
    step = _MOST_DENSE_NUMBERS // columns
    for first in range(0, rows, step):
        part = matrix[first : first + step].toarray()
        total += part.T @ part
    return sparse.csr_matrix(total)


def pivoted_cholesky(matrix: Floats, scale: Floats) -> tuple[Array, Floats]:
    """Choose a largest set of linearly independent variables from their cross-product matrix.

    Return their indices `kept`, and the lower Cholesky factor of `matrix[kept][:, kept]`. Variable
    i counts as collinear if its residual sum of squares is at most `SINGULAR * scale[i]`.
    """
    units = np.sqrt(np.where(scale > 0, scale, 1.0))
    scaled = matrix / units / units[:, None]
    # LAPACK accepts the first pivot however small it is, so rank 0 needs a separate check.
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
        inverse_lower, _ = lapack.dtrtri(lower, lower=1)
        root[kept] = inverse_lower.T
    return root


def _inverse_root(matrix: Sparse, scale: Floats) -> Sparse:
    """Return a sparse (size, rank) matrix R, such that RR' is a generalised inverse of the matrix.

    The matrix is split into diagonal blocks, which are factorised separately. For example,
    region-by-year effects may give one block for each region.
    """
    varying = np.flatnonzero(matrix.diagonal() > SINGULAR * scale)
    if len(varying) == 0:
        return sparse.csr_matrix((len(scale), 0))
    _, parts = connected_components(matrix[varying][:, varying], directed=False)
    order = varying[np.argsort(parts, kind="stable")]
    in_order = matrix[order][:, order]
    rows, columns, entries = [], [], []
    rank = 0
    for first, end in pairwise([0, *np.cumsum(np.bincount(parts)).tolist()]):
        unknowns = order[first:end]
        root = dense_inverse_root(in_order[first:end, first:end].toarray(), scale[unknowns])
        row, column = np.nonzero(root)
        rows.append(unknowns[row])
        columns.append(rank + column)
        entries.append(root[row, column])
        rank += root.shape[1]
    indices = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_matrix((np.concatenate(entries), indices), shape=(len(scale), rank))


class NormalEquations(NamedTuple):
    """Hold the factorisation of a symmetric matrix N = [[D, C], [C', E]], where D is diagonal.

    Inverses are generalised inverses wherever a matrix is singular.

    Attributes
    ----------
    diagonal, rest : The slices of the unknowns that belong to D and to E.
    scaling : D^(-1/2).
    cross : D^(-1/2) C.
    root : A matrix R such that RR' is the inverse of the Schur complement E - C' D^-1 C.
    """

    diagonal: slice
    rest: slice
    scaling: Sparse
    cross: Sparse
    root: Sparse

    def _forward(self, right: Any) -> tuple[Any, Any]:
        """Do the forward substitution of a block Cholesky solve, and return its two blocks."""
        top = self.scaling @ right[self.diagonal]
        return top, self.root.T @ (right[self.rest] - self.cross.T @ top)

    def whiten(self, right: Sparse) -> Sparse:
        """Return a sparse matrix U such that U'U = B' N^-1 B, where B is `right`.

        N is the symmetric matrix that this object factorises.
        """
        return sparse.vstack(self._forward(right.tocsr()), format="csr")

    def solve(self, right: Floats) -> Floats:
        """Solve the normal equations, for a vector `right` or for each column of a matrix."""
        top, bottom = self._forward(right)
        solution = np.empty(right.shape)
        solution[self.rest] = self.root @ bottom
        solution[self.diagonal] = self.scaling @ (top - self.cross @ solution[self.rest])
        return solution


def factor_equations(matrix: Sparse, diagonal: slice, rest: slice) -> NormalEquations:
    """Factorise a symmetric matrix whose block `matrix[diagonal, diagonal]` is diagonal.

    The dummies of one factor give such a block. The slice `rest` covers all the other unknowns.
    """
    matrix = matrix.tocsr()
    totals = matrix.diagonal()
    scaling = sparse.diags(divide(1.0, np.sqrt(totals[diagonal]))).tocsr()
    cross = scaling @ matrix[diagonal, rest]
    schur_complement = matrix[rest, rest] - gram(cross)
    root = _inverse_root(schur_complement, totals[rest])
    return NormalEquations(diagonal, rest, scaling, cross, root)
