"""Reduce the rho divisor when several treated clusters share the error of the common fit.

The test divides rho by a number d, the rho divisor, because the average of N treated clusters is
less noisy than one. If they are independent, d = sqrt(N). But all of them are adjusted with the
same estimated common terms, and that estimation error does not average out. The error matters when
the treated clusters share a region-by-year effect, or when their covariates are far from the
controls'.

To find d, assume equal noise in all clusters, and take the variance of one cluster's unadjusted
estimate as the unit. The estimated effect then has the variance 1/N + X, where X comes from its
weights on the m controls, both directly and through the common fit. The test allows for the
variance c (1/d^2 + 1/m), where c is the variance of a control's leave-one-out estimate. Equating
the two gives d, which is kept between 1 and sqrt(N). This step is approximate.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import divide
from .._linalg.common import CommonFit
from .._preset.local_level import contrast_variances
from .._types import Array, Floats
from .common_terms import Panel
from .comparison import Baseline, ContrastFit


def variances_under_equal_noise(
    panel: Panel, baseline: Baseline | None, cells: Array, weights: Floats
) -> Floats:
    """Return the variance of each cluster's estimate, if all clusters are equally noisy.

    An estimate is a weighted sum of the mean outcomes in `cells` (periods, or periods by group),
    with the (clusters, cells) `weights`. Without a `baseline`, the cell means are independent with
    variance 1. With a `baseline`, they follow its time-series model.
    """
    if baseline is None:
        return np.asarray((weights**2).sum(axis=1))
    groups = panel.sample.groups
    exposed = cells % groups == groups - 1
    clock = panel.sample.clock.at(cells[exposed] // groups)
    return contrast_variances(baseline.model, weights[:, exposed], clock)


def _on_rows(common: CommonFit, weights: Floats) -> Floats:
    """Divide each cluster's weight on a period (and group) among the rows of data in it.

    Each row's share is proportional to its regression weight.
    """
    block = common.effects.own.block
    per_weight = divide(weights, block.cell_sums(block.weights))
    return np.asarray(block.fitted_weights * block.by_row(per_weight))


def _out_of_sample_variance(
    common: CommonFit, weights: Floats, treated: Array, controls: Array
) -> float:
    """Return the variance of a control's leave-one-out estimate, relative to an unadjusted one.

    An unadjusted estimate applies the (clusters, cells) `weights` to the outcome without removing
    `common`, the fit of the terms that all clusters share. Leaving out a control that has the
    leverage h in the common fit multiplies its variance by 1 / (1 - h). The result is at least 1.
    It is at most the same variance ratio for one treated cluster, because rho="auto" has already
    compared a single treated cluster with the controls.
    """
    block = common.effects.own.block
    row_weights = _on_rows(common, weights)
    m = len(controls)
    unadjusted = block.cluster_sums(divide(row_weights**2, block.weights))[controls]
    predicted = common.prediction_variances(row_weights)
    leverages = divide(predicted[controls], unadjusted)
    of_control = divide(1.0, (1 - leverages).round(9), 1.0).mean() * (m - 1) / m
    of_one_treated = 1 + predicted[treated].mean() / unadjusted.mean() - 1 / m
    return max(float(min(of_control, of_one_treated)), 1.0)


def shared_error_factor(
    panel: Panel, fits: Sequence[ContrastFit], treated: Sequence[Array], controls: Array
) -> float:
    """Return the correction for estimation error that the N treated clusters share.

    If those clusters are independent, the test divides rho by sqrt(N). The result multiplies that
    divisor. The result is 1 if there is one treated cluster, or if the clusters share no
    coefficients.
    """
    count = sum(map(len, treated))
    m = len(controls)
    if count < 2 or panel.common_terms is None or (common := panel.common_terms.fit) is None:
        return 1.0
    cells = np.arange(panel.rows.shape[1])
    baseline = fits[0].contrast.baseline

    def controls_variances(weights: Floats) -> Floats:
        return variances_under_equal_noise(panel, baseline, cells, weights[controls])

    # The estimated effect is a weighted sum of all clusters' adjusted outcomes. Gather the weights.
    direct = np.zeros(panel.rows.shape)
    of_treated = 0.0
    out_of_sample = 0.0
    for fit, codes in zip(fits, treated, strict=True):
        share = len(codes) / count
        weights = np.zeros(panel.rows.shape)
        weights[:, fit.cells] = fit.weights
        direct[codes] = weights[codes] / count
        direct[controls] -= share * weights[controls] / m
        of_treated += share / count * controls_variances(weights).mean()
        out_of_sample += share * _out_of_sample_variance(common, weights, codes, controls)

    # Each adjusted outcome has had the common fit subtracted, and that fit is itself a weighted sum
    # of the controls' outcomes.
    block = common.effects.own.block
    through_the_fit = block.cell_sums(common.weights_behind(_on_rows(common, direct)))
    unit = controls_variances(m * direct).mean()
    independent = of_treated / unit
    shared = controls_variances(direct - through_the_fit).sum() / unit

    # Find 1/d^2, where d is the number by which the test divides rho. The estimate's variance is
    # `independent + shared`. Set that sum equal to the variance that the test assumes with m
    # controls, `out_of_sample` x (1/d^2 + 1/m).
    inverse_square = (independent + shared) / out_of_sample - 1 / m
    inverse_square = min(max(inverse_square, independent), count * independent)
    return math.sqrt(independent / inverse_square)
