"""The bridge to R, which calls Python through the reticulate package.

A function's name, its options and the encoded data columns come in. Plain lists and numbers, or an
error message, go out. Read `call` in `entry.py` first. `values.py` converts single values and
columns, and `regressions.py` converts formulas and fitted models.
"""
