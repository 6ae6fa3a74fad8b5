"""Wideband channels, against closed forms and against plain draws of taps on subcarriers."""

import math

import mpmath
import numpy as np
import pytest
from scipy import optimize, special

from service.numerics.diversity.transform import form
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.diversity.wideband.information import Code, code_for
from service.numerics.fading.band import Band
from service.numerics.fading.delay_profiles import IN_DELAY_SPREADS, IN_NANOSECONDS
from service.numerics.fading.laws import AlphaMu, KappaMu
from service.numerics.fading.reception import Antennas, Reception
from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull
from tests.plain_draws import drawn_outage, drawn_spectra, qam_bits

RICE = {"model": "rice", "k_factor_db": 5}
MATCHED = {"receiver": "matched_filter"}
QPSK = {"modulation": "qpsk", "code_rate": 0.75}
IDEAL = {"modulation": "ideal"}
EVA = {"kind": "standard", "name": "eva"}
EXPONENTIAL = {"kind": "exponential", "delay_spread_s": 1e-7}
DELAYS_S, POWERS_DB = [1e-7, 2.2e-7, 5e-7, 9e-7], [0, -1, -4, -8]
TAPS = {"kind": "taps", "delays_s": DELAYS_S, "powers_db": POWERS_DB}
PAIR = {"branches": [RAYLEIGH] * 2, "separation": correlated(0.4), "combiner": "mrc"}
LINK = {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 120}, "tx_power_dbm": 30}
SUITED = "a QAM and code rate that suit the required SNR"
NOISE = {"bandwidth_hz": 5e6, "noise_figure_db": 7, "required_snr_db": 4}


def band(profile=TAPS, bandwidth_hz=5e6, **receiver):
    return {"wideband": {"delay_profile": profile, "bandwidth_hz": bandwidth_hz, **receiver}}


def margins(channel, targets=(0.9, 0.99)):
    return ask("fade-margin", channel, target_availabilities=list(targets))["margin_db"]


def drawn_powers(k_factor, delta, count=20_000):
    """The power of two antennas on 48 subcarriers over 5 MHz, from TAPS."""
    random, powers = np.random.default_rng(1), 10 ** (np.array(POWERS_DB) / 10)
    first, other = random.normal(size=(2, count, 8)).view(complex) * np.sqrt(powers / powers.sum() / 2)
    frequencies_hz = 5e6 * ((np.arange(48) + 0.5) / 48 - 0.5)
    turns = np.exp(-2j * np.pi * np.outer(np.subtract(DELAYS_S, DELAYS_S[0]), frequencies_hz))
    antennas = first, math.sqrt(delta) * first + math.sqrt(1 - delta) * other
    return sum(np.abs(math.sqrt(k_factor) + taps @ turns) ** 2 for taps in antennas) / (1 + k_factor)


@pytest.mark.slow
@pytest.mark.parametrize("k_factor_db", [pytest.param(None, marks=pytest.mark.slow), 5])
def test_every_receiver_agrees_with_plain_draws_of_taps(k_factor_db):
    powers = drawn_powers(10 ** (k_factor_db / 10) if k_factor_db else 0, 0.4)
    channel = PAIR | {"branches": [RICE if k_factor_db else RAYLEIGH] * 2}
    qpsk_bits = qam_bits(2)
    threshold = optimize.brentq(lambda snr: qpsk_bits(snr) - 1.5, 0.1, 100)
    for receiver, information, snr in (
        (MATCHED, lambda snrs: snrs, 1),
        (IDEAL | {"required_snr_db": 15}, np.log1p, 10**1.5),
        (QPSK, qpsk_bits, threshold),
    ):
        for outage, margin_db in zip((0.3, 0.02), margins(channel | band(**receiver), (0.7, 0.98)), strict=True):
            failed = information(snr * 10 ** (margin_db / 10) * powers).mean(axis=1) < information(snr)
            assert failed.mean() == close(outage, 4 / math.sqrt(outage * len(powers))), receiver


@pytest.mark.slow
@pytest.mark.parametrize(
    ("receiver", "profile"),
    [(MATCHED, EVA), (MATCHED, EXPONENTIAL), (QPSK, EVA), ({"required_snr_db": 30}, EXPONENTIAL)],
)
def test_a_very_narrow_band_is_the_flat_channel(receiver, profile):
    targets = [0.5, 0.999, 0.999999]
    answer = ask("fade-margin", band(profile, 0.01, **receiver), target_availabilities=targets)
    assert answer["margin_db"] == pytest.approx([-10 * math.log10(-math.log(each)) for each in targets], abs=1e-4)
    assert answer["frequency_diversity_gain_db"] == pytest.approx([0] * 3, abs=1e-4)


