"""The functions that the R package uses. R reaches all of them by name, through `call`.

R keeps no Python objects. Each result carries a `state`, which is its record as JSON, and R passes
that string back to run a further analysis on the result.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ..._analyses.backtest import run_backtest
from ..._analyses.command import run_with_robustness
from ..._analyses.event_study import run_event_study
from ..._api import analyses, distribution, planning
from ..._api.reopening import reopen_json
from ..._api.results import EventStudy, Result, Sensitivity
from ..._api.variations import Backtest, Robustness
from ..._api.view import View
from ..._checks import alpha_of_level, as_list
from ..._errors import collected_warnings, keyword, spelled_by, warn_about
from ..._inference.analyses import Analyses
from ..._inference.events import EventStudyRecord, row_interval
from ..._inference.rivals.comparison import compare
from ..._inference.ttest import TTest
from ..._input.frames import check_column_name
from ..._input.regressions.models import specify_model
from ..._input.regressions.specification import Specification
from ..._options import COLUMN_OPTIONS, DesignOptions, FurtherOptions, Options, options_of
from ..._report import charts, frames, render, stored, summaries
from ..._report.commands import latex_of
from ..._report.layers import Chart
from ..._report.records import Record
from ..guard import explained
from .regressions import model_from_r, specify_from_r, trend_from_r
from .values import option_from_r, to_r

_IN_FORMULA = {"outcome": "the formula's left side", "covariates": "the formula's right side"}
_VIEW_OF_R_CLASS: dict[str, type[View[Any]]] = {
    "st_ttest": Result,
    "st_sensitivity": Sensitivity,
    "st_event_study": EventStudy,
    "st_robustness": Robustness,
    "st_backtest": Backtest,
}


def _spelling(name: str, value: str | bool | None) -> str:
    """Write an option as an R user types it, for use in messages."""
    if name in ("event_study", "backtest"):
        return f"st_{name}()"
    if value is None:
        return _IN_FORMULA.get(name, f"`{keyword(name)}`")
    return f"`{name} = {str(value).upper() if isinstance(value, bool) else json.dumps(value)}`"


def _chart(record: Record, kind: str = "") -> Chart:
    return charts.without_greek(charts.chart_of(record, kind))


def _result_for_r(view: View[Any]) -> dict[str, Any]:
    """Collect a result's fields, printed text, charts and JSON form in one dictionary.

    With this dictionary, R can print and plot a saved result even where Python is not available.
    """
    record = view._record
    report = summaries.report_of(record)
    shown = {
        **frames.fields_of(record),
        "text": render.as_text(report),
        "chart": _chart(record),
        "state": stored.to_json(record),
        "method": report.title,
        "rho_is_auto": isinstance(record, TTest | EventStudyRecord) and record.hypothesis.auto,
    }
    if isinstance(view, Result):
        paths = record.estimates.paths
        if paths and paths.times:
            shown |= {kind: _chart(record, kind) for kind in ("trends", "gaps")}
        shown["effects"] = record.estimates.model.effects if record.estimates.model else ()
        shown["robustness"] = view.robustness and _result_for_r(view.robustness)
    elif isinstance(view, EventStudy):
        shown["effects"] = record.model.effects if record.model else ()
        shown["pretrend"] = view.pretrend and _result_for_r(view.pretrend)
        shown |= {"nobs": record.nobs, "alpha": record.hypothesis.alpha}
    return shown


def _resumed(state: str) -> Result:
    """Rebuild a test's result from the JSON state that R kept."""
    return Result(reopen_json(TTest, state))


def _answer(specification: Specification, options: Options) -> Any:
    """Run the event study, backtest or test that the options ask for, and convert it for R."""
    view: Result | EventStudy | Backtest
    if options.event_study:
        view = EventStudy(run_event_study(specification, options))
    elif options.backtest:
        view = Backtest(run_backtest(specification, options))
    else:
        view = Result(run_with_robustness(specification, options)[0])
    warn_about(view._record.notes)
    return _result_for_r(view)


def _from_formula(columns: dict[str, Any], regression: dict[str, Any], **given: Any) -> Any:
    options = Options.from_mapping(given)
    return _answer(specify_from_r(columns, regression, options), options)


