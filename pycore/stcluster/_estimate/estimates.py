"""The record that holds each cluster's estimate. The test and its report read only this record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, Final, NamedTuple

import numpy as np

from .._design.terms import Term
from .._types import Flags, Floats

READY_MADE: Final = "ready-made estimates"
MEANS: Final = "cluster means"
DIFFERENCES: Final = "difference-in-differences"
TRIPLE_DIFFERENCES: Final = "triple differences"
SLOPES: Final = "slopes before treatment, per period"


class TreatedPath(NamedTuple):
    """Hold one treated cluster's observed and counterfactual outcome in each period.

    Values are nan where the cluster has no data. `start` is the index of its first treated period
    in `ReportedPaths.periods`, and `post` flags the treated periods that enter the estimate.
    """

    cluster: Any
    start: int
    post: tuple[bool, ...]
    observed: tuple[float, ...]
    counterfactual: tuple[float, ...]


class ControlGaps(NamedTuple):
    """Hold one control's outcome minus its counterfactual in each period, as a placebo.

    `start` is the index of the period in which the placebo treatment begins. For counts, the values
    are relative gaps: observed / counterfactual - 1.
    """

    start: int
    values: tuple[float, ...]
    cluster: Any = None


class ReportedPaths(NamedTuple):
    """Hold the outcomes by period that a result keeps for its plots and tables.

    Attributes
    ----------
    time : The name of the time column, or None if the only periods are "pre" and "post".
    periods : The periods' labels.
    times : Each period's position on a time axis. It is empty if the order of the periods is
        unknown.
    steps : An integer for each period. Subtracting one period's integer from another's gives the
        number of periods elapsed between them.
    is_numeric : True if `times` are years, or the numbers that label the periods.
    net : True only in results stored by an early release, which removed the terms that all clusters
        share from the reported outcomes.
    """

    time: str | None
    periods: tuple[Any, ...]
    times: tuple[float, ...]
    steps: tuple[int, ...]
    is_numeric: bool
    treated: tuple[TreatedPath, ...]
    controls: tuple[ControlGaps, ...]
    net: bool = False


class BaselineWeight(NamedTuple):
    """Hold the weight of one pre-treatment period, for the cohort that begins in period `start`."""

    start: Any
    period: Any
    weight: float


class Seasons(NamedTuple):
    """Describe the seasonal cycle that baseline="auto" allowed for, in one cohort.

    Attributes
    ----------
    start : The label of the cohort's first treated period.
    length, part, whole : The number of periods in a cycle, the word for one period, and the word
        for one cycle. An example is 12, "month" and "year".
    recent : How many of the most recent cycles are needed to hold most of the baseline's weight.
    treated : The names of the seasons (positions in the cycle) in which the treated periods fall.
        It is empty if those seasons include every season in the baseline, or if they hold less than
        half of the baseline's weight.
    """

    start: Any
    length: int
    part: str
    whole: str
    recent: int
    treated: tuple[str, ...]


class EarlierDrift(NamedTuple):
    """Describe a linear drift of the treated clusters' outcome away from the controls'.

    Attributes
    ----------
    shift : How far the estimate would move if the outcome drifted by 1 per period.
    before : The drift per period that is seen before treatment, or nan if it cannot be measured.
    rank : The number of controls whose own pre-treatment drift was steeper, or None if unknown.
    unit : The word for one period, such as "year".
    """

    shift: float
    before: float
    rank: int | None
    unit: str


class ModelSummary(NamedTuple):
    """Describe the regression as it was run.

    Attributes
    ----------
    terms : The user's terms, each with its role.
    effects : The names of the fixed effects.
    weights, exposure : The names of the weight and exposure columns, if there are any.
    treatment : The name of the term that was taken to be the treatment.
    preset, from_preset : The preset's name, and the names of the options that it set.
    exposed : In triple differences, a description of the group that the policy reaches.
    """

    terms: tuple[Term, ...]
    effects: tuple[str, ...]
    weights: str | None
    treatment: str | None
    exposure: str | None = None
    preset: str | None = None
    from_preset: tuple[str, ...] = ()
    exposed: str | None = None


@dataclass(frozen=True)
class Estimates:
    """Hold one estimate for each cluster, with a description of how they were made.

    If there are several treated clusters and one control, their roles are swapped: the control is
    tested against the treated clusters, and the sign of the estimated effect is reversed. "Treated"
    and "control" below refer to these roles. `received_treatment` gives the real status.

    Attributes
    ----------
    ids, values, nobs : Each cluster's label, estimate and number of observations.
    treated : The indices of the treated clusters in `ids`. All other clusters are controls.
    swapped : True if the roles are swapped.
    cohorts : For each treated cluster, the index of its cohort (clusters that start together).
    by_cohort : With several cohorts, the controls' estimates under each cohort's comparison of
        periods. With one cohort it is empty.
    starts, auto_rho : Each treated cluster's first treated period, and its rho under rho="auto".
    timing : The treated periods in words, if there is one cohort.
    sizes : Each cluster's mean of the column `size_column`, or else its number of observations.
    pre_period_sd : The standard deviation of each cluster's pre-treatment residuals.
    pre_period_df : The degrees of freedom of a typical one of those standard deviations.
    term, effects : The names of the treatment and of the fixed effects, for regression tables.
    pooled : The treatment's coefficient in the user's own fitted model, or nan without one.
    dropped : The number of rows that were dropped, by reason.
    region_factor : The shared-error factor, which multiplies `rho_divisor`. It is below 1 if the
        treated clusters share the estimation error of common coefficients, such as region-by-year
        effects.
    """

    design: str
    outcome: str | None
    ids: tuple[Any, ...]
    values: tuple[float, ...]
    nobs: tuple[int, ...]
    treated: tuple[int, ...]
    swapped: bool
    cohorts: tuple[int, ...] = ()
    by_cohort: tuple[tuple[float, ...], ...] = ()
    starts: tuple[Any, ...] = ()
    timing: str | None = None
    sizes: tuple[float, ...] | None = None
    size_column: str | None = None
    pre_period_sd: tuple[float, ...] | None = None
    pre_period_df: float = 0.0
    auto_rho: tuple[float, ...] = ()
    paths: ReportedPaths | None = None
    term: str = "effect"
    effects: tuple[str, ...] = ()
    pooled: float = math.nan
    dropped: dict[str, int] = field(default_factory=dict)
    model: ModelSummary | None = None
    baseline_weights: tuple[BaselineWeight, ...] = ()
    region_factor: float = 1.0
    seasons: tuple[Seasons, ...] = ()
    family: str = "linear"
    drift: EarlierDrift | None = None

    @property
    def m(self) -> int:
        """The number of clusters in the role of controls."""
        return len(self.values) - len(self.treated)

    @cached_property
    def is_treated(self) -> Flags:
        flags = np.zeros(len(self.values), dtype=bool)
        flags[list(self.treated)] = True
        return flags

    @property
    def received_treatment(self) -> list[bool]:
        """A flag for each cluster that really was treated, even if the roles are swapped."""
        return [bool(flag) != self.swapped for flag in self.is_treated]

    @property
    def rho_auto(self) -> float:
        """The treated clusters' `auto_rho` values combined into one, or nan if there are none.

        It is sqrt(sum_i (rho_i S_i)^2 / sum_i S_i^2), where S_i is the standard deviation of the
        controls' estimates for the periods that treated cluster i compares, and rho_i is that
        cluster's `auto_rho`.
        """
        if not self.auto_rho:
            return math.nan
        return math.hypot(*(self.auto_rho * self._spreads)) / math.hypot(*self._spreads)

    @property
    def _spreads(self) -> Floats:
        """For each treated cluster, the sd of the controls' estimates under its cohort's contrast.

        With one cohort (start date) these sds are all equal and cancel out, so they are set to 1.
        """
        if not self.by_cohort:
            return np.ones(len(self.treated))
        return np.asarray(np.std(self.by_cohort, axis=1, ddof=1)[list(self.cohorts)])

    @cached_property
    def rho_divisor(self) -> float:
        """The number by which rho is divided, because the test averages N treated clusters.

        The average of N independent estimates has 1 / sqrt(N) times the standard deviation of one,
        so with one cohort the divisor is sqrt(N). With several cohorts (start dates) it is N S /
        sqrt(sum_i S_i^2). Here S is the standard deviation of the controls' estimates, and S_i is
        their standard deviation when they use the periods that treated cluster i compares. Either
        divisor is multiplied by `region_factor`, which allows for error that the treated clusters
        share.
        """
        if not self.by_cohort:
            return self.region_factor * math.sqrt(len(self.treated))
        return self.region_factor * len(self.treated) * self.spread / math.hypot(*self._spreads)

    def alone(self, which: int) -> "Estimates":
        """Return the estimates for testing treated cluster number `which` on its own.

        That cluster comes first, followed by the controls as estimated under its cohort's contrast.
        """
        treated, controls = self.split(self.values)
        values = self.by_cohort[self.cohorts[which]] if self.by_cohort else controls.tolist()
        ids = (self.ids[self.treated[which]], *self.control_ids())
        values = (float(treated[which]), *values)
        auto_rho = self.auto_rho[which : which + 1]
        return Estimates(
            self.design, self.outcome, ids, values, (), (0,), self.swapped, auto_rho=auto_rho
        )

    def treated_names(self) -> str:
        return "; ".join(map(str, compress(self.ids, self.received_treatment)))

    def control_ids(self) -> list[Any]:
        return list(compress(self.ids, ~self.is_treated))

    def split(self, by_cluster: Any) -> tuple[Floats, Floats]:
        """Split one value per cluster into those of the treated clusters and of the controls."""
        values = np.array(by_cluster, dtype=float)
        return values[self.is_treated], values[~self.is_treated]

    def oriented(self) -> tuple[float, Floats]:
        """Return the treated clusters' average estimate, and the controls' estimates.

        Both are negated if a single control plays the role of the treated cluster. The treated
        average minus the controls' mean thus always estimates the treatment effect.
        """
        treated, controls = self.split(np.multiply(self.values, -1.0 if self.swapped else 1.0))
        return math.fsum(treated) / len(treated), controls

    @cached_property
    def effect(self) -> float:
        """The estimated effect: the treated clusters' average minus the controls' mean."""
        treated, controls = self.oriented()
        return treated - math.fsum(controls.tolist()) / self.m

    @cached_property
    def spread(self) -> float:
        """The sample standard deviation of the controls' estimates (the test's denominator)."""
        _, controls = self.oriented()
        gaps = controls - math.fsum(controls.tolist()) / self.m
        return math.hypot(*np.sort(gaps).tolist()) / math.sqrt(self.m - 1)


def sd_ratios(estimates: Estimates, sd: Sequence[float] | Floats | None) -> Floats:
    """Divide the treated sd by the k-th smallest of the controls' sds, for k = 1, ..., m.

    `sd` has one value for each cluster. Several treated clusters are combined by their root mean
    square. If `sd` is None, all the ratios are nan.
    """
    if sd is None:
        return np.full(estimates.m, np.nan)
    treated, controls = estimates.split(sd)
    with np.errstate(divide="ignore", invalid="ignore"):
        return math.sqrt(np.mean(treated**2)) / np.sort(controls)


def count_steeper(drift: float, slopes: Floats) -> int:
    """Count the controls whose slope differs from the controls' mean slope by more than |drift|."""
    return int(np.sum(np.abs(slopes - slopes.mean()) > abs(drift)))
