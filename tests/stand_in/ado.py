"""What an ado-file declares: its options, its locals, its call to Python and its stored results."""

import re
from typing import NamedTuple

from support import ROOT


class Option(NamedTuple):
    name: str
    shortest: int
    kind: str | None
    required: bool

    @property
    def local(self):
        return self.name.removeprefix("no") if self.kind is None else self.name


def lines(command):
    text = (ROOT / "stata" / f"{command}.ado").read_text()
    stripped = (line.strip() for line in re.sub(r"\s*///\n\s*", " ", text).splitlines())
    return [line for line in stripped if line and not line.startswith(("*", "//"))]


def options_of(syntax):
    declared, found = syntax.partition(",")[2], []
    for match in re.finditer(r"(\w+)(?:\(([^)]*)\))?", declared):
        capitals = re.match(r"(?:no)?[A-Z]+", match[1])
        required = "[," not in syntax and "[" not in declared[: match.start()]
        shortest = len(capitals[0] if capitals else match[1])
        found.append(Option(match[1].lower(), shortest, match[2], required))
    return found


def section(command, function):
    """The last `syntax` statement before this Python call, and the lines before and after it."""
    every = lines(command)
    (call,) = (i for i, line in enumerate(every) if line.endswith(f".{function}()"))
    syntax = ["", *(line for line in every[:call] if line.startswith("syntax"))][-1]
    end, depth = call, 0
    while (
        every[end] != "end"
        and (depth := depth + every[end].endswith("{") - (every[end] == "}")) >= 0
    ):
        end += 1
    return syntax, every[:call], every[call].removeprefix("python: "), every[call + 1 : end]


def locals_set_by(some_lines):
    names = set()
    for line in some_lines:
        if match := re.match(r"(?:capture )?(?:local|marksample) (\w+)", line):
            names.add(match[1])
        elif line.startswith(("tempname", "tempvar")):
            names.update(line.split()[1:])
    return names


class Stored(NamedTuple):
    conditions: tuple
    kind: str
    name: str
    value: str


def stored_results(some_lines):
    """Each result's `conditions` are those of its own line and of the block around it."""
    found, block = [], ()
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
