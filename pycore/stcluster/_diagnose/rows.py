"""Report the rows and periods that the estimate leaves out, or weights unexpectedly.

A cell is one cluster's rows in one period (and in one group, for triple differences).
"""

from collections import Counter

import numpy as np

from .._arrays import divide
from .._design import dropped
from .._design.cells import Cells
from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits
from .._estimate.counterfactual import NO_WEIGHT
from .._estimate.variances import sums_over_rows_used

# Repeated rows within a cluster-period are probably duplicates if they are rare. They count as rare
# if they occur in at most this share of the cluster-periods that have data.
_FEW_REPEATS = 0.15
# A treated period draws a warning if three things hold. It has fewer than _FEWEST_ROWS rows. The
# median treated period has over _OVERWEIGHT times as many rows. The small period's weight in the
# estimate is over _OVERWEIGHT times its share of the treated rows.
_FEWEST_ROWS = 5
_OVERWEIGHT = 3.0


def dropped_rows(fits: ClusterFits) -> dict[str, int]:
    """Count the rows that play no part in the estimates, by cause.

    This includes both the rows dropped when the sample was built and those that the fits left
    unused.
    """
    sample = fits.sample
    rows = fits.panel.rows
    unused = rows.cell_sums(rows.counts * ~fits.used).astype(int)
    counts = Counter({dropped.UNIDENTIFIED: int(unused.sum() - unused[fits.codes].sum())})
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        compared = np.append(treated, fits.controls)
        in_fit = unused[np.ix_(compared, fit.cells)]
        usable = fit.usable[compared]
        counts[dropped.UNCOVERED[sample.assignment.swapped]] += int(in_fit[~usable].sum())
        counts[dropped.UNPREDICTED] += int(in_fit[usable].sum())
        unused[np.ix_(compared, fit.cells)] = 0
    counts[dropped.LEFT_OUT] = int(unused[fits.codes].sum())
    return dict(Counter(sample.dropped) + counts)


def note_of_dropped_rows(rows_by_cause: dict[str, int]) -> list[Diagnostic]:
    return [Diagnostic("dropped_rows", dropped=rows_by_cause)] if rows_by_cause else []


