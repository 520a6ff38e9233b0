"""Run the two-sided t-test and its rivals on many samples of cluster estimates at once."""

import math
from functools import cache

import numpy as np
from common import Floats
from numpy.typing import NDArray
from scipy import special

import stcluster

# Result.compare() takes only one sample at a time, so use the private code behind it.
from stcluster._inference.rivals import conley_taber, ferman_pinto

Flags = NDArray[np.bool_]

_BOOTSTRAP_DRAWS = 1_999
_critical_value = cache(stcluster.critical_value)
_weight = cache(stcluster.rearrangement_weight)


class Controls:
    """A (samples, m) array of the controls' estimates, with summaries of each sample.

    `above` and `below` are the distances from the mean to the largest and smallest estimates.
    """

    def __init__(self, estimates: Floats) -> None:
        self.estimates, self.m = estimates, estimates.shape[1]
        self.mean, self.sd = estimates.mean(axis=1), estimates.std(axis=1, ddof=1)
        self.above = estimates.max(axis=1) - self.mean
        self.below = self.mean - estimates.min(axis=1)


class Samples:
    """The treated estimate and the controls' estimates in each sample.

    Each method runs one test, and returns a boolean array that is True where it rejects.
    """

    def __init__(self, treated: Floats, controls: Controls) -> None:
        self._treated, self._controls = treated, controls
        self._effect = treated - controls.mean
        self._statistic = np.abs(self._effect) / controls.sd
        reach = np.where(self._effect > 0, controls.above, controls.below)
        self._largest_weight = 1 - reach / np.abs(self._effect)

    def t(self, alpha: float, rho: float, k: int) -> Flags:
        return np.asarray(self._statistic > _critical_value(self._controls.m, alpha, rho=rho, k=k))

    def rearrangement(self, alpha: float, rho: float, k: int) -> Flags | None:
        """Run Hagemann's test, or return None if it has no valid weight for these settings."""
        weight = _weight(self._controls.m, alpha / 2, rho=rho, k=k)
        return None if math.isnan(weight) else np.greater_equal(self._largest_weight, weight)

    def conley_taber(self, alpha: float) -> Flags:
        controls = self._controls.estimates
        tails = [conley_taber.p_value(sign * self._effect, sign * controls) for sign in (1, -1)]
        return np.asarray(2 * np.min(tails, axis=0) <= alpha)

    def ferman_pinto(self, alpha: float, treated_sd: float, seed: int) -> Flags:
        """Run Ferman and Pinto's bootstrap with the true variances given, as the paper does."""
        estimates = np.column_stack([self._treated, self._controls.estimates])
        variances = np.append(treated_sd**2, np.ones(self._controls.m))
        bootstrap = ferman_pinto.Bootstrap(len(variances), _BOOTSTRAP_DRAWS, seed)
        residuals = ferman_pinto.residuals(estimates, 0.0)
        return np.less_equal(bootstrap.p_value(residuals, variances, two_sided=True), alpha)

    def clustered(self, alpha: float) -> Flags:
        """Run the usual t-test with cluster-robust errors, for two-way fixed effects.

        On a balanced panel the single treated cluster contributes nothing to that standard error,
        so it is a multiple of the controls' sd.
        """
        m = self._controls.m
        error = self._controls.sd * math.sqrt((m - 1) * (m + 1) / m**3)
        return np.asarray(np.abs(self._effect) > -special.stdtrit(m, alpha / 2) * error)
