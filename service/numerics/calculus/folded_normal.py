"""E|X| for a normal X: the innermost step of every crossing rate, so worth making fast.

E|X| = √(M² + S²)·H(t) with t = M²/(M² + S²). H is smooth on [0, 1], and reading it from quadratic
cells is three times faster than erf.
"""

import math

import numpy as np
from scipy import special

from service.numerics.arrays import Floats
from service.numerics.calculus.cells import Cells


def _half_h(t: Floats) -> Floats:
    ratio = np.sqrt(t / (1 - t) / 2)
    return np.asarray((np.sqrt((1 - t) * 2 / math.pi) * np.exp(-(ratio**2)) + np.sqrt(t) * special.erf(ratio)) / 2)


_HALF_H = Cells(_half_h, count=4096, degree=2)  # good to 1e-11, and small enough to stay in the processor's cache


def half_folded_mean(mean: Floats, variance: Floats) -> Floats:
    """E|X|/2. Both arguments are overwritten."""
    share, square = mean, np.abs(variance, out=variance)  # rounding can leave a variance just below 0
    share *= share
    square += share
    square += 1e-300
    share /= square
    result = _HALF_H(share)
    result *= np.sqrt(square, out=square)
    return result
