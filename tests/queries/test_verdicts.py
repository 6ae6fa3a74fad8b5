"""One policy for verdicts: the same slip gets the same verdict on every route, and each bound holds on both sides."""

import json
import math
import re

import fadestat
import numpy as np
import pytest
from scipy import integrate, stats

from api_schemas.fixed_link import FixedLinkRequest
from service.queries.batch import answer_batch
from service.queries.fixed_link.links import FixedLinks
from service.queries.verdicts import DOUBTS, VERDICTS, judge, verdict_fields
from service.requests.findings import Finding
from service.requests.report import Report
from tests.asking import LIMITS, MEMO, RAYLEIGH, ask, close, codes, doubts, refusal, spaced
from tests.fixed_links import HOP, P530_18, VIGANTS, without
from tests.maps import ask_map, geotiff
from tests.servers import ROOT

HATA = {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5}
FREE = {"model": "free_space"}
LINK = {
    "frequency_mhz": 900,
    "distance_m": 2000,
    "path_loss": HATA,
    "tx_power_dbm": 60,
    "sensitivity_dbm": -110,
    "target_availability": 0.99,
}
WIDE = {"sensitivity_dbm": None, "bandwidth_hz": 1e7, "noise_figure_db": 5, "required_snr_db": 0}
RAYLEIGH_DB = -10 * math.log10(-math.log(0.99))  # the margin for 99 %
METRES_PER_DEGREE = math.radians(6_371_008.8)


def with_margin(link, margin_db, op="link-budget"):
    return link | {"tx_power_dbm": link["tx_power_dbm"] + margin_db - ask(op, link)["margin_db"]}


def as_network(link, site_count=1):
    """The sites stand at the link's distance from the one place."""
    degrees = link["distance_m"] / METRES_PER_DEGREE
    sites = [{"latitude_deg": side * degrees, "longitude_deg": 10} for side in (1, -1)[:site_count]]
    return without(link, "distance_m") | {"sites": sites, "latitudes_deg": [0], "longitudes_deg": [10]}


def by_route(link):
    """The verdict, meets_target and the doubts."""
    body = json.dumps({"items": [{"op": "link-budget", "request": link}] * 12}).encode()
    columns = ask("link-budget/columns", link=link, columns={"distance_m": [link["distance_m"]] * 2})
    network = ask("network", as_network(link))
    answers = {
        "link-budget": ask("link-budget", link),
        "batch": json.loads(answer_batch(body, LIMITS, MEMO))["results"][-1]["result"],
        "library": fadestat.query("link-budget", link).model_dump(),
        "columns": columns | {name: values[1] for name, values in columns["columns"].items()},
        "network": network | {name: network[name][0] for name in ("verdict", "meets_target")},
        # With no shadowing, nearly all of a cell is covered just when its edge is.
        "cell": ask("cell-coverage", link, target_area_probability=1 - 1e-6, shadowing_sigma_db=0),
    }
    return {route: (each["verdict"], each["meets_target"], doubts(each)) for route, each in answers.items()}


