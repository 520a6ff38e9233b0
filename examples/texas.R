# From 1993, Texas doubled its prisons' capacity. How many more Black men did it imprison?
# Data: Cunningham and Kang (2019), from install.packages("causaldata"), or from a copy of
# texas.dta that is named on the command line.
library(stcluster)

file <- commandArgs(trailingOnly = TRUE)
texas <- if (length(file) == 1) haven::read_dta(file) else causaldata::texas

recommended <- st_ttest(
  bmprison ~ income + ur + poverty + alcohol + black + perc1519 + aidscapita, texas,
  cluster = "state", treated = "Texas", time = "year", start = 1993,
  preset = "panel"
)
print(recommended)
plot(recommended, kind = "gaps")

# The paper's plain test. It warns that Texas is far noisier than rho = 1 allows.
print(st_ttest(bmprison ~ 1, texas, "state", "Texas", time = "year", start = 1993))
