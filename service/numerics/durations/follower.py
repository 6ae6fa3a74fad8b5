"""Turns draws on a level into paths that start downwards, and follows each until it comes back up.

Given a draw, the level's slope v is normal with some density f. It is drawn from a proposal q close to |v|·f(v) on
v < 0, and the draw's weight is multiplied by |v|·f(v)/q(v). Paths have the shape (branches, columns, paths), in units
of the amplitude with which a branch alone would give the level.
"""

import numpy as np
from numpy.typing import NDArray

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Complexes, Floats, Indices, exp
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches, squared
from service.numerics.diversity.sampled.chain import Crossings, apply, fit_normal, inner, near_normal
from service.numerics.diversity.sampled.noise import white_clusters
from service.numerics.durations.paths import PathModel, Stretch
from service.numerics.fading.reception import Reception

_WORK_PER_START, _WORK_PER_POINT, _WORK_PER_PRODUCT = 0.25, 0.015, 2.5e-4  # microseconds for a branch, as measured
_CLUSTERS_AT_ONCE = 4096
MANY_CLUSTERS = 64  # of more, only as many are followed as a path has innovations
_STEADY_CLUSTERS = 16  # over all branches. With fewer, chords lengthen the fades by under 1 %
_HALVINGS = 9  # of the step in which a fade ends


