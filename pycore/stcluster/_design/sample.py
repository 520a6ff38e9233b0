"""Build the clean sample: typed columns, the rows to keep, and why the others were dropped."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from .._arrays import seen_codes
from .._checks import as_list
from .._errors import (
    Diagnostic,
    ErrorKind,
    StclusterError,
    by_cause,
    counted,
    listing,
    option,
    quoted,
)
from .._input.frames import Column, Frame
from .._input.matching import named_levels
from .._input.periods.cycles import Clock, clock_of
from .._input.periods.timeline import Periods, as_periods, as_trend, time_columns
from .._input.regressions.specification import Regressor, Specification
from .._input.values import (
    Coded,
    as_coded,
    as_flags,
    as_numbers,
    is_categorical,
    recode,
    treatment_column,
)
from .._options import DesignOptions, Options
from .._types import Array, Flags, Floats
from . import starts
from .assignment import Assignment, Cohort, assign, design_diagnostics
from .conflicts import check_conflicts
from .data_checks import check_data, explaining_lookalike_ids, post_as_covariate
from .dropped import BEYOND_HORIZON
from .event_terms import with_average_of_event_terms
from .limits import check_distinct_times
from .terms import Roles, RowLayout, Variable, assign_roles, may_be_common


@dataclass(frozen=True)
class Sample:
    """Columns keep their full length, often as the user's own arrays; `keep` selects the rows.

    With an exposure, `outcome` is the `counts` over it, and `weights` are multiplied by it.
    """

    options: Options
    specification: Specification
    keep: Flags
    dropped: dict[str, int]
    diagnostics: list[Diagnostic]
    clusters: Coded
    assignment: Assignment
    periods: Periods | None
    outcome: Array
    weights: Array | None
    size: Array | None
    group: Array | None
    roles: Roles
    counts: Array
    frequencies: Array | None
    is_poisson: bool
    exposure: Column | None

    @property
    def compares_means(self) -> bool:
        return self.periods is None and self.assignment.period_count == 1

    @property
    def has_period_effects(self) -> bool:
        return self.periods is not None and self.options.period_effects

    @property
    def groups(self) -> int:
        """The number of cells in a period."""
        return 1 if self.group is None else 2

    def group_name(self, group: int) -> str:
        """The exposed group (1) or the other (0), in the user's own values."""
        if self.options.exposed is None:
            return f"{quoted(self.options.group)} = {group}"
        values = listing(as_list(self.options.exposed))
        return f"{quoted(self.options.group)} {'=' if group else 'other than'} {values}"

    @cached_property
    def could_use_common_slopes(self) -> bool:
        """Whether slopes="common" would take some term out of the clusters' own regressions."""
        if self.options.slopes == "common" or self.compares_means:
            return False
        layout = RowLayout(self.clusters, self.assignment, self.group, self.keep, ())
        return any(may_be_common(variable, layout) for variable in self.roles.fitted)

    @cached_property
    def clock(self) -> Clock:
        steps = np.arange(self.assignment.period_count)
        return clock_of(self.periods) if self.periods else Clock(steps, steps, [])

    def before(self, cohort: Cohort) -> Flags:
        """The periods before a cohort's treatment, and before it is anticipated."""
        earlier = cohort.event_time < -self.options.anticipation
        unordered = bool(self.periods and self.periods.order_problem)
        return np.asarray((cohort.post == 0) & (earlier | unordered))

    def compared(self, cohort: Cohort) -> Floats:
        """Post by period, with nan for those that the comparison leaves out."""
        anticipation, event_time = self.options.anticipation, cohort.event_time
        left_out = (cohort.post < 0) | ((event_time >= -anticipation) & (event_time < 0))
        if self.options.horizon is not None:
            left_out |= event_time >= self.options.horizon
        if self.options.baseline is not None:
            before = self.before(cohort)
            left_out |= (cohort.post == 0) & ~before
        if isinstance(self.options.baseline, int):
            # If all those periods are absent or blank, the baseline is the last one with data.
            latest = event_time[before & self.periods_in_use].max(initial=event_time[0])
            earliest = min(-anticipation - self.options.baseline, latest)
            left_out |= event_time < earliest
        return np.where(left_out, np.nan, cohort.post)

    @cached_property
    def periods_in_use(self) -> Flags:
        return seen_codes(self.assignment.periods, self.keep, self.assignment.period_count)


def _refuse_rows(column: Column, rows: Flags, problem: str, rule: str) -> None:
    if count := int(np.count_nonzero(rows)):
        raise column.error(f"{problem} in {counted(count, 'row')}. {rule}.", ErrorKind.DATA)


