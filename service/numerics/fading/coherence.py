"""The least displacement at which the power correlation falls to a given value."""

import math

import numpy as np
from scipy import optimize

from service.numerics import work
from service.numerics.arrays import Floats
from service.numerics.fading.coupling import couple
from service.numerics.fading.scattering import Scattering

_STEP_RAD = 0.05  # of the rms phase spread; δ'' is at most 2 in that unit, which bounds any dip between samples
_BLOCK, _BLOCKS = 512, 128
LONGEST_WAVELENGTHS = 1e7


def coherence_wavelengths(
    scattering: Scattering, cos: float, sin: float, delta: float, gap: float
) -> tuple[float | None, float]:
    """Along the direction (cos, sin), to δ = 1 − gap. Gives the distance, or None, and how far the search went."""
    waves = scattering.waves()
    spread = 2 * math.pi * math.sqrt(waves.shares @ waves.centred_projection(cos, sin)[0] ** 2)
    if spread < 1e-12 or 2 * waves.shares.max() - 1 > math.sqrt(delta):  # one ray outweighs all others
        return None, math.inf

    def excess(distance: Floats) -> Floats:
        return np.asarray(np.abs(scattering.correlation(distance * cos, distance * sin)) ** 2 - delta)

    def scalar(distance: float) -> float:
        if gap < 1e-7:  # δ itself has too few digits left
            return gap - couple(scattering, distance * cos, distance * sin).gap
        return float(excess(np.array(distance)))

    step, reached = _STEP_RAD / spread, 0.0
    for block in range(_BLOCKS):
        work.checkpoint()
        grid = np.minimum((block * _BLOCK + np.arange(_BLOCK + 2)) * step, LONGEST_WAVELENGTHS)
        values, reached = excess(grid), float(grid[-1])
        middle = values[1:-1]
        dips = (middle < np.minimum(values[:-2], values[2:])) & (middle < _STEP_RAD**2)
        for index in np.flatnonzero((middle <= 0) | dips):
            low, high = grid[index], grid[index + 1]
            if middle[index] > 0:
                search = {"xatol": 1e-9 * step}
                high = optimize.minimize_scalar(scalar, bounds=(low, grid[index + 2]), options=search).x
            if scalar(high) <= 0:
                return float(optimize.brentq(scalar, low, high, xtol=1e-300, rtol=1e-14, disp=False)), reached
        if reached == LONGEST_WAVELENGTHS:
            break
    return None, reached
