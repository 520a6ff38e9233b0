"""Build the printed reports of the calculators, which need no data."""

from collections.abc import Sequence
from typing import Any

from .._inference.hypothesis import hypothesis_of
from .._options import HypothesisOptions
from . import wording as say
from .render import Report

APPROXIMATE = "These are large-m approximations, and too small. Report the exact values."

_METHOD_WORDS = {
    "exact": "exact",
    "bound": "the paper's lower bound on power",
    "large_m": "large-m approximation",
}


def critical_values_report(rows: list[dict[str, Any]]) -> Report:
    """Build a table of critical values, with a row for each combination of the test's settings."""
    approximate = rows[0]["approximate"]
    kind = "Approximate critical" if approximate else "Critical"
    names = ("m", "k", "rho", "alpha")
    return Report(
        f"{kind} values ({rows[0]['alternative']})",
        header=[*names, "critical value"],
        rows=[[*(say.number(r[n]) for n in names), say.fixed(r["critical_value"])] for r in rows],
        paragraphs=[APPROXIMATE] if approximate else [],
    )


def calculation_report(values: dict[str, Any], warnings: Sequence[str]) -> Report:
    """Report a critical value, and any p-value, power or detectable effect that `values` holds."""
    level = f"{say.percent(values['alpha'])} level ({values['alternative']})"
    fields = [
        ("Controls", f"m = {values['m']}"),
        ("Critical value", f"{say.fixed(values['critical_value'])} at the {level}"),
    ]
    if "pvalue" in values:
        fields.append(
            (
                "p-value",
                f"{say.probability(values['pvalue'])} at T = {say.number(values['statistic'])}",
            )
        )
    if "method" in values:
        fields.append(("Method", _METHOD_WORDS[values["method"]]))
        if "power" in values:
            fields.append(
                ("Power", f"{values['power']:.4f} at an effect of {say.number(values['effect'])}")
            )
        smallest = say.number(values["minimum_detectable_effect"])
        fields.append(
            ("Detectable effect", f"{smallest} with {say.percent(values['target_power'])} power")
        )
    assumption = say.assumption(
        hypothesis_of(HypothesisOptions.from_mapping(values)), values["m"], swapped=False
    )
    return Report(
        say.TITLE, fields, paragraphs=[assumption, *(f"Warning: {text}" for text in warnings)]
    )
