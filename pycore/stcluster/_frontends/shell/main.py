"""Run a shell command: parse its options, read the data, call the core and print the result."""

import io
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._analyses.backtest import run_backtest
from ..._analyses.command import run_command
from ..._errors import (
    OUT_OF_MEMORY,
    ErrorKind,
    StclusterError,
    collected_warnings,
    quoted,
    spelled_by,
)
from ..._inference.analyses import Analyses
from ..._inference.drift import allowing_for_drift
from ..._inference.hypothesis import Interval
from ..._input.frames import Frame, Labelled, interacted_names
from ..._input.regressions.formula import formula_roles, may_be_formula, parse_formula
from ..._input.regressions.formula_columns import specify
from ..._input.regressions.specification import Specification
from ..._options import Options, column_roles
from ..._report import calculations, frames, render
from ..._report.charts import chart_of
from ..._report.commands import charts_of, further_records, latex_of, reports_of
from ..._report.journal import table_for_journal
from ..._report.latex import as_latex
from ..._report.summaries import report_of
from ..._report.summaries.ttest import drift_interval_report
from .. import calculator
from .outputs import Outputs
from .parser import parse, spelling
from .readers.files import read_file
from .readers.request import Request


def _json(value: Any, warnings: Sequence[str] = ()) -> str:
    """Return `value` as JSON. Warnings go to standard error, so that the JSON stays valid."""
    for text in warnings:
        print(f"stcluster: warning: {text}", file=sys.stderr)
    return json.dumps(frames.json_ready(value), indent=2, allow_nan=False)


def _run_json(run: Analyses, drift_interval: Interval | None) -> str:
    """Return the test's fields as JSON, with one more key for each further analysis."""
    value = frames.fields_of(run.test)
    notes = run.test.notes
    if drift_interval:
        value["drift_interval"] = drift_interval
    if run.bounds:
        value["sensitivity"] = frames.fields_of(run.bounds)
    if run.events:
        value["event_study"] = frames.fields_of(run.events)
        notes += run.events.notes
    if run.backtest:
        value["backtest"] = frames.fields_of(run.backtest)
        notes += run.backtest.notes
    if run.comparison:
        value["compare"] = frames.table_of(run.comparison)
    if run.left_out:
        value["leave_one_out"] = frames.table_of(run.left_out)
    return _json(value, [note.text for note in dict.fromkeys(notes) if note.bears_on_validity])


def _mark_as_text(values: Any) -> Any:
    """Mark an unordered categorical column as text, since that is how the readers return text."""
    is_text = isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    return Labelled(values, {}, is_text=True) if is_text and not values.dtype.ordered else values


def _read(given: dict[str, Any]) -> tuple[Specification, Options, Outputs]:
    """Check the options, and read the columns that they name from the data file.

    An outcome such as "y ~ x" or a treatment such as "a#b" is first looked up as a column's name.
    If a requested column is not found, the text is read as a formula or an interaction instead.
    """
    options = Options.from_mapping(given)
    outputs = Outputs.from_mapping(given)
    outputs.check(given["file"], options)
    request = replace(Request.from_mapping(given), roles=column_roles(given))

    is_formula = may_be_formula(options.outcome)
    parts = interacted_names(options.treatment)
    interaction = {"treatment": parts} if len(parts) > 1 else {}

    def for_formula() -> Request:
        roles = formula_roles(parse_formula(given["outcome"])) if is_formula else {}
        named = {**given, "outcome": None if is_formula else options.outcome}
        return replace(request, roles={**roles, **column_roles(named | interaction)})

    fallback = for_formula if is_formula or interaction else None
    loaded = read_file(given["file"], request, fallback)
    columns = {name: _mark_as_text(values) for name, values in loaded.columns.items()}
    specification = replace(specify(Frame(columns), options, {}), diagnostics=loaded.diagnostics)
    return specification, options, outputs


def _backtest(given: dict[str, Any], *, as_json: bool) -> str:
    specification, options, outputs = _read({**given, "backtest": True})
    placebos = run_backtest(specification, options)
    latex = as_latex(table_for_journal(placebos))
    outputs.write(lambda: [chart_of(placebos)], [latex], frames.table_of(placebos))
    if as_json:
        warnings = [note.text for note in placebos.notes if note.bears_on_validity]
        return _json(frames.fields_of(placebos), warnings)
    return render.as_text(report_of(placebos))


def _test(given: dict[str, Any], *, as_json: bool) -> str:
    specification, options, outputs = _read(given)
    run, _ = run_command(specification, options)
    reports = reports_of(run)
    widened = None
    if "drift" in given:
        widened = allowing_for_drift(run.test.conf_int, run.test, given["drift"])
        reports.insert(1, drift_interval_report(run.test, given["drift"]))
    # The CSV file holds the further analysis, such as an event study, if one was requested.
    # Otherwise it holds the main test.
    for_csv = next(iter(further_records(run)), run.comparison or run.left_out or run.test)
    outputs.write(lambda: charts_of(run, options.plots), latex_of(run), frames.table_of(for_csv))
    if as_json:
        return _run_json(run, widened)
    return "\n\n\n".join(map(render.as_text, reports))


def _critical_value(given: dict[str, Any], *, as_json: bool) -> str:
    rows = calculator.critical_values(given)
    if as_json:
        return _json(rows)
    if len(rows) == 1 and not rows[0]["approximate"]:
        return f"{rows[0]['critical_value']:.10g}"
    return render.as_text(calculations.critical_values_report(rows))


def _calculate(given: dict[str, Any], *, as_json: bool) -> str:
    with collected_warnings() as warnings:
        values = calculator.calculate(given)
    if as_json:
        return _json(values, warnings)
    return render.as_text(calculations.calculation_report(values, warnings))


_COMMANDS = {
    "test": _test,
    "backtest": _backtest,
    "critical-value": _critical_value,
    "p-value": _calculate,
    "power": _calculate,
}


def _failed(message: str, code: int) -> int:
    print(f"stcluster: error: {message}", file=sys.stderr)
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code.

    The code is 0 on success, whether or not the test rejects. It is 1 for unusable data or files, 2
    for a wrong option and 130 after Ctrl-C.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label may have characters that the console cannot encode. Escape them, and go on.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with spelled_by(spelling):
            given = parse(arguments)
            print(_COMMANDS[given["command"]](given, as_json="json" in given), flush=True)
    except StclusterError as error:
        return _failed(str(error), 2 if error._kind is ErrorKind.OPTION else 1)
    except BrokenPipeError:
        # A program such as `head` has closed the pipe. Discard the remaining output, or Python
        # would report another error when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _failed(f"{error.strerror}: {quoted(error.filename or 'while writing')}.", 1)
    except MemoryError:
        return _failed(OUT_OF_MEMORY, 1)
    except KeyboardInterrupt:
        return 130
    return 0
