"""Array types and unit conversions shared by the numerics."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

EPSILON = 2.0**-52
LOG_SQRT_2PI = math.log(2 * math.pi) / 2
NEPERS_PER_DB = math.log(10) / 20
SPEED_OF_LIGHT_M_S = 299_792_458.0


def in_passes(function: Callable[[slice], Sequence[Floats]], count: int, step: int) -> Floats:
    """Shape (results, count), from at most `step` rows at a time, which bounds the memory."""
    return np.concatenate([function(slice(start, start + step)) for start in range(0, count, step)], axis=1)


def log(values: Floats | float) -> Floats:
    """The natural logarithm, quietly -inf at 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def exp(log_values: Floats | float) -> Floats:
    """The exponential, quietly inf where it overflows."""
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(log_values))
