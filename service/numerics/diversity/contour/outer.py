"""The outer integral of (4.14): along the contour on which a combiner's output equals the level.

A cheap approximation locates the support of the integrand, and adaptive quadrature then bisects panels within it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from service.numerics.arrays import EPSILON, Floats, Indices
from service.numerics.calculus.quadrature import NEGLIGIBLE, Panels, Support, find_support, integrate
from service.numerics.curves.tabulation import TOLERANCE
from service.numerics.diversity.contour.integrand import Halves, Integrand

# A row is a level, and its second half contour is told from the first by this offset in w. |w| stays under half
# of it, since no support is sinh(32) = 4e13 of its units wide.
_SECOND_HALF = 64.0
# Work is bounded: the tolerance loosens from the first count on, and refinement ends at the second.
# At some 15 ns an evaluation, that is after 0.3 s and 2 s.
_LOOSEN_FROM_EVALUATIONS = 2e7
_MOST_EVALUATIONS = 1.2e8

# These took the least work in a search over ordinary channels. Results meet the tolerance whatever they are.
_NODES = 44
_SUPPORT_SAMPLES = 26
_NEAR, _WIDEST_UNIT = 0.3, 0.6  # in nepers of the weaker branch's u
_UNITS_IN_SUPPORT = 12
_HALVED_ABOVE_KNEE, _HALVED_WITHIN = 2.5, 10  # nepers of u² and below the peak, where one panel would fail


class ContourIntegral:
    def __init__(self, integrand: Integrand) -> None:
        self.integrand = integrand

    def is_exhausted(self) -> bool:
        return self.integrand.evaluations > _MOST_EVALUATIONS

    def density_and_rate(self, levels: Floats) -> tuple[Floats, Floats]:
        """Their logarithms at levels of shape (nodes, pieces), and each piece's worst error. The rate if wanted."""
        integrand, count, sides = self.integrand, levels.size, self.integrand.sides
        halves, log_x = integrand.halves(levels.ravel()), integrand.lockstep.log_x(levels.ravel())
        support = self._support(halves, log_x)
        peak = np.concatenate([support.peak.reshape(-1, sides, count).max(axis=1)] * sides, axis=1)
        # q = centre + unit·sinh(w) spends the nodes near the peak and few on the exponential tails.
        widest = np.minimum(_WIDEST_UNIT / halves.half_alpha[1], 2.0)  # a combiner's own bend is about 2 wide
        unit = np.minimum((support.high - support.low) / _UNITS_IN_SUPPORT, widest) + 1e-300
        rounding = self._rounding(halves, support.peak_at, support.peak[0] >= peak[0] - 1, log_x)
        loosened = TOLERANCE * (integrand.evaluations / _LOOSEN_FROM_EVALUATIONS) ** 3
        tolerance = max(TOLERANCE, loosened) + rounding

        def in_w(rows: Indices, w: Floats) -> Floats:
            is_second = w[0] > _SECOND_HALF / 2
            half = rows + count * is_second
            growth, half_unit = np.exp(w - _SECOND_HALF * is_second), unit[half] / 2
            up, down = half_unit * growth, half_unit / growth
            values = integrand(halves.take(half), support.peak_at[half] + (up - down), peak[:, half], tolerance[rows])
            values += np.log(up + down)
            return values

        panels = self._first_panels(support, unit, (peak - support.peak).min(axis=0), log_x)
        tolerances = np.array([tolerance, tolerance, np.full(count, np.inf)]) if integrand.with_rate else tolerance
        # 30 bisections bound a level's work; ordinary ones take two or three.
        logs, errors = integrate(
            in_w, panels, tolerances, count, nodes=_NODES, most_splits=30, least_decay=self._least_decay()
        )
        logs += math.log(2 / sides)
        error = errors[:2].max(axis=0)
        if integrand.with_rate:
            error += np.exp(logs[2] - logs[1])
            logs[1] += math.log(math.sqrt(2) * math.pi)  # from b = 1 to a Doppler frequency of 1
        error = np.maximum(error, 3 * loosened) + rounding  # a rule that stops early is a poor judge of itself
        return logs[:2].reshape(-1, *levels.shape), error.reshape(levels.shape).max(axis=0)

    def _support(self, halves: Halves, log_x: Floats) -> Support:
        """Searched in ln(1 + q/near), since narrow peaks stand at a small q, or on the ridge where both u are equal."""
        integrand, near = self.integrand, _NEAR / halves.half_alpha[1]

        def approximate(rows: Indices, warped: Floats) -> Floats:
            return integrand.approximate(halves.take(rows), near[rows] * np.expm1(warped))

        ridge = integrand.first.level_at(log_x) - integrand.second.level_at(log_x)
        ridge = np.maximum(np.concatenate([ridge, -ridge][: integrand.sides]), 0.0)
        reach, hint = np.log1p(np.array([integrand.reach(halves), ridge]) / near)
        found = find_support(approximate, np.zeros(len(reach)), reach, hint, _SUPPORT_SAMPLES)
        low, high, peak_at = near * np.expm1([found.low, found.high, found.peak_at])
        return Support(low, high, peak_at, found.peak)

    def _first_panels(self, support: Support, unit: Floats, depth: Floats, log_x: Floats) -> Panels:
        """`depth` is how far each half's peak lies below its level's."""
        low, high = (np.arcsinh((end - support.peak_at) / unit) for end in (support.low, support.high))
        is_high = np.concatenate([log_x > math.log(self.integrand.knee) + _HALVED_ABOVE_KNEE] * self.integrand.sides)
        middle = np.where(is_high & (depth < _HALVED_WITHIN), (low + high) / 2, high)
        (wanted,) = (depth <= NEGLIGIBLE).nonzero()
        side, rows = np.divmod(wanted, len(log_x))
        return Panels.between(np.array([low, middle, high])[:, wanted] + _SECOND_HALF * side, rows)

    def _least_decay(self) -> float:
        """A small μ, a slope with no variance or nearly equal branches leave kinks that the mean over θ keeps.

        On random hard channels, 0.01 throughout let errors reach three times their estimate, and these keep them
        under it. The 0.3 is a margin for the sharpest kinks.
        """
        integrand = self.integrand
        if integrand.mu < 0.8 or integrand.deviation < 0.003:
            return 0.3
        return 0.1 if integrand.coupling.gap < 0.05 else 0.01

    def _rounding(self, halves: Halves, peak_at: Floats, on_peak: NDArray[np.bool_], log_x: Floats) -> Floats:
        """The noise that rounding leaves in each level's integrand: no rule can do better."""
        integrand = self.integrand
        u = np.exp(np.minimum(log_x / 2, 4.1))  # on the ridge, so nearly the larger u at the peak; no table passes 60
        log_u = on_peak * (np.abs(halves.log_u).sum(axis=0) + halves.half_alpha[1] * peak_at + 1)
        gain = 2 * integrand.mu + u * (u + 1 / math.sqrt(integrand.coupling.gap))
        return np.asarray(EPSILON * gain * log_u.reshape(integrand.sides, -1).max(axis=0))
