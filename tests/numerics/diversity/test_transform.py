"""The transform against the contour integral, closed forms and mpmath."""

import itertools
import math
import random

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from service.cache.memo import Memo
from service.numerics.diversity.combiners import Combiner
from service.numerics.diversity.contour import ContourRecipe
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu
from service.numerics.fading.reception import Antennas, Reception
from service.numerics.fading.scattering import ISOTROPIC, Rays, VonMises
from tests.asking import ask, close


def in_a_row(count, dx, dy, delay_phase=0.0):
    return Antennas(*(tuple(-step * i for i in range(count)) for step in (dx, dy)), delay_phase, is_geometry=True)


def assert_agree(table, other, levels):
    """Logarithms differ by the relative error."""
    ours, theirs = table.statistics(levels), other.statistics(levels)
    wanted = (theirs.log_outage > math.log(1e-30)) & (theirs.log_availability > math.log(1e-30))
    difference = np.abs(np.array(ours[:3])[:, wanted] - np.array(theirs[:3])[:, wanted]).max(axis=0)
    assert wanted.sum() > 5
    assert ours.error[wanted].max() < 1e-6
    assert (difference <= (ours.error + theirs.error)[wanted]).all()


def pairs():
    yield 1.0, in_a_row(2, 0.01, 0), ISOTROPIC
    yield 0.5, in_a_row(2, 0.1, 0.05), ISOTROPIC
    yield 20.0, Antennas.with_correlation(2, 0.999), ISOTROPIC
    yield 1.0, in_a_row(2, 0.3, 0.1), Rays((10, 100, 200), (0, -3, -5))
    for seed in range(8):
        draw = random.Random(seed)
        antennas = in_a_row(2, draw.uniform(-0.6, 0.6), draw.uniform(0, 0.3), draw.choice([0, 0, 0.7]))
        mast = VonMises(draw.uniform(1, 60), draw.uniform(0, 360))
        yield (1.0, antennas, mast) if seed % 2 else (draw.uniform(0.6, 5), antennas, ISOTROPIC)


@pytest.mark.parametrize(("mu", "antennas", "scattering"), list(pairs()))
def test_two_branches_agree_with_the_contour(mu, antennas, scattering):
    reception = Reception((AlphaMu(2.0, mu), AlphaMu(2.0, mu, -0.4)), antennas, scattering)
    contour = ContourRecipe(*reception.laws, reception.coupling(), Combiner.MRC).tabulate()
    assert_agree(TransformRecipe(reception, True).tabulate(), contour, np.linspace(-20, 2.5, 200))


@pytest.mark.parametrize(("count", "mu"), [(1, 0.5), (3, 1.0), (64, 1.0), (64, 1000.0)])
def test_equal_independent_branches_add_their_m(count, mu):
    table = TransformRecipe(
        Reception((AlphaMu(2.0, mu),) * count, Antennas.with_correlation(count, 0)), True
    ).tabulate()
    summed = AlphaMu(2.0, mu * count, math.log(count) / 2)
    low, middle, high = summed.landmarks
    assert_agree(table, summed, np.linspace(middle - 10 * (middle - low), high, 200))
    deep = np.array([-400.0])
    assert table.statistics(deep).log_rate == close(summed.statistics(deep).log_rate, 1e-9)


@pytest.mark.parametrize(("k_factor", "mu"), [(0.01, 1.0), (6.0, 1.0), (1000.0, 1.0), (3.0, 0.5), (2.0, 7.3)])
def test_one_branch_has_the_rate_of_rices_formula(k_factor, mu):
    law = KappaMu(k_factor, mu=mu)
    table = TransformRecipe(Reception((law,), direct_angle_deg=90.0), True).tabulate()
    assert_agree(table, law.table(), np.append(np.linspace(-12, 2, 100), np.linspace(-0.2, 0.2, 20)))


