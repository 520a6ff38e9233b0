"""Compute exact rejection probabilities for any variances and any treatment effect d.

Write T = N / S. The test rejects when Q = N^2 - c^2 S^2 > 0. With control variances v_i, treated
variance v_T and kappa = m c^2 / (m - 1), Q has the moment generating function (mgf)

    E exp(sQ) = sqrt(prod(h_i) / (h (1 - 2sV))) * exp(s d^2 / (1 - 2sV))

where h_i = 1 / (1 + 2 s kappa v_i / m), h = mean(h_i), and V = v_T + sum(h_i v_i) / (m^2 h).

P(Q > 0) is the integral of mgf(s) / (2 pi i s) along a vertical line in the complex plane, which is
placed near the saddle point. A one-sided test also needs N > 0, and that multiplies the mgf by
Phi(z), where z = d / sqrt(V (1 - 2sV)). See docs/computation.md.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._types import Floats
from .integral import log_rejection

Complexes = NDArray[np.complex128]

_NEGLIGIBLE = math.log(1e-13)
# Where the integrand's phase turns faster than this, in radians per unit of the integration
# variable, its oscillations cancel. The integrand is tapered smoothly to zero from there.
_FASTEST_PHASE = 400.0
_TAPER_WIDTH = 0.1
_COARSE_STEP = 0.05


class _Transform(NamedTuple):
    """Hold the moment generating function (mgf) of Q and related terms, at an array of points s.

    The test rejects when the quadratic form Q is positive. For an effect d, z is d / sqrt(V (1 -
    2sV)), where V is the treated variance plus a term from the controls' variances.

    Attributes
    ----------
    log_mgf : log E exp(sQ).
    log_sign_term : log(mgf * Phi(-sign * z)), which only one-sided tests need.
    sign : The sign of the real part of z, as 1 or -1.
    slack : 1 - 2sV. The mgf is singular where this reaches 0.
    """

    log_mgf: Complexes
    log_sign_term: Complexes
    sign: Floats
    slack: Complexes


class _Extent(NamedTuple):
    """Hold the grid for one term of an integrand: its end, its step, and the taper's centre."""

    end: float
    step: float
    taper_at: float

    def taper(self, v: Floats) -> Floats:
        """Return a weight that falls smoothly from 1 to 0 as v passes `taper_at`."""
        return 0.5 * special.erfc((v - self.taper_at) / _TAPER_WIDTH)


def _extent(coarse_logs: Complexes, negligible: float) -> _Extent:
    """Choose the grid for one term of an integrand, from the term's complex log on a coarse grid.

    The grid ends where the term becomes negligible, or oscillates so fast that it cancels. The step
    is small enough to resolve the oscillations up to the grid's end.
    """
    last_relevant = int(np.flatnonzero(coarse_logs.real > negligible).max(initial=0))
    point_count = last_relevant + 2
    speed = np.abs(np.diff(coarse_logs.imag[:point_count])) / _COARSE_STEP
    too_fast = np.flatnonzero(speed > _FASTEST_PHASE)
    taper_at = float(too_fast[0]) * _COARSE_STEP if len(too_fast) else math.inf
    return _Extent(
        end=min(point_count * _COARSE_STEP, taper_at + 6 * _TAPER_WIDTH),
        step=min(_COARSE_STEP, 1.0 / min(1.0 + float(speed.max()), _FASTEST_PHASE)),
        taper_at=taper_at,
    )