def test_a_narrow_exponential_profile_keeps_its_digits_in_the_deepest_fades():
    """The modes from Nyström's method in 60 digits, and the outage by partial fractions."""
    answer = ask("coverage", band(EXPONENTIAL, 1e5, **MATCHED), margins_db=[20, 70, 120])
    with mpmath.workdps(60):
        nodes = [(mpmath.mpf(x), mpmath.sqrt(w / 2)) for x, w in zip(*special.roots_legendre(12), strict=True)]
        kernel = mpmath.matrix([[a * b / (1 + 0.01j * mpmath.pi * (x - y)) for y, b in nodes] for x, a in nodes])
        modes = list(mpmath.eighe(kernel, eigvals_only=True))
        terms = [(mode, mpmath.fprod(mode / (mode - other) for other in modes if other != mode)) for mode in modes]
        outages = [-sum(share * mpmath.expm1(-power / mode) for mode, share in terms) for power in (1e-2, 1e-7, 1e-12)]
    assert (answer["outage"], answer["warnings"]) == (close(list(map(float, outages)), 1e-6), [])


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, PAIR | {"interferers_inr_db": [6]}])
def test_shadowed_ofdm_does_not_warn_of_tails_that_do_not_count(more):
    assert not ask("coverage", band(**QPSK) | more, margins_db=[-20, 0, 30], shadowing_sigma_db=8)["warnings"]


def test_resolved_taps_are_branches_under_mrc_far_into_the_tail():
    """Taps a whole count of reciprocal bandwidths apart are orthogonal, so three equal ones are Nakagami-3."""
    channel = band({"kind": "taps", "delays_s": [0, 2e-7, 1e-6], "powers_db": [0] * 3}, **MATCHED)
    margins_db = np.array([-8.0, 0, 20, 150])
    answer, x = ask("coverage", channel, margins_db=margins_db.tolist(), doppler_hz=7), 3 * 10 ** (-margins_db / 10)
    assert answer["outage"] == close(special.gammainc(3, x), 1e-6)
    assert answer["lcr_hz"] == close(math.sqrt(2 * math.pi) * 7 * x**2.5 * np.exp(-x) / 2, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "reception",
    [
        Reception((AlphaMu(2.0, 1.0),) * 3, Antennas((0, 0, 0), (0, 0.3, 0.6), is_geometry=True)),
        Reception((KappaMu(3.0),) * 3, Antennas((0, 0, 0), (0, 0.3, 0.6), is_geometry=True), direct_angle_deg=40),
    ],
)
def test_the_gauss_rule_gives_the_curve_of_all_the_modes(reception, monkeypatch):
    recipe, levels = TransformRecipe(reception, False, Band(spread=4.5)), np.linspace(-1, 1.6, 27)
    short, found = form.QuadraticForm(reception, recipe.band, False), recipe.tabulate().statistics(levels)
    monkeypatch.setattr(form, "reduced", lambda modes: modes)
    whole = recipe.tabulate().statistics(levels)
    assert len(short.mus) < len(form.QuadraticForm(reception, recipe.band, False).mus) / 2
    for tail in ("log_outage", "log_availability"):
        counted = getattr(whole, tail) > -600
        assert getattr(found, tail)[counted] == pytest.approx(getattr(whole, tail)[counted], abs=1e-6)


