"""Read an ado-file's text for its options, locals, calls to Python and stored results."""

import re
from typing import NamedTuple

from support import ROOT


class Option(NamedTuple):
    """One option in a `syntax` statement.

    Attributes
    ----------
    name : str
        The full name, in lower case.
    shortest : int
        The length of the shortest abbreviation that Stata accepts.
    kind : str or None
        The text in its parentheses, such as "varname". It is None for an on/off option.
    required : bool
        Whether the option must be given.
    """

    name: str
    shortest: int
    kind: str | None
    required: bool

    @property
    def local(self):
        """The name of the local that holds the option. Stata drops an on/off option's "no"."""
        return self.name.removeprefix("no") if self.kind is None else self.name


def lines(command):
    """Return an ado-file's statements, with continued lines joined and comment lines removed."""
    text = (ROOT / "stata" / f"{command}.ado").read_text()
    stripped = (line.strip() for line in re.sub(r"\s*///\n\s*", " ", text).splitlines())
    return [line for line in stripped if line and not line.startswith(("*", "//"))]


def options_of(syntax):
    """Parse a `syntax` statement into a list of `Option`s."""
    declared = syntax.partition(",")[2]
    found = []
    for match in re.finditer(r"(\w+)(?:\(([^)]*)\))?", declared):
        capitals = re.match(r"(?:no)?[A-Z]+", match[1])
        required = "[," not in syntax and "[" not in declared[: match.start()]
        shortest = len(capitals[0] if capitals else match[1])
        found.append(Option(match[1].lower(), shortest, match[2], required))
    return found


def section(command, function):
    """Split an ado-file around its call of the Python `function`.

    Returns the last `syntax` statement before the call, all the lines before the call, the call's
    Python code, and the lines from there to the end of the enclosing block or program.
    """
    every = lines(command)
    (call,) = (i for i, line in enumerate(every) if line.endswith(f".{function}()"))
    syntax = ["", *(line for line in every[:call] if line.startswith("syntax"))][-1]
    end = call
    depth = 0
    while (
        every[end] != "end"
        and (depth := depth + every[end].endswith("{") - (every[end] == "}")) >= 0
    ):
        end += 1
    return syntax, every[:call], every[call].removeprefix("python: "), every[call + 1 : end]


def locals_set_by(some_lines):
    """Return the names of the locals that these lines define."""
    names = set()
    for line in some_lines:
        if match := re.match(r"(?:capture )?(?:local|marksample) (\w+)", line):
            names.add(match[1])
        elif line.startswith(("tempname", "tempvar")):
            names.update(line.split()[1:])
    return names


class Stored(NamedTuple):
    """One result that an ado-file stores in e() or r().

    `kind` is "scalar", "matrix" or "local", and `value` is the unexpanded Stata expression. The
    result is stored only if all the `conditions` hold. These are the conditions of any `if` on the
    line that stores the result, and of the `if` block around that line.
    """

    conditions: tuple
    kind: str
    name: str
    value: str


def stored_results(some_lines):
    """Return a `Stored` for each result that these lines put in e() or r()."""
    found = []
    block = ()
    for line in some_lines:
        if line == "}" or line.endswith("{"):
            block = tuple(re.findall(r"if (.*) \{", line))
        pattern = r"(?:if (.*?) )?e?return (?:hidden )?(scalar|matrix|local) (\w+) (?:= )?(.*)"
        if match := re.fullmatch(pattern, line):
            found.append(Stored((*block, *filter(None, [match[1]])), *match.groups()[1:]))
        elif match := re.match(r"ereturn post (\S+),", line):
            found.append(Stored(block, "matrix", "b", match[1]))
        elif match := re.fullmatch(
            r'mata: st_global\("e\((\w+)\)", (.*)st_local\("(\w+)"\)\)', line
        ):
            prefix = match[2].removesuffix(" + ").strip('"')
            found.append(Stored(block, "local", match[1], f'"{prefix}`{match[3]}\'"'))
    return found
