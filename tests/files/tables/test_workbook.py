import datetime
import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from api_schemas.status import Limits
from service.files.tables import unpack
from service.files.tables.numbers import NumberFormat
from service.files.tables.reader import read_table
from service.files.tables.workbook import worksheets
from service.problems import Refusal
from tests.references import DATA
from tests.servers import ThreadServer
from tests.workbooks import KINDS, Error, Percent, saved, xls, xlsx


def rows_of(data, **options):
    return [(row.number, row.cells) for row in read_table(data, "rssi".__eq__, **options).rows()]


def rezipped(data, name, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return packed.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_cells_come_as_the_spreadsheet_shows_them(kind):
    values = [None, -80, 1.125, "007", Percent(0.999), True, datetime.datetime(2026, 3, 1, 14, 30), Error("#DIV/0!")]
    assert rows_of(kind(Cover=[["Survey"]], Log=[[], [None, "rssi"], values])) == [
        (2, ["", "rssi"]),
        (3, ["", "-80", "1.125", "007", "99.9%", "TRUE", "2026-03-01 14:30:00", "#DIV/0!"]),
    ]


def test_a_stored_number_is_never_ambiguous():
    ((_, cells),) = rows_of(xlsx(Log=[[1.125, "2,5"]]))
    assert list(map(NumberFormat.of(cells, "").read, cells)) == [1.125, 2.5]


def test_a_sheet_can_be_named():
    data = xlsx(North=[["rssi"], [1]], South=[["rssi"], [2]])
    assert (rows_of(data)[1][1], rows_of(data, sheet="south")[1][1]) == (["1"], ["2"])
    with pytest.raises(Refusal, match="has: North, South"):
        rows_of(data, sheet="West")


def test_formulas_give_their_stored_value_or_say_that_they_have_none():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_formula(0, 0, "=1+2", value=3)
        sheet.write_formula(0, 1, "=1+2")
    assert rows_of(file.getvalue()) == [(1, ["3", "#UNCALCULATED!"])]
    assert rows_of(xlsx(Log=[[1, "=1+2"]])) == [(1, ["1", "#UNCALCULATED!"])]


def test_a_value_merged_down_belongs_to_each_row_and_hidden_sheets_come_last():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Old=[["rssi"]], Log=[["site", "rssi"], ["A", 3], ["B"]])))
    book["Log"].merge_cells("B2:B3")
    book["Old"].sheet_state, book.active = "hidden", 1
    assert rows_of(saved(book))[2] == (3, ["B", "3"])


SMALL = xlsx(Log=[["rssi"], [1]])
SHEET = "xl/worksheets/sheet1.xml"
FAR_CELL = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "status", "words"),
    [
        (rezipped(SMALL, SHEET, lambda xml: xml + b" " * 500_000), 413, "unpacks to"),
        (rezipped(SMALL, SHEET, lambda xml: xml.replace(b"</sheetData>", FAR_CELL)), 413, "stray cell"),
        (
            rezipped(SMALL, SHEET, lambda xml: xml.replace(b"</sheetData>", FAR_CELL.replace(b"XFD", b"BZ"))),
            413,
            "stray",
        ),
        (rezipped(SMALL, SHEET, lambda xml: xml[:-150]), 422, "damaged"),
        (SMALL[:-100], 422, "damaged"),
        (xls(Log=[["rssi"]])[:700], 422, "damaged"),
        (xlsx(Log=[]), 422, "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_workbook_that_cannot_be_read_is_refused_with_the_cause(data, status, words):
    with pytest.raises(Refusal, match=words) as caught:
        rows_of(data, limits=Limits(max_body_bytes=100_000))
    assert caught.value.status == status


def garbled(data, draw):
    changed = bytearray(data)
    for place in draw.sample(range(8, len(data)), 5):
        changed[place] = draw.choice(b"\x00\xff<x7")
    return bytes(changed)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
@pytest.mark.parametrize(("kind", "part"), [("xlsx", SHEET), ("ods", "content.xml"), ("xls", None)])
def test_a_garbled_workbook_is_read_or_refused_as_damaged(kind, part, seed):
    whole, draw = (DATA / "libreoffice" / f"plan.{kind}").read_bytes(), random.Random(seed)
    files = [whole[: draw.randrange(8, len(whole) // 2)]]
    for _ in range(2):
        files.append(garbled(whole, draw))
        files.append(rezipped(whole, part, lambda xml: garbled(xml, draw)) if part else garbled(files[-1], draw))
    refusals = []
    for data in files:
        try:
            worksheets(data, None, Limits())
        except Refusal as refusal:
            refusals.append((refusal.status, "damaged" in str(refusal)))
    assert set(refusals) == {(422, True)}


@pytest.mark.parametrize(
    ("kind", "part", "old", "new"),
    [
        ("xlsx", SHEET, b"<sheetData>", b'<cols><col hidden="1" min="1" max="x"/></cols><sheetData>'),
        ("xlsx", "xl/workbook.xml", b"sheets>", b"sheetz>"),
        ("xlsx", "xl/styles.xml", b'encoding="UTF-8"', b'encoding="UTF-9"'),
        ("ods", "content.xml", b'rows-spanned="3"', b'rows-spanned="x"'),
    ],
)
def test_well_formed_xml_that_makes_no_sense_is_damaged(kind, part, old, new):
    data = rezipped((DATA / "libreoffice" / f"plan.{kind}").read_bytes(), part, lambda xml: xml.replace(old, new))
    with pytest.raises(Refusal, match="damaged"):
        worksheets(data, None, Limits())


@pytest.mark.parametrize(
    ("kind", "old", "new", "cause"),
    [
        (
            xlsx,
            "sheet.to_python(skip_empty_area=False)",
            "sheet.merged_cell_ranges",
            "MergedCellsNotLoaded at unpack.py:",
        ),
        (xlsx, "import zlib", "import secret", "ModuleNotFoundError at unpack.py:"),
        (xlsx, "sheet.read()", "int('secret')", "ValueError at unpack.py:"),
        (xlsx, "sheet.read()", "__import__('os').abort()", "exit code -6"),
        (xls, "ragged_rows=", "secret=", "TypeError at unpack.py:"),
    ],
)
def test_a_fault_of_ours_is_logged_and_not_blamed_on_the_file(kind, old, new, cause, tmp_path, monkeypatch, caplog):
    broken = tmp_path / "unpack.py"
    broken.write_text(Path(unpack.__file__).read_text().replace(old, new))
    monkeypatch.setattr(unpack, "__file__", str(broken))
    with ThreadServer() as server:
        response = server.client.post("/v1/fit/csv", files={"file": kind(Log=[["rssi"], [1]])})
    assert response.status_code == 500
    assert cause in caplog.text
    assert "secret" not in caplog.text  # an exception's message may quote a cell
