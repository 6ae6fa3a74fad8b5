"""Phase statistics against mpmath: within 1e-6, and within the `relative_error` that the answer states."""

import math
import random

import pytest
from mpmath import mp

from tests.asking import ask, close, correlated, nakagami
from tests.phase_oracle import Signal


def rice(k_factor_db):
    return {"model": "rice", "k_factor_db": k_factor_db}


def kappa_mu(k_factor_db, mu):
    return {"model": "kappa_mu", "k_factor_db": k_factor_db, "mu": mu}


def eta_mu(eta, mu):
    return {"model": "eta_mu", "eta": eta, "mu": mu}


def hoyt(q):
    return {"model": "hoyt", "q": q}


def slow(case):
    return pytest.param(case, marks=pytest.mark.slow)


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(40):
        yield


def check(answer, pairs):
    assert answer["relative_error"] < 1e-6
    for got, want in pairs:
        if want < 1e-300:
            assert got < 1e-299
        else:
            assert got == close(float(want), answer["relative_error"])


def check_gpcr(fading, direct_deg, phase_deg, r_min, r_max):
    request = {"fading": fading, "direct_phase_deg": direct_deg, "r_min": r_min, "r_max": r_max}
    answer = ask("gpcr", request, doppler_hz=1, phases_deg=[phase_deg])
    want = Signal(fading, direct_deg).gpcr(phase_deg, r_min, r_max)
    pairs = [(answer[field][0], want[field][0]) for field in ("rate_hz", "phase_pdf")]
    check(answer, [*pairs, (answer["band_probability"], want["band_probability"])])


def check_fm_noise(fading, direct_deg, phase_deg, rate):
    request = {"fading": fading, "direct_phase_deg": direct_deg, "phase_deg": phase_deg}
    answer = ask("fm-noise", request, doppler_hz=1, phase_rates_rad_s=[rate, -rate])
    want = Signal(fading, direct_deg).fm_noise(rate, phase_deg)
    pairs = [(answer[field][0], want[field]) for field in ("pdf", "pdf_at_upcrossing", "cdf_at_upcrossing")]
    check(answer, [*pairs, (answer["cdf"][1], want["tail"]), (answer["cdf"][0], 1 - want["tail"])])


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        (rice(30), 35, 85, 0, None),  # a rate of 1e-255
        (rice(30), 35, 35.5, 1, 1 + 1e-12),
        (rice(30), 0, 0.01, 40, None),  # the band's probability underflows, and the rate does not
        (rice(27), -20, 160, 0, 1e-60),
        (kappa_mu(30, 1.7), 40, 62, 0.5, 0.5000001),
        slow((kappa_mu(3, 0.5001), 10, 200, 0, None)),  # nearly all crossings are in the deepest fades
        (hoyt(0.01), 0, 89.9, 20, 21),
        (eta_mu(300, 40), 0, 20, 0, 1e-3),
    ],
)
def test_gpcr_at_high_k_in_narrow_bands_and_in_far_tails(case):
    check_gpcr(*case)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        slow((rice(30), 0, 180, 4)),
        (rice(20), 10, 40, 1e12),
        slow((kappa_mu(30, 0.7), 70, 71, 1e-7)),
        slow((hoyt(0.01), 0, 3, 1e9)),
    ],
)
def test_fm_noise_at_high_k_and_in_far_tails(case):
    check_fm_noise(*case)


@pytest.mark.parametrize(
    ("fading", "r", "phase_deg"),
    [
        (rice(30), 0.3, 41),
        (kappa_mu(30, 0.5), 1.9, 20),
        (kappa_mu(30, 300), 1.01, 36),
        (kappa_mu(0, 1000), 0.8, 30),
        (eta_mu(1e-4, 9), 4, 89.5),
    ],
)
def test_signal_density_in_far_tails(fading, r, phase_deg):
    signal, request = Signal(fading, 35), {"fading": fading, "direct_phase_deg": 35, "r": [r]}
    for more, want in (({}, signal.envelope(mp.mpf(r))), ({"phases_deg": [phase_deg]}, signal.polar(r, phase_deg))):
        answer = ask("signal-density", request | more)
        assert want > 1e-300
        check(answer, [(answer["pdf"][0], want)])


