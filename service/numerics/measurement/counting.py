"""Counting fades and phase crossings on simulated branches, in memory that does not grow with time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from service.numerics.arrays import Floats, exp, log
from service.numerics.diversity.combiners import Combiner
from service.numerics.fading.laws import Law
from service.numerics.measurement.plane_waves import PlaneWaves

SEGMENTS = 40  # standard errors come from the spread between this many stretches of time


def _mean_and_error(counts: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Per sample, by batch means of counts (SEGMENTS, ...). With few events the error is at least Poisson's."""
    used, total = sizes > 0, sizes.sum()
    events = counts.sum(axis=0)
    shares = sizes[used].reshape(-1, *[1] * events.ndim) / total
    variance = ((counts[used] - shares * events) ** 2).sum(axis=0) * used.sum() / max(used.sum() - 1, 1)
    poisson = np.where(events < SEGMENTS, np.maximum(events, 1), 0)
    return events / total, np.sqrt(np.maximum(variance, poisson)) / total


@dataclass
class Counts:
    """Means per sample with their standard errors. The fade arrays have shape (combiners, levels)."""

    below: tuple[Floats, Floats]
    crossings: tuple[Floats, Floats]
    duration_error: Floats  # relative, of below/crossings
    phase_crossings: tuple[Floats, Floats]
    trace_levels: list[Floats] = field(default_factory=list)
    trace_phases: list[Floats] = field(default_factory=list)


@dataclass(frozen=True)
class Simulation:
    waves: PlaneWaves
    combiners: Sequence[Combiner | None]
    levels: Floats  # in nepers, on the laws' reference
    phases_rad: Floats  # of branch 1's Gaussian; or in the first quadrant, for a whole m above 1
    samples: int

    def run(self, seed: int, keep_trace: bool) -> Counts:
        shape = (SEGMENTS, len(self.combiners), len(self.levels))
        below, crossings = np.zeros(shape), np.zeros(shape)
        turns = np.zeros((SEGMENTS, len(self.phases_rad)))
        bounds = np.linspace(0, self.samples, SEGMENTS + 1).astype(np.int64)
        trace: list[tuple[Floats, Floats]] = []
        done, last = 0, None
        for chunk in self.waves.chunks(np.random.default_rng(seed)):
            chunk = chunk[..., : self.samples - done]
            if keep_trace:
                trace.append((self._levels(_powers(chunk)), self._angles(chunk, done)))
            while chunk.shape[2]:
                segment = int(np.searchsorted(bounds, done, side="right")) - 1
                piece, chunk = np.split(chunk, [bounds[segment + 1] - done], axis=2)
                # The last sample comes again, so that a crossing between two pieces is seen.
                joined = np.concatenate([piece[..., :1] if last is None else last, piece], axis=2)
                self._count_fades(_powers(joined), below[segment], crossings[segment])
                self._count_turns(joined[0, : round(2 * self._laws[0].mu)], turns[segment])
                done, last = done + piece.shape[2], piece[..., -1:]
            if done == self.samples:
                break

        sizes = np.diff(bounds).astype(float)
        fades = np.maximum(crossings.sum(axis=0), 1)
        residuals = below / np.maximum(below.sum(axis=0), 1) - crossings / fades
        duration_error = np.sqrt(np.maximum((residuals**2).sum(axis=0), np.where(fades < SEGMENTS, 1 / fades, 0)))
        counts = Counts(
            _mean_and_error(below, sizes),
            _mean_and_error(crossings, sizes),
            duration_error,
            _mean_and_error(turns, sizes),
        )
        if trace:
            counts.trace_levels, counts.trace_phases = (list(np.hstack(parts)) for parts in zip(*trace, strict=True))
        return counts

    @property
    def _laws(self) -> tuple[Law, ...]:
        return self.waves.reception.laws

    def _levels(self, powers: Floats) -> Floats:
        """R^α is the summed power of the real parts, in units of a first cluster's."""
        return np.array(
            [
                (log(x + 1e-300) + law.clusters[0].log_power) / law.alpha
                for law, x in zip(self._laws, powers, strict=True)
            ]
        )

    def _envelopes(self, powers: Floats) -> Floats:
        envelopes = np.empty_like(powers)
        for law, x, envelope in zip(self._laws, powers, envelopes, strict=True):
            np.multiply((x / law.mu) ** (1 / law.alpha), _envelope_at_mu(law), out=envelope)
        return envelopes

    def _count_fades(self, powers: Floats, below: Floats, crossings: Floats) -> None:
        first, envelopes = self._laws[0], self._envelopes(powers) if any(self.combiners) else powers
        for row, combiner in enumerate(self.combiners):
            if combiner is None:
                signal, thresholds = powers[0], exp(first.alpha * self.levels - first.clusters[0].log_power)
            elif combiner is Combiner.SC:
                signal, thresholds = envelopes.max(axis=0), exp(self.levels)
            elif combiner is Combiner.EGC:
                signal, thresholds = envelopes.sum(axis=0), exp(self.levels + math.log(len(envelopes)) / 2)
            else:
                signal, thresholds = np.einsum("bn,bn->n", envelopes, envelopes), exp(2 * self.levels)
            for column, threshold in enumerate(thresholds):
                faded = signal < threshold
                below[row, column] += np.count_nonzero(faded[1:])
                crossings[row, column] += np.count_nonzero(faded[:-1] > faded[1:])

    def _count_turns(self, parts: Floats, turns: Floats) -> None:
        if not len(turns):
            return
        x, y = _components(parts)
        anticlockwise = x[:-1] * y[1:] > y[:-1] * x[1:]
        for column, phase in enumerate(self.phases_rad):
            behind = y * math.cos(phase) < x * math.sin(phase)
            turns[column] += np.count_nonzero((behind[:-1] > behind[1:]) & anticlockwise)

    def _angles(self, chunk: Floats, start: int) -> Floats:
        """Of each branch, in (−π, π]; meaningful only for one set of a whole μ."""
        angles = np.zeros((len(chunk), chunk.shape[2]))
        periods = (start + np.arange(chunk.shape[2])) / self.waves.samples_per_period
        for law, parts, row in zip(self._laws, chunk, angles, strict=True):
            if law.mu.is_integer():
                row[:] = np.arctan2(*_components(parts[: round(2 * law.mu)])[::-1])
            if law.mu == 1 and abs(self.waves.mean_shift) > 1e-12:
                row[:] = np.pi - (np.pi - row - 2 * np.pi * self.waves.mean_shift * periods) % (2 * np.pi)
        return angles


def _powers(chunk: Floats) -> Floats:
    return np.asarray(np.einsum("bpn,bpn->bn", chunk, chunk))


def _components(parts: Floats) -> tuple[Floats, Floats]:
    if len(parts) == 2:
        return parts[0], parts[1]
    return np.sqrt((parts[0::2] ** 2).sum(axis=0)), np.sqrt((parts[1::2] ** 2).sum(axis=0))


def _envelope_at_mu(law: Law) -> float:
    """Powers are raised to 1/α about μ, where that cannot overflow."""
    return math.exp((law.clusters[0].log_power + math.log(law.mu)) / law.alpha)


def first_quadrant_deg(phases_deg: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(np.abs(special.sindg(phases_deg)), np.abs(special.cosdg(phases_deg)))))
