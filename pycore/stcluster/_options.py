"""Define each option once, with its type, default, check and help text.

The shell's parser and the Stata and R front ends are built from these tables. A test checks that
the Python signatures, the ado-file's `syntax` and the help pages agree with them.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, partial
from numbers import Real
from typing import Any, Final, Literal, NamedTuple, TypeVar

from . import _checks as check
from ._errors import ErrorKind, StclusterError, option

Kind = Literal["column", "value", "number", "integer", "flag", "text"]
# Never change the settings of a released preset: users' published results depend on them.
PRESETS: Final = {"panel": {"slopes": "common", "baseline": "auto", "rho": "auto"}}
AnyOptionTable = TypeVar("AnyOptionTable", bound="OptionTable")


class Option(NamedTuple):
    """Describe one option.

    Attributes
    ----------
    kind : The type of its value. A "column" is a column's name, and a "value" is a value in the
        data, such as a state or a year.
    help : The help text, in which the names of other options are in backticks.
    default : The value that is used if the user gives none.
    many : True if it accepts several values.
    check : A function that validates a value and returns it in standard form.
    choices : The words that it accepts. A numeric option may accept some too, such as "auto".
    of : For a "value", the option that names the value's column, such as "time" for `start`.
    needs : Names of other options, separated by spaces. If this option is given, at least one of
        those must be given too.
    """

    kind: Kind
    help: str
    default: Any = None
    many: bool = False
    check: Callable[[Any], Any] | None = None
    choices: Sequence[str] = ()
    of: str = ""
    needs: str = ""

    def checked(self, name: str, value: Any) -> Any:
        """Validate a value for the option called `name`, and return it in standard form."""
        if isinstance(value, str) and value in self.choices:
            return value
        if self.check:
            return self.check(value)
        if self.choices:
            return check.choice(name, value, self.choices)
        if self.kind == "column" and self.many:
            return () if value is None else tuple(check.as_list(value))
        return check.flag(name, value) if self.kind == "flag" else value


def entry(kind: Kind, help: str, default: Any = None, **more: Any) -> Any:
    """Declare an option as a dataclass field, with its `Option` in the field's metadata."""
    return field(default=default, metadata={"option": Option(kind, help, default, **more)})


class Default:
    """Wrap a default value in a function's signature, to show that the user did not pass one.

    The wrapper prints and compares like the value itself. A preset (a named set of option values)
    may override a wrapped default, but never a value that the user passed.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __repr__(self) -> str:
        return repr(self.value)

    def __eq__(self, other: object) -> bool:
        return bool(self.value == other)

    def __hash__(self) -> int:
        return hash(self.value)


def default(value: Any) -> Any:
    """Wrap a value in `Default`, typed as Any so that it fits any parameter's annotation."""
    return Default(value)


def options_of(table: type) -> Mapping[str, Option]:
    """Return the options that a table class declares, by name."""
    return _entries(table)


@cache
def _entries(table: Any) -> dict[str, Option]:
    return {f.name: f.metadata["option"] for f in fields(table) if f.metadata}


@dataclass(frozen=True)
class OptionTable:
    """Serve as the base class for tables of options, which are validated on construction.

    An option that the user left out holds its default.
    """

    def __post_init__(self) -> None:
        options = options_of(type(self))
        for name, about in options.items():
            if getattr(self, name) is about.default:
                continue
            value = about.checked(name, getattr(self, name))
            # The dataclass is frozen, so the checked value is written to its dictionary.
            vars(self)[name] = value
            given = about.needs and (
                value is not None if about.default is None else value != about.default
            )
            others = {other: getattr(self, other) for other in about.needs.split()}
            if given and all(each is None or each is False for each in others.values()):
                needed = [option(other, options[other].kind == "flag" or None) for other in others]
                message = f"{option(name)} needs {' or '.join(needed)}."
                raise StclusterError(message, ErrorKind.OPTION)

    @classmethod
    def from_mapping(cls: type[AnyOptionTable], given: Mapping[str, Any]) -> AnyOptionTable:
        """Build the table from a mapping, ignoring any keys that are not its options."""
        return cls(**{name: given[name] for name in options_of(cls) if name in given})


def _integer(name: str, lowest: int) -> Callable[[Any], int]:
    """Return a check that the option is a whole number of at least `lowest`."""
    return partial(check.whole_number, name, lowest=lowest)


