"""Check that there are enough estimates to test, and explain why a cluster has no estimate."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .. import _error_messages as errors
from .._design.sample import Sample
from .._design.terms import Variable, factors_of, numeric_of
from .._errors import ErrorKind, listing, option
from .._estimate.by_cluster import ClusterFits, estimates_of
from .._estimate.common_terms import Panel
from .._estimate.comparison import ContrastFit
from .._estimate.estimates import Estimates
from .._input.values import Coded, determines, is_dummy
from .._types import Flags, Floats

# If more than this share of the controls have no Poisson estimate, the rest are a selected sample.
_MOST_SELECTED = 0.2
_SIDES = {
    "average": ("pre-treatment rows", "post-treatment rows"),
    "event": ("rows in the base period", "rows then"),
}


class LostClusters(NamedTuple):
    """Hold the codes of treated clusters, or of controls, that have no estimate for one reason."""

    codes: list[int]
    reason: str
    are_treated: bool


def _rows_in_words(sample: Sample, fit: ContrastFit, side: int, group: int) -> str:
    """Name one group's rows before (side 0) or after (side 1) treatment, for use in a message."""
    if sample.compares_means:
        return "rows"
    in_group = f" with {sample.group_name(group)}" if sample.groups > 1 else ""
    return _SIDES[fit.contrast.kind][side] + in_group


def _why_no_count_estimate(sample: Sample, fit: ContrastFit, cluster: int) -> str:
    """Say why a cluster's Poisson regression gave no estimate."""
    cause, side, group = fit.failures[cluster]
    if cause == "no_events":
        return errors.no_events(_rows_in_words(sample, fit, side, group))
    if cause == "no_baseline":
        return errors.no_events("weighted baseline, or the periods that its own terms predict")
    return errors.WHY_NO_POISSON_FIT[cause]


def _splits_like(values: Floats, flags: Flags) -> bool:
    """Return True if `values` equals one constant where `flags` is true, and another elsewhere."""
    return bool(np.ptp(values[flags]) + np.ptp(values[~flags]) < 1e-9 * np.ptp(values))


def _missing_side(sample: Sample, fit: ContrastFit, seen: Flags) -> str | None:
    """Say which rows a cluster lacks, as in "it has no pre-treatment rows", or return None.

    `seen` flags where the cluster has usable rows, among the (period, group) pairs in `fit.cells`.
    """
    if not seen.any():
        return "it has no usable rows"
    periods, groups = np.divmod(fit.cells, sample.groups)
    for group in range(sample.groups):
        for side in (0, 1):
            if not (seen & (fit.contrast.regressor[periods] == side) & (groups == group)).any():
                return f"it has no {_rows_in_words(sample, fit, side, group)}"
    return None


def _treatment_effect_remedy(sample: Sample, terms: Collection[str]) -> str | None:
    """Return advice if one of these terms is itself a treatment effect, and otherwise None.

    An example is a set of treated-by-year dummies, which absorbs the effect that is to be tested.
    The advice is to run an event study if the dummies vary by period, or triple differences if they
    vary within a cluster and period.
    """
    clusters = sample.clusters.codes[sample.keep].astype(np.intp)
    periods = sample.assignment.periods[sample.keep].astype(np.intp)
    in_control = np.isin(clusters, sample.assignment.controls)
    cohort = sample.assignment.cohorts[0]
    for variable in sample.roles.fitted:
        column = variable.values
        if variable.terms[0] not in terms or not (isinstance(column, Coded) or is_dummy(column)):
            continue
        codes = column.codes if isinstance(column, Coded) else column
        values = codes[sample.keep].astype(np.intp)
        marks_the_treated = not np.isin(values[~in_control], values[in_control]).all()
        if not marks_the_treated or (np.ptp(values[in_control]) and variable.common):
            continue
        if determines(values[in_control], clusters[in_control]):
            continue
        is_like_post = np.array_equal(values[~in_control], cohort.post[periods[~in_control]])
        if not determines(clusters * sample.assignment.period_count + periods, values):
            return (
                "That is a treatment effect for each group. Take it out, and for triple "
                f"differences give {option('group')}"
            )
        if determines(periods[in_control], values[in_control]) and not is_like_post:
            advice = "Take it out, and run " + option("event_study", True)
            if sample.options.event_study:
                advice = "An event study makes its own, so give it the regression without these"
            return f"That is a treatment effect for each period. {advice}"
    return None


def _remedy(sample: Sample, culprits: Collection[Variable]) -> str:
    """Advise what to do about the `culprits`, the variables that leave an effect unidentified."""
    terms = {term for variable in culprits for term in variable.terms}
    if remedy := _treatment_effect_remedy(sample, terms):
        return remedy
    if sample.periods is None:
        return (
            f"If these are period dummies, give {option('time')}, and period fixed effects are "
            "removed for you. Otherwise take them out of the regression"
        )
    if sample.could_use_common_slopes:
        return f"Use {option('slopes', 'common')}, which fits such terms on the controls"
    if any(variable.common for variable in culprits):
        return "The other clusters cannot identify those terms. Use fewer terms, or more controls"
    return "Take them out of the regression"


def _why_no_trend(panel: Panel, fit: ContrastFit, cluster: int) -> str:
    """Say why a cluster's linear trend before treatment cannot be estimated."""
    sample = panel.sample
    variables = panel.model.in_each_cluster
    if not variables or (
        np.count_nonzero(panel.cells.counts[cluster, fit.cells]) < 2 * sample.groups
    ):
        return "it has too few pre-treatment periods for a trend"
    names = listing(dict.fromkeys(term for variable in variables for term in variable.terms))
    reason = f"before treatment, a trend cannot be told from its own {names}"
    if sample.could_use_common_slopes:
        reason += f". Use {option('slopes', 'common')}"
    return reason


