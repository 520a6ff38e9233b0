"""Format the numbers and phrases that several reports share."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal

from .._errors import Note, control_noun, counted, treated_noun
from .._estimate.estimates import BaselineWeight, Seasons
from .._inference.events import EventRow, EventStudyRecord
from .._inference.hypothesis import Hypothesis
from .._inference.ttest import TTest
from .scales import percent_change

TITLE = "Lau-Li t-test with a single treated cluster"
MISSING = "-"
TRY_THE_PRESET = "For a panel we recommend `preset='panel'`. Choose it before you look."
ADDITIONS = {"slopes": "common slopes", "baseline": "auto baseline", "rho": "auto rho"}
_MOST_NOTES = 8
_MOST_TERMS = 15


def number(value: float, digits: int = 6) -> str:
    """Format a number to `digits` significant digits, writing large ones in full up to 1e12."""
    if math.isnan(value):
        return MISSING
    # The 0.5 catches values such as 999999.7, which the g format would round to 1e+06.
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def fixed(value: float) -> str:
    """Format a number with four decimals, unless it is a million or more in size."""
    return f"{value:.4f}" if abs(value) < 1e6 else number(value)


def probability(value: float, digits: int = 4) -> str:
    return "<1e-300" if value < 1e-300 else number(value, digits)


def bound(value: float, digits: int = 4) -> str:
    """Format the largest rho at which the test rejects, rounding down so the test still rejects."""
    if math.isnan(value):
        return "none"
    return number(float(Context(prec=digits, rounding=ROUND_FLOOR).plus(Decimal(value))), digits)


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
    """Describe the weights on the pre-treatment periods, as in "60% on 2010, 40% on 2009"."""
    first = weights[0]
    last = weights[-1]
    if last.weight < 1.01 * first.weight:
        return f"equal weights on {first.period} to {last.period}"
    parts = []
    rest = 1.0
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
    """Describe seasonal weights on pre-treatment periods: the cycle, and where most weight lies."""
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
    """Name the k-th least noisy of m controls, as in "the 2nd least noisy control"."""
    suffix = "th" if k % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(k % 10, "th")
    rank = "least noisy" if k == 1 else "noisiest" if k == m else f"{k}{suffix} least noisy"
    return f"the {rank} {control_noun(swapped=swapped)}"


def title(treated_count: int, *, swapped: bool) -> str:
    if swapped:
        return "Lau-Li t-test with a single control cluster"
    return TITLE if treated_count == 1 else f"Lau-Li t-test with {treated_count:,} treated clusters"


def assumption(hypothesis: Hypothesis, m: int | None, *, swapped: bool, count: int = 1) -> str:
    """State the assumption about the noise of `count` treated clusters, as a sentence."""
    treated = treated_noun(swapped=swapped)
    control = control_noun(swapped=swapped)
    if hypothesis.auto:
        # The estimated rho is a root mean square over the treated clusters. If there are several,
        # the sentence therefore says "a typical" and not "each".
        return (
            f"Assumption: {'the' if count == 1 else 'a typical'} {treated}'s estimate is "
            f"{number(hypothesis.rho, 3)} times as noisy as the average {control}'s. That auto rho "
            "is read from the periods before treatment."
        )
    return (
        f"Assumption: the standard deviation of {'the' if count == 1 else 'each'} {treated}'s "
        f"estimate is at most rho = {number(hypothesis.rho)} times that of "
        f"{ranked_control(hypothesis.k, m, swapped=swapped)} (k = {hypothesis.k})."
    )


def _additions(record: TTest | EventStudyRecord) -> list[str]:
    """List the steps of this analysis that this package adds to the paper's test."""
    if isinstance(record, EventStudyRecord):
        model = record.model
        family = record.family
        time = record.time
        is_weighted = False
    else:
        estimates = record.estimates
        model, family = estimates.model, estimates.family
        time = str(estimates.paths.time) if estimates.paths else ""
        is_weighted = bool(estimates.baseline_weights)
    has_common = bool(model and any(term.role == "common" for term in model.terms))
    applies = {"slopes": has_common, "baseline": is_weighted, "rho": record.hypothesis.auto}
    steps = [ADDITIONS[name] for name in applies if applies[name]]
    if model and family == "poisson" and time in model.effects:
        steps.append("period effects for counts")
    return steps


def additions_in_words(record: TTest | EventStudyRecord) -> str:
    """Name the steps used beyond Lau and Li's paper, as in "common slopes and auto rho"."""
    steps = _additions(record)
    return " and ".join(filter(None, [", ".join(steps[:-1]), *steps[-1:]]))


def caveat_on_additions(record: TTest | EventStudyRecord) -> list[str]:
    """Return a sentence saying that the steps not in Lau and Li's paper rest on simulation.

    The sentence comes in a list, which is empty if the analysis used only the paper's steps.
    """
    if not (steps := additions_in_words(record)):
        return []
    model = record.model if isinstance(record, EventStudyRecord) else record.estimates.model
    if model and set(_additions(record)) <= {ADDITIONS[name] for name in model.from_preset}:
        return ["The preset is this package's own: checked by simulation, and not a theorem."]
    return [f"This package's own, checked by simulation and not the paper's theorem: {steps}."]


def per(unit: str) -> str:
    """Write a rate's unit of time, as in "a year" or "an hour"."""
    return f"{'an' if unit == 'hour' else 'a'} {unit}"


def steeper_than(rank: int, m: int, *, swapped: bool) -> str:
    """Compare the treated cluster's pre-treatment trend with those of the m controls, in words.

    `rank` is the number of controls whose slope was further from the controls' mean slope.
    """
    return f"more steeply than {m - rank:,} of the {counted(m, control_noun(swapped=swapped))}"


def outcome_with_scale(outcome: str, family: str) -> str:
    return outcome + " (Poisson: log ratios)" * (family == "poisson")


def effect_on(outcome: str | None, family: str) -> str:
    if outcome is None:
        return "Effect"
    return f"{'Log ratio of' if family == 'poisson' else 'Effect on'} {outcome}"


def change(log_ratio: float) -> str:
    """Format a log ratio as a signed percentage change, such as "+10.5%" for 0.1."""
    return f"{'+' * (log_ratio > 0)}{number(percent_change(log_ratio), 3)}%"


def never_rejected(alpha: float) -> str:
    return f"At the {percent(alpha)} level, the null is not rejected even at rho = 0."


def lead(notes: tuple[Note, ...]) -> list[str]:
    """Return the warnings that are printed above the numerical results."""
    return [f"Warning: {note.text}" for note in notes if note.above_figures]


def remarks(notes: tuple[Note, ...]) -> list[str]:
    """Return the first few notes that are not warnings, and say how many more there are."""
    texts = [f"Note: {note.text}" for note in notes if not note.bears_on_validity]
    if hidden := len(texts[_MOST_NOTES:]):
        texts[_MOST_NOTES:] = [f"The result keeps {counted(hidden, 'more note')}."]
    return texts


def warnings(notes: tuple[Note, ...]) -> list[str]:
    """Return the warnings that are printed below the numerical results."""
    below = [note for note in notes if note.bears_on_validity and not note.above_figures]
    return [f"Warning: {note.text}" for note in below]


def event_period(row: EventRow) -> str:
    """Label an event-study row by its period, with "<=" or ">=" if it pools several periods."""
    if not row.pooled:
        return str(row.period)
    return f"{'<=' if row.placebo else '>='} {row.period}"
