"""Build the printed report of a t-test."""

import math

from ..._errors import control_noun, counted, treated_noun, with_options
from ..._estimate.estimates import (
    READY_MADE,
    Estimates,
)
from ..._inference.drift import allowing_for_drift, drift_of
from ..._inference.ttest import TTest
from .. import wording as say
from ..render import MOST_PRINTED_ROWS, Report, shortened
from .model import baseline_in_words, model_fields, preset_fields


def _each_treated(test: TTest) -> list[list[str]]:
    """Format a table row for each treated cluster's separate test."""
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


def _result_fields(test: TTest) -> list[tuple[str, str]]:
    """Format the estimate, the interval, the p-value and the statistic as labelled fields."""
    estimates, hypothesis = test.estimates, test.hypothesis
    estimate = say.number(test.estimate)
    interval = say.interval(*test.conf_int)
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
    """Describe the outcome, the model, the clusters and the timing as labelled fields."""
    swapped = estimates.swapped
    count = len(estimates.treated)
    design = estimates.design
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
    return fields + preset_fields(estimates.model)


def _decision(test: TTest) -> str:
    """State the largest rho (the bound on treated over control noise) at which the test rejects.

    If the user's rho is a number and not "auto", also say whether the test rejects at that rho.
    """
    estimates, hypothesis = test.estimates, test.hypothesis
    if math.isnan(test.largest_rho):
        return say.never_rejected(hypothesis.alpha)
    level = say.percent(hypothesis.alpha)
    bound = say.bound(test.largest_rho)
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
    """Say how far the treated and control trends must differ to overturn a rejection.

    The sentence also gives the difference between those trends before treatment, if it is known.
    """
    estimates = test.estimates
    drift = drift_of(test)
    if estimates.drift is None or math.isnan(drift.breakdown):
        return []
    who = "the treated clusters"
    it = "they"
    others = "control" if estimates.swapped else "controls"
    if sum(estimates.received_treatment) == 1:
        label = estimates.ids[estimates.treated[0]]
        it = "it"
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


def ttest_report(test: TTest) -> Report:
    """Build the main printed result."""
    estimates = test.estimates
    hypothesis = test.hypothesis
    count = len(test.estimates.treated)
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
        _each_treated(test) if 1 < count <= MOST_PRINTED_ROWS else [],
        paragraphs=say.warnings(test.notes),
        lead=say.lead(test.notes),
        remarks=[
            say.assumption(hypothesis, estimates.m, swapped=estimates.swapped, count=count),
            _decision(test),
            *_drift_that_overturns(test),
            *say.caveat_on_additions(test),
            *say.remarks(test.notes),
        ],
        advice=[with_options(say.TRY_THE_PRESET)] if test.suggests_preset else [],
    )


def drift_interval_report(test: TTest, largest: float) -> Report:
    """Report the interval that allows the treated cluster to drift by `largest` a period."""
    low, high = allowing_for_drift(test.conf_int, test, largest)
    unit = test.estimates.drift.unit if test.estimates.drift else "period"
    fields = [
        ("Drift allowed", f"up to {say.number(largest)} {say.per(unit)}, in either direction"),
        (f"{say.percent(1 - test.hypothesis.alpha)} interval", say.interval(low, high)),
    ]
    return Report("Interval that allows for drift from the controls", fields, version=test.version)
