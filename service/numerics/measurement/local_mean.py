"""Separating fast fading from shadowing with a sliding average. Levels are in nepers, and NaN is a gap."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.measurement import measurements
from service.numerics.measurement.likelihood import NAKAGAMI, Sample, fit_family
from service.numerics.measurement.measurements import MovingAverage
from service.numerics.measurement.scatter import fading_variance
from service.numerics.measurement.trend import Levels, Line, fit_line

_CENSORED_ROUNDS, _STEPS_PER_ROUND = 3, 4  # of EM, whose error halves each step where half the readings are censored
_FITTED_SAMPLES = 50_000  # enough for the m that EM needs
_SHORTER, _FEWEST_IN_SHORTER = 5, 4  # times; and independent samples, under which it would follow the fades
_LONG_MEMORY = 1.5  # Clarke's slowly dying correlation leaks this much more than its first lobes tell; by simulation
_BELOW_SHORTER = 1.35  # a random walk's variance within a window, over the part that one a fifth as long follows


class Decomposition(NamedTuple):
    """The series keep the overall mean level, and have gaps where censoring hides the fading."""

    fast: Floats  # without the local mean
    fading_only: Floats  # without the residual shadowing too, for counting fades
    slow: Floats  # the local mean about its own mean, at every reading
    residual_sigma: float  # the σ of the shadowing that is too quick for the window, and so is left in `fast`
    variance: float  # of the shadowing, with the fading that leaks through the window
    trend_correction: Line | None  # under censoring, what the local mean adds to the trend


def decompose(
    levels: Floats, sides: Floats, width: float, window: MovingAverage, log_distances: Floats | None
) -> Decomposition:
    """`sides` marks the censored levels, and `width` is the rounding step."""
    present, trend_correction = ~np.isnan(levels), None
    slow, filled, clear = measurements.local_mean(levels, window), levels, present
    if sides.any():
        slow, filled, m = _censored_local_mean(levels, sides, width, window, slow)
        shares = window.mean_of(sides != 0, present)
        clear = present & (shares <= max(1 / 3, np.median(shares[present]) + 0.1))
        trend_correction = _censored_spread(levels, sides, width, slow, m, log_distances, window)
    centre = trend_correction.level if trend_correction else slow[present].mean()
    fast = fading_only = np.where(clear, levels - slow + centre, np.nan)
    variance, residual_sigma = trend_correction.scatter**2 if trend_correction else float(slow[present].var()), 0.0
    if window.samples >= _SHORTER * _FEWEST_IN_SHORTER:
        shorter = window.shortened(_SHORTER)
        quick, held = measurements.local_mean(filled, shorter), shorter.samples * shorter.filled_share(present)
        residual_sigma = _residual_shadowing((filled - quick)[clear], (quick - slow)[clear], held)
    if residual_sigma:
        fading_only = np.where(clear, levels - quick + centre, np.nan)
        # What the window takes from the shadowing is the residual, and a covariance that for a random walk equals it.
        shared = residual_sigma**2 if sides.any() else 2 * float(np.cov(slow[present], fast[present])[0, 1])
        variance += residual_sigma**2 + shared
    return Decomposition(fast, fading_only, slow - centre, residual_sigma, variance, trend_correction)


def _residual_shadowing(fast: Floats, between: Floats, held: float) -> float:
    """The σ of the further change that a shorter window of `held` samples follows, less the fading in it."""
    powers = np.exp(2 * (fast - fast.max()))
    count = held / measurements.samples_per_independent(measurements.autocorrelation(powers))
    if count < _FEWEST_IN_SHORTER:
        return 0.0
    # A mean of so many powers is about gamma distributed. The shorter window has taken 1/count of their variance.
    m = (count - 1) / max(float(powers.var() / powers.mean() ** 2), 1e-9)
    leak = _LONG_MEMORY * (fading_variance(m) - fading_variance(_SHORTER * m))
    excess = _BELOW_SHORTER * (float(between.var()) - leak)
    uncertainty = leak * (0.4 + 4 * math.sqrt(held / len(fast)))  # of the leak's model, and of a short log
    return math.sqrt(min(excess, 1.5 * fast.var())) if excess > uncertainty else 0.0


def _censored_local_mean(
    levels: Floats, sides: Floats, width: float, window: MovingAverage, slow: Floats
) -> tuple[Floats, Floats, float]:
    """By EM: a censored level gets the power that Nakagami fading gives it on average. Also those levels, and m."""
    filled, rows, known = levels.copy(), np.flatnonzero(sides), np.flatnonzero(~np.isnan(levels))
    known, side = known[:: 1 + len(known) // _FITTED_SAMPLES], sides[rows]
    limits = levels[rows] - side * width / 2
    for _ in range(_CENSORED_ROUNDS):
        m = NAKAGAMI.law(fit_family(NAKAGAMI, Sample((levels - slow)[known], width, sides[known]))).mu
        for _ in range(_STEPS_PER_ROUND):
            x = m * np.exp(np.clip(2 * (limits - slow[rows]), -50, 50))
            moment, chance = (_gamma_tail(shape, x, side) for shape in (m + 1, m))
            filled[rows] = np.where(chance > 1e-200, slow[rows] + np.log(moment / chance) / 2, limits)
            slow = measurements.local_mean(filled, window)
    return slow, filled, m


def _gamma_tail(shape: float, x: Floats, side: Floats) -> Floats:
    tail = np.empty(len(x))
    tail[side < 0], tail[side > 0] = special.gammainc(shape, x[side < 0]), special.gammaincc(shape, x[side > 0])
    return np.maximum(tail, 1e-300)


def _censored_spread(
    levels: Floats,
    sides: Floats,
    width: float,
    slow: Floats,
    m: float,
    log_distances: Floats | None,
    window: MovingAverage,
) -> Line | None:
    """Where most readings are censored, so is the local mean: it lies beyond the one whose median is the limit."""
    present, median = ~np.isnan(levels), math.log(special.gammaincinv(m, 0.5) / m) / 2
    means, mean_sides = slow.copy(), np.zeros(len(slow))
    for side in (-1, 1):
        if len(rows := np.flatnonzero(sides == side)):
            limits = np.interp(np.arange(len(slow)), rows, levels[rows]) - side * width / 2 - median
            hidden = (side * (slow - limits) > 0) & (window.mean_of(sides == side, present) > 1 / 4)
            means[hidden], mean_sides[hidden] = limits[hidden], side
    known = np.flatnonzero(present)
    known = known[:: max(min(window.samples // 4, len(known) // 100), 1)]  # its neighbours say the same
    if np.mean(mean_sides[known] == 0) < 0.1:
        return None
    x = np.zeros(len(known)) if log_distances is None else log_distances[known]
    return fit_line(Levels(means[known], mean_sides[known], x, np.zeros_like(known), np.full(len(known), -np.inf)))
