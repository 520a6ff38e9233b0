"""Look for common terms that the controls estimate too poorly to apply to a treated cluster.

A common term is a covariate or fixed effect whose coefficients are shared by all the clusters, and
are estimated from the controls.
"""

import math

import numpy as np
from scipy import special

from .._arrays import divide, sums_by
from .._design.assignment import Cohort
from .._design.cells import Cells
from .._design.terms import Variable, factors_of, numeric_of
from .._errors import Diagnostic
from .._estimate.common_terms import CommonTerms, Panel
from .._types import Array, Floats

_FEWEST_IN_REGION = 3
# The significance level for calling a covariate's change in a treated cluster an outlier.
_CHANCE = 0.001


def _identified_alone(panel: Panel, found: CommonTerms) -> list[Diagnostic]:
    """Warn of terms meant to be shared by all clusters, but which only one cluster identifies.

    An example is a covariate that varies only in the treated state. That covariate's coefficient
    must then be fitted in that state alone.
    """
    sample = panel.sample
    rows = panel.cells.rows
    clusters_by_term: dict[str, set[int]] = {}
    for cluster, terms in found.fitted_alone.items():
        for term in terms:
            clusters_by_term.setdefault(term, set()).add(cluster)
    for factor in factors_of(panel.model.identified_alone):
        is_alone = rows.levels[factor] > 0
        # With person fixed effects, say, most levels belong to a single cluster by design. Warn
        # only if single-cluster levels cover under half of the rows.
        if is_alone.mean() < 0.5:
            clusters_by_term.setdefault(factor.terms[0], set()).update(rows.clusters[is_alone])
    places: dict[str, list[Diagnostic]] = {"only_in_treated": [], "only_in_one_control": []}
    for term, clusters in clusters_by_term.items():
        controls = np.intersect1d(list(clusters), sample.assignment.controls)
        treated = np.setdiff1d(list(clusters), controls)
        for cause, codes in (("only_in_treated", treated), ("only_in_one_control", controls)):
            if len(codes):
                names = sample.clusters.named(codes)
                places[cause].append(Diagnostic("term_in", term=term, clusters=names))
    return [Diagnostic(cause, places=each) for cause, each in places.items() if each]


def _small_regions(panel: Panel) -> list[Diagnostic]:
    """Warn if a treated cluster shares its fixed effects with only one or two controls.

    An example is region-by-year effects, where the treated state's region has one other state. For
    each of the treated cluster's rows, count the controls that share that row's fixed effect. The
    warning uses the median of those counts.
    """
    sample = panel.sample
    rows = panel.cells.rows
    diagnostics = []
    for factor in factors_of(panel.model.common):
        levels = rows.levels[factor]
        is_shared_control = panel.cells.is_control[rows.clusters] & (levels >= 0)
        if not is_shared_control.any():
            continue
        # Count the controls in each level of the fixed effect. Levels that no two clusters share
        # have the code -1, which indexes an extra 0 at the end of this array.
        controls = np.zeros(levels.max() + 2, dtype=int)
        counted = rows.where(is_shared_control).clusters_in_level(factor)
        controls[: len(counted)] = counted
        for cluster in np.intersect1d(sample.assignment.treated, rows.clusters).tolist():
            count = int(np.median(controls[levels[rows.clusters == cluster]]))
            if 0 < count < _FEWEST_IN_REGION:
                name = sample.clusters.named([cluster])
                term = factor.terms[0]
                diagnostics.append(Diagnostic("small_region", cluster=name, term=term, count=count))
    return diagnostics


def _means_by_side(cells: Cells, cohort: Cohort, variable: Variable) -> Floats:
    """Return each cluster's mean of a covariate before and after treatment, as (clusters, 2)."""
    rows = cells.rows
    sample = cells.sample
    # A period's side is 0 before treatment, 1 after it, and 2 if the period is left out.
    side_of_period = np.nan_to_num(sample.compared(cohort), nan=2).astype(int)
    bins = 3 * rows.clusters + side_of_period[rows.cells // sample.groups]
    shape = (rows.shape[0], 3)
    values = rows.numbers[rows.covariates.index(variable)]
    sums = sums_by(bins, rows.weights * values, shape)
    means = divide(sums, sums_by(bins, rows.weights, shape), np.nan)
    return means[:, :2]


def _far_from_the_controls(cells: Cells, cohort: Cohort, variable: Variable) -> Array:
    """List the treated clusters whose change in a covariate is an outlier relative to controls.

    The change is the mean after treatment minus the mean before. An outlier lies outside the range
    of the controls' changes by more than that range's width. It also lies outside the 99.9%
    prediction interval for a control's change.
    """
    means = _means_by_side(cells, cohort, variable)
    changes = means[:, 1] - means[:, 0]
    usual = changes[cells.is_control & ~np.isnan(changes)]
    own = changes[cohort.clusters]
    if (m := len(usual)) < 2:
        return np.zeros(0, dtype=int)
    beyond = np.maximum(own - usual.max(), usual.min() - own)
    is_far = beyond > np.ptp(usual) + 1e-9 * np.nanmax(np.abs(means))
    by_chance = -special.stdtrit(m - 1, _CHANCE / 2) * math.sqrt(1 + 1 / m) * usual.std(ddof=1)
    return np.asarray(cohort.clusters[is_far & (np.abs(own - usual.mean()) > by_chance)])


def _extrapolations(panel: Panel, found: CommonTerms) -> list[Diagnostic]:
    """Warn if a slope fitted on the controls is extrapolated far to reach a treated cluster."""
    sample = panel.sample
    clusters_by_term: dict[str, set[int]] = {}
    for variable, has_slope in zip(numeric_of(panel.model.common), found.has_slope, strict=True):
        for cohort in sample.assignment.cohorts if has_slope else ():
            if len(far := _far_from_the_controls(panel.cells, cohort, variable)):
                clusters_by_term.setdefault(variable.terms[0], set()).update(far.tolist())
    places = [
        Diagnostic("term_in", term=term, clusters=sample.clusters.named(sorted(clusters)))
        for term, clusters in clusters_by_term.items()
    ]
    return [Diagnostic("extrapolated", places=places)] if places else []


def check_common_terms(panel: Panel) -> list[Diagnostic]:
    """Run all the checks on the terms whose coefficients the clusters share, if there are any."""
    if (found := panel.common_terms) is None:
        return []
    diagnostics = [Diagnostic("collinear_terms", terms=found.dropped)] if found.dropped else []
    diagnostics += _identified_alone(panel, found)
    return diagnostics + _small_regions(panel) + _extrapolations(panel, found)
