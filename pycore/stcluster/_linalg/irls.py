"""Fit Poisson regressions by pseudo-maximum likelihood, with iteratively reweighted least squares.

Here a block's outcome is a rate r: the count divided by its exposure, including any offset. The
block's weights w include that exposure. The fit is the log mean eta at which sum(w * x * (r -
exp(eta))) = 0 for every regressor x.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import divide
from .._types import Flags, Floats
from .block import Block
from .condensed import Bins, bins_of, condense

# A fitter takes a regression's rows and weights. It returns the function that maps any (n,) values
# to their least-squares fit.
Fitter = Callable[[Block], Callable[[Floats], Floats]]

TOLERANCE: Final = 1e-9
_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# Loose limits suffice for `refit_with_cell_effects`: it starts near the solution, and no p-value
# depends on the last digits of that fit.
_MOST_REFITTING_STEPS = 30
_MOST_LONG_REFITTING_STEPS = 6
_REFITTING_TOLERANCE = 1e-6
# New weights need a new factorisation, so update them only after the log means move this far.
_STALE_DISTANCE = 0.25
# Under separation, the log mean of some zero count falls by 1 or more in every step. A cluster is
# declared separated after `_MOST_FALLS` steps with a fall of more than `_SIZE_OF_A_FALL`.
_SIZE_OF_A_FALL = 0.5
_MOST_FALLS = 14
# In `_reweighted`, a predicted log rate may lie at most this far outside the range of the log rates
# observed in its cluster.
_MARGIN = 1.5


class PoissonFit(NamedTuple):
    """Hold a Poisson fit of the n rows in `block`.

    Attributes
    ----------
    block : The regression's rows, with the prior weights w that the fit used.
    log_means : (n,) array. The linear predictor eta.
    means : (n,) array. exp(eta), but 0 in a cluster or fixed-effect level whose counts are all 0.
    is_separated : (clusters,) flags for the clusters in which no finite estimate exists.
    has_not_converged : (clusters,) flags for those that failed to converge for another reason.
    """

    block: Block
    log_means: Floats
    means: Floats
    is_separated: Flags
    has_not_converged: Flags

    @property
    def working_block(self) -> Block:
        """The regression's rows, with each weight multiplied by the row's fitted mean."""
        return self.block.with_weights(self.block.weights * self.means)


def bounded_exp(log_means: Floats) -> Floats:
    """Return exp(log_means), clipped so that a diverging fit gives neither 0 nor infinity."""
    means = np.asarray(np.clip(log_means, -200, 200))
    return np.exp(means, out=means)


def _without_events(block: Block, factors: Sequence[Hashable]) -> Flags:
    """Flag the rows of each cluster, or factor level within a cluster, whose counts are all 0."""
    events = block.fitted_weights * block.outcome
    lacks_events = block.repeated(block.cluster_sums(events) == 0)
    for factor in factors:
        levels = block.rows.levels[factor][block.source]
        pairs = pd.factorize(block.clusters * (levels.max() + 1) + levels)[0]
        lacks_events |= (np.bincount(pairs, events) == 0)[pairs]
    return np.asarray(lacks_events & (block.ones > 0))


def _condensing(fitter: Fitter, bins: Bins | None) -> Fitter:
    """Wrap a least-squares fitter so that it solves each regression on fewer, equivalent rows."""

    def on_few_rows(block: Block) -> Callable[[Floats], Floats]:
        condensed = condense(block, bins)
        fitted = fitter(condensed.small)
        return lambda values: condensed.expand(fitted(condensed.reduce(values)))

    return on_few_rows


def _reweighted(block: Block, fitter: Fitter, cell_weights: Floats) -> Block:
    """Rescale the weights so that each cell's weighted expected count is about `cell_weights`.

    A cell is a period, or a period and group. A Poisson fit otherwise gives more weight to cells
    with more events. Each cell's weights are divided by their total, and by a rough estimate of the
    cell's rate. That estimate comes from a least-squares fit to the log rates of the cells that
    have events. The cells' influence is therefore unchanged if a constant, or any linear
    combination of the regressors, is added to the log rates.
    """
    shares = divide(block.weights, block.by_row(block.cell_sums(block.weights)))
    rates = block.cell_sums(shares * block.outcome)
    has_events = rates > 0
    log_rates = np.log(np.where(has_events, rates, 1.0))
    fitted = fitter(block.with_weights(shares * block.by_row(has_events * cell_weights)))
    rough = fitted(block.by_row(log_rates))

    # Keep each prediction near the range of its cluster's observed log rates.
    lowest = np.min(log_rates, axis=1, where=has_events, initial=np.inf).clip(max=log_rates.max())
    highest = np.max(log_rates, axis=1, where=has_events, initial=-np.inf).clip(min=lowest)
    rough = rough.clip(block.repeated(lowest - _MARGIN), block.repeated(highest + _MARGIN))
    scales = np.exp(block.cell_sums(shares * rough))
    return block.with_weights(shares * block.by_row(cell_weights / scales))


def _largest_by_cluster(block: Block, values: Floats) -> Floats:
    """Return each cluster's largest value among its fitted rows, floored at 0."""
    return np.maximum.reduceat(values * (block.fitted_weights > 0), block.starts[:-1])


