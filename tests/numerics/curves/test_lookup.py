import numpy as np

from service.numerics.curves.curve import Statistics
from service.numerics.curves.lookup import Lookup


class Awkward:
    """Rayleigh's curve with a floor, a top and a kink, none of which a cubic can follow."""

    def __init__(self):
        self.readings = 0

    def statistics(self, levels):
        self.readings += len(levels)
        power = np.exp(2 * levels)
        log_outage = np.where(levels < -4.001, -np.inf, np.log(-np.expm1(-power)))
        log_rate = np.where((levels < -4.001) | (levels > 2.003), -np.inf, -np.abs(levels + 1.002) - power)
        return Statistics(log_outage, -power, log_rate, log_rate, np.where(levels > 1, 1e-3, 1e-12))


def test_every_level_reads_as_on_the_curve_though_few_go_to_it():
    curve = Awkward()
    lookup = Lookup(curve, -6, 3, with_rate=True)
    levels = np.concatenate([np.linspace(-6, 3, 200_001), [-100, -6.003, 3.01, 3.02, 50]])
    expected, curve.readings = curve.statistics(levels), 0
    found = lookup(levels)
    np.testing.assert_allclose(found.log_outage, expected.log_outage, rtol=0, atol=1e-8)
    np.testing.assert_allclose(found.log_rate, expected.log_rate, rtol=0, atol=1e-8)
    assert curve.readings < 1000


def test_the_error_is_that_of_the_levels_read():
    lookup = Lookup(Awkward(), -6, 3, with_rate=False)
    assert lookup(np.array([-2.0, 0.5])).error < 1e-8
    assert lookup(np.array([-2.0, 1.5])).error >= 1e-3
    assert lookup(np.array([10.0])).error >= 1e-3
