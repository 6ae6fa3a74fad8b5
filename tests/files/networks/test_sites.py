"""Lists of sites with their own radios. The field's files have their right answers from its README."""

import io
import json
import zipfile

import numpy as np
import pytest

from api_schemas.network import NetworkSummary
from service.files.networks.operation import NETWORK_FILE
from service.problems import Refusal
from tests.networks import answer_files
from tests.references import DATA

FIELD = DATA / "field" / "sites"
DOWNLINK, FREE = (json.loads((FIELD / name).read_text()) for name in ("downlink.json", "free-exponent.json"))
PLACES, KML = (FIELD / "places.csv").read_text(), (FIELD / "sites.kml").read_text()
MILL_DB, FARM_DB = 22.2, 3.0  # under the site South, with the request's own radio
GPX = '<gpx xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'


def answered(sites, request=DOWNLINK, *parameters, places=PLACES):
    parameters = [("format", "geojson"), ("with_summary", "true"), *parameters]
    data, headers = answer_files(NETWORK_FILE, request, parameters, sites=sites, places=places)
    archive = zipfile.ZipFile(io.BytesIO(data))
    rows = [each["properties"] for each in json.loads(archive.read("places.geojson"))["features"]]
    summaries = map(NetworkSummary.model_validate_json, (archive.read("summary.json"), headers["Fadestat-Summary"]))
    return rows, *summaries


def results(*arguments, **files):
    return [(round(row["margin_db"], 1), row["verdict"]) for row in answered(*arguments, **files)[0]]


def error_of(*arguments, **files):
    with pytest.raises(Refusal) as caught:
        answered(*arguments, **files)
    return caught.value.errors[0]


def south(headings, cells):
    return f"Site,Latitude,Longitude,{headings}\nSouth,51.3,10.2,{cells}\n"


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


def placemark(name, position="10.2,51.3", inside="", mode=""):
    return (
        f"<Placemark><name>{name}</name>{inside}<Point>{mode}<coordinates>{position}</coordinates></Point></Placemark>"
    )


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "link", "place", "expected"),
    [
        ("sites-off.csv", DOWNLINK, 1, (3.0, "fail")),
        ("sites-gain.csv", DOWNLINK, 1, (3.0, "fail")),
        ("sites-elevation.csv", DOWNLINK, 0, (8.3, "fail")),
        ("sites-band.csv", FREE, 1, (10.3, "fail")),
        ("sites-omni.csv", DOWNLINK, 1, (22.2, "pass")),
        ("sites-two-losses.csv", DOWNLINK, 0, (18.2, "pass")),
        ("sites.kml", DOWNLINK, 0, (22.2, "pass")),
        ("sites.kml", DOWNLINK, 1, (3.0, "fail")),
        # Hata's law loses 13.82·lg(30/6) dB more at 1 km, and 6.55·lg(30/6)·lg 1.112 dB beyond.
        ("sites-mast.csv", DOWNLINK, 0, (12.3, "fail")),
    ],
)
def test_the_field(name, link, place, expected):
    assert results((FIELD / name).read_bytes(), link)[place] == expected


def test_a_list_of_many_columns_has_its_power_read_and_nothing_hidden():
    sites = (FIELD / "sites-many-columns.csv").read_text()
    rows, whole, header = answered(sites)
    assert rows[0]["margin_db"] == pytest.approx(MILL_DB + 10 * np.log10(5000) - 43, abs=0.05)
    for heading in ("FreqTx", "FreqRx", "FrontBack", "Xpd", "Isolation", "STUCT_HT"):
        assert any(f"'{heading}'" in each.message and each.is_doubt for each in whole.warnings)
    assert (whole.left_out, header.left_out) == (0, len(whole.warnings) - len(header.warnings))
    assert header.left_out > 0
    assert "header is missing" in error_of((FIELD / "sites-no-header.csv").read_text()).detail


@pytest.mark.parametrize(
    ("headings", "cells", "direction", "gain_db"),
    [
        ("EIRP (dBW),Antenna gain (dBi),Feeder loss (dB)", "27,5,3", "downlink", -3),
        ("ERP (W)", "100", "downlink", 52.15 - 60),
        ("Power (W),Gain", "10,15", "downlink", -5),
        ("Gain (dB)", "2", "downlink", 2),
        ("DL loss (dB),UL loss (dB)", "1,4", "downlink", -1),
        ("Transmission losses (dB),Reception losses (dB)", "1,4", "uplink", -4),
        ("Tx power (dBm),Antenna gain (dBd)", "20,3", "uplink", 5.15),
        ("Status,Cost (EUR),Existing", "On air,n/a,yes", "downlink", 0),
        ("Transmitter,Band,Azimuth", "S_1,E-UTRA Band 3 - 10MHz,ND", "downlink", 0),
        ("Band (MHz)", "1850", "downlink", 0),
        ("Band,Frequency (GHz)", "n78,1.8", "downlink", 0),
        ("Tx frequency (MHz),Rx frequency (MHz)", "1900,1800", "uplink", 0),
        ("Azimuth,V beamwidth,Elevation (°)", "0,10,-1.468", "downlink", 0),
    ],
)
def test_a_radio_in_the_words_of_other_lists(headings, cells, direction, gain_db):
    mill = answered(south(headings, cells), DOWNLINK | {"direction": direction})[0][0]
    assert (mill["margin_db"], mill["verdict"] == "check") == (pytest.approx(MILL_DB + gain_db, abs=0.04), False)


