"""The public functions and result classes.

Users' data, fitted models and options come in. Each function checks its options, calls `_pipeline`,
`_analyses` or `_theory`, and returns a number or a read-only result object. The docstrings here are
the API reference, and follow numpydoc. Read `analyses.py` first, and then `results.py`.
"""
