"""Invented sheets, each with an oddity of a real one. The margins are sums that can be done by hand."""

import pytest

from tests.diffraction import smooth_earth_db
from tests.servers import ROOT
from tests.sheets import answer, run

SETTINGS = {
    "two_header_rows.csv": {"path_loss": "free_space"},
    "portuguese.csv": {"path_loss": "free_space"},
    "prbs.csv": {"subcarrier_spacing_hz": "30000"},
    "satellite.csv": {"frequency_mhz": "437", "sensitivity_dbm": "-118"},
}


def rows_of(name, **parameters):
    data = (ROOT / "tests/data/sheets" / name).read_bytes()
    return run(data, ";" if name == "portuguese.csv" else ",", **parameters)


def number(cell):
    return pytest.approx(float(cell.replace(",", ".")), abs=0.006)


# For each row: the margin in dB, the verdict, and words of its warnings.
RIGHT = {
    "direction_column.csv": [(26, "pass"), (7, "fail")],
    "both_directions.csv": [(7, "fail")],
    "ul_dl_prefix.csv": [(9, "fail")],
    "groups_ul_dl.csv": [(22, "check", "other direction, which is incomplete")],
    "groups_summed.csv": [(14, "check", "Outdoor", "In car", "Indoor")],
    "two_header_rows.csv": [
        (19.01, "check", "fixed_link"),
        (20.50 - 14.5 * 0.0161, "check", "rain"),
        (2.84, "check", "fixed_link"),
    ],
    "portuguese.csv": [
        (19.01, "check", "fixed_link"),
        (20.50 - 14.5 * 0.0161, "check", "rain"),
        (2.84, "check", "fixed_link"),
    ],
    "transposed_sections.csv": [(23, "pass")],
    "merged_across.xlsx": [(4.49, "fail")] * 3,
    "silent_losses.csv": [(-27, "check", "'Rain'", "'Indoor'")],
    "negative_losses.csv": [(29, "check", "'Penetration loss (dB)' is -20 dB")],
    "eirp_and_power.csv": [(10, "check", "'EIRP (dBm)'")],
    "antennas_no_combiner.csv": [(10, "check", "'Rx antennas'", "Give combiner")],
    "eirp_cap.csv": [(35, "fail", "over_eirp_limit")],
    "edge_probability.csv": [(10.66, "pass", "leaves out fast fading")],
    "los_rayleigh.csv": [(26.26, "check", "fixed_link")],
    "60ghz.csv": [(40.41 - 0.19 * 14.778, "pass"), (26.45 - 3 * 14.778, "fail", "fixed_link")],
    "fresnel.csv": [
        (23.26 - smooth_earth_db(20_000, 5800, 7, 7), "pass", "path_blocked"),
        (17.24 - smooth_earth_db(40_000, 5800, 7, 7), "check", "ground_assumed"),
    ],
    "prbs.csv": [(13.91, "")],
    "cellular.csv": [(margin_db, "fail", "shadow_margin_only") for margin_db in (3.81, 1.06, 3.81 - 20, 1.06 - 20)],
    "symbol_column.csv": [(26.7, "", "fixed_link")],
    "satellite.csv": [(19.01, "")],
    "fspl.csv": [(16.2, "")],
}


@pytest.mark.parametrize("name", RIGHT)
def test_each_row_has_the_right_margin_and_verdict(name):
    for row, (margin_db, verdict, *words) in zip(rows_of(name, **SETTINGS.get(name, {})), RIGHT[name], strict=True):
        assert (number(row["margin_db"]), row["verdict"], row["error"]) == (margin_db, verdict, "")
        assert [each for each in words if each not in row["warnings"]] == []
        assert bool(row["warnings"]) == bool(words)


@pytest.mark.parametrize(("name", "other_db"), [("both_directions.csv", 26), ("ul_dl_prefix.csv", 27)])
def test_the_uplink_limits(name, other_db):
    (row,) = rows_of(name)
    assert (row["limiting_direction"], number(row["other_margin_db"])) == ("uplink", other_db)


def test_an_array_formula_with_no_stored_value_fails_each_of_its_rows():
    assert ["has no stored value" in row["error"] for row in rows_of("array_formula.xlsx")] == [True] * 3


def test_an_edge_probability_alone_gives_a_need_and_a_reach():
    (row,) = rows_of("edge_probability.csv")
    assert number(row["required_margin_db"]) == 6 * 1.6449
    assert float(row["max_distance_m"]) > 400


def test_a_dish_link_says_that_rayleigh_was_assumed():
    assert rows_of("los_rayleigh.csv")[0]["assumed"].endswith("Rayleigh fading; one antenna")


def test_resource_blocks_set_the_noise_and_ask_for_their_spacing():
    assert number(rows_of("prbs.csv", subcarrier_spacing_hz="30000")[0]["sensitivity_dbm"]) == -105.91
    assert "column subcarrier_spacing_hz" in rows_of("prbs.csv")[0]["error"]


@pytest.mark.parametrize(
    ("name", "parameters", "verdict"),
    [
        ("los_rayleigh.csv", {"fading": "rice", "k_factor_db": "15"}, "pass"),
        ("los_rayleigh.csv", {"accept": "fixed_link"}, "fail"),
        ("60ghz.csv", {"oxygen_loss": "3"}, "pass"),
        ("silent_losses.csv", {"rename": ["Rain=other_losses_db", "Indoor="]}, "fail"),
        ("groups_summed.csv", {"rename": ["Vehicle loss (dB)=", "Indoor: Building loss (dB)="]}, "pass"),
        ("groups_summed.csv", {"accept": "groups_added"}, "fail"),
        ("groups_ul_dl.csv", {"rename": ["Uplink: Interference margin (dB)="]}, "pass"),
        ("eirp_and_power.csv", {"rename": ["Tx power (dBm)="]}, "pass"),
        ("antennas_no_combiner.csv", {"combiner": "mrc", "power_correlation": "0"}, "pass"),
        ("both_directions.csv", {"direction": "DL"}, "pass"),
    ],
)
def test_each_doubt_can_be_settled(name, parameters, verdict):
    assert rows_of(name, **parameters)[0]["verdict"] == verdict


@pytest.mark.parametrize("name", RIGHT)
def test_each_output_gives_the_same_when_it_is_run_again(name):
    data, settings = (ROOT / "tests/data/sheets" / name).read_bytes(), SETTINGS.get(name, {})
    first = answer(data, format="csv", **settings)
    assert answer(first, **settings).decode("utf-8-sig").splitlines() == first.decode("utf-8-sig").splitlines()
