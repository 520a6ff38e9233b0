"""Regions: sets of clusters that share fixed effects or slopes with each other, and no others."""

import math

import numpy as np
import pandas as pd

from .._arrays import linked
from .._design.cells import Cells
from .._design.terms import factors_of, numeric_of
from .._types import Array, Floats
from .model import Model

# A region's columns pass its controls' error on to the estimate as far as they can mimic post.
_MUCH_OF_POST = 0.25


def _regional_paths(cells: Cells, model: Model) -> dict[tuple[int, ...], list[Floats]]:
    """The covariates that follow one path in some clusters and are flat in the rest, by those."""
    rows, found = cells.rows, dict[tuple[int, ...], list[Floats]]()
    totals = np.where(cells.weights > 0, cells.weights, np.nan)
    for variable in numeric_of(model.common):
        place = rows.covariates.index(variable)
        means = rows.cell_sums(rows.weights * rows.numbers[place]) / totals
        paths = pd.DataFrame(cells.by_period(means + rows.origin[place, :, None]))
        ranges = paths.max(axis=1) - paths.min(axis=1)
        members = paths[ranges > 1e-6 * ranges.max()]
        if len(members) > 1 and (members.max() - members.min()).max() <= 1e-6 * ranges.max():
            path = members.mean()
            found.setdefault(tuple(members.index), []).append(path.fillna(path.mean()).to_numpy())
    return found


def _regions_of_covariates(cells: Cells, model: Model) -> Array:
    """Each cluster's region, under columns such as region-by-year dummies or regions' trends."""
    cohorts, periods = cells.sample.assignment.cohorts, cells.periods_seen
    post = np.mean([cohort.post[periods] == 1 for cohort in cohorts], axis=0)
    post -= post.mean()
    regions = np.zeros(cells.rows.shape[0], dtype=np.intp)
    for members, paths in _regional_paths(cells, model).items():
        columns = np.transpose(paths)[periods]
        columns -= columns.mean(axis=0)
        explained = post @ columns @ np.linalg.lstsq(columns, post, rcond=None)[0]
        if cells.is_control[list(members)].any() and explained > _MUCH_OF_POST * post @ post:
            regions = pd.factorize(2 * regions + np.isin(np.arange(len(regions)), members))[0]
    return regions


def find_regions(cells: Cells, model: Model) -> list[Array]:
    """For each way in which common terms divide the clusters into regions, each cluster's."""
    rows, found = cells.rows, [_regions_of_covariates(cells, model)]
    for levels in (rows.levels[factor] for factor in factors_of(model.common)):
        regions = linked(rows.clusters[levels >= 0], levels[levels >= 0], rows.shape[0])
        # Clusters that share no level with any other are the reference region.
        found.append(np.where(np.bincount(regions)[regions] > 1, regions + 1, 0))
    return [regions for regions in found if np.ptp(regions[cells.counts.any(axis=1)]) > 0]


def region_factor(regions: Array, weights: Array, treated: Array, controls: Array) -> float:
    """What a shared region multiplies sqrt(N) by, in the divisor of rho for N treated clusters.

    Each treated cluster is compared with its region's controls, by their `weights`. With equal
    noise, the estimate has the variance 1/N + sum of a_j^2, where a_j is its loading on control j.
    The test allows for rho^2 / divisor^2 + 1/m times a control's variance.
    """
    count, m, size = len(treated), len(controls), regions.max() + 1
    region = regions[controls]
    shares = weights[controls] / np.bincount(region, weights[controls], size)[region]
    treated_share = np.bincount(regions[treated], minlength=size) / count
    controls_share = np.bincount(region, minlength=size) / m
    loadings = 1 / m + shares * (treated_share - controls_share)[region]
    of_estimate = 1 / count + np.sum(loadings**2)

    # The noise of the mean that a cluster is compared with: for a control, that of the others.
    of_region = np.bincount(region, shares**2, size)
    of_others = (of_region[region] - shares**2) / np.where(shares < 1, 1 - shares, np.inf) ** 2
    of_control = (1 + of_others.mean()) * (m - 1) / m
    of_one_treated = 1 + treated_share @ of_region - 1 / m
    # The auto rho measures one treated cluster against the controls, so it holds their ratio.
    needed = of_estimate / max(min(of_control, of_one_treated), 1.0) - 1 / m
    return 1 / math.sqrt(count * min(max(needed, 1 / count), 1.0))
