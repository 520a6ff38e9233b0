"""Raise an error, before any fit starts, for a model that would take too long to fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Final

import numpy as np
import pandas as pd

from .. import _error_messages as errors
from .._input.values import Coded
from .._options import Options
from .._types import Flags
from .terms import factors_of

if TYPE_CHECKING:
    from .cells import Cells
    from .sample import Sample

MOST_PERIOD_EFFECTS: Final = 10_000
MOST_COMMON_LEVELS: Final = 5_000
# This limits the number of fixed-effect levels within one cluster. The factor with the most levels
# is not counted.
MOST_MINOR_LEVELS: Final = 5_000
MOST_CATEGORIES: Final = 500


def check_period_count(sample: Sample, count: int) -> None:
    """Raise an error if the number of period effects, `count`, exceeds the limit."""
    if count > MOST_PERIOD_EFFECTS:
        raise errors.too_many_periods(sample.options.time, count, MOST_PERIOD_EFFECTS)


def check_distinct_times(
    options: Options, times: list[Coded], clusters: Coded, keep: Flags
) -> None:
    """Raise an error if there are too many periods, before the slow parsing of their labels.

    Take the median over clusters of the number of distinct times, and subtract the `anticipation`
    periods. The result is a lower bound on the number of period effects. An event study, a
    `horizon` or a numeric `baseline` may use only some of the periods, so those cases are checked
    later.
    """
    uses_all = not (options.event_study or options.horizon or isinstance(options.baseline, int))
    most_possible = math.prod(len(part.uniques) for part in times)
    if not (uses_all and options.period_effects and most_possible > MOST_PERIOD_EFFECTS):
        return
    codes = pd.DataFrame(dict(enumerate(part.codes[keep] for part in (clusters, *times))))
    times_per_cluster = codes.drop_duplicates()[0].value_counts()
    count = int(times_per_cluster.median()) - options.anticipation
    if count > MOST_PERIOD_EFFECTS:
        raise errors.too_many_periods(options.time, count, MOST_PERIOD_EFFECTS)


def _check_periods_for_auto_rho(cells: Cells) -> None:
    """Raise an error if rho="auto" would have to use too many pre-treatment periods.

    This limit applies even if the model has no period effects.
    """
    sample = cells.sample
    last_cohort = sample.assignment.cohorts[-1]
    most = MOST_PERIOD_EFFECTS // sample.groups
    count = int(np.sum(sample.before(last_cohort) & cells.seen[cells.is_control].any(axis=0)))
    if sample.options.rho == "auto" and count > most:
        name = sample.clusters.named(last_cohort.clusters[:1])
        raise errors.auto_rho_period_count(name, count, 0, most)


def _check_common_levels(cells: Cells) -> None:
    """Raise an error if too many fixed-effect levels are shared by more than one cluster."""
    factors = factors_of([each for each in cells.sample.roles.fitted if each.common])
    count = sum(int(np.sum(cells.rows.clusters_in_level(each) > 1)) for each in factors)
    if count > MOST_COMMON_LEVELS:
        names = [factor.name for factor in factors]
        raise errors.too_many_common_levels(names, count, MOST_COMMON_LEVELS)


def _check_levels_within_clusters(cells: Cells) -> None:
    """Raise an error if a cluster's own fixed effects would need too large a dense matrix."""
    factors = factors_of([each for each in cells.sample.roles.fitted if not each.common])
    if len(factors) < 2:
        return
    rows = cells.rows
    level_counts = {}
    for factor in factors:
        count = int(rows.levels[factor].max()) + 1
        pairs = pd.unique(rows.clusters * count + rows.levels[factor])
        level_counts[factor] = np.bincount(pairs // count, minlength=rows.shape[0])
    # The factor with the most levels is removed by demeaning, so it needs no dense columns.
    _, *others = sorted(factors, key=lambda factor: -level_counts[factor].sum())
    if (count := int(np.max(sum(level_counts[factor] for factor in others)))) > MOST_MINOR_LEVELS:
        raise errors.too_many_levels([factor.name for factor in others], count, MOST_MINOR_LEVELS)


def _check_categories(sample: Sample) -> None:
    """Raise an error if a factor has too many levels for a comparison of means.

    A comparison of means builds a dummy column for every level.
    """
    for variable in sample.roles.fitted if sample.compares_means else ():
        if (count := variable.level_count) > MOST_CATEGORIES:
            raise errors.too_many_categories(variable.name, count, MOST_CATEGORIES)


def check_limits(cells: Cells) -> None:
    """Raise an error if the model is too large to fit."""
    _check_periods_for_auto_rho(cells)
    _check_common_levels(cells)
    _check_categories(cells.sample)
    if not cells.sample.compares_means:
        _check_levels_within_clusters(cells)
