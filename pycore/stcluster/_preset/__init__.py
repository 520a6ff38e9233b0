"""This package's calibrated rules: the auto baseline's model and weights, and the auto rho.

None of this is in the paper. Residual paths come in as (clusters, periods) arrays, and weights and
variance ratios go out; nothing here knows how the paths were made. Every calibrated number is in
`constants.py`. Read `local_level.py` for the baseline, and `auto_rho.py` for rho.
"""
