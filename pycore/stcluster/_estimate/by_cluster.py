"""One estimate for each cluster: a treated one's under its own contrast, and each control's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _error_messages as errors
from .._design.cells import observations_of
from .._design.sample import Sample
from .._errors import ErrorKind
from .._linalg.irls import TOLERANCE
from .._types import Array, Flags, Floats
from . import estimates as named
from .contrasts import Contrast, ContrastFit, fit_contrast
from .estimates import Estimates
from .identification import why_unidentified
from .means import fit_means
from .panel import Panel
from .regions import region_factor

# Of the controls, the share that their counts may cost their estimates.
_MOST_SELECTED = 0.2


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

    panel: Panel
    fits: list[ContrastFit]
    treated: list[Array]
    controls: Array
    lost: list[LostClusters]
    values: list[Floats]
    rounding: float
    plain_values: list[Floats] | None = None

    @property
    def sample(self) -> Sample:
        return self.panel.cells.sample

    @cached_property
    def codes(self) -> Array:
        """The clusters that have an estimate."""
        return np.sort(np.concatenate([*self.treated, self.controls]))

    @cached_property
    def used(self) -> Flags:
        """The panel's rows that some estimate rests on."""
        rows = self.panel.rows
        used = np.zeros(len(rows.clusters), dtype=bool)
        for fit, treated in zip(self.fits, self.treated, strict=True):
            is_compared = np.zeros(rows.shape[0], dtype=bool)
            is_compared[treated], is_compared[self.controls] = True, True
            used[fit.used[is_compared[rows.clusters[fit.used]]]] = True
        return used

    def rows_used(self) -> Flags:
        """The user's rows in the cells that some estimate rests on."""
        return observations_of(self.sample).rows_in(self.panel.rows.cell_sums(self.used) > 0)

    def combined(self, by_contrast: Sequence[Floats]) -> Floats:
        """For the clusters in `codes`: a treated one's own value, and a control's average."""
        values, count = np.zeros(self.panel.rows.shape[0]), sum(map(len, self.treated))
        for treated, each in zip(self.treated, by_contrast, strict=True):
            values[self.controls] += len(treated) / count * each[self.controls]
            values[treated] = each[treated]
        return values[self.codes]

    def where(self, by_contrast: Sequence[Flags]) -> Array:
        """The clusters that are flagged under any of their contrasts."""
        return np.asarray(self.codes[self.combined([f.astype(float) for f in by_contrast]) > 0])


def _require_treated(panel: Panel, fit: ContrastFit) -> None:
    sample, clusters = panel.cells.sample, fit.contrast.cohort.clusters
    for cluster in clusters[~fit.identified[clusters]]:
        raise errors.unidentified_treated(
            sample.clusters.named([cluster]),
            why_unidentified(panel, fit, cluster),
            {} if panel.model.in_each_cluster else sample.dropped,
            ErrorKind.DATA if panel.cells.counts[cluster].any() else ErrorKind.NO_ROWS,
            swapped=sample.assignment.swapped,
        )


def _with_estimates(panel: Panel, fits: list[ContrastFit]) -> ClusterFits:
    """The clusters whose effect is identified. A control's must be under every contrast."""
    sample, lost = panel.cells.sample, dict[tuple[str, bool], list[int]]()
    kept_fits, treated, controls = [], [], sample.assignment.controls
    for fit in fits:
        clusters = fit.contrast.cohort.clusters
        for cluster in clusters[~fit.identified[clusters]].tolist():
            lost.setdefault((why_unidentified(panel, fit, cluster), True), []).append(cluster)
        if fit.identified[clusters].any():
            kept_fits.append(fit)
            treated.append(clusters[fit.identified[clusters]])
    if not kept_fits:
        _require_treated(panel, fits[0])
    for fit in kept_fits:
        for cluster in controls[~fit.identified[controls]].tolist():
            lost.setdefault((why_unidentified(panel, fit, cluster), False), []).append(cluster)
        controls = controls[fit.identified[controls]]
    causes = [f"{sample.clusters.named(codes)}: {why}" for (why, _), codes in lost.items()]
    selected = len(
        np.intersect1d([c for fit in kept_fits for c in fit.failures], sample.assignment.controls)
    )
    if selected > _MOST_SELECTED * (selected + len(controls)):
        raise errors.selected_controls(selected, selected + len(controls), causes)
    if len(controls) < 2:
        raise errors.too_few_controls(len(controls), causes, swapped=sample.assignment.swapped)

    values = [fit.estimates.copy() for fit in kept_fits]
    for fit, each in zip(kept_fits, values, strict=True):
        if panel.in_sample:
            # Fitting each control without itself sets only their spread, and not their mean.
            in_sample = fit_contrast(panel.in_sample, fit.contrast, period_effects=False)
            each[controls] += np.nanmean((in_sample.estimates - each)[controls])
    rows = panel.rows
    largest = np.abs(rows.numbers[-1, panel.cells.is_control[rows.clusters]]).max(initial=0.0)
    rounding = float(rows.rounding[-1, controls].max() + 1e-13 * largest)
    return ClusterFits(
        panel=panel,
        fits=kept_fits,
        treated=treated,
        controls=controls,
        lost=[LostClusters(codes, *cause) for cause, codes in lost.items()],
        values=values,
        rounding=10 * TOLERANCE if panel.model.is_poisson else rounding,
    )


