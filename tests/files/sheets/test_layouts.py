"""Sheets as planners lay them out: both directions, groups, sections, and what stands around the table."""

import io
import json

import openpyxl
import pytest

from service.files.kinds.operations import LINK_BUDGET_PREVIEW
from service.problems import Refusal
from tests.asking import close
from tests.sheets import LINK, MARGIN_DB, answer, free_space_db, run, sheet_with
from tests.workbooks import saved

PATH = "Freq (MHz),Path loss (dB),Min margin (dB)"


def outcomes(data, *names, **parameters):
    rows = run(data, **parameters)
    assert [row["error"] for row in rows] == [""] * len(rows)
    return [(round(float(row["margin_db"]), 6), row["verdict"], *(row[name] for name in names)) for row in rows]


@pytest.mark.parametrize(
    ("data", "right"),
    [
        (  # 30 - 1 + 10 - 130 + 12 - 2 + 98 one way, and 20 - 2 + 12 - 130 + 10 - 1 + 100 back
            f"{PATH},Tx power (dBm),,Antenna gain (dBi),,Feeder loss (dB),,Threshold (dBm),\n"
            ",,,Site A,Site B,Site A,Site B,Site A,Site B,Site A,Site B\n900,130,15,30,20,10,12,1,2,-100,-98\n",
            (9, "fail", "b_to_a", "17"),
        ),
        (  # the building's loss follows the uplink's columns, but is the path's
            f",,,Downlink,,Uplink,,\n{PATH},EIRP (dBm),Sensitivity (dBm),EIRP (dBm),Sensitivity (dBm),Building loss\n"
            "800,120,8,45,-100,23,-130,15\n",
            (10, "pass", "downlink", "18"),
        ),
        (  # antennas that are named for the downlink serve the uplink too
            f"{PATH},BS Tx power (dBm),BS Tx gain,UE Rx gain,UE sensitivity,UE Tx power (dBm),BS sensitivity\n"
            "900,135,10,46,15,2,-100,23,-110\n",
            (15, "pass", "uplink", "28"),
        ),
        (  # less to spare, though more margin
            "Freq (MHz),Path loss (dB),DL EIRP (dBm),UL EIRP (dBm),Sensitivity (dBm),DL min margin,UL min margin\n"
            "900,120,50,40,-100,28,5\n",
            (30, "pass", "downlink", "20"),
        ),
        (  # the stronger direction breaks the limit
            f"{PATH},Power A (dBm),Power B (dBm),Gain A,Gain B,Sensitivity (dBm),EIRP limit (dBm)\n"
            "5600,110,10,20,10,15,15,-80,30\n",
            (20, "fail", "a_to_b", "10"),
        ),
        (
            "Section,Parameter,Unit,Case\nBase station,Tx power,dBm,43\n,Antenna gain,dBi,17\n,Feeder loss,dB,3\n"
            ",Sensitivity,dBm,-110\nMobile,Tx power,dBm,30\n,Body loss,dB,3\n,Sensitivity,dBm,-102\n"
            "Path,Frequency,MHz,900\n,Path loss,dB,140\n,Required margin,dB,12\n",
            (11, "fail", "uplink", "16"),
        ),
        (
            "Item,Unit,Value\nFrequency,MHz,900\nPath loss,dB,130\nMin margin,dB,10\nDOWNLINK,,\nTransmitter,,\n"
            "Power,dBm,40\nGain,dBi,15\nReceiver,,\nSensitivity,dBm,-100\nUPLINK,,\nTransmitter,,\nPower,dBm,20\n"
            "Receiver,,\nGain,dBi,15\nSensitivity,dBm,-104\n",
            (9, "fail", "uplink", "25"),
        ),
        (  # no heading says which end transmits, and only B would break the limit
            f"{PATH},Tx power (dBm),Gain A,Gain B,Sensitivity (dBm),EIRP limit (dBm)\n5600,110,10,15,10,20,-80,30\n",
            (15, "fail", "b_to_a", "15"),
        ),
    ],
    ids=[
        "two header rows",
        "groups",
        "reciprocal",
        "own targets",
        "limit",
        "section column",
        "nested sections",
        "ends",
    ],
)
def test_the_direction_that_limits_is_reported(data, right):
    assert outcomes(data, "limiting_direction", "other_margin_db") == [right]
    assert outcomes(answer(data), "limiting_direction", "other_margin_db") == [right]


