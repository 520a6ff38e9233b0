"""Describe the regression, the baseline and the preset, for any report that shows them."""

import itertools
from collections.abc import Sequence

from ..._estimate.estimates import (
    BaselineWeight,
    ModelSummary,
    Seasons,
)
from .. import wording as say


def model_fields(model: ModelSummary | None) -> list[tuple[str, str]]:
    """Describe the regression that was run, as (label, text) pairs."""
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
        # Periods defined by several columns are one set of effects, shown as "(year, month)".
        "Fixed effects": say.names([f"({e})" if ", " in e else e for e in model.effects]),
        "Exposure": model.exposure,
        "Weights": model.weights,
    }
    return [(label, text) for label, text in fields.items() if text]


def baseline_in_words(weights: Sequence[BaselineWeight], seasons: Sequence[Seasons]) -> str:
    """Describe in one phrase the estimated weights on the pre-treatment periods.

    If clusters start treatment at different times, the phrase summarizes all the starts.
    """
    by_start = [list(rows) for _, rows in itertools.groupby(weights, lambda row: row.start)]
    if len(by_start) == 1:
        return say.seasonal_baseline(seasons[0], weights[-1]) if seasons else say.baseline(weights)
    if seasons:
        return f"by start; {say.cycle(seasons[0])} for {len(seasons)} of {len(by_start)} starts"
    last = [rows[-1].weight for rows in by_start]
    ends = dict.fromkeys(f"{weight:.0%}" for weight in (min(last), max(last)))
    return f"by start, {' to '.join(ends)} on the last pre-treatment period"


def preset_fields(model: ModelSummary | None) -> list[tuple[str, str]]:
    """Name the preset, if one was used, and the options that it set."""
    if model is None or model.preset is None:
        return []
    steps = ", ".join(say.ADDITIONS[name] for name in model.from_preset)
    return [("Preset", f"{model.preset}: {steps or 'all its options were given'}")]
