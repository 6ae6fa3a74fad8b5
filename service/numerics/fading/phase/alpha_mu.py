"""The phase of the α-μ family, in closed form. It is independent of the envelope and of both slopes.

With x = μ·(r/r̂)^α and ν0 = (2/α)·√2·π·f_m, the phase rate at a given envelope is normal, of variance ν0²/(2x).

    f(θ) = α·Γ(μ)·|sin αθ|^(μ − 1) / (2^(μ + 1)·Γ(μ/2)²)                  (6.2)
    f(θ̇) = Γ(μ + ½)/(√π·Γ(μ)·ν0) · (1 + θ̇²/ν0²)^(−μ − ½)                  (5.8), (6.8)
    GPCR = f(θ)·f_m·√(2π)/α · Γ(μ − ½; x1, x2)/Γ(μ; x1, x2)               (5.12), (6.11)

Γ(a; x1, x2) is the incomplete gamma integral between the two ends of the band.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, Indices, exp, log
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.calculus.special import log_rising
from service.numerics.fading.laws import AlphaMu
from service.numerics.fading.phase.model import (
    Component,
    LogValues,
    Polar,
    limit_at_zero,
    log_normal_pdf,
    log_rms_doppler_rad_s,
)


def outside_support(law: AlphaMu, phases_deg: Floats) -> np.ndarray:
    """The phase is 2/α times the Gaussian's (5.3). At α = 2 it is an ordinary angle, and wraps."""
    return (np.abs(phases_deg) > 360 / law.alpha) & (law.alpha != 2)


@dataclass(frozen=True)
class AlphaMuPhase:
    law: AlphaMu
    upcrossings_depend_on_phase: ClassVar[bool] = False
    work_per_value: ClassVar[float] = 0

    @property
    def has_upcrossings(self) -> bool:
        return self.law.mu > 0.5

    @property
    def least_error(self) -> float:
        return 8 * EPSILON * self.law.mu * math.log(2 + self.law.mu)

    @property
    def components(self) -> tuple[Component, Component]:
        component = Component(self.law.mu, self.law.log_scale - math.log(2 * self.law.mu) / 2)
        return component, component

    def crossings(self, phases_deg: Floats, r_min: float, r_max: float) -> tuple[LogValues, LogValues]:
        inside, pdf = band(self.law, r_min, r_max), self._phase_pdf(phases_deg)
        # Where the phase never goes there are no crossings, even if they are infinitely many elsewhere.
        log_rate = pdf.log + np.where(np.isneginf(pdf.log), 0, inside.log_rate_factor)
        probability = LogValues(np.array([inside.log_probability]), inside.error)
        return LogValues(log_rate, pdf.error + inside.error), probability

    def fm_noise(
        self, doppler_hz: float, rates_rad_s: Floats, crossed_deg: float | None
    ) -> tuple[LogValues, LogValues]:
        noise = FmNoise(self.law, doppler_hz)
        if crossed_deg is None:
            return LogValues(noise.log_pdf(rates_rad_s)), LogValues(log(noise.cdf(rates_rad_s)))
        return LogValues(noise.log_pdf_at_upcrossing(rates_rad_s)), LogValues(log(noise.cdf_at_upcrossing(rates_rad_s)))

    def fm_variance(self, doppler_hz: float) -> LogValues:
        return LogValues(np.array([FmNoise(self.law, doppler_hz).log_variance]))

    def density(self, doppler_hz: float, points: Polar, crossed_deg: float | None = None) -> LogValues:
        r, r_dot, phases_deg, rates = points
        pdf = LogValues(np.zeros(1)) if phases_deg is None else self._phase_pdf(phases_deg)
        if r is not None:
            return pdf.times(log_polar_pdf(FmNoise(self.law, doppler_hz), r, r_dot, rates, crossed_deg is not None))
        return pdf if rates is None else pdf.times(self.fm_noise(doppler_hz, rates, crossed_deg)[0].log)

    def _phase_pdf(self, phases_deg: Floats) -> LogValues:
        """(6.2). The sine is taken in degrees, so that its zeros are exact."""
        alpha, mu = self.law.alpha, self.law.mu
        constant = math.log(alpha / 2) + math.lgamma(mu) - mu * math.log(2) - 2 * math.lgamma(mu / 2)
        angles_deg = alpha * (np.fmod(phases_deg, 180) if alpha == 2 else phases_deg)
        sine = np.abs(special.sindg(angles_deg))
        log_pdf = np.where(outside_support(self.law, phases_deg), -np.inf, constant + special.xlogy(mu - 1, sine))
        if alpha == 2:
            return LogValues(log_pdf)
        # The rounding of α·θ is magnified beside a zero of the sine.
        return LogValues(log_pdf, EPSILON * abs(mu - 1) * np.radians(np.abs(angles_deg)) / np.where(sine, sine, np.inf))


