"""A fitted model's own rows, weights and regressors, checked against what it kept of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from ..._checks import as_list
from ..._errors import ErrorKind, StclusterError, option, quoted
from ..._options import DesignOptions, Options
from ..._types import Array, Floats
from ..frames import Frame, computed_column
from ..values import as_coded, as_flags, as_numbers, determines, treatment_column, treatment_parts
from .specification import Regressor, Specification, term_regressors
from .unchanged import (
    Effects,
    cannot_tell,
    gives_fitted_values,
    is_orthogonal,
    other_data,
    poisson_means,
    require_same,
    without_effects,
)


@dataclass(frozen=True)
class FittedModel:
    """`rows` has the data's columns in the model's rows, or some of them if not `has_all_columns`.

    `effects` are its fixed effects and varying slopes. `terms` groups the regressors, if known.
    Where `y` and the `regressors` were made again from the data, they are checked against whichever
    the fit kept of its `own_y`, its `fitted` values and its `deviance`. A Poisson fit's
    `fitted` values are log means, less any `offset`.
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
    own_y: Array | None = None
    fitted: Array | None = None
    deviance: float | None = None
    is_rebuilt: bool = True
    is_poisson: bool = False
    offset: Array | None = None
    exposure_name: str = "the model's"
    formula: str = ""


def fixed_effect(name: str, values: Any) -> Regressor:
    return Regressor(name, computed_column(name, "absorb", values), absorbed=True)


def check_unchanged(model: FittedModel) -> None:
    """Refuse rows and values other than those that the model was fitted on."""
    ones = np.ones(len(model.y))
    weights = ones if model.weights is None else model.weights.astype(float)
    effects, columns = [], [model.y, weights, *model.regressors.values()]
    for effect in model.effects:
        codes = as_coded(effect.by or effect.column).codes
        variable = ones if effect.by is None else as_numbers(effect.column).astype(float)
        effects.append((codes.astype(np.intp), variable))
        columns.append(np.where(codes < 0, np.nan, variable))
    if any(len(column) != len(ones) or not np.isfinite(column).all() for column in columns):
        raise other_data("some of its rows now have a missing value")

    used = {n: x for n, x in model.regressors.items() if _has_coefficient(model, n)}
    index, size = np.zeros(len(ones)), 0.0
    for name, column in used.items():
        index += model.coefficients[name] * column.astype(float)
        size += abs(model.coefficients[name]) * float(np.abs(column).max())
    if model.own_y is not None:
        require_same(model.outcome, model.y, model.own_y)
    if model.fitted is not None and not gives_fitted_values(index, size, model.fitted, effects):
        raise other_data("the regressors or the fixed effects differ")
    if model.own_y is None and not _gives_its_summary(model, index, effects, weights):
        raise cannot_tell(
            "it did not keep its outcome, and they do not give back its deviance, or residual sum "
            "of squares. Fit it again on these data, with any option that keeps them."
        )


def _gives_its_summary(
    model: FittedModel, index: Floats, effects: Effects, weights: Floats
) -> bool:
    """Whether the rows have the fit's deviance or, if it kept none, solve its equations."""
    y = model.y.astype(float)
    if model.is_poisson:
        means = poisson_means(
            y, index + (0 if model.offset is None else model.offset), effects, weights
        )
        residuals, found = y - means, 2 * weights @ special.kl_div(y, means)
    else:
        residuals = without_effects(y - index, effects, weights)
        found = weights @ residuals**2
    nothing = 1e-14 * weights.sum() * y.var()
    if model.deviance is not None:
        return bool(abs(found - model.deviance) <= 1e-7 * model.deviance + nothing)
    used = [x for name, x in model.regressors.items() if _has_coefficient(model, name)]
    return bool(found <= nothing) or is_orthogonal(residuals, used, weights)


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


