"""Build the clean sample: typed columns, the rows to keep, and why the others were dropped."""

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
from .._input.periods.cycles import Clock, clock_of
from .._input.periods.timeline import Periods, as_periods, as_trend, time_columns
from .._input.regressions.specification import Regressor, Specification
from .._input.values import (
    Coded,
    as_numbers,
    is_categorical,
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
from .row_filter import RowFilter, raise_for_rows
from .terms import Roles, RowLayout, Variable, assign_roles, may_be_common


@dataclass(frozen=True)
class Sample:
    """Hold the typed columns, the rows to use and the design of one analysis.

    Each column has all n rows of the data, including the dropped ones. Columns are often the user's
    own arrays, so they must not be modified.

    Attributes
    ----------
    options, specification : The user's options and regression.
    keep : (n,) mask of the rows to use.
    dropped : The number of dropped rows, by cause.
    diagnostics : The warnings and notes found while building the sample.
    clusters : Each row's cluster.
    assignment : Which clusters are treated, and when.
    periods : The periods in time order, or None without a `time` column.
    outcome : (n,) array. The outcome, divided by any Poisson exposure (the population at risk).
    weights : (n,) array or None. The regression weights, times the exposure if there is one.
    size : (n,) array or None. The number of observations behind each row of collapsed data.
    group : (n,) array or None. In triple differences, 1 for the group that the policy reaches.
    roles : The regressors to fit, and the role of each term that the user wrote.
    counts : (n,) array. The outcome as given, before any division by the exposure.
    frequencies : (n,) array or None. The user's weights, if they are frequency weights.
    is_poisson : True for a Poisson model, and False for a linear one.
    exposure : The column of the population or time at risk, if any.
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
        """True if there is neither `time` nor `post`, so the clusters' means are compared."""
        return self.periods is None and self.assignment.period_count == 1

    @property
    def has_period_effects(self) -> bool:
        return self.periods is not None and self.options.period_effects

    @property
    def groups(self) -> int:
        """The number of groups in each cluster: 2 in triple differences, and otherwise 1."""
        return 1 if self.group is None else 2

    def group_name(self, group: int) -> str:
        """Describe a triple-differences group by its values in the user's `group` column.

        The argument is 1 for the group that the policy reaches, and 0 for the other.
        """
        if self.options.exposed is None:
            return f"{quoted(self.options.group)} = {group}"
        values = listing(as_list(self.options.exposed))
        return f"{quoted(self.options.group)} {'=' if group else 'other than'} {values}"

    @cached_property
    def could_use_common_slopes(self) -> bool:
        """True if slopes="common" would pool a term that is now fitted separately by cluster."""
        if self.options.slopes == "common" or self.compares_means:
            return False
        layout = RowLayout(self.clusters, self.assignment, self.group, self.keep, ())
        return any(may_be_common(variable, layout) for variable in self.roles.fitted)

    @cached_property
    def clock(self) -> Clock:
        """Each period's position in time, and the lengths that a seasonal cycle could have."""
        index = np.arange(self.assignment.period_count)
        return clock_of(self.periods) if self.periods else Clock(index, index, [])

    def before(self, cohort: Cohort) -> Flags:
        """Return a (periods,) mask of the periods before a cohort's treatment or anticipation.

        If the periods' order is unknown, all of the cohort's untreated periods are included.
        """
        earlier = cohort.event_time < -self.options.anticipation
        unordered = bool(self.periods and self.periods.order_problem)
        return np.asarray((cohort.post == 0) & (earlier | unordered))

    def compared(self, cohort: Cohort) -> Floats:
        """Return a cohort's post dummy as a (periods,) array, with nan for periods left out.

        A period is left out if its treatment status is unknown, or if it is one of the
        `anticipation` periods just before the start. The `horizon` option also leaves out late
        treated periods, and the `baseline` option leaves out untreated periods outside the baseline
        window.
        """
        anticipation = self.options.anticipation
        event_time = cohort.event_time
        left_out = (cohort.post < 0) | ((event_time >= -anticipation) & (event_time < 0))
        if self.options.horizon is not None:
            left_out |= event_time >= self.options.horizon
        if self.options.baseline is not None:
            before = self.before(cohort)
            left_out |= (cohort.post == 0) & ~before
        if isinstance(self.options.baseline, int):
            # If no baseline period has data, extend the baseline to the latest period with data
            # before the baseline.
            latest = event_time[before & self.periods_in_use].max(initial=event_time[0])
            earliest = min(-anticipation - self.options.baseline, latest)
            left_out |= event_time < earliest
        return np.where(left_out, np.nan, cohort.post)

    @cached_property
    def periods_in_use(self) -> Flags:
        """A (periods,) mask of the periods that have at least one kept row."""
        return seen_codes(self.assignment.periods, self.keep, self.assignment.period_count)


def _drop_unassigned(rows: RowFilter, periods: Periods, cohorts: list[Cohort]) -> list[Diagnostic]:
    """Drop the periods whose treatment status is unknown for every cohort.

    Return a diagnostic that lists the periods whose status is unknown for any cohort.
    """
    unknown: Any = np.array([cohort.post < 0 for cohort in cohorts])
    if not unknown.any():
        return []
    lost = unknown.any(axis=0) & seen_codes(periods.codes, rows.keep, len(periods.labels))
    rows.drop(unknown.all(axis=0)[periods.codes], "a period whose treatment status is unknown")
    if not lost.any():
        return []
    return [Diagnostic("unassigned_periods", labels=list(compress(periods.labels, lost)))]


def _check_window(periods: Periods, assignment: Assignment, anticipation: int) -> None:
    """Raise an error if the periods have no known order, or anticipation leaves no pre-period."""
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


def _typed(regressor: Regressor, rows: RowFilter, options: DesignOptions) -> Variable:
    """Read a regressor as numbers or as a factor, and drop the rows in which it is missing."""
    column = regressor.column
    terms = (regressor.term,)
    if not regressor.absorbed:
        column = as_trend(column, options) or column
    if regressor.by is not None:
        return Variable(column.name, terms, rows.numbers(column), by=rows.coded(regressor.by))
    is_factor = regressor.absorbed or is_categorical(column)
    values = rows.coded(column) if is_factor else rows.numbers(column)
    return Variable(column.name, terms, values, regressor.absorbed)


def _require_controls(rows: RowFilter, clusters: Coded, assignment: Assignment) -> None:
    """Raise an error that gives the causes if every row of every control was dropped.

    A common cause is a regressor that is blank for the controls, such as the year of adoption.
    """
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
    options: DesignOptions,
    rows: RowFilter,
    clusters: Coded,
    periods: Periods | None,
    flags: dict[str, Array],
) -> Assignment:
    """Work out who is treated when, and drop the rows that the comparison cannot use.

    Three kinds of row are dropped. The first are the rows of a cluster whose treatment starts after
    the data end, but whose `anticipation` periods fall within the data. The second are in periods
    of unknown treatment status. The third are in periods that come after the first `horizon`
    treated periods of every cohort.
    """
    timings: dict[int, starts.Timing] = {}
    anticipating: list[int] = []
    if periods and options.cohort is not None:
        cohort = frame.column(options.cohort, "cohort")
        timings, anticipating, found = starts.from_cohort(
            periods, clusters, cohort, options.anticipation
        )
        rows.diagnostics += found
        if anticipating:
            rows.drop(np.isin(clusters.codes, anticipating), "an anticipated later start")
    elif periods and starts.is_by_cluster(options.start):
        timings = starts.from_mapping(periods, clusters, options.start)
    assignment = assign(
        options, clusters, periods, flags, timings, anticipating, rows.keep, rows.causes_among
    )
    _require_controls(rows, clusters, assignment)
    if periods is not None:
        rows.diagnostics += _drop_unassigned(rows, periods, assignment.cohorts)
    if periods and (options.baseline or options.anticipation or options.horizon):
        _check_window(periods, assignment, options.anticipation)
        rows.diagnostics += periods.spacing_diagnostics()
    if periods and options.horizon:
        last_cohort = assignment.cohorts[-1]
        is_beyond = last_cohort.event_time >= options.horizon
        rows.drop(is_beyond[periods.codes], BEYOND_HORIZON)
    return assignment


