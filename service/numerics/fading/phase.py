"""Phase, FM noise and phase crossings under isotropic scattering, for μ = 1 or α = 2."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, Indices, exp, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.calculus.special import log_rising
from service.numerics.fading.laws import AlphaMu


def outside_support(law: AlphaMu, phases_deg: Floats) -> np.ndarray:
    """The Weibull phase is 2/α times the Gaussian's (5.3). At α = 2 it is an ordinary angle, and wraps."""
    return (np.abs(phases_deg) > 360 / law.alpha) & (law.alpha != 2)


def log_phase_pdf(law: AlphaMu, phases_deg: Floats) -> Floats:
    """Per radian (6.2). The sine is taken in degrees, so that its zeros are exact."""
    mu = law.mu
    constant = math.log(law.alpha / 2) + math.lgamma(mu) - mu * math.log(2) - 2 * math.lgamma(mu / 2)
    shape = special.xlogy(mu - 1, np.abs(special.sindg(2 * np.fmod(phases_deg, 180))))
    return np.where(outside_support(law, phases_deg), -np.inf, constant + shape)


def log_normal_pdf(value: Floats, log_deviation: Floats | float) -> Floats:
    return np.asarray(-exp(2 * (log(np.abs(value)) - log_deviation)) / 2 - log_deviation - LOG_SQRT_2PI)


@dataclass(frozen=True)
class Band:
    """The envelope between two values."""

    log_probability: float
    log_rate_factor: float  # the GPCR over f(θ)·f_m (5.12), (6.11)
    error: float


def band(law: AlphaMu, r_min: float, r_max: float) -> Band:
    """Integrates Γ(μ − ½; x1, x2) and Γ(μ; x1, x2): differences of tails fail for a narrow or remote band."""
    mu = law.mu
    constant = math.log(2 / law.alpha * math.sqrt(math.pi / 2))
    low, high = law.log_x(log(np.array([r_min, r_max]))).tolist()
    if r_min == 0 and math.isinf(r_max):
        return Band(0, constant - float(log_rising(mu - 0.5, 0.5)) if mu > 0.5 else math.inf, 4 * EPSILON)

    # Offsets in ln x from the band's most likely point, which keep their precision however narrow it is.
    peak = min(max(math.log(mu), low), high)
    below, above = low - peak, high - peak
    if r_min > 0 and r_max < 2 * r_min:
        above = below + law.alpha * math.log1p((r_max - r_min) / r_min)
    x = math.exp(min(peak, 600))

    def integrand(_: Indices, offset: Floats) -> Floats:
        kernel = mu * offset - x * np.expm1(np.minimum(offset, 50))
        return np.stack([kernel, kernel - offset / 2])

    diverges = mu == 0.5 and r_min == 0
    reach = 45 / (0.5 if mu == 0.5 else mu - 0.5) + 8
    below = max(below, -reach) if mu > 0.5 or diverges else below
    steps = 4.0 ** np.arange(34)
    cuts = np.concatenate([[below, 0, above], -steps / math.sqrt(mu), steps[:6] / (x + math.sqrt(mu))])
    above = min(above, max(math.log1p((2 * mu + 100) / x) if x else math.inf, 1e-300))
    logs, errors = integrate(integrand, Panels.between(np.clip(cuts, below, above)[:, None]), 1e-11, 1)
    log_probability = logs[0, 0] + mu * peak - x - math.lgamma(mu)
    log_ratio = math.inf if diverges else logs[1, 0] - logs[0, 0] - peak / 2
    rounding = 8 * EPSILON * (mu * abs(peak) + min(x, 1000) + 1)
    return Band(min(log_probability, 0), constant + log_ratio, float(errors.sum()) + rounding)


