"""Find the pooled effect, which is the treatment's coefficient in the user's own regression.

It is shown beside stcluster's estimate, for comparison.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sfi import Matrix

from ..._design.sample import build_sample
from ..._errors import Diagnostic, ErrorKind, StclusterError
from ..._input.frames import Frame
from ..._input.regressions.models import (
    FittedModel,
    check_unchanged,
    no_coefficient,
    with_treatment_of,
)
from ..._input.regressions.specification import Specification
from ..._input.values import as_numbers
from ..._options import Options
from ..._types import Array
from .last_regression import stored, stored_number, unnamed_treatment
from .options import local
from .rerun import setting
from .syntax import main_and_options

_NAMING_THE_TREATMENT = {"treatment", "treated", "start", "cohort", "group", "exposed", "time"}
_IF_AN_EVENT_STUDY = "If it is an event study, add eventstudy, or give time() alone."


def names_the_treated(design: Options) -> bool:
    return any(each is not None for each in (design.treated, design.treatment, design.cohort))


def _implied_coefficient(
    model: FittedModel, specification: Specification, design: Options
) -> float:
    """Find the regression's coefficient on the treatment when no treatment() was given.

    The treatment indicator is built from options such as treated() and start(), as treated * post.
    In triple differences it is also multiplied by the indicator of the group that the policy
    reaches. The product is then matched to the model's regressors.
    """
    every_period = replace(design, baseline=None, anticipation=0, horizon=None)
    sample = build_sample(specification, every_period)
    assignment = sample.assignment
    clusters = sample.clusters.codes
    parts = {"treated": ~np.isin(clusters, assignment.controls) ^ assignment.swapped}
    if assignment.period_count > 1:
        # A cohort is the set of clusters that start treatment together. Give every row the first
        # cohort's post indicator, and then overwrite it in the rows of the other cohorts.
        parts["post"] = assignment.cohorts[0].post[assignment.periods] == 1
        for cohort in assignment.cohorts[1:]:
            rows = np.isin(clusters, cohort.clusters)
            parts["post"][rows] = cohort.post[assignment.periods[rows]] == 1
    if sample.group is not None:
        parts["group"] = sample.group == 1
    frame = Frame({"cluster": clusters, **{name: 1 * flags for name, flags in parts.items()}})
    named = replace(design, cluster="cluster", treatment="#".join(parts))
    implied = with_treatment_of(model, replace(specification, frame=frame), named)
    if implied.lacks_treatment:
        raise StclusterError(
            f"{stored('cmd')} has no coefficient on the treatment that these options describe. "
            "Check the treated clusters and their start, or name its 0/1 regressor in treatment(). "
            f"{_IF_AN_EVENT_STUDY}",
            ErrorKind.OPTION,
        )
    return implied.pooled


def _last_coefficient() -> float:
    """Return e(pooled), the regression's treatment coefficient that the last stcluster run kept.

    Return nan if there is none, or if the newly typed options redefine the treatment.
    """
    _, typed = main_and_options(local("stc_typed"))
    changes = set(map(setting, typed))
    pooled = stored_number("pooled")
    return math.nan if pooled is None or changes & _NAMING_THE_TREATMENT else pooled


def _plain_name(name: str) -> str:
    """Simplify a coefficient's name for matching: 1bn.law becomes 1.law, and r1vs0.law becomes law.

    The prefix r1vs0. is the contrast that didregress writes before its treatment.
    """
    return re.sub(r"(^|#)(\d+)(?:bn|b)", r"\1\2", name.removeprefix("r1vs0."))


def with_its_coefficient(
    specification: Specification, design: Options, columns: Mapping[str, Array]
) -> Specification:
    """Return the specification with the last regression's coefficient on the treatment added.

    `columns` maps each term that the regression did not omit to its (n,) array of values. If the
    data no longer match the regression, a note is added instead of the coefficient.
    """
    if stored("cmd") == "stcluster":
        return replace(specification, pooled=_last_coefficient())
    if not (specification.lacks_treatment or design.event_study or names_the_treated(design)):
        raise unnamed_treatment()
    outcome = as_numbers(specification.outcome)
    weights = None
    if specification.weights is not None:
        weights = as_numbers(specification.weights).astype(float)
        if not specification.frequency_weights:
            weights = weights / weights.mean()  # as Stata scales them for its sums of squares
    is_poisson = design.family == "poisson"
    exposure = design.exposure
    offset = None
    if exposure is not None:
        offset = np.log(as_numbers(specification.frame.column(exposure, "exposure")).astype(float))
    names = map(_plain_name, Matrix.getColNames("e(b)"))
    regressors = {_plain_name(name): column for name, column in columns.items()}
    model = FittedModel(
        outcome=str(specification.outcome.name),
        y=outcome,
        regressors={**regressors, "_cons": np.ones(len(outcome))},
        coefficients=dict(zip(names, Matrix.get("e(b)")[0], strict=True)),
        rows=specification.frame,
        effects=[each for each in specification.regressors if each.absorbed or each.by],
        weights=weights,
        deviance=None if is_poisson else stored_number("rss"),
        is_poisson=is_poisson,
        offset=offset,
    )
    try:
        check_unchanged(model)
    except StclusterError:
        # The test is still valid on the current data. Only the old coefficient cannot be shown.
        return replace(specification, diagnostics=[Diagnostic("regression_changed")])
    if specification.lacks_treatment:
        return specification
    if design.treatment is None and not design.event_study:
        return replace(specification, pooled=_implied_coefficient(model, specification, design))
    found = with_treatment_of(model, specification, design)
    if found.lacks_treatment and not design.event_study:
        hint = "" if design.time is None else f" {_IF_AN_EVENT_STUDY}"
        raise StclusterError(f"{no_coefficient(design)}{hint}", ErrorKind.OPTION)
    # Take only the coefficient from the fitted regression. The full stcluster command that is
    # printed then gives the same test if the user types it in.
    return replace(specification, pooled=found.pooled)
