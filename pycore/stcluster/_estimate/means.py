"""Compare cluster means, in a design that has no pre-treatment data.

Each cluster's estimate is its own regression's prediction at the treated clusters' average
covariates. Without covariates, the estimate is the cluster's mean outcome.
"""

from typing import NamedTuple

import numpy as np

from .._design.terms import Variable
from .._linalg.block import Block, select_block
from .._linalg.within import RegressorValues, WithinFit, fit_within
from .._types import Floats
from .common_terms import Panel
from .comparison import Contrast, ContrastFit, FittedTerms
from .counts import sides_without_events


class _AdjustedCovariate(NamedTuple):
    """Hold one regressor: a numeric variable, or the dummy for one level of a factor.

    Adding the (clusters,) `origin` to the regressor's values restores their original scale.
    """

    variable: Variable
    regressor: RegressorValues
    origin: Floats


def _columns(panel: Panel, block: Block) -> list[_AdjustedCovariate]:
    """List the regressors, with each factor expanded to dummies for all levels but the first."""
    rows = panel.rows
    columns = []
    for variable in panel.model.cluster_specific:
        if not variable.level_count:
            index = rows.covariates.index(variable)
            regressor = RegressorValues(block.numbers[index], rows.rounding[index])
            columns.append(_AdjustedCovariate(variable, regressor, rows.origin[index]))
        for level in range(1, variable.level_count):
            dummy = (rows.levels[variable][block.source] == level) * block.ones
            columns.append(
                _AdjustedCovariate(variable, RegressorValues(dummy), np.zeros(rows.shape[0]))
            )
    return columns


def fit_means(panel: Panel, contrast: Contrast) -> ContrastFit:
    """Estimate each cluster's mean, or its log for counts, at the treated covariate means."""
    rows = panel.rows
    family = panel.model.family
    count = rows.shape[0]
    block = select_block(rows, np.arange(1))

    def regression(weighted: Block) -> WithinFit:
        return fit_within(weighted, [], [each.regressor for each in _columns(panel, weighted)])

    fit = family.regress(block, regression)
    has_rows = block.total_weights > 0
    failures = fit.failures
    if not family.is_linear:
        failures = failures | sides_without_events(panel.cells, np.zeros(1))
    estimates = np.where(has_rows, rows.outcome_origin + block.means(fit.response), np.nan)
    collinear = {variable: np.zeros(count, dtype=bool) for variable in panel.model.cluster_specific}
    coefficients = np.zeros(count, dtype=int)
    if columns := _columns(panel, block):
        # Add (treated covariate means - the cluster's covariate means) x the cluster's slopes.
        means = np.array([each.origin + block.means(each.regressor.values) for each in columns])
        treated = contrast.cohort.clusters[has_rows[contrast.cohort.clusters]]
        centre = means[:, treated].sum(axis=1, keepdims=True) / max(len(treated), 1)
        estimates += ((centre - means) * fit.least_squares.slopes(fit.response)).sum(axis=0)
        for index, column in enumerate(columns):
            is_dropped = fit.least_squares.lengths[index] == 0
            if column.variable.level_count:
                # A level that is absent from this cluster and from the treated ones needs no slope.
                is_dropped &= (centre[index] != 0) | (means[index] != 0)
            collinear[column.variable] |= is_dropped
            coefficients += ~is_dropped
    estimates[list(failures)] = np.nan
    return ContrastFit(
        contrast=contrast,
        cells=block.cells,
        estimates=estimates,
        weights=np.ones((count, 1)),
        usable=np.ones((count, 1), dtype=bool),
        used=np.arange(len(rows.clusters)),
        terms=FittedTerms(collinear, coefficients, np.zeros(count, dtype=int), np.ones(count)),
        failures=failures,
    )