class _RowFilter:
    """The rows still kept. A dropped row is counted once, under the first cause that applies."""

    def __init__(self, count: int) -> None:
        self.keep = np.ones(count, dtype=bool)
        self.dropped: Counter[str] = Counter()
        self.diagnostics: list[Diagnostic] = []
        self._numeric: list[tuple[Column, Array]] = []
        self._rows_by_cause: list[tuple[str, Array]] = []

    def drop(self, rows: Flags, cause: str) -> None:
        if count := int(np.count_nonzero(lost := rows & self.keep)):
            self.dropped[cause] += count
            self._rows_by_cause.append((cause, np.packbits(lost)))
            self.keep &= ~rows

    def causes_among(self, rows: Flags) -> str:
        """Why these rows were dropped, in words."""
        counts: Counter[str] = Counter()
        for cause, lost in self._rows_by_cause:
            counts[cause] += int(np.unpackbits(lost & np.packbits(rows)).sum())
        return by_cause(+counts)

    def numbers(self, column: Column) -> Array:
        values = as_numbers(column)
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            self.drop(np.isnan(values), f"missing {quoted(column.name)}")
            self._numeric.append((column, values))
        return values

    def coded(self, column: Column) -> Coded:
        coded = as_coded(column)
        if coded.merged_spellings:
            self.diagnostics.append(
                Diagnostic("merged_spellings", column=column.name, values=coded.merged_spellings)
            )
        self.drop(coded.codes < 0, f"missing {quoted(column.name)}")
        return coded

    def flags(self, column: Column, ones: Any = None) -> Array:
        """0 and 1 as they stand, or 1 for the values named in `ones`."""
        coded = self.coded(column)
        if ones is None:
            return as_flags(coded)
        return recode(coded.codes, named_levels(coded, ones, "exposed").astype(int))

    def weights(self, column: Column) -> Array:
        weights = self.numbers(column)
        _refuse_rows(column, weights < 0, "is negative", "Weights must be zero or more")
        self.drop(weights == 0, "zero weight")
        return weights

    def finish(self) -> None:
        if not self.keep.any():
            causes = f" Rows dropped: {by_cause(self.dropped)}." if self.dropped else ""
            raise StclusterError(f"There are no rows to use.{causes}", ErrorKind.NO_ROWS)
        for column, values in self._numeric:
            if count := int(np.count_nonzero(np.isinf(values) & self.keep)):
                raise column.error(
                    f"is infinite in {counted(count, 'row')}, as after log(0). Correct those "
                    f"values or set them to missing. For counts, use "
                    f"{option('family', 'poisson')}.",
                    ErrorKind.DATA,
                )


def _drop_unassigned(rows: _RowFilter, periods: Periods, cohorts: list[Cohort]) -> list[Diagnostic]:
    unknown: Any = np.array([cohort.post < 0 for cohort in cohorts])
    if not unknown.any():
        return []
    lost = unknown.any(axis=0) & seen_codes(periods.codes, rows.keep, len(periods.labels))
    rows.drop(unknown.all(axis=0)[periods.codes], "a period whose treatment status is unknown")
    if not lost.any():
        return []
    return [Diagnostic("unassigned_periods", labels=list(compress(periods.labels, lost)))]


def _check_window(periods: Periods, assignment: Assignment, anticipation: int) -> None:
    periods.require_order()
    first = assignment.cohorts[0]
    if 0 < -first.event_time[0] <= anticipation:
        raise StclusterError(
            f"{option('anticipation')} leaves no pre-treatment period: only "
            f"{counted(first.start, 'period')} can precede {quoted(first.start_label)}.",
            ErrorKind.OPTION,
        )


def _flag_column(frame: Frame, name: Any, role: str) -> Column:
    return treatment_column(frame, name) if role == "treatment" else frame.column(name, role)


def _typed(regressor: Regressor, rows: _RowFilter, design: DesignOptions) -> Variable:
    column, terms = regressor.column, (regressor.term,)
    if not regressor.absorbed:
        column = as_trend(column, design) or column
    if regressor.by is not None:
        return Variable(column.name, terms, rows.numbers(column), by=rows.coded(regressor.by))
    is_factor = regressor.absorbed or is_categorical(column)
    values = rows.coded(column) if is_factor else rows.numbers(column)
    return Variable(column.name, terms, values, regressor.absorbed)


def _require_controls(rows: _RowFilter, clusters: Coded, assignment: Assignment) -> None:
    """Name a column that is blank in all the controls, as a cohort is."""
    if assignment.swapped or len(assignment.controls) == 0:
        return
    if not seen_codes(clusters.codes, rows.keep, len(clusters.uniques))[assignment.controls].any():
        raise StclusterError(
            f"Every control's rows are dropped: {by_cause(rows.dropped)}. If a column is blank "
            "for the controls, as a cohort is, fill it with 0 or take it out of the regressors.",
            ErrorKind.TOO_FEW,
        )