@pytest.mark.parametrize(
    ("fields", "margin_db", "verdict", "doubt"),
    [
        ({}, 21, "pass", None),
        ({}, 19, "fail", None),
        ({"frequency_mhz": 2.4, "path_loss": FREE}, 21, "check", "low_frequency"),
        ({"frequency_mhz": 2.4, "path_loss": FREE}, 19, "check", "low_frequency"),
        ({"frequency_mhz": 1790}, 21, "pass", None),
        ({"frequency_mhz": 1810}, 21, "check", "outside_model_range"),
        ({"frequency_mhz": 126}, 19, "fail", None),
        ({"frequency_mhz": 124}, 19, "check", "outside_model_range"),
        ({"distance_m": 23_900}, 21, "pass", None),
        ({"distance_m": 24_100}, 21, "check", "outside_model_range"),
        ({"distance_m": 24_100}, 19, "fail", None),
        ({"distance_m": 300}, 21, "pass", None),
        ({"path_loss": HATA | {"base_height_m": 12}}, 21, "pass", None),
        ({"path_loss": HATA | {"base_height_m": 8}, "distance_m": 18_000}, 21, "check", "beyond_horizon"),
        ({"rx_loss_db": -2}, RAYLEIGH_DB + 3.9, "check", "negative_loss"),
        ({"rx_loss_db": -2}, RAYLEIGH_DB + 4.1, "pass", None),
        ({"sensitivity_dbm": 100}, -150, "check", "positive_sensitivity"),
        ({"target_availability": 0.01}, 0, "check", "low_target"),
        (WIDE, 0.1, "check", "flat_fading_assumed"),
        (WIDE, -0.1, "fail", None),
        (WIDE, 21, "pass", None),
        ({"tx_gain_dbi": 25, "rx_gain_dbi": 25, "branches": [RAYLEIGH]}, 0.1, "check", "fixed_link"),
        (WIDE | {"tx_gain_dbi": 25, "rx_gain_dbi": 25}, -0.1, "fail", None),
        ({"separation": spaced(0.5)}, 19, "check", "ignored_field"),
        ({"separation": spaced(0.5)}, 21, "pass", None),
        ({"direct_path_angle_deg": 10}, 19, "fail", None),
    ],
)
def test_the_same_slip_gets_the_same_verdict_on_every_route(fields, margin_db, verdict, doubt):
    link, passes = with_margin(LINK | fields, margin_db), margin_db > RAYLEIGH_DB or doubt == "low_target"
    expected = verdict, None if passes and doubt else passes, {doubt} if doubt else set()
    found = by_route(link)
    assert found == dict.fromkeys(found, expected)
    if doubt:
        found = by_route(link | {"accept": [doubt]})
        assert found == dict.fromkeys(found, ("pass" if passes else "fail", passes, set()))


def test_without_a_target_there_is_no_verdict_and_no_doubt():
    link = without(LINK, "target_availability") | {"frequency_mhz": 2.4}
    for answer in (ask("link-budget", link), ask("cell-coverage", link), ask("network", as_network(link))):
        assert (answer["verdict"], answer["meets_target"], doubts(answer)) == (None, None, set())
        assert "low_frequency" in codes(answer)


def heaviest_rain_db(km, percent):
    """At 20 GHz, by P.530-17 §2.4.1 with the horizontal k and α that P.838-3 tabulates."""
    k, alpha, c0 = 0.09164, 1.0568, 0.12 + 0.4 * math.log10(2) ** 0.8
    factor = 1 / (0.477 * km**0.633 * 145 ** (0.073 * alpha) * 20**0.123 - 10.579 * (1 - math.exp(-0.024 * km)))
    c1, c2, c3 = 0.07**c0 * 0.12 ** (1 - c0), 0.855 * c0 + 0.546 * (1 - c0), 0.139 * c0 + 0.043 * (1 - c0)
    return k * 145**alpha * km * factor * c1 * percent ** -(c2 + c3 * math.log10(percent))


@pytest.mark.parametrize(("step_db", "verdict"), [(-0.05, "check"), (0.05, "pass")])
def test_rain_is_bounded_by_the_heaviest(step_db, verdict):
    link = LINK | {"frequency_mhz": 20_000, "path_loss": FREE}
    found = by_route(with_margin(link, RAYLEIGH_DB + heaviest_rain_db(2, 1) + step_db))
    assert {each[0] for each in found.values()} == {verdict}
    link = without(link, "target_availability") | {"target_margin_db": 10}
    assert ask("link-budget", with_margin(link, 10 + heaviest_rain_db(2, 0.01) + step_db))["verdict"] == verdict


@pytest.mark.parametrize(
    ("fields", "unfaded_db"),
    [
        ({"shadowing_sigma_db": 5}, 5 * 2.3263),
        ({"shadowing_sigma_db": 5, "location_probability": 0.9}, 5 * 1.2816),
        ({"target_margin_db": 12}, 12),
        ({"interferers_inr_db": [0]}, 3.0103),
    ],
)
def test_flat_fading_is_a_doubt_only_if_the_link_would_pass_with_no_fast_fading(fields, unfaded_db):
    links = [with_margin(LINK | WIDE | fields, unfaded_db + step_db) for step_db in (-0.01, 0.01)]
    assert [ask("link-budget", link)["verdict"] for link in links] == ["fail", "check"]
    assert [ask("network", as_network(link))["verdict"] for link in links] == [["fail"], ["check"]]
    assert ask("link-budget", links[1], max_eirp_dbm=-100)["verdict"] == "fail"


