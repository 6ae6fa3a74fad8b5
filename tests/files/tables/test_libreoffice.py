"""Workbooks that LibreOffice 7.4 saved give the results of the CSV files that their sheets were made from.

In the workbooks, repeated values are merged cells, availabilities are percent cells, and each sheet has formulas.
"""

import csv
import json

import pytest

from service.files.kinds.operations import FIXED_LINK_CSV
from service.files.networks.operation import NETWORK_FILE
from tests import logs, networks, sheets
from tests.references import DATA
from tests.servers import ROOT

FOLDER = DATA / "libreoffice"


@pytest.fixture(params=["ods", "xls", "xlsx"])
def book(request):
    return (FOLDER / f"plan.{request.param}").read_bytes()


def csv_of(sheet):
    return (FOLDER / f"{sheet}.csv").read_bytes()


@pytest.mark.parametrize(("sheet", "options", "count"), [("links", {}, 3), ("hops", {"operation": FIXED_LINK_CSV}, 4)])
def test_links_and_hops(book, sheet, options, count):
    rows = sheets.run(book, sheet=sheet, **options)
    assert rows == sheets.run(csv_of(sheet), **options)
    assert [row["error"] for row in rows] == [""] * count


def test_sites_and_places(book):
    request = json.loads((ROOT / "docs" / "examples" / "lora-network.json").read_text())

    def rows(*parameters, **files):
        data, _ = networks.answer_files(NETWORK_FILE, request, [("format", "csv"), *parameters], **files)
        return list(csv.DictReader(data.decode("utf-8-sig").splitlines()))

    found = rows(("site_sheet", "sites"), ("sheet", "places"), sites=book, places=book)
    assert found == rows(sites=csv_of("sites"), places=csv_of("places"))
    assert len(found) == 12


def test_a_log(book):
    options = {"time_column": "time_s", "distance_column": "distance_m", "frequency_mhz": 169.4}
    assert logs.fit_file(book, sheet="log", **options) == logs.fit_file(csv_of("log"), **options) | {"sheet": "log"}
