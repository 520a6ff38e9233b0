"""One estimate for each cluster: all that the test, and everything after it, needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, Final, NamedTuple

import numpy as np

from .._errors import Fact, Fault, ObstacleError
from .._sample.assignment import design_facts, swaps_roles
from .._sample.terms import Term
from .._types import Array, Flags, Floats
from .linear import rounding_error

READY_MADE: Final = "ready-made estimates"
MEANS: Final = "cluster means"
DIFFERENCES: Final = "difference-in-differences"
TRIPLE_DIFFERENCES: Final = "triple differences"
SLOPES: Final = "slopes before treatment, per period"

# Keys of `dropped`.
UNIDENTIFIED: Final = "a cluster whose effect is not identified"
LEFT_OUT: Final = "a period left out of the comparison"
UNCOVERED: Final = ("a period that no control has", "a period that no treated cluster has")


class Trends(NamedTuple):
    """The outcome by period: in each focal cluster, in some controls, and in all on average."""

    time: str
    periods: tuple[Any, ...]
    starts: tuple[int, ...]
    focal: tuple[tuple[float, ...], ...]
    controls: tuple[tuple[float, ...], ...]
    mean: tuple[float, ...]


class Model(NamedTuple):
    """The regression as it was run. `treatment` is the term that was taken for the treatment."""

    terms: tuple[Term, ...]
    effects: tuple[str, ...]
    weights: str | None
    treatment: str | None


@dataclass(frozen=True)
class Estimates:
    """`ids`, `values`, `nobs`, `sizes` and `pre_period_sd` run over clusters.

    `focal` holds the places of the treated clusters or, if `swapped`, of the one control; all
    others play the controls' part. `cohorts`, `starts` and `auto_rho` run over the focal clusters.
    With several starts, `by_cohort` has the controls' estimates under each. `term` and `effects`
    name the treatment and the fixed effects for tables. `pooled` is a fitted model's coefficient.
    """

    design: str
    outcome: str | None
    ids: tuple[Any, ...]
    values: tuple[float, ...]
    nobs: tuple[int, ...]
    focal: tuple[int, ...]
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
    trends: Trends | None = None
    term: str = "effect"
    effects: tuple[str, ...] = ()
    pooled: float = math.nan
    dropped: dict[str, int] = field(default_factory=dict)
    model: Model | None = None

    @property
    def m(self) -> int:
        return len(self.values) - len(self.focal)

    @cached_property
    def is_focal(self) -> Flags:
        flags = np.zeros(len(self.values), dtype=bool)
        flags[list(self.focal)] = True
        return flags

    @property
    def treated(self) -> list[bool]:
        return [bool(flag) != self.swapped for flag in self.is_focal]

    @property
    def rho_auto(self) -> float:
        """The one rho that stands for those of all focal clusters; nan if the rule gave none."""
        if not self.auto_rho:
            return math.nan
        return math.hypot(*(self.auto_rho * self._spreads)) / math.hypot(*self._spreads)

    @property
    def _spreads(self) -> Floats:
        """In proportion to the controls' sd under each focal cluster's own contrast."""
        if not self.by_cohort:
            return np.ones(len(self.focal))
        return np.asarray(np.std(self.by_cohort, axis=1, ddof=1)[list(self.cohorts)])

    @cached_property
    def pooling(self) -> float:
        """By how much averaging the focal clusters divides rho: sqrt(N) if they start together."""
        if not self.by_cohort:
            return math.sqrt(len(self.focal))
        return len(self.focal) * self.effect_and_spread()[1] / math.hypot(*self._spreads)

    def alone(self, which: int) -> "Estimates":
        """One of the focal clusters, first, against the controls under its own contrast."""
        focal, others = self.split(self.values)
        values = self.by_cohort[self.cohorts[which]] if self.by_cohort else others.tolist()
        ids = (self.ids[self.focal[which]], *self.control_ids())
        values, auto_rho = (float(focal[which]), *values), self.auto_rho[which : which + 1]
        return Estimates(
            self.design, self.outcome, ids, values, (), (0,), self.swapped, auto_rho=auto_rho
        )

    def treated_names(self) -> str:
        return "; ".join(map(str, compress(self.ids, self.treated)))

    def control_ids(self) -> list[Any]:
        return list(compress(self.ids, ~self.is_focal))

    def split(self, by_cluster: Any) -> tuple[Floats, Floats]:
        """The focal clusters' entries, and the others'."""
        values = np.array(by_cluster, dtype=float)
        return values[self.is_focal], values[~self.is_focal]

    def oriented(self) -> tuple[float, Floats]:
        """The focal average and the others, signed so that the gap between them is the effect."""
        focal, others = self.split(np.multiply(self.values, -1.0 if self.swapped else 1.0))
        return math.fsum(focal) / len(focal), others

    def effect_and_spread(self) -> tuple[float, float]:
        return self._effect_and_spread

    @cached_property
    def _effect_and_spread(self) -> tuple[float, float]:
        focal, others = self.oriented()
        centre = math.fsum(others.tolist()) / self.m
        return focal - centre, math.hypot(*np.sort(others - centre).tolist()) / math.sqrt(
            self.m - 1
        )


def require_two(count: int, *, swapped: bool, lost: Sequence[Fact] = ()) -> None:
    if count < 2:
        raise ObstacleError("too_few", Fault.TOO_FEW, count=count, swapped=swapped, lost=list(lost))


def require_spread(estimates: Estimates, rounding: float) -> None:
    if not estimates.effect_and_spread()[1] > rounding:
        raise ObstacleError("no_spread", swapped=estimates.swapped)


def ready_made(labels: list[Any], given: Array, treated: Flags) -> tuple[Estimates, list[Fact]]:
    present = ~np.isnan(given)
    swapped, absent = swaps_roles(treated, present, labels), list(compress(labels, ~present))
    focal = np.flatnonzero((treated != swapped)[present]).tolist()
    if not swapped and len(focal) < treated.sum():
        raise ObstacleError(
            "no_treated_estimate", clusters=list(compress(labels, treated & ~present))
        )
    require_two(int(present.sum()) - len(focal), swapped=swapped)
    estimates = Estimates(
        design=READY_MADE,
        outcome=None,
        ids=tuple(compress(labels, present)),
        values=tuple(given[present].astype(float).tolist()),
        nobs=(1,) * int(present.sum()),
        focal=tuple(focal),
        swapped=swapped,
        dropped={"a missing estimate": len(absent)} if absent else {},
    )
    require_spread(estimates, rounding_error(given.dtype) * np.abs(estimates.oriented()[1]).max())
    facts = design_facts(focal=len(focal), swapped=swapped)
    return estimates, facts + [Fact("missing_estimates", clusters=absent)] * bool(absent)
