"""The sheets to start from, through the command and the route."""

import csv
import io
import json
import math

import openpyxl
import pytest

from service.files.kinds.templates import TEMPLATES
from tests.asking import close
from tests.servers import fadestat

each_format = pytest.mark.parametrize("file_format", ["csv", "xlsx"])
# Okumura-Hata at 900 MHz in a suburb, with a mast of 30 m: 126.40 dB over 1 km in a town, less 9.94 dB.
HATA_1_KM_DB, HATA_SLOPE_DB = 116.46, 35.22


def fetched(server, kind, file_format):
    return server.client.get("/v1/template", params={"kind": kind, "format": file_format}).raise_for_status().content


def cells_of(workbook):
    return list(openpyxl.load_workbook(io.BytesIO(workbook)).active.values)


@each_format
@pytest.mark.parametrize(
    ("kind", "margin_db"),
    [
        ("link-budget", 43 + 15 - 2 - HATA_1_KM_DB - HATA_SLOPE_DB * math.log10(2) + 104),
        # Free space takes 133.12 dB over 6 km at 18 GHz, and the air about 0.057 dB/km by ITU-R P.676.
        ("fixed-link", 18 + 2 * (38 - 0.5) - 133.12 - 6 * 0.057 + 72),
    ],
)
def test_a_template_of_links_passes_as_it_is(server, kind, margin_db, file_format):
    answer = server.client.post(f"/v1/{kind}/preview", content=fetched(server, kind, file_format)).json()
    (row,) = answer["rows"]
    assert (row["verdict"], row["doubts"], answer["warnings"]) == ("pass", [], [])
    assert row["margin_db"] == pytest.approx(margin_db, abs=0.02)
    _name, *inputs = answer["columns"]
    assert {(each["status"], each["is_doubt"]) for each in inputs} == {("read", False)}


@each_format
def test_the_templates_of_a_network_pass_as_they_are(server, file_format):
    # The files' heights overrule these.
    path_loss = {"model": "hata", "environment": "suburban", "base_height_m": 50, "terminal_height_m": 3}
    radios = {"tx_power_dbm": 20, "tx_gain_dbi": 3, "rx_gain_dbi": 2, "sensitivity_dbm": -120}
    request = radios | {"frequency_mhz": 900, "path_loss": path_loss, "target_availability": 0.99}
    response = server.client.post(
        "/v1/network/file",
        files={kind: fetched(server, kind, file_format) for kind in ("sites", "places")},
        data={"request": json.dumps(request), "format": "csv"},
    )
    (row,) = csv.DictReader(response.content.decode("utf-8-sig").splitlines())
    summary = json.loads(response.headers["Fadestat-Summary"])
    assert (row["verdict"], row["best_site"], summary["doubts"]) == ("pass", "Example", [])
    # A hundredth of a degree of latitude is 1.112 km.
    assert float(row["margin_db"]) == close(145 - HATA_1_KM_DB - HATA_SLOPE_DB * math.log10(1.112), 1e-3)


@pytest.mark.parametrize(
    ("kind", "heading", "value", "change_db"),
    [
        ("sites", "Gain (dB)", 4, 4),
        ("places", "Other losses (dB)", 7, -7),
        # The place lies due north, at the edge of a beam of 90°.
        ("sites", "Azimuth (deg)", 45, -3),
    ],
)
def test_the_columns_that_a_networks_example_leaves_neutral_are_read(server, kind, heading, value, change_db):
    def margin_db(**changes):
        rows = {name: TEMPLATES[name] | changes.get(name, {}) for name in ("sites", "places")}
        files = {name: f"{','.join(row)}\n{','.join(map(str, row.values()))}\n".encode() for name, row in rows.items()}
        request = {"frequency_mhz": 900, "path_loss": {"model": "free_space"}, "tx_power_dbm": 0, "sensitivity_dbm": 0}
        response = server.client.post("/v1/network/file", files=files, data={"request": json.dumps(request)})
        return float(next(csv.DictReader(response.text.splitlines()))["margin_db"])

    beam = {"Beamwidth (deg)": 90} if "Azimuth" in heading else {}
    assert margin_db(**{kind: {heading: value} | beam}) - margin_db() == close(change_db, 1e-3)


@pytest.mark.parametrize("kind", TEMPLATES)
def test_the_command_writes_what_the_route_gives(server, kind, tmp_path):
    assert fadestat("template", kind).stdout == fetched(server, kind, "csv")
    assert fadestat("template", kind, "-o", tmp_path / "plan.XLSX").returncode == 0
    assert cells_of((tmp_path / "plan.XLSX").read_bytes()) == cells_of(fetched(server, kind, "xlsx"))


def test_the_command_refuses_a_suffix_that_it_cannot_write(tmp_path):
    run = fadestat("template", "sites", "-o", tmp_path / "sites.ods")
    assert (run.returncode, b".xlsx or .csv" in run.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("query", "pointer"), [("", "/kind"), ("kind=hops", "/kind"), ("kind=sites&format=ods", "/format")]
)
def test_the_route_refuses_what_it_does_not_have(server, query, pointer):
    response = server.client.get(f"/v1/template?{query}")
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
