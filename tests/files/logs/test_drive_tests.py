"""Logs with positions, filters and several cells."""

import numpy as np
import pytest

from service.problems import Refusal
from tests.asking import close, codes
from tests.drives import shadowing_db
from tests.logs import csv_of, fit_file, read

METRES_PER_DEGREE = 111_195.08  # along a meridian, on the mean sphere
LEVELS = [-80, -85, -82, -90, -81, -79, -84, -88]


@pytest.mark.parametrize(
    ("header", "latitude", "longitude", "site"),
    [
        ("lat;lon", "-33.510", "-70.250", "-33.5,-70.25"),
        ("GPS Latitude;GPS Longitude", "-33,51", "-70,25", "-33,5; -70,25"),
        ("lat;lon", "-3.351E+01", "-7.025E+01", "-33.5,-70.25"),
        ("lat;lng", "33.51 S", "70.25°W", "33.5S 70.25W"),
        ("lat;long", "S33.51", "289.75", "(-33.5, -70.25)"),
        ("lat;lon", "33°30'36\"S", "70° 15′ 0″ W", "33°30'S,70°15'W"),
        ("lat;lon", "S 33 30.6", "-70 15.0", "−33.5 −70.25"),
        ("lat;lon", "33-30-36 S", "70-14-60.0 W", "33:30:00S 70:15:00W"),
        ("Latitud;Longitud", "-33:30:36", "-70:15:00", "POINT (-70.25 -33.5)"),
        ("Lat (°S);Lon (°W)", "33.51", "70.25", "-33.5,-70.25"),
    ],
)
def test_positions_however_they_are_written(header, latitude, longitude, site):
    log, warnings = read(csv_of(f"{header};rssi", [latitude] * 8, [longitude] * 8, LEVELS), site=site)
    assert (log.distances_m, warnings) == (close([METRES_PER_DEGREE / 100] * 8, 1e-7), {})


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Position", "-33.51, -70.25", {}),
        ("GPS", "33°30'36\"S 70°15'W", {}),
        ("WKT", "POINT (-70.25 -33.51)", {}),
        ("lat/lon", "-33.51/-70.25", {}),
        ("lon,lat", "-70.25,-33.51", {}),
        ("where", "(-33.51 -70.25)", {"latitude_column": "where"}),
        ("where", "(-33.51 -70.25)", {"longitude_column": 1}),
    ],
)
def test_both_coordinates_may_share_a_cell(heading, cell, options):
    log, warnings = read(csv_of(f"{heading};rssi", [cell] * 8, LEVELS), site="-33.5,-70.25", **options)
    assert (log.distances_m, warnings) == (close([METRES_PER_DEGREE / 100] * 8, 1e-7), {})


@pytest.mark.parametrize("other", ["Longitud (km)", "tx_lon", "gateway longitude"])
def test_a_length_or_the_transmitters_place_is_not_the_logs_longitude(other):
    text = csv_of(f"Latitud;Longitud;{other};rssi", [47.21] * 8, [8.5] * 8, [1.1] * 8, LEVELS)
    assert read(text, site="47.2,8.5")[0].distances_m == close([METRES_PER_DEGREE / 100] * 8, 1e-7)


def test_a_length_is_no_longitude_where_there_is_no_other():
    with pytest.raises(Refusal, match="No column is plainly a longitude"):
        read(csv_of("Latitud;Longitud (km);rssi", [47.21] * 8, [1.1] * 8, LEVELS), site="47.2,8.5")


def test_rows_without_a_fix_with_a_false_one_or_at_the_site_have_no_distance():
    latitudes, longitudes = [47.21] * 28 + [0, "", 48.9, 47.2], [8.5] * 28 + [0, "", 2.3, 8.5]
    log, _ = read(csv_of("lat;lon;rssi", latitudes, longitudes, LEVELS * 4), site="47.2,8.5")
    assert np.flatnonzero(np.isnan(log.distances_m)).tolist() == [28, 29, 30, 31]


TEXT = csv_of("lat;lon;Distance;d_km;band;pci;rssi", *[[each] * 32 for each in (47.21, 8.5, 2, 2)],
              ["B3", "B20"] * 16, [1.0, 1.0, 2.0, 3.0] * 8, LEVELS * 4)  # fmt: skip


