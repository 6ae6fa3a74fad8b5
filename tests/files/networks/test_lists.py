"""`network/file`: sites and places as users keep them. The JSON route gives the expected values."""

import csv
import io
import json
import subprocess

import openpyxl
import pytest

from api_schemas.network import NetworkSummary
from service.files.networks.operation import NETWORK_FILE
from service.problems import Refusal
from tests.asking import ask, close
from tests.networks import LINK, MODES, answer_files, geojson_of

REQUEST = LINK | {"site_selection": "any", "target_availability": 0.9, "modes": MODES}
SITES = "Gateway,Latitude,Longitude,Height (m)\nChurch,47.2,8.5,40\nSilo,47.23,8.54,35\n"
PLACES = "Sensor,Latitude,Longitude,Wall loss (dB),Lid loss (dB)\nNear,47.21,8.51,,\nFar,47.25,8.56,15,8\n"
AS_JSON = {
    "sites": [
        {"latitude_deg": 47.2, "longitude_deg": 8.5, "height_m": 40},
        {"latitude_deg": 47.23, "longitude_deg": 8.54, "height_m": 35},
    ],
    "latitudes_deg": [47.21, 47.25],
    "longitudes_deg": [8.51, 8.56],
    "losses_db": [0, 23],
}


def answered(*parameters, sites=SITES, places=PLACES, request=REQUEST):
    data, headers = answer_files(NETWORK_FILE, request, parameters, sites=sites, places=places)
    return data, NetworkSummary.model_validate_json(headers["Fadestat-Summary"])


def rows_of(*parameters, **files):
    data, summary = answered(("format", "geojson"), *parameters, **files)
    return [feature["properties"] for feature in json.loads(data)["features"]], summary


def first_error(*parameters, **files):
    with pytest.raises(Refusal) as caught:
        answered(*parameters, **files)
    return caught.value.errors[0]


def assert_as_json(rows, **changes):
    expected = ask("network", REQUEST | AS_JSON | changes)
    for name in ("distance_m", "margin_db", "outage", "location_probability"):
        assert [float(row[name]) for row in rows] == close(expected[name], 1e-7)
    assert [row["verdict"] for row in rows] == ["pass" if each else "fail" for each in expected["meets_target"]]
    assert [row["mode"] for row in rows] == [MODES[mode - 1]["name"] if mode else "none" for mode in expected["mode"]]


def test_the_places_come_back_with_their_results_and_a_summary():
    data, summary = answered()
    rows = list(csv.DictReader(io.StringIO(data.decode())))
    assert_as_json(rows)
    assert [(row["Sensor"], row["best_site"], row["Lid loss (dB)"]) for row in rows] == [
        ("Near", "Church", ""),
        ("Far", "Silo", "8"),
    ]
    assert (summary.places, summary.passed, summary.failed, summary.warnings) == (2, 1, 1, [])
    assert [(site.name, site.places, site.passed) for site in summary.by_site] == [("Silo", 1, 0), ("Church", 1, 1)]
    assert {mode.name for mode in summary.by_mode if mode.places} == {rows[0]["mode"], "none"}
    assert [place.name for place in summary.most_at_risk] == ["Far"]


@pytest.mark.parametrize(
    "places",
    [
        "id;lat;lon;loss_db\n1;47,210;8,510;0\n2;47,250;8,560;23\n",
        "Nr,Breitengrad,Längengrad,Kabeldämpfung (dB)\n1,47.21,8.51,\n2,47.25,8.56,23\n",
        "X,Y,fid,Building loss\n8.51,47.21,1,0\n8.56,47.25,2,23 dB\n",
        "Meter,GPS Lat,GPS Long,Easting,Northing,Extra loss (dB)\n"
        "A,47°12'36\"N,8°30'36\"E,462900,5228600,0\nB,47 15 00 N,8 33 36 E,466700,5233000,23\n",
        "name,latitude_deg,longitude_deg,losses_db,Battery (V),SF\na,47.21,8.51,0,3.6,7\nb,47.25,8.56,23,3.1,12\n",
        "Device\tLatitude (°)\tLongitude (°)\tTx cable loss (dB)\tBody loss (dB)\n"
        "A\t47.21\t8.51\t0\t0\nB\t47.25\t8.56\t20\t3\n",
    ],
    ids=["decimal commas", "German", "from a GIS", "sexagesimal", "own names", "tabs"],
)
def test_headings_and_coordinates_as_people_write_them(places):
    assert_as_json(rows_of(places=places)[0])


