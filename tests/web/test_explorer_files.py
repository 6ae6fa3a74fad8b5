"""The explorer's views that take a user's file."""

import csv
import io
import json
import shutil
import subprocess

import numpy as np
import openpyxl
import rasterio
from playwright.sync_api import expect

from tests.asking import close
from tests.browser import choose, curl_command, downloaded, field_texts, settle, trace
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
    assert page.locator("main img, main b").count() == 0
    page.get_by_label("Column", exact=True).fill("3")
    settle(page)
    page.reload()
    expect(page.locator("#headline")).to_have_text("Choose <b>drive.csv again.")
    assert page.locator(".error:not(:empty)").count() == 0
    page.set_input_files("#field-file", log)
    expect(page.locator("#headline")).to_contain_text("Nakagami-m")
    assert field_texts(page)["column"] == "3"

    drop(page, "two.csv", ("RSRP,RSSI\n" + "".join(f"{level},{level + 20}\n" for level in levels[:60])).encode())
    expect(page.locator("#headline")).to_have_text("Which column of two.csv holds the level to fit?")
    page.get_by_text("Fit “RSSI”").click()
    expect(page.locator("#assumptions")).to_contain_text("From the column “RSSI” of two.csv: 60 rows")
    expect(page.locator("#headline")).to_contain_text("Do not plan on this fit")


def test_a_sheets_columns_can_be_corrected_and_its_results_downloaded(page):
    settle(page, "/#sheet")
    expect(page.locator("#headline")).to_contain_text("Of 4 links")
    assert page.locator("#columns .bad").count() == 0
    # Rayleigh fading needs 20 dB for 99 %.
    rows = [
        [
            "Site",
            "Frequency (MHz)",
            "Loss (dB)",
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
    expect(page.locator("#headline")).to_have_text("Of 3 links, 2 meet their target and 1 has an error.")
    expect(page.get_by_label("Read Loss (dB) as")).to_have_value("loss_db")
    page.get_by_label("Read Zusatz as").select_option("other_losses_db")
    expect(page.locator("#links tbody b")).to_have_text(["✓ 7.0 dB to spare", "✗ 3.0 dB short", "Error"])
    expect(page.locator("#links tbody tr").last).to_contain_text("much")

    saved = downloaded(page)
    assert saved.suggested_filename == "plan-results.xlsx"
    header, *results = openpyxl.load_workbook(io.BytesIO(saved.path().read_bytes())).worksheets[0].values
    assert [row[header.index("margin_db")] for row in results] == [27, 17, None]

    drop(page, "plan.csv", "\n".join(";".join(map(str, row)) for row in rows[:2]).encode())
    expect(page.get_by_label("Read Zusatz as")).to_have_value("")  # a correction belongs to its own file
    (result,) = csv.DictReader(downloaded(page).path().read_text("utf-8-sig").splitlines(), delimiter=";")
    assert result["margin_db"] == "30"


def test_a_dropped_map_is_drawn_once_its_quantity_is_known(page, server, program, tmp_path):
    examples = ROOT / "docs" / "examples"
    settle(page, "/#map")
    drop(page, "valley.asc", (examples / "valley.asc").read_bytes())
    expect(page.locator("#headline")).to_contain_text("Choose what the map holds")
    page.get_by_label("The map holds").select_option("rx_power_dbm")
    expect(page.locator("#headline")).to_contain_text("may have been misread")
    page.get_by_label("The map holds").select_option("path_loss_db")
    choose(page, "map", "Suburban")
    want = server.client.post(
        "/v1/coverage/raster",
        files={"file": (examples / "valley.asc").read_bytes()},
        data={"request": (examples / "valley.json").read_text()},
    )
    share = json.loads(want.headers["Fadestat-Area-Probability"])
    expect(page.locator("#headline")).to_contain_text(f"{100 * share:.3g} % of the mapped area")
    page.wait_for_selector("#summary img")
    assert page.locator("#summary img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 500

    program("curl")
    shutil.copy(examples / "valley.asc", tmp_path)
    subprocess.run(curl_command(page), shell=True, cwd=tmp_path, check=True)
    for path in (downloaded(page).path(), tmp_path / "valley-coverage.tif"):
        with rasterio.open(path) as found, rasterio.open(io.BytesIO(want.content)) as expected:
            np.testing.assert_allclose(found.read(1), expected.read(1), rtol=1e-5)
