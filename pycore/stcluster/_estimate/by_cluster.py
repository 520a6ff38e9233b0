"""Gather one estimate for each cluster, from the contrasts of all the cohorts.

A treated cluster takes the estimate under its own cohort's contrast. A control takes the average of
its estimates under all of them, each weighted by its number of treated clusters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._design.sample import Sample
from .._linalg.irls import TOLERANCE
from .._types import Array, Flags, Floats
from . import estimates as designs
from .common_terms import Panel
from .comparison import Contrast, ContrastFit
from .contrasts import fit_contrast
from .estimates import Estimates
from .means import fit_means
from .one_control import weighted_for_one_control
from .shared_error import shared_error_factor


@dataclass(frozen=True)
class ClusterFits:
    """Hold the `attempted` fit of each contrast, and derive the clusters' estimates from them.

    Lists run over the `fits` that gave some treated cluster an estimate. Check that there is one,
    and that two controls remain, before reading any values.
    """

    panel: Panel
    attempted: list[ContrastFit]

    @property
    def sample(self) -> Sample:
        return self.panel.sample

    @cached_property
    def fits(self) -> list[ContrastFit]:
        return [fit for fit in self.attempted if fit.identified[fit.contrast.cohort.clusters].any()]

    @cached_property
    def treated(self) -> list[Array]:
        """Each contrast's treated clusters that have an estimate."""
        cohorts = [(fit.contrast.cohort.clusters, fit.identified) for fit in self.fits]
        return [clusters[identified[clusters]] for clusters, identified in cohorts]

    @cached_property
    def controls(self) -> Array:
        """The controls that have an estimate under every contrast."""
        controls = self.sample.assignment.controls
        for fit in self.fits:
            controls = controls[fit.identified[controls]]
        return controls

    @cached_property
    def codes(self) -> Array:
        """All the clusters that have an estimate, in order."""
        return np.sort(np.concatenate([*self.treated, self.controls]))

    @cached_property
    def used(self) -> Flags:
        """Whether some estimate rests on each of the panel's rows."""
        rows = self.panel.rows
        used = np.zeros(len(rows.clusters), dtype=bool)
        for fit, treated in zip(self.fits, self.treated, strict=True):
            is_compared = np.zeros(rows.shape[0], dtype=bool)
            is_compared[treated], is_compared[self.controls] = True, True
            used[fit.used[is_compared[rows.clusters[fit.used]]]] = True
        return used

    @cached_property
    def in_sample(self) -> list[ContrastFit]:
        """The same fits, but with each control left in the fit of the common terms."""
        if (panel := self.panel.in_sample) is None:
            return self.fits
        return [
            fit_contrast(panel, fit.contrast, period_effects=False, with_paths=bool(fit.paths))
            for fit in self.fits
        ]

    @cached_property
    def plain_values(self) -> list[Floats]:
        """Each contrast's (clusters,) estimates, before its period effects are removed.

        Leaving each control out of the common fit sets the controls' spread, but not their mean.
        """
        values = [fit.estimates.copy() for fit in self.fits]
        for fit, each in zip(self.in_sample, values, strict=True):
            each[self.controls] += np.nanmean((fit.estimates - each)[self.controls])
        return values

    @cached_property
    def _plain_rounding(self) -> float:
        rows = self.panel.rows
        if not self.panel.model.family.is_linear:
            return 10 * TOLERANCE
        largest = self.panel.largest_control_outcome
        return float(rows.outcome_rounding[self.controls].max() + 1e-13 * largest)

    @cached_property
    def _plain_spread(self) -> float:
        is_control = np.isin(self.codes, self.controls)
        return float(np.std(self.combined(self.plain_values)[is_control], ddof=1))

    @cached_property
    def shifts(self) -> list[Floats] | None:
        """What removing the period effects takes from the estimates; None if that is nothing.

        They are centred, so that the controls' estimates keep the mean of the plain regressions.
        """
        shifts, largest = [], 0.0
        for fit, treated in zip(self.fits, self.treated, strict=True):
            each = np.zeros(len(fit.estimates)) if fit.shifts is None else fit.shifts
            shifts.append(each - each[self.controls].mean())
            largest = max(largest, np.abs(shifts[-1][np.append(self.controls, treated)]).max())
        is_nothing = largest <= self._plain_rounding or largest <= 1e-10 * self._plain_spread
        return None if is_nothing else shifts

    @cached_property
    def values(self) -> list[Floats]:
        """Each contrast's final (clusters,) estimates."""
        if self.shifts is None:
            return self.plain_values
        return [plain - shift for plain, shift in zip(self.plain_values, self.shifts, strict=True)]

    @property
    def rounding(self) -> float:
        """The rounding error to expect in the estimates."""
        return self._plain_rounding + (0.0 if self.shifts is None else 1e-11 * self._plain_spread)

    @cached_property
    def shared_error_factor(self) -> float:
        return shared_error_factor(self.panel, self.in_sample, self.treated, self.controls)

    def combined(self, by_contrast: Sequence[Floats]) -> Floats:
        """For the clusters in `codes`, take a treated one's own value and a control's average."""
        values, count = np.zeros(self.panel.rows.shape[0]), sum(map(len, self.treated))
        for treated, each in zip(self.treated, by_contrast, strict=True):
            values[self.controls] += len(treated) / count * each[self.controls]
            values[treated] = each[treated]
        return values[self.codes]

    def where(self, by_contrast: Sequence[Flags]) -> Array:
        """List the clusters that are flagged under any contrast that they take part in."""
        return np.asarray(self.codes[self.combined([f.astype(float) for f in by_contrast]) > 0])


