"""Linear algebra for problems that may be singular."""

from collections.abc import Iterable
from typing import Any, Final, NamedTuple

import numpy as np

from .._types import Array, Floats

# Of a matrix scaled to a diagonal of at most 1.
SINGULAR: Final = 1e-10


class Cholesky(NamedTuple):
    """A factor of normal equations: `lower`, for the `kept` unknowns, each scaled by its `unit`."""

    kept: Array
    lower: Floats
    unit: Floats

    def _substitute(self, right: Floats, *, transposed: bool) -> Any:
        from scipy.linalg import solve_triangular  # noqa: PLC0415

        if len(self.kept) == 0:
            return right
        return solve_triangular(
            self.lower, right, lower=True, trans=1 if transposed else 0, check_finite=False
        )

    def whiten(self, right: Floats) -> Floats:
        """U with U'U = right' matrix^- right."""
        return np.asarray(self._substitute((right[self.kept].T * self.unit).T, transposed=False))

    def solve(self, right: Floats) -> Floats:
        """A solution, zero in the directions that the matrix leaves open."""
        solution = np.zeros(right.shape)
        solution[self.kept] = (
            self._substitute(self.whiten(right), transposed=True).T * self.unit
        ).T
        return solution


def pivoted_cholesky(matrix: Floats, scale: Floats) -> Cholesky:
    """Factor normal equations that may be singular; `scale` bounds their diagonal."""
    from scipy.linalg import lapack  # noqa: PLC0415  (slow to import, and not always needed)

    unit = 1.0 / np.sqrt(np.where(scale > 0, scale, 1.0))
    scaled = matrix * unit
    scaled *= unit[:, None]
    # LAPACK takes the first pivot whatever its size.
    if not scaled.diagonal().max(initial=0.0) > SINGULAR:
        return Cholesky(np.zeros(0, dtype=int), np.zeros((0, 0)), np.zeros(0))
    factor, pivots, rank, _ = lapack.dpstrf(scaled.T, tol=SINGULAR, lower=1, overwrite_a=1)
    kept = pivots[:rank] - 1
    return Cholesky(kept, factor[:rank, :rank], unit[kept])


def rounding_error(dtype: "np.dtype[Any]") -> float:
    """The relative error to expect in a column of this type, after a little arithmetic."""
    return max(float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0, 4e-15)


def row_dots(left: Floats, right: Floats) -> Floats:
    return np.asarray((left[:, None, :] @ right[:, :, None])[:, 0, 0])


class Bases:
    """An orthonormal basis for each of several problems.

    It takes columns in order, so that a collinear one can be named. That one's vector is zero.
    """

    def __init__(self, problems: int, rows: int, columns: int) -> None:
        self.vectors = np.zeros((problems, columns, rows))
        self._triangles = np.zeros((problems, columns, columns))
        self._count = 0

    def add(self, columns: Floats, negligible: Floats) -> Floats:
        """Add columns (which are overwritten). Returns the length of what each adds, or 0."""
        place, known = self._count, self.vectors[:, : self._count]
        length = np.sqrt(row_dots(columns, columns))
        for _ in range(2 if place else 0):
            step = (known @ columns[:, :, None])[:, :, 0]
            columns -= (step[:, None, :] @ known)[:, 0]
            self._triangles[:, :place, place] += step
            before, length = length, np.sqrt(row_dots(columns, columns))
            # A second pass is needed only after heavy cancellation.
            if (length > 0.5 * before).all():
                break
        added = length > negligible
        self._triangles[:, place, place] = np.where(added, length, 1.0)
        np.divide(columns, np.where(added, length, np.inf)[:, None], out=self.vectors[:, place])
        self._count += 1
        return np.asarray(length * added)

    def coefficients(self, projections: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self._triangles, projections[:, :, None])[:, :, 0])


class Gram:
    """A running sum of U'U over blocks U, multiplied in batches so that BLAS does the work."""

    def __init__(self, size: int) -> None:
        self._sum = np.zeros((size, size))
        self._waiting: list[Floats] = []
        self._waiting_rows = 0

    def add(self, blocks: Iterable[Any]) -> None:
        for block in blocks:
            if isinstance(block, np.ndarray):
                self._waiting.append(block)
                self._waiting_rows += len(block)
                if self._waiting_rows >= 500:
                    self._flush()
            else:
                self._add_sparse(block)

    def _add_sparse(self, block: Any) -> None:
        rows, size = block.shape
        # A dense product is some 50 times faster for each multiplication.
        if 50 * block.nnz**2 > (rows * size) ** 2:
            step = max(1, 2_000_000 // size)
            self.add(block[start : start + step].toarray() for start in range(0, rows, step))
        else:
            product = (block.T @ block).tocoo()
            self._sum[product.row, product.col] += product.data

    def _flush(self) -> None:
        if self._waiting:
            stacked = np.concatenate(self._waiting)
            self._sum += stacked.T @ stacked
        self._waiting, self._waiting_rows = [], 0

    def total(self) -> Floats:
        self._flush()
        return self._sum