def _from_model(columns: dict[str, Any], model: dict[str, Any], **given: Any) -> Any:
    options = Options.from_mapping(given)
    return _answer(specify_model(model_from_r(columns, model, options), options), options)


def _export(state: str, kind: str, form: str) -> str:
    """Return the result that the JSON `state` holds as a LaTeX or CSV table.

    `kind` is the result's R class, and `form` is "latex" or "csv".
    """
    if kind == "st_compare":
        run = reopen_json(Analyses, state)
        table = frames.table_of(run.comparison or ())
        if form != "latex":
            return frames.as_csv(table)
        *_, comparison_latex = latex_of(run)
        return comparison_latex
    view = _VIEW_OF_R_CLASS[kind]
    shown = view(reopen_json(view._kind, state))
    return shown.to_latex() if form == "latex" else shown.to_csv()


def _event_intervals(state: str, level: float) -> Any:
    """Recompute the confidence interval of each row of an event study at a new level."""
    events = reopen_json(EventStudyRecord, state)
    hypothesis = replace(events.hypothesis, alpha=alpha_of_level(level))
    return pd.DataFrame([row_interval(row, hypothesis) for row in events.rows])


def _compare(
    state: str,
    size: Any = None,
    variances: Any = None,
    draws: int | None = None,
    seed: int = FurtherOptions.seed,
) -> Any:
    test = _resumed(state)._record
    rows = compare(test, size, variances, draws, seed)
    report = summaries.comparison_report(rows, test.hypothesis.alpha)
    state = stored.to_json(Analyses(test, comparison=rows))
    return {"table": frames.table_of(rows), "text": render.as_text(report), "state": state}


def _vectorised(function: Callable[..., float]) -> Callable[..., Any]:
    """Wrap a scalar function so that R can pass it vectors.

    The wrapper takes `varying`, which maps argument names to lists of equal length. It calls the
    function once for each position in those lists, with the same `options` each time.
    """

    def for_each(varying: dict[str, list[Any]], **options: Any) -> list[float]:
        rows = (
            {name: option_from_r([value]) for name, value in zip(varying, row, strict=True)}
            for row in zip(*varying.values(), strict=True)
        )
        return [function(**row, **options) for row in rows]

    return for_each


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ttest": _from_formula,
    "event_study": partial(_from_formula, event_study=True),
    "backtest": partial(_from_formula, backtest=True),
    "from_estimates": lambda **options: _result_for_r(analyses.ttest_from_estimates(**options)),
    "sensitivity": lambda state, **options: _result_for_r(_resumed(state).sensitivity(**options)),
    "compare": _compare,
    "leave_one_out": lambda state: _resumed(state).leave_one_out(),
    "from_model": _from_model,
    "trend": trend_from_r,
    "event_study_from_model": partial(_from_model, event_study=True),
    "chart": lambda state, kind: _chart(_resumed(state)._record, kind),
    "export": _export,
    "event_intervals": _event_intervals,
    "confint": lambda state, **options: _resumed(state).confint(**options),
    "column_options": lambda: {
        name: options_of(DesignOptions)[name].many for name in COLUMN_OPTIONS
    },
    "check_column": lambda name, role, names: check_column_name(name, role, as_list(names)),
    "critical_value": _vectorised(distribution.critical_value),
    "p_value": _vectorised(distribution.p_value),
    "power": _vectorised(planning.power),
    "minimum_detectable_effect": _vectorised(planning.minimum_detectable_effect),
}


def call(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Run the function of this name in `_FUNCTIONS`, and return its outcome as a dictionary.

    The keys are "value" and "warnings" on success, and only "error" on failure. Errors are returned
    as text so that R can raise them as R errors, with no Python traceback.
    """
    options = {key: option_from_r(value) for key, value in dict(arguments).items()}
    try:
        with spelled_by(_spelling), collected_warnings() as warnings:
            value = _FUNCTIONS[name](**options)
        return {"value": to_r(value), "warnings": warnings}
    except Exception as error:
        return {"error": explained(error)[0]}
