"""The ground under a hop, against the formulas as they are printed."""

import math
import random
from itertools import accumulate

import pytest

from tests.asking import ask, close, codes, doubts, refusal
from tests.diffraction import profile_db, smooth_earth_db
from tests.fixed_links import HOP, P530_17, P530_18, VIGANTS, multipath_outages, without

LINK = HOP | {"frequency_mhz": 6000, "distance_m": 40_000, "multipath": VIGANTS, "tx_power_dbm": 30}
MASTS = {"tx_height_m": 20, "rx_height_m": 30}
RIDGE = LINK | MASTS | {"terrain_elevations_m": [100, 60, 60, 160, 60, 60, 60, 60, 90]}


def at_altitudes(tx_m, rx_m, method=P530_17, **more):
    return {"multipath": method | {"tx_altitude_m": tx_m, "rx_altitude_m": rx_m, **more}}


def drawn(seed):
    draw = random.Random(seed)
    steps = [draw.gauss(0, 10 ** draw.uniform(-1, 1)) for _ in range(draw.choice([2, 5, 200]))]
    path = {"distance_m": draw.uniform(2000, 70_000), "frequency_mhz": 1000 * draw.choice([1.5, 6, 23])}
    masts = {name: draw.uniform(2, 50) for name in MASTS}
    return LINK | path | masts | {"terrain_elevations_m": list(accumulate(steps, initial=2000))}


def test_a_profile_loses_what_the_printed_formulas_give():
    links = list(map(drawn, range(60)))
    names = "distance_m", "frequency_mhz", "terrain_elevations_m", *MASTS
    expected = [profile_db(*map(link.get, names)) for link in links]
    assert [ask("fixed-link", link)["diffraction_loss_db"] for link in links] == pytest.approx(expected, abs=1e-3)
    assert 10 < expected.count(0) < 40


def test_the_worst_obstacle_of_a_ridge():
    answer = ask("fixed-link", RIDGE, target_availability=0.9999)
    over_m, radius_m = 160 + 15_000 * 25_000 / (2 * 8_495_000) - 120, math.sqrt(299.792458 / 6000 * 15_000 * 25 / 40)
    assert (answer["obstacle_distance_m"], answer["fresnel_clearance"]) == close((15_000, -over_m / radius_m), 1e-12)
    assert answer["extra_mast_height_m"] == close(over_m + 0.6 * radius_m, 1e-12)
    assert answer["margin_db"] == close(ask("fixed-link", LINK)["margin_db"] - answer["diffraction_loss_db"], 1e-12)
    assert (answer["verdict"], answer["max_distance_m"], "path_blocked" in codes(answer)) == ("fail", None, True)
    assert answer["line_items"][-1]["running_total"] == close(answer["margin_db"] - answer["required_margin_db"], 1e-9)


@pytest.mark.parametrize("has_profile", [True, False])
def test_masts_that_are_higher_by_the_extra_height_just_clear_the_path(has_profile):
    raised = 0
    for seed in range(20):
        link = drawn(seed) if has_profile else without(drawn(seed), "terrain_elevations_m")
        if extra_m := ask("fixed-link", link)["extra_mast_height_m"]:
            raised += 1
            answer = ask("fixed-link", link | {name: link[name] + extra_m for name in MASTS})
            assert answer["fresnel_clearance"] == close(0.6, 1e-9)
            assert "path_blocked" not in codes(answer)
    assert raised > 8


@pytest.mark.parametrize(
    ("fields", "heights_m", "verdict"),
    [
        (MASTS, (20, 30), "check"),
        (at_altitudes(20, 30), (20, 30), "fail"),
        (at_altitudes(520, 535) | MASTS, (20, 35), "check"),
        (MASTS | {"tx_ground_m": 505, "rx_ground_m": 500}, (25, 30), "check"),
        (MASTS | {"tx_ground_m": -400, "rx_ground_m": -400}, (20, 30), "fail"),
        (at_altitudes(520, 530, P530_18, terrain_altitude_m=500), (20, 30), "fail"),
        (at_altitudes(520, 530, P530_18, terrain_altitude_m=510) | MASTS, (20, 30), "fail"),
        (at_altitudes(120, 1500, P530_18, terrain_altitude_m=500), (120, 1500), "pass"),
    ],
)
def test_level_ground_lies_at_the_altitudes_that_are_known(fields, heights_m, verdict):
    answer = ask("fixed-link", LINK | fields, target_margin_db=28)
    assert answer["diffraction_loss_db"] == close(smooth_earth_db(40_000, 6000, *heights_m), 1e-5)
    assert (answer["verdict"], doubts(answer)) == (verdict, {"ground_assumed"} if verdict == "check" else set())


def test_a_hop_that_would_fail_without_the_diffraction_fails():
    assert ask("fixed-link", LINK | MASTS, target_margin_db=31)["verdict"] == "fail"


