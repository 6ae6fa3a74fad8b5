import mpmath
import numpy as np
import pytest

from service.numerics.calculus import special
from tests.asking import close

mus = pytest.mark.parametrize("mu", [0.5, 0.73, 1, 4.2, 60, 1000])
KAPPAS = np.array([0, 1e-200, 1e-9, 9e-4, 2e-3, 0.4, 1.7, 9, 55, 800, 9e7, 2e8, 1e15, 1e100])


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(130):
        yield


def log_scaled_bessel(mu, kappas):
    return np.array([float(mpmath.log(mpmath.hyp0f1(mu, k * k / 4)) - k) for k in map(mpmath.mpf, kappas)])


@mus
def test_log_gamma_cdf_far_below_underflow(mu):
    log_x = np.log(mu) + np.array([-1e5, -800, -640, -30, -3, -1.3, -0.2, 0])
    want = [float(mpmath.log(mpmath.gammainc(mu, 0, mpmath.exp(each), regularized=True))) for each in log_x]
    assert special.log_gamma_cdf(mu, log_x) == close(want, 1e-12)
    assert special.log_gamma_cdf(mu, np.array([-np.inf, 1e4])).tolist() == [-np.inf, 0]


@pytest.mark.parametrize("order", [1e-14, -1e-9, 0.02, -0.4, 1, 20, 2000])
def test_log_rising_where_two_log_gammas_would_cancel(order):
    x = np.array([0.5, 3, 24, 1000, 1e15])
    want = [float(mpmath.loggamma(mpmath.mpf(each) + order) - mpmath.loggamma(each)) for each in x]
    assert special.log_rising(x, order) == close(want, 1e-13)


@mus
def test_log_scaled_bessel_on_both_sides_of_each_change_of_method(mu):
    want = log_scaled_bessel(mu, KAPPAS)  # an absolute error in the logarithm is a relative one in the function
    assert special.log_scaled_bessel(mu, KAPPAS) == pytest.approx(want, rel=1e-13, abs=1e-12)


@mus
def test_the_rough_bessel_is_near_and_its_correction_makes_it_right(mu):
    kappas = np.concatenate([KAPPAS, np.geomspace(0.01, 30, 40)])
    want, rough = log_scaled_bessel(mu, kappas), special.rough_log_scaled_bessel(mu, kappas)
    assert np.abs(rough - want).max() < 1
    assert (np.abs(rough + special.bessel_correction(mu, kappas) - want) < 1e-11 + 1e-15 * np.abs(want)).all()