@pytest.mark.parametrize("site", ["8.5,47.2", "47.2,-8.5"])
def test_a_site_with_its_numbers_swapped_or_a_sign_wrong_is_told(site):
    assert "latitude comes first" in read(TEXT, site=site)[1]["distant_site"]


def test_a_bare_distance_takes_its_unit_from_the_option():
    log, warnings = read(TEXT, distance_column="Distance", distance_unit="mi")
    assert (log.distances_m[0], "assumed_unit" in warnings) == (close(3218.688, 1e-12), False)


def test_filters_on_several_columns_all_hold_and_those_on_one_are_alternatives():
    assert read(TEXT, filter=["band=b3", "pci=1"])[0].values_db["/column"].tolist() == [-80, -81] * 4
    assert len(read(TEXT, filter=["pci=2", "6=3"])[0]) == 16
    assert len(read(TEXT, filter="pci=1", filter_column="band", filter_value="B20")[0]) == 8


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TEXT, {"latitude_column": 1, "longitude_column": 2}, "need the transmitter's site"),
        (TEXT, {"site": "47.2"}, "as LAT,LON"),
        (TEXT, {"site": "147.2,8.5"}, "not a latitude"),
        (TEXT, {"site": "47.2,8.5", "distance_column": 3}, "not both"),
        (TEXT, {"site": "47.2,8.5", "latitude_column": 2, "longitude_column": 1}, "swapped"),
        (TEXT.replace("47.21", "4712.6"), {"site": "47.2,8.5"}, "NMEA"),
        (TEXT.replace("band", "site lat"), {"site": "47.2,8.5"}, "may be the latitude: lat, site lat"),
        (TEXT, {"distance_column": "d_km", "distance_unit": "ft"}, "names another unit"),
        (TEXT, {"filter": "pci"}, "COLUMN=VALUE"),
        (TEXT, {"filter": "pci>=2"}, "COLUMN=VALUE"),
        (TEXT, {"filter": "pci=7"}, "It holds 1, 2, 3"),
        (TEXT, {"filter": ["pci=3", "band=B3"]}, "all of the filters"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals_name_the_cause(text, options, words):
    with pytest.raises(Refusal, match=words):
        read(text, **options)


def drive_past_cells(heading, *, is_scanner, floor_dbm=-200):
    """Northward from cell 0, past two more."""
    random, north_m = np.random.default_rng(1), np.linspace(50, 2500, 500)
    distances_m = np.hypot(north_m[:, None] - [0, 1500, 3000], 40)
    shadows_db = np.transpose([shadowing_db(random, 500, 8, 5) for _ in range(3)])
    levels = np.rint(-100 - 35 * np.log10(distances_m / 1000) + shadows_db)
    rows = [
        (at, f"{47 + north_m[at] / METRES_PER_DEGREE:.6f}", 8, round(distances_m[at, cell]), cell, levels[at, cell])
        for at in range(500)
        for cell in (range(3) if is_scanner else [levels[at].argmax()])
        if levels[at, cell] > floor_dbm
    ]
    return csv_of(f"time;lat;lon;distance;{heading};RSRP", *zip(*rows, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("heading", ["PCI", "CellID", "Serving cell", "eci", "BSSID"])
@pytest.mark.parametrize("place", [{"site": "47,8"}, {"distance_column": "distance"}])
def test_a_phones_log_is_told_from_a_scanners(heading, place):
    options = place | {"filter": f"{heading}=0"}
    assert read(drive_past_cells(heading, is_scanner=False), **options)[1].keys() == {"strongest_cell_only"}
    for floor_dbm in (-200, -110):
        assert read(drive_past_cells(heading, is_scanner=True, floor_dbm=floor_dbm), **options)[1] == {}


def test_several_cells_measured_from_one_site_are_told():
    assert "such as PCI=0" in read(drive_past_cells("PCI", is_scanner=True), site="47,8")[1]["mixed_cells"]
    assert read(drive_past_cells("PCI", is_scanner=False))[1] == {}  # without distances there is no trend to flatten


@pytest.mark.parametrize(
    ("header", "is_rsrp"),
    [("x;SS-RSRP (dBm)", True), ("x;lteRsrp", True), ("EARFCN;Level", True), ("PCI;RSSI", False), ("x;Level", False)],
)
def test_an_rsrp_is_known_by_its_heading_or_its_company(header, is_rsrp):
    assert read(csv_of(header, [1] * 8, LEVELS))[0].is_rsrp == is_rsrp


@pytest.mark.parametrize(
    ("heading", "is_loss"),
    [("Path Loss (dB)", True), ("PL_dB", True), ("measuredPathLoss", True), ("path_loss_dbm", True), ("Dämpfung", True),
     ("Attenuation [dB]", True), ("Packet loss", False), ("Loss (%)", False), ("RSSI less cable loss", False)],
)  # fmt: skip
def test_a_heading_that_names_a_path_loss_decides_unless_quantity_does(heading, is_loss):
    text = csv_of(f"n;{heading}", range(8), np.negative(LEVELS))
    log, warnings = read(text, column=2)
    assert (log.is_loss, "read_as_path_loss" in warnings) == (is_loss, is_loss)
    assert [read(text, column=2, quantity=each)[0].is_loss for each in ("level", "path_loss")] == [False, True]


DISTANCES_M = np.geomspace(50, 5000, 200)
LEVELS_DBM = 43 - 128 - 35 * np.log10(DISTANCES_M / 1000) + np.tile([-2, 2, 2, -2], 50)


def fitted(heading, cells, *more, **options):
    return fit_file(csv_of(f"distance_m;{heading}", DISTANCES_M, cells, *more), distance_column=1, column=2, **options)


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("Rx power (dBW)", LEVELS_DBM - 30, {}),
        ("power", [f"{level - 30:.4f} dBW" for level in LEVELS_DBM], {}),
        ("Rx power (W)", 10 ** (LEVELS_DBM / 10 - 3), {"unit": "power"}),
        ("Rx power [nW]", 10 ** (LEVELS_DBM / 10 + 6), {"unit": "power"}),
        ("Rx power (mW)", 10 ** (LEVELS_DBM / 10), {"unit": "power"}),
    ],
)
def test_levels_in_any_unit_of_power_give_the_same_path_loss(heading, cells, options):
    answer = fitted(heading, cells, eirp_dbm=43, **options)
    assert answer["trend"]["loss_at_1km_db"] == pytest.approx(128, abs=0.7)


@pytest.mark.parametrize(
    ("heading", "other", "code"),
    [
        ("Level (dBuV);Note", ["a"], "uncertain_trend"),
        ("Level;NetworkTech", ["4G"], "rsrp_per_subcarrier"),
        ("rssi;Tx power (dBm)", [5, 14], "varying_tx_power"),
        ("rssi;Tx power (dBm)", [14], None),
    ],
)
def test_what_would_bend_the_path_loss_is_named(heading, other, code):
    found = codes(fitted(heading, LEVELS_DBM, other * (200 // len(other)), eirp_dbm=43))
    assert found & {"uncertain_trend", "rsrp_per_subcarrier", "varying_tx_power"} == {code} - {None}


def test_a_filter_matches_a_number_with_trailing_zeros():
    log, _ = read(csv_of("freq;rssi", ["868.10", "868.30"] * 8, LEVELS * 2), filter=["freq=868.1"])
    assert len(log.values_db["/column"]) == 8


def test_a_column_of_sites_gives_gains_unless_each_stands_at_one_distance():
    names, gains_db = np.tile(list("AAAABBBB"), 25), np.tile([3] * 4 + [-3] * 4, 25)
    rows = np.random.default_rng(1).permutation(200)
    columns = DISTANCES_M[rows], (LEVELS_DBM + gains_db)[rows], names[rows], 14 + gains_db[rows]
    answer = fit_file(csv_of("distance_m;rssi;site;tx power", *columns), distance_column=1)
    assert answer["site_gains_db"] == pytest.approx({"A": 3, "B": -3}, abs=0.05)
    spots = csv_of("distance_m;rssi;site", np.where(names == "A", 100, 900)[rows], *columns[1:3])
    assert not read(spots, distance_column=1)[0].site_names


def test_a_counter_may_have_thousands_and_an_snr_that_cannot_be_read_is_passed_over():
    log, _ = read(csv_of("fcnt;rssi;snr", [f"{number:,}" for number in range(996, 1004)], LEVELS, ["5,7,9"] * 8))
    assert (log.packet_numbers.tolist(), log.snrs_db) == (list(range(996, 1004)), None)


def test_a_header_with_no_rows_is_refused():
    with pytest.raises(Refusal, match="0 usable numbers"):
        read("gateway,lat,lon,rssi\n", site="47,8")
