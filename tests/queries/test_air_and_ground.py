"""The gases, the slant distance, diffraction and the models' own shadowing, wherever a budget is drawn up."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from service.queries.batch import answer_batch
from tests.asking import LIMITS, MEMO, ask, close, codes, doubts, refusal
from tests.diffraction import smooth_earth_db
from tests.fixed_links import without
from tests.networks import METRES_PER_DEGREE, places_at
from tests.references import named
from tests.sheets import free_space_db, run

OXYGEN_DB_PER_M = 19.263433 / 1269  # at 60.93 GHz, from the reference cases
FREE = {"model": "free_space"}
LINK = {"frequency_mhz": 868, "path_loss": FREE, "tx_power_dbm": 20, "sensitivity_dbm": -120, "target_margin_db": 10}
AT_60_GHZ = LINK | {"frequency_mhz": 60_930, "accept": ["rain_not_modelled"]}
RMA = {"model": "tr38901", "scenario": "rma", "los": True, "base_height_m": 35, "terminal_height_m": 1.5}
BREAKPOINT_M = 2 * math.pi * 35 * 1.5 * 868e6 / 299792458
SITE = {"latitude_deg": 0, "longitude_deg": 10}


def high(base_m, terminal_m, model="free_space"):
    return {"path_loss": {"model": model, "base_height_m": base_m, "terminal_height_m": terminal_m}}


def places_north(*distances_m):
    return {"sites": [SITE]} | places_at([m / METRES_PER_DEGREE for m in distances_m], [10] * len(distances_m))


def test_the_formula_here_gives_the_reference_diffraction():
    for case in named("air-and-ground")[6:9]:
        link, heights_m = case["request"], list(case["request"]["path_loss"].values())[1:]
        found_db = smooth_earth_db(link["distance_m"], link["frequency_mhz"], *heights_m)
        assert found_db == close(case["expect"]["diffraction_loss_db"], 1e-7)


@pytest.mark.parametrize("model", ["free_space", "two_ray"])
def test_any_link_over_level_ground_has_its_diffraction_and_reaches_as_far_as_its_target_holds(model):
    draw, link = np.random.default_rng(36), LINK | high(10, 2, model) | {"distance_m": 1}
    spans = {"distance_m": (10, 3e5), "frequency_mhz": (30, 9e4), "base_height_m": (1, 900), "tx_power_dbm": (1, 60)}
    columns = {name: np.exp(draw.uniform(*np.log(span), 400)) for name, span in spans.items()}
    columns = {
        name: each.tolist() for name, each in (columns | {"terminal_height_m": draw.uniform(0.1, 30, 400)}).items()
    }
    found = ask("link-budget/columns", link=link, columns=columns)["columns"]
    for row, (d, mhz, hb, _, ht) in enumerate(zip(*columns.values(), strict=True)):
        whole_db = free_space_db(math.hypot(d, hb - ht), mhz) + smooth_earth_db(d, mhz, hb, ht)
        expected_db = max(whole_db - found["path_loss_db"][row], 0)
        assert found["diffraction_loss_db"][row] == pytest.approx(expected_db, abs=1e-6)

    rows = [row for row, m in enumerate(found["max_distance_m"]) if m and columns["distance_m"][row] < 2e5 and m != 2e5]
    assert len(rows) > 300
    columns = {name: [each[row] for row in rows] for name, each in columns.items()}
    reaches_m = np.array([found["max_distance_m"][row] for row in rows])
    for factor, meets in ((1, True), (1.001, False)):
        there = ask("link-budget/columns", link=link, columns=columns | {"distance_m": (factor * reaches_m).tolist()})
        assert {db >= 10 - 1e-9 for db in there["columns"]["margin_db"]} == {meets}


@pytest.mark.parametrize("los", [True, False])
@pytest.mark.parametrize("scenario", ["rma", "uma", "umi", "inh", "inf_dl"])
def test_the_gases_count_along_the_slant_path_in_the_reach_of_every_scenario(scenario, los):
    link = AT_60_GHZ | {"path_loss": RMA | {"scenario": scenario, "los": los}, "tx_power_dbm": 40}
    reach_m = ask("link-budget", link, distance_m=100)["max_distance_m"]
    there = ask("link-budget", link, distance_m=reach_m)
    assert there["gas_loss_db"] == close(OXYGEN_DB_PER_M * math.hypot(reach_m, 33.5), 1e-6)
    assert 160 - there["path_loss_db"] - there["gas_loss_db"] == close(10, 1e-10)


def test_a_cell_and_a_network_lose_to_the_gases():
    def spare_db(m):
        return 130 - free_space_db(m, 60_930) - OXYGEN_DB_PER_M * m

    cell = ask(
        "cell-coverage", AT_60_GHZ, target_margin_db=None, other_losses_db=10, distance_m=900, shadowing_sigma_db=4
    )
    area, _ = integrate.quad(lambda r: 2 * r * stats.norm.cdf(spare_db(900 * r) / 4), 0, 1)
    assert (cell["area_probability"], cell["gas_loss_db"]) == close((area, 900 * OXYGEN_DB_PER_M), 1e-6)
    network = ask("network", AT_60_GHZ | places_north(300, 900))
    assert network["margin_db"] == close([10 + spare_db(300), 10 + spare_db(900)], 1e-6)
    assert network["gas_loss_db"] == close([300 * OXYGEN_DB_PER_M, 900 * OXYGEN_DB_PER_M], 1e-6)
    assert network["verdict"] == ["pass", "fail"]


def test_each_added_loss_is_a_line_of_the_links_that_have_it_also_in_a_batch():
    links = [
        AT_60_GHZ | high(2, 2) | {"frequency_mhz": mhz, "distance_m": m} for mhz in (868.0, 6e4) for m in (9.0, 9e3)
    ]
    body = json.dumps({"items": [{"op": "link-budget", "request": link} for link in links * 3]}).encode()
    together = [each["result"] for each in json.loads(answer_batch(body, LIMITS, MEMO))["results"][:4]]
    for answers in (together, [ask("link-budget", link) for link in links]):
        added = [[item["label"] for item in each["line_items"][4:-5]] for each in answers]
        assert added == [[], ["Diffraction loss"], ["Gas loss"], ["Gas loss", "Diffraction loss"]]
        assert answers[3]["line_items"][-2]["running_total"] == close(answers[3]["margin_db"], 1e-12)


@pytest.mark.parametrize(("spare_db", "verdict"), [(0.1, "check"), (-0.1, "fail")])
def test_level_ground_holds_back_a_fail_only_if_a_clear_path_would_pass(spare_db, verdict):
    link = LINK | high(2, 2) | {"distance_m": 40_000, "tx_power_dbm": free_space_db(40_000, 868) - 110 + spare_db}
    assert ask("link-budget", link)["verdict"] == verdict
    assert ask("link-budget", link, accept=["ground_assumed"])["verdict"] == "fail"
    strong = ask("link-budget", link, tx_power_dbm=90)
    assert (strong["verdict"], codes(strong)) == ("pass", {"ground_assumed", "beyond_horizon", "path_blocked"})


def test_of_an_own_diffraction_and_ours_the_larger_counts():
    link, ours_db = LINK | high(2, 2) | {"distance_m": 40_000}, smooth_earth_db(40_000, 868, 2, 2)
    small, large = (ask("link-budget", link, diffraction_loss_db=db) for db in (1, 70))
    assert (small["diffraction_loss_db"], large["diffraction_loss_db"]) == (close(ours_db, 1e-9), 70)
    assert (small["verdict"], large["verdict"]) == ("check", "fail")


@pytest.mark.parametrize(
    ("fields", "gas_db", "verdict"),
    [
        ({"distance_m": 200_001}, 0, "check"),
        ({"distance_m": 200_001, "gas_loss_db": 0.5}, 0.5, "pass"),
        (high(1001, 2) | {"distance_m": 20_000}, 0, "check"),  # the air at sea level would take 304 dB
        (high(1001, 2) | {"distance_m": 2000}, 0, "pass"),  # and here 34 dB
        ({"distance_m": 3.6e7, "frequency_mhz": 4000}, 0, "pass"),
        ({"distance_m": 100, "frequency_mhz": 2e6}, 0, "check"),
    ],
)
def test_out_of_the_dense_air_only_an_own_figure_counts(fields, gas_db, verdict):
    answer = ask("link-budget", AT_60_GHZ | fields, tx_power_dbm=110)
    assert (answer["gas_loss_db"], answer["verdict"]) == (gas_db, verdict)
    assert doubts(answer) == ({"gases_not_modelled"} if verdict == "check" else set())


def test_a_reach_in_the_dense_air_ends_with_it():
    assert ask("link-budget", LINK, frequency_mhz=11_000, tx_power_dbm=70, distance_m=100)["max_distance_m"] == 200_000


def test_to_an_end_over_20_km_high_the_distance_is_the_slant_range_but_not_in_a_network():
    link = LINK | high(30_000, 2)
    answer = ask("link-budget", link, distance_m=600_000)
    assert (answer["path_loss_db"], answer["diffraction_loss_db"]) == (close(free_space_db(600_000, 868), 1e-12), 0)
    assert doubts(ask("link-budget", link, distance_m=800_000, tx_power_dbm=60)) == {"beyond_horizon"}
    assert refusal("link-budget", link, distance_m=1000).pointer == "/distance_m"
    (margin_db,) = ask("network", link | places_north(1000))["margin_db"]
    assert margin_db == close(140 - free_space_db(math.hypot(1000, 29_998), 868), 1e-9)


@pytest.mark.parametrize(
    ("less_db", "fields", "doubt"),
    [
        (1.1, {}, "below_free_space"),
        (0.9, {}, None),
        (0, {"frequency_mhz": 60_930, "target_margin_db": 0}, "gases_not_modelled"),
        (0, {"frequency_mhz": 60_930, "target_margin_db": -4}, None),  # it can bear the 15.2 dB
        (0, {"frequency_mhz": 60_930, "target_margin_db": -4, "gas_loss_db": 15}, None),
    ],
)
def test_a_given_loss_is_held_against_free_space_and_the_gases(less_db, fields, doubt):
    link = LINK | {"distance_m": 1000, "accept": ["rain_not_modelled"]} | fields
    loss_db = free_space_db(1000, link["frequency_mhz"]) - less_db
    answer = ask("link-budget", link, path_loss={"model": "fixed", "loss_db": loss_db})
    assert answer["margin_db"] == close(140 - loss_db - fields.get("gas_loss_db", 0), 1e-12)
    assert (answer["verdict"], doubts(answer)) == (("check", {doubt}) if doubt else ("pass", set()))


@pytest.mark.parametrize(
    ("exponent", "reference_db", "distance_m", "loss_db"),
    [
        (3.5, 115, 0.1, free_space_db(0.1, 868)),
        (3.5, 115, 500, 115 - 35 * math.log10(2)),
        (3.5, 80, 100, 60),  # under free space at its reference distance, and so by as much within it
        (1.5, 95, 100, 80),
        (1.5, 95, 100_000, 125),
    ],
)
def test_within_its_reference_distance_a_power_law_stays_over_free_space(exponent, reference_db, distance_m, loss_db):
    law = {
        "model": "log_distance",
        "exponent": exponent,
        "reference_distance_m": 1000,
        "reference_loss_db": reference_db,
    }
    answer = ask("link-budget", LINK, path_loss=law, distance_m=distance_m, target_margin_db=140 - loss_db)
    assert (answer["path_loss_db"], answer["max_distance_m"]) == close((loss_db, distance_m), 1e-9)


@pytest.mark.parametrize("tx_power_dbm", [-45, -19, 0])
def test_rural_shadowing_widens_at_the_breakpoint_and_the_reach_is_the_same_from_both_sides(tx_power_dbm):
    link = without(LINK, "target_margin_db") | {"path_loss": RMA, "tx_power_dbm": tx_power_dbm}
    link |= {"location_probability": 0.95, "fast_fading": False}
    near_m, far_m = (ask("link-budget", link, distance_m=100, shadowing_sigma_db=db)["max_distance_m"] for db in (4, 6))
    expected_m = far_m if far_m > BREAKPOINT_M else min(near_m, BREAKPOINT_M)
    assert (expected_m == BREAKPOINT_M) == (tx_power_dbm == -19)
    distances_m = [0.9 * BREAKPOINT_M, 1.1 * BREAKPOINT_M]
    singly = [ask("link-budget", link, distance_m=m) for m in distances_m]
    columns = ask("link-budget/columns", link=link, columns={"distance_m": distances_m})["columns"]
    assert [each["shadowing_sigma_db"] for each in singly] == columns["shadowing_sigma_db"] == [4, 6]
    assert [each["max_distance_m"] for each in singly] + columns["max_distance_m"] == close([expected_m] * 4, 1e-9)


def test_a_rural_cell_has_both_sigmas():
    link = without(LINK, "target_margin_db") | {"path_loss": RMA, "tx_power_dbm": -22}
    radii_m = (np.arange(4000) + 0.5) / 2000 * BREAKPOINT_M
    margins_db = ask("link-budget/columns", link=link, columns={"distance_m": radii_m.tolist()})["columns"]["margin_db"]
    covered = stats.norm.cdf(margins_db, scale=np.where(radii_m > BREAKPOINT_M, 6, 4))
    area = ask("cell-coverage", link, distance_m=2 * BREAKPOINT_M)["area_probability"]
    assert area == close(np.average(covered, weights=radii_m), 1e-6)


def test_a_network_has_its_scenarios_shadowing():
    link = LINK | {"path_loss": RMA | {"scenario": "umi", "los": False}, "location_probability": 0.9}
    answer = ask("network", link | places_north(2000))
    assert answer["location_probability"] == close([stats.norm.cdf(answer["margin_db"][0] / 7.82)], 1e-9)
    assert "the shadowing of TR 38.901 UMi NLOS, σ = 7.82 dB" in answer["assumed"]


def test_a_location_probability_with_no_sigma_is_a_doubt_and_0_settles_it():
    link = LINK | {"distance_m": 100, "location_probability": 0.9, "target_availability": 0.9}
    assert doubts(ask("link-budget", link)) == {"shadowing_not_set"}
    assert ask("link-budget", link, shadowing_sigma_db=0)["verdict"] == "pass"


@pytest.mark.parametrize(("step_db", "verdict"), [(-0.01, "check"), (0.01, "pass")])
def test_a_high_terminal_in_uma_passes_only_with_any_environment_height(step_db, verdict):
    """At 22.5 m, the highest is 21 m."""
    knee_m = 4 * 4 * 1.5 * 3.5e9 / 299792458
    worst_db = 28 + 40 * math.log10(math.hypot(900, 2.5)) + 20 * math.log10(3.5) - 9 * math.log10(knee_m**2 + 2.5**2)
    model = RMA | {"scenario": "uma", "base_height_m": 25, "terminal_height_m": 22.5}
    link = LINK | {"frequency_mhz": 3500, "distance_m": 900, "tx_power_dbm": worst_db - 110 + step_db}
    assert ask("link-budget", link, path_loss=model)["verdict"] == verdict


@pytest.mark.parametrize(
    ("fields", "site"),
    [
        (high(30, 1.5, "hata"), {}),
        (high(30, 1.5), {}),
        (high(30, 1.5, "two_ray"), {}),
        ({}, {"height_m": 30}),
        ({}, {}),
    ],
)
def test_no_place_far_past_the_horizon_passes(fields, site):
    request = LINK | fields | places_north(5000, 150_000) | {"sites": [SITE | site], "tx_power_dbm": 70}
    assert ask("network", request)["meets_target"] in ([True, None], [True, False])


def test_sites_that_may_disturb_each_other_give_no_pass():
    network = LINK | places_north(500) | {"sites": [SITE, SITE | {"longitude_deg": 10.1}], "site_selection": "best"}
    assert doubts(ask("network", network)) == {"interference_not_modelled"}
    for settled in ({"cell_load": 0}, {"interferers_inr_db": [3]}, {"site_selection": "any"}):
        assert ask("network", network | settled)["verdict"] == ["pass"]


def sheet(**cells):
    cells = {"path_loss": "free_space", "tx_power_dbm": 20, "sensitivity_dbm": -120, "target_margin_db": 10} | cells
    (row,) = run(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n")
    return row


@pytest.mark.parametrize("heading", ["Atmospheric loss (dB)", "Oxygen absorption (dB)", "gas_loss_db"])
@pytest.mark.parametrize("own_db", [0.5, 20])
def test_a_sheets_gas_loss_is_not_counted_twice(heading, own_db):
    row = sheet(frequency_mhz=60_930, distance_m=1000, **{heading: own_db, "Body loss (dB)": 3})
    expected_db = 137 - free_space_db(1000, 60_930) - max(own_db, 1000 * OXYGEN_DB_PER_M)
    assert float(row["margin_db"]) == pytest.approx(expected_db, abs=1e-5)


LOW = {"frequency_mhz": 868, "distance_m": 40_000, "tx_height_m": 2, "rx_height_m": 2}


def test_a_sheets_diffraction_is_not_counted_twice():
    row = sheet(**LOW, **{"Diffraction loss (dB)": 30})
    assert float(row["margin_db"]) == close(140 - free_space_db(40_000, 868) - smooth_earth_db(40_000, 868, 2, 2), 1e-9)


def test_a_sheets_own_margin_may_leave_out_what_we_add():
    row = sheet(**LOW, **{"Link margin (dB)": 16.7})
    assert (row["meets_target"], "own_result_differs" in row["warnings"]) == ("false", False)


def test_a_slant_range_does_not_gain_the_height_again():
    row = sheet(frequency_mhz=2400, tx_height_m=1000, rx_height_m=2, **{"Slant range (m)": 1005})
    assert float(row["path_loss_db"]) == close(free_space_db(1005, 2400), 1e-12)


def test_a_scenarios_sigma_among_earlier_results_does_not_outlive_the_scenario_in_silence():
    cells = {"frequency_mhz": 3500, "distance_m": 50, "base_height_m": 10, "terminal_height_m": 1.5, "los": "false"}
    row = sheet(**cells, path_loss="tr38901", scenario="umi") | {"assumed": ""}

    def again(**edits):
        return run(f"{','.join(row)}\n{','.join((row | edits).values())}\n")[0]

    assert (again()["shadowing_sigma_db"], again()["verdict"]) == ("7.82", "pass")
    assert again(los="true")["verdict"] == "check"
    assert again(los="true", shadowing_sigma_db="")["shadowing_sigma_db"] == "4"
    assert again(shadowing_sigma_db="9")["verdict"] == "pass"
