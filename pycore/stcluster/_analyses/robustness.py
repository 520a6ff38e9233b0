"""Build the robustness table, which repeats the user's analysis with one change in each row.

The list of changes is fixed in advance, so that nobody can pick only the favourable ones.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._design.placebos import (
    past_periods,
    treated_period_count,
    with_false_start,
    without_control,
)
from .._design.sample import Sample, build_sample
from .._errors import ErrorKind, StclusterError, control_noun, counted, named_ids, option
from .._inference.leave_one_out import leave_one_out
from .._inference.progress import with_progress
from .._inference.ttest import TTest
from .._inference.variations import Variation, Variations
from .._input.frames import computed_column
from .._input.regressions.specification import Regressor
from .._pipeline import Study, diagnostics_of, study_of
from .._report.notes import as_notes

# A plan is a pair: an empty row of the robustness table, and a function. The function takes that
# row, and returns the row (perhaps with a more specific label) and the sample to analyse.
Plan = tuple[Variation, Callable[[Variation], tuple[Variation, Sample]]]


def _with_options(sample: Sample, row: Variation, **changes: Any) -> tuple[Variation, Sample]:
    """Rebuild the sample with these options changed. Reuse the sample if no option differs."""
    if all(getattr(sample.options, name) == value for name, value in changes.items()):
        return row, sample
    return row, build_sample(sample.specification, replace(sample.options, **changes))


def _without_covariates(sample: Sample, row: Variation) -> tuple[Variation, Sample]:
    """Drop the covariates, but keep the absorbed fixed effects and their varying slopes."""
    kept = [each for each in sample.specification.regressors if each.absorbed or each.by]
    if len(kept) == len(sample.specification.regressors):
        return row, sample
    return row, build_sample(replace(sample.specification, regressors=kept), sample.options)


def _with_trends(sample: Sample, row: Variation) -> tuple[Variation, Sample]:
    """Add a linear time trend for each cluster."""
    if (periods := sample.periods) is None:
        raise StclusterError(f"Trends need {option('time')}.", ErrorKind.OPTION)
    periods.require_order()
    clusters = sample.clusters.column
    time = computed_column(periods.name, "covariates", periods.as_numbers())
    trends = Regressor(f"{clusters.name}[{periods.name}]", time, by=clusters)
    regressors = [*sample.specification.regressors, trends]
    return row, build_sample(replace(sample.specification, regressors=regressors), sample.options)


def _placebo_in_time(sample: Sample, row: Variation) -> tuple[Variation, Sample]:
    """Drop the treated periods, and pretend that treatment began h periods before it really did.

    Here h is the number of treated periods or a third of the untreated ones, whichever is smaller.
    """
    past = past_periods(sample)
    if (horizon := min(treated_period_count(sample), len(past) // 3)) == 0:
        raise StclusterError("It needs three periods before treatment.", ErrorKind.TOO_FEW)
    assert sample.periods is not None
    start = sample.periods.printed[past[-horizon]]
    detail = f"It tests for no effect in the {counted(horizon, 'untreated period')} from {start}."
    row = row._replace(label=f"Placebo from {start}", detail=detail)
    return row, with_false_start(sample, sample.assignment.treated, past, horizon)


def _plans(study: Study, sample: Sample) -> Iterator[Plan]:
    """Yield each variation of the user's analysis, in the robustness table's fixed order.

    A variation is a pair: an empty row of the table, and a function that builds that row's sample.
    """
    equal: dict[str, Any] = {"rho": 1.0, "k": 1, "baseline": None}
    for name, changes in {
        "Equal noise, equal baseline": equal,
        "All earlier periods": {"baseline": None},
        "The last period only": {"baseline": 1},
        "One more period of anticipation": {"anticipation": sample.options.anticipation + 1},
    }.items():
        label = name.replace("One more period of", "More")
        yield Variation(name, label), partial(_with_options, sample, **changes)
    yield Variation("No covariates", "No covariates"), partial(_without_covariates, sample)
    trends = "Cluster-specific trends"
    yield Variation(trends, trends), partial(_with_trends, sample)

    @cache
    def pvalues() -> list[float]:
        return [row.pvalue for row in leave_one_out(study.test.estimates, study.test.hypothesis)]

    def without_one(choose: Callable[..., Any], row: Variation) -> tuple[Variation, Sample]:
        """Drop the control whose omission gives the highest or lowest p-value, as `choose` says."""
        control = int(study.fits.controls[choose(pvalues())])
        label = sample.clusters.labels[control]
        name = named_ids(sample.options.cluster, [label])
        short_name = label if name.startswith("'") else name
        row = row._replace(label=f"Without {short_name}", detail=f"It leaves out {name}.")
        return row, without_control(sample, control)

    noun = control_noun(swapped=sample.assignment.swapped)
    for verb, choose in (("raises", np.nanargmax), ("lowers", np.nanargmin)):
        name = f"Without the {noun} that {verb} the p-value most"
        yield Variation(name, f"Without one {noun}"), partial(without_one, choose)
    yield Variation("Placebo in time", "Placebo in time"), partial(_placebo_in_time, sample)


def _with_numbers(row: Variation, test: TTest) -> Variation:
    return row._replace(
        estimate=test.estimate,
        conf_low=test.conf_int.low,
        conf_high=test.conf_int.high,
        pvalue=test.pvalue,
        rho=test.hypothesis.rho,
        m=test.estimates.m,
    )


def _repeats(test: TTest, first: TTest) -> bool:
    """Return True if a variation gave the same numbers as the user's original analysis."""
    ours, theirs = (
        [each.estimate / first.estimates.spread, each.statistic, each.critical_value]
        for each in (test, first)
    )
    return test.estimates.m == first.estimates.m and np.allclose(ours, theirs, 1e-9, 1e-9)


def robustness_of(study: Study) -> Variations:
    """Run each variation of a finished study, and omit any that gives the original result."""
    test = study.test
    sample = study.fits.sample
    # If the user passed a fitted model, its regressors have already been read. Discard that model's
    # treatment coefficient, so that no row of the robustness table is compared with that
    # coefficient.
    specification = replace(sample.specification, pooled=math.nan, lacks_treatment=False)
    sample = replace(sample, specification=specification)
    known_causes = {each.cause for each in diagnostics_of(study)}
    rows = [_with_numbers(Variation("As specified", "As specified"), test)]
    plans = list(_plans(study, sample))
    for row, prepare in with_progress(plans, len(plans), "variations"):
        described = row
        try:
            described, varied = prepare(row)
            if varied is sample or _repeats((other := study_of(varied)).test, test):
                continue
        except StclusterError as error:
            rows.append(described._replace(problem=str(error)))
            continue
        notes = as_notes(each for each in diagnostics_of(other) if each.cause not in known_causes)
        warnings = tuple(note.text for note in notes if note.bears_on_validity)
        rows.append(_with_numbers(described, other.test)._replace(warnings=warnings))
    return Variations(
        outcome=str(test.estimates.outcome),
        family=test.estimates.family,
        hypothesis=test.hypothesis,
        rows=tuple(rows),
        notes=tuple(note for note in test.notes if note.bears_on_validity),
        swapped=test.estimates.swapped,
        treated_count=len(test.estimates.treated),
    )
