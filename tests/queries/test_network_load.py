"""Interference between sites. The reference cases are in tests/data/network-load.jsonl."""

import numpy as np
import pytest
from scipy import stats

from tests.asking import RAYLEIGH, ask, close, codes, refusal
from tests.fixed_links import without
from tests.loaded import CELLS, campus, drawn, median_snrs_db
from tests.networks import METRES_PER_DEGREE, north_of

SITE = {"latitude_deg": 0, "longitude_deg": 30}
PAIR = CELLS | {"sites": [SITE, SITE | {"latitude_deg": 400 / METRES_PER_DEGREE}]} | north_of(SITE, 50, 120, 190)
MRC4 = {"branches": [RAYLEIGH] * 4, "separation": {"kind": "independent"}, "combiner": "mrc"}
RICE, K = {"branches": [{"model": "rice", "k_factor_db": 15}]}, 10**1.5
RICE_POWER = stats.ncx2(2, 2 * K, scale=1 / (2 * K + 2))
BAND = {"delay_profile": {"kind": "standard", "name": "epa"}, "bandwidth_hz": 1e7}
MODES = [{"snr_db": snr_db, "rate_mbps": mbps} for snr_db, mbps in ((12, 100), (6, 60), (1, 30), (-3, 10))]


def on_three_carriers(request):
    return request | {
        "sites": [site | {"frequency_mhz": 3700 + 0.3 * (n % 3)} for n, site in enumerate(request["sites"])]
    }


def test_two_cells_with_no_shadowing_have_the_closed_form():
    request = PAIR | {"shadowing_sigma_db": 0}
    answer, (wanted, other) = ask("network", request), 10 ** (median_snrs_db(request).T / 10)
    assert answer["sinr_db"] == close(10 * np.log10(wanted / (1 + other / 2)), 1e-6)
    outages = 1 - np.exp(-(10**-0.3) / wanted) / (1 + 10**-0.3 * other / 2 / wanted)
    assert answer["outage"] == close(outages, 1e-3)
    assert answer["location_probability"] == (outages <= 0.1).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("network", "signal"),
    [
        (on_three_carriers(campus(7, 12, 3)), stats.expon()),
        (campus(4, 8, 4, sectors=3) | MRC4 | {"target_availability": 0.999, "site_correlation": 0}, stats.gamma(4)),
        (campus(1, 8, 5, sectors=3) | {"site_selection": None}, stats.expon()),
        (campus(5, 8, 6) | RICE | {"shadowing_sigma_db": 3, "required_snr_db": 0}, RICE_POWER),
        (campus(7, 12, 7) | {"fast_fading": False, "target_availability": 0.999, "required_snr_db": -1}, None),
        (campus(70, 4, 8) | {"shadowing_sigma_db": 10, "site_correlation": 0.2}, stats.expon()),
    ],
    ids=["overlapping carriers", "sectors", "one mast", "direct path", "no fading", "far sites"],
)
@pytest.mark.slow
def test_the_outage_lies_within_its_error_of_plain_draws(network, signal):
    answer, expected = ask("network", network), drawn(network, signal, count := 200_000)
    own_error = 3 * np.sqrt(expected.clip(1 / count) / count)
    assert (np.abs(answer["outage"] - expected) <= answer["sampling_error"] + own_error).all()
    assert np.abs(answer["outage"] - expected).max() < 0.005
    unloaded = np.array(ask("network", network, cell_load=0)["outage"])
    assert (expected - unloaded > 3 * (answer["sampling_error"] + own_error)).any()


@pytest.mark.slow
def test_the_location_probability_of_a_steady_signal_is_that_of_plain_draws():
    network = campus(5, 4, 3) | RICE | {"shadowing_sigma_db": 3, "required_snr_db": 0}
    expected = drawn(network, RICE_POWER, 6000, inner=256)
    assert ask("network", network)["location_probability"] == pytest.approx(expected, abs=0.015)
    assert ((expected > 0.05) & (expected < 0.95)).sum() >= 2


