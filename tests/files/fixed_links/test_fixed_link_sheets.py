"""Sheets of fixed links in planners' words. Each row is held to the request that a reader would write for it."""

import csv
import io
import json
import math

import openpyxl
import pytest

from service.files.kinds.hops.columns import OWN_COLUMNS, VOCABULARY
from service.files.kinds.operations import FIXED_LINK_CSV, FIXED_LINK_PREVIEW
from tests import sheets
from tests.asking import ask, close
from tests.benchmarks.speed.fixed_links import sheet_of
from tests.diffraction import smooth_earth_db
from tests.fixed_links import HOP, P530_17, P530_18, VIGANTS, rain_loss_db, without
from tests.references import DATA
from tests.servers import ROOT

ROW = without(HOP, "multipath") | without(P530_17, "method") | {"target_availability": 0.999}
REQUEST = HOP | {"target_availability": 0.999}
NO_CLIMATE = dict.fromkeys(without(P530_17, "method"))
COMPARED = "margin_db", "rain_outage", "multipath_outage", "required_margin_db", "max_distance_m", "fresnel_clearance"


def run(data, **parameters):
    rows = sheets.run(data, operation=FIXED_LINK_CSV, **parameters)
    return [{name.removeprefix("result_"): cell for name, cell in row.items()} for row in rows]


def run_file(name, **parameters):
    (path,) = DATA.glob(f"*/{name}")
    return run(path.read_bytes(), **parameters)


def one_row(cells=(), **parameters):
    """ROW with these cells, and without those that are None."""
    row, text = {heading: cell for heading, cell in (ROW | dict(cells)).items() if cell is not None}, io.StringIO()
    csv.writer(text).writerows([row, row.values()])
    return run(text.getvalue(), **parameters)[0]


def test_an_antenna_height_that_names_no_end_is_that_of_both():
    cells = NO_CLIMATE | {"climate_factor": 1, "distance_m": 60_000, "Antenna height (m)": 20}
    lost_db = smooth_earth_db(60_000, HOP["frequency_mhz"], 20, 20)
    assert float(one_row(cells)["diffraction_loss_db"]) == close(lost_db, 1e-4)
    assert float(one_row(cells | {"tx_height_m": 200, "rx_height_m": 200})["diffraction_loss_db"]) == 0 < lost_db


def check(row, request, rel=1e-9):
    assert row["error"] == ""
    answer = ask("fixed-link", request)
    expected = {name: answer[name] for name in COMPARED if answer[name] is not None}
    assert {name: float(row[name].replace(",", ".")) for name in COMPARED if row[name]} == close(expected, rel)
    return answer


def test_thirty_mixed_links_from_5_8_to_80_ghz():
    rows = run_file("thirty.csv")
    for row in rows:
        given = {heading: float(cell) for heading, cell in list(row.items())[3:24] if cell[-1:].isdigit()}
        request = {
            "frequency_mhz": 1000 * given["Freq (GHz)"],
            "distance_m": 1000 * given["Path length (km)"],
            "polarization": {"H": "horizontal", "V": "vertical"}[row["Pol"]],
            "tx_power_dbm": given["Tx power (dBm)"],
            "sensitivity_dbm": given["Rx threshold (dBm)"],
            "rain_rate_mm_h": given.get("R0.01 (mm/h)"),
            "rain_zone": row["Rain zone"] or None,
            "diversity_spacing_m": given.get("Dish spacing (m)") or None,
            "dispersive_fade_margin_db": given.get("DFM (dB)"),
            "target_availability": given["Target availability (%)"] / 100,
        }
        altitudes = {}
        for end, site in (("tx", "A"), ("rx", "B")):
            request[f"{end}_gain_dbi"] = given[f"Dish gain {site} (dBi)"]
            request[f"{end}_loss_db"] = given[f"Feeder loss {site} (dB)"]
            request[f"{end}_height_m"] = given[f"Tower height {site} (m)"]
            altitudes[f"{end}_altitude_m"] = given.get(f"Elevation {site} (m)", 0) + request[f"{end}_height_m"]
        if "C factor" in given:
            request["multipath"] = VIGANTS | {"climate_factor": given["C factor"]}
        if "dN1" in given:
            request["multipath"] = {"method": "p530_17", "dn1": given["dN1"], "latitude_deg": given["Lat"], **altitudes}
        meets_target = check(row, request)["meets_target"]
        assert row["verdict"] == ("check" if row["Link"] == "L04" else "pass" if meets_target else "fail")
    assert len(rows) == 30


