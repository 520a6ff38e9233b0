"""One estimate for each cluster: all that the test, and everything after it, needs."""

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
    """One treated cluster by period, with nan where it has no rows. `start` is a period's place."""

    cluster: Any
    start: int
    post: tuple[bool, ...]
    observed: tuple[float, ...]
    counterfactual: tuple[float, ...]


class ControlGaps(NamedTuple):
    """One control's gap to the controls' mean, around one `start`. For counts it is a share."""

    start: int
    values: tuple[float, ...]
    cluster: Any = None


class ReportedPaths(NamedTuple):
    """The outcome over `periods`, which lie at `times` if their order is known.

    `time` is None if the periods are just pre and post. The times are years or the periods' own
    numbers if `is_numeric`. The paths of an early release may be `net` of the common terms.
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
    start: Any
    period: Any
    weight: float


class Seasons(NamedTuple):
    """The cycle behind one start's baseline: `length` of each `part` make a `whole`.

    Most of the weight lies on the `recent` cycles. If it lies on the `treated` seasons there, and
    those are not all, they are named.
    """

    start: Any
    length: int
    part: str
    whole: str
    recent: int
    treated: tuple[str, ...]


class EarlierDrift(NamedTuple):
    """Hold what the data say about a linear drift from the controls, per `unit` of time.

    `Result.drift` describes the other fields.
    """

    shift: float
    before: float
    rank: int | None
    unit: str


class ModelSummary(NamedTuple):
    """The regression as it was run. `treatment` is the term that was taken for the treatment.

    `from_preset` has the options that the `preset` set, and `exposed` names the exposed group.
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
    """`ids`, `values`, `nobs`, `sizes` and `pre_period_sd` run over clusters.

    `treated` holds the places of the treated clusters or, if the roles are `swapped`, of the one
    control; all others play the controls' part.
    `cohorts`, `starts` and `auto_rho` run over the treated clusters.
    With several starts, `by_cohort` has the controls' estimates under each. `term` and `effects`
    name the treatment and the fixed effects for tables. `pooled` is a fitted model's coefficient.
    `region_factor` is under 1 if the treated clusters share the error of the common terms.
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
        return len(self.values) - len(self.treated)

    @cached_property
    def is_treated(self) -> Flags:
        flags = np.zeros(len(self.values), dtype=bool)
        flags[list(self.treated)] = True
        return flags

    @property
    def received_treatment(self) -> list[bool]:
        """Each cluster's real status, whichever role it plays."""
        return [bool(flag) != self.swapped for flag in self.is_treated]

    @property
    def rho_auto(self) -> float:
        """The one rho that stands for those of all treated clusters; nan if the rule gave none."""
        if not self.auto_rho:
            return math.nan
        return math.hypot(*(self.auto_rho * self._spreads)) / math.hypot(*self._spreads)

    @property
    def _spreads(self) -> Floats:
        """In proportion to the controls' sd under each treated cluster's own contrast."""
        if not self.by_cohort:
            return np.ones(len(self.treated))
        return np.asarray(np.std(self.by_cohort, axis=1, ddof=1)[list(self.cohorts)])

    @cached_property
    def rho_divisor(self) -> float:
        """What averaging N treated clusters divides rho by: sqrt(N) in the plainest case."""
        if not self.by_cohort:
            return self.region_factor * math.sqrt(len(self.treated))
        return self.region_factor * len(self.treated) * self.spread / math.hypot(*self._spreads)

    def alone(self, which: int) -> "Estimates":
        """One of the treated clusters, first, against the controls under its own contrast."""
        treated, controls = self.split(self.values)
        values = self.by_cohort[self.cohorts[which]] if self.by_cohort else controls.tolist()
        ids = (self.ids[self.treated[which]], *self.control_ids())
        values, auto_rho = (float(treated[which]), *values), self.auto_rho[which : which + 1]
        return Estimates(
            self.design, self.outcome, ids, values, (), (0,), self.swapped, auto_rho=auto_rho
        )

    def treated_names(self) -> str:
        return "; ".join(map(str, compress(self.ids, self.received_treatment)))

    def control_ids(self) -> list[Any]:
        return list(compress(self.ids, ~self.is_treated))

    def split(self, by_cluster: Any) -> tuple[Floats, Floats]:
        """The treated clusters' entries, and the controls'."""
        values = np.array(by_cluster, dtype=float)
        return values[self.is_treated], values[~self.is_treated]

    def oriented(self) -> tuple[float, Floats]:
        """The treated average and the controls, signed so that their gap is the effect."""
        treated, controls = self.split(np.multiply(self.values, -1.0 if self.swapped else 1.0))
        return math.fsum(treated) / len(treated), controls

    @cached_property
    def effect(self) -> float:
        """The treated average less the controls' mean."""
        treated, controls = self.oriented()
        return treated - math.fsum(controls.tolist()) / self.m

    @cached_property
    def spread(self) -> float:
        """The controls' standard deviation, which is T's denominator."""
        controls = self.oriented()[1]
        gaps = controls - math.fsum(controls.tolist()) / self.m
        return math.hypot(*np.sort(gaps).tolist()) / math.sqrt(self.m - 1)


def sd_ratios(estimates: Estimates, sd: Sequence[float] | Floats | None) -> Floats:
    """For k = 1..m, the treated sd over the k-th smallest of the controls'; nan if unknown."""
    if sd is None:
        return np.full(estimates.m, np.nan)
    treated, controls = estimates.split(sd)
    with np.errstate(divide="ignore", invalid="ignore"):
        return math.sqrt(np.mean(treated**2)) / np.sort(controls)


def count_steeper(drift: float, slopes: Floats) -> int:
    """Count the controls' slopes that lie further than `drift` from their mean, on either side."""
    return int(np.sum(np.abs(slopes - slopes.mean()) > abs(drift)))
