"""Critical values, p-values and power for the shell and Stata. None of them needs a data set."""

import itertools
from collections.abc import Mapping
from typing import Any

from .. import _checks as check
from .._api.distribution import approximate_critical_value, critical_value, p_value
from .._api.planning import minimum_detectable_effect, power
from .._errors import ErrorKind, StclusterError, option
from .._options import CalculatorOptions


def critical_values(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Compute the critical value for every combination of the listed values of the options.

    Each row is a dictionary of the options and their "critical_value". A combination is skipped if
    k (the rank of a control's noise) exceeds the number of controls m. If that holds for every
    combination, an error about k is raised instead.
    """
    arguments = ("m", "k", "rho", "alpha", "alternative")
    names = (*arguments, "approximate")
    lists = (check.as_list(given.get(name, getattr(CalculatorOptions, name))) for name in names)
    rows = [dict(zip(names, values, strict=True)) for values in itertools.product(*lists)]
    rows = [row for row in rows if row["k"] <= max(row["m"], 1)] or rows
    for row in rows:
        function = approximate_critical_value if row["approximate"] else critical_value
        row["critical_value"] = function(**{name: row[name] for name in arguments})
    return rows


def calculate(given: Mapping[str, Any]) -> dict[str, Any]:
    """Compute the critical value and, if their inputs are given, the p-value and the power.

    The p-value needs the statistic `t`. The minimum detectable effect needs the treated and control
    clusters' standard deviations. The power needs those standard deviations and `effect`.
    """
    asked = CalculatorOptions.from_mapping(given)
    planning = {"control_sd", "treated_sd", "effect", "power", "method"} & given.keys()
    if planning and (asked.control_sd is None or asked.treated_sd is None):
        message = f"Power needs {option('control_sd')} and {option('treated_sd')}."
        raise StclusterError(message, ErrorKind.OPTION)
    m = len(check.control_sd(asked.control_sd, asked.m)) if planning else asked.m
    if m is None:
        raise StclusterError(f"Give the number of controls in {option('m')}.", ErrorKind.OPTION)
    test: dict[str, Any] = {"m": m, "rho": asked.rho, "k": asked.k}
    test["alternative"] = asked.alternative
    values = {**test, "alpha": asked.alpha}
    values["critical_value"] = critical_value(**values)
    if asked.t is not None:
        values.update(statistic=asked.t, pvalue=p_value(asked.t, **test))
    if planning:
        test.update(control_sd=asked.control_sd, treated_sd=asked.treated_sd)
        test.update(alpha=asked.alpha, method=asked.method)
        values.update(method=asked.method, target_power=asked.power)
        if asked.effect is not None:
            values.update(effect=asked.effect, power=power(asked.effect, **test))
        values["minimum_detectable_effect"] = minimum_detectable_effect(power=asked.power, **test)
    return values
