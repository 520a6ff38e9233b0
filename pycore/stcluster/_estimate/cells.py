"""The sample by cluster and cell, which is all that later stages read of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._design.sample import Sample
from .._errors import Diagnostic
from .._types import Array, Flags, Floats
from .collapse import events_by_cell, rows_of
from .rows import Rows

_FEW = 0.15


@dataclass(frozen=True)
class Cells:
    """A sample's `rows`, with tables of clusters by cells.

    Controls that are `set_aside` play no part in any common fit.
    """

    sample: Sample
    rows: Rows
    set_aside: tuple[int, ...] = ()

    @cached_property
    def counts(self) -> Array:
        """The number of rows in each cell."""
        return self.rows.cell_sums(self.rows.counts).astype(int)

    @cached_property
    def weights(self) -> Floats:
        return self.rows.cell_sums(self.rows.weights)

    @cached_property
    def events(self) -> Floats:
        """For counts: the number of events in each cell."""
        return events_by_cell(self.sample) * (self.counts > 0)

    @cached_property
    def seen(self) -> Flags:
        """Clusters by periods: whether there is a row."""
        return np.asarray(self.counts.reshape(len(self.counts), -1, self.sample.groups).any(axis=2))

    @cached_property
    def periods_seen(self) -> Flags:
        return np.asarray(self.seen.any(axis=0))

    @cached_property
    def is_control(self) -> Flags:
        controls = np.setdiff1d(self.sample.assignment.controls, self.set_aside)
        return np.isin(np.arange(self.rows.shape[0]), controls)

    def in_periods(self, periods: Flags) -> Array:
        """The cells of those of the flagged periods that have any rows."""
        return np.flatnonzero(np.repeat(periods & self.periods_seen, self.sample.groups))

    def by_period(self, by_cell: Floats) -> Floats:
        """A table by cell as one by period: in triple differences, exposed less unexposed."""
        return by_cell if self.sample.groups == 1 else by_cell[:, 1::2] - by_cell[:, ::2]


def sum_by_cell(sample: Sample) -> Cells:
    return Cells(sample, rows_of(sample))


def check_repeated_rows(cells: Cells) -> list[Diagnostic]:
    """A warning of the few cells with several rows, in a panel that has one row in nearly all."""
    filled, repeated = np.count_nonzero(cells.counts), np.argwhere(cells.counts > 1)
    if not 0 < len(repeated) <= _FEW * filled or filled < (1 - 2 * _FEW) * cells.counts.size:
        return []
    sample, places = cells.sample, []
    for cluster, cell in repeated.tolist():
        name = sample.clusters.named([cluster])
        if sample.periods is None:
            places.append(Diagnostic("cluster", cluster=name))
        else:
            period = sample.periods.labels[cell // sample.groups]
            places.append(Diagnostic("cell", cluster=name, when=period))
    return [Diagnostic("repeated_cells", cells=places)]
