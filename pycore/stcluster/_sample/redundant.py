"""Redundant regressors: those that add nothing to the treatment, cluster and period effects.

They are told by their values, so any name and any coding will do. A number that merely varies with
time, such as a trend, is none of these: each cluster gets its own slope on it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array, Flags
from .assignment import Assignment
from .values import Coded

# The first rows settle most columns.
_FIRST_ROWS = 2_000
_ROWS_PER_PIECE = 1 << 16


def determines(keys: Array, values: Array) -> bool:
    """Whether rows with one key always have one value."""
    table = np.zeros(int(keys.max()) + 1, dtype=values.dtype)
    table[keys] = values
    return bool((table[keys] == values).all())


def is_dummy(values: Array) -> bool:
    return not any(
        ((part != 0) & (part != 1) & ~np.isnan(part)).any()
        for part in (values[:_FIRST_ROWS], values)
    )


@dataclass(frozen=True)
class _Design:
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

    def kind_of(self, values: Array, *, coarser_too: bool, common: bool) -> str | None:
        if values.max() <= 1 and any(np.array_equal(values == 1, on) for on in self.treatments):
            is_the_treatment = np.array_equal(values == 1, self.treatments[-1])
            return "the treatment" if is_the_treatment else "treatment"
        if self.assignment.period_count == 1:
            return None
        own, is_control = 2 * self.clusters, np.isin(self.clusters, self.assignment.controls)
        if determines(own + self.group, values):
            return "cluster"
        if len(self.posts) == 1 and determines(
            4 * is_control + 2 * (self.posts[0] == 1) + self.group, values
        ):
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
            if any(determines(values, target) for target in targets):
                return "period"
            periods = self.periods[values == 1]
            return "one period" if values.max() == 1 and periods.min() == periods.max() else None
        return None

    def cover_pre_or_post(self, dummies: list[Array]) -> bool:
        """Whether single periods' dummies cover all before treatment, or all from it on."""
        covered = np.zeros(self.assignment.period_count, dtype=bool)
        for values in dummies:
            covered[self.periods[values.argmax()]] = True
        return any(
            covered[self.periods[post == side]].all() for post in self.posts for side in (0, 1)
        )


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
    design, single = None, {}
    for name, column in regressors.items():
        if isinstance(column, Coded) or is_dummy(column):
            design = design or _Design(clusters, assignment, group, keep)
            values = column.codes if isinstance(column, Coded) else column
            if design.varies_within_cells(values):
                continue
            rows = design.rows
            values = values[rows].astype(np.intp)
            kind = design.kind_of(values, coarser_too=period_effects, common=common)
            # The effects of year and of month, where those two make up the periods.
            if any(
                determines(values, p.codes[rows]) and determines(p.codes[rows], values)
                for p in parts
            ):
                kind = "period"
            if kind == "one period":
                single[name] = values
            elif kind:
                yield name, kind
    if design and single and design.cover_pre_or_post(list(single.values())):
        yield from ((name, "period") for name in single)
