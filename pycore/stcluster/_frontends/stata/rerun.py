"""Rewrite the previous command with some options changed, for a call like `stcluster, rho(2)`."""

import re
from collections.abc import Sequence

from ..._errors import ErrorKind, StclusterError
from ..._options import Options, options_of
from .syntax import DISPLAY_OPTIONS, argument, main_and_options, option_name, word_of

# Each pair of options controls one setting, so typing either option replaces the other.
_ALTERNATIVES = {"vce": "cluster", "offset": "exposure", "post": "start"}
# Matches "if e(sample)", which is safe to run again because stcluster's own e(sample) marks the
# same rows. Any other stored result in the previous command has been overwritten since it ran.
_SAME_SAMPLE = re.compile(r"\bif\s+e\(sample\)(?=\s*(?:$|[&\[]|in\b))")


def setting(option: str) -> str:
    """Return the name of the setting that an option controls, however the option is spelled.

    For example, cl(state) and vce(cluster id) both give "cluster", and nocompare gives "compare".
    """
    name = option_name(option)
    if name.removeprefix("no") in map(word_of, options_of(Options)):
        name = name.removeprefix("no")
    return _ALTERNATIVES.get(name, name)


def _restores_default(option: str) -> bool:
    """Return True if the option asks for the default, as an empty rho() or nocompare does."""
    if "(" in option:
        return not argument(option)
    flags = {n: about.default for n, about in options_of(Options).items() if about.kind == "flag"}
    defaults = [("" if is_on else "no") + word_of(name) for name, is_on in flags.items()]
    return option_name(option) in defaults


def with_changes(options: Sequence[str], changes: Sequence[str]) -> list[str]:
    """Return `options` with each of `changes` replacing any option for the same setting.

    A change that restores a default, such as rho(), only removes the earlier option.
    """
    replaced = set(map(setting, changes))
    removed = {setting(change) for change in changes if _restores_default(change)}
    kept = [option for option in options if setting(option) not in replaced]
    added = [change for change in changes if not _restores_default(change)]
    # Drop an option that only serves analyses which are no longer requested. For example, removing
    # backtest can remove seed() too.
    remaining = set(map(setting, kept + added))
    for name, about in options_of(Options).items():
        needs = set(map(word_of, about.needs.split()))
        if needs & removed and not needs & remaining:
            kept = [option for option in kept if setting(option) != word_of(name)]
    return kept + added


def changed_command(last: str, changes: Sequence[str]) -> str:
    """Apply `changes` to the `last` command, and return the new one without the word "stcluster".

    Return "" if only display options or level() change, since the stored results can be replayed.
    """
    if all(setting(change) in (*DISPLAY_OPTIONS, "level") for change in changes):
        return ""
    main, options = main_and_options(last.removeprefix("stcluster"))
    if re.search(r"\b[er]\(|\b_(?:b|se)\[", _SAME_SAMPLE.sub("", main)):
        raise StclusterError(
            "The last command chose its rows or weights by stored results, which have since been "
            "replaced, so it cannot be run again. Type the command in full.",
            ErrorKind.OPTION,
        )
    # Do not repeat the display options, since a graph's name or file would already exist.
    options = [option for option in options if setting(option) not in DISPLAY_OPTIONS]
    return f"{main}, {' '.join(with_changes(options, changes))}"
