"""Find the regressors that merely repeat the treatment, the cluster effects or the period effects.

These regressors are recognized by their values, so their names and coding do not matter. A numeric
variable that varies only with time, such as a trend, is not redundant: each cluster can have its
own slope on that variable.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._input.values import Coded, determines, is_dummy
from .._types import Array, Flags
from .assignment import Assignment

_ROWS_PER_PIECE = 1 << 16
_MOST_MINOR_LEVELS = 2_000
_SOME_PERIODS = "some periods"
# Stretches of consecutive periods, such as the days of each month, count as equally long if the
# shortest is at least this fraction of the longest. February (28 / 31) passes.
_EQUAL_RUNS = 0.9


def _rank(factors: list[Array], numbers: list[Array]) -> int:
    """Return the rank of the matrix that holds the factors' dummies and the numeric columns.

    The largest factor is removed by demeaning, and adds its number of levels to the rank. Return 0
    if the other factors have too many levels for the rank to be found quickly.
    """
    largest, *others = sorted(factors, key=lambda codes: -len(np.unique(codes)))
    if sum(len(np.unique(codes)) for codes in others) > _MOST_MINOR_LEVELS:
        return 0
    columns = [codes == level for codes in others for level in np.unique(codes)[1:]] + numbers
    table = pd.DataFrame(dict(enumerate(columns)), index=range(len(largest)), dtype=float)
    table /= table.std().replace(0.0, 1.0)
    within = (table - table.groupby(largest).transform("mean")).to_numpy()
    return len(np.unique(largest)) + int(np.linalg.matrix_rank(within, 1e-7) if columns else 0)


@dataclass(frozen=True)
class _DesignEffects:
    """Compare regressors with the treatment, the cluster effects and the period effects.

    The treatment and those effects are constant within a cell, meaning one cluster, period and
    triple-differences group. So one usable row stands for each cell. `rows` lists those rows, and
    `clusters`, `periods` and `group` hold their codes. A method's `values` argument has one entry
    for each of those rows.

    Attributes
    ----------
    all_clusters, all_groups : The cluster and group columns, for all n rows.
    assignment : Who is treated when.
    keep : (n,) mask of the usable rows.
    """

    all_clusters: Coded
    assignment: Assignment
    all_groups: Array | None
    keep: Flags

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        """Yield the usable rows in chunks, as row indices and (cluster, period, group) codes."""
        for start in range(0, len(self.keep), _ROWS_PER_PIECE):
            rows = start + np.flatnonzero(self.keep[start : start + _ROWS_PER_PIECE])
            cells = self.all_clusters.codes[rows].astype(np.intp) * self.assignment.period_count
            cells = 2 * (cells + self.assignment.periods[rows])
            yield rows, cells if self.all_groups is None else cells + self.all_groups[rows]

    @cached_property
    def _row_of_cell(self) -> Array:
        """The index of one usable row for each cluster, period and group, or -1 if none exists."""
        table = np.full(2 * len(self.all_clusters.uniques) * self.assignment.period_count, -1)
        for rows, cells in self._pieces():
            table[cells] = rows
        return table

    @cached_property
    def rows(self) -> Array:
        return np.asarray(self._row_of_cell[self._row_of_cell >= 0])

    @cached_property
    def clusters(self) -> Array:
        return self.all_clusters.codes[self.rows].astype(np.intp)

    @cached_property
    def periods(self) -> Array:
        return self.assignment.periods[self.rows].astype(np.intp)

    @cached_property
    def group(self) -> Array:
        if self.all_groups is None:
            return np.zeros(len(self.rows), np.int8)
        return np.asarray(self.all_groups[self.rows])

    @property
    def triple(self) -> bool:
        return self.all_groups is not None

    def varies_within_cells(self, column: Array) -> bool:
        """Return True if a column varies among rows with the same cluster, period and group."""
        by_cell = column[self._row_of_cell]
        return any((column[rows] != by_cell[cells]).any() for rows, cells in self._pieces())

    @cached_property
    def treatments(self) -> list[Flags]:
        """A list that holds the treatment dummy, treated x post.

        In triple differences, the list has a second dummy, treated x post x group.
        """
        cohorts = self.assignment.cohorts
        table = np.zeros((len(self.all_clusters.uniques), self.assignment.period_count), dtype=bool)
        for cohort in cohorts:
            treated = self.assignment.controls if self.assignment.swapped else cohort.clusters
            table[treated] = cohort.post == 1 if len(cohort.post) > 1 else True
        on = table[self.clusters, self.periods]
        return [on, on & (self.group == 1)] if self.triple else [on]

    @cached_property
    def posts(self) -> list[Array]:
        """Each cohort's post-treatment dummy, with one entry for each cluster, period and group."""
        return [cohort.post[self.periods] for cohort in self.assignment.cohorts]

    def is_part_of_treatment(self, values: Array) -> bool:
        """Return True if the values are a function of the treated, post and group dummies alone.

        The answer is always False with staggered starts, or with a single period.
        """
        is_control = np.isin(self.clusters, self.assignment.controls)
        keys = 4 * is_control + 2 * (self.posts[0] == 1) + self.group
        return (
            len(self.posts) == 1 and self.assignment.period_count > 1 and determines(keys, values)
        )

    def kind_of(self, values: Array, *, coarser_too: bool, common: bool) -> str | None:
        """Say whether a dummy or factor duplicates the treatment, cluster or period effects.

        Return "the treatment" for the regressor of interest itself, and "treatment" for any other
        function of the treated, post and group dummies. Return "cluster" or "period" for those
        fixed effects. Return `_SOME_PERIODS` for a function of the period that may amount to period
        effects only together with other functions of the period. Otherwise return None.

        `coarser_too` is True if the model has period effects, which also absorb coarser units of
        time. `common` is True with slopes="common".
        """
        if values.max() <= 1 and any(np.array_equal(values == 1, on) for on in self.treatments):
            is_the_treatment = np.array_equal(values == 1, self.treatments[-1])
            return "the treatment" if is_the_treatment else "treatment"
        if self.assignment.period_count == 1:
            return None
        # Doubling a code leaves room to add a 0/1 flag, which gives one key for each pair.
        cluster_keys = 2 * self.clusters
        if determines(cluster_keys + self.group, values):
            return "cluster"
        if self.is_part_of_treatment(values):
            return "treatment"
        # In triple differences, the model also has a post-treatment dummy for each cluster.
        if self.triple and any(
            determines(cluster_keys + (post == 1), values) for post in self.posts
        ):
            return "cluster" if not determines(self.periods, values) else "period"
        if determines(2 * self.periods + self.group, values):
            if common and coarser_too:
                return "period"
            # A term acts as period effects if its value determines the period, or determines
            # whether the period is treated. A term such as the season determines neither, so it can
            # be fitted within each cluster.
            targets = list(self.posts)
            if self.triple:
                targets += [post * self.group for post in self.posts]
            targets = targets if coarser_too else [self.periods]
            is_period = any(determines(values, target) for target in targets)
            return "period" if is_period else _SOME_PERIODS
        return None

    def are_period_effects(self, terms: list[Array], numbers: list[Array], coarser: bool) -> bool:
        """Return True if several regressors together are equivalent to period effects.

        The regressors are the factors in `terms`, the numeric columns in `numbers`, and the
        post-treatment dummy. The numeric columns and the dummy are included because a regression on
        all clusters omits any period dummies that are collinear with them. In triple differences,
        it is enough to span the period effects in one of the two groups. If `coarser` is True,
        effects for stretches of periods of about equal length also count, such as year effects in
        monthly data.
        """
        for group in np.unique(self.group):
            rows = np.flatnonzero(self.group == group)
            # Keep one row for each period, in time order.
            rows = rows[np.unique(self.periods[rows], return_index=True)[1]]
            factors = [1 * (post[rows] == 1) for post in self.posts] + [t[rows] for t in terms]
            levels = np.unique(factors, axis=1, return_inverse=True)[1].ravel()
            run_lengths = np.diff(np.flatnonzero(np.diff(levels, prepend=-1, append=-1)))
            # Each level must cover one unbroken stretch of periods, as a year does in monthly data.
            # The first and last stretches may be shorter, since the data can start or end midway.
            are_equal_runs = coarser and len(run_lengths) == levels.max() + 1 > 3
            are_equal_runs = (
                are_equal_runs and run_lengths[1:-1].min() >= _EQUAL_RUNS * run_lengths.max()
            )
            needed = len(run_lengths) if are_equal_runs else max(len(rows), 3)
            if _rank(factors, [each[rows] for each in numbers]) >= needed:
                return True
        return False

    def cover_pre_or_post(self, dummies: list[Array]) -> bool:
        """Return True if one-period dummies cover all untreated periods, or all treated ones."""
        covered = np.isin(self.periods, [self.periods[values.argmax()] for values in dummies])
        return any(covered[post == side].all() for post in self.posts for side in (0, 1))

    def is_one_period(self, values: Array) -> bool:
        """Return True if the values form a dummy that is 1 in only one period."""
        return bool(values.max() == 1 and np.ptp(self.periods[values == 1]) == 0)


