import mpmath
import numpy as np
import pytest

from service.numerics.calculus.folded_normal import half_folded_mean
from tests.asking import close


@pytest.mark.parametrize("deviation", [1e-100, 1, 3e70])
def test_the_mean_size_at_every_ratio_of_mean_to_deviation(deviation):
    ratios = np.concatenate([np.linspace(-12, 12, 241), [1e-9, 40, 1e9]])
    want = [deviation * float(mpmath.npdf(z) + z * (mpmath.ncdf(z) - 0.5)) for z in ratios.tolist()]
    assert half_folded_mean(ratios * deviation, np.full_like(ratios, deviation**2)) == close(want, 1e-11)


def test_without_variance_it_is_half_the_size_of_the_mean():
    got = half_folded_mean(np.array([-3.0, 3, 0]), np.array([0, -1e-18, 0]))
    assert got[:2] == close([1.5, 1.5], 1e-11)
    assert 0 <= got[2] < 1e-149