def _assign_treatment(
    frame: Frame,
    design: DesignOptions,
    rows: _RowFilter,
    clusters: Coded,
    periods: Periods | None,
    flags: dict[str, Array],
) -> Assignment:
    """Who is treated when. Rows that can serve as neither treated nor untreated are dropped."""
    timings: dict[int, starts.Timing] = {}
    anticipating: list[int] = []
    if periods and design.cohort is not None:
        cohort = frame.column(design.cohort, "cohort")
        timings, anticipating, found = starts.from_cohort(
            periods, clusters, cohort, design.anticipation
        )
        rows.diagnostics += found
        if anticipating:
            rows.drop(np.isin(clusters.codes, anticipating), "an anticipated later start")
    elif periods and starts.is_by_cluster(design.start):
        timings = starts.from_mapping(periods, clusters, design.start)
    assignment = assign(
        design, clusters, periods, flags, timings, anticipating, rows.keep, rows.causes_among
    )
    _require_controls(rows, clusters, assignment)
    if periods is not None:
        rows.diagnostics += _drop_unassigned(rows, periods, assignment.cohorts)
    if periods and (design.baseline or design.anticipation or design.horizon):
        _check_window(periods, assignment, design.anticipation)
        rows.diagnostics += periods.spacing_diagnostics()
    if periods and design.horizon:
        is_beyond = assignment.cohorts[-1].event_time >= design.horizon
        rows.drop(is_beyond[periods.codes], BEYOND_HORIZON)
    return assignment


def _check_design(
    design: Options, periods: Periods | None, assignment: Assignment, roles: Roles
) -> list[Diagnostic]:
    diagnostics = []
    if periods is None and design.post is None:
        diagnostics += post_as_covariate(variable.name for variable in roles.fitted)
    elif periods and not design.period_effects and "period" in roles.redundant:
        diagnostics.append(Diagnostic("period_effects_off"))
    if periods and periods.diagnostic:
        # Given post, the periods' order matters only to the options that count or weight them.
        counts_periods = design.baseline or design.anticipation or design.horizon
        reads_order = counts_periods or design.rho == "auto" or design.event_study
        harmless = design.post is not None and not reads_order
        diagnostics.append(periods.diagnostic.also(harmless=harmless))
    cohorts = assignment.cohorts
    treated = sum(len(cohort.clusters) for cohort in cohorts)
    return diagnostics + design_diagnostics(
        treated=treated, swapped=assignment.swapped, cohorts=len(cohorts)
    )


def build_sample(specification: Specification, design: Options) -> Sample:
    if specification.lacks_treatment and not design.event_study:
        specification, design = with_average_of_event_terms(specification, design)
    check_conflicts(design, specification)
    frame, rows = specification.frame, _RowFilter(len(specification.outcome.values))
    outcome = rows.numbers(specification.outcome)
    clusters = rows.coded(frame.column(design.cluster, "cluster"))
    times = [rows.coded(column) for column in time_columns(frame, design)]
    flags = {
        role: rows.flags(
            _flag_column(frame, name, role), design.exposed if role == "group" else None
        )
        for role in ("post", "treatment", "group")
        if (name := getattr(design, role)) is not None
    }
    variables = [_typed(regressor, rows, design) for regressor in specification.regressors]
    weights = None if specification.weights is None else rows.weights(specification.weights)
    is_poisson, exposure = (
        specification.is_poisson or design.family == "poisson",
        specification.exposure,
    )
    if design.exposure is not None:
        exposure = frame.column(design.exposure, "exposure")
    at_risk = None if exposure is None else rows.numbers(exposure).astype(float)
    # Sizes are descriptive, so a missing one drops no row.
    size = None if design.size is None else as_numbers(frame.column(design.size, "size"))
    rows.finish()
    counts, frequencies = outcome, weights if specification.frequency_weights else None
    if is_poisson:
        rule = "A Poisson outcome must be zero or more"
        _refuse_rows(specification.outcome, rows.keep & (counts < 0), "is negative", rule)
    if exposure is not None and at_risk is not None:
        rule = "It is the population or time at risk, not its log. Correct or drop those rows"
        _refuse_rows(exposure, rows.keep & (at_risk <= 0), "is not positive", rule)
        at_risk[~rows.keep] = 1.0
        outcome, weights = counts / at_risk, at_risk if weights is None else weights * at_risk

    check_distinct_times(design, times, clusters, rows.keep)
    periods = as_periods(times, clusters, design.time_format) if times else None
    with explaining_lookalike_ids(clusters):
        assignment = _assign_treatment(frame, design, rows, clusters, periods, flags)
    time_parts = periods.parts if periods else ()
    layout = RowLayout(clusters, assignment, flags.get("group"), rows.keep, time_parts)
    roles = assign_roles(variables, specification, design, layout)
    return Sample(
        options=design,
        specification=specification,
        keep=rows.keep,
        dropped=dict(rows.dropped),
        diagnostics=[
            *specification.diagnostics,
            *check_data(specification, clusters, roles.fitted, rows.keep),
            *rows.diagnostics,
            *roles.diagnostics,
            *_check_design(design, periods, assignment, roles),
        ],
        clusters=clusters,
        assignment=assignment,
        periods=periods,
        outcome=outcome,
        weights=weights,
        size=size,
        group=flags.get("group"),
        roles=roles,
        counts=counts,
        frequencies=frequencies,
        is_poisson=is_poisson,
        exposure=exposure,
    )
