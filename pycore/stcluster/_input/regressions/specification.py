"""The regression as the user gave it, in columns, whether by names, a formula or a fitted model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import Diagnostic
from ..._options import DesignOptions
from ..._types import Flags
from ..frames import Column, Frame, computed_column
from ..values import as_factor, as_numbers


class Regressor(NamedTuple):
    """One column of a `term` that the user wrote. With `by`, it has a slope for each level.

    A factor that was made from dummies has the rows that those `omitted`.
    """

    term: str
    column: Column
    absorbed: bool = False
    by: Column | None = None
    omitted: Flags | None = None


@dataclass(frozen=True)
class Specification:
    """`frame` has the columns that the other options name, such as `cluster` and `time`.

    `outcome_sources` are the columns that a formula computed the outcome from. `pooled` is a fitted
    model's coefficient on `treatment_term`. `diagnostics` come from reading a file. A model
    says itself whether it `is_poisson`, and an offset becomes its `exposure`. An event
    study's own terms give its base as `reference_times`, or as `reference_cells` of clusters by
    periods, and `sunab` names its columns of cohorts and periods. A fitted model that
    `lacks_treatment` has no coefficient on it, and so must have such terms. Its `formula` may name
    references that its terms' names omit.
    """

    frame: Frame
    outcome: Column
    regressors: Sequence[Regressor] = ()
    weights: Column | None = None
    frequency_weights: bool = False
    outcome_sources: Sequence[Column] = ()
    pooled: float = math.nan
    treatment_term: str | None = None
    diagnostics: Sequence[Diagnostic] = ()
    is_poisson: bool = False
    exposure: Column | None = None
    sunab: tuple[str, str] | None = None
    reference_times: Sequence[int] = ()
    reference_cells: Flags | None = None
    lacks_treatment: bool = False
    formula: str = ""


def term_regressors(term: str, columns: Sequence[Column]) -> list[Regressor]:
    """A term's columns or, if they are the dummies of one factor, that factor."""
    numbers = [as_numbers(column) for column in columns] if len(columns) > 1 else []
    if not numbers or (factor := as_factor(numbers)) is None:
        return [Regressor(term, column) for column in columns]
    omitted = np.all([values == 0 for values in numbers], axis=0)
    return [Regressor(term, computed_column(term, "covariates", factor), omitted=omitted)]


def named_regressors(frame: Frame, design: DesignOptions) -> list[Regressor]:
    """Those in the `covariates` and `absorb` options."""
    regressors = []
    for name in design.covariates:
        regressors.append(Regressor(str(name), frame.column(name, "covariates")))
    for name in design.absorb:
        regressors.append(Regressor(str(name), frame.column(name, "absorb"), absorbed=True))
    return regressors


def named_weights(frame: Frame, design: DesignOptions) -> Column | None:
    return None if design.weights is None else frame.column(design.weights, "weights")


def specify_columns(frame: Frame, design: DesignOptions) -> Specification:
    outcome = frame.column(design.outcome, "outcome")
    return Specification(
        frame, outcome, named_regressors(frame, design), named_weights(frame, design)
    )
