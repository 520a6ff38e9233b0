"""Parse the text of a Stata command line into its main part and its options."""

import re
from collections.abc import Iterable

from ..._options import Options, options_of

# These options change only what is displayed, so they can be applied without estimating again.
DISPLAY_OPTIONS = ("graph", "trends", "gaps", "rhoplot", "name", "graphoptions", "irr", "eform")

# If an abbreviation fits several options, these take priority. For example, treat means treated.
_PREFERRED = ("treated", "sensitivity", "absorb", "level", "exposure", "graph")
_NOT_OPTIONS = ("outcome", "covariates", "weights")
_QUOTED = re.compile(r"""`".*?"'|"[^"]*\"""")


def word_of(name: str) -> str:
    """Convert a core option's name to Stata's: event_study gives eventstudy, alpha gives level."""
    return name.replace("alpha", "level").replace("_", "")


def split(text: str, separator: str = r"\s+") -> list[str]:
    """Split `text` at the regular expression `separator`, except inside quotes or brackets.

    Parentheses count as brackets, so "a(b c) d" gives ["a(b c)", "d"].
    """
    # Mask all that is quoted or bracketed with underscores, and find separators in what remains.
    depth = 0
    outside = []
    for character in _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text):
        depth += (character in "([") - (character in ")]")
        is_outermost = depth == (character in "([")
        outside.append(character if is_outermost else "_")
    cuts = [end for found in re.finditer(separator, "".join(outside)) for end in found.span()]
    starts = [0, *cuts[1::2]]
    ends = [*cuts[::2], len(text)]
    return [text[start:end].strip() for start, end in zip(starts, ends, strict=True)]


def main_and_options(line: str) -> tuple[str, list[str]]:
    """Split a command line into its main part and a list of its options.

    As in Stata, a first comma starts the options, and a second comma returns to the main part.
    """
    pieces = split(line, ",")
    options = split(" ".join(pieces[1::2]), r"\s+(?![\s(])|(?<=\))(?=\w)")
    return " ".join(pieces[::2]).strip(), [option for option in options if option]


def keyword(option: str) -> str:
    """Return the part of an option before its parentheses: "rho" for "rho(2)"."""
    return option.partition("(")[0].strip()


def argument(option: str) -> str:
    """Return the text inside an option's parentheses: "2" for "rho(2)"."""
    return option.partition("(")[2].removesuffix(")").strip()


def find_option(options: Iterable[str], name: str, shortest: int = 1) -> str | None:
    """Return the argument of the option `name`, or None if it is not among `options`.

    The option may be abbreviated to as few as `shortest` letters. A flag's argument is "".
    """
    for option in options:
        if name.startswith(keyword(option)) and len(keyword(option)) >= shortest:
            return argument(option)
    return None


def option_name(option: str) -> str:
    """Return the full name of an stcluster option, such as "cluster" for "cl(state)".

    An unknown name is returned unchanged, so that Stata's own parser reports it.
    """
    table = {word_of(n): about for n, about in options_of(Options).items() if n not in _NOT_OPTIONS}
    flags = [name for name, about in table.items() if about.kind == "flag"]
    names = [*_PREFERRED, *table, *DISPLAY_OPTIONS, "vce", "offset", *(f"no{n}" for n in flags)]
    word = keyword(option)
    return word if word in names else next((n for n in names if n.startswith(word)), word)
