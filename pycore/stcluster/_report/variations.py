"""Build the printed reports and the charts of a robustness table and a backtest."""

import numpy as np

from .._errors import counted
from .._inference.variations import POWER, Placebos, Variations
from . import wording as say
from .layers import Axis, Chart, Layer, padded, period_axis, short_label
from .render import Report

_WIDEST_LABEL = 28


def notes_on_rows(table: Variations) -> list[str]:
    """Write a robustness table's notes: why a row could not be run, and each row's own warnings."""
    labels: dict[str, list[str]] = {}
    for row in table.rows:
        for text in filter(None, [row.problem and f"Not run. {row.problem}", *row.warnings]):
            labels.setdefault(text, []).append(row.label)
    return [f"{'; '.join(names)}: {text}" for text, names in labels.items()]


def how_rows_were_chosen(table: Variations) -> str:
    text = "Each row runs the analysis again with one change, from a list that is fixed in advance."
    if sum(row.analysis.startswith("Without") and row.m > 0 for row in table.rows) == 2:
        text += " The two clusters left out are those that most raise and lower the p-value."
    return f"{text} The placebo uses only periods before treatment, and should find no effect."


def robustness_report(table: Variations) -> Report:
    hypothesis = table.hypothesis
    rows = [
        [
            row.label,
            say.number(row.estimate, 4),
            say.interval(row.conf_low, row.conf_high, 3),
            say.probability(row.pvalue, 3),
            say.number(row.rho, 3),
            str(row.m or say.MISSING),
        ]
        for row in table.rows
    ]
    level = say.percent(1 - hypothesis.alpha)
    return Report(
        "Robustness: the same test under fixed variations",
        [
            ("Outcome", say.outcome_with_scale(table.outcome, table.family)),
            ("Null", say.hypotheses(hypothesis.null, hypothesis.alternative)),
        ],
        ["Analysis", "Estimate", f"{level} interval", "p-value", "rho", "m"],
        rows,
        remarks=[how_rows_were_chosen(table), *notes_on_rows(table)],
        widest_label=_WIDEST_LABEL,
    )


def robustness_chart(table: Variations) -> Chart:
    """Draw a forest plot, with the user's own analysis at the top."""
    positions = -np.arange(len(table.rows))
    estimates = np.array([row.estimate for row in table.rows])
    ends = np.array([(row.conf_low, row.conf_high) for row in table.rows])
    x_limits = padded([*estimates, *ends.ravel(), table.hypothesis.null])
    bottom = positions[-1]
    y_limits = (bottom - 0.7, 0.7)
    layers = [
        Layer([table.hypothesis.null] * 2, y_limits, line="solid", grey=0.6),
        Layer([estimates[0]] * 2, y_limits, line="dotted", grey=0.6),
    ]
    was_run = ~np.isnan(estimates)
    label = f"{say.percent(1 - table.hypothesis.alpha)} interval"
    for position, interval in zip(positions[was_run], ends[was_run].clip(*x_limits), strict=True):
        layers.append(
            Layer(interval, [position] * 2, label * int(position == 0), line="solid", grey=0.3)
        )
    is_placebo = positions == bottom  # the placebo is always the last row
    is_variation = was_run & ~is_placebo & (positions < 0)
    markers = [
        Layer(estimates[:1], positions[:1], "As specified", "diamond", size=1.3),
        Layer(estimates[is_variation], positions[is_variation], "Variation", "circle"),
        Layer(
            estimates[is_placebo & was_run], positions[is_placebo & was_run], "Placebo", "hollow"
        ),
    ]
    names = [short_label(row.label + " (not run)" * (not row.m), 40) for row in table.rows]
    return Chart(
        "robustness",
        layers + [layer for layer in markers if len(layer.x)],
        Axis(say.effect_on(short_label(table.outcome, 28), table.family), x_limits),
        Axis("", y_limits, positions.tolist(), names, positions.tolist()),
        1.7 + 0.25 * len(positions),
    )


