"""Explain why the estimate differs from the coefficient in a model that the user fitted.

That model is called "pooled" because it is one regression on all the clusters together.
"""

import numpy as np

from .._arrays import divide
from .._design.dropped import BEYOND_HORIZON
from .._design.sample import Sample
from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits
from .._inference.ttest import TTest
from .._input.values import Coded, determines
from .._types import Floats


def _effects_lacking(sample: Sample) -> list[str]:
    """List which of the "cluster" and "period" fixed effects the user's model lacks.

    Finer effects count too: county effects, for example, stand in for state effects.
    """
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


def _differ(values: Floats) -> bool:
    """Return True if the positive values are not all equal, beyond rounding."""
    values = values[values > 0]
    return bool(len(values) and np.ptp(values) > 1e-6 * values.max())


def _differences(fits: ClusterFits) -> dict[str, object]:
    """Flag the reasons why this package's estimate may differ from the user's own coefficient.

    The user's regression pools all the clusters. In the result, each key names a reason that has a
    sentence in `_report/sentences.py`. The key's value is truthy if the reason applies to these
    data.
    """
    sample = fits.sample
    model = fits.panel.model
    cells = fits.panel.cells
    # A regression on all clusters together weights each cluster-period by the total weight of its
    # rows. In a Poisson model, the weight is the cluster-period's expected count.
    sizes = cells.weights
    if not model.family.is_linear:
        sizes = cells.rows.cell_sums(cells.rows.weights * cells.rows.outcome)
    mean_sizes = divide(sizes.sum(axis=1), np.sum(cells.counts > 0, axis=1))
    by_period = sizes[:, sample.groups - 1 :: sample.groups]
    contrasts = [fit.contrast for fit in fits.fits]
    treated_sizes = [
        by_period[cluster, contrast.regressor == 1]
        for contrast, treated in zip(contrasts, fits.treated, strict=True)
        for cluster in treated
    ]
    counts_periods_equally = model.fits_untreated_only or (
        model.has_common_fit and not model.family.is_linear
    )
    leaves_periods_out = BEYOND_HORIZON in sample.dropped or any(
        np.isnan(each.regressor[cells.periods_seen]).any() for each in contrasts
    )
    has_cluster_slopes = sample.compares_means and model.cluster_specific
    return {
        "equal_periods": counts_periods_equally and any(map(_differ, treated_sizes)),
        "weighted_periods": any(
            each.baseline and _differ(each.baseline.weights) for each in contrasts
        ),
        "fewer_periods": leaves_periods_out,
        "own_regressors": sample.could_use_common_slopes or has_cluster_slopes,
        "fitted_on_controls": model.common,
        "effects_on_controls": not model.common and fits.shifts is not None,
        "terms_on_untreated": model.fits_untreated_only and model.cluster_specific,
        "equal_say": _differ(mean_sizes[fits.controls])
        or _differ(mean_sizes[np.concatenate(fits.treated)]),
        "clean_controls": len(sample.assignment.cohorts) > 1,
    }


def check_pooled(test: TTest, fits: ClusterFits) -> list[Diagnostic]:
    """Add a note if the user's own treatment coefficient differs from this package's estimate.

    The note becomes a warning if that coefficient lies outside the t-test's confidence interval.
    """
    pooled = test.estimates.pooled
    spread = test.estimates.spread
    if not abs(pooled - test.estimate) > 1e-6 * max(abs(test.estimate), spread):
        return []
    found = [Diagnostic(cause) for cause, arises in _differences(fits).items() if arises]
    found += [Diagnostic("model_lacks", kind=kind) for kind in _effects_lacking(fits.sample)]
    reasons = Diagnostic("differences", reasons=found) if found else None
    if test.conf_int.low <= pooled <= test.conf_int.high:
        return [Diagnostic("pooled_differs", reasons=reasons)]
    return [Diagnostic("pooled_outside", pooled=pooled, reasons=reasons)]
