"""Why a cluster's effect is not identified, and what the user can do about it."""

from collections.abc import Collection

import numpy as np

from .._design.sample import Sample
from .._design.terms import Variable
from .._errors import listing, option
from .._input.values import Coded, determines, is_dummy
from .._types import Flags, Floats
from .contrasts import ContrastFit
from .model import factors_of, numeric_of
from .panel import Panel


def _splits_like(values: Floats, flags: Flags) -> bool:
    """Whether the values are the flags in other units."""
    return bool(np.ptp(values[flags]) + np.ptp(values[~flags]) < 1e-9 * np.ptp(values))


def _missing_side(sample: Sample, fit: ContrastFit, seen: Flags) -> str | None:
    """The rows that the cluster lacks, in words. `seen` flags the fit's cells that it has."""
    if not seen.any():
        return "it has no usable rows"
    periods, groups = np.divmod(fit.cells, sample.groups)
    for group in range(sample.groups):
        for side, rows in enumerate(fit.contrast.sides):
            if not (seen & (fit.contrast.score[periods] == side) & (groups == group)).any():
                in_group = f" with {sample.group_name(group)}" if sample.groups > 1 else ""
                return f"it has no {rows}{in_group}"
    return None


def _treatment_effect_remedy(sample: Sample, terms: Collection[str]) -> str | None:
    """The advice for dummies that single out the treated clusters, by period or by group."""
    clusters, periods = (
        codes[sample.keep].astype(np.intp)
        for codes in (sample.clusters.codes, sample.assignment.periods)
    )
    in_control = np.isin(clusters, sample.assignment.controls)
    cohort = sample.assignment.cohorts[0]
    for variable in sample.roles.fitted:
        column = variable.values
        if variable.terms[0] not in terms or not (isinstance(column, Coded) or is_dummy(column)):
            continue
        values = (column.codes if isinstance(column, Coded) else column)[sample.keep].astype(
            np.intp
        )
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
    sample, own = panel.cells.sample, panel.model.in_each_cluster
    if not own or np.count_nonzero(panel.cells.counts[cluster, fit.cells]) < 2 * sample.groups:
        return "it has too few pre-treatment periods for a trend"
    names = listing(dict.fromkeys(term for variable in own for term in variable.terms))
    reason = f"before treatment, a trend cannot be told from its own {names}"
    if sample.could_use_common_slopes:
        reason += f". Use {option('slopes', 'common')}"
    return reason


def why_unidentified(panel: Panel, fit: ContrastFit, cluster: int) -> str:
    """The reason that a cluster has no estimate, and the remedy, as a sentence without its stop."""
    sample, rows = panel.cells.sample, panel.rows
    if cluster in fit.failures:
        return fit.failures[cluster]
    if fit.contrast.slope:
        return _why_no_trend(panel, fit, cluster)
    counts = panel.cells.counts[cluster, fit.cells] * fit.usable[cluster]
    if missing := _missing_side(sample, fit, counts > 0):
        return missing

    inside = np.arange(*np.searchsorted(rows.clusters, [cluster, cluster + 1]))
    inside = inside[np.isin(rows.cells[inside], fit.cells[counts > 0])]
    periods, groups = np.divmod(rows.cells[inside], sample.groups)
    is_target = (fit.contrast.score[periods] == 1) & (groups == sample.groups - 1)
    factors, varying = factors_of(panel.model.in_each_cluster), []
    culprits = [each for each in factors if determines(rows.levels[each][inside], is_target)]
    for variable in numeric_of(panel.model.in_each_cluster):
        place = rows.covariates.index(variable)
        values = rows.numbers[place, inside]
        if np.ptp(values) > rows.rounding[place, cluster]:
            varying.append(variable)
            if _splits_like(values, is_target):
                culprits.append(variable)
    culprits = culprits or [*factors, *varying]

    names = listing(dict.fromkeys(term for variable in culprits for term in variable.terms))
    reason = f"{'post' if sample.group is None else 'group x post'} is collinear with {names}."
    if panel.model.own_on_untreated:
        reason = f"its untreated periods cannot identify {names} in the treated ones."
    if counts.sum() < len(varying) + 2 * sample.groups:
        reason += f" It has only {counts.sum()} rows for its own regression."
    return f"{reason} {_remedy(sample, culprits)}"
