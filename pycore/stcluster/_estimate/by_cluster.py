"""Gather one estimate for each cluster, from the contrasts of all the cohorts.

Each cohort (treated clusters that start together) has its own contrast of periods. A treated
cluster's estimate is the one under its own cohort's contrast. A control is estimated under every
contrast, and those estimates are averaged with weights proportional to the cohorts' sizes.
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
    """Hold the fit of each contrast, and derive the clusters' final estimates from those fits.

    `attempted` has a fit for every contrast, and `fits` keeps those in which at least one treated
    cluster has an estimate. The other list properties have one entry for each element of `fits`.

    The estimates are defined only if `fits` is not empty and at least two controls remain.
    `checked_estimates` verifies both conditions.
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
        """For each contrast, the codes of its treated clusters that have an estimate."""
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
        """The sorted codes of all the clusters that have an estimate."""
        return np.sort(np.concatenate([*self.treated, self.controls]))

    @cached_property
    def used(self) -> Flags:
        """A flag for each of the panel's rows, which is True if the row enters some estimate."""
        rows = self.panel.rows
        used = np.zeros(len(rows.clusters), dtype=bool)
        for fit, treated in zip(self.fits, self.treated, strict=True):
            is_compared = np.zeros(rows.shape[0], dtype=bool)
            is_compared[treated] = True
            is_compared[self.controls] = True
            in_compared_cluster = is_compared[rows.clusters[fit.used]]
            used[fit.used[in_compared_cluster]] = True
        return used

    @cached_property
    def in_sample(self) -> list[ContrastFit]:
        """The contrasts refitted with the shared coefficients estimated from all the controls.

        In `fits`, however, each control is adjusted with coefficients that were estimated
        without that control. If the clusters share no coefficients, the result is `fits` itself.
        """
        if (panel := self.panel.in_sample) is None:
            return self.fits
        return [
            fit_contrast(panel, fit.contrast, period_effects=False, with_paths=bool(fit.paths))
            for fit in self.fits
        ]

    @cached_property
    def plain_values(self) -> list[Floats]:
        """For each contrast, the (clusters,) estimates before the period-effect correction.

        Each control's estimate uses shared coefficients fitted without that control. These
        estimates are then shifted to have the mean that they would have with no control left out.
        Leaving controls out thus affects the denominator of the t statistic, but not its numerator.
        """
        values = [fit.estimates.copy() for fit in self.fits]
        for in_sample, out_of_sample in zip(self.in_sample, values, strict=True):
            differences = (in_sample.estimates - out_of_sample)[self.controls]
            out_of_sample[self.controls] += np.nanmean(differences)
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
        """For each contrast, the part of each cluster's estimate that is due to period effects.

        Each (clusters,) array is centred on the controls, so subtracting it does not change their
        mean estimate. The result is None if all the shifts are negligible, as on a balanced panel
        without covariates.
        """
        shifts = []
        largest = 0.0
        for fit, treated in zip(self.fits, self.treated, strict=True):
            each = np.zeros(len(fit.estimates)) if fit.shifts is None else fit.shifts
            centred = each - each[self.controls].mean()
            shifts.append(centred)
            largest = max(largest, np.abs(centred[np.append(self.controls, treated)]).max())
        is_negligible = largest <= self._plain_rounding or largest <= 1e-10 * self._plain_spread
        return None if is_negligible else shifts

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
        """The correction for estimation error that several treated clusters share.

        The test divides rho by sqrt(N) for N independent treated clusters. This factor, at most 1,
        multiplies that divisor; see `shared_error.py`.
        """
        return shared_error_factor(self.panel, self.in_sample, self.treated, self.controls)

    def combined(self, by_contrast: Sequence[Floats]) -> Floats:
        """Merge one (clusters,) array per contrast into one value for each cluster in `codes`.

        A treated cluster takes the value under its own contrast. A control takes the average over
        the contrasts, weighted by their numbers of treated clusters.
        """
        values = np.zeros(self.panel.rows.shape[0])
        treated_count = sum(map(len, self.treated))
        for treated, each in zip(self.treated, by_contrast, strict=True):
            values[self.controls] += len(treated) / treated_count * each[self.controls]
            values[treated] = each[treated]
        return values[self.codes]

    def where(self, by_contrast: Sequence[Flags]) -> Array:
        """Return the codes of the clusters that are flagged under a contrast that applies to them.

        `by_contrast` has one (clusters,) array of flags for each contrast.
        """
        return np.asarray(self.codes[self.combined([f.astype(float) for f in by_contrast]) > 0])


def fit_clusters(
    panel: Panel, contrasts: Sequence[Contrast], *, period_effects: bool
) -> ClusterFits:
    """Estimate each contrast in every cluster.

    With `period_effects`, the controls' period effects are removed, if the model has any. Each
    cluster's residuals by period are kept only for contrasts of the average effect.
    """
    if panel.sample.compares_means:
        return ClusterFits(panel, [fit_means(panel, each) for each in contrasts])
    # If shared terms were fitted on the controls earlier, that step removed the period effects.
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
    """Build the `Estimates` record that the test reads.

    `values` has a (clusters,) array for each contrast. It defaults to the final `fits.values`.
    """
    sample = fits.sample
    rows = fits.panel.cells.rows
    values = values or fits.values
    clusters = rows.clusters[fits.used]
    observations = rows.observations[fits.used]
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
        # This multiplies the divisor of rho. The field keeps the name that saved results use.
        region_factor=fits.shared_error_factor,
        family=fits.panel.model.family.name,
    )
