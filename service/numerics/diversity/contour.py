"""The outer integral of (4.14): along the contour on which a combiner's output equals the level.

The same nodes give the output's density, from which the outage follows. Each contour is walked in two
halves, by q = |ln(R2/R1)| from the point where the branches are equal, since SC has a corner there.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import EPSILON, Floats, Indices
from service.numerics.calculus.quadrature import NEGLIGIBLE, Panels, Window, find_window, integrate
from service.numerics.calculus.special import bessel_correction, rough_log_scaled_bessel
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.signals import Recipe
from service.numerics.curves.tabulation import LOWEST_LEVEL, TOP_EXPONENTS, TabulatedCurve, tabulate
from service.numerics.diversity.angle import AngleMeans, Slope
from service.numerics.diversity.combiners import Combiner, Lockstep
from service.numerics.diversity.one_alpha import Series
from service.numerics.fading.coupling import Coupling
from service.numerics.fading.laws import AlphaMu, gamma_quantile_above

_TOLERANCE = 1e-9
_ROUNDING_EDGES = np.array([-5e6, -5e4])
_KNEE_SHARE = 0.3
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
        contour = _Contour(self)
        lockstep, mu = contour.lockstep, self.first.mu

        def exhausted() -> bool:
            return contour.angle_means.evaluations > _MOST_EVALUATIONS

        ends = lockstep.output(np.log(gamma_quantile_above(mu, np.array(TOP_EXPONENTS))))[0]
        series = Series(self.first.alpha, mu, contour.knee_level())
        if self.first.alpha == self.second.alpha and series.saves_work(ends[1]):
            stand_in, inner = series.fit(contour.density_and_rate, ends[1], exhausted)
            deep = inner[0] + _ROUNDING_EDGES / (mu * series.alpha)
            return tabulate(stand_in, _edges(np.concatenate([deep, inner]), ends), lockstep.landmarks)
        return tabulate(contour.density_and_rate, _edges(_first_guess(lockstep), ends), lockstep.landmarks, exhausted)


def _edges(inner: Floats, ends: Floats) -> Floats:
    return np.concatenate([[LOWEST_LEVEL], inner[(inner > LOWEST_LEVEL / 3) & (inner < ends[0])], ends])


def _first_guess(lockstep: Lockstep) -> Floats:
    """Pieces that widen into the lower tail, where the logarithms become straight lines."""
    mu = lockstep.first.mu
    lower = math.log(mu) + np.array([*(-26 * 4.0 ** np.arange(6, 0, -1)), -26, -7, -2.2])
    upper = np.log(gamma_quantile_above(mu, np.array([0.3, 20])))
    return lockstep.output(np.concatenate([lower, upper]))[0]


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
    log_u_strong: Floats
    log_u_weak: Floats
    kappa: Floats
    log_density: Floats  # all but the mean over θ
    log_gain_ratio: Floats | float  # of the weaker branch's a_i = ∂(level)/∂u_i to the stronger's
    log_gain: Floats | float  # of the larger a_i

    @property
    def log_u_top(self) -> Floats:
        return np.asarray(np.maximum(self.log_u_strong, self.log_u_weak))


class _Contour:
    def __init__(self, recipe: ContourRecipe) -> None:
        first, second, combiner = recipe.first, recipe.second, recipe.combiner
        coupling = recipe.coupling if recipe.with_rate else recipe.coupling.outage_only()
        self.first, self.second, self.coupling, self.combiner = first, second, coupling, combiner
        self.with_rate = recipe.with_rate
        self.mu = mu = first.mu
        self.sides = 1 if first == second and coupling.is_real else 2  # equal branches mirror each other
        self.lockstep = Lockstep(first, second, combiner)
        self.angle_means = AngleMeans(mu)
        self.log_constant = math.log(first.alpha * second.alpha) - mu * math.log(coupling.gap) - 2 * math.lgamma(mu)
        self.pull = abs(coupling.slope) / coupling.gap  # of the mean slope, per unit of u
        self.deviation = math.sqrt(coupling.residual_variance / 2)
        self.knee = min(
            coupling.gap, (2 * self.deviation / self.pull) ** 2 + 1e-300 if self.pull > self.deviation else 1
        )

    def knee_level(self) -> float:
        """Below it, a contour is too small to feel the branches' correlation, or the mean of the slope."""
        log_scale = min(self.first.log_scale, self.second.log_scale) + self.combiner.log_gain
        return log_scale + math.log(_KNEE_SHARE * self.knee) / self.first.alpha

    def density_and_rate(self, levels: Floats) -> tuple[Floats, Floats]:
        """Their logarithms at levels of shape (nodes, pieces), and each piece's worst error."""
        count, flat = levels.size, levels.ravel()
        halves, log_x = self._halves(flat), self.lockstep.log_x(flat)
        ridge = self.first.level_at(log_x) - self.second.level_at(log_x)
        window = self._window(halves, np.concatenate([ridge, -ridge][: self.sides]))
        peak = np.concatenate([window.peak.reshape(-1, self.sides, count).max(axis=1)] * self.sides, axis=1)
        # q = centre + unit·sinh(w) spends the nodes near the peak and few on the exponential tails.
        unit = np.minimum((window.high - window.low) / 12, np.minimum(0.6 / halves.half_alpha[1], 2.0)) + 1e-300
        low, high = (np.arcsinh((end - window.peak_at) / unit) for end in (window.low, window.high))
        rounding = self._rounding(halves, window.peak_at, window.peak[0] >= peak[0] - 1, log_x)
        concession = _TOLERANCE * (self.angle_means.evaluations / _THRIFTY_EVALUATIONS) ** 3
        tolerance = max(_TOLERANCE, concession) + rounding

        def integrand(rows: Indices, w: Floats) -> Floats:
            # A row is a level, and the second half contour is told from the first by an offset in w.
            is_second = w[0] > _SECOND_HALF / 2
            half = rows + count * is_second
            growth = np.exp(w - _SECOND_HALF * is_second)
            up, down = unit[half] / 2 * growth, unit[half] / 2 / growth
            values = self._integrand(
                halves.take(half), window.peak_at[half] + (up - down), peak[:, half], tolerance[rows]
            )
            values += np.log(up + down)
            return values

        depth = (peak - window.peak).min(axis=0)
        is_shapely = (depth < 10) & np.concatenate([log_x > math.log(self.knee) + 2.5] * self.sides)
        (wanted,) = (depth <= NEGLIGIBLE).nonzero()
        cuts = np.array([low, np.where(is_shapely, (low + high) / 2, high), high])[:, wanted]
        panels = Panels.between(cuts + _SECOND_HALF * (wanted >= count), wanted % count)
        tolerances = np.array([tolerance, tolerance, np.full(count, np.inf)]) if self.with_rate else tolerance
        # A small μ, a slope with no variance or nearly equal branches leave kinks that the mean over θ does not smooth.
        caution = 0.3 if self.mu < 0.8 or self.deviation < 0.003 else 0.1 if self.coupling.gap < 0.05 else 0.01
        logs, errors = integrate(integrand, panels, tolerances, count, nodes=44, most_splits=30, caution=caution)
        logs += math.log(2 / self.sides)
        error = errors[:2].max(axis=0)
        if self.with_rate:
            error = np.maximum(error + np.exp(logs[2] - logs[1]), 3 * concession)
            logs[1] += math.log(math.sqrt(2) * math.pi)  # from b = 1 to a Doppler frequency of 1
        return logs[:2].reshape(-1, *levels.shape), (error + rounding).reshape(levels.shape).max(axis=0)

    def _halves(self, levels: Floats) -> _Halves:
        first, second = (law.log_x(levels - self.combiner.log_gain) / 2 for law in (self.first, self.second))
        alphas = np.array([[self.first.alpha, self.second.alpha], [self.second.alpha, self.first.alpha]])
        both = _Halves(
            np.stack([np.concatenate([first, second]), np.concatenate([second, first])]),
            np.repeat(alphas / 2, len(levels), axis=1),
            np.repeat([1.0, -1.0], len(levels)),
        )
        return both.take(np.arange(self.sides * len(levels)))

    def _window(self, halves: _Halves, ridge: Floats) -> Window:
        """Searched in ln(1 + q/near), since narrow peaks stand at a small q, or on the ridge."""
        near = 0.3 / halves.half_alpha[1]

        def sketch(rows: Indices, bent: Floats) -> Floats:
            return self._sketch(self._points(halves.take(rows), near[rows] * np.expm1(bent)))

        reach, hint = np.log1p(np.array([self._reach(halves), np.maximum(ridge, 0.0)]) / near)
        found = find_window(sketch, np.zeros_like(reach), reach, hint, samples=26)
        low, high, peak_at = near * np.expm1([found.low, found.high, found.peak_at])
        return Window(low, high, peak_at, found.peak)

    def _reach(self, halves: _Halves) -> Floats:
        """A q beyond which the weaker branch is so deep in its tail that nothing is left."""
        alpha, order = 2 * halves.half_alpha[1], self.combiner.value
        to_tail = np.maximum(2 * halves.log_u[1] - math.log(self.coupling.gap * self.mu) + 1, 0) / alpha
        decay = np.minimum(alpha * self.mu, alpha * (self.mu - 0.5) + order)
        bend = np.log(2 + halves.half_alpha[0] / halves.half_alpha[1]) / order + 1 / order
        return np.asarray(to_tail + bend + (NEGLIGIBLE + 10) / decay)

    def _rounding(self, halves: _Halves, peak_at: Floats, on_peak: np.ndarray, log_x: Floats) -> Floats:
        """The noise that rounding leaves in each level's integrand: no rule can do better."""
        u = np.exp(np.minimum(log_x / 2, 4))  # on the ridge, and so nearly the larger u at the peak
        log_u = on_peak * (np.abs(halves.log_u).sum(axis=0) + halves.half_alpha[1] * peak_at + 1)
        gain = 2 * self.mu + u * (u + 1 / math.sqrt(self.coupling.gap))
        return np.asarray(EPSILON * gain * log_u.reshape(self.sides, -1).max(axis=0))

    def _points(self, halves: _Halves, q: Floats) -> _Points:
        order, coupling = self.combiner.value, self.coupling
        (strong_half, weak_half), is_selection = halves.half_alpha, self.combiner is Combiner.SC
        shortfall = np.zeros(q.shape[1]) if is_selection else np.log1p(np.exp(-order * q)) / order
        # The cap only touches points whose density is exp(−e²⁰⁰).
        log_strong = np.minimum(halves.log_u[0] - strong_half * shortfall, 100.0)
        log_weak = np.minimum(halves.log_u[1] - weak_half * (shortfall + q), 100.0)
        strong, weak = np.exp(np.maximum(log_strong, -170.0)), np.exp(np.maximum(log_weak, -170.0))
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

    def _sketch(self, points: _Points) -> Floats:
        """The integrands to within a small factor, with no integral over θ."""
        log_density = points.log_density + rough_log_scaled_bessel(self.mu, points.kappa)
        if not self.with_rate:
            return log_density[None]
        log_rate = log_density + points.log_gain
        if self.deviation < 1e-3:
            drift = np.minimum(points.log_u_top, math.log(self.coupling.gap) / 2) + math.log(self.pull)
            log_rate += np.maximum(drift, math.log(self.deviation) if self.deviation else -np.inf)
        return np.array([log_density, log_rate])

    def _integrand(self, halves: _Halves, q: Floats, peak: Floats, tolerance: Floats) -> Floats:
        """ln of the density, and if wanted of the rate and of the rate times the error of its inner integral."""
        points = self._points(halves, q)
        sketch = self._sketch(points)
        log_density: Floats = sketch[0] + bessel_correction(self.mu, points.kappa)
        if not self.with_rate:
            return log_density[None]
        # Far below the peak, a rough inner integral does no harm.
        depth = peak[1] - 1 - sketch[1]
        tolerance = np.minimum(tolerance * np.exp(np.minimum(np.maximum(depth, 0.0), 30.0)), 1e-2)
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
            smaller, is_weak_larger = np.exp(-np.minimum(np.abs(ratio), 150.0)), ratio > 0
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
