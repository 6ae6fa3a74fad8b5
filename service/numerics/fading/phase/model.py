"""The interface that the phase of every fading law meets, and the pieces that the laws share."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from service.numerics.arrays import LOG_SQRT_2PI, Floats, exp, log
from service.numerics.calculus.special import bessel_correction, rough_log_scaled_bessel


class LogValues(NamedTuple):
    """Positive values by their logarithms, with the relative error of the quadrature behind each."""

    log: Floats
    error: Floats | float = 0.0

    def times(self, log_factor: Floats | float) -> "LogValues":
        return LogValues(self.log + log_factor, self.error)

    def over(self, other: "LogValues") -> "LogValues":
        return LogValues(self.log - other.log, self.error + other.error)


class Polar(NamedTuple):
    """Points of a joint density. A variable that is None is integrated out."""

    r: Floats | None = None
    r_dot: Floats | None = None
    phases_deg: Floats | None = None
    phase_rates_rad_s: Floats | None = None


@dataclass(frozen=True)
class Component:
    """The in-phase or quadrature part: the signed length of n real Gaussians of deviation σ."""

    n: float
    log_sigma: float
    mean: float = 0.0  # the signed length of their means, in units of σ

    def log_pdf(self, values: Floats) -> Floats:
        """(6.3), with a direct path. For z = x/σ and κ = mean·z, the density of z is

            |z|^(n − 1)·exp(−(z² + mean²)/2)·0F1(; n/2; κ²/4)·(1 + tanh κ) / (2^(n/2)·Γ(n/2))

        The clusters fix only |z|. The factor 1 + tanh κ for its sign is a choice of model, which is exact for n = 1.
        """
        z = values * math.exp(-self.log_sigma)
        constant = -self.n * (math.log(2) / 2 + self.log_sigma) - math.lgamma(self.n / 2)
        return np.asarray(
            constant + special.xlogy(self.n - 1, np.abs(values)) - (z - self.mean) ** 2 / 2 + self.log_bessel_factor(z)
        )

    def log_bessel_factor(self, z: Floats) -> Floats | float:
        """ln[0F1(; n/2; κ²/4) / cosh κ] at κ = mean·z. It is 0 for a plain Gaussian."""
        if self.n == 1 or self.mean == 0:
            return 0.0
        kappa = np.abs(self.mean * z)
        return np.asarray(fast_log_scaled_bessel(self.n / 2, kappa) + math.log(2) - np.log1p(np.exp(-2 * kappa)))

    def log_slope_pdf(self, doppler_hz: float, slopes: Floats) -> Floats:
        """(6.4)."""
        return log_normal_pdf(slopes, log_rms_doppler_rad_s(doppler_hz) + self.log_sigma)


class PhaseModel(Protocol):
    """Densities in a phase are per radian. `crossed_deg` takes a statistic at upward crossings of that phase."""

    @property
    def has_upcrossings(self) -> bool:
        """False where the phase crossing rate is infinite, so that nothing can be said of a typical crossing."""

    @property
    def upcrossings_depend_on_phase(self) -> bool: ...

    @property
    def work_per_value(self) -> float:
        """Microseconds of quadrature."""

    @property
    def least_error(self) -> float:
        """The relative error that rounding and special functions leave in any value."""

    @property
    def components(self) -> tuple[Component, Component]:
        """In-phase and quadrature, for α = 2."""

    def crossings(self, phases_deg: Floats, r_min: float, r_max: float) -> tuple[LogValues, LogValues]:
        """The GPCR over the maximum Doppler shift, and the probability of the band."""

    def fm_noise(
        self, doppler_hz: float, rates_rad_s: Floats, crossed_deg: float | None
    ) -> tuple[LogValues, LogValues]:
        """The pdf and the cdf of the phase rate."""

    def fm_variance(self, doppler_hz: float) -> LogValues: ...

    def density(self, doppler_hz: float, points: Polar, crossed_deg: float | None = None) -> LogValues: ...


def log_rms_doppler_rad_s(doppler_hz: float) -> float:
    """ln(√2·π·f_m): the deviation of a Gaussian's slope over its own."""
    return math.log(math.sqrt(2) * math.pi) + math.log(doppler_hz)


def log_normal_pdf(value: Floats, log_deviation: Floats | float) -> Floats:
    return np.asarray(-exp(2 * (log(np.abs(value)) - log_deviation)) / 2 - log_deviation - LOG_SQRT_2PI)


def fast_log_scaled_bessel(mu: float, kappa: Floats) -> Floats:
    return rough_log_scaled_bessel(mu, kappa) + bessel_correction(mu, kappa)


def limit_at_zero(near: Floats, nearer: Floats) -> Floats:
    """Near r = 0 a density is a power of r. Its logarithms at two tiny r tell the sign, which decides the limit."""
    return np.where(nearer > near + 1e-8, np.inf, np.where(nearer < near - 1e-8, -np.inf, near))