@pytest.mark.parametrize(("margin_db", "verdict"), [(10.0, "fail"), (10.5, "check")])
def test_two_sites_together_may_pass_with_no_fast_fading(margin_db, verdict):
    """Independent shadows of 8 dB both take more than 8·Φ⁻¹(0.9) = 10.25 dB at 1 % of places."""
    link = with_margin(LINK | WIDE | {"shadowing_sigma_db": 8}, margin_db)
    assert ask("network", as_network(link, 2), site_selection="best", site_correlation=0, cell_load=0)["verdict"] == [
        verdict
    ]


def test_close_sites_hold_back_only_the_places_that_need_both():
    network = as_network(with_margin(LINK, 21)) | {"site_selection": "any"}
    network["sites"].append(network["sites"][0] | {"longitude_deg": 10.0001})
    places = {"latitudes_deg": [0] * 3, "longitudes_deg": [10] * 3, "losses_db": [0, 6, 15]}
    answer = ask("network", network | places, modes=[{"sensitivity_dbm": -110}])
    assert answer["verdict"] == ["pass", "check", "fail"]
    assert (answer["meets_target"], answer["mode"]) == ([True, None, False], [1, None, 0])
    assert answer["warnings"][0]["message"].startswith("At 1 of 3 places, such as place 2: Site")


def test_a_slower_mode_than_the_links_own_is_held_back_too():
    network = as_network(with_margin(LINK | {"distance_m": 25_000}, 15)) | {"modes": [{"sensitivity_dbm": -120}]}
    assert [ask("network", network)[name] for name in ("verdict", "mode")] == [["fail"], [None]]
    assert ask("network", network, accept=["outside_model_range"])["mode"] == [1]


def test_a_cell_passes_by_its_area():
    cell = with_margin(LINK, RAYLEIGH_DB + 5) | {"shadowing_sigma_db": 8}
    slope_db = 44.9 - 6.55 * math.log10(30)
    area, _ = integrate.quad(lambda r: 2 * r * stats.norm.cdf((5 - slope_db * math.log10(r)) / 8), 0, 1)
    verdicts = [ask("cell-coverage", cell, target_area_probability=area + step)["verdict"] for step in (-1e-4, 1e-4)]
    assert verdicts == ["pass", "fail"]


def test_an_own_loss_settles_the_frequency():
    answer = ask("link-budget", LINK, frequency_mhz=2.4, path_loss={"model": "fixed", "loss_db": 120})
    assert (answer["verdict"], codes(answer)) == ("pass", {"low_frequency"})


def test_a_channels_field_cannot_turn_a_verdict_on_the_margin():
    link = without(LINK, "target_availability") | {"target_margin_db": 90, "separation": spaced(0.5)}
    assert ask("link-budget", link)["verdict"] == "fail"


def test_an_empirical_reach_ends_at_the_horizon_and_is_no_doubt():
    link, horizon_m = LINK | {"tx_power_dbm": 120}, 4122 * (30**0.5 + 1.5**0.5)
    for op, field, target in (
        ("link-budget", "max_distance_m", {}),
        ("cell-coverage", "max_radius_m", {"target_area_probability": 0.9, "shadowing_sigma_db": 6}),
    ):
        answer = ask(op, link | target)
        assert (answer[field], answer["verdict"], answer["warnings"]) == (close(horizon_m, 1e-12), "pass", [])
        assert {f"{field} ends at the radio horizon", f"the model extended to {field}"} <= set(answer["assumed"])
    answer = ask("link-budget", link, path_loss=HATA | {"model": "two_ray"})
    assert answer["max_distance_m"] > horizon_m


