"""The bridge to Stata, which uses Stata's Python interface, the `sfi` module.

An ado-file parses the command line into local macros, and calls one of the functions exported here.
That function reads the macros and the data, runs the core and prints the report. It leaves the
results in locals named stc_* and in temporary matrices, which the ado-file posts to e() or r().
Read `commands.py` first.
"""

from .commands import calculate, estimate, follow_regression, list_lags, replay

__all__ = ["calculate", "estimate", "follow_regression", "list_lags", "replay"]
