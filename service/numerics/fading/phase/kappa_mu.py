"""The phase of κ-μ and Rice. The slopes are the same in every direction, so the FM noise is a mixture over u alone."""

import math

import numpy as np
from scipy import special

from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices
from service.numerics.fading.laws import KappaMu
from service.numerics.fading.phase.cartesian import CartesianPhase, half_square
from service.numerics.fading.phase.integrals import memoized, over_envelope
from service.numerics.fading.phase.model import LogValues, Polar, fast_log_scaled_bessel, log_rms_doppler_rad_s


class KappaMuPhase(CartesianPhase):
    @classmethod
    def of(cls, law: KappaMu, direct_phase_deg: float) -> "KappaMuPhase":
        log_sigma = (law.clusters[0].log_power - math.log(2)) / 2
        return cls(law.mu, log_sigma, direct=math.sqrt(2 * law.mu * law.k_factor), direct_phase_deg=direct_phase_deg)

    def fm_variance(self, doppler_hz: float) -> LogValues:
        if self.n <= 1:
            return LogValues(np.array([np.inf]))
        band = self._band()
        mean = over_envelope(band, lambda rows, log_u: self._log_envelope_factor(log_u), 1, power=-2)
        return mean.times(band.log_radial_at_anchor + 2 * log_rms_doppler_rad_s(doppler_hz))

    def _log_envelope_factor(self, log_u: Floats) -> Floats:
        constant = (1 - self.n) * math.log(2) - math.lgamma(self.n)
        return constant + fast_log_scaled_bessel(self.n, self.direct * np.exp(log_u))

    @memoized
    def _fm_pdf_and_tail(self, log_rates: Floats) -> tuple[LogValues, LogValues]:
        band, count = self._band(), len(log_rates)

        def density(rows: Indices, log_u: Floats) -> Floats:
            return self._log_envelope_factor(log_u) - half_square(log_rates[rows] + log_u) - LOG_SQRT_2PI

        def share_above(rows: Indices, log_u: Floats) -> Floats:
            deviations = np.sqrt(2 * half_square(log_rates[rows] + log_u))
            return np.asarray(self._log_envelope_factor(log_u) + special.log_ndtr(-deviations))

        pdf = over_envelope(band, density, count, power=1, log_rates=log_rates)
        tail = over_envelope(band, share_above, count, log_rates=log_rates)
        return pdf.times(band.log_radial_at_anchor), tail.times(band.log_radial_at_anchor)

    def _density_at_any_phase(self, doppler_hz: float, log_u: Floats, points: Polar) -> LogValues:
        slopes = self._log_slopes_pdf(
            doppler_hz, log_u, np.ones(1), np.zeros(1), points.r_dot, points.phase_rates_rad_s
        )
        return LogValues(self._log_envelope_factor(log_u) + slopes)
