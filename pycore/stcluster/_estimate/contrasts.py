"""One contrast between periods, estimated in every cluster.

Every estimate is a weighted sum of its cluster's rows. The weights, or loadings, come from the
paper's regression or, with own terms fitted on the untreated cells, from weights on the periods.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _error_messages as errors
from .._design.assignment import Cohort
from .._design.terms import Variable
from .._input.periods.cycles import Clock
from .._linalg.block import select_block
from .._linalg.common import common_effects
from .._linalg.irls import bounded_exp
from .._linalg.within import WithinFit
from .._types import Array, Flags, Floats
from .counts import sides_without_events
from .model import check_period_count, factors_of, numeric_of
from .panel import Panel
from .path_model import PathModel, prediction_weights
from .poisson import fit_own_poisson

_NO_BASELINE = errors.no_events("weighted baseline, or the periods that its own terms predict")


class Baseline(NamedTuple):
    """The `weights` of the pre-treatment `periods`, under this `model` of a path.

    It `uses_later_periods` if the common terms could not be fitted on those periods alone.
    """

    model: PathModel
    periods: Flags
    weights: Floats
    uses_later_periods: bool


class Contrast(NamedTuple):
    """The coefficient on `score`, which has post by period, or time for a `slope`.

    A score of nan leaves the period out. `sides` name the rows where it is 0 and 1, for messages.
    """

    cohort: Cohort
    score: Floats
    slope: bool = False
    baseline: Baseline | None = None
    sides: tuple[str, str] = ("pre-treatment rows", "post-treatment rows")


class OwnTerms(NamedTuple):
    """By cluster: where each term is `collinear`, and how many `coefficients` the rest have.

    `absorbed` counts the levels of the largest absorbed factor. `own_share` is the part of the
    target's spread that the terms leave.
    """

    collinear: dict[Variable, Flags]
    coefficients: Array
    absorbed: Array
    own_share: Floats


@dataclass(frozen=True)
class ContrastFit:
    """`estimates` run over all clusters, and are nan where not identified.

    `loadings` say how much each of the `cells` counts in each cluster's estimate. They rest on the
    panel's rows in `used`, which lie in the `usable` cells. `shifts` are the parts of the estimates
    that period effects account for, and `ambiguity` those of a shock that the controls cannot see.
    `failures` says why a cluster's counts give no estimate, and `expected` has the rates by cell
    that the own terms predict for them without treatment.
    """

    contrast: Contrast
    cells: Array
    estimates: Floats
    loadings: Floats
    usable: Flags
    used: Array
    terms: OwnTerms
    failures: dict[int, str]
    expected: Floats | None = None
    shifts: Floats | None = None
    ambiguity: Floats | None = None

    @property
    def identified(self) -> Flags:
        return np.asarray(~np.isnan(self.estimates))


class _RowLoadings(NamedTuple):
    """The `values` in the rows of the `own` fit's block, and the rows that are `used`.

    The `estimates` are the values' sums with the outcome or, for counts, log ratios.
    """

    own: WithinFit
    values: Floats
    used: Flags
    own_share: Floats
    estimates: Floats
    failures: dict[int, str]
    expected: Floats | None


def _by_regression(panel: Panel, contrast: Contrast, cells: Array, usable: Flags) -> _RowLoadings:
    """The paper's: the coefficient on the target, fitted together with the own terms."""
    is_compared = ~np.isnan(contrast.score[cells // panel.cells.sample.groups])
    block, score = (
        select_block(panel.rows, cells, usable, is_compared),
        np.nan_to_num(contrast.score),
    )
    outcome, means, failures = block.outcome, None, {}
    if panel.model.is_poisson:
        if not contrast.slope:
            failures = sides_without_events(panel.cells, contrast.score, contrast.sides)
        block = block.with_weights(block.weights * ~np.isin(block.clusters, list(failures)))
        # The log means lie in the terms' span, so least squares gives back their coefficients.
        block, outcome, means, unfitted = fit_own_poisson(block, panel.model, score)
        failures.update(unfitted)
    own = panel.model.fit_within(block, score)
    is_identified, lengths = own.lengths[-1] > 0, np.where(own.lengths[-1] > 0, own.lengths[-1], 1)
    values = block.weights * own.basis[-1] / block.repeated(lengths)
    own_share = lengths / np.where(is_identified, own.spreads[-1], 1)
    estimates = block.cluster_sums(values * own.effects.residuals(outcome))
    if means is not None:
        effects = block.repeated(estimates) * own.regressors[-1].values
        means = block.cell_means(means / bounded_exp(effects))
    used = block.repeated(is_identified)
    return _RowLoadings(own, values, used, own_share, estimates, failures, means)


def _weights_on_cells(contrast: Contrast, clock: Clock, periods: Array, seen: Flags) -> Floats:
    """Clusters by periods, for one group: equal weights after, less the baseline's before."""
    before, after = (seen & (contrast.score[periods] == side) for side in (0, 1))
    model = contrast.baseline.model if contrast.baseline else PathModel()
    mean_after = after / after.sum(axis=1, keepdims=True).clip(1)
    baseline = prediction_weights(model, before, mean_after, clock.at(periods))
    has_both = (before.any(axis=1) & after.any(axis=1))[:, None]
    return np.where(has_both, mean_after - baseline, np.nan)


def _by_prediction(panel: Panel, contrast: Contrast, cells: Array, usable: Flags) -> _RowLoadings:
    """Ours: a weighted sum of cell means, less the own terms as fitted on the untreated cells."""
    sample, groups = panel.cells.sample, panel.cells.sample.groups
    before, is_exposed = sample.before(contrast.cohort), cells % groups == groups - 1
    block = select_block(panel.rows, cells, usable, before[cells // groups] | ~is_exposed)
    post = None if groups == 1 else (~before).astype(float)
    own = panel.model.fit_within(block, post)
    if groups == 2:
        own = own._replace(regressors=own.regressors[:-1])  # the target is not to be predicted
    weights, failures = block.data_weights * ~own.cannot_predict(), dict[int, str]()
    counts = block.cell_sums(weights * block.outcome)
    is_predicted, expected = weights > 0, None
    if panel.model.is_poisson:
        block, _, means, failures = fit_own_poisson(block, panel.model, post)
        own, weights = panel.model.fit_within(block, post), weights * means
        expected = block.cell_means(means)
    totals, by_cell = block.cell_sums(weights), np.zeros(usable.shape)
    for group, sign in zip(range(groups), (-1, 1)[-groups:], strict=True):
        at = cells % groups == group
        periods, seen = cells[at] // groups, totals[:, at] > 0
        by_cell[:, at] = sign * _weights_on_cells(contrast, sample.clock, periods, seen)
    used = ~np.isnan(by_cell.sum(axis=1))[block.clusters] & is_predicted
    used &= totals[block.clusters, block.places] > 0
    totals[totals == 0] = np.inf
    direct = np.where(used, weights * (by_cell / totals)[block.clusters, block.places], 0.0)
    values = direct - block.weights * own.projection(direct)
    if panel.model.is_poisson:
        estimates = _log_ratios(by_cell * counts / totals, contrast.score, cells, groups)
        is_lost = np.isnan(estimates) & ~np.isnan(by_cell.sum(axis=1))
        failures.update(dict.fromkeys(np.flatnonzero(is_lost).tolist(), _NO_BASELINE))
        failures.update(sides_without_events(panel.cells, contrast.score, contrast.sides))
    else:
        estimates = block.cluster_sums(values * own.effects.residuals(block.outcome))
    return _RowLoadings(own, values, used, np.ones(len(totals)), estimates, failures, expected)


def _log_ratios(terms: Floats, score: Floats, cells: Array, groups: int) -> Floats:
    """The log of each path's mean after over its baseline; nan unless both are positive.

    `terms` is clusters by cells: each cell's signed weight times the path. In triple differences
    the unexposed group's log ratio is taken off.
    """
    estimates = np.zeros(len(terms))
    for group, sign in zip(range(groups), (-1, 1)[-groups:], strict=True):
        for side, direction in ((0, -sign), (1, sign)):
            chosen = (cells % groups == group) & (score[cells // groups] == side)
            mean = direction * terms[:, chosen].sum(axis=1)
            estimates += direction * np.log(np.where(mean > 0, mean, np.nan))
    return estimates


def _own_terms(panel: Panel, found: _RowLoadings) -> OwnTerms:
    own, model = found.own, panel.model
    covariates = numeric_of(model.in_each_cluster)
    first = len(model.design_terms) + panel.cells.sample.groups - 1
    collinear = dict(zip(covariates, own.lengths[first:] == 0, strict=False))
    coefficients, absorbed = np.zeros((2, panel.rows.shape[0]), dtype=int)
    for variable in numeric_of(model.own):
        coefficients += ~collinear[variable]
    for factor in factors_of(model.in_each_cluster):
        count = own.effects.level_counts[factor]
        collinear[factor] = count == 1
        if factor.absorbed:
            absorbed = np.maximum(absorbed, count - 1)
        elif factor in model.own:
            coefficients += (count - 1).clip(0)
    return OwnTerms(collinear, coefficients, absorbed, found.own_share)


def _fit_of(panel: Panel, contrast: Contrast, found: _RowLoadings, usable: Flags) -> ContrastFit:
    block = found.own.block
    used = found.used & (block.ones > 0)
    is_identified = block.cluster_sums(used.astype(float)) > 0
    is_identified[list(found.failures)] = False
    return ContrastFit(
        contrast=contrast,
        cells=block.cells,
        estimates=np.where(is_identified, found.estimates, np.nan),
        loadings=block.cell_sums(found.values),
        usable=usable,
        used=block.source[used],
        terms=_own_terms(panel, found),
        failures=found.failures,
        expected=found.expected,
    )


def expected_rates(panel: Panel, contrast: Contrast) -> Floats | None:
    """A fit's `expected` rates in every period that has rows, be it compared or not."""
    cells = panel.cells.in_periods(panel.cells.periods_seen)
    loadings_of = _by_prediction if panel.model.own_on_untreated else _by_regression
    usable = np.ones((panel.rows.shape[0], len(cells)), dtype=bool)
    return loadings_of(panel, contrast, cells, usable).expected


def fit_contrast(panel: Panel, contrast: Contrast, *, period_effects: bool) -> ContrastFit:
    """The estimates in all clusters and, with `period_effects`, the part that those account for."""
    sample, treated = panel.cells.sample, contrast.cohort.clusters
    by_prediction = panel.model.own_on_untreated and not contrast.slope
    loadings_of, periods = _by_regression, ~np.isnan(contrast.score)
    if by_prediction:
        loadings_of, periods = _by_prediction, periods | sample.before(contrast.cohort)
    cells = panel.cells.in_periods(periods)
    usable = np.ones((panel.rows.shape[0], len(cells)), dtype=bool)
    found = loadings_of(panel, contrast, cells, usable)
    fit = _fit_of(panel, contrast, found, usable)
    controls = fit.identified & panel.cells.is_control
    if not period_effects or not controls.any():
        return fit

    check_period_count(sample, len(cells))
    covered = panel.cells.counts[:, cells][controls].any(axis=0)
    if not covered.all():
        usable[treated] = covered
        found = loadings_of(panel, contrast, cells, usable)
        fit = _fit_of(panel, contrast, found, usable)
    compared = fit.loadings[np.append(np.flatnonzero(controls), treated)]
    if np.ptp(compared, axis=0).max() <= 1e-14 * np.abs(compared).max():
        return fit  # as on a balanced panel, any shock moves all estimates alike

    own = found.own
    if by_prediction:
        post = (~sample.before(contrast.cohort)).astype(float)
        own = panel.model.fit_within(select_block(panel.rows, cells, usable), post)
    effects, block = common_effects(own, [own.block.places], controls), own.block
    shifts = block.cluster_sums(found.values * effects.fitted(block.outcome))
    ambiguity = block.cluster_sums(found.values * effects.unidentified(1)[0])
    return replace(fit, shifts=shifts, ambiguity=ambiguity)