def _check_design(
    options: Options, periods: Periods | None, assignment: Assignment, roles: Roles
) -> list[Diagnostic]:
    """Return the warnings and notes about the periods and the assignment of treatment."""
    diagnostics = []
    if periods is None and options.post is None:
        diagnostics += post_as_covariate(variable.name for variable in roles.fitted)
    elif periods and not options.period_effects and "period" in roles.redundant:
        diagnostics.append(Diagnostic("period_effects_off"))
    if periods and periods.diagnostic:
        # With a `post` column, the periods' order matters only to options that count or weight
        # periods.
        counts_periods = options.baseline or options.anticipation or options.horizon
        reads_order = counts_periods or options.rho == "auto" or options.event_study
        harmless = options.post is not None and not reads_order
        diagnostics.append(periods.diagnostic.also(harmless=harmless))
    cohorts = assignment.cohorts
    treated = sum(len(cohort.clusters) for cohort in cohorts)
    return diagnostics + design_diagnostics(
        treated=treated, swapped=assignment.swapped, cohorts=len(cohorts)
    )


def build_sample(specification: Specification, options: Options) -> Sample:
    """Turn the user's regression and options into the sample that the estimator reads."""
    if specification.lacks_treatment and not options.event_study:
        specification, options = with_average_of_event_terms(specification, options)
    check_conflicts(options, specification)

    # Read the columns, and drop the rows with missing values.
    frame = specification.frame
    rows = RowFilter(len(specification.outcome.values))
    outcome = rows.numbers(specification.outcome)
    clusters = rows.coded(frame.column(options.cluster, "cluster"))
    times = [rows.coded(column) for column in time_columns(frame, options)]
    flags = {
        role: rows.flags(
            _flag_column(frame, name, role), options.exposed if role == "group" else None
        )
        for role in ("post", "treatment", "group")
        if (name := getattr(options, role)) is not None
    }
    variables = [_typed(regressor, rows, options) for regressor in specification.regressors]
    weights = None if specification.weights is None else rows.weights(specification.weights)
    is_poisson = specification.is_poisson or options.family == "poisson"
    exposure = specification.exposure
    if options.exposure is not None:
        exposure = frame.column(options.exposure, "exposure")
    at_risk = None if exposure is None else rows.numbers(exposure).astype(float)
    # The `size` column (observations per row) is not a variable in the regression, so a missing
    # size does not drop its row.
    size = None if options.size is None else as_numbers(frame.column(options.size, "size"))
    rows.finish()

    counts = outcome
    frequencies = weights if specification.frequency_weights else None
    if is_poisson:
        rule = "A Poisson outcome must be zero or more"
        raise_for_rows(specification.outcome, rows.keep & (counts < 0), "is negative", rule)
    if exposure is not None and at_risk is not None:
        rule = "It is the population or time at risk, not its log. Correct or drop those rows"
        raise_for_rows(exposure, rows.keep & (at_risk <= 0), "is not positive", rule)
        at_risk[~rows.keep] = 1.0
        # A Poisson fit of the rate, weighted by the exposure, equals a fit of the counts with
        # log(exposure) as an offset.
        outcome = counts / at_risk
        weights = at_risk if weights is None else weights * at_risk

    # Order the periods, assign the treatment, and give each term its role.
    check_distinct_times(options, times, clusters, rows.keep)
    periods = as_periods(times, clusters, options.time_format) if times else None
    with explaining_lookalike_ids(clusters):
        assignment = _assign_treatment(frame, options, rows, clusters, periods, flags)
    time_parts = periods.parts if periods else ()
    layout = RowLayout(clusters, assignment, flags.get("group"), rows.keep, time_parts)
    roles = assign_roles(variables, specification, options, layout)
    return Sample(
        options=options,
        specification=specification,
        keep=rows.keep,
        dropped=dict(rows.dropped),
        diagnostics=[
            *specification.diagnostics,
            *check_data(specification, clusters, roles.fitted, rows.keep),
            *rows.diagnostics,
            *roles.diagnostics,
            *_check_design(options, periods, assignment, roles),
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
