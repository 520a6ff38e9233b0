"""What each Stata command does. Each reports through `stc_rc`, and returns and raises nothing."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from sfi import Macro, SFIToolkit

from ... import __version__
from ..._analyses.backtest import run_backtest
from ..._analyses.command import run_command
from ..._design.assignment import Assignment
from ..._errors import ErrorKind, Note, StclusterError, collected_warnings, spelled_by
from ..._inference.analyses import Analyses
from ..._inference.ttest import full_test
from ..._inference.variations import Placebos
from ..._options import CalculatorOptions, FurtherOptions, options_of
from ..._report.calculations import calculation_report
from ..._report.charts import chart_of
from ..._report.commands import charts_of, reports_of
from ..._report.description import rows_used
from ..._report.layers import Chart
from ..._report.render import Report, as_text
from ..._report.summaries import report_of
from .. import calculator
from ..guard import explained
from . import options, results, twoway
from .absorb import absorbed_effects, variables_in
from .drift import drift_report
from .last_regression import full_command, stored, stored_number
from .options import local
from .ratios import ratios_report, wants_ratios
from .regression import Command, read_command
from .rerun import changed_command
from .syntax import main_and_options, word_of
from .variables import unmark_all_but

_RETURN_CODES = {
    ErrorKind.OPTION: 198,
    ErrorKind.NOT_FOUND: 111,
    ErrorKind.TYPE: 109,
    ErrorKind.DATA: 459,
    ErrorKind.NO_ROWS: 2000,
    ErrorKind.TOO_FEW: 2001,
    ErrorKind.NO_ESTIMATES: 301,
    None: 498,
}
_PLOTS = {"trends": "trends", "gaps": "gaps", "rhoplot": "rho"}


def _fail(message: str, kind: ErrorKind | None) -> None:
    SFIToolkit.errprintln(message, asis=True)
    Macro.setLocal("stc_rc", str(_RETURN_CODES[kind]))


@contextmanager
def _command() -> Iterator[None]:
    try:
        with spelled_by(options.spelling):
            yield
    except Exception as error:
        _fail(*explained(error))
    else:
        Macro.setLocal("stc_rc", "0")


def _check_version() -> None:
    if local("stc_version") != __version__:
        raise StclusterError(
            f"The ado-files are version {local('stc_version')}, but the Python core is "
            f"{__version__}. Type stcluster_setup for the command that mends this."
        )


def _show(reports: Iterable[Report], notes: Iterable[str] = ()) -> None:
    if local("stc_noisily") == "1":
        text = "\n\n".join([*map(as_text, reports), *notes])
        for line in ["", *text.splitlines()]:
            SFIToolkit.displayln(line, asis=True)


def _charts(run: Analyses | Placebos) -> list[Chart]:
    kinds = [kind for word, kind in _PLOTS.items() if local(word)]
    draws_all = local("graph") or (not kinds and (local("name") or local("graphoptions")))
    if isinstance(run, Placebos):
        return [chart_of(run)] if draws_all else []
    return charts_of(run, kinds) if draws_all else [chart_of(run.test, kind) for kind in kinds]


def _set_graphs(run: Analyses | Placebos) -> None:
    charts = _charts(run)
    if len(charts) > 1 and re.search(r"\b(sav\w*|name)\(", local("graphoptions")):
        raise StclusterError(
            f"There are {len(charts)} graphs, so graphoptions() cannot save or name them. Use "
            "name(), and then graph save.",
            ErrorKind.OPTION,
        )
    Macro.setLocal("stc_graphs", str(len(charts)))
    for position, chart in enumerate(charts, start=1):
        name = twoway.graph_name(chart, local("name"), one_of_several=len(charts) > 1)
        closing = twoway.closing_options(chart, name, local("graphoptions"))
        most = int(local("stc_max_text")) - len(closing) - 100
        Macro.setLocal(f"stc_graph{position}", f"{twoway.within(chart, most)} {closing}")


def _present(run: Analyses, drift: float | None, notes: Iterable[str] = ()) -> None:
    """Leave r(table) and the graphs for the ado, and print the results."""
    as_ratio = wants_ratios(run.test.estimates.family)
    Macro.setLocal("stc_has_test", "1")
    results.set_table(run.test, as_ratio=as_ratio)
    _set_graphs(run)
    reports = reports_of(run)
    if drift is not None:
        reports.insert(1, drift_report(run.test, drift, as_ratio=as_ratio))
    _show([*reports, *([ratios_report(run)] if as_ratio else [])], notes)


def _refuse_before_the_study(words: Iterable[str]) -> None:
    """Refuse any of these options, which need an estimate of the effect."""
    if typed := [word for word in (*words, "irr", "eform") if local(word)]:
        raise StclusterError(
            "There is no treated period, since start() is absent or follows the data, so only "
            f"the backtest can be run. Leave out {', '.join(typed)}.",
            ErrorKind.OPTION,
        )


def _present_backtest(placebos: Placebos, notes: Iterable[str] = ()) -> None:
    Macro.setLocal("stc_has_test", "0")
    _set_graphs(placebos)
    why = "Note: there is no treated period in these data, so no effect was estimated."
    _show([report_of(placebos)], [why, *notes])


def _backtest_alone(command: Command, notes: Iterable[str]) -> None:
    extras = [
        name for name in options_of(FurtherOptions) if name not in ("backtest", "draws", "seed")
    ]
    _refuse_before_the_study([*map(word_of, extras), "drift"])
    placebos = run_backtest(command.specification, command.options)
    left_out = results.set_backtest_alone(placebos, command.specification, command.options)
    _present_backtest(placebos, [*notes, *left_out])


def _with_guessed_cluster(run: Analyses, assignment: Assignment, panel: str) -> Analyses:
    """Warn if panels start treatment together, since they may well be parts of one cluster."""
    together = max(len(cohort.clusters) for cohort in assignment.cohorts)
    if assignment.swapped:
        together = len(assignment.controls)
    if together == 1:
        return run
    warning = Note(
        f"{together} clusters are treated together, and the cluster was not named: it is the "
        f"panel variable, '{panel}'. If they share shocks, as the counties of a treated state do, "
        "the test rejects far too often. Name the level at which treatment was assigned in "
        "cluster().",
        bears_on_validity=True,
    )
    return replace(run, test=replace(run.test, notes=(warning, *run.test.notes)))


@_command()
def follow_regression() -> None:
    """Write out the command for the last regression, or our own last command with its changes.

    The ado then runs it like any other. If there is none to write, it replays the results.
    """
    _check_version()
    typed = main_and_options(local("stc_typed"))[1]
    is_ours = stored("cmd") == "stcluster"
    command = changed_command(stored("cmdline"), typed) if is_ours else full_command(typed)
    Macro.setLocal("stc_command", command)
    if command:
        _show([], [f". stcluster {command}"])


@_command()
def list_lags() -> None:
    """Name the variables in absorb() that have time-series operators, for the ado to generate."""
    _check_version()
    names = variables_in(absorbed_effects(local("absorb")))
    Macro.setLocal("stc_lags", " ".join(name for name in names if "." in name))


@_command()
def estimate() -> None:
    _check_version()
    twoway.check_name(local("name"))
    command, drift = read_command(), options.drift()
    Macro.setLocal("stc_clustvar", str(command.options.cluster))
    notes = [
        f"Note: {role}({name}) is taken from xtset." for role, name in command.from_xtset.items()
    ]
    if command.precedes_study:
        _backtest_alone(command, notes)
        return
    wants_ratios(command.options.family)  # refuse before the work starts
    run, fits = run_command(command.specification, command.options)
    if panel := command.from_xtset.get("cluster"):
        run = _with_guessed_cluster(run, fits.sample.assignment, panel)
    # Rows that no estimate rests on still inform rho, so the same line must find them again.
    if not re.search(r"(?<![!~])e\(sample\)", local("if")):
        unmark_all_but(rows_used(fits))
    _present(run, drift, notes + results.set_results(run, fits, drift))


@_command()
def replay() -> None:
    """Show e() again. A new level leaves out the extras, which are at the old one."""
    _check_version()
    twoway.check_name(local("name"))
    run, alpha = results.saved_run(), options.alpha()
    if isinstance(run, Placebos):
        _refuse_before_the_study(_PLOTS)
        if alpha is not None and alpha != run.alpha:
            raise StclusterError(
                "A backtest cannot be replayed at another level. To run it again, type "
                f"stcluster, backtest level({local('level')}).",
                ErrorKind.OPTION,
            )
        _present_backtest(run)
        return
    test = run.test
    if alpha is not None and alpha != test.hypothesis.alpha:
        again = full_test(test.estimates, replace(test.hypothesis, alpha=alpha))
        kept = {name: getattr(test, name) for name in ("notes", "suggests_preset", "version")}
        run = Analyses(replace(again, **kept))
    _present(run, stored_number("drift"))


@_command()
def calculate() -> None:
    _check_version()
    with collected_warnings() as warnings:
        values = calculator.calculate(options.given(CalculatorOptions, but=("null", "approximate")))
    names = ("m", "rho", "k", "critical_value", "pvalue", "power", "minimum_detectable_effect")
    results.set_numbers({name: values.get(name) for name in names})
    _show([calculation_report(values, warnings)])