def why_unidentified(panel: Panel, fit: ContrastFit, cluster: int) -> str:
    """Say why a cluster has no estimate, and suggest a remedy. The text has no final full stop."""
    sample = panel.sample
    rows = panel.rows
    if cluster in fit.failures:
        return _why_no_count_estimate(sample, fit, cluster)
    if fit.contrast.kind == "trend":
        return _why_no_trend(panel, fit, cluster)
    counts = panel.cells.counts[cluster, fit.cells] * fit.usable[cluster]
    if missing := _missing_side(sample, fit, counts > 0):
        return missing

    # The cluster has the rows that it needs, so some term must be collinear with the treatment.
    # Look for a term that is collinear by itself, and otherwise blame all the terms together.
    row_indices = np.arange(*np.searchsorted(rows.clusters, [cluster, cluster + 1]))
    row_indices = row_indices[np.isin(rows.cells[row_indices], fit.cells[counts > 0])]
    periods, groups = np.divmod(rows.cells[row_indices], sample.groups)
    is_target = (fit.contrast.regressor[periods] == 1) & (groups == sample.groups - 1)
    factors = factors_of(panel.model.in_each_cluster)
    varying = []
    culprits = [each for each in factors if determines(rows.levels[each][row_indices], is_target)]
    for variable in numeric_of(panel.model.in_each_cluster):
        index = rows.covariates.index(variable)
        values = rows.numbers[index, row_indices]
        if np.ptp(values) > rows.rounding[index, cluster]:
            varying.append(variable)
            if _splits_like(values, is_target):
                culprits.append(variable)
    culprits = culprits or [*factors, *varying]

    names = listing(dict.fromkeys(term for variable in culprits for term in variable.terms))
    reason = f"{'post' if sample.group is None else 'group x post'} is collinear with {names}."
    if panel.model.fits_untreated_only:
        reason = f"its untreated periods cannot identify {names} in the treated ones."
    if counts.sum() < len(varying) + 2 * sample.groups:
        reason += f" It has only {counts.sum()} rows for its own regression."
    return f"{reason} {_remedy(sample, culprits)}"


def lost_clusters(fits: ClusterFits) -> list[LostClusters]:
    """List the treated clusters and the controls that have no estimate, grouped by the reason."""
    lost: dict[tuple[str, bool], list[int]] = {}
    controls = fits.sample.assignment.controls
    for fit in fits.attempted:
        treated = fit.contrast.cohort.clusters
        for cluster in treated[~fit.identified[treated]].tolist():
            lost.setdefault((why_unidentified(fits.panel, fit, cluster), True), []).append(cluster)
    for fit in fits.fits:
        for cluster in controls[~fit.identified[controls]].tolist():
            lost.setdefault((why_unidentified(fits.panel, fit, cluster), False), []).append(cluster)
        controls = controls[fit.identified[controls]]
    return [LostClusters(codes, *cause) for cause, codes in lost.items()]


def _require_treated(panel: Panel, fit: ContrastFit) -> None:
    """Raise an error that gives the reason, if a treated cluster of this fit has no estimate."""
    sample = panel.sample
    clusters = fit.contrast.cohort.clusters
    for cluster in clusters[~fit.identified[clusters]]:
        raise errors.unidentified_treated(
            sample.clusters.named([cluster]),
            why_unidentified(panel, fit, cluster),
            {} if panel.model.in_each_cluster else sample.dropped,
            ErrorKind.DATA if panel.cells.counts[cluster].any() else ErrorKind.NO_ROWS,
            swapped=sample.assignment.swapped,
        )


def _require_controls(fits: ClusterFits) -> None:
    """Raise an error if fewer than two controls remain, or too many have no Poisson estimate."""
    sample = fits.sample
    kept = len(fits.controls)
    failed = [cluster for fit in fits.fits for cluster in fit.failures]
    selected = len(np.intersect1d(failed, sample.assignment.controls)) if failed else 0
    is_selected = selected > _MOST_SELECTED * (selected + kept)
    if kept >= 2 and not is_selected:
        return
    causes = [f"{sample.clusters.named(each.codes)}: {each.reason}" for each in lost_clusters(fits)]
    if is_selected:
        raise errors.selected_controls(selected, selected + kept, causes)
    raise errors.too_few_controls(kept, causes, swapped=sample.assignment.swapped)


def _require_period_effects(fits: ClusterFits) -> None:
    """Raise an error if the estimate needs period effects that the controls cannot identify."""
    for fit, treated in zip(fits.fits, fits.treated, strict=True):
        if fit.ambiguity is None:
            continue
        if np.ptp(fit.ambiguity[np.append(fits.controls, treated)]) > 1e-6:
            by_own_slopes = fits.sample.could_use_common_slopes
            raise errors.unidentified_period_effects(by_own_slopes=by_own_slopes)


def checked_estimates(fits: ClusterFits, *, all_treated: bool = True) -> Estimates:
    """Return the clusters' estimates, or raise an error that says why they cannot be tested.

    If `all_treated` is True, every treated cluster must have an estimate. Otherwise at least one
    must.
    """
    if all_treated or not fits.fits:
        for fit in fits.attempted:
            _require_treated(fits.panel, fit)
    _require_controls(fits)
    _require_period_effects(fits)
    estimates = estimates_of(fits)
    if not estimates.spread > fits.rounding:
        raise errors.no_spread(swapped=estimates.swapped)
    return estimates