BOTH = f"Direction,{PATH},BS power (dBm),UE Tx power (dBm),BS sensitivity,UE sensitivity\n"


def test_each_row_may_pick_a_direction_or_leave_one_out():
    cells = [("Uplink", "23,-104"), ("NE", "23,-104"), ("both", "23,-104"), ("", ","), ("", "23,")]
    data = BOTH + "".join(f"{way},900,120,10,46,{uplink},-100\n" for way, uplink in cells)
    assert outcomes(data, "limiting_direction") == [
        *((7, "fail", ""), (7, "fail", "uplink"), (7, "fail", "uplink"), (26, "pass", ""), (26, "check", ""))
    ]


def test_a_fault_in_either_direction_is_the_rows_error():
    for line in (",900,120,10,46,x,-104,-100", "UL,900,120,10,46,,-104,-100"):
        (row,) = run(f"{BOTH}{line}\n")
        assert ("uplink" in row["error"], row["margin_db"], row["verdict"]) == (True, "", "")


def test_the_columns_of_a_budget_on_paper_may_name_their_directions():
    data = (
        "Parameter,Downlink,Uplink\nFreq (MHz),900,900\nPath loss (dB),120,120\nEIRP (dBm),50,20\n"
        "BS gain,15,15\nUE gain,1,1\nSensitivity (dBm),-100,-104\n"
    )
    assert outcomes(data) == [(31, ""), (19, "")]


def test_one_power_for_a_base_and_a_terminal_is_a_doubt():
    data = f"{PATH},Tx power (dBm),BS sensitivity,UE sensitivity\n900,120,10,43,-104,-100\n"
    assert (outcomes(data), outcomes(data, accept="direction_assumed")) == ([(23, "check")], [(23, "pass")])


def test_a_row_without_a_direction_is_a_doubt_where_its_margin_depends_on_one():
    data = f"Direction,{PATH},EIRP (dBm),BS gain,Sensitivity (dBm)\nUL,900,120,10,20,15,-100\n,900,120,10,20,15,-100\n"
    assert outcomes(data) == [(15, "pass"), (0, "check")]


def test_a_and_b_are_not_taken_for_the_other_end_of_a_terminal():
    assert outcomes(f"{PATH},UE power (dBm),Gain A,Sensitivity (dBm)\n900,120,10,20,15,-100\n") == [(0, "check")]


def test_a_title_is_no_group_heading():
    assert outcomes("Base station B\n" + sheet_with()) == [(round(MARGIN_DB, 6), "")]


def test_common_values_above_a_table_that_needs_them_are_each_rows():
    data = (
        "Survey,,\nFrequency,868,MHz\nModel:,FSPL,\nGateway antenna gain (dBi),5,\nRequired margin = 30 dB\n\n"
        "Device,Distance (km),Tx power (dBm),Sensitivity (dBm)\nM1,3,14,-137\nM2,30,14,-123\n"
    )
    margins_db = [156 - free_space_db(3000, 868), 142 - free_space_db(30_000, 868)]
    assert outcomes(data) == [(round(margins_db[0], 6), "pass"), (round(margins_db[1], 6), "fail")]


TABLE = f"Site,{PATH},Tx power (dBm),Sensitivity (dBm)\nA,900,100,10,20,-100\n"


