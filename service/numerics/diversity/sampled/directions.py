"""Draws of the branches' direction, which serve every level where there is no direct path and they share α.

With Y = L·z and a white z of D complex dimensions, the output is R^α = |z|²/A, where |z|² is gamma with the shape D
and A depends only on the direction of z. Directions come from a mixture, and are weighted by the balance heuristic:

    tilted Gaussians, of precision P = I + Lᴴ·diag(penalties)·L, have the density det P^μ·(|z|²/zᴴPz)^D
    Y uniform below a level, as it is in a deep fade, has the density A^D/E[A^D]

Both are over the density of an untilted direction. Single precision is enough, and twice as fast.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from service.numerics import work
from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches

REPLICATES = 16  # shifted copies of one lattice, whose spread gives the error
_KOROBOV = 1227  # of all multipliers, the least worst-case error for 256 to 4,096 points in 6 to 16 dimensions
_CELL_BITS = 14  # each uniform number picks one of so many quantiles
_TILT_STEP = 2.2  # over the deviation of Σ|Y|² in a tilted direction
_DEEPEST_EXPONENT = 25  # of Chernoff's bound: how rare a fade the last tilt stands for
_RISES = (2.5, 11)  # what the tilts for high levels add to the strongest mode's variance, with one cluster
_VALUES_PER_PASS = 2**16  # keeps temporaries in the processor's cache

_Singles = NDArray[np.float32]
_Waves = NDArray[np.complex64]


class Directions(NamedTuple):
    """Each has the shape (replicates, draws)."""

    log_fades: _Singles  # ln A, the attenuation
    log_weights: _Singles
    speeds: _Singles  # E|slope of the level|/2 at |z| = 1. Only if the rate is wanted


class DirectionSampler:
    def __init__(self, branches: Branches, combiner: Combiner, with_rate: bool) -> None:
        self._exponent, self._with_rate = combiner.value / branches.alphas[0], with_rate  # R^α ∝ (Σ|Y|^2e)^(1/e)
        self.alpha, self._mus = float(branches.alphas[0]), branches.mus
        gains = np.exp((branches.log_powers - branches.log_powers.max()) / 2)
        self.unit_level = float(branches.log_powers.max()) / self.alpha + branches.log_gain(combiner)
        if branches.are_independent:  # only their lengths count, which takes any μ
            modes, sizes, self._clusters = np.eye(len(gains), dtype=complex), gains, 1
        else:
            modes, sizes, _ = np.linalg.svd(gains[:, None] * branches.values, full_matrices=False)
            self._clusters = int(self._mus[0])
        self._values, self._shapes = modes * sizes, self._mus[: len(sizes)] / self._clusters
        self._residual = (gains[:, None] * branches.residual * gains).astype(np.complex64)
        self.dimensions, self.values_per_draw = float(self._mus[: len(sizes)].sum()), len(gains) * self._clusters
        self.least_log_fade = -2 * math.log(sizes.max()) - math.log(len(gains)) * max(1 / self._exponent - 1, 0)

        tilts, self.reaches_all_fades = _falling_tilts(sizes**2, self._mus[: len(sizes)])
        penalties = np.array([*(np.full(len(gains), tilt) for tilt in tilts), *self._rising_penalties()])
        roots = np.linalg.cholesky(np.eye(len(sizes)) + self._values.conj().T * penalties[:, None] @ self._values)
        spreads = np.linalg.inv(roots).conj().mT
        self._maps = np.concatenate([self._values @ spreads, spreads], axis=1).astype(np.complex64)  # to Y, and to z
        self._penalties = penalties.astype(np.float32)
        log_densities = 2 * np.log(roots.diagonal(axis1=1, axis2=2).real) @ self._mus[: len(sizes)]

        # In units of the fewest draws that a component has.
        each = 2 if len(penalties) - len(tilts) <= 10 else 4
        self._counts = [each if index < len(tilts) else 1 for index in range(len(penalties))]
        if self.reaches_all_fades and len(sizes) == len(gains):
            self._counts.append(each)
            self._whitening = (modes.conj().T / sizes[:, None]).astype(np.complex64)
            log_densities = np.append(log_densities, 2 * np.log(sizes) @ self._mus - self._log_volume())
        self._log_densities = (log_densities + np.log(self._counts)).astype(np.float32)[:, None]
        self.draws_per_point = REPLICATES * sum(self._counts)

    def _rising_penalties(self) -> Iterator[Floats]:
        """A high output comes from one branch alone if its power counts more than in proportion, or else from all."""
        count = len(self._values)
        for pattern in np.eye(count) if self._exponent > 1 else np.ones((1, count)):
            strongest = np.linalg.norm(pattern[:, None] * self._values, 2) ** 2
            for rise in _RISES:
                yield -pattern * rise / (rise + self._mus[pattern.argmax()] ** 0.75) / strongest

    def _log_volume(self) -> float:
        """ln E[A^D] for L = I, by Dirichlet's integral."""
        mus, total = self._mus, self.dimensions
        of_ball, of_output = (
            special.gammaln(1 + mus / each).sum() - math.lgamma(1 + total / each) for each in (1, self._exponent)
        )
        return float(of_output - of_ball)

    def draw(self, start: int, end: int) -> Iterator[Directions]:
        """Points `start` to `end` of each lattice. Weights add up to about `end` − `start` in each replicate."""
        rank = self._values.shape[1]
        per_pass = 2 ** max(int(math.log2(_VALUES_PER_PASS / (REPLICATES * rank * self._clusters))), 0)
        for index, count in enumerate(self._counts):
            shifts = np.random.default_rng([2, index]).integers(2**32, size=(3 * rank * self._clusters, REPLICATES, 1))
            for first in range(count * start, count * end, per_pass):
                work.checkpoint()
                points = _lattice(len(shifts), first, min(first + per_pass, count * end))
                cells = (points[:, None] + shifts.astype(np.uint32)) >> np.uint32(32 - _CELL_BITS)
                yield self._weighted(*self._waves(index, cells.reshape(3, rank, self._clusters, -1)))

    def _waves(self, index: int, cells: NDArray[np.uint32]) -> tuple[_Waves, _Waves]:
        """Y and z, each of the shape (rows, clusters, draws)."""
        white = _phasors().take(cells[1])
        for row, own, shape in zip(white, cells[0], self._shapes.tolist(), strict=True):
            row *= _gamma_powers(shape, 0.5).take(own)
        if index < len(self._maps):
            both = _applied(self._maps[index], white)
            return both[: len(self._values)], both[len(self._values) :]
        for row, own, power, mu in zip(white, cells[2, :, 0], _powers(white), self._mus.tolist(), strict=True):
            row *= _flat_lengths(mu, self._exponent).take(own) / np.sqrt(power)
        return white, _applied(self._whitening, white)

    def _weighted(self, values: _Waves, whites: _Waves) -> Directions:
        total = _powers(whites).sum(axis=0)
        powers = _powers(values) / total + np.float32(1e-35)
        strongest = powers.max(axis=0)
        if self._exponent == math.inf:
            shares, log_fades = powers == strongest, -np.log(strongest)
        else:
            shares = np.exp(np.float32(self._exponent) * np.log(powers / strongest))
            log_fades = -np.log(strongest) - np.log(shares.sum(axis=0)) / np.float32(self._exponent)

        logs = np.empty((len(self._counts), len(total)), np.float32)
        logs[-1], logs[: len(self._penalties)] = log_fades, -np.log(1 + self._penalties @ powers)
        logs *= np.float32(self.dimensions)
        logs += self._log_densities
        top = logs.max(axis=0)
        logs -= top
        log_weights = -top - np.log(np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0))

        speeds = np.ones_like(total)
        if self._with_rate:  # the level's slope is Re gᴴẎ, which is normal with the variance gᴴ·residual·g/2
            gradient = values * (shares / (powers * (shares.sum(axis=0, dtype=np.float32) * np.sqrt(total))))[:, None]
            variances = (gradient.conj() * _applied(self._residual, gradient)).real.sum(axis=(0, 1))
            speeds = np.sqrt(np.abs(variances)) * np.float32(1 / (self.alpha * math.sqrt(math.pi)))
        return Directions(*(each.reshape(REPLICATES, -1) for each in (log_fades, log_weights, speeds)))


