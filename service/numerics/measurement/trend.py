"""The line of level against log distance, and the scatter about it. Levels are in nepers, and none is missing."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from service.numerics import work
from service.numerics.arrays import LOG_SQRT_2PI, Floats
from service.numerics.measurement.likelihood import T_QUANTILE, batch_variance
from service.numerics.measurement.measurements import autocorrelation, samples_per_independent

_TINY = 1e-12  # gives a level line where all the distances are one
_LEAST_FADING_VARIANCE = 0.1  # a quarter of Rayleigh's, or 2.7 dB rms. Less may be the noise of averaged readings


class Line(NamedTuple):
    """Through the mean of the log distances."""

    level: float
    exponent: float
    half_width: float  # of the exponent's 95 % interval
    scatter: float  # the standard deviation about the line

    def rise(self, log_distance_ratios: Floats | float) -> Floats:
        return np.asarray(-self.exponent / 2 * log_distance_ratios)


def fit_line(log_distances: Floats, levels: Floats, sides: Floats) -> Line:
    """Least squares, with censored levels (side ±1) put where normal scatter expects them: Tobit's model, by EM."""
    x = log_distances - log_distances.mean()
    filled, censored, hidden_variance = levels.copy(), sides != 0, 0.0
    for _ in range(200):
        work.checkpoint()
        level, slope = filled.mean(), x @ filled / (x @ x + _TINY)
        residuals = filled - level - slope * x
        scatter = math.sqrt((residuals @ residuals + hidden_variance) / (len(x) - 2)) + 1e-9
        expected = level + slope * x[censored]
        z = sides[censored] * (levels[censored] - expected) / scatter
        hazard = np.exp(-(z**2) / 2 - LOG_SQRT_2PI - special.log_ndtr(-z))
        before, filled[censored] = filled[censored], expected + sides[censored] * scatter * hazard
        hidden_variance = scatter**2 * float(np.maximum(1 + z * hazard - hazard**2, 0).sum())
        if np.abs(filled[censored] - before).max(initial=0) < 1e-4:
            break
    # Shadowing is shared by samples that are near in time, and by those from one place, whenever they were taken.
    half_width = max(
        _slope_half_width(x[order], residuals[order]) for order in (np.arange(len(x)), np.argsort(x, kind="stable"))
    )
    return Line(
        float(level), -2 * float(slope), 2 * half_width * scatter / math.sqrt(max(1 - censored.mean(), 0.01)), scatter
    )


def _slope_half_width(x: Floats, residuals: Floats) -> float:
    """For a unit scatter."""
    correlation = autocorrelation(residuals)
    span = samples_per_independent(correlation)
    inflation = samples_per_independent(correlation * autocorrelation(x))
    # The line has taken up two of the independent samples, and their count is itself estimated.
    freedom = max(len(x) / span - 2, 1)
    quantile = special.stdtrit(max(freedom / 3, 2), 0.975)
    return float(quantile * math.sqrt(inflation * (1 + 2 * (span > 2) / freedom) / (x @ x + _TINY)))


def fading_variance(m: float) -> float:
    """Of a Nakagami level."""
    return float(special.polygamma(1, m)) / 4


def mean_power_over_mean_level(m: float) -> float:
    return (math.log(m) - float(special.digamma(m))) / 2


def _m_where(order: int, cumulant: float) -> float:
    """The Nakagami m, from Rayleigh's 1 up, whose level has this second or third cumulant in size."""

    def excess(m: float) -> float:
        return abs(float(special.polygamma(order - 1, m))) / 2.0**order - cumulant

    if excess(1) <= 0 or excess(1000) >= 0:
        return 1.0 if excess(1) <= 0 else 1000.0
    return float(optimize.brentq(excess, 1, 1000))


def fading_in_scatter(residuals: Floats) -> tuple[float, float, float] | None:
    """The Nakagami m, with 95 % limits, of fast fading that no window can separate from shadowing. None if none shows.

    Where neighbours share their shadowing, fading is what they do not share. Elsewhere only its skew shows it.
    """
    centred, estimates = residuals - residuals.mean(), []
    products = centred[1:-1] * (2 * centred[2:]) - centred[:-2] * centred[2:]  # the covariance, carried to lag 0
    if np.mean(centred[1:] * centred[:-1]) > 4 * centred.var() / math.sqrt(len(centred)):
        estimates.append((2, (centred[1:-1] ** 2 + centred[2:] ** 2) / 2 - products))
    estimates.append((3, 3 * centred.var() * centred - centred**3))
    found = []
    for order, terms in estimates:
        value, half_width = float(terms.mean()), T_QUANTILE * math.sqrt(batch_variance(terms))
        if value > half_width and (order == 3 or value > _LEAST_FADING_VARIANCE):
            low, high = _m_where(order, value + half_width), _m_where(order, value - half_width)
            found.append((1.0 if low == 1 else _m_where(order, value), low, high))
    # The first is the sharper, but misses fading that neighbours share too.
    return found[-1] if len(found) == 2 and found[1][2] < found[0][1] else next(iter(found), None)
