"""Report what the clusters' regressions had to drop, and whether they have too little data."""

import numpy as np

from .._design.sample import Sample
from .._design.terms import Variable
from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits, estimates_of
from .._estimate.comparison import ContrastFit
from .._estimate.variances import sums_over_rows_used
from .._types import Array, Flags
from .identification import lost_clusters

_FEWEST_ROWS_PER_COEFFICIENT = 5
_SMALLEST_UNEXPLAINED_SHARE = 0.01
_FEWEST_EVENTS = 10


def _dropped_in(fits: ClusterFits, variable: Variable) -> Array:
    """List the clusters in which a covariate is constant or collinear."""
    if variable.absorbed:
        return np.zeros(0, dtype=int)
    return fits.where([fit.terms.collinear[variable] for fit in fits.fits])


def unfitted_terms(fits: ClusterFits) -> set[str]:
    """Name the user's terms that are constant or collinear in every cluster."""
    variables = fits.panel.model.cluster_specific
    common_terms = fits.panel.common_terms
    unfitted = {term for variable in variables for term in variable.terms}
    for variable in variables:
        if len(_dropped_in(fits, variable)) < len(fits.codes):
            unfitted -= set(variable.terms)
    return unfitted | set(common_terms.dropped if common_terms else ())


def common_slopes_remedy(sample: Sample, otherwise: str | None = None) -> Diagnostic | None:
    """Advise slopes="common" if that would change the model, or else the remedy in `otherwise`."""
    if sample.could_use_common_slopes:
        return Diagnostic("try_common")
    return Diagnostic(otherwise) if otherwise else None


def _lost_clusters(fits: ClusterFits) -> list[Diagnostic]:
    """Report the clusters that have no estimate, with one diagnostic for each reason."""
    return [
        Diagnostic(
            "lost_clusters",
            count=len(lost.codes),
            clusters=fits.sample.clusters.named(lost.codes, most=10),
            reason=lost.reason,
            swapped=fits.sample.assignment.swapped != lost.are_treated,
        )
        for lost in lost_clusters(fits)
    ]


def _lost_covariates(fits: ClusterFits) -> list[Diagnostic]:
    """Report the cluster-specific covariates that were dropped as constant or collinear."""
    places = []
    for variable in fits.panel.model.cluster_specific:
        codes = _dropped_in(fits, variable)
        if len(codes) == 0 or variable.padding:
            continue
        if len(codes) == len(fits.codes):
            places.append(Diagnostic("everywhere", column=variable.name))
        else:
            names = fits.sample.clusters.named(codes)
            places.append(
                Diagnostic("somewhere", column=variable.name, count=len(codes), clusters=names)
            )
    if not places:
        return []
    return [Diagnostic("lost_covariates", places=places, remedy=common_slopes_remedy(fits.sample))]


def _fragile_clusters(fits: ClusterFits) -> Array:
    """List the clusters whose regression has fewer than five rows for each coefficient.

    A cluster with no covariates to fit is never listed, since it needs only one row before
    treatment and one after.
    """
    if not fits.panel.model.cluster_specific:
        return np.zeros(0, dtype=int)
    # Besides the covariates there is one mean, or an intercept and a post term for each group.
    design_terms = 1 if fits.sample.compares_means else 2 * fits.sample.groups
    flags = []
    for fit in fits.fits:
        rows = sums_over_rows_used(fits, fit, fits.panel.rows.counts).sum(axis=1)
        needed = _FEWEST_ROWS_PER_COEFFICIENT * (design_terms + fit.terms.coefficients)
        flags.append((fit.terms.coefficients > 0) & (rows - fit.terms.absorbed < needed))
    return fits.where(flags)


def _thin_regressions(fits: ClusterFits) -> list[Diagnostic]:
    """Warn of clusters with too few rows, or with covariates that nearly match the post dummy."""
    if not fits.panel.model.in_each_cluster:
        return []
    shares = [fit.terms.unexplained_share for fit in fits.fits]
    flagged = {
        "nearly_absorbed": fits.where([each < _SMALLEST_UNEXPLAINED_SHARE for each in shares]),
        "fragile": _fragile_clusters(fits),
    }
    return [
        Diagnostic(
            cause,
            count=len(codes),
            clusters=fits.sample.clusters.named(codes),
            rows=_FEWEST_ROWS_PER_COEFFICIENT,
            remedy=common_slopes_remedy(fits.sample, "try_fewer_terms"),
        )
        for cause, codes in flagged.items()
        if len(codes)
    ]


def _has_few_events(fits: ClusterFits, fit: ContrastFit) -> Flags:
    """Flag the clusters whose outcome counts sum to under 10, either before or after treatment.

    Each group of a triple difference is checked separately. For a test of pre-treatment trends, the
    counts are summed over all the periods in that test.
    """
    contrast = fit.contrast
    periods, groups = np.divmod(fit.cells, fits.sample.groups)
    sides = np.zeros(len(periods)) if contrast.kind == "trend" else contrast.regressor[periods]
    is_few = np.zeros(len(fit.estimates), dtype=bool)
    for side, group in set(zip(sides[sides >= 0], groups[sides >= 0], strict=True)):
        chosen = (sides == side) & (groups == group)
        events = fits.panel.cells.events[:, fit.cells[chosen]].sum(axis=1)
        if contrast.baseline and side == 0:
            # A mean of n baseline periods with weights w is as precise as a plain mean of 1 /
            # sum(w^2) periods. So divide the number of events by n sum(w^2).
            events /= chosen.sum() * np.sum(contrast.baseline.weights**2)
        is_few |= events < _FEWEST_EVENTS
    return is_few


def _few_events(fits: ClusterFits) -> list[Diagnostic]:
    """Warn of clusters whose counts are too small for a reliable Poisson estimate."""
    if not fits.sample.is_poisson:
        return []
    if not len(codes := fits.where([_has_few_events(fits, fit) for fit in fits.fits])):
        return []
    treated_first = codes[np.argsort(np.isin(codes, fits.controls), kind="stable")]
    names = fits.sample.clusters.named(treated_first)
    return [Diagnostic("few_events", clusters=names, count=len(codes), fewest=_FEWEST_EVENTS)]


def _period_effects_mattered(fits: ClusterFits) -> list[Diagnostic]:
    """Report the estimate without period effects, if adjusting for them changed the estimate."""
    # Skip an event-study row whose covariates are fitted on untreated periods only, because that
    # row has no version without period effects.
    is_on_the_past = fits.panel.model.fits_untreated_only and fits.fits[0].contrast.kind == "event"
    if fits.shifts is None or is_on_the_past:
        return []
    plain = estimates_of(fits, fits.plain_values)
    statistic = None
    if plain.spread > fits.rounding:
        statistic = Diagnostic("and_statistic", statistic=plain.effect / plain.spread)
    return [Diagnostic("period_effects", estimate=plain.effect, statistic=statistic)]


def check_fits(fits: ClusterFits) -> list[Diagnostic]:
    """Run the checks that apply alike to an average effect, an event-study row and a trend."""
    checks = (_lost_clusters, _lost_covariates, _thin_regressions, _few_events)
    return [found for check in (*checks, _period_effects_mattered) for found in check(fits)]
