"""One estimate for each cluster: a treated one's under its own contrast, and each control's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import ErrorKind
from .._types import Array, Flags, Floats
from . import estimates as named
from . import refusals
from .cells import Cells, CommonTerms
from .contrast import Contrast, ContrastFit, fit_contrast
from .estimates import Estimates
from .identification import why_unidentified


class LostClusters(NamedTuple):
    """Clusters that have no estimate, for one reason."""

    codes: list[int]
    reason: str
    are_treated: bool


@dataclass(frozen=True)
class ClusterFits:
    """The `fits` of one or more contrasts, each for its `treated` clusters and the `controls`.

    `values` has each contrast's estimates in all clusters. `plain_values` has them before the
    period effects were removed, if that changed them. `rounding` is their rounding error.
    """

    cells: Cells
    fits: list[ContrastFit]
    treated: list[Array]
    controls: Array
    lost: list[LostClusters]
    values: list[Floats]
    rounding: float
    plain_values: list[Floats] | None = None

    @cached_property
    def codes(self) -> Array:
        """The clusters that have an estimate."""
        return np.sort(np.concatenate([*self.treated, self.controls]))

    @cached_property
    def used_cells(self) -> Flags:
        """Clusters by cells: whether some estimate rests on the cell."""
        used = np.zeros(self.cells.shape, dtype=bool)
        for fit in self.fits:
            used[np.ix_(self.codes, fit.window.index)] |= fit.used[self.codes]
        return np.asarray(used & (self.cells.counts > 0))

    def combined(self, by_contrast: Sequence[Floats]) -> Floats:
        """For the clusters in `codes`: a treated one's own value, and a control's average."""
        values, count = np.zeros(self.cells.shape[0]), sum(map(len, self.treated))
        for treated, each in zip(self.treated, by_contrast, strict=True):
            values[self.controls] += len(treated) / count * each[self.controls]
            values[treated] = each[treated]
        return values[self.codes]

    def where(self, by_contrast: Sequence[Flags]) -> Array:
        """The clusters that are flagged under any of their contrasts."""
        return np.asarray(self.codes[self.combined([f.astype(float) for f in by_contrast]) > 0])


def _require_treated(fit: ContrastFit) -> None:
    cells, clusters = fit.window.cells, fit.contrast.clusters
    for cluster in clusters[np.isnan(fit.estimates[clusters])]:
        raise refusals.unidentified_treated(
            cells.sample.clusters.named([cluster]),
            why_unidentified(fit, cluster),
            {} if cells.rows.variables else cells.sample.dropped,
            ErrorKind.DATA if cells.counts[cluster].any() else ErrorKind.NO_ROWS,
            swapped=cells.sample.assignment.swapped,
        )


def _with_estimates(cells: Cells, fits: list[ContrastFit]) -> ClusterFits:
    """The clusters whose effect is identified. A control's must be under every contrast."""
    sample, lost = cells.sample, dict[tuple[str, bool], list[int]]()
    kept_fits, treated, controls = [], [], sample.assignment.controls
    for fit in fits:
        lacking = np.isnan(fit.estimates[fit.contrast.clusters])
        for cluster in fit.contrast.clusters[lacking].tolist():
            lost.setdefault((why_unidentified(fit, cluster), True), []).append(cluster)
        if not lacking.all():
            kept_fits.append(fit)
            treated.append(fit.contrast.clusters[~lacking])
    if not kept_fits:
        _require_treated(fits[0])
    for fit in kept_fits:
        lacking = np.isnan(fit.estimates[controls])
        for cluster in controls[lacking].tolist():
            lost.setdefault((why_unidentified(fit, cluster), False), []).append(cluster)
        controls = controls[~lacking]
    if len(controls) < 2:
        causes = [f"{sample.clusters.named(codes)}: {why}" for (why, _), codes in lost.items()]
        raise refusals.too_few_controls(len(controls), causes, swapped=sample.assignment.swapped)
    return ClusterFits(
        cells=cells,
        fits=kept_fits,
        treated=treated,
        controls=controls,
        lost=[LostClusters(codes, *cause) for cause, codes in lost.items()],
        values=[fit.estimates for fit in kept_fits],
        rounding=max(float(fit.rounding[controls].max()) for fit in kept_fits),
    )


