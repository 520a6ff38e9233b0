"""Redundant regressors: those that add nothing to the treatment, cluster and period effects.

They are told by their values, so any name and any coding will do. A number that merely varies with
time, such as a trend, is none of these: each cluster gets its own slope on it.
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
# February is this much of March.
_EQUAL_RUNS = 0.9


def _rank(factors: list[Array], numbers: list[Array]) -> int:
    """The rank of the factors' dummies and the numbers together; 0 if that would take too long."""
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
    """The design's own terms, in one kept row for each cluster, period and group."""

    all_clusters: Coded
    assignment: Assignment
    all_groups: Array | None
    keep: Flags

    def _pieces(self) -> Iterator[tuple[Array, Array]]:
        """Kept rows, with a number for each one's cluster, period and group."""
        for start in range(0, len(self.keep), _ROWS_PER_PIECE):
            rows = start + np.flatnonzero(self.keep[start : start + _ROWS_PER_PIECE])
            cells = self.all_clusters.codes[rows].astype(np.intp) * self.assignment.period_count
            cells = 2 * (cells + self.assignment.periods[rows])
            yield rows, cells if self.all_groups is None else cells + self.all_groups[rows]

    @cached_property
    def _row_of_cell(self) -> Array:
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
        by_cell = column[self._row_of_cell]
        return any((column[rows] != by_cell[cells]).any() for rows, cells in self._pieces())

    @cached_property
    def treatments(self) -> list[Flags]:
        """Treated x post and, in triple differences, that x group."""
        cohorts = self.assignment.cohorts
        table = np.zeros((len(self.all_clusters.uniques), self.assignment.period_count), dtype=bool)
        for cohort in cohorts:
            treated = self.assignment.controls if self.assignment.swapped else cohort.clusters
            table[treated] = cohort.post == 1 if len(cohort.post) > 1 else True
        on = table[self.clusters, self.periods]
        return [on, on & (self.group == 1)] if self.triple else [on]

    @cached_property
    def posts(self) -> list[Array]:
        return [cohort.post[self.periods] for cohort in self.assignment.cohorts]

    def is_part_of_treatment(self, values: Array) -> bool:
        """Whether the values depend only on treated, post and group."""
        is_control = np.isin(self.clusters, self.assignment.controls)
        keys = 4 * is_control + 2 * (self.posts[0] == 1) + self.group
        return (
            len(self.posts) == 1 and self.assignment.period_count > 1 and determines(keys, values)
        )

    def kind_of(self, values: Array, *, coarser_too: bool, common: bool) -> str | None:
        if values.max() <= 1 and any(np.array_equal(values == 1, on) for on in self.treatments):
            is_the_treatment = np.array_equal(values == 1, self.treatments[-1])
            return "the treatment" if is_the_treatment else "treatment"
        if self.assignment.period_count == 1:
            return None
        own = 2 * self.clusters
        if determines(own + self.group, values):
            return "cluster"
        if self.is_part_of_treatment(values):
            return "treatment"
        # In triple differences each cluster has its own post term too.
        if self.triple and any(determines(own + (post == 1), values) for post in self.posts):
            return "cluster" if not determines(self.periods, values) else "period"
        if determines(2 * self.periods + self.group, values):
            if common and coarser_too:
                return "period"
            # Seasons and the like leave post its own variation, and act within each cluster.
            targets = list(self.posts)
            if self.triple:
                targets += [post * self.group for post in self.posts]
            targets = targets if coarser_too else [self.periods]
            is_period = any(determines(values, target) for target in targets)
            return "period" if is_period else _SOME_PERIODS
        return None

    def are_period_effects(self, terms: list[Array], numbers: list[Array], coarser: bool) -> bool:
        """Whether these factors, with post and any `numbers`, span a full set of period effects.

        A pooled regression leaves out the dummies that its other terms make collinear. The effects
        may be by group, and if `coarser`, for equal runs of periods, as years are of months.
        """
        for group in np.unique(self.group):
            rows = np.flatnonzero(self.group == group)
            rows = rows[np.unique(self.periods[rows], return_index=True)[1]]
            factors = [1 * (post[rows] == 1) for post in self.posts] + [t[rows] for t in terms]
            levels = np.unique(factors, axis=1, return_inverse=True)[1].ravel()
            runs = np.diff(np.flatnonzero(np.diff(levels, prepend=-1, append=-1)))
            are_equal_runs = coarser and len(runs) == levels.max() + 1 > 3
            are_equal_runs = are_equal_runs and runs[1:-1].min() >= _EQUAL_RUNS * runs.max()
            needed = len(runs) if are_equal_runs else max(len(rows), 3)
            if _rank(factors, [each[rows] for each in numbers]) >= needed:
                return True
        return False

    def cover_pre_or_post(self, dummies: list[Array]) -> bool:
        """Whether single periods' dummies cover all before treatment, or all from it on."""
        covered = np.isin(self.periods, [self.periods[values.argmax()] for values in dummies])
        return any(covered[post == side].all() for post in self.posts for side in (0, 1))

    def is_one_period(self, values: Array) -> bool:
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
    """Each such regressor, with what it repeats: "treatment", "cluster" or "period"."""
    design, undecided, numbers = _DesignEffects(clusters, assignment, group, keep), {}, []
    for name, column in regressors.items():
        if not (isinstance(column, Coded) or is_dummy(column)):
            # Sum contrasts code the treatment's parts as -1 and 1.
            is_coding = is_dummy(column, -1) and not design.varies_within_cells(column)
            if is_coding and design.is_part_of_treatment(column[design.rows]):
                yield name, "treatment"
            else:
                numbers.append(column)
            continue
        values = column.codes if isinstance(column, Coded) else column
        if design.varies_within_cells(values):
            continue
        rows = design.rows
        values = values[rows].astype(np.intp)
        kind = design.kind_of(values, coarser_too=period_effects, common=common)
        # The effects of year and of month, where those two make up the periods.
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
    single = {name: values for name, values in undecided.items() if design.is_one_period(values)}
    numbers = [each[design.rows] for each in numbers if not design.varies_within_cells(each)]
    numbers = [each for each in numbers if determines(2 * design.periods + design.group, each)]
    if single and design.cover_pre_or_post(list(single.values())):
        yield from ((name, "period") for name in single)
    elif design.are_period_effects(list(undecided.values()), numbers, period_effects):
        yield from ((name, "period") for name in undecided)
