"""Every calibrated number in this package's own rules. docs/method.md has the same table.

Users publish results that depend on these, so a test fails if any of them changes.
"""

import numpy as np

# The auto baseline and the auto rho each need this many periods before treatment.
FEWEST_PERIODS = 3

# --- The auto baseline ---

# The random walk's share of the variance is sought among these. They run from white noise to
# almost a pure random walk, evenly in the log of the ratio of the two variances.
WALK_SHARES = np.concatenate([[0.0], 1 / (1 + np.logspace(2.5, -2, 28)), [0.999]])
WALK_SHARES_WITH_SEASONS = WALK_SHARES[[*range(0, 29, 3), 29]]
SEASONAL_VARIANCES = np.array([0.02, 0.1, 0.5, 2.0, 10.0, 100.0])

# Seasons are used if they lower the deviance by more than max(1.25 m, 10), with m controls.
SEASONAL_GAIN_PER_CONTROL = 1.25
LEAST_SEASONAL_GAIN = 10.0

# A treated cluster's own, stronger seasons are used if they lower its deviance by more than this.
# If the periods are plain numbers, they need the least gain above instead.
TREATED_SEASONAL_GAIN = 2.0

# Seasons are tried only if the past is this many cycles long, and has this many periods.
FEWEST_CYCLES = 1.5
FEWEST_PERIODS_FOR_SEASONS = 8

# If the periods are plain numbers, their frequency is unknown, so these cycles are all tried.
CYCLES_OF_PLAIN_NUMBERS = (4, 7, 12, 52)

# The common terms are refitted on the past unless they would use more than this share of its
# degrees of freedom.
LARGEST_SHARE_OF_DF = 0.5

# --- The auto rho ---

# A cluster's noise is measured only if its path has at least this many degrees of freedom.
FEWEST_DF = 0.5
# If cluster-specific terms leave the median control no more than this, later periods help fit them.
TOO_FEW_DF = 1.5

# A real cluster's noise drifts, so each period counts this much of the one after it.
DISCOUNT_FACTOR = 0.75
# A past of more periods than this is long: it is discounted more slowly, in proportion.
LONG_PAST = 20
# With a long past, running sums of the errors are used too. They span at most this share of it.
LONGEST_RUNNING_SUM = 0.25

# An estimated ratio is inflated by the square of Student's quantile over the normal one, here.
INFLATION_QUANTILE = 0.95

# With equal baseline weights, the latest periods are not discounted. The prior that all clusters
# are equally noisy is worth some degrees of freedom, and the data's count is capped.
EQUAL_WEIGHTS_UNDISCOUNTED = 6
EQUAL_WEIGHTS_PRIOR_DF = 4.0
EQUAL_WEIGHTS_MOST_DF = 5.0

# With the auto baseline, the cap applies to the shrinkage weight. The degrees of freedom of the
# inflation factor are capped only if the past is long.
AUTO_BASELINE_UNDISCOUNTED = 1
AUTO_BASELINE_PRIOR_DF = 5.0
AUTO_BASELINE_MOST_DF = 6.0
LONG_PAST_MOST_INFLATION_DF = 12.0


# If a few noisy controls make up most of the spread, the part of rho^2 above this is inflated by
# the squared ratio of Student's quantiles, at Satterthwaite's degrees of freedom and at m - 1.
SATTERTHWAITE_THRESHOLD = 2.0
SATTERTHWAITE_QUANTILE = 0.975

# --- Counts ---

# A period counts in full if the count that it is divided by rests on this many events.
ENOUGH_EVENTS = 50.0
