"""What each kind of result says."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import control_noun, counted, quoted, treated_noun, with_options
from .._estimate.estimates import (
    READY_MADE,
    BaselineWeight,
    Estimates,
    ModelSummary,
    Seasons,
    count_steeper,
)
from .._inference.bounds import Bounds
from .._inference.drift import drift_of
from .._inference.events import EventStudyRecord
from .._inference.leave_one_out import LeftOut
from .._inference.rivals.comparison import RivalRow
from .._inference.ttest import TTest
from .._inference.variations import Placebos, Variations
from . import wording as say
from .records import Record, with_printed_periods
from .render import Report, shortened
from .variations import backtest_report, robustness_report

_MOST_PRINTED_ROWS = 60


def _each_treated(test: TTest) -> list[list[str]]:
    return [
        [
            str(row.cluster),
            say.MISSING if row.start is None else str(row.start),
            say.number(row.estimate),
            say.probability(row.pvalue),
            say.interval(row.conf_low, row.conf_high, 4),
        ]
        for row in test.by_treated
    ]


def model_fields(model: ModelSummary | None) -> list[tuple[str, str]]:
    """The regression as it was run."""
    if model is None:
        return []
    covariates = []
    for role in ("common", "own"):
        if names := [term.name for term in model.terms if term.role == role and not term.absorbed]:
            covariates.append(f"{say.names(names)} ({role} slopes)")
    fields = {
        "Treatment": model.treatment,
        "Covariates": "; ".join(covariates),
        "Exposed group": model.exposed,
        # Periods in several columns are one set of effects.
        "Fixed effects": say.names([f"({e})" if ", " in e else e for e in model.effects]),
        "Exposure": model.exposure,
        "Weights": model.weights,
    }
    return [(label, text) for label, text in fields.items() if text]


def baseline_in_words(weights: Sequence[BaselineWeight], seasons: Sequence[Seasons]) -> str:
    by_start = [list(rows) for _, rows in itertools.groupby(weights, lambda row: row.start)]
    if len(by_start) == 1:
        return say.seasonal_baseline(seasons[0], weights[-1]) if seasons else say.baseline(weights)
    if seasons:
        return f"by start; {say.cycle(seasons[0])} for {len(seasons)} of {len(by_start)} starts"
    last = [rows[-1].weight for rows in by_start]
    ends = dict.fromkeys(f"{weight:.0%}" for weight in (min(last), max(last)))
    return f"by start, {' to '.join(ends)} on the last pre-treatment period"


def _preset_fields(model: ModelSummary | None) -> list[tuple[str, str]]:
    if model is None or model.preset is None:
        return []
    steps = ", ".join(say.OWN_STEPS[name] for name in model.from_preset)
    return [("Preset", f"{model.preset}: {steps or 'all its options were given'}")]


def _result_fields(test: TTest) -> list[tuple[str, str]]:
    estimates, hypothesis = test.estimates, test.hypothesis
    estimate, interval = say.number(test.estimate), say.interval(*test.conf_int)
    if estimates.family == "poisson":
        estimate += f" as a log ratio, or {say.change(test.estimate)}"
        interval += f", or {' to '.join(map(say.change, test.conf_int))}"
    null = say.hypotheses(hypothesis.null, hypothesis.alternative)
    critical = f"{say.fixed(test.critical_value)} at the {say.percent(hypothesis.alpha)} level"
    fields = [
        ("Estimate", estimate),
        (f"{say.percent(1 - hypothesis.alpha)} interval", interval),
        ("p-value", f"{say.probability(test.pvalue)} (null: {null})"),
        ("Statistic", f"T = {say.fixed(test.statistic)}, critical value {critical}"),
    ]
    if not math.isnan(estimates.pooled):
        fields.append(("Pooled model", say.number(estimates.pooled)))
    return fields


def _design_fields(estimates: Estimates) -> list[tuple[str, str]]:
    swapped, count, design = estimates.swapped, len(estimates.treated), estimates.design
    if estimates.family == "poisson":
        design = f"Poisson {design}"
    if estimates.design != READY_MADE:
        design += f", {counted(sum(estimates.nobs), 'observation')}"
    names = str(estimates.ids[estimates.treated[0]]) if count == 1 else f"{count:,}"
    against = f"{names}, against m = {counted(estimates.m, control_noun(swapped=swapped))}"
    fields = [
        ("Design", design)
        if estimates.outcome is None
        else ("Outcome", f"{estimates.outcome} ({design})"),
        *model_fields(estimates.model),
        (treated_noun(swapped=swapped).capitalize() + ("s" if count > 1 else ""), against),
    ]
    if estimates.timing is not None:
        fields.append(("Treated periods", estimates.timing))
    if estimates.baseline_weights:
        fields.append(
            ("Baseline", baseline_in_words(estimates.baseline_weights, estimates.seasons))
        )
    return fields + _preset_fields(estimates.model)


def _decision(test: TTest) -> str:
    """What the paper's bound on rho would have to be for the null to be rejected."""
    estimates, hypothesis = test.estimates, test.hypothesis
    if math.isnan(test.largest_rho):
        return say.never_rejected(hypothesis.alpha)
    level, bound = say.percent(hypothesis.alpha), say.bound(test.largest_rho)
    if hypothesis.auto:
        control = say.ranked_control(1, estimates.m, swapped=estimates.swapped)
        return (
            f"A fixed rho is another ratio, to {control}. With these estimates, any up to {bound} "
            f"would reject at the {level} level."
        )
    return (
        f"At the {level} level, the null is {'rejected' if test.reject else 'not rejected'}. It is "
        f"rejected for any rho up to {bound}; whether that is plausible depends on your study."
    )


