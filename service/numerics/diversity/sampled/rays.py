"""Directional sampling on a level of EGC or MRC.

A draw x from the proposal q is projected onto the level at x′ = c + t·(x − c), from a centre c below the level. With
the true density f in d real dimensions, its weight is

    w = f(x′)/q(x) · t^d/|∂L/∂ln t| · k(−ln t)

Any kernel k of unit area leaves the mean of w at p(l). The variance is least where k is the density of −ln t on a ray.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Complexes, Floats, Indices
from service.numerics.calculus.roots import solve_increasing
from service.numerics.diversity.sampled.branches import squared
from service.numerics.diversity.sampled.chain import (
    Crossings,
    apply,
    fit_normal,
    inner,
)
from service.numerics.diversity.sampled.noise import Noise
from service.numerics.diversity.sampled.proposal import Proposal
from service.numerics.diversity.sampled.sums import LevelSurface, TiltFamily
from service.numerics.diversity.sampled.tilt import Tilt

# Deviations to the ends of the kernel (1 − x²)⁴. 3.3 would match the draws, but where it overreaches them, weights are
# large. Above the bulk their law along a ray is known less well.
_KERNEL_BELOW, _KERNEL_ABOVE = 3.0, 2.5
_LOG_KERNEL_AREA = math.log(256 / 315)
_LONGEST_STRETCH = 60.0  # ln of the most by which a draw is moved


class _Projection(NamedTuple):
    crossings: Crossings  # with weights that still lack the kernel
    log_stretch: Floats  # of the draw, from the centre, over its crossing
    mean: Floats  # of a power of that stretch along the same ray, as fitted
    deviation: Floats


class RaySampler:
    """Draws by one tilt. Several `mixture_components` are weighted by the balance heuristic, q_i/Σq_k."""

    def __init__(
        self, tilt: Tilt, level: LevelSurface, mixture_components: list[Tilt], stream: int, pilot: Noise
    ) -> None:
        self.tilt, self.frame, self.stream, self._level = tilt, tilt.frame, stream, level
        self._component_penalties = np.array([each.penalties for each in mixture_components]) - tilt.penalties
        self._component_log_masses = np.array([[each.log_mass - tilt.log_mass] for each in mixture_components])
        self._centre = _centre_for(tilt, level)
        self._proposal = Proposal(tilt, level, is_mixture=len(mixture_components) > 1)
        self._kernel = self._fit_kernel(self._project(pilot))

    def draw(self, noise: Noise) -> Crossings:
        """The kernel k is (1 − x²)⁴ in a power of 1/t, with a centre and a width that are fitted to the proposal."""
        crossings, log_stretch, mean, deviation = self._project(noise)
        middle = np.maximum(mean + self._kernel[0] * deviation, 0.1)
        reach = np.minimum(self._kernel[1] * deviation, middle)
        log_place = self._proposal.ray_power * log_stretch
        height = 1 - ((np.exp(log_place) - middle) / reach) ** 2
        log_kernel = np.where(height > 0, 4 * np.log(np.abs(height) + 1e-300), -np.inf) - _LOG_KERNEL_AREA
        log_weights = crossings.log_weights + log_kernel + log_place + np.log(self._proposal.ray_power / reach)
        return crossings._replace(log_weights=log_weights)

    def _fit_kernel(self, pilot: _Projection) -> tuple[float, float]:
        """Its middle and reach in the fitted deviations, from how the draws truly lie along the rays that matter."""
        scores = (np.exp(self._proposal.ray_power * pilot.log_stretch) - pilot.mean) / pilot.deviation
        distances = np.abs(pilot.mean - 1) / pilot.deviation
        low, middle, high = np.quantile(scores[distances <= max(np.median(distances), 1.5)], [0.1, 0.5, 0.9])
        deviation = max(float(high - low) / 2.563, 1e-3)  # a normal law has that between its outer deciles
        return float(middle), deviation * (_KERNEL_ABOVE if self.tilt.is_above_bulk else _KERNEL_BELOW)

    def _project(self, noise: Noise) -> _Projection:
        frame, level = self.frame, self._level
        free, log_weights = self._proposal.draw(noise)
        free[:, 0] -= self._centre[:, None]
        values, whites = apply(frame.rows, free), apply(frame.whitening, free)
        centre = (frame.rows @ self._centre)[:, None]
        # Along a ray each power is constant + linear·t + square·t².
        constant, linear, square = squared(centre), 2 * (centre.conj() * values[:, 0]).real, inner(values, values)
        log_step = _log_step_to(level, constant, linear, square)
        step = np.exp(log_step)
        values *= step
        whites *= step
        linear *= step
        square *= step**2
        outward = inner(whites, whites).sum(axis=0)
        white_centre = frame.whitening @ self._centre
        across = 2 * (white_centre.conj() @ whites[:, 0]).real
        values[:, 0] += centre
        whites[:, 0] += white_centre[:, None]

        powers = inner(values, values) + 1e-200
        rises, bends = (linear + 2 * square) / powers, (linear + 4 * square) / powers  # of each power, in ln t
        log_shares = level.log_total(powers)[1] + np.log(2 / frame.alphas)[:, None]
        level_slope = (np.exp(log_shares) * rises).sum(axis=0) / 2
        dimensions = 2 * frame.mus[: frame.rank].sum()
        log_weights += dimensions * log_step - inner(whites, whites).sum(axis=0) - np.log(np.abs(level_slope) + 1e-300)
        log_weights[np.abs(log_step) > _LONGEST_STRETCH - 1] = -np.inf
        if len(self._component_penalties) > 1:
            log_weights -= np.logaddexp.reduce(-self._component_penalties @ powers - self._component_log_masses)

        first, second = self._proposal.along_rays(powers, rises, bends)
        first += dimensions - across - 2 * outward
        second -= across + 4 * outward
        power = self._proposal.ray_power
        mean, deviation = fit_normal(first, second, power, max(dimensions / power - 1, 1) / 2)
        return _Projection(Crossings(frame, values, whites, log_weights, log_shares), -log_step, mean, deviation)


def _log_step_to(level: LevelSurface, constant: Floats, linear: Floats, square: Floats) -> Floats:
    if not constant.any() and np.ptp(level.exponents) == 0:
        log_step = level.log_total(square)[0] / (-2 * level.exponents[0, 0])
        return np.asarray(np.clip(log_step, -_LONGEST_STRETCH, _LONGEST_STRETCH))

    def excess(draws: Indices, log_step: Floats) -> tuple[Floats, Floats]:
        step = np.exp(log_step)
        outer = square.take(draws, axis=1) * step**2
        moved = linear.take(draws, axis=1) * step + outer
        powers = np.maximum(constant + moved, 1e-200)
        total, log_shares = level.log_total(powers)
        return total, (np.exp(log_shares) * level.exponents * (moved + outer) / powers).sum(axis=0)

    longest = np.full(square.shape[1], _LONGEST_STRETCH)
    return solve_increasing(excess, -longest, longest, np.zeros_like(longest))


def _centre_for(tilt: Tilt, level: LevelSurface) -> Complexes:
    """A free vector below the level, from which the rays cross it steeply.

    The best is where all branches vanish. With a direct path at close antennas that is far off or nowhere, and the
    mean of a stronger tilt takes its place.
    """
    frame, origin = tilt.frame, np.eye(tilt.frame.rank + 1, dtype=complex)[0]
    if not (frame.whitening[:, 0].any() or frame.rows[:, 0].any()):
        return np.asarray(origin)
    powers = tilt.powers
    gradient = np.exp(level.log_gradient(powers))
    strength = max(float(tilt.penalties @ powers), 1) / (gradient @ powers)
    means = TiltFamily(frame, gradient * strength).moments(np.exp2(np.arange(30.0)))[0]
    free = np.column_stack([origin, np.vstack([np.ones(means.shape[1]), means[: frame.rank]])])
    centres = frame.rows @ free
    level_slopes = gradient @ (powers[:, None] - (centres.conj() * tilt.mean[:, None]).real)
    distances = squared(tilt.root @ (tilt.free_mean[1:, None] - free[1:])).sum(axis=0) + frame.mus[: frame.rank].sum()
    steepness = level_slopes / np.sqrt(distances)
    steepness[0] *= 1.25 if not frame.rows[:, 0].any() else 0  # along rays from the origin, any output rises
    totals = level.log_total(squared(centres))[0]
    return np.asarray(free[:, np.where(totals < 0, steepness, -totals).argmax()])
