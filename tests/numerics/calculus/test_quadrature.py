import math

import numpy as np
import pytest
from scipy import special

from service.numerics.calculus.quadrature import NEGLIGIBLE, Panels, find_support, integrate
from tests.asking import close


def between(*breakpoints, rows=1):
    return Panels.between(np.repeat(np.array(breakpoints, dtype=float)[:, None], rows, axis=1))


def test_panels_are_the_gaps_between_unsorted_breakpoints():
    panels = Panels.between(np.array([[3.0, 5], [1, 5], [2, 4]]))
    assert sorted(zip(panels.rows, panels.low, panels.high, strict=True)) == [(0, 1, 2), (0, 2, 3), (1, 4, 5)]


def test_integrals_far_beyond_a_double_keep_their_digits():
    shapes = np.array([2.0, 7.5, 300])

    def integrand(rows, x):
        log_gamma = special.xlogy(shapes[rows] - 1, x) - x
        return np.stack([log_gamma - 5000, log_gamma + special.xlogy(1, x) + 5000])

    logs, errors = integrate(integrand, between(0, 50, 700, rows=3), 1e-11, 3)
    assert np.abs(logs - [special.gammaln(shapes) - 5000, special.gammaln(shapes + 1) + 5000]).max() < 2e-11
    assert errors.max() < 1e-10


@pytest.mark.parametrize("power", [-0.9, -0.3, 0.5])
def test_a_power_at_zero_is_met_from_either_side_without_bisection(power):
    logs, _ = integrate(
        lambda rows, x: (power * np.log(np.abs(x)) - np.abs(x))[None],
        between(-1, 0, 2),
        1e-12,
        1,
        most_splits=0,
        power_at_zero=power,
    )
    assert math.exp(logs[0, 0]) == close(math.gamma(power + 1) * special.gammainc(power + 1, [1, 2]).sum(), 1e-12)


@pytest.mark.parametrize(("most_splits", "least", "most"), [(2, 1e-7, 1e-2), (60, 0, 1e-9)])
def test_kinks_are_bisected_and_a_row_that_must_stop_says_so(most_splits, least, most):
    kinks = np.random.default_rng(1).uniform(0.1, 0.9, 50)
    panels = between(0, 1, rows=50)
    logs, errors = integrate(
        lambda rows, x: -np.abs(x - kinks[rows])[None], panels, 1e-10, 50, most_splits=most_splits, least_decay=1
    )
    wrong = np.abs(logs[0] - np.log(2 - np.exp(-kinks) - np.exp(kinks - 1)))
    assert least < wrong.max() < most
    assert 0.5 < errors.max() / wrong.max() < 10  # of a bare kink, the estimate gives only the size


def test_a_row_does_not_depend_on_its_company():
    def lorentzians(widths):
        panels = between(-1, 2, rows=len(widths))
        return integrate(lambda rows, x: -np.log(x * x + widths[rows] ** 2)[None], panels, 1e-10, len(widths))[0][0]

    widths = np.geomspace(1e-3, 1, 2500)  # more than one call of the integrand takes
    together = lorentzians(widths)
    assert np.exp(together) == close((np.arctan(1 / widths) + np.arctan(2 / widths)) / widths, 1e-9)
    for row in (0, 2100):
        assert abs(lorentzians(widths[row : row + 1])[0] - together[row]) < 1e-14


def test_a_row_with_no_panels_or_no_mass_is_zero():
    panels = Panels.between(np.array([[0.0, 0, 0], [2, 0, 2]]))
    logs, errors = integrate(lambda rows, x: np.where(rows == 0, 0 * x, -np.inf)[None], panels, 1e-9, 3)
    assert np.exp(logs[0]) == close([2, 0, 0], 1e-14)
    assert errors[0, 1:].tolist() == [0, 0]


def test_a_window_closes_on_a_peak_of_any_width():
    widths, centre = np.geomspace(1e-9, 1, 10), 3.21
    ends = np.full(10, 50.0)
    window = find_support(lambda rows, x: -(((x - centre) / widths[rows]) ** 2)[None] / 2, -ends, ends, hint=0 * ends)
    for reach in ((centre - window.low) / widths, (window.high - centre) / widths):
        assert (reach >= math.sqrt(2 * NEGLIGIBLE)).all()
        assert (reach < 2 * math.sqrt(2 * NEGLIGIBLE)).all()
    assert (np.abs(window.peak_at - centre) < 2 * widths).all()


def test_a_window_holds_every_component_and_a_spike_at_the_hint():
    def integrand(rows, x):
        return np.stack([np.logaddexp(-(x**2), -(((x - 31.7) / 1e-6) ** 2)), -((x + 20) ** 2) - 500])

    window = find_support(integrand, np.array([-100.0]), np.array([100.0]), hint=np.array([31.7]))
    assert -40 < window.low[0] < -20 - math.sqrt(NEGLIGIBLE)
    assert 31.7 < window.high[0] < 50
