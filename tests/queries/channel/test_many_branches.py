"""What must hold whatever the method, and the ways of saying where the antennas are."""

import math
import random

import numpy as np
import pytest
from scipy import special, stats

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

INDEPENDENT = {"kind": "independent"}


def rice(k_db, power_db=0):
    return {"model": "rice", "k_factor_db": k_db, "mean_power_db": power_db}


def placed(places):
    return {"kind": "array", "x_wavelengths": [x for x, _ in places], "y_wavelengths": [y for _, y in places]}


def curve(branches, separation, combiner="mrc", **more):
    request = {"branches": branches, "separation": separation, "combiners": [combiner]}
    answer = ask("combiner", request | {"doppler_hz": 10, "levels_db": [-25, -8, 2]} | more)
    return np.array([answer["curves"][0][name] for name in ("outage", "lcr_hz")]), answer["relative_error"]


def assert_same(first, second, slack=0.0):
    assert first[0] == close(second[0], first[1] + second[1] + slack)


def random_array(seed):
    draw = random.Random(seed)
    count = draw.randint(3, 4)
    branches = [rice(draw.uniform(-5, 8), draw.uniform(-5, 0)) if seed % 2 else weibull(2) for _ in range(count)]
    mast = {"scattering": {"kind": "von_mises", "kappa": draw.uniform(0, 8), "mean_angle_deg": draw.uniform(0, 360)}}
    return branches, [(draw.uniform(0, 1.5), draw.uniform(0, 1.5)) for _ in branches], mast


@pytest.mark.parametrize(("seed", "combiner"), [(0, "mrc"), (1, "mrc"), (3, "mrc"), (2, "sc"), (5, "sc")])
def test_order_does_not_matter_and_one_more_antenna_never_hurts(seed, combiner):
    branches, places, mast = random_array(seed)
    whole = curve(branches, placed(places), combiner, **mast)
    assert_same(whole, curve(branches[::-1], placed(places[::-1]), combiner, **mast))
    assert (whole[0][0] <= curve(branches[:-1], placed(places[:-1]), combiner, **mast)[0][0]).all()


@pytest.mark.parametrize("combiner", ["none", "sc", "egc", "mrc"])
def test_a_vanishing_k_gives_rayleigh(combiner):
    more = {"direct_path_angle_deg": 20}
    assert_same(
        curve([rice(-50)] * 2, spaced(0.3, 40), combiner, **more),
        curve([RAYLEIGH] * 2, spaced(0.3, 40), combiner),
        1e-4,
    )


def test_a_row_its_places_and_metres_are_one_channel():
    row = curve([rice(4)] * 3, spaced(0.4, 30), direct_path_angle_deg=70)
    places = [(-0.4 * i * math.cos(math.pi / 6), -0.2 * i) for i in range(3)]
    assert_same(row, curve([rice(4)] * 3, placed(places), direct_path_angle_deg=70))
    metres = {"kind": "array", "x_m": [7 + 2 * x for x, _ in places], "y_m": [2 * y for _, y in places]}
    assert_same(row, curve([rice(4)] * 3, metres, direct_path_angle_deg=70, frequency_mhz=299.792458 / 2))


def test_a_matrix_holds_the_roots_of_power_correlations():
    matrix = {"kind": "matrix", "real": [[1, 0.9, 0.9], [0.9, 1, 0.9], [0.9, 0.9, 1]]}
    assert_same(curve([RAYLEIGH] * 3, matrix), curve([RAYLEIGH] * 3, correlated(0.81)))
    pair = {"kind": "matrix", "real": [[1, 0.54], [0.54, 1]], "imag": [[0, 0.72], [-0.72, 0]]}
    assert ask("correlation", branches=[RAYLEIGH] * 2, separation=pair)["power_correlation"] == close(0.81, 1e-12)


