"""Remove an intercept and any fixed effects within one cluster, exactly and without dummies.

The factor with the most levels goes by demeaning. The others go through their normal equations,
which are built from sparse cross-tabulations.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, NamedTuple

import numpy as np
import pandas as pd

from .._types import Array, Floats
from . import refusals
from .linear import Cholesky, Gram, pivoted_cholesky

MAX_MINOR_LEVELS: Final = 5_000


def _cross_table(weights: Floats, rows: Array, columns: Array, shape: tuple[int, int]) -> Any:
    from scipy import sparse  # noqa: PLC0415  (slow to import, and not always needed)

    if shape[0] * shape[1] <= 2 * len(weights):
        sums = np.bincount(rows * shape[1] + columns, weights, shape[0] * shape[1])
        return sparse.csr_matrix(sums.reshape(shape))
    return sparse.csr_matrix((weights, (rows, columns)), shape=shape)


class _MinorEquations(NamedTuple):
    """The minor factors' normal equations, and their `overlap` with the major one."""

    overlap: Any
    factor: Cholesky


@dataclass(frozen=True)
class FixedEffects:
    """`major` has each row's level of the largest factor, and `minor` its levels of the others."""

    weights: Floats
    level_counts: dict[Hashable, int]
    major: Array | None = None
    minor: Sequence[Array] = ()
    minor_count: int = 0

    @cached_property
    def _major_weights(self) -> Floats:
        assert self.major is not None
        return np.asarray(np.bincount(self.major, self.weights), dtype=float)

    def _major_by(self, columns: Array, count: int) -> Any:
        """Weighted sums by major level and column code, over the root of each level's weight."""
        assert self.major is not None
        scaled = self.weights / np.sqrt(self._major_weights)[self.major]
        return _cross_table(scaled, self.major, columns, (len(self._major_weights), count))

    def _minor_by(self, columns: Array, count: int) -> Any:
        shape = (self.minor_count, count)
        return sum(_cross_table(self.weights, codes, columns, shape) for codes in self.minor)

    @cached_property
    def _minor_equations(self) -> _MinorEquations:
        count = self.minor_count
        overlap: Any = sum(self._major_by(codes, count) for codes in self.minor)
        gram: Any = sum(self._minor_by(codes, count) for codes in self.minor)
        explained = Gram(count)
        explained.add([overlap])
        normal = gram.toarray() - explained.total()
        return _MinorEquations(overlap, pivoted_cholesky(normal, gram.diagonal()))

    def _demean(self, values: Floats) -> None:
        if self.major is None:
            values -= self.weights @ values / self.weights.sum()
        else:
            means = np.bincount(self.major, self.weights * values) / self._major_weights
            values -= means[self.major]

    def remove_from(self, values: Floats) -> None:
        """Replace values by their weighted least-squares residuals."""
        self._demean(values)
        # The second pass recovers the digits that normal equations lose.
        for _ in range(2 if self.minor else 0):
            weighted = self.weights * values
            sums = [np.bincount(codes, weighted, self.minor_count) for codes in self.minor]
            effects = self._minor_equations.factor.solve(np.sum(sums, axis=0))
            for codes in self.minor:
                values -= effects[codes]
            self._demean(values)

    def explained(self, codes: Array, count: int) -> Iterator[Any]:
        """Blocks U whose U'U add up to the part of these dummies' Gram matrix absorbed here."""
        if self.major is None:
            yield np.bincount(codes, self.weights, count)[None] / np.sqrt(self.weights.sum())
            return
        major = self._major_by(codes, count)
        yield major
        if self.minor:
            overlap, factor = self._minor_equations
            yield factor.whiten((self._minor_by(codes, count) - overlap.T @ major).toarray())


def prepare_fixed_effects(factors: Mapping[Hashable, Array], weights: Floats) -> FixedEffects:
    codes = {name: pd.factorize(levels)[0] for name, levels in factors.items()}
    level_counts = {name: int(levels.max()) + 1 for name, levels in codes.items()}
    varying = [name for name, count in level_counts.items() if count > 1]
    if not varying:
        return FixedEffects(weights, level_counts)
    major, *others = sorted(varying, key=lambda name: -level_counts[name])
    minor, minor_count = [], 0
    for name in others:
        minor.append(codes[name] + minor_count)
        minor_count += level_counts[name]
    if minor_count > MAX_MINOR_LEVELS:
        raise refusals.too_many_levels(others, minor_count, MAX_MINOR_LEVELS)
    return FixedEffects(weights, level_counts, codes[major], minor, minor_count)
