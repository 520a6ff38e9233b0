"""The pinned numbers do not move, and no calibrated constant can change without moving one."""

import json

import numpy as np
import pytest

from pinned.analyses import ANALYSES, PINS, numbers
from stcluster._preset import constants

PINNED = json.loads(PINS.read_text())
# In a panel, degrees of freedom are whole numbers, and these lie halfway between two.
THRESHOLDS_OF_DF = ("FEWEST_DF", "TOO_FEW_DF")


def is_as_pinned(name):
    found, pinned = (np.hstack(list(each.values())) for each in (numbers(name), PINNED[name]))
    return found.shape == pinned.shape and np.allclose(found, pinned, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_numbers_are_those_pinned(name):
    assert is_as_pinned(name), (numbers(name), PINNED[name])


def _changes():
    """Yield each calibrated constant with a slightly smaller value, and a slightly larger one."""
    for name, value in vars(constants).items():
        if not name.isupper():
            continue
        for step in (-1, 1):
            if isinstance(value, tuple):
                for index, each in enumerate(value):
                    changed = (*value[:index], each + step, *value[index + 1 :])
                    yield pytest.param(name, changed, id=f"{name}[{index}]{step:+}")
            elif isinstance(value, int) or name in THRESHOLDS_OF_DF:
                # Only the weights' ratios matter, so leaving no period undiscounted is as leaving
                # one.
                if value + step != 0:
                    yield pytest.param(name, value + step, id=f"{name}{step:+}")
            else:
                changed = value * (1 + 0.05 * step)
                is_a_share = name.startswith("WALK_SHARES") or name == "INFLATION_QUANTILE"
                changed = np.minimum(changed, 0.9995) if is_a_share else changed
                yield pytest.param(name, changed, id=f"{name}{5 * step:+}%")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("constant", "changed"), _changes())
def test_every_change_of_a_constant_moves_a_pinned_number(constant, changed, monkeypatch):
    monkeypatch.setattr(constants, constant, changed)
    assert not all(map(is_as_pinned, ANALYSES))
