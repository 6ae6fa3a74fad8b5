"""A planner's own rules, building entry, and the warnings that link-budget is the wrong tool."""

import math

import mpmath
import pytest
from scipy import stats

from service.numerics.propagation import path_loss
from tests.asking import ask, close, codes, refusal
from tests.queries.test_propagation import message

# 30 dB of margin
LINK = {
    "frequency_mhz": 3500,
    "path_loss": {"model": "fixed", "loss_db": 110},
    "tx_power_dbm": 30,
    "tx_gain_dbi": 10,
    "sensitivity_dbm": -100,
}
HOP = {
    "frequency_mhz": 5800,
    "distance_m": 3000,
    "path_loss": {"model": "free_space"},
    "tx_power_dbm": 20,
    "sensitivity_dbm": -75,
}


def rayleigh_margin_db(availability):
    return -10 * math.log10(-math.log(availability))


@pytest.mark.parametrize(
    ("targets", "required_db"),
    [
        ({"target_margin_db": 30}, 30),
        ({"target_margin_db": 31}, 31),
        ({"target_margin_db": 15, "target_availability": 0.99}, rayleigh_margin_db(0.99)),
        ({"target_margin_db": 35, "target_availability": 0.99}, 35),
        ({"location_probability": 0.95, "shadowing_sigma_db": 6}, 6 * stats.norm.ppf(0.95)),
        ({"location_probability": 0.95, "shadowing_sigma_db": 6, "target_margin_db": 12}, 12),
        ({"fast_fading": False, "shadowing_sigma_db": 8, "target_availability": 0.9}, 8 * stats.norm.ppf(0.9)),
    ],
)
def test_the_largest_need_gives_the_verdict(targets, required_db):
    answer = ask("link-budget", LINK | targets)
    assert answer["required_margin_db"] == close(required_db, 1e-8)
    assert answer["meets_target"] is bool(required_db <= 30)
    assert answer["max_path_loss_db"] == close(140 - required_db, 1e-8)
    assert answer["line_items"][-1]["running_total"] == pytest.approx(30 - required_db, abs=1e-7)
    assert ("shadow_margin_only" in codes(answer)) is ("location_probability" in targets)


def test_a_location_probability_without_shadowing_is_named():
    assert "shadowing_not_set" in codes(ask("link-budget", LINK, location_probability=0.9))


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({"max_eirp_dbm": 40, "target_margin_db": 10}, True),
        ({"max_eirp_dbm": 39.9, "target_margin_db": 10}, False),
        ({"max_eirp_dbm": 39.9}, False),
        ({"max_eirp_dbm": 40}, None),
    ],
)
def test_a_link_over_the_eirp_limit_fails(fields, verdict):
    answer = ask("link-budget", LINK | fields)
    assert answer["meets_target"] is verdict
    assert ("over_eirp_limit" in codes(answer)) is (verdict is False)


@pytest.mark.parametrize("field", ["target_margin_db", "max_eirp_dbm"])
def test_a_cell_refuses_the_rules_of_a_verdict(field):
    assert refusal("cell-coverage", HOP | {field: 30}).pointer == f"/{field}"


@pytest.mark.parametrize(
    ("entry", "glass_share", "glass_db", "sigma_db"),
    [
        ({"loss": "low"}, 0.3, 2.7, 4.4),
        ({"loss": "high", "indoor_distance_m": 10}, 0.7, 25.785, 6.5),
        ({"loss": "high", "release": 18}, 0.7, 24.05, 6.5),
    ],
)
def test_entry_by_tr38901_adds_a_loss_and_a_spread(entry, glass_share, glass_db, sigma_db):
    wall_db = 5 - 10 * mpmath.log10(glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10**-1.9)
    loss_db, total_db = float(wall_db) + entry.get("indoor_distance_m", 0) / 2, math.hypot(7, sigma_db)
    indoors = {"building_entry": {"model": "tr38901", **entry}, "shadowing_sigma_db": 7}
    by_hand = {"other_losses_db": loss_db, "shadowing_sigma_db": total_db}
    answer, expected = (ask("link-budget", LINK | each, target_availability=0.99) for each in (indoors, by_hand))
    assert answer["building_entry_loss_db"] == close(loss_db, 1e-12)
    assert answer["line_items"][4]["value_db"] == close(-loss_db, 1e-12)
    for field in ("margin_db", "shadowing_sigma_db", "outage", "required_margin_db"):
        assert answer[field] == close(expected[field], 1e-9)
    cell, expected = (ask("cell-coverage", HOP | each, frequency_mhz=3500) for each in (indoors, by_hand))
    assert cell["area_probability"] == close(expected["area_probability"], 1e-9)


def test_entry_by_p2109_at_1_ghz_and_the_median_is_the_sum_of_its_constants():
    entry = {"model": "p2109", "building": "traditional", "probability": 0.5, "elevation_deg": -10}
    answer = ask("link-budget", LINK, frequency_mhz=1000, building_entry=entry)
    assert answer["building_entry_loss_db"] == close(10 * math.log10(10**1.476 + 10**0.91 + 10**-0.3), 1e-12)
    assert answer["shadowing_sigma_db"] == 0
    assert "P.2109: 80 to" in message(
        ask("link-budget", LINK, frequency_mhz=50, building_entry=entry), "outside_model_range"
    )


def heights(base_m, terminal_m):
    return {"path_loss": {"model": "free_space", "base_height_m": base_m, "terminal_height_m": terminal_m}}


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"tx_gain_dbi": 20, "rx_gain_dbi": 20, "distance_m": 1000}, {"fixed_link"}),
        ({"tx_gain_dbi": 30, "rx_gain_dbi": 19.9}, set()),
        ({"tx_gain_dbi": 30, "rx_gain_dbi": 30, "distance_m": 999}, set()),
        # Mid-way the zone's radius is 6.23 m and the earth's bulge 0.13 m. Diffraction ends at 0.552 of it, or 3.57 m.
        (heights(3.6, 3.6), set()),
        (heights(3.5, 3.5), {"path_blocked", "ground_assumed"}),
        (heights(3, 3) | {"distance_m": 15_000}, {"path_blocked", "ground_assumed", "beyond_horizon"}),
    ],
)
def test_it_says_when_it_is_the_wrong_tool(fields, expected):
    assert codes(ask("link-budget", HOP | fields)) == expected


def test_equal_heights_leave_free_space_as_it_is_and_come_as_a_pair():
    assert ask("link-budget", HOP | heights(2, 2))["path_loss_db"] == ask("link-budget", HOP)["path_loss_db"]
    alone = {"model": "free_space", "base_height_m": 10}
    assert refusal("link-budget", HOP, path_loss=alone).pointer == "/path_loss/terminal_height_m"


def test_the_numerics_take_no_unknown_name():
    with pytest.raises(ValueError, match="Suburban"):
        path_loss.hata(900, 30, 1.5, "Suburban", False)
    with pytest.raises(ValueError, match="SL"):
        path_loss.indoor_factory(3500, 8, 2, True, "SL")
