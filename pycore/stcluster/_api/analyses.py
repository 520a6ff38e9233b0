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
    context = {}
    if may_be_formula(options.outcome):
        # As in other packages, a formula sees the names around the public function's call.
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
    """Lau and Li's t-test for one treated cluster, or a few.

    The effect is estimated cluster by cluster, and the treated estimate is compared with the
    controls' mean and spread.

    Parameters
    ----------
    data : DataFrame or mapping
        A pandas or polars frame, or a mapping of columns. It is never changed.
    outcome : str
        A column, or a formula such as ``"np.log(y) ~ law + x | state[year] + year"``. Naming the
        treatment, or the cluster and period fixed effects, in it changes nothing.
    cluster : str
        The column of clusters. With no more than `treated`, their means are compared.
    treated : value or list, optional
        The treated cluster's value or label. Several must be independent: their effects are
        averaged, and `rho` and `k` apply to each. Against one control, the roles swap.
    time : str or list, optional
        The column of periods, or several columns, coarsest first.
    time_format : str, optional
        How to read ambiguous periods: strptime's codes, such as ``"%m%y"``, or ``"number"``.
    start : value or mapping, optional
        The first treated period, such as ``2011`` or, with two time columns, ``(2010, 2)``. A
        mapping gives each treated cluster its own start, and an approximate test.
    post : str, optional
        A 0/1 column that marks the treated periods in every cluster, in place of `start`.
    treatment : str, optional
        The pooled model's 0/1 regressor, in place of `treated` and `start`.
    cohort : str, optional
        A column with each cluster's first treated period; 0, missing or infinite is never.
    preset : "panel", optional
        The analysis that we recommend for a panel: ``slopes="common", baseline="auto",
        rho="auto"``. Any of those that you give wins. Choose it before looking at results.
    baseline : int, "auto" or "all", optional
        Compare with only this many pre-treatment periods; by default, all. "auto" weights three
        or more of them, by how the controls' earlier periods and seasons predict their later ones.
    anticipation : int, default 0
        Leave out this many periods just before treatment.
    horizon : int, optional
        Use only this many periods from treatment on, counted from each cluster's own start.
    group : str, optional
        A 0/1 column that marks the exposed group, for triple differences.
    exposed : value or list, optional
        The values of `group` that are exposed, if it is not 0/1.
    covariates : str or list, optional
        Further regressors. Text and categorical ones become dummies.
    absorb : str or list, optional
        Further fixed effects, such as counties.
    weights : str, optional
        A column of regression weights. The controls count equally whatever their weights.
    family : {"linear", "poisson"}, default "linear"
        With "poisson" the mean is multiplicative, and the effect is a log ratio. The outcome may be
        any number from zero up.
    exposure : str, optional
        With "poisson", the column of population or time at risk.
    slopes : {"own", "common"}, default "own"
        With "own", as in the paper, every covariate and fixed effect acts within each cluster,
        which suits large microdata. With "common" the regression means what a pooled one does,
        and is fitted on the controls, which suits panels. That needs `time` or `post`.
    period_effects : bool, default True
        Whether to remove common period effects first, when `time` is given.
    size : str, optional
        A column with the number of people behind each row, for data that were collapsed to
        cells. It takes the place of row counts in the auto rho, in the warning on unequal designs,
        and in `Result.sensitivity` and `Result.compare`. It does not weight the estimate.
    rho : float or "auto", default 1
        The treated estimate's standard deviation is taken to be at most `rho` times the `k`-th
        smallest of the controls'. "auto" instead measures it against their average, in three or
        more pre-treatment periods; that can be below 1.
    k : int, default 1
        See `rho`. It must be 1 with "auto".
    alpha : float, default 0.05
        The significance level, below 0.5.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        The side on which effects count against the null.
    null : float, default 0
        The effect under the null.
    robustness : bool, default False
        Whether to run the test under a fixed list of variations too, for `Result.robustness`.

    Returns
    -------
    Result
        The estimate, the p-value, the interval and all that was dropped.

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
    """The test on each period against a base period.

    Each test uses the rows of its two periods alone, and pre-treatment periods serve as placebos.
    `time` is required, and `baseline` plays no part. A formula's ``i(year, treated, ref=2003)``,
    ``C(year):treated`` or ``sunab(cohort, year)`` is the design, and its reference the base.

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
        The base period or, with several starts, its event time. By default it is the last period
        before treatment and any `anticipation`.
    window : pair of int, optional
        The first and last event times that get a row each, such as (-5, 5). One more row at either
        end pools the rest, as one contrast.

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
    Each row is the paper's test. The uniform bands are Bonferroni's, and the joint p-values Holm's.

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
    """Run placebo laws in the periods before treatment, to check the test on your own panel.

    At each of the latest false starts, the analysis is run for the treated cluster, and for each
    control against the other controls. That shows how often the test rejects when nothing happened,
    and what effect it could detect. To plan a study, give `treated` and its `horizon`: `start` may
    then lie after the data, or be left out.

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
        The most placebos to run. If there are more, those of the controls are sampled.
    seed : int, default 0
        The seed of that sample. No global random state is touched.

    Returns
    -------
    Backtest
        The placebos, their rejection rate and the detectable effect.

    Raises
    ------
    StclusterError
        As `ttest` does, and if there are under three controls or too few earlier periods.

    Notes
    -----
    Each placebo has as many treated periods as the study, but at most a third of the past. Its null
    is no effect, whatever `null` is. Several treated clusters share each false start.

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
    """The test on one ready-made estimate for each cluster, from IV, probit or any estimator.

    Parameters
    ----------
    estimates : Series, mapping or sequence
        One number for each cluster.
    treated : key, position or list of them
        A key of `estimates` or, if that is a sequence, a position in it.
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
