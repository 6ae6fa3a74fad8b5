"""`/docs` in headless Chromium, behind a proxy that puts the service under a prefix."""

import io
import re

import openpyxl
import pytest
import rasterio
from playwright.sync_api import expect

from service.files.maps.operation import COVERAGE_RASTER
from tests.browser import CHROMIUM, launched
from tests.servers import ROOT, listening, relay


def without_prefix(data):
    """Anything outside the prefix is sent where there is no route."""
    return re.sub(rb"\A(GET|POST) (/radio)?/", lambda line: line[1] + (b" /" if line[2] else b" /outside/"), data)


def test_a_file_can_be_picked_and_tried_under_a_prefix(server, program):
    path = program(*CHROMIUM)
    with listening(lambda client: relay(client, server.port, without_prefix)) as port, launched(path) as browser:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{port}/radio/docs")
        expect(page.locator(".opblock-tag").first).to_have_attribute("data-tag", "planning", timeout=30_000)
        route = page.locator("#operations-planning-link_budget_csv")
        route.locator(".opblock-summary-control").click()
        route.get_by_role("button", name="Try it out").click()
        route.locator("input[type=file]").first.set_input_files(ROOT / "docs" / "examples" / "sites.csv")
        with page.expect_response(lambda response: response.request.method == "POST") as answered:
            route.get_by_role("button", name="Execute").click()
        assert answered.value.url == f"http://127.0.0.1:{port}/radio/v1/link-budget/csv"
        assert (answered.value.status, answered.value.headers["fadestat-failed-rows"]) == (200, "0")


@pytest.mark.slow
def test_a_workbook_and_a_geotiff_can_be_downloaded(server, program):
    def downloaded(page, operation, file):
        route = page.locator(f"#operations-planning-{operation}")
        route.locator(".opblock-summary-control").click()
        route.get_by_role("button", name="Try it out").click()
        route.locator("input[type=file]").first.set_input_files(file)
        route.get_by_role("button", name="Execute").click()
        with page.expect_download() as download:
            route.get_by_text("Download file").click()
        return download.value.suggested_filename, io.BytesIO(download.value.path().read_bytes())

    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Frequency (MHz)", "Path loss", "Loss (dB)", "Tx power (dBm)", "Sensitivity (dBm)"])
    book.active.append([900, "fixed", 100, 30, -100])
    book.save(data)
    with launched(program(*CHROMIUM)) as browser:
        page = browser.new_page()
        page.goto(f"{server.url}/docs")
        name, data = downloaded(page, "link_budget_csv", {"name": "a.xlsx", "mimeType": "", "buffer": data.getvalue()})
        header, row = openpyxl.load_workbook(data).worksheets[0].values
        assert (name, row[header.index("margin_db")]) == ("fadestat.xlsx", 30)
        levels = {"name": "levels.asc", "mimeType": "", "buffer": COVERAGE_RASTER.example.encode()}
        name, data = downloaded(page, "coverage_raster", levels)
        with rasterio.open(data) as found:
            assert (name, found.descriptions[0]) == ("fadestat.tif", "outage")
        assert downloaded(page, "network_raster", ROOT / "docs" / "examples" / "gateways.csv")[0] == "fadestat.tif"
