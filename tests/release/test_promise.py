"""What was released keeps working. Each folder here is the record of a release, made by record.py."""

import csv
import io
import json
import math
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.browser import field_texts, settle, tone
from tests.references import cases, differences
from tests.release.record import requests_in
from tests.release.surface import breaches, from_text, surface

pytest_plugins = ["tests.browser"]

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
MAY_CHANGE = ("relative_error", "warnings", "assumed")  # an estimate, and words for people
BEFORE_CORRECTIONS = RELEASES[:3]  # of 1.3.0
SETTLED = ("shadowing_not_set",)  # by the old models


def old_models(release):
    """How the changelog says to ask for what was the default."""
    return {"shadowing_sigma_db": 0} if release in BEFORE_CORRECTIONS else {}


@each_release
def test_nothing_is_gone_and_nothing_has_become_required(release):
    assert breaches(from_text((release / "surface.txt").read_text()), surface()) == []


@pytest.mark.parametrize(
    ("thing", "lost", "gained"),
    [
        ("route POST /v1/combiner", None, None),
        ("route POST /v1/combiner", "id=combiner", "id=combine"),
        ("route POST /v1/fit/csv", "unit", "unit!"),
        ("schema RiceFading", None, None),
        ("schema LinkBudgetAnswer", "eirp_dbm", "eirp"),
        ("schema HataLoss", "environment=open", "environment=rural"),
        ("schema Fading", "WeibullFading", "Weibull"),
        ("schema EnvelopeRequest", "doppler_hz", "doppler_hz!"),
        ("class api_schemas.network.NetworkSummary", None, None),
        ("class api_schemas.network.NetworkSummary", "passed!", "passing"),
        ("library link_budgets", None, None),
        ("command batch", "--output", "--out"),
        ("settings", "FADESTAT_REDIS_URL", "FADESTAT_CACHE_URL"),
    ],
)
def test_each_kind_of_breach_is_found(thing, lost, gained):
    released = from_text((RELEASES[0].with_name("1.2.0") / "surface.txt").read_text())
    broken = {name: members for name, members in released.items() if name != thing}
    if gained:
        broken[thing] = released[thing] - {lost} | {gained}
    (breach,) = breaches(released, broken)
    assert breach.startswith(thing)


