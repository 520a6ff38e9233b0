"""The public result classes: read-only views of a record, which print, export, plot and pickle."""

import os
from collections.abc import Iterable
from dataclasses import FrozenInstanceError
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from .. import _checks as check
from .._inference.bounds import Bounds, find_bounds
from .._inference.events import Events
from .._inference.hypothesis import Interval, WorstCase
from .._inference.leave_one_out import leave_one_out
from .._inference.rivals.comparison import compare
from .._inference.ttest import TTest, by_treated, interval_at
from .._report import charts, frames, plots, render, stored, summaries
from .maketables import InMaketables

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = TypeVar("Record", TTest, Bounds, Events)
Destination = str | os.PathLike[str] | None


def _written(text: str, path: Destination) -> str:
    if path is not None:
        Path(path).write_text(text, encoding="utf-8", newline="")
    return text


class _View(Generic[Record]):
    _record: Record
    _kind: type[Record]

    def __init__(self, _record: Record) -> None:
        vars(self)["_record"] = _record

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the table, on `ax` or on a new figure."""
        return plots.draw(charts.chart_of(self._record), ax)

    def to_dict(self) -> dict[str, Any]:
        """The attributes as built-in values for strict JSON; nan and infinities become None."""
        return dict(frames.json_ready(frames.fields_of(self._record)))

    def to_csv(self, path: Destination = None) -> str:
        """The numbers, unrounded, as CSV; also written to `path` if that is given."""
        return _written(frames.as_csv(frames.table_of(self._record)), path)

    def to_latex(self, path: Destination = None) -> str:
        """The printed table as a LaTeX table environment; also written to `path` if given."""
        return _written(render.as_latex(summaries.report_of(self._record, whole=True)), path)

    def __repr__(self) -> str:
        return render.as_text(summaries.report_of(self._record))

    def _repr_html_(self) -> str:
        return render.as_html(summaries.report_of(self._record))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return False
        # Naming the design's own terms makes no other result.
        return {**self.to_dict(), "terms": None} == {**other.to_dict(), "terms": None}

    def __hash__(self) -> int:
        return hash(summaries.report_of(self._record).title)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} cannot be changed")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> stored.State:
        return stored.to_state(self._record)

    def __setstate__(self, state: stored.State) -> None:
        vars(self).update(vars(type(self)(stored.from_state(self._kind, state))))


class Sensitivity(_View[Bounds]):
    """The largest rho that still rejects, for each k. Made by `Result.sensitivity`."""

    __module__ = "stcluster"
    _kind = Bounds

    @property
    def table(self) -> pd.DataFrame:
        """`alpha`, `k` and `rho` (nan if not rejected even at rho = 0), and two yardsticks.

        `rho_pre_period` and `rho_size` are descriptive and not part of the test.
        """
        return frames.table_of(self._record)


class EventStudy(_View[Events]):
    """One test for each period against the base period. Made by `event_study`."""

    __module__ = "stcluster"
    _kind = Events

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period but the base. `event_time` is 0 in the first treated period.

        `uniform_low`, `uniform_high` (Bonferroni) and `pvalue_adjusted` (Holm) hold jointly over
        the periods before treatment, and over those from it on. With several starts, `period` is
        the event time.
        """
        return frames.table_of(self._record)

    @property
    def pretrend(self) -> "Result | None":
        """The two-sided test of equal slopes before treatment; None without two such periods."""
        return Result(self._record.pretrend) if self._record.pretrend else None

    @property
    def base(self) -> Any:
        """The base period."""
        return self._record.base

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and anything else that bears on the tests."""
        return tuple(note.text for note in self._record.notes)


class Result(_View[TTest], InMaketables):
    """What `ttest` or `ttest_from_estimates` found.

    There is no standard error: other tools would build the wrong test from it.

    Attributes:
        estimate: The treated clusters' average estimate less the controls' mean.
        statistic: T, which is (estimate - null) over the controls' standard deviation.
        pvalue, critical_value, conf_int, reject: The worst-case test at level `alpha`.
        m, nobs: The number of controls, and of rows, that were used.
        rho, k, alpha, alternative, null: As given; with "auto", `rho` is the number used.
        rho_auto: What rho="auto" gives, whether or not it was asked for; nan if it cannot.
        pooled: From `ttest_from_model`, the model's own coefficient; otherwise nan.
        largest_rho: The largest rho that rejects at this k; nan if even 0 does not.
        worst_case: The `control_sd` and `treated_sd` that attain the p-value.
        design, outcome: What was estimated.
        notes: What was dropped or adjusted, and anything else that bears on the test.
    """

    __module__ = "stcluster"
    _kind = TTest

    estimate: float
    statistic: float
    pvalue: float
    critical_value: float
    conf_int: Interval
    reject: bool
    m: int
    nobs: int
    rho: float
    k: int
    alpha: float
    alternative: str
    null: float
    rho_auto: float
    pooled: float
    largest_rho: float
    worst_case: WorstCase
    design: str
    outcome: str | None
    notes: tuple[str, ...]

    def __init__(self, _record: TTest) -> None:
        vars(self).update(frames.immutable_fields(_record), _record=_record)

    @property
    def clusters(self) -> pd.DataFrame:
        """A new frame with a row for each cluster: `cluster`, `estimate`, `treated` and `nobs`."""
        return frames.clusters_frame(self._record.estimates)

    @property
    def by_treated(self) -> pd.DataFrame:
        """Each treated cluster against the controls alone, with no allowance for several tests.

        The columns are `cluster`, `start`, `estimate`, `pvalue`, `conf_low` and `conf_high`.
        """
        return frames.table_of(by_treated(self._record))

    @property
    def terms(self) -> pd.DataFrame:
        """A row for each `term` that was written, with its `role`: own, design or dropped."""
        return frames.terms_frame(self._record.estimates)

    @property
    def dropped(self) -> dict[str, int]:
        """The number of rows dropped, by cause."""
        return dict(self._record.estimates.dropped)

    def confint(self, level: float | None = None) -> Interval:
        """The interval at a confidence `level` such as 0.9; by default, at 1 - alpha."""
        if level is None:
            return self.conf_int
        return interval_at(self._record, check.alpha_of_level(level))

    def tidy(self) -> pd.DataFrame:
        """One row, with broom's column names."""
        return frames.tidy_frame(self._record)

    def sensitivity(
        self,
        alpha: float | Iterable[float] | None = None,
        *,
        k: int | Iterable[int] | None = None,
        size: Any = None,
    ) -> Sensitivity:
        """The largest rho that still rejects, jointly valid for every k (or the chosen `k`).

        `alpha` is one level or several; by default, the result's. `size` maps each cluster to its
        size, for the yardstick, in place of the row counts or the test's `size` column.
        """
        return Sensitivity(find_bounds(self._record, alpha, k, size))

    def compare(
        self, *, size: Any = None, variances: Any = None, draws: int = 9_999, seed: int = 0
    ) -> pd.DataFrame:
        """This test beside Hagemann's, Conley and Taber's, and Ferman and Pinto's.

        The last takes `variances` by cluster, or else fits them to `size` (as in `sensitivity`),
        and makes `draws` bootstrap draws from its own generator, started at `seed`.
        """
        table = frames.table_of(compare(self._record, size, variances, draws, seed))
        # pandas hides a wide frame's middle columns when it prints, so the prose goes there.
        last = ["largest_rho", "conf_low", "conf_high"]
        return table[[*table.columns.drop(last), *last]]

    def leave_one_out(self) -> pd.DataFrame:
        """The test without each control's estimate in turn, at the same rho and k.

        The columns are `cluster`, `estimate`, `statistic` and `pvalue`. Nothing is fitted again.
        """
        return frames.table_of(leave_one_out(self._record.estimates, self._record.hypothesis))

    def plot(self, ax: "Axes | None" = None, kind: str = "estimates") -> "Axes":
        """Draw the cluster "estimates", with the band that is not rejected, or their "trends"."""
        kind = check.choice("kind", kind, ("estimates", "trends"))
        return plots.draw(charts.chart_of(self._record, kind), ax)