@pytest.mark.slow
def test_many_rows_of_every_method_are_their_requests():
    for row in run(sheet_of(150))[::3]:
        cells = {name: cell for name, cell in list(row.items())[1:] if name in VOCABULARY.columns and cell}
        cells = {name: cell if cell.isalpha() else float(cell) for name, cell in cells.items()}
        method = "vigants" if "climate_factor" in cells else "p530_17" if "dn1" in cells else "p530_18"
        climate = {name: cells.pop(name) for name in VIGANTS | P530_17 | P530_18 if name in cells}
        cells["polarization"] = {"H": "horizontal", "V": "vertical"}[cells["polarization"]]
        check(row, without(cells, "eirp_dbm") | {"multipath": {"method": method, **climate}})


def test_both_directions_in_feet_with_coordinates_and_the_planners_own_results():
    long, short = run_file("us_paths.csv")
    b_to_a = {
        "frequency_mhz": 6175,
        "distance_m": 6_371_008.8 * math.radians(20 / 60),
        "polarization": "vertical",
        "tx_power_dbm": 28,
        "tx_gain_dbi": 38.8,
        "tx_loss_db": 1.9,
        "rx_gain_dbi": 41.3,
        "rx_loss_db": 2.1,
        "sensitivity_dbm": -71,
        "tx_height_m": 220 * 0.3048,
        "rx_height_m": 250 * 0.3048,
        "tx_ground_m": 3010 * 0.3048,
        "rx_ground_m": 2800 * 0.3048,
        "rain_rate_mm_h": 49,
        "multipath": VIGANTS,
        "diversity_spacing_m": 35 * 0.3048,
        "dispersive_fade_margin_db": 52,
        "target_availability": 0.99999,
    }
    answer = check(long, b_to_a)
    assert (long["limiting_direction"], long["verdict"], short["verdict"]) == ("b_to_a", "pass", "pass")
    assert float(long["other_margin_db"]) == close(answer["margin_db"] + 2, 1e-12)
    assert float(long["path_length_m"]) == close(b_to_a["distance_m"], 1e-9)
    assert short["diversity_improvement"] == "1"
    assert "'Rain attenuation (dB)' was not counted" in long["warnings"]


def test_adaptive_modes_side_by_side():
    slowest, named, fewer = run_file("acm.csv")
    modes = [
        {"sensitivity_dbm": threshold, "tx_power_dbm": power, "rate_mbps": rate}
        for threshold, power, rate in ((-84, 24, 85), (-64, 21, 360), (-54, 19, 490))
    ]
    climate = {"method": "p530_17", "dn1": -405, "latitude_deg": -36.5, "tx_altitude_m": 274, "rx_altitude_m": 324}
    request = without(HOP, "sensitivity_dbm") | {"frequency_mhz": 18000, "tx_gain_dbi": 39, "rx_gain_dbi": 39}
    request |= {"rain_rate_mm_h": 42, "modes": modes, "target_availability": 0.99995}

    answer = check(slowest, request | {"distance_m": 6700, "polarization": "vertical", "multipath": climate})
    assert float(slowest["mean_rate_mbps"]) == close(answer["mean_rate_mbps"], 1e-12)
    assert slowest["mode_availabilities"].endswith(f"2048QAM {100 * answer['modes'][2]['availability']:.5f} %")
    assert "slowest mode, QPSK" in slowest["assumed"]

    climate |= {"latitude_deg": -36.6, "tx_altitude_m": 324, "rx_altitude_m": 301}
    answer = check(named, request | {"distance_m": 9400, "multipath": climate} | without(modes[1], "rate_mbps"))
    assert float(named["mean_rate_mbps"]) == close(answer["mean_rate_mbps"], 1e-12)
    assert (named["verdict"], fewer["mode_availabilities"].count("%")) == ("fail", 2)


