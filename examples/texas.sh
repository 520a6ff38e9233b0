#!/bin/sh
# From 1993, Texas doubled its prisons' capacity. How many more Black men did it imprison?
# Data: Cunningham and Kang (2019), from `pip install causaldata`.
set -e
data=$(python -c 'import importlib.util as u; print(u.find_spec("causaldata").submodule_search_locations[0])')

echo "The recommended analysis for a panel"
stcluster test "$data/texas/texas.dta" bmprison \
  --covariates income ur poverty alcohol black perc1519 aidscapita \
  --cluster state --treated Texas --time year --start 1993 \
  --preset panel --gaps --plot texas.png

printf "\nThe paper's plain test: no covariates, equal weights and rho = 1\n"
stcluster test "$data/texas/texas.dta" bmprison \
  --cluster state --treated Texas --time year --start 1993
