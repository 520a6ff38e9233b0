"""A simulated panel for examples."""

import numpy as np
import pandas as pd

_STATES = (9, 10, 23, 24, 25, 33, 34, 36, 39, 42, 44, 50)
_YEARS = range(2001, 2021)
_TREATED = 36
_START = 2011
_EFFECT = 1.5


def example_data() -> pd.DataFrame:
    """Return a simulated panel of 12 states over 2001-2020.

    None of the values is real data. State 36 is treated from 2011, with a true effect of 1.5 on
    `y`.

    Returns
    -------
    DataFrame
        The columns are `state` (FIPS codes), `year`, the outcome `y`, `post` (1 from 2011 on),
        `treatment` (1 in state 36 from 2011 on), a covariate `x` and `population`.

    Examples
    --------
    >>> import stcluster
    >>> stcluster.example_data().shape
    (240, 7)
    """
    # Use the legacy generator, because numpy promises that its stream will never change.
    random = np.random.RandomState(2011)
    shape = (len(_STATES), len(_YEARS))
    state, year = np.meshgrid(_STATES, _YEARS, indexing="ij")
    post = (year >= _START).astype(np.int64)
    treatment = post * (state == _TREATED)
    x = random.normal(size=shape).round(3)
    year_effects = random.normal(0.1, 0.3, len(_YEARS)).cumsum()
    state_effects = random.normal(10, 2, (len(_STATES), 1))
    y = state_effects + year_effects + 0.3 * x + random.normal(size=shape)
    columns = {
        "state": state.astype(np.int64),
        "year": year.astype(np.int64),
        "y": (y + _EFFECT * treatment).round(3),
        "post": post,
        "treatment": treatment,
        "x": x,
        "population": np.broadcast_to(random.uniform(1, 12, (shape[0], 1)).round(1), shape),
    }
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    frame.attrs["source"] = "simulated"
    return frame
