"""Build samples for repeating an analysis with a placebo start, or with one control left out."""

from dataclasses import replace

import numpy as np

from .._errors import ErrorKind, StclusterError, option
from .._types import Array
from .assignment import Assignment, Cohort
from .sample import Sample
from .starts import timing_from


def past_periods(sample: Sample) -> Array:
    """List the periods with data in which no cluster is yet treated or anticipates treatment."""
    if sample.periods is None:
        raise StclusterError(f"A placebo in time needs {option('time')}.", ErrorKind.OPTION)
    sample.periods.require_order()
    return np.flatnonzero(sample.before(sample.assignment.cohorts[0]) & sample.periods_in_use)


def treated_period_count(sample: Sample) -> int:
    """Count the earliest cohort's treated periods that have data and enter the estimate."""
    is_treated = sample.compared(sample.assignment.cohorts[0]) == 1
    return int(np.sum(is_treated & sample.periods_in_use))


def with_false_start(sample: Sample, treated: Array, window: Array, horizon: int) -> Sample:
    """Return a placebo sample, in which the clusters in `treated` get a made-up start.

    Only the periods listed in `window` are kept, and the last `horizon` periods count as treated.
    The controls are the real controls that are not in `treated`. The null is set to no effect.
    """
    periods = sample.periods
    real = sample.assignment
    assert periods is not None
    controls = np.setdiff1d(real.controls, treated)
    false_start = periods.start_at(int(window[-horizon]))
    cohort = Cohort(treated, *timing_from(periods, false_start))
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
