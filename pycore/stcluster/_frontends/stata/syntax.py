"""Stata's command lines as text: their main part, their options, and the options' full names."""

import re
from collections.abc import Iterable

from ..._options import Options, options_of

# These only choose what is shown, so stored results are enough for them.
DISPLAY_OPTIONS = ("graph", "trends", "gaps", "rhoplot", "name", "graphoptions", "irr", "eform")

# Where the ado lets several options start with one abbreviation, it stands for the first of these.
_PREFERRED = ("treated", "sensitivity", "absorb", "level", "exposure", "graph")
_NOT_OPTIONS = ("outcome", "covariates", "weights")
_QUOTED = re.compile(r"""`".*?"'|"[^"]*\"""")


def word_of(name: str) -> str:
    """Spell the name of one of the core's options as Stata's option."""
    return name.replace("alpha", "level").replace("_", "")


def split(text: str, separator: str = r"\s+") -> list[str]:
    """Split where the pattern `separator` stands outside all quotes, parentheses and brackets."""
    depth, outside = 0, []
    for character in _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text):
        depth += (character in "([") - (character in ")]")
        is_outermost = depth == (character in "([")
        outside.append(character if is_outermost else "_")
    cuts = [end for found in re.finditer(separator, "".join(outside)) for end in found.span()]
    starts, ends = [0, *cuts[1::2]], [*cuts[::2], len(text)]
    return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]


def main_and_options(line: str) -> tuple[str, list[str]]:
    """Separate a line's main part from its options. Each comma switches from one to the other."""
    pieces = split(line, ",")
    options = split(" ".join(pieces[1::2]), r"\s+(?![\s(])|(?<=\))(?=\w)")
    return " ".join(pieces[::2]).strip(), [option for option in options if option]


def keyword(option: str) -> str:
    return option.partition("(")[0].strip()


def argument(option: str) -> str:
    return option.partition("(")[2].removesuffix(")").strip()


def find_option(options: Iterable[str], name: str, shortest: int = 1) -> str | None:
    """Find the argument of another command's option, however it was abbreviated."""
    for option in options:
        if name.startswith(keyword(option)) and len(keyword(option)) >= shortest:
            return argument(option)
    return None


def option_name(option: str) -> str:
    """Name one of stcluster's options in full. An unknown one is left for Stata to refuse."""
    table = {word_of(n): about for n, about in options_of(Options).items() if n not in _NOT_OPTIONS}
    flags = [name for name, about in table.items() if about.kind == "flag"]
    names = [*_PREFERRED, *table, *DISPLAY_OPTIONS, "vce", "offset", *(f"no{n}" for n in flags)]
    word = keyword(option)
    return word if word in names else next((n for n in names if n.startswith(word)), word)