@pytest.mark.parametrize(
    "channel",
    [
        {"independent_attempts": 3},
        {"branches": [RAYLEIGH] * 2, "separation": {"kind": "independent"}, "combiner": "sc"},
        {"wideband": BAND},
        {"wideband": BAND | {"receiver": "matched_filter"}} | RICE,
    ],
    ids=["attempts", "sc", "ofdm", "matched filter"],
)
@pytest.mark.slow
def test_with_no_shadowing_a_place_is_a_link_with_interferers(channel):
    network = campus(4, 3, 5) | channel | {"shadowing_sigma_db": 0, "required_snr_db": -2}
    answer = ask("network", network)
    link = without(network, "sites", "latitudes_deg", "longitudes_deg", "cell_load", "direction", "site_selection")
    for place, snrs_db in enumerate(np.sort(median_snrs_db(network))):
        inrs_db = (snrs_db[:-1] + 10 * np.log10(0.5)).tolist()
        alone = ask("link-budget", link, distance_m=answer["distance_m"][place], interferers_inr_db=inrs_db)
        assert answer["outage"][place] == pytest.approx(alone["outage"], abs=answer["sampling_error"][place])
        assert answer["sampling_error"][place] < 0.1


def test_a_mode_holds_where_a_link_with_its_snr_would_pass():
    network = campus(5, 60, 9)
    answer = ask("network", without(network, "required_snr_db"), modes=MODES)
    verdicts = np.array([ask("network", network, required_snr_db=mode["snr_db"])["verdict"] for mode in MODES])
    expected = np.where((verdicts == "pass").any(axis=0), (verdicts == "pass").argmax(axis=0) + 1, 0)
    modes = np.array([-1 if mode is None else mode for mode in answer["mode"]])
    # Within its error a mode gives way to the next.
    assert (modes == expected).mean() > 0.9
    assert set(modes[modes > 0] - expected[modes > 0]) <= {0, 1}
    assert len(set(expected)) == 5
    assert answer["rate_mbps"] == [None if mode is None else [0, 100, 60, 30, 10][mode] for mode in answer["mode"]]


def test_a_least_margin_is_asked_of_the_sinr():
    request = campus(4, 30, 9) | {"target_availability": None, "target_margin_db": 8, "modes": MODES}
    snrs = 10 ** (np.sort(median_snrs_db(request)) / 10)
    spare_db = 10 * np.log10(snrs[:, -1] / (1 + snrs[:, :-1].sum(axis=1) / 2)) - 8
    answer = ask("network", request, site_failures=True)
    assert answer["verdict"] == np.where(spare_db >= -3, "pass", "fail").tolist()
    assert answer["mode"] == [
        next((n for n, mode in enumerate(MODES, 1) if db >= mode["snr_db"]), 0) for db in spare_db
    ]
    assert answer["verdict"].count("pass") < ask("network", request, cell_load=0)["verdict"].count("pass")


def test_a_target_within_the_error_is_checked_and_one_beside_it_is_not():
    place = PAIR | north_of(SITE, 150)
    outage = ask("network", place)["outage"][0]
    verdicts = [ask("network", place, target_availability=1 - outage * each) for each in (0.95, 1, 1.05)]
    assert [each["verdict"] for each in verdicts] == [["fail"], ["check"], ["pass"]]
    assert codes(verdicts[1]) == {"within_sampling_error"}


def test_a_bounded_doubt_is_held_against_what_the_sinr_has_to_spare():
    """The place has 40 dB over the noise, but a few over the other cell."""
    place = PAIR | north_of(SITE, 120) | {"tx_power_dbm": 60}
    verdicts = [ask("network", place, rx_loss_db=db)["verdict"] for db in (0, -0.2, -6)]
    assert verdicts == [["pass"], ["pass"], ["check"]]


