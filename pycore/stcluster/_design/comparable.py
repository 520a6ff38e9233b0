"""Drop the rows for which the controls cannot estimate the terms that all clusters share."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .._errors import Diagnostic, ErrorKind
from .._input.values import determines
from .._linalg.rows import Rows
from .cells import Cells
from .dropped import UNCOVERED, UNIDENTIFIED
from .sample import Sample
from .terms import factors_of

_FEWEST_CONTROLS = 3


def _alone_in_their_region(sample: Sample, rows: Rows) -> dict[int, str]:
    """Find the clusters that, in every period, have a fixed effect shared with no other cluster.

    An example is the only state in its region, in a model with region-by-year effects. Those
    effects absorb all of the state's changes over time. Return a mapping from the code of each
    cluster found to the name of the fixed effect.
    """
    alone = {}
    for factor in factors_of([each for each in sample.roles.fitted if each.common]):
        codes = rows.levels[factor]
        is_shared = rows.clusters_in_level(factor)[codes] > 1
        shared_rows = np.bincount(rows.clusters, is_shared, rows.shape[0])
        for cluster in np.intersect1d(np.flatnonzero(shared_rows == 0), rows.clusters).tolist():
            inside = slice(*np.searchsorted(rows.clusters, [cluster, cluster + 1]))
            has_several_periods = np.ptp(rows.cells[inside] // sample.groups) > 0
            if has_several_periods and determines(codes[inside], rows.cells[inside]):
                alone[cluster] = factor.terms[0]
    return alone


def _lost_controls(sample: Sample, alone: dict[int, str]) -> list[Diagnostic]:
    """Warn about controls that share no level of a fixed effect with another cluster.

    An example is the only state in its region, with region-by-year effects. `alone` maps the code
    of each cluster that shares no level to the name of the fixed effect. Raise an error if one of
    these clusters is treated.
    """
    diagnostics = []
    swapped = sample.assignment.swapped
    for term in dict.fromkeys(alone.values()):
        codes = [cluster for cluster in alone if alone[cluster] == term]
        for cluster in np.intersect1d(codes, sample.assignment.treated):
            name = sample.clusters.named([cluster])
            reason = errors.shares_no_effect(term) + ". Use larger regions, or take that term out"
            raise errors.unidentified_treated(name, reason, {}, ErrorKind.DATA, swapped=swapped)
        diagnostics.append(
            Diagnostic(
                "lost_clusters",
                clusters=sample.clusters.named(codes, most=10),
                count=len(codes),
                reason=errors.shares_no_effect(term),
                swapped=swapped,
            )
        )
    return diagnostics


def comparable_cells(cells: Cells) -> Cells:
    """Drop the periods and clusters for which terms shared across clusters cannot be estimated.

    With period effects, a period is dropped if no control has data in it. A control is dropped if a
    fixed effect absorbs all of the control's variation over time, as region-by-year effects do for
    the only state in a region. A model without shared terms is left unchanged.
    """
    sample = cells.sample
    assignment = sample.assignment
    rows = cells.rows
    if not any(variable.common for variable in sample.roles.fitted):
        return cells
    kept = np.ones(rows.shape, dtype=bool)
    if sample.options.period_effects:
        kept &= cells.counts[assignment.controls].any(axis=0)
    uncovered = int(cells.counts[~kept].sum())
    rows = rows.in_cells(kept) if uncovered else rows

    alone = _alone_in_their_region(sample, rows)
    diagnostics = _lost_controls(sample, alone)
    kept[list(alone)] = False
    rows = rows.in_cells(kept) if alone else rows

    controls = np.setdiff1d(assignment.controls, list(alone))
    if (count := len(np.intersect1d(controls, rows.clusters))) < _FEWEST_CONTROLS:
        raise errors.too_few_for_common_slopes(count, _FEWEST_CONTROLS)
    lost = int(cells.counts[~kept].sum()) - uncovered
    dropped = Counter({UNCOVERED[assignment.swapped]: uncovered, UNIDENTIFIED: lost})
    sample = replace(
        sample,
        assignment=replace(assignment, controls=controls),
        dropped=dict(Counter(sample.dropped) + dropped),
        diagnostics=[*sample.diagnostics, *diagnostics],
    )
    return replace(cells, sample=sample, rows=rows)
