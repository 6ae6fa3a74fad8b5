"""The integrands of p(l) and N(l) at points of a contour. Arrays of points have the shape (nodes, panels).

SC has a corner where the branches are equal, so each contour is taken in two halves, by q = |y|. Given u1, u2 and θ,
the slope dl/dt is normal. With a_i = ∂l/∂u_i, and the `Coupling`'s slope ρ′ and residual variance V and covariance C,

    mean = (a2·Re[ρ′·(u1·e^(−jθ) − ρ·u2)] − a1·Re[conj(ρ′)·(u2·e^(jθ) − ρ·u1)]) / s
    variance = (a1² + a2²)·V/2 + a1·a2·Re[C·e^(−jθ)]
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import EPSILON, LOG_SQRT_2PI, Floats, Indices
from service.numerics.calculus.quadrature import NEGLIGIBLE
from service.numerics.calculus.special import bessel_correction, rough_log_scaled_bessel
from service.numerics.diversity.combiners import Combiner, Lockstep
from service.numerics.diversity.contour.angle import AngleMeans, Slope
from service.numerics.fading.coupling import Coupling

# The limits on ln u and on the ratio of the a_i keep the square of any product of them within a double's e^±708.
# The upper one only touches points whose density is exp(−e²⁰⁰).
_LEAST_LOG_U, _MOST_LOG_U, _MOST_LOG_RATIO = -170.0, 100.0, 150.0
_EVALUATIONS_PER_POINT = 6  # a point without its integral over θ takes about as long as this many nodes of one


class Halves(NamedTuple):
    """One entry for each half contour. Pairs are (stronger branch, weaker branch)."""

    log_u: Floats  # of a branch that alone would give the level
    half_alpha: Floats
    sign: Floats  # +1 where branch 1 is the stronger

    def take(self, halves: Indices) -> "Halves":
        return Halves(self.log_u.take(halves, axis=1), self.half_alpha.take(halves, axis=1), self.sign[halves])


class _Points(NamedTuple):
    """Points of a contour."""

    u_strong: Floats
    u_weak: Floats
    log_u_strong: Floats
    log_u_weak: Floats
    kappa: Floats
    log_density: Floats  # ln g
    log_gain_ratio: Floats | float  # of the weaker branch's a_i = ∂(level)/∂u_i to the stronger's
    log_gain: Floats | float  # of the larger a_i

    @property
    def log_u_top(self) -> Floats:
        return np.asarray(np.maximum(self.log_u_strong, self.log_u_weak))


class Integrand:
    def __init__(self, lockstep: Lockstep, coupling: Coupling, with_rate: bool) -> None:
        self.lockstep, self.coupling, self.with_rate = lockstep, coupling, with_rate
        first, second = self.first, self.second = lockstep.first, lockstep.second
        self.combiner = lockstep.combiner
        self.mu = mu = first.mu
        self.sides = 1 if first == second and coupling.is_real else 2  # equal branches mirror each other
        self.angle_means = AngleMeans(mu)
        self.log_constant = math.log(first.alpha * second.alpha) - mu * math.log(coupling.gap) - 2 * math.lgamma(mu)
        self.pull = abs(coupling.slope) / coupling.gap  # |ρ′|/s: the slope's mean per unit of u
        self.deviation = math.sqrt(coupling.residual_variance / 2)
        # The u² below which a contour is too small to feel the branches' correlation, or the mean of the slope.
        drift_from = (2 * self.deviation / self.pull) ** 2 + 1e-300 if self.pull > self.deviation else 1
        self.knee = min(coupling.gap, drift_from)
        # One branch's slope, with no mean, does not depend on θ.
        self._has_steady_slope = self.combiner is Combiner.SC and not self.pull
        self._evaluations_without_angle = 0

    @property
    def evaluations(self) -> int:
        return self.angle_means.evaluations + self._evaluations_without_angle

    def halves(self, levels: Floats) -> Halves:
        first, second = (law.log_x(levels - self.combiner.log_gain) / 2 for law in (self.first, self.second))
        alphas = np.array([[self.first.alpha, self.second.alpha], [self.second.alpha, self.first.alpha]])
        return Halves(
            np.array([[first, second], [second, first]])[:, : self.sides].reshape(2, -1),
            (alphas[:, : self.sides] / 2).repeat(len(levels), axis=1),
            np.array([1.0, -1.0][: self.sides]).repeat(len(levels)),
        )

    def reach(self, halves: Halves) -> Floats:
        """A q beyond which the weaker branch is so deep in its tail that nothing is left."""
        alpha, order = 2 * halves.half_alpha[1], self.combiner.value
        to_tail = np.maximum(2 * halves.log_u[1] - math.log(self.coupling.gap * self.mu) + 1, 0) / alpha
        decay = np.minimum(alpha * self.mu, alpha * (self.mu - 0.5) + order)
        bend = np.log(2 + halves.half_alpha[0] / halves.half_alpha[1]) / order + 1 / order
        return np.asarray(to_tail + bend + (NEGLIGIBLE + 10) / decay)  # 10 for the factors left out

    def approximate(self, halves: Halves, q: Floats) -> Floats:
        """The logarithms of the integrands to within a small factor, with no integral over θ."""
        return self._approximate(self._points(halves, q))

    def _points(self, halves: Halves, q: Floats) -> _Points:
        order, coupling = self.combiner.value, self.coupling
        (strong_half, weak_half), is_selection = halves.half_alpha, self.combiner is Combiner.SC
        shortfall = np.zeros(q.shape[1]) if is_selection else np.log1p(np.exp(-order * q)) / order
        log_strong = np.minimum(halves.log_u[0] - strong_half * shortfall, _MOST_LOG_U)
        log_weak = np.minimum(halves.log_u[1] - weak_half * (shortfall + q), _MOST_LOG_U)
        strong, weak = np.exp(np.maximum(log_strong, _LEAST_LOG_U)), np.exp(np.maximum(log_weak, _LEAST_LOG_U))
        product = strong * weak
        exponent = (strong - weak) ** 2 / coupling.gap + product * (2 / (1 + coupling.rho))

        log_gain: Floats | float = 0.0
        log_ratio: Floats | float = -math.inf
        if self.with_rate:
            log_gain = -np.log(strong_half) - log_strong
            if not is_selection:
                log_ratio = log_strong - log_weak - order * q + np.log(strong_half / weak_half)
                log_gain += np.maximum(log_ratio, 0.0) - order * shortfall
        kappa = product * (2 * coupling.rho / coupling.gap)
        log_density = 2 * self.mu * (log_strong + log_weak) - exponent + self.log_constant
        return _Points(strong, weak, log_strong, log_weak, kappa, log_density, log_ratio, log_gain)

    def _approximate(self, points: _Points) -> Floats:
        log_density = points.log_density + rough_log_scaled_bessel(self.mu, points.kappa)
        if not self.with_rate:
            return log_density[None]
        log_rate = log_density + points.log_gain
        if self.deviation < 1e-3:  # the slope's size can then vary by more than the support's margin
            drift = np.minimum(points.log_u_top, math.log(self.coupling.gap) / 2) + math.log(self.pull)
            log_rate += np.maximum(drift, math.log(self.deviation) if self.deviation else -np.inf)
        return np.array([log_density, log_rate])

    def __call__(self, halves: Halves, q: Floats, peak: Floats, tolerance: Floats) -> Floats:
        """ln of the density, and if wanted of the rate and of the rate times the error of its inner integral."""
        points = self._points(halves, q)
        rough = self._approximate(points)
        log_density: Floats = rough[0] + bessel_correction(self.mu, points.kappa)
        if not self.with_rate or self._has_steady_slope:
            self._evaluations_without_angle += _EVALUATIONS_PER_POINT * q.size
            if not self.with_rate:
                return log_density[None]
            log_rate = log_density + (points.log_gain + (math.log(self.deviation) - LOG_SQRT_2PI))
            return np.array([log_density, log_rate, log_rate + math.log(EPSILON)])
        # Far below the peak, a rough inner integral does no harm. One per cent is as rough as it can still tell.
        depth = peak[1] - 1 - rough[1]
        tolerance = np.minimum(tolerance * np.exp(np.minimum(np.maximum(depth, 0.0), NEGLIGIBLE)), 1e-2)
        slope, log_unit = self._slope(points, halves.sign)
        log_mean, error = self.angle_means(points.kappa.ravel(), slope, tolerance.ravel())
        log_rate = log_mean.reshape(q.shape) + points.log_density + (points.log_gain + log_unit)
        return np.array([log_density, log_rate, log_rate + np.log(error.reshape(q.shape) + EPSILON)])

    def _slope(self, points: _Points, sign: Floats) -> tuple[Slope, Floats | float]:
        """The output's slope, in a unit that keeps it in range, and the logarithm of that unit."""
        coupling = self.coupling
        u, v, ratio = points.u_strong, points.u_weak, points.log_gain_ratio
        a, b = np.ones_like(v), np.zeros_like(v)  # both a_i, over the larger
        if self.combiner is not Combiner.SC:
            smaller, is_weak_larger = np.exp(-np.minimum(np.abs(ratio), _MOST_LOG_RATIO)), ratio > 0
            a, b = np.where(is_weak_larger, smaller, a), np.where(is_weak_larger, a, smaller)
        covariance, both = coupling.residual_covariance, a * b
        variance = [
            (a * a + b * b) * (coupling.residual_variance / 2) + both * covariance.real,
            both * -covariance.real,
        ]
        mean = []
        log_unit: Floats | float = 0.0
        if coupling.slope or not coupling.is_real:
            if not self.deviation:  # the slope is then as small as u, however small that is
                top = np.maximum(u, v)
                u, v, log_unit = u / top, v / top, points.log_u_top
            pull, lag = sign * (coupling.slope.real / coupling.gap), coupling.gap / (1 + coupling.rho)
            cross = b * u - a * v
            mean = [pull * ((a + b) * (u - v) + lag * (b * v - a * u)), -pull * cross]
            if not coupling.is_real:
                mean.append(sign * (coupling.slope.imag / coupling.gap) * cross)
                variance.append(both * covariance.imag)
        return Slope(np.array(mean).reshape(len(mean), a.size), np.array(variance).reshape(-1, a.size)), log_unit
