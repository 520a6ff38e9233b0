"""The two families of model: a linear mean, and a multiplicative one for counts.

A family knows how to fit a regression, how to remove that fit from an outcome, and on which scale
two means are compared. The rest of the method is written once, in those terms.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Final, Literal, NamedTuple

import numpy as np

from .._arrays import divide, weighted_means
from .._linalg import irls
from .._linalg.block import Block
from .._linalg.cell_effects import fit_without_last
from .._linalg.within import WithinFit
from .._types import Flags, Floats

# Given a block with some weights, a regression returns its least-squares fit in every cluster.
Regression = Callable[[Block], WithinFit]


class Failure(NamedTuple):
    """Say why a cluster's counts give no estimate.

    For "no_events", `side` is 0 before treatment and 1 after it, and `group` is the group that has
    none. "no_baseline" means that the weighted baseline is not positive.
    """

    cause: Literal["separated", "not_converged", "no_events", "no_baseline"]
    side: int = 0
    group: int = 0


class RowFit(NamedTuple):
    """Hold a regression of a block's n rows, fitted separately in every cluster.

    The fit, on the link scale, is the `least_squares` fit of the (n,) `response`: the outcome
    itself if the family is linear, and the fitted log mean if it is Poisson. The `block` has the
    prior weights. `has_events` is false in the rows of a fixed effect whose mean is zero.
    """

    block: Block
    least_squares: WithinFit
    response: Floats
    has_events: Flags | bool
    failures: dict[int, Failure]


class Family(ABC):
    """Define the arithmetic of a model. `neutral` is the residual of a perfect fit."""

    name: str
    is_linear: bool
    neutral: float

    @abstractmethod
    def remove(self, outcome: Floats, fit: Floats) -> Floats:
        """Return what is left of the outcome: their difference, or their ratio."""

    @abstractmethod
    def combine(self, fit: Floats, other: Floats) -> Floats:
        """Join two parts of a fit: by their sum, or by their product."""

    @abstractmethod
    def link(self, mean: Floats) -> Floats:
        """Put a mean on the scale of the estimate: as it is, or as its log."""

    @abstractmethod
    def inverse_link(self, value: Floats) -> Floats:
        """Undo `link`."""

    @abstractmethod
    def slope(self, mean: Floats) -> Floats:
        """Return how fast the mean moves with the link: 1, or the mean itself."""

    @abstractmethod
    def regress(
        self,
        block: Block,
        regression: Regression,
        factors: Sequence[Hashable] = (),
        cell_weights: Floats | None = None,
    ) -> RowFit:
        """Fit the regression, whose fixed effects are `factors`, in every cluster.

        With `cell_weights`, a Poisson fit counts the block's cells in that proportion, whatever
        their expected counts.
        """

    @abstractmethod
    def refit_with_cell_effects(self, fit: RowFit, regression: Regression, cells: Flags) -> Floats:
        """Refit with a separate effect in each of these cells, and return the fit without them.

        The separate effects replace the regression's last regressor. The result is on the link
        scale.
        """

    def average(self, paths: Floats, weights: Floats) -> Floats:
        """Return each path's weighted mean on the scale of the estimate, as a (paths, 1) array."""
        return self.link(weighted_means(paths, weights))


class _Linear(Family):
    name, is_linear, neutral = "linear", True, 0.0

    def remove(self, outcome: Floats, fit: Floats) -> Floats:
        return outcome - fit

    def combine(self, fit: Floats, other: Floats) -> Floats:
        return fit + other

    def link(self, mean: Floats) -> Floats:
        return mean

    def inverse_link(self, value: Floats) -> Floats:
        return value

    def slope(self, mean: Floats) -> Floats:
        return np.ones(mean.shape)

    def regress(
        self,
        block: Block,
        regression: Regression,
        factors: Sequence[Hashable] = (),
        cell_weights: Floats | None = None,
    ) -> RowFit:
        return RowFit(block, regression(block), block.outcome, True, {})

    def refit_with_cell_effects(self, fit: RowFit, regression: Regression, cells: Flags) -> Floats:
        return fit_without_last(fit.least_squares, fit.response, cells)


class _Poisson(Family):
    name, is_linear, neutral = "poisson", False, 1.0

    def remove(self, outcome: Floats, fit: Floats) -> Floats:
        return divide(outcome, fit, np.nan)

    def combine(self, fit: Floats, other: Floats) -> Floats:
        return fit * other

    def link(self, mean: Floats) -> Floats:
        return np.asarray(np.log(np.where(mean > 0, mean, np.nan)))

    def inverse_link(self, value: Floats) -> Floats:
        return irls.bounded_exp(value)

    def slope(self, mean: Floats) -> Floats:
        return mean

    def regress(
        self,
        block: Block,
        regression: Regression,
        factors: Sequence[Hashable] = (),
        cell_weights: Floats | None = None,
    ) -> RowFit:
        def fitter(weighted: Block) -> Callable[[Floats], Floats]:
            least_squares = regression(weighted)
            return lambda values: least_squares.projection(weighted.weights * values)

        fit = irls.fit_poisson_within(block, fitter, factors, cell_weights)
        least_squares = regression(fit.working_block)
        return RowFit(fit.block, least_squares, fit.log_means, fit.means > 0, failures_of(fit))

    def refit_with_cell_effects(self, fit: RowFit, regression: Regression, cells: Flags) -> Floats:
        def fitter(weighted: Block) -> Callable[[Floats], Floats]:
            least_squares = regression(weighted)
            return lambda values: fit_without_last(least_squares, values, cells)

        start = fit_without_last(fit.least_squares, fit.response)
        return irls.refit_with_cell_effects(fit.block, fitter, start, cells)


def failures_of(fit: irls.PoissonFit) -> dict[int, Failure]:
    """List the clusters that have no Poisson fit, each with the reason."""
    unconverged, separated = (
        np.flatnonzero(flags).tolist() for flags in (fit.has_not_converged, fit.is_separated)
    )
    failures = dict.fromkeys(unconverged, Failure("not_converged"))
    return failures | dict.fromkeys(separated, Failure("separated"))


LINEAR: Final[Family] = _Linear()
POISSON: Final[Family] = _Poisson()


def family_named(name: str) -> Family:
    return LINEAR if name == LINEAR.name else POISSON
