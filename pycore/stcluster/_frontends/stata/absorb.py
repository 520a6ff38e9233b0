"""Parse the fixed effects and slopes in absorb(), which uses the notation of reghdfe."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import ErrorKind, StclusterError
from ..._input.frames import Frame, computed_column
from ..._input.regressions.specification import Regressor
from ..._input.values import as_numbers, interaction
from .syntax import split
from .variables import full_names

# Matches one prefix of a variable, such as c., i., ib3., L2. or cL2.
# Group 1 is the c that marks a continuous variable, and group 2 is the time-series operators.
_OPERATOR = re.compile(r"(?:(c)|i(?:b\([#\w]+\)|b\w+)?|b\d+)?((?:[LFDSlfds]\d*)*)\.")


class Effect(NamedTuple):
    """One absorbed term: a set of fixed effects, or a set of category-specific slopes.

    For example, i.state#c.year is Effect(("state",), ("year",)).

    Attributes
    ----------
    factors : tuple of str
        The categorical variables. Each combination of their values is one category.
    slopes : tuple of str
        The continuous variables. Each category has its own slope on their product. If there are
        none, each category has a fixed effect instead.
    """

    factors: tuple[str, ...]
    slopes: tuple[str, ...]

    @property
    def name(self) -> str:
        return "#".join([*self.factors, *(f"c.{name}" for name in self.slopes)])

    def contains(self, other: "Effect") -> bool:
        """Return True if this term makes `other` redundant, as state#year does for state."""
        return self.slopes == other.slopes and set(self.factors) > set(other.factors)


def _crossed(sides: Sequence[list[Effect]]) -> list[Effect]:
    """Form every interaction that takes one term from each list, as Stata's # operator does."""
    return [
        Effect(
            tuple(name for effect in chosen for name in effect.factors),
            tuple(name for effect in chosen for name in effect.slopes),
        )
        for chosen in itertools.product(*sides)
    ]


def _expanded(text: str, is_slope: bool = False, lag: str = "") -> list[Effect]:
    """Expand factor-variable notation into a list of effects: a##b gives a, b and a#b.

    The function calls itself on the parts of `text`. `is_slope` is True inside a c. prefix, and
    `lag` holds the time-series operators, such as L2, that apply to the part.
    """
    if len(terms := split(text)) > 1:
        return [effect for term in terms for effect in _expanded(term, is_slope, lag)]
    if len(terms := split(text, "##")) > 1:
        sides = [_expanded(term, is_slope, lag) for term in terms]
        subsets = (itertools.combinations(sides, size + 1) for size in range(len(sides)))
        return [effect for chosen in itertools.chain(*subsets) for effect in _crossed(chosen)]
    if len(terms := split(text, "#")) > 1:
        return _crossed([_expanded(term, is_slope, lag) for term in terms])
    if operator := _OPERATOR.match(text):
        continuous, time_series = operator.groups()
        return _expanded(text[operator.end() :], is_slope or bool(continuous), lag + time_series)
    if text.startswith("(") and text.endswith(")"):
        return _expanded(text[1:-1].strip(), is_slope, lag)
    if not re.fullmatch(r"[\w*?~-]+", text):
        raise _invalid_term_error(text)
    names = [f"{lag}.{name}" if lag else name for name in full_names(text)]
    return [Effect((), (name,)) if is_slope else Effect((name,), ()) for name in names]


def _invalid_term_error(term: str) -> StclusterError:
    return StclusterError(
        "absorb() takes categories and their slopes, such as county, i.age#i.sex or "
        f"i.state#c.year; got {term or 'an empty term'}. List a plain slope among the covariates.",
        ErrorKind.OPTION,
    )


def absorbed_effects(text: str) -> list[Effect]:
    """Parse the text of absorb() into a list of distinct effects.

    reghdfe's ways of saving the estimated effects, such as FE=state and savefe, are ignored.
    """
    terms = re.sub(r"\w+\s*=\s*", "", split(text, ",")[0])
    effects = []
    for term in filter(None, split(re.sub(r"\s*-\s*", "-", terms))):
        found = _expanded(term)
        found = [each for each in found if not any(other.contains(each) for other in found)]
        if not all(each.factors for each in found):
            raise _invalid_term_error(term)
        effects += found
    return list(dict.fromkeys(effects))


def variables_in(effects: Sequence[Effect]) -> list[str]:
    return list(dict.fromkeys(name for each in effects for name in (*each.factors, *each.slopes)))


def absorbed_regressor(frame: Frame, effect: Effect) -> Regressor:
    """Build the core's `Regressor` for one absorbed term, from the variables in `frame`."""
    by, *more = [frame.column(name, "absorb") for name in effect.factors]
    if more:
        by = computed_column("#".join(effect.factors), "absorb", interaction([by, *more]))
    if not effect.slopes:
        return Regressor(effect.name, by, absorbed=True)
    slopes = [as_numbers(frame.column(name, "covariates")) for name in effect.slopes]
    product = np.prod(slopes, axis=0, dtype=float)
    return Regressor(
        effect.name, computed_column("#".join(effect.slopes), "covariates", product), by=by
    )
