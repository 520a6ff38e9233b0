"""The analyses that are built from the stages in `_pipeline.py`.

A specification and options come in, and a record goes out. None has an estimator of its own. Read
`event_study.py` first; `command.py` gathers all that one line in the shell or Stata asks for.
"""
