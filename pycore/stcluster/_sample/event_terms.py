"""An event study's own terms in a regression, such as i(year, treated) or sunab(cohort, year).

They are the design, and no regressors: they say who is treated, and their reference is the base.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import Diagnostic, ErrorKind, StclusterError, listing, option, quoted
from .._options import Options
from .._types import Array, Flags
from .frames import Column, Frame
from .matching import named_levels
from .periods.starts import from_cohort, from_mapping, is_by_cluster
from .periods.timeline import Periods, as_periods, time_columns
from .redundant import determines, is_dummy
from .regressions.specification import Regressor, Specification
from .values import (
    Coded,
    as_coded,
    as_flags,
    as_numbers,
    interaction,
    is_categorical,
    numeric_columns_in,
    treatment_column,
)

_NAMED_REFERENCE = re.compile(r"[Tt]reatment\((?:\w+ *= *)?['\"]?([^'\")]+)")


class _EventTerm(NamedTuple):
    """Clusters by periods: where the term sets a cluster `apart`, and where it has the usual level.

    It `is_binned` if one of its levels covers several of a cluster's periods.
    """

    name: str
    apart: Flags
    usual: Flags
    is_binned: bool


def _may_be_dummies(regressor: Regressor) -> bool:
    is_one_of_several = regressor.term != regressor.column.name
    return not regressor.absorbed and (is_one_of_several or is_categorical(regressor.column))


def _codes_of(columns: list[Column]) -> Array | None:
    """The level of a term that is one factor or several dummies, in each row."""
    if len(columns) == 1:
        is_factor = is_categorical(columns[0]) and not columns[0].is_text
        return as_coded(columns[0]).codes if is_factor else None
    return interaction(columns).codes if all(is_dummy(as_numbers(c)) for c in columns) else None


def _is_a_sequence(levels: Array) -> bool:
    """Whether no level comes back, as a season does."""
    return len(set(levels)) == int(np.count_nonzero(np.diff(levels))) + 1


def _event_terms(
    specification: Specification, clusters: Coded, periods: Periods
) -> Iterator[_EventTerm]:
    """The terms that have a level for each of some clusters' periods, which the rest never have."""
    by_term: dict[str, list[Column]] = {}
    for regressor in specification.regressors:
        if not (regressor.absorbed or regressor.by):
            by_term.setdefault(regressor.term, []).append(regressor.column)
    shape = (len(clusters.uniques), len(periods.labels))
    for name, columns in by_term.items():
        if (codes := _codes_of(columns)) is None:
            continue
        rows = (codes >= 0) & (clusters.codes >= 0) & (periods.codes >= 0)
        cells = clusters.codes[rows].astype(np.intp) * shape[1] + periods.codes[rows]
        if not (rows.any() and determines(cells, codes[rows])):
            continue
        table = np.full(shape, np.nan)
        table.flat[cells] = codes[rows]
        levels = pd.DataFrame(table)
        # The controls have no dummy at all or, in a full interaction, the usual level by period.
        constant = levels[levels.nunique(axis=1) == 1].max(axis=1)
        usual = constant.mode()[0] if len(constant) > 1 else levels.mode().iloc[0].to_numpy()
        apart = (table != usual) & ~np.isnan(table)
        treated = apart.any(axis=1)
        runs = [table[cluster, apart[cluster]] for cluster in np.flatnonzero(treated)]
        is_timed = all(map(_is_a_sequence, runs)) and any(len(set(run)) > 1 for run in runs)
        is_binned = any(len(set(run)) < len(run) for run in runs)
        covers_most = 2 * apart.sum() > np.sum(~np.isnan(table[treated]))
        if is_timed and (covers_most or not is_binned) and np.sum(~treated) > 1:
            yield _EventTerm(name, apart, table == usual, is_binned)


def _named_as_treated(
    specification: Specification, options: Options, clusters: Coded, periods: Periods
) -> tuple[Flags | None, bool]:
    """The clusters that the options name, if any, and whether the options say when they start."""
    is_timed = any(each is not None for each in (options.start, options.post, options.cohort))
    if options.treatment is not None:
        flags = as_flags(as_coded(treatment_column(specification.frame, options.treatment)))
        on, off = (
            np.isin(np.arange(len(clusters.uniques)), clusters.codes[flags == value])
            for value in (1, 0)
        )
        return on, is_timed or bool((on & off).any())
    if options.cohort is not None or is_by_cluster(options.start):
        if options.cohort is None:
            timings = from_mapping(periods, clusters, options.start)
        else:
            cohorts = specification.frame.column(options.cohort, "cohort")
            timings = from_cohort(periods, clusters, cohorts, options.anticipation)[0]
        return np.isin(np.arange(len(clusters.uniques)), list(timings)), True
    if options.treated is not None:
        return named_levels(clusters, options.treated, "treated"), is_timed
    return None, is_timed


