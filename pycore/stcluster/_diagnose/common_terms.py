"""Signs that the controls say too little about a common term in the treated clusters."""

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
# A covariate's change is far from the controls' only if chance would put it there this rarely.
_CHANCE = 0.001


def _identified_alone(panel: Panel, found: CommonTerms) -> list[Diagnostic]:
    """Warn of the terms that a single cluster has to fit itself."""
    sample, rows = panel.sample, panel.cells.rows
    clusters_by_term: dict[str, set[int]] = {}
    for cluster, terms in found.fitted_alone.items():
        for term in terms:
            clusters_by_term.setdefault(term, set()).add(cluster)
    for factor in factors_of(panel.model.identified_alone):
        is_alone = rows.levels[factor] > 0
        # Most rows of a factor such as people lie in such levels, and that is no news.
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
    """Warn of a treated cluster whose typical fixed effect rests on very few controls."""
    sample, rows, diagnostics = panel.sample, panel.cells.rows, []
    for factor in factors_of(panel.model.common):
        levels = rows.levels[factor]
        is_shared_control = panel.cells.is_control[rows.clusters] & (levels >= 0)
        if not is_shared_control.any():
            continue
        # The spare last entry serves the code -1, of levels that no two clusters share.
        controls = np.zeros(levels.max() + 2, dtype=int)
        counted = rows.where(is_shared_control).clusters_in_level(factor)
        controls[: len(counted)] = counted
        for cluster in np.intersect1d(sample.assignment.treated, rows.clusters).tolist():
            count = int(np.median(controls[levels[rows.clusters == cluster]]))
            if 0 < count < _FEWEST_IN_REGION:
                name, term = sample.clusters.named([cluster]), factor.terms[0]
                diagnostics.append(Diagnostic("small_region", cluster=name, term=term, count=count))
    return diagnostics


def _means_by_side(cells: Cells, cohort: Cohort, variable: Variable) -> Floats:
    """Return each cluster's mean of a covariate before and after treatment, as (clusters, 2)."""
    rows, sample = cells.rows, cells.sample
    side = np.nan_to_num(sample.compared(cohort), nan=2).astype(int)[rows.cells // sample.groups]
    bins, shape = 3 * rows.clusters + side, (rows.shape[0], 3)
    sums = sums_by(bins, rows.weights * rows.numbers[rows.covariates.index(variable)], shape)
    return divide(sums, sums_by(bins, rows.weights, shape), np.nan)[:, :2]


def _far_from_the_controls(cells: Cells, cohort: Cohort, variable: Variable) -> Array:
    """List the treated clusters whose change lies beyond the controls' range, by over its width."""
    means = _means_by_side(cells, cohort, variable)
    changes = means[:, 1] - means[:, 0]
    usual, own = changes[cells.is_control & ~np.isnan(changes)], changes[cohort.clusters]
    if (m := len(usual)) < 2:
        return np.zeros(0, dtype=int)
    beyond = np.maximum(own - usual.max(), usual.min() - own)
    is_far = beyond > np.ptp(usual) + 1e-9 * np.nanmax(np.abs(means))
    by_chance = -special.stdtrit(m - 1, _CHANCE / 2) * math.sqrt(1 + 1 / m) * usual.std(ddof=1)
    return np.asarray(cohort.clusters[is_far & (np.abs(own - usual.mean()) > by_chance)])


def _extrapolations(panel: Panel, found: CommonTerms) -> list[Diagnostic]:
    sample, clusters_by_term = panel.sample, dict[str, set[int]]()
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
    if (found := panel.common_terms) is None:
        return []
    diagnostics = [Diagnostic("collinear_terms", terms=found.dropped)] if found.dropped else []
    diagnostics += _identified_alone(panel, found)
    return diagnostics + _small_regions(panel) + _extrapolations(panel, found)
