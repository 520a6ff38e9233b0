"""Read the user's regression, whether it is given by column names, a formula or a fitted model.

Each of the three becomes a `Specification`, which holds the outcome, regressors and weights as
columns. Read `specification.py` first. `formula.py` parses a formula and `formula_columns.py`
evaluates it. `model_packages.py` reads a fitted model, and `models.py` converts the model, using
`unchanged.py` to check that the data have not changed since the fit.
"""