def test_hoyt_density_with_a_slope_has_a_narrow_peak_in_the_phase():
    """With both slopes the exponent is a sinusoid in 2θ, so the integral over the phase is a Bessel function."""
    r, r_dot, rate, (vx, vy) = 5, 30, 0.01, Signal(hoyt(0.01)).variances
    slope = mp.mpc(r_dot, r * rate) / (mp.sqrt(2) * mp.pi)
    exponent = -(r**2 + abs(slope) ** 2) * (1 / vx + 1 / vy) / 4
    for sign in (1, -1):
        bessel = mp.besseli(0, abs(r**2 + slope**2) * (1 / vx - 1 / vy) / 4)
        want = r**2 * mp.exp(exponent) * bessel / (4 * mp.pi**3 * vx * vy)
        points = {"r": [r], "r_dot": [sign * r_dot], "phase_rates_rad_s": [rate]}
        answer = ask("signal-density", points, fading=hoyt(0.01), doppler_hz=1)
        assert want > 1e-300
        check(answer, [(answer["pdf"][0], want)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_laws_bands_and_rates(seed):
    draw = random.Random(seed)
    k_db, mu = draw.choice([30, draw.uniform(-20, 30)]), 0.52 * 10 ** draw.uniform(0, draw.choice([0.6, 2]))
    laws = [rice(k_db), kappa_mu(k_db, mu), hoyt(10 ** draw.uniform(-2, 0)), eta_mu(10 ** draw.uniform(-4, 4), mu)]
    fading, direct_deg = laws[seed % 4], draw.uniform(-180, 180) * (seed % 4 < 2)
    phase_deg = direct_deg + draw.choice([-1, 1]) * 180 * 10 ** draw.uniform(-2.5, 0)
    edge = 10 ** draw.choice([draw.uniform(-0.2, 0.2), draw.uniform(-8, 1)])
    band = draw.choice([(0, None), (0, edge), (edge, None), (edge, edge * (1 + 10 ** draw.uniform(-13, 0)))])
    check_gpcr(fading, direct_deg, phase_deg, *band)
    check_fm_noise(fading, direct_deg, phase_deg, 10 ** draw.choice([draw.uniform(-1, 2), draw.uniform(-6, 12)]))


@pytest.mark.parametrize("m", [0.5, 1, 3.72, 60, 1000])
@pytest.mark.parametrize("delta", [1e-10, 0.3, 0.97, 1 - 1e-12])
def test_phase_difference_where_its_closed_forms_cancel(m, delta):
    phases_deg = [0, 1e-4, 2, 50, 90, 130, 180]
    answer = ask("phase-difference", branches=[nakagami(m)] * 2, separation=correlated(delta), phases_deg=phases_deg)
    mu, rho, pairs = mp.mpf(m), mp.sqrt(delta), []
    for phase_deg, got in zip(phases_deg, answer["pdf"], strict=True):
        lost_digits = -(m + 1) * math.log10(1 - delta) * (phase_deg > 90)
        if lost_digits > 350:
            assert got == 0
            continue
        with mp.workdps(40 + int(lost_digits)):
            beta = mp.sqrt(delta) * mp.cospi(mp.mpf(phase_deg) / 180)
            odd = mp.gamma(mu + 0.5) * beta / (2 * mp.sqrt(mp.pi) * mp.gamma(mu) * (1 - beta**2) ** (mu + 0.5))
            even = mp.hyp2f1(mu, 1, 0.5, beta**2, maxterms=10**6) / (2 * mp.pi)
            pairs.append((got, (1 - mp.mpf(delta)) ** mu * (odd + even)))
    correlation = mp.sqrt(mp.pi) / 2 * mp.rf(mu, 0.5) * rho * mp.hyp2f1(1.5 - mu, 0.5, 2, delta)
    check(answer, [*pairs, (answer["correlation"], correlation)])


@pytest.mark.slow
@pytest.mark.parametrize("m", [0.5, 1, 7.3])
@pytest.mark.parametrize("threshold", [1e-6, 0.5, 0.999999])
def test_phase_coherence_over_the_whole_range_of_thresholds(m, threshold):
    def excess(logit):
        delta = 1 / (1 + mp.exp(-logit))
        return mp.sqrt(mp.pi * delta) / 2 * mp.rf(m, 0.5) * mp.hyp2f1(1.5 - mp.mpf(m), 0.5, 2, delta) - threshold

    logit = mp.findroot(excess, (-40, 40), solver="bisect", tol=1e-12, verify=False)
    rho = 1 / mp.sqrt(1 + mp.exp(-logit))
    distance = mp.findroot(lambda z: mp.j0(z) - rho, (0, 2.5), solver="bisect", tol=1e-20, verify=False) / (2 * mp.pi)
    request = {"fading": nakagami(m), "statistic": "phase", "threshold": threshold}
    answer = ask("coherence", request, doppler_hz=4, delay_spread_s=1e-6)
    assert answer["distance_wavelengths"] == close(float(distance), 1e-8)
    assert answer["time_s"] == close(float(distance) / 4, 1e-8)
    assert answer["bandwidth_hz"] == close(float(mp.exp(-logit / 2) / (2e-6 * mp.pi)), 1e-8)
