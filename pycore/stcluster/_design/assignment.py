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
    """Treated clusters that share their treated periods. The rest is their `Timing`."""

    clusters: Array
    post: Array
    event_time: Array
    start_label: Any

    @property
    def start(self) -> int:
        return int((self.post == 1).argmax())


@dataclass(frozen=True)
class Assignment:
    """Who is treated when. If `swapped`, one control plays the treated part against several.

    `periods` has each row's period. Without `time`, post stands in as two periods, and plain means
    have one.
    """

    cohorts: list[Cohort]
    controls: Array
    swapped: bool
    periods: Array

    @property
    def treated(self) -> Array:
        return np.concatenate([cohort.clusters for cohort in self.cohorts])

    @property
    def period_count(self) -> int:
        return len(self.cohorts[0].post)


def swaps_roles(treated: Flags, present: Flags, cohorts: int = 1) -> bool:
    """Whether several treated clusters face one control, which then plays the treated part."""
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
    diagnostics = []
    if swapped:
        diagnostics.append(Diagnostic("swapped_roles"))
    if treated > 1:
        diagnostics.append(Diagnostic("several_treated", count=treated))
    if cohorts > 1:
        diagnostics.append(Diagnostic("staggered"))
    return diagnostics


def _check_treatment(name: object, treatment: Array, post: Array, group: Array | None) -> None:
    """Refuse a treatment column that tells another story. The arrays hold the treated rows."""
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
    design: DesignOptions, clusters: Coded, treatment: Array | None, timings: dict[int, Timing]
) -> Flags:
    """Whom the options name, if they agree. `timings` come from a start for each cluster."""
    count, named = len(clusters.uniques), {}
    if design.treated is not None:
        named[option("treated")] = named_levels(clusters, design.treated, "treated")
    if timings:
        source = option("start" if design.cohort is None else "cohort")
        named[source] = np.isin(np.arange(count), list(timings))
    if treatment is not None:
        named[quoted(design.treatment)] = marked = seen_codes(clusters.codes, treatment == 1, count)
        if not marked.any():
            raise StclusterError(
                f"{quoted(design.treatment)} is never 1, so no cluster is treated."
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
    """Clusters with the same timing, from the earliest start to the latest."""
    members: dict[tuple[int, ...], list[int]] = {}
    for cluster, timing in sorted(timings.items()):
        members.setdefault((*timing.post.tolist(), int(timing.event_time[0])), []).append(cluster)
    cohorts = [Cohort(np.array(codes), *timings[codes[0]]) for codes in members.values()]
    return sorted(cohorts, key=lambda cohort: -cohort.event_time[0])


def assign(
    design: DesignOptions,
    clusters: Coded,
    periods: Periods | None,
    flags: dict[str, Array],
    timings: dict[int, Timing],
    anticipating: list[int],
    keep: Flags,
    why_dropped: Callable[[Flags], str],
) -> Assignment:
    """`flags` holds whichever of the post, treatment and group columns were given."""
    post, treatment, group = (flags.get(role) for role in ("post", "treatment", "group"))
    treated = _treated_clusters(design, clusters, treatment, timings)
    in_treated = treatment is not None and np.append(treated, False)[clusters.codes]
    if periods is None:
        codes = np.zeros(len(keep), dtype=np.int8) if post is None else post
        shared = starts.timing_of(None, np.arange(1 if post is None else 2))
    else:
        codes = periods.codes
        if post is not None:
            shared = starts.timing_of(periods, starts.from_post(periods, post, design.post))
        elif not timings and design.start is not None:
            shared = starts.from_start(periods, design.start)
        elif not timings and treatment is not None:
            exposed = np.logical_and(in_treated, group is None or group == 1)
            timings = starts.from_treatment(
                periods, clusters, treated, treatment, exposed, design.treatment
            )
    timings = timings or dict.fromkeys(np.flatnonzero(treated).tolist(), shared)
    cohorts = _cohorts(timings)
    if treatment is not None:
        rows = np.flatnonzero(in_treated & (codes >= 0))
        if periods is None and post is None and (treatment[rows] == 0).any():
            raise StclusterError(
                f"{quoted(design.treatment)} changes within the treated cluster. Give "
                f"{option('time')} or {option('post')} too, so that the controls can be split the "
                "same way.",
                ErrorKind.OPTION,
            )
        owners = np.searchsorted(sorted(timings), clusters.codes[rows])
        posts = np.array([timings[cluster].post for cluster in sorted(timings)])
        by_row = posts[owners, codes[rows]]
        _check_treatment(
            design.treatment, treatment[rows], by_row, None if group is None else group[rows]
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