def test_flat_fading_holds_back_only_the_fails_that_no_fading_would_mend():
    wide = campus(5, 40, 9) | {"bandwidth_hz": 2e7, "required_snr_db": 1}
    verdicts, unfaded = (np.array(ask("network", wide, fast_fading=each)["verdict"]) for each in (True, False))
    assert {*verdicts[unfaded == "fail"]} == {"fail"}
    assert {*verdicts[unfaded == "pass"]} == {"pass", "check"}


@pytest.mark.parametrize(
    ("fields", "is_doubt"),
    [
        ({}, True),
        ({"sites": [SITE | {"azimuth_deg": 0}, SITE | {"azimuth_deg": 90}], "site_selection": None}, True),
        ({"sites": [SITE, PAIR["sites"][1] | {"frequency_mhz": 3700.2}]}, True),
        ({"sites": [SITE, PAIR["sites"][1] | {"frequency_mhz": 3710}]}, False),
        ({"sites": [SITE, PAIR["sites"][1] | {"active": False}]}, False),
        ({"site_selection": "any"}, False),
        ({"cell_load": 0}, False),
    ],
)
def test_there_is_no_pass_where_interference_could_matter_and_is_left_out(fields, is_doubt):
    answer = ask("network", without(PAIR, "cell_load") | fields)
    assert ("interference_not_modelled" in codes(answer), answer["verdict"][0] == "check") == (is_doubt, is_doubt)
    assert answer["sinr_db"] is None or not is_doubt


def test_a_site_out_of_service_disturbs_nobody():
    third = SITE | {"longitude_deg": 30.001, "active": False}
    with_it, alone = ask("network", PAIR, sites=[third, *PAIR["sites"]]), ask("network", PAIR)
    assert (with_it["outage"], with_it["sinr_db"]) == (alone["outage"], alone["sinr_db"])
    assert with_it["best_site"] == [2, 2, 2]


@pytest.mark.parametrize(
    "fields",
    [
        {"tx_power_dbm": 500},
        {"tx_power_dbm": -500},
        {"cell_load": 1e-300},
        {"shadowing_sigma_db": 50, "site_correlation": 0},
        {"site_correlation": 1, "sites": [SITE, SITE]},
        {"shadowing_sigma_db": 0, "fast_fading": False},
        {"target_availability": None},
        {"target_availability": None, "target_margin_db": 20, "modes": MODES},
        {"target_availability": 1 - 1e-12, "location_probability": 1e-9},
    ],
    ids=str,
)
def test_extremes_give_probabilities(fields):
    answer = ask("network", PAIR | fields)
    assert all(0 <= each <= 1 for each in answer["outage"] + (answer["location_probability"] or []))
    assert np.isfinite(answer["sinr_db"] + answer["sampling_error"] + [answer["relative_error"]]).all()


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"direction": None}, "/direction"),
        ({"direction": "uplink"}, "/direction"),
        ({"site_selection": "any"}, "/site_selection"),
        (
            dict.fromkeys(("bandwidth_hz", "noise_figure_db", "required_snr_db")) | {"sensitivity_dbm": -100},
            "/required_snr_db",
        ),
        ({"interferers_inr_db": [3]}, "/interferers_inr_db"),
        ({"modes": [{"snr_db": 5, "sensitivity_dbm": -90}]}, "/modes/0/sensitivity_dbm"),
        ({"modes": [{"snr_db": 5, "rate_mbps": 3}, {"snr_db": 1}]}, "/modes/1/rate_mbps"),
        ({"modes": [{"snr_db": 5, "rate_mbps": 3}, {"snr_db": 1, "rate_mbps": 4}]}, "/modes/1/rate_mbps"),
        ({"modes": MODES, "noise_figure_db": None}, "/noise_figure_db"),
    ],
)
def test_refusals(fields, pointer):
    assert refusal("network", PAIR | fields).pointer == pointer