def _unwrapped(value: Any) -> Any:
    """Return the item of a one-item list, and any other value unchanged.

    `time`, `start` and `base` need a list only if a period spans columns, such as year and month.
    """
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _baseline(value: Any) -> int | None:
    """Validate a `baseline` other than "auto". Return the number of periods, or None for "all"."""
    if value == "all":
        return None
    if isinstance(value, str):
        raise check.option_error("baseline", "be a whole number or auto, or all", value)
    return check.whole_number("baseline", value, lowest=1)


def _window(value: Any) -> tuple[int, int]:
    """Validate an event study's `window`, and return its first and last event times."""
    ends = check.as_list(value)
    if len(ends) == 2 and all(isinstance(end, Real) and end % 1 == 0 for end in ends):
        first, last = map(int, ends)
        if first <= 0 <= last:
            return first, last
    wanted = "be two event times, such as -5 and 5: the first at most 0, and the last at least 0"
    raise check.option_error("window", wanted, value)


def _time_format(value: Any) -> str:
    """Validate `time_format`, which must be "number" or contain strptime codes."""
    if not isinstance(value, str) or ("%" not in value and value != "number"):
        raise check.option_error(
            "time_format", "be number, or strptime's codes such as %m%y", value
        )
    return value


@dataclass(frozen=True)
class DesignOptions(OptionTable):
    """Hold the options that say what is estimated: the columns, the treatment and the model."""

    outcome: Hashable = entry("column", "a column, or a formula such as 'np.log(y) ~ x | county'")
    cluster: Hashable = entry("column", "the clusters, such as states")
    treated: Any = entry("value", "the treated clusters' values or labels", many=True, of="cluster")
    time: Any = entry(
        "column", "the periods; or several columns, coarsest first", many=True, check=_unwrapped
    )
    time_format: str | None = entry(
        "text",
        "how to read the periods: strptime's codes, such as %m%y, or number",
        check=_time_format,
        needs="time",
    )
    start: Any = entry("value", "the first treated period", many=True, check=_unwrapped, of="time")
    post: Hashable = entry("column", "0/1: the treated periods, in place of `start`")
    treatment: Hashable = entry(
        "column", "0/1: the pooled regressor, in place of `treated` and `start`"
    )
    cohort: Hashable = entry(
        "column", "each cluster's first treated period (0 or missing: never)", needs="time"
    )
    preset: str | None = entry(
        "text",
        "panel: common slopes, the auto baseline and the auto rho, unless you give those",
        choices=tuple(PRESETS),
        needs="time",
    )
    baseline: int | Literal["auto"] | None = entry(
        "integer",
        "compare with only this many pre-treatment periods (default: all), or weight them: auto",
        check=_baseline,
        choices=("auto",),
        needs="time",
    )
    anticipation: int = entry(
        "integer",
        "leave out this many periods just before treatment",
        0,
        check=_integer("anticipation", 0),
        needs="time",
    )
    horizon: int | None = entry(
        "integer",
        "use only this many periods from each start on (default: all)",
        check=_integer("horizon", 1),
        needs="time",
    )
    group: Hashable = entry("column", "0/1: the exposed group, for triple differences")
    exposed: Any = entry("value", "its exposed values, if not 0/1", many=True, of="group")
    covariates: tuple[Hashable, ...] = entry(
        "column", "further regressors; text becomes dummies", (), many=True
    )
    absorb: tuple[Hashable, ...] = entry(
        "column", "further fixed effects, such as counties", (), many=True
    )
    weights: Hashable = entry("column", "regression weights")
    family: str = entry(
        "text",
        "poisson for counts: the mean is multiplicative, and the effect a log ratio",
        "linear",
        choices=("linear", "poisson"),
    )
    exposure: Hashable = entry("column", "for counts: the population or time at risk")
    slopes: str = entry(
        "text",
        "each cluster's own slopes and effects, or common ones as in a pooled regression",
        "own",
        choices=("own", "common"),
    )
    period_effects: bool = entry("flag", "remove common period effects first", True)
    size: Hashable = entry(
        "column", "the people behind each row of collapsed data (default: row counts)"
    )


@dataclass(frozen=True)
class HypothesisOptions(OptionTable):
    """Hold the options of the test: the null, the level, and the variance bound (rho and k)."""

    rho: Any = entry(
        "number",
        "a number or auto: sd(treated) is at most RHO times ...",
        1.0,
        check=check.rho,
        choices=("auto",),
    )
    k: int = entry("integer", "... the K-th smallest control sd", 1, check=_integer("k", 1))
    alpha: float = entry("number", "significance level", 0.05, check=check.alpha)
    alternative: str = entry(
        "text", "the side", "two-sided", choices=("two-sided", "greater", "less")
    )
    null: float = entry(
        "number", "the effect under the null", 0.0, check=partial(check.number, "null")
    )