def _falling_tilts(variances: Floats, mus: Floats) -> tuple[list[float], bool]:
    """The penalties on Σ|Y|² from 0 up, and whether the last leaves all modes about as strong."""
    tilts = [0.0]
    while (tilt := tilts[-1]) * variances.min() < 1:
        left = variances / (1 + tilt * variances)
        if mus @ (np.log1p(tilt * variances) - tilt * left) > _DEEPEST_EXPONENT:
            return tilts, False
        deviation = math.sqrt(max(mus @ left**2 - (mus @ left) ** 2 / mus.sum(), 0))
        if deviation < _TILT_STEP * left.min() / 3:
            break
        tilts.append(tilt + _TILT_STEP / deviation)
    return tilts, True


def _applied(matrix: _Waves | Complexes, waves: _Waves) -> _Waves:
    return np.asarray(matrix @ waves.reshape(len(waves), -1)).reshape(len(matrix), *waves.shape[1:])


def _powers(waves: _Waves) -> _Singles:
    return np.asarray((waves.real**2 + waves.imag**2).sum(axis=1))


@lru_cache(maxsize=256)
def _lattice(dimensions: int, start: int, end: int) -> NDArray[np.uint32]:
    """Points of a Korobov lattice in units of 2⁻³², in an order in which the first 2^k are a lattice for each k."""
    bits = np.arange(32)
    reversed_bits = ((np.arange(start, end)[:, None] >> bits & 1) << bits[::-1]).sum(axis=1)
    multipliers = [pow(_KOROBOV, power, 2**32) for power in range(dimensions)]
    return np.asarray(np.outer(np.array(multipliers, np.uint32), reversed_bits.astype(np.uint32)))


def _shares() -> Floats:
    return (np.arange(1 << _CELL_BITS) + 0.5) / (1 << _CELL_BITS)


def _folded_shares() -> Floats:
    """They rise and fall again, since a lattice is best on periodic functions."""
    return np.append(_shares()[::2], _shares()[::-2])


@cache
def _phasors() -> _Waves:
    return np.asarray(np.exp(2j * np.pi * _shares()), np.complex64)


@lru_cache(maxsize=64)
def _gamma_powers(shape: float, power: float) -> _Singles:
    probits = np.linspace(-4.1, 4.1, 257)
    logs = np.log(special.gammaincinv(shape, special.ndtr(probits)))
    return np.asarray(np.exp(power * np.interp(special.ndtri(_folded_shares()), probits, logs)), np.float32)


@lru_cache(maxsize=64)
def _flat_lengths(mu: float, exponent: float) -> _Singles:
    """The |Y_i| of a Y whose direction is that of one uniform below a level."""
    if exponent == math.inf:
        return (_folded_shares() ** (0.5 / mu)).astype(np.float32)
    return _gamma_powers(mu / exponent, 0.5 / exponent)
