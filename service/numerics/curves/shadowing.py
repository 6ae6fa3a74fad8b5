"""Slow log-normal shadowing over a fade curve, and the level that gives a wanted availability."""

import numpy as np
from scipy import special

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices
from service.numerics.calculus.quadrature import Panels, find_window, integrate
from service.numerics.calculus.roots import solve_increasing
from service.numerics.curves.curve import FadeCurve, Statistics

_TOLERANCE = 1e-9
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
        """The four statistics, and the error of the outage and of the rate."""
        ends = (origins[rows] + z[[0, -1]]) * sigmas[rows]
        _, distinct, copies = np.unique(ends[0] + 1j * ends[1], return_index=True, return_inverse=True)
        found = curve.statistics((origins[rows[distinct]] + z[:, distinct]) * sigmas[rows[distinct]])
        log_error = np.log(found.error + 1e-17)
        values = np.stack([*found[:4], found.log_outage + log_error, found.log_rate + log_error]).take(copies, axis=2)
        values -= (z - centres[rows]) ** 2 / 2
        return values

    landmarks = curve.landmarks[:, None] / sigmas - origins
    # A deep fade owes its outage to rare shadows: far out in z, but not beyond the bulk of the fading,
    # nor beyond the slope of the steepest tail. Above, whatever lies further than 41 underflows.
    low = np.clip(landmarks[0] - 9, -41, -9)
    high = np.clip(landmarks[2] + 9, 9, 9 + 2e5 * sigmas)
    window = find_window(lambda rows, z: integrand(rows, z)[:4], low, high, hint=landmarks[1], samples=14)
    cuts = np.clip(np.vstack([window.low, window.high, landmarks]), window.low, window.high)
    tolerance = _TOLERANCE + 1e-15 * np.minimum(np.abs(window.peak), 1e9)
    tolerances = np.vstack([tolerance, np.full((2, len(levels)), np.inf)])
    logs, errors = integrate(integrand, Panels.between(cuts), tolerances, len(levels), nodes=32, most_splits=30)
    logs -= LOG_SQRT_2PI
    vanished = logs[2] < -800  # the LCR underflows and the AFD overflows, whatever their error
    inherited = np.exp(np.minimum(np.maximum(logs[4:], -1e300) - np.maximum(logs[[0, 2]], -1e300), 0))
    error = np.where(vanished & (logs[0] > -1), _TOLERANCE, errors[0] + errors[2] + inherited.max(axis=0))
    total = np.logaddexp(logs[0], logs[1])
    return np.vstack([logs[:2] - total, logs[2:4], error])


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
