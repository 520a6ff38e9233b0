"""What a result says of its estimates: the model, the timing, the sizes and the paths."""

import math
from dataclasses import replace

import numpy as np

from .. import _error_messages as errors
from .baseline import baseline_weights, seasons_found
from .by_cluster import ClusterFits, checked_estimates, dropped_rows
from .counterfactuals import counterfactual_paths
from .estimates import Estimates, ModelSummary
from .fit_checks import terms_as_fitted
from .noise import descriptive_sd
from .records import Noise, NoNoise


def _model(fits: ClusterFits) -> ModelSummary:
    sample, design, terms = fits.sample, fits.sample.options, terms_as_fitted(fits)
    effects: list[object] = []
    if not sample.compares_means:
        effects.append(design.cluster)
    if sample.periods and design.period_effects:
        effects.append(sample.periods.name)
    effects += [term.name for term in terms if term.absorbed and term.role != "design"]
    weights = sample.specification.weights
    return ModelSummary(
        terms=terms,
        effects=tuple(map(str, effects)),
        weights=str(weights.name) if weights else None,
        treatment=sample.roles.treatment_term
        if design.treatment is None
        else str(design.treatment),
        exposure=str(sample.exposure.name) if sample.exposure else None,
        exposed=None if sample.group is None else sample.group_name(1),
        preset=design.preset,
        from_preset=design.left_to_preset if design.preset else (),
    )


def _treated_periods(fits: ClusterFits) -> str | None:
    """The treated periods in words, if there is one start."""
    sample, rows = fits.sample, fits.panel.rows
    if sample.periods is None or len(sample.assignment.cohorts) > 1:
        return None
    used = rows.cells[fits.used & np.isin(rows.clusters, fits.treated[0])] // sample.groups
    return sample.periods.timing(sample.assignment.cohorts[0].post, np.unique(used))


def _sizes(fits: ClusterFits, nobs: tuple[int, ...]) -> tuple[float, ...] | None:
    sample = fits.sample
    if sample.size is None:
        return None if max(nobs) == 1 else tuple(map(float, nobs))
    rows = fits.rows_used() & ~np.isnan(sample.size)
    codes, count = sample.clusters.codes[rows], fits.panel.rows.shape[0]
    totals = np.bincount(codes, sample.size[rows], count)
    means = (totals / np.bincount(codes, minlength=count).clip(1))[fits.codes]
    if len(bad := fits.codes[~((means > 0) & (means < math.inf))]):
        raise errors.bad_sizes(sample.options.size, sample.clusters.named(bad))
    return tuple(means.tolist())


def described_estimates(fits: ClusterFits, noise: list[Noise | NoNoise]) -> Estimates:
    """The estimates, with all that a result keeps beside them."""
    sample, design = fits.sample, fits.sample.options
    estimates, model = checked_estimates(fits), _model(fits)
    starts = [sample.assignment.cohorts[place].start_label for place in estimates.cohorts]
    sd, df = descriptive_sd(noise[0])
    contrasts = [fit.contrast for fit in fits.fits]
    return replace(
        estimates,
        starts=tuple(starts) if sample.periods else (),
        pre_period_sd=sd,
        pre_period_df=df,
        timing=_treated_periods(fits),
        sizes=_sizes(fits, estimates.nobs),
        size_column=None if sample.size is None else str(design.size),
        paths=counterfactual_paths(fits),
        term="effect" if design.treatment is None else str(design.treatment),
        effects=model.effects,
        pooled=sample.specification.pooled,
        dropped=dropped_rows(fits),
        model=model,
        baseline_weights=baseline_weights(fits.panel, contrasts),
        seasons=seasons_found(fits.panel, contrasts),
    )