def fit_clusters(
    panel: Panel, contrasts: Sequence[Contrast], *, period_effects: bool
) -> ClusterFits:
    """Estimate each contrast in every cluster. Those of the average effect keep their paths."""
    if panel.sample.compares_means:
        return ClusterFits(panel, [fit_means(panel, each) for each in contrasts])
    # A common fit includes the period effects, which have then been removed already.
    period_effects &= panel.sample.has_period_effects and not panel.model.has_common_fit
    fits = [
        fit_contrast(
            panel,
            weighted_for_one_control(panel, contrast._replace(cell_weights=panel.cell_weights)),
            period_effects=period_effects,
            with_paths=contrast.kind == "average",
        )
        for contrast in contrasts
    ]
    return ClusterFits(panel, fits)


def _design_name(fits: ClusterFits, nobs: Array) -> str:
    if fits.fits[0].contrast.kind == "trend":
        return designs.SLOPES
    if fits.sample.compares_means:
        return designs.READY_MADE if nobs.max() == 1 else designs.MEANS
    return designs.DIFFERENCES if fits.sample.group is None else designs.TRIPLE_DIFFERENCES


def estimates_of(fits: ClusterFits, values: list[Floats] | None = None) -> Estimates:
    """Return the fits' final values, or these others, as the plain record that the test reads."""
    sample, cells, values = fits.sample, fits.panel.cells, values or fits.values
    clusters, observations = cells.rows.clusters[fits.used], cells.rows.observations[fits.used]
    nobs = np.bincount(clusters, observations)[fits.codes].astype(int)
    treated = sorted((code, cohort) for cohort, codes in enumerate(fits.treated) for code in codes)
    by_cohort = [tuple(each[fits.controls].tolist()) for each in values]
    codes = np.array([code for code, _ in treated])
    return Estimates(
        design=_design_name(fits, nobs),
        outcome=str(sample.specification.outcome.name),
        ids=tuple(sample.clusters.labels[code] for code in fits.codes.tolist()),
        values=tuple(fits.combined(values).tolist()),
        nobs=tuple(nobs.tolist()),
        treated=tuple(np.searchsorted(fits.codes, codes).tolist()),
        swapped=sample.assignment.swapped,
        cohorts=tuple(cohort for _, cohort in treated),
        by_cohort=tuple(by_cohort) if len(by_cohort) > 1 else (),
        region_factor=fits.shared_error_factor,
        family=fits.panel.model.family.name,
    )
