"""Closed forms where double precision is at its limits, against mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest

from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, spaced, weibull
from tests.draws import Draw


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(50):
        yield


def alpha_mu(alpha, mu):
    return {"model": "alpha_mu", "alpha": alpha, "mu": mu, "scale": 1}


@pytest.mark.parametrize(
    ("alpha", "mu", "level_db"), [(2, 1000, -10), (100, 0.5, -400), (8, 20, -900), (0.1, 300, -400)]
)
def test_duration_is_right_where_outage_and_rate_underflow(alpha, mu, level_db):
    x = mu * mp.mpf(10) ** (mp.mpf(alpha) * level_db / 20)
    want = mp.gammainc(mu, 0, x) / (mp.sqrt(2 * mp.pi) * 3 * x ** (mu - mp.mpf(0.5)) * mp.exp(-x))
    answer = ask("envelope", fading=alpha_mu(alpha, mu), doppler_hz=3, levels_db=[level_db])
    assert answer["outage"] == [0]
    assert answer["afd_s"] == close([float(want)], 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("k_db", "level_db"), [(-50, -3), (12, -200), (35, -10), (50, -0.05), (20, 3)])
def test_rice_duration(k_db, level_db):
    k, y = mp.mpf(10) ** (mp.mpf(k_db) / 10), mp.mpf(10) ** (mp.mpf(level_db) / 20)

    def kernel(t):
        return t * mp.exp(-k - (k + 1) * t * t) * mp.besseli(0, 2 * t * mp.sqrt(k * (k + 1)))

    with mp.workdps(20):
        cuts = sorted([0, y, min(y, 1) * 0.99999, *(y * (1 - mp.mpf(2) ** -n) for n in range(1, 14))])
        ratio = mp.quad(lambda t: kernel(t) / kernel(y), cuts, method="gauss-legendre")
    answer = ask("envelope", fading={"model": "rice", "k_factor_db": k_db}, doppler_hz=1, levels_db=[level_db])
    assert answer["afd_s"] == close([float(2 * (k + 1) * ratio / mp.sqrt(2 * mp.pi * (k + 1)))], 1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_correlation_matches_the_hypergeometric_form(seed):
    draw = Draw(seed)
    mu, alphas, orders = (
        draw.between(0.5, 1000),
        [draw.between(0.1, 100) for _ in "12"],
        [draw.between(0.2, 4) for _ in "12"],
    )
    delta = draw.choice([draw.between(1e-20, 1), 1 - draw.between(1e-12, 1), 1])
    a, b = (mp.mpf(order) / alpha for order, alpha in zip(orders, alphas, strict=True))
    variances = [mp.hyp2f1(-each, -each, mu, 1) - 1 for each in (a, b)]
    want = (mp.hyp2f1(-a, -b, mu, delta) - 1) / mp.sqrt(variances[0] * variances[1])
    branches = [alpha_mu(alpha, mu) for alpha in alphas]
    answer = ask("correlation", branches=branches, separation=correlated(delta), p=orders[0], q=orders[1])
    assert answer["coefficient"] == close(float(want), 1e-8)


@pytest.mark.parametrize(
    ("mu", "delta", "r2"), [(1000, 0.01, 1.02), (1000, 0.999, 1.001), (0.5, 1 - 1e-10, 1.00001), (30, 1e-9, 0.2)]
)
def test_joint_density(mu, delta, r2):
    x1, x2, s = mp.mpf(mu), mu * mp.mpf(r2) ** 2, 1 - mp.mpf(delta)
    want = 4 * (x1 * x2) ** mu / (r2 * s**mu * mp.gamma(mu) ** 2) * mp.exp(-(x1 + x2) / s)
    want *= mp.hyp0f1(mu, delta * x1 * x2 / s**2, maxterms=10**6)
    answer = ask("joint-pdf", branches=[nakagami(mu)] * 2, separation=correlated(delta), r1=[1], r2=[r2])
    assert answer["pdf"] == close([float(want)], 1e-8)


@pytest.mark.parametrize(
    ("m", "r_min", "r_max"),
    [
        (1, 1, 1 + 1e-13),
        (2, 40, None),
        (1000, 0, 0.1),
        (0.5, 1e-40, 2),
        (0.500001, 0, 1),
        (3, 1e30, None),
        (0.7, 0, 1e-90),
        (9, 0.2, 1e9),
    ],
)
def test_phase_crossings_in_narrow_and_remote_bands(m, r_min, r_max):
    with mp.workdps(120):
        m_exact, limits = mp.mpf(m), [m * mp.mpf(r) ** 2 for r in (r_min, r_max) if r is not None]
        inside = mp.gammainc(m_exact, *limits)
        phase_pdf = mp.gamma(m_exact) / (2**m_exact * mp.gamma(m_exact / 2) ** 2)
        want = phase_pdf * mp.sqrt(mp.pi / 2) * mp.gammainc(m_exact - 0.5, *limits) / inside
    answer = ask("gpcr", fading=nakagami(m), doppler_hz=1, phases_deg=[45], r_min=r_min, r_max=r_max)
    assert answer["rate_hz"] == close([float(want)], 1e-8)
    assert answer["band_probability"] == close(float(inside / mp.gamma(m_exact)), 1e-8)


def test_a_diverging_moment_is_null():
    answer = ask("envelope", fading=weibull(1.5), levels_db=[0], moment_orders=[-1.5, 0])
    assert (answer["moments"], codes(answer)) == ([None, 1], {"infinite_value"})


def test_a_tiny_von_mises_correlation_keeps_its_digits():
    kappa, z = 400, 2 * mp.pi * 30
    scattering = {"kind": "von_mises", "kappa": kappa, "mean_angle_deg": 0}
    answer = ask("correlation", branches=[RAYLEIGH] * 2, separation=spaced(30), scattering=scattering)
    assert answer["power_correlation"] == close(
        float((mp.besseli(0, mp.sqrt(kappa**2 - z**2)) / mp.besseli(0, kappa)) ** 2), 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "scattering",
    [
        {"kind": "von_mises", "kappa": 30, "mean_angle_deg": 20},
        {"kind": "rays", "angles_deg": [10, 25, 200, 110], "powers_db": [0, -1, -9, -14]},
    ],
)
def test_coherence_is_the_first_fall_to_the_threshold(scattering):
    setting = {"scattering": scattering, "doppler_hz": 10, "frequency_mhz": 299.792458 / 2}
    answer = ask("coherence", setting, fading=weibull(3), threshold=0.2, axis_angle_deg=35)
    assert answer["distance_m"] == close(2 * answer["distance_wavelengths"], 1e-12)
    for field, end in (("spacing_wavelengths", answer["distance_wavelengths"]), ("time_lag_s", answer["time_s"])):
        separations = [{"kind": "geometry", "axis_angle_deg": 35, field: x} for x in np.linspace(0, end, 150).tolist()]
        *before, last = (
            ask("correlation", setting, branches=[weibull(3)] * 2, separation=s)["coefficient"] for s in separations
        )
        assert last == close(0.2, 1e-9)
        assert min(before) > 0.2


def test_coherence_finds_a_dip_between_its_samples():
    # Two equal rays across the axis: δ = cos²(2π d), which only touches 0.
    rays = {"kind": "rays", "angles_deg": [90, 270], "powers_db": [0, 0]}
    answer = ask("coherence", fading=weibull(1), scattering=rays, threshold=1e-6)
    delta = ask(
        "correlation", branches=[weibull(1)] * 2, separation={"kind": "envelope_correlation", "coefficient": 1e-6}
    )
    assert answer["distance_wavelengths"] == close(
        math.acos(math.sqrt(delta["power_correlation"])) / (2 * math.pi), 1e-9
    )


def test_coherence_that_never_comes_is_null_with_a_warning():
    rays = {"kind": "rays", "angles_deg": [0, 90], "powers_db": [0, -20]}
    answer = ask("coherence", fading=RAYLEIGH, scattering=rays, doppler_hz=0, delay_spread_s=0)
    assert answer["distance_wavelengths"] is answer["time_s"] is answer["bandwidth_hz"] is None
    assert codes(answer) == {"never_decorrelates"}
