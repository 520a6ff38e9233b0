"""The Poisson fits of the model's terms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .._input.values import Coded
from .._linalg.block import Block
from .._linalg.common import fit_common
from .._linalg.irls import PoissonFit, fit_poisson, fit_poisson_within
from .._types import Flags, Floats
from .model import Model, covariates_of, factors_of


def failures_of(fit: PoissonFit) -> dict[int, str]:
    failures = dict.fromkeys(np.flatnonzero(fit.has_not_converged).tolist(), errors.NOT_CONVERGED)
    return failures | dict.fromkeys(np.flatnonzero(fit.is_separated).tolist(), errors.SEPARATED)


def fit_own_poisson(
    block: Block, model: Model, post: Floats | None
) -> tuple[Block, Floats, Floats, dict[int, str]]:
    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        own = model.fit_within(weighted, post)
        return lambda values: own.projection(weighted.weights * values)

    equal = np.ones(len(block.cells)) if model.has_common_fit else None
    fit = fit_poisson_within(block, fitter, factors_of(model.in_each_cluster), equal)
    return fit.working_block, fit.log_means, fit.means, failures_of(fit)


def working_block(block: Block, model: Model, controls: Flags, names: Coded) -> Block:
    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        own, covariates = model.fit_within(weighted), covariates_of(weighted, model.common)
        fit = fit_common(own, model.common_factors(weighted), covariates, controls)

        def fitted(values: Floats) -> Floats:
            common = fit.fitted(values).values
            return common + own.projection(weighted.weights * (values - common))

        return fitted

    in_control = block.repeated(controls)
    only_controls = block.with_weights(block.weights * in_control)
    factors, equal = factors_of(model.in_each_cluster), np.ones(len(block.cells))
    fit = fit_poisson(only_controls, fitter, factors, cell_weights=equal, shared=True)
    if failures := failures_of(fit):
        terms = [term for each in (*model.own, *model.common) for term in each.terms]
        raise errors.no_poisson_fit(names.named(failures), next(iter(failures.values())), terms)
    numbers = block.numbers.copy()
    residuals = block.outcome / np.where(fit.means > 0, fit.means, np.inf) - (fit.means > 0)
    numbers[-1] = (fit.log_means + residuals) * block.ones
    weights = np.where(in_control, fit.working_block.weights, 1.0)
    return replace(block.with_weights(weights), numbers=numbers)
