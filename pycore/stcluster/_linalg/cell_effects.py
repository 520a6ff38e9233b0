"""Let the effect of a regression's last regressor differ by cell (period, or period and group).

The last regressor must be the sum of some cells' dummies D, as a treatment dummy is. Write M for
the residual maker of the regression, and W for its weights. The differences g between the cells'
effects and the single coefficient solve (D'WMD) g = D'WM y. That matrix is diagonal apart from a
part of low rank, so conjugate gradients solve the system in a few steps, without a new
factorisation.
"""

import numpy as np

from .._arrays import divide
from .._types import Flags, Floats
from .equations import SINGULAR
from .within import WithinFit

# Conjugate gradients stop once the residual's norm falls to this share of the centred outcome's.
_TOLERANCE = 1e-12


def _departures(fit: WithinFit, values: Floats, cells: Flags) -> Floats:
    """Return how far the effect in each row's cell is from the last regressor's single coefficient.

    These departures g solve (D'WMD) g = D'WM y, where y is `values`. D holds the dummies of the
    flagged `cells` (periods, or period-group pairs), W the weights, and M is the residual maker of
    `fit`. The result is the (n,) array D g.

    The method is conjugate gradients in every cluster at once, preconditioned by the cells' weights
    D'WD. If g is not identified, this finds the solution with the smallest weighted norm.
    """
    block = fit.block
    cell_weights = block.cell_sums(block.weights) * cells

    def in_rows(effects: Floats) -> Floats:
        return np.asarray(block.by_row(effects) * block.ones)

    def residual_sums(row_values: Floats) -> Floats:
        """Sum the weighted residuals of (n,) values in each flagged cell of each cluster."""
        return np.asarray(block.cell_sums(block.weights * fit.residuals(row_values)) * cells)

    def dot(left: Floats, right: Floats) -> Floats:
        return np.asarray(np.sum(left * right, axis=1, keepdims=True))

    negligible = (_TOLERANCE * block.lengths(block.centred(values)))[:, None] ** 2
    effects = np.zeros(cell_weights.shape)
    unexplained = residual_sums(values)
    search_direction = divide(unexplained, cell_weights)
    squared_norm = dot(unexplained, search_direction)
    is_active = squared_norm > negligible
    for _ in range(2 * int(cells.sum())):
        if not is_active.any():
            break
        # Minimise along the search direction. Stop in any cluster where the curvature is about 0.
        response = residual_sums(in_rows(search_direction))
        curvature = dot(search_direction, response)
        is_active &= curvature > SINGULAR * dot(search_direction, cell_weights * search_direction)
        step = divide(squared_norm * is_active, curvature)
        effects += step * search_direction
        unexplained -= step * response

        # Make the next search direction conjugate to the earlier ones.
        gradient = divide(unexplained, cell_weights)
        earlier_squared_norm = squared_norm
        squared_norm = dot(unexplained, gradient)
        is_active &= squared_norm > negligible
        search_direction = (
            gradient + divide(squared_norm * is_active, earlier_squared_norm) * search_direction
        )
    return in_rows(effects)


def fit_without_last(fit: WithinFit, values: Floats, cells: Flags | None = None) -> Floats:
    """Return the fitted values of an (n,) outcome, with the last regressor set to zero.

    If the last regressor is the treatment dummy, these are the predicted untreated outcomes.
    `cells` optionally flags the periods (or period-group pairs) in which that dummy is 1. Each
    flagged cell gets a separate effect, so that variation in the effect does not leak into the
    other coefficients.
    """
    if cells is not None:
        values = values - _departures(fit, values, cells)
    last_regressor = fit.regressors[-1].values
    effect = fit.block.repeated(fit.last_coefficients(values)) * last_regressor
    return np.asarray(values - fit.residuals(values) - effect)
