"""Signs that the controls say too little about a common term in the treated clusters."""

import math

import numpy as np
from scipy import special

from ..._errors import Diagnostic
from ..._sample.sample import Sample
from ..._sample.values import Coded
from ..._types import Array
from .design import PooledDesign, clusters_in_level, common_factors
from .fit import ControlsFit, OwnDirection

_FEWEST_IN_REGION = 3
_CHANCE = 0.001


def dropped_terms(design: PooledDesign, fit: ControlsFit, own: list[OwnDirection]) -> list[str]:
    """The covariates that add nothing to the fixed effects and the covariates before them."""
    fitted = {term for direction in own for term in direction.terms}
    for place, variable in enumerate(design.covariates):
        if fit.kept[place]:
            fitted.update(variable.terms)
    terms = (term for variable in design.covariates for term in variable.terms)
    return [term for term in dict.fromkeys(terms) if term not in fitted]


def _identified_alone(
    sample: Sample, design: PooledDesign, own: list[OwnDirection]
) -> list[Diagnostic]:
    clusters_by_term: dict[str, set[int]] = {}
    for direction in own:
        for term in direction.terms:
            clusters_by_term.setdefault(term, set()).add(direction.cluster)
    for variable in design.own:
        if variable.common and isinstance(variable.values, Coded):
            codes, term = variable.values.codes, variable.terms[0]
            # Most rows of a factor such as people lie in such levels, and that is no news.
            if np.count_nonzero(codes) < len(codes) / 2:
                clusters_by_term.setdefault(term, set()).update(design.rows.clusters[codes > 0])
    places: dict[str, list[Diagnostic]] = {"only_in_treated": [], "only_in_one_control": []}
    for term, clusters in clusters_by_term.items():
        controls = np.intersect1d(list(clusters), sample.assignment.controls)
        for cause, codes in zip(
            places, (np.setdiff1d(list(clusters), controls), controls), strict=True
        ):
            if len(codes):
                names = sample.clusters.named(codes)
                places[cause].append(Diagnostic("term_in", term=term, clusters=names))
    return [Diagnostic(cause, places=found) for cause, found in places.items() if found]


def _small_regions(sample: Sample, design: PooledDesign, treated: Array) -> list[Diagnostic]:
    rows, diagnostics = design.rows, []
    in_control = np.isin(rows.clusters, sample.assignment.controls)
    for variable, factor in common_factors(rows):
        controls_in_level = clusters_in_level(factor, rows.clusters, in_control)
        for cluster in np.intersect1d(treated, rows.clusters).tolist():
            count = int(np.median(controls_in_level[factor.codes[rows.clusters == cluster]]))
            if 0 < count < _FEWEST_IN_REGION:
                name, term = sample.clusters.named([cluster]), variable.terms[0]
                diagnostics.append(Diagnostic("small_region", cluster=name, term=term, count=count))
    return diagnostics


def _extrapolations(sample: Sample, design: PooledDesign, fit: ControlsFit) -> list[Diagnostic]:
    """Covariates whose change lies beyond the controls' range by more than its width and chance."""
    rows, count, found = design.rows, design.rows.shape[0], dict[str, set[int]]()
    for cohort in sample.assignment.cohorts:
        side = np.nan_to_num(sample.compared(cohort), nan=2).astype(int)[rows.periods]
        bins = 3 * rows.clusters + side
        weights = np.bincount(bins, design.weights, 3 * count).reshape(count, 3)[:, :2]
        has_both = np.asarray((weights > 0).all(axis=1))
        controls = sample.assignment.controls[has_both[sample.assignment.controls]]
        if (m := len(controls)) < 2:
            continue
        by_chance = -special.stdtrit(m - 1, _CHANCE / 2) * math.sqrt(1 + 1 / m)
        for place, variable in enumerate(design.covariates):
            sums = np.bincount(bins, design.weights * np.asarray(variable.values), 3 * count)
            means = sums.reshape(count, 3)[:, :2] / np.where(weights > 0, weights, 1.0)
            changes = means[:, 1] - means[:, 0]
            usual, own = changes[controls], changes[cohort.clusters]
            beyond = np.maximum(own - usual.max(), usual.min() - own)
            is_far = beyond > np.ptp(usual) + 1e-9 * np.abs(means).max()
            is_far &= np.abs(own - usual.mean()) > by_chance * usual.std(ddof=1)
            is_far &= has_both[cohort.clusters] & fit.kept[place]
            if is_far.any():
                found.setdefault(variable.terms[0], set()).update(cohort.clusters[is_far].tolist())
    places = [
        Diagnostic("term_in", term=term, clusters=sample.clusters.named(sorted(clusters)))
        for term, clusters in found.items()
    ]
    return [Diagnostic("extrapolated", places=places)] if places else []


def check_common_fit(
    sample: Sample, design: PooledDesign, fit: ControlsFit, own: list[OwnDirection]
) -> list[Diagnostic]:
    diagnostics = []
    if dropped := dropped_terms(design, fit, own):
        diagnostics.append(Diagnostic("collinear_terms", terms=dropped))
    diagnostics += _identified_alone(sample, design, own)
    diagnostics += _small_regions(sample, design, sample.assignment.treated)
    return diagnostics + _extrapolations(sample, design, fit)
