"""Run the analyses that repeat the test: the event study, the robustness table and the backtest.

A `Specification` (the regression and its data) and the user's `Options` come in, and a record from
`_inference` goes out. Each analysis reuses the stages of `_pipeline.py`, and has no estimator of
its own. Read `event_study.py` first. `command.py` runs every analysis that one shell or Stata
command asks for.
"""
