"""The record that the test and the event study both start from."""

from dataclasses import dataclass

from .._estimate.records import Estimation
from .auto_rho import AutoRule
from .hypothesis import Hypothesis


@dataclass(frozen=True)
class Study:
    """A sample's estimates with all that was found in them, and the hypothesis to test."""

    estimation: Estimation
    auto_rule: AutoRule | None
    hypothesis: Hypothesis
