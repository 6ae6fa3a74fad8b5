"""Averages of a fade curve over a random shift of the level, and tables of curves that are slow to read."""

from collections.abc import Callable

import numpy as np

from service.numerics.arrays import Floats
from service.numerics.calculus import chebyshev
from service.numerics.calculus.chebyshev import Piecewise
from service.numerics.calculus.quadrature import LogIntegrand, find_support, integrate
from service.numerics.curves.curve import FadeCurve, Statistics
from service.numerics.curves.tabulation import LOWEST_LEVEL, TabulatedCurve

TOLERANCE = 1e-9
_TABLE_TOLERANCE = 1e-8  # a hundredth of what is promised
_LAST_EXPONENT = 650.0  # a table ends where a tail is exp(−650), short of where closed forms underflow
_EDGE_LOG_ODDS = (-60.0, -12.0, 0.0, 12.0, 90.0)  # first pieces, which then need few bisections
_NOTHING = -1e300


def tolerance_for(curve: FadeCurve) -> float:
    """A sampled curve is rough at a hundredth of its error, and no rule can do better."""
    return TOLERANCE + float(curve.statistics(curve.landmarks[1:2]).error[0]) / 100


def with_errors(found: Statistics) -> Floats:
    """What is averaged: the four statistics, and the absolute error of the smaller tail and of the rate."""
    log_error = np.log(found.error + 1e-17)
    log_tail = np.minimum(found.log_outage, found.log_availability)
    return np.stack([*found[:4], log_tail + log_error, found.log_rate + log_error])


def average(integrand: LogIntegrand, low: Floats, high: Floats, landmarks: Floats, tolerance: float) -> Floats:
    """The rows of Statistics, from an integrand that is `with_errors` times a density. `landmarks` has three rows."""
    support = find_support(lambda rows, z: integrand(rows, z)[:4], low, high, hint=landmarks[1], samples=14)
    allowed = tolerance + 1e-15 * np.minimum(np.abs(support.peak), 1e9)
    tolerances = np.vstack([allowed, np.full((2, len(low)), np.inf)])
    logs, errors = integrate(integrand, support.panels(landmarks), tolerances, len(low), nodes=32, most_splits=30)
    return normalised(logs, errors[0] + errors[2])


def normalised(logs: Floats, own_error: Floats) -> Floats:
    """The rows of Statistics, from the averages of `with_errors`."""
    vanished = (logs[2] < -800) & ~np.isnan(own_error)  # the LCR underflows and the AFD overflows, whatever their error
    means = np.stack([logs[:2].min(axis=0), logs[2]])
    inherited = np.exp(np.minimum(np.maximum(logs[4:], _NOTHING) - np.maximum(means, _NOTHING), 0))
    inherited[means <= _NOTHING / 2] = 0
    error = np.where(vanished & (logs[0] > -1), TOLERANCE, own_error + inherited.max(axis=0))
    total = np.logaddexp(logs[0], np.maximum(logs[1], _NOTHING))
    return np.vstack([logs[:2] - total, logs[2:4], error])


def table_of(statistics: Callable[[Floats], Statistics], landmarks: Floats) -> TabulatedCurve:
    """`landmarks` need only be near the curve's own."""
    edges, landmarks = _first_edges(statistics, landmarks)
    inherited: list[tuple[Floats, Floats]] = []

    def sampler(levels: Floats) -> tuple[Floats, Floats]:
        found = statistics(levels.ravel())
        values = np.stack([found.log_outage - found.log_availability, found.log_rate, found.log_density])
        error = found.error.reshape(levels.shape).max(axis=0)
        inherited.append((levels[len(levels) // 2], error))
        return np.clip(values, -1e12, 1e12).reshape(3, *levels.shape), error / 20

    pieces = chebyshev.fit(sampler, edges, _TABLE_TOLERANCE)
    errors = np.zeros(len(pieces.errors))
    for middles, error in inherited:  # a piece that was kept is the last to be sampled within itself
        errors[pieces.piece_of(middles)] = error
    return TabulatedCurve(Piecewise(pieces.edges, pieces.coefficients, errors + 2 * pieces.errors), landmarks)


def _first_edges(statistics: Callable[[Floats], Statistics], landmarks: Floats) -> tuple[Floats, Floats]:
    def log_odds(levels: Floats) -> Floats:
        found = statistics(levels)
        return np.clip(found.log_outage - found.log_availability, _NOTHING, -_NOTHING)

    def last_within(levels: Floats, odds: Floats) -> float:
        """Of levels that run outwards, nearly the last at which the tail is still above exp(−_LAST_EXPONENT)."""
        for _ in range(6):
            last = max(int(np.argmax(np.append(np.abs(odds), np.inf) > _LAST_EXPONENT)) - 1, 0)
            if last == len(levels) - 1 or abs(odds[last]) > 0.6 * _LAST_EXPONENT:
                break
            levels = np.linspace(levels[last], levels[last + 1], 10)
            odds = log_odds(levels)
        return float(levels[min(last, len(levels) - 1)])

    middle, steps = landmarks[1], np.append(0, 2.0 ** np.arange(-2, 9))
    below = np.append(middle - (middle - landmarks[0]) * steps, LOWEST_LEVEL).clip(LOWEST_LEVEL)
    above = middle + (landmarks[2] - middle) * steps
    odds_below, odds_above = np.split(log_odds(np.concatenate([below, above])), [len(below)])
    # A lower tail that ends at a floor, or falls like a normal one, is cut off. A power law runs to the end.
    has_floor = odds_below[-1] < -3e8
    bottom, top = last_within(below, odds_below) if has_floor else LOWEST_LEVEL, last_within(above, odds_above)
    odds, levels = np.concatenate([odds_below[::-1], odds_above]), np.concatenate([below[::-1], above])
    rising = np.maximum.accumulate(np.arcsinh(odds))
    inner = np.interp(np.arcsinh(_EDGE_LOG_ODDS), rising, levels)
    deep = inner[2] - (inner[2] - inner[0]) * 4.0 ** np.arange(1, 3)
    edges = np.unique(np.clip(np.concatenate([[bottom, top], deep, inner]), bottom, top))
    return edges, np.interp(np.arcsinh([-8.0, 0, 20]), rising, levels).clip(bottom, top)