def _without_period_effects(plain: ClusterFits) -> ClusterFits:
    values, largest = [each.copy() for each in plain.values], 0.0
    for fit, treated, each in zip(plain.fits, plain.treated, values, strict=True):
        if fit.shifts is None or fit.ambiguity is None:
            continue
        clusters = np.concatenate([plain.controls, treated])
        # Whatever part of a shock the controls cannot reveal must move all estimates alike.
        if np.ptp(fit.ambiguity[clusters]) > 1e-6:
            by_own_slopes = plain.sample.could_use_common_slopes
            raise errors.unidentified_period_effects(by_own_slopes=by_own_slopes)
        # Centred so that the controls' estimates keep the mean of the plain regressions.
        shifts = fit.shifts[clusters] - fit.shifts[plain.controls].mean()
        each[clusters] -= shifts
        largest = max(largest, float(np.abs(shifts).max()))
    if largest <= plain.rounding or largest <= 1e-10 * (spread := estimates_of(plain).spread):
        return plain
    rounding = plain.rounding + 1e-11 * spread
    return replace(plain, values=values, plain_values=plain.values, rounding=rounding)


def fit_clusters(
    panel: Panel, contrasts: Sequence[Contrast], *, period_effects: bool, all_treated: bool = True
) -> ClusterFits:
    """A treated cluster without an estimate is an error, unless not `all_treated` are needed."""
    sample = panel.cells.sample
    # Common terms include the period effects, which have then been removed already.
    period_effects = (
        period_effects and sample.periods is not None and not panel.model.has_common_fit
    )
    if sample.compares_means:
        fits = [fit_means(panel, each) for each in contrasts]
    else:
        fits = [fit_contrast(panel, each, period_effects=period_effects) for each in contrasts]
    if all_treated:
        for fit in fits:
            _require_treated(panel, fit)
    return _without_period_effects(_with_estimates(panel, fits))


def _design_name(fits: ClusterFits, nobs: Array) -> str:
    if fits.fits[0].contrast.slope:
        return named.SLOPES
    if fits.sample.compares_means:
        return named.READY_MADE if nobs.max() == 1 else named.MEANS
    return named.DIFFERENCES if fits.sample.group is None else named.TRIPLE_DIFFERENCES


def estimates_of(fits: ClusterFits) -> Estimates:
    """The fits as plain values, which is all that the test needs."""
    sample, cells, used = fits.sample, fits.panel.cells, fits.used
    nobs = np.bincount(cells.rows.clusters[used], cells.rows.observations[used])[fits.codes].astype(
        int
    )
    treated = sorted((code, place) for place, codes in enumerate(fits.treated) for code in codes)
    by_cohort = [tuple(values[fits.controls].tolist()) for values in fits.values]
    codes = np.array([code for code, _ in treated])
    weights = (cells.counts > 0 if sample.is_poisson else cells.weights).sum(axis=1)
    factors = [
        region_factor(regions, weights, codes, fits.controls) for regions in fits.panel.regions
    ]
    return Estimates(
        design=_design_name(fits, nobs),
        outcome=str(sample.specification.outcome.name),
        ids=tuple(sample.clusters.labels[code] for code in fits.codes.tolist()),
        values=tuple(fits.combined(fits.values).tolist()),
        nobs=tuple(nobs.tolist()),
        treated=tuple(np.searchsorted(fits.codes, codes).tolist()),
        swapped=sample.assignment.swapped,
        cohorts=tuple(place for _, place in treated),
        by_cohort=tuple(by_cohort) if len(by_cohort) > 1 else (),
        region_factor=min(factors, default=1.0),
        family="poisson" if sample.is_poisson else "linear",
    )


def checked_estimates(fits: ClusterFits) -> Estimates:
    estimates = estimates_of(fits)
    if not estimates.spread > fits.rounding:
        raise errors.no_spread(swapped=estimates.swapped)
    return estimates


def dropped_rows(fits: ClusterFits) -> dict[str, int]:
    """The sample's dropped rows, and those that no estimate rests on, by cause."""
    sample, rows = fits.sample, fits.panel.rows
    unused = rows.cell_sums(rows.counts * ~fits.used).astype(int)
    counts = Counter({named.UNIDENTIFIED: int(unused.sum() - unused[fits.codes].sum())})
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        compared = np.append(treated, fits.controls)
        in_fit, usable = unused[np.ix_(compared, fit.cells)], fit.usable[compared]
        counts[named.UNCOVERED[sample.assignment.swapped]] += int(in_fit[~usable].sum())
        counts[named.UNPREDICTED] += int(in_fit[usable].sum())
        unused[np.ix_(compared, fit.cells)] = 0
    counts[named.LEFT_OUT] = int(unused[fits.codes].sum())
    return dict(Counter(sample.dropped) + counts)
