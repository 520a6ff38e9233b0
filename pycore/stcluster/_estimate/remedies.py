"""What the user probably meant by the regressors that absorb the treatment."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._errors import Fact
from .._sample.restated import determines, is_dummy
from .._sample.sample import Sample
from .._sample.values import Coded


def remedy_for_absorbing(sample: Sample, culprits: Sequence[Hashable]) -> Fact:
    rows = np.flatnonzero(sample.keep)
    clusters = sample.clusters.codes[rows].astype(np.intp)
    periods = sample.assignment.periods[rows].astype(np.intp)
    cells = clusters * sample.assignment.period_count + periods
    in_control = np.isin(clusters, sample.assignment.controls)
    for variable in sample.roles.fitted:
        column = variable.values
        if variable.name not in culprits or not (isinstance(column, Coded) or is_dummy(column)):
            continue
        values = (column.codes if isinstance(column, Coded) else column)[rows].astype(np.intp)
        marks_the_treated = not np.isin(values[~in_control], values[in_control]).all()
        if not marks_the_treated or determines(values[in_control], clusters[in_control]):
            continue
        if not determines(cells, values):
            return Fact("give_group")
        if determines(periods[in_control], values[in_control]):
            return Fact("run_event_study")
    return Fact("take_out" if sample.periods else "give_time")
