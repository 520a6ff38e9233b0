"""What the cluster regressions had to drop, and whether they are too thin to trust."""

from dataclasses import replace

import numpy as np

from .._errors import Diagnostic
from .._sample.terms import Term, Variable
from .._types import Array
from .by_cluster import ClusterFits, estimates_of

_FEWEST_ROWS_PER_COEFFICIENT = 5
_SMALLEST_OWN_SHARE = 0.01


def _dropped_in(fits: ClusterFits, variable: Variable) -> Array:
    """The clusters in which a covariate is constant or collinear."""
    if variable.absorbed:
        return np.zeros(0, dtype=int)
    return fits.where([fit.collinear(variable.name) for fit in fits.fits])


def terms_as_fitted(fits: ClusterFits) -> tuple[Term, ...]:
    """A term is dropped if it is constant or collinear in every cluster."""
    cells = fits.cells
    dropped = {term for variable in cells.own_regressors for term in variable.terms}
    for variable in cells.own_regressors:
        if len(_dropped_in(fits, variable)) < len(fits.codes):
            dropped -= set(variable.terms)
    if cells.common:
        dropped.update(cells.common.dropped_terms)
    return tuple(
        term._replace(role="dropped") if term.name in dropped and not term.absorbed else term
        for term in cells.sample.roles.terms
    )


def common_slopes_remedy(fits: ClusterFits, otherwise: str | None = None) -> Diagnostic | None:
    """The way out of whatever own slopes cause, if it is open."""
    if fits.cells.sample.could_use_common_slopes:
        return Diagnostic("try_common")
    return Diagnostic(otherwise) if otherwise else None


def _lost_covariates(fits: ClusterFits) -> list[Diagnostic]:
    places = []
    for variable in fits.cells.own_regressors:
        codes = _dropped_in(fits, variable)
        if len(codes) == 0 or variable.padding:
            continue
        if len(codes) == len(fits.codes):
            places.append(Diagnostic("everywhere", column=variable.name))
        else:
            names = fits.cells.sample.clusters.named(codes)
            places.append(
                Diagnostic("somewhere", column=variable.name, count=len(codes), clusters=names)
            )
    if not places:
        return []
    return [Diagnostic("lost_covariates", places=places, remedy=common_slopes_remedy(fits))]


def fragile_clusters(fits: ClusterFits) -> Array:
    if not fits.cells.own_regressors:
        return np.zeros(0, dtype=int)
    return fits.where([f.rows_per_coefficient() < _FEWEST_ROWS_PER_COEFFICIENT for f in fits.fits])


def _thin_regressions(fits: ClusterFits) -> list[Diagnostic]:
    if not fits.cells.rows.variables:
        return []
    flagged = {
        "nearly_absorbed": fits.where([fit.own_share < _SMALLEST_OWN_SHARE for fit in fits.fits]),
        "fragile": fragile_clusters(fits),
    }
    return [
        Diagnostic(
            cause,
            count=len(codes),
            clusters=fits.cells.sample.clusters.named(codes),
            rows=_FEWEST_ROWS_PER_COEFFICIENT,
            remedy=common_slopes_remedy(fits, "try_fewer_terms"),
        )
        for cause, codes in flagged.items()
        if len(codes)
    ]


def _period_effects_mattered(fits: ClusterFits) -> list[Diagnostic]:
    if fits.plain_values is None:
        return []
    plain, statistic = estimates_of(replace(fits, values=fits.plain_values)), None
    if plain.spread > fits.rounding:
        statistic = Diagnostic("and_statistic", statistic=plain.effect / plain.spread)
    return [Diagnostic("period_effects", estimate=plain.effect, statistic=statistic)]


def check_fits(fits: ClusterFits) -> list[Diagnostic]:
    sample, diagnostics = fits.cells.sample, []
    for lost in fits.lost:
        diagnostics.append(
            Diagnostic(
                "lost_clusters",
                count=len(lost.codes),
                clusters=sample.clusters.named(lost.codes, most=10),
                reason=lost.reason,
                swapped=sample.assignment.swapped != lost.are_treated,
            )
        )
    diagnostics += _lost_covariates(fits)
    diagnostics += _thin_regressions(fits)
    return diagnostics + _period_effects_mattered(fits)
