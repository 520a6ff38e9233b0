"""Poisson pseudo-likelihood, by iteratively reweighted least squares.

A block's outcome is here a rate r, the count over its exposure and any offset, and its weights w
include that exposure. The fit is the log mean eta at which sum(w x (r - exp(eta))) = 0 for every
regressor x.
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

# Given a block with some weights, a fitter returns the function that maps any (n,) values to their
# least-squares fit.
Fitter = Callable[[Block], Callable[[Floats], Floats]]

TOLERANCE: Final = 1e-9
_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# A refit starts near its solution, and no test rests on its last digits.
_MOST_REFITTING_STEPS = 30
_MOST_LONG_REFITTING_STEPS = 6
_REFITTING_TOLERANCE = 1e-6
# New weights cost a factorisation, so the old ones serve until the steps add up to this.
_STALE_DISTANCE = 0.25
# Under separation, some log mean falls by 1 or more in every step, for ever.
_SIZE_OF_A_FALL = 0.5
_MOST_FALLS = 14
# A rough fit may set a cell's log scale this far beyond the cluster's own log rates.
_MARGIN = 1.5


class PoissonFit(NamedTuple):
    """Hold a Poisson fit of a block's n rows.

    The `block` has the prior weights w of the fit, and `log_means` is eta. `means` is exp(eta), but
    0 in a fixed effect that has no event. The last two fields flag clusters that have no fit.
    """

    block: Block
    log_means: Floats
    means: Floats
    is_separated: Flags
    has_not_converged: Flags

    @property
    def working_block(self) -> Block:
        """The block with the weights w exp(eta) of the last least-squares step."""
        return self.block.with_weights(self.block.weights * self.means)


def bounded_exp(log_means: Floats) -> Floats:
    """Exponentiate, but stay away from 0 and infinity in a cluster whose fit runs away."""
    means = np.asarray(np.clip(log_means, -200, 200))
    return np.exp(means, out=means)


def _without_events(block: Block, factors: Sequence[Hashable]) -> Flags:
    """Flag the rows of any cluster, or any level of a factor in a cluster, that has no event."""
    events = block.fitted_weights * block.outcome
    lacks_events = block.repeated(block.cluster_sums(events) == 0)
    for factor in factors:
        levels = block.rows.levels[factor][block.source]
        pairs = pd.factorize(block.clusters * (levels.max() + 1) + levels)[0]
        lacks_events |= (np.bincount(pairs, events) == 0)[pairs]
    return np.asarray(lacks_events & (block.ones > 0))


def _condensing(fitter: Fitter, bins: Bins | None) -> Fitter:
    """Wrap a fitter so that it works on a few rows that stand for many."""

    def on_few_rows(block: Block) -> Callable[[Floats], Floats]:
        condensed = condense(block, bins)
        fitted = fitter(condensed.small)
        return lambda values: condensed.expand(fitted(condensed.reduce(values)))

    return on_few_rows


def _reweighted(block: Block, fitter: Fitter, cell_weights: Floats) -> Block:
    """Rescale the weights so that each cell's weighted expected count is about its `cell_weights`.

    Each cell's weights are divided by their total and by a rough estimate of the cell's rate: the
    least-squares fit of the log rates of the cells that have events. A factor that the regressors
    can remove multiplies that estimate too, and so changes nothing.
    """
    shares = divide(block.weights, block.by_row(block.cell_sums(block.weights)))
    rates = block.cell_sums(shares * block.outcome)
    has_events = rates > 0
    log_rates = np.log(np.where(has_events, rates, 1.0))
    fitted = fitter(block.with_weights(shares * block.by_row(has_events * cell_weights)))
    rough = fitted(block.by_row(log_rates))

    lowest = np.min(log_rates, axis=1, where=has_events, initial=np.inf).clip(max=log_rates.max())
    highest = np.max(log_rates, axis=1, where=has_events, initial=-np.inf).clip(min=lowest)
    rough = rough.clip(block.repeated(lowest - _MARGIN), block.repeated(highest + _MARGIN))
    scales = np.exp(block.cell_sums(shares * rough))
    return block.with_weights(shares * block.by_row(cell_weights / scales))


def _largest_by_cluster(block: Block, values: Floats) -> Floats:
    """Return each cluster's largest value in the rows that are fitted, and at least 0."""
    return np.maximum.reduceat(values * (block.fitted_weights > 0), block.starts[:-1])


