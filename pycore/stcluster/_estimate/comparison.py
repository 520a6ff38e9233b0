"""The records that pass between the steps of one comparison of periods."""

from typing import Literal, NamedTuple

import numpy as np

from .._design.assignment import Cohort
from .._design.terms import Variable
from .._preset.local_level import LocalLevel
from .._types import Array, Flags, Floats
from .family import Failure
from .paths import ResidualPaths, TermsFit


class Baseline(NamedTuple):
    """Hold the auto baseline's `model`, and its `weights` on the flagged pre-treatment `periods`.

    The weights are those of a cluster that has every period. The baseline `uses_later_periods` if
    the common terms could not be fitted on the past alone.
    """

    model: LocalLevel
    periods: Flags
    weights: Floats
    uses_later_periods: bool


class Contrast(NamedTuple):
    """Define a comparison of periods, for the treated clusters of one cohort.

    Its `kind` is the average effect, one row of an event study, or the trend before treatment.
    `regressor[t]` is 0 before treatment, 1 after it, and nan for a period that is left out. For a
    trend it is event time. In a Poisson model, `cell_weights` may say how much each cell counts.
    """

    kind: Literal["average", "event", "trend"]
    cohort: Cohort
    regressor: Floats
    baseline: Baseline | None = None
    cell_weights: Floats | None = None


class EstimatorOutput(NamedTuple):
    """Hold what an estimator finds from a `fit` to a block of n rows.

    Attributes
    ----------
    values : (clusters,) array. The estimates; nan where the effect is not identified.
    row_weights : (n,) array. An estimate is the sum of its cluster's outcomes times these. For
        counts that holds to first order, in logs.
    before, after : (clusters, cells) arrays. The estimate is a residual path's mean under the
        weights `after`, minus its mean under those `before`. Triple differences take the exposed
        group's change minus the other group's.
    rows : (n,) flags. The rows that those paths rest on.
    unexplained_share : (clusters,) array. The part of the spread of the regressor of interest that
        the other terms leave.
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
    """Describe each cluster's regression, in (clusters,) arrays.

    `collinear` flags where each term was dropped, and `coefficients` counts the rest. `absorbed`
    counts the levels of the largest absorbed factor.
    """

    collinear: dict[Variable, Flags]
    coefficients: Array
    absorbed: Array
    unexplained_share: Floats


class ContrastPaths(NamedTuple):
    """Hold the residual paths behind an estimate, in these `cells`, and their weights in it.

    `before` and `after` are as in `EstimatorOutput`. `rows` indexes the panel's rows in the paths.
    """

    cells: Array
    residuals: ResidualPaths
    before: Floats
    after: Floats
    rows: Array


class ContrastFit(NamedTuple):
    """Hold one contrast, estimated in every cluster.

    Attributes
    ----------
    cells : The C cells that the estimates rest on.
    estimates : (clusters,) array, before any `shifts`; nan where the effect is not identified.
    weights : (clusters, C) array. The weight of each cell's mean in the estimate.
    usable : (clusters, C) flags. They are false where a treated cluster has no control beside it.
    used : The indices of the panel's rows that the estimates rest on.
    shifts : (clusters,) array. The part of each estimate that period effects account for.
    ambiguity : The same for a random common shock that the controls cannot reveal.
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
