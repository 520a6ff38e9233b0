"""The rules behind baseline="auto" and rho="auto", which preset="panel" turns on.

These rules were calibrated by simulation, and are not in the paper. The clusters' pre-treatment
residuals come in as (clusters, periods) arrays, with one time series in each row. The results are
weights for the baseline periods, and the ratio of each treated cluster's variance to the controls'.

Read `local_level.py` first, for the baseline, and then `auto_rho.py`. `changes.py` has the linear
algebra for the baseline, and `constants.py` has every calibrated number.
"""
