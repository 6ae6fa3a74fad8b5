import numpy as np
import pytest

from service.numerics.calculus import chebyshev

X = np.random.default_rng(1).uniform(-1, 2, 150_000)


def fitted(*functions, tolerance=1e-10, noise=0.0, **more):
    def sampler(x):
        return np.stack([function(x) for function in functions]), np.full(x.shape[1], noise)

    return chebyshev.fit(sampler, np.array([-1.0, 2]), tolerance, **more)


def runge(x):
    return 1 / (1 + 400 * x * x)


@pytest.mark.parametrize("function", [np.exp, runge, lambda x: np.sin(40 * x), lambda x: np.abs(x - 0.123) ** 1.5])
def test_a_fit_meets_its_tolerance_and_its_own_estimate(function):
    (values,), errors = fitted(function)(X)
    assert (np.abs(values - function(X)) < 2 * errors).all()
    assert errors.max() < 1e-8


def test_a_polynomial_of_huge_values_takes_one_piece():
    pieces = fitted(lambda x: 1e12 * (x**5 + 2))
    assert len(pieces.errors) == 1
    assert np.abs(pieces(X)[0][0] / 1e12 - (X**5 + 2)).max() < 1e-13


@pytest.mark.parametrize(("declared", "most_pieces"), [(1e-6, 2), (0.0, 32)])
def test_noise_ends_refinement_and_enters_the_error(declared, most_pieces):
    draw = np.random.default_rng(2)
    pieces = fitted(lambda x: np.exp(x) + draw.uniform(-1e-6, 1e-6, x.shape), noise=declared)
    assert len(pieces.errors) <= most_pieces
    assert np.abs(pieces(X)[0][0] - np.exp(X)).max() < 2 * pieces.errors.max() < 2e-5


def test_a_fit_that_is_stopped_says_how_wrong_it_is():
    pieces = fitted(lambda x: np.sin(12 * x), exhausted=lambda: True)
    assert 1e-4 < np.abs(pieces(X)[0][0] - np.sin(12 * X)).max() < pieces.errors.max()


def test_every_way_of_reading_gives_the_same_bits():
    pieces = fitted(runge, np.cos)
    x = np.concatenate([pieces.edges, [-np.inf, -7, 9, np.inf], X])
    values, errors = pieces(x)
    assert np.abs(values - [runge(x.clip(-1, 2)), np.cos(x.clip(-1, 2))]).max() < 1e-10
    assert (pieces(x[:3000].reshape(30, 100))[0].reshape(2, -1) == values[:, :3000]).all()
    assert (pieces.within(pieces.piece_of(x[:99]), x[None, :99])[:, 0] == values[:, :99]).all()
    assert (pieces.component(1)(x[-99:])[0] == values[1:, -99:]).all()
    for index in range(99):
        assert pieces.at_point(float(x[index])) == [errors[index], *values[:, index]]
    assert pieces(x[:0])[0].shape == (2, 0)
