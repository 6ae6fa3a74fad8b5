import numpy as np
import pytest

from service.numerics.calculus.cells import Cells


@pytest.mark.parametrize(("count", "degree"), [(1000, 2), (30, 4)])
def test_cells_meet_the_bound_of_chebyshev_interpolation(count, degree):
    x = np.linspace(0, 1, 10_001)
    bound = 2 * np.e / np.prod(4.0 * count * np.arange(1, degree + 2))
    assert np.abs(Cells(np.exp, count, degree)(x.copy()) - np.exp(x)).max() < bound + 1e-14
