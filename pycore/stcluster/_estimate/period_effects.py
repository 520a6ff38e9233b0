"""Common period effects, fitted on the controls while each keeps its own regressors.

Each estimate is linear in the outcome, so subtracting the effects moves it by its loadings on the
cells: no second fit is needed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np

from .._types import Flags, Floats
from . import refusals
from .batches import Window
from .linear import Cholesky, Gram, pivoted_cholesky
from .regression import CellSums

MAX_CELLS: Final = 10_000


@dataclass(frozen=True)
class PeriodEffects:
    """Their normal equations, as running sums over the controls."""

    cell_weights: Floats
    residual_sums: Floats
    explained: Gram

    def add(self, sums: CellSums, controls: Flags) -> None:
        if controls.any():
            self.cell_weights[:] += sums.weights[controls].sum(axis=0)
            self.residual_sums[:] += sums.residuals[controls].sum(axis=0)
            basis = sums.basis[controls].reshape(-1, len(self.cell_weights))
            self.explained.add([basis, *sums.absorbed])

    @cached_property
    def _equations(self) -> tuple[Floats, Cholesky]:
        normal = np.diag(self.cell_weights) - self.explained.total()
        return normal, pivoted_cholesky(normal, self.cell_weights)

    def values(self) -> Floats:
        return self._equations[1].solve(self.residual_sums)

    def shifts(self, loadings: Floats) -> Floats | None:
        """How much of each estimate they account for, up to a constant; None if not identified."""
        if np.abs(loadings - loadings[0]).max() < 1e-15 * np.abs(loadings[0]).max():
            return np.zeros(len(loadings))  # as on a balanced panel
        normal, equations = self._equations
        # Whatever part of a shock the controls cannot reveal must move all estimates alike.
        shock = np.sin(np.arange(1.0, len(normal) + 1) ** 2)
        if np.ptp(loadings @ (shock - equations.solve(normal @ shock))) > 1e-6:
            return None
        return np.asarray(loadings @ self.values())


def no_period_effects_yet(window: Window) -> PeriodEffects:
    count = len(window.index)
    if count > MAX_CELLS:
        raise refusals.too_many_periods(window.cells.sample.design.time, count, MAX_CELLS)
    return PeriodEffects(np.zeros(count), np.zeros(count), Gram(count))