@pytest.mark.parametrize(("bits", "snr_db"), [(2, -3), (4, 10), (6, 17)])
def test_the_information_of_qam_is_its_integral(bits, snr_db):
    side = 2 ** (bits // 2)
    points = [(2 * k - side + 1) * math.sqrt(3 * 10 ** (snr_db / 10) / (side**2 - 1)) for k in range(side)]

    def entropy(y):
        density = sum(mpmath.fp.npdf(y, point) for point in points) / side
        return -density * math.log(density)

    cuts = [points[0] - 9, *points, points[-1] + 9]
    nats = 2 * mpmath.fp.quad(entropy, cuts) - math.log(2 * math.pi * math.e)
    assert Code(bits, nats / math.log(2) / bits).log_threshold * 10 / math.log(10) == pytest.approx(snr_db, abs=0.01)


@pytest.mark.parametrize(
    ("name", "spread"), [("epa", 43), ("eva", 357), ("etu", 991), ("tdl_a", 1), ("tdl_b", 1), ("tdl_c", 1)]
)
def test_standard_profiles_have_their_published_delay_spreads(name, spread):
    delays, powers_db = np.array((IN_NANOSECONDS | IN_DELAY_SPREADS)[name]).T
    assert math.sqrt(np.cov(delays, aweights=10 ** (powers_db / 10), bias=True)) == close(spread, 4e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("antennas", "combiner", "k_factor_db", "mu", "inrs_db", "code"),
    [
        (1, "mrc", 15, 1, [20], ()),
        (4, "mrc", -50, 1, [15], ()),
        (2, "mrc", -50, 3, [20], ()),
        (2, "sc", 3, 1, [10, 4], ()),
        (1, "mrc", -50, 1, [40], (2, 0.2)),
        (3, "mrc", 6, 1, [12, 6], (4, 0.5)),
        (2, "sc", 6, 1, [10], (6, 0.9)),
    ],
)
def test_interferers_fade_as_plain_draws_of_taps_do(antennas, combiner, k_factor_db, mu, inrs_db, code):
    receiver = {"modulation": f"qam{2 ** code[0]}".replace("qam4", "qpsk"), "code_rate": code[1]} if code else MATCHED
    channel = band(**receiver) | {"interferers_inr_db": inrs_db}
    channel["branches"] = [{"model": "kappa_mu", "k_factor_db": k_factor_db, "mu": mu}] * antennas
    if antennas > 1:
        channel |= {"separation": {"kind": "independent"}, "combiner": combiner}
    count, taps, inrs = 40_000, (5e6 * np.array(DELAYS_S), POWERS_DB), 10 ** (np.array(inrs_db) / 10)
    drawn = drawn_spectra(taps, antennas, 10 ** (k_factor_db / 10), inrs, count, clusters=mu)
    for outage in (0.3, 0.02):
        answer = ask("fade-margin", channel, target_availabilities=[1 - outage])
        allowed = answer["relative_error"] + 3 / math.sqrt(outage * count)
        assert drawn_outage(*drawn, answer["margin_db"][0], combiner, *code) == close(outage, allowed)
        assert answer["relative_error"] < 0.07


@pytest.mark.parametrize(
    "channel",
    [
        {"branches": [RICE]} | band(EVA, 1, **MATCHED),
        pytest.param(PAIR | band(EVA, 1, **QPSK), marks=pytest.mark.slow),
        pytest.param(
            {"branches": [RICE] * 4, "separation": correlated(0), "combiner": "sc"} | band(EVA, 1, **QPSK),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_in_a_very_narrow_band_interferers_fade_as_in_the_flat_channel(channel):
    answer = ask("fade-margin", channel, interferers_inr_db=[15, 9], target_availabilities=[0.5, 0.9999], doppler_hz=5)
    assert answer["frequency_diversity_gain_db"] == pytest.approx([0, 0], abs=1e-3)
    assert (answer["lcr_hz"], codes(answer)) == (None, {"rate_unavailable"})


@pytest.mark.slow
def test_a_negligible_interferer_changes_nothing_under_selection():
    channel = {"branches": [RAYLEIGH, RICE], "separation": correlated(0), "combiner": "sc"} | band(**QPSK)
    assert margins(channel | {"interferers_inr_db": [-60]}) == pytest.approx(margins(channel), abs=0.1)


@pytest.mark.parametrize("snr_db", [-8, 3, 8.3, 14.9, 24, 28])
def test_a_modulation_that_is_not_given_works_at_the_required_snr(snr_db):
    code, orders = code_for(snr_db), range(2, 12, 2)
    bits = np.interp(code.bits, orders, [qam_bits(each)(10 ** (snr_db / 10)) for each in orders])
    assert code.bits * code.rate == close(bits, 2e-3)
    assert code.log_threshold * 10 / math.log(10) == pytest.approx(snr_db, abs=0.01)
    assert code.rate == 0.75 or (code.bits, code.rate > 0.75) in ((2, False), (10, True))


def test_no_required_snr_gives_a_code_rate_that_no_modem_has():
    assert code_for(60) == Code(10, 0.95)


@pytest.mark.parametrize("modulation", [{}, IDEAL])
def test_links_that_differ_in_their_required_snr_have_a_curve_each(modulation):
    link = LINK | NOISE | {"target_availability": 0.99, "wideband": {"delay_profile": TAPS, **modulation}}
    for snr_db in (4, 15):
        own = ask("link-budget", link, required_snr_db=snr_db)
        assert [own["required_margin_db"]] == margins(band(**modulation, required_snr_db=snr_db), [0.99])
        assert (SUITED in own["assumed"]) is not bool(modulation)


def test_a_mode_may_be_ideal():
    modes = [{"snr_db": 15, "rate_mbps": 1, **IDEAL}]
    answer = ask("throughput", band(), mean_snr_db=[20], modes=modes)
    (outage,) = ask("coverage", band(**IDEAL, required_snr_db=15), margins_db=[5])["outage"]
    assert (answer["mean_rate_mbps"], SUITED in answer["assumed"]) == (close([1 - outage], 1e-9), False)


@pytest.mark.slow
def test_the_diversity_gain_is_over_one_antenna_in_the_same_band():
    answer = ask("fade-margin", PAIR | band(**MATCHED), tx_antennas=2, target_availabilities=[0.9, 0.99])
    assert np.add(answer["margin_db"], answer["diversity_gain_db"]) == pytest.approx(margins(band(**MATCHED)))
    half = {"branches": [nakagami(0.5)], "tx_antennas": 2} | band(**QPSK)
    answer = ask("fade-margin", half, target_availabilities=[0.9, 0.99])
    assert answer["margin_db"] == margins(band(**QPSK))
    assert (answer["diversity_gain_db"], codes(answer)) == (None, {"undefined_value"})


def test_selection_and_attempts_multiply_wideband_outages():
    one = ask("coverage", band(**QPSK), margins_db=[3, 6])["outage"]
    apart = {"branches": [RAYLEIGH, nakagami(1, -3)], "separation": {"kind": "independent"}, "combiner": "sc"}
    answer = ask("coverage", band(**QPSK) | apart, margins_db=[6], independent_attempts=2)
    assert answer["outage"] == close([(one[0] * one[1]) ** 2], 1e-9)


def test_a_link_budget_lends_its_bandwidth_and_snr_and_keeps_its_sensitivity():
    link = LINK | NOISE | {"target_availability": 0.99, "doppler_hz": 5}
    flat, own = ask("link-budget", link), ask("link-budget", link, wideband={"delay_profile": TAPS})
    assert [own["required_margin_db"]] == margins(band(required_snr_db=4), [0.99])
    assert (codes(flat), codes(own)) == ({"flat_fading_assumed"}, {"rate_unavailable"})
    assert (SUITED in flat["assumed"], SUITED in own["assumed"]) == (False, True)
    other = ask("link-budget", link | band(bandwidth_hz=1e6, **MATCHED))
    assert [other["required_margin_db"]] == pytest.approx(margins(band(bandwidth_hz=1e6, **MATCHED), [0.99]))
    assert own["sensitivity_dbm"] == other["sensitivity_dbm"] == flat["sensitivity_dbm"]
    assert not codes(ask("link-budget", link, bandwidth_hz=999e3))


def test_each_mode_has_its_own_curve_and_the_capacity_is_the_flat_one():
    modes = [{"snr_db": 4, "rate_mbps": 1, **QPSK}, {"snr_db": 15, "rate_mbps": 3}]
    request = {"mean_snr_db": [16], "modulation": "qam16", "doppler_hz": 3}
    answer, flat = ask("throughput", request | band(), modes=modes), ask("throughput", request)
    low, high = (
        1 - ask("coverage", band(**code), margins_db=[margin_db])["outage"][0]
        for code, margin_db in ((QPSK, 12), ({"required_snr_db": 15}, 1))
    )
    assert [mode["availability"][0] for mode in answer["modes"]] == close([low, high], 1e-9)
    assert answer["mean_rate_mbps"] == close([low + 2 * high], 1e-9)
    assert all(answer[field] == flat[field] for field in ("capacity_bps_hz", "bit_error_rate"))
    assert (codes(answer), SUITED in answer["assumed"]) == ({"rate_unavailable"}, True)
    assert codes(ask("throughput", request, modes=modes)) == {"ignored_field"}


def test_a_mode_that_a_higher_one_outdoes_has_no_share():
    modes = [{"snr_db": 4, "rate_mbps": 1, **QPSK}, {"snr_db": 4.1, "rate_mbps": 2, **QPSK, "code_rate": 0.3}]
    lower, higher = ask("throughput", band(), mean_snr_db=[8], modes=modes)["modes"]
    assert (lower["share"], lower["availability"]) == ([0], higher["availability"])


@pytest.mark.parametrize(
    ("channel", "pointer", "advice"),
    [
        (band(), "/wideband/modulation", "required_snr_db"),
        (band(**IDEAL), "/wideband/required_snr_db", "ideal"),
        (band(modulation="qpsk"), "/wideband/code_rate", "both"),
        (band(bandwidth_hz=None, **QPSK), "/wideband/bandwidth_hz", "Hz"),
        (band({"kind": "standard", "name": "tdl_c"}, **QPSK), "/wideband/delay_profile/delay_spread_s", "3e-7"),
        (band({"kind": "exponential", "delay_spread_s": 50}, **QPSK), "/wideband/delay_profile", "seconds"),
        (band(TAPS | {"powers_db": [0]}, **QPSK), "/wideband/delay_profile/powers_db", "4 delays"),
        (band(**MATCHED) | {"branches": [weibull(3)]}, "/branches/0", "nakagami"),
        (band(**QPSK) | {"branches": [nakagami(1.5)]}, "/branches/0", "matched_filter"),
        (band(**QPSK) | {"branches": [{"model": "hoyt", "q": 0.5}]}, "/branches/0/model", "matched_filter"),
        (band(**MATCHED) | PAIR | {"combiner": "egc"}, "/combiner", "mrc"),
        (band(**MATCHED) | PAIR | {"combiner": "sc"}, "/combiner", "independent"),
        (band(**MATCHED) | PAIR | {"branches": [RAYLEIGH, nakagami(2)]}, "/branches/1", "independent"),
        (
            band(**MATCHED) | PAIR | {"branches": [nakagami(0.5), {"model": "hoyt", "q": 0.5}]},
            "/combiner",
            "all or none",
        ),
    ],
)
def test_a_refusal_says_what_would_do(channel, pointer, advice):
    error = refusal("fade-margin", channel, target_availabilities=[0.9])
    assert (error.pointer, advice in error.detail) == (pointer, True), error


@pytest.mark.parametrize(
    ("channel", "pointer"),
    [
        (band(**MATCHED, code_rate=0.5), "/wideband/code_rate"),
        (band(**IDEAL, required_snr_db=3, code_rate=0.5), "/wideband/code_rate"),
        (band(**QPSK, required_snr_db=3), "/wideband/required_snr_db"),
        (band(EVA | {"delay_spread_s": 1e-7}, **MATCHED), "/wideband/delay_profile/delay_spread_s"),
    ],
)
def test_a_field_without_effect_is_named(channel, pointer):
    (warning,) = ask("fade-margin", channel, target_availabilities=[0.9])["warnings"]
    assert (warning["code"], warning["pointer"]) == ("ignored_field", pointer)


@pytest.mark.slow
@pytest.mark.parametrize(
    "antennas", [{}, {"branches": [nakagami(2)] * 2, "separation": spaced(0.3), "combiner": "mrc"}]
)
def test_the_widest_band_tends_to_the_ergodic_capacity(antennas):
    """At the limit the median of the band's mean information is all but its expectation."""
    profile = {"kind": "exponential", "delay_spread_s": 1000 / 12 / 1e8}
    (margin_db,) = margins(antennas | band(profile, 1e8, **IDEAL, required_snr_db=20), [0.5])
    capacity = ask("throughput", antennas, mean_snr_db=[20 + margin_db])["capacity_bps_hz"]
    assert capacity == close([math.log2(101)], 2e-3)


@pytest.mark.slow
def test_more_clusters_than_modes_agree_with_as_many_antennas():
    """They are drawn through Bartlett's decomposition, and antennas of unequal power one by one."""
    apart = {"branches": [nakagami(2, -index / 1e4) for index in range(4)], "separation": {"kind": "independent"}}
    expected = np.add(margins(apart | band(**QPSK) | {"combiner": "mrc"}), 10 * math.log10(4))
    assert margins({"branches": [nakagami(8)]} | band(**QPSK)) == pytest.approx(expected, abs=0.01)
