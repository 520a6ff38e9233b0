"""The public functions that take data."""

import sys
from collections.abc import Hashable, Iterable
from typing import Any, Literal

from .._analyses.backtest import run_backtest
from .._analyses.command import run_with_robustness
from .._analyses.event_study import run_event_study
from .._errors import warn_about
from .._input.frames import Frame
from .._input.regressions.formula import may_be_formula
from .._input.regressions.formula_columns import specify
from .._input.regressions.specification import Specification
from .._options import HypothesisOptions, Options, default
from .._pipeline import run_ttest_on_estimates
from .docstrings import shares_parameters_with
from .results import EventStudy, Result
from .variations import Backtest

Names = Hashable | Iterable[Hashable]


def _specification(data: Any, options: Options) -> Specification:
    """Read the data, and turn the options or the formula into the regression's columns."""
    context = {}
    if may_be_formula(options.outcome):
        # As in other packages, a formula can use the variables of the user's calling code.
        # That code is two frames up, since it calls the public function, which calls this one.
        caller = sys._getframe(2)
        context = {**caller.f_globals, **caller.f_locals}
    return specify(Frame(data), options, context)


def ttest(
    data: Any,
    outcome: Hashable,
    *,
    cluster: Hashable,
    treated: Any = None,
    time: Names = None,
    time_format: str | None = None,
    start: Any = None,
    post: Hashable | None = None,
    treatment: Hashable | None = None,
    cohort: Hashable | None = None,
    preset: Literal["panel"] | None = None,
    baseline: int | Literal["auto", "all"] | None = default(None),
    anticipation: int = 0,
    horizon: int | None = None,
    group: Hashable | None = None,
    exposed: Any = None,
    covariates: Names = (),
    absorb: Names = (),
    weights: Hashable | None = None,
    family: Literal["linear", "poisson"] = "linear",
    exposure: Hashable | None = None,
    slopes: Literal["own", "common"] = default("own"),
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = default(1.0),
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
    robustness: bool = False,
) -> Result:
    """Run Lau and Li's t-test for one treated cluster, or for a few.

    The effect is estimated in each cluster separately. The statistic is T = (treated estimate -
    mean of the controls' estimates - `null`) / S, where S is the standard deviation of the
    controls' estimates.

    Parameters
    ----------
    data : DataFrame or mapping
        A pandas or polars frame, or a mapping of columns. It is never changed.
    outcome : str
        A column, or a formula such as ``"np.log(y) ~ law + x | state[year] + year"``. The formula
        may include the treatment and the cluster and period fixed effects; that changes nothing.
    cluster : str
        The column that identifies the clusters. If `treated` is the only other option, the test
        compares the clusters' mean outcomes.
    treated : value or list, optional
        The treated cluster's value or label, or a list of them. Several treated clusters must be
        independent. Their effects are averaged, and `rho` and `k` apply to each. If there is only
        one control, the roles are swapped, and `rho` and `k` describe that control.
    time : str or list, optional
        The column of periods, or several columns, coarsest first.
    time_format : str, optional
        How to read ambiguous periods: strptime's codes, such as ``"%m%y"``, or ``"number"``.
    start : value or mapping, optional
        The first treated period, such as ``2011`` or, with two time columns, ``(2010, 2)``. A
        mapping gives each treated cluster its own start, which makes the test approximate.
    post : str, optional
        A 0/1 column that marks the treated periods in every cluster, in place of `start`.
    treatment : str, optional
        A 0/1 column that is 1 in the treated clusters' treated periods, as in a two-way
        fixed-effects regression. It takes the place of `treated` and `start`.
    cohort : str, optional
        A column with each cluster's first treated period. A value that is 0, missing or infinite
        means never treated.
    preset : "panel", optional
        The analysis that we recommend for a panel: ``slopes="common", baseline="auto",
        rho="auto"``. If you give one of those options too, your value is used. Choose the preset
        before looking at results.
    baseline : int, "auto" or "all", optional
        How many of the last pre-treatment periods to compare the treated periods with; by default,
        all of them. "auto" weights the pre-treatment periods, according to how well the controls'
        earlier periods and seasons predict their later ones. It needs at least three periods.
    anticipation : int, default 0
        Leave out this many periods just before treatment.
    horizon : int, optional
        Use only this many periods from treatment on, counted from each cluster's own start.
    group : str, optional
        A 0/1 column that marks the group that the policy reaches, for triple differences.
    exposed : value or list, optional
        The values of `group` that the policy reaches, if that column is not 0/1.
    covariates : str or list, optional
        Further regressors. Text and categorical ones become dummies.
    absorb : str or list, optional
        Further fixed effects, such as counties.
    weights : str, optional
        A column of regression weights. The controls count equally whatever their weights.
    family : {"linear", "poisson"}, default "linear"
        With "poisson" the mean is multiplicative, and the effect is a log ratio. The outcome may be
        any nonnegative number, and need not be an integer.
    exposure : str, optional
        With "poisson", the column of population or time at risk.
    slopes : {"own", "common"}, default "own"
        With "own", as in the paper, every covariate and fixed effect has cluster-specific
        coefficients, which suits large microdata. With "common", the clusters share coefficients
        as in a pooled regression, and the shared ones are fitted on the controls. "common" suits
        panels, and needs `time` or `post`.
    period_effects : bool, default True
        Whether to remove common period effects first, when `time` is given.
    size : str, optional
        A column with the number of people behind each row, for data that were collapsed to
        cells. It takes the place of row counts in the auto rho, in the warning on unequal designs,
        and in `Result.sensitivity` and `Result.compare`. It does not weight the estimate.
    rho : float or "auto", default 1
        The treated estimate's standard deviation is taken to be at most `rho` times the `k`-th
        smallest of the controls'. With "auto", `rho` is instead estimated from three or more
        pre-treatment periods, as a ratio to the average control. The estimate can be below 1.
    k : int, default 1
        The rank of the control that `rho` refers to, where 1 is the least noisy. It must be 1
        with ``rho="auto"``.
    alpha : float, default 0.05
        The significance level, below 0.5.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        The alternative hypothesis. "greater" means that the effect is greater than `null`.
    null : float, default 0
        The effect under the null.
    robustness : bool, default False
        Whether to run the test under a fixed list of variations too, for `Result.robustness`.

    Returns
    -------
    Result
        The estimate, the p-value, the confidence interval, and notes on anything that was dropped.

    Raises
    ------
    StclusterError
        For a mistake in the options or the data.

    Notes
    -----
    By the theorem of Lau and Li (2025, arXiv:2511.05710), the test holds its level for independent
    normal estimates under all variances that `rho` and `k` admit. Removing period effects, several
    starts, common slopes and "auto" are this package's own additions, checked by simulation.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> result = stcluster.ttest(data, "y", **design)
    >>> round(result.estimate, 2), round(result.pvalue, 4), result.m
    (1.88, 0.0087, 11)
    """
    options = Options.from_mapping(locals())
    test, _ = run_with_robustness(_specification(data, options), options)
    warn_about(test.notes)
    return Result(test)


