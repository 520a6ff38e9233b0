"""The functions that the ado-files call, one for each step of a Stata command.

None of them returns a value or raises an exception. Each sets the local `stc_rc` to a Stata return
code, which is 0 on success, and the ado-file exits if the code is not 0.
"""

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
    """Run a function so that an exception becomes a printed message and a code in `stc_rc`."""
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
    """Print the reports and notes, unless the command was run quietly."""
    if local("stc_noisily") == "1":
        text = "\n\n".join([*map(as_text, reports), *notes])
        for line in ["", *text.splitlines()]:
            SFIToolkit.displayln(line, asis=True)


def _charts(run: Analyses | Placebos) -> list[Chart]:
    """Return the charts that the user's options ask for.

    The option graph asks for the chart of every analysis. Each of the options trends, gaps and
    rhoplot asks for one particular chart. If none of those three is given, name() or graphoptions()
    implies graph.
    """
    kinds = [kind for word, kind in _PLOTS.items() if local(word)]
    draws_all = local("graph") or (not kinds and (local("name") or local("graphoptions")))
    if isinstance(run, Placebos):
        return [chart_of(run)] if draws_all else []
    return charts_of(run, kinds) if draws_all else [chart_of(run.test, kind) for kind in kinds]


def _set_graphs(run: Analyses | Placebos) -> None:
    """Put each chart's `twoway` arguments in the locals stc_graph1, stc_graph2 and so on."""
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
        max_length = int(local("stc_max_text")) - len(closing) - 100
        Macro.setLocal(f"stc_graph{position}", f"{twoway.within(chart, max_length)} {closing}")


def _present(run: Analyses, drift: float | None, notes: Iterable[str] = ()) -> None:
    """Prepare r(table) and the graphs for the ado-file, and print the results."""
    as_ratio = wants_ratios(run.test.estimates.family)
    Macro.setLocal("stc_has_test", "1")
    results.set_table(run.test, as_ratio=as_ratio)
    _set_graphs(run)
    reports = reports_of(run)
    if drift is not None:
        reports.insert(1, drift_report(run.test, drift, as_ratio=as_ratio))
    _show([*reports, *([ratios_report(run)] if as_ratio else [])], notes)


def _check_no_estimate_is_needed(words: Iterable[str]) -> None:
    """Raise an error if any option in `words`, or irr or eform, was typed.

    These options need an estimated effect, and data with no treated period do not give one.
    """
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
    """Run, store and print only the backtest (placebo tests), for data with no treated period."""
    extras = [
        name for name in options_of(FurtherOptions) if name not in ("backtest", "draws", "seed")
    ]
    _check_no_estimate_is_needed([*map(word_of, extras), "drift"])
    placebos = run_backtest(command.specification, command.options)
    left_out = results.set_backtest_alone(placebos, command.specification, command.options)
    _present_backtest(placebos, [*notes, *left_out])


def _with_guessed_cluster(run: Analyses, assignment: Assignment, panel: str) -> Analyses:
    """Add a warning if the cluster was taken from xtset and several clusters are treated at once.

    The cluster is then xtset's panel variable. Its units may really be parts of one larger cluster,
    like the counties of a treated state.
    """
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
    """Handle stcluster typed without a varlist, by putting a full command in `stc_command`.

    After a regression, the full command tests that regression. After an earlier stcluster command,
    it repeats that command with the newly typed options. The ado-file then runs the full command.
    If only the display is to change, the local `stc_command` is left empty, and the ado-file
    replays the stored results.
    """
    _check_version()
    _, typed = main_and_options(local("stc_typed"))
    is_ours = stored("cmd") == "stcluster"
    command = changed_command(stored("cmdline"), typed) if is_ours else full_command(typed)
    Macro.setLocal("stc_command", command)
    if command:
        _show([], [f". stcluster {command}"])


@_command()
def list_lags() -> None:
    """List in `stc_lags` the variables of absorb() that have time-series operators, such as L.x.

    Python cannot read these directly, so the ado-file generates a temporary variable for each.
    """
    _check_version()
    names = variables_in(absorbed_effects(local("absorb")))
    Macro.setLocal("stc_lags", " ".join(name for name in names if "." in name))


@_command()
def estimate() -> None:
    """Run the analysis that the user typed, print it, and prepare its stored results."""
    _check_version()
    twoway.check_name(local("name"))
    command = read_command()
    drift = options.drift()
    Macro.setLocal("stc_clustvar", str(command.options.cluster))
    notes = [
        f"Note: {role}({name}) is taken from xtset." for role, name in command.from_xtset.items()
    ]
    if command.precedes_study:
        _backtest_alone(command, notes)
        return
    wants_ratios(command.options.family)  # a misplaced irr fails here, before the slow work
    run, fits = run_command(command.specification, command.options)
    if panel := command.from_xtset.get("cluster"):
        run = _with_guessed_cluster(run, fits.sample.assignment, panel)
    # e(sample) normally marks only the rows that enter the estimates. But the other rows can affect
    # an estimated rho (the ratio of treated to control noise). So a command with "if e(sample)"
    # leaves all its rows marked, and gives the same result when run again.
    if not re.search(r"(?<![!~])e\(sample\)", local("if")):
        unmark_all_but(rows_used(fits))
    _present(run, drift, notes + results.set_results(run, fits, drift))


@_command()
def replay() -> None:
    """Print the results stored in e() again.

    If level() has changed, the test is recomputed at the new level. Further analyses, such as an
    event study, are then not shown, because they were computed at the old level.
    """
    _check_version()
    twoway.check_name(local("name"))
    run = results.saved_run()
    alpha = options.alpha()
    if isinstance(run, Placebos):
        _check_no_estimate_is_needed(_PLOTS)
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
    """Run stclusteri, which gives critical values, p-values and power without data."""
    _check_version()
    with collected_warnings() as warnings:
        values = calculator.calculate(options.given(CalculatorOptions, but=("null", "approximate")))
    names = ("m", "rho", "k", "critical_value", "pvalue", "power", "minimum_detectable_effect")
    results.set_numbers({name: values.get(name) for name in names})
    _show([calculation_report(values, warnings)])
