"""Convert cluster estimates that the user computed elsewhere into an `Estimates` record."""

from itertools import compress
from typing import Any

import numpy as np

from .. import _error_messages as errors
from .._arrays import rounding_error
from .._design.assignment import design_diagnostics, swaps_roles
from .._errors import Diagnostic, named_ids
from .._types import Array, Flags
from .estimates import READY_MADE, Estimates


def ready_made_estimates(
    labels: list[Any], given: Array, is_treated: Flags
) -> tuple[Estimates, list[Diagnostic]]:
    """Drop missing estimates, check that the rest can be tested, and return them with any notes.

    The arguments have one entry for each cluster. If there are several treated clusters and one
    control, their roles are swapped: the control is tested against the treated clusters.
    """
    present = ~np.isnan(given)
    swapped = bool((is_treated & present).any()) and swaps_roles(is_treated, present)
    treated = np.flatnonzero((is_treated != swapped)[present]).tolist()
    if not swapped and len(treated) < is_treated.sum():
        names = named_ids("cluster", compress(labels, is_treated & ~present))
        raise errors.no_treated_estimate(names)
    if (m := int(present.sum()) - len(treated)) < 2:
        raise errors.too_few_controls(m, [], swapped=swapped)
    absent = list(compress(labels, ~present))
    estimates = Estimates(
        design=READY_MADE,
        outcome=None,
        ids=tuple(compress(labels, present)),
        values=tuple(given[present].astype(float).tolist()),
        nobs=(1,) * int(present.sum()),
        treated=tuple(treated),
        swapped=swapped,
        dropped={"a missing estimate": len(absent)} if absent else {},
    )
    _, controls = estimates.oriented()
    if not estimates.spread > rounding_error(given.dtype) * np.abs(controls).max():
        raise errors.no_spread(swapped=swapped)
    diagnostics = design_diagnostics(treated=len(treated), swapped=swapped)
    if absent:
        diagnostics.append(Diagnostic("missing_estimates", clusters=named_ids("cluster", absent)))
    return estimates, diagnostics
