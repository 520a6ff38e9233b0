"""The public result classes, each a read-only view of a record."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import _checks as check
from .._inference.bounds import Bounds, find_bounds
from .._inference.drift import Drift, allowing_for_drift, drift_of
from .._inference.events import EventStudyRecord
from .._inference.hypothesis import Interval, WorstCase
from .._inference.leave_one_out import leave_one_out
from .._inference.rivals.comparison import compare
from .._inference.ttest import TTest, interval_at
from .._report import charts, frames, plots
from .._report.scales import scales_of
from .maketables import EventsInMaketables, InMaketables
from .variations import Robustness
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sensitivity(View[Bounds]):
    """The largest rho that still rejects, for each k. Made by `Result.sensitivity`.

    Attributes
    ----------
    table : DataFrame
        A row for each level and k.

    Notes
    -----
    The paper proves that the bounds hold for all k at once.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> result = stcluster.ttest(data, "y", **design)
    >>> len(result.sensitivity().table)
    11
    """

    __module__ = "stcluster"
    _kind = Bounds

    @property
    def table(self) -> pd.DataFrame:
        """`alpha`, `k` and `rho` (nan if not rejected even at rho = 0), and two ratios.

        `rho_pre_period` and `rho_size` are descriptive and not part of the test.
        """
        return frames.table_of(self._record)


class EventStudy(View[EventStudyRecord], EventsInMaketables):
    """One test for each period against the base period. Made by `event_study`, or from a model.

    Attributes
    ----------
    table : DataFrame
        A row for each period but the base.
    pretrend : Result or None
        The test of equal linear trends before treatment.
    placebo_pvalue : float
        The joint test that all placebos are zero.
    base : value
        The base period.
    notes : tuple of str
        What was dropped, and anything else that bears on the tests.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> events = stcluster.event_study(data, "y", **design)
    >>> events.pretrend.reject
    False
    """

    __module__ = "stcluster"
    _kind = EventStudyRecord

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period but the base. `event_time` is 0 in the first treated period.

        `uniform_low`, `uniform_high` (Bonferroni) and `pvalue_adjusted` (Holm) hold jointly over
        the periods before treatment, and over those from it on. With several starts, `period` is
        the event time. A `pooled` row stands for its period and all further from the start.
        """
        return frames.table_of(self._record)

    @property
    def pretrend(self) -> "Result | None":
        """The two-sided test of equal slopes before treatment; None without two such periods."""
        return Result(self._record.pretrend) if self._record.pretrend else None

    @property
    def placebo_pvalue(self) -> float:
        """The joint test that all placebos are zero: the least of their two-sided Holm p-values.

        With the auto rho it cannot reject a large drift, and is not printed.
        """
        return self._record.placebo_pvalue

    @property
    def base(self) -> Any:
        """The base period."""
        return self._record.base

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and anything else that bears on the tests."""
        return tuple(note.text for note in self._record.notes)

    def tidy(self) -> pd.DataFrame:
        """A row for each period, with broom's column names.

        Returns
        -------
        DataFrame
            `term`, `estimate`, `statistic`, `p.value`, `conf.low` and `conf.high`, all pointwise,
            and `event_time`, which is 0 in the first treated period.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> stcluster.event_study(data, "y", **design).tidy().shape
        (19, 7)
        """
        return frames.tidy_events_frame(self._record)


class Result(View[TTest], InMaketables):
    """What `ttest`, `ttest_from_model` or `ttest_from_estimates` found.

    There is no standard error: other tools would build the wrong test from it.

    Attributes
    ----------
    estimate : float
        The treated clusters' average estimate less the controls' mean.
    statistic : float
        T, which is (estimate - null) over the controls' standard deviation.
    pvalue, critical_value : float
        In the worst case that `rho` and `k` admit.
    conf_int : tuple
        The interval's `low` and `high` ends, at level 1 - `alpha`.
    reject : bool
        Whether the null is rejected at level `alpha`.
    m, nobs : int
        The number of controls, and of rows, that were used.
    rho, k, alpha, alternative, null
        As given. With "auto", `rho` is the number used, a ratio to the average control.
    rho_auto : float
        What rho="auto" gives, whether or not it was asked for; nan if it cannot.
    pooled : float
        A fitted model's own coefficient; otherwise nan.
    largest_rho : float
        The largest bound against the k-th least noisy control that rejects; nan if even 0 does not.
    worst_case : tuple
        The `control_sd` and `treated_sd` that attain the p-value.
    design, outcome, family : str
        What was estimated.
    notes : tuple of str
        What was dropped or adjusted, and anything else that bears on the test.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> result = stcluster.ttest(data, "y", **design)
    >>> result.reject, result.nobs
    (True, 240)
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
    family: str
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
        return frames.table_of(self._record.by_treated)

    @property
    def terms(self) -> pd.DataFrame:
        """Each `term` that was written, and its `role`: own, common, design or dropped."""
        return frames.terms_frame(self._record.estimates)

    @property
    def baseline_weights(self) -> pd.DataFrame:
        """With baseline="auto", each `period` and its `weight`, by `start` if there are several."""
        return frames.baseline_frame(self._record.estimates)

    @property
    def paths(self) -> pd.DataFrame:
        """Each treated `cluster` by `period`: `post`, `observed`, `counterfactual` and their `gap`.

        A cluster's gaps average to its effect over the treated periods. For counts, its effect is
        the log of the mean of observed over counterfactual. Comparing means gives no rows.
        """
        return frames.paths_frame(self._record.estimates)

    @property
    def control_paths(self) -> pd.DataFrame:
        """The controls' `cluster`, `period` and `gap`, as the gaps plot draws them.

        For counts the gap is a percentage of the counterfactual. With several starts there is a
        `start` column too. Of very many controls, only an evenly spread sample of 60 is kept.
        """
        return frames.control_paths_frame(self._record.estimates)

    @property
    def drift(self) -> Drift:
        """The sensitivity to a linear drift from the controls, per period.

        `shift` is how far a drift of one unit a period moves the estimate. `breakdown` is the
        smallest drift that would put the null inside the interval; it is nan if the null is not
        rejected. `before` is the drift before treatment, and `rank` counts the controls whose own
        was steeper. With cluster-specific trends `shift` is 0, and the others are missing.
        """
        return drift_of(self._record)

    @property
    def robustness(self) -> Robustness | None:
        """The table of variations, if the test was run with ``robustness=True``."""
        return Robustness(self._record.robustness) if self._record.robustness else None

    @property
    def scales(self) -> pd.DataFrame:
        """The `estimate`, `conf_low` and `conf_high` on each `scale`; nan where it has no meaning.

        They are `average`, as estimated; `total`, over the treated clusters' treated periods;
        `percent`, of the counterfactual; and `percent_from_logs`, for an outcome that is in logs.
        Several treated clusters have no total if they have counts, or unequally many periods.
        """
        return frames.table_of(scales_of(self._record))

    @property
    def dropped(self) -> dict[str, int]:
        """The number of rows dropped, by cause."""
        return dict(self._record.estimates.dropped)

    def confint(self, level: float | None = None, *, drift: float = 0.0) -> Interval:
        """The confidence interval.

        Parameters
        ----------
        level : float, optional
            Such as 0.9; by default, 1 - alpha.
        drift : float, default 0
            Allow the treated cluster to drift from the controls by up to this much a period. Each
            end then moves out by this times `Result.drift.shift`.

        Returns
        -------
        tuple
            Its `low` and `high` ends.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.confint(0.9).low > result.conf_int.low
        True
        """
        interval = self.conf_int
        if level is not None:
            interval = interval_at(self._record, check.alpha_of_level(level))
        return allowing_for_drift(interval, self._record, drift)

    def tidy(self) -> pd.DataFrame:
        """The result as one row, with broom's column names.

        Returns
        -------
        DataFrame
            `term`, `estimate`, `statistic`, `p.value`, `conf.low` and `conf.high`.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.tidy().shape
        (1, 6)
        """
        return frames.tidy_frame(self._record)

    def sensitivity(
        self,
        alpha: float | Iterable[float] | None = None,
        *,
        k: int | Iterable[int] | None = None,
        size: Any = None,
    ) -> Sensitivity:
        """The largest rho that still rejects, for every k.

        Parameters
        ----------
        alpha : float or list, optional
            The significance levels; by default, the result's.
        k : int or list, optional
            The ranks to report; by default, all.
        size : mapping or list, optional
            Each cluster's size, in place of the row counts or the test's `size` column.

        Returns
        -------
        Sensitivity
            The bounds, beside two descriptive ratios.

        Notes
        -----
        The paper proves that the bounds hold for all k at once. The ratios are this package's own.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.sensitivity(k=1).table.rho.round(2).tolist()
        [1.49]
        """
        return Sensitivity(find_bounds(self._record, alpha, k, size))

    def compare(
        self, *, size: Any = None, variances: Any = None, draws: int = 9_999, seed: int = 0
    ) -> pd.DataFrame:
        """This test beside Hagemann's, Conley and Taber's, and Ferman and Pinto's.

        Parameters
        ----------
        size : mapping or list, optional
            Each cluster's size, in place of the row counts or the test's `size` column.
        variances : mapping or list, optional
            Each cluster's variance for Ferman and Pinto; by default, fitted to the sizes.
        draws : int, default 9999
            The number of their bootstrap draws.
        seed : int, default 0
            Its seed. No global random state is touched.

        Returns
        -------
        DataFrame
            A row for each `method`, with its p-value, its interval and what it assumes.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.compare().method.tolist()
        ['t', 'rearrangement', 'conley_taber', 'ferman_pinto']
        """
        table = frames.table_of(compare(self._record, size, variances, draws, seed))
        # pandas hides a wide frame's middle columns when it prints, so the prose goes there.
        last = ["largest_rho", "conf_low", "conf_high"]
        return table[[*table.columns.drop(last), *last]]

    def leave_one_out(self) -> pd.DataFrame:
        """The test without each control's estimate in turn. Nothing is fitted again.

        Returns
        -------
        DataFrame
            `cluster`, `estimate`, `statistic` and `pvalue`, at the same rho and k.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> len(result.leave_one_out())
        11
        """
        return frames.table_of(leave_one_out(self._record.estimates, self._record.hypothesis))

    def plot(self, ax: "Axes | None" = None, kind: str = "estimates") -> "Axes":
        """Draw the clusters' estimates, or the treated ones' paths.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, on a new figure.
        kind : {"estimates", "trends", "gaps", "rho"}, default "estimates"
            The estimates with the band that is not rejected; the outcome and its counterfactual;
            the gap between those, over the controls' own gaps; or the interval against rho.

        Returns
        -------
        matplotlib Axes
            The plot.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> ax = result.plot(kind="gaps")
        """
        kind = check.choice("kind", kind, ("estimates", "trends", "gaps", "rho"))
        return plots.draw(charts.chart_of(self._record, kind), ax)