def test_sectors_in_their_own_words():
    sites = (
        "Site name,Lat,Lon,Antenna height (ft),Azimuth,H beamwidth,V beamwidth,Mechanical tilt,Electrical tilt,"
        "Antenna gain (dBd),Feeder loss (dB),PCI\n"
        "Hill,47.2,8.5,100,30,70,10,1,2,3,1.5,101\nHill,47.2,8.5,100,150,70,10,0,4,3,1.5,102\n"
    )
    sector = {"latitude_deg": 47.2, "longitude_deg": 8.5, "height_m": 30.48, "gain_db": 3 + 2.15 - 5 - 1.5}
    sector |= {"beamwidth_deg": 70, "vertical_beamwidth_deg": 10}
    rows, _ = rows_of(sites=sites, request=REQUEST | {"direction": "uplink"})
    assert_as_json(
        rows, sites=[sector | {"azimuth_deg": 30, "tilt_deg": 3}, sector | {"azimuth_deg": 150, "tilt_deg": 4}]
    )
    assert rows[0]["best_site"] == "Hill (30°)"


def test_an_azimuth_may_be_a_point_of_the_compass_or_omni():
    rows, _ = rows_of(sites="Lat (°N),Lon (°E),Direction\n47.2,8.5,omni\n47.23,8.54,SE\n47.3,8.6,200\n")
    sectors = [{"latitude_deg": 47.23, "longitude_deg": 8.54, "azimuth_deg": 135}]
    sectors.append({"latitude_deg": 47.3, "longitude_deg": 8.6, "azimuth_deg": 200})
    assert_as_json(rows, sites=[{"latitude_deg": 47.2, "longitude_deg": 8.5}, *sectors])


def test_a_place_may_have_its_own_height():
    rows, _ = rows_of(places="lat,lon,Height (m)\n47.21,8.51,6\n47.21,8.51,\n")
    place = {"latitudes_deg": [47.21], "longitudes_deg": [8.51], "losses_db": None}
    assert_as_json(rows[:1], **place, path_loss=LINK["path_loss"] | {"terminal_height_m": 6})
    assert_as_json(rows[1:], **place)


def test_geojson_comes_back_untouched_and_gdal_reads_it_at_its_place(tmp_path, program):
    own = {"eui": "0004A30B001C0530", "serial": 10**25 + 1, "tags": {"é": [1, None]}, "lat": 47.2, "Wall loss (dB)": 23}
    places = geojson_of((8.51, 47.21, None), (8.56, 47.25, own)) | {"name": "sensors"}
    places["features"][1] |= {"id": "007"}
    places["features"][1]["geometry"]["coordinates"].append(512.5)
    sites = geojson_of((8.5, 47.2, {"name": "Church", "height_m": 40}), (8.54, 47.23, {"height_m": "35"}))
    data, _ = answered(sites=json.dumps(sites), places=json.dumps(places).encode("utf-8-sig"), request=REQUEST)
    back = json.loads(data)
    for feature, given in zip(back["features"], places["features"], strict=True):
        assert feature | {"properties": given["properties"]} == given
    assert own.items() <= back["features"][1]["properties"].items()
    assert (back["name"], [site["name"] for site in back["sites"]]) == ("sensors", ["Church", "2"])
    assert [feature["properties"]["outage"] for feature in back["features"]] == close(
        ask("network", REQUEST | AS_JSON)["outage"], 1e-7
    )

    (path := tmp_path / "places.geojson").write_bytes(answered(("format", "geojson"))[0])
    command = [program("ogrinfo"), "-q", "-al", "-spat", "8.55", "47.24", "8.57", "47.26", path]
    found = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    assert ("Far" in found, "Near" in found, "POINT (8.56 47.25)" in found) == (True, False, True)


@pytest.mark.slow
def test_a_workbook_may_hold_both_lists():
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    for title, text in (("Gateways", SITES), ("Sensors", PLACES)):
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save(data := io.BytesIO())
    both = {"sites": data.getvalue(), "places": data.getvalue()}
    headings, *rows = openpyxl.load_workbook(io.BytesIO(answered(("sheet", "Sensors"), **both)[0])).active.values
    assert_as_json([dict(zip(headings, row, strict=True)) for row in rows])
    assert first_error(**both).pointer == "/sheet"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "geojson"])
def test_a_result_can_be_run_again(kind):
    earlier, _ = answered(("format", kind), request=REQUEST | {"tx_power_dbm": 0})
    rows, summary = rows_of(places=earlier)
    assert_as_json(rows)
    assert not any(name.startswith("result_") for name in rows[0])
    assert summary.warnings == []


