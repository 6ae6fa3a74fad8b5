import numpy as np

from service.numerics.calculus.roots import solve_increasing
from tests.asking import close


def solve(function, slope, targets, reach=700.0):
    ends = np.full(len(targets), reach)
    return solve_increasing(lambda rows, x: (function(x) - targets[rows], slope(x)), -ends, ends, 0.9 * ends)


def test_newton_reaches_rounding_from_starts_where_it_alone_would_diverge():
    targets = np.linspace(-1.5, 1.5, 20)
    assert solve(np.arctan, lambda x: 1 / (1 + x * x), targets) == close(np.tan(targets), 1e-14)


def test_a_start_far_up_an_exponential_does_not_creep():
    targets = np.array([1e-200, 0.5, 1e100])
    assert solve(np.exp, np.exp, targets) == close(np.log(targets), 1e-14)


def test_a_useless_slope_leaves_it_to_bisection():
    targets = np.array([-8.0, 0.3, 1e6])
    for slope in (0.0, np.inf, np.nan, -1.0):
        assert solve(lambda x: x**3, lambda x, slope=slope: np.full_like(x, slope), targets) == close(
            np.cbrt(targets), 1e-14
        )


def test_a_root_does_not_depend_on_its_company():
    targets = np.array([0.1, 5, -1e6])
    together = solve(np.sinh, np.cosh, targets, reach=20.0)
    assert together == close(np.arcsinh(targets), 1e-14)
    assert [solve(np.sinh, np.cosh, targets[[row]], reach=20.0)[0] for row in range(3)] == together.tolist()