def backtest_findings(placebos: Placebos, detectable: str) -> list[tuple[str, str]]:
    """Summarize a backtest (placebo tests before the real start) as (label, text) pairs.

    `detectable` is the smallest detectable effect, already formatted as text.
    """
    treated = placebos.of_treated
    level = say.percent(placebos.alpha)
    starts = " to ".join(map(str, dict.fromkeys((placebos.starts[0], placebos.starts[-1]))))
    periods = counted(placebos.horizon, placebos.unit)
    low, high = placebos.ordinary_rates
    rejected = sum(map(placebos.rejects, treated))
    if placebos.family == "poisson":
        detectable += f" as a log ratio, or {say.change(placebos.detectable_effect)}"
    return [
        ("False starts", f"{starts}, each with {periods} of treatment"),
        (
            "Controls",
            f"{placebos.rejection_rate:.1%} of {counted(len(placebos.of_controls), 'placebo')} "
            f"reject at the {level} level; {low:.0%} to {high:.0%} is ordinary",
        ),
        (
            "Treated cluster",
            f"{treated[0].cluster}, in which {rejected} of {len(treated)} placebos reject",
        ),
        ("Detectable effect", f"{detectable}, with about {POWER:.0%} power over {periods}"),
    ]


BACKTEST_CAVEAT = (
    "Nothing happened at these dates, so each rejection is a false one. Neighbouring starts share "
    "most of their data. The detectable effect is this package's own estimate, and assumes that "
    "the noise stays as it was."
)


def backtest_report(placebos: Placebos) -> Report:
    rows = [
        [
            str(row.start),
            say.number(row.estimate, 4),
            say.interval(row.conf_low, row.conf_high, 3),
            say.probability(row.pvalue, 3),
        ]
        for row in placebos.of_treated
    ]
    return Report(
        "Backtest: placebo laws before the real start",
        [
            ("Outcome", say.outcome_with_scale(placebos.outcome, placebos.family)),
            *backtest_findings(placebos, say.number(placebos.detectable_effect, 3)),
        ],
        ["Treated from", "Estimate", f"{say.percent(1 - placebos.alpha)} interval", "p-value"],
        rows,
        paragraphs=say.warnings(placebos.notes),
        remarks=[BACKTEST_CAVEAT, *say.remarks(placebos.notes)],
    )


def backtest_chart(placebos: Placebos) -> Chart:
    """Chart the treated cluster's placebo estimates and intervals, and the controls' estimates."""
    position_of = {start: position for position, start in enumerate(placebos.starts)}
    treated = placebos.of_treated
    axis = period_axis("False start", dict(enumerate(placebos.starts)))
    ends = np.array([(row.conf_low, row.conf_high) for row in treated])
    limits = padded([0.0, *ends.ravel(), *(row.estimate for row in placebos.rows)])
    layers = [Layer(axis.limits, [0.0, 0.0], line="solid", grey=0.6)]
    for rejects in (False, True):
        if rows := [row for row in placebos.of_controls if placebos.rejects(row) == rejects]:
            # Shift the controls' points left, so the treated cluster's interval does not hide them.
            x = [position_of[row.start] - 0.15 for row in rows]
            y = [row.estimate for row in rows]
            label = "Controls that reject" if rejects else "Controls"
            layers.append(Layer(x, y, label, "cross" if rejects else "hollow", grey=0.55, size=0.7))
    x = [position_of[row.start] for row in treated]
    low, high = ends.clip(*limits).T
    interval = f"Its {say.percent(1 - placebos.alpha)} interval"
    layers += [
        Layer(
            x,
            [row.estimate for row in treated],
            f"Treated: {short_label(treated[0].cluster, 24)}",
            "diamond",
        ),
        Layer(x, low, interval, fill="spikes", top=high),
    ]
    effect = say.effect_on(short_label(placebos.outcome, 28), placebos.family)
    return Chart("backtest", layers, axis, Axis(f"Placebo {effect[0].lower()}{effect[1:]}", limits))
