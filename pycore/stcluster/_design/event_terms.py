"""Recognize an event-study term in a regression, such as i(year, treated) or sunab(cohort, year).

An event-study term describes the design, so it is not fitted as a covariate. The term shows which
clusters are treated, and its omitted (reference) level gives the event study's base period.
"""

import re
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import Diagnostic, ErrorKind, StclusterError, listing, option, quoted
from .._input.frames import Column, Frame
from .._input.matching import as_number, find_level, named_levels
from .._input.periods.timeline import Periods, as_periods, time_columns
from .._input.regressions.models import no_coefficient
from .._input.regressions.specification import Regressor, Specification
from .._input.values import (
    Coded,
    as_coded,
    as_flags,
    as_numbers,
    columns_in,
    determines,
    in_days,
    interaction,
    is_categorical,
    is_dummy,
    treatment_column,
)
from .._options import Options
from .._types import Array, Flags
from .starts import from_cohort, from_mapping, is_by_cluster

# This captures the column and its reference level in C(rel, Treatment(-1)) or i(rel, ref=-1).
_NAMED_REFERENCE = re.compile(
    r"\b[Ci]\(\s*(\w+)\s*,[^()]*?(?:[Tt]reatment\((?:\w+ *= *)?|\bref *= *)['\"]?([^'\"(),]+)"
)
# Separate dummies are read as leads and lags only if there are at least this many of them.
_FEWEST_LEADS_AND_LAGS = 4


class _EventTerm(NamedTuple):
    """Describe a term of the user's regression that holds an event study's leads and lags.

    Attributes
    ----------
    regressors : The columns that make up the term.
    treated : (clusters,) mask of the clusters that have leads and lags.
    reference : (clusters, periods) mask that is True where the term is at its omitted level.
    is_binned : True if one level covers several of a cluster's periods, such as "5 or more".
    is_partial : True if a level covers only some of a cluster's rows in a period, as in triple
        differences.
    """

    regressors: list[Regressor]
    treated: Flags
    reference: Flags
    is_binned: bool
    is_partial: bool

    @property
    def name(self) -> str:
        """The term's name, or "first to last" if it is made of separately named dummies."""
        names = list(dict.fromkeys(each.term for each in self.regressors))
        return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _is_dummy(column: Column) -> bool:
    is_numeric = not is_categorical(column) and column.values.dtype.kind in "biuf"
    return is_numeric and is_dummy(as_numbers(column))


def _as_factor(column: Column) -> Coded:
    return as_coded(replace(column, values=in_days(column.values)))


def _codes_of(columns: list[Column]) -> Array | None:
    """Return an (n,) array of each row's level in a term made of one factor or several dummies.

    Return None for any other kind of term.
    """
    if len(columns) == 1:
        return as_coded(columns[0]).codes if is_categorical(columns[0]) else None
    return interaction(columns).codes if all(map(_is_dummy, columns)) else None


def _reference_rows(frame: Frame, regressors: list[Regressor]) -> Flags:
    """Return an (n,) mask of the rows in a term's reference level.

    These are the rows in which all of the term's dummies are 0, and the rows in any level that the
    term's text names as the reference, as i(rel, ref=-1) does.
    """
    first = regressors[0]
    rows = (
        np.zeros(len(first.column.values), dtype=bool) if first.omitted is None else first.omitted
    )
    if len(regressors) > 1:
        rows = np.all([as_numbers(each.column) == 0 for each in regressors], axis=0)
    if (named := _NAMED_REFERENCE.search(first.term)) and named[1] in frame:
        factor = _as_factor(frame.column(named[1], "covariates"))
        if (level := find_level(factor, named[2].strip(), "base")) is not None:
            rows = rows | (factor.codes == level)
    return rows


def _is_a_sequence(levels: Array) -> bool:
    """Return True if one cluster's values of a factor, in time order, could be leads and lags.

    The value must change at least once, and must never return to an earlier value.
    The result is also True if there is only one period.
    """
    changes = int(np.count_nonzero(np.diff(levels)))
    return len(levels) == 1 or 0 < changes == len(set(levels)) - 1