def fit_poisson(
    block: Block,
    fitter: Fitter,
    factors: Sequence[Hashable],
    *,
    cell_weights: Floats | None = None,
    shared: bool = False,
) -> PoissonFit:
    """Fit every cluster at once, by Newton's method.

    `factors` are the cluster-specific fixed effects among the regressors. With `cell_weights`, one
    for each of the block's cells, the cells count in that proportion whatever their size. If the
    clusters have `shared` regressors, they take their steps together.
    """
    lacks_events = _without_events(block, factors)
    block = block.with_weights(block.weights * ~lacks_events)
    fitter = _condensing(fitter, bins_of(block))
    if cell_weights is not None:
        block = _reweighted(block, fitter, cell_weights)
    rates, is_fitted, levels = block.outcome, block.fitted_weights > 0, block.means(block.outcome)
    log_means = block.repeated(np.log(np.where(levels > 0, levels, 1.0))) * block.ones

    falls, moved = np.zeros(len(levels), dtype=int), np.inf
    for _ in range(_MOST_STEPS):
        means = bounded_exp(log_means)
        if moved > _STALE_DISTANCE:
            scale, moved = means, 0.0
            fitted = fitter(block.with_weights(block.weights * scale))
        step = fitted(is_fitted * (rates - means) / scale)
        step *= block.repeated(falls < _MOST_FALLS)
        sizes = _largest_by_cluster(block, np.abs(step))
        if sizes.max() > _SIZE_OF_A_FALL:
            falls += _largest_by_cluster(block, -step * (rates == 0)) > _SIZE_OF_A_FALL
            # A long step up overshoots, since the mean is exponential.
            excess = (_largest_by_cluster(block, step) / _LONGEST_STEP).clip(1)
            step /= excess.max() if shared else block.repeated(excess)
        log_means += step
        moved += sizes.max()
        converged = sizes < TOLERANCE
        if converged.all() or (shared and falls.max() == _MOST_FALLS):
            break
    is_separated = falls == _MOST_FALLS
    # With shared regressors, one cluster's separation is what stops all the others.
    has_not_converged = ~converged & ~(is_separated.any() if shared else is_separated)
    means = np.where(lacks_events, 0.0, bounded_exp(log_means))
    return PoissonFit(block, log_means, means, is_separated, has_not_converged)


def fit_poisson_within(
    block: Block, fitter: Fitter, factors: Sequence[Hashable], cell_weights: Floats | None
) -> PoissonFit:
    """Fit regressors that no two clusters share, on one row for each bin if none is numeric."""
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
    """Return the log means, without the effects, of a fit in which each of these cells has its own.

    The `fitter` must fit those effects and leave them out of what it returns. Given the rest of the
    fit, a cell's effect is its events over its expected events, which also serves a cell with none.
    A cluster in which the steps do not converge, as under separation, keeps its log means from the
    `start`.
    """
    fitter = _condensing(fitter, bins_of(block))
    rates, events = block.outcome, block.cell_sums(block.weights * block.outcome)
    log_means, moved, long_steps = start.copy(), np.inf, np.zeros(len(events), dtype=int)
    for _ in range(_MOST_REFITTING_STEPS):
        means = bounded_exp(log_means)
        effects = np.where(cells, divide(events, block.cell_sums(block.weights * means)), 1.0)
        means *= block.by_row(effects)
        if moved > _STALE_DISTANCE:
            scale, moved = means, 0.0
            fitted = fitter(block.with_weights(block.weights * scale))
        step = fitted(divide((block.fitted_weights > 0) * (rates - means), scale))
        step *= block.repeated(long_steps < _MOST_LONG_REFITTING_STEPS)
        sizes = _largest_by_cluster(block, np.abs(step))
        long_steps += sizes > _SIZE_OF_A_FALL
        log_means += step / block.repeated(sizes.clip(1))
        moved += sizes.max()
        if sizes.max() < _REFITTING_TOLERANCE:
            break
    converged = (sizes < _REFITTING_TOLERANCE) & (long_steps < _MOST_LONG_REFITTING_STEPS)
    return np.where(block.repeated(converged), log_means, start)
