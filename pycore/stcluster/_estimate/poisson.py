"""Poisson pseudo-likelihood, by iterating the linear fits.

A block's outcome is then a rate r, the count over its exposure and any offset, and its weights w
hold that exposure. The fit is the log mean eta at which the sum of w x (r - exp(eta)) is zero for
every term x.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
import pandas as pd

from .._input.values import Coded
from .._types import Flags, Floats
from . import refusals
from .least_squares.block import Block
from .least_squares.common import fit_common
from .least_squares.condensed import Bins, bins_of, condense
from .model import Model, covariates_of, factors_of
from .refusals import NOT_CONVERGED, SEPARATED

# For a block with some weights: the function that gives the least-squares fit of any values.
Fitter = Callable[[Block], Callable[[Floats], Floats]]

TOLERANCE: Final = 1e-9
_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# The weights need no update, which costs a factorisation, until the steps add up to this.
_STALE = 0.25
# Under separation, some log mean falls by 1 or more in every step, for ever.
_A_FALL = 0.5
_MOST_FALLS = 14
# How far beyond a cluster's own log rates a rough fit may set a cell's scale.
_MARGIN = 1.5


class PoissonFit(NamedTuple):
    """Each row's fit. The `block` has the weights w exp(eta) of the last least-squares step.

    The `means` are exp(`log_means`), but 0 under an own fixed effect that has no event. `failures`
    has the reason for each cluster that has no fit.
    """

    block: Block
    log_means: Floats
    means: Floats
    failures: dict[int, str]


def bounded_exp(log_means: Floats) -> Floats:
    """exp, kept from 0 and infinity in a cluster whose fit runs away."""
    return np.asarray(np.exp(log_means.clip(-200, 200)))


def _without_events(block: Block, model: Model) -> Flags:
    """The rows in a cluster, or a level of its own fixed effects, that is fitted on no event."""
    events = block.fitted_weights * block.outcome
    is_dead = block.repeated(block.cluster_sums(events) == 0)
    for factor in factors_of(model.in_each_cluster):
        levels = block.rows.levels[factor][block.source]
        pairs = pd.factorize(block.clusters * (levels.max() + 1) + levels)[0]
        is_dead |= (np.bincount(pairs, events) == 0)[pairs]
    return np.asarray(is_dead & (block.ones > 0))


def with_weights(block: Block, weights: Floats) -> Block:
    """The block with these weights on the data's rows."""
    return replace(block, weights=np.where(block.ones > 0, weights, 1.0))


def _condensing(fitter: Fitter, bins: Bins | None) -> Fitter:
    """The same fitter, working on a few rows that stand for many."""

    def on_few_rows(block: Block) -> Callable[[Floats], Floats]:
        condensed = condense(block, bins)
        fitted = fitter(condensed.small)
        return lambda values: condensed.expand(fitted(condensed.reduce(values)))

    return on_few_rows


def _by_row(block: Block, by_cell: Floats) -> Floats:
    return np.asarray(by_cell.ravel()[block.bins])


def _evened(block: Block, fitter: Fitter) -> Block:
    """The block with weights that give each cell about one expected event.

    A cell's scale is the fit of the log rates of the cells that have events. So a factor that the
    terms can remove multiplies the scale too, and changes nothing.
    """
    totals = block.cell_sums(block.weights)
    shares: Floats = block.weights / _by_row(block, np.where(totals > 0, totals, np.inf))
    rates = block.cell_sums(shares * block.outcome)
    logs = np.log(np.where(rates > 0, rates, 1.0))
    rough = fitter(with_weights(block, np.where(_by_row(block, rates) > 0, shares, 0.0)))(
        _by_row(block, logs)
    )
    lowest = np.min(logs, axis=1, where=rates > 0, initial=np.inf).clip(max=logs.max())
    highest = np.max(logs, axis=1, where=rates > 0, initial=-np.inf).clip(min=lowest)
    rough = rough.clip(block.repeated(lowest - _MARGIN), block.repeated(highest + _MARGIN))
    scales = np.exp(_by_row(block, block.cell_sums(shares * rough)))
    return with_weights(block, shares / scales)


