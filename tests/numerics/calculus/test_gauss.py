import mpmath
import numpy as np
import pytest

from service.numerics.calculus import gauss
from tests.asking import close

counts = pytest.mark.parametrize("count", [8, 29, 112])


def moments(rule, highest, nodes=None):
    return [rule.projection[0] @ (rule.nodes if nodes is None else nodes) ** k for k in range(highest + 1)]


@counts
def test_lobatto_has_both_ends_and_is_exact_to_degree_2n_less_3(count):
    rule = gauss.lobatto(count)
    assert rule.nodes[[0, -1]] == pytest.approx([0, 1], abs=1e-15)
    assert moments(rule, 2 * count - 3) == close([1 / (k + 1) for k in range(2 * count - 2)], 1e-11)


@counts
@pytest.mark.parametrize("power", [-0.99, -0.5, 0.3])
def test_jacobi_is_exact_for_its_power_times_a_polynomial(count, power):
    rule = gauss.jacobi(count, power)
    got = [rule.projection[0] @ rule.nodes ** (power + k) for k in range(2 * count)]
    assert got == close([1 / (power + k + 1) for k in range(2 * count)], 1e-10)


@counts
@pytest.mark.parametrize("mu", [0.501, 1, 2.7, 1000])
def test_gegenbauer_gives_the_even_moments_of_the_cosine(count, mu):
    rule = gauss.gegenbauer(count, mu)
    want = [float(mpmath.rf(0.5, k) / mpmath.rf(mu, k)) for k in range(count)]
    assert moments(rule, count - 1, rule.nodes**2) == close(want, 1e-10)


@counts
@pytest.mark.parametrize("shape", [0.01, 0.5, 7, 999.5])
def test_laguerre_gives_high_moments_which_need_its_tiniest_weights(count, shape):
    rule = gauss.laguerre(count, shape)
    unit = count + shape
    want = [float(mpmath.rf(shape, k) / mpmath.mpf(unit) ** k) for k in range(2 * count)]
    assert moments(rule, 2 * count - 1, rule.nodes / unit) == close(want, 1e-10)


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        (lambda x: np.exp(40 * x), np.expm1(40) / 40),
        (lambda x: 1 / (x + 0.02), np.log(51)),
        (np.sqrt, 2 / 3),
    ],
)
def test_the_error_estimate_covers_the_error_without_being_idle(function, integral):
    rule = gauss.lobatto(16)
    (got,), (error,) = gauss.sum_and_error(rule.projection @ function(rule.nodes[:, None]))
    assert abs(got - integral) < error < 0.05 * integral
