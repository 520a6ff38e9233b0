"""Why a pooled regression's coefficient differs from the estimate."""

import numpy as np

from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits
from .._sample.redundant import determines
from .._sample.sample import Sample
from .._sample.values import Coded
from .ttest import TTest


def _effects_lacking(sample: Sample) -> list[str]:
    """Finer effects serve too, as counties do for states, and region by year for years."""
    if sample.compares_means:
        return []
    factors = [each.values for each in sample.roles.fitted if isinstance(each.values, Coded)]
    lacking = []
    for kind, codes in (("cluster", sample.clusters.codes), ("period", sample.assignment.periods)):
        if kind not in sample.roles.redundant and not any(
            determines(factor.codes[sample.keep], codes[sample.keep]) for factor in factors
        ):
            lacking.append(kind)
    return lacking


def pooled_differs(fits: ClusterFits, test: TTest) -> list[Diagnostic]:
    estimates, sample, design = test.estimates, fits.cells.sample, fits.cells.sample.design
    if not abs(estimates.pooled - test.estimate) > 1e-6 * max(abs(test.estimate), estimates.spread):
        return []
    weights = fits.cells.weights[fits.codes]
    applies = {
        "own_regressors": sample.could_use_common_slopes
        or (sample.compares_means and sample.roles.fitted),
        "fitted_on_controls": fits.cells.common,
        "effects_on_controls": not fits.cells.common
        and fits.cells.own_regressors
        and sample.periods,
        "equal_say": np.ptp(weights[:, weights.any(axis=0)]) > 0,
        "clean_controls": len(sample.assignment.cohorts) > 1,
        "fewer_periods": isinstance(design.baseline, int) or design.anticipation or design.horizon,
        "weighted_periods": design.baseline == "auto",
    }
    reasons = [Diagnostic(cause) for cause, found in applies.items() if found]
    reasons += [Diagnostic("model_lacks", kind=kind) for kind in _effects_lacking(sample)]
    reasons = reasons or [Diagnostic("other_model")]
    if test.conf_int.low <= estimates.pooled <= test.conf_int.high:
        return [Diagnostic("pooled_differs", reasons=reasons)]
    return [Diagnostic("pooled_outside", pooled=estimates.pooled, reasons=reasons)]
