"""Signs that the controls say too little about a common term in the treated clusters."""

import math
from collections.abc import Collection

import numpy as np
from scipy import special

from .._design.cells import Cells
from .._errors import Diagnostic
from .._linalg.common import Combination, CommonFit
from .._types import Flags
from .model import Model, clusters_in_level, factors_of, numeric_of

_FEWEST_IN_REGION = 3
_CHANCE = 0.001


def terms_in(
    model: Model, fit: CommonFit, controls: Flags, cluster: int, directions: list[Combination]
) -> list[str]:
    """The terms that make up the directions which only this cluster identifies."""
    rows, terms = fit.effects.own.block.rows, []
    for direction in directions:
        sizes = np.abs(direction.slopes) * np.sqrt(fit.squares.sum(axis=1))
        is_part = sizes > 1e-7 * sizes.max(initial=0.0)
        terms += [
            v.terms[0] for v, part in zip(numeric_of(model.common), is_part, strict=True) if part
        ]
        if not is_part.any():
            inside = rows.clusters == cluster
            in_others = controls[rows.clusters] & ~inside
            for factor in factors_of(model.common):
                if (
                    np.setdiff1d(rows.levels[factor][inside], rows.levels[factor][in_others]) >= 0
                ).any():
                    terms.append(factor.terms[0])
    return list(dict.fromkeys(terms))


def dropped_terms(model: Model, fit: CommonFit, fitted_alone: Collection[str]) -> list[str]:
    """The covariates that add nothing to the fixed effects and the covariates before them."""
    covariates, fitted = numeric_of(model.common), set(fitted_alone)
    for variable, is_kept in zip(covariates, fit.kept, strict=True):
        if is_kept:
            fitted.update(variable.terms)
    terms = dict.fromkeys(term for variable in covariates for term in variable.terms)
    return [term for term in terms if term not in fitted]


def _identified_alone(
    cells: Cells, model: Model, terms_by_cluster: dict[int, list[str]]
) -> list[Diagnostic]:
    sample, rows = cells.sample, cells.rows
    clusters_by_term: dict[str, set[int]] = {}
    for cluster, terms in terms_by_cluster.items():
        for term in terms:
            clusters_by_term.setdefault(term, set()).add(cluster)
    for factor in model.alone:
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
    return [Diagnostic(cause, places=found) for cause, found in places.items() if found]


def _small_regions(cells: Cells, model: Model) -> list[Diagnostic]:
    sample, rows, diagnostics = cells.sample, cells.rows, []
    in_control = cells.is_control[rows.clusters]
    for factor in factors_of(model.common):
        levels = rows.levels[factor] + 1
        controls = clusters_in_level(
            levels[in_control], rows.clusters[in_control], levels.max() + 1
        )
        controls[0] = 0  # the levels that no two clusters share
        for cluster in np.intersect1d(sample.assignment.treated, rows.clusters).tolist():
            count = int(np.median(controls[levels[rows.clusters == cluster]]))
            if 0 < count < _FEWEST_IN_REGION:
                name, term = sample.clusters.named([cluster]), factor.terms[0]
                diagnostics.append(Diagnostic("small_region", cluster=name, term=term, count=count))
    return diagnostics


def _extrapolations(cells: Cells, model: Model, fit: CommonFit) -> list[Diagnostic]:
    """A warning of covariates whose change lies beyond the controls' range, by over its width."""
    sample, rows, count = cells.sample, cells.rows, cells.rows.shape[0]
    found: dict[str, set[int]] = {}
    for cohort in sample.assignment.cohorts:
        side = np.nan_to_num(sample.compared(cohort), nan=2).astype(int)[
            rows.cells // sample.groups
        ]
        bins = 3 * rows.clusters + side
        weights = np.bincount(bins, rows.weights, 3 * count).reshape(count, 3)[:, :2]
        has_both = np.asarray((weights > 0).all(axis=1))
        controls = np.flatnonzero(has_both & cells.is_control)
        if (m := len(controls)) < 2:
            continue
        by_chance = -special.stdtrit(m - 1, _CHANCE / 2) * math.sqrt(1 + 1 / m)
        for variable, is_kept in zip(numeric_of(model.common), fit.kept, strict=True):
            values = rows.numbers[rows.covariates.index(variable)]
            sums = np.bincount(bins, rows.weights * values, 3 * count).reshape(count, 3)[:, :2]
            means = sums / np.where(weights > 0, weights, 1.0)
            changes = means[:, 1] - means[:, 0]
            usual, own = changes[controls], changes[cohort.clusters]
            beyond = np.maximum(own - usual.max(), usual.min() - own)
            is_far = beyond > np.ptp(usual) + 1e-9 * np.abs(means).max()
            is_far &= np.abs(own - usual.mean()) > by_chance * usual.std(ddof=1)
            is_far &= has_both[cohort.clusters] & is_kept
            if is_far.any():
                found.setdefault(variable.terms[0], set()).update(cohort.clusters[is_far].tolist())
    places = [
        Diagnostic("term_in", term=term, clusters=sample.clusters.named(sorted(clusters)))
        for term, clusters in found.items()
    ]
    return [Diagnostic("extrapolated", places=places)] if places else []


def check_common_terms(
    cells: Cells,
    model: Model,
    fit: CommonFit,
    terms_by_cluster: dict[int, list[str]],
    dropped: list[str],
) -> list[Diagnostic]:
    diagnostics = [Diagnostic("collinear_terms", terms=dropped)] if dropped else []
    diagnostics += _identified_alone(cells, model, terms_by_cluster)
    return diagnostics + _small_regions(cells, model) + _extrapolations(cells, model, fit)
