"""The lowest outputs of EGC and MRC where the scattered waves cannot cancel a direct path, or only rarely.

The output is a root of S(z) = Σ gain_i·|Y_i|^(2·exponent_i). For a penalty weight t, the minimum of |z|² + t·S(z) is
the most likely point on some level, and as t grows that level falls to the floor. Complex vectors are viewed as real
ones of twice the length. A basin is the basin of attraction of one local minimum of S.
"""

import math
from typing import NamedTuple

import numpy as np

from service.numerics import work
from service.numerics.arrays import Complexes, Floats, log
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.sampled.branches import Branches, squared

_LOG_WEIGHTS = np.arange(-1.5, 30)  # over the bulk's S: the last one places the floor to rounding
_LOG_FINEST_WEIGHT = 23.0  # beyond, the draws about a peak would lose their digits
_LARGEST_COST = 1e4  # |z|², far beyond where any density underflows
_LIKELY_COST = 20.0  # the same, over that of the first peak
_LARGEST_LOG_TERM = 200.0
_MOST_STEPS = 30


class Mode(NamedTuple):
    """The Laplace approximation of exp(−|z|² − t·S(z)): its peak, and the Hessian there."""

    log_weight: float
    point: Complexes  # in the first cluster. The others are at 0
    precision: Floats  # of the first cluster's real and imaginary parts, over that of a white vector
    other_precision: Complexes  # of each other cluster
    total: float  # S at the point
    typical: float  # about the mean of S around it


