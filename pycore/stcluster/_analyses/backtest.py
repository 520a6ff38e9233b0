"""Run a backtest: the user's analysis, repeated with false treatment dates in untreated periods.

The true effect in each such placebo test is zero, so the results show how often the test rejects
wrongly on these data, and how large an effect must be for the test to detect it.

Suppose that there are P periods before the real treatment. Each placebo is "treated" for h periods,
where h is the real number of treated periods or P / 3, whichever is smaller. Each false treatment
must end within those P periods, and must be preceded by at least (P - h) / 2 of them.
"""

import math
from dataclasses import replace
from typing import Final

import numpy as np

from .._design.placebos import past_periods, treated_period_count, with_false_start
from .._design.sample import Sample, build_sample
from .._design.starts import is_by_cluster
from .._errors import Diagnostic, ErrorKind, StclusterError, counted, option
from .._inference.progress import with_progress
from .._inference.variations import Placebo, Placebos
from .._input.periods.timeline import Periods, as_periods, time_columns
from .._input.regressions.specification import Specification
from .._input.values import as_coded
from .._options import Options
from .._pipeline import study_of
from .._preset import constants
from .._report.notes import as_notes
from .._types import Array

DRAWS: Final = 200
# Of the `draws` placebo tests, at most this share (rounded up) are of the treated cluster.
_SHARE_FOR_TREATED = 0.1
_FEWEST_CONTROLS = 3


def _periods_before_the_study(specification: Specification, options: Options) -> Periods | None:
    """Return the data's periods if treatment has not begun in any of them, and otherwise None.

    Treatment has not begun if `start` lies after the last period, or if no option says when
    treatment starts.
    """
    columns = (options.post, options.treatment, options.cohort)
    has_other_timing = any(each is not None for each in columns) or is_by_cluster(options.start)
    if options.time is None or has_other_timing or specification.lacks_treatment:
        return None
    frame = specification.frame
    times = [as_coded(column) for column in time_columns(frame, options)]
    clusters = as_coded(frame.column(options.cluster, "cluster"))
    periods = as_periods(times, clusters, options.time_format)
    if options.start is None:
        return periods
    start = periods.find_start(options.start, "start", anywhere=True)
    return periods if start.period == len(periods.labels) else None


def ends_before_the_start(specification: Specification, options: Options) -> bool:
    """Return True if there is no treated period yet, so that only a backtest can be run."""
    return _periods_before_the_study(specification, options) is not None


def _the_past(specification: Specification, options: Options) -> tuple[Sample, Array, float]:
    """Return the sample, the indices of its untreated periods, and the real treatment's horizon.

    The horizon is the number of treated periods. It is inf if treatment has not begun and the user
    gave no `horizon`.
    """
    if options.time is None:
        raise StclusterError(f"A backtest needs {option('time')}.", ErrorKind.OPTION)
    if (periods := _periods_before_the_study(specification, options)) is None:
        sample = build_sample(specification, options)
        return sample, past_periods(sample), options.horizon or treated_period_count(sample)
    # Build the sample with an arbitrary treatment start, since each placebo test sets its own
    # start.
    sample = build_sample(specification, replace(options, start=periods.labels[-1], horizon=None))
    is_past = sample.periods_in_use
    if options.start is not None:
        start = periods.find_start(options.start, "start", anywhere=True)
        is_past = is_past & (periods.calendar.event_time_index < start.step - options.anticipation)
    return sample, np.flatnonzero(is_past), options.horizon or math.inf


def _windows(past: Array, horizon: int, options: Options, draws: int) -> list[Array]:
    """List the periods of each placebo test, as one array of indices per false treatment date.

    Each array begins at the first period, and its last `horizon` periods are the falsely treated
    ones. Only the latest dates are kept, up to a tenth of `draws`, which is the total number of
    placebo tests.
    """
    is_auto = "auto" in (options.baseline, options.rho)
    needed = options.anticipation + (constants.FEWEST_PERIODS if is_auto else 1)
    fewest_before = max(math.ceil((len(past) - horizon) / 2), needed)
    if horizon == 0 or fewest_before + horizon > len(past):
        raise StclusterError(
            f"A backtest of this analysis needs at least {max(needed + 1, needed + horizon, 3)} "
            f"periods before treatment, and there are {len(past)}.",
            ErrorKind.TOO_FEW,
        )
    windows = [past[:end] for end in range(fewest_before + horizon, len(past) + 1)]
    return windows[-math.ceil(_SHARE_FOR_TREATED * draws) :]


