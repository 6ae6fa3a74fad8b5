"""The laws of one branch: the α-μ family, κ-μ (which holds Rice) and η-μ (which holds Hoyt)."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, Indices, exp, log
from service.numerics.calculus.quadrature import Panels, find_support, integrate
from service.numerics.calculus.special import log_gamma_cdf, log_rising, log_scaled_bessel
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate


@lru_cache(maxsize=4096)
def log_rms_over_scale(alpha: float, mu: float) -> float:
    return float(AlphaMu(alpha, mu).log_moment(2)) / 2


def gamma_quantile_above(mu: float, exponents: Floats) -> Floats:
    """An x with Q(μ, x) ≤ exp(−exponent), from the Laurent-Massart bound."""
    return mu + np.sqrt(2 * mu * exponents) + exponents


class Clusters(NamedTuple):
    """μ clusters of waves, whose powers add up to R^α or to a part of it."""

    log_power: float  # of the scattered waves in one cluster
    k_factor: float = 0.0


class AlphaMu(NamedTuple):
    """x = μ (r/r̂)^α is gamma distributed. Weibull is μ = 1, Nakagami-m is α = 2.

    The outage is the regularised incomplete gamma function P(μ, x), and the LCR is √(2π)·f_m·x^(μ − ½)·exp(−x)/Γ(μ).
    """

    alpha: float
    mu: float
    log_scale: float = 0.0

    def at_scale(self, log_scale: float) -> "AlphaMu":
        return AlphaMu(self.alpha, self.mu, log_scale)

    @property
    def clusters(self) -> tuple[Clusters, ...]:
        return (Clusters(self.alpha * self.log_scale - math.log(self.mu)),)

    @property
    def work_per_moment(self) -> float:
        return 50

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
        if self.mu == 1:  # several times as fast
            log_outage, availability = np.where(log_x < -40, log_x, log(-np.expm1(-x))), np.exp(-x)
        else:
            log_outage, availability = log_gamma_cdf(self.mu, log_x), special.gammaincc(self.mu, x)
        return Statistics(
            log_outage=log_outage,
            log_availability=log(availability),
            log_rate=log_kernel - log_x / 2 + LOG_SQRT_2PI,
            log_density=log_kernel + math.log(self.alpha),
            error=4 * EPSILON * (self.mu * np.abs(log_x) + np.minimum(x, 3000) + 1),
        )

    def statistics_at(self, level: float) -> tuple[float, ...]:
        """`statistics` of one level, without NumPy's overhead."""
        log_x = math.log(self.mu) + self.alpha * (level - self.log_scale)
        x = math.exp(min(log_x, 700))
        outage, availability = special.gammainc(self.mu, x), special.gammaincc(self.mu, x)
        if min(outage, availability, x) < 1e-280:
            return tuple(float(part[0]) for part in self.statistics(np.array([level])))
        log_kernel = self.mu * log_x - x - math.lgamma(self.mu)
        log_rate, error = log_kernel - log_x / 2 + LOG_SQRT_2PI, 4 * EPSILON * (self.mu * abs(log_x) + min(x, 3000) + 1)
        return math.log(outage), math.log(availability), log_rate, log_kernel + math.log(self.alpha), error

    @property
    def landmarks(self) -> Floats:
        spread = 1 / math.sqrt(self.mu)
        return self.level_at(math.log(self.mu) + np.array([-6 * spread, 0, math.log1p(8 * spread + 16 / self.mu)]))


