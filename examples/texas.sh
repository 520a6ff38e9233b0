#!/bin/sh
# From 1993, Texas doubled its prisons' capacity. How many more Black men did it imprison?
# Data: Cunningham and Kang (2019), from `pip install causaldata`.
set -e
data=$(python -c 'import importlib.util as u; print(u.find_spec("causaldata").submodule_search_locations[0])')

echo "The recommended analysis for a panel"
stcluster test "$data/texas/texas.dta" bmprison \
  --covariates income ur poverty alcohol black perc1519 aidscapita \
  --cluster state --treated Texas --time year --start 1993 \
  --slopes common --baseline auto --rho auto --trends --plot texas.png

printf "\nThe paper's plain test: no covariates, equal weights and rho = 1\n"
stcluster test "$data/texas/texas.dta" bmprison \
  --cluster state --treated Texas --time year --start 1993

cat <<END

The trends plot is in $PWD/texas.png.

To write: Texas imprisoned 22,393 more Black men (95% interval 9,366 to 35,421;
p = 0.001), by the t-test of Lau and Li (2025) against 50 controls. We chose
stcluster's common slopes, its estimated baseline (all weight on 1992) and its
rho from the earlier years (3.25) before seeing the results. The plain test, at
rho = 1 without covariates, gives 29,780 (21,446 to 38,113).
END