@pytest.mark.parametrize("fields", [at_altitudes(-300, -280), MASTS | {"clutter_height_m": 15}])
def test_ground_that_cannot_be_counted_holds_back_a_pass(fields):
    assert ask("fixed-link", LINK | fields, target_margin_db=10)["verdict"] == "check"


@pytest.mark.parametrize("target", [{"target_margin_db": 20}, {"target_availability": 0.999}])
def test_the_reach_ends_where_the_ground_takes_the_margin(target):
    link = LINK | MASTS | target | {"accept": ["selective_fading_not_modelled"]}
    reach_m = ask("fixed-link", link)["max_distance_m"]
    within, beyond = (ask("fixed-link", link, distance_m=reach_m * share) for share in (1 - 1e-8, 1 + 1e-8))
    assert (within["meets_target"], beyond["meets_target"], within["diffraction_loss_db"] > 1) == (True, False, True)


def test_with_no_fading_the_reach_ends_where_the_ground_leaves_no_margin():
    link = without(LINK, "multipath", "rain_rate_mm_h") | dict.fromkeys(MASTS, 1)
    link |= {"frequency_mhz": 2400, "distance_m": 1000, "tx_power_dbm": -20}
    reach_m = ask("fixed-link", link, target_availability=0.99)["max_distance_m"]
    assert ask("fixed-link", link, distance_m=reach_m)["margin_db"] == pytest.approx(0, abs=1e-9)


def test_clutter_stands_on_the_profile_from_50_m_off_each_end():
    link = LINK | MASTS | {"distance_m": 2000, "terrain_elevations_m": [0] * 101, "clutter_height_m": 22}
    expected_db = profile_db(2000, 6000, [0] * 3 + [22] * 95 + [0] * 3, 20, 30)
    assert ask("fixed-link", link)["diffraction_loss_db"] == close(expected_db, 1e-5)


def test_the_larger_of_an_own_loss_and_ours_counts():
    losses_db = [ask("fixed-link", RIDGE, diffraction_loss_db=own_db)["diffraction_loss_db"] for own_db in (5, 50)]
    assert losses_db == close([profile_db(40_000, 6000, RIDGE["terrain_elevations_m"], 20, 30), 50], 1e-5)


def test_a_hop_over_water_grazes_its_surface_and_not_its_floor():
    answer = ask("fixed-link", LINK | MASTS, terrain_elevations_m=[2, -80, -300, -80, 1])
    assert answer["diffraction_loss_db"] == close(profile_db(40_000, 6000, [2, 0, 0, 0, 1], 20, 30), 1e-5)
    offshore = LINK | MASTS | {"terrain_elevations_m": [-80, -80, -300, -80, 1], "target_margin_db": 10}
    assert doubts(ask("fixed-link", offshore)) == {"terrain_differs"}
    answer = ask("fixed-link", offshore, tx_ground_m=0)
    assert answer["diffraction_loss_db"] == close(profile_db(40_000, 6000, [0, 0, 0, 0, 1], 20, 30), 1e-5)
    assert answer["verdict"] == "pass"


def test_a_profile_gives_the_altitudes():
    link = RIDGE | {"tx_height_m": 120, "multipath": without(P530_17, "tx_altitude_m", "rx_altitude_m")}
    answer = ask("fixed-link", link)
    expected, _, _ = multipath_outages(link | at_altitudes(220, 120), answer["margin_db"])
    assert answer["multipath_outage"] == close(expected, 1e-9)


@pytest.mark.parametrize(
    ("ground_m", "spare_db", "verdict"),
    [(100, -0.2, "fail"), (115, -0.2, "check"), (115, -5, "fail"), (330, 5, "check")],
)
def test_a_stated_elevation_that_is_not_the_profiles_is_a_doubt_where_it_could_matter(ground_m, spare_db, verdict):
    margin_db = ask("fixed-link", RIDGE)["margin_db"]
    answer = ask("fixed-link", RIDGE, tx_ground_m=ground_m, target_margin_db=margin_db - spare_db)
    assert (answer["margin_db"], answer["verdict"]) == (margin_db, verdict)


def test_a_mast_as_high_as_a_hill_may_be_an_altitude():
    assert doubts(ask("fixed-link", RIDGE, tx_height_m=900, target_margin_db=0)) == {"unlikely_height"}


@pytest.mark.parametrize(
    ("link", "pointer"),
    [
        (without(RIDGE, "rx_height_m"), "/rx_height_m"),
        (RIDGE | {"terrain_elevations_m": [0, -32768, 0]}, "/terrain_elevations_m/1"),
        (RIDGE | {"terrain_elevations_m": [0, 0]}, "/terrain_elevations_m"),
        (HOP | {"multipath": without(P530_17, "rx_altitude_m")}, "/multipath/rx_altitude_m"),
    ],
)
def test_refusal(link, pointer):
    assert refusal("fixed-link", link).pointer == pointer
