"""The sample by cluster and cell, which is all that the estimator reads of it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import divide
from .._input.values import Coded, as_numbers
from .._linalg.collapse import Factor, Observations, rows_of
from .._linalg.rows import Rows
from .._types import Array, Flags, Floats
from .sample import Sample

# An outcome that is neither whole nor ever zero is taken to rest on at least this many events.
_MANY_EVENTS = 1e6


@dataclass(frozen=True)
class Cells:
    """Hold a sample's `rows`, and tables of them whose shape is (clusters, cells).

    A cell is a period or, in triple differences, a period and a group: cell 2t is then the
    unexposed group in period t, and cell 2t + 1 the exposed group. `original_counts` has the number
    of rows in each cell before any were left out of the model. Controls that are `set_aside` play
    no part in any common fit.
    """

    sample: Sample
    rows: Rows
    original_counts: Array = field(repr=False)
    set_aside: tuple[int, ...] = ()

    @cached_property
    def counts(self) -> Array:
        """The number of the user's rows in each cell."""
        return self.rows.cell_sums(self.rows.counts).astype(int)

    @cached_property
    def weights(self) -> Floats:
        """The total regression weight in each cell."""
        return self.rows.cell_sums(self.rows.weights)

    @cached_property
    def events(self) -> Floats:
        """The number of events in each cell, for a Poisson model."""
        return _events_by_cell(self.sample) * (self.counts > 0)

    @cached_property
    def sizes(self) -> Floats:
        """The number of observations behind each of the `rows`, from the `size` column if given.

        A size that is missing, or not positive, is taken to be the mean of its cell or cluster.
        """
        rows, sample = self.rows, self.sample
        if sample.size is None:
            return rows.observations
        data, given = observations_of(sample), sample.size[sample.keep].astype(float)
        is_known = (given > 0) & (given < np.inf)
        totals, counts = data.cell_sums(np.where(is_known, given, 0.0)), data.cell_sums(is_known)
        usual = divide(totals.sum(axis=1), counts.sum(axis=1), 1.0)[:, None]
        per_row = np.where(counts > 0, divide(totals, counts), usual)
        return np.asarray(rows.counts * per_row[rows.clusters, rows.cells])

    @cached_property
    def seen(self) -> Flags:
        """Whether each cluster has a row in each period, as a (clusters, periods) table."""
        return np.asarray(self.counts.reshape(len(self.counts), -1, self.sample.groups).any(axis=2))

    @cached_property
    def periods_seen(self) -> Flags:
        return np.asarray(self.seen.any(axis=0))

    @cached_property
    def is_control(self) -> Flags:
        controls = np.setdiff1d(self.sample.assignment.controls, self.set_aside)
        return np.isin(np.arange(self.rows.shape[0]), controls)

    def in_periods(self, periods: Flags) -> Array:
        """List the cells of the flagged periods, leaving out periods in which nobody has a row."""
        return np.flatnonzero(np.repeat(periods & self.periods_seen, self.sample.groups))

    def by_period(self, by_cell: Floats) -> Floats:
        """Turn a table by cell into one by period: exposed minus unexposed, if there are groups."""
        return by_cell if self.sample.groups == 1 else by_cell[:, 1::2] - by_cell[:, ::2]


def observations_of(sample: Sample) -> Observations:
    """Gather the sample's columns as plain arrays, keyed by the variable that each one is."""
    variables, user_weights = sample.roles.fitted, sample.specification.weights
    has_both = sample.exposure is not None and sample.frequencies is None
    return Observations(
        shape=(len(sample.clusters.uniques), sample.assignment.period_count * sample.groups),
        keep=sample.keep,
        clusters=sample.clusters.codes,
        periods=sample.assignment.periods,
        group=sample.group,
        covariates={each: each.values for each in variables if not isinstance(each.values, Coded)},
        factors={
            each: Factor(each.values.codes, len(each.values.uniques))
            for each in variables
            if isinstance(each.values, Coded)
        },
        outcome=sample.outcome,
        weights=sample.weights,
        frequencies=sample.frequencies,
        sampling_weights=as_numbers(user_weights) if user_weights and has_both else None,
    )


def sum_by_cell(sample: Sample) -> Cells:
    """Collapse the sample's rows as far as its regression allows."""
    rows = rows_of(observations_of(sample), log_linear=sample.is_poisson)
    return Cells(sample, rows, rows.cell_sums(rows.counts).astype(int))


def _events_by_cell(sample: Sample) -> Floats:
    """Count the events in each cell.

    An outcome that is not whole, such as a rate, is counted in multiples of the cluster's least
    positive value. If the cluster has no zero, nothing shows that its events are few, so they are
    taken to be many.
    """
    clusters = sample.clusters.codes[sample.keep].astype(np.intp)
    counts = sample.counts[sample.keep]
    if (counts % 1).any():
        least = pd.Series(np.where(counts > 0, counts, np.inf)).groupby(clusters).transform("min")
        has_zero = (np.bincount(clusters, counts == 0) > 0)[clusters]
        counts = counts / least.to_numpy() * np.where(has_zero, 1.0, _MANY_EVENTS)
    if sample.frequencies is not None:
        counts = counts * sample.frequencies[sample.keep]
    return observations_of(sample).cell_sums(counts)
