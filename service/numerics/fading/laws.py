"""The laws of one branch: the α-μ family, and Rice."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, exp, log
from service.numerics.calculus.special import log_gamma_cdf, log_rising
from service.numerics.curves.curve import Statistics
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate


@lru_cache(maxsize=4096)
def log_rms_over_scale(alpha: float, mu: float) -> float:
    return float(AlphaMu(alpha, mu).log_moment(2)) / 2


def gamma_quantile_above(mu: float, exponents: Floats) -> Floats:
    """An x with Q(μ, x) ≤ exp(−exponent), from the Laurent-Massart bound."""
    return mu + np.sqrt(2 * mu * exponents) + exponents


class AlphaMu(NamedTuple):
    """x = μ (r/r̂)^α is gamma distributed. Weibull is μ = 1, Nakagami-m is α = 2."""

    alpha: float
    mu: float
    log_scale: float = 0.0

    def log_x(self, levels: Floats) -> Floats:
        return math.log(self.mu) + self.alpha * (levels - self.log_scale)

    def level_at(self, log_x: Floats) -> Floats:
        return self.log_scale + (log_x - math.log(self.mu)) / self.alpha

    def log_moment(self, order: float) -> float:
        """ln E[R^order] (4.4); inf where the moment diverges."""
        if self.mu + order / self.alpha <= 0:
            return math.inf
        shape = float(log_rising(self.mu, order / self.alpha))
        return order * (self.log_scale - math.log(self.mu) / self.alpha) + shape

    def log_pdf(self, r: Floats) -> Floats:
        """Of the linear envelope (3.2), with its limit at r = 0."""
        return self.log_pdf_prefactor(r) - exp(self.log_x(log(r)))

    def log_pdf_prefactor(self, r: Floats) -> Floats:
        """ln[α x^μ / (r Γ(μ))]."""
        power = self.alpha * self.mu
        constant = math.log(self.alpha) + self.mu * math.log(self.mu) - math.lgamma(self.mu) - power * self.log_scale
        return np.asarray(constant + special.xlogy(power - 1, r))

    def statistics(self, levels: Floats) -> Statistics:
        log_x = self.log_x(levels)
        x = np.exp(np.minimum(log_x, 700))
        log_kernel = self.mu * log_x - x - math.lgamma(self.mu)
        return Statistics(
            log_outage=log_gamma_cdf(self.mu, log_x),
            log_availability=log(special.gammaincc(self.mu, x)),
            log_rate=log_kernel - log_x / 2 + LOG_SQRT_2PI,
            log_density=log_kernel + math.log(self.alpha),
            error=4 * EPSILON * (self.mu * np.abs(log_x) + np.minimum(x, 3000) + 1),
        )

    @property
    def landmarks(self) -> Floats:
        spread = 1 / math.sqrt(self.mu)
        return self.level_at(math.log(self.mu) + np.array([-6 * spread, 0, math.log1p(8 * spread + 16 / self.mu)]))


@dataclass(frozen=True)
class Rice:
    """A direct path with no Doppler shift, K times as strong as the scattered power. The scale is the rms."""

    k_factor: float
    log_scale: float = 0.0

    def log_moment(self, order: float) -> float:
        if order <= -2:
            return math.inf
        k = self.k_factor
        # A Poisson mixture of gamma laws: every term is positive, unlike those of 1F1(−order/2; 1; −K).
        reach = 12 * math.sqrt(k) + 2 * abs(order) + 40
        counts = np.arange(max(0, math.floor(k - reach)), k + reach)
        log_weights = special.xlogy(counts, k) - special.gammaln(counts + 1)
        mixture = special.logsumexp(log_weights + log_rising(counts + 1, order / 2)) - special.logsumexp(log_weights)
        return float(mixture) + order * (self.log_scale - math.log1p(k) / 2)

    def log_pdf(self, r: Floats) -> Floats:
        return self._log_kernel(log(r) - self.log_scale) + math.log(2 * (self.k_factor + 1)) - self.log_scale

    def log_level_density(self, levels: Floats) -> Floats:
        return self._log_kernel(levels - self.log_scale) + levels - self.log_scale + math.log(2 * (self.k_factor + 1))

    def _log_kernel(self, log_y: Floats) -> Floats:
        """ln[y exp(−K − (K+1) y²) I0(2y √(K(K+1)))], for y in units of the rms."""
        direct, total = math.sqrt(self.k_factor), np.exp(np.minimum(log_y, 300)) * math.sqrt(self.k_factor + 1)
        return np.asarray(log_y - (total - direct) ** 2 + np.log(special.i0e(2 * direct * total)))

    def table(self) -> TabulatedCurve:
        """In units of the rms. The outage has no closed form that survives underflow, so it is integrated."""
        k = self.k_factor

        def density_and_rate(levels: Floats) -> tuple[Floats, Floats]:
            log_rate = self._log_kernel(levels) + LOG_SQRT_2PI + math.log1p(k) / 2
            return np.stack([Rice(k).log_level_density(levels), log_rate]), np.zeros(levels.shape[1])

        upper = np.log(math.sqrt(k) + np.sqrt([0.5, 25, *TOP_EXPONENTS])) - math.log1p(k) / 2
        lower = -4 / math.sqrt(k + 1)
        edges = np.array([LOWEST_LEVEL, -100, -20, -8, lower, *upper])
        return tabulate(density_and_rate, edges, np.array([lower, upper[0], upper[1]]))


Law = AlphaMu | Rice
