"""The outer integral of (4.14): along the contour on which a combiner's output equals the level.

The same nodes give the output's density, from which the outage follows. Each contour is walked in two
halves, by q = |ln(R2/R1)| from the point where the branches are equal, since SC has a corner there.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import EPSILON, Floats, Indices, exp
from service.numerics.calculus.quadrature import NEGLIGIBLE, Panels, find_window, integrate
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.angle import AngleMeans, Slope
from service.numerics.diversity.combiners import Combiner, Lockstep
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.laws import AlphaMu, gamma_quantile_above

_TOLERANCE = 1e-9
_SECOND_HALF = 64.0
# Work is bounded: the tolerance loosens from the first count on, and refinement ends at the second.
_THRIFTY_EVALUATIONS = 2e7
_MOST_EVALUATIONS = 1.2e8


@dataclass(frozen=True, eq=False)
class ContourRecipe(Recipe):
    """Outage and crossing rate at every level. For μ ≠ 1 the coupling must be real."""

    first: AlphaMu
    second: AlphaMu
    coupling: Coupling
    combiner: Combiner
    with_rate: bool = True

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        contour = _Contour(self.first, self.second, self.coupling, self.combiner)
        return tabulate(
            contour.density_and_rate,
            _first_edges(contour.lockstep, self.coupling),
            contour.lockstep.landmarks,
            exhausted=lambda: contour.angle_means.evaluations > _MOST_EVALUATIONS,
        )


def _first_edges(lockstep: Lockstep, coupling: Coupling) -> Floats:
    """Pieces that widen into the lower tail, where the logarithms become straight lines."""
    first, second, mu = lockstep.first, lockstep.second, lockstep.first.mu
    imbalance = first.alpha * abs(first.log_scale - second.log_scale)
    straightens_early = first.alpha == second.alpha and coupling.gap * coupling.residual_variance > exp(imbalance - 7)
    deep = np.array([-5e6, -5e4]) / mu if straightens_early else -26 * 4.0 ** np.arange(6, 0, -1)
    lower = math.log(mu) + np.array([*deep, -26, -7, -2.2])
    upper = np.log(gamma_quantile_above(mu, np.array([0.3, 20, *TOP_EXPONENTS])))
    edges = lockstep.output(np.concatenate([lower, upper]))[0]
    return np.concatenate([[LOWEST_LEVEL], edges[edges > LOWEST_LEVEL / 3]])


class _Halves(NamedTuple):
    """One entry for each half contour. Pairs are (stronger branch, weaker branch)."""

    log_u: Floats  # of a branch that alone would give the level
    half_alpha: Floats
    sign: Floats  # +1 where branch 1 is the stronger

    def take(self, halves: Indices) -> "_Halves":
        return _Halves(self.log_u.take(halves, axis=1), self.half_alpha.take(halves, axis=1), self.sign[halves])


class _Points(NamedTuple):
    """Points of a contour."""

    u_strong: Floats
    u_weak: Floats
    kappa: Floats
    log_density: Floats  # all but the mean over θ
    gain_strong: Floats  # a_i = ∂(level)/∂u_i, over the larger of the two
    gain_weak: Floats
    log_gain: Floats  # that larger one
    log_u_top: Floats


class _Contour:
    def __init__(self, first: AlphaMu, second: AlphaMu, coupling: Coupling, combiner: Combiner) -> None:
        self.first, self.second, self.coupling, self.combiner = first, second, coupling, combiner
        self.mu = mu = first.mu
        self.sides = 1 if first == second and coupling.is_real else 2  # equal branches mirror each other
        self.lockstep = Lockstep(first, second, combiner)
        self.angle_means = AngleMeans(mu)
        self.log_constant = math.log(first.alpha * second.alpha) - mu * math.log(coupling.gap) - 2 * math.lgamma(mu)
        self.pull = abs(coupling.slope) / coupling.gap  # of the mean slope, per unit of u
        self.deviation = math.sqrt(coupling.residual_variance / 2)

    def density_and_rate(self, levels: Floats) -> tuple[Floats, Floats]:
        """Their logarithms at levels of shape (nodes, pieces), and each piece's worst error."""
        count = levels.size
        halves = self._halves(levels.ravel())
        ridge = self.lockstep.log_x(levels.ravel())
        ridge = self.first.level_at(ridge) - self.second.level_at(ridge)
        window = find_window(
            lambda rows, q: self._sketch(self._points(halves.take(rows), q)),
            np.zeros(self.sides * count),
            self._reach(halves),
            hint=np.concatenate([ridge, -ridge])[: self.sides * count],
        )
        peak = np.tile(window.peak.reshape(2, self.sides, count).max(axis=1), self.sides)
        # q = centre + unit·sinh(w) spends the nodes near the peak and few on the exponential tails.
        unit = np.minimum((window.high - window.low) / 24, 2.0) + 1e-300
        low, high = (np.arcsinh((end - window.peak_at) / unit) for end in (window.low, window.high))
        rounding = self._rounding(halves, window.peak_at, peak[0])
        concession = _TOLERANCE * (self.angle_means.evaluations / _THRIFTY_EVALUATIONS) ** 3
        tolerance = max(_TOLERANCE, concession) + rounding

        def integrand(rows: Indices, w: Floats) -> Floats:
            # A row is a level, and the second half contour is told from the first by an offset in w.
            is_second = w[0] > _SECOND_HALF / 2
            half = rows + count * is_second
            growth = np.exp(w - _SECOND_HALF * is_second)
            q = window.peak_at[half] + unit[half] / 2 * (growth - 1 / growth)
            log_step = np.log(unit[half] / 2 * (growth + 1 / growth))
            return np.asarray(self._integrand(halves.take(half), q, peak[:, half], tolerance[rows]) + log_step)

        wanted = np.flatnonzero((window.peak >= peak - NEGLIGIBLE).any(axis=0))
        cuts = np.stack([low, high])[:, wanted] + _SECOND_HALF * (wanted >= count)
        tolerances = np.stack([tolerance, tolerance, np.full(count, np.inf)])
        # A small μ, a slope with no variance or nearly equal branches leave kinks that the mean over θ does not smooth.
        caution = 0.3 if self.mu < 0.8 or self.deviation < 0.003 else 0.1 if self.coupling.gap < 0.05 else 0.01
        panels = Panels.between(cuts, wanted % count)
        logs, errors = integrate(integrand, panels, tolerances, count, nodes=44, most_splits=30, caution=caution)
        error = np.maximum(errors[:2].max(axis=0) + np.exp(logs[2] - logs[1]), 3 * concession) + rounding
        logs[1] += math.log(math.sqrt(2) * math.pi)  # from b = 1 to a Doppler frequency of 1
        logs += math.log(2 / self.sides)
        return logs[:2].reshape(2, *levels.shape), error.reshape(levels.shape).max(axis=0)

    def _halves(self, levels: Floats) -> _Halves:
        first, second = (law.log_x(levels - self.combiner.log_gain) / 2 for law in (self.first, self.second))
        alphas = np.array([[self.first.alpha, self.second.alpha], [self.second.alpha, self.first.alpha]])
        both = _Halves(
            np.stack([np.concatenate([first, second]), np.concatenate([second, first])]),
            np.repeat(alphas / 2, len(levels), axis=1),
            np.repeat([1.0, -1.0], len(levels)),
        )
        return both.take(np.arange(self.sides * len(levels)))

    def _reach(self, halves: _Halves) -> Floats:
        """A q beyond which the weaker branch is so deep in its tail that nothing is left."""
        alpha, order = 2 * halves.half_alpha[1], self.combiner.value
        to_tail = np.maximum(2 * halves.log_u[1] - math.log(self.coupling.gap * self.mu) + 1, 0) / alpha
        decay = np.minimum(alpha * self.mu, alpha * (self.mu - 0.5) + order)
        bend = np.log(2 + halves.half_alpha[0] / halves.half_alpha[1]) / order + 1 / order
        return np.asarray(to_tail + bend + (NEGLIGIBLE + 10) / decay)

    def _rounding(self, halves: _Halves, peak_at: Floats, log_peak: Floats) -> Floats:
        """The noise that rounding leaves in each level's integrand: no rule can do better."""
        points = self._points(halves, peak_at)
        on_peak = self._sketch(points)[0] >= log_peak - 1
        u = np.minimum(points.u_strong, 60)
        log_u = np.abs(halves.log_u).sum(axis=0) + halves.half_alpha[1] * peak_at + 1
        noise = on_peak * log_u * (2 * self.mu + u * u + u / math.sqrt(self.coupling.gap))
        return np.asarray(EPSILON * noise.reshape(self.sides, -1).max(axis=0))

    def _points(self, halves: _Halves, q: Floats) -> _Points:
        order, coupling = self.combiner.value, self.coupling
        (strong_half, weak_half), is_selection = halves.half_alpha, self.combiner is Combiner.SC
        shortfall = np.zeros_like(q) if is_selection else np.log1p(np.exp(-order * q)) / order
        # The cap only touches points whose density is exp(−e²⁰⁰).
        log_strong = np.minimum(halves.log_u[0] - strong_half * shortfall, 100)
        log_weak = np.minimum(halves.log_u[1] - weak_half * (shortfall + q), 100)
        strong, weak = np.exp(np.maximum(log_strong, -170)), np.exp(np.maximum(log_weak, -170))
        product = strong * weak
        exponent = (strong - weak) ** 2 / coupling.gap + product * (2 / (1 + coupling.rho))

        log_gain = -np.log(strong_half) - log_strong
        gain_strong, gain_weak = np.ones_like(q), np.zeros_like(q)
        if not is_selection:
            log_ratio = log_strong - log_weak - order * q + np.log(strong_half / weak_half)
            excess = np.maximum(log_ratio, 0)
            log_gain += excess - order * shortfall
            gain_strong, gain_weak = np.exp(-np.minimum(excess, 150)), np.exp(np.maximum(log_ratio - excess, -150))
        return _Points(
            strong,
            weak,
            product * (2 * coupling.rho / coupling.gap),
            2 * self.mu * (log_strong + log_weak) - exponent + self.log_constant,
            gain_strong,
            gain_weak,
            log_gain,
            np.maximum(log_strong, log_weak),
        )

    def _sketch(self, points: _Points) -> Floats:
        """Both integrands to within a small factor, with no integral over θ."""
        mu, kappa = self.mu, points.kappa
        root = np.sqrt(mu * mu + kappa * kappa)
        log_density = points.log_density + mu * mu / (root + kappa) - (mu - 0.5) * np.log(0.5 + root / (2 * mu)) - mu
        log_rate = log_density + points.log_gain
        if self.deviation < 1e-3:
            drift = np.minimum(points.log_u_top, math.log(self.coupling.gap) / 2) + math.log(self.pull)
            log_rate += np.maximum(drift, math.log(self.deviation) if self.deviation else -np.inf)
        return np.stack([log_density, log_rate])

    def _integrand(self, halves: _Halves, q: Floats, peak: Floats, tolerance: Floats) -> Floats:
        """ln of the density, the rate, and the rate times the error of its inner integral."""
        points = self._points(halves, q)
        # Far below the peak, a rough inner integral does no harm.
        depth = (peak[:, None] - self._sketch(points)).min(axis=0)
        tolerance = np.minimum(tolerance * np.exp(np.clip(depth - 1, 0, 30)), 1e-2)
        slope, log_unit = self._slope(points, halves.sign)
        log_means, error = self.angle_means(points.kappa.ravel(), slope, tolerance.ravel())
        log_density, log_rate = log_means.reshape(2, *q.shape) + points.log_density
        log_rate += points.log_gain + log_unit
        return np.stack([log_density, log_rate, log_rate + np.log(error.reshape(q.shape) + EPSILON)])

    def _slope(self, points: _Points, sign: Floats) -> tuple[Slope, Floats | float]:
        """The output's slope, in a unit that keeps it in range, and the logarithm of that unit."""
        coupling = self.coupling
        a, b, u, v = points.gain_strong, points.gain_weak, points.u_strong, points.u_weak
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