def _drift_that_overturns(test: TTest) -> list[str]:
    """Set the drift that would overturn a rejection beside the drift before treatment."""
    estimates, drift = test.estimates, drift_of(test)
    if estimates.drift is None or math.isnan(drift.breakdown):
        return []
    who, it, others = "the treated clusters", "they", "control" if estimates.swapped else "controls"
    if sum(estimates.received_treatment) == 1:
        label, it = estimates.ids[estimates.treated[0]], "it"
        who = shortened(label if isinstance(label, str) else f"{estimates.effects[0]} {label}", 30)
    sentence = (
        f"The interval would include {say.number(test.hypothesis.null)} if {who} had drifted from "
        f"the {others} by {say.number(drift.breakdown, 3)} {say.per(estimates.drift.unit)}"
    )
    if drift.rank is not None:
        start = estimates.starts[0] if len(set(estimates.starts)) == 1 else "treatment"
        ranked = say.steeper_than(drift.rank, estimates.m, swapped=estimates.swapped)
        sentence += f"; before {start} {it} drifted by {say.number(drift.before, 3)}, {ranked}"
    return [f"{sentence}."]


def _test_report(test: TTest) -> Report:
    estimates, hypothesis, count = test.estimates, test.hypothesis, len(test.estimates.treated)
    return Report(
        say.title(count, swapped=estimates.swapped),
        _result_fields(test) + _design_fields(estimates),
        [
            "Treated",
            "Start",
            "Estimate",
            "p-value",
            f"{say.percent(1 - hypothesis.alpha)} interval",
        ],
        _each_treated(test) if 1 < count <= _MOST_PRINTED_ROWS else [],
        paragraphs=say.warnings(test.notes),
        lead=say.lead(test.notes),
        remarks=[
            say.assumption(hypothesis, estimates.m, swapped=estimates.swapped, count=count),
            _decision(test),
            *_drift_that_overturns(test),
            *say.own_steps(test),
            *say.remarks(test.notes),
        ],
        advice=[with_options(say.TRY_THE_PRESET)] if test.suggests_preset else [],
    )


