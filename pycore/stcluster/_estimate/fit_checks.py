"""What the cluster regressions had to drop, and whether they are too thin to trust."""

from dataclasses import replace

import numpy as np

from .._design.cells import Cells
from .._design.terms import Term, Variable
from .._errors import Diagnostic
from .._types import Array
from .by_cluster import ClusterFits, estimates_of
from .panel import Panel
from .variances import observations_used

_FEWEST_ROWS_PER_COEFFICIENT = 5
_SMALLEST_OWN_SHARE = 0.01
_FEWEST_EVENTS = 10
_NO_LOADING = 1e-9


def _dropped_in(fits: ClusterFits, variable: Variable) -> Array:
    """The clusters in which a covariate is constant or collinear."""
    if variable.absorbed:
        return np.zeros(0, dtype=int)
    return fits.where([fit.terms.collinear[variable] for fit in fits.fits])


def terms_as_fitted(fits: ClusterFits) -> tuple[Term, ...]:
    """The user's terms, with those that are constant or collinear in every cluster as dropped."""
    own = fits.panel.model.own
    dropped = {term for variable in own for term in variable.terms}
    for variable in own:
        if len(_dropped_in(fits, variable)) < len(fits.codes):
            dropped -= set(variable.terms)
    dropped.update(fits.panel.dropped_terms)
    return tuple(
        term._replace(role="dropped") if term.name in dropped and not term.absorbed else term
        for term in fits.sample.roles.terms
    )


def common_slopes_remedy(fits: ClusterFits, otherwise: str | None = None) -> Diagnostic | None:
    """The advice to use common slopes if that is open to the user, and else any other."""
    if fits.sample.could_use_common_slopes:
        return Diagnostic("try_common")
    return Diagnostic(otherwise) if otherwise else None


def _lost_covariates(fits: ClusterFits) -> list[Diagnostic]:
    places = []
    for variable in fits.panel.model.own:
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
    return [Diagnostic("lost_covariates", places=places, remedy=common_slopes_remedy(fits))]


def fragile_clusters(fits: ClusterFits) -> Array:
    """The clusters with too few rows for each coefficient. Without own terms, two rows will do."""
    if not fits.panel.model.own:
        return np.zeros(0, dtype=int)
    design_terms, flags = 1 if fits.sample.compares_means else 2 * fits.sample.groups, []
    for fit in fits.fits:
        rows = observations_used(fits, fit, fits.panel.rows.counts).sum(axis=1) - fit.terms.absorbed
        needed = _FEWEST_ROWS_PER_COEFFICIENT * (design_terms + fit.terms.coefficients)
        flags.append((fit.terms.coefficients > 0) & (rows < needed))
    return fits.where(flags)


