"""A whole fade curve as a piecewise Chebyshev interpolant, built once from its density p and crossing rate N.

ln p and ln N are fitted over all levels, by bisection down to TOLERANCE. Then p is integrated from each end, so that
the outage and the availability each keep their relative accuracy. Any amount by which the two fail to add up to 1
enters the stated error. Once a method has used up its work, refinement stops and the error reached is stated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.calculus import chebyshev
from service.numerics.calculus.chebyshev import Piecewise, Sampler
from service.numerics.calculus.quadrature import Panels, integrate
from service.numerics.curves.curve import Statistics

TOLERANCE = 1e-9  # a tenth of the promised 1e-8, since the errors of several steps add up
_SAFETY = 2  # on random hard channels, the worst errors were 1.5 to 3 times the sum of their estimates
# Nepers about the scale of branch 1, far below any level that a query can reach.
LOWEST_LEVEL = -1000.0
# A table ends where the tail is exp(−770): above, the LCR underflows and the AFD overflows at any Doppler.
# The density is sampled a little further, so that the upper tail is whole at the table's end.
TOP_EXPONENTS = (770.0, 830.0)


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """The pieces are of the power above the floor. If they start above LOWEST_LEVEL, nothing lies below them."""

    pieces: Piecewise  # components: ln(outage/availability), ln rate, ln density
    landmarks: Floats
    floor_level: float = -math.inf  # of a constant power that the signal never falls below

    def statistics(self, levels: Floats) -> Statistics:
        if self.floor_level == -math.inf:
            return self._above_floor(levels)
        share = -np.expm1(2 * np.minimum(self.floor_level - levels, 0))  # of the power, above the floor
        log_share = np.log(np.maximum(share, 1e-300))
        found = self._above_floor(levels + log_share / 2)
        # The floor is known to rounding, and the outage may rise from it as a high power.
        log_steepness = found.log_density - np.maximum(found.log_outage, -1e300) - log_share
        error = found.error + np.exp(np.minimum(log_steepness + math.log(1e-14), 0))
        result = np.array(found._replace(log_density=found.log_density - log_share, error=error))
        result[:, share <= 0] = np.array([[-np.inf], [0], [-np.inf], [-np.inf], [0]])
        return Statistics(*result)

    def _above_floor(self, levels: Floats) -> Statistics:
        values, error = self.pieces(levels)
        beyond = levels > self.pieces.edges[-1]
        if beyond.any():
            values[:, beyond] = np.array([[np.inf], [-np.inf], [-np.inf]])
            error[beyond] = 0
        if (floor := self.pieces.edges[0]) > LOWEST_LEVEL:
            values[:, levels < floor], error[levels < floor] = -np.inf, 0
        log_odds, log_rate, log_density = values
        shared = np.log1p(np.exp(-np.abs(log_odds)))
        log_outage, log_availability = np.minimum(log_odds, 0) - shared, np.minimum(-log_odds, 0) - shared
        return Statistics(log_outage, log_availability, log_rate, log_density, error)

    def statistics_at(self, level: float) -> tuple[float, ...]:
        """`statistics` of one level, without NumPy's overhead."""
        if self.floor_level > -math.inf:
            return tuple(float(part[0]) for part in self.statistics(np.array([level])))
        if level > self.pieces.edges[-1]:
            return 0.0, -math.inf, -math.inf, -math.inf, 0.0
        if level < self.pieces.edges[0] > LOWEST_LEVEL:
            return -math.inf, 0.0, -math.inf, -math.inf, 0.0
        error, log_odds, log_rate, log_density = self.pieces.at_point(level)
        shared = math.log1p(math.exp(-abs(log_odds)))
        return min(log_odds, 0) - shared, min(-log_odds, 0) - shared, log_rate, log_density, error

    def to_numbers(self) -> Floats:
        pieces = self.pieces
        return np.hstack([self.landmarks, pieces.edges, pieces.errors, pieces.coefficients.ravel(), self.floor_level])

    @classmethod
    def from_numbers(cls, numbers: Floats) -> "TabulatedCurve":
        count = (len(numbers) - 5) // (2 + 3 * chebyshev.NODES)
        landmarks, edges, errors, coefficients = np.split(numbers[:-1], [3, 4 + count, 4 + 2 * count])
        pieces = Piecewise(edges, coefficients.reshape(chebyshev.NODES, 3, count), errors)
        return cls(pieces, landmarks, float(numbers[-1]))


