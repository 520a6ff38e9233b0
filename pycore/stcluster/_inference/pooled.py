"""Why a pooled regression's coefficient differs from the estimate."""

import numpy as np

from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits
from .ttest import TTest


def pooled_differs(fits: ClusterFits, test: TTest) -> list[Diagnostic]:
    estimates, sample, design = test.estimates, fits.cells.sample, fits.cells.sample.design
    if not abs(estimates.pooled - test.estimate) > 1e-6 * max(abs(test.estimate), estimates.spread):
        return []
    weights = fits.cells.weights[fits.codes]
    applies = {
        "own_regressors": sample.could_use_common_slopes
        or (sample.compares_means and sample.roles.fitted),
        "fitted_on_controls": fits.cells.common or (fits.cells.own_regressors and sample.periods),
        "equal_say": np.ptp(weights[:, weights.any(axis=0)]) > 0,
        "clean_controls": len(sample.assignment.cohorts) > 1,
        "fewer_periods": isinstance(design.baseline, int) or design.anticipation or design.horizon,
        "weighted_periods": design.baseline == "auto",
    }
    reasons = [Diagnostic(cause) for cause, found in applies.items() if found]
    if not sample.compares_means:
        effects = set(sample.roles.redundant)
        if any(variable.absorbed for variable in sample.roles.fitted):
            effects.add("cluster")
        for kind in ("cluster", "period"):
            if kind not in effects:
                reasons.append(Diagnostic("model_lacks", kind=kind))
    reasons = reasons or [Diagnostic("other_model")]
    if test.conf_int.low <= estimates.pooled <= test.conf_int.high:
        return [Diagnostic("pooled_differs", reasons=reasons)]
    return [Diagnostic("pooled_outside", pooled=estimates.pooled, reasons=reasons)]
