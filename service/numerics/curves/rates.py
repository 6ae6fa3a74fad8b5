"""Capacity and error rates: means over a fade curve, taken by parts so that they read its outage, not its density."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from service.numerics.arrays import LOG_SQRT_2PI, Floats, Indices, in_passes
from service.numerics.calculus.quadrature import find_support, integrate
from service.numerics.curves.averages import tolerance_for
from service.numerics.curves.curve import FadeCurve
from service.numerics.curves.refinement import RefinedCurve

_ROWS_PER_PASS = 1000
Mean = tuple[Floats, Floats]  # logarithms, and their relative errors


def log_capacity(curve: FadeCurve, unit_levels: Floats) -> Mean:
    """Of E[log2(1 + γ)]. Each row has its own level at which γ is 1."""

    def growth(log_amplitude: Floats) -> Floats:
        return np.asarray(math.log(2 / math.log(2)) - np.logaddexp(0, -2 * log_amplitude))

    spread = curve.landmarks[2] - curve.landmarks[1]
    low = np.minimum(unit_levels, curve.landmarks[0]) - 20  # below both, the integrand falls as γ
    high = np.full_like(low, curve.landmarks[2] + 3 * spread + 1)
    return _integral(curve, growth, unit_levels, low, high, of_outage=False)


def log_error_rate(curve: FadeCurve, unit_levels: Floats, points: int, of_bits: bool) -> Mean:
    """For BPSK (2 points) or square QAM, with coherent detection and Gray coding."""
    side = max(math.isqrt(points), 2)
    log_gain = math.log(2 if points == 2 else 3 / (points - 1)) / 2
    odd = 2 * np.arange(side - 1) + 1

    def fall(log_amplitude: Floats) -> Floats:
        """ln of how fast the error rate in white noise falls with the level."""
        distance = np.exp(log_amplitude + log_gain)  # from a point to its nearest threshold, in deviations
        if of_bits or points == 2:
            factor = np.exp(-(distance[..., None] ** 2) * (odd**2 - 1) / 2) @ (odd * _bit_error_weights(side))
        else:
            neighbours = 2 - 2 / side
            factor = 2 * neighbours * (1 - neighbours * special.ndtr(-distance))
        return np.asarray(np.log(factor) + log_amplitude + log_gain - distance**2 / 2 - LOG_SQRT_2PI)

    # Beyond 45 deviations the fall underflows. Far below one, it shrinks as the amplitude.
    return _integral(
        curve, fall, unit_levels, unit_levels - log_gain - 35, unit_levels - log_gain + 3.8, of_outage=True
    )


@cache
def _bit_error_weights(side: int) -> Floats:
    """The bit error rate of Gray-coded PAM is Σ weights[k]·Q((2k + 1)·distance)."""
    weights = np.zeros(side - 1)
    for sent in range(side):
        wrong_bits = [((sent ^ sent >> 1) ^ (seen ^ seen >> 1)).bit_count() for seen in range(side)]
        for outwards in (wrong_bits[sent:], wrong_bits[sent::-1]):
            weights[: len(outwards) - 1] += np.diff(outwards)
    return weights / (side * math.log2(side))


def _integral(
    curve: FadeCurve,
    log_weight: Callable[[Floats], Floats],
    unit_levels: Floats,
    low: Floats,
    high: Floats,
    of_outage: bool,
) -> Mean:
    if isinstance(curve, RefinedCurve):

        def reading(each: FadeCurve, rows: Indices | slice) -> Floats:
            return np.array(_integral(each, log_weight, unit_levels[rows], low[rows], high[rows], of_outage))

        logs, errors = curve.read(reading)
        return logs, errors

    def some(part: slice) -> Mean:
        def integrand(rows: Indices, levels: Floats) -> Floats:
            found = curve.statistics(levels)
            values = (found.log_outage if of_outage else found.log_availability) + log_weight(levels - units[rows])
            return np.stack([values, values + np.log(found.error + 1e-17)])

        units = unit_levels[part]
        marks = np.vstack([np.repeat(curve.landmarks[:, None], len(units), axis=1), units - 3, units, units + 2])
        support = find_support(lambda rows, levels: integrand(rows, levels)[:1], low[part], high[part], hint=marks[1])
        tolerances = np.array([[10 * tolerance_for(curve)], [np.inf]])
        logs, errors = integrate(integrand, support.panels(marks), tolerances, len(units), most_splits=30)
        inherited = np.exp(logs[1] - np.maximum(logs[0], -745))
        return logs[0], np.where(logs[0] > -745, errors[0] + inherited, 0)

    logs, errors = in_passes(some, len(low), _ROWS_PER_PASS)
    return logs, errors
