"""Hold the user's regression as columns, and build it from options that name columns."""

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
    """One covariate, fixed effect or set of varying slopes in the user's regression.

    Attributes
    ----------
    term : str
        The term as the user wrote it. A term such as poly(x, 2) has several regressors.
    column : Column
        The regressor's values.
    absorbed : bool
        True if the column identifies fixed effects.
    by : Column or None
        A factor, such as state in state[year]. The column has a separate slope in each level.
    omitted : (rows,) boolean array or None
        For a factor recovered from dummies, the rows of the reference level, where all dummies are
        0.
    """

    term: str
    column: Column
    absorbed: bool = False
    by: Column | None = None
    omitted: Flags | None = None


@dataclass(frozen=True)
class Specification:
    """The user's regression as columns, whether it came from names, a formula or a fitted model.

    Attributes
    ----------
    frame : Frame
        The data, including the columns that options such as `cluster` and `time` name.
    outcome, regressors, weights
        The columns of the regression.
    frequency_weights : bool
        True if a weight counts identical observations.
    outcome_sources : sequence of Column
        The columns from which a formula computed the outcome, such as y for log(y).
    pooled : float
        The treatment effect in the user's fitted model, or nan if there is none.
    treatment_term : str or None
        The term of the fitted model that holds the treatment.
    diagnostics : sequence of Diagnostic
        Messages from reading the data file.
    is_poisson : bool
        True if the fitted model is a Poisson regression.
    exposure : Column or None
        The exponential of a Poisson model's offset.
    sunab : (str, str) or None
        The names of the cohort and time columns in the formula's sunab() term.
    reference_times : sequence of int
        The event times that the user's event-study term takes as its reference, such as -1.
    reference_cells : (clusters, periods) boolean array or None
        True for the clusters and periods in which the event-study term is at its reference level.
    lacks_treatment : bool
        True if a fitted model has no coefficient on the treatment. The model is then searched for
        an event-study term.
    formula : str
        The fitted model's formula, which may state reference levels that its terms' names omit.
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
    """Return a regressor for each of a term's columns, or one factor if they encode a factor."""
    numbers = [as_numbers(column) for column in columns] if len(columns) > 1 else []
    if not numbers or (factor := as_factor(numbers)) is None:
        return [Regressor(term, column) for column in columns]
    omitted = np.all([values == 0 for values in numbers], axis=0)
    return [Regressor(term, computed_column(term, "covariates", factor), omitted=omitted)]


def named_regressors(frame: Frame, design: DesignOptions) -> list[Regressor]:
    """Return the regressors that the `covariates` and `absorb` options name."""
    regressors = []
    for name in design.covariates:
        regressors.append(Regressor(str(name), frame.column(name, "covariates")))
    for name in design.absorb:
        regressors.append(Regressor(str(name), frame.column(name, "absorb"), absorbed=True))
    return regressors


def named_weights(frame: Frame, design: DesignOptions) -> Column | None:
    return None if design.weights is None else frame.column(design.weights, "weights")


def specify_columns(frame: Frame, design: DesignOptions) -> Specification:
    """Build the specification from options that name the outcome, regressors and weights."""
    outcome = frame.column(design.outcome, "outcome")
    return Specification(
        frame, outcome, named_regressors(frame, design), named_weights(frame, design)
    )
