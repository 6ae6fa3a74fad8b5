"""Sums of squared Gaussians, and the exponential tilts that carry their draws into both tails."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from service.numerics.arrays import Floats

_TILT_STEP = 0.9  # over the tilted deviation
_DEEPEST_EXPONENT, _HIGHEST_EXPONENT = 30, 10  # of Chernoff's bound, where the tilts end


class Gaussians(NamedTuple):
    """Rows are eigenmodes of the antennas, or interferers, each with μ clusters. The first takes all direct paths."""

    mus: Floats  # (rows,)
    variances: Floats  # (rows, band modes)
    means: Floats  # (rows, band modes)

    def first_modes(self, count: int) -> "Gaussians":
        return Gaussians(self.mus, self.variances[:, :count], self.means[:, :count])

    def cumulants(self, tilt: float) -> tuple[float, float, float]:
        """ln E[exp(−tilt·Σ|y|²)], and the mean and the variance of that sum under the tilt.

        The tilt divides both the mean and the variance v of each y by 1 + tilt·v.
        """
        kept = 1 / (1 + tilt * self.variances)
        scattered, direct = self.variances * kept, self.means**2 * kept
        log_transform = self.mus @ np.log(kept).sum(axis=1) - tilt * direct.sum()
        direct *= kept
        mean = self.mus @ scattered.sum(axis=1) + direct.sum()
        return log_transform, mean, self.mus @ (scattered**2).sum(axis=1) + 2 * (scattered * direct).sum()

    def draw(self, tilt: float, count: int, random: np.random.Generator) -> tuple[NDArray[np.complex64], list[int]]:
        """The y of shape (streams, draws, band modes), and the stream that has each row's direct path."""
        kept, modes = 1 / (1 + tilt * self.variances), self.variances.shape[1]
        streams, firsts = [], [0]
        for mu, sizes, means in zip(self.mus, np.sqrt(self.variances * kept / 2), self.means * kept, strict=True):
            columns = min(round(mu), modes + 1)
            y = random.standard_normal((columns, count, 2 * modes), dtype=np.float32).view(np.complex64)
            if mu > columns:  # Bartlett's decomposition: a triangle has the same products as all the other clusters
                for mode, column in enumerate(y[1:]):
                    column[:, :mode], column[:, mode] = 0, np.sqrt(random.chisquare(2 * (mu - 1 - mode), count))
            y *= sizes.astype(np.float32)
            y[0] += means.astype(np.float32)
            streams.append(y)
            firsts.append(firsts[-1] + columns)
        return np.concatenate(streams), firsts[:-1]


class Tilt(NamedTuple):
    """Multiplies the density by exp(−of_signal·Q − of_interference·Z), the two powers being means over the band."""

    of_signal: float
    of_interference: float
    exponent: float  # of Chernoff's bound: how rare a typical draw is


def tilts_for(signal: Gaussians, constant: float, interferers: Gaussians) -> list[Tilt]:
    """`constant` is the part of Q that does not fade.

    An outage is Q < q·(1 + Z), so the tilt t of Q goes with the tilt −t·q of Z, at the q that their tilted means give.
    """
    rises = (1 - np.geomspace(1e4, 1e-4, 201 if len(interferers.mus) else 2)) / interferers.variances.max(initial=1e-30)
    products = [rise * (1 + interferers.cumulants(-rise)[1]) for rise in rises]

    def tilted(of_signal: float) -> tuple[Tilt, float, float]:
        """With the deviations of Q and Z."""
        log_q, mean_q, variance_q = signal.cumulants(of_signal)
        of_interference = -float(np.interp(of_signal * (mean_q + constant), products, rises))
        log_z, mean_z, variance_z = interferers.cumulants(of_interference)
        exponent = -log_q - of_signal * mean_q - log_z - of_interference * mean_z
        return Tilt(of_signal, of_interference, exponent), math.sqrt(variance_q), math.sqrt(variance_z)

    tilts, strongest = [Tilt(0.0, 0.0, 0.0)], signal.variances.max()
    for sign, last_exponent in ((1, _DEEPEST_EXPONENT), (-1, _HIGHEST_EXPONENT)):
        last, deviation_q, deviation_z = tilted(0.0)
        while last.exponent < last_exponent:
            step = _TILT_STEP / deviation_q
            if sign < 0:  # upwards the deviation grows within a step, and soon without bound
                step = -1 / (1 / step + strongest / (1 + last.of_signal * strongest))
            while True:
                tilt, deviation_q, next_z = tilted(last.of_signal + step)
                if abs(tilt.of_interference - last.of_interference) * max(deviation_z, next_z) <= _TILT_STEP:
                    break
                step *= 0.7
            last, deviation_z = tilt, next_z
            tilts.append(tilt)
    return tilts
