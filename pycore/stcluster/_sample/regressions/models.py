"""A fitted model's own rows, weights and regressors, checked against its coefficients."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._checks import as_list
from ..._errors import ErrorKind, StclusterError, option, quoted
from ..._options import Design
from ..._types import Array, Floats
from ..frames import Frame, computed_column
from ..values import as_coded, as_factor, as_flags, as_numbers
from .least_squares_check import solves_least_squares
from .specification import Regressor, Specification


@dataclass(frozen=True)
class FittedModel:
    """`rows` has the data's columns in the model's rows, or some of them if not `has_all_columns`.

    `effects` are its fixed effects and varying slopes. `terms` groups the regressors, if known.
    """

    outcome: str
    y: Array
    regressors: Mapping[str, Array]
    coefficients: Mapping[str, float]
    rows: Any
    effects: Sequence[Regressor] = ()
    weights: Array | None = None
    weights_name: str = "the model's"
    terms: Mapping[str, str] = field(default_factory=dict)
    has_all_columns: bool = True
    is_least_squares: bool = True


def fixed_effect(name: str, values: Any) -> Regressor:
    return Regressor(name, computed_column(name, "absorb", values), absorbed=True)


def other_data() -> StclusterError:
    return StclusterError(
        "These data do not give back the model's coefficients. Either they were changed or sorted "
        "after the fit, or a term such as scale(y) or a lag depends on rows that it left out. Fit "
        "the model again, with any such term as a column of the data."
    )


def check_coefficients(model: FittedModel) -> None:
    """Refuse rows and values other than those that the model was fitted on."""
    effects: list[tuple[Array, Floats | float]] = []
    columns = [model.y, *model.regressors.values()]
    columns += [] if model.weights is None else [model.weights]
    for effect in model.effects:
        codes = as_coded(effect.by or effect.column).codes
        variable = 1.0 if effect.by is None else as_numbers(effect.column).astype(float)
        effects.append((codes.astype(np.intp), variable))
        columns.append(np.where(codes < 0, np.nan, variable))
    if any(len(column) != len(model.y) or not np.isfinite(column).all() for column in columns):
        raise other_data()
    names = [name for name in model.regressors if _has_coefficient(model, name)]
    regressors = [model.regressors[name] for name in names]
    coefficients = [model.coefficients[name] for name in names]
    if model.is_least_squares and not solves_least_squares(
        model.y, regressors, coefficients, effects, model.weights
    ):
        raise other_data()


def _has_coefficient(model: FittedModel, name: str) -> bool:
    return not np.isnan(model.coefficients.get(name, np.nan))


def _columns_by_term(model: FittedModel) -> dict[str, list[str]]:
    terms: dict[str, list[str]] = {}
    for name, column in model.regressors.items():
        if np.ptp(column) > 0:
            term = model.terms.get(name) or re.sub(r"\[.*?\]|::[^:]*", "", name)
            terms.setdefault(term, []).append(name)
    return terms


def _event_study_term(model: FittedModel, clusters: Array) -> str | None:
    """A term of several dummies that switch on and off in some clusters, and are 0 in the rest."""
    sizes = np.bincount(clusters)
    for term, names in _columns_by_term(model).items():
        columns = [model.regressors[name] for name in names]
        if len(columns) > 1 and all(np.isin(column, (0, 1)).all() for column in columns):
            shares = np.array([np.bincount(clusters, column) for column in columns]) / sizes.clip(1)
            if (shares < 1).all() and (shares.sum(axis=0) == 0).sum() >= 2:
                return term
    return None


def _treatment_regressor(model: FittedModel, frame: Frame, name: Hashable) -> str:
    treatment = as_flags(as_coded(frame.column(name, "treatment")))
    for regressor, column in model.regressors.items():
        if np.array_equal(column, treatment) and _has_coefficient(model, regressor):
            return regressor
    if str(name) in model.regressors and _has_coefficient(model, str(name)):
        raise other_data()
    raise StclusterError(
        f"The model has no coefficient on {quoted(name)} ({option('treatment')}). Fit it with the "
        "0/1 treatment among its regressors, and name that.",
        ErrorKind.OPTION,
    )


def find_treatment(model: FittedModel, frame: Frame, design: Design) -> str:
    """The model's regressor for the treatment, unless it has one for each period."""
    clusters = as_coded(frame.column(design.cluster, "cluster")).codes.astype(np.intp) + 1
    try:
        regressor = _treatment_regressor(model, frame, design.treatment)
    except StclusterError:
        if (term := _event_study_term(model, clusters)) is None:
            raise
    else:
        shares = np.bincount(clusters, model.regressors[regressor]) / np.bincount(clusters).clip(1)
        is_timed = not np.isin(shares, (0, 1)).all() or design.time is None
        if is_timed or (term := _event_study_term(model, clusters)) is None:
            return regressor
    raise StclusterError(
        f"The model has no coefficient on a treatment that switches on, and {quoted(term)} makes "
        f"it an event study. Run {option('event_study', True)} on the data, without that term.",
        ErrorKind.OPTION,
    )


def _require_design_columns(frame: Frame, design: Design) -> None:
    for role in ("cluster", "time", "post", "group", "size"):
        for name in as_list(getattr(design, role)):
            if name is not None and name not in frame:
                raise StclusterError(
                    f"The model kept no column {quoted(name)} ({option(role)}). Give the frame "
                    f"that it was fitted on as {option('data')}.",
                    ErrorKind.NOT_FOUND,
                )


def specify_model(model: FittedModel, design: Design) -> Specification:
    check_coefficients(model)
    frame = Frame(model.rows)
    # The treatment may be a term, such as treated:post, that the data have no column for.
    for name, column in model.regressors.items():
        if name not in frame:
            frame.add(name, column)
    if not model.has_all_columns:
        _require_design_columns(frame, design)
    treatment = find_treatment(model, frame, design)

    regressors, treatment_term = [], None
    for term, names in _columns_by_term(model).items():
        columns: dict[str, Any] = {name: model.regressors[name] for name in names}
        if treatment in names:
            treatment_term = term
        if len(names) > 1 and (factor := as_factor(list(columns.values()))) is not None:
            columns = {term: factor}
        for name, values in columns.items():
            regressors.append(Regressor(term, computed_column(name, "covariates", values)))
    weights = None
    if model.weights is not None:
        weights = computed_column(model.weights_name, "weights", model.weights)
    return Specification(
        frame,
        computed_column(model.outcome, "outcome", model.y),
        [*regressors, *model.effects],
        weights,
        pooled=float(model.coefficients[treatment]),
        treatment_term=treatment_term,
    )