def test_modes_without_rates_have_availabilities_and_no_mean_rate():
    row = one_row({"sensitivity_dbm": None, "64QAM sensitivity": -60, "4-QAM sensitivity": -68, "EIRP (dBm)": 56})
    check(row, REQUEST)
    faster = ask("fixed-link", HOP, sensitivity_dbm=-60)["availability"]
    assert row["mode_availabilities"].endswith(f"64QAM {100 * faster:.5f} %")
    assert (row["mean_rate_mbps"], row["verdict"]) == ("", "pass")


def test_portuguese():
    (row,) = run_file("enlaces.csv", separator=";")
    radios = {"tx_power_dbm": 21, "tx_gain_dbi": 37, "rx_gain_dbi": 37, "sensitivity_dbm": -70}
    path = {"frequency_mhz": 15000, "distance_m": 7500, "polarization": "vertical", "rain_rate_mm_h": 95}
    check(row, radios | path | {"multipath": VIGANTS, "target_availability": 0.9999})


@pytest.mark.parametrize("name", ["60ghz.csv", "fresnel.csv", "los_rayleigh.csv"])
def test_without_a_climate_a_hop_has_its_margin_and_no_availability(name):
    climate = {"polarization": "V", "rain_zone": "K", "climate_factor": "1"}
    for row, whole in zip(run_file(name), run_file(name, **climate), strict=True):
        assert (row["margin_db"], row["availability"], row["error"]) == (whole["margin_db"], "", "")
        assert "missing_climate" in row["warnings"]
        may_work = float(row["margin_db"]) + float(row["diffraction_loss_db"]) > 0
        assert row["verdict"] == ("check" if may_work else "fail")


@pytest.mark.parametrize(("least_db", "verdict"), [(20, "pass"), (25, "fail")])
def test_without_a_climate_or_a_polarization_a_least_margin_still_gives_a_verdict(least_db, verdict):
    row = one_row(
        NO_CLIMATE | dict.fromkeys(("rain_rate_mm_h", "polarization", "target_availability")),
        target_margin_db=str(least_db),
    )
    assert (row["verdict"], float(row["margin_db"])) == (verdict, close(ask("fixed-link", HOP)["margin_db"], 1e-12))


def test_at_60_ghz_oxygen_ends_the_long_hop_and_bounds_the_short_ones_reach():
    short, long = run_file("60ghz.csv", polarization="V", rain_zone="K")
    assert (short["verdict"], long["verdict"], long["availability"]) == ("pass", "fail", "0")
    assert float(long["margin_db"]) == close(164 - sheets.free_space_db(3000, 60000) - 3 * 14.778, 1e-4)
    reach_m = float(short["max_distance_m"])
    link = {"frequency_mhz": 60000, "distance_m": reach_m, "polarization": "vertical", "rain_rate_mm_h": 42}
    assert 154 - sheets.free_space_db(reach_m, 60000) - 14.778 * reach_m / 1000 == close(rain_loss_db(link, 0.01), 1e-4)


def test_a_fail_over_level_ground_that_nobody_gave_is_a_doubt():
    climate = {"polarization": "V", "rain_zone": "E", "climate_factor": "1"}
    grazing, beyond_horizon = run_file("fresnel.csv", **climate)
    assert (grazing["verdict"], grazing["to_check"]) == ("check", "ground_assumed")
    assert round(float(grazing["fresnel_clearance"]), 2) == 0.07
    assert float(beyond_horizon["fresnel_clearance"]) < 0
    assert [row["verdict"] for row in run_file("fresnel.csv", accept="ground_assumed", **climate)] == ["fail", "fail"]


def test_level_ground_lies_at_the_lower_ends_elevation():
    settings = {"rain_rate_mm_h": "30", "climate_factor": "1", "target_margin_db": "25"}
    rows = run((DATA / "field" / "hops" / "hills.csv").read_bytes(), **settings)
    loss_db = smooth_earth_db(35_000, 7500, 20, 20)
    assert [float(row["diffraction_loss_db"]) for row in rows] == close([loss_db, loss_db, 0], 1e-5)
    assert float(rows[2]["margin_db"]) - float(rows[0]["margin_db"]) == close(loss_db, 1e-5)
    assert float(rows[2]["fresnel_clearance"]) > 1
    # Between two hills there may be a valley, but nothing lies under the sea.
    assert [row["verdict"] for row in rows] == ["fail", "check", "pass"]


