"""The public functions that take data."""

import sys
from collections.abc import Hashable, Iterable
from typing import Any, Literal

from .._errors import warn_about
from .._options import Options, Test
from .._report.run import events_on, test_on, test_on_estimates
from .._sample.formula import may_be_formula
from .._sample.formula_columns import specify
from .._sample.frames import Frame
from .._sample.model_packages import read_model
from .._sample.models import specify_model
from .._sample.sample import Sample, build_sample
from .results import EventStudy, Result

Names = Hashable | Iterable[Hashable]


def _sample(data: Any, options: Options) -> Sample:
    # As in other packages, a formula sees the names around the call.
    caller, frame = sys._getframe(2), Frame(data)
    context = {**caller.f_globals, **caller.f_locals} if may_be_formula(options.outcome) else {}
    return build_sample(specify(frame, options, context), options)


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
    baseline: int | None = None,
    anticipation: int = 0,
    group: Hashable | None = None,
    exposed: Any = None,
    covariates: Names = (),
    absorb: Names = (),
    weights: Hashable | None = None,
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
) -> Result:
    """Lau and Li's t-test for one treated cluster, or a few.

    The effect is estimated cluster by cluster, and the treated estimate is compared with the
    controls' mean and spread. The test holds its level for all variances with
    sd(treated) <= `rho` * the `k`-th smallest control sd.

    Args:
        data: A pandas or polars frame, or a mapping of columns. It is never changed.
        outcome: A column, or a formula such as "np.log(y) ~ x + C(race) | county". Naming the
            treatment, or the cluster and period effects, in it changes nothing.
        cluster: The column of clusters. With no more than `treated`, means are compared.
        treated: The treated cluster's value, or several: independent clusters, whose effects are
            averaged. `rho` and `k` then apply to each. Against one control, the roles swap.
        time, start: The column of periods and the first treated one: difference-in-differences.
            `time` may list columns, coarsest first, as for `start=(2010, 2)`.
            A mapping gives each treated cluster its own start, and an approximate test.
        time_format: How to read ambiguous periods, in strptime's codes, such as "%m%y".
        post: A 0/1 column that marks the treated periods in every cluster, in place of `start`.
        treatment: The pooled model's 0/1 regressor, in place of `treated` and `start`.
        cohort: A column with each cluster's first treated period; 0, missing or infinite is never.
        baseline: Compare with only this many periods before treatment. Choose it before looking.
        anticipation: Leave out this many periods just before treatment.
        group: A 0/1 column that marks the exposed group: triple differences.
        exposed: The value or values of `group` that are exposed, if it is not 0/1.
        covariates: Regressors within each cluster. Text and categorical ones become dummies.
        absorb: Fixed effects within each cluster, such as counties.
        weights: A column of weights for each cluster's regression. Clusters count equally.
        period_effects: Whether to remove common period effects first, when `time` is given.
        size: A column with each cluster's size, in place of row counts. It feeds only the
            yardstick in `Result.sensitivity` and the Ferman-Pinto test in `Result.compare`.
        rho, k: The assumption on standard deviations. "auto" reads rho from three or more periods
            before treatment, by this package's own calibrated rule, and needs k = 1.
        alpha: The significance level, below 0.5.
        alternative: "two-sided", "greater" or "less".
        null: The effect under the null.

    Raises:
        StclusterError: For a mistake in the options or the data.

    Example:
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> stcluster.ttest(data, "y", cluster="state", treated=36, time="year", start=2011).m
        11
    """
    options = Options.among(locals())
    test = test_on(_sample(data, options), options)
    warn_about(test.notes)
    return Result(test)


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
    baseline: int | None = None,
    anticipation: int = 0,
    group: Hashable | None = None,
    exposed: Any = None,
    covariates: Names = (),
    absorb: Names = (),
    weights: Hashable | None = None,
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
    base: Any = None,
) -> EventStudy:
    """`ttest` on each period against the `base` period, by default the last before treatment.

    Each test uses the rows of its two periods alone, and periods before treatment serve as
    placebos. With several starts, periods and `base` are in event time. The other arguments are
    those of `ttest`, and `time` is required. The base counts back from any `anticipation`;
    `baseline` plays no part.
    """
    options = Options.among({**locals(), "event_study": True})
    events = events_on(_sample(data, options), options)
    warn_about(events.notes)
    return EventStudy(events)


def ttest_from_model(
    fit: Any,
    *,
    treatment: Hashable,
    cluster: Hashable,
    time: Names = None,
    time_format: str | None = None,
    data: Any = None,
    start: Any = None,
    post: Hashable | None = None,
    baseline: int | None = None,
    anticipation: int = 0,
    group: Hashable | None = None,
    exposed: Any = None,
    period_effects: bool = True,
    size: Hashable | None = None,
    rho: float | Literal["auto"] = 1.0,
    k: int = 1,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    null: float = 0.0,
) -> Result:
    """`ttest` on the rows, weights and regressors of a pooled model that is already fitted.

    `fit` is from pyfixest's feols, statsmodels' formula OLS or WLS, or linearmodels' PanelOLS, and
    `treatment` names its 0/1 regressor. `data` is the frame that it was fitted on, needed only for
    columns that the fit does not keep. The other arguments are those of `ttest`.
    """
    options = Options.among(locals())
    test = test_on(build_sample(specify_model(read_model(fit, data), options), options), options)
    warn_about(test.notes)
    return Result(test)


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

    `estimates` is a Series or mapping, and `treated` a key of it; or a sequence, and `treated` a
    position in it. The other arguments are those of `ttest`.
    """
    test = test_on_estimates(estimates, treated, Test(rho, k, alpha, alternative, null))
    warn_about(test.notes)
    return Result(test)