def fit_poisson(
    block: Block,
    fitter: Fitter,
    factors: Sequence[Hashable],
    *,
    cell_weights: Floats | None = None,
    shared: bool = False,
) -> PoissonFit:
    """Fit the Poisson regression in every cluster at once, by Newton's method.

    `fitter` defines the regressors, and `factors` names those that are cluster-specific fixed
    effects.

    `cell_weights` optionally has one weight for each cell (period, or period and group). A cell's
    influence on the fit is then roughly proportional to its weight, regardless of its event count.

    Set `shared` if the clusters have coefficients in common. A Newton step that is too long is then
    shortened by the same factor in every cluster.
    """
    lacks_events = _without_events(block, factors)
    block = block.with_weights(block.weights * ~lacks_events)
    fitter = _condensing(fitter, bins_of(block))
    if cell_weights is not None:
        block = _reweighted(block, fitter, cell_weights)
    rates = block.outcome
    is_fitted = block.fitted_weights > 0

    # Start from each cluster's mean rate.
    mean_rates = block.means(rates)
    log_means = block.repeated(np.log(np.where(mean_rates > 0, mean_rates, 1.0))) * block.ones
    falls = np.zeros(len(mean_rates), dtype=int)
    moved = np.inf
    for _ in range(_MOST_STEPS):
        means = bounded_exp(log_means)
        if moved > _STALE_DISTANCE:
            working_means = means
            moved = 0.0
            fitted = fitter(block.with_weights(block.weights * working_means))
        # The Newton step is the fit of the working residuals. Separated clusters stop moving.
        step = fitted(is_fitted * (rates - means) / working_means)
        step *= block.repeated(falls < _MOST_FALLS)
        sizes = _largest_by_cluster(block, np.abs(step))
        if sizes.max() > _SIZE_OF_A_FALL:
            fall_at_zero_counts = _largest_by_cluster(block, -step * (rates == 0))
            falls += fall_at_zero_counts > _SIZE_OF_A_FALL
            # Shorten a long upward step, which would overshoot because the mean is exponential.
            excess = (_largest_by_cluster(block, step) / _LONGEST_STEP).clip(1)
            step /= excess.max() if shared else block.repeated(excess)
        log_means += step
        moved += sizes.max()
        converged = sizes < TOLERANCE
        if converged.all() or (shared and falls.max() == _MOST_FALLS):
            break
    is_separated = falls == _MOST_FALLS
    # With shared coefficients, separation in one cluster stops the iterations in all clusters.
    # Report only the separation, and not that the other clusters failed to converge.
    has_not_converged = ~converged & ~(is_separated.any() if shared else is_separated)
    means = np.where(lacks_events, 0.0, bounded_exp(log_means))
    return PoissonFit(block, log_means, means, is_separated, has_not_converged)


def fit_poisson_within(
    block: Block, fitter: Fitter, factors: Sequence[Hashable], cell_weights: Floats | None
) -> PoissonFit:
    """Fit a separate Poisson regression in each cluster.

    Without numeric covariates, rows with the same cluster, period, group and factor levels have the
    same fitted mean. The iterations then run on one row for each such set, and the result is
    expanded to all rows.
    """
    if len(block.numbers) > 1 or (bins := bins_of(block)) is None:
        return fit_poisson(block, fitter, factors, cell_weights=cell_weights)
    condensed = condense(block, bins)
    small = replace(condensed.small, numbers=condensed.reduce(block.outcome)[None])
    fit = fit_poisson(small, fitter, factors, cell_weights=cell_weights)
    rescaling = condensed.expand(divide(fit.block.weights, small.weights))
    return fit._replace(
        block=block.with_weights(block.weights * rescaling),
        log_means=condensed.expand(fit.log_means),
        means=condensed.expand(fit.means),
    )


def refit_with_cell_effects(block: Block, fitter: Fitter, start: Floats, cells: Flags) -> Floats:
    """Refit with a separate effect in each flagged cell (period, or period and group).

    Return the (n,) log means, with the cell effects left out.

    The `fitter` must fit the cell effects too, and leave them out of the values that it returns.
    Given the other terms, a cell's multiplicative effect is its observed count divided by its
    expected count, which is well defined even if the observed count is 0. A cluster that does not
    converge, as under separation, keeps the (n,) log means in `start`.
    """
    fitter = _condensing(fitter, bins_of(block))
    rates = block.outcome
    events = block.cell_sums(block.weights * rates)
    log_means = start.copy()
    moved = np.inf
    long_steps = np.zeros(len(events), dtype=int)
    for _ in range(_MOST_REFITTING_STEPS):
        means = bounded_exp(log_means)
        expected_events = block.cell_sums(block.weights * means)
        effects = np.where(cells, divide(events, expected_events), 1.0)
        means *= block.by_row(effects)
        if moved > _STALE_DISTANCE:
            working_means = means
            moved = 0.0
            fitted = fitter(block.with_weights(block.weights * working_means))
        working_residuals = divide((block.fitted_weights > 0) * (rates - means), working_means)
        step = fitted(working_residuals)
        step *= block.repeated(long_steps < _MOST_LONG_REFITTING_STEPS)
        sizes = _largest_by_cluster(block, np.abs(step))
        long_steps += sizes > _SIZE_OF_A_FALL
        log_means += step / block.repeated(sizes.clip(1))
        moved += sizes.max()
        if sizes.max() < _REFITTING_TOLERANCE:
            break
    converged = (sizes < _REFITTING_TOLERANCE) & (long_steps < _MOST_LONG_REFITTING_STEPS)
    return np.where(block.repeated(converged), log_means, start)