LOW = NO_CLIMATE | {"climate_factor": 1, "tx_height_m": 6, "rx_height_m": 6, "target_availability": None}
LOW_DB, CLEAR_MARGIN_DB = smooth_earth_db(15_000, 11_000, 6, 6), 160 - sheets.free_space_db(15_000, 11_000) - 0.24


@pytest.mark.parametrize("heading", ["Diffraction loss (dB)", "Obstruction loss (dB)", "diffraction_loss_db"])
@pytest.mark.parametrize("own_db", [5, 20])
def test_of_a_sheets_own_diffraction_and_ours_the_larger_counts(heading, own_db):
    row = one_row(LOW | {heading: own_db, "Radome loss (dB)": 1})
    assert float(row["margin_db"]) == pytest.approx(CLEAR_MARGIN_DB - 1 - max(own_db, LOW_DB), abs=0.01)


@pytest.mark.parametrize(("lost_db", "differs"), [(0, False), (LOW_DB, False), (LOW_DB / 2, True)])
def test_a_sheets_own_margin_may_have_our_diffraction_or_not(lost_db, differs):
    row = one_row(LOW | {"Calculated margin (dB)": round(CLEAR_MARGIN_DB - lost_db, 1)})
    assert ("own_result_differs" in row["warnings"]) == differs


NO_GAINS = dict.fromkeys(("tx_gain_dbi", "rx_gain_dbi"))


@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        ({"Dish (m)": 0.9}, {"tx_dish_diameter_m": 0.9, "rx_dish_diameter_m": 0.9}),
        ({"Radio: Dish (ft)": 3}, {"tx_dish_diameter_m": 0.9144, "rx_dish_diameter_m": 0.9144}),
        ({"Dish A": "3 ft", "Dish B": "120 cm"}, {"tx_dish_diameter_m": 0.9144, "rx_dish_diameter_m": 1.2}),
        ({"dish_m": 1, "tx_gain_dbi": 36}, {"tx_gain_dbi": 36, "rx_dish_diameter_m": 1}),
        ({"Dish size (m)": "big", "Dish gain (dBi)": 36}, {"tx_gain_dbi": 36, "rx_gain_dbi": 36}),
        ({"Dish size (m)": 1, "tx_power_dbm": None, "EIRP (dBm)": 56}, {"tx_gain_dbi": 36, "rx_dish_diameter_m": 1}),
        (
            {"Antenna diameter (m)": 1, "Antenna efficiency (%)": 70, "other_gains_db": 2},
            {"tx_dish_diameter_m": 1, "rx_dish_diameter_m": 1, "dish_efficiency": 0.7, "tx_power_dbm": 22},
        ),
    ],
)
def test_a_dishs_diameter_stands_in_for_its_gain(cells, fields):
    row = one_row(NO_GAINS | cells)
    check(row, without(REQUEST, *NO_GAINS) | fields)
    assert row["verdict"] == "pass"


def test_each_directions_eirp_is_that_of_its_own_dish():
    cells = NO_GAINS | {"Dish A (m)": 0.6, "Dish B (m)": 1.8, "max_eirp_dbm": 60}
    row = one_row(cells)
    assert (row["limiting_direction"], row["verdict"]) == ("b_to_a", "fail")
    assert "Dish A (m): For the direction a_to_b: Must be" in one_row(cells | {"Dish A (m)": 60})["error"]


def test_an_unknown_polarization_holds_back_only_a_fail_that_the_vertical_might_pass():
    target = {"target_availability": 0.9999}
    horizontal, vertical = (ask("fixed-link", HOP | target, polarization=each) for each in ("horizontal", "vertical"))
    just_dbm = HOP["tx_power_dbm"] + vertical["required_margin_db"] - horizontal["margin_db"]
    rows = [one_row(target | {"polarization": None, "tx_power_dbm": just_dbm - less_db}) for less_db in (0, 3)]
    assert [row["verdict"] for row in rows] == ["check", "fail"]


