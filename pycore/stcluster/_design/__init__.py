"""Decide which rows are used, who is treated when, and what role each term plays.

A `Specification` (the user's regression, as columns) and the `Options` come in. A `Sample` goes
out, which has the typed columns, the rows to keep, the assignment of treatment and the terms to
fit. `cells.py` then sums the sample by cluster and period for the estimator. Read `build_sample` in
`sample.py` first.
"""
