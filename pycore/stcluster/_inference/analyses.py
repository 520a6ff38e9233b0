"""The record of everything that one command in the shell or Stata computes."""

from dataclasses import dataclass

from .bounds import Bounds
from .events import EventStudyRecord
from .leave_one_out import LeftOut
from .rivals.comparison import RivalRow
from .ttest import TTest
from .variations import Placebos


@dataclass(frozen=True)
class Analyses:
    """Hold the test and the further analyses. An analysis that was not asked for is None."""

    test: TTest
    bounds: Bounds | None = None
    events: EventStudyRecord | None = None
    comparison: tuple[RivalRow, ...] | None = None
    left_out: tuple[LeftOut, ...] | None = None
    backtest: Placebos | None = None
