"""The error that several treated clusters share through the common terms.

Averaging N independent treated clusters divides rho by sqrt(N). But they are all net of the same
fitted terms, whose error does not average out: that of their region's controls, or of a slope when
their covariates lie away from the controls'. So the divisor d is taken from the estimate's weights.

Measure variances in units of a control's own, with equal noise in all clusters. The estimate has
the variance 1/N + X, where X comes from its weights on the controls. The test allows for
c (1/d^2 + 1/m), where c is the variance of a control's estimate when it is out of sample. Equating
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
    """Return the variance of each weighted sum of a cluster's means in these cells.

    `weights` is (clusters, cells). The noise is white, or follows the auto baseline's model.
    """
    if baseline is None:
        return np.asarray((weights**2).sum(axis=1))
    groups = panel.sample.groups
    exposed = cells % groups == groups - 1
    clock = panel.sample.clock.at(cells[exposed] // groups)
    return contrast_variances(baseline.model, weights[:, exposed], clock)


def _on_rows(common: CommonFit, weights: Floats) -> Floats:
    """Spread (clusters, cells) weights over the rows of the common fit."""
    block = common.effects.own.block
    per_weight = divide(weights, block.cell_sums(block.weights))
    return np.asarray(block.fitted_weights * block.by_row(per_weight))


def _out_of_sample_variance(
    common: CommonFit, weights: Floats, treated: Array, controls: Array
) -> float:
    """Return c, for one contrast with these (clusters, cells) weights.

    A control whose estimate has the leverage h in the common fit has the variance 1 / (1 - h) out
    of sample. The auto rho has already measured a single treated cluster against the controls, so c
    is at most the variance of such a cluster.
    """
    block, row_weights, m = common.effects.own.block, _on_rows(common, weights), len(controls)
    own = block.cluster_sums(divide(row_weights**2, block.weights))[controls]
    predicted = common.prediction_variances(row_weights)
    leverages = divide(predicted[controls], own)
    of_control = divide(1.0, (1 - leverages).round(9), 1.0).mean() * (m - 1) / m
    of_one_treated = 1 + predicted[treated].mean() / own.mean() - 1 / m
    return max(float(min(of_control, of_one_treated)), 1.0)


def shared_error_factor(
    panel: Panel, fits: Sequence[ContrastFit], treated: Sequence[Array], controls: Array
) -> float:
    """Return d / sqrt(N), which is 1 if the treated clusters share no fitted term."""
    count, m = sum(map(len, treated)), len(controls)
    if count < 2 or panel.common_terms is None or (common := panel.common_terms.fit) is None:
        return 1.0
    cells, baseline = np.arange(panel.rows.shape[1]), fits[0].contrast.baseline

    def controls_variances(weights: Floats) -> Floats:
        return variances_under_equal_noise(panel, baseline, cells, weights[controls])

    # The estimate is a weighted sum of every cluster's net outcome. Gather those weights.
    direct, of_treated, out_of_sample = np.zeros(panel.rows.shape), 0.0, 0.0
    for fit, codes in zip(fits, treated, strict=True):
        weights, share = np.zeros(panel.rows.shape), len(codes) / count
        weights[:, fit.cells] = fit.weights
        direct[codes] = weights[codes] / count
        direct[controls] -= share * weights[controls] / m
        of_treated += share / count * controls_variances(weights).mean()
        out_of_sample += share * _out_of_sample_variance(common, weights, codes, controls)

    # The net outcome is the outcome minus the common fit, which puts more weight on the controls.
    block = common.effects.own.block
    through_the_fit = block.cell_sums(common.weights_behind(_on_rows(common, direct)))
    unit = controls_variances(m * direct).mean()
    independent = of_treated / unit
    shared = controls_variances(direct - through_the_fit).sum() / unit
    needed = (independent + shared) / out_of_sample - 1 / m
    return math.sqrt(independent / min(max(needed, independent), count * independent))
