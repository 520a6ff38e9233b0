"""The commands and their options. An option left out is absent, so the core's default applies."""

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
    flag = name.replace("_", "-")
    if name == "outcome":
        return "OUTCOME"
    if isinstance(value, str):
        return f"--{flag} {value}" if value.isalnum() else f"--{flag} '{value}'"
    return f"--no-{flag}" if value is False else f"--{flag}"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would stop working whenever an option was added.
        super().__init__(
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **options,
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-3 is a value

    def error(self, message: str) -> Any:
        raise StclusterError(f"{message}\nSee '{self.prog} --help'.", ErrorKind.OPTION)


class _Numbers(argparse.Action):
    """Numbers separated by spaces or commas; `const` is their type."""

    def __call__(self, _: Any, namespace: Any, values: Any, __: Any = None) -> None:
        typed = " ".join(values)
        try:
            numbers = list(map(self.const, typed.replace(",", " ").split() or [""]))
        except ValueError:
            wanted = "whole numbers" if self.const is int else "numbers"
            raise argparse.ArgumentError(self, f"needs {wanted}; got {typed!r}") from None
        setattr(namespace, self.dest, getattr(namespace, self.dest, []) + numbers)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _add_option(
    group: Any, name: str, about: Option, *, required: bool, several_periods: bool
) -> None:
    text, number = with_options(about.help), {"number": float, "integer": int}.get(about.kind)
    if about.kind == "flag":
        action, text = ("store_false", f"do not {text}") if about.default else ("store_true", text)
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
    table = options_of(CalculatorOptions)
    chosen = {name: table[name] for name in (*names, "rho", "k", "alpha", "alternative")}
    if lists:
        chosen.update({n: table[n]._replace(many=True) for n in ("m", "rho", "k", "alpha")})
    return {"the test": chosen}


class _Subcommand(NamedTuple):
    """The options that `usage` shows are required."""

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
            "more analyses": options_of(FurtherOptions),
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
            "the placebos": {name: options_of(FurtherOptions)[name] for name in ("draws", "seed")},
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
    """Under an ASCII locale, accented letters arrive as undecoded bytes."""
    if isinstance(value, list):
        return list(map(_as_typed, value))
    if not isinstance(value, str) or not re.search("[\udc80-\udcff]", value):
        return value
    try:
        return os.fsencode(value).decode()
    except UnicodeError:
        return os.fsencode(value).decode("cp1252", errors="replace")


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    try:
        given = _parse(arguments, several_periods=True)
    except StclusterError as error:
        # In `--time year FILE OUTCOME`, the last two are no time columns.
        try:
            given = _parse(arguments, several_periods=False)
        except StclusterError:
            raise error from None
    return {name: value if name in _PATHS else _as_typed(value) for name, value in given.items()}
