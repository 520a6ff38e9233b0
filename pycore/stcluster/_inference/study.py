"""The record that holds a fitted sample."""

from dataclasses import dataclass

from .._errors import Diagnostic
from .._estimate.by_cluster import ClusterFits
from .._estimate.estimates import Estimates
from .auto_rho import AutoRule
from .hypothesis import Hypothesis


@dataclass(frozen=True)
class Study:
    """A sample, fitted once: what the test and the event study both start from."""

    fits: ClusterFits
    estimates: Estimates
    auto_rule: AutoRule | None
    hypothesis: Hypothesis
    diagnostics: list[Diagnostic]
