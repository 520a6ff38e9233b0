"""Combine the diagnostics of an event study's rows, so that no diagnostic is repeated."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._errors import Diagnostic
from .._inference.events import EventRow


def findings_of_rows(
    rows: Sequence[EventRow], findings: Sequence[list[Diagnostic]]
) -> list[Diagnostic]:
    """Merge the diagnostics of an event study's rows. `findings[i]` belongs to `rows[i]`.

    A diagnostic that every tested row shares is given no period label. Any other diagnostic is
    labelled with its row's period.

    The warning that one outlying control dominates the spread is handled differently, because in a
    single period a control often stands out by chance. That warning is kept only if the same
    control dominates in most rows. The warning then quotes figures from the first of those rows.
    """
    tested = sum(row.m > 0 for row in rows)
    counts = Counter(repr(each) for found in findings for each in found)
    dominant = Counter(
        each.details["cluster"]
        for found in findings
        for each in found
        if each.cause == "dominant_control"
    )
    diagnostics = []
    for row, found in zip(rows, findings, strict=True):
        for each in found:
            if each.cause == "dominant_control":
                if dominant.pop(each.details["cluster"], 0) > tested / 2:
                    diagnostics.append(Diagnostic("in_most_rows", first=row.period, finding=each))
            elif row.m and counts[repr(each)] == tested > 1:
                diagnostics.append(each)
            else:
                diagnostics.append(each.also(period=row.period))
    return diagnostics


def changing_composition(
    rows: Sequence[EventRow], treated: Sequence[frozenset[Any]]
) -> list[Diagnostic]:
    """Add a note if an event study's rows are not all estimated from the same treated clusters.

    `treated[i]` is the set of treated clusters in `rows[i]`, which is empty if that row has no
    test.
    """
    if len(set(treated) - {frozenset()}) < 2:
        return []
    everyone = frozenset().union(*treated)
    pairs = zip(rows, treated, strict=True)
    complete = [row.period for row, clusters in pairs if clusters == everyone and not row.pooled]
    extent = Diagnostic("complete_rows", first=complete[0], last=complete[-1]) if complete else None
    return [Diagnostic("changing_composition", extent=extent)]
