"""Randomised quasi-Monte Carlo: digitally shifted copies of one Sobol sequence, the same on every run."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import Complexes, Floats
from service.numerics.diversity.sampled.branches import Branches

REPLICATES = 8  # independent shifts, whose spread gives the error
FIRST_POINTS = 64  # of each replicate: with fewer, NumPy's overhead outweighs the arithmetic
_LONGEST_BLOCK, _LONGEST_WIDE_BLOCK = 1024, 256  # the fastest, by whether a draw has over 32 numbers
_BITS = 30
_MOST_KEPT_BYTES = 64e6


class Noise(NamedTuple):
    """For each branch that is drawn. The last axis runs over the replicates' points, one replicate after another."""

    uniforms: Floats  # (rank, draws), for the lengths
    normals: Floats  # the same as normal scores
    vectors: Complexes  # (rank, columns, draws), white over the clusters, for the directions


def columns_for(mu: float, rank: int, are_independent: bool) -> int:
    """Bartlett's decomposition: one column stands for all clusters in which no earlier branch has a component."""
    return min(math.ceil(mu), 2 if are_independent else rank + 1)


def white_clusters(random: np.random.Generator, shape: tuple[int, int, int], mu: int, touched: int) -> Complexes:
    """White numbers (count, columns, draws). With fewer columns than μ, each adds one to those `touched`."""
    count, columns, draws = shape
    whites = (random.standard_normal((count, columns, 2 * draws)) / math.sqrt(2)).view(complex)
    if columns < mu:
        for column, white in enumerate(whites, touched):
            white[column], white[column + 1 :] = np.sqrt(random.gamma(mu - column, size=draws)), 0
    return whites


class NoiseSource:
    """Each stream is independent of the others. Blocks are kept, since every level reads the same ones."""

    def __init__(self, branches: Branches) -> None:
        from scipy.stats import qmc  # half a second, which only sampled channels should pay

        self._branches, self._rank = branches, branches.values.shape[1]
        self.columns = columns_for(branches.mus.max(), self._rank, branches.are_independent)
        self._engine = qmc.Sobol(self._rank * (1 + 2 * self.columns), bits=_BITS, rng=np.random.default_rng(0))
        self._points = np.empty((self._engine.d, 0), dtype=np.uint32)
        self._kept: dict[tuple[int, int, bytes], Noise] = {}
        self._kept_bytes = 0

    def blocks(self, stream: int, mus: Floats, start: int, end: int) -> Iterator[Noise]:
        """Points `start` to `end` of each replicate, for branches of these μ."""
        longest = _LONGEST_BLOCK if self._rank * self.columns <= 32 else _LONGEST_WIDE_BLOCK
        while start < end:
            size = min(max(start, FIRST_POINTS), longest)
            key = stream, start, mus.tobytes()
            noise = self._kept.get(key) or self._noise(self._uniforms(stream, start, start + size), mus)
            if key not in self._kept and self._kept_bytes < _MOST_KEPT_BYTES:
                self._kept[key] = noise
                self._kept_bytes += sum(part.nbytes for part in noise)
            yield noise
            start += size

    def _uniforms(self, stream: int, start: int, end: int) -> Floats:
        while (count := self._points.shape[1]) < end:
            more = self._engine.random(max(count, FIRST_POINTS)).T * 2**_BITS
            self._points = np.hstack([self._points, more.astype(np.uint32)])
        shifts = np.random.default_rng([1, stream]).integers(2**_BITS, size=(len(self._points), REPLICATES, 1))
        return np.asarray(((self._points[:, None, start:end] ^ shifts) + 0.5) / 2**_BITS).reshape(len(shifts), -1)

    def _noise(self, uniforms: Floats, mus: Floats) -> Noise:
        lengths, rest = uniforms[: self._rank].copy(), iter(uniforms[self._rank :])
        vectors = np.zeros((self._rank, self.columns, uniforms.shape[1]), dtype=complex)
        for index, (vector, mu) in enumerate(zip(vectors, mus[: self._rank], strict=True)):
            if mu < 1:  # one part along the direct path, and what there is of the other
                vector[0].real = special.ndtri(next(rest)) / math.sqrt(2)
                vector[0].imag = np.sqrt(special.gammaincinv(mu - 0.5, next(rest))) if mu > 0.5 else 0
                continue
            touched = 1 if self._branches.are_independent else min(index + 1, int(mu))
            for column in vector[:touched]:
                column[:] = (special.ndtri(next(rest)) + 1j * special.ndtri(next(rest))) / math.sqrt(2)
            if mu > touched:
                vector[touched] = np.sqrt(special.gammaincinv(mu - touched, next(rest)))
        return Noise(lengths, special.ndtri(lengths), vectors)