def _event_term(
    frame: Frame, regressors: list[Regressor], clusters: Coded, periods: Periods
) -> _EventTerm | None:
    """Describe these regressors as an event-study term, or return None if they are not one.

    The regressors are read as one factor. In an event study, the treated clusters pass through a
    sequence of that factor's levels over time. At least two other clusters, the controls, stay at a
    constant level, or at the most common level of each period.
    """
    if (codes := _codes_of([each.column for each in regressors])) is None:
        return None
    shape = (len(clusters.uniques), len(periods.labels))
    cells = clusters.codes.astype(np.intp) * shape[1] + periods.codes
    rows = (codes >= 0) & (clusters.codes >= 0) & (periods.codes >= 0)
    in_term = rows & ~_reference_rows(frame, regressors)
    if not (in_term.any() and determines(cells[in_term], codes[in_term])):
        return None

    # Tabulate the term's level in each cluster and period. A cluster-period counts as the reference
    # (omitted) level only if all of its rows are at that level.
    table = np.full(shape, np.nan)
    table.flat[cells[rows]] = codes[rows]
    table.flat[cells[in_term]] = codes[in_term]
    reference = np.zeros(shape, dtype=bool)
    reference.flat[cells[rows]] = True
    reference.flat[cells[in_term]] = False

    # Find the controls' usual level. It is one constant or, if the term is a full interaction with
    # time, the most common level in each period. Clusters at any other level are treated.
    levels = pd.DataFrame(table)
    constant = levels[levels.nunique(axis=1) == 1].max(axis=1)
    usual = constant.mode()[0] if len(constant) > 1 else levels.mode().iloc[0].to_numpy()
    departs = (table != usual) & ~np.isnan(table)
    treated = np.asarray(departs.any(axis=1))

    # The treated clusters' levels must look like leads and lags.
    runs = [table[cluster, departs[cluster]] for cluster in np.flatnonzero(treated)]
    is_timed = all(map(_is_a_sequence, runs)) and any(len(run) > 1 for run in runs)
    is_binned = any(len(set(run)) < len(run) for run in runs)
    covers_most = 2 * departs.sum() > np.sum(~np.isnan(table[treated]))
    if not (is_timed and (covers_most or not is_binned) and np.sum(~treated) > 1):
        return None
    if not reference[treated].any():
        reference = table == usual
    is_partial = not determines(cells[rows], codes[rows])
    return _EventTerm(regressors, treated, reference, is_binned, is_partial)


def _event_terms(
    specification: Specification, clusters: Coded, periods: Periods, treated: Flags | None
) -> list[_EventTerm]:
    """Find the event-study terms among the regressors.

    `treated` is a (clusters,) mask, or None if the options do not name the treated clusters. If the
    mask is given, a term that has leads and lags for a cluster outside the mask is ignored.
    """
    by_term: dict[str, list[Regressor]] = {}
    for regressor in specification.regressors:
        if not (regressor.absorbed or regressor.by):
            by_term.setdefault(regressor.term, []).append(regressor)
    terms = (_event_term(specification.frame, each, clusters, periods) for each in by_term.values())
    found = [term for term in terms if term and (treated is None or treated[term.treated].all())]
    if found or treated is None:
        return found
    # The leads and lags may instead be separate dummies, each of which is never 1 in a control.
    in_control = ~treated[clusters.codes]
    dummies = [each for each, *more in by_term.values() if not more and _is_dummy(each.column)]
    dummies = [each for each in dummies if not (as_numbers(each.column)[in_control] == 1).any()]
    if len(dummies) < _FEWEST_LEADS_AND_LAGS:
        return []
    term = _event_term(specification.frame, dummies, clusters, periods)
    return [term] if term else []


def _leading_term(terms: list[_EventTerm], options: Options) -> _EventTerm:
    """Choose the term that defines the event study, or raise an error if the choice is unclear.

    Several terms are allowed only in triple differences. The chosen term is then the one that
    covers only some of a cluster's rows in a period: those of the group that the policy reaches.
    """
    term = max(terms, key=lambda each: each.is_partial)
    if term.is_partial and options.group is None:
        raise StclusterError(
            f"{quoted(term.name)} has an effect for each period in some of a cluster's rows. For "
            f"triple differences, name the column that marks them in {option('group')}.",
            ErrorKind.OPTION,
        )
    are_alike = all(np.array_equal(each.treated, term.treated) for each in terms)
    if len(terms) > 1 and not (term.is_partial and are_alike):
        raise StclusterError(
            f"Each of {listing(each.name for each in terms)} could be the event-study term. "
            f"Name the treated clusters in {option('treated')}, and keep one such term for them.",
            ErrorKind.OPTION,
        )
    return term


