"""A smooth function on [0, 1] as many small polynomials: a few look-ups in place of a special function."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from service.numerics.arrays import Floats


class Cells:
    def __init__(self, function: Callable[[Floats], Floats], count: int, degree: int) -> None:
        """The function is sampled inside the cells, so never at 0 or 1."""
        self.count = count
        offsets, centres = chebyshev.chebpts1(degree + 1) / 2, np.arange(count) + 0.5
        samples = function((centres + offsets[:, None]) / count)
        powers = np.linalg.solve(polynomial.polyvander(offsets, degree), samples)
        for lowest in range(degree):  # move each origin from the cell's centre to 0, which saves readers a subtraction
            for k in range(degree - 1, lowest - 1, -1):
                powers[k] -= centres * powers[k + 1]
        self._highest_first = list(powers[::-1])

    def __call__(self, share: Floats) -> Floats:
        """The argument is overwritten."""
        share *= self.count
        cell = share.astype(np.intp)
        result: Floats = self._highest_first[0].take(cell, mode="clip")
        for coefficients in self._highest_first[1:]:
            result *= share
            result += coefficients.take(cell, mode="clip")
        return result