def _without_period_effects(plain: ClusterFits) -> ClusterFits:
    values, largest, m = [], 0.0, len(plain.controls)
    for fit, treated in zip(plain.fits, plain.treated, strict=True):
        assert fit.period_effects
        clusters = np.concatenate([plain.controls, treated])
        shifts = fit.period_effects.shifts(fit.loadings[clusters])
        if shifts is None:
            by_own_slopes = plain.cells.sample.could_use_common_slopes
            raise refusals.unidentified_period_effects(by_own_slopes=by_own_slopes)
        # Centred so that the controls' estimates keep the mean of the plain regressions.
        shifts -= shifts[:m].mean()
        values.append(fit.estimates.copy())
        values[-1][clusters] -= shifts
        largest = max(largest, float(np.abs(shifts).max()))
    if largest <= plain.rounding:
        return plain
    spread = estimates_of(plain).spread
    if largest <= 1e-10 * spread:
        return plain
    rounding = plain.rounding + 1e-11 * spread
    return replace(plain, values=values, plain_values=plain.values, rounding=rounding)


def _centred_in_sample(fits: ClusterFits, common: CommonTerms) -> ClusterFits:
    """Fitting each control without itself sets only the spread, so they are shifted together."""
    values = []
    for fit in fits.fits:
        in_sample = fit_contrast(common.in_sample, fit.contrast, period_effects=False).estimates
        values.append(fit.estimates.copy())
        values[-1][fits.controls] += np.mean((in_sample - fit.estimates)[fits.controls])
    return replace(fits, values=values, rounding=max(fits.rounding, common.rounding))


def fit_clusters(
    cells: Cells, contrasts: Sequence[Contrast], *, period_effects: bool, all_treated: bool = True
) -> ClusterFits:
    """A treated cluster without an estimate is an error, unless not `all_treated` are needed."""
    # Common terms include the period effects, which have then been removed already.
    period_effects = period_effects and cells.sample.periods is not None and not cells.common
    fits = [fit_contrast(cells, each, period_effects=period_effects) for each in contrasts]
    if all_treated:
        for fit in fits:
            _require_treated(fit)
    clusters = _with_estimates(cells, fits)
    if cells.common:
        return _centred_in_sample(clusters, cells.common)
    return _without_period_effects(clusters) if period_effects else clusters


def _design_name(fits: ClusterFits, nobs: Array) -> str:
    sample = fits.cells.sample
    if fits.fits[0].contrast.slope:
        return named.SLOPES
    if sample.compares_means:
        return named.READY_MADE if nobs.max() == 1 else named.MEANS
    return named.DIFFERENCES if sample.group is None else named.TRIPLE_DIFFERENCES


def estimates_of(fits: ClusterFits) -> Estimates:
    """The fits as plain values, which is all that the test needs."""
    sample = fits.cells.sample
    index = np.unique(np.concatenate([fit.window.index for fit in fits.fits]))
    block = np.ix_(fits.codes, index)
    nobs = (fits.cells.observations[block] * fits.used_cells[block]).sum(axis=1).astype(int)
    treated = sorted((code, place) for place, codes in enumerate(fits.treated) for code in codes)
    by_cohort = [tuple(values[fits.controls].tolist()) for values in fits.values]
    return Estimates(
        design=_design_name(fits, nobs),
        outcome=str(sample.specification.outcome.name),
        ids=tuple(sample.clusters.labels[code] for code in fits.codes.tolist()),
        values=tuple(fits.combined(fits.values).tolist()),
        nobs=tuple(nobs.tolist()),
        treated=tuple(np.searchsorted(fits.codes, [code for code, _ in treated]).tolist()),
        swapped=sample.assignment.swapped,
        cohorts=tuple(place for _, place in treated),
        by_cohort=tuple(by_cohort) if len(by_cohort) > 1 else (),
    )


def checked_estimates(fits: ClusterFits) -> Estimates:
    estimates = estimates_of(fits)
    if not estimates.spread > fits.rounding:
        raise refusals.no_spread(swapped=estimates.swapped)
    return estimates


def dropped_rows(fits: ClusterFits) -> dict[str, int]:
    """The sample's dropped rows, and those that no estimate rests on, by cause."""
    sample, unused = fits.cells.sample, fits.cells.counts * ~fits.used_cells
    lost = int(unused.sum() - unused[fits.codes].sum())
    uncovered = 0
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        uncovered += int(unused[np.ix_(treated, fit.window.index)].sum())
    counts = {
        named.UNIDENTIFIED: lost,
        named.UNCOVERED[sample.assignment.swapped]: uncovered,
        named.LEFT_OUT: int(unused.sum()) - lost - uncovered,
    }
    return dict(Counter(sample.dropped) + Counter(counts))
