"""Rows and headers whose count of cells does not fit, and rows that are no readings."""

import json

import numpy as np
import pytest

from service.problems import Refusal
from tests.asking import close
from tests.drives import fading_db
from tests.logs import fit, fit_file, read
from tests.workbooks import KINDS

RANDOM, COUNT = np.random.default_rng(1), 200
LEVELS = np.rint(fading_db(RANDOM, COUNT, 10) - 90).astype(int).tolist()
NOISE = RANDOM.integers(-112, -108, COUNT).tolist()
HEADER = "time,seq,rssi,noise,snr"


def clock(seconds):
    return f"10:{seconds // 60:02}:{seconds % 60:02}"


ROWS = [[clock(at), at, LEVELS[at], NOISE[at], abs(LEVELS[at] - NOISE[at]) + 0.25] for at in range(COUNT)]


def text_of(header, rows, separator=","):
    return "".join(f"{line}\n" for line in [header, *(separator.join(map(str, row)) for row in rows)] if line)


def levels_of(text, **options):
    log, warnings = read(text, **options)
    return [level for level in log.values_db["/column"] if not np.isnan(level)], warnings


def without(row, index):
    return row[:index] + row[index + 1 :]


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize(
    "damage",
    [
        *(lambda row, index=index: without(row, index) for index in range(3)),
        lambda row: [row[0], 7, *row[1:]],
        lambda row: [row[0], f"{row[1]}{row[2]}", *row[3:]],
        lambda row: [row[0], "restart"],
    ],
)
def test_damaged_rows_are_named_and_left_out(header, damage):
    rows = [damage(row) if at % 10 == 5 else row for at, row in enumerate(ROWS)]
    levels, warnings = levels_of(text_of(header, rows), column=3)
    assert levels == [level for at, level in enumerate(LEVELS) if at % 10 != 5]
    assert warnings["unreadable_rows"].startswith("20 rows (7, 17, " if header else "20 rows (6, 16, ")


def test_whole_rows_are_kept_however_they_differ_from_the_first():
    first = [["north", 51.29289, 14.1, 1335, 30, level] for level in LEVELS[:120]]
    second = [["south", -3.5, -2, 980.5, 25.5, level] for level in LEVELS[120:]]
    assert levels_of(text_of("town,lat,ground_m,distance_m,mast_m,rssi", first + second)) == (LEVELS, {})


@pytest.mark.slow
@pytest.mark.parametrize("build", KINDS)
def test_a_workbooks_rows_may_end_early(build):
    rows = [row[:3] if at % 2 else row for at, row in enumerate(ROWS)]
    assert levels_of(build(Log=[HEADER.split(","), *rows])) == (LEVELS, {})


def test_a_short_row_is_left_out_if_its_last_cell_could_be_a_later_columns():
    rows = [row[2:4] if at % 10 else row[3:4] for at, row in enumerate(ROWS)]
    levels, warnings = levels_of(text_of("rssi,noise", rows))
    assert (levels, warnings["unreadable_rows"][:15]) == ([row[0] for row in rows if len(row) == 2], "20 rows (2, 12,")


def test_a_comma_in_a_name_does_not_pass_for_a_list_of_neighbours():
    rows = [["Mill" if at % 2 else "Mill, north", at, level] for at, level in enumerate(LEVELS)]
    levels, warnings = levels_of(text_of("place,n,rssi", rows))
    assert (levels, warnings["unreadable_rows"][:8]) == (LEVELS[1::2], "100 rows")


@pytest.mark.parametrize(
    ("header", "row_of", "foot", "told"),
    [
        (HEADER, lambda row: row, "Average,,-91.5,-110,19", "Row 202 was"),
        (HEADER, lambda row: row, ",Total,-18300,,\n\nStd dev,,5.5,,\n* at 1.5 m, outdoors", "2 rows (202, 204) were"),
        ("spot,rssi", lambda row: [f"S{row[1]}", row[2]], "Mean,-91.5\nMax,-80", "2 rows (202, 203) were"),
        ("rssi,note", lambda row: [row[2], ""], "-91.5,Mittelwert", "Row 202 was"),
        ("n,rssi", lambda row: row[1:3], "Sensitivity,-100", "Row 202 was"),
        ("n,rssi", lambda row: row[1:3], "Measured by the van team\nEND", None),
        ("rssi", lambda row: row[2:3], "Source: the logger", None),
    ],
)  # fmt: skip
def test_what_stands_under_the_table_is_no_reading(header, row_of, foot, told):
    warnings = {"unreadable_rows": f"{told} left out as a total or a note."} if told else {}
    assert levels_of(text_of(header, map(row_of, ROWS)) + foot) == (LEVELS, warnings)


def test_an_average_between_two_runs_is_no_reading():
    rows = [*ROWS[:150], ["Average", "", -91.5, "", ""], *ROWS[150:]]
    assert levels_of(text_of(HEADER, rows))[0] == LEVELS


@pytest.mark.parametrize("names", [["Max"] * 200, ["Ann"] * 195 + ["Max"] * 5, ["Ann", "Max"] * 100])
def test_a_name_may_be_that_of_a_statistic(names):
    assert levels_of(text_of("driver,rssi", zip(names, LEVELS, strict=True))) == (LEVELS, {})


