"""The phase of X + jY, for independent parts of n Gaussians each: what κ-μ (n = μ) and η-μ (n = 2μ) have in common.

Each part is a `Component`, whose slope is an independent normal variable of deviation √2·π·f_m·σ. So

    f(r, θ) = r·f_X(r·cos θ)·f_Y(r·sin θ),   and given both, θ̇ is normal with the deviation s/r
    s = √2·π·f_m·√(σ_X²·sin²θ + σ_Y²·cos²θ)        GPCR = s/√(2π)·∫ f(r, θ)/r dr / P(band)

The envelope is u, in units of the stronger part's σ, and p is the direct path in the same units. Per unit of ln u the
density is the radial part u^2n·exp(−(u − p)²/2), times `_log_angular` and `_along`, which depend on the phase. The
radial part's scale cancels in the GPCR, so it is kept apart, and a band keeps its digits however remote it is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import cosdg, sindg, xlogy

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, Indices, log
from service.numerics.fading.phase.integrals import EnvelopeRange, LogFactor, memoized, over_envelope
from service.numerics.fading.phase.model import (
    Component,
    LogValues,
    Polar,
    limit_at_zero,
    log_normal_pdf,
    log_rms_doppler_rad_s,
)

_LOG_HUGE = 320  # a normal density is 0 long before, and the square still fits a double


def scaled(values: Floats, log_factor: Floats | float) -> Floats:
    """values·exp(log_factor), short of overflow."""
    return np.asarray(np.sign(values) * np.exp(np.minimum(log(np.abs(values)) + log_factor, _LOG_HUGE)))


@dataclass(frozen=True)
class CartesianPhase(ABC):
    n: float
    log_sigma: float  # of the stronger part
    sigma_x: float = 1.0  # in units of that
    sigma_y: float = 1.0
    direct: float = 0.0  # p; only where the parts are equally strong
    direct_phase_deg: float = 0.0
    work_per_value: ClassVar[float] = 100

    @abstractmethod
    def _log_envelope_factor(self, log_u: Floats) -> Floats:
        """The factor that depends on the phase, integrated over the phase."""

    @abstractmethod
    def _fm_pdf_and_tail(self, log_rates: Floats) -> tuple[LogValues, LogValues]:
        """The pdf and the upper tail of the phase rate, at ln|θ̇| in units of the rms Doppler shift."""

    @abstractmethod
    def _density_at_any_phase(self, doppler_hz: float, log_u: Floats, points: Polar) -> LogValues:
        """Of u with a slope or two, less the radial part."""

    @property
    def has_upcrossings(self) -> bool:
        return self.n > 0.5

    @property
    def upcrossings_depend_on_phase(self) -> bool:
        return self.direct > 0 or self.sigma_x != self.sigma_y

    @property
    def least_error(self) -> float:
        """That of the tabulated Bessel function, and the rounding of u times the steepest slope short of underflow."""
        return 3e-10 + EPSILON * (10 + abs(self.log_sigma)) * (100 * self.direct + 20 * self.n)

    @property
    def components(self) -> tuple[Component, Component]:
        cos, sin = float(cosdg(self.direct_phase_deg)), float(sindg(self.direct_phase_deg))
        return (
            Component(self.n, self.log_sigma + math.log(self.sigma_x), self.direct * cos),
            Component(self.n, self.log_sigma + math.log(self.sigma_y), self.direct * sin),
        )

    @memoized
    def crossings(self, phases_deg: Floats, r_min: float, r_max: float) -> tuple[LogValues, LogValues]:
        band = self._band(r_min, r_max)
        inside = over_envelope(band, lambda rows, log_u: self._log_envelope_factor(log_u), 1)
        if self.has_upcrossings or r_min > 0:
            rate = over_envelope(band, self._along(phases_deg), len(phases_deg), power=-1)
        else:
            rate = LogValues(np.full(len(phases_deg), np.inf))
        log_factor = self._log_angular(phases_deg) + self._log_across(phases_deg) + math.log(math.pi) / 2
        is_whole = r_min == 0 and math.isinf(r_max)
        probability = LogValues(np.zeros(1)) if is_whole else inside.times(band.log_radial_at_anchor)
        return rate.over(inside).times(log_factor), probability

    def fm_noise(
        self, doppler_hz: float, rates_rad_s: Floats, crossed_deg: float | None
    ) -> tuple[LogValues, LogValues]:
        log_unit = log_rms_doppler_rad_s(doppler_hz)
        if crossed_deg is not None:
            pdf, cdf = self._fm_at_upcrossing(log(np.maximum(rates_rad_s, 0)) - log_unit, crossed_deg)
            return pdf.times(-log_unit), cdf
        pdf, tail = self._fm_pdf_and_tail(log(np.abs(rates_rad_s)) - log_unit)
        log_tail = np.where(rates_rad_s == 0, -math.log(2), tail.log)
        return pdf.times(-log_unit), LogValues(
            np.where(rates_rad_s > 0, np.log1p(-np.exp(log_tail)), log_tail), tail.error
        )

    def density(self, doppler_hz: float, points: Polar, crossed_deg: float | None = None) -> LogValues:
        r, _, phases_deg, rates = points
        if r is not None:
            pdf = self._with_envelope(r, lambda log_u: self._density_at(doppler_hz, log_u, points, crossed_deg))
        elif phases_deg is None:
            assert rates is not None
            return self.fm_noise(doppler_hz, rates, crossed_deg)[0]
        elif rates is None:
            pdf = self._phase_pdf(phases_deg)
        else:
            pdf = self._phase_and_rate_pdf(doppler_hz, phases_deg, rates)
        return pdf if phases_deg is None else pdf.times(self._log_angular(phases_deg))

    def _band(self, r_min: float = 0.0, r_max: float = math.inf) -> EnvelopeRange:
        return EnvelopeRange.between(r_min, r_max, self.log_sigma, self.n, self.direct)

    def _log_angular(self, phases_deg: Floats) -> Floats:
        return self._log_sector(cosdg(phases_deg), sindg(phases_deg))

    def _log_sector(self, cos: Floats, sin: Floats) -> Floats:
        """The part of the density that is the same for every envelope. It is 0 or infinite on an axis, unless n = 1."""
        constant = -self.n * math.log(2 * self.sigma_x * self.sigma_y) - 2 * math.lgamma(self.n / 2)
        return np.asarray(constant + xlogy(self.n - 1, np.abs(cos * sin)))

    def _log_across(self, phases_deg: Floats) -> Floats:
        """ln of the deviation of u·θ̇, in units of the rms Doppler shift."""
        return log(np.hypot(self.sigma_x * sindg(phases_deg), self.sigma_y * cosdg(phases_deg)))

    def _extra_decay(self, cos: Floats, sin: Floats) -> Floats:
        """How much faster the density falls in u² than along the stronger axis."""
        return ((self.sigma_x**-2 - 1) * cos**2 + (self.sigma_y**-2 - 1) * sin**2) / 2

    def _along(self, phases_deg: Floats) -> LogFactor:
        """The part of the density that depends on both envelope and phase, with a row for each phase."""
        (x, y), cos, sin = self.components, cosdg(phases_deg), sindg(phases_deg)
        off_direct_deg = np.fmod(phases_deg, 360) - math.fmod(self.direct_phase_deg, 360)
        linear, square = 2 * self.direct * sindg(off_direct_deg / 2) ** 2, self._extra_decay(cos, sin)

        def log_factor(rows: Indices, log_u: Floats) -> Floats:
            u = np.exp(log_u)
            bessel = x.log_bessel_factor(u * cos[rows]) + y.log_bessel_factor(u * sin[rows])
            return np.asarray(bessel - u * (linear[rows] + u * square[rows]))

        return log_factor

    def _log_slopes_pdf(
        self, doppler_hz: float, log_u: Floats, cos: Floats, sin: Floats, r_dot: Floats | None, rates: Floats | None
    ) -> Floats | float:
        """Of ṙ and θ̇, given envelope and phase: Ẋ and Ẏ, rotated."""
        log_unit = log_rms_doppler_rad_s(doppler_hz)
        log_outward, log_around = log_unit + self.log_sigma, log_unit - log_u
        if r_dot is not None and rates is not None:
            outward, around = scaled(r_dot, -log_outward), scaled(rates, -log_around)
            x_dot = log_normal_pdf(outward * cos - around * sin, math.log(self.sigma_x))
            y_dot = log_normal_pdf(outward * sin + around * cos, math.log(self.sigma_y))
            return x_dot + y_dot - log_outward - log_around
        if r_dot is not None:
            return log_normal_pdf(r_dot, log_outward + log(np.hypot(self.sigma_x * cos, self.sigma_y * sin)))
        if rates is not None:
            return log_normal_pdf(rates, log_around + log(np.hypot(self.sigma_x * sin, self.sigma_y * cos)))
        return 0.0

    def _with_envelope(self, r: Floats, rest: Callable[[Floats], LogValues]) -> LogValues:
        """The radial part per unit of r, times the rest, with the limit at r = 0."""

        def at(log_u: Floats) -> LogValues:
            radial = (2 * self.n - 1) * log_u - (np.exp(log_u) - self.direct) ** 2 / 2
            return rest(log_u).times(radial - self.log_sigma)

        pdf = at(np.where(r > 0, log(r) - self.log_sigma, -2000))
        if (r > 0).all():
            return pdf
        return LogValues(np.where(r > 0, pdf.log, limit_at_zero(pdf.log, at(np.full(r.shape, -4000.0)).log)), pdf.error)

    def _density_at(self, doppler_hz: float, log_u: Floats, points: Polar, crossed_deg: float | None) -> LogValues:
        _, r_dot, phases_deg, rates = points
        if crossed_deg is not None:
            crossed = np.array([crossed_deg])
            pdf = LogValues(self._along(crossed)(np.zeros(1, dtype=np.intp), log_u) - log_u)
            if rates is not None:
                log_deviation = log_rms_doppler_rad_s(doppler_hz) + self._log_across(crossed) - log_u
                rising = log(np.maximum(rates, 0)) - log_deviation + LOG_SQRT_2PI
                pdf = pdf.times(rising + log_normal_pdf(rates, log_deviation))
            return pdf.over(self._upcrossings(crossed_deg)).times(-self._band().log_radial_at_anchor)
        if phases_deg is not None:
            slopes = self._log_slopes_pdf(doppler_hz, log_u, cosdg(phases_deg), sindg(phases_deg), r_dot, rates)
            return LogValues(self._along(phases_deg)(np.arange(len(log_u)), log_u) + slopes)
        if r_dot is None and rates is None:
            return LogValues(self._log_envelope_factor(log_u))
        return self._density_at_any_phase(doppler_hz, log_u, points)

    @memoized
    def _phase_pdf(self, phases_deg: Floats) -> LogValues:
        band = self._band()
        return over_envelope(band, self._along(phases_deg), len(phases_deg)).times(band.log_radial_at_anchor)

    def _phase_and_rate_pdf(self, doppler_hz: float, phases_deg: Floats, rates_rad_s: Floats) -> LogValues:
        band, along = self._band(), self._along(phases_deg)
        log_deviation = log_rms_doppler_rad_s(doppler_hz) + self._log_across(phases_deg)
        log_rates = log(np.abs(rates_rad_s)) - log_deviation

        def log_factor(rows: Indices, log_u: Floats) -> Floats:
            return along(rows, log_u) - half_square(log_rates[rows] + log_u)

        integral = over_envelope(band, log_factor, len(log_rates), power=1, log_rates=log_rates)
        return integral.times(band.log_radial_at_anchor - log_deviation - LOG_SQRT_2PI)

    @memoized
    def _upcrossings(self, crossed_deg: float) -> LogValues:
        """What normalises the densities at upward crossings, where each envelope counts as often as 1/u."""
        return over_envelope(self._band(), self._along(np.array([crossed_deg])), 1, power=-1)

    @memoized
    def _fm_at_upcrossing(self, log_rates: Floats, crossed_deg: float) -> tuple[LogValues, LogValues]:
        """Given u, the rate at a crossing is Rayleigh distributed."""
        band, count, crossed = self._band(), len(log_rates), np.full(len(log_rates), crossed_deg)
        along, log_across = self._along(crossed), self._log_across(crossed)
        log_rates = log_rates - log_across

        def density(rows: Indices, log_u: Floats) -> Floats:
            return along(rows, log_u) - half_square(log_rates[rows] + log_u)

        def share_below(rows: Indices, log_u: Floats) -> Floats:
            log_size = log_rates[rows] + log_u
            share = log(-np.expm1(-half_square(log_size)))
            return along(rows, log_u) + np.where(log_size < -20, 2 * log_size - math.log(2), share)

        pdf = over_envelope(band, density, count, power=1, log_rates=log_rates).times(log_rates - log_across)
        cdf = over_envelope(band, share_below, count, power=-1, log_rates=log_rates)
        return pdf.over(self._upcrossings(crossed_deg)), cdf.over(self._upcrossings(crossed_deg))


def half_square(log_size: Floats) -> Floats:
    return np.asarray(np.exp(2 * np.minimum(log_size, _LOG_HUGE)) / 2)