@dataclass(frozen=True)
class BandIntegrals:
    """Over the envelopes between two values."""

    log_probability: float
    log_rate_factor: float  # the GPCR over f(θ)·f_m (5.12), (6.11)
    error: float


def band(law: AlphaMu, r_min: float, r_max: float) -> BandIntegrals:
    """Integrates Γ(μ − ½; x1, x2) and Γ(μ; x1, x2): differences of tails fail for a narrow or remote band."""
    mu = law.mu
    constant = math.log(2 / law.alpha * math.sqrt(math.pi / 2))
    low, high = law.log_x(log(np.array([r_min, r_max]))).tolist()
    if r_min == 0 and math.isinf(r_max):
        return BandIntegrals(0, constant - float(log_rising(mu - 0.5, 0.5)) if mu > 0.5 else math.inf, 4 * EPSILON)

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
    return BandIntegrals(min(log_probability, 0), constant + log_ratio, float(errors.sum()) + rounding)


def log_student_pdf(mu: float, log_size: Floats) -> Floats:
    """(5.8), (6.8): of θ̇/ν0, at the logarithm of its size."""
    return log_rising(mu, 0.5) - math.log(math.pi) / 2 - (mu + 0.5) * np.logaddexp(0, 2 * log_size)


def student_tail(mu: float, log_size: Floats) -> Floats:
    """(5.9), (6.9): the chance that θ̇/ν0 is above that size, from Student's t."""
    growth = np.logaddexp(0, 2 * log_size)
    power_law = np.exp(-mu * growth - special.betaln(mu, 0.5)) / (2 * mu)  # for a t whose square overflows
    return np.asarray(np.where(growth > 80, power_law, special.stdtr(2 * mu, -exp(log_size + math.log(2 * mu) / 2))))


@dataclass(frozen=True)
class FmNoise:
    """The law of the phase's rate of change, in rad/s."""

    law: AlphaMu
    doppler_hz: float

    @property
    def log_unit(self) -> float:
        """ln ν0."""
        return math.log(2 / self.law.alpha) + log_rms_doppler_rad_s(self.doppler_hz)

    def _log_size(self, rates: Floats) -> Floats:
        return log(np.abs(rates)) - self.log_unit

    def _log_growth(self, rates: Floats) -> Floats:
        return np.logaddexp(0, 2 * self._log_size(rates))

    def log_pdf(self, rates: Floats) -> Floats:
        return log_student_pdf(self.law.mu, self._log_size(rates)) - self.log_unit

    def cdf(self, rates: Floats) -> Floats:
        tail = student_tail(self.law.mu, self._log_size(rates))
        return np.where(rates > 0, 1 - tail, tail)

    @property
    def log_variance(self) -> float:
        """(5.10)."""
        return 2 * self.log_unit - math.log(2 * (self.law.mu - 1)) if self.law.mu > 1 else math.inf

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
    near, nearer = (at(np.full(r.shape, law.log_scale - depth / law.alpha)) for depth in (2000, 4000))
    return np.where(r > 0, result, limit_at_zero(near, nearer))
