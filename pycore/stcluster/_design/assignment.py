"""Work out which clusters are treated, and in which rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import seen_codes
from .._errors import Diagnostic, ErrorKind, StclusterError, option, quoted
from .._input.matching import named_levels
from .._input.periods.timeline import Periods
from .._input.values import Coded
from .._options import DesignOptions
from .._types import Array, Flags
from . import starts
from .starts import Timing


class Cohort(NamedTuple):
    """Hold the treated clusters that have the same treated periods.

    Attributes
    ----------
    clusters : The codes of these clusters.
    post : (periods,) array. 1 in a treated period, 0 in an untreated one, and -1 if unknown.
    event_time : (periods,) array. Time since treatment began, which is negative before it.
    start_label : The start of treatment, as shown in messages, or None without a `time` column.
    """

    clusters: Array
    post: Array
    event_time: Array
    start_label: Any

    @property
    def start(self) -> int:
        """The index of the first treated period."""
        return int((self.post == 1).argmax())


@dataclass(frozen=True)
class Assignment:
    """Record which clusters are treated, and when.

    Attributes
    ----------
    cohorts : The treated clusters, grouped by their timing, with the earliest start first.
    controls : The codes of the control clusters.
    swapped : True if the data have several treated clusters and only one control. The roles are
        then exchanged: `cohorts` holds that control, and `controls` the treated clusters.
    periods : (n,) array. Each row's period index. Without a `time` column, the post dummy defines
        two periods, and a comparison of means has a single period.
    """

    cohorts: list[Cohort]
    controls: Array
    swapped: bool
    periods: Array

    @property
    def treated(self) -> Array:
        """The codes of the clusters in all cohorts."""
        return np.concatenate([cohort.clusters for cohort in self.cohorts])

    @property
    def period_count(self) -> int:
        return len(self.cohorts[0].post)


def swaps_roles(treated: Flags, present: Flags, cohorts: int = 1) -> bool:
    """Return True if there are several treated clusters and one control, so their roles swap.

    After a swap, the lone control is tested against the treated clusters. `treated` and `present`
    are (clusters,) masks, and a cluster is present if it has usable rows. `cohorts` is the number
    of different treatment timings. Raise an error if several treated clusters have no control. Also
    raise an error if the treated clusters have a single control but start at different times.
    """
    controls = int((~treated & present).sum())
    if treated.sum() > 1 and (controls == 0 or (controls == 1 and cohorts > 1)):
        found = "Only one cluster is never treated" if controls else "Every cluster is treated"
        raise StclusterError(
            f"{found}, and the test needs at least two never-treated controls. To use clusters "
            "that start last as controls, leave out the periods from their start on.",
            ErrorKind.TOO_FEW,
        )
    return bool(treated.sum() > 1 and controls == 1)


def design_diagnostics(*, treated: int, swapped: bool, cohorts: int = 1) -> list[Diagnostic]:
    """Return notes for the user on the features of the design that change the test.

    The features are a lone control that swaps roles with the treated clusters, several treated
    clusters, and staggered starts.
    """
    diagnostics = []
    if swapped:
        diagnostics.append(Diagnostic("swapped_roles"))
    if treated > 1:
        diagnostics.append(Diagnostic("several_treated", count=treated))
    if cohorts > 1:
        diagnostics.append(Diagnostic("staggered"))
    return diagnostics


def _check_treatment(name: object, treatment: Array, post: Array, group: Array | None) -> None:
    """Raise an error if the treatment column disagrees with the other options.

    The arrays cover only the treated clusters' rows, with -1 for a missing value. In those rows the
    treatment must be always 1, or equal the post-treatment dummy. In triple differences the
    treatment may also equal post times `group`, the dummy for the group that the policy reaches.
    """
    rows = (treatment >= 0) & (post >= 0)
    forms = [np.ones_like(post), post]
    if group is not None:
        rows &= group >= 0
        forms.append(post * group)
    if not any(np.array_equal(treatment[rows], form[rows]) for form in forms):
        exposed = "" if group is None else f", in rows where {option('group')} is 1"
        raise StclusterError(
            f"{quoted(name)} ({option('treatment')}) disagrees with the other options. It must be "
            f"1 just for the treated cluster in the treated periods{exposed}."
        )


def _treated_clusters(
    options: DesignOptions, clusters: Coded, treatment: Array | None, timings: dict[int, Timing]
) -> Flags:
    """Return a (clusters,) mask of the treated clusters.

    The treated clusters can be identified by the `treated` option, by the keys of `timings` (a
    start for each cluster), or by the treatment column. Raise an error if two of these sources
    disagree.
    """
    count = len(clusters.uniques)
    named = {}
    if options.treated is not None:
        named[option("treated")] = named_levels(clusters, options.treated, "treated")
    if timings:
        source = option("start" if options.cohort is None else "cohort")
        named[source] = np.isin(np.arange(count), list(timings))
    if treatment is not None:
        marked = seen_codes(clusters.codes, treatment == 1, count)
        named[quoted(options.treatment)] = marked
        if not marked.any():
            raise StclusterError(
                f"{quoted(options.treatment)} is never 1, so no cluster is treated."
            )
    (first, treated), *rest = named.items()
    for other, flags in rest:
        if (flags != treated).any():
            raise StclusterError(
                f"{first} disagrees with {other}, which marks "
                f"{clusters.named(np.flatnonzero(flags))}. Give only one of the two.",
                ErrorKind.OPTION,
            )
    return treated


def _cohorts(timings: dict[int, Timing]) -> list[Cohort]:
    """Group the clusters that have the same timing into cohorts, with the earliest start first."""
    members: dict[tuple[int, ...], list[int]] = {}
    for cluster, timing in sorted(timings.items()):
        key = (*timing.post.tolist(), int(timing.event_time[0]))
        members.setdefault(key, []).append(cluster)
    cohorts = [Cohort(np.array(codes), *timings[codes[0]]) for codes in members.values()]
    return sorted(cohorts, key=lambda cohort: -cohort.event_time[0])


def assign(
    options: DesignOptions,
    clusters: Coded,
    periods: Periods | None,
    flags: dict[str, Array],
    timings: dict[int, Timing],
    anticipating: list[int],
    keep: Flags,
    why_dropped: Callable[[Flags], str],
) -> Assignment:
    """Work out the treated clusters, their treated periods and the controls.

    Parameters
    ----------
    flags : The (n,) 0/1 columns that were given, under the keys "post", "treatment" and "group".
    timings : Each treated cluster's timing, if the user gave a start for each one. Otherwise the
        mapping is empty, and the timing is read here from `post`, `start` or `treatment`.
    anticipating : The clusters that start after the data end, but anticipate treatment within the
        data. They are not used as controls.
    keep : (n,) mask of the usable rows.
    why_dropped : A function that says in words why the rows in a mask were dropped.
    """
    post, treatment, group = (flags.get(role) for role in ("post", "treatment", "group"))
    treated = _treated_clusters(options, clusters, treatment, timings)
    # A row with a missing cluster has code -1, so it selects the appended False.
    in_treated = treatment is not None and np.append(treated, False)[clusters.codes]
    if periods is None:
        codes = np.zeros(len(keep), dtype=np.int8) if post is None else post
        shared_timing = starts.timing_of(None, np.arange(1 if post is None else 2))
    else:
        codes = periods.codes
        if post is not None:
            shared_timing = starts.timing_of(periods, starts.from_post(periods, post, options.post))
        elif not timings and options.start is not None:
            shared_timing = starts.from_start(periods, options.start)
        elif not timings and treatment is not None:
            exposed = np.logical_and(in_treated, group is None or group == 1)
            timings = starts.from_treatment(
                periods, clusters, treated, treatment, exposed, options.treatment
            )
    timings = timings or dict.fromkeys(np.flatnonzero(treated).tolist(), shared_timing)
    cohorts = _cohorts(timings)
    if treatment is not None:
        rows = np.flatnonzero(in_treated & (codes >= 0))
        if periods is None and post is None and (treatment[rows] == 0).any():
            raise StclusterError(
                f"{quoted(options.treatment)} changes within the treated cluster. Give "
                f"{option('time')} or {option('post')} too, so that the controls can be split the "
                "same way.",
                ErrorKind.OPTION,
            )
        timing_of_row = np.searchsorted(sorted(timings), clusters.codes[rows])
        posts = np.array([timings[cluster].post for cluster in sorted(timings)])
        post_of_row = posts[timing_of_row, codes[rows]]
        _check_treatment(
            options.treatment, treatment[rows], post_of_row, None if group is None else group[rows]
        )

    present = seen_codes(clusters.codes, keep, len(treated))
    if not (treated & present).any():
        raise StclusterError(
            f"The treated cluster, {clusters.named(np.flatnonzero(treated))}, loses every row: "
            f"{why_dropped(np.append(treated, False)[clusters.codes])}.",
            ErrorKind.NO_ROWS,
        )
    if swaps_roles(treated, present, len(cohorts)):
        control = np.flatnonzero(~treated & present)
        cohort = cohorts[0]._replace(clusters=control)
        return Assignment([cohort], np.flatnonzero(treated), True, codes)
    controls = np.setdiff1d(np.flatnonzero(~treated), anticipating)
    return Assignment(cohorts, controls, False, codes)