def test_a_workbook_for_a_customer():
    data = (DATA / "fixed_links" / "acm.csv").read_bytes().replace(b"Band (GHz)", b"Licence band")
    workbook = sheets.answer(data, FIXED_LINK_CSV, format="xlsx", frequency_ghz="18", rename=["Licence band="])
    sheet, account = openpyxl.load_workbook(io.BytesIO(workbook))
    hidden = {at for each in sheet.column_dimensions.values() if each.hidden for at in range(each.min, each.max + 1)}
    shown = {
        column[0].value: [cell.value for cell in column[1:]]
        for column in sheet.columns
        if column[0].column not in hidden
    }
    modes = ["availability_qpsk", "availability_256qam", "availability_2048qam"]
    assert list(shown) == [
        *("Hop ID", "Near end", "Far end", "path_length_m", "margin_db", "availability", "downtime_s_per_year"),
        *("required_margin_db", "verdict", "spare_db", "band_ghz", *modes),
    ]
    assert [shown[modes[0]][0], shown[modes[1]][1], shown[modes[2]][2]] == [*shown["availability"][:2], None]
    assert shown["band_ghz"] == [18] * 3
    messages = [line[3] for line in account.values if line[0] == "extrapolated"]
    assert len(messages) == len(set(messages)) > 0
    again = run(workbook, frequency_ghz="18", rename=["Licence band="])
    assert list(again[0]) == [cell.value for cell in sheet[1]]


def test_a_short_dish_link_has_no_rayleigh_fading():
    (row,) = run_file("los_rayleigh.csv", polarization="V", rain_zone="E")
    assert float(row["margin_db"]) == close(140 - sheets.free_space_db(2000, 5800) - 0.0186, 1e-5)
    assert (row["verdict"], row["multipath_outage"]) == ("pass", "0")
    assert "no multipath fading" in row["assumed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "fields"),
    [
        *[
            ({"rain_rate_mm_h": None, heading: 60}, {})
            for heading in ("R0.01", "R 0.01% (mm/hr)", "R001", "Rain (mm/h)", "Rainfall rate R0,01", "rain_rate")
        ],
        ({"rain_rate_mm_h": None, "Rain region": "zone l"}, {}),
        ({"Rain zone": "P"}, {}),
        ({"polarization": None, "Pol.": "RHCP"}, {"polarization": "circular"}),
        ({"polarization": "V/H"}, {}),
        ({"tx_gain_dbi": None, "rx_gain_dbi": None, "Dish gain (dBi)": 36}, {}),
        ({"tx_gain_dbi": None, "rx_gain_dbi": None, "Dish gain": 36, "other_gains_db": 2}, {"rx_gain_dbi": 38}),
        ({"Sa (m)": 40}, {"multipath": P530_17 | {"terrain_roughness_m": 40}}),
        ({"latitude_deg": None, "Lat A": 46.9, "Lat B": 47.1}, {}),
        ({"tx_altitude_m": None, "Site A elevation (m)": 400, "Mast A (m)": 20}, {"tx_height_m": 20}),
        ({"Tower height A (m)": 45, "Antenna height A (m)": 20}, {"tx_height_m": 20}),
        ({"Mast A (m)": 45, "Antenna height A (m)": 20}, {"tx_height_m": 20}),
        ({"Multipath model": "ITU-R P.530-18", **without(P530_18, "method")}, {"multipath": P530_18}),
        (
            NO_CLIMATE | {"C factor": 2, "Temp (°F)": 68, "Pressure (mbar)": 900, "Water vapor (g/m³)": 12},
            {
                "multipath": {"method": "vigants", "climate_factor": 2, "mean_temperature_c": 20},
                "atmosphere": {"temperature_c": 20, "dry_pressure_hpa": 900, "water_vapour_g_m3": 12},
            },
        ),
        ({"Space diversity (m)": 9, "Imbalance (dB)": 2}, {"diversity_spacing_m": 9, "diversity_imbalance_db": 2}),
        ({"SD": "No", "Dish spacing (m)": 9}, {}),
        ({"Obstruction loss (dB)": 3, "Gas loss (dB)": 0.3, "Rain fade (dB)": 15}, {"diffraction_loss_db": 3}),
        ({"FSPL (dB)": 136.8, "Dish size (m)": 0.9, "Ch. width (MHz)": 56, "Flat fade margin (dB)": 23}, {}),
        ({"frequency_mhz": None, "Tx freq A (MHz)": 11000, "Tx freq B (MHz)": 10510, "Band (GHz)": 10}, {}),
        ({"K factor": 1.33, "LOS": "Yes", "ATPC": "Yes", "Rain outage (min/yr)": 9, "Rain availability (%)": 99.9}, {}),
        ({"sensitivity_dbm": None, "Threshold QPSK": -80, "Threshold 64QAM": -68, "Mod": "64-QAM 5/6"}, {}),
        ({"Modulation": "MCS9"}, {}),
        ({"Min margin (dB)": 20}, {"target_margin_db": 20}),
    ],
)
def test_planners_words(cells, fields):
    row = one_row(cells)
    check(row, REQUEST | fields)
    assert row["verdict"] == "pass"


