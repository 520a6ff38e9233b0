"""Why a pooled regression's coefficient differs from the estimate."""

import numpy as np

from .._errors import Fact
from .._estimate.by_cluster import Fitted
from .._estimate.estimates import Estimates


def pooled_differs(fitted: Fitted, estimates: Estimates) -> list[Fact]:
    effect, spread = estimates.effect_and_spread()
    if not abs(estimates.pooled - effect) > 1e-6 * max(abs(effect), spread):
        return []
    sample, design = fitted.cells.sample, fitted.cells.sample.design
    weights = fitted.cells.weights[fitted.codes]
    applies = {
        "own_regressors": sample.covariates or sample.absorbed,
        "equal_say": np.ptp(weights[:, weights.any(axis=0)]) > 0,
        "clean_controls": len(sample.assignment.cohorts) > 1,
        "fewer_periods": design.baseline or design.anticipation,
    }
    reasons = [Fact(cause) for cause, found in applies.items() if found]
    if not sample.compares_means:
        held = {*sample.roles.restated, *["cluster"] * bool(sample.absorbed)}
        reasons += [
            Fact("model_lacks", kind=kind) for kind in ("cluster", "period") if kind not in held
        ]
    return [Fact("pooled_differs", reasons=reasons or [Fact("other_model")])]
