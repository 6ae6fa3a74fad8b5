"""Places under sites, by their coordinates. The reference cases are in tests/data/network.jsonl."""

import numpy as np
import pytest

from api_schemas.status import Limits
from service.problems import Refusal
from service.queries.network import results
from service.queries.network.layout import Layout
from service.queries.operations import OPERATIONS
from tests.asking import MEMO, RAYLEIGH, ask, close, codes, refusal, spaced
from tests.fixed_links import without
from tests.networks import LINK, METRES_PER_DEGREE, MODES, north_of, places_at, scattered, sites_at

SITE = {"latitude_deg": 47.2, "longitude_deg": 8.5}
TWO = {"sites": [SITE, SITE | {"latitude_deg": 47.2 + 8000 / METRES_PER_DEGREE}], "site_selection": "any"}
DISTANCES_M = [1100, 2000, 3100, 5000, 9000]


@pytest.mark.parametrize(
    "more",
    [
        {"target_availability": 0.9},
        {"target_availability": 0.9, "branches": [RAYLEIGH] * 2, "separation": spaced(0.3), "combiner": "mrc"},
        {"target_availability": 0.9, "location_probability": 0.8},
        {"target_availability": 0.5, "target_margin_db": 17},
        {"target_availability": 0.9, "fast_fading": False},
        {"target_availability": 0.8, "building_entry": {"model": "tr38901", "loss": "low"}},
        {"target_margin_db": 15},
        {"location_probability": 0.95},
        {"target_availability": 0.9, "max_eirp_dbm": 13},
        {"max_eirp_dbm": 13},
    ],
    ids=str,
)
def test_one_site_gives_what_link_budget_gives(more):
    site = SITE | {"height_m": 45, "gain_db": 2}
    answer = ask("network", LINK | more, sites=[site], losses_db=[3] * 5, **north_of(SITE, *DISTANCES_M))
    link = LINK | more | {"path_loss": LINK["path_loss"] | {"base_height_m": 45}, "other_losses_db": 1}
    links = [ask("link-budget", link, distance_m=distance_m) for distance_m in DISTANCES_M]
    averaged = [ask("link-budget", link, distance_m=each, location_probability=None) for each in DISTANCES_M]
    assert answer["distance_m"] == close(DISTANCES_M, 1e-10)
    assert answer["margin_db"] == close([each["margin_db"] for each in links], 1e-9)
    assert answer["outage"] == close([each["outage"] for each in averaged], 1e-7)
    assert answer["meets_target"] == [each["meets_target"] for each in links]
    assert len(set(answer["meets_target"])) == 2 or "max_eirp_dbm" in more
    assert codes(answer) == codes(links[0]) - {"outside_model_range"}