def test_a_rounded_matrix_is_mended_with_a_warning():
    real = [[1, 0.7072, 0], [0.7072, 1, 0.7072], [0, 0.7072, 1]]  # singular with √½; its eigenvalues are then 2, 1, 0
    request = {"branches": [RAYLEIGH] * 3, "separation": {"kind": "matrix", "real": real}}
    answer = ask("combiner", request, levels_db=[0], combiners=["mrc"])
    assert codes(answer) == {"matrix_adjusted"}
    assert answer["curves"][0]["outage"] == close([1 - 2 * math.exp(-0.5) + math.exp(-1)], 1e-4)


def test_an_array_too_wide_for_sums_over_azimuth_has_the_same_outage():
    gains = special.j0(2 * math.pi * np.abs(np.subtract.outer(*[np.array([0, 0.2, 9e5])] * 2)))
    wide = curve([RAYLEIGH] * 3, placed([(0, 0), (0, 0.2), (0, 9e5)]))
    assert wide[0][0] == close(curve([RAYLEIGH] * 3, {"kind": "matrix", "real": gains.tolist()})[0][0], 1e-6)
    assert_same(wide, curve([RAYLEIGH] * 3, placed([(0, 0), (0, 0.2), (0, 2e4)])), 1e-4)


def test_fully_correlated_branches_only_add_power():
    assert_same(
        curve([nakagami(1.5)] * 4, correlated(1)), curve([nakagami(1.5, 10 * math.log10(4))] * 2, INDEPENDENT, "none")
    )


@pytest.mark.parametrize(
    ("fading", "law"),
    [
        ({"model": "kappa_mu", "k_factor_db": 3, "mu": 2.5}, stats.ncx2(5, 5 * 10**0.3, scale=1 / (5 + 5 * 10**0.3))),
        ({"model": "eta_mu", "eta": 1, "mu": 0.8}, stats.gamma(1.6, scale=1 / 1.6)),
        ({"model": "hoyt", "q": 1}, stats.expon()),
    ],
)
def test_new_laws_have_the_density_and_moments_of_their_power(fading, law):
    answer = ask("envelope", fading=fading, levels_db=[-20, 0], moment_orders=[2, 4, 1, -50])
    assert answer["outage"] == close(law.cdf([0.01, 1]), 1e-7)
    assert answer["pdf"] == close(law.pdf([0.01, 1]) * [0.2, 2], 1e-10)
    assert answer["moments"][:3] == close([1, law.moment(2), law.expect(np.sqrt)], 1e-7)
    assert answer["moments"][3] is None


def test_eta_mu_moments_allow_for_unequal_sets():
    moments = ask("envelope", fading={"model": "eta_mu", "eta": 1e-3, "mu": 0.7}, levels_db=[0], moment_orders=[2, 4])
    assert moments["moments"] == close([1, 1 + (1 + 1e-6) / 1.001**2 / 0.7], 1e-10)


@pytest.mark.parametrize(
    ("branches", "separation", "combiner", "pointer", "able"),
    [
        ([nakagami(1.4)] * 3, spaced(0.5), "egc", "/combiners", "none, mrc."),
        ([RAYLEIGH] * 17, INDEPENDENT, "egc", "/combiners", "none, sc, mrc."),
        ([{"model": "hoyt", "q": 0.5}, nakagami(0.5)], spaced(0.5), "mrc", "/combiners", "none."),
        ([RAYLEIGH, RAYLEIGH, nakagami(2)], spaced(0.5), "mrc", "/branches/2", "none."),
    ],
)
def test_what_cannot_be_had_names_the_combiners_that_can(branches, separation, combiner, pointer, able):
    error = refusal("combiner", branches=branches, separation=separation, levels_db=[0], combiners=[combiner])
    assert error.pointer == pointer
    assert error.detail.endswith(f"work on this channel: {able}")


def test_a_direct_path_angle_without_a_direct_path_is_named():
    assert codes(ask("envelope", fading=RAYLEIGH, levels_db=[0], direct_path_angle_deg=10)) == {"ignored_field"}


def test_a_law_given_as_fading_is_sent_to_branches():
    assert "Use branches" in refusal("fade-margin", fading=RAYLEIGH, target_availabilities=[0.9]).detail
