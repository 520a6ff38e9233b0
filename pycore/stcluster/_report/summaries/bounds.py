"""Build the printed report of the sensitivity analysis, which varies the assumed noise."""

import math
from collections.abc import Sequence

import numpy as np

from ..._errors import quoted, treated_noun
from ..._inference.bounds import Bounds
from .. import wording as say
from ..render import MOST_PRINTED_ROWS, Report


def _bounds_in_words(bounds: Bounds, level: float, rho: Sequence[float]) -> str:
    """Say in a sentence how noisy the treated cluster can be while the test rejects at `level`.

    For each k, `rho` holds the largest bound at which the test rejects. The bound is on the ratio
    of the treated cluster's standard deviation to the k-th least noisy control's. The sentence
    quotes the first, middle and last k. If the user's test rejects, the sentence says what one must
    believe to dismiss the result as noise. Otherwise it says what one must assume in order to
    reject.
    """
    if math.isnan(rho[0]):
        return say.never_rejected(level)
    indices = sorted({0, (len(rho) - 1) // 2, len(rho) - 1})
    is_significant = bounds.pvalue <= level
    claims = [
        f"{'more than' if is_significant else 'at most'} {say.bound(rho[index])} times that of "
        f"{say.ranked_control(bounds.ranks[index], bounds.m, swapped=bounds.swapped)}"
        for index in indices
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
    """Return rough ratios of the treated cluster's noise to that of the k-th least noisy control.

    One set of ratios comes from pre-treatment variation, and one from the clusters' sizes. Neither
    enters the test. The result is {name: (ratio for each k, source in words)}. An unknown set is
    left out. So is the set from sizes if all its ratios are 1.
    """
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


def bounds_report(bounds: Bounds) -> Report:
    """Tabulate and interpret the largest rho at which the test rejects, for each k.

    Here rho bounds the ratio of the treated cluster's standard deviation to that of the k-th least
    noisy control.
    """
    count = len(bounds.ranks)
    indices = list(range(count))
    if count == bounds.m or count > MOST_PRINTED_ROWS:
        # Show only the two least noisy controls, the quartiles and the noisiest control.
        indices = sorted({1, *((count - 1) * quarter // 4 for quarter in range(5))})
    thinned = len(indices) < count
    guides = descriptive_ratios(bounds)
    rows = [
        [
            str(bounds.ranks[index]),
            *(say.bound(rho[index]) for rho in bounds.rho),
            *(say.number(ratios[index], 3) for ratios, _ in guides.values()),
        ]
        for index in indices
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