def _rows(data):
    def value(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    assert header.count("error") == 1, "old results must be replaced, not repeated"
    return [dict(zip(header, map(value, row), strict=True)) for row in rows]


def _kept(row):
    """With the one upgrade step that results have: no meets_target is true beside a doubt."""
    cells = {name: cell for name, cell in row.items() if name not in MAY_CHANGE}
    if row.get("verdict") == "check" and row["meets_target"] == "true":
        cells["meets_target"] = ""
    if row.get("verdict") == "fail" and "flat_fading_assumed" in row["warnings"] and row["margin_db"] > 0:
        cells["verdict"] = "check"
    return cells


@each_release
def test_a_saved_result_sheet_can_be_edited_and_run_again(release, server):
    def run(data):
        response = server.client.post("/v1/link-budget/csv", params=old_models(release), content=data)
        assert response.status_code == 200, response.text
        return _rows(response.content)

    saved = (release / "results.csv").read_bytes()
    before, again = _rows(saved), run(saved)
    assert differences(again, list(map(_kept, before)), rtol=1e-5) == []
    kept = [
        new for old, new in zip(before, again, strict=True) if old["warnings"].partition(":")[0] not in ("", *SETTLED)
    ]
    assert all(new["warnings"] for new in kept)
    assert list(again[0])[: len(before[0])] == list(before[0]), "new result columns come after the released ones"
    assert list(again[0]) == list(run((release / "links.csv").read_bytes())[0]), "no old result may linger"

    edited = run(saved.replace(b",147.5,", b",140.5,"))
    assert [new["margin_db"] - old["margin_db"] for old, new in zip(again, edited, strict=True)] == pytest.approx(
        [7 * (row["loss_db"] == 147.5) for row in before]
    )


@pytest.mark.parametrize(
    "saved", sorted(RELEASES[0].parent.glob("*/hop-results.csv")), ids=lambda path: path.parent.name
)
def test_a_saved_sheet_of_fixed_links_can_be_run_again(saved, server):
    def run(**parameters):
        response = server.client.post("/v1/fixed-link/csv", params=parameters, content=saved.read_bytes())
        return _rows(response.raise_for_status().content)

    before, again = _rows(saved.read_bytes()), run()
    assert list(again[0])[: len(before[0])] == list(before[0])
    if saved.parent not in BEFORE_CORRECTIONS:
        assert differences(again, list(map(_kept, before)), rtol=1e-5) == []
        return
    # The ground's loss is counted now, and the changelog says to leave out the heights for the old results.
    clear = [row | {"margin_db": row["margin_db"] + row["diffraction_loss_db"]} for row in again]
    assert (
        differences(
            clear, [{name: row[name] for name in ("margin_db", "fresnel_clearance")} for row in before], rtol=1e-5
        )
        == []
    )
    judged = {"meets_target": "true", "verdict": "pass"}  # where the blocked path held back a pass
    kept = [row | {"fresnel_clearance": ""} | (judged if row["verdict"] == "check" else {}) for row in before]
    assert differences(run(rename=["Height A (m)=", "Height B (m)="]), list(map(_kept, kept)), rtol=1e-5) == []


@pytest.mark.parametrize("saved", sorted(RELEASES[0].parent.glob("*/results.xlsx")), ids=lambda path: path.parent.name)
def test_a_saved_result_workbook_can_be_run_again(saved, server):
    response = server.client.post(
        "/v1/link-budget/csv", params=old_models(saved.parent) | {"format": "csv"}, content=saved.read_bytes()
    )
    assert response.status_code == 200, response.text
    before, again = _rows(saved.with_suffix(".csv").read_bytes()), _rows(response.content)
    names = ("margin_db", "result_outage", "max_path_loss_db", "meets_target", "max_distance_m", "error")
    assert differences(again, [{name: row[name] for name in names} for row in before], rtol=1e-5) == []


@pytest.mark.parametrize(
    "saved",
    cases(*(release / "explorer.jsonl" for release in RELEASES)),
    ids=lambda saved: saved["address"][1:].partition("?")[0],
)
def test_a_saved_address_opens_the_same_values_and_asks_the_same_question(saved, page):
    sent = []

    def note(request):
        sent.extend([request] if request.method == "POST" else [])

    page.on("request", note)
    settle(page, f"/{saved['address']}")
    page.remove_listener("request", note)
    assert differences(field_texts(page), saved["fields"]) == []
    assert page.locator(".error:not(:empty)").all_inner_texts() == []
    if "request" not in saved:
        return
    asked = [each for request in sent for each in requests_in(request.url, request.post_data_buffer)]
    assert min((differences(fields, saved["request"]) for op, fields in asked if op == saved["op"]), key=len) == []


FORMAT_3, EXAMPLES = RELEASES[2], Path(__file__).parents[2] / "docs/examples"


@pytest.mark.parametrize("name", ["own-words.csv", "own-words-results.csv"])
def test_a_saved_mapping_gives_what_it_gave(name, server):
    files = {"file": (FORMAT_3 / name).read_bytes(), "mapping": (FORMAT_3 / "mapping.json").read_bytes()}
    again = _rows(server.client.post("/v1/link-budget/csv", files=files).raise_for_status().content)
    before = _rows((FORMAT_3 / "own-words-results.csv").read_bytes())
    assert differences(again, list(map(_kept, before))) == []


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson"])
def test_a_saved_list_of_places_can_be_run_again(suffix, server):
    saved = FORMAT_3 / f"places-results.{suffix}"
    files = {"sites": (EXAMPLES / "gateways.csv").read_bytes(), "places": saved.read_bytes()}
    fields = {"request": (EXAMPLES / "lora-network.json").read_text(), "format": "csv"}
    again = _rows(server.client.post("/v1/network/file", files=files, data=fields).raise_for_status().content)
    before = _rows(saved.with_suffix(".csv").read_bytes())
    assert differences(again, list(map(_kept, before)), rtol=1e-5) == []


def test_a_saved_fit_is_still_a_request(server):
    fit = (FORMAT_3 / "fit.json").read_text()
    radios = {"frequency_mhz": 1800, "tx_power_dbm": 58, "sensitivity_dbm": -94, "target_margin_db": 10}
    files = {"sites": "lat,lon\n0,0\n", "places": f"lat,lon\n{math.degrees(1000 / 6_371_008.8)},0\n"}
    response = server.client.post("/v1/network/file", files=files, data={"request": [fit, json.dumps(radios)]})
    (row,) = _rows(response.raise_for_status().content)
    margin_db = 58 + 94 - json.loads(fit)["trend"]["loss_at_1km_db"]
    assert (row["margin_db"], row["verdict"]) == (pytest.approx(margin_db), "pass")


@pytest.mark.parametrize("saved", sorted(RELEASES[0].parent.glob("*/antennas.json")), ids=lambda path: path.parent.name)
def test_a_saved_answer_for_antennas_is_still_a_request(saved, server):
    link = {"frequency_mhz": 2440, "path_loss": {"model": "free_space"}, "tx_power_dbm": 10, "sensitivity_dbm": -92}
    files = {"sites": "lat,lon\n10,0\n", "places": f"lat,lon\n{10 + math.degrees(100 / 6_371_008.8)},0\n"}
    data = {"request": [json.dumps(link), saved.read_text()]}
    (row,) = _rows(server.client.post("/v1/network/file", files=files, data=data).raise_for_status().content)
    loss_db = 20 * math.log10(4 * math.pi * 100 * 2440 / 299.792458)
    gain_dbi = json.loads(saved.read_text())["frequencies"][1]["rx_gain_dbi"]
    assert row["margin_db"] == pytest.approx(10 + 92 + gain_dbi - loss_db)


def test_an_address_of_1_3_0_keeps_the_doubts_of_its_fit(page):
    answer = {"path_loss": None, "trend": None, "warnings": [{"code": "poor_fit", "message": "No law fits."}]}
    fit = {"fit_file": "log.csv", "fit_law": "Rayleigh fading", "fit_answer": json.dumps(answer)}
    settle(page, f"/#link?tx_power_dbm=70&{urlencode(fit)}")
    assert (tone(page), "No law fits." in page.inner_text("#warnings")) == ("check", True)
