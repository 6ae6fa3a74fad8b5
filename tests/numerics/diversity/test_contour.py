import math

import mpmath
import numpy as np
import pytest

from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.contour import ContourRecipe, outer
from service.numerics.diversity.contour.angle import AngleMeans, Slope
from service.numerics.fading.coupling import Coupling, couple
from service.numerics.fading.laws import AlphaMu
from service.numerics.fading.scattering import ISOTROPIC, Rays

LEVELS = np.array([-200, -30, -9, -4, -2.5, -1, -0.2, 0.5, 1.2])


def statistics(first, second, coupling, combiner, with_rate=True):
    return ContourRecipe(first, second, coupling, combiner, with_rate).tabulate().statistics(LEVELS)


@pytest.mark.parametrize(
    ("mu", "kappa", "mean", "variance"),
    [
        (1, 3, (0.2, 0.5), (0.3, 0.1)),
        (0.7, 80, (0.1, -4), (0.01, 0.3)),
        (9, 200, (1, 0), (1, -0.4)),
        (1, 2, (-1, 2), (1e-8, 0)),  # a kink, which takes panels
    ],
)
def test_the_mean_over_the_angle_matches_mpmath(mu, kappa, mean, variance):
    def integrand(theta):
        versine = 2 * mpmath.sin(theta / 2) ** 2
        m, s = mean[0] + mean[1] * versine, mpmath.sqrt(variance[0] + variance[1] * versine)
        size = s * mpmath.npdf(m / s) + m * (mpmath.ncdf(m / s) - 0.5)
        return mpmath.sin(theta) ** (2 * mu - 2) * mpmath.exp(-kappa * versine) * size

    cuts = [0, 0.2, 0.5, math.pi / 3 - 1e-3, math.pi / 3, math.pi / 3 + 1e-3, 2, mpmath.pi]
    with mpmath.workdps(26):
        want = float(mpmath.log(mpmath.quad(integrand, cuts) / mpmath.beta(0.5, mu - 0.5)))
    slope = Slope(*np.array([mean, variance], dtype=float)[:, :, None])
    (got,), (error,) = AngleMeans(mu)(np.array([float(kappa)]), slope, np.array([1e-9]))
    assert abs(got - want) < 1e-9
    assert error < 5e-9


CHANNELS = pytest.mark.parametrize(
    ("alpha", "mu", "log_scale", "coupling", "combiner"),
    [
        (3, 1, 1.1, couple(ISOTROPIC, 0.2, 0), Combiner.EGC),
        (0.6, 0.5, -2, couple(ISOTROPIC, 0.3, 0.2), Combiner.MRC),
        (2, 17, 0, couple(ISOTROPIC, 0.02, 0), Combiner.SC),
        (1.5, 1, -0.4, couple(Rays((5, 70, 130, 200, 310), (0, -3, -1, -9, -4)), 0.2, 0.3), Combiner.MRC),
    ],
)


@CHANNELS
def test_the_outage_is_the_same_without_the_rate(alpha, mu, log_scale, coupling, combiner):
    for second_alpha in (alpha, 1.3 * alpha):
        channel = AlphaMu(alpha, mu), AlphaMu(second_alpha, mu, log_scale), coupling, combiner
        moving, still = statistics(*channel), statistics(*channel, with_rate=False)
        assert (np.abs(np.array(moving[:2]) - still[:2]) <= np.minimum(moving.error + still.error, 1e-8)).all()


@CHANNELS
def test_a_shared_alpha_agrees_with_all_but_equal_ones(alpha, mu, log_scale, coupling, combiner):
    """They take different routes to the table."""
    shared, apart = (
        statistics(AlphaMu(alpha, mu), AlphaMu(second_alpha, mu, log_scale), coupling, combiner)
        for second_alpha in (alpha, math.nextafter(alpha, 9))
    )
    assert (np.abs(np.array(shared[:4]) - apart[:4]) <= np.minimum(shared.error + apart.error, 1e-8)).all()


@pytest.mark.parametrize("with_rate", [True, False])
def test_a_shared_alpha_that_runs_out_of_work_says_how_wrong_it_may_be(monkeypatch, with_rate):
    channel = AlphaMu(3, 6), AlphaMu(3, 6, 1), couple(ISOTROPIC, 0.1, 0), Combiner.SC, with_rate
    whole = statistics(*channel)
    monkeypatch.setattr(outer, "_MOST_EVALUATIONS", 1)
    stopped = statistics(*channel)
    wrong = np.abs(np.array(stopped[:4]) - whole[:4]).max(axis=0)
    assert wrong.max() > 1e-9
    assert (wrong < stopped.error + whole.error).all()


@pytest.mark.parametrize("m", [150, 1000])
def test_a_huge_m_keeps_the_rate_of_selection_in_step_with_its_density(m):
    """Given only δ, either branch's slope is independent of both envelopes, so Rice's formula factors."""
    law, levels = AlphaMu(2, m), np.linspace(-0.5, 0.5, 21)
    found = ContourRecipe(law, law, Coupling.of_power_correlation(0.3), Combiner.SC).tabulate().statistics(levels)
    want = found.log_density - levels + math.log(math.pi / 2 / m) / 2
    assert (np.abs(found.log_rate - want) < found.error).all()
    assert found.error.max() < 1e-7
