"""Slow log-normal shadowing over a fade curve, and the level that gives a wanted availability."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices
from service.numerics.calculus.roots import solve_increasing
from service.numerics.curves.averages import average, table_of, tolerance_for, with_errors
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.signals import Recipe, Signal
from service.numerics.curves.tabulation import TabulatedCurve

_NEGLIGIBLE_SIGMA = 1e-12  # nepers
_ROWS_PER_PASS = 1000


def shadowed(curve: FadeCurve, levels: Floats, sigmas: Floats) -> Statistics:
    """The statistics at each level, averaged over a normal shift of that row's σ (in nepers)."""
    rows = np.flatnonzero(sigmas > _NEGLIGIBLE_SIGMA)
    result = np.array(curve.statistics(levels))
    for start in range(0, len(rows), _ROWS_PER_PASS):
        part = rows[start : start + _ROWS_PER_PASS]
        result[:, part] = _average(curve, levels[part], sigmas[part])
    return Statistics(*result)


def _average(curve: FadeCurve, levels: Floats, sigmas: Floats) -> Floats:
    """z counts σ from the whole multiple nearest to the level, so that nearby rows share their nodes."""
    origins = np.rint(levels / sigmas)
    centres = levels / sigmas - origins

    def integrand(rows: Indices, z: Floats) -> Floats:
        ends = (origins[rows] + z[[0, -1]]) * sigmas[rows]
        _, distinct, copies = np.unique(ends[0] + 1j * ends[1], return_index=True, return_inverse=True)
        found = curve.statistics((origins[rows[distinct]] + z[:, distinct]) * sigmas[rows[distinct]])
        values = with_errors(found).take(copies, axis=2)
        values -= (z - centres[rows]) ** 2 / 2 + LOG_SQRT_2PI
        return values

    landmarks = curve.landmarks[:, None] / sigmas - origins
    # A deep fade owes its outage to rare shadows: far out in z, but not beyond the bulk of the fading,
    # nor beyond the slope of the steepest tail. Above, whatever lies further than 41 underflows.
    low = np.clip(landmarks[0] - 9, -41, -9)
    high = np.clip(landmarks[2] + 9, 9, 9 + 2e5 * sigmas)
    return average(integrand, low, high, landmarks, tolerance_for(curve))


@dataclass(frozen=True, eq=False)
class Shadowed(Recipe):
    """The whole averaged curve, for when many levels share one σ."""

    signal: Signal
    sigma: float

    @property
    def parts(self) -> tuple[Signal, ...]:
        return (self.signal,)

    def tabulate(self, *parts: FadeCurve) -> TabulatedCurve:
        (curve,) = parts
        landmarks = curve.landmarks + self.sigma * np.array([-3.0, 0, 5])
        return table_of(lambda levels: shadowed(curve, levels, np.full(len(levels), self.sigma)), landmarks)


def averaged(signal: Signal, sigma: float) -> Signal:
    return Shadowed(signal, sigma) if sigma > _NEGLIGIBLE_SIGMA else signal


def level_for_availability(curve: FadeCurve, availabilities: Floats, sigmas: Floats) -> Floats:
    """The level that the signal exceeds for each given share of time and places."""
    wanted = np.arcsinh(-special.logit(availabilities))

    def residual(rows: Indices, levels: Floats) -> tuple[Floats, Floats]:
        # The log odds are straight in the lower tail and exponential in the upper; asinh tames the latter.
        found = shadowed(curve, levels, sigmas[rows])
        odds = np.clip(found.log_outage - found.log_availability, -1e100, 1e100)
        with np.errstate(all="ignore"):
            slope = np.exp(found.log_density - found.log_outage - found.log_availability)
        lower = (odds <= 0) & (wanted[rows] <= 0)
        value = np.where(lower, odds - np.sinh(wanted[rows]), np.arcsinh(odds) - wanted[rows])
        return value, np.where(lower, slope, slope / np.hypot(1, odds))

    work.checkpoint()
    start = curve.landmarks[1] - sigmas * special.ndtri(availabilities)
    return solve_increasing(residual, start - 900, start + 300, start)
