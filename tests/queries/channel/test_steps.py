"""Antennas at the base, cross-polar pairs, transmit antennas, attempts, and no fast fading."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from api_schemas import margins
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.problems import Refusal
from service.queries.channel.keys import RecentChannels
from service.queries.channel.link import link_of
from service.queries.operations import OPERATIONS
from service.requests.report import Report
from tests.asking import RAYLEIGH, ask, close, codes, correlated, nakagami, refusal, spaced, weibull

RICE = {"model": "rice", "k_factor_db": 4}
BEAM = {"kind": "von_mises", "kappa": 33, "mean_angle_deg": 20}
MAST = {"scattering": BEAM, "antennas_at": "base", "doppler_hz": 10}
PAIR = {"branches": [RAYLEIGH] * 2, "separation": correlated(0.4), "combiner": "mrc"}
LINK = {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 120}, "tx_power_dbm": 30}
STEADY = {"fast_fading": False, "shadowing_sigma_db": 8}


def statistics(channel, margins_db=(-2, 9)):
    answer = ask("coverage", channel, margins_db=list(margins_db))
    return np.array([answer["outage"], answer["lcr_hz"]])


@pytest.mark.parametrize("combiner", ["sc", "egc", "mrc"])
def test_a_pair_at_the_base_is_a_given_correlation_under_isotropic_scattering(combiner):
    pair = {"branches": [nakagami(1.5), nakagami(1.5, -2)], "combiner": combiner}
    azimuths = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    weights = np.exp(33 * np.cos(azimuths - math.radians(20)))
    delta = abs(np.average(np.exp(2j * np.pi * 0.7 * np.sin(azimuths)), weights=weights)) ** 2
    expected = statistics(pair | {"separation": correlated(delta), "doppler_hz": 10})
    assert statistics(pair | MAST | {"separation": spaced(0.7)}) == close(expected, 1e-7)


def test_cross_polar_pairs_are_two_independent_arrays_with_their_own_laws():
    odd, even = [weibull(3)] * 2, [nakagami(2, -3), nakagami(2, -4)]
    row = MAST | {"separation": spaced(0.4, 50), "levels_db": [-3, 2], "combiners": ["sc"]}
    first, second = (ask("combiner", row, branches=each)["curves"][0] for each in (odd, even))
    row |= {"separation": spaced(0.4, 50, cross_polar=True), "branches": [odd[0], even[0], odd[1], even[1]]}
    answer = ask("combiner", row)
    assert answer["power_correlation"] == 0
    assert answer["curves"][0]["outage"] == close(np.multiply(first["outage"], second["outage"]), 1e-9)
    rates = np.multiply(first["lcr_hz"], second["outage"]) + np.multiply(second["lcr_hz"], first["outage"])
    assert answer["curves"][0]["lcr_hz"] == close(rates, 1e-9)


def test_an_array_lists_one_place_for_each_pair_and_one_pair_is_independent():
    four = {"branches": [RAYLEIGH] * 4, "combiner": "mrc", "doppler_hz": 10}
    array = {"kind": "array", "x_wavelengths": [0, 0], "y_wavelengths": [0, 0.2], "cross_polar": True}
    doubled = {"branches": [nakagami(2)] * 2, "separation": spaced(0.2)}
    expected = statistics(four | doubled, np.add([-2, 9], 10 * math.log10(2)))
    assert statistics(four | {"separation": array}) == close(expected, 1e-7)
    pair = ask("coverage", PAIR, separation={"kind": "geometry", "cross_polar": True}, margins_db=[10])
    assert (pair["outage"], codes(pair)) == (close([stats.gamma.cdf(0.1, 2)], 1e-8), set())


@pytest.mark.parametrize(
    ("op", "fields"),
    [
        ("envelope", {"fading": RAYLEIGH, "levels_db": [0]}),
        ("coherence", {"fading": RAYLEIGH}),
        ("simulate", {"branches": [RAYLEIGH], "levels_db": [0], "duration_s": 5, "seed": 1}),
    ],
)
def test_statistics_in_a_narrow_beam_say_that_the_antennas_move(op, fields):
    request, moving = fields | MAST, "antennas that move through the beam, and not at a base"
    assert moving in ask(op, request, antennas_at=None)["assumed"]
    for settled in ({}, {"antennas_at": "terminal"}, {"antennas_at": None, "scattering": BEAM | {"kappa": 5}}):
        assert moving not in ask(op, request | settled)["assumed"]


def test_planning_in_a_narrow_beam_gives_no_time_until_the_antennas_have_a_place():
    request = MAST | {"target_availabilities": [0.9], "antennas_at": None}
    unsaid, at_base = ask("fade-margin", request), ask("fade-margin", request, antennas_at="base")
    assert (unsaid["margin_db"], unsaid["afd_s"]) == (at_base["margin_db"], None)
    assert "antennas_at" in unsaid["warnings"][0]["message"]
    assert ask("fade-margin", request, antennas_at="terminal")["afd_s"] > at_base["afd_s"]
    assert ask("fade-margin", request | PAIR, separation={"kind": "geometry", "time_lag_s": 0.1})["afd_s"]
    assert refusal("fade-duration", MAST, antennas_at=None, margin_db=9, durations_s=[1]).pointer == "/antennas_at"


@pytest.mark.parametrize("law", [RAYLEIGH, {"model": "rice", "k_factor_db": 3}])
@pytest.mark.parametrize(
    ("separation", "broadside_deg"),
    [
        (spaced(0.5), 0),
        (spaced(0.5, 0), 90),
        (spaced(2, 30, cross_polar=True), 120),
        ({"kind": "array", "x_wavelengths": [0, 1, 2, 4], "y_wavelengths": [0, -1, -2, -4]}, 45),
        ({"kind": "array", "x_wavelengths": [0, 2, 0, 2], "y_wavelengths": [0, 0, 0.5, 0.5]}, 270),
    ],
)
def test_waves_reach_a_base_within_ten_degrees_from_broadside(law, separation, broadside_deg):
    request = {"branches": [law] * 4, "separation": separation, "combiner": "mrc", "target_availabilities": [0.99]}
    beam = {"kind": "von_mises", "kappa": 32.83, "mean_angle_deg": broadside_deg}
    answer, given = (ask("fade-margin", request, antennas_at="base", scattering=each) for each in (None, beam))
    assert answer["margin_db"] == pytest.approx(given["margin_db"], abs=1e-3)
    assert set(answer["assumed"]) - set(given["assumed"]) == {"an angle spread of 10° from broadside"}
    isotropic = ask("fade-margin", request, antennas_at="base", scattering={"kind": "isotropic"})
    assert isotropic["margin_db"] == close(ask("fade-margin", request)["margin_db"], 1e-7)


@pytest.mark.parametrize("axis_angle_deg", [90, 20])
def test_the_coherence_distance_at_a_base_is_across_the_default_beam(axis_angle_deg):
    answer = ask("coherence", fading=RAYLEIGH, antennas_at="base", axis_angle_deg=axis_angle_deg)
    given = ask("coherence", fading=RAYLEIGH, scattering={"kind": "von_mises", "kappa": 32.83, "mean_angle_deg": 0})
    assert answer["distance_wavelengths"] == close(given["distance_wavelengths"], 1e-4)
    assert answer["assumed"] == ["an angle spread of 10° from broadside"]


def test_transmit_antennas_share_the_power_and_attempts_share_the_shadowing():
    assert ask("coverage", tx_antennas=4, margins_db=[10])["outage"] == close([stats.gamma.cdf(0.4, 4)], 1e-12)
    answer = ask("coverage", independent_attempts=3, shadowing_sigma_db=6, doppler_hz=5, margins_db=[20])
    outage = integrate.quad(lambda db: stats.norm.pdf(db, 20, 6) * math.expm1(-(10 ** (-db / 10))) ** 3, -30, 70)[0]
    assert (answer["outage"], answer["lcr_hz"], codes(answer)) == (close([-outage], 1e-6), None, {"rate_unavailable"})


@pytest.mark.parametrize("count", [1, 2])
def test_transmit_antennas_take_the_largest_mu_further(count):
    channel = {"tx_antennas": 8, "margins_db": [0.1, 0.6] if count == 1 else [-2.9, -2.6]}
    channel |= {"separation": {"kind": "independent"}, "combiner": "mrc"} if count > 1 else {}
    powers = 8000 * 10 ** (-np.array(channel["margins_db"]) / 10)
    outages = ask("coverage", channel, branches=[nakagami(1000)] * count)["outage"]
    assert outages == close(stats.gamma.cdf(powers, 8000 * count), 1e-6)
    outages = ask("coverage", channel, branches=[{"model": "kappa_mu", "k_factor_db": 0, "mu": 1000}] * count)["outage"]
    assert outages == close(stats.ncx2.cdf(4 * powers, 16_000 * count, 16_000 * count), 1e-6)


def test_attempts_meet_fresh_interferers():
    one = 1 - math.exp(-0.01) / (1 + 0.01 * 10)
    answer = ask("coverage", independent_attempts=2, interferers_inr_db=[10], margins_db=[20])
    assert answer["outage"] == close([one**2], 1e-6)


def test_without_fast_fading_every_planning_query_is_log_normal():
    needed_db = 8 * stats.norm.ppf(0.99)
    margin = ask("fade-margin", STEADY, target_availabilities=[0.99])
    assert (margin["margin_db"], margin["diversity_gain_db"]) == (close([needed_db], 1e-12), [0])
    link = ask("link-budget", LINK | STEADY, sensitivity_dbm=-250, target_availability=0.99)
    assert (link["outage"], link["required_margin_db"]) == close((stats.norm.sf(20), needed_db), 1e-10)
    places = ask("coverage", STEADY, margins_db=[4], target_availability=0.99)
    assert places["outage"] + places["location_probability"] == close([stats.norm.sf(0.5), stats.norm.cdf(0.5)], 1e-9)
    cell = LINK | STEADY | {"path_loss": {"model": "free_space"}, "distance_m": 9e4, "sensitivity_dbm": -105}
    cell = ask("cell-coverage", cell, target_availability=0.99)
    assert cell["edge_probability"] == close(stats.norm.cdf(cell["margin_db"] / 8), 1e-9)
    rates = ask("throughput", STEADY, mean_snr_db=[10], modes=[{"snr_db": 2, "rate_mbps": 1}])
    capacity = stats.norm(10, 8).expect(lambda db: math.log2(1 + 10 ** (db / 10)), lb=-70, ub=90)
    assert rates["capacity_bps_hz"] + rates["mean_rate_mbps"] == close([capacity, stats.norm.cdf(1)], 1e-7)
    assert not any(answer["warnings"] for answer in (margin, link, places, cell, rates))


def test_with_no_shadowing_either_the_level_is_constant():
    places = ask("coverage", fast_fading=False, margins_db=[-1e-6, 0, 3], target_availability=0.999)
    assert (places["outage"], places["location_probability"]) == ([1, 0, 0], [0, 1, 1])
    assert ask("fade-margin", fast_fading=False, target_availabilities=[0.999])["margin_db"] == [0]
    modes = [{"snr_db": snr_db, "rate_mbps": snr_db} for snr_db in (3, 7.3, 9)]
    rates = ask("throughput", fast_fading=False, mean_snr_db=[7.3], modulation="bpsk", modes=modes)
    expected = [math.log2(1 + 10**0.73), stats.norm.sf(math.sqrt(2 * 10**0.73)), 7.3]
    assert rates["capacity_bps_hz"] + rates["bit_error_rate"] + rates["mean_rate_mbps"] == close(expected, 1e-7)
    assert not places["warnings"] + rates["warnings"]


WIDEBAND = {"bandwidth_hz": 1e6, "delay_profile": {"kind": "standard", "name": "eva"}, "receiver": "matched_filter"}
FADING = {
    "branches": [RAYLEIGH],
    "doppler_hz": 5,
    "interferers_inr_db": [0],
    "independent_attempts": 2,
    "tx_antennas": 2,
    "wideband": WIDEBAND,
}


@pytest.mark.parametrize(
    ("op", "channel", "pointer"),
    [
        *[("fade-margin", {"fast_fading": False, field: value}, f"/{field}") for field, value in FADING.items()],
        ("fade-margin", PAIR | {"tx_antennas": 2, "combiner": "sc"}, "/tx_antennas"),
        ("fade-margin", {"tx_antennas": 2, "branches": [weibull(3)]}, "/branches/0"),
        ("fade-margin", PAIR | MAST | {"separation": spaced(1, time_lag_s=0.1)}, "/separation/time_lag_s"),
        (
            "fade-margin",
            PAIR | {"branches": [RICE] * 3, "separation": spaced(1, cross_polar=True)},
            "/separation/cross_polar",
        ),
        ("throughput", {"independent_attempts": 2}, "/independent_attempts"),
        ("fade-duration", {"independent_attempts": 2, "doppler_hz": 5}, "/independent_attempts"),
        ("fade-duration", {"wideband": WIDEBAND, "doppler_hz": 5}, "/wideband"),
        ("fade-duration", {"fast_fading": False}, "/fast_fading"),
    ],
)
def test_what_cannot_be_combined_is_refused_at_its_field(op, channel, pointer):
    asked = {
        "fade-margin": {"target_availabilities": [0.9]},
        "throughput": {"mean_snr_db": [0]},
        "fade-duration": {"margin_db": 10, "durations_s": [1]},
    }
    assert refusal(op, channel | asked[op]).pointer == pointer


def test_every_field_of_the_model_tells_channels_apart():
    others = FADING | PAIR | MAST | STEADY | {"speed_kmh": 3, "frequency_mhz": 900, "direct_path_angle_deg": 5}
    others |= {"location_probability": 0.9, "shadowing_correlation": 0.5}
    assert set(others) == set(margins.Channel.model_fields)
    requests = [margins.Channel(), *(margins.Channel.model_validate({name: value}) for name, value in others.items())]
    recent = RecentChannels(lambda request, report: request, margins.Channel.model_fields)
    for _ in range(2):
        assert [recent.get(request.model_copy(), Report()) for request in requests] == requests


@pytest.mark.parametrize(
    ("channel", "field"),
    [
        (PAIR | {"separation": {"kind": "geometry", "spacing_m": 0.1}}, "frequency_mhz"),
        (PAIR | {"separation": {"kind": "array", "x_m": [0, 0], "y_m": [0, 0.1]}}, "frequency_mhz"),
        (PAIR | {"separation": {"kind": "geometry", "time_lag_s": 0.01}}, "speed_kmh"),
        (
            PAIR | {"separation": {"kind": "independent"}, "combiner": "sc", "shadowing_correlation": 0.5},
            "shadowing_sigma_db",
        ),
    ],
)
def test_a_links_own_number_gives_a_new_curve_only_where_it_shapes_it(channel, field):
    def signals(channel):
        numbers = {"frequency_mhz": 900, "speed_kmh": 30, "shadowing_sigma_db": 4}
        requests = [channel | numbers, channel | numbers | {field: 2 * numbers[field]}]
        return {link_of(margins.Channel.model_validate(each), Report()).output.signal for each in requests}

    assert (len(signals(channel)), len(signals(PAIR))) == (2, 1)


def test_a_buildings_entry_is_common_to_separate_sites_and_columns_follow_their_rows():
    sites = PAIR | {"separation": {"kind": "independent"}, "combiner": "sc", "shadowing_correlation": 0.36}
    link = link_of(margins.Channel.model_validate(sites | {"shadowing_sigma_db": 5}), Report(), entry_sigma_db=4)
    assert (link.sigma_db, link.sigma * 20 / math.log(10)) == close((math.hypot(5, 4), math.hypot(3, 4)), 1e-12)
    link = link_of(margins.Channel(doppler_hz=1, location_probability=0.9), Report())
    rows = link.with_columns(sigma_db=np.array([2.0, 8]), doppler_hz=np.array([3.0, 4]))
    assert rows.margin_db(0.0) == close(stats.norm.ppf(0.9) * np.array([2, 8]), 1e-12)
    assert rows.output.doppler_hz.tolist() == [3, 4]


def test_each_unlike_branch_of_sc_adds_to_the_work_under_interference():
    request = {"separation": {"kind": "independent"}, "combiner": "sc", "interferers_inr_db": [3], "margins_db": [9]}
    answer, limits = OPERATIONS["coverage"].answer, Limits(max_work=400_000)
    assert answer(request | {"branches": [nakagami(2)] * 16}, limits, Memo()).outage[0] > 0
    with pytest.raises(Refusal, match="max_work"):
        answer(request | {"branches": [nakagami(m) for m in range(1, 17)]}, limits, Memo())
