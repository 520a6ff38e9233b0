"""The two families of model: linear, and Poisson with a log link for counts.

A family defines how to fit a regression, how to remove that fit from an outcome, and on which scale
two means are compared. The rest of the method uses only these operations, so the same code serves
both families.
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

# A function that sets up least squares in every cluster, using the given rows and their weights.
Regression = Callable[[Block], WithinFit]


class Failure(NamedTuple):
    """Record why a Poisson model gives no estimate for a cluster.

    Attributes
    ----------
    cause : "separated" if the likelihood has no finite maximum, "not_converged" if the iterations
        failed, "no_events" if all counts before or after treatment are zero, or "no_baseline" if
        the weighted baseline mean is not positive.
    side, group : For "no_events", where the counts are zero. `side` is 0 before treatment and 1
        after it. In triple differences, `group` is 1 for the group that the policy reaches and 0
        for the other.
    """

    cause: Literal["separated", "not_converged", "no_events", "no_baseline"]
    side: int = 0
    group: int = 0


class RowFit(NamedTuple):
    """Hold a regression on n rows of data, fitted separately in every cluster.

    Attributes
    ----------
    block : The rows, with their prior weights (not the working weights of a Poisson fit).
    least_squares : The least-squares problem. Its fitted values for `response` are the linear
        predictor.
    response : (n,) array. The outcome in a linear model, and the fitted log mean in a Poisson one.
    has_events : (n,) flags, which are False where the fitted Poisson mean is zero because a fixed
        effect has no event. In a linear model it is simply True.
    failures : By cluster code, the reason why there is no Poisson fit.
    """

    block: Block
    least_squares: WithinFit
    response: Floats
    has_events: Flags | bool
    failures: dict[int, Failure]


class Family(ABC):
    """Define the operations in which the linear and Poisson models differ.

    `neutral` is the residual of a perfect fit: a difference of 0, or for counts a ratio of 1.
    """

    name: str
    is_linear: bool
    neutral: float

    @abstractmethod
    def remove(self, outcome: Floats, fit: Floats) -> Floats:
        """Return outcome - fit, or outcome / fit for counts."""

    @abstractmethod
    def combine(self, fit: Floats, other: Floats) -> Floats:
        """Return fit + other, or fit * other for counts."""

    @abstractmethod
    def link(self, mean: Floats) -> Floats:
        """Put a mean on the scale of the estimate: unchanged, or its log for counts."""

    @abstractmethod
    def inverse_link(self, value: Floats) -> Floats:
        """Undo `link`."""

    @abstractmethod
    def slope(self, mean: Floats) -> Floats:
        """Return d(mean) / d(linear predictor), which is 1, or for counts the mean itself."""

    @abstractmethod
    def regress(
        self,
        block: Block,
        regression: Regression,
        factors: Sequence[Hashable] = (),
        cell_weights: Floats | None = None,
    ) -> RowFit:
        """Fit the regression separately in every cluster. `factors` are its fixed effects.

        `block` holds the rows of data, which fall into cells (periods, or periods by group). A
        Poisson fit normally gives more weight to cells with higher expected counts. If
        `cell_weights` is given, each cell's weight is instead proportional to its entry in that
        array.
        """

    @abstractmethod
    def refit_with_cell_effects(self, fit: RowFit, regression: Regression, cells: Flags) -> Floats:
        """Predict the untreated outcome, with a separate treatment effect in each flagged cell.

        The regression is refitted with its last regressor, the treatment, replaced by one dummy for
        each cell (a period, or period and group) flagged in `cells`. Return the (n,) linear
        predictor with those dummies set to zero.
        """

    def average(self, paths: Floats, weights: Floats) -> Floats:
        """Return the weighted mean of each row (for counts, its log), as a (rows, 1) array."""
        return self.link(weighted_means(paths, weights))


class _Linear(Family):
    name = "linear"
    is_linear = True
    neutral = 0.0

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
    name = "poisson"
    is_linear = False
    neutral = 1.0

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
    unconverged = np.flatnonzero(fit.has_not_converged).tolist()
    separated = np.flatnonzero(fit.is_separated).tolist()
    failures = dict.fromkeys(unconverged, Failure("not_converged"))
    return failures | dict.fromkeys(separated, Failure("separated"))


LINEAR: Final[Family] = _Linear()
POISSON: Final[Family] = _Poisson()


def family_named(name: str) -> Family:
    return LINEAR if name == LINEAR.name else POISSON
