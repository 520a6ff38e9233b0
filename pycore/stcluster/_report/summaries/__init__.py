"""Build the printed report of each kind of result.

A record comes in, and a `Report` goes out for `render.py` to lay out. `report_of` chooses the
function for the record's kind. Read `ttest.py` first. The reports of a robustness table and a
backtest are in `_report/variations.py`, beside their charts.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._inference.bounds import Bounds
from ..._inference.events import EventStudyRecord
from ..._inference.ttest import TTest
from ..._inference.variations import Placebos, Variations
from ..records import Record, with_printed_periods
from ..render import Report
from ..variations import backtest_report, robustness_report
from .bounds import bounds_report
from .comparisons import comparison_report, left_out_report
from .events import events_report
from .ttest import ttest_report

__all__ = ["comparison_report", "left_out_report", "report_of"]


def report_of(record: Record) -> Report:
    """Build the printed report for any kind of record."""
    reports: dict[type, Callable[[Any], Report]] = {
        TTest: ttest_report,
        Bounds: bounds_report,
        EventStudyRecord: events_report,
        Variations: robustness_report,
        Placebos: backtest_report,
    }
    return replace(reports[type(record)](with_printed_periods(record)), version=record.version)
