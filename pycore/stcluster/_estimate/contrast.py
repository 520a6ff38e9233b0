"""One contrast between periods, fitted in its treated clusters and in every control."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._sample.values import Coded
from .._types import Array, Flags, Floats
from .batches import Window, batches, window_of
from .cells import Cells
from .period_effects import PeriodEffects, no_period_effects_yet
from .regression import cell_sums, regress


class Baseline(NamedTuple):
    """The `weights` of the pre-treatment `periods`, and the `scale` that gives cells those.

    They come from a model of the errors in which a random walk has this `share` of the variance.
    """

    share: float
    periods: Flags
    weights: Floats
    scale: Floats


class Contrast(NamedTuple):
    """The coefficient on `score`, which is post, or time for a `slope`; nan leaves a period out.

    `sides` name the rows where the score is 0, and the others, for messages.
    """

    clusters: Array
    score: Floats
    slope: bool = False
    baseline: Baseline | None = None
    sides: tuple[str, str] = ("pre-treatment rows", "post-treatment rows")


@dataclass(frozen=True)
class ContrastFit:
    """Arrays run over all clusters. An estimate is nan where it is not identified, or not asked.

    `loadings` say how much each cell's mean counts in an estimate. `used` has the cells behind
    it, and `covered` those that the treated clusters may use.
    """

    contrast: Contrast
    window: Window
    estimates: Floats
    loadings: Floats
    used: Flags
    covered: Flags
    own_share: Floats
    rounding: Floats
    collinear_columns: Flags
    level_counts: dict[Hashable, Array]
    covariate_means: Floats
    slopes: Floats
    period_effects: PeriodEffects | None

    @property
    def score(self) -> Floats:
        """By cell of the window."""
        return self.contrast.score[self.window.periods]

    def in_used_cells(self, table: Array) -> Array:
        return np.asarray(table[:, self.window.index] * self.used)

    def collinear(self, name: Hashable) -> Flags:
        """The clusters in which a covariate, or one of its dummies, had to be dropped."""
        columns = [covariate.name == name for covariate in self.window.covariates]
        if any(columns):
            return np.asarray(self.collinear_columns[:, columns].any(axis=1))
        return np.asarray(self.level_counts[name] == 1)

    def rows_per_coefficient(self) -> Floats:
        """Infinite without covariates, since even two rows give a sound difference."""
        cells = self.window.cells
        is_own = np.array([not each.common for each in self.window.covariates], dtype=bool)
        coefficients = (~self.collinear_columns & is_own).sum(axis=1)
        absorbed_levels = np.zeros_like(coefficients)
        for variable, _ in cells.rows.factors:
            levels = (self.level_counts[variable.name] - 1).clip(0)
            if variable.absorbed:
                absorbed_levels = np.maximum(absorbed_levels, levels)
            elif not variable.common:
                coefficients += levels
        design_terms = 1 if cells.sample.compares_means else 2 * cells.groups
        rows = self.in_used_cells(cells.counts).sum(axis=1) - absorbed_levels
        return np.where(coefficients > 0, rows / (design_terms + coefficients), np.inf)

    @cached_property
    def design_variances(self) -> tuple[Floats, Floats]:
        """Each estimate's variance if every cell has noise 1, and if every row has."""
        squares = np.where(self.used, self.loadings, 0.0) ** 2
        rows = self.in_used_cells(self.window.cells.observations)
        return squares.sum(axis=1), (squares / np.where(rows > 0, rows, np.inf)).sum(axis=1)

    def counts(self) -> tuple[Array, Array]:
        """Each cluster's observations before treatment, and from it on."""
        rows = self.in_used_cells(self.window.cells.observations).astype(int)
        after = np.zeros(len(self.score), dtype=bool) if self.contrast.slope else self.score != 0
        return rows[:, ~after].sum(axis=1), rows[:, after].sum(axis=1)


