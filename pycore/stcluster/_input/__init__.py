"""Read the user's data and regression into the few forms that the rest of the package uses.

In come a data frame and column names, a formula or a fitted model, or else ready-made estimates for
each cluster. Out go checked columns (`Column`, `Coded`), periods in time order (`Periods`) and the
regression (`Specification`). Read `frames.py` first and then `values.py`. The folders `periods` and
`regressions` build on those two.
"""
