"""Build the printed reports of the leave-one-out tests and of the rival methods."""

import math
from collections.abc import Sequence

from ..._inference.leave_one_out import LeftOut
from ..._inference.rivals.comparison import RivalRow
from .. import wording as say
from ..render import Report


def left_out_report(rows: Sequence[LeftOut]) -> Report:
    table = [
        [
            str(row.cluster),
            say.number(row.estimate),
            say.fixed(row.statistic),
            say.probability(row.pvalue),
        ]
        for row in rows
    ]
    header = ["Left out", "Estimate", "T", "p-value"]
    return Report("The test without each control in turn", (), header, table)


def _rival_p(row: RivalRow) -> str:
    """Format another method's p-value. Zero is shown as below the method's resolution: "<0.02"."""
    return (
        f"<{row.resolution:.3g}" if row.pvalue < row.resolution / 2 else say.number(row.pvalue, 4)
    )


def comparison_report(rows: Sequence[RivalRow], alpha: float) -> Report:
    table = [
        [
            row.method,
            "unavailable" if row.unavailable else _rival_p(row),
            say.interval(row.conf_low, row.conf_high),
            say.MISSING if math.isnan(row.largest_rho) else say.bound(row.largest_rho),
        ]
        for row in rows
    ]
    paragraphs = [
        f"{row.method} assumes {row.assumes}."
        + (f" It is unavailable: {row.unavailable}." if row.unavailable else "")
        + (f" Note: {row.note}." if row.note else "")
        for row in rows
    ]
    header = ["Method", "p-value", f"{say.percent(1 - alpha)} interval", "Largest rho"]
    return Report("Tests for a single treated cluster, compared", (), header, table, paragraphs)