def test_only_defaults_are_assumed():
    defaults = {"0 dBi at the transmitter", "0 dBi at the receiver", "urban area", "no shadowing"}
    link = with_margin(LINK, 21)
    assert set(ask("link-budget", link)["assumed"]) == defaults | {"Rayleigh fading", "one antenna"}
    assert "no terrain" in ask("network", as_network(link))["assumed"]
    given = link | {"tx_gain_dbi": 0, "rx_gain_dbi": 0, "shadowing_sigma_db": 0}
    given |= {"path_loss": HATA | {"environment": "urban"}, "branches": [RAYLEIGH] * 2, "combiner": "sc"}
    assert ask("link-budget", given, separation=spaced(0.5))["assumed"] == ["isotropic scattering"]
    short = ask("link-budget", link, distance_m=300)
    assert ("the model extended below its shortest distance" in short["assumed"], short["warnings"]) == (True, [])


def test_links_of_a_batch_keep_their_own_assumptions_and_accepted_codes():
    slip = LINK | {"frequency_mhz": 2400}
    links = [slip, slip | {"tx_gain_dbi": 0}, slip | {"accept": ["outside_model_range"]}]
    body = json.dumps({"items": [{"op": "link-budget", "request": link} for link in links * 12]}).encode()
    results = [each["result"] for each in json.loads(answer_batch(body, LIMITS, MEMO))["results"][-3:]]
    assert [each["verdict"] for each in results] == ["check", "check", "pass"]
    assert ["0 dBi at the transmitter" in each["assumed"] for each in results] == [True, False, True]


def test_a_map_counts_only_the_pixels_that_pass():
    levels = geotiff(np.array([[-70, -77, -90, -110]], np.float32))
    request = {"quantity": "rx_power_dbm", "sensitivity_dbm": -100, "target_availability": 0.99}

    def shares(**fields):
        summary = ask_map(levels, request, **fields).summary
        return summary.share_meeting_target, summary.share_to_check

    assert shares() == shares(tx_power_dbm=30) == (0.5, None)
    assert shares(other_losses_db=5) == (0.25, 0.25)
    assert shares(other_losses_db=5, accept=["ignored_field"]) == (0.5, None)
    assert shares(**WIDE) == (0.5, 0.25)
    assert shares(target_availability=0.01) == (None, 0.75)
    assert ask_map(levels, request).summary.assumed == ["no shadowing", "Rayleigh fading", "one antenna"]


@pytest.mark.parametrize(
    ("fields", "verdict", "doubt"),
    [
        ({}, "pass", None),
        ({"tx_height_m": 8, "rx_height_m": 8, "multipath": VIGANTS}, "pass", None),
        ({"multipath": P530_18 | {"terrain_altitude_m": 463, "dn75": 0}}, "check", "path_blocked"),
        ({"tx_height_m": 8, "rx_height_m": 8, "target_margin_db": 90}, "fail", None),
        ({"tx_height_m": 8}, "pass", None),
        ({"distance_m": 15}, "check", "near_field"),
        ({"multipath": None, "distance_m": 2000, "tx_power_dbm": -12}, "check", "shallow_fade"),
        ({"multipath": VIGANTS, "tx_power_dbm": 7}, "pass", None),
        ({"distance_m": 71_000, "tx_power_dbm": 60}, "pass", None),
        ({"distance_m": 73_000, "tx_power_dbm": 60}, "check", "outside_model_range"),
        ({"target_availability": None, "max_eirp_dbm": 40}, "fail", None),
    ],
)
def test_a_hop_is_judged_by_the_same_table(fields, verdict, doubt):
    hop = HOP | {"target_availability": 0.99} | fields
    answer = ask("fixed-link", hop)
    assert (answer["verdict"], doubts(answer)) == (verdict, {doubt} if doubt else set())
    if doubt:
        assert (answer["meets_target"], ask("fixed-link", hop, accept=[doubt])["meets_target"]) == (None, True)