def test_a_building_shadows_all_sites_alike():
    """So it is as if the shadowing were wider, and more of it common."""
    places, entry = north_of(SITE, 2000, 4100), {"model": "tr38901", "loss": "low"}
    indoors = ask("network", LINK | TWO | places, building_entry=entry)
    loss_db = ask("link-budget", LINK, distance_m=1000, building_entry=entry)["building_entry_loss_db"]
    variance = 8**2 + 4.4**2
    same = {
        "shadowing_sigma_db": variance**0.5,
        "site_correlation": 1 - 8**2 / 2 / variance,
        "other_losses_db": loss_db,
    }
    assert indoors["outage"] == close(ask("network", LINK | TWO | places, **same)["outage"], 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("selection", ["any", "best"])
@pytest.mark.parametrize(
    "target",
    [
        {"target_availability": 0.95},
        {"location_probability": 0.9},
        {"target_availability": 0.9, "location_probability": 0.7, "target_margin_db": 12},
    ],
    ids=str,
)
def test_the_mode_is_the_first_whose_own_verdict_is_a_pass(selection, target):
    network = {"sites": sites_at(*scattered(4, 9000, 1)), "site_selection": selection, "cell_load": 0}
    request = LINK | network | places_at(*scattered(40, 11_000, 2)) | target | {"sensitivity_dbm": -131}
    verdicts = []
    for mode in MODES:
        alone = ask("network", request, sensitivity_dbm=mode["sensitivity_dbm"])
        if "location_probability" in target:
            is_enough = np.array(alone["location_probability"]) >= target["location_probability"]
        else:
            is_enough = np.array(alone["outage"]) <= 1 - target["target_availability"]
        verdicts.append(is_enough & (np.array(alone["margin_db"]) >= target.get("target_margin_db", -np.inf)))
        assert alone["meets_target"] == verdicts[-1].tolist()
    expected = np.where(np.any(verdicts, axis=0), np.argmax(verdicts, axis=0) + 1, 0).tolist()
    assert len(set(expected)) > 4
    assert ask("network", request, modes=MODES)["mode"] == expected


def test_a_place_outdoors_has_neither_the_loss_nor_the_shadowing_of_a_building():
    request, entry = LINK | TWO | north_of(SITE, 2000, 2000), {"model": "tr38901", "loss": "low"}
    mixed = ask("network", request, building_entry=entry, indoors=[True, False])
    alone = [ask("network", request, building_entry=each)["outage"][0] for each in (entry, None)]
    assert mixed["outage"] == close(alone, 1e-7)


@pytest.mark.parametrize(
    ("direction", "same"),
    [
        ("downlink", {"tx_power_dbm": 27, "tx_gain_dbi": 8, "tx_loss_db": 2}),
        ("uplink", {"rx_gain_dbi": 8, "rx_loss_db": 3}),
    ],
)
@pytest.mark.parametrize("mhz", [433, 24_000])
def test_a_site_with_its_own_radio_is_a_link_with_that_radio(direction, same, mhz):
    own = {"tx_power_dbm": 27, "antenna_gain_dbi": 8, "tx_loss_db": 2, "rx_loss_db": 3, "frequency_mhz": mhz}
    link = LINK | {"tx_loss_db": 1, "rx_loss_db": 1, "building_entry": {"model": "tr38901", "loss": "high"}}
    sites = [TWO["sites"][1] | {"latitude_deg": 48, "gain_db": -100}, SITE | own]
    answer = ask("network", link | TWO | north_of(SITE, 2000), sites=sites, direction=direction)
    expected = ask("link-budget", link | same, frequency_mhz=mhz, distance_m=2000)
    assert answer["margin_db"] == close([expected["margin_db"]], 1e-9)


def test_the_direction_is_needed_only_where_it_changes_a_margin():
    request = LINK | north_of(SITE, 2000) | {"sites": [SITE | {"antenna_gain_dbi": 8}]}
    assert refusal("network", request).pointer == "/direction"
    margins_db = [ask("network", request, rx_gain_dbi=0, direction=each)["margin_db"] for each in (None, "downlink")]
    assert margins_db[0] == close(margins_db[1], 1e-12)


def test_a_site_over_the_limit_of_the_eirp_is_named_and_fails_the_network():
    sites = [SITE, TWO["sites"][1] | {"name": "Silo", "tx_power_dbm": 27}]
    request = LINK | TWO | north_of(SITE, 2000) | {"sites": sites, "max_eirp_dbm": 16, "target_margin_db": 0}
    down, up = (ask("network", request, direction=each) for each in ("downlink", "uplink"))
    assert (down["verdict"], up["verdict"]) == (["fail"], ["pass"])
    assert "27 dBm at site 2 (Silo)" in down["warnings"][0]["message"]


@pytest.mark.parametrize(
    "model", [LINK["path_loss"], {"model": "log_distance", "exponent": 3.5, "reference_loss_db": 22}]
)
def test_a_pass_that_needs_a_site_on_another_band_is_a_doubt(model):
    sites = [SITE | {"gain_db": 3}, TWO["sites"][1] | {"frequency_mhz": 3500}]
    request = LINK | TWO | north_of(SITE, 3900) | {"path_loss": model, "sites": sites}
    both, alone = (ask("network", request, sites=sites[:count])["outage"][0] for count in (2, 1))
    verdicts = [
        ask("network", request, target_availability=1 - each)["verdict"] for each in ((both + alone) / 2, 1.1 * alone)
    ]
    assert verdicts == [["check"], ["pass"]]


def test_sectors_of_one_mast_give_no_diversity():
    sectors = [SITE | {"azimuth_deg": azimuth_deg} for azimuth_deg in (180, -32.5, 32.5)]
    answer = ask("network", LINK, sites=sectors, **north_of(SITE, 3000))
    alone = ask("link-budget", LINK, distance_m=3000, other_losses_db=3)  # half the beamwidth aside
    assert (answer["best_site"], answer["outage"]) == ([2], close([alone["outage"]], 1e-7))


@pytest.mark.parametrize("selection", ["any", "best"])
@pytest.mark.slow
def test_skipping_weak_sites_stays_within_the_stated_error(selection, monkeypatch):
    sites = sites_at(*scattered(150, 60_000, 3))
    sites[::2] = [site | {"azimuth_deg": 2.0 * index, "height_m": 30 + index} for index, site in enumerate(sites[::2])]
    request = LINK | places_at(*scattered(1500, 20_000, 4)) | {"sites": sites, "site_selection": selection}
    request |= {"shadowing_sigma_db": 3, "modes": MODES, "target_availability": 0.99, "losses_db": [0, 0, 25] * 500}
    used, paths = [], Layout.paths
    monkeypatch.setattr(Layout, "paths", lambda *given: used.append(len((found := paths(*given)).sites)) or found)
    monkeypatch.setattr(results, "_PLACES_PER_GROUP", 400)
    skipping = ask("network", request)
    assert max(used[1:]) < 140
    monkeypatch.setattr(results, "_SKIPPING_FROM_MASTS", 1000)
    whole = ask("network", request)
    for name in ("best_site", "meets_target", "mode"):
        assert skipping[name] == whole[name]
    for name in ("outage", "location_probability"):
        np.testing.assert_allclose(skipping[name], whole[name], rtol=skipping["relative_error"])
    assert skipping["relative_error"] <= 1e-6


@pytest.mark.parametrize(
    ("latitude_deg", "longitude_deg", "code", "told"),
    [
        (8.51, 47.21, "swapped_coordinates", "swapped"),
        (47.21, -8.51, "swapped_coordinates", "west is negative"),
        (0, 0, "zero_coordinates", "missing"),
    ],
)
def test_coordinates_that_were_not_meant_are_named(latitude_deg, longitude_deg, code, told):
    of_place = ask("network", LINK | TWO | places_at([47.22, latitude_deg], [8.5, longitude_deg]))
    site = {"name": "Silo", "latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    of_site = ask("network", LINK | TWO | north_of(SITE, 2000), sites=[*TWO["sites"], site])
    for answer, who in ((of_place, "1 of 2 places, such as place 2"), (of_site, "Site 3 (Silo)")):
        (message,) = [warning["message"] for warning in answer["warnings"] if warning["code"] == code]
        assert who in message
        assert told in message


def test_a_pass_that_needs_a_site_beyond_the_horizon_is_named():
    """From 10 m to 1.5 m the horizon is 18 km away, and from 200 m it is 63 km."""
    sites = [SITE | {"height_m": 200}, SITE | {"latitude_deg": 47.2 + 50_000 / METRES_PER_DEGREE, "height_m": 10}]
    link = LINK | {"path_loss": {"model": "hata", "environment": "open", "base_height_m": 30, "terminal_height_m": 1.5}}
    request = link | north_of(SITE, 24_000) | {"site_selection": "any", "sites": sites}
    both, alone = (ask("network", request, sites=sites[:count])["outage"][0] for count in (2, 1))
    assert "beyond_horizon" in codes(ask("network", request, target_availability=1 - (both + alone) / 2))
    assert "beyond_horizon" not in codes(ask("network", request, target_availability=1 - 2 * alone))


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"sites": [SITE, SITE | {"latitude_deg": 47.2001}]}, "close_sites"),
        ({"sites": [SITE | {"height_m": 540}]}, "unlikely_height"),
        ({"sites": [SITE | {"gain_db": 6}], "max_eirp_dbm": 16}, "site_eirp_unchecked"),
        ({"sites": [SITE | {"tilt_deg": 4}], "site_selection": None}, "ignored_field"),
        ({"sites": [SITE | {"height_m": 40}, TWO["sites"][1]], "path_loss": {"model": "free_space"}}, "ignored_field"),
        ({"modes": MODES}, "ignored_field"),
        ({"losses_db": [-10]}, "negative_loss"),
    ],
)
def test_warnings(fields, code):
    request = LINK | TWO | north_of(SITE, 2000)
    assert codes(ask("network", request)) == set()
    assert code in codes(ask("network", request | fields))


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({"site_selection": None}, "missing_field", "/site_selection"),
        ({"distance_m": 100}, "conflicting_fields", "/distance_m"),
        ({"path_loss": {"model": "fixed", "loss_db": 100}}, "unsupported_model", "/path_loss/model"),
        ({"losses_db": [1, 2]}, "length_mismatch", "/losses_db"),
        ({"latitudes_deg": [5_400_000]}, "out_of_range", "/latitudes_deg/0"),
        ({"modes": MODES[::-1]}, "invalid_value", "/modes/1/sensitivity_dbm"),
        ({"sensitivity_dbm": None}, "missing_field", "/sensitivity_dbm"),
        ({"sites": [SITE | {"beamwidth_deg": 90}]}, "missing_field", "/sites/0/azimuth_deg"),
        (
            {"sites": [SITE | {"vertical_beamwidth_deg": 9}], "path_loss": {"model": "free_space"}},
            "conflicting_fields",
            "/sites/0/vertical_beamwidth_deg",
        ),
    ],
)
def test_refusals(fields, code, pointer):
    error = refusal("network", LINK | TWO | north_of(SITE, 2000) | fields)
    assert (error.code, error.pointer) == (code, pointer)


