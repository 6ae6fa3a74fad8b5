"""Adaptive importance sampling on a level of EGC or MRC near a floor, where the region below the level is narrow.

Directions from a point c inside it come from a Gaussian that is fitted to pilot draws, with separate real and
imaginary parts. Each ray is followed to a point z of the level. With the true density f in d real dimensions, and the
exact (projected normal) density q of the direction, the weight is f(z)·|z − c|^d / (q·|∂L/∂ln|z − c||).
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from service.numerics import work
from service.numerics.arrays import Complexes, Floats, Indices, log
from service.numerics.calculus.roots import solve_increasing
from service.numerics.diversity.sampled.basins import Basin, Mode
from service.numerics.diversity.sampled.branches import BranchFrame, squared
from service.numerics.diversity.sampled.chain import Crossings, apply, inner, log_ray_mass
from service.numerics.diversity.sampled.noise import Noise

_Matrix = TypeVar("_Matrix", Floats, Complexes)

_WIDENING = 1.15  # of the fitted variances, for tails that the fit does not see
# A defensive mixture: one draw in eight has a shorter mean, and so a wider spread of directions.
_MEAN_SCALES, _SCALE_SHARES = np.array([1, 0.4]), np.array([7, 1]) / 8
_SPARE_DIGITS = 8  # a uniform number picks the scale by its eighth, and a crossing by its place in that
_LONGEST_OFFSET = 1e4  # standard deviations
_HEURISTIC_POWER = 4  # above 1, so that a far component gets little of a point that it seldom draws
_LONGEST_STRETCH = 40.0  # ln of the most by which a draw is moved
_SCAN = np.concatenate([[-_LONGEST_STRETCH], np.linspace(-3, 3, 17), [_LONGEST_STRETCH]])  # ln t, for all crossings


class _Gaussian(NamedTuple):
    """A Gaussian over the modes that the rays move. Covariances are over that of a white vector."""

    mean: Floats  # of the first cluster's real and imaginary parts
    covariance: Floats
    other_covariance: Complexes  # of each other cluster


class BasinSampler:
    """Draws about one basin. Several `mixture_components` are weighted by the power heuristic, q_i⁴/Σq_k⁴."""

    def __init__(
        self, basin: Basin, level: float, mode: Mode, centre: Complexes, mixture_components: list["BasinSampler"]
    ) -> None:
        branches = basin.branches
        self.frame, self.stream = BranchFrame(branches, np.log(branches.mean_powers)), len(mixture_components)
        self._basin, self._total, self._mu = basin, basin.total_at(level), branches.mus[0]
        self._moved = moved = self._modes_that_matter(centre)
        self._centre, self._mixture_components = centre[:moved], mixture_components
        self._proposal = _Gaussian(
            mode.point[:moved].view(float),
            _inverse(mode.precision[: 2 * moved, : 2 * moved]),
            _inverse(mode.other_precision[:moved, :moved]),
        )

    def _modes_that_matter(self, centre: Complexes) -> int:
        """The weaker ones cannot lift the centre to the level. They keep their own law, and rays leave them alone."""
        values, terms = self._basin.branches.values, self._basin.terms
        weaker = np.sqrt(squared(values[:, ::-1]).cumsum(axis=1)[:, ::-1])
        kept = self._basin.branches.direct[:, None] + (values * centre).cumsum(axis=1)
        lifted = terms((np.abs(kept[:, :-1]) + (3 + math.sqrt(self._mu)) * weaker[:, 1:]) ** 2).sum(axis=0)
        lowest = terms(squared(kept[:, -1:])).sum()
        return 1 + int(np.append(lifted < lowest + 0.8 * (self._total - lowest), True).argmax())

    def fit(self, pilot: Noise) -> float:
        """Moves the proposal to the draws' weighted moments, with shrinkage. Gives their efficiency."""
        work.checkpoint()
        crossings, is_nearest = self._draw(pilot)
        # What lies beyond a ray's first crossing belongs to another basin, and would draw the fit away from this one.
        crossings.log_weights[~is_nearest] = -np.inf
        if not (efficiency := efficiency_of(crossings)):
            return 0.0
        whites = apply(self.frame.rotation, crossings.whites)[: self._moved]
        weights = np.exp(crossings.log_weights - crossings.log_weights.max())
        weights = np.minimum(weights, weights.mean() * math.sqrt(len(weights)))
        weights /= weights.sum()
        first, others = np.ascontiguousarray(whites[:, 0].T).view(float), whites[:, 1:] * np.sqrt(weights)
        mean, others = weights @ first, others.reshape(self._moved, -1)
        fitted = (
            mean,
            2 * _WIDENING * (weights * (first - mean).T) @ (first - mean),
            _WIDENING ** (1 / self._mu) * others @ others.conj().T / max(self._mu - 1, 1),
        )
        trust = 1 / (1 + 2 * self._moved * (weights @ weights))
        self._proposal = _Gaussian(
            *(old + trust * (new - old) for old, new in zip(self._proposal, fitted, strict=True))
        )
        return efficiency

    def draw(self, noise: Noise) -> Crossings:
        return self._draw(noise)[0]

    def _draw(self, noise: Noise) -> tuple[Crossings, NDArray[np.bool_]]:
        branches, frame, moved = self._basin.branches, self.frame, self._moved
        whites = noise.vectors.copy()
        offsets = self._offsets(whites[:moved], noise.uniforms[0])
        whites[:moved] = 0
        whites[:moved, 0] = self._centre[:, None]
        values, changes = apply(branches.values, whites), apply(branches.values[:, :moved], offsets)
        values[:, 0] += branches.direct[:, None]
        # Along a ray each power is constant + linear·t + square·t².
        ray = np.stack([inner(values, values), 2 * inner(values, changes), inner(changes, changes)])
        choices = noise.uniforms[0] * _SPARE_DIGITS % 1
        log_step, counts = self._crossing(ray, choices)
        whites[:moved] += offsets * np.exp(log_step)
        values += changes * np.exp(log_step)

        powers = inner(values, values) + 1e-200
        terms = self._basin.terms(powers)
        shares = terms / terms.sum(axis=0) * (2 / branches.alphas[:, None])
        gradient = apply(branches.values.conj().T, values * (shares / powers)[:, None])  # of the level, in z
        log_densities = np.array([each._log_density_ratio(whites, gradient) for each in self._mixture_components])
        log_own = log_densities[self.stream]
        log_weights = log(counts) - log_own - np.logaddexp.reduce(_HEURISTIC_POWER * (log_densities - log_own))
        values = values[frame.order] * np.exp(-frame.log_scales)[:, None, None]
        whites = apply(frame.rotation.conj().T, whites)
        return Crossings(frame, values, whites, log_weights, np.log(shares[frame.order] + 1e-300)), choices * counts < 1

    def _mean_offset(self) -> Floats:
        """From the centre, and shortened where the density of a direction would lose its digits."""
        offset = self._proposal.mean - self._centre.view(float)
        deviations = np.linalg.norm(np.linalg.solve(_root(self._proposal.covariance), offset))
        return np.asarray(offset / max(float(deviations) / _LONGEST_OFFSET, 1))

    def _offsets(self, whites: Complexes, uniforms: Floats) -> Complexes:
        """From the centre. Only their directions count, and those with a shorter mean spread wider."""
        scales = _MEAN_SCALES[np.searchsorted(_SCALE_SHARES.cumsum()[:-1], uniforms)]
        first = np.ascontiguousarray(whites[:, 0].T).view(float) @ _root(self._proposal.covariance).T
        first += scales[:, None] * self._mean_offset()
        offsets = apply(_root(self._proposal.other_covariance), whites)
        offsets[:, 0] = first.view(complex).T
        return offsets

    def _log_density_ratio(self, whites: Complexes, gradient: Complexes) -> Floats:
        """ln of the proposal's density over the channel's, at these points of the level."""
        offsets = whites[: self._moved].copy()
        offsets[:, 0] -= self._centre[:, None]
        level_slope = inner(gradient[: self._moved], offsets).sum(axis=0)
        whitening = np.linalg.inv(_root(self._proposal.covariance))
        other_whitening = np.linalg.inv(_root(self._proposal.other_covariance))
        first = np.ascontiguousarray(offsets[:, 0].T).view(float) @ whitening.T
        others = squared(other_whitening @ offsets[:, 1:].reshape(self._moved, -1)).sum(axis=0)
        length = np.sqrt((first**2).sum(axis=1) + others.reshape(-1, len(first)).sum(axis=0) + 1e-300)
        offset, dimensions = whitening @ self._mean_offset(), self._mu * self._moved
        along = _MEAN_SCALES[:, None] * (first @ offset / length)
        log_rays = (
            log_ray_mass(along, dimensions)
            + along**2
            + (np.log(_SCALE_SHARES) - _MEAN_SCALES**2 * (offset @ offset))[:, None]
        )
        log_scale = np.linalg.slogdet(whitening)[1] + 2 * (self._mu - 1) * np.linalg.slogdet(other_whitening)[1]
        log_density = np.logaddexp.reduce(log_rays) + log_scale - 2 * dimensions * np.log(length)
        return np.asarray(
            log_density + np.log(np.abs(level_slope) + 1e-300) + squared(whites[: self._moved]).sum(axis=(0, 1))
        )

    def _terms_along(self, ray: Floats, log_step: Floats) -> tuple[Floats, Floats]:
        """The terms of the sum, and the slopes of their powers' logarithms in ln t."""
        step = np.exp(log_step)
        outer = ray[2] * step**2
        change = ray[1] * step + outer
        powers = np.maximum(ray[0] + change, 1e-200)
        return self._basin.terms(powers), (change + outer) / powers

    def _totals_along(self, ray: Floats, log_steps: Floats) -> Floats:
        terms, totals = self._basin.terms, []
        for step in np.exp(log_steps):
            totals.append(terms(np.abs(ray[0] + step * (ray[1] + step * ray[2]))).sum(axis=0))
        return np.array(totals)

    def _crossing(self, ray: Floats, uniforms: Floats) -> tuple[Floats, Floats]:
        """The ln t of one of each ray's crossings of the level, taken at random, and how many it has."""

        def excess(draws: Indices, log_step: Floats) -> tuple[Floats, Floats]:
            terms, rises = self._terms_along(ray.take(draws, axis=2), log_step)
            total = terms.sum(axis=0)
            slope = self._basin.exponents @ (terms * rises) / total
            return signs[draws] * np.log(total / self._total), signs[draws] * slope

        if self._basin.is_convex:
            counts = 1.0 * (self._basin.terms(ray[0]).sum(axis=0) < self._total)
            high, signs = np.full(len(counts), _LONGEST_STRETCH), np.ones(len(counts))
            return solve_increasing(excess, -high, high, np.zeros_like(high)), counts
        points = self._turning_points(ray)
        is_above, draws = self._totals_along(ray, points) > self._total, np.arange(len(uniforms))
        passed = np.diff(is_above, axis=0).cumsum(axis=0)
        cell = (passed > uniforms * passed[-1]).argmax(axis=0)
        low, high, signs = points[cell, draws], points[cell + 1, draws], np.where(is_above[cell, draws], -1.0, 1.0)
        return solve_increasing(excess, low, high, (low + high) / 2), 1.0 * passed[-1]

    def _turning_points(self, ray: Floats) -> Floats:
        """Values of ln t along each ray between which the sum only rises or only falls, or very nearly."""
        nearest = -ray[1] / (2 * ray[2] + 1e-300)  # where each branch comes closest to 0
        dips = np.log(np.clip(nearest[self._basin.exponents <= 0.5], 1e-3, 1e3))
        points = np.repeat(_SCAN[:, None], ray.shape[2], axis=1)
        totals = self._totals_along(ray, points[1:-1])
        rise, fall = totals[1:-1] - totals[:-2], totals[1:-1] - totals[2:]
        turns = rise * fall > 0
        points[2:-2] += turns * (rise - fall) / np.where(turns, rise + fall, 1) * (_SCAN[2] - _SCAN[1]) / 2
        return np.sort(np.vstack([points, dips]), axis=0)


