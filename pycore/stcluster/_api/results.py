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
    """The largest rho at which the test rejects, for each k, from `Result.sensitivity`.

    Attributes
    ----------
    table : DataFrame
        A row for each significance level and k.

    Notes
    -----
    Section 5 of the paper proves that the bounds hold for all k at once.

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
        """A data frame with a row for each significance level `alpha` and control noise rank `k`.

        The column `rho` is the largest rho at which the test rejects, or nan if there is none. Two
        more columns suggest what rho is plausible, and are not part of the test. Each is a ratio of
        the treated cluster's standard deviation to the k-th smallest of the controls'.
        `rho_pre_period` measures that ratio before treatment, and `rho_size` takes standard
        deviations to be proportional to 1 / sqrt(size).
        """
        return frames.table_of(self._record)


class EventStudy(View[EventStudyRecord], EventsInMaketables):
    """A test of each period against the base period.

    It is returned by `event_study` and `event_study_from_model`.

    Attributes
    ----------
    table : DataFrame
        A row for each period but the base.
    pretrend : Result or None
        The test of equal linear trends before treatment.
    placebo_pvalue : float
        The p-value of the joint test that all pre-treatment effects are zero.
    base : value
        The base period.
    notes : tuple of str
        The notes and warnings, including what was dropped.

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
        """A data frame with a row for each period except the base period.

        `event_time` is 0 in the first treated period. If clusters start treatment at different
        times, `period` is the event time too. The uniform band (`uniform_low` and `uniform_high`,
        by Bonferroni) and `pvalue_adjusted` (by Holm) hold jointly over the pre-treatment periods,
        and separately over the treated periods. A row in which `pooled` is true combines its period
        with all periods further from the start of treatment.
        """
        return frames.table_of(self._record)

    @property
    def pretrend(self) -> "Result | None":
        """The two-sided test that treated and control clusters had equal pre-treatment trends.

        It is None if it cannot be run, as with fewer than two pre-treatment periods.
        """
        return Result(self._record.pretrend) if self._record.pretrend else None

    @property
    def placebo_pvalue(self) -> float:
        """The p-value of the joint test that all pre-treatment effects are zero.

        It is the smallest of the placebos' two-sided p-values after Holm's adjustment. With
        ``rho="auto"``, rho is estimated from the same periods. A large difference in trends would
        then count as noise and go undetected, so the p-value is not printed.
        """
        return self._record.placebo_pvalue

    @property
    def base(self) -> Any:
        """The base period."""
        return self._record.base

    @property
    def notes(self) -> tuple[str, ...]:
        """The text of the notes and warnings, including what was dropped."""
        return tuple(note.text for note in self._record.notes)

    def tidy(self) -> pd.DataFrame:
        """Return a row for each period, with the column names of R's broom package.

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
    """The result of `ttest`, `ttest_from_model` or `ttest_from_estimates`.

    It has no standard error, because other tools would use one to build the wrong test.

    Attributes
    ----------
    estimate : float
        The treated clusters' average estimate minus the mean of the controls' estimates.
    statistic : float
        T = (estimate - null) / S, where S is the standard deviation of the controls' estimates.
    pvalue : float
        The p-value, in the worst case over all variances that `rho` and `k` admit.
    critical_value : float
        The critical value for T at level `alpha`, in the worst case over the same variances.
    conf_int : tuple
        The confidence interval's `low` and `high` ends, at level 1 - `alpha`.
    reject : bool
        Whether the null is rejected at level `alpha`.
    m : int
        The number of controls that were used.
    nobs : int
        The number of rows that were used.
    rho : float
        The bound that was assumed. With ``rho="auto"`` it is the estimated value, which is a ratio
        to the average control.
    k : int
        The rank of the control that `rho` refers to, where 1 is the least noisy.
    alpha : float
        The significance level.
    alternative : str
        The alternative hypothesis.
    null : float
        The effect under the null.
    rho_auto : float
        The value that ``rho="auto"`` gives, even if it was not used; nan if there is none.
    pooled : float
        The coefficient of the model given to `ttest_from_model`; otherwise nan.
    largest_rho : float
        The largest fixed rho at which the null is rejected, for this `k`. It is nan if the null is
        not rejected even at rho = 0.
    worst_case : tuple
        The standard deviations, `control_sd` and `treated_sd`, at which the p-value is attained.
    design : str
        The kind of comparison, such as "difference-in-differences".
    outcome : str or None
        The outcome's name.
    family : str
        Either "linear" or "poisson".
    notes : tuple of str
        The notes and warnings, including what was dropped or adjusted.
    clusters : DataFrame
        Each cluster's estimate.
    by_treated : DataFrame
        A separate test for each treated cluster.
    scales : DataFrame
        The effect as an average, a total and a percentage, each with its interval.
    paths : DataFrame
        The treated clusters' observed and counterfactual outcomes, and their gaps, by period.
    control_paths : DataFrame
        The controls' gaps by period, to compare with those in `paths`.
    drift : tuple
        How sensitive the result is to a linear drift away from the controls.
    robustness : Robustness or None
        The test under a fixed list of variations, if it was run with ``robustness=True``.
    terms : DataFrame
        How each term of the regression was used.
    baseline_weights : DataFrame
        The weights that ``baseline="auto"`` gave to the pre-treatment periods.
    dropped : dict
        The number of rows dropped, by cause.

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
        """A data frame of each `cluster`, with its `estimate`, `treated` status and `nobs`."""
        return frames.clusters_frame(self._record.estimates)

    @property
    def by_treated(self) -> pd.DataFrame:
        """A data frame with a separate test of each treated cluster against the controls.

        The columns are `cluster`, `start`, `estimate`, `pvalue`, `conf_low` and `conf_high`. The
        p-values and intervals are not adjusted for multiple testing.
        """
        return frames.table_of(self._record.by_treated)

    @property
    def terms(self) -> pd.DataFrame:
        """A data frame of each `term` in the regression, and its `role`.

        The role is "own" for a cluster-specific term, "common" for one that the clusters share,
        "design" for one that the design already includes, such as the treatment, or "dropped".
        """
        return frames.terms_frame(self._record.estimates)

    @property
    def baseline_weights(self) -> pd.DataFrame:
        """A data frame of each pre-treatment `period` and its `weight` in the auto baseline.

        It is empty unless ``baseline="auto"``. If clusters start treatment at different times, it
        has a `start` column too.
        """
        return frames.baseline_frame(self._record.estimates)

    @property
    def paths(self) -> pd.DataFrame:
        """A data frame with a row for each treated cluster and period.

        The columns are `cluster`, `period`, `post`, `observed`, `counterfactual` and `gap`, which
        is observed minus counterfactual. In a linear model, a cluster's effect is the mean of its
        gaps over the treated periods. With ``family="poisson"`` the gaps are in counts, and the
        effect is the log of the mean of observed / counterfactual. A comparison of cluster means
        gives no rows.
        """
        return frames.paths_frame(self._record.estimates)

    @property
    def control_paths(self) -> pd.DataFrame:
        """A data frame of the controls' plotted gaps (observed minus counterfactual outcome).

        The columns are `cluster`, `period` and `gap`, and also `start` if starts of treatment
        differ. If there are many controls, only an evenly spaced selection of at most 60 is kept.

        With ``family="poisson"``, `gap` here is a percentage of the counterfactual, whereas the
        gaps in `paths` are in counts. To compare them, convert the latter with
        ``100 * gap / counterfactual``.
        """
        return frames.control_paths_frame(self._record.estimates)

    @property
    def drift(self) -> Drift:
        """The result's sensitivity to a linear drift of the treated cluster from the controls.

        It is a named tuple with these fields, in which each drift is per period:

        - `shift`: how far a drift of one unit moves the estimate.
        - `breakdown`: the smallest drift that would put the null inside the confidence interval. It
          is nan if the null is not rejected.
        - `before`: the drift that was observed before treatment.
        - `rank`: the number of controls that drifted more steeply before treatment.

        With cluster-specific trends, `shift` is 0 and the other fields are missing.
        """
        return drift_of(self._record)

    @property
    def robustness(self) -> Robustness | None:
        """The table of variations if the test was run with ``robustness=True``, or else None."""
        return Robustness(self._record.robustness) if self._record.robustness else None

    @property
    def scales(self) -> pd.DataFrame:
        """A data frame of the effect and its confidence interval on four scales.

        The columns are `scale`, `estimate`, `conf_low`, `conf_high` and `meaning`. `meaning` says
        what the row's numbers are or, if they are nan, why they are missing. The scales are:

        - "average": the estimate itself.
        - "total": the sum of the gaps in `paths`, over the treated clusters and treated periods.
        - "percent": the total as a percentage of the summed counterfactual.
        - "percent_from_logs": the percentage change, if the outcome is a logarithm.

        The total can weight clusters and periods differently from the average, so it has its own
        interval. That interval applies the same worst-case test to the controls' gaps, weighted as
        in the total.
        """
        return frames.table_of(scales_of(self._record))

    @property
    def dropped(self) -> dict[str, int]:
        """The number of rows dropped, by cause."""
        return dict(self._record.estimates.dropped)

    def confint(self, level: float | None = None, *, drift: float = 0.0) -> Interval:
        """Return the confidence interval, at any level and optionally allowing for a drift.

        Parameters
        ----------
        level : float, optional
            The confidence level, such as 0.9; by default, 1 - alpha.
        drift : float, default 0
            Allow the treated cluster to drift from the controls by up to this much per period.
            Each end of the interval then moves out by ``drift * abs(result.drift.shift)``.

        Returns
        -------
        tuple
            The interval's `low` and `high` ends.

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
        """Return the result as one row, with the column names of R's broom package.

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
        """Find the largest rho at which the null is still rejected, for every k.

        Parameters
        ----------
        alpha : float or list, optional
            The significance levels; by default, the result's.
        k : int or list, optional
            The values of k (the rank of a control's noise, from the smallest) to report; by
            default, all.
        size : mapping or list, optional
            Each cluster's size, in place of the row counts or the test's `size` column.

        Returns
        -------
        Sensitivity
            The bounds on rho, beside two rough estimates of rho.

        Notes
        -----
        Section 5 of the paper proves that the bounds hold for all k at once. The rough estimates
        are not in the paper.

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
        """Compare this test with those of Hagemann, Conley and Taber, and Ferman and Pinto.

        Parameters
        ----------
        size : mapping or list, optional
            Each cluster's size, in place of the row counts or the test's `size` column.
        variances : mapping or list, optional
            Each cluster's variance for Ferman and Pinto; by default, fitted to the sizes.
        draws : int, default 9999
            The number of draws in Ferman and Pinto's bootstrap.
        seed : int, default 0
            The seed of that bootstrap. No global random state is touched.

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
        # pandas hides a wide frame's middle columns when it prints, so put the long text there.
        last = ["largest_rho", "conf_low", "conf_high"]
        return table[[*table.columns.drop(last), *last]]

    def leave_one_out(self) -> pd.DataFrame:
        """Repeat the test with each control's estimate left out in turn.

        The remaining clusters keep their estimates; no regression is fitted again.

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
        """Plot the clusters' estimates, the outcomes over time, or the interval against rho.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, on a new figure.
        kind : {"estimates", "trends", "gaps", "rho"}, default "estimates"
            "estimates" shows each cluster's estimate, and the range of treated estimates for which
            the test would not reject. "trends" shows the treated outcome and its counterfactual.
            "gaps" shows the gap between those two, with the controls' gaps behind it. "rho" shows
            the confidence interval as a function of rho.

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