def _placebo(sample: Sample, clusters: Array, window: Array, horizon: int) -> Placebo:
    """Run the test as if `clusters` were treated in the last `horizon` periods of `window`."""
    placebo = with_false_start(sample, clusters, window, horizon)
    # Pretending that one of the m controls is treated leaves m - 1 controls, so k = m (the noisiest
    # control) becomes m - 1.
    if sample.options.k == len(placebo.assignment.controls) + 1:
        placebo = replace(placebo, options=replace(placebo.options, k=sample.options.k - 1))
    test = study_of(placebo).test
    names = [sample.clusters.labels[code] for code in clusters]
    return Placebo(
        cluster=names[0] if len(names) == 1 else "; ".join(map(str, names)),
        start=placebo.assignment.cohorts[0].start_label,
        estimate=test.estimate,
        conf_low=test.conf_int.low,
        conf_high=test.conf_int.high,
        pvalue=test.pvalue,
        treated=clusters[0] in sample.assignment.treated,
    )


def _controls_in(sample: Sample, past: Array) -> Array:
    """List the controls that have data before treatment, or raise an error if there are too few."""
    rows = sample.keep & np.isin(sample.assignment.periods, past)
    controls = np.intersect1d(sample.assignment.controls, sample.clusters.codes[rows])
    count = 1 if sample.assignment.swapped else len(controls)
    if count < _FEWEST_CONTROLS:
        raise StclusterError(
            f"A backtest tests each control against the others, so it needs {_FEWEST_CONTROLS} "
            f"controls. These data have {counted(count, 'control')}.",
            ErrorKind.TOO_FEW,
        )
    return controls


def run_backtest(specification: Specification, options: Options) -> Placebos:
    """Test the treated clusters together, and sampled controls singly, at false start dates."""
    sample, past, real_horizon = _the_past(specification, options)
    horizon = int(min(real_horizon, len(past) // 3))
    draws = options.draws or DRAWS
    windows = _windows(past, horizon, options, draws)
    controls = _controls_in(sample, past)

    # Test the treated clusters at every false treatment date. For the rest of the `draws` placebo
    # tests, use a random sample of (control, false date) pairs.
    pairs = np.arange(len(controls) * len(windows))
    chosen = np.random.default_rng(options.seed).permutation(pairs)[: draws - len(windows)]
    jobs = [(sample.assignment.treated, window) for window in windows]
    for pair in sorted(chosen):
        control_index, window_index = divmod(pair, len(windows))
        jobs.append((controls[[control_index]], windows[window_index]))
    rows = []
    failures = []
    for clusters, window in with_progress(jobs, len(jobs), "placebos"):
        try:
            rows.append(_placebo(sample, clusters, window, horizon))
        except StclusterError as error:
            failures.append(error)
    if len({row.treated for row in rows}) < 2:
        whose = "controls" if any(row.treated for row in rows) else "treated cluster"
        message = f"No placebo could be run for the {whose}. {failures[0]}"
        raise StclusterError(message, failures[0]._kind)

    periods = sample.periods
    assert periods is not None
    placebos = Placebos(
        outcome=str(specification.outcome.name),
        time=periods.name,
        family="poisson" if sample.is_poisson else "linear",
        alpha=options.alpha,
        horizon=horizon,
        unit=periods.unit,
        starts=tuple(periods.labels[window[-horizon]] for window in windows),
        rows=tuple(rows),
    )
    diagnostics = list(sample.diagnostics)
    lowest_rate, highest_rate = placebos.ordinary_rates
    if placebos.rejection_rate > highest_rate:
        diagnostics.append(Diagnostic("placebos_reject", rate=placebos.rejection_rate))
    if placebos.rejection_rate < lowest_rate:
        diagnostics.append(Diagnostic("placebos_rarely_reject"))
    if failures:
        diagnostics.append(Diagnostic("lost_placebos", count=len(failures), why=str(failures[0])))
    if horizon < real_horizon < math.inf:
        diagnostics.append(Diagnostic("shorter_placebos", count=horizon, real=real_horizon))
    return replace(placebos, notes=as_notes(diagnostics))