@shares_parameters_with(ttest)
def event_study(
    data: Any,
    outcome: Hashable,
    *,
    cluster: Hashable,
    treated: Any = None,
    time: Names = None,
    time_format: str | None = None,
    start: Any = None,
    post: Hashable | None = None,
    treatment: Hashable | None = None,
    cohort: Hashable | None = None,
    preset: Literal["panel"] | None = None,
    baseline: int | Literal["auto", "all"] | None = default(None),
    anticipation: int = 0,
    horizon: int | None = None,
    group: Hashable | None = None,
    exposed: Any = None,
    covariates: Names = (),
    absorb: Names = (),
    weights: Hashable | None = None,
    family: Literal["linear", "poisson"] = "linear",
    exposure: Hashable | None = None,
    slopes: Literal["own", "common"] = default("own"),
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = default(1.0),
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
    base: Any = None,
    window: tuple[int, int] | None = None,
) -> EventStudy:
    """Run an event study, which tests each period against a base period.

    Each test compares just those two periods, and the pre-treatment periods serve as placebos.
    `time` is required, and `baseline` is ignored. If the formula has an event-study term, such as
    ``i(year, treated, ref=2003)``, ``C(year):treated`` or ``sunab(cohort, year)``, that term
    defines the treatment, and its reference period is the base period.

    Parameters
    ----------
    data, outcome, cluster, treated, time, time_format, start, post, treatment, cohort
        As in `ttest`.
    preset, baseline, anticipation, horizon, group, exposed, covariates, absorb, weights
        As in `ttest`.
    family, exposure, slopes, period_effects, size
        As in `ttest`.
    rho, k, alpha, alternative, null
        As in `ttest`.
    base : value, optional
        The base period. If clusters start treatment at different times, give its event time, which
        is 0 in the first treated period. By default it is the last period before treatment and any
        `anticipation`.
    window : pair of int, optional
        The first and last event times that get a row each, such as (-5, 5). All earlier periods
        are pooled into one more row, which is one test, and so are all later periods.

    Returns
    -------
    EventStudy
        A row for each period, and the pre-trend test.

    Raises
    ------
    StclusterError
        For a mistake in the options or the data.

    Notes
    -----
    Each row is the paper's test. The uniform bands use Bonferroni's correction, and the adjusted
    p-values use Holm's.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> events = stcluster.event_study(data, "y", **design)
    >>> events.base, len(events.table)
    (2010, 19)
    """
    options = Options.from_mapping({**locals(), "event_study": True})
    events = run_event_study(_specification(data, options), options)
    warn_about(events.notes)
    return EventStudy(events)


