"""Replace a regression's last regressor by a separate effect in each of some cells.

The last regressor must be the sum of those cells' dummies D, as a treatment dummy is. Write M for
the residual maker of the regression, and W for its weights. The cells' departures g from the common
coefficient solve (D'WMD) g = D'WM y. That matrix is diagonal apart from a part of low rank, so
conjugate gradients solve it in a few steps, with the factorisation that the regression already has.
"""

import numpy as np

from .._arrays import divide
from .._types import Flags, Floats
from .equations import SINGULAR
from .within import WithinFit

# The iterations stop when what is left to explain is this small beside the values' own spread.
_TOLERANCE = 1e-12


def _departures(fit: WithinFit, values: Floats, cells: Flags) -> Floats:
    """Return D g, an (n,) array. Where g is not identified, take the smallest that fits."""
    block = fit.block
    cell_weights = block.cell_sums(block.weights) * cells

    def in_rows(effects: Floats) -> Floats:
        return np.asarray(block.by_row(effects) * block.ones)

    def scores(row_values: Floats) -> Floats:
        return np.asarray(block.cell_sums(block.weights * fit.residuals(row_values)) * cells)

    def dot(left: Floats, right: Floats) -> Floats:
        return np.asarray(np.sum(left * right, axis=1, keepdims=True))

    negligible = (_TOLERANCE * block.lengths(block.centred(values)))[:, None] ** 2
    effects, unexplained = np.zeros(cell_weights.shape), scores(values)
    direction = divide(unexplained, cell_weights)
    size = dot(unexplained, direction)
    is_open = size > negligible
    for _ in range(2 * int(cells.sum())):
        if not is_open.any():
            break
        response = scores(in_rows(direction))
        curvature = dot(direction, response)
        is_open &= curvature > SINGULAR * dot(direction, cell_weights * direction)
        step = divide(size * is_open, curvature)
        effects += step * direction
        unexplained -= step * response

        gradient = divide(unexplained, cell_weights)
        earlier_size, size = size, dot(unexplained, gradient)
        is_open &= size > negligible
        direction = gradient + divide(size * is_open, earlier_size) * direction
    return in_rows(effects)


def fit_without_last(fit: WithinFit, values: Floats, cells: Flags | None = None) -> Floats:
    """Return the fit of (n,) values with the last regressor set to zero.

    With `cells`, which flags some of the block's, each of those first gets an effect of its own. So
    the other coefficients do not depend on how the effect varies between them.
    """
    if cells is not None:
        values = values - _departures(fit, values, cells)
    effect = fit.block.repeated(fit.last_coefficients(values)) * fit.regressors[-1].values
    return np.asarray(values - fit.residuals(values) - effect)
