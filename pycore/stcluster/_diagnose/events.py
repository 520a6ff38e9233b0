"""What an event study says of its rows taken together."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from .._errors import Diagnostic
from .._inference.events import EventRow


def findings_of_rows(
    rows: Sequence[EventRow], findings: Sequence[list[Diagnostic]]
) -> list[Diagnostic]:
    """State once what every tested row found, and state the rest with the periods that found it.

    In a single period, one control often stands out by chance. So that is reported only if the same
    control dominates most rows, and then with the figures of the first.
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
    """Note it if the rows do not all rest on the same treated clusters."""
    if len(set(treated) - {frozenset()}) < 2:
        return []
    everyone = frozenset().union(*treated)
    pairs = zip(rows, treated, strict=True)
    complete = [row.period for row, behind in pairs if behind == everyone and not row.pooled]
    extent = Diagnostic("complete_rows", first=complete[0], last=complete[-1]) if complete else None
    return [Diagnostic("changing_composition", extent=extent)]