def test_the_rate_is_found_where_lapack_fails_on_tied_eigenvalues(monkeypatch):
    """Which matrices it fails on depends on the processor, so here it fails on each at the first try."""
    eig, tries = np.linalg.eig, itertools.count()

    def failing(matrices):
        if next(tries) % 2 == 0:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        return eig(matrices)

    monkeypatch.setattr(np.linalg, "eig", failing)
    thirds = (KappaMu(6.0, log_scale=-math.log(3) / 2),) * 3
    reception = Reception(thirds, Antennas.with_correlation(3, 1e-30), direct_angle_deg=90.0)
    summed = KappaMu(6.0, mu=3.0)
    assert_agree(TransformRecipe(reception, True).tabulate(), summed.table(), np.linspace(-8, 2, 100))
    assert next(tries) > 1


@pytest.mark.slow
@pytest.mark.parametrize("rays", [([0], [0]), ([60], [0]), ([0, 90], [0, -400])])
def test_one_ray_beats_against_a_direct_path_at_any_depth(rays):
    """Each beat crosses the level once, if the ray's amplitude is within that level of the direct path's."""
    scattering, k = {"kind": "rays", "angles_deg": rays[0], "powers_db": rays[1]}, 2
    fading, levels_db = {"model": "rice", "k_factor_db": 10 * math.log10(k)}, np.array([-300, -200, -100, -20, 0, 5])
    answer = ask("envelope", fading=fading, doppler_hz=10, scattering=scattering, levels_db=levels_db.tolist())
    r, direct = (k + 1) ** 0.5 * 10 ** (levels_db / 20), k**0.5
    chance = np.exp(-((direct - r) ** 2)) * -np.expm1(-4 * direct * r)
    assert answer["lcr_hz"] == close(10 * math.cos(math.radians(rays[0][0])) * chance, 1e-6)


def test_close_antennas_keep_their_digits_where_partial_fractions_lose_them():
    table = TransformRecipe(Reception((AlphaMu(2.0, 1.0),) * 8, in_a_row(8, 0, 0.1)), False).tabulate()
    with mp.workdps(120):
        powers = mp.eigsy(mp.matrix([[mp.besselj(0, mp.pi * (i - k) / 5) for i in range(8)] for k in range(8)]))[0]
        for level in (-7, -4, -1, 1.5):
            above = sum(
                mp.exp(-mp.exp(2 * level) / a) * mp.fprod(a / (a - b) for b in powers if b != a) for a in powers
            )
            assert math.exp(table.statistics_at(level)[0]) == close(float(1 - above), 1e-7)


def test_hoyt_matches_its_integrals_over_the_phase():
    q, r = 0.05, 0.3
    weak, strong = q**2 / (1 + q**2), 1 / (1 + q**2)  # the variances of the two real parts

    def density(phase):
        exponent = r**2 / 2 * (mp.cos(phase) ** 2 / weak + mp.sin(phase) ** 2 / strong)
        return 4 * r * mp.exp(-exponent) / (2 * mp.pi * mp.sqrt(weak * strong))

    def rate(phase):
        return density(phase) * mp.sqrt(mp.pi * (weak * mp.cos(phase) ** 2 + strong * mp.sin(phase) ** 2))

    law, cuts = EtaMu(q**2, 0.5), mp.linspace(0, mp.pi / 2, 9)
    table = TransformRecipe(Reception((law,)), True).tabulate()
    assert math.exp(table.statistics_at(math.log(r))[2]) == close(float(mp.quad(rate, cuts)), 1e-7)
    assert np.exp(law.log_pdf(np.array([r]))) == close([float(mp.quad(density, cuts))], 1e-10)


def test_fully_correlated_branches_of_unequal_k_never_fall_below_a_floor():
    k_factors = np.array([2.0, 5.0])
    reception = Reception(tuple(map(KappaMu, k_factors)), Antennas.with_correlation(2, 1.0), direct_angle_deg=90.0)
    (curve,) = Memo().curves([TransformRecipe(reception, True)])
    # Q = Σp·|√K + z|² = floor + Σp·|centre + z|².
    powers = 1 / (1 + k_factors)
    centre = powers @ np.sqrt(k_factors) / powers.sum()
    floor = powers @ (np.sqrt(k_factors) - centre) ** 2
    q = floor * np.array([0.5, 1.001, 2, 30])
    expected = stats.ncx2.cdf(2 * (q - floor) / powers.sum(), 2, 2 * centre**2)
    assert expected[0] == 0
    assert np.exp(curve.statistics(np.log(q) / 2).log_outage) == close(expected, 1e-7)
