"""Every calibrated number in the rules that this package adds to the paper's method.

The table at the end of docs/method.md shows where each one enters the equations.

Users publish results that depend on these, so a test fails if any of them changes. Below, "the
past" means the pre-treatment periods. The deviance is -2 times the log likelihood.
"""

import numpy as np

# The auto baseline and the auto rho each need this many periods before treatment.
FEWEST_PERIODS = 3

# --- The auto baseline ---

# The grid on which the random walk's share of the variance is estimated. It runs from white noise
# to almost a pure random walk, and is evenly spaced in the log of the ratio of the two variances.
WALK_SHARES = np.concatenate([[0.0], 1 / (1 + np.logspace(2.5, -2, 28)), [0.999]])
# A model with seasons is slower to fit, so it uses a coarser grid.
WALK_SHARES_WITH_SEASONS = WALK_SHARES[[*range(0, 29, 3), 29]]
# The grid for the seasonal variance, relative to the sum of the walk's and the noise's variances.
SEASONAL_VARIANCES = np.array([0.02, 0.1, 0.5, 2.0, 10.0, 100.0])

# The model includes seasons if they lower -2 log(likelihood) by more than max(1.25 m, 10), with m
# controls.
SEASONAL_GAIN_PER_CONTROL = 1.25
LEAST_SEASONAL_GAIN = 10.0

# A treated cluster's seasonal variance replaces the controls' if it is larger and fits better. That
# cluster's -2 log(likelihood) must fall by more than this threshold. If the periods are plain
# numbers of unknown frequency, the threshold is LEAST_SEASONAL_GAIN instead.
TREATED_SEASONAL_GAIN = 2.0

# Seasons are tried only if the pre-treatment data span at least FEWEST_CYCLES seasonal cycles, and
# have at least FEWEST_PERIODS_FOR_SEASONS periods.
FEWEST_CYCLES = 1.5
FEWEST_PERIODS_FOR_SEASONS = 8

# If the periods are plain numbers, their frequency is unknown. Seasonal cycles of each of these
# lengths are then tried.
CYCLES_OF_PLAIN_NUMBERS = (4, 7, 12, 52)

# To choose the baseline's model, the terms that all clusters share are refitted on the
# pre-treatment periods alone. The refit is skipped if it would use more than this share of the
# controls' degrees of freedom in those periods.
LARGEST_SHARE_OF_DF = 0.5

# --- The auto rho ---

# A cluster's variance is estimated only if its residuals have at least this many degrees of
# freedom.
FEWEST_DF = 0.5
# If the cluster-specific terms leave the median control this many degrees of freedom or fewer,
# those terms are refitted with the treated periods included.
TOO_FEW_DF = 1.5

# A cluster's variance changes over time, so each period's squared residual gets this multiple of
# the weight of the following period's.
DISCOUNT_FACTOR = 0.75
# A series of n pre-treatment periods is "long" if n exceeds this. DISCOUNT_FACTOR is then raised to
# the power LONG_PAST / n, so that the weights on older periods fall more slowly.
LONG_PAST = 20
# With more than LONG_PAST periods before treatment, a cluster's variance is also estimated from
# moving sums of its prediction errors. A sum spans at most this share of those periods.
LONGEST_RUNNING_SUM = 0.25

# A high ratio of treated to control variance is inflated, to allow for estimation error. The factor
# is (t quantile / normal quantile)^2, with both quantiles at this probability.
INFLATION_QUANTILE = 0.95

# Without baseline="auto", the latest UNDISCOUNTED periods get full weight in a variance estimate.
# The ratio of treated to control variance is shrunk towards 1, with the weight df / (df + PRIOR_DF)
# on the data. The degrees of freedom df are capped at MOST_DF, both in that weight and in the
# factor that inflates a high ratio.
EQUAL_WEIGHTS_UNDISCOUNTED = 6
EQUAL_WEIGHTS_PRIOR_DF = 4.0
EQUAL_WEIGHTS_MOST_DF = 5.0

# With baseline="auto", these replace the three EQUAL_WEIGHTS settings above. Here MOST_DF caps the
# degrees of freedom only in the weight that shrinks a variance ratio towards 1. The factor that
# inflates a high ratio has its own cap, used only with over LONG_PAST pre-treatment periods.
AUTO_BASELINE_UNDISCOUNTED = 1
AUTO_BASELINE_PRIOR_DF = 5.0
AUTO_BASELINE_MOST_DF = 6.0
LONG_PAST_MOST_INFLATION_DF = 12.0


# If a few controls are much noisier than the rest, the part of rho^2 above this threshold is
# inflated. The factor is the squared ratio of two t quantiles at this probability: one at
# Satterthwaite's degrees of freedom, and one at the number of controls minus 1.
SATTERTHWAITE_THRESHOLD = 2.0
SATTERTHWAITE_QUANTILE = 0.975

# --- Counts ---

# A count is divided by an estimated period effect or fixed effect. If that effect is estimated from
# fewer events than this, the period's weight is reduced in proportion.
ENOUGH_EVENTS = 50.0