@pytest.mark.parametrize(
    ("data", "verdicts"),
    [
        (TABLE + "Body loss (dB),3\n", ["check", ""]),
        (TABLE + "Checked by the planning team\n", ["pass", ""]),
        (
            TABLE + "Site,Freq (MHz),Tx power (dBm),Min margin (dB),Path loss (dB),Sensitivity (dBm)\n"
            "B,900,20,10,140,-100\n",
            ["pass", "", "check"],
        ),
        (
            TABLE.replace("(dBm)\n", "(dBm),Body loss,Battery\n").replace("-100", "-100,3,9")
            + "B,900,100,10,20,-100,9\n",
            ["pass", "check"],
        ),
        (
            TABLE.replace("(dBm)\n", "(dBm),Remark\n").replace("-100", "-100,new") + "B,900,100,10,20,-100\n",
            ["pass", "pass"],
        ),
        (TABLE * 2, ["pass", "", "pass"]),
        (
            TABLE.replace("(dBm)\n", "(dBm),,Value\n").replace("-100", "-100,Body loss,3") + "B,900,100,10,20,-100\n",
            ["check"] * 2,
        ),
    ],
    ids=["value below", "remark below", "second table", "lost cell", "no remark", "header repeated", "values beside"],
)
def test_what_stands_below_or_beside_the_table_is_accounted_for(data, verdicts):
    assert [row["verdict"] for row in run(data)] == verdicts


def test_a_target_in_the_title_a_row_of_dashes_and_a_budget_from_right_to_left():
    table = "Freq (MHz),Path loss (dB),EIRP (dBm),Sensitivity (dBm)\n-,-,-,-\n900,100,20,-100\n"
    assert outcomes("Required fade margin: 25 dB\n" + table) == [(20, "fail")]
    mirrored = "900,MHz,Frequency\n100,dB,Path loss\n20,dBm,EIRP\n-100,dBm,Sensitivity\n"
    assert outcomes(mirrored) == [(20, "")]


def test_columns_of_symbols_and_comments_are_said_to_be_left_out():
    data = "Item,Symbol,Value,Comment\nFreq (MHz),f,900,2\nPath loss (dB),L,100,\n"
    data += "EIRP (dBm),E,20,\nThreshold (dBm),S,-90,\n"
    preview = json.loads(answer(data, LINK_BUDGET_PREVIEW))
    assert ([row["margin_db"] for row in preview["rows"]], preview["left_out"]) == ([10], ["Symbol", "Comment"])


def workbook(rows, change):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    return saved(book)


def test_a_cell_that_is_merged_only_to_make_room_counts_once():
    def merge(sheet):
        sheet.merge_cells("G1:H1")
        sheet.merge_cells("G2:H2")

    (row,) = run(workbook([[*LINK, "Body loss", None, "Note"], [*LINK.values(), 3, None, "x"]], merge))
    assert float(row["margin_db"]) == close(MARGIN_DB - 3, 1e-12)


def test_a_hidden_row_says_that_it_was_computed():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    rows = run(workbook([list(LINK), list(LINK.values()), list(LINK.values())], hide))
    assert [row["warnings"].partition(":")[0] for row in rows] == ["", "hidden_row"]


def test_text_that_no_cell_can_hold_says_that_it_was_cut():
    data = answer(sheet_with(notes="x" * 40_000), format="xlsx")
    header, row = openpyxl.load_workbook(io.BytesIO(data)).active.values
    assert row[header.index("warnings")].startswith("text_cut: The text in 'notes'")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "a picture"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "a picture"),
        (b"II*\0\x08\0\0\0", "TIFF"),
        (b"%PDF-1.7\nFrequency (MHz),Distance (km)\n", "PDF"),
        (b"ncols 2\nnrows 1\nxllcorner 0\n1 2\n", "a map"),
        (b'<?xml version="1.0"?>\n<kml></kml>', "KML"),
        (b'{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        (b'{"frequency_mhz": 900, "distance_m": 10}', "JSON"),
        (b"time,distance_m,frequency_mhz,rssi\n0,10,868,-80\n", "a log"),
        (b"abc\x01\x02\x03\x04\x05" * 50, "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_is_refused_as_what_it_is(data, words):
    with pytest.raises(Refusal, match=words):
        run(data)
    with pytest.raises(Refusal, match=words):
        answer(data, LINK_BUDGET_PREVIEW)
