"""Turn the clusters' estimates into p-values, confidence intervals and bounds on rho.

An `Estimates` record (one estimate for each cluster) and a `Hypothesis` come in. Plain records such
as `TTest` go out, for `_report` to print and store. Nothing here reads the user's rows. Read
`ttest.py` first, and then `hypothesis.py`, which calls the distribution theory in `_theory`.
Throughout, m is the number of controls, and "the paper" is Lau and Li's.
"""
