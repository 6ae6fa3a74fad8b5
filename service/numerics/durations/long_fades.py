"""The rate of fades that outlast one given duration t, however rare they are.

Sequential Monte Carlo: paths of a `tilted_process` are drawn over a window of a length W a little under t, one segment
of time and one branch after another. Those that come above the level are dropped, and the rest are resampled. A fade
that goes on for a before the window and b after it covers the window over a range a + b of offsets, so

    N·P(T > t) = E[1(below the level all through the window)·1(W + a + b > t)/(a + b)]

a and b are followed only up to some H, so (1(a < H) + 1(b < H))/(2·min(a + b, H)) stands in for 1/(a + b). Both have
the integral 1 over a fade's offsets.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats, Indices, log
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches, squared
from service.numerics.diversity.sampled.chain import apply
from service.numerics.diversity.sampled.noise import white_clusters
from service.numerics.durations.tilted_process import TiltedProcess
from service.numerics.durations.waves import fast_shift_of
from service.numerics.fading.reception import Reception

_SEGMENT_RADIANS = 5.0  # at `fast_shift_of`
_STEPS, _STEPS_PER_TILT = 18, 3  # in a segment
_OUTER_STEPS = 10  # on each side of the window, where the fade's ends are sought
_BARRIER = 0.4  # for each independent constraint. 1 is the saddle point, and less has lighter tails. Measured
_TOLERANCE = 1e-3  # of a point's deviation
_CLUSTERS_AT_ONCE, _FEWEST_PATHS = 1024, 256
_MISSING_SHARE = 1 / 6  # of the duration, by which the window is shorter
_LONGEST_RADIANS, _MOST_BRANCH_RADIANS = 112.0, 450.0  # the work grows as the square of the latter
_LOG_DEEPEST = -46.0  # of a branch's power on the level: a deeper path is lost in rounding
_FEWEST_BATCHES = 4
_WORK_PER_ROWS, _WORK_PER_WHITE, _WORK_PER_POINT, _WORK_PER_PRODUCT = 60.0, 0.03, 0.009, 2.5e-4  # µs, as measured


class LongFades(NamedTuple):
    duration: float
    log_rate: float  # per period
    log_stay: float  # of the chance that the output is below the level all through the duration
    error: float  # the relative standard error of the rate

    def extended_to(self, duration: float) -> "LongFades":
        """Extrapolates with the constant hazard rate exp(log_rate − log_stay), which is an exponential tail."""
        decay = (duration - self.duration) * math.exp(self.log_rate - self.log_stay) if self.log_stay > -math.inf else 0
        return LongFades(duration, self.log_rate - decay, self.log_stay - decay, self.error * (1 + decay / 2))


def longest_duration(reception: Reception) -> float:
    return min(_LONGEST_RADIANS, _MOST_BRANCH_RADIANS / len(reception.laws)) / fast_shift_of(reception)


def is_too_deep(reception: Reception, level: float) -> bool:
    return bool(Branches.of(reception).log_powers_at(level).min() < _LOG_DEEPEST)


class _Rows(NamedTuple):
    """Some points of a path, as mean + spread·(the innovations that have been drawn by then)."""

    mean: Complexes
    spread: Complexes


class _Particles:
    """A weighted population. The last axis runs over the paths."""

    def __init__(self, count: int, mu: int, columns: int, random: np.random.Generator) -> None:
        self._count, self._mu, self._random = count, mu, random
        self._whites: Complexes = np.empty((0, columns, count), dtype=complex)
        self.log_weights = np.full(count, -math.log(count))
        self.output = np.zeros((_STEPS + 3, count))

    def powers(self, rows: _Rows) -> Floats:
        work.checkpoint()
        known, columns, count = self._whites.shape
        whites = white_clusters(self._random, (rows.spread.shape[1] - known, columns, count), self._mu, known + 1)
        self._whites = np.concatenate([self._whites, whites])
        values = apply(rows.spread, self._whites)
        values[:, 0] += rows.mean[:, None]
        return np.asarray(squared(values).sum(axis=1))

    def resample(self) -> bool:
        """Systematic resampling, once the effective sample size has fallen. Whether any path is left."""
        top = self.log_weights.max()
        if top == -math.inf:
            return False
        weights = np.exp(self.log_weights - top)
        sums = weights.cumsum()
        if sums[-1] ** 2 < 0.6 * self._count * (weights @ weights):
            self.keep(sums.searchsorted((np.arange(self._count) + self._random.random()) * sums[-1] / self._count))
            self.log_weights[:] = top + math.log(sums[-1] / self._count)
        return True

    def keep(self, paths: Indices) -> None:
        self._whites, self.output = self._whites.take(paths, axis=2), self.output.take(paths, axis=1)
        self.log_weights = self.log_weights[paths]


class LongFadeSampler:
    def __init__(
        self, reception: Reception, combiner: Combiner, level: float, duration: float, mean_length: float
    ) -> None:
        self._duration, fast = duration, fast_shift_of(reception)
        self._missing = min(_MISSING_SHARE * duration, 1 / fast)  # what the window lacks of the duration
        length = duration - self._missing
        self._outside = min(max(duration / 3, mean_length / 2), 3 / fast) * np.linspace(0, 1, _OUTER_STEPS + 1) ** 1.5
        segments = math.ceil(length * fast / _SEGMENT_RADIANS)
        inside = np.arange(-1, segments * _STEPS + 2) * (length / segments / _STEPS)  # with one more at each end
        times = np.concatenate([inside, -self._outside, length + self._outside], dtype=float)
        tilted = np.arange(1, len(inside) - 1, _STEPS_PER_TILT)
        barrier = _BARRIER * (2 + length * fast / 2.5) / len(tilted)
        self._process = process = TiltedProcess.of(reception, combiner, level, times, tilted, barrier)

        self._basis = np.empty((0, process.spread.shape[2]), dtype=complex)
        points = [slice(start, start + _STEPS + 3) for start in range(0, segments * _STEPS, _STEPS)]
        self._segments = [[self._rows(branch, each) for branch in range(len(process.mean))] for each in points]
        self._ends = [self._rows(branch, slice(len(inside), None)) for branch in range(len(process.mean))]
        self._mu = int(reception.laws[0].mu)
        self._columns = min(self._mu, len(self._basis) + 1)
        self._count = max(_CLUSTERS_AT_ONCE // self._columns, _FEWEST_PATHS)
        self._random = np.random.Generator(np.random.SFC64(0))
        self._batches: list[Floats] = []
        shapes = [rows.spread.shape for rows in itertools.chain(*self._segments, self._ends)]
        per_cluster = sum(points * (_WORK_PER_POINT + _WORK_PER_PRODUCT * whites) for points, whites in shapes)
        per_cluster += _WORK_PER_WHITE * len(self._basis)
        self._work_per_batch = _WORK_PER_ROWS * len(shapes) + self._count * self._columns * per_cluster

    def estimate(self, aim: float, most_work: float) -> LongFades:
        """Draws on until the relative standard error is the aim, or all its draws have taken this much work."""
        while True:
            if (count := len(self._batches)) >= _FEWEST_BATCHES:
                found = self._summary()
                # Few batches tell their own error poorly.
                if found.error * (1 + 8 / count) < aim or count * self._work_per_batch > most_work:
                    return found
            self._batches.append(self._batch())

    def _summary(self) -> LongFades:
        logs = np.array(self._batches)
        log_rate, log_stay = (np.logaddexp.reduce(logs) - math.log(len(logs))).tolist()
        spread = np.exp(logs[:, 0] - log_rate).std(ddof=1) if log_rate > -math.inf else math.inf
        return LongFades(self._duration, log_rate, log_stay, min(float(spread) / math.sqrt(len(logs)), 1))

    def _rows(self, branch: int, points: slice) -> _Rows:
        """Adds as many innovations as these points need."""
        work.checkpoint()
        spread = self._process.spread[branch, points]
        left = spread / (np.linalg.norm(spread, axis=1, keepdims=True) + 1e-300)
        left -= left @ self._basis.conj().T @ self._basis
        _, sizes, added = np.linalg.svd(left, full_matrices=False)
        added = added[sizes > _TOLERANCE]
        self._basis = np.vstack([self._basis, added - added @ self._basis.conj().T @ self._basis])
        return _Rows(self._process.mean[branch, points], spread @ self._basis.conj().T)

    def _batch(self) -> Floats:
        """The logarithms of unbiased estimates of the rate, and of the chance to stay below."""
        process, paths = self._process, _Particles(self._count, self._mu, self._columns, self._random)
        threshold, tilts = process.threshold, _STEPS // _STEPS_PER_TILT
        for index, segment in enumerate(self._segments):
            own = slice(index * tilts, (index + 1) * tilts + (segment is self._segments[-1]))
            tilted = slice(1, 1 + (own.stop - own.start) * _STEPS_PER_TILT, _STEPS_PER_TILT)
            paths.output[:] = 0
            for branch, rows in enumerate(segment):
                if not paths.resample():
                    return np.full(2, -np.inf)
                powers = paths.powers(rows)
                term = threshold.term(branch, powers)
                paths.log_weights += process.penalties[branch, own] @ powers[tilted]
                if threshold.selects:
                    paths.log_weights[_peak(term) > 1] = -np.inf
                    continue
                # Until a sum is whole, its terms stay tilted, to leave room for the other branches.
                paths.output += term
                paths.log_weights -= process.multipliers[own] @ term[tilted]
            if not threshold.selects:
                paths.log_weights += process.multipliers[own] @ paths.output[tilted]
                paths.log_weights[_peak(paths.output) > 1] = -np.inf
        paths.keep(np.flatnonzero(paths.log_weights > -np.inf))
        output = threshold.combined(threshold.terms(np.stack([paths.powers(rows) for rows in self._ends])))
        return np.asarray(process.log_mass + np.logaddexp.reduce(paths.log_weights + log(self._counts(output)), axis=1))

    def _counts(self, output: Floats) -> Floats:
        """Each path's term of the rate and of the chance to stay below, from its output outside the window."""
        ends = np.stack([_time_of_rise(side, self._outside) for side in np.split(output, 2)])
        spare = ends.sum(axis=0)
        offsets = np.clip(spare, self._missing, self._outside[-1])
        fades = (spare > self._missing) * np.isfinite(ends).mean(axis=0) / offsets
        return np.stack([fades, (ends > self._missing).mean(axis=0)])


def _peak(values: Floats) -> Floats:
    """The largest of each column but for its two ends, with a parabola for what lies between the points."""
    columns, top = np.arange(values.shape[1]), values[1:-1].argmax(axis=0)
    before, here, after = (values[top + step, columns] for step in range(3))
    is_peak = here > np.maximum(before, after)
    return np.asarray(here + is_peak * (after - before) ** 2 / (8 * np.where(is_peak, 2 * here - before - after, 1)))


def _time_of_rise(output: Floats, times: Floats) -> Floats:
    """When each column, which starts below 1, comes above it. Infinite where it does not."""
    columns, step = np.arange(output.shape[1]), (output[1:] > 1).argmax(axis=0)
    before, after = output[step, columns], output[step + 1, columns]
    share = np.maximum(1 - before, 0) / np.maximum(after - before, 1e-300)
    return np.where(after > 1, times[step] + np.minimum(share, 1) * np.diff(times)[step], np.inf)
