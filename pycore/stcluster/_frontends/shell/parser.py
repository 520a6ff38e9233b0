"""The shell's commands and their options, built from the core's tables of options.

An option that the user omits is absent from the parsed result, so the core's default applies.
"""

import argparse
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ... import __version__
from ..._errors import ErrorKind, StclusterError, with_options
from ..._options import (
    CalculatorOptions,
    DesignOptions,
    FurtherOptions,
    HypothesisOptions,
    Option,
    options_of,
)
from .outputs import Outputs
from .readers.files import FORMATS
from .readers.request import Request

_EXIT_CODES = "exit codes: 0 done, rejected or not; 1 unusable data or file; 2 a wrong option"

_PERIODS = ("time", "start", "base")
_PATHS = ("file", "plot", "latex", "csv")

_DRIFT = Option("number", "also give the interval that allows this drift per period")

_TEST_EXAMPLES = """\
  difference-in-differences:
    stcluster test panel.dta y --cluster state --treated 36 --time year --start 2011
  from the pooled model's 0/1 regressor, with bounds on rho and their plot:
    stcluster test panel.csv y --cluster state --time year --treatment law \\
        --sensitivity --plot bounds.pdf
  the analysis that we recommend for a panel, from its formula, with the gaps plot:
    stcluster test panel.csv 'np.log(y) ~ law + x | state + year' --cluster state \\
        --time year --treatment law --preset panel --gaps --plot gaps.pdf
  one ready-made estimate for each cluster:
    stcluster test estimates.csv b --cluster state --treated Texas"""


def spelling(name: str, value: str | bool | None) -> str:
    """Write an option as a shell user types it, such as --event-study or --preset panel."""
    flag = name.replace("_", "-")
    if name == "outcome":
        return "OUTCOME"
    if isinstance(value, str):
        return f"--{flag} {value}" if value.isalnum() else f"--{flag} '{value}'"
    return f"--no-{flag}" if value is False else f"--{flag}"


class _Parser(argparse.ArgumentParser):
    """An argument parser that raises `StclusterError` for a wrong option, instead of exiting."""

    def __init__(self, **options: Any) -> None:
        # Abbreviations are not allowed, since a new option could make one ambiguous.
        super().__init__(
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **options,
        )
        # Without this, argparse would take a number such as -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> Any:
        raise StclusterError(f"{message}\nSee '{self.prog} --help'.", ErrorKind.OPTION)


class _Numbers(argparse.Action):
    """An argparse action that reads a list of numbers separated by spaces or commas.

    The action's `const` holds the type to convert them to, which is int or float.
    """

    def __call__(self, _: Any, namespace: Any, values: Any, __: Any = None) -> None:
        typed = " ".join(values)
        try:
            numbers = list(map(self.const, typed.replace(",", " ").split() or [""]))
        except ValueError:
            wanted = "whole numbers" if self.const is int else "numbers"
            raise argparse.ArgumentError(self, f"needs {wanted}; got {typed!r}") from None
        setattr(namespace, self.dest, getattr(namespace, self.dest, []) + numbers)


def _number_or_word(text: str) -> float | str:
    """Convert text to a number if possible, for an option such as --rho that also takes a word."""
    try:
        return float(text)
    except ValueError:
        return text


def _add_option(
    group: Any, name: str, about: Option, *, required: bool, several_periods: bool
) -> None:
    """Add one of the core's options to an argparse group.

    If `several_periods` is True, --time, --start and --base each accept more than one value.
    """
    text = with_options(about.help)
    number = {"number": float, "integer": int}.get(about.kind)
    if about.kind == "flag":
        action = "store_false" if about.default else "store_true"
        if about.default:
            text = f"do not {text}"
        group.add_argument(spelling(name, not about.default), dest=name, action=action, help=text)
        return
    settings: dict[str, Any] = {"type": number, "choices": about.choices or None}
    if number and about.choices:
        settings = {"type": _number_or_word}
    if about.many:
        settings = {"action": _Numbers if number else "extend", "const": number, "nargs": "+"}
    if name in _PERIODS:
        settings = {"nargs": "+" if several_periods else None}
    if about.kind in ("column", "value"):
        settings["metavar"] = about.kind.upper()
    if about.default not in (None, ()):
        text += f" (default {about.default})"
    group.add_argument(
        spelling(name, None), required=required, help=text.replace("%", "%%"), **settings
    )


def _calculator(*names: str, lists: bool = False) -> dict[str, dict[str, Option]]:
    """Return the options of a command that needs no data, as one section of its help.

    The options are those in `names`, plus rho, k, alpha and alternative. If `lists` is True, the
    options m, rho, k and alpha each accept several values.
    """
    table = options_of(CalculatorOptions)
    chosen = {name: table[name] for name in (*names, "rho", "k", "alpha", "alternative")}
    if lists:
        chosen.update({n: table[n]._replace(many=True) for n in ("m", "rho", "k", "alpha")})
    return {"the test": chosen}


