"""Sum the sample by cluster and period (and group, in triple differences) for the estimator."""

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

# If a Poisson outcome is fractional and never zero in a cluster, the cluster's smallest outcome is
# counted as this many events, so that events there are not considered rare.
_MANY_EVENTS = 1e6


@dataclass(frozen=True)
class Cells:
    """Hold a sample's collapsed rows, and summaries of them as (clusters, cells) arrays.

    A cell is a period or, in triple differences, a period and a group. Cell 2t + 1 is then the
    group that the policy reaches in period t, and cell 2t is the other group.

    Attributes
    ----------
    sample : The sample that the rows come from.
    rows : The rows that the regressions read.
    original_counts : (clusters, cells) array. The number of the user's rows in each cell, before
        any were left out of the model.
    set_aside : The codes of the controls that are not used to fit the terms that clusters share.
    """

    sample: Sample
    rows: Rows
    original_counts: Array = field(repr=False)
    set_aside: tuple[int, ...] = ()

    @cached_property
    def counts(self) -> Array:
        """The number of the user's rows in each cluster and period (and group, if any)."""
        return self.rows.cell_sums(self.rows.counts).astype(int)

    @cached_property
    def weights(self) -> Floats:
        """The total regression weight in each cluster and period (and group, if any)."""
        return self.rows.cell_sums(self.rows.weights)

    @cached_property
    def events(self) -> Floats:
        """A Poisson outcome's event count in each cluster and period (and group, if any)."""
        return _events_by_cell(self.sample) * (self.counts > 0)

    @cached_property
    def sizes(self) -> Floats:
        """The number of observations behind each collapsed row, from the `size` column if given.

        A size that is missing, or not positive, is replaced by the mean size in the same cluster,
        period and group. If that combination has no valid size, the cluster's mean is used, and
        failing that 1.
        """
        rows = self.rows
        sample = self.sample
        if sample.size is None:
            return rows.observations
        data = observations_of(sample)
        given = sample.size[sample.keep].astype(float)
        is_known = (given > 0) & (given < np.inf)
        totals = data.cell_sums(np.where(is_known, given, 0.0))
        counts = data.cell_sums(is_known)
        cluster_means = divide(totals.sum(axis=1), counts.sum(axis=1), 1.0)[:, None]
        per_row = np.where(counts > 0, divide(totals, counts), cluster_means)
        return np.asarray(rows.counts * per_row[rows.clusters, rows.cells])

    @cached_property
    def seen(self) -> Flags:
        """A (clusters, periods) mask that is True where the cluster has a row in the period."""
        return np.asarray(self.counts.reshape(len(self.counts), -1, self.sample.groups).any(axis=2))

    @cached_property
    def periods_seen(self) -> Flags:
        """A (periods,) mask of the periods in which some cluster has a row."""
        return np.asarray(self.seen.any(axis=0))

    @cached_property
    def is_control(self) -> Flags:
        """A (clusters,) mask of the controls, except those left out of fitting the shared terms."""
        controls = np.setdiff1d(self.sample.assignment.controls, self.set_aside)
        return np.isin(np.arange(self.rows.shape[0]), controls)

    def in_periods(self, periods: Flags) -> Array:
        """Return the column indices, in a (clusters, cells) array, of the periods in a mask.

        A period has one column, or two in triple differences (one for each group). Periods that
        have no rows are skipped.
        """
        return np.flatnonzero(np.repeat(periods & self.periods_seen, self.sample.groups))

    def by_period(self, by_cell: Floats) -> Floats:
        """Convert a (clusters, cells) array to a (clusters, periods) array.

        In triple differences, each period has two cells. The period's value is that of the group
        that the policy reaches, minus that of the other group. In other designs a cell is a period,
        and the array is returned unchanged.
        """
        return by_cell if self.sample.groups == 1 else by_cell[:, 1::2] - by_cell[:, ::2]


def observations_of(sample: Sample) -> Observations:
    """Gather the sample's columns as plain arrays, with each regressor keyed by its `Variable`."""
    variables = sample.roles.fitted
    user_weights = sample.specification.weights
    # In a Poisson model, `sample.weights` is multiplied by any exposure (the population or time at
    # risk). So the user's sampling weights are also passed on their own.
    needs_user_weights = sample.exposure is not None and sample.frequencies is None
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
        sampling_weights=as_numbers(user_weights) if user_weights and needs_user_weights else None,
    )


def sum_by_cell(sample: Sample) -> Cells:
    """Collapse the sample's rows, merging those that the regression does not need to tell apart."""
    rows = rows_of(observations_of(sample), log_linear=sample.is_poisson)
    return Cells(sample, rows, rows.cell_sums(rows.counts).astype(int))


def _events_by_cell(sample: Sample) -> Floats:
    """Count the events behind a Poisson outcome, by cluster and period (and group, if any).

    The result is a (clusters, cells) array. If the outcome is not all whole numbers, as with a
    rate, each cluster's least positive value is taken to be one event. If a fractional outcome is
    never zero in a cluster, nothing suggests that events are rare there. That cluster's counts are
    multiplied by a large constant, `_MANY_EVENTS`.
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
