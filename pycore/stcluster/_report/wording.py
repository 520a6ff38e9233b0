"""Numbers and phrases that several reports share."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal

from .._errors import Note, counted
from .._estimate.estimates import BaselineWeight, Seasons
from .._inference.events import EventRow
from .._inference.hypothesis import Hypothesis
from .._sample.assignment import control_noun, treated_noun

TITLE = "Lau-Li t-test with a single treated cluster"
MISSING = "-"
AUTO_RULE = (
    "The auto rho is read from the pre-treatment periods. That rule is this package's own: it "
    "is calibrated by simulation, and lacks the paper's guarantee."
)
COMMON_SLOPES = (
    "The common terms are fitted on the controls, and each control is judged by the fit without "
    "it. That step is this package's own, and approximate. It suits panels; large microdata can "
    "afford own slopes."
)
AUTO_BASELINE = (
    "The baseline's weights are estimated from the controls' pre-treatment periods, by this "
    "package's own rule. The paper's theorem covers fixed weights."
)
_MOST_NOTES = 8
_MOST_TERMS = 15


def number(value: float, digits: int = 6) -> str:
    if math.isnan(value):
        return MISSING
    # From just under a power of ten, rounding would turn to an exponent.
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def fixed(value: float) -> str:
    return f"{value:.4f}" if abs(value) < 1e6 else number(value)


def probability(value: float, digits: int = 4) -> str:
    return "<1e-300" if value < 1e-300 else number(value, digits)


def bound(value: float) -> str:
    """A largest rho, rounded down so that the printed value still rejects."""
    if math.isnan(value):
        return "none"
    return number(float(Context(prec=4, rounding=ROUND_FLOOR).plus(Decimal(value))), 4)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def interval(low: float, high: float, digits: int = 6) -> str:
    if math.isnan(low):
        return MISSING
    opening = "[" if math.isfinite(low) else "("
    closing = "]" if math.isfinite(high) else ")"
    return f"{opening}{number(low, digits)}, {number(high, digits)}{closing}"


def names(terms: Sequence[str]) -> str:
    shown = ", ".join(terms[:_MOST_TERMS])
    return shown if len(terms) <= _MOST_TERMS else f"{shown} and {len(terms) - _MOST_TERMS:,} more"


def baseline(weights: Sequence[BaselineWeight]) -> str:
    """Where one start's weights lie."""
    first, last = weights[0], weights[-1]
    if last.weight < 1.01 * first.weight:
        return f"equal weights on {first.period} to {last.period}"
    parts, rest = [], 1.0
    for row in reversed(weights[-3:]):
        if rest >= 0.005:
            parts.append(f"{row.weight:.0%} on {row.period}")
            rest -= row.weight
    if rest >= 0.005:
        parts.append(f"{rest:.0%} earlier")
    return ", ".join(parts)


def cycle(seasons: Seasons) -> str:
    return f"own seasons of {counted(seasons.length, seasons.part)}"


def seasonal_baseline(seasons: Seasons, last: BaselineWeight) -> str:
    """The cycle that was found, and where the weights lie."""
    recent = seasons.whole if seasons.recent == 1 else counted(seasons.recent, seasons.whole)
    where = f"the last {recent}"
    if seasons.treated:
        ends = dict.fromkeys((seasons.treated[0], seasons.treated[-1]))
        where = f"{' to '.join(ends)} of {where}"
    level = f", moved to the level of {last.period}" if last.weight > 0.5 else ""
    return f"{cycle(seasons)}; mostly on {where}{level}"


def hypotheses(null: float, alternative: str) -> str:
    against = {"two-sided": "two-sided", "greater": "against greater", "less": "against less"}
    return f"effect = {number(null)}, {against[alternative]}"


def ranked_control(k: int, m: int | None, *, swapped: bool) -> str:
    suffix = "th" if k % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(k % 10, "th")
    rank = "least noisy" if k == 1 else "noisiest" if k == m else f"{k}{suffix} least noisy"
    return f"the {rank} {control_noun(swapped=swapped)}"


def title(treated_count: int) -> str:
    return TITLE if treated_count == 1 else f"Lau-Li t-test with {treated_count:,} treated clusters"


def assumption(hypothesis: Hypothesis, m: int | None, *, swapped: bool, count: int = 1) -> str:
    # The auto rho of several clusters is the root mean square of their own.
    which = "the" if count == 1 else "a typical" if hypothesis.auto else "each"
    source = " (auto)" if hypothesis.auto else ""
    return (
        f"Assumption: the standard deviation of {which} {treated_noun(swapped=swapped)}'s estimate "
        f"is at most rho = {number(hypothesis.rho)}{source} times that of "
        f"{ranked_control(hypothesis.k, m, swapped=swapped)} (k = {hypothesis.k})."
    )


def never_rejected(alpha: float) -> str:
    return f"At the {percent(alpha)} level, the null is not rejected even at rho = 0."


def lead(notes: tuple[Note, ...]) -> list[str]:
    return [f"Warning: {note.text}" for note in notes if note.above_figures]


def remarks(notes: tuple[Note, ...]) -> list[str]:
    """Every warning, and the first few notes."""
    hidden = [note for note in notes if not note.bears_on_validity][_MOST_NOTES:]
    shown = [note for note in notes if note not in hidden and not note.above_figures]
    lines = [f"{'Warning' if note.bears_on_validity else 'Note'}: {note.text}" for note in shown]
    if hidden:
        lines.append(f"The result keeps {counted(len(hidden), 'more note')}.")
    return lines


def event_period(row: EventRow) -> str:
    if not row.pooled:
        return str(row.period)
    return f"{'<=' if row.placebo else '>='} {row.period}"
