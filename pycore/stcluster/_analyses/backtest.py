"""The backtest: the user's own analysis, on laws that never were, before the real start.

With P periods before treatment, each placebo has h treated periods: the real number, but at most
P / 3. A false start leaves h of the P periods after it, and at least (P - h) / 2 before it.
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
# The treated cluster's own placebos take at most this share of the draws.
_SHARE_FOR_TREATED = 0.1
_FEWEST_CONTROLS = 3


def _periods_before_the_study(specification: Specification, options: Options) -> Periods | None:
    """Return the periods if they all precede `start`, or if no option gives a start."""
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
    """Return the sample, its untreated periods, and the real study's number of treated periods."""
    if options.time is None:
        raise StclusterError(f"A backtest needs {option('time')}.", ErrorKind.OPTION)
    if (periods := _periods_before_the_study(specification, options)) is None:
        sample = build_sample(specification, options)
        return sample, past_periods(sample), options.horizon or treated_period_count(sample)
    # Any start will serve to build the sample, since each placebo sets its own.
    sample = build_sample(specification, replace(options, start=periods.labels[-1], horizon=None))
    is_past = sample.periods_in_use
    if options.start is not None:
        start = periods.find_start(options.start, "start", anywhere=True)
        is_past = is_past & (periods.calendar.event_time_index < start.step - options.anticipation)
    return sample, np.flatnonzero(is_past), options.horizon or math.inf


def _windows(past: Array, horizon: int, options: Options, draws: int) -> list[Array]:
    """List the periods that each false start uses, for the latest starts that have enough."""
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
    placebo = with_false_start(sample, clusters, window, horizon)
    # A control's placebo has one control fewer, so "the noisiest" has a lower rank.
    if sample.options.k == len(placebo.assignment.controls) + 1:
        placebo = replace(placebo, options=replace(placebo.options, k=sample.options.k - 1))
    test, names = study_of(placebo).test, [sample.clusters.labels[code] for code in clusters]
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
    """List the controls that have data before treatment, and refuse too few."""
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
    """Test the treated clusters together, and each control alone, at each false start."""
    sample, past, real_horizon = _the_past(specification, options)
    horizon, draws = int(min(real_horizon, len(past) // 3)), options.draws or DRAWS
    windows, controls = _windows(past, horizon, options, draws), _controls_in(sample, past)

    # Run all the treated cluster's placebos, and a random sample of the controls' if need be.
    pairs = np.arange(len(controls) * len(windows))
    chosen = np.random.default_rng(options.seed).permutation(pairs)[: draws - len(windows)]
    jobs = [(sample.assignment.treated, window) for window in windows]
    jobs += [(controls[[at // len(windows)]], windows[at % len(windows)]) for at in sorted(chosen)]
    rows, failures = [], []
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
    if placebos.rejection_rate > placebos.ordinary_rates[1]:
        diagnostics.append(Diagnostic("placebos_reject", rate=placebos.rejection_rate))
    if placebos.rejection_rate < placebos.ordinary_rates[0]:
        diagnostics.append(Diagnostic("placebos_rarely_reject"))
    if failures:
        diagnostics.append(Diagnostic("lost_placebos", count=len(failures), why=str(failures[0])))
    if horizon < real_horizon < math.inf:
        diagnostics.append(Diagnostic("shorter_placebos", count=horizon, real=real_horizon))
    return replace(placebos, notes=as_notes(diagnostics))
