"""What each kind of result says."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._errors import control_noun, counted, quoted, treated_noun, with_options
from .._estimate.estimates import READY_MADE, BaselineWeight, Estimates, ModelSummary, Seasons
from .._inference.bounds import Bounds
from .._inference.events import Events
from .._inference.hypothesis import Hypothesis
from .._inference.leave_one_out import LeftOut
from .._inference.rivals.comparison import Row
from .._inference.ttest import TTest
from . import wording as say
from .render import Report

_MOST_PRINTED_ROWS = 60
_PLACEBOS_FEED_THE_RULE = (
    ". The auto rho is read from them too, so a large gap widens its own interval: passing is "
    "little evidence for parallel trends"
)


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


def _model_fields(model: ModelSummary | None) -> list[tuple[str, str]]:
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


def _baseline(weights: Sequence[BaselineWeight], seasons: Sequence[Seasons]) -> str:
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


def _own_steps(
    model: ModelSummary | None, hypothesis: Hypothesis, *, weighted: bool, counts_over: str | None
) -> list[str]:
    """The caveat on what the analysis has that is not the paper's.

    `counts_over` names the periods of a Poisson model.
    """
    has_common = bool(model and any(term.role == "common" for term in model.terms))
    applies = {"slopes": has_common, "baseline": weighted, "rho": hypothesis.auto}
    steps = [say.OWN_STEPS[name] for name in applies if applies[name]]
    if model and counts_over in model.effects:
        steps.append("period effects for counts")
    return say.own_steps(steps)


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
        *_model_fields(estimates.model),
        (treated_noun(swapped=swapped).capitalize() + ("s" if count > 1 else ""), against),
    ]
    if estimates.timing is not None:
        fields.append(("Treated periods", estimates.timing))
    if estimates.baseline_weights:
        fields.append(("Baseline", _baseline(estimates.baseline_weights, estimates.seasons)))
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


def _test_report(test: TTest) -> Report:
    estimates, hypothesis, count = test.estimates, test.hypothesis, len(test.estimates.treated)
    time = estimates.paths.time if estimates.paths else None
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
            *_own_steps(
                estimates.model,
                hypothesis,
                weighted=bool(estimates.baseline_weights),
                counts_over=time if estimates.family == "poisson" else None,
            ),
            *say.remarks(test.notes),
        ],
        advice=[with_options(say.TRY_THE_PRESET)] if test.suggests_preset else [],
    )


def _bounds_in_words(bounds: Bounds, level: float, rho: Sequence[float]) -> str:
    if math.isnan(rho[0]):
        return say.never_rejected(level)
    places = sorted({0, (len(rho) - 1) // 2, len(rho) - 1})
    claims = [
        f"more than {say.bound(rho[place])} times that of "
        f"{say.ranked_control(bounds.ranks[place], bounds.m, swapped=bounds.swapped)}"
        for place in places
    ]
    which = "the" if bounds.treated_count == 1 else "some"
    joined = claims[0] if len(claims) == 1 else f"{', '.join(claims[:-1])}, and {claims[-1]}"
    return (
        f"To explain the result away as noise at the {say.percent(level)} level, one must believe "
        f"that {which} {treated_noun(swapped=bounds.swapped)}'s standard deviation is {joined}."
    )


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


def _bounds_report(bounds: Bounds, *, every_rank: bool = False) -> Report:
    count = len(bounds.ranks)
    places = list(range(count))
    if not every_rank and (count == bounds.m or count > _MOST_PRINTED_ROWS):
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
            "The bounds hold for all k at once, so doubting any one of these claims is enough to "
            "reject. Whether they are plausible depends on your application."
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


def _events_report(events: Events) -> Report:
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
        ("Outcome", events.outcome + " (Poisson: log ratios)" * (events.family == "poisson")),
        *_model_fields(events.model),
        ("Base period", f"event time {events.base}" if events.staggered else str(events.base)),
        *_preset_fields(events.model),
        ("Null", say.hypotheses(hypothesis.null, hypothesis.alternative)),
    ]
    if not math.isnan(events.placebo_pvalue):
        pvalue = say.probability(events.placebo_pvalue)
        caveat = _PLACEBOS_FEED_THE_RULE if hypothesis.auto else ""
        fields.append(("Placebos", f"joint test that all are zero: p-value {pvalue}{caveat}"))
    if slopes := events.pretrend:
        gap, pvalue = say.number(slopes.estimate, 4), say.probability(slopes.pvalue)
        fields.append(("Pre-trend", f"slopes differ by {gap} a period; p-value {pvalue}"))
    paragraphs = [
        "* A placebo, before treatment. The p-values and intervals are pointwise. Holm's p-values "
        "and the uniform bands hold jointly over the placebos, and over the other periods.",
        say.assumption(hypothesis, None, swapped=events.swapped, count=events.treated_count),
    ]
    if len({round(row.rho, 6) for row in events.rows if row.m}) > 1:
        paragraphs[-1] += " It is the median row's, and the table has each row's own."
    if any(row.pooled for row in events.rows):
        paragraphs.insert(1, "An end row pools its periods into one contrast, and is one test.")
    paragraphs += _own_steps(
        events.model,
        hypothesis,
        weighted=False,
        counts_over=events.time if events.family == "poisson" else None,
    ) + say.remarks(events.notes)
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


def _rival_p(row: Row) -> str:
    return (
        f"<{row.resolution:.3g}" if row.pvalue < row.resolution / 2 else say.number(row.pvalue, 4)
    )


def comparison_report(rows: Sequence[Row], alpha: float) -> Report:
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


def report_of(record: TTest | Bounds | Events, *, every_row: bool = False) -> Report:
    """`every_row` keeps the rows that a screen would have no room for."""
    if isinstance(record, Bounds):
        report = _bounds_report(record, every_rank=every_row)
    else:
        report = _events_report(record) if isinstance(record, Events) else _test_report(record)
    return replace(report, version=record.version)