def _effect_of(model: FittedModel, parts: list[Array]) -> dict[str, float]:
    """Each regressor's share in the effect of 0/1 `parts` together, as treat and post have.

    That is its difference in differences, so any coding of the parts gives the same effect.
    """
    corners = np.sum([part.astype(np.intp) << place for place, part in enumerate(parts)], axis=0)
    if np.min(parts) < 0 or len(rows := np.unique(corners, return_index=True)[1]) < 2 ** len(parts):
        return {}
    signs = np.prod([2 * part[rows] - 1 for part in parts], axis=0)
    shares = {
        name: float(signs @ column[rows])
        for name, column in model.regressors.items()
        if _has_coefficient(model, name) and determines(corners, column)
    }
    return {name: share for name, share in shares.items() if abs(share) > 1e-9}


def _treatment_effect(
    model: FittedModel, frame: Frame, design: Options
) -> tuple[str | None, float]:
    """Find the model's regressor for the treatment, if it has one, and its pooled effect."""
    if design.treatment is None:
        return None, np.nan
    clusters = as_coded(frame.column(design.cluster, "cluster")).codes.astype(np.intp) + 1
    treatment = as_flags(as_coded(treatment_column(frame, design.treatment)))
    parts = treatment_parts(frame, design.treatment)
    shares = (parts and _effect_of(model, parts)) or _effect_of(model, [treatment])
    if not shares:
        return None, np.nan
    regressor = max(shares, key=lambda name: shares[name])
    events = None if design.time is None else _event_study_term(model, clusters)
    # In an event study, neither the treated clusters' dummy nor its only lag is the treatment.
    if events and (determines(clusters, treatment) or regressor in _columns_by_term(model)[events]):
        return None, np.nan
    return regressor, float(sum(model.coefficients[name] * shares[name] for name in shares))


def no_coefficient(design: DesignOptions) -> StclusterError:
    """Refuse a model that has neither a coefficient on the treatment nor an event-study term."""
    problem = (
        f"This model needs {option('treatment')}"
        if design.treatment is None
        else f"The model has no coefficient on {quoted(design.treatment)} ({option('treatment')})"
    )
    hint = f" If it is an event study, give {option('time')}." if design.time is None else ""
    return StclusterError(
        f"{problem}. Fit it with the 0/1 treatment among its regressors, and name that.{hint}",
        ErrorKind.OPTION,
    )


def with_treatment_of(
    model: FittedModel, specification: Specification, design: Options
) -> Specification:
    """Add the model's term for the treatment and its pooled effect, or record that it has none."""
    regressor, pooled = _treatment_effect(model, specification.frame, design)
    terms = (term for term, names in _columns_by_term(model).items() if regressor in names)
    return replace(
        specification,
        pooled=pooled,
        treatment_term=next(terms, None),
        lacks_treatment=regressor is None,
    )


def _require_design_columns(frame: Frame, design: DesignOptions) -> None:
    for role in ("cluster", "time", "cohort", "post", "group", "size"):
        for name in as_list(getattr(design, role)):
            if name is not None and name not in frame:
                raise StclusterError(
                    f"The model kept no column {quoted(name)} ({option(role)}). Give the frame "
                    f"that it was fitted on as {option('data')}.",
                    ErrorKind.NOT_FOUND,
                )


def specify_model(model: FittedModel, design: Options) -> Specification:
    if model.is_rebuilt:
        check_unchanged(model)
    frame = Frame(model.rows)
    # The treatment may be a term, such as treated:post, that the data have no column for.
    for name, column in model.regressors.items():
        if name not in frame:
            frame.add(name, column)
    if not model.has_all_columns:
        _require_design_columns(frame, design)

    regressors = []
    for term, names in _columns_by_term(model).items():
        columns = [computed_column(name, "covariates", model.regressors[name]) for name in names]
        regressors += term_regressors(term, columns)
    weights = None
    if model.weights is not None:
        weights = computed_column(model.weights_name, "weights", model.weights)
    exposure = None
    if model.offset is not None:
        exposure = computed_column(model.exposure_name, "exposure", np.exp(model.offset))
    specification = Specification(
        frame,
        computed_column(model.outcome, "outcome", model.y),
        [*regressors, *model.effects],
        weights,
        is_poisson=model.is_poisson,
        exposure=exposure,
        formula=model.formula,
    )
    return with_treatment_of(model, specification, design)