def _bounds_in_words(bounds: Bounds, level: float, rho: Sequence[float]) -> str:
    if math.isnan(rho[0]):
        return say.never_rejected(level)
    places = sorted({0, (len(rho) - 1) // 2, len(rho) - 1})
    is_significant = bounds.pvalue <= level
    claims = [
        f"{'more than' if is_significant else 'at most'} {say.bound(rho[place])} times that of "
        f"{say.ranked_control(bounds.ranks[place], bounds.m, swapped=bounds.swapped)}"
        for place in places
    ]
    which, conjunction = ("some", "and") if is_significant else ("each", "or")
    if len(claims) > 1:
        claims[-1] = f"{conjunction} {claims[-1]}"
    claim = (
        f"{'the' if bounds.treated_count == 1 else which} {treated_noun(swapped=bounds.swapped)}'s "
        f"standard deviation is {', '.join(claims)}."
    )
    at_level = f"at the {say.percent(level)} level"
    if is_significant:
        return f"To explain the result away as noise {at_level}, one must believe that {claim}"
    return f"To reject the null {at_level}, one must assume that {claim}"


def descriptive_ratios(bounds: Bounds) -> dict[str, tuple[tuple[float, ...], str]]:
    """The ratios that are known: a short name, the ratios, and where they come from."""
    sizes = "row counts" if bounds.size_column is None else quoted(bounds.size_column)
    both = {
        "pre-period": (
            bounds.rho_pre_period,
            "variation around common period effects before treatment",
        ),
        "size": (bounds.rho_size, f"{sizes}, if sd goes as 1/sqrt(size)"),
    }
    if set(bounds.rho_size) == {1.0}:
        del both["size"]
    return {name: entry for name, entry in both.items() if not np.isnan(entry[0]).all()}


def _bounds_report(bounds: Bounds) -> Report:
    count = len(bounds.ranks)
    places = list(range(count))
    if count == bounds.m or count > _MOST_PRINTED_ROWS:
        # The two least noisy controls, the quartiles and the noisiest.
        places = sorted({1, *((count - 1) * quarter // 4 for quarter in range(5))})
    thinned = len(places) < count
    guides = descriptive_ratios(bounds)
    rows = [
        [
            str(bounds.ranks[place]),
            *(say.bound(rho[place]) for rho in bounds.rho),
            *(say.number(ratios[place], 3) for ratios, _ in guides.values()),
        ]
        for place in places
    ]
    paragraphs = (
        [f"Shown for {len(rows)} of {count} values of k; the table has them all."]
        if thinned
        else []
    )
    paragraphs += [
        _bounds_in_words(bounds, *pair) for pair in zip(bounds.levels, bounds.rho, strict=True)
    ]
    if not np.isnan(bounds.rho).all():
        paragraphs.append(
            "The bounds hold for all k at once, so any one of them is enough to reject. Whether "
            "one is plausible depends on your application."
        )
    if not math.isnan(bounds.auto_rho):
        paragraphs.append(
            f"The test's auto rho of {say.number(bounds.auto_rho, 3)} is a ratio to the average "
            "control, which is another scale. The rho plot shows the interval on that scale."
        )
    if guides:
        sources = "; ".join(f"{name}, from {source}" for name, (_, source) in guides.items())
        paragraphs.append(f"* Descriptive ratios, not part of the test: {sources}.")
    return Report(
        "Largest rho that still rejects, for each k",
        [("Null", say.hypotheses(bounds.null, bounds.alternative))],
        [
            "k",
            *(f"{say.percent(level)} level" for level in bounds.levels),
            *(f"{n}*" for n in guides),
        ],
        rows,
        paragraphs,
    )


def evidence_on_trends(events: EventStudyRecord) -> list[tuple[str, str]]:
    """Say what the periods before treatment show of parallel trends.

    The auto rho is read from those periods too, so a large drift widens its own interval and no
    test can reject it. Then only the drift and its rank are given.
    """
    fields, has_tests = [], not events.hypothesis.auto
    if has_tests and not math.isnan(events.placebo_pvalue):
        pvalue = say.probability(events.placebo_pvalue, 3)
        fields.append(("Placebos", f"joint test that all are zero: p-value {pvalue}"))
    if slopes := events.pretrend:
        rank = count_steeper(slopes.estimate, slopes.estimates.oriented()[1])
        ranked = say.steeper_than(rank, slopes.estimates.m, swapped=events.swapped)
        drift = f"drifted by {say.number(slopes.estimate, 3)} {say.per(events.unit)}, {ranked}"
        test = f"; p-value {say.probability(slopes.pvalue, 3)}" if has_tests else ""
        fields.append(("Pre-trend", drift + test))
    return fields


def _events_report(events: EventStudyRecord) -> Report:
    hypothesis, level = events.hypothesis, say.percent(1 - events.hypothesis.alpha)
    header = ["Time" if events.staggered else "Period", "Estimate", "p-value"]
    header += [f"{level} interval", "Holm p", "Uniform band", "m"]
    if events.treated_count > 1:
        header.append("Treated")
    rows = [
        [
            say.event_period(row) + ("*" if row.placebo else ""),
            say.number(row.estimate, 4),
            say.probability(row.pvalue, 3),
            say.interval(row.conf_low, row.conf_high, 3),
            say.probability(row.pvalue_adjusted, 3),
            say.interval(row.uniform_low, row.uniform_high, 3),
            str(row.m),
            str(row.n_treated),
        ][: len(header)]
        for row in events.rows
    ]
    fields = [
        ("Outcome", say.outcome_with_scale(events.outcome, events.family)),
        *model_fields(events.model),
        ("Base period", f"event time {events.base}" if events.staggered else str(events.base)),
        *_preset_fields(events.model),
        ("Null", say.hypotheses(hypothesis.null, hypothesis.alternative)),
        *evidence_on_trends(events),
    ]
    paragraphs = [
        "* A placebo, before treatment. The p-values and intervals are pointwise. Holm's p-values "
        "and the uniform bands hold jointly over the placebos, and over the other periods.",
        say.assumption(hypothesis, None, swapped=events.swapped, count=events.treated_count),
    ]
    if len({round(row.rho, 6) for row in events.rows if row.m}) > 1:
        paragraphs[-1] += " It is the median row's, and the table has each row's own."
    if any(row.pooled for row in events.rows):
        paragraphs.insert(1, "An end row pools its periods into one contrast, and is one test.")
    paragraphs += say.own_steps(events) + say.remarks(events.notes)
    title, notes = "Event study: one test for each period against the base", events.notes
    return Report(title, fields, header, rows, say.warnings(notes), say.lead(notes), paragraphs)


def left_out_report(rows: Sequence[LeftOut]) -> Report:
    table = [
        [
            str(row.cluster),
            say.number(row.estimate),
            say.fixed(row.statistic),
            say.probability(row.pvalue),
        ]
        for row in rows
    ]
    header = ["Left out", "Estimate", "T", "p-value"]
    return Report("The test without each control in turn", (), header, table)


def _rival_p(row: RivalRow) -> str:
    return (
        f"<{row.resolution:.3g}" if row.pvalue < row.resolution / 2 else say.number(row.pvalue, 4)
    )


def comparison_report(rows: Sequence[RivalRow], alpha: float) -> Report:
    table = [
        [
            row.method,
            "unavailable" if row.unavailable else _rival_p(row),
            say.interval(row.conf_low, row.conf_high),
            say.MISSING if math.isnan(row.largest_rho) else say.bound(row.largest_rho),
        ]
        for row in rows
    ]
    paragraphs = [
        f"{row.method} assumes {row.assumes}."
        + (f" It is unavailable: {row.unavailable}." if row.unavailable else "")
        + (f" Note: {row.note}." if row.note else "")
        for row in rows
    ]
    header = ["Method", "p-value", f"{say.percent(1 - alpha)} interval", "Largest rho"]
    return Report("Tests for a single treated cluster, compared", (), header, table, paragraphs)


def report_of(record: Record) -> Report:
    """Return what is printed for this result."""
    reports: dict[type, Callable[[Any], Report]] = {
        TTest: _test_report,
        Bounds: _bounds_report,
        EventStudyRecord: _events_report,
        Variations: robustness_report,
        Placebos: backtest_report,
    }
    return replace(reports[type(record)](with_printed_periods(record)), version=record.version)
