"""The crossing rate of one branch's SINR, where α is 2: that of Y = Q − q·ΣI_k·X_k through q.

The I_k are the INRs, and the X_k are unit exponentials whose complex gains have slopes of the mean square b. Then

    E[exp(−sY + jωẎ)] = Φ(s, jω) / Π_k (1 − q·I_k·s + b·(q·I_k·ω)²)

The density of Y has a corner at 0, and very different scales on its two sides, so the nodes on its Bromwich line are
spaced as sinh.
"""

import math
from collections import Counter

import numpy as np

from service.numerics import work
from service.numerics.arrays import EPSILON, Complexes, Floats, Indices
from service.numerics.calculus.roots import solve_increasing
from service.numerics.diversity.transform import lines
from service.numerics.diversity.transform.form import QuadraticForm
from service.numerics.diversity.transform.rate import Lattice, half_mean_slope
from service.numerics.fading.reception import SLOPE_POWER, Reception

_WINDOW = (8.0, 70.0)  # where it falls, over the distance to the corner: it then leaves e⁻²⁸ of that
_NODE_COUNTS = (128, 256, 512, 1024, 2048)  # on a line; a strong direct path needs the larger ones
_TOLERANCE = 1e-6  # for the rule of twice the step, whose error is far larger than the rule's own
_MOST_VALUES = 1e8  # some seconds


class InterferedRate:
    def __init__(self, alone: Reception, inrs: tuple[float, ...]) -> None:
        self.form = QuadraticForm(alone)
        self.lattice, self.values = Lattice(self.form), 0
        self.inrs, self.counts = np.array(list(Counter(inrs).items())).T
        # An interferer has no direct path, so only the spread of its Doppler shifts moves it.
        spread = alone.doppler_spread
        self.slope_power = SLOPE_POWER * (alone.scattering.doppler_spread / spread if spread else 1) ** 2

    def __call__(self, levels: Floats) -> tuple[Floats, Floats]:
        """ln of the rate, and its relative error."""
        form, asked = self.form, 2 * (levels - self.form.unit_level)
        log_q = np.maximum(asked, form.deepest_log_power - math.log1p(self.inrs @ self.counts))
        x, q = self._saddle(log_q), np.exp(log_q)
        log_transform, _, variance = form.cumulants(x)
        means = self._tilted_means(q, x)
        unit = 1 / np.sqrt(variance + means**2 @ self.counts)
        corner = np.minimum(q, np.sqrt(variance))
        # The line ends under the window, or sooner where nothing is left of the integrand.
        trial = np.arcsinh(_WINDOW[1] / corner / unit)[:, None] * np.linspace(0, 1, 33)[1:]
        offsets = unit[:, None] * np.sinh(trial)
        left = np.abs(lines.phi_along(form, x, offsets) * self._interferers(means, offsets)) * np.cosh(trial)
        ends = trial[np.arange(len(q)), np.minimum((left > 1e-14).sum(axis=1), 31)]

        log_rate, error, rows = np.empty(len(q)), np.empty(len(q)), np.arange(len(q))
        for count in _NODE_COUNTS:
            u = ends[rows, None] * np.arange(count) / count
            offsets = unit[rows, None] * np.sinh(u)
            fade = lines.window((offsets * corner[rows, None] - _WINDOW[0]) / (_WINDOW[1] - _WINDOW[0]), 28.0)
            weights = np.cosh(u) * fade * np.exp(1j * offsets * q[rows, None])
            weights[:, 0] /= 2
            terms = (weights * lines.phi_along(form, x[rows], offsets) * self._interferers(means[rows], offsets)).real
            density = np.abs(terms.sum(axis=1)) + 1e-300
            change = np.abs(2 * terms[:, ::2].sum(axis=1) / density - 1)
            done = (change < _TOLERANCE) | (count == _NODE_COUNTS[-1])
            at, rows = rows[done], rows[~done]
            if len(at):
                noise = EPSILON * (np.abs(log_transform[at]) + q[at] * np.abs(np.expm1(x[at])) + form.mus.sum() + 30)
                noise += np.where(change[done] < _TOLERANCE, 0, change[done])
                weights = weights[done] / density[done, None]
                log_slope, error[at] = self._slope(q[at], x[at], offsets[done], weights, noise)
                log_rate[at] = log_slope + np.log(density[done] * unit[at] * ends[at] / count / np.pi)
        log_rate += np.expm1(x) * q + log_transform + np.log(means / q[:, None] / self.inrs) @ self.counts
        return log_rate + (asked - log_q) * (form.mus.sum() - 0.5), error

    def _tilted_means(self, q: Floats, x: Floats, omegas: Floats | float = 0.0) -> Floats:
        """The mean of each q·I_k·X_k under the tilt."""
        powers = np.outer(q, self.inrs)
        damping = np.reshape(omegas, (-1, 1)) ** 2 * self.slope_power * powers
        return np.asarray(powers / np.maximum(1 - powers * (np.expm1(x)[:, None] - damping), 1e-100))

    def _interferers(self, means: Floats, offsets: Floats) -> Complexes:
        """Their transform along the line, over its value at the start."""
        result = np.ones(offsets.shape, dtype=complex)
        for mean, count in zip(means.T, self.counts, strict=True):
            work.checkpoint()
            result *= (1 / (1 - 1j * mean[:, None] * offsets)) ** int(count)
        return result

    def _saddle(self, log_q: Floats) -> Floats:
        q = np.exp(log_q)

        def shortfall(rows: Indices, x: Floats) -> tuple[Floats, Floats]:
            (_, mean, variance), means = self.form.cumulants(x), self._tilted_means(q[rows], x)
            needed = q[rows] + means @ self.counts
            return np.log(needed / mean), np.exp(x) * (
                variance / mean + (means / needed[:, None] * means) @ self.counts
            )

        high = np.minimum(lines.saddle_of(self.form, log_q), np.log1p(1 / (q * self.inrs.max())))
        low = np.minimum(high, 0) - np.log(4 + 4 * self.counts.sum() / self.form.mus.min()) - 1
        return solve_increasing(shortfall, low, high, np.maximum(high - 0.5, (low + high) / 2))

    def _slope(self, q: Floats, x: Floats, offsets: Floats, weights: Complexes, noise: Floats) -> tuple[Floats, Floats]:
        form, means = self.form, self._tilted_means(q, x)
        log_transform = form.cumulants(x)[0]

        def characteristic(rows: Indices, points: Indices) -> Floats:
            moved = self._tilted_means(q[rows], x[rows], self.lattice.omegas_at(points))
            values = lines.joint_phi_along(form, self.lattice[points], x[rows], log_transform[rows], offsets[rows])
            values *= self._interferers(moved, offsets[rows])
            self.values += values.size * (2 + len(self.inrs)) // 3
            return np.asarray(
                np.einsum("ij,ij->i", values, weights[rows]).real * np.exp(np.log(moved / means[rows]) @ self.counts)
            )

        variance = form.slope_variance(x) + 2 * self.slope_power * q * (means @ (self.inrs * self.counts))
        return half_mean_slope(characteristic, variance, noise, np.arange(len(q)), lambda: self.values > _MOST_VALUES)
