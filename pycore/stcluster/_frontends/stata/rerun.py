"""One command line with some of its options changed, as in stcluster, rho(2)."""

import re
from collections.abc import Sequence

from ..._errors import ErrorKind, StclusterError
from ..._options import Options, options_of
from .syntax import DISPLAY_OPTIONS, argument, main_and_options, option_name, word_of

# Each of these sets the same thing as another option, and so replaces it.
_ALTERNATIVES = {"vce": "cluster", "offset": "exposure", "post": "start"}
# Our own e(sample) marks the same rows again. Any other stored result has been replaced.
_SAME_SAMPLE = re.compile(r"\bif\s+e\(sample\)(?=\s*(?:$|[&\[]|in\b))")


def setting(option: str) -> str:
    """Name what an option sets, whatever its spelling: cl(state) and vce(cluster id) are alike."""
    name = option_name(option)
    if name.removeprefix("no") in map(word_of, options_of(Options)):
        name = name.removeprefix("no")
    return _ALTERNATIVES.get(name, name)


def _restores_default(option: str) -> bool:
    """Whether this is an empty option, such as rho(), or a flag's default, such as nocompare."""
    if "(" in option:
        return not argument(option)
    flags = {n: about.default for n, about in options_of(Options).items() if about.kind == "flag"}
    defaults = [("" if is_on else "no") + word_of(name) for name, is_on in flags.items()]
    return option_name(option) in defaults


def with_changes(options: Sequence[str], changes: Sequence[str]) -> list[str]:
    """Put `changes` in place of the options that set the same things."""
    replaced = set(map(setting, changes))
    removed = {setting(change) for change in changes if _restores_default(change)}
    kept = [option for option in options if setting(option) not in replaced]
    added = [change for change in changes if not _restores_default(change)]
    # An option goes with the last of those that it serves, as seed() does with backtest.
    remaining = set(map(setting, kept + added))
    for name, about in options_of(Options).items():
        needs = set(map(word_of, about.needs.split()))
        if needs & removed and not needs & remaining:
            kept = [option for option in kept if setting(option) != word_of(name)]
    return kept + added


def changed_command(last: str, changes: Sequence[str]) -> str:
    """Write all that follows the word stcluster, or nothing if the stored results will do."""
    if all(setting(change) in (*DISPLAY_OPTIONS, "level") for change in changes):
        return ""
    main, options = main_and_options(last.removeprefix("stcluster"))
    if re.search(r"\b[er]\(|\b_(?:b|se)\[", _SAME_SAMPLE.sub("", main)):
        raise StclusterError(
            "The last command chose its rows or weights by stored results, which have since been "
            "replaced, so it cannot be run again. Type the command in full.",
            ErrorKind.OPTION,
        )
    # A graph's name or file would be taken already.
    options = [option for option in options if setting(option) not in DISPLAY_OPTIONS]
    return f"{main}, {' '.join(with_changes(options, changes))}"
