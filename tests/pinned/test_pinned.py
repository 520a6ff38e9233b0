"""The pinned numbers do not move."""

import json

import numpy as np
import pytest

from pinned.analyses import ANALYSES, PINS, numbers

PINNED = json.loads(PINS.read_text())


def is_as_pinned(name):
    found, pinned = (np.hstack(list(each.values())) for each in (numbers(name), PINNED[name]))
    return found.shape == pinned.shape and np.allclose(found, pinned, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ANALYSES)
def test_the_numbers_are_those_pinned(name):
    assert is_as_pinned(name), (numbers(name), PINNED[name])