def _thin_regressions(fits: ClusterFits) -> list[Diagnostic]:
    if not fits.panel.model.in_each_cluster:
        return []
    nearly_absorbed = fits.where([fit.terms.own_share < _SMALLEST_OWN_SHARE for fit in fits.fits])
    flagged = {"nearly_absorbed": nearly_absorbed, "fragile": fragile_clusters(fits)}
    return [
        Diagnostic(
            cause,
            count=len(codes),
            clusters=fits.sample.clusters.named(codes),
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


def _few_events(fits: ClusterFits) -> list[Diagnostic]:
    """A warning of estimates that rest on few events on one side, as their weights count them."""
    cells, flags = fits.panel.cells, []
    for fit in fits.fits if fits.sample.is_poisson else ():
        periods, groups = np.divmod(fit.cells, fits.sample.groups)
        sides = np.zeros(len(periods)) if fit.contrast.slope else fit.contrast.score[periods]
        is_few = np.zeros(len(fit.estimates), dtype=bool)
        for side, group in set(zip(sides[sides >= 0], groups[sides >= 0], strict=True)):
            chosen = (sides == side) & (groups == group)
            events = cells.events[:, fit.cells[chosen]].sum(axis=1)
            if fit.contrast.baseline and side == 0:
                # Unequal weights w on n periods are worth 1 / (n x the sum of w^2) of them.
                events /= chosen.sum() * np.sum(fit.contrast.baseline.weights**2)
            is_few |= events < _FEWEST_EVENTS
        flags.append(is_few)
    if not flags or not len(codes := fits.where(flags)):
        return []
    codes = codes[np.argsort(np.isin(codes, fits.controls), kind="stable")]
    names = fits.sample.clusters.named(codes)
    return [Diagnostic("few_events", clusters=names, count=len(codes), fewest=_FEWEST_EVENTS)]


def check_weights(panel: Panel) -> list[Diagnostic]:
    """A note if the periods count alike, and there are no rows within them left to weight."""
    model, weights = panel.model, panel.cells.sample.specification.weights
    has_terms = bool(model.common or model.in_each_cluster)
    are_alike = (
        model.has_common_fit if model.is_poisson else model.own_on_untreated and not has_terms
    )
    if weights and are_alike and panel.cells.counts.max() == 1:
        return [Diagnostic("idle_weights", column=weights.name)]
    return []


def check_fits(fits: ClusterFits) -> list[Diagnostic]:
    sample, diagnostics = fits.sample, []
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
    diagnostics += _thin_regressions(fits) + _few_events(fits)
    return diagnostics + _period_effects_mattered(fits)


def check_treated_periods(fits: ClusterFits, counts: Array) -> list[Diagnostic]:
    """The treated periods that a treated cluster has, but that do not count in its estimate.

    `counts` has the rows by cluster and cell, before any were left out of the model.
    """
    sample, panel = fits.sample, fits.panel
    if sample.periods is None:
        return []
    uncovered, absorbed = set[int](), dict[tuple[int, ...], list[int]]()
    exposed = slice(sample.groups - 1, None, sample.groups)
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        for cluster in treated.tolist():
            loadings, usable = np.zeros(counts.shape[1]), panel.cells.counts[cluster] > 0
            loadings[fit.cells] = fit.loadings[cluster]
            usable[fit.cells] &= fit.usable[cluster]
            is_lost = (fit.contrast.score == 1) & (counts[cluster, exposed] > 0)
            is_lost &= np.abs(loadings[exposed]) < _NO_LOADING
            uncovered.update(np.flatnonzero(is_lost & ~usable[exposed]).tolist())
            if periods := tuple(np.flatnonzero(is_lost & usable[exposed]).tolist()):
                absorbed.setdefault(periods, []).append(cluster)

    labels, diagnostics = sample.periods.labels, []
    if uncovered:
        named, swapped = [labels[at] for at in sorted(uncovered)], sample.assignment.swapped
        what = "an event in " if sample.is_poisson else ""
        diagnostics.append(
            Diagnostic("uncovered_periods", periods=named, what=what, swapped=swapped)
        )
    terms = list(dict.fromkeys(term for v in panel.model.in_each_cluster for term in v.terms))
    remedy = Diagnostic("try_longer_baseline") if isinstance(sample.options.baseline, int) else None
    for periods, clusters in absorbed.items() if terms else ():
        named, names = [labels[at] for at in periods], sample.clusters.named(clusters)
        diagnostics.append(
            Diagnostic(
                "absorbed_periods", clusters=names, periods=named, terms=terms, remedy=remedy
            )
        )
    return diagnostics


_FEW = 0.15


def check_repeated_rows(cells: Cells) -> list[Diagnostic]:
    """A warning of the few cells with several rows, in a panel that has one row in nearly all."""
    filled, repeated = np.count_nonzero(cells.counts), np.argwhere(cells.counts > 1)
    if not 0 < len(repeated) <= _FEW * filled or filled < (1 - 2 * _FEW) * cells.counts.size:
        return []
    sample, places = cells.sample, []
    for cluster, cell in repeated.tolist():
        name = sample.clusters.named([cluster])
        if sample.periods is None:
            places.append(Diagnostic("cluster", cluster=name))
        else:
            period = sample.periods.labels[cell // sample.groups]
            places.append(Diagnostic("cell", cluster=name, when=period))
    return [Diagnostic("repeated_cells", cells=places)]