@shares_parameters_with(ttest)
def backtest(
    data: Any,
    outcome: Hashable,
    *,
    cluster: Hashable,
    treated: Any = None,
    time: Names = None,
    time_format: str | None = None,
    start: Any = None,
    post: Hashable | None = None,
    treatment: Hashable | None = None,
    cohort: Hashable | None = None,
    preset: Literal["panel"] | None = None,
    baseline: int | Literal["auto", "all"] | None = default(None),
    anticipation: int = 0,
    horizon: int | None = None,
    group: Hashable | None = None,
    exposed: Any = None,
    covariates: Names = (),
    absorb: Names = (),
    weights: Hashable | None = None,
    family: Literal["linear", "poisson"] = "linear",
    exposure: Hashable | None = None,
    slopes: Literal["own", "common"] = default("own"),
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = default(1.0),
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
    draws: int = 200,
    seed: int = 0,
) -> Backtest:
    """Test placebo treatments before the real one, to check the test on your own panel.

    Several of the latest pre-treatment periods are used in turn as a false start of treatment. At
    each one, the analysis is run for the treated cluster, and for each control against the other
    controls. The results show how often the test rejects when nothing happened, and how large an
    effect it could detect. To plan a study, give `treated` and `horizon`. In that case `start` may
    lie after the data, or be left out.

    Parameters
    ----------
    data, outcome, cluster, treated, time, time_format, start, post, treatment, cohort
        As in `ttest`.
    preset, baseline, anticipation, horizon, group, exposed, covariates, absorb, weights
        As in `ttest`.
    family, exposure, slopes, period_effects, size
        As in `ttest`.
    rho, k, alpha, alternative, null
        As in `ttest`.
    draws : int, default 200
        The largest number of placebos to run. If more are possible, a random sample of the
        controls' placebos is used.
    seed : int, default 0
        The seed of that sample. No global random state is touched.

    Returns
    -------
    Backtest
        The placebos, their rejection rate and the detectable effect.

    Raises
    ------
    StclusterError
        For a mistake in the options or the data, or if there are fewer than three controls or too
        few pre-treatment periods.

    Notes
    -----
    Each placebo has as many treated periods as the study, but at most a third of the number of
    pre-treatment periods. Its null is no effect, whatever `null` is. If several clusters are
    treated, they all get the same false start.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> placebos = stcluster.backtest(data, "y", **design)
    >>> placebos.rejection_rate < 0.15
    True
    """
    options = Options.from_mapping({**locals(), "backtest": True})
    placebos = run_backtest(_specification(data, options), options)
    warn_about(placebos.notes)
    return Backtest(placebos)


@shares_parameters_with(ttest)
def ttest_from_estimates(
    estimates: Any,
    *,
    treated: Any,
    rho: float = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
) -> Result:
    """Run the t-test on estimates that you computed yourself, one for each cluster.

    They may come from any estimator, such as instrumental variables or probit.

    Parameters
    ----------
    estimates : Series, mapping or sequence
        One number for each cluster.
    treated : key, position or list of them
        The treated cluster, as a key of `estimates` or, for a sequence, a position counted from 0.
    rho : float, default 1
        The treated estimate's standard deviation is taken to be at most `rho` times the `k`-th
        smallest of the controls'.
    k, alpha, alternative, null
        As in `ttest`.

    Returns
    -------
    Result
        The estimate, the p-value and the interval.

    Raises
    ------
    StclusterError
        For a mistake in the options or the data.

    Notes
    -----
    This is the paper's test, with nothing added.

    Examples
    --------
    >>> import stcluster
    >>> stcluster.ttest_from_estimates({"NJ": 1, "PA": 2, "CT": 3, "NY": 9}, treated="NY").statistic
    7.0
    """
    test = run_ttest_on_estimates(
        estimates, treated, HypothesisOptions(rho, k, alpha, alternative, null)
    )
    warn_about(test.notes)
    return Result(test)