def basin_rays_at(basins: list[Basin], level: float, pilots: list[Noise]) -> tuple[list[BasinSampler], float]:
    """One for each basin that reaches below the level, and about how efficient the best is."""
    fitted_rays: list[BasinSampler] = []
    for basin in basins:
        if found := basin.towards(level):
            fitted_rays.append(BasinSampler(basin, level, *found, fitted_rays))
        elif not fitted_rays:  # the others would not make up for the deepest
            break
    efficiencies = [[each.fit(pilot) for each in fitted_rays] for pilot in pilots]
    return fitted_rays, max(efficiencies[-1], default=0.0)


def efficiency_of(crossings: Crossings) -> float:
    """The effective sample size over the number of draws."""
    if (top := crossings.log_weights.max()) == -math.inf:
        return 0.0
    weights = np.exp(crossings.log_weights - top)
    return float(weights.mean() ** 2 / (weights**2).mean())


def _inverse(precision: _Matrix) -> _Matrix:
    sizes, axes = np.linalg.eigh(precision)
    return np.asarray((axes / np.maximum(sizes, 1)) @ axes.conj().T)


def _root(covariance: _Matrix) -> _Matrix:
    return np.asarray(np.linalg.cholesky(covariance + 1e-14 * np.trace(covariance).real * np.eye(len(covariance))))
