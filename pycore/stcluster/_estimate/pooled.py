"""Why a pooled regression's coefficient differs from the estimate."""

import numpy as np

from .._design.sample import Sample
from .._errors import Diagnostic
from .._input.values import Coded, determines
from .by_cluster import ClusterFits


def _effects_lacking(sample: Sample) -> list[str]:
    """Which of "cluster" and "period" the model has no effects for. Finer effects serve too."""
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


def why_pooled_differs(fits: ClusterFits) -> list[Diagnostic]:
    """The ways in which the estimator differs from the user's pooled model."""
    sample, design, model = fits.sample, fits.sample.options, fits.panel.model
    weights = fits.panel.cells.weights[fits.codes]
    applies = {
        "own_regressors": sample.could_use_common_slopes or (sample.compares_means and model.own),
        "fitted_on_controls": model.common,
        "effects_on_controls": not model.common and model.own and sample.periods,
        "equal_say": model.is_poisson or np.ptp(weights[:, weights.any(axis=0)]) > 0,
        "clean_controls": len(sample.assignment.cohorts) > 1,
        "fewer_periods": isinstance(design.baseline, int) or design.anticipation or design.horizon,
        "weighted_periods": design.baseline == "auto",
    }
    reasons = [Diagnostic(cause) for cause, found in applies.items() if found]
    reasons += [Diagnostic("model_lacks", kind=kind) for kind in _effects_lacking(sample)]
    return reasons or [Diagnostic("other_model")]
