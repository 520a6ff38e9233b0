"""Weighted least squares and Poisson regression, for all clusters at once.

Numeric columns and integer codes come in, and fitted values, coefficients and residuals go out.
Nothing here knows about options or messages. Read `rows.py` and `block.py` first for the data
layout, and then `within.py`, which fits a separate regression in each cluster. `common.py` adds the
terms whose coefficients the clusters share, and `irls.py` fits Poisson models.

Throughout, n is the number of rows and k the number of covariates. A cell is a period or, in triple
differences, a period and a group. Arrays of several variables are (k, n), with one variable in each
row. Names that contain `own` refer to the cluster-specific terms.
"""
