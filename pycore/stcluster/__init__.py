"""Inference with a single treated cluster, by Lau and Li's (2025) t-test.

Start with `ttest`. The names in `__all__` are the whole public interface. To follow the code from
the data to the p-value, read `_pipeline.py` first.
"""

import sys as _sys

from ._api.analyses import backtest, event_study, ttest, ttest_from_estimates
from ._api.distribution import (
    approximate_critical_value,
    closed_form_level,
    critical_value,
    p_value,
    rearrangement_weight,
    rho_bounds,
)
from ._api.example import example_data
from ._api.from_models import event_study_from_model, ttest_from_model
from ._api.planning import minimum_detectable_effect, power, rejection_probability
from ._api.results import EventStudy, Result, Sensitivity
from ._api.variations import Backtest, Robustness
from ._errors import StclusterError, StclusterWarning
from ._inference import hypothesis as _hypothesis
from ._version import __version__

# Version 0.1.0 pickled a result's `conf_int` and `worst_case` under these module names. The aliases
# let those pickles load.
for _former in ("_distribution", "_inference.verdict"):
    _sys.modules[f"{__name__}.{_former}"] = _hypothesis

__all__ = [
    "Backtest",
    "EventStudy",
    "Result",
    "Robustness",
    "Sensitivity",
    "StclusterError",
    "StclusterWarning",
    "__version__",
    "approximate_critical_value",
    "backtest",
    "closed_form_level",
    "critical_value",
    "event_study",
    "event_study_from_model",
    "example_data",
    "minimum_detectable_effect",
    "p_value",
    "power",
    "rearrangement_weight",
    "rejection_probability",
    "rho_bounds",
    "ttest",
    "ttest_from_estimates",
    "ttest_from_model",
]