class _QuadraticForm:
    """Hold the distribution of Q = N^2 - c^2 S^2, in units of the largest sd of any cluster.

    N and S are the numerator and denominator of the t statistic, so the test with critical value c
    rejects when Q > 0.
    """

    def __init__(self, c: float, control_sd: Floats, treated_sd: float, effect: float) -> None:
        unit = max(float(control_sd.max()), treated_sd)
        self.m = len(control_sd)
        self.kappa = self.m * c * c / (self.m - 1)
        self.variances, counts = np.unique((control_sd / unit) ** 2, return_counts=True)
        self.counts = counts.astype(float)
        self.treated_variance = (treated_sd / unit) ** 2
        self.effect = effect / unit

    def transform(self, s: Complexes) -> _Transform:
        """Evaluate the moment generating function at the points s, in chunks that limit memory."""
        size = max(1, 200_000 // len(self.variances))
        parts = [self._transform(s[start : start + size]) for start in range(0, len(s), size)]
        return _Transform(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def _transform(self, s: Complexes) -> _Transform:
        m = self.m
        h_i = 1.0 / (1.0 + np.multiply.outer(2.0 * self.kappa / m * s, self.variances))
        h = h_i @ self.counts / m
        from_controls = h_i @ (self.counts * self.variances) / (m * m * h)
        variance = self.treated_variance + from_controls
        slack = 1.0 - 2.0 * s * variance
        log_null = 0.5 * (np.log(h_i) @ self.counts - np.log(h) - np.log(slack))
        # Write Phi(z) as 1{sign > 0} - sign * Phi(-sign * z), so that erfcx cannot overflow.
        z = self.effect / (np.sqrt(variance) * np.sqrt(slack))
        sign = np.where(z.real > 0, 1.0, -1.0)
        log_phi = np.log(0.5 * special.erfcx(sign * z / math.sqrt(2.0)))
        return _Transform(
            log_mgf=log_null + s * self.effect**2 / slack,
            log_sign_term=log_null + log_phi - self.effect**2 / (2.0 * variance),
            sign=sign,
            slack=slack,
        )

    def saddle(self) -> float:
        """Return a real s near the minimum of mgf(s) / s, safely below the mgf's singularity.

        Here mgf is the moment generating function of the quadratic form.
        """
        s = np.exp(np.arange(-3.0, 90.0, 0.1)) / (2.0 + self.effect**2)
        with np.errstate(all="ignore"):
            log_mgf, *_, slack = self.transform(s.astype(complex))
        is_below_singularity = np.logical_and.accumulate(slack.real > 0)
        heights = np.where(is_below_singularity, log_mgf.real, np.inf)
        lowest = int((heights - np.log(s)).argmin())
        return float(s[max(lowest - 1, 0)])

    def probability(self, *, upper_tail_only: bool) -> float:
        """Return the rejection probability, by inverting the moment generating function.

        That is P(|T| > c) for the t statistic T, or P(T > c) if `upper_tail_only`.
        """
        saddle = self.saddle()

        def along_line(v: Floats) -> tuple[Complexes, Complexes, Floats]:
            """Return the logs of the integrand's two terms, and the sign that combines them, at v.

            The substitution s = saddle * (1 + 0.05i sinh(v)) traces a vertical line in the complex
            plane. Only one-sided tests need the second term and the sign.
            """
            s = saddle * (1.0 + 0.05j * np.sinh(v))
            log_mgf, log_sign_term, sign, _ = self.transform(s)
            log_measure = np.log(0.05 * saddle * np.cosh(v) / s)
            return log_mgf + log_measure, log_sign_term + log_measure, sign

        # Evaluate the integrand on a coarse grid first, to choose the final grid's end and step.
        main, sign_term, _ = along_line(np.arange(0.0, 70.0, _COARSE_STEP))
        terms = (main, sign_term) if upper_tail_only else (main,)
        extents = [_extent(term, main.real[0] + _NEGLIGIBLE) for term in terms]
        step = min(extent.step for extent in extents)
        v = np.arange(step / 2, max(extent.end for extent in extents), step)

        # The midpoint rule on v > 0 is enough, since the integrand at -v is the complex conjugate
        # of the integrand at v.
        main, sign_term, sign = along_line(v)
        integrand = np.exp(main).real * extents[0].taper(v)
        if upper_tail_only:
            integrand = integrand * (sign > 0) - sign * np.exp(sign_term).real * extents[1].taper(v)
        return float(integrand.sum()) * step / math.pi


def rejection_probability(
    c: float, control_sd: Floats, treated_sd: float, effect: float, *, upper_tail_only: bool = False
) -> float:
    """Return P(|T| > c), or P(T > c) if `upper_tail_only`. Some control sd must be positive."""
    form = _QuadraticForm(c, control_sd, treated_sd, effect)
    if effect != 0:
        return min(max(form.probability(upper_tail_only=upper_tail_only), 0.0), 1.0)
    # With no effect, use the null integral, which is accurate even for tiny probabilities.
    # That integral divides by the treated variance, so replace a variance of 0 with a tiny one.
    ratios = form.variances[:, None] / max(form.treated_variance, 1e-100)
    log_p = float(log_rejection(c, form.m, np.zeros(1), form.counts[:, None], ratios)[0])
    return math.exp(min(log_p, 0.0)) * (0.5 if upper_tail_only else 1.0)