@dataclass(frozen=True)
class KappaMu:
    """μ clusters, each with a direct path K times its scattered power. Rice is μ = 1. The scale is the rms."""

    k_factor: float
    log_scale: float = 0.0
    mu: float = 1.0
    alpha: ClassVar[float] = 2.0

    def at_scale(self, log_scale: float) -> "KappaMu":
        return KappaMu(self.k_factor, log_scale, self.mu)

    @property
    def clusters(self) -> tuple[Clusters, ...]:
        return (Clusters(2 * self.log_scale - math.log(self.mu) - math.log1p(self.k_factor), self.k_factor),)

    @property
    def work_per_moment(self) -> float:
        return 2000 + 10 * math.sqrt(self.k_factor * self.mu)

    def log_moment(self, order: float) -> float:
        if order <= -2 * self.mu:
            return math.inf
        k = self.k_factor * self.mu
        # A Poisson mixture of gamma laws: every term is positive, unlike those of 1F1(−order/2; μ; −Kμ).
        reach = 12 * math.sqrt(k) + 2 * abs(order) + 40
        counts = np.arange(max(0, math.floor(k - reach)), k + reach)
        log_weights = special.xlogy(counts, k) - special.gammaln(counts + 1)
        mixture = special.logsumexp(log_weights + log_rising(counts + self.mu, order / 2))
        return float(mixture - special.logsumexp(log_weights)) + order * self.clusters[0].log_power / 2

    def log_pdf(self, r: Floats) -> Floats:
        log_unit = self.clusters[0].log_power / 2
        return self._log_kernel(log(r) - log_unit) + math.log(2) - log_unit

    def log_level_density(self, levels: Floats) -> Floats:
        log_u = levels - self.clusters[0].log_power / 2
        return self._log_kernel(log_u) + log_u + math.log(2)

    def _log_kernel(self, log_u: Floats) -> Floats:
        """ln[u^(2μ−1) exp(−Kμ − u²) 0F1(; μ; Kμu²) / Γ(μ)], for u in units of one cluster's scattered rms."""
        direct, u = math.sqrt(self.k_factor * self.mu), np.exp(np.minimum(log_u, 300))
        if self.mu == 1:
            return np.asarray(log_u - (u - direct) ** 2 + np.log(special.i0e(2 * direct * u)))
        power = (2 * self.mu - 1) * log_u if self.mu > 0.5 else 0.0
        return np.asarray(power - (u - direct) ** 2 + log_scaled_bessel(self.mu, 2 * direct * u) - math.lgamma(self.mu))

    def table(self) -> TabulatedCurve:
        """In units of the rms, for a direct path at the scattered waves' mean Doppler shift.

        The outage has no closed form that survives underflow, so it is integrated.
        """
        unit, mu, direct = self.at_scale(0.0), self.mu, self.k_factor * self.mu
        log_unit = unit.clusters[0].log_power / 2

        def density_and_rate(levels: Floats) -> tuple[Floats, Floats]:
            log_kernel = self._log_kernel(levels - log_unit)
            both = np.stack([log_kernel + levels - log_unit + math.log(2), log_kernel + LOG_SQRT_2PI])
            return both, np.full(levels.shape[1], 8 * EPSILON * (mu - 1) * math.log(2 + mu + direct)) * (mu > 1)

        # Each Gaussian strays from its mean by √t with a chance of e^−t.
        upper = np.log(math.sqrt(direct + mu - 0.5) + np.sqrt([0.5, 25, *TOP_EXPONENTS])) + log_unit
        lower = -4 / math.sqrt(direct + mu)
        edges = np.array([LOWEST_LEVEL, -100, -20, -8, lower, *upper])
        return tabulate(density_and_rate, edges, np.array([lower, upper[0], upper[1]]))


@dataclass(frozen=True, eq=False)
class KappaMuRecipe(Recipe):
    law: KappaMu

    @property
    def work(self) -> float:
        return 4000

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        return self.law.table()


@dataclass(frozen=True)
class EtaMu:
    """Two sets of μ clusters, the first η times the second in power. Hoyt is η = q², μ = ½. The scale is the rms."""

    eta: float
    mu: float
    log_scale: float = 0.0
    alpha: ClassVar[float] = 2.0
    work_per_moment: ClassVar[float] = 2000

    def at_scale(self, log_scale: float) -> "EtaMu":
        return EtaMu(self.eta, self.mu, log_scale)

    @property
    def clusters(self) -> tuple[Clusters, ...]:
        second = 2 * self.log_scale - math.log(self.mu) - math.log1p(self.eta)
        return Clusters(second + math.log(self.eta)), Clusters(second)

    def log_moment(self, order: float) -> float:
        """R² is a gamma variable of shape 2μ times a mean of the two powers, whose weight is beta distributed."""
        if order <= -4 * self.mu:
            return math.inf
        first, second = (clusters.log_power for clusters in self.clusters)

        def integrand(rows: Indices, logit: Floats) -> Floats:
            total = np.logaddexp(0, logit)
            density = self.mu * (logit - 2 * total) - special.betaln(self.mu, self.mu)
            return np.asarray(density + order / 2 * (np.logaddexp(first + logit, second) - total))[None]

        support = find_support(integrand, np.array([-120.0]), np.array([120.0]), hint=np.zeros(1))
        mean = integrate(integrand, Panels.between(np.linspace(support.low, support.high, 9)), 1e-12, 1)[0]
        return float(mean[0, 0] + log_rising(2 * self.mu, order / 2))

    def log_pdf(self, r: Floats) -> Floats:
        weak, strong = sorted(clusters.log_power for clusters in self.clusters)
        x = np.exp(np.minimum(2 * log(r) - strong, 600))
        constant = math.log(2) - self.mu * (weak + strong) - math.lgamma(2 * self.mu)
        bessel = log_scaled_bessel(self.mu + 0.5, x * math.expm1(strong - weak) / 2)
        return np.asarray(constant + special.xlogy(4 * self.mu - 1, r) - x + bessel)


OneSetLaw = AlphaMu | KappaMu  # all clusters alike
Law = OneSetLaw | EtaMu


def with_mu(law: Law, mu: float) -> Law:
    return law._replace(mu=mu) if isinstance(law, AlphaMu) else replace(law, mu=mu)