def test_too_much_work_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(results.Network, "results", None)
    request = LINK | places_at(*scattered(20_000, 5000, 5)) | {"sites": sites_at(*scattered(1000, 5000, 6))}
    with pytest.raises(Refusal, match="max_work"):
        OPERATIONS["network"].answer(request | {"site_selection": "any"}, Limits(max_work=2_000_000), MEMO)


@pytest.mark.slow
@pytest.mark.parametrize("site_count", [1, 2])
def test_under_ofdm_each_mode_holds_where_a_link_with_its_own_snr_would(site_count):
    def band(snr_db):
        return {"delay_profile": {"kind": "standard", "name": "epa"}, "bandwidth_hz": 2e7, "required_snr_db": snr_db}

    network = without(LINK, "sensitivity_dbm") | TWO | north_of(SITE, *range(300, 3000, 25))
    network |= {"sites": TWO["sites"][:site_count], "target_availability": 0.99, "shadowing_sigma_db": 3}
    snrs_db = [20, 8, -6]
    modes = [{"sensitivity_dbm": -125 + db} for db in snrs_db]
    found = ask("network", network, modes=modes, wideband=band(-6))["mode"]
    alone = [
        ask("network", network | mode, wideband=band(db))["meets_target"]
        for mode, db in zip(modes, snrs_db, strict=True)
    ]
    assert found == [1 + each.index(True) if any(each) else 0 for each in zip(*alone, strict=True)]
    assert {1, 2, 3} <= set(found)