def _event_times(frame: Frame, term: _EventTerm, clusters: Coded, periods: Periods) -> Array | None:
    """Clusters by periods: the column that the term names, if it counts periods from -1 to 0."""
    rows = (clusters.codes >= 0) & (periods.codes >= 0)
    for values in numeric_columns_in(frame, term.name):
        table = np.full(term.apart.shape, np.nan)
        table[clusters.codes[rows], periods.codes[rows]] = values[rows]
        if {-1, 0} <= set(table[term.apart.any(axis=1)].flat):
            return table
    return None


def _starts_in_term(
    frame: Frame, term: _EventTerm, clusters: Coded, periods: Periods, anticipation: int
) -> tuple[dict[object, object], Diagnostic]:
    """Each treated cluster's start, and a note of how it was read.

    It is event time 0 if the term has those, or else follows the reference and any anticipation.
    """
    treated, starts = np.flatnonzero(term.apart.any(axis=1)), {}
    event_times = _event_times(frame, term, clusters, periods)
    # Some count from 0 in the last untreated period, which is then their reference.
    from_zero = (
        event_times is not None and not (event_times[treated] == 0)[term.usual[treated]].any()
    )
    # A reference that is just the first period is a package's default, and says nothing.
    is_chosen = term.usual[treated, 1:].any()
    for cluster in treated.tolist():
        reference, apart = np.flatnonzero(term.usual[cluster]), np.flatnonzero(term.apart[cluster])
        later = np.zeros(0, dtype=int)
        if event_times is not None and from_zero:
            later = np.flatnonzero(event_times[cluster] == 0)
        elif is_chosen and len(reference) and not np.isin(apart, range(*reference[[0, -1]])).any():
            later = np.arange(reference[-1] + anticipation, apart[-1]) + 1
        if len(later) == 0:
            raise StclusterError(
                f"{quoted(term.name)} does not say when treatment starts in "
                f"{clusters.named([cluster])}. Give {option('start')} or {option('cohort')}.",
                ErrorKind.OPTION,
            )
        starts[clusters.labels[cluster]] = periods.labels[later[0]]
    return starts, Diagnostic(
        "start_at_zero" if from_zero else "start_from_reference", term=term.name
    )


def with_event_terms(
    specification: Specification, options: Options
) -> tuple[Specification, Options]:
    """The regression without its event-study term, and the options with what that term says."""
    if specification.sunab:
        cohort, time = specification.sunab
        options = replace(options, time=options.time or time)
        if all(
            each is None for each in (options.treated, options.start, options.post, options.cohort)
        ):
            options = replace(options, cohort=cohort)
    if options.time is None:
        raise StclusterError(f"An event study needs {option('time')}.", ErrorKind.OPTION)
    if not any(map(_may_be_dummies, specification.regressors)):
        return specification, options
    clusters = as_coded(specification.frame.column(options.cluster, "cluster"))
    times = list(map(as_coded, time_columns(specification.frame, options)))
    periods = as_periods(times, clusters, options.time_format)
    treated, is_timed = _named_as_treated(specification, options, clusters, periods)
    found = [
        term
        for term in _event_terms(specification, clusters, periods)
        if treated is None or treated[term.apart.any(axis=1)].all()
    ]
    if len(found) > 1:
        raise StclusterError(
            f"Each of {listing(term.name for term in found)} could be the event study's own term. "
            f"Name the treated clusters in {option('treated')}, and keep one such term for them.",
            ErrorKind.OPTION,
        )
    if not found:
        return specification, options
    (term,) = found
    if treated is None:
        treated = np.asarray(term.apart.any(axis=1))
        if is_timed:
            options = replace(options, treated=list(compress(clusters.labels, treated)))
    if not term.usual[treated].any() and (named := _NAMED_REFERENCE.search(term.name)):
        is_base = np.arange(len(periods.labels)) == periods.find(named[1], "base")
        term = term._replace(apart=term.apart & ~is_base, usual=term.apart & is_base)
    diagnostics = list(specification.diagnostics)
    if not is_timed:
        starts, how = _starts_in_term(
            specification.frame, term, clusters, periods, options.anticipation
        )
        options = replace(options, start=starts)
        diagnostics.append(how)
    if term.is_binned and options.window is None:
        diagnostics.append(Diagnostic("binned_term", term=term.name))
    specification = replace(
        specification,
        regressors=[each for each in specification.regressors if each.term != term.name],
        treatment_term=term.name,
        reference_cells=term.usual,
        diagnostics=diagnostics,
    )
    return specification, options