def _named_as_treated(
    specification: Specification, options: Options, clusters: Coded, periods: Periods
) -> tuple[Flags | None, bool]:
    """Find the treated clusters from the options, without looking at the regression's terms.

    Return a (clusters,) mask of the treated clusters, or None if the options name none. Also return
    a flag that is True if the options also say when treatment starts.
    """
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


def _by_cell(factor: Coded, by_level: list[Any], clusters: Coded, periods: Periods) -> Array:
    """Map a factor's levels to numbers, and tabulate those numbers by cluster and period.

    `by_level` has one number for each level. The result is a (clusters, periods) array, with nan
    where a cluster has no rows in a period.
    """
    rows = (clusters.codes >= 0) & (periods.codes >= 0) & (factor.codes >= 0)
    table = np.full((len(clusters.uniques), len(periods.labels)), np.nan)
    table[clusters.codes[rows], periods.codes[rows]] = np.array(by_level, float)[factor.codes[rows]]
    return table


def _event_times(frame: Frame, term: _EventTerm, clusters: Coded, periods: Periods) -> Array | None:
    """Return a (clusters, periods) array of the term's event times, or None if it has none.

    Each column that the term mentions is tried. A column is read as time since treatment, in any
    unit, if its values in the treated clusters include both negative numbers and 0. A column that
    skips 0, going from negative to positive, is accepted only if it is constant within each
    control. Without that condition, centred calendar time could be mistaken for event time.
    """
    for factor in map(_as_factor, columns_in(frame, term.name)):
        table = _by_cell(factor, list(map(as_number, factor.levels)), clusters, periods)
        treated = table[term.treated]
        controls = pd.DataFrame(table[~term.treated])
        skips_zero = (treated > 0).any() and (controls.nunique(axis=1) <= 1).all()
        if (treated < 0).any() and ((treated == 0).any() or skips_zero):
            return table
    return None


def _periods_at_zero(event_times: Array) -> Array:
    """Find the periods where a cluster's event time is 0, or else where it turns positive."""
    turns = np.flatnonzero((event_times[:-1] < 0) & (event_times[1:] > 0)) + 1
    return np.flatnonzero(event_times == 0) if (event_times == 0).any() else turns


def _is_default_reference(
    specification: Specification, term: _EventTerm, clusters: Coded, periods: Periods
) -> bool:
    """Return True if the event-study term's omitted level looks like the software's default.

    Regression packages omit the first period, or the label that is first in the alphabet, unless
    they are told otherwise. A reference level chosen by default is no evidence of when treatment
    starts. A label that the user wrote in the formula does not count as the alphabetical default.
    """
    reference = term.reference & term.treated[:, None]
    if not reference[:, 1:].any():
        return True
    if (reference.sum(axis=1) > 1).any():
        return False
    text = "".join(f"{term.name},{specification.formula}".split())
    written = re.findall(r"""['"]([^'"]*)['"]""", text)
    for factor in [periods.source, *map(_as_factor, columns_in(specification.frame, term.name))]:
        if not all(isinstance(label, str) for label in factor.labels):
            continue
        # Python sorts capitals first, and R ignores case.
        for first in {min(factor.labels), min(factor.labels, key=str.casefold)}:
            is_first = _by_cell(
                factor, [each == first for each in factor.labels], clusters, periods
            )
            is_omitted = np.array_equal(is_first[term.treated] == 1, reference[term.treated])
            if is_omitted and "".join(first.split()) not in written:
                return True
    return False