def test_a_bad_place_fails_alone_and_says_why():
    lines = [
        "47.21,8.51,0",
        "5228600,462900,0",
        "151.2,-33.9,0",
        ",8.5,0",
        "47.2,8.6,thick",
        "47.2,8.6,1e4",
        "47.25,8.56,23",
    ]
    rows, summary = rows_of(places="\n".join(["lat,lon,Wall loss (dB)", *lines]))
    assert_as_json([rows[0], rows[-1]])
    for number, (row, told) in enumerate(
        zip(rows[1:], ["projected", "swapped", "missing", "thick", "500"], strict=False), start=3
    ):
        assert (row["outage"], row["verdict"]) == (None, None)
        assert row["error"].startswith(f"Row {number}")
        assert told in row["error"]
    assert summary.errors == 5


def test_a_first_feature_with_no_number_in_it_is_kept():
    places = geojson_of((0, 0, {"unit": "m", "scale": "dB"}), (8.51, 47.21, {}))
    places["features"][0]["geometry"] = None
    assert [row["verdict"] for row in rows_of(places=json.dumps(places))[0]] == [None, "pass"]


def test_a_feature_that_is_no_point_fails_alone():
    places = geojson_of((8.51, 47.21, {}), (0, 0, {}), (0, 0, {}), (8.56, 47.25, {"loss_db": 23}))
    places["features"][1]["geometry"] = None
    places["features"][2]["geometry"] = {"type": "LineString", "coordinates": [[8, 47], [9, 47]]}
    rows, _ = rows_of(places=json.dumps(places))
    assert_as_json(rows[::3])
    assert [row["error"] for row in rows[1:3]] == [
        "Feature 2: It has no geometry.",
        "Feature 3: Its geometry is a LineString, not a Point.",
    ]


@pytest.mark.parametrize(
    ("files", "code", "remedy"),
    [
        ({"places": "lat,lon\n8.51,47.21\n"}, "swapped_coordinates", None),
        ({"places": "lat,lon\n0,0\n"}, "zero_coordinates", None),
        ({"places": "lat,lon,Wall loss (dB)\n47.21,8.51,-10\n"}, "negative_loss", ("accept", "negative_loss")),
        ({"places": "lat,lon,Indoor\n47.21,8.51,yes\n"}, "indoor_loss_not_set", ("rename", "Indoor=")),
        ({"places": "lat,lon,Height (m)\n47.21,8.51,430\n"}, "unlikely_height", ("rename", "Height (m)=")),
        ({"sites": "lat,lon,Height\n47.2,8.5,12\n"}, "similar_column", ("site_rename", "Height=height_m")),
        ({"sites": "lat,lon,RS power (dBm)\n47.2,8.5,27\n"}, "unused_column", ("site_rename", "RS power (dBm)=")),
    ],
)
def test_a_doubt_gives_no_pass_until_it_is_settled(files, code, remedy):
    rows, summary = rows_of(**files)
    assert rows[0]["verdict"] == "check"
    assert code in rows[0]["warnings"]
    assert code in summary.doubts
    if remedy:
        assert rows_of(remedy, **files)[0][0]["verdict"] == "pass"


