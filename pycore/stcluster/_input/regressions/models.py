"""Convert a fitted model to a specification, after checking that its data have not changed."""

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
    """A fitted regression, in a form that does not depend on the package that fitted it.

    Every array has one entry for each row that the fit used.

    Attributes
    ----------
    outcome, y
        The outcome's name and its values.
    regressors, coefficients : mapping
        Each regressor's values and its coefficient, by name.
    rows
        The data, restricted to the rows that the fit used.
    effects : sequence of Regressor
        The fixed effects and varying slopes.
    weights, weights_name
        The weights, if any, and their name in messages.
    terms : mapping
        The formula term that each regressor belongs to, if the fitting package records it.
    has_all_columns : bool
        False if `rows` has only some of the data's columns.
    own_y, fitted, deviance
        The outcome, fitted values and deviance that the fit stored. Each is None if it was not
        stored. For a Poisson fit, `fitted` is the log mean minus any offset.
    is_rebuilt : bool
        True if `y` and `regressors` were recomputed from the data, and have yet to be checked
        against the values that the fit stored.
    is_poisson : bool
        True for a Poisson regression.
    offset, exposure_name
        A Poisson fit's offset, if any, and the name of exp(offset) in messages.
    formula : str
        The model's formula, if it is known.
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
    """Raise an error unless the recomputed columns agree with what the fit stored.

    The outcome is compared with the stored outcome. The regressors times their coefficients are
    compared with the stored fitted values, allowing for the fixed effects. If the fit stored no
    outcome, its deviance or its normal equations are checked instead.
    """
    ones = np.ones(len(model.y))
    weights = ones if model.weights is None else model.weights.astype(float)
    effects = []
    columns = [model.y, weights, *model.regressors.values()]
    for effect in model.effects:
        codes = as_coded(effect.by or effect.column).codes
        variable = ones if effect.by is None else as_numbers(effect.column).astype(float)
        effects.append((codes.astype(np.intp), variable))
        columns.append(np.where(codes < 0, np.nan, variable))
    if any(len(column) != len(ones) or not np.isfinite(column).all() for column in columns):
        raise other_data("some of its rows now have a missing value")

    used = {n: x for n, x in model.regressors.items() if _has_coefficient(model, n)}
    linear_predictor = np.zeros(len(ones))
    size = 0.0  # a bound on |X b|, used to scale the tolerance for rounding error
    for name, column in used.items():
        linear_predictor += model.coefficients[name] * column.astype(float)
        size += abs(model.coefficients[name]) * float(np.abs(column).max())
    if model.own_y is not None:
        require_same(model.outcome, model.y, model.own_y)
    if model.fitted is not None and not gives_fitted_values(
        linear_predictor, size, model.fitted, effects
    ):
        raise other_data("the regressors or the fixed effects differ")
    if model.own_y is None and not _gives_its_summary(model, linear_predictor, effects, weights):
        raise cannot_tell(
            "it did not keep its outcome, and they do not give back its deviance, or residual sum "
            "of squares. Fit it again on these data, with any option that keeps them."
        )


def _gives_its_summary(
    model: FittedModel, linear_predictor: Floats, effects: Effects, weights: Floats
) -> bool:
    """Return True if the data reproduce the fit's deviance, after refitting the fixed effects.

    For a linear model, the deviance is the weighted residual sum of squares. If the fit stored no
    deviance, check instead that the residuals are orthogonal to the regressors.
    """
    y = model.y.astype(float)
    if model.is_poisson:
        offset = 0 if model.offset is None else model.offset
        means = poisson_means(y, linear_predictor + offset, effects, weights)
        residuals = y - means
        found = 2 * weights @ special.kl_div(y, means)
    else:
        residuals = without_effects(y - linear_predictor, effects, weights)
        found = weights @ residuals**2
    negligible = 1e-14 * weights.sum() * y.var()
    if model.deviance is not None:
        return bool(abs(found - model.deviance) <= 1e-7 * model.deviance + negligible)
    used = [x for name, x in model.regressors.items() if _has_coefficient(model, name)]
    return bool(found <= negligible) or is_orthogonal(residuals, used, weights)


def _has_coefficient(model: FittedModel, name: str) -> bool:
    return not np.isnan(model.coefficients.get(name, np.nan))


def _columns_by_term(model: FittedModel) -> dict[str, list[str]]:
    """Group the names of the non-constant regressors by term, such as "C(g)[T.2]" under "C(g)"."""
    terms: dict[str, list[str]] = {}
    for name, column in model.regressors.items():
        if np.ptp(column) > 0:
            term = model.terms.get(name) or re.sub(r"\[.*?\]|::[^:]*", "", name)
            terms.setdefault(term, []).append(name)
    return terms


def _event_study_term(model: FittedModel, clusters: Array) -> str | None:
    """Return the first term that looks like an event study's leads and lags, or None.

    An event-study term has several dummies. No dummy is 1 in every row of a cluster. At least two
    clusters, the controls, have 0 for all of the dummies in every row.
    """
    sizes = np.bincount(clusters)
    for term, names in _columns_by_term(model).items():
        columns = [model.regressors[name] for name in names]
        if len(columns) > 1 and all(np.isin(column, (0, 1)).all() for column in columns):
            shares = np.array([np.bincount(clusters, column) for column in columns]) / sizes.clip(1)
            if (shares < 1).all() and (shares.sum(axis=0) == 0).sum() >= 2:
                return term
    return None


def _effect_of(model: FittedModel, parts: list[Array]) -> dict[str, float]:
    """Return the weights that combine the model's coefficients into its treatment effect.

    The effect is the sum over regressors of weight times coefficient. `parts` holds the 0/1 columns
    whose product is the treatment, such as treat and post. Write x(treat, post) for a regressor
    that depends only on treat and post. That regressor's weight is x(1, 1) - x(1, 0) - x(0, 1) +
    x(0, 0). This difference in differences gives the same effect however the model codes treat and
    post. With a single 0/1 column, the weight is x(1) - x(0).

    Zero weights are left out. The result is empty if a column in `parts` has missing values, or if
    some combination of those columns' values never occurs.
    """
    # Give each combination of the 0/1 columns a number, and take one row with each combination.
    combinations = np.sum([part.astype(np.intp) << bit for bit, part in enumerate(parts)], axis=0)
    if np.min(parts) < 0 or len(rows := np.unique(combinations, return_index=True)[1]) < 2 ** len(
        parts
    ):
        return {}
    signs = np.prod([2 * part[rows] - 1 for part in parts], axis=0)
    weights = {
        name: float(signs @ column[rows])
        for name, column in model.regressors.items()
        if _has_coefficient(model, name) and determines(combinations, column)
    }
    return {name: weight for name, weight in weights.items() if abs(weight) > 1e-9}


def _treatment_effect(
    model: FittedModel, frame: Frame, design: Options
) -> tuple[str | None, float]:
    """Return the name of the model's treatment regressor, and the effect that the model estimates.

    Return (None, nan) if the model has no such regressor.
    """
    if design.treatment is None:
        return None, np.nan
    clusters = as_coded(frame.column(design.cluster, "cluster")).codes.astype(np.intp) + 1
    treatment = as_flags(as_coded(treatment_column(frame, design.treatment)))
    parts = treatment_parts(frame, design.treatment)
    weights = (parts and _effect_of(model, parts)) or _effect_of(model, [treatment])
    if not weights:
        return None, np.nan
    regressor = max(weights, key=lambda name: weights[name])
    events = None if design.time is None else _event_study_term(model, clusters)
    # In an event study, the regressor that equals the treatment may not measure an overall effect.
    # That regressor may be just the dummy for the treated clusters. Or it may be one of the
    # event-time dummies, as when only one period is treated.
    if events and (determines(clusters, treatment) or regressor in _columns_by_term(model)[events]):
        return None, np.nan
    return regressor, float(sum(model.coefficients[name] * weights[name] for name in weights))


def no_coefficient(design: DesignOptions) -> StclusterError:
    """Build the error for a model with no coefficient on the treatment and no event-study term."""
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
    """Add the model's treatment term and estimated effect, if any, to the specification."""
    regressor, pooled = _treatment_effect(model, specification.frame, design)
    terms = (term for term, names in _columns_by_term(model).items() if regressor in names)
    return replace(
        specification,
        pooled=pooled,
        treatment_term=next(terms, None),
        lacks_treatment=regressor is None,
    )


def _require_design_columns(frame: Frame, design: DesignOptions) -> None:
    """Raise an error if an option such as `cluster` names a column that the model did not keep."""
    for role in ("cluster", "time", "cohort", "post", "group", "size"):
        for name in as_list(getattr(design, role)):
            if name is not None and name not in frame:
                raise StclusterError(
                    f"The model kept no column {quoted(name)} ({option(role)}). Give the frame "
                    f"that it was fitted on as {option('data')}.",
                    ErrorKind.NOT_FOUND,
                )


def specify_model(model: FittedModel, design: Options) -> Specification:
    """Build the specification from a fitted model's rows, regressors, fixed effects and weights."""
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