def test_a_hop_with_no_multipath_reaches_no_further_than_that_is_required():
    hop = without(HOP, "multipath") | {"distance_m": 2000, "target_availability": 0.999}
    answer = ask("fixed-link", hop)
    assert (answer["max_distance_m"], answer["verdict"]) == (5000, "pass")
    assert "max_distance_m ends where the multipath climate is required" in answer["assumed"]
    assert refusal("fixed-link", hop, distance_m=5000).pointer == "/multipath"


@pytest.mark.parametrize(
    ("lacking", "fields"),
    [("multipath", {}), ("rain_rate_mm_h", {}), ("multipath", {"diversity_spacing_m": 10, "distance_m": 4000})],
)
@pytest.mark.parametrize(
    ("target", "verdicts"),
    [
        ({"target_margin_db": 10}, ["pass", "fail", "fail"]),
        ({"target_availability": 0.9999}, ["check", "check", "fail"]),
        ({"target_availability": 0.9999, "target_margin_db": 10}, ["check", "fail", "fail"]),
    ],
)
def test_a_sheets_hop_with_no_climate_still_has_its_margin(lacking, fields, target, verdicts):
    hop, margins_db = HOP | fields | {"modes": [{"sensitivity_dbm": -68, "rate_mbps": 100}]}, [30, 5, -1]
    powers_dbm = np.array([with_margin(hop, db, "fixed-link")["tx_power_dbm"] for db in margins_db])
    request = FixedLinkRequest(**without(hop, lacking), **target)
    links = FixedLinks(request, {"/tx_power_dbm": powers_dbm}, 3, needs_climate=False)
    results = links.plan.finish()
    judged = judge(results["meets_target"], results["spare_db"], links.report.findings, ())
    assert VERDICTS[judged.verdicts].tolist() == verdicts
    assert results["margin_db"].tolist() == close(margins_db, 1e-9)
    unknown = [results[name] for name in ("outage", "rain_outage", "downtime_s_per_year", "mean_rate_mbps")]
    assert all(np.isnan(column).all() for column in (*unknown, links.link.modes[0].outage))
    assert np.isnan(results["required_margin_db"]).all() == ("target_availability" in target)
    assert {each.code for each in judged.findings} == {"missing_climate", "no_margin"}


def test_one_request_is_judged_as_a_row_is():
    draw, names = np.random.default_rng(1), ["negative_loss", "fixed_link", "flat_fading_assumed", "ignored_field", "x"]
    for _ in range(500):
        report, meets, spare_db = Report(), draw.choice([0, 1, math.nan]), draw.normal(0, 5)
        for code in draw.choice(names, 3).tolist():
            worse_db, better_db = draw.choice([0, 1, 3, math.inf], 2, p=[0.2, 0.35, 0.35, 0.1])
            report.findings.append(Finding(code, "", worse_db=worse_db, better_db=better_db))
        row = judge(np.array([meets]), np.array([spare_db]), report.findings, ["fixed_link"] if spare_db > 3 else [])
        one = verdict_fields(meets, spare_db, report, ["fixed_link"] if spare_db > 3 else None)
        assert one["verdict"] == (VERDICTS[row.verdicts[0]] or None)
        assert one["warnings"] == [each.as_warning() for each in row.findings]


def test_the_manual_lists_exactly_the_table():
    ways = {"worse": (True, False), "better": (False, True), "either": (True, True)}
    rows = re.findall(r"^\| (.*) \| (worse|better|either) \|", (ROOT / "docs/verdicts.md").read_text("utf-8"), re.M)
    listed = [(code, ways[way]) for cell, way in rows for code in re.findall(r"`(\w+)`", cell)]
    assert sorted(listed) == sorted((code, doubt[:2]) for code, doubt in DOUBTS.items())


def test_antennas_with_no_spacing_hold_back_a_fail():
    link = {"frequency_mhz": 900, "path_loss": {"model": "fixed", "loss_db": 120}, "tx_power_dbm": 30}
    link |= {"sensitivity_dbm": -110, "target_availability": 0.999, "branches": [RAYLEIGH] * 2, "combiner": "mrc"}
    separations = {"kind": "geometry"}, spaced(0), spaced(0.5)
    assert [ask("link-budget", link, separation=each)["verdict"] for each in separations] == ["check", "fail", "pass"]
