"""Find the treated periods from the `start`, `cohort`, `post` or `treatment` option."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import seen_codes
from .._errors import Diagnostic, ErrorKind, StclusterError, listing, option, quoted
from .._input.frames import Column
from .._input.matching import as_number, named_levels
from .._input.periods.timeline import Periods, Start
from .._input.values import Coded, as_coded
from .._types import Array, Flags

_NEVER_TREATED = re.compile(
    r"(?i)n/?a|nan|nat|none|null|never|[-+]?inf(?:inity)?|(?:.*\D)?9999(?:\D.*)?"
)


class Timing(NamedTuple):
    """Record when a cluster is treated.

    Attributes
    ----------
    post : (periods,) array. 1 in a treated period, 0 in an untreated one, and -1 if unknown.
    event_time : (periods,) array. Time since treatment began, which is negative before it.
    start_label : The start of treatment, as shown in messages, or None without a `time` column.
    """

    post: Array
    event_time: Array
    start_label: Any


def is_by_cluster(start: object) -> bool:
    """Return True if the `start` option maps each treated cluster to its own start."""
    return isinstance(start, Mapping | pd.Series)


def _always_treated(clusters: str, periods: Periods) -> StclusterError:
    return StclusterError(
        f"There is no pre-treatment period for {clusters}: treatment starts by the first period, "
        f"{quoted(periods.labels[0])}. Drop always-treated units, and give never-treated ones a "
        "cohort or treatment of 0."
    )


def timing_from(periods: Periods, start: Start) -> Timing:
    """Return the timing of a treatment that begins at `start` and stays on."""
    post = (np.arange(len(periods.labels)) >= start.period).astype(int)
    return Timing(post, periods.calendar.event_time_index - start.step, start.label)


def timing_of(periods: Periods | None, post: Array) -> Timing:
    """Return the treated periods and event times implied by a post-treatment dummy.

    `post` is a (periods,) array, and treatment starts at its first 1.
    """
    first = int((post == 1).argmax())
    if periods is None:
        return Timing(post, np.arange(len(post)) - first, None)
    return timing_from(periods, periods.start_at(first))._replace(post=post)


def _from_starts(periods: Periods, clusters: Coded, starts: dict[int, Start]) -> dict[int, Timing]:
    """Find each cluster's treated periods and event times from its start of treatment.

    Raise an error if a cluster is already treated in the first period.
    """
    always = [cluster for cluster, start in starts.items() if start.period == 0]
    if always:
        raise _always_treated(clusters.named(always), periods)
    return {cluster: timing_from(periods, start) for cluster, start in starts.items()}


def from_start(periods: Periods, wanted: object) -> Timing:
    """Return the treated periods and event times for the period named in the `start` option."""
    start = periods.find_start(wanted, "start")
    if start.period == 0:
        raise StclusterError(
            f"{option('start')} is the first period, {quoted(periods.labels[0])}, so there is "
            "no pre-treatment period to compare with.",
            ErrorKind.OPTION,
        )
    return timing_from(periods, start)


def from_mapping(periods: Periods, clusters: Coded, mapping: Any) -> dict[int, Timing]:
    """Find each cluster's treated periods, given the user's mapping from clusters to starts."""
    starts = {
        int(named_levels(clusters, [name], "start").argmax()): periods.find_start(wanted, "start")
        for name, wanted in mapping.items()
    }
    if len(starts) != len(mapping) or not starts:
        raise StclusterError(
            f"{option('start')} must name each treated cluster once.", ErrorKind.OPTION
        )
    return _from_starts(periods, clusters, starts)


def _means_never(value: Any, label: Any) -> bool:
    """Return True if a cohort value means never treated, as 0, 9999, "never" and "inf" do."""
    return as_number(value) == 0 or bool(_NEVER_TREATED.fullmatch(str(label).strip()))


def _cohort_start(periods: Periods, value: Any, label: Any) -> Start:
    """Find the start of treatment from a cohort value, trying its label before its numeric code.

    The label is safer, since the cohort and time columns may use different codes for one label.
    """
    try:
        return periods.find_start(label, "cohort", anywhere=True)
    except StclusterError:
        return periods.find_start(value, "cohort", anywhere=True)


def _cohort_of_each_cluster(clusters: Coded, column: Column) -> dict[int, tuple[Any, Any]]:
    """Map each cluster's code to the cluster's value and value label in the cohort column.

    Clusters whose cohort is missing or infinite are left out. Raise an error if a cluster has two
    different values.
    """
    if column.values.dtype.kind in "fO":
        column = replace(column, values=column.values.mask(column.values.isin([np.inf, -np.inf])))
    coded = as_coded(column)
    known = (coded.codes >= 0) & (clusters.codes >= 0)
    count = len(coded.levels)
    pairs = pd.unique(clusters.codes[known].astype(np.intp) * count + coded.codes[known])
    cluster_codes, levels = np.divmod(np.sort(pairs), max(count, 1))
    if (repeated := cluster_codes[1:][np.diff(cluster_codes) == 0]).size:
        values = listing(coded.labels[level] for level in levels[cluster_codes == repeated[0]])
        problem = f"must be constant within a cluster, but {clusters.named(repeated[:1])} has"
        raise column.error(f"{problem} {values}.", ErrorKind.DATA)
    return {
        cluster: (coded.levels[level], coded.labels[level])
        for cluster, level in zip(cluster_codes.tolist(), levels.tolist(), strict=True)
    }


def from_cohort(
    periods: Periods, clusters: Coded, column: Column, anticipation: int
) -> tuple[dict[int, Timing], list[int], list[Diagnostic]]:
    """Read the timing of treatment from a column that holds each cluster's first treated period.

    Return three things: each treated cluster's timing by cluster code, the codes of the
    anticipating clusters, and any messages for the user. A cluster whose treatment starts after the
    data end is normally a control. That cluster counts as anticipating instead if the
    `anticipation` periods before its start reach back into the data.
    """
    cohorts = _cohort_of_each_cluster(clusters, column)
    start_of = {
        cohort: _cohort_start(periods, *cohort)
        for cohort in dict.fromkeys(cohorts.values())
        if not _means_never(*cohort)
    }
    starts = {}
    anticipating = []
    later = []
    last_index = periods.calendar.event_time_index[-1]
    for cluster, cohort in cohorts.items():
        start = start_of.get(cohort)
        if start is None:
            continue
        if start.period < len(periods.labels):
            starts[cluster] = start
        elif start.step - anticipation <= last_index:
            anticipating.append(cluster)
        else:
            later.append(cluster)
    if not starts:
        raise column.error("names no period in the data, so no cluster is treated.", ErrorKind.DATA)

    diagnostics = []
    for cause, codes in (("starts_later", later), ("anticipating", anticipating)):
        if codes:
            diagnostics.append(Diagnostic(cause, clusters=clusters.named(codes)))
    for (_, label), start in start_of.items():
        if start.within is not None:
            diagnostics.append(Diagnostic("starts_within", start=label, when=start.within))
    if 0 in periods.labels[1:] and any(as_number(value) == 0 for value, _ in cohorts.values()):
        diagnostics.append(Diagnostic("cohort_zero", column=column.name))
    return _from_starts(periods, clusters, starts), anticipating, diagnostics


def _mixed(name: object, where: str, period: object, remedy: str) -> StclusterError:
    """Build the error for a dummy that is both 0 and 1 within one period."""
    return StclusterError(
        f"{quoted(name)} is both 0 and 1 in {where} period {quoted(period)}. {remedy}"
    )


def from_post(periods: Periods, post: Array, name: object) -> Array:
    """Reduce the post-treatment dummy from one value per row to one value per period.

    A period gets 1 or 0, or -1 if the dummy is missing in all of its rows.
    """
    on, off = (seen_codes(periods.codes, post == value, len(periods.labels)) for value in (1, 0))
    if (on & off).any():
        remedy = (
            "It must mark the same periods in every cluster. If it marks only the treated "
            f"cluster, give it as {option('treatment')}."
        )
        raise _mixed(name, "the rows of", periods.labels[(on & off).argmax()], remedy)
    return np.where(on, 1, np.where(off, 0, -1))


def _fill_gaps(post: Array) -> Array:
    """Fill in a period's unknown (-1) treatment status if the nearest known periods agree.

    Unknown periods at either end take the status of the nearest known period.
    """
    known = np.flatnonzero(post >= 0)
    between = np.interp(np.arange(len(post)), known, post[known])
    return np.where(np.isin(between, (0, 1)), between, -1).astype(int)


def from_treatment(
    periods: Periods,
    clusters: Coded,
    treated: Flags,
    treatment: Array,
    exposed: Flags,
    name: object,
) -> dict[int, Timing]:
    """Read each treated cluster's timing from the 0/1 treatment column.

    `treated` is a (clusters,) mask. `exposed` flags the rows that treatment can reach, which are
    the treated clusters' rows. In triple differences, `exposed` flags only the treated clusters'
    rows in the group that the policy applies to. `name` is the column's name, for error messages.
    """
    codes = np.flatnonzero(treated)
    rows = np.flatnonzero(exposed & (periods.codes >= 0))
    # seen[v, j, t] is True if treated cluster j has treatment v in period t. A missing treatment
    # is coded -1, so it lands in the third slice, which is ignored.
    seen = np.zeros((3, len(codes), len(periods.labels)), dtype=bool)
    seen[treatment[rows], np.searchsorted(codes, clusters.codes[rows]), periods.codes[rows]] = True
    off, on, _ = seen
    if (on & off).any():
        remedy = f"If only one group is exposed, name it in {option('group')}."
        period = periods.labels[(on & off).any(axis=0).argmax()]
        raise _mixed(name, "a treated cluster's rows of", period, remedy)
    if not off.any():
        raise StclusterError(
            f"{quoted(name)} is never 0 in {clusters.named(codes)}, so "
            f"it does not say when treatment begins. Give {option('start')} or {option('post')} "
            "too."
        )
    # If the treated clusters never differ in treatment status within a period, they share one
    # timing. If one treated cluster lacks a period, use the other treated clusters' status in that
    # period.
    if not (on.any(axis=0) & off.any(axis=0)).any():
        on[:] = on.any(axis=0)
        off[:] = off.any(axis=0)
    if len(always := codes[~off.any(axis=1)]):
        raise _always_treated(clusters.named(always), periods)
    posts = np.where(on, 1, np.where(off, 0, -1))
    return {
        code: timing_of(periods, post if periods.order_problem else _fill_gaps(post))
        for code, post in zip(codes.tolist(), posts, strict=True)
    }
