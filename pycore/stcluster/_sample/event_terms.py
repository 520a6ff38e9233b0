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
from .frames import Column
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
    treatment_column,
)

_NAMED_REFERENCE = re.compile(r"[Tt]reatment\((?:\w+ *= *)?['\"]?([^'\")]+)")


class _EventTerm(NamedTuple):
    """Clusters by periods: where the term sets a cluster apart, and the rest of those clusters."""

    name: str
    apart: Flags
    reference: Flags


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
    """Whether there are several levels and none comes back, as a season does."""
    return len(set(levels)) == int(np.count_nonzero(np.diff(levels))) + 1 > 1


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
        is_timed = all(
            _is_a_sequence(row[~np.isnan(row)]) for row in np.where(apart, table, np.nan)[treated]
        )
        if (
            is_timed
            and 2 * apart.sum() > np.sum(~np.isnan(table[treated]))
            and np.sum(~treated) > 1
        ):
            yield _EventTerm(name, apart, treated[:, None] & ~apart & ~np.isnan(table))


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


def _starts_after_reference(
    term: _EventTerm, clusters: Coded, periods: Periods
) -> dict[object, object]:
    """Each treated cluster's first period after its reference, where that can be its start."""
    starts = {}
    for cluster in np.flatnonzero(term.apart.any(axis=1)).tolist():
        reference, apart = (
            np.flatnonzero(term.reference[cluster]),
            np.flatnonzero(term.apart[cluster]),
        )
        is_one_run = (
            len(reference) > 0 and not np.isin(apart, range(reference[0], reference[-1])).any()
        )
        # A reference that is just the first period is a package's default, and says nothing.
        if not (is_one_run and 0 < reference[-1] < apart[-1]):
            raise StclusterError(
                f"The reference period of {quoted(term.name)} does not say when treatment starts "
                f"in {clusters.named([cluster])}. Give {option('start')} or {option('cohort')}.",
                ErrorKind.OPTION,
            )
        starts[clusters.labels[cluster]] = periods.labels[reference[-1] + 1]
    return starts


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
    if options.time is None or not any(map(_may_be_dummies, specification.regressors)):
        return specification, options
    clusters = as_coded(specification.frame.column(options.cluster, "cluster"))
    times = list(map(as_coded, time_columns(specification.frame, options)))
    periods = as_periods(times, clusters, options.time_format)
    treated, is_timed = _named_as_treated(specification, options, clusters, periods)
    found = [
        term
        for term in _event_terms(specification, clusters, periods)
        if treated is None or np.array_equal(treated, term.apart.any(axis=1))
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
    if not term.reference.any() and (named := _NAMED_REFERENCE.search(term.name)):
        is_base = np.arange(len(periods.labels)) == periods.find(named[1], "base")
        term = _EventTerm(term.name, term.apart & ~is_base, term.apart & is_base)
    diagnostics = list(specification.diagnostics)
    if not is_timed:
        options = replace(options, start=_starts_after_reference(term, clusters, periods))
        diagnostics.append(Diagnostic("start_from_reference", term=term.name))
    elif treated is None:
        options = replace(options, treated=list(compress(clusters.labels, term.apart.sum(axis=1))))
    specification = replace(
        specification,
        regressors=[each for each in specification.regressors if each.term != term.name],
        treatment_term=term.name,
        reference_rows=term.reference[clusters.codes, periods.codes],
        diagnostics=diagnostics,
    )
    return specification, options
