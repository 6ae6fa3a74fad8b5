import math

import mpmath
import numpy as np
import pytest

from service.numerics.curves.tabulation import LOWEST_LEVEL, TabulatedCurve, tabulate

LEVELS = np.array([-999, -300, -40.5, -9, -2.2, -0.3, 0.4, 1.5, 3, 5.1, 6.6])


def gamma_table(shape, factor=1.0, with_rate=True):
    """The level is the logarithm of a gamma variable."""

    def sampler(levels):
        log_density = shape * levels - np.exp(levels) - math.lgamma(shape) + math.log(factor)
        return np.stack([log_density, log_density - levels / 2][: 1 + with_rate]), np.zeros(levels.shape[1])

    return tabulate(sampler, np.array([LOWEST_LEVEL, -20, 0, math.log(900), math.log(970)]), np.array([-5.0, 0, 3]))


@pytest.mark.parametrize("shape", [0.05, 1, 20])
def test_both_tails_keep_their_digits_within_the_stated_error(shape):
    found = gamma_table(shape).statistics(LEVELS)
    for level, *got, error in zip(LEVELS, *found, strict=True):
        x = mpmath.exp(level)
        tails = [mpmath.log(mpmath.gammainc(shape, *ends, regularized=True)) for ends in ((0, x), (x, mpmath.inf))]
        log_density = shape * level - x - mpmath.loggamma(shape)
        want = np.array([*tails, log_density - level / 2, log_density], dtype=float)
        assert np.abs(got - want).max() < error < 1e-8


def test_a_density_alone_gives_the_same_outage():
    found = gamma_table(1, with_rate=False).statistics(LEVELS)
    assert np.abs(found.log_availability + np.exp(LEVELS)).max() < 1e-9
    assert np.isfinite(found.log_rate).all()


def test_a_density_that_does_not_add_up_to_one_shows_in_every_error():
    assert (gamma_table(2, factor=1.001).statistics(LEVELS).error > 1e-3).all()


def test_beyond_the_top_and_below_a_floor_nothing_crosses():
    def sampler(levels):  # an exponential level from 2 up
        return np.stack([2 - levels] * 2), np.zeros(levels.shape[1])

    table = tabulate(sampler, np.array([2.0, 10, 772, 832]), np.array([2.0, 3, 20]))
    for level, want in ((1.0, (-math.inf, 0)), (800.0, (0, -math.inf))):
        assert table.statistics_at(level) == (*want, -math.inf, -math.inf, 0)
        assert tuple(np.array(table.statistics(np.array([level])))[:, 0]) == table.statistics_at(level)


def test_a_table_reads_the_same_stored_or_one_level_at_a_time():
    table = gamma_table(3)
    found = np.array(table.statistics(LEVELS))
    assert (np.array(TabulatedCurve.from_numbers(table.to_numbers()).statistics(LEVELS)) == found).all()
    np.testing.assert_allclose([table.statistics_at(level) for level in LEVELS], found.T, rtol=1e-14)
