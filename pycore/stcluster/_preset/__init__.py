"""The rules behind baseline="auto" and rho="auto", which preset="panel" turns on.

These rules were calibrated by simulation, and are not in the paper. The clusters' pre-treatment
residuals come in as (clusters, periods) arrays, in which each row is called a path. Out go weights
for the baseline periods, and the ratio of each treated cluster's variance to the controls'.

Read `local_level.py` first, for the baseline, and then `auto_rho.py`. `changes.py` has the linear
algebra of the first, and `constants.py` has every calibrated number.
"""
