"""Convert a formula or fitted model, as the R package encodes it, to the core's classes."""

from dataclasses import replace
from typing import Any

from ..._input.frames import Column, Frame
from ..._input.periods.timeline import as_trend
from ..._input.regressions.models import FittedModel
from ..._input.regressions.specification import Regressor, Specification, named_weights
from ..._options import DesignOptions, Options, column_roles
from .values import column_from_r


def _column(encoded: dict[str, Any], role: str) -> Column:
    name = encoded["name"]
    return Frame({name: column_from_r(encoded, role)}).column(name, role)


def _regressor(encoded: dict[str, Any]) -> Regressor:
    column = _column(encoded["column"], "absorb" if encoded["absorbed"] else "covariates")
    by = encoded["by"] and _column(encoded["by"], "absorb")
    return Regressor(encoded["term"], column, encoded["absorbed"], by)


def _named_columns(columns: dict[str, Any], options: Options) -> dict[str, Any]:
    """Decode the data columns that options such as `cluster` and `time` refer to."""
    roles = column_roles(vars(options))
    return {
        name: column_from_r(column, roles.get(name, "covariates"))
        for name, column in dict(columns).items()
    }


def specify_from_r(
    columns: dict[str, Any], regression: dict[str, Any], options: Options
) -> Specification:
    """Build the `Specification` of a formula whose outcome and regressors R has evaluated."""
    frame = Frame(_named_columns(columns, options))
    return Specification(
        frame,
        _column(regression["outcome"], "outcome"),
        [_regressor(each) for each in regression["regressors"]],
        named_weights(frame, options),
        outcome_sources=[_column(each, "outcome") for each in regression["outcome_sources"]],
        exposure=regression["exposure"] and _column(regression["exposure"], "exposure"),
        reference_times=[int(time) for time in regression["reference_times"]],
    )


def trend_from_r(column: dict[str, Any], is_text: bool, **given: Any) -> Any:
    """Convert a column of dates or periods to numbers, so that it can serve as a linear trend.

    Return None if the column holds neither dates nor periods.
    """
    trend = as_trend(replace(_column(column, "time"), is_text=is_text), DesignOptions(**given))
    return trend and trend.values.to_numpy(dtype=float)


def model_from_r(columns: dict[str, Any], model: dict[str, Any], options: Options) -> FittedModel:
    """Build the `FittedModel` for a regression that was fitted in R."""

    def numbers(column: Any) -> Any:
        return column and column_from_r(column, "covariates").values

    names = model["names"]
    return FittedModel(
        model["outcome"],
        numbers(model["y"]),
        dict(zip(names, map(numbers, model["regressors"]), strict=True)),
        dict(zip(names, model["coefficients"], strict=True)),
        _named_columns(columns, options),
        [_regressor(each) for each in model["effects"]],
        numbers(model["weights"]),
        model["weights_name"],
        dict(zip(names, model["terms"], strict=True)),
        own_y=numbers(model["own_y"]),
        fitted=numbers(model["fitted"]),
        deviance=model["deviance"],
        is_rebuilt=model["is_rebuilt"],
        is_poisson=model["is_poisson"],
        offset=numbers(model["offset"]),
        exposure_name=model["exposure_name"],
        formula=model["formula"],
    )