class Follower:
    def __init__(
        self, reception: Reception, branches: Branches, combiner: Combiner, level: float, log_means: Floats
    ) -> None:
        self._log_radii = branches.log_powers_at(level - branches.log_gain(combiner)) / 2
        self._exponents = None if combiner is Combiner.SC else combiner.value / branches.alphas[:, None]
        self._clusters = int(branches.mus[0])
        count = len(branches.mus)
        self._usual_columns = self._clusters if self._clusters <= MANY_CLUSTERS else min(self._clusters, 12 * count)
        # A path curves away from its chord. With many clusters the power hardly varies, so that small gain matters.
        is_steady = count * self._clusters > _STEADY_CLUSTERS
        self._curving = is_steady * exp(np.minimum(2 * self._log_radii - np.log(branches.mean_powers), 100))[:, None]
        self.paths = PathModel(reception, branches, self._log_radii, log_means)
        self._random = np.random.Generator(np.random.SFC64(0))
        self.horizon, self.work = 1.0, 0.0

    def follow(self, crossings: Crossings) -> tuple[Floats, Floats]:
        """Log weights and lengths, both (fades kept,). A length is inf where the fade had not ended."""
        frame, (gradient, log_unit) = crossings.frame, crossings.gradient()
        self.work += len(frame.order) * len(log_unit) * _WORK_PER_START
        starts = frame.in_given_order(
            crossings.values * np.exp(frame.log_scales - self._log_radii[frame.order])[:, None, None]
        )
        whites, slopes = apply(frame.rotation, crossings.whites), self.paths.slopes[frame.order[: len(gradient)]]
        # Given the start, the level's slope is mean + Re leverᴴ·w, where w are the innovations of the slopes.
        mean = inner(gradient, apply(slopes[:, : frame.rank], whites)).sum(axis=0)
        lever = apply(slopes[:, frame.rank :].conj().T, gradient)
        deviation = np.sqrt(squared(lever).sum(axis=(0, 1)) / 2 + 1e-300)
        scores, log_speeds = self._downward(mean, deviation)
        log_weights = crossings.log_weights + log_unit + log_speeds

        # Russian roulette: light paths are left out at random, and those that stay weigh that much more.
        weights = np.exp(log_weights - max(log_weights.max(), -1e300))
        chances = np.minimum(weights / (np.sum(weights**2) / (2 * weights.sum() + 1e-300) + 1e-300), 1)
        kept = np.flatnonzero(self._random.random(len(chances)) < chances)
        lengths = [np.empty(0)]
        for part in np.array_split(kept, 1 + len(kept) * self._usual_columns // _CLUSTERS_AT_ONCE):
            others = self._white(len(lever), len(part), whites.shape[1])
            unit = _widened(lever[..., part] / deviation[part], others)
            others += unit * ((scores[part] - inner(unit, others).sum(axis=0)) / 2)
            numbers = np.concatenate([_widened(whites[..., part], others), others])
            lengths.append(self._lengths(_widened(starts[..., part], others), numbers))
        return log_weights[kept] - np.log(chances[kept]), np.concatenate(lengths)

    def _downward(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """Normal scores of slopes that point down, drawn about in proportion to their size, and ln of their weights."""
        deviation = np.maximum(deviation, np.abs(mean) / 1000)  # beyond, the score makes no difference
        zero = -mean / deviation
        peak = (zero + np.sqrt(zero**2 + 8)) / 2
        fitted = fit_normal(np.zeros_like(peak), -2 - peak**2, 0.5, 1)
        log_ratios, log_weights = near_normal(*fitted, 0.5, self._random.standard_normal(len(peak)))
        log_sizes = np.log(peak) + log_ratios
        scores = zero - np.exp(log_sizes)
        return scores, log_weights + 2 * log_sizes + np.log(deviation) - scores**2 / 2 - LOG_SQRT_2PI

    def _lengths(self, starts: Complexes, numbers: Complexes) -> Floats:
        lengths, paths, last = np.full(starts.shape[2], np.inf), np.arange(starts.shape[2]), starts
        index = 0
        while len(paths) and (stretch := self.paths.stretch(index)):
            work.checkpoint()
            new = self._white(stretch.changes.shape[1] - len(numbers), len(paths), numbers.shape[1])
            numbers = np.concatenate([_widened(numbers, new), new])
            starts, last = _widened(starts, new), _widened(last, new)
            values = apply(stretch.changes, numbers).reshape(-1, *starts.shape)
            values += starts
            self.work += values.size * (_WORK_PER_POINT + _WORK_PER_PRODUCT * len(numbers))
            is_up = self._is_up(squared(values).sum(axis=2))
            has_ended = is_up.any(axis=0)
            ended, goes_on = np.flatnonzero(has_ended), np.flatnonzero(~has_ended)
            steps = is_up[:, ended].argmax(axis=0)
            before = np.where(steps == 0, last[..., ended], values[steps - 1, :, :, ended].transpose(1, 2, 0))
            after = values[steps, :, :, ended].transpose(1, 2, 0)
            lengths[paths[ended]] = self._time_between(before, after, stretch, steps)
            paths, starts, last = paths[goes_on], starts.take(goes_on, axis=2), values[-1].take(goes_on, axis=2)
            numbers = numbers.take(goes_on, axis=2)
            self.horizon, index = max(self.horizon, float(stretch.times[-1])), index + 1
        return lengths

    def _time_between(self, before: Complexes, after: Complexes, stretch: Stretch, steps: Indices) -> Floats:
        """Where the chord between two points of a path comes up. In a deep fade the path is that chord."""
        before, chord = np.ascontiguousarray(before), np.ascontiguousarray(after - before)
        constant, linear, square = inner(before, before), 2 * inner(before, chord), inner(chord, chord)
        gain = square * np.minimum(constant * self._curving, 1)
        linear, square, share = linear + gain, square - gain, np.full(len(steps), 0.5)
        for halving in range(_HALVINGS):
            share += (
                np.where(self._is_up(np.abs(constant + share * (linear + share * square))), -0.25, 0.25) / 2**halving
            )
        return np.asarray(stretch.times[steps] + share * np.diff(stretch.times)[steps])

    def _is_up(self, powers: Floats) -> NDArray[np.bool_]:
        """For powers with the branches on the last axis but one."""
        if self._exponents is None:
            return np.asarray(powers.max(axis=-2) > 1)
        return np.asarray(np.exp(self._exponents * np.log(powers.clip(1e-300, 2))).sum(axis=-2) > 1)

    def _white(self, count: int, paths: int, touched: int) -> Complexes:
        columns = self._clusters if self._clusters <= MANY_CLUSTERS else min(touched + count, self._clusters)
        return white_clusters(self._random, (count, columns, paths), self._clusters, touched)


def _widened(vectors: Complexes, like: Complexes) -> Complexes:
    """The clusters that had no column so far are at 0, and then move like the rest."""
    missing = like.shape[1] - vectors.shape[1]
    return np.pad(vectors, [(0, 0), (0, missing), (0, 0)]) if missing else vectors