def _unfitted(window: Window, contrast: Contrast, *, period_effects: bool) -> ContrastFit:
    count, cell_count, width = window.cells.shape[0], len(window.index), len(window.covariates)
    factors = window.cells.rows.factors
    return ContrastFit(
        contrast=contrast,
        window=window,
        estimates=np.full(count, np.nan),
        loadings=np.ones((count, cell_count)),
        used=np.zeros((count, cell_count), dtype=bool),
        covered=np.ones(cell_count, dtype=bool),
        own_share=np.ones(count),
        rounding=np.zeros(count),
        collinear_columns=np.zeros((count, width), dtype=bool),
        level_counts={variable.name: np.zeros(count, dtype=int) for variable, _ in factors},
        covariate_means=np.zeros((count, width)),
        slopes=np.zeros((count, width)),
        period_effects=no_period_effects_yet(window) if period_effects else None,
    )


def _fill_in(fit: ContrastFit, clusters: Array) -> None:
    """Run these clusters' regressions on the covered cells, and enter what they find."""
    sample, group, score = fit.window.cells.sample, fit.window.group.astype(float), fit.score
    lower_terms, target = ([], score) if sample.group is None else ([group, score], group * score)
    is_control = np.zeros(len(fit.estimates), dtype=bool)
    is_control[sample.assignment.controls] = True
    for batch in batches(fit.window, clusters, fit.covered):
        at = batch.clusters
        regressions = regress(batch, lower_terms, None if sample.compares_means else target)
        fit.own_share[at], fit.rounding[at] = regressions.own_share, regressions.rounding
        fit.collinear_columns[at] = regressions.collinear
        fit.used[at] = fit.covered & regressions.identified[:, None]
        if batch.effects:
            for name, levels in batch.effects.level_counts.items():
                fit.level_counts[name][at] = levels
        if sample.compares_means:
            fit.estimates[at] = regressions.outcome_mean
            fit.covariate_means[at] = regressions.covariate_means
            fit.slopes[at] = regressions.slopes()
            continue
        sums = cell_sums(batch, regressions)
        fit.estimates[at] = regressions.target_coefficients()
        fit.loadings[at] = sums.basis[:, -1] / regressions.target_length[:, None]
        if fit.period_effects:
            fit.period_effects.add(sums, regressions.identified & is_control[at])


def _move_to_the_treated_means(fit: ContrastFit) -> None:
    """Each cluster's fitted outcome at the treated clusters' covariate means."""
    treated = fit.contrast.clusters[~np.isnan(fit.estimates[fit.contrast.clusters])]
    centre = fit.covariate_means[treated].sum(axis=0) / max(len(treated), 1)
    fit.estimates[:] += ((centre - fit.covariate_means) * fit.slopes).sum(axis=1)
    # A category that neither cluster has is no part of the comparison.
    dummies = np.array([isinstance(each.values, Coded) for each in fit.window.covariates], bool)
    fit.collinear_columns[dummies & (centre == 0) & (fit.covariate_means == 0)] = False


def _reweighted(plain: ContrastFit, baseline: Baseline) -> ContrastFit:
    """The period effects stay those of the plain fit, in which every period has its full weight."""
    window = replace(plain.window, scale=baseline.scale)
    fit = _unfitted(window, plain.contrast, period_effects=False)
    _fill_in(fit, window.cells.sample.assignment.controls)
    fit.covered[:] = plain.covered
    _fill_in(fit, plain.contrast.clusters)
    return replace(fit, period_effects=plain.period_effects)


def fit_contrast(cells: Cells, contrast: Contrast, *, period_effects: bool) -> ContrastFit:
    """The plain regressions, and the equations for the period effects if those are wanted."""
    window = window_of(cells, ~np.isnan(contrast.score))
    fit = _unfitted(window, contrast, period_effects=period_effects)
    _fill_in(fit, np.append(cells.sample.assignment.controls, contrast.clusters))
    if fit.period_effects:
        in_some_control = fit.period_effects.cell_weights > 0
        if in_some_control.any() and not in_some_control.all():
            # The treated clusters go again, without the cells that no control has.
            fit.covered[:] = in_some_control
            fit.estimates[contrast.clusters], fit.used[contrast.clusters] = np.nan, False
            _fill_in(fit, contrast.clusters)
    if cells.sample.compares_means:
        _move_to_the_treated_means(fit)
    return fit if contrast.baseline is None else _reweighted(fit, contrast.baseline)
