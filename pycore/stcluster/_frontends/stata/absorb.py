"""The fixed effects and slopes in absorb(), which takes reghdfe's notation."""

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

# One leading operator: c or i, with any base level, or time-series operators, or both as in cL2.
_OPERATOR = re.compile(r"(?:(c)|i(?:b\([#\w]+\)|b\w+)?|b\d+)?((?:[LFDSlfds]\d*)*)\.")


class Effect(NamedTuple):
    """Hold the combinations of `factors` or, with `slopes`, a slope on their product for each."""

    factors: tuple[str, ...]
    slopes: tuple[str, ...]

    @property
    def name(self) -> str:
        return "#".join([*self.factors, *(f"c.{name}" for name in self.slopes)])

    def contains(self, other: "Effect") -> bool:
        """Whether this is the other, by finer categories."""
        return self.slopes == other.slopes and set(self.factors) > set(other.factors)


def _crossed(sides: Sequence[list[Effect]]) -> list[Effect]:
    """Interact each effect of every side with each of the others'."""
    return [
        Effect(
            tuple(name for effect in chosen for name in effect.factors),
            tuple(name for effect in chosen for name in effect.slopes),
        )
        for chosen in itertools.product(*sides)
    ]


def _expanded(text: str, is_slope: bool = False, lag: str = "") -> list[Effect]:
    """Expand a list of terms. `is_slope` and `lag` come from the operators that stand before it."""
    if len(terms := split(text)) > 1:
        return [effect for term in terms for effect in _expanded(term, is_slope, lag)]
    if len(terms := split(text, "##")) > 1:
        sides = [_expanded(term, is_slope, lag) for term in terms]
        subsets = (itertools.combinations(sides, size + 1) for size in range(len(sides)))
        return [effect for chosen in itertools.chain(*subsets) for effect in _crossed(chosen)]
    if len(terms := split(text, "#")) > 1:
        return _crossed([_expanded(term, is_slope, lag) for term in terms])
    if operator := _OPERATOR.match(text):
        return _expanded(text[operator.end() :], is_slope or bool(operator[1]), lag + operator[2])
    if text.startswith("(") and text.endswith(")"):
        return _expanded(text[1:-1].strip(), is_slope, lag)
    if not re.fullmatch(r"[\w*?~-]+", text):
        raise _refusal(text)
    names = [f"{lag}.{name}" if lag else name for name in full_names(text)]
    return [Effect((), (name,)) if is_slope else Effect((name,), ()) for name in names]


def _refusal(term: str) -> StclusterError:
    return StclusterError(
        "absorb() takes categories and their slopes, such as county, i.age#i.sex or "
        f"i.state#c.year; got {term or 'an empty term'}. List a plain slope among the covariates.",
        ErrorKind.OPTION,
    )


def absorbed_effects(text: str) -> list[Effect]:
    """Read absorb(). What only saves the effects, as FE=state and savefe do, is ignored."""
    terms = re.sub(r"\w+\s*=\s*", "", split(text, ",")[0])
    effects = []
    for term in filter(None, split(re.sub(r"\s*-\s*", "-", terms))):
        found = _expanded(term)
        found = [each for each in found if not any(other.contains(each) for other in found)]
        if not all(each.factors for each in found):
            raise _refusal(term)
        effects += found
    return list(dict.fromkeys(effects))


def variables_in(effects: Sequence[Effect]) -> list[str]:
    return list(dict.fromkeys(name for each in effects for name in (*each.factors, *each.slopes)))


def absorbed_regressor(frame: Frame, effect: Effect) -> Regressor:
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