def tabulate(
    density_and_rate: Sampler, edges: Floats, landmarks: Floats, exhausted: Callable[[], bool] = lambda: False
) -> TabulatedCurve:
    """Fit ln density and ln rate, then integrate the fitted density from both ends for the outage.

    `edges` are a first guess at the pieces; the last two are the levels of TOP_EXPONENTS. Where no rate is wanted
    the sampler may give the density alone, and the table repeats it for the rate, to keep every value finite.
    """
    sampled = chebyshev.fit(density_and_rate, np.concatenate([edges[:-2], edges[-1:]]), TOLERANCE, exhausted)
    density = sampled.component(0)

    def with_log_odds(levels: Floats) -> tuple[Floats, Floats]:
        cuts = np.unique(np.concatenate([levels.ravel(), sampled.edges]))
        at, logs = cuts.searchsorted(levels), sampled(cuts)[0]
        log_odds, odds_error = _log_odds(density, cuts, logs[0])[:, at]
        inherited.append((levels[0], odds_error.max(axis=0)))
        return np.array([log_odds, logs[-1, at], logs[0, at]]), np.zeros(levels.shape[1])

    inherited: list[tuple[Floats, Floats]] = []
    top = edges[-2]
    table = chebyshev.fit(with_log_odds, np.append(sampled.edges[sampled.edges < top], top), TOLERANCE)
    # The first pass has one piece for each of `sampled`, and later passes only divide those.
    origin = sampled.piece_of((table.edges[:-1] + table.edges[1:]) / 2)
    errors = _SAFETY * (table.errors + np.maximum(sampled.errors[origin], inherited[0][1][origin]))
    return TabulatedCurve(Piecewise(table.edges, table.coefficients, errors), landmarks)


def _log_odds(density: Piecewise, cuts: Floats, log_density: Floats) -> Floats:
    """ln(mass below / mass above) at each cut but the last, and its error."""
    log_masses, errors = _masses_between(density, cuts, log_density)
    # Below the table the density is a pure power of the envelope. The least slope only guards the logarithm.
    slope = max((log_density[1] - log_density[0]) / (cuts[1] - cuts[0]), 1e-3)
    log_masses = np.concatenate([[log_density[0] - math.log(slope)], log_masses])
    both = np.array([log_masses, log_masses + np.log(np.concatenate([errors[:1], errors]))])

    below = np.logaddexp.accumulate(both, axis=1)
    above = np.logaddexp.accumulate(both[:, ::-1], axis=1)[:, ::-1]
    lost = abs(math.expm1(min(below[0, -1], 1)))  # the masses must add up to 1: a check on all that came before
    error = np.exp(below[1, :-1] - below[0, :-1]) + np.exp(above[1, 1:] - above[0, 1:]) + lost
    return np.array([below[0, :-1] - above[0, 1:], error])


def _masses_between(density: Piecewise, cuts: Floats, log_density: Floats) -> tuple[Floats, Floats]:
    low, high, rise = cuts[:-1], cuts[1:], np.diff(log_density)
    # Where the density is steep, its mass lies within a few decay lengths of the denser end.
    # The panels widen as their share of it falls, so that 14 nodes mostly meet the tolerance at once.
    shares = np.minimum(np.array([[0.0], [5], [13], [27], [45], [np.inf]]) / (np.abs(rise) + 1e-9), 1)
    start, span = np.where(rise > 0, high, low), np.where(rise > 0, low - high, high - low)
    pieces = density.piece_of((low + high) / 2)

    def integrand(rows: Indices, share: Floats) -> Floats:
        return density.within(pieces[rows], start[rows] + share * span[rows])

    tolerance = np.maximum(density.errors[pieces], TOLERANCE) / 10  # small beside the density's own error
    log_masses, errors = integrate(integrand, Panels.between(shares), tolerance, len(low), nodes=14, least_decay=1e-3)
    return log_masses[0] + np.log(high - low), errors[0] + density.errors[pieces]