@dataclass(frozen=True)
class FmNoise:
    """The law of the phase's rate of change, in rad/s."""

    law: AlphaMu
    doppler_hz: float

    @property
    def log_unit(self) -> float:
        """ln ν0."""
        return math.log(2 / self.law.alpha * math.sqrt(2) * math.pi) + math.log(self.doppler_hz)

    def _log_growth(self, rates: Floats) -> Floats:
        return np.logaddexp(0, 2 * (log(np.abs(rates)) - self.log_unit))

    def log_pdf(self, rates: Floats) -> Floats:
        """(5.8), (6.8)."""
        mu = self.law.mu
        return log_rising(mu, 0.5) - math.log(math.pi) / 2 - self.log_unit - (mu + 0.5) * self._log_growth(rates)

    def cdf(self, rates: Floats) -> Floats:
        """Student's t (5.9), (6.9)."""
        mu, growth = self.law.mu, self._log_growth(rates)
        t = np.sign(rates) * exp(log(np.abs(rates)) - self.log_unit + math.log(2 * mu) / 2)
        power_law = np.exp(-mu * growth - special.betaln(mu, 0.5)) / (2 * mu)  # for a t whose square overflows
        return np.asarray(np.where((growth > 80) & (rates < 0), power_law, special.stdtr(2 * mu, t)))

    @property
    def variance(self) -> float:
        """(5.10)."""
        return math.exp(2 * self.log_unit) / (2 * (self.law.mu - 1)) if self.law.mu > 1 else math.inf

    def log_pdf_at_upcrossing(self, rates: Floats) -> Floats:
        """(5.17), for μ > ½."""
        mu = self.law.mu
        rising = log(np.maximum(rates, 0))
        return math.log(2 * mu - 1) + rising - 2 * self.log_unit - (mu + 0.5) * self._log_growth(rates)

    def cdf_at_upcrossing(self, rates: Floats) -> Floats:
        return -np.expm1((0.5 - self.law.mu) * self._log_growth(np.maximum(rates, 0)))

    def log_deviation(self, levels: Floats) -> Floats:
        """ln h: the deviation of the phase rate at a level, and of ṙ/r (5.5), (6.5)."""
        return self.log_unit - math.log(2) / 2 - self.law.log_x(levels) / 2


def envelope_at_upcrossing(law: AlphaMu) -> AlphaMu:
    """(5.16): the same x, with half a degree of freedom less. For μ > ½."""
    mu = law.mu - 0.5
    return AlphaMu(law.alpha, mu, law.log_scale + math.log(mu / law.mu) / law.alpha)


def log_polar_pdf(
    noise: FmNoise, r: Floats, r_dot: Floats | None, phase_rates: Floats | None, at_upcrossing: bool
) -> Floats:
    """The density of the envelope with any of its slope and the phase rate (5.5), (5.15), (6.5)."""
    law = envelope_at_upcrossing(noise.law) if at_upcrossing else noise.law

    def at(levels: Floats) -> Floats:
        total = law.statistics(levels).log_density - levels
        if r_dot is not None:
            total = total + log_normal_pdf(r_dot, noise.log_deviation(levels) + levels)
        if phase_rates is not None:
            deviation = noise.log_deviation(levels)
            total = total + log_normal_pdf(phase_rates, deviation)
            if at_upcrossing:
                total = total + log(np.maximum(phase_rates, 0)) - deviation + LOG_SQRT_2PI
        return total

    result = at(log(np.where(r > 0, r, 1)))
    if (r > 0).all():
        return result
    # Near r = 0 the density is a power of r, whose sign decides the limit.
    near, nearer = (at(np.full(r.shape, law.log_scale - depth / law.alpha)) for depth in (2000, 4000))
    limit = np.where(nearer > near + 1e-8, np.inf, np.where(nearer < near - 1e-8, -np.inf, near))
    return np.where(r > 0, result, limit)


def log_component_pdf(law: AlphaMu, values: Floats) -> Floats:
    """The in-phase or quadrature part of a Nakagami signal (6.3): a signed Nakagami variable of m/2."""
    return AlphaMu(2, law.mu / 2, law.log_scale - math.log(2) / 2).log_pdf(np.abs(values)) - math.log(2)


def log_component_slope_pdf(law: AlphaMu, doppler_hz: float, slopes: Floats) -> Floats:
    """(6.4)."""
    return log_normal_pdf(slopes, math.log(math.pi * doppler_hz) + law.log_scale - math.log(law.mu) / 2)
