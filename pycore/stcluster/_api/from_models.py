"""The public functions that take a fitted model."""

from collections.abc import Hashable
from typing import Any, Literal

from .._analyses.command import run_with_robustness
from .._analyses.event_study import run_event_study
from .._errors import warn_about
from .._input.regressions.model_packages import read_model
from .._input.regressions.models import specify_model
from .._options import Options, default
from .analyses import Names, ttest
from .docstrings import shares_parameters_with
from .results import EventStudy, Result


@shares_parameters_with(ttest)
def ttest_from_model(
    fit: Any,
    *,
    treatment: Hashable | None = None,
    cluster: Hashable,
    time: Names = None,
    time_format: str | None = None,
    data: Any = None,
    start: Any = None,
    post: Hashable | None = None,
    preset: Literal["panel"] | None = None,
    baseline: int | Literal["auto", "all"] | None = default(None),
    anticipation: int = 0,
    horizon: int | None = None,
    group: Hashable | None = None,
    exposed: Any = None,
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
    """Run the t-test on the rows, weights and regressors of a fitted regression.

    If the model is an event study, with a term such as ``i(year, treated, ref=2003)``, the average
    effect is tested. The term defines the treatment, as it does in `event_study_from_model`.

    Parameters
    ----------
    fit : fitted model
        From pyfixest's feols, fepois or Gaussian feglm; statsmodels' formula OLS, WLS, Poisson, or
        Gaussian or Poisson GLM; or linearmodels' PanelOLS. Any offset or exposure is used too.
    treatment : str, optional
        The model's 0/1 regressor for being treated. Only an event study can do without it.
    data : DataFrame, optional
        The data that the model was fitted on, needed only for columns that `fit` does not keep.
    cluster, time, time_format, start, post, preset, baseline, anticipation, horizon, group, exposed
        As in `ttest`.
    slopes, period_effects, size, rho, k, alpha, alternative, null, robustness
        As in `ttest`.

    Returns
    -------
    Result
        The test. `Result.pooled` holds the model's coefficient, and is nan for an event study.

    Raises
    ------
    StclusterError
        For a mistake in the options or the data, or if the data do not reproduce the values that
        the model was fitted on.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> import statsmodels.formula.api as smf
    >>> fit = smf.ols("y ~ treatment + C(state) + C(year)", data).fit()
    >>> round(stcluster.ttest_from_model(fit, **design).pooled, 2)
    1.88
    """
    options = Options.from_mapping(locals())
    test, _ = run_with_robustness(specify_model(read_model(fit, data), options), options)
    warn_about(test.notes)
    return Result(test)


@shares_parameters_with(ttest)
def event_study_from_model(
    fit: Any,
    *,
    cluster: Hashable,
    time: Names,
    treatment: Hashable | None = None,
    treated: Any = None,
    cohort: Hashable | None = None,
    time_format: str | None = None,
    data: Any = None,
    start: Any = None,
    post: Hashable | None = None,
    preset: Literal["panel"] | None = None,
    baseline: int | Literal["auto", "all"] | None = default(None),
    anticipation: int = 0,
    horizon: int | None = None,
    group: Hashable | None = None,
    exposed: Any = None,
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
    """Run the event study on the rows, weights and regressors of a fitted regression.

    A term such as ``i(year, treated, ref=2003)`` defines the treatment, and its reference period is
    the base period. Treatment is taken to start in the period after that, unless you give `start`.
    A model without such a term needs `treatment`, or `cohort`, or both `treated` and `start`.

    Parameters
    ----------
    fit : fitted model
        Any model that `ttest_from_model` accepts.
    data : DataFrame, optional
        The data that the model was fitted on, needed only for columns that `fit` does not keep.
    cluster, time, treatment, treated, cohort, time_format, start, post, preset, baseline
        As in `ttest`.
    anticipation, horizon, group, exposed, slopes, period_effects, size
        As in `ttest`.
    rho, k, alpha, alternative, null
        As in `ttest`.
    base : value, optional
        The base period. If clusters start treatment at different times, give its event time, which
        is 0 in the first treated period. By default it is the model's reference period.
    window : pair of int, optional
        The first and last event times that get a row each, as in `event_study`.

    Returns
    -------
    EventStudy
        A row for each period, and the pre-trend test.

    Raises
    ------
    StclusterError
        In the same cases as `ttest_from_model`.

    Examples
    --------
    >>> import stcluster
    >>> import statsmodels.formula.api as smf
    >>> data = stcluster.example_data().eval("ever = 1 * (state == 36)")
    >>> fit = smf.ols("y ~ C(year, Treatment(2010)) * ever", data).fit()
    >>> stcluster.event_study_from_model(fit, cluster="state", time="year").base
    2010
    """
    options = Options.from_mapping({**locals(), "event_study": True})
    events = run_event_study(specify_model(read_model(fit, data), options), options)
    warn_about(events.notes)
    return EventStudy(events)