@pytest.mark.parametrize(
    ("headings", "cells", "code"),
    [
        ("Status", "Planned", "service_assumed"),
        ("In service", "yes\nNorth,51.4,10.2,", "service_assumed"),
        ("Service", "LTE", "unused_column"),
        ("Band", "Lower", "unused_column"),
        ("Azimuth,Antenna model", "0,XY-742", "unused_column"),
        ("Band", "n78", "outside_model_range"),
    ],
)
def test_what_cannot_be_known_is_a_doubt(headings, cells, code):
    rows, summary, _ = answered(south(headings, cells))
    assert (rows[0]["verdict"], summary.doubts) == ("check", [code])


@pytest.mark.parametrize(
    ("sites", "fields", "told"),
    [
        (south("Antenna gain (dBi)", "15"), {"direction": None}, "depends on the direction"),
        (south("Rx frequency (MHz)", "1750"), {"direction": None}, "depends on the direction"),
        (south("Antenna type", "Sector"), {}, "needs an azimuth"),
        (south("Active", "no"), {}, "No site is in service"),
        (south("Status", "On air") + "North,51.4,10.2,Faulty\n", {}, "Row 3, column Status"),
        (south("Cost", "900") + "North,51.4,10.2,\n", {"choose_for_share": 0.5}, "Row 3, column cost"),
        (kml("<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>", placemark("A")), {}, "further files"),
        (KML[:-12], {}, "not well-formed"),
        (zipped(doc_kml=KML)[:-30], {}, "damaged"),
        ("<?xml version='1.0'?><osm/>", {}, "neither KML nor GPX"),
        (kml(placemark("A", "10.2")), {}, "not a longitude and a latitude"),
        (kml(), {}, "no sites"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_refusals(sites, fields, told):
    assert told in error_of(sites, DOWNLINK | fields).detail


@pytest.mark.parametrize(
    "sites",
    [
        zipped(doc_kml=KML),
        zipped(**{"files/icon_png": "", "My sites_kml": KML}),
        KML.replace("UTF-8", "UTF-16").encode("utf-16"),
        GPX.format('<wpt lat="51.3" lon="10.2"><ele>412</ele><name>South</name><sym>Flag</sym></wpt>'),
        kml("<Folder><name>Masts</name>", placemark("South", "\n 10.2,51.3,412 \n"), "</Folder>"),
    ],
    ids=["kmz", "kmz with pictures", "utf-16", "gpx", "folder"],
)
def test_sites_from_a_map(sites):
    rows = answered(sites)[0]
    assert results(sites) == [(MILL_DB, "pass"), (FARM_DB, "fail")]
    assert rows[0]["best_site"] == "South"


@pytest.mark.parametrize(
    "mark",
    [
        placemark("A", "10.2,51.3,6", mode="<altitudeMode>relativeToGround</altitudeMode>"),
        placemark("A", inside="<description>On the barn. Call first.\nHeight: 6 m</description>"),
        placemark("A", inside="<description><![CDATA[<tr><td>Height (m)</td> <td>6</td></tr>]]></description>"),
        placemark("A", inside='<ExtendedData><Data name="Mast (m)"><value>6</value></Data></ExtendedData>'),
        placemark(
            "A",
            inside='<ExtendedData><SchemaData><SimpleData name="height_m">6</SimpleData></SchemaData></ExtendedData>',
        ),
    ],
    ids=["altitude", "description", "table", "data", "schema"],
)
def test_a_placemark_has_its_height_wherever_that_is_kept(mark):
    assert results(kml(mark))[0] == (12.3, "fail")


def test_one_kml_may_hold_both_lists_and_a_boundary():
    boundary = "<Placemark><name>Fence</name><Polygon/></Placemark>"
    both = kml(
        *("<Folder><name>Masts</name>", placemark("South"), boundary, "</Folder>"),
        *("<Folder><name>Farms</name>", placemark("Mill", "10.2,51.31"), placemark("Farm", "10.2,51.335"), "</Folder>"),
    )
    folders = ("site_sheet", "masts"), ("sheet", "Farms")
    rows, summary, _ = answered(both, DOWNLINK, *folders, places=both)
    assert [(row["name"], row["verdict"]) for row in rows] == [("Mill", "pass"), ("Farm", "check")]
    assert "'Fence'" in summary.warnings[0].message
    assert error_of(both, places=both).pointer == "/sheet"
    assert "'Masts', 'Farms'" in error_of(both, DOWNLINK, ("site_sheet", "Towers")).detail


def test_a_track_is_a_list_of_places():
    track = GPX.format('<trk><trkseg><trkpt lat="51.31" lon="10.2"/><trkpt lat="51.335" lon="10.2"/></trkseg></trk>')
    assert results(KML, places=track) == [(MILL_DB, "pass"), (FARM_DB, "fail")]


@pytest.mark.parametrize(("heading", "cells"), [("Indoor", "yes no"), ("Location type", "Indoor Outdoor")])
def test_only_a_place_indoors_has_the_building_loss(heading, cells):
    places = f"Name,Lat,Lon,{heading}\n" + "".join(f"Mill,51.31,10.2,{cell}\n" for cell in cells.split())
    entry = {"building_entry": {"model": "tr38901", "loss": "low"}}
    rows, alone = (
        answered(KML, DOWNLINK | entry, places=places)[0],
        [answered(KML, DOWNLINK | each)[0][0] for each in (entry, {})],
    )
    for name in ("margin_db", "outage"):
        assert [row[name] for row in rows] == pytest.approx([row[name] for row in alone], rel=1e-6)
    assert [row["verdict"] for row in answered(KML, places=places)[0]] == ["check", "pass"]


def test_a_place_that_does_not_say_whether_it_is_indoors_does_not_fail_for_the_building():
    places, entry = "Lat,Lon,Indoor\n51.31,10.2,yes\n51.31,10.2,\n", {"model": "tr38901", "loss": "high"}
    assert [each for _, each in results(KML, DOWNLINK | {"building_entry": entry}, places=places)] == ["fail", "check"]


def test_a_place_loses_only_in_its_own_direction():
    places = "Name,Lat,Lon,Tx loss (dB),Rx loss (dB)\nMill,51.31,10.2,1,4\n"
    margins_db = [results(KML, DOWNLINK | {"direction": each}, places=places)[0][0] for each in ("uplink", "downlink")]
    assert margins_db == [21.2, 18.2]


def test_sites_are_chosen_for_the_rows_that_are_places():
    sites = (
        "Site,Lat,Lon,Capex (k€),Status,Existing\nSouth,51.3,10.2,9,Candidate,no\nMid,51.322,10.2,30,Candidate,no\n"
        "North,51.345,10.2,8,Candidate,no\nOld,51.2,10.2,,On air,yes\n"
    )
    places = PLACES + "Lost,north,10.2\nAverage,51.4,10.2\n"
    rows, summary, header = answered(sites, DOWNLINK | {"choose_for_share": 1}, places=places)
    assert [row["best_site"] for row in rows] == ["South", "North", None, None]
    assert summary.choice.model_dump() == {"count": 3, "cost": 17, "is_proven": True}
    assert [(each.name, each.places_lost) for each in summary.losses] == [("South", 1), ("North", 1), ("Old", 0)]
    assert (summary.passed, summary.errors, summary.warnings[0].code, header.choice) == (
        2,
        1,
        "row_passed_over",
        summary.choice,
    )


def test_a_cheap_site_that_is_too_far_for_the_model_is_not_chosen():
    sites = "Site,Lat,Lon,Cost,Height (m)\nFar,51.56,10.2,1,150\nSouth,51.3,10.2,9,30\n"
    rows = answered(sites, DOWNLINK | {"choose_for_share": 1, "tx_power_dbm": 100})[0]
    assert [(row["best_site"], row["verdict"]) for row in rows] == [("South", "pass")] * 2


@pytest.mark.parametrize(("frequency_mhz", "rates_mbps"), [(1800, (0, 20)), (900, (None, None))])
def test_the_summary_gives_the_rate_at_the_edge_unless_doubts_leave_it_open(frequency_mhz, rates_mbps):
    modes = [{"sensitivity_dbm": -95, "rate_mbps": 20}, {"sensitivity_dbm": -100, "rate_mbps": 5}]
    places = "Lat,Lon\n" + "51.305,10.2\n" * 8 + "51.31,10.2\n" + ("51.335,10.2\n" if rates_mbps[1] else "")
    rows, summary, _ = answered(KML, DOWNLINK | {"modes": modes, "frequency_mhz": frequency_mhz}, places=places)
    assert (summary.edge_rate_mbps, summary.median_rate_mbps) == rates_mbps
    assert rows[0]["rate_mbps"] == rates_mbps[1]
