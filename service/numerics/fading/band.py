"""Fading across a band as independent modes: the Karhunen-Loève expansion of its frequency correlation.

The gain at the frequency f is Σ √λ_k·u_k(f)·z_k, where each z_k is a copy of the flat channel's scattered part.
Frequencies are in bandwidths about the band's centre, and delays in reciprocal bandwidths after the earliest tap.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import EPSILON, Complexes, Floats

SPREADS_IN_LONGEST_DELAY = 12  # of an exponential profile
_ALIASED_SPREADS = 2 / math.pi  # for each node in a spread: from this delay on, the nodes mistake one for another
_NARROW_SPREAD, _LAGUERRE_TAPS = 0.25, 64  # these taps then have an exponential profile's correlation to 1e-26


class BandModes(NamedTuple):
    powers: Floats  # λ_k, falling. They add up to 1
    direct: Floats  # the band's mean of each u_k: what it takes of a direct path, in amplitude
    direct_left: float  # the share of a direct path's power that lies in no mode
    unresolved: float  # about the scattered power of the modes that are too weak to find
    shapes: Complexes  # (modes, nodes): u_k, with a mean square of 1
    weights: Floats  # of the nodes. They add up to 1


class Band(NamedTuple):
    """Taps, or else an exponential profile."""

    delays: tuple[float, ...] = ()
    powers: tuple[float, ...] = ()  # they add up to 1
    spread: float = 0.0  # of an exponential profile

    @property
    def longest_delay(self) -> float:
        return max(self.delays, default=SPREADS_IN_LONGEST_DELAY * self.spread)

    @property
    def node_count(self) -> int:
        """Enough for the band's mean of a power. An exponential profile has more, where they cost little."""
        return 2 * math.ceil(12 + max(1.1 * self.longest_delay, min(26 * self.spread, 300)))

    def mode_count(self) -> int:
        """About how many modes matter: the time-bandwidth product and a few more, but no more than the taps."""
        return min(10 + math.ceil(self.longest_delay), len(self.delays) or self.node_count)

    def work(self, nodes: int) -> float:
        """Of `modes`, in microseconds."""
        return 0.05 * nodes**2 + (0.01 * nodes * len(self.delays) ** 2 if self.delays else 2e-4 * nodes**3)

    def modes(self, nodes: int | None = None) -> BandModes:
        return _modes(self, nodes or self.node_count)


@lru_cache(maxsize=2)  # an answer and its one-antenna baseline share the modes
def _modes(band: Band, nodes: int) -> BandModes:
    """On Gauss-Legendre nodes. In cosines and sines on the upper half of the band, the problem is real."""
    if band.spread <= _NARROW_SPREAD and not band.delays:  # taps resolve far weaker modes than a covariance does
        delays, shares = special.roots_laguerre(_LAGUERRE_TAPS)
        band = Band(tuple(band.spread * delays), tuple(shares))
    half = nodes // 2
    points, weights = (each[half:] for each in special.roots_legendre(nodes))
    frequencies, roots = points / 2, np.sqrt(np.tile(weights, 2))
    work.checkpoint()
    if band.delays:
        phases = 2 * np.pi * np.outer(frequencies, band.delays)
        taps = roots[:, None] * np.vstack([np.cos(phases), np.sin(phases)]) * np.sqrt(band.powers)
        vectors, sizes, _ = np.linalg.svd(taps, full_matrices=False)
        powers, least, aliased = sizes**2, 1e-26, 0.0
    else:
        powers, vectors = np.linalg.eigh(_exponential_covariance(band.spread * frequencies) * np.outer(roots, roots))
        powers, vectors, least = powers[::-1], vectors[:, ::-1], 4 * EPSILON
        aliased = math.exp(-_ALIASED_SPREADS * nodes / band.spread)
    work.checkpoint()
    kept = powers > least * powers[0]
    vectors, constant = vectors[:, kept], np.append(roots[:half], np.zeros(half))
    direct = constant @ vectors
    left = float(np.sum((constant - vectors @ direct) ** 2))
    cosines, sines = np.split(vectors.T / roots, 2, axis=1)
    shapes = np.hstack([cosines - 1j * sines, cosines + 1j * sines])
    unresolved = aliased + (least if band.longest_delay and not (band.delays and kept.all()) else 0.0)
    return BandModes(powers[kept], direct, left if left > 1e-24 else 0.0, unresolved, shapes, np.tile(weights, 2) / 2)


def _exponential_covariance(frequencies: Floats) -> Floats:
    """Of cos 2πfτ and sin 2πfτ at these frequencies, where τ is a unit exponential variable."""
    x, y = 2 * np.pi * frequencies[:, None], 2 * np.pi * frequencies
    scale = 1 / ((1 + (x - y) ** 2) * (1 + (x + y) ** 2))
    mixed = y * (1 - x**2 + y**2) * scale
    return np.block([[(1 + x**2 + y**2) * scale, mixed], [mixed.T, 2 * x * y * scale]])
