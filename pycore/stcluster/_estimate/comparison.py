"""The records that define a contrast (a comparison of periods) and hold its estimates."""

from typing import Literal, NamedTuple

import numpy as np

from .._design.assignment import Cohort
from .._design.terms import Variable
from .._preset.local_level import LocalLevel
from .._types import Array, Flags, Floats
from .family import Failure
from .paths import ResidualPaths, TermsFit


class Baseline(NamedTuple):
    """Hold the weights that baseline="auto" puts on the pre-treatment periods.

    Attributes
    ----------
    model : The time-series model from which the weights are derived.
    periods : (periods,) flags that mark the pre-treatment periods in which some control has data.
    weights : One weight for each flagged period, for a cluster that is observed in all of them.
    uses_later_periods : True if the pre-treatment periods were too few to refit the common terms,
        so that the model was chosen from residuals of the fit on all periods.
    """

    model: LocalLevel
    periods: Flags
    weights: Floats
    uses_later_periods: bool


class Contrast(NamedTuple):
    """Define a comparison of periods, for one cohort of treated clusters and for the controls.

    Attributes
    ----------
    kind : The average effect, one row of an event study, or the trend before treatment.
    cohort : The treated clusters, which all start treatment in the same period.
    regressor : (periods,) array. The regressor of interest: 0 in a baseline period, 1 in a period
        that is compared with the baseline, and nan in one that is left out. For a trend, the
        regressor is the number of periods since the start of treatment.
    baseline : The weighted baseline, with baseline="auto".
    cell_weights : (cells,) array or None. The relative weight of each cell in a Poisson model.
    """

    kind: Literal["average", "event", "trend"]
    cohort: Cohort
    regressor: Floats
    baseline: Baseline | None = None
    cell_weights: Floats | None = None


class EstimatorOutput(NamedTuple):
    """Hold the output of `by_regression` or `by_weighted_means`, for n rows of data.

    Attributes
    ----------
    fit : The fit of the cluster-specific terms.
    values : (clusters,) array. The estimates, with nan where the effect is not identified.
    row_weights : (n,) array. A cluster's estimate is the sum of its outcomes times these weights.
        For counts this equality holds to first order, on the log scale.
    before, after : (clusters, cells) arrays of weights. A cell is a period, or a period and group.
        A cluster's estimate is the mean of its residuals weighted by `after`, minus their mean
        weighted by `before`. Triple differences take this change in the group that the policy
        reaches, and subtract the change in the other group.
    rows : (n,) flags that mark the rows from which those residuals are computed.
    unexplained_share : (clusters,) array. It is sqrt(1 - R^2) from regressing the regressor of
        interest on the other terms, so a small value means near collinearity.
    failures : By cluster code, the reason why a Poisson model gave no estimate.
    """

    fit: TermsFit
    values: Floats
    row_weights: Floats
    before: Floats
    after: Floats
    rows: Flags
    unexplained_share: Floats
    failures: dict[int, Failure]


class FittedTerms(NamedTuple):
    """Describe each cluster's regression. Every array has the shape (clusters,).

    Attributes
    ----------
    collinear : For each term, flags that mark the clusters in which it was dropped as collinear.
    coefficients : The number of coefficients fitted for cluster-specific terms that are not
        absorbed.
    absorbed : The number of levels of the largest absorbed factor, minus 1.
    unexplained_share : sqrt(1 - R^2) from regressing the regressor of interest on the other terms.
    """

    collinear: dict[Variable, Flags]
    coefficients: Array
    absorbed: Array
    unexplained_share: Floats


class ContrastPaths(NamedTuple):
    """Hold each cluster's series of residuals, from which a contrast's estimates are computed.

    Attributes
    ----------
    cells : The indices of the cells (periods, or periods by group) that the series cover.
    residuals : Each cluster's outcome, prediction and residual in those cells.
    before, after : The weights of those cells in the estimates, as in `EstimatorOutput`.
    rows : The indices of the panel's rows from which the residuals are computed.
    """

    cells: Array
    residuals: ResidualPaths
    before: Floats
    after: Floats
    rows: Array


class ContrastFit(NamedTuple):
    """Hold one contrast (a comparison of periods), estimated in every cluster.

    Attributes
    ----------
    cells : (C,) array. The indices of the C cells (periods, or periods by group) that enter the
        estimates.
    estimates : (clusters,) array, before `shifts` are subtracted. It is nan where the effect is not
        identified.
    weights : (clusters, C) array. The weight of each cell's mean outcome in the estimate.
    usable : (clusters, C) flags. They are False for a treated cluster in a cell where no control
        has data, because the period effect there is unknown.
    used : The indices of the panel's rows that enter the estimates.
    failures : By cluster code, the reason why a Poisson model gave no estimate.
    shifts : (clusters,) array or None. The part of each estimate that is due to period effects.
    ambiguity : (clusters,) array or None. How far each estimate would move under a random set of
        period effects that the controls' data cannot detect. If this movement differs between
        clusters, the treatment effect is not identified.
    """

    contrast: Contrast
    cells: Array
    estimates: Floats
    weights: Floats
    usable: Flags
    used: Array
    terms: FittedTerms
    failures: dict[int, Failure]
    paths: ContrastPaths | None = None
    shifts: Floats | None = None
    ambiguity: Floats | None = None

    @property
    def identified(self) -> Flags:
        return np.asarray(~np.isnan(self.estimates))
