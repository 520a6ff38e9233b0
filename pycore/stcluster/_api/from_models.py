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
    """The test on the rows, weights and regressors of a pooled model that is already fitted.

    If the model is an event study, with a term such as ``i(year, treated, ref=2003)``, the test is
    of the average effect. That term is then read as `event_study_from_model` reads it.

    Parameters
    ----------
    fit : fitted model
        From pyfixest's feols, fepois or Gaussian feglm; statsmodels' formula OLS, WLS, Poisson, or
        Gaussian or Poisson GLM; or linearmodels' PanelOLS. Any offset or exposure is used too.
    treatment : str, optional
        The model's 0/1 regressor for being treated. Only an event study can do without it.
    data : DataFrame, optional
        The frame that it was fitted on, needed only for columns that the fit does not keep.
    cluster, time, time_format, start, post, preset, baseline, anticipation, horizon, group, exposed
        As in `ttest`.
    slopes, period_effects, size, rho, k, alpha, alternative, null, robustness
        As in `ttest`.

    Returns
    -------
    Result
        With the model's own coefficient as `pooled`, which is missing for an event study.

    Raises
    ------
    StclusterError
        As `ttest` does, and if the data do not give back the model's own values.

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
    """The event study on the rows, weights and regressors of a model that is already fitted.

    A term such as ``i(year, treated, ref=2003)`` is the design, and its reference period the base.
    Treatment is taken to start in the next period, unless you say when. A model without such a
    term needs `treatment`, `cohort`, or `treated` and `start`.

    Parameters
    ----------
    fit : fitted model
        Any that `ttest_from_model` takes.
    data : DataFrame, optional
        The frame that it was fitted on, needed only for columns that the fit does not keep.
    cluster, time, treatment, treated, cohort, time_format, start, post, preset, baseline
        As in `ttest`.
    anticipation, horizon, group, exposed, slopes, period_effects, size
        As in `ttest`.
    rho, k, alpha, alternative, null
        As in `ttest`.
    base : value, optional
        As in `event_study`; by default, the model's reference period.
    window : pair of int, optional
        As in `event_study`.

    Returns
    -------
    EventStudy
        A row for each period, and the pre-trend test.

    Raises
    ------
    StclusterError
        As `ttest_from_model` does.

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