def check_repeated_rows(cells: Cells) -> list[Diagnostic]:
    """Warn of likely duplicates, if a few cluster-periods have several rows and most have one."""
    filled = np.count_nonzero(cells.counts)
    repeated = np.argwhere(cells.counts > 1)
    is_nearly_full = filled >= (1 - 2 * _FEW_REPEATS) * cells.counts.size
    if not (is_nearly_full and 0 < len(repeated) <= _FEW_REPEATS * filled):
        return []
    sample = cells.sample
    places = []
    for cluster, cell in repeated.tolist():
        name = sample.clusters.named([cluster])
        if sample.periods is None:
            places.append(Diagnostic("cluster", cluster=name))
        else:
            period = sample.periods.printed[cell // sample.groups]
            places.append(Diagnostic("cell", cluster=name, when=period))
    return [Diagnostic("repeated_cells", cells=places)]


def check_weights(fits: ClusterFits) -> list[Diagnostic]:
    """Add a note if the user's weights have no effect on the estimate.

    The weights have no effect when three things hold. Each cluster has one row per period (and
    group). The estimator itself sets each period's weight. No covariate or period effect is fitted
    with the user's weights.
    """
    model = fits.panel.model
    weights = fits.sample.specification.weights
    if model.family.is_linear:
        has_weighted_fit = model.common or model.in_each_cluster or fits.shifts is not None
        are_idle = model.fits_untreated_only and not has_weighted_fit
    else:
        are_idle = model.has_common_fit
    if weights and are_idle and fits.panel.cells.counts.max() == 1:
        return [Diagnostic("idle_weights", column=weights.name)]
    return []


def _periods_that_do_not_count(fits: ClusterFits) -> list[Diagnostic]:
    """Report post-treatment periods in which a treated cluster has data that get zero weight.

    Such a period is "uncovered" if no control has comparable data in that period. It is "absorbed"
    if its data serve only to fit cluster-specific terms.
    """
    sample = fits.sample
    panel = fits.panel
    assert sample.periods is not None
    uncovered: set[int] = set()
    absorbed: dict[tuple[int, ...], list[int]] = {}
    # Triple differences have two groups in each period. Select the last one, which is the group
    # that the policy reaches. Other designs have only one group.
    exposed = slice(sample.groups - 1, None, sample.groups)
    counts = panel.cells.original_counts
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        for cluster in treated.tolist():
            weights = np.zeros(counts.shape[1])
            weights[fit.cells] = fit.weights[cluster]
            usable = panel.cells.counts[cluster] > 0
            usable[fit.cells] &= fit.usable[cluster]
            is_lost = (fit.contrast.regressor == 1) & (counts[cluster, exposed] > 0)
            is_lost &= np.abs(weights[exposed]) < NO_WEIGHT
            uncovered.update(np.flatnonzero(is_lost & ~usable[exposed]).tolist())
            if periods := tuple(np.flatnonzero(is_lost & usable[exposed]).tolist()):
                absorbed.setdefault(periods, []).append(cluster)

    labels = sample.periods.printed
    diagnostics = []
    if uncovered:
        named = [labels[at] for at in sorted(uncovered)]
        swapped = sample.assignment.swapped
        what = "an event in " if sample.is_poisson and panel.model.common else ""
        diagnostics.append(
            Diagnostic("uncovered_periods", periods=named, what=what, swapped=swapped)
        )
    terms = list(dict.fromkeys(term for v in panel.model.in_each_cluster for term in v.terms))
    remedy = Diagnostic("try_longer_baseline") if isinstance(sample.options.baseline, int) else None
    for periods, clusters in absorbed.items() if terms else ():
        named = [labels[at] for at in periods]
        names = sample.clusters.named(clusters)
        diagnostics.append(
            Diagnostic(
                "absorbed_periods", clusters=names, periods=named, terms=terms, remedy=remedy
            )
        )
    return diagnostics


def _thin_periods(fits: ClusterFits) -> list[Diagnostic]:
    """Warn if a treated period has very few rows, yet gets a large weight in the estimate."""
    sample = fits.sample
    if sample.periods is None:
        return []
    has_one_row_a_cell = fits.panel.rows.observations.sum() == np.sum(fits.panel.cells.counts > 0)
    if has_one_row_a_cell:
        return []
    places = []
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        periods, groups = np.divmod(fit.cells, sample.groups)
        is_treated = (fit.contrast.regressor[periods] == 1) & (groups == sample.groups - 1)
        clusters = fits.controls if sample.assignment.swapped else treated
        rows = sums_over_rows_used(fits, fit, fits.panel.rows.observations)[clusters] * is_treated
        shares = divide(rows, rows.sum(axis=1, keepdims=True))
        usual = np.array([np.median(each[each > 0]) if each.any() else 0 for each in rows])
        is_thin = (rows > 0) & (rows < _FEWEST_ROWS) & (_OVERWEIGHT * rows < usual[:, None])
        is_thin &= fit.weights[clusters] > _OVERWEIGHT * shares
        places += [
            Diagnostic(
                "thin_cell",
                cluster=sample.clusters.named([clusters[row]]),
                when=sample.periods.printed[periods[column]],
                rows=int(rows[row, column]),
                usual=int(usual[row]),
            )
            for row, column in np.argwhere(is_thin).tolist()
        ]
    return [Diagnostic("thin_periods", cells=places)] if places else []


def _sparse_periods(fits: ClusterFits) -> list[Diagnostic]:
    """Add a note if some periods are downweighted because the controls have few events."""
    if (weights := fits.panel.cell_weights) is None:
        return []
    cells = np.unique(np.concatenate([fit.cells for fit in fits.fits]))
    periods = cells // fits.sample.groups
    if not (count := len(np.unique(periods[weights[cells] < 1]))):
        return []
    return [Diagnostic("sparse_periods", count=count, total=len(np.unique(periods)))]


def check_treated_periods(fits: ClusterFits) -> list[Diagnostic]:
    """Run the checks on each period's weight in the estimate."""
    if fits.sample.periods is None:
        return []
    return _periods_that_do_not_count(fits) + _thin_periods(fits) + _sparse_periods(fits)
