"""The bridge to Stata, through sfi. The ado-files call these, and hold no logic."""

from .commands import calculate, estimate, follow_regression, list_lags, replay

__all__ = ["calculate", "estimate", "follow_regression", "list_lags", "replay"]
