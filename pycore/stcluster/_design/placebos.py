"""Samples for other runs of the same analysis: with a false start, or without a control."""

from dataclasses import replace

import numpy as np

from .._errors import ErrorKind, StclusterError, option
from .._types import Array
from .assignment import Assignment, Cohort
from .sample import Sample
from .starts import timing_from


def past_periods(sample: Sample) -> Array:
    """List the periods with data in which no cluster is treated, or anticipates it."""
    if sample.periods is None:
        raise StclusterError(f"A placebo in time needs {option('time')}.", ErrorKind.OPTION)
    sample.periods.require_order()
    return np.flatnonzero(sample.before(sample.assignment.cohorts[0]) & sample.periods_in_use)


def treated_period_count(sample: Sample) -> int:
    """Count the treated periods with data, of the clusters that start first."""
    is_treated = sample.compared(sample.assignment.cohorts[0]) == 1
    return int(np.sum(is_treated & sample.periods_in_use))


def with_false_start(sample: Sample, treated: Array, window: Array, horizon: int) -> Sample:
    """Keep only the periods in `window`, and treat these clusters in its last `horizon` periods.

    The other real controls are the controls. The null is that there is no effect.
    """
    periods, real = sample.periods, sample.assignment
    assert periods is not None
    controls = np.setdiff1d(real.controls, treated)
    cohort = Cohort(treated, *timing_from(periods, periods.start_at(int(window[-horizon]))))
    in_window = np.isin(np.arange(real.period_count), window)
    takes_part = np.isin(np.arange(len(sample.clusters.uniques)), [*treated, *controls])
    return replace(
        sample,
        keep=sample.keep & in_window[periods.codes] & takes_part[sample.clusters.codes],
        assignment=Assignment([cohort], controls, real.swapped, real.periods),
        options=replace(sample.options, horizon=None, null=0.0),
    )


def without_control(sample: Sample, control: int) -> Sample:
    """Drop the rows of the control with this code."""
    controls = np.setdiff1d(sample.assignment.controls, [control])
    return replace(
        sample,
        keep=sample.keep & (sample.clusters.codes != control),
        assignment=replace(sample.assignment, controls=controls),
    )