def _starts_in_term(
    specification: Specification,
    term: _EventTerm,
    clusters: Coded,
    periods: Periods,
    anticipation: int,
) -> tuple[dict[object, object], Diagnostic]:
    """Read each treated cluster's start from the event-study term.

    If the term holds event times, the start is at event time 0. Otherwise the start is the first
    period after the term's reference (omitted) period, moved later by `anticipation` periods.
    Return a mapping from cluster labels to period labels, and a note that says which of the two
    rules was used.
    """
    event_times = _event_times(specification.frame, term, clusters, periods)
    starts = {}
    reference = term.reference & term.treated[:, None]
    # If the term omits event time 0, take 0 to be the last untreated period, not the first treated.
    if event_times is not None and (event_times[reference] == 0).any():
        event_times = None
    is_chosen = not _is_default_reference(specification, term, clusters, periods)
    for cluster in np.flatnonzero(term.treated).tolist():
        omitted = np.flatnonzero(reference[cluster])
        is_one_run = len(omitted) > 0 and omitted[-1] - omitted[0] < len(omitted)
        later = np.zeros(0, dtype=int)
        if event_times is not None:
            later = _periods_at_zero(event_times[cluster])
        elif is_chosen and is_one_run:
            last_omitted = omitted[-1]
            later = np.arange(last_omitted + 1 + anticipation, len(periods.labels))
        if len(later) == 0:
            # The test of a fitted model's average effect has no `cohort` option, so suggest
            # `treatment`.
            other = "treatment" if specification.lacks_treatment else "cohort"
            raise StclusterError(
                f"{quoted(term.name)} does not say when treatment starts in "
                f"{clusters.named([cluster])}. Give {option('start')} or {option(other)}.",
                ErrorKind.OPTION,
            )
        starts[clusters.labels[cluster]] = periods.labels[later[0]]
    return starts, Diagnostic(
        "start_from_reference" if event_times is None else "start_at_zero", term=term.name
    )


def with_event_terms(
    specification: Specification, options: Options
) -> tuple[Specification, Options]:
    """Read who is treated, and when, from the regression's event-study term if it has one.

    Return the specification without that term, and the options with the treated clusters and their
    starts filled in where the user left them out.
    """
    if specification.sunab:
        cohort, time = specification.sunab
        options = replace(options, time=options.time or time)
        if all(
            each is None for each in (options.treated, options.start, options.post, options.cohort)
        ):
            options = replace(options, cohort=cohort)
    if options.time is None:
        raise StclusterError(f"An event study needs {option('time')}.", ErrorKind.OPTION)
    columns = [each.column for each in specification.regressors if not each.absorbed]
    if not any(is_categorical(column) or _is_dummy(column) for column in columns):
        return specification, options
    clusters = as_coded(specification.frame.column(options.cluster, "cluster"))
    times = list(map(as_coded, time_columns(specification.frame, options)))
    periods = as_periods(times, clusters, options.time_format)
    treated, is_timed = _named_as_treated(specification, options, clusters, periods)
    if not (terms := _event_terms(specification, clusters, periods, treated)):
        return specification, options
    term = _leading_term(terms, options)
    names = {regressor.term for each in terms for regressor in each.regressors}
    if treated is None and is_timed:
        options = replace(options, treated=list(compress(clusters.labels, term.treated)))
    diagnostics = list(specification.diagnostics)
    if not is_timed:
        starts, how = _starts_in_term(specification, term, clusters, periods, options.anticipation)
        options = replace(options, start=starts)
        diagnostics.append(how)
    if term.is_binned and options.event_study and options.window is None:
        diagnostics.append(Diagnostic("binned_term", term=term.name))
    specification = replace(
        specification,
        regressors=[each for each in specification.regressors if each.term not in names],
        treatment_term=term.name,
        reference_cells=term.reference,
        diagnostics=diagnostics,
    )
    return specification, options


def with_average_of_event_terms(
    specification: Specification, options: Options
) -> tuple[Specification, Options]:
    """Set up a test of the average effect for a fitted model that has no treatment dummy.

    The model's event-study term, if it has one, says who is treated and when. Raise an error if
    neither an event-study term nor the options identify the treated clusters.
    """
    if options.time is not None:
        specification, options = with_event_terms(specification, options)
    if specification.reference_cells is not None:
        note = Diagnostic("average_of_term", term=specification.treatment_term)
        return replace(specification, diagnostics=[*specification.diagnostics, note]), options
    if options.treated is None and options.cohort is None:
        raise no_coefficient(options)
    return specification, options
