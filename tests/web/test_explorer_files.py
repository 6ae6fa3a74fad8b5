"""The explorer's views that take a user's file."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
import rasterio
from playwright.sync_api import expect

from tests.asking import close
from tests.browser import choose, choose_file, curl_command, downloaded, field_texts, fill, settle, table, trace
from tests.servers import ROOT

pytest_plugins = ["tests.browser"]


def drop(page, name, data):
    page.evaluate(
        """([name, bytes]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
            document.getElementById("output").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
        }""",
        [name, list(data)],
    )
    settle(page)


@pytest.mark.slow
def test_a_fit_names_its_column_takes_its_warnings_into_the_link_and_survives_a_reload(page, server):
    settle(page, "/#link?antennas=3")
    choose(page, "fit")
    expect(page.locator("#assumptions")).to_contain_text("example.csv")
    levels = np.rint(10 * np.log10(np.random.default_rng(3).gamma(4, size=3000)) - 90).tolist()
    text = "<img src=x>,tx_power_dbm,RSRP\n" + "".join(f"a,14,{level}\n" for level in [*levels, 127])
    log = {"name": "<b>drive.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.set_input_files("#field-file", log)
    expect(page.locator("#assumptions")).to_contain_text("From the column “RSRP” of <b>drive.csv: 3000 rows")
    settle(page)
    want, law = server.ask("fit", {"samples_db": levels}), trace(page, 0, "Nakagami-m")
    expect(page.locator("#headline")).to_contain_text(f"a margin of {want['margins'][2]['margin_db']:.1f} dB")
    assert trace(page, 0, "Measured")["y"] == want["measured"]["outage"]
    fitted = want["fits"][0]["fading"]
    assert law["y"] == close(server.ask("envelope", {"fading": fitted, "levels_db": law["x"]})["outage"], 1e-12)

    page.get_by_text("Use in link budget").click()
    expect(page.locator("#assumptions")).to_contain_text("fitted to <b>drive.csv")
    texts = field_texts(page)
    assert float(texts["m"]) == close(fitted["m"], 1e-4)
    assert (texts["combiner"], texts["antennas"], texts["shadowing_sigma_db"]) == ("mrc", "3", "")
    expect(page.locator("#warnings")).to_contain_text("127")
    page.select_option("#field-model", "rayleigh")
    expect(page.locator("#warnings")).to_be_empty()

    choose(page, "fit")
    page.get_by_label("Column", exact=True).fill("nothing")
    expect(page.locator("#error-column")).to_contain_text("<img src=x>, tx_power_dbm, RSRP")
    assert page.locator("#explorer img, #explorer b").count() == 0
    page.get_by_label("Column", exact=True).fill("3")
    settle(page)
    page.reload()
    expect(page.locator("#headline")).to_have_text("Choose <b>drive.csv again.")
    assert page.locator(".error:not(:empty)").count() == 0
    page.set_input_files("#field-file", log)
    expect(page.locator("#headline")).to_contain_text("Nakagami-m")
    assert field_texts(page)["column"] == "3"

    drop(
        page, "two.csv", ('RSRP,"RSSI, wide"\n' + "".join(f"{level},{level + 20}\n" for level in levels[:20])).encode()
    )
    expect(page.locator("#headline")).to_have_text("Which column of two.csv holds the level to fit?")
    page.get_by_text("Fit “RSSI, wide”").click()
    expect(page.locator("#assumptions")).to_contain_text("From the column “RSSI, wide” of two.csv: 20 rows")
    expect(page.locator("#headline")).to_contain_text("Do not plan on this fit")


@pytest.mark.slow
def test_a_link_says_when_a_fits_exponent_is_not_used_and_keeps_nothing_of_an_earlier_log(page):
    def used_in_link():
        page.get_by_text("Use in link budget").click()
        expect(page.locator("#assumptions")).to_contain_text("fitted to")
        settle(page)
        return field_texts(page)

    random = np.random.default_rng(5)
    distances_m = np.geomspace(100, 3000, 4000)
    fading_db = 10 * np.log10(random.exponential(size=4000))
    drive = "".join(
        f"{d:.0f},{level:.1f}\n" for d, level in zip(distances_m, fading_db - 35 * np.log10(distances_m), strict=True)
    )
    settle(page, "/#link?loss=cost231&frequency_mhz=1800")
    choose(page, "fit")
    choose_file(page, "drive.csv", f"Distance (m),RSSI\n{drive}")
    page.get_by_text("as the distance").click()
    expect(page.locator("#warnings")).to_contain_text("Give the EIRP")
    assert used_in_link()["loss"] == "cost231"
    expect(page.locator("#warnings")).to_contain_text(re.compile(r"exponent of 3\.[45]\d* is not used"))

    choose(page, "fit")
    fill(page, eirp_dbm=40, frequency_mhz=2600)
    texts = used_in_link()
    assert (texts["loss"], float(texts["exponent"]), texts["frequency_mhz"]) == (
        "log_distance",
        close(3.5, 0.03),
        "2600",
    )
    fill(page, tx_power_dbm=20)

    choose(page, "fit")
    choose_file(page, "still.csv", "RSSI\n" + "".join(f"{level - 80:.1f}\n" for level in fading_db))
    texts = used_in_link()
    assert (texts["loss"], texts["frequency_mhz"], texts["tx_power_dbm"]) == ("cost231", "1800", "20")


# Rayleigh fading needs 19.98 dB for 99 %, and at 868 MHz free space takes 91.22 dB over 1 km.
SETTINGS = "path_loss=free_space&frequency_mhz=868&target=99&others=tx_power_dbm%3D14%0Asensitivity_dbm%3D-110"


def verdicts(page):
    settle(page)
    return page.locator("#links tbody b").all_inner_texts()


def test_a_correction_has_a_unit_follows_its_heading_and_is_not_lost_to_the_next(page):
    settle(page, f"/#sheet?{SETTINGS}")
    choose_file(page, "plan.csv", "Site,Distance,Zusatz\nNear,1,3\nFar,10,0\n")
    page.get_by_label("Read Distance as").select_option("distance_m")
    assert verdicts(page) == ["Error", "Error"], "no unit is guessed"
    page.evaluate("""() => {
        for (const [id, value] of [["unit-2", "km"], ["column-3", "other_losses_db"]]) {
            Object.assign(document.getElementById(id), {value}).dispatchEvent(new Event("change"));
        }
    }""")
    assert verdicts(page) == ["✓ Pass: 9.8 dB to spare", "✗ Fail: 7.2 dB short"]
    choose_file(page, "plan.csv", "Site,Ticket,Distance\nNear,4711,1\n")
    assert verdicts(page) == ["✓ Pass: 12.8 dB to spare"]
    (result,) = csv.DictReader(downloaded(page).path().read_text("utf-8-sig").splitlines())
    assert float(result["path_loss_db"]) == close(91.22, 1e-4)


def test_the_banner_counts_every_row_and_those_that_fail_are_listed(page):
    settle(page, f"/#sheet?{SETTINGS}")
    choose_file(page, "long.csv", "Site,Distance (km)\n" + "Near,1\n" * 1200 + "Far,10\n")
    expect(page.locator("#headline")).to_have_text("Of 1,201 links, 1,200 pass and 1 fails.")
    expect(page.locator("#verdict")).to_have_class("bad")
    assert [row[:2] for row in table(page, "Links that do not pass")] == [["1202", "Far"]]


def test_an_edited_file_can_be_chosen_again(page, tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("Site,Distance (km)\nA,10\n")
    settle(page, f"/#sheet?{SETTINGS}")
    page.set_input_files("#field-file", path)
    assert verdicts(page) == ["✗ Fail: 7.2 dB short"]
    assert page.input_value("#field-file") == "", "a browser reports no change for the file that the input holds"
    path.write_text("Site,Distance (km)\nA,1\n")
    os.utime(path, (0, path.stat().st_mtime + 10))
    fill(page, target=99.0)
    expect(page.locator("#failure")).to_have_text("'plan.csv' has changed since you chose it. Choose it again.")
    page.set_input_files("#field-file", path)
    assert verdicts(page) == ["✓ Pass: 12.8 dB to spare"]


@pytest.mark.slow
def test_a_sheet_shows_both_directions_what_it_assumed_and_doubts_to_accept(page):
    settle(page, "/#sheet?path_loss=free_space&frequency_mhz=868&target=99")
    both = "UL Tx power (dBm),DL Tx power (dBm),Sensitivity (dBm)"
    choose_file(page, "plan.csv", f"Site,Distance (km),{both},Tx gain (dBi),Rx gain (dBi)\nA,1,14,20,-110,0,0\n")
    expect(page.locator("#links")).to_contain_text("Limited by uplink; the other direction has a margin of 38.8 dB.")
    expect(page.locator("#links")).to_contain_text("Assumes no shadowing; Rayleigh fading; one antenna")
    dishes = "Tx power (dBm),Sensitivity (dBm),Tx gain (dBi),Rx gain (dBi)"
    choose_file(page, "plan.csv", f"Site,Distance (km),{dishes}\nA,1,14,-50,20,20\n")  # only its fading fails it
    expect(page.locator("#verdict")).to_have_class("check")
    assert not re.search("_|--", page.inner_text("#warnings"))
    page.get_by_role("button", name="Accept").click()
    assert verdicts(page) == ["✗ Fail: 7.2 dB short"]


@pytest.mark.slow
def test_a_sheets_columns_can_be_corrected_and_its_results_downloaded(page):
    settle(page, "/#sheet")
    expect(page.locator("#headline")).to_contain_text("Of 4 links")
    assert page.locator("#columns .check").count() == 0
    # Rayleigh fading needs 20 dB for 99 %.
    rows = [
        [
            "Site",
            "Frequency (MHz)",
            "Path loss (dB)",
            "Tx power (dBm)",
            "Sensitivity (dBm)",
            "Target availability",
            "Zusatz",
        ],
        ["Near", 900, 100, 30, -100, 0.99, 3],
        ["Far", 900, 108, 30, -100, 0.99, 5],
        ["Broken", 900, "much", 30, -100, 0.99, 0],
    ]
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    drop(page, "plan.xlsx", data.getvalue())
    page.select_option("#field-path_loss", "fixed")
    expect(page.locator("#headline")).to_have_text("Of 3 links, 2 need a check and 1 has an error.")
    expect(page.get_by_label("Read Path loss (dB) as")).to_have_value("loss_db")
    page.get_by_label("Read Zusatz as").select_option("other_losses_db")
    expect(page.locator("#links tbody b")).to_have_text(["✓ Pass: 7.0 dB to spare", "✗ Fail: 3.0 dB short", "Error"])
    expect(page.locator("#links tbody tr").last).to_contain_text("much")

    saved = downloaded(page)
    assert saved.suggested_filename == "plan-results.xlsx"
    header, *results = openpyxl.load_workbook(io.BytesIO(saved.path().read_bytes())).worksheets[0].values
    assert [row[header.index("margin_db")] for row in results] == [27, 17, None]

    drop(page, "plan.csv", "\n".join(";".join(map(str, row)) for row in rows[:2]).encode())
    expect(page.get_by_label("Read Zusatz as")).to_have_value("?")  # a correction belongs to its own file
    (result,) = csv.DictReader(downloaded(page).path().read_text("utf-8-sig").splitlines(), delimiter=";")
    assert result["margin_db"] == "30"


@pytest.mark.slow
def test_a_network_takes_two_files_and_gives_a_map_and_the_places_at_risk(page, server, program, tmp_path):
    def results_in(data):  # but for what was assumed, since the page states its defaults
        return [row | {"assumed": ""} for row in csv.DictReader(data.decode("utf-8-sig").splitlines())]

    examples = ROOT / "docs" / "examples"
    sites, places = (examples / name for name in ("gateways.csv", "sensors.csv"))
    answer = server.client.post(
        "/v1/network/file",
        files={"sites": sites.read_bytes(), "places": places.read_bytes()},
        data={"request": (examples / "lora-network.json").read_text()},
    )
    want = results_in(answer.content)
    failing = sorted((row for row in want if row["verdict"] == "fail"), key=lambda row: -float(row["outage"]))
    assert 0 < len(failing) < len(want)

    settle(page, "/#network?place_file_name=lost.csv")
    page.get_by_text("Back to the example").click()
    expect(page.locator("#headline")).to_contain_text("Of 150 places")
    choose(page, "network", "LoRaWAN")
    choose_file(page, sites.name, sites.read_bytes(), "site_file")
    expect(page.locator("#headline")).to_contain_text("of the area within 6 km of a site")
    drop(page, places.name, places.read_bytes())
    expect(page.locator("#headline")).to_contain_text(f"Of {len(want)} places, {len(want) - len(failing)} pass")
    assert [(row[0], row[3]) for row in table(page, "Places at risk")] == [
        (row["Sensor"], row["best_site"]) for row in failing
    ]
    assert trace(page, 0, "Fail")["y"] == [float(row["Latitude"]) for row in failing]
    assert page.locator("#details img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 300
    assert results_in(downloaded(page, "as CSV").path().read_bytes()) == want
    assert zipfile.is_zipfile(downloaded(page, "KMZ").path())
    program("curl")
    for path in (sites, places):
        shutil.copy(path, tmp_path)
    subprocess.run(curl_command(page), shell=True, cwd=tmp_path, check=True)
    assert results_in((tmp_path / "sensors-results.csv").read_bytes()) == want

    choose_file(page, "own.csv", "Name,Lat,Lon,verdict\n<b>Far,47.5,8.5,pass\nLost,north,8.5,pass\n", "place_file")
    assert [row[:2] for row in table(page, "Places at risk")] == [["Lost", "Error"], ["<b>Far", "✗ Fail"]]


@pytest.mark.slow
def test_a_dropped_map_is_drawn_once_its_quantity_is_known(page, server, program, tmp_path):
    examples = ROOT / "docs" / "examples"
    settle(page, "/#map")
    drop(page, "valley.asc", (examples / "valley.asc").read_bytes())
    expect(page.locator("#headline")).to_contain_text("Choose what the map holds")
    page.get_by_label("The map holds").select_option("rx_power_dbm")
    expect(page.locator("body")).to_contain_text("The mean received power is above 0 dBm")
    page.get_by_label("Doubts that you have accepted").fill("implausible_values")
    expect(page.locator("#headline")).to_contain_text("100 % of the mapped area")
    page.get_by_label("Doubts that you have accepted").fill("")
    page.get_by_label("The map holds").select_option("path_loss_db")
    choose(page, "map", "Suburban")
    want = server.client.post(
        "/v1/coverage/raster",
        files={"file": (examples / "valley.asc").read_bytes()},
        data={"request": (examples / "valley.json").read_text()},
    )
    share = json.loads(want.headers["Fadestat-Area-Probability"])
    expect(page.locator("#headline")).to_contain_text(f"{100 * share:.3g} % of the mapped area")
    whole = json.loads(want.headers["Fadestat-Share-Meeting-Target"])
    expect(page.locator("#summary")).to_contain_text(f"Whole pixels that pass that test make up {100 * whole:.3g} %")
    assert page.locator("#summary img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 500

    program("curl")
    shutil.copy(examples / "valley.asc", tmp_path)
    subprocess.run(curl_command(page), shell=True, cwd=tmp_path, check=True)
    for path in (downloaded(page).path(), tmp_path / "valley-coverage.tif"):
        with rasterio.open(path) as found, rasterio.open(io.BytesIO(want.content)) as expected:
            np.testing.assert_allclose(found.read(1), expected.read(1), rtol=1e-5)