class _Subcommand(NamedTuple):
    """The help text and the options of one command, such as `stcluster test`.

    Attributes
    ----------
    summary : str
        A one-line description.
    usage : str
        The arguments on the usage line. Every option that appears here is made required.
    examples : str
        The examples at the end of the help.
    sections : mapping
        For each heading in the help, the options under it, by name.
    """

    summary: str
    usage: str
    examples: str
    sections: Mapping[str, Mapping[str, Option]]


_COMMANDS = {
    "test": _Subcommand(
        "run the test on a data file",
        "FILE OUTCOME --cluster COLUMN",
        _TEST_EXAMPLES,
        {
            "the design": options_of(DesignOptions),
            "the test": options_of(HypothesisOptions),
            "more analyses": {**options_of(FurtherOptions), "drift": _DRIFT},
            "files to write": options_of(Outputs),
            "reading the file (detected unless given)": options_of(Request),
        },
    ),
    "backtest": _Subcommand(
        "run placebo laws before the real start, and find the detectable effect",
        "FILE OUTCOME --cluster COLUMN",
        "  stcluster backtest panel.csv y --cluster state --treated 36 --time year \\\n"
        "      --start 2011 --preset panel --plot placebos.pdf",
        {
            "the design": options_of(DesignOptions),
            "the test": options_of(HypothesisOptions),
            "the placebos": {
                "draws": Option("integer", "the most placebos to run (default 200)"),
                "seed": Option("integer", "the seed for sampling them", 0),
            },
            "files to write": options_of(Outputs),
            "reading the file (detected unless given)": options_of(Request),
        },
    ),
    "critical-value": _Subcommand(
        "a critical value, or a table of them over lists of values",
        "--m M [M ...]",
        "  stcluster critical-value --m 10\n"
        "  stcluster critical-value --m 5 10 25 --rho 0.5 1 2 --k 1 2 --alpha 0.01 0.05",
        _calculator("m", "approximate", lists=True),
    ),
    "p-value": _Subcommand(
        "the p-value of a statistic",
        "--t T --m M",
        "  stcluster p-value --t 2.5 --m 9 --rho 0.5",
        _calculator("t", "m"),
    ),
    "power": _Subcommand(
        "power, and the minimum detectable effect",
        "--control-sd SD [SD ...] --treated-sd SD",
        "  stcluster power --control-sd 1 --m 10 --treated-sd 1 --effect 3\n"
        "  stcluster power --control-sd 1 1.5 2 2 --treated-sd 2 --rho 2 --power 0.9",
        _calculator("control_sd", "m", "treated_sd", "effect", "power", "method"),
    ),
}


def _add_command(commands: Any, name: str, command: _Subcommand, *, several_periods: bool) -> None:
    parser = commands.add_parser(
        name,
        help=command.summary,
        description=f"{command.summary[0].upper()}{command.summary[1:]}.",
        usage=f"%(prog)s {command.usage} [options]",
        epilog=f"examples:\n{command.examples}\n\n{_EXIT_CODES}",
    )
    parser.add_argument("--json", action="store_true", help="print unrounded values as JSON")
    if command.usage.startswith("FILE"):
        parser.add_argument("file", metavar="FILE", help=f"{FORMATS}; - for standard input")
    for title, options in command.sections.items():
        group = parser.add_argument_group(title)
        for option, about in options.items():
            flag = spelling(option, None)
            if flag == "OUTCOME":
                parser.add_argument(option, metavar=flag, help=about.help)
            else:
                _add_option(
                    group,
                    option,
                    about,
                    required=flag in command.usage.split(),
                    several_periods=several_periods,
                )


def _parse(arguments: Sequence[str] | None, *, several_periods: bool) -> dict[str, Any]:
    parser = _Parser(
        prog="stcluster",
        description="Inference with a single treated cluster, by Lau and Li's t-test.",
        epilog=f"See 'stcluster COMMAND --help' for options and examples.\n\n{_EXIT_CODES}",
    )
    parser.add_argument("--version", action="version", version=f"stcluster {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        _add_command(commands, name, command, several_periods=several_periods)
    return vars(parser.parse_args(arguments))


def _as_typed(value: Any) -> Any:
    """Recover the accented letters in an argument, or in a list of arguments.

    Under an ASCII locale, Python leaves their bytes undecoded. They are decoded here as UTF-8 or,
    if that fails, as Windows-1252.
    """
    if isinstance(value, list):
        return list(map(_as_typed, value))
    if not isinstance(value, str) or not re.search("[\udc80-\udcff]", value):
        return value
    try:
        return os.fsencode(value).decode()
    except UnicodeError:
        return os.fsencode(value).decode("cp1252", errors="replace")


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """Parse the command line into a dictionary that has only the options that were given."""
    try:
        given = _parse(arguments, several_periods=True)
    except StclusterError as error:
        # In `--time year FILE OUTCOME`, --time takes all three words as time columns.
        # Try again with only one value each for --time, --start and --base.
        try:
            given = _parse(arguments, several_periods=False)
        except StclusterError:
            raise error from None
    return {name: value if name in _PATHS else _as_typed(value) for name, value in given.items()}
