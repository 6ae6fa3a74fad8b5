"""The phase of every law: special cases, marginals, crossings counted on simulated signals, and what does not exist."""

import math

import numpy as np
import pytest
from scipy import special

from tests.asking import RAYLEIGH, ask, close, codes, nakagami, refusal, weibull
from tests.references import differences

RICE = {"model": "rice", "k_factor_db": 5, "mean_power_db": 1}
HOYT = {"model": "hoyt", "q": 0.4, "mean_power_db": -2}
KAPPA_MU = {"model": "kappa_mu", "k_factor_db": 3, "mu": 1.7}
ETA_MU = {"model": "eta_mu", "eta": 5, "mu": 1.2}
LAWS = [RICE, HOYT, KAPPA_MU, ETA_MU]
SETTING = {"doppler_hz": 7, "direct_phase_deg": 25}


def gauss(edges, nodes=12):
    points, weights = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    return (np.array(edges)[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()


def around_the_circle():
    """In degrees, with weights in radians. The nodes crowd towards the axes, where a density has a cusp."""
    edges = np.append(0, 45 * 0.25 ** np.arange(8.0)[::-1])
    octant, weights = gauss(edges, 10)
    phases = np.concatenate([axis + sign * octant for axis in (0, 90, 180, 270) for sign in (-1, 1)])
    return phases, np.radians(np.tile(weights, 8))


def positive(low, high, panels):
    logs, weights = gauss(np.linspace(math.log(low), math.log(high), panels + 1))
    return np.exp(logs), weights * np.exp(logs)


def density(fading, options=(), **variables):
    columns = np.broadcast_arrays(*map(np.atleast_1d, variables.values()))
    lists = {name: column.tolist() for name, column in zip(variables, columns, strict=True)}
    return np.array(ask("signal-density", SETTING | dict(options) | lists, fading=fading)["pdf"])


def every_statistic(fading):
    request = SETTING | {"fading": fading}
    polar = {"r": [0.7], "r_dot": [9], "phases_deg": [140], "phase_rates_rad_s": [-20]}
    answers = [
        ask("gpcr", request, phases_deg=[-100, 20, 50]),
        ask("gpcr", request, phases_deg=[-100, 20, 50], r_min=0.3, r_max=1.1),
        ask("fm-noise", request, phase_rates_rad_s=[-300, 0, 15], phase_deg=50),
        ask("signal-density", request, x=[-0.4], y=[0.8], x_dot=[3], y_dot=[-11]),
        ask("signal-density", request, r=[0.7], phase_rates_rad_s=[20], at_upcrossing=True, phase_deg=50),
        *(ask("signal-density", request | polar | {left_out: None}) for left_out in ("r_dot", "phases_deg")),
        ask("signal-density", request, phases_deg=[140], phase_rates_rad_s=[-20]),
    ]
    return [{name: each[name] for name in each.keys() - {"warnings", "relative_error"}} for each in answers]


@pytest.mark.parametrize(
    ("general", "special_case", "rtol"),
    [
        ({"model": "kappa_mu", "k_factor_db": 5, "mu": 1 + 1e-9, "mean_power_db": 1}, RICE, 1e-7),
        ({"model": "kappa_mu", "k_factor_db": -50, "mu": 2.3}, nakagami(2.3), 0.03),  # the direct path is 0.3 %
        ({"model": "eta_mu", "eta": 0.16, "mu": 0.5, "mean_power_db": -2}, HOYT, 1e-9),
        ({"model": "eta_mu", "eta": 1, "mu": 1.15, "mean_power_db": 3}, nakagami(2.3, 3), 1e-9),
        ({"model": "hoyt", "q": 1}, RAYLEIGH, 1e-9),
        ({"model": "alpha_mu", "alpha": 2, "mu": 2.3}, nakagami(2.3), 1e-12),
    ],
)
def test_each_law_reduces_to_its_special_cases(general, special_case, rtol):
    got, want = every_statistic(general), every_statistic(special_case)
    if general.get("mu") == 1 + 1e-9:  # the variance is finite for any μ above 1
        assert got[2].pop("variance_rad2_s2") > 1e9
        assert want[2].pop("variance_rad2_s2") is None
    assert differences(got, want, rtol) == []


def test_kappa_mu_tends_to_nakagami_in_proportion_to_k():
    """The mean over opposite direct paths takes out the term in √K."""
    weak, request = {"model": "kappa_mu", "k_factor_db": -50, "mu": 2.3}, {"doppler_hz": 7, "phases_deg": [20, 130]}
    rates = [ask("gpcr", request, fading=weak, direct_phase_deg=phase)["rate_hz"] for phase in (25, 205)]
    assert np.mean(rates, axis=0) == close(ask("gpcr", request, fading=nakagami(2.3))["rate_hz"], 1e-4)


def test_alpha_mu_is_nakagami_with_its_phase_and_envelope_rescaled():
    fading, request = {"model": "alpha_mu", "alpha": 3, "mu": 2.3, "scale": 1}, {"doppler_hz": 7}
    got = ask("gpcr", request, fading=fading, phases_deg=[-70, 20, 121], r_max=0.8)
    want = ask("gpcr", request, fading=nakagami(2.3), phases_deg=[-105, 30], r_max=0.8**1.5)
    assert got["rate_hz"] == close([*want["rate_hz"], 0], 1e-12)
    assert got["phase_pdf"] == close([1.5 * pdf for pdf in want["phase_pdf"]] + [0], 1e-12)
    assert codes(got) == {"phase_outside_support"}
    one_cluster = ask("gpcr", request, fading=fading | {"mu": 1, "scale": None}, phases_deg=[20], r_max=0.8)
    assert one_cluster == ask("gpcr", request, fading=weibull(3), phases_deg=[20], r_max=0.8)


@pytest.mark.parametrize("k_factor_db", [-50, 0, 14, 30, 50])
def test_rice_crossings_have_their_closed_form_at_every_phase(k_factor_db):
    k, phases = 10 ** (k_factor_db / 10), np.linspace(-180, 180, 1441)  # more than one pass of the quadrature
    answer = ask("gpcr", SETTING, fading=RICE | {"k_factor_db": k_factor_db}, phases_deg=phases.tolist())
    logs = -k * special.sindg(phases - 25) ** 2 + special.log_ndtr(math.sqrt(2 * k) * special.cosdg(phases - 25))
    got, is_normal = np.array(answer["rate_hz"]), logs > -700
    assert got[is_normal] == close(7 / math.sqrt(2) * np.exp(logs[is_normal]), answer["relative_error"])
    assert got.max(where=~is_normal, initial=0) < 1e-300
    assert answer["relative_error"] < 1e-8


@pytest.mark.parametrize("fading", LAWS)
def test_densities_in_the_phase_give_1_and_their_marginals(fading):
    phases, weights = around_the_circle()
    assert weights @ density(fading, phases_deg=phases) == close(1, 1e-8)
    for others in (
        {"r": 0.7},
        {"phase_rates_rad_s": 20},
        {"r": 0.7, "r_dot": 9},
        {"r": 0.7, "phase_rates_rad_s": 20},
        {"r": 0.7, "r_dot": 9, "phase_rates_rad_s": -20},
    ):
        assert weights @ density(fading, phases_deg=phases, **others) == close(density(fading, **others)[0], 1e-8)


@pytest.mark.parametrize("fading", LAWS)
def test_densities_in_the_envelope_and_slopes_give_1_and_their_marginals(fading):
    (r, r_weights), (slopes, weights) = positive(1e-11, 9, 50), gauss(np.linspace(-400, 400, 41))
    crossing, point = {"at_upcrossing": True, "phase_deg": 50}, {"r": 0.7, "phases_deg": 140}
    assert r_weights @ density(fading, r=r) == close(1, 1e-9)
    assert r_weights @ density(fading, crossing, r=r) == close(1, 1e-9)
    at_crossing = density(fading, crossing, phase_rates_rad_s=20)[0]
    assert r_weights @ density(fading, crossing, r=r, phase_rates_rad_s=20) == close(at_crossing, 1e-9)
    for name, other in (("r_dot", {"phase_rates_rad_s": 20}), ("phase_rates_rad_s", {"r_dot": 9})):
        joint = density(fading, **point, **other, **{name: slopes})
        assert weights @ joint == close(density(fading, **point, **other)[0], 1e-9)
    rising = np.maximum(slopes, 0) * density(fading, r=0.7, r_dot=slopes)
    envelope = ask("envelope", fading=fading, doppler_hz=7, levels_db=[20 * math.log10(0.7)])
    assert weights @ rising == close(envelope["lcr_hz"][0], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("fading", LAWS)
def test_fm_noise_gives_1_and_its_variance(fading):
    rates, weights = positive(1e-9, 1e12, 48)
    noise = ask("fm-noise", SETTING, fading=fading, phase_rates_rad_s=rates.tolist(), phase_deg=50)
    assert 2 * weights @ noise["pdf"] == close(1, 1e-9)
    assert weights @ noise["pdf_at_upcrossing"] == close(1, 1e-9)
    if "mu" in fading:
        assert 2 * weights @ (rates**2 * noise["pdf"]) == close(noise["variance_rad2_s2"], 1e-9)
    else:
        assert (noise["variance_rad2_s2"], codes(noise) - {"ignored_field"}) == (None, {"infinite_value"})


@pytest.mark.parametrize("fading", LAWS)
def test_cartesian_parts_give_the_polar_density(fading):
    r, r_dot, rate, cos, sin = 0.7, 9, -20, special.cosdg(140), special.sindg(140)
    slopes = {"x_dot": r_dot * cos - r * rate * sin, "y_dot": r_dot * sin + r * rate * cos}
    polar = density(fading, r=r, r_dot=r_dot, phases_deg=140, phase_rates_rad_s=rate)
    assert r**2 * density(fading, x=r * cos, y=r * sin, **slopes) == close(polar, 1e-9)


def gaussian_process(random, count, samples_per_period):
    """Real and of unit variance, with Clarke's spectrum."""
    edges = np.clip((np.arange(count // 2 + 2) - 0.5) * samples_per_period / count, 0, 1)
    shares = np.diff(np.arcsin(edges)) * 2 / np.pi
    amplitudes = np.sqrt(shares) * (random.normal(size=len(shares)) + 1j * random.normal(size=len(shares)))
    return np.fft.irfft(amplitudes, count) * count / 2


@pytest.mark.slow
@pytest.mark.parametrize("fading", [RICE, HOYT])
@pytest.mark.parametrize(("r_min", "r_max"), [(0, 100), (0.4, 1)])
def test_crossings_counted_on_a_simulated_signal_agree(fading, r_min, r_max):
    random, count, samples_per_period = np.random.default_rng(3), 2**20, 40
    x, y = (gaussian_process(random, count, samples_per_period) for _ in range(2))
    if fading is RICE:
        k = 10**0.5
        signal = ((x + 1j * y) / math.sqrt(2) + math.sqrt(k) * np.exp(1j * math.radians(25))) / math.sqrt(1 + k)
    else:
        signal = (0.4 * x + 1j * y) / math.sqrt(1.16)
    signal *= 10 ** (fading["mean_power_db"] / 20)
    seconds = np.count_nonzero((r_min < abs(signal)) & (abs(signal) < r_max)) / (7 * samples_per_period)
    phases_deg = [-20, 25, 80]
    answer = ask("gpcr", SETTING, fading=fading, phases_deg=phases_deg, r_min=r_min, r_max=r_max)
    for phase_deg, rate_hz in zip(phases_deg, answer["rate_hz"], strict=True):
        turned = signal * np.exp(-1j * math.radians(phase_deg))
        upward = np.flatnonzero((turned.imag[:-1] < 0) & (turned.imag[1:] >= 0))
        before, after = turned[upward], turned[upward + 1]
        envelope = before.real + (after - before).real * before.imag / (before - after).imag
        crossings = np.count_nonzero((r_min < envelope) & (envelope < r_max))
        assert crossings > 1000
        assert crossings / seconds == close(rate_hz, 4 / math.sqrt(crossings))


def test_what_is_infinite_or_does_not_exist_is_null_with_a_warning():
    half, sparse = KAPPA_MU | {"mu": 0.5}, KAPPA_MU | {"mu": 0.8}
    whole_band = ask("gpcr", SETTING, fading=half, phases_deg=[30])
    assert (whole_band["rate_hz"], codes(whole_band)) == ([None], {"infinite_value"})
    on_axis = ask("gpcr", SETTING, fading=sparse, phases_deg=[90], r_min=0.1)
    assert (on_axis["rate_hz"], on_axis["phase_pdf"], codes(on_axis)) == ([None], [None], {"infinite_value"})
    assert ask("gpcr", SETTING, fading=KAPPA_MU, phases_deg=[90])["rate_hz"] == [0]
    assert ask("gpcr", fading=half, doppler_hz=0, phases_deg=[30])["rate_hz"] == [0]
    for fading, pointer in ((half, "/fading/mu"), (ETA_MU, "/phase_deg")):
        noise = ask("fm-noise", fading=fading, doppler_hz=7, phase_rates_rad_s=[1])
        assert noise["pdf_at_upcrossing"] is noise["cdf_at_upcrossing"] is None
        assert [each["pointer"] for each in noise["warnings"] if each["code"] == "undefined_value"] == [pointer]


def test_densities_have_their_limits_at_an_envelope_of_0():
    k = 10**0.3  # at μ = ½ the envelope is the size of one real Gaussian with a mean
    assert density(KAPPA_MU | {"mu": 0.5}, r=0) == close([math.sqrt(2 * (1 + k) / math.pi) * math.exp(-k / 2)], 1e-9)
    assert density(HOYT, r=0, r_dot=3).tolist() == density(RICE, r=0).tolist() == [0]


def test_fields_without_effect_are_named():
    def ignored(op, **fields):
        answer = ask(op, doppler_hz=7, phase_rates_rad_s=[1], **fields)
        return [each["pointer"] for each in answer["warnings"] if each["code"] == "ignored_field"]

    assert ignored("fm-noise", fading=HOYT, direct_phase_deg=5, phase_deg=5) == ["/direct_phase_deg"]
    assert ignored("fm-noise", fading=RAYLEIGH, direct_phase_deg=0, phase_deg=5) == ["/phase_deg"]
    assert ignored("signal-density", fading=RICE, direct_phase_deg=5, phase_deg=5) == ["/phase_deg"]
    assert refusal("signal-density", fading=RICE, r=[1], at_upcrossing=True).pointer == "/phase_deg"


def test_a_curve_is_integrated_once_for_every_speed(monkeypatch):
    request = {"fading": KAPPA_MU, "phases_deg": [11, 12], "r_max": 0.9}
    slow = ask("gpcr", request, doppler_hz=1)
    monkeypatch.delattr("service.numerics.fading.phase.integrals.integrate")
    assert ask("gpcr", request, doppler_hz=3)["rate_hz"] == close([3 * rate for rate in slow["rate_hz"]], 1e-14)
