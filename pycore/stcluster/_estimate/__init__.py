"""The method: one estimate of the effect for each cluster, and the counterfactual behind it.

A sample's cells come in. Out go the clusters' estimates, their residual paths before treatment, and
the treated clusters' counterfactuals. One call runs through the files in this order:

1. `model.py` says which terms are cluster-specific and which are common. `family.py` says how a fit
   is removed from an outcome: by subtraction, or for counts by division.
2. `common_terms.py` fits the common terms on the controls, and removes them from every cluster.
3. `paths.py` removes the cluster-specific terms too, which leaves each cluster's residual path.
4. `baseline.py` defines the contrast of periods, and `contrasts.py` estimates it in every cluster,
   by `regression.py` or by `weighted_means.py`.
5. `by_cluster.py` gathers the estimates. `noise.py` and `variances.py` supply the auto rho.
6. `counterfactual.py` and `totals.py` spell the same fit out period by period.
"""
