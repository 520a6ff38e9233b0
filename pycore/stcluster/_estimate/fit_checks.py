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
    kept: set[str] = set()
    for variable in fits.cells.rows.variables:
        if len(_dropped_in(fits, variable)) < len(fits.codes):
            kept.update(variable.terms)
    return tuple(
        term if term.role == "design" or term.name in kept else term._replace(role="dropped")
        for term in fits.cells.sample.roles.terms
    )


def _lost_covariates(fits: ClusterFits) -> list[Diagnostic]:
    places = []
    for variable in fits.cells.rows.variables:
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
    return [Diagnostic("lost_covariates", places=places)] if places else []


def _thin_regressions(fits: ClusterFits) -> list[Diagnostic]:
    if not fits.cells.rows.variables:
        return []
    fewest, diagnostics = _FEWEST_ROWS_PER_COEFFICIENT, []
    flagged = {
        "nearly_absorbed": [fit.own_share < _SMALLEST_OWN_SHARE for fit in fits.fits],
        "fragile": [fit.rows_per_coefficient() < fewest for fit in fits.fits],
    }
    for cause, by_contrast in flagged.items():
        if len(codes := fits.where(by_contrast)):
            names = fits.cells.sample.clusters.named(codes)
            diagnostics.append(Diagnostic(cause, count=len(codes), clusters=names, rows=fewest))
    return diagnostics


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