@pytest.mark.parametrize(
    ("header", "row_of", "separator"),
    [
        (f"{HEADER},note", lambda at, row: row + ["parked"] * (at % 3 == 0), ","),
        (f"{HEADER},note", lambda at, row: row + ["parked"] * (at % 50 == 0), ","),
        ("time,rssi,lat,lon", lambda at, row: [row[0], row[2]] + [47.12345, 8.12345] * (at % 4 > 0), ","),
        ("time,seq,rssi", lambda at, row: row, ","),
        ("time seq rssi", lambda at, row: row, " "),
        ("time,rssi,neighbours", lambda at, row: [row[0], row[2], *NOISE[: 1 + at % 4]], ","),
        ("time rssi neighbours", lambda at, row: [row[0], row[2], *NOISE[: 1 + at % 4]], " "),
        ("noise,rssi", lambda at, row: [at + 1, row[3], row[2]], ","),  # as R writes a table
        ("time rssi noise", lambda at, row: ["2026-01-02", row[0], *row[2:4]], " "),
        ("Time,Level, dBm,SNR", lambda at, row: [row[0], row[2], row[4]], ","),
        ("RSSI, dBm;Time, s", lambda at, row: [row[2], at], ";"),
        (",rssi", lambda at, row: row[1:3], ","),  # as pandas does
        ("n,rssi,", lambda at, row: row[1:3], ","),
        ("n,rssi", lambda at, row: [*row[1:3], ""], ","),
    ],
)
def test_rows_of_another_length_that_are_in_line_are_ordinary(header, row_of, separator):
    text = text_of(header, [row_of(at, row) for at, row in enumerate(ROWS)], separator)
    assert levels_of(text) == (LEVELS, {})


@pytest.mark.parametrize(
    ("change", "number"),
    [(lambda row: without(row, 0), 2), (lambda row: without(row, 1), 2), (lambda row: [7, *row], 4),
     (lambda row: [row[0], 7, *row[1:]], 4), (lambda row: [*row[:3], 7, *row[3:]], 3),
     (lambda row: [row[-1], *row[:-1]], 4)],
)  # fmt: skip
def test_a_header_out_of_line_with_every_row_is_refused_and_numbers_still_serve(change, number):
    text = text_of(HEADER, map(change, ROWS))
    for options in ({}, {"column": "rssi"}):
        with pytest.raises(Refusal, match="Correct the header, or give every column by its number"):
            read(text, **options)
    assert levels_of(text, column=number)[0] == LEVELS


def test_a_heading_of_levels_that_is_left_without_cells_is_refused():
    with pytest.raises(Refusal, match="row 2 have 4 and 3 cells, and the column under 'rsrp'"):
        read(text_of("time,seq,rssi,rsrp", [[row[0], *row[2:4]] for row in ROWS]), column="rssi")


@pytest.mark.parametrize(("heading", "sign"), [("signal", 1), ("PL", -1)])
def test_a_last_cell_that_is_written_on_the_next_line_is_refused(heading, sign):
    with pytest.raises(Refusal, match="seem shifted"):
        read(f"n,walls,{heading}\n" + "".join(f"{at + 300},2\n{sign * level}," for at, level in enumerate(LEVELS)))


def test_a_header_that_cannot_be_checked_is_told():
    assert "header_mismatch" in read(text_of("t,rssi,snr", [[7, *row[1:3]] for row in ROWS]))[1]
    assert "header_mismatch" in read(text_of("t,rssi", [[*row[1:3], 5] for row in ROWS]))[1]  # or a decimal comma
    assert "header_mismatch" in read(text_of("rssi,distance,speed", [[row[2], 5] for row in ROWS]))[1]


@pytest.mark.parametrize(
    "preamble", ['{"rssi": "dBm", "a": [1, 2]}', json.dumps({"a": {"b": 1}, "rssi": 3}, indent=1), '{"a":1}\n{"b":2}']
)
def test_json_above_a_table_is_skipped_and_rows_keep_their_numbers(preamble):
    levels, warnings = levels_of(f"{preamble}\n{text_of(HEADER, ROWS)}10:59:59,1,oops,-110,3.25\n".encode("utf-16"))
    assert levels == LEVELS
    assert f"Row {len(preamble.splitlines()) + COUNT + 2}," in warnings["unreadable_rows"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "stamp", "options"),
    [
        ("time,note,rssi", lambda seconds: f"{seconds:.3f}", {"time_column": 1}),
        ("time,note,rssi", lambda seconds: clock(int(seconds)), {"time_column": 1}),
        ("time,event,rssi", str, {"sample_rate_hz": 20}),
    ],
)
def test_events_between_the_readings_take_no_place_in_time(header, stamp, options):
    random, rows = np.random.default_rng(2), []
    levels = fading_db(random, 600, 10).round() - 90
    for at, level in enumerate(levels):
        rows.append([stamp(at / 20), "report", level])
        rows += [[stamp((at + part) / 20), "handover", ""] for part in sorted(random.random(random.poisson(0.7)))]
    answer, without_events = fit_file(text_of(header, rows), **options), fit(levels, sample_rate_hz=20)
    assert (answer["sample_rate_hz"], answer["doppler_hz"]) == close((20, without_events["doppler_hz"]), 1e-6)


def test_a_lost_packet_keeps_its_place_in_time():
    lost = np.random.default_rng(2).random(COUNT) < 0.2
    rows = [[clock(at // 20), *(("timeout", "") if lost[at] else ("rx", LEVELS[at]))] for at in range(COUNT)]
    assert fit_file(text_of("time,event,rssi", rows), time_column=1)["sample_rate_hz"] == close(20, 1e-9)


def test_the_columns_to_choose_from_come_as_a_list():
    text = text_of("RSSI, ant 1;RSSI, ant 2", [row[2:4] for row in ROWS], ";")
    with pytest.raises(Refusal) as caught:
        read(text)
    assert caught.value.errors[0].choices == ["RSSI, ant 1", "RSSI, ant 2"]
    assert levels_of(text, column="RSSI, ant 2")[0] == NOISE