@dataclass(frozen=True)
class FurtherOptions(OptionTable):
    """Hold the requests for further analyses, such as an event study or a backtest.

    These are options in the shell and in Stata. In Python and R, each analysis is a function.
    """

    sensitivity: bool = entry("flag", "the largest rho that rejects, for every k", False)
    sensitivity_alpha: Any = entry(
        "number", "its levels (default: `alpha`)", many=True, needs="sensitivity"
    )
    sensitivity_k: Any = entry(
        "integer", "its values of k (default: all)", many=True, needs="sensitivity"
    )
    trends: bool = entry("flag", "plot the observed outcome and its counterfactual", False)
    gaps: bool = entry("flag", "plot the treated cluster's gap over the controls' gaps", False)
    rho_plot: bool = entry("flag", "plot the interval against rho", False)
    leave_one_out: bool = entry("flag", "the test without each control in turn", False)
    event_study: bool = entry("flag", "one test for each period", False)
    base: Any = entry(
        "value",
        "its base (default: the last period before)",
        many=True,
        check=_unwrapped,
        of="time",
        needs="event_study",
    )
    window: tuple[int, int] | None = entry(
        "integer",
        "its first and last event times, such as -5 5; a row at either end pools the rest",
        many=True,
        check=_window,
        needs="event_study",
    )
    compare: bool = entry("flag", "the Hagemann, Conley-Taber and Ferman-Pinto tests", False)
    robustness: bool = entry("flag", "the same test under a fixed list of variations", False)
    backtest: bool = entry("flag", "placebo laws in these data, before the real start", False)
    draws: int | None = entry(
        "integer",
        "bootstrap draws for `compare` (default 9999); the most placebos in a backtest (200)",
        check=_integer("draws", 10),
        needs="compare backtest",
    )
    seed: int = entry(
        "integer", "their seed", 0, check=_integer("seed", 0), needs="compare backtest"
    )


@dataclass(frozen=True)
class Options(FurtherOptions, HypothesisOptions, DesignOptions):
    """Hold all the options of a test on data.

    `left_to_preset` lists the options that `preset="panel"` would set and that the user did not
    give. The list is filled in even if that preset is not used.
    """

    left_to_preset: tuple[str, ...] = ()

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Options":
        """Build the options from the user's arguments, and let any preset fill in the rest."""
        chosen = {
            name: given[name]
            for name in options_of(cls)
            if name in given and not isinstance(given[name], Default)
        }
        left = tuple(name for name in PRESETS["panel"] if name not in chosen)
        if (preset := chosen.get("preset")) is not None:
            chosen = {**PRESETS[check.choice("preset", preset, list(PRESETS))], **chosen}
        return cls(**chosen, left_to_preset=left)

    @property
    def plots(self) -> list[str]:
        """The kinds of plot that were asked for."""
        asked = {"trends": self.trends, "gaps": self.gaps, "rho": self.rho_plot}
        return [kind for kind in asked if asked[kind]]


@dataclass(frozen=True)
class CalculatorOptions(HypothesisOptions):
    """Hold the options of the calculators, which give critical values or power without any data."""

    m: int | None = entry("integer", "the number of controls")
    t: float | None = entry("number", "the statistic T")
    control_sd: Any = entry("number", "each control estimate's sd, or one for all `m`", many=True)
    treated_sd: float | None = entry("number", "the treated estimate's sd")
    effect: float | None = entry("number", "the true effect, minus the null")
    power: float = entry("number", "the power to reach", 0.8, check=check.power)
    method: str = entry("text", "for power", "exact", choices=("exact", "bound", "large_m"))
    approximate: bool = entry("flag", "the large-m approximation, which is too small", False)


COLUMN_OPTIONS = [
    name for name, about in options_of(DesignOptions).items() if about.kind == "column"
]
# These options name columns whose values are labels or flags, and not quantities.
IDENTIFIER_ROLES = ("post", "treatment", "cohort", "group", "cluster", "time", "absorb")


def column_roles(given: Mapping[str, Any]) -> dict[str, str]:
    """Map each column name in the options to the option that uses it, such as "outcome"."""
    roles: dict[str, str] = {}
    # If two options use the same column, the first option is recorded. So visit the options that
    # need numbers first, then those that take labels or flags, and `covariates` last.
    for role in sorted(COLUMN_OPTIONS, key=lambda r: (r == "covariates", r in IDENTIFIER_ROLES)):
        for name in check.as_list(given.get(role) or []):
            roles.setdefault(name, role)
    return roles
