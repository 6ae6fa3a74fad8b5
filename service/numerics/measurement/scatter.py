"""The scatter of single readings about their mean level: normal shadowing plus Nakagami fading, in nepers.

An infinite m stands for no fading.
"""

import math

import numpy as np
from scipy import special

from service.numerics.arrays import Floats

LEAST_SCATTER = 1.005  # over that of the fading alone; what is left is shadowing wide enough for the grid
_STEP, _NODES, _TRUSTED = 0.04, 400, 300  # a grid to 16 standard deviations either way, of which 12 are read
_WIDENING = 1e-3  # of ln(scatter), for its derivatives
_TINY = 1e-100  # keeps the convolution clear of subnormal numbers, which are slow


def fading_variance(m: float) -> float:
    """Of a Nakagami level."""
    return float(special.polygamma(1, m)) / 4


def mean_power_over_mean_level(m: float) -> float:
    return (math.log(m) - float(special.digamma(m))) / 2 if m < math.inf else 0.0


def fading_quantiles(m: float, count: int) -> Floats:
    """Equally likely levels about the mean level."""
    if m == math.inf:
        return np.zeros(1)
    levels = np.log(special.gammaincinv(m, (np.arange(count) + 0.5) / count)) / 2
    return np.asarray(levels - levels.mean())


class Scatter:
    """Tables of a reading's log likelihood: of lying below a level, at it, or above it."""

    def __init__(self, scatter: float, m: float, chance_loss: float = 0.0) -> None:
        """`chance_loss` is the share of packets that are lost whatever their level. They look like those below."""
        self._step = _STEP * scatter
        levels = self._step * np.arange(-_NODES, _NODES + 1)
        variances = scatter**2 * np.exp(2 * _WIDENING * np.array([[-1], [0], [1]])) - fading_variance(m)
        shares = np.exp(-(levels**2) / 2 / variances) + _TINY
        if m < math.inf:
            log_powers = np.minimum(2 * (levels - mean_power_over_mean_level(m)), 50)
            fading = np.exp(m * (log_powers - np.expm1(log_powers))) + _TINY
            shares = np.array([np.convolve(each, fading, "same") for each in shares])
        shares /= shares.sum(axis=1, keepdims=True)
        below, above = shares.cumsum(axis=1) - shares / 2, shares[:, ::-1].cumsum(axis=1)[:, ::-1] - shares / 2
        chances = (1 - chance_loss) * np.array([below, shares / self._step, above])
        chances[0] += chance_loss
        narrow, logs, wide = np.log(chances).swapaxes(0, 1)
        by_width, by_width_twice = (wide - narrow) / (2 * _WIDENING), (wide - 2 * logs + narrow) / _WIDENING**2
        slope, mixed = -np.gradient([logs, by_width], self._step, axis=-1)
        curvature = -np.gradient(slope, self._step, axis=-1)
        self._table = np.array([logs, slope, by_width, curvature, mixed, by_width_twice]).reshape(6, -1)

    def terms(self, residuals: Floats, sides: Floats | int) -> Floats:
        """Six rows: the log likelihood; its slopes in the mean level and in ln(scatter); and its second derivatives
        in the first of those, in both, and in the second."""
        nodes = np.rint(np.clip(residuals / self._step, -_TRUSTED, _TRUSTED))
        terms = self._table.take((nodes + _NODES + (sides + 1) * (2 * _NODES + 1)).astype(np.intp), axis=1)
        shift = nodes * self._step - residuals
        terms[0] += shift * (terms[1] + shift * terms[3] / 2)
        terms[1:3] += shift * terms[3:5]
        return np.asarray(terms)

    def share_below(self, residuals: Floats) -> Floats:
        reach = self._step * _TRUSTED
        return np.asarray(np.exp(np.minimum(self.terms(residuals.clip(-reach, reach), -1)[0], 0)))