@pytest.mark.parametrize("name", VOCABULARY.columns)
def test_each_column_is_known_by_its_name_and_by_its_examples(name):
    column = VOCABULARY.columns[name]
    for text in filter(None, [name, *column.examples.split(", ")]):
        assert name in VOCABULARY.inputs_for(text), text


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"rain_rate_mm_h": 0, "Rain loss (dB)": 30}, "the row has no rain"),
        ({"Rain margin (dB)": 30}, "the margin is 23.0 dB"),
        ({"Oxygen loss (dB)": 20}, "ours is 0.2 dB"),
        ({"Path loss (dB)": 160}, "obstruction"),
        (NO_CLIMATE | {"Terrain factor": 4, "Climate factor": 0.25}, "4·a·b"),
        (NO_CLIMATE | {"C factor": 1, "Roughness (ft)": 20}, "belongs in the climate factor"),
        ({"tx_gain_dbi": None, "rx_gain_dbi": None, "Antenna gain (dBi)": 72}, "the sum of both"),
        ({"tx_gain_dbi": None, "rx_gain_dbi": None, "Dish size": 0.9}, "its diameter with a unit"),
        ({"LOS": "NLOS"}, "line of sight is 'NLOS'"),
        ({"k-factor": 0.67}, "4/3 earth"),
        ({"distance_m": 15}, "kilometres"),
        ({"rain_rate_mm_h": None, "Crane region": "E"}, "missing_climate"),
        ({"rain_rate_mm_h": None, "Rain": 20}, "missing_climate"),
        ({"rain_rate_mm_h": None, "Rain rate 0.1% (mm/h)": 20}, "missing_climate"),
        ({"Space diversity": "yes", "target_availability": 0.999999}, "spacing of the two dishes"),
        ({"rain_rate_mm_h": None, "Rain region": "E"}, "Crane"),
        ({"Capacity 1024QAM (Mbps)": 400}, "no threshold"),
        ({"Threshold degradation (dB)": 3}, "Threshold degradation"),
    ],
)
def test_a_doubt_gets_no_pass(cells, words):
    row = one_row(cells)
    assert row["verdict"] == "check"
    assert words in row["warnings"]


def test_a_planners_own_loss_counts_only_in_place_of_ours():
    rain, gas = {"Rain (dB)": 5}, {"Gas loss (dB)": 5}
    assert "count twice" in one_row(rain, rename=["Rain (dB)=other_losses_db"])["error"]
    assert "count twice" in one_row(gas, rename=["Gas loss (dB)=other_losses_db"])["error"]
    in_place = one_row(rain | {"rain_rate_mm_h": 0}, rename=["Rain (dB)=other_losses_db"])
    check(in_place, REQUEST | {"rain_rate_mm_h": 0, "other_losses_db": 5})


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"rain_rate_mm_h": None, "Rain zone": "D2"}, "column Rain zone: 'D2' is no rain zone"),
        ({"rain_rate_mm_h": None, "Rain region": "8"}, "column Rain region: '8' is no rain zone"),
        ({"Path loss model": "Hata"}, "'Hata' is not one of free_space"),
        ({"polarization": "X"}, "'X' is not one of horizontal"),
        ({"climate_factor": 1}, "for vigants and for p530_17"),
        ({"dn1": 350}, "column dn1: Must be"),
        ({"rx_altitude_m": None}, "rx_altitude_m is required"),
        (NO_CLIMATE | {"Geoclimatic factor": 1e-4}, "dn75 is required"),
        ({"sensitivity_dbm": None, "Threshold QPSK": -80, "Modulation": "64QAM"}, "'64QAM' must name one"),
        ({"sensitivity_dbm": None, "Threshold QPSK": -80, "Modulation": "MCS9"}, "has a threshold: QPSK"),
        ({"Threshold QPSK": -60, "Threshold 64QAM": -70}, "Margins must fall"),
    ],
)
def test_errors_name_the_column_and_the_cause(cells, words):
    row = one_row(cells)
    assert words in row["error"]
    assert row["verdict"] == row["margin_db"] == ""