def fit_poisson(
    block: Block, model: Model, fitter: Fitter, *, evenly: bool, shared: bool = False
) -> PoissonFit:
    """The fit by Newton's steps, in all clusters at once.

    With `evenly` (ours), all cells count about equally. Clusters with `shared` terms step together.
    """
    is_dead = _without_events(block, model)
    block = with_weights(block, block.weights * ~is_dead)
    fitter = _condensing(fitter, bins_of(block))
    if evenly:
        block = _evened(block, fitter)
    rates, is_fitted, levels = block.outcome, block.fitted_weights > 0, block.means(block.outcome)
    log_means = block.repeated(np.log(np.where(levels > 0, levels, 1.0))) * block.ones

    def largest(values: Floats) -> Floats:
        return np.maximum.reduceat(values * is_fitted, block.starts[:-1])

    falls, moved = np.zeros(len(levels), dtype=int), np.inf
    for _ in range(_MOST_STEPS):
        means = bounded_exp(log_means)
        if moved > _STALE:
            scale, moved = means, 0.0
            fitted = fitter(with_weights(block, block.weights * scale))
        step = fitted(is_fitted * (rates - means) / scale)
        step *= block.repeated(falls < _MOST_FALLS)
        sizes = largest(np.abs(step))
        if sizes.max() > _A_FALL:
            falls += largest(-step * (rates == 0)) > _A_FALL
            # A long step up overshoots, since the mean is exponential.
            excess = (largest(step) / _LONGEST_STEP).clip(1)
            step /= excess.max() if shared else block.repeated(excess)
        log_means += step
        moved += sizes.max()
        converged = sizes < TOLERANCE
        if converged.all() or (shared and falls.max() == _MOST_FALLS):
            break
    failures = dict.fromkeys(np.flatnonzero(~converged).tolist(), NOT_CONVERGED)
    if (separated := np.flatnonzero(falls == _MOST_FALLS).tolist()) and shared:
        failures = {}
    failures.update(dict.fromkeys(separated, SEPARATED))
    means = np.where(is_dead, 0.0, bounded_exp(log_means))
    return PoissonFit(with_weights(block, block.weights * means), log_means, means, failures)


def fit_own_poisson(block: Block, model: Model, post: Floats | None) -> PoissonFit:
    """Each cluster's fit of its own terms and any `post`, as `Model.fit_own` has them."""

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        own = model.fit_own(weighted, post)
        return lambda values: own.projection(weighted.weights * values)

    if len(block.numbers) > 1 or (bins := bins_of(block)) is None:
        return fit_poisson(block, model, fitter, evenly=model.has_common_fit)
    # Without covariates a bin's rows share their mean, so its own rate is all that counts.
    condensed = condense(block, bins)
    small = replace(condensed.small, numbers=condensed.reduce(block.outcome)[None])
    fit = fit_poisson(small, model, fitter, evenly=model.has_common_fit)
    factors = fit.block.weights / np.where(small.weights > 0, small.weights, np.inf)
    factors, log_means, means = map(condensed.expand, (factors, fit.log_means, fit.means))
    return PoissonFit(with_weights(block, block.weights * factors), log_means, means, fit.failures)


def working_block(block: Block, model: Model, controls: Flags, names: Coded) -> Block:
    """The block on which least squares gives the controls' Poisson fit of all the terms."""

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        own, covariates = model.fit_own(weighted), covariates_of(weighted, model.common)
        fit = fit_common(own, model.common_factors(weighted), covariates, controls)

        def fitted(values: Floats) -> Floats:
            common = fit.fitted(values).values
            return common + own.projection(weighted.weights * (values - common))

        return fitted

    in_control = block.repeated(controls)
    only_controls = with_weights(block, block.weights * in_control)
    fit = fit_poisson(only_controls, model, fitter, evenly=True, shared=True)
    if fit.failures:
        terms = [term for each in (*model.own, *model.common) for term in each.terms]
        reason = next(iter(fit.failures.values()))
        raise refusals.no_poisson_fit(names.named(fit.failures), reason, terms)
    numbers = block.numbers.copy()
    residuals = block.outcome / np.where(fit.means > 0, fit.means, np.inf) - (fit.means > 0)
    numbers[-1] = (fit.log_means + residuals) * block.ones
    weights = np.where(in_control, fit.block.weights, 1.0)
    return replace(with_weights(block, weights), numbers=numbers)
