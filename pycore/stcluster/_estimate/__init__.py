"""The method: one estimate of the effect for each cluster, and the counterfactual behind it.

The data come in collapsed to cells. A cell is one period or, in triple differences, one period and
one group. The results are the clusters' estimates, their residuals before treatment, and the
treated clusters' counterfactuals. Read `model.py` first. A call runs through the files in this
order:

1. `model.py` says which terms have coefficients specific to each cluster, and which are common to
   all. `family.py` says how a fit is removed from an outcome: by subtraction, or for counts by
   division.
2. `common_terms.py` fits the common terms on the controls, and removes them from every cluster.
3. `baseline.py` defines the contrast: which treated periods are compared with which earlier ones.
4. `contrasts.py` estimates the contrast in every cluster, by `regression.py` or, with
   baseline="auto", by `weighted_means.py`. Both use `paths.py` to fit the cluster-specific terms.
   What remains of a cluster's outcome, cell by cell, is called its residual path.
5. `by_cluster.py` gathers the estimates into the record of `estimates.py`, which the test reads.
6. `noise.py` and `variances.py` estimate rho, for rho="auto".
7. `counterfactual.py` and `totals.py` express the same fit period by period, and sum the effects.

Throughout, a cluster's "code" is its integer index, and "the past" is the pre-treatment periods.
"""
