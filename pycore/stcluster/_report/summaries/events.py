"""Build the printed report of an event study."""

import math

from ..._estimate.estimates import (
    count_steeper,
)
from ..._inference.events import EventStudyRecord
from .. import wording as say
from ..render import Report
from .model import model_fields, preset_fields


def evidence_on_trends(events: EventStudyRecord) -> list[tuple[str, str]]:
    """Summarize the pre-treatment evidence on parallel trends, as (label, text) pairs.

    The drift is the treated clusters' pre-treatment trend relative to the controls'. With
    rho="auto", the treated clusters' noise is estimated from those same periods. A large drift
    would then count as noise, and so could not be detected. In that case the drift and its rank
    among the controls are given without p-values.
    """
    fields = []
    has_tests = not events.hypothesis.auto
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


def events_report(events: EventStudyRecord) -> Report:
    """Build the event study's table, with a row for each period."""
    hypothesis = events.hypothesis
    level = say.percent(1 - events.hypothesis.alpha)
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
        *preset_fields(events.model),
        ("Null", say.hypotheses(hypothesis.null, hypothesis.alternative)),
        *evidence_on_trends(events),
    ]
    remarks = [
        "* A placebo, before treatment. The p-values and intervals are pointwise. Holm's p-values "
        "and the uniform bands hold jointly over the placebos, and over the other periods.",
        say.assumption(hypothesis, None, swapped=events.swapped, count=events.treated_count),
    ]
    if len({round(row.rho, 6) for row in events.rows if row.m}) > 1:
        remarks[-1] += " It is the median row's, and the table has each row's own."
    if any(row.pooled for row in events.rows):
        remarks.insert(1, "An end row pools its periods into one contrast, and is one test.")
    remarks += say.caveat_on_additions(events) + say.remarks(events.notes)
    return Report(
        "Event study: one test for each period against the base",
        fields,
        header,
        rows,
        paragraphs=say.warnings(events.notes),
        lead=say.lead(events.notes),
        remarks=remarks,
    )
