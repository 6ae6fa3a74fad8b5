"""A Rayleigh signal among many interferers, whose availability has a closed form."""

import numpy as np
import pytest

from service.cache.memo import Memo
from service.numerics.diversity.interference import Interfered
from service.numerics.fading.laws import AlphaMu


@pytest.mark.parametrize("inrs_db", [np.arange(16), np.linspace(-10, 20, 32)])
def test_many_strong_interferers_give_one_smooth_curve(inrs_db):
    inrs, levels = 10 ** (inrs_db / 10), np.linspace(-8, 2.6, 400)
    rayleigh = AlphaMu(2.0, 1.0, 0.0)
    (table,) = Memo().curves([Interfered(rayleigh, tuple(inrs.tolist()), (rayleigh,))])
    powers = np.exp(2 * levels)
    exact = -powers - np.log1p(np.outer(powers, inrs)).sum(axis=1)
    assert np.abs(table.statistics(levels).log_availability - exact).max() < 1e-7
    assert len(table.pieces.edges) < 16  # a jump would take dozens, and each costs a crossing rate at 25 levels
