"""The phase of η-μ and Hoyt: a Nakagami signal of m = 2μ and phase φ, with its axes scaled by σ_X and σ_Y.

So tan θ = (σ_Y/σ_X)·tan φ, and the FM noise is Nakagami's times the gain dθ/dφ = σ_X·σ_Y/(σ_X²·cos²φ + σ_Y²·sin²φ).
Its distribution is a mixture over φ alone. X has η (for Hoyt, q²) times the power of Y.
"""

import math
from collections.abc import Callable

import numpy as np

from service.numerics.arrays import Floats, Indices, log
from service.numerics.calculus.special import log_scaled_bessel
from service.numerics.fading.laws import AlphaMu, EtaMu
from service.numerics.fading.phase.alpha_mu import FmNoise, log_student_pdf, student_tail
from service.numerics.fading.phase.cartesian import CartesianPhase
from service.numerics.fading.phase.integrals import memoized, over_quadrant
from service.numerics.fading.phase.model import LogValues, Polar


class EtaMuPhase(CartesianPhase):
    @classmethod
    def of(cls, law: EtaMu) -> "EtaMuPhase":
        log_sigma = (max(clusters.log_power for clusters in law.clusters) - math.log(2)) / 2
        return cls(2 * law.mu, log_sigma, sigma_x=math.sqrt(min(law.eta, 1)), sigma_y=math.sqrt(min(1 / law.eta, 1)))

    def fm_variance(self, doppler_hz: float) -> LogValues:
        nakagami = FmNoise(AlphaMu(2, self.n), doppler_hz)
        return self._mean_over_gain(lambda rows, log_gain: 2 * log_gain, 1).times(nakagami.log_variance)

    def _log_envelope_factor(self, log_u: Floats) -> Floats:
        weaker = self.sigma_x * self.sigma_y
        constant = math.log(2) - self.n * math.log(2 * weaker) - math.lgamma(self.n)
        return constant + log_scaled_bessel((self.n + 1) / 2, np.exp(2 * log_u) * (weaker**-2 - 1) / 4)

    def _mean_over_gain(self, log_value: Callable[[Indices, Floats], Floats], count: int) -> LogValues:
        """The mean of a function of the gain dθ/dφ, over the phase φ of the Nakagami signal."""
        constant = math.log(2) + math.lgamma(self.n) - 2 * math.lgamma(self.n / 2)

        def log_pdf(rows: Indices, cos: Floats, sin: Floats) -> Floats:
            gain = self.sigma_x * self.sigma_y / ((self.sigma_x * cos) ** 2 + (self.sigma_y * sin) ** 2)
            return constant + (self.n - 1) * log(cos * sin) + log_value(rows, log(gain))

        return over_quadrant(log_pdf, count)

    @memoized
    def _fm_pdf_and_tail(self, log_rates: Floats) -> tuple[LogValues, LogValues]:
        def density(rows: Indices, log_gain: Floats) -> Floats:
            return log_student_pdf(self.n, log_rates[rows] - log_gain) - log_gain

        def share_above(rows: Indices, log_gain: Floats) -> Floats:
            return log(student_tail(self.n, log_rates[rows] - log_gain))

        return self._mean_over_gain(density, len(log_rates)), self._mean_over_gain(share_above, len(log_rates))

    def _density_at_any_phase(self, doppler_hz: float, log_u: Floats, points: Polar) -> LogValues:
        def quadrant(sign: int) -> LogValues:
            def log_pdf(rows: Indices, cos: Floats, sin: Floats) -> Floats:
                r_dot, rates = (
                    None if each is None else each[rows] for each in (points.r_dot, points.phase_rates_rad_s)
                )
                slopes = self._log_slopes_pdf(doppler_hz, log_u[rows], cos, sign * sin, r_dot, rates)
                return self._log_sector(cos, sin) - np.exp(2 * log_u[rows]) * self._extra_decay(cos, sin) + slopes

            return over_quadrant(log_pdf, len(log_u))

        first, fourth = quadrant(1), quadrant(-1)  # the other two are these, turned by 180°
        total = np.logaddexp(first.log, fourth.log)
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(np.exp([first.log - total, fourth.log - total]))
        return LogValues(total + math.log(2), shares[0] * first.error + shares[1] * fourth.error)
