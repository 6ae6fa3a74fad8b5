"""SC, EGC and MRC on two α-μ branches that share μ."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.calculus.roots import solve_increasing
from service.numerics.curves.curve import Statistics
from service.numerics.fading.laws import AlphaMu

# With 1 − δ below this, the ridge of the joint density is narrower than rounding can resolve.
SMALLEST_GAP = 1e-15


class Combiner(float, Enum):
    """The output is gain·(R1ⁿ + R2ⁿ)^(1/n) (4.12). The value is n."""

    SC = math.inf
    EGC = 1.0
    MRC = 2.0

    __hash__ = float.__hash__  # several times faster than Enum's, and part of every memo key

    @property
    def log_gain(self) -> float:
        return -math.log(2) / 2 if self is Combiner.EGC else 0.0

    def combine(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The output level for two branch levels, and the second's share in a small change of it."""
        if self is Combiner.SC:
            return np.maximum(first, second), (second > first).astype(float)
        level = np.logaddexp(self.value * first, self.value * second) / self.value
        return level + self.log_gain, np.exp(self.value * (second - level))


COMBINERS = {combiner.name.lower(): combiner for combiner in Combiner}


class Lockstep(NamedTuple):
    """The exact limit δ = 1, in which both branches follow one gamma variable x."""

    first: AlphaMu
    second: AlphaMu
    combiner: Combiner
    neglected_gap: float = 0.0

    def output(self, log_x: Floats) -> tuple[Floats, Floats]:
        """The output level, and its derivative in ln x."""
        level, share = self.combiner.combine(self.first.level_at(log_x), self.second.level_at(log_x))
        return level, (1 - share) / self.first.alpha + share / self.second.alpha

    def log_x(self, levels: Floats) -> Floats:
        if self.first.alpha == self.second.alpha:  # the output is then a fixed multiple of either branch
            return self.first.alpha * (levels - float(self.output(np.zeros(1))[0][0]))
        flat = levels.ravel()

        def residual(rows: Indices, log_x: Floats) -> tuple[Floats, Floats]:
            level, slope = self.output(log_x)
            return level - flat[rows], slope

        # The output is convex in ln x, and within a factor of 2 of the stronger branch.
        low, high = (np.minimum(self.first.log_x(flat + step), self.second.log_x(flat + step)) for step in (-1, 1))
        start = np.minimum(*(law.log_x(flat - self.combiner.log_gain) for law in (self.first, self.second)))
        return solve_increasing(residual, low, high, start).reshape(levels.shape)

    def statistics(self, levels: Floats) -> Statistics:
        log_x = self.log_x(levels)
        alone = self.first.statistics(self.first.level_at(log_x))
        return alone._replace(
            log_density=alone.log_density - np.log(self.first.alpha * self.output(log_x)[1]),
            error=4 * alone.error + self._error_of_limit(log_x),
        )

    def _error_of_limit(self, log_x: Floats) -> Floats | float:
        """A tiny gap lets the branches differ by about √(gap/x), which matters in deep enough fades."""
        if not self.neglected_gap:
            return 0.0
        log_jitter = (math.log(self.neglected_gap) - log_x) / 2
        return np.exp(np.minimum(log_jitter + np.logaddexp(math.log(4 * self.first.mu), log_x), 30))

    @property
    def landmarks(self) -> Floats:
        return self.output(self.first.log_x(self.first.landmarks))[0]
