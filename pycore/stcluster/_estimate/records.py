"""What the inference gets beside the estimates: plain records, and never the cells or the fits."""

from collections.abc import Iterator
from typing import Any, Final, NamedTuple

from .._errors import Diagnostic
from .._types import Array, Flags, Floats
from .estimates import Estimates

# The limits on the periods before treatment, and on the cells that have period effects.
FEWEST_PERIODS: Final = 3
MOST_CELLS: Final = 10_000


class DesignVariance(NamedTuple):
    """The variance that one treated cluster's estimate has by its design alone.

    `of_cells` is that over the controls' mean, if every cell is equally noisy. `of_rows` and
    `of_controls_rows`, which is sorted, are variances if every row has noise 1. `why` says how the
    cluster's rows differ from the controls'.
    """

    cluster: int
    of_cells: float
    of_rows: float
    of_controls_rows: Floats
    why: Diagnostic


class Estimation(NamedTuple):
    """The estimates of one contrast, a `DesignVariance` for each treated cluster, and findings."""

    estimates: Estimates
    variances: list[DesignVariance]
    diagnostics: list[Diagnostic]


class Noise(NamedTuple):
    """One cohort's pre-treatment periods, in the `clusters` that have an estimate.

    `residuals` and any `one_step_errors` of the auto baseline's model are clusters by periods, with
    nan where unseen. A cluster has `df` degrees of freedom, and does not vary if its sd is under
    `rounding`. `inverse_rows` is the mean of 1 / rows over its cells. `names` has the cohort's.
    """

    clusters: Array
    is_control: Flags
    names: dict[int, Any]
    residuals: Floats
    one_step_errors: Floats | None
    treated_periods: int
    df: Floats
    rounding: float
    inverse_rows: Floats
    ordered: bool
    diagnostics: list[Diagnostic]


class NoNoise(NamedTuple):
    """A cohort, named by its first `cluster`, that has too few or too many earlier `periods`."""

    cluster: str
    periods: int


class PeriodEstimation(NamedTuple):
    """One row of an event study: its `estimation`, or the reason that it has none."""

    period: Any
    event_time: int
    pooled: bool
    estimation: Estimation | str


class EventEstimations(NamedTuple):
    """An event study's `periods`, each estimated when it is asked for, and its pre-trend."""

    time: str
    base: Any
    base_event_time: int
    staggered: bool
    nobs: int
    row_count: int
    periods: Iterator[PeriodEstimation]
    pretrend: Estimation | str | None
    diagnostics: list[Diagnostic]