def test_a_rows_own_climate_is_ahead_of_one_that_is_set():
    check(one_row(rain_zone="A", climate_factor="4"), REQUEST)
    check(one_row({"rain_rate_mm_h": None, "Rain zone": "L"}, rain_rate_mm_h="5"), REQUEST)


def test_a_result_sheet_runs_again_to_the_same():
    first = sheets.answer((DATA / "fixed_links" / "us_paths.csv").read_bytes(), FIXED_LINK_CSV)
    assert sheets.answer(first, FIXED_LINK_CSV) == first
    workbook = sheets.answer(first, FIXED_LINK_CSV, format="xlsx")
    assert [row["margin_db"] for row in run(workbook)] == [row["margin_db"] for row in run(first)]


def test_a_result_that_was_typed_over_is_a_doubt_and_an_edited_input_is_none():
    text = sheets.answer((DATA / "fixed_links" / "acm.csv").read_bytes(), FIXED_LINK_CSV).decode("utf-8-sig")
    assert [row["verdict"] for row in run(text.replace(",6700,", ",9000,"))] == ["check", "fail", "pass"]
    longer = run(text.replace(",6.7,", ",9,"))[0]
    assert (longer["verdict"], longer["path_length_m"]) == ("pass", "9000")


def test_a_link_budgets_results_give_way():
    data, climate = (DATA / "sheets" / "60ghz.csv").read_bytes(), {"polarization": "V", "rain_zone": "K"}
    assert sheets.answer(sheets.answer(data), FIXED_LINK_CSV, **climate) == sheets.answer(
        data, FIXED_LINK_CSV, **climate
    )


def test_the_preview_has_the_sheets_results():
    data = (DATA / "fixed_links" / "acm.csv").read_bytes()
    preview = json.loads(sheets.answer(data, FIXED_LINK_PREVIEW))
    for row, cells in zip(preview["rows"], run(data), strict=True):
        assert row["outage"] == close(float(cells["outage"]), 1e-14)
        assert (row["verdict"], row["mode_availabilities"]) == (cells["verdict"], cells["mode_availabilities"])


def test_the_manual_lists_the_columns():
    page = (ROOT / "docs" / "fixed-links.md").read_text(encoding="utf-8")
    for column in OWN_COLUMNS:
        assert f"`{column.name}`" in page
        assert all(f"`{example}`" in page for example in filter(None, column.examples.split(", ")))


@pytest.mark.parametrize("heading", ["Temperature (°C)", "Temp (C)", "temperature_c"])
def test_a_bare_temperature_serves_vigants_however_it_is_headed(heading):
    row = one_row(NO_CLIMATE | {"climate_factor": 1, heading: 22})
    multipath = {"method": "vigants", "climate_factor": 1, "mean_temperature_c": 22}
    check(row, REQUEST | {"multipath": multipath, "atmosphere": {"temperature_c": 22}})


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ({"LOS": "Yes"}, "pass"),
        ({"LOS": "clear"}, "pass"),
        ({"LOS": "not clear"}, "check"),
        ({"LOS": "trees"}, "check"),
        ({"LOS": 0}, "check"),
        ({"Site separation (m)": 30}, "check"),
        ({"Spacing (m)": 10}, "check"),
    ],
)
def test_what_may_be_an_obstacle_or_a_second_dish_is_a_doubt(cells, verdict):
    row = one_row(cells)
    check(row, REQUEST)
    assert row["verdict"] == verdict