class Basin:
    """One local minimum of S, and the peaks that lead to it as the weight rises.

    Sums are in units of S at the mean powers.
    """

    def __init__(self, branches: Branches, combiner: Combiner, start: Complexes) -> None:
        self.branches, self._combiner, self._start = branches, combiner, start
        self.exponents = combiner.value / branches.alphas
        log_gains = self.exponents * branches.log_powers
        self._log_unit = float(np.logaddexp.reduce(log_gains + self.exponents * np.log(branches.mean_powers)))
        self._log_gains = log_gains - self._log_unit
        self._modes: list[Mode] = []
        for log_weight in _LOG_WEIGHTS.tolist():
            self._modes.append(mode := self._mode(log_weight, self._modes[-1].point if self._modes else start))
            if squared(mode.point).sum() > 100 * _LARGEST_COST:
                break
        costs = np.array([squared(mode.point).sum() for mode in self._modes])
        deepest = self._modes[np.flatnonzero(costs < costs[0] + _LIKELY_COST)[-1]]
        self.onset = self._level_of(deepest)  # about the lowest level that the basin is likely to give
        if not self.is_convex:  # at small penalties the local minima merge, so the path can end in another basin
            strayed = [mode.log_weight for mode in self._modes if mode.total < 0.999 * deepest.total]
            last = max((each for each in strayed if each < deepest.log_weight), default=-math.inf)
            self._modes = [mode for mode in self._modes if mode.log_weight > last]

    @property
    def is_convex(self) -> bool:
        return bool(self.exponents.min() >= 0.5)

    @property
    def floor(self) -> float:
        """The lowest level of the output, where S is convex. Otherwise, or where that is out of reach, -inf."""
        is_reached = self.branches.have_floor and squared(self._modes[-1].point).sum() < _LARGEST_COST
        return self._level_of(self._modes[-1]) if is_reached and self.is_convex else -math.inf

    def _level_of(self, mode: Mode) -> float:
        return float(log(mode.total) + self._log_unit) / self._combiner.value + self.branches.log_gain(self._combiner)

    def total_at(self, level: float) -> float:
        return math.exp(
            min(self._combiner.value * (level - self.branches.log_gain(self._combiner)) - self._log_unit, 99)
        )

    def terms(self, powers: Floats) -> Floats:
        """The branches are on the last axis but one."""
        logs = self._log_gains[:, None] + self.exponents[:, None] * np.log(powers + 1e-300)
        return np.asarray(np.exp(logs.clip(-_LARGEST_LOG_TERM, _LARGEST_LOG_TERM)))

    def _terms(self, powers: Floats) -> Floats:
        return self.terms(powers[:, None])[:, 0]

    def towards(self, level: float) -> tuple[Mode, Complexes] | None:
        """The peak whose draws lie about the level, and a point well below the level. None beyond the last peak."""
        from scipy import optimize  # slow to load, which only such channels should pay

        total = self.total_at(level)
        index = max((index + 1 for index, mode in enumerate(self._modes) if mode.typical >= total), default=0)
        inner = [mode.point for mode in self._modes[max(index, 2) + 1 :] if mode.total < total]
        if not inner or self._modes[index].log_weight > _LOG_FINEST_WEIGHT:
            return None
        mode = self._modes[index]
        if index:
            low, start = self._modes[index - 1], mode.point
            known = {low.log_weight: low, mode.log_weight: mode}

            def excess(log_weight: float) -> float:
                if log_weight not in known:
                    known[log_weight] = self._mode(log_weight, start)
                return known[log_weight].typical - total

            mode = known[optimize.brentq(excess, low.log_weight, mode.log_weight, xtol=0.005)]
        return (mode, inner[0]) if squared(mode.point).sum() < _LARGEST_COST else None

    def _mode(self, log_weight: float, nearby: Complexes) -> Mode:
        """Newton's method. Each term's cusp at 0 is smoothed, over a distance that shrinks as the weight grows."""
        work.checkpoint()
        point = nearby if self.is_convex else self._start
        values, direct, mu = self.branches.values, self.branches.direct, self.branches.mus[0]
        weight = math.exp(log_weight)
        rounding = np.exp(np.clip(-(log_weight + self._log_gains) / self.exponents, -60, math.log(mu)))

        def objective(at: Complexes) -> float:
            return float(squared(at).sum() + weight * self._terms(squared(direct + values @ at) + rounding).sum())

        here = objective(point)
        for _ in range(_MOST_STEPS):
            branches = direct + values @ point
            powers = squared(branches) + rounding
            penalties = weight * self.exponents * self._terms(powers) / powers
            other = np.eye(len(point)) + values.conj().T @ (penalties[:, None] * values)
            # Along its own direction a term bends less than across it. A concave one is taken as straight.
            radial = np.ascontiguousarray(values.conj() * branches[:, None]).view(float)
            bends = 2 * (np.maximum(self.exponents, 0.5) - 1) * penalties / powers
            sizes, axes = np.linalg.eigh(_as_real(other) + radial.T @ (bends[:, None] * radial))
            sizes = np.maximum(sizes, max(1, 1e-14 * sizes[-1]))
            gradient = point.view(float) + penalties @ radial
            step = -axes @ (gradient @ axes / sizes)
            if -gradient @ step < 1e-4 + 1e-15 * here:
                break
            trials = (point + share * step.view(complex) for share in 0.3 ** np.arange(25))
            if (better := next((trial for trial in trials if objective(trial) < here), None)) is None:
                break
            point, here = better, objective(better)
        total = float(self._terms(squared(direct + values @ point)).sum())
        held = (1 - 1 / sizes).sum() / 2 + (mu - 1) * (1 - 1 / np.maximum(np.linalg.eigvalsh(other), 1)).sum()
        return Mode(log_weight, point, (axes * sizes) @ axes.T, other, total, total + held / weight)


def basins_of(branches: Branches, combiner: Combiner) -> list[Basin]:
    """The deepest first. Concave terms, which only α-μ branches have, make a basin of their own at z = 0."""
    found = [Basin(branches, combiner, np.zeros(branches.values.shape[1], dtype=complex))]
    if not found[0].is_convex:
        values, direct = branches.values[branches.direct != 0], branches.direct[branches.direct != 0]
        found.append(Basin(branches, combiner, -np.linalg.lstsq(values, direct, rcond=0.03)[0]))
    return sorted(found, key=lambda basin: basin.onset)


def _as_real(matrix: Complexes) -> Floats:
    """The same map on interleaved real and imaginary parts."""
    result = np.empty((2 * len(matrix), 2 * len(matrix)))
    result[::2, ::2] = result[1::2, 1::2] = matrix.real
    result[1::2, ::2], result[::2, 1::2] = matrix.imag, -matrix.imag
    return result
