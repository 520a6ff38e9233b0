"""Without pre-treatment rows: each cluster's fit at the treated clusters' covariate means."""

from collections.abc import Callable

import numpy as np

from .. import _error_messages as errors
from .._design.terms import Variable
from .._input.values import Coded
from .._linalg.block import Block, select_block
from .._linalg.irls import fit_poisson
from .._linalg.within import RegressorValues, fit_within
from .._types import Floats
from .contrasts import Contrast, ContrastFit, OwnTerms
from .counts import sides_without_events
from .panel import Panel
from .poisson import failures_of

MAX_CATEGORIES = 500


def _regressors(
    panel: Panel, block: Block
) -> tuple[list[RegressorValues], list[Floats], list[Variable]]:
    """Each covariate and dummy in the block's rows, its origin by cluster, and its variable."""
    rows, count = panel.rows, panel.rows.shape[0]
    regressors, origins, variables = [], [], []
    for variable in panel.model.own:
        if not isinstance(variable.values, Coded):
            place = rows.covariates.index(variable)
            regressors.append(RegressorValues(block.numbers[place], rows.rounding[place]))
            origins.append(rows.origin[place])
            variables.append(variable)
            continue
        if (categories := len(variable.values.uniques)) > MAX_CATEGORIES:
            raise errors.too_many_categories(variable.name, categories, MAX_CATEGORIES)
        codes = rows.levels[variable][block.source]
        for category in range(1, categories):
            regressors.append(RegressorValues((codes == category) * block.ones))
            origins.append(np.zeros(count))
            variables.append(variable)
    return regressors, origins, variables


def _log_means(panel: Panel, block: Block) -> tuple[Floats, dict[int, str]]:
    """Each row's log mean in its cluster's Poisson fit, and why some clusters have none."""

    def fitter(weighted: Block) -> Callable[[Floats], Floats]:
        own = fit_within(weighted, [], _regressors(panel, weighted)[0])
        return lambda values: own.projection(weighted.weights * values)

    fit = fit_poisson(block, fitter, [])
    return fit.log_means, failures_of(fit) | sides_without_events(
        panel.cells, np.zeros(1), ("", "")
    )


def fit_means(panel: Panel, contrast: Contrast) -> ContrastFit:
    rows, count = panel.rows, panel.rows.shape[0]
    block = select_block(rows, np.arange(1))
    regressors, origins, variables = _regressors(panel, block)
    has_rows, outcome, failures = block.total_weights > 0, block.outcome, dict[int, str]()
    if panel.model.is_poisson:
        outcome, failures = _log_means(panel, block)
    estimates = np.where(has_rows, rows.origin[-1] + block.means(outcome), np.nan)
    collinear = {variable: np.zeros(count, dtype=bool) for variable in panel.model.own}
    coefficients = np.zeros(count, dtype=int)
    if regressors:
        own = fit_within(block, [], regressors)
        means = np.array(origins) + [block.means(each.values) for each in regressors]
        treated = contrast.cohort.clusters[has_rows[contrast.cohort.clusters]]
        centre = means[:, treated].sum(axis=1, keepdims=True) / max(len(treated), 1)
        estimates += ((centre - means) * own.slopes(outcome)).sum(axis=0)
        for place, variable in enumerate(variables):
            is_dropped = own.lengths[place] == 0
            if isinstance(variable.values, Coded):
                # A category that neither cluster has is no part of the comparison.
                is_dropped &= (centre[place] != 0) | (means[place] != 0)
            collinear[variable] |= is_dropped
            coefficients += ~is_dropped
    estimates[list(failures)] = np.nan
    return ContrastFit(
        contrast=contrast,
        cells=block.cells,
        estimates=estimates,
        loadings=np.ones((count, 1)),
        usable=np.ones((count, 1), dtype=bool),
        used=np.arange(len(rows.clusters)),
        terms=OwnTerms(collinear, coefficients, np.zeros(count, dtype=int), np.ones(count)),
        failures=failures,
    )