@pytest.mark.parametrize(
    ("files", "pointer", "told"),
    [
        ({"sites": SITES + "Mill,47.3,,30\n"}, "/sites", "Row 4"),
        ({"sites": "lat,lon,Height (m)\n47.2,8.5,-3\n"}, "/sites", "column Height (m)"),
        ({"sites": "lat,lon\n"}, "/sites", "no sites"),
        ({"sites": "lat,lon\n" + "47.2,8.5\n" * 1001}, "/sites", "over 1000"),
        ({"places": "street,number\nHigh Street,4\n"}, "/places", "latitude_deg"),
        ({"places": '{"features": [1]}'}, "/places", "Entry 1"),
        ({"places": '{"type": "FeatureCollection", "features": ['}, "/places", "line 1"),
        (
            {"places": json.dumps(geojson_of() | {"crs": {"properties": {"name": "EPSG:32632"}}})},
            "/places",
            "projected",
        ),
        ({"request": LINK}, "/site_selection", "any"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file(files, pointer, told):
    error = first_error(**files)
    assert error.pointer == pointer
    assert told in error.detail


def test_the_answer_of_a_fit_is_a_request_and_brings_its_doubts():
    fitted = {"model": "log_distance", "exponent": 3.2, "reference_distance_m": 100, "reference_loss_db": 90}
    channel = {"branches": [{"model": "nakagami", "m": 2}], "shadowing_sigma_db": 5, "doppler_hz": 30, "combiner": None}
    fit = {"fits": [], "channel": channel, "path_loss": fitted, "warnings": []}
    radios = {name: value for name, value in REQUEST.items() if name not in ("path_loss", "shadowing_sigma_db")}
    rows, _ = rows_of(request=[fit, radios, {"path_loss.exponent": 3.5}])
    assert_as_json(rows, **channel | {"doppler_hz": None}, path_loss=fitted | {"exponent": 3.5})

    doubted = fit | {"warnings": [{"code": "strongest_cell_only", "message": "The exponent is too low."}]}
    assert rows_of(request=[doubted, radios])[1].doubts == ["strongest_cell_only"]
    assert "Fit the log again" in first_error(request=[fit | {"path_loss": None}, radios]).detail


def test_an_input_that_is_not_used_is_a_doubt():
    tilted = "Name,Lat,Lon,Azimuth,Downtilt\nA,47.2,8.5,34,12\n"
    assert rows_of(sites=tilted)[1].doubts == ["ignored_field"]
    fit = {"fits": [], "channel": {}, "trend": {"exponent": 3}, "path_loss": None, "warnings": []}
    assert rows_of(request=[REQUEST, fit])[1].doubts == ["uncalibrated"]
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [8.51, 47.21]}}
    for inner, doubts in (({"wall_loss_db": 20}, ["unused_column"]), ({"firmware": 3}, [])):
        assert rows_of(places=json.dumps(point | {"properties": {"radio": inner}}))[1].doubts == doubts


@pytest.mark.parametrize(
    "places",
    [
        'name,Coordinates,Loss (dB)\na,"47.21, 8.51",0\nb,"47.25, 8.56",23\n',
        "WKT,name,Wall loss\nPOINT (8.51 47.21),a,0\nPOINT (8.56 47.25),b,23\n",
        "name,lat,lon,Wall loss\na,47-12-36 N,8-30-36 E,0\nb,47-14-60.0 N,8-33-36 E,23\n",
        "name,lat,lon,Wall loss\na,47.21,8.51,0\nb,47.25,8.56,23\nAverage,47.23,8.535,11.5\n* Surveyed in May\n",
    ],
    ids=["one cell", "well-known text", "dashes", "average and footnote"],
)
def test_ordinary_forms_of_a_list(places):
    rows, summary = rows_of(places=places)
    assert_as_json(rows[:2])
    assert (summary.places, summary.errors, [row["verdict"] for row in rows[2:]]) == (2, 0, [None] * (len(rows) - 2))


@pytest.mark.parametrize(
    ("heading", "cell", "verdict"),
    [
        *((*each, "check") for each in (("Vendor", "Acme"), ("Technology", "LTE"), ("Mast", "6"))),
        *(
            (*each, "pass")
            for each in (("Owner", "Town"), ("Elevation (m)", "410"), ("Site ID", "17"), ("Notes", "new"))
        ),
    ],
)
def test_in_a_list_of_sites_any_unread_column_but_a_label_is_a_doubt(heading, cell, verdict):
    assert rows_of(sites=f"Site,lat,lon,{heading}\nChurch,47.2,8.5,{cell}\n")[0][0]["verdict"] == verdict


def test_a_list_without_a_header_is_told_so():
    assert "header is missing" in first_error(sites="1,47.2,8.5\n2,47.23,8.54\n").detail


@pytest.mark.parametrize(
    "slip",
    [
        {"frequency_mhz": 2.4},
        {"frequency_mhz": 3500, "tx_power_dbm": 40},
        {"rx_loss_db": -30},
        {"frequency_mhz": 3500, "tx_power_dbm": 40, "sensitivity_dbm": -100},  # only slower modes pass
    ],
)
def test_a_slip_in_the_request_gets_the_verdicts_and_modes_of_the_json_route(slip):
    rows, want = rows_of(request=REQUEST | slip)[0], ask("network", REQUEST | AS_JSON | slip)
    assert [row["verdict"] for row in rows] == want["verdict"]
    assert "check" in want["verdict"]
    assert [row["mode"] is None for row in rows] == [mode is None for mode in want["mode"]]


def test_a_site_with_the_name_of_a_total_is_not_left_out_in_silence():
    rows, _ = rows_of(sites="Site,lat,lon\nChurch,47.2,8.5\nTotal,47.25,8.56\n")
    assert [row["verdict"] for row in rows] == ["pass", "check"]