def redundant(
    regressors: Mapping[int, Array | Coded],
    clusters: Coded,
    assignment: Assignment,
    group: Array | None,
    keep: Flags,
    *,
    parts: Sequence[Coded],
    period_effects: bool,
    common: bool,
) -> Iterator[tuple[int, str]]:
    """Find the regressors that duplicate the treatment, cluster effects or period effects.

    Yield (key, kind) for each. The kind is "the treatment" (the regressor of interest itself),
    "treatment" (another function of the treated, post and group dummies), "cluster" or "period".
    `regressors` maps keys to columns with one entry per row. `parts` holds the time columns if
    there are several, such as year and month.
    """
    effects = _DesignEffects(clusters, assignment, group, keep)
    undecided = {}
    numbers = []
    for name, column in regressors.items():
        if not (isinstance(column, Coded) or is_dummy(column)):
            # With sum contrasts, treated and post are coded as -1 and 1 instead of 0 and 1.
            is_coding = is_dummy(column, -1) and not effects.varies_within_cells(column)
            if is_coding and effects.is_part_of_treatment(column[effects.rows]):
                yield name, "treatment"
            else:
                numbers.append(column)
            continue
        values = column.codes if isinstance(column, Coded) else column
        if effects.varies_within_cells(values):
            continue
        rows = effects.rows
        values = values[rows].astype(np.intp)
        kind = effects.kind_of(values, coarser_too=period_effects, common=common)
        # With year and month as time columns, year effects or month effects count as period
        # effects.
        if any(
            determines(values, p.codes[rows]) and determines(p.codes[rows], values) for p in parts
        ):
            kind = "period"
        if kind == _SOME_PERIODS:
            undecided[name] = values
        elif kind:
            yield name, kind
    if not undecided:
        return
    # Terms that each cover only some periods may together amount to period effects.
    single = {name: values for name, values in undecided.items() if effects.is_one_period(values)}
    numbers = [each[effects.rows] for each in numbers if not effects.varies_within_cells(each)]
    numbers = [each for each in numbers if determines(2 * effects.periods + effects.group, each)]
    if single and effects.cover_pre_or_post(list(single.values())):
        yield from ((name, "period") for name in single)
    elif effects.are_period_effects(list(undecided.values()), numbers, period_effects):
        yield from ((name, "period") for name in undecided)
