"""Many one-dimensional roots at once."""

from collections.abc import Callable

import numpy as np

from service.numerics.arrays import Floats, Indices


def solve_increasing(
    value_and_slope: Callable[[Indices, Floats], tuple[Floats, Floats]], low: Floats, high: Floats, start: Floats
) -> Floats:
    """Newton's method, falling back on bisection. Each row converges alone, whatever the others do."""
    low, high, x = low.astype(float), high.astype(float), start.astype(float)
    last_step = high - low
    rows = np.arange(len(x))
    for _ in range(200):  # a bound on work: bisection alone takes a bracket of 1e15 to rounding in 100
        here = x[rows]
        value, slope = value_and_slope(rows, here)
        low[rows] = np.where(value < 0, here, low[rows])
        high[rows] = np.where(value < 0, high[rows], here)
        with np.errstate(all="ignore"):
            step = -value / slope
        inside = (here + step >= low[rows]) & (here + step <= high[rows])
        trusted = inside & np.isfinite(slope) & (np.abs(step) < last_step[rows])
        x[rows] = np.where(trusted, here + step, (low[rows] + high[rows]) / 2)
        last_step[rows] = np.abs(x[rows] - here)
        # Newton squares its error, so a step of 1e-10 leaves only rounding. Bisection must get there itself.
        rows = rows[last_step[rows] > np.where(trusted, 1e-10, 1e-15 * (1 + np.abs(here)))]
        if not len(rows):
            break
    return x
